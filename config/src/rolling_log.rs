//! Logs of bounded size, which any number of processes add to: a file, and the one before it.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use crate::private_file;

/// Adds a line. A file of `full` bytes then takes the place of the older one.
pub fn append(path: &Path, line: &str, full: u64) -> io::Result<()> {
    private_file::append_to(path)?.write_all(format!("{line}\n").as_bytes())?;
    // By its name, since another process may have moved the open file already.
    if fs::metadata(path)?.len() >= full {
        fs::rename(path, older(path))?;
    }
    Ok(())
}

/// All that is kept, oldest first.
pub fn read(path: &Path) -> io::Result<String> {
    let read = |path: &Path| match fs::read(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        read => read,
    };
    Ok(String::from_utf8_lossy(&[read(&older(path))?, read(path)?].concat()).into_owned())
}

fn older(path: &Path) -> PathBuf {
    path.with_extension("old")
}
