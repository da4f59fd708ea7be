//! The daemon's socket: where it is, who may use it, and which daemon owns it.

use std::{
    fs, io,
    os::unix::{ffi::OsStrExt, fs::MetadataExt},
    path::{Path, PathBuf},
};

use tokio::net::{UnixListener, UnixStream};
use tooljig_config::{Home, private_file};
use tooljig_schema_core::{Code, Problem};

/// The least that any platform allows.
const LONGEST_PATH: usize = 100;

pub(crate) fn path(home: &Home) -> Result<PathBuf, Problem> {
    let path = home.data("run")?.join("daemon.sock");
    if path.as_os_str().len() <= LONGEST_PATH {
        return Ok(path);
    }
    // Not TMPDIR, which may be as long, and may differ between two of the user's shells.
    let name = private_file::name_for(path.as_os_str().as_bytes());
    Ok(format!("/tmp/tooljig-{}/{name}.sock", user()).into())
}

/// Connects, unless another user is at the far end: requests hold credentials.
pub(crate) async fn connect(path: &Path) -> io::Result<UnixStream> {
    let stream = UnixStream::connect(path).await?;
    if is_own(&stream) { Ok(stream) } else { Err(io::ErrorKind::PermissionDenied.into()) }
}

/// What keeps a new daemon from taking the socket.
pub(crate) async fn diagnose(path: &Path) -> Option<Problem> {
    if let Ok(stream) = connect(path).await {
        let pid = stream.peer_cred().ok().and_then(|peer| peer.pid());
        return Some(Problem::new(Code::Timeout, "it runs, but does not answer").with_hint(
            pid.map_or("end its process".into(), |pid| format!("run `kill -9 {pid}`")),
        ));
    }
    let folder = path.parent().filter(|folder| folder.symlink_metadata().is_ok())?;
    let error = require_privacy(folder).err()?;
    Some(
        Problem::new(Code::Config, format!("it cannot start, as {error}"))
            .with_hint(format!("remove {}", folder.display())),
    )
}

pub(crate) fn is_own(stream: &UnixStream) -> bool {
    stream.peer_cred().is_ok_and(|peer| peer.uid() == user())
}

fn user() -> u32 {
    rustix::process::geteuid().as_raw()
}

/// The socket, for as long as this daemon has it.
pub(crate) struct BoundSocket {
    pub(crate) listener: UnixListener,
    path: PathBuf,
    inode: u64,
}

impl BoundSocket {
    /// Binds the socket, unless a daemon answers on it.
    pub(crate) async fn bind(path: &Path) -> Result<Option<Self>, Problem> {
        let failed = |error| private_file::cannot_write(path, error);
        private_file::create_parent(path)
            .and_then(|()| require_privacy(path.parent().unwrap_or(path)))
            .map_err(failed)?;
        let _alone = private_file::lock(path)?;
        if connect(path).await.is_ok() {
            return Ok(None);
        }
        let _ = fs::remove_file(path);
        let listener = UnixListener::bind(path).map_err(failed)?;
        Ok(Some(Self {
            listener,
            path: path.to_owned(),
            inode: fs::metadata(path).map_err(failed)?.ino(),
        }))
    }

    /// Whether clients can still find it.
    pub(crate) fn is_reachable(&self) -> bool {
        fs::metadata(&self.path).is_ok_and(|file| file.ino() == self.inode)
    }

    /// Frees the path for another daemon.
    pub(crate) fn release(&self) {
        // No other daemon replaces a socket that answers, so there is no need for the lock.
        if self.is_reachable() {
            let _ = fs::remove_file(&self.path);
        }
    }
}

impl Drop for BoundSocket {
    fn drop(&mut self) {
        self.release();
    }
}

fn require_privacy(folder: &Path) -> io::Result<()> {
    let folder = fs::symlink_metadata(folder)?;
    match folder.is_dir() && folder.uid() == user() && folder.mode() & 0o077 == 0 {
        true => Ok(()),
        false => Err(io::Error::other("its folder is not private to you")),
    }
}
