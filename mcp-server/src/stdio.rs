//! The process's stdin and stdout, kept for the protocol alone.

use rmcp::{RoleServer, Service};
use tooljig_argparse::{Code, Problem};

pub(crate) async fn serve(service: impl Service<RoleServer>) -> Result<(), Problem> {
    let cannot = |error| Problem::new(Code::Internal, "cannot use stdin and stdout").because(error);
    let (input, output, taken) = platform::take().map_err(cannot)?;
    crate::lines::serve(service, input, output, taken.output_closed()).await
}

#[cfg(unix)]
mod platform {
    use std::{
        fs::File,
        io::{self, Write},
        os::fd::{AsFd, AsRawFd, OwnedFd},
    };

    use rustix::stdio::{dup2_stdin, dup2_stdout};
    use tokio::{io::Interest, net::unix::pipe};
    use tokio_util::either::Either;

    type Stream<Pipe> = Either<Pipe, tokio::fs::File>;

    /// While this lives, stdin is empty and stdout is stderr, so that neither a `println!` nor a
    /// child process can disturb the protocol.
    pub(super) struct StdioGuard {
        input: OwnedFd,
        output: OwnedFd,
    }

    pub(super) fn take() -> io::Result<(Stream<pipe::Receiver>, Stream<pipe::Sender>, StdioGuard)> {
        io::stdout().flush()?;
        let input = io::stdin().as_fd().try_clone_to_owned()?;
        let taken = StdioGuard { input, output: io::stdout().as_fd().try_clone_to_owned()? };
        let input = stream(&taken.input, |path| pipe::OpenOptions::new().open_receiver(path))?;
        let output = stream(&taken.output, |path| pipe::OpenOptions::new().open_sender(path))?;
        dup2_stdin(File::open("/dev/null")?)?;
        dup2_stdout(io::stderr())?;
        Ok((input, output, taken))
    }

    /// A pipe needs no thread, once it does not block. Linux can open it anew for that, which
    /// leaves it as it is for whoever shares it.
    fn stream<Pipe>(
        fd: &OwnedFd,
        reopen: impl FnOnce(&str) -> io::Result<Pipe>,
    ) -> io::Result<Stream<Pipe>> {
        match reopen(&format!("/proc/self/fd/{}", fd.as_raw_fd())) {
            Ok(pipe) => Ok(Either::Left(pipe)),
            Err(_) => Ok(Either::Right(File::from(fd.try_clone()?).into())),
        }
    }

    impl StdioGuard {
        /// Ready once the output's other end is closed. A file has no such end.
        pub(super) fn output_closed(&self) -> impl Future<Output = ()> + use<> {
            let output = self.output.try_clone();
            let closed = async {
                // It is only watched, so it may be a socket, and may block.
                let output = pipe::Sender::from_owned_fd_unchecked(output?)?;
                while !output.ready(Interest::WRITABLE).await?.is_write_closed() {
                    // Forgets that it is writable, so as to wait for the next change.
                    let _ = output.try_io(|| Err::<(), _>(io::ErrorKind::WouldBlock.into()));
                }
                io::Result::Ok(())
            };
            async {
                if closed.await.is_err() {
                    std::future::pending().await
                }
            }
        }
    }

    impl Drop for StdioGuard {
        fn drop(&mut self) {
            let _ = io::stdout().flush();
            let _ = (dup2_stdin(&self.input), dup2_stdout(&self.output));
        }
    }
}

#[cfg(not(unix))]
mod platform {
    use rmcp::transport::io::{StdioReader, StdioWriter};

    pub(super) struct StdioGuard;

    impl StdioGuard {
        pub(super) fn output_closed(&self) -> std::future::Pending<()> {
            std::future::pending()
        }
    }

    pub(super) fn take() -> std::io::Result<(StdioReader, StdioWriter, StdioGuard)> {
        let (input, output) = rmcp::transport::stdio_pipes();
        Ok((input, output, StdioGuard))
    }
}
