//! Which contents of a project's files the user has agreed to.

use std::path::Path;

use tooljig_schema_core::Problem;

use crate::{home::Home, private_file, records::RecordFile};

/// How many contents of one file are remembered, as branches and undoing bring them back.
const MOST_HASHES: usize = 50;

/// The digests of what one file may hold.
pub struct Trust(RecordFile<String>);

impl Trust {
    pub fn of(file: &Path, home: &Home) -> Result<Self, Problem> {
        // Links within the project are not followed: another project's file, if it were linked to
        // from here, would run this project's scripts.
        let root = file.ancestors().nth(2).unwrap_or(file);
        let real = root.canonicalize().unwrap_or_else(|_| root.to_owned());
        let place = real.join(file.strip_prefix(root).unwrap_or(file));
        let name = private_file::digest(place.as_os_str().as_encoded_bytes());
        Ok(Self(RecordFile::at(home.data("trust")?.join(name))))
    }

    pub fn covers(&self, content: &[u8]) -> bool {
        self.0.read().is_ok_and(|trusted| trusted.contains(&private_file::digest(content)))
    }

    pub fn grant(&self, content: &[u8]) -> Result<(), Problem> {
        let digest = private_file::digest(content);
        self.0.change(|trusted| {
            trusted.retain(|known| *known != digest);
            trusted.insert(0, digest);
            trusted.truncate(MOST_HASHES);
            Ok(())
        })
    }

    pub fn revoke(&self) -> Result<(), Problem> {
        self.0.change(|trusted| {
            trusted.clear();
            Ok(())
        })
    }
}
