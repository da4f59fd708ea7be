//! A person's file as bytes. It stays behind its link, and keeps its owner and its permissions.

use std::{
    fs::{self, File, Metadata},
    io::{self, Read, Write},
    path::Path,
};

use tooljig_schema_core::{Code, Problem, document::Error, limits};

use crate::private_file::{self, Durability};

/// Who may read a file once it is written. A new one is always private.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    AsItIs,
    Private,
}

/// The file's bytes, if there is such a file.
pub fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    let file = match File::open(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        opened => opened?,
    };
    // Room for a small file at one go, without asking for its size.
    let mut bytes = Vec::with_capacity(16 << 10);
    file.take(limits::DOCUMENT_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    match bytes.len() {
        ..=limits::DOCUMENT_BYTES => Ok(Some(bytes)),
        _ => Err(Error::TooLarge(limits::DOCUMENT_BYTES)),
    }
}

/// Replaces the file, or with no bytes deletes it.
pub fn write(path: &Path, bytes: Option<&[u8]>, access: Access) -> Result<(), Problem> {
    let failed = |error| private_file::cannot_write(path, error);
    let refuse = |why: &str, hint: &str| {
        let what = format!("cannot change {}", path.display());
        Err(Problem::new(Code::Config, what).because(why).with_hint(hint))
    };
    match (fs::metadata(path).ok(), bytes) {
        (None, None) => Ok(()),
        (None, _) if path.is_symlink() => {
            refuse("it is a link to nothing", "remove the link, or create its target")
        }
        // Renaming over it would succeed.
        (Some(old), _) if old.permissions().readonly() => {
            refuse("it is read-only", "make it writable, or change it where it is generated")
        }
        (Some(_), None) => fs::remove_file(path).map_err(failed),
        (old, Some(bytes)) => private_file::replace_with(path, Durability::Synced, |file| {
            let likeness = old.map_or(Ok(()), |old| take_after(&old, file, access));
            likeness.and_then(|()| file.write_all(bytes)).map_err(failed)
        }),
    }
}

fn take_after(old: &Metadata, new: &File, access: Access) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only root may give a file away, and others only to a group of theirs.
        let _ = fchown(new, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(new, None, Some(old.gid())));
    }
    if access == Access::AsItIs { new.set_permissions(old.permissions()) } else { Ok(()) }
}
