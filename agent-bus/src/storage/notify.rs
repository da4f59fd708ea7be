//! Telling other processes of a commit, where the system can wake them for it.
//!
//! A writer touches the file's times. Its writes would not do: they come before the commit shows.

pub(super) use self::platform::{Listener, notify};

#[cfg(target_os = "linux")]
mod platform {
    use std::{mem::MaybeUninit, os::fd::OwnedFd, path::Path, sync::Arc};

    use rustix::{
        fs::{
            AtFlags, CWD, Timespec, Timestamps, UTIME_NOW,
            inotify::{self, CreateFlags, ReadFlags, WatchFlags},
        },
        io::Errno,
    };

    pub(crate) fn notify(path: &Path) {
        // By its name: closing a handle on the file would drop SQLite's locks.
        let now = Timespec { tv_sec: 0, tv_nsec: UTIME_NOW };
        let times = Timestamps { last_access: now, last_modification: now };
        let _ = rustix::fs::utimensat(CWD, path, &times, AtFlags::empty());
    }

    /// Dropping it ends its thread.
    #[derive(Debug)]
    pub(crate) struct Listener(Arc<OwnedFd>, i32);

    impl Listener {
        pub(crate) fn start(path: &Path, notify: Box<dyn Fn() + Send>) -> Option<Self> {
            let events = Arc::new(inotify::init(CreateFlags::CLOEXEC).ok()?);
            let watch = inotify::add_watch(&events, path, WatchFlags::ATTRIB).ok()?;
            let listener = Self(Arc::clone(&events), watch);
            let listen = move || {
                let mut buffer = [MaybeUninit::uninit(); 1024];
                let mut reader = inotify::Reader::new(events, &mut buffer);
                loop {
                    match reader.next() {
                        Ok(event) if !event.events().contains(ReadFlags::IGNORED) => notify(),
                        Err(Errno::INTR) => {}
                        _ => break,
                    }
                }
            };
            std::thread::Builder::new().spawn(listen).ok().map(|_| listener)
        }
    }

    impl Drop for Listener {
        fn drop(&mut self) {
            let _ = inotify::remove_watch(&self.0, self.1);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use std::path::Path;

    pub(crate) fn notify(_: &Path) {}

    #[derive(Debug)]
    pub(crate) enum Listener {}

    impl Listener {
        pub(crate) fn start(_: &Path, _: Box<dyn Fn() + Send>) -> Option<Self> {
            None
        }
    }
}
