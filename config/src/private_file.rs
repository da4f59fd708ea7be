//! Files that only their owner can read, and that are never seen half written.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use sha2::{Digest, Sha256};
use tooljig_schema_core::{Code, Problem};

/// Creates the folder that `path` is in.
pub fn create_parent(path: &Path) -> io::Result<()> {
    let mut builder = fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(path.parent().unwrap_or(path))
}

/// Whether a file must be on the disk before it takes the old one's place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    Synced,
    Unsynced,
}

/// Replaces the file at `path`, or the one that it links to, with what `fill` writes.
pub fn replace_with<T>(
    path: &Path,
    durability: Durability,
    fill: impl FnOnce(&mut File) -> Result<T, Problem>,
) -> Result<T, Problem> {
    let failed = |error| cannot_write(path, error);
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    create_parent(path).map_err(failed)?;
    let mut draft =
        tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path)).map_err(failed)?;
    let value = fill(draft.as_file_mut())?;
    if durability == Durability::Synced {
        draft.as_file().sync_all().map_err(failed)?;
    }
    draft.persist(path).map(|_| value).map_err(|refused| failed(refused.error))
}

pub fn replace(path: &Path, durability: Durability, bytes: &[u8]) -> Result<(), Problem> {
    replace_with(path, durability, |file| {
        file.write_all(bytes).map_err(|error| cannot_write(path, error))
    })
}

/// Keeps other writers of `path` waiting until the result is dropped.
pub fn lock(path: &Path) -> Result<File, Problem> {
    let locked =
        append_to(&path.with_added_extension("lock")).and_then(|file| file.lock().map(|()| file));
    locked.map_err(|error| cannot_write(path, error))
}

/// Opens a file to add to its end, creating it if need be.
pub fn append_to(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.append(true).create(true);
    // Its folder is nearly always there, and a log is opened for each call.
    options.open(path).or_else(|_| create_parent(path).and_then(|()| options.open(path)))
}

/// A file name that stands for `content`.
pub fn name_for(content: &[u8]) -> String {
    digest(content)[..24].to_owned()
}

/// A hash that nobody can give to other content.
pub fn digest(content: &[u8]) -> String {
    Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn cannot_write(path: &Path, error: io::Error) -> Problem {
    Problem::new(Code::Storage, format!("cannot write {}", path.display()))
        .because(error)
        .with_hint("check the folder's permissions and free space")
}
