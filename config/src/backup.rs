//! Changes to config files, tooljig's or a client's: one at a time, whole or not at all, and each
//! with a copy of what it replaced.

use std::{
    fs::{self, File},
    path::PathBuf,
};

use serde::{Deserialize, Serialize};
use tooljig_schema_core::{Code, Problem};

use crate::{
    home::Home,
    private_file::{self, Durability},
    records::RecordFile,
    user_file::{Rewrite, UserFile, disk},
};

/// Older backups make way beyond either of these. The newest always stays.
const MOST_BACKUPS: usize = 50;
const MOST_BYTES: usize = 100 << 20;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Backup {
    pub id: u64,
    pub at: String,
    /// The command that made the change, without anything that could be secret.
    pub change: String,
    pub files: Vec<SavedFile>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct SavedFile {
    pub path: PathBuf,
    /// The digests of its content, where it existed. `before` is also the name of the copy.
    pub before: Option<String>,
    after: Option<String>,
    bytes: usize,
    /// Whether the change created the folder that the file is in.
    is_in_new_folder: bool,
}

pub struct Backups {
    folder: PathBuf,
}

/// The lock on changing config files. What is to be changed must be read while this is held.
pub struct ConfigTransaction {
    backups: Backups,
    _lock: File,
}

impl Backups {
    pub fn of(home: &Home) -> Result<Self, Problem> {
        Ok(Self { folder: home.data("backups")? })
    }

    /// Oldest first.
    pub fn list(&self) -> Result<Vec<Backup>, Problem> {
        self.index().read()
    }

    fn index(&self) -> RecordFile<Backup> {
        RecordFile::at(self.folder.join("index.json"))
    }

    fn copies(&self) -> PathBuf {
        self.folder.join("copies")
    }

    fn add(&self, change: &str, rewrites: &[Rewrite]) -> Result<u64, Problem> {
        let files = rewrites.iter().map(|rewrite| self.save(rewrite)).collect::<Result<_, _>>()?;
        self.index().change(|all| {
            // The id of a backup that was undone may still be shown in somebody's terminal.
            let counter = self.folder.join("last_id");
            let counted = fs::read_to_string(&counter).ok().and_then(|text| text.parse().ok());
            let id = counted.max(all.last().map(|last| last.id)).unwrap_or(0) + 1;
            private_file::replace(&counter, Durability::Unsynced, id.to_string().as_bytes())?;
            let at = format!("{:.3}", jiff::Timestamp::now());
            all.push(Backup { id, at, change: change.to_owned(), files });
            Ok(id)
        })
    }

    fn save(&self, Rewrite { file, bytes }: &Rewrite) -> Result<SavedFile, Problem> {
        let before = file.original.as_deref().map(private_file::digest);
        if let Some((name, original)) = before.as_ref().zip(file.original.as_ref()) {
            private_file::replace(&self.copies().join(name), Durability::Synced, original)?;
        }
        Ok(SavedFile {
            path: file.path.clone(),
            before,
            after: bytes.as_deref().map(private_file::digest),
            bytes: file.original.as_ref().map_or(0, Vec::len),
            is_in_new_folder: file.path.parent().is_some_and(|folder| !folder.exists()),
        })
    }

    /// Forgets the backup that is `undone` and those beyond the limits, with their copies.
    fn prune(&self, undone: Option<u64>) -> Result<(), Problem> {
        let files = |all: &[Backup]| -> Vec<_> {
            all.iter().flat_map(|backup| backup.files.clone()).collect()
        };
        let kept = self.index().change(|all| {
            all.retain(|backup| Some(backup.id) != undone);
            let bytes = |all: &[Backup]| files(all).iter().map(|file| file.bytes).sum::<usize>();
            while all.len() > MOST_BACKUPS || (all.len() > 1 && bytes(all) > MOST_BYTES) {
                all.remove(0);
            }
            Ok(files(all))
        })?;
        for copy in fs::read_dir(self.copies()).into_iter().flatten().flatten() {
            if !kept.iter().any(|file| file.before.as_deref() == copy.file_name().to_str()) {
                let _ = fs::remove_file(copy.path());
            }
        }
        Ok(())
    }

    fn copy_of(&self, saved: &SavedFile) -> Result<Option<Vec<u8>>, Problem> {
        let Some(name) = &saved.before else { return Ok(None) };
        let copy = fs::read(self.copies().join(name)).ok();
        copy.filter(|copy| private_file::digest(copy) == *name).map(Some).ok_or_else(|| {
            Problem::new(Code::Storage, format!("cannot restore {}", saved.path.display()))
                .because("its copy is missing or damaged")
                .with_hint("run `tooljig backup list` for another")
        })
    }
}

impl SavedFile {
    /// Whether restoring the file would lose something that this change did not write.
    pub fn has_changed_since(&self) -> bool {
        disk::read(&self.path).map_or(true, |now| self.is_unknown_content(now.as_deref()))
    }

    fn is_unknown_content(&self, content: Option<&[u8]>) -> bool {
        ![&self.before, &self.after].contains(&&content.map(private_file::digest))
    }
}

impl ConfigTransaction {
    /// Waits for other commands to finish their changes.
    pub fn begin(home: &Home) -> Result<Self, Problem> {
        let backups = Backups::of(home)?;
        // Every release must take the same lock, so its name stays.
        Ok(Self { _lock: private_file::lock(&backups.folder.join("turn"))?, backups })
    }

    /// Writes the files, and gives the id of their backup unless nothing has changed.
    pub fn commit(&self, change: &str, mut rewrites: Vec<Rewrite>) -> Result<Option<u64>, Problem> {
        rewrites.retain(Rewrite::changes_anything);
        if rewrites.is_empty() {
            return Ok(None);
        }
        let id = self.backups.add(change, &rewrites)?;
        let written = write_all(&rewrites);
        // Files that could not be put back still need their copies.
        let is_as_before = written.is_err() && rewrites.iter().all(is_as_it_was_read);
        let pruned = self.backups.prune(is_as_before.then_some(id));
        written.and(pruned).map(|()| Some(id))
    }

    /// Puts the files of a backup back, and forgets it. If that takes away later changes, as it
    /// may with `force`, those get a backup of their own, whose id this gives.
    pub fn undo(&self, backup: &Backup, force: bool) -> Result<Option<u64>, Problem> {
        if !self.backups.list()?.contains(backup) {
            return Err(Problem::new(Code::Conflict, "that change has just been undone")
                .with_hint("run `tooljig backup list`"));
        }
        let (mut rewrites, mut loses_changes) = (Vec::new(), false);
        for saved in &backup.files {
            let file = UserFile::read(saved.path.clone())?;
            match saved.is_unknown_content(file.original.as_deref()) {
                true if !force => return Err(changed_since(saved, backup)),
                is_unknown_content => loses_changes |= is_unknown_content,
            }
            rewrites.push(Rewrite { file, bytes: self.backups.copy_of(saved)? });
        }
        rewrites.retain(Rewrite::changes_anything);
        let later = match loses_changes {
            true => self.commit(&format!("backup undo {} --force", backup.id), rewrites)?,
            false => write_all(&rewrites).map(|()| None)?,
        };
        for saved in backup.files.iter().filter(|saved| saved.is_in_new_folder) {
            // This fails, as it should, if anything else is in there.
            let _ = saved.path.parent().map(fs::remove_dir);
        }
        self.backups.prune(Some(backup.id)).map(|()| later)
    }
}

pub fn changed_since(saved: &SavedFile, backup: &Backup) -> Problem {
    Problem::new(Code::Conflict, format!("cannot undo `{}`", backup.change))
        .because(format!("{} has changed since", saved.path.display()))
        .with_hint(format!(
            "`tooljig backup undo {} --force` restores it all the same, and backs up what is there now",
            backup.id
        ))
}

/// If one file fails, those before it are put back.
fn write_all(rewrites: &[Rewrite]) -> Result<(), Problem> {
    let Some((rewrite @ Rewrite { file, bytes }, others)) = rewrites.split_first() else {
        return Ok(());
    };
    // Other programs do not take the lock.
    if !is_as_it_was_read(rewrite) {
        return Err(changed_meanwhile(file.path.display()));
    }
    disk::write(&file.path, bytes.as_deref(), file.access)?;
    write_all(others)
        .inspect_err(|_| drop(disk::write(&file.path, file.original.as_deref(), file.access)))
}

fn is_as_it_was_read(Rewrite { file, .. }: &Rewrite) -> bool {
    disk::read(&file.path).is_ok_and(|now| now == file.original)
}

pub fn changed_meanwhile(what: impl std::fmt::Display) -> Problem {
    Problem::new(Code::Conflict, format!("{what} was changed meanwhile"))
        .with_hint("nothing was written; run the command again")
}
