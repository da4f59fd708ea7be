//! One line of the report.

use serde::Serialize;
use tooljig_argparse::Problem;

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Status {
    Ok,
    /// Durability knowing, but all that is in use works.
    Warning,
    Fault,
}

#[derive(Serialize)]
pub(super) struct Finding {
    pub(super) subject: String,
    pub(super) status: Status,
    pub(super) message: String,
    pub(super) fix: Option<String>,
}

impl Finding {
    pub(super) fn ok(subject: impl ToString, message: impl Into<String>) -> Self {
        let (subject, message) = (subject.to_string(), message.into());
        Self { subject, status: Status::Ok, message, fix: None }
    }

    pub(super) fn warning(
        subject: impl ToString,
        message: impl Into<String>,
        fix: impl Into<String>,
    ) -> Self {
        Self { status: Status::Warning, fix: Some(fix.into()), ..Self::ok(subject, message) }
    }

    pub(super) fn fault(
        subject: impl ToString,
        message: impl Into<String>,
        fix: impl Into<String>,
    ) -> Self {
        Self { status: Status::Fault, ..Self::warning(subject, message, fix) }
    }

    pub(super) fn if_open_to_others(path: &std::path::Path) -> Option<Self> {
        #[cfg(unix)]
        let is_open = std::os::unix::fs::MetadataExt::mode(&path.metadata().ok()?) & 0o077 != 0;
        #[cfg(not(unix))]
        let is_open = false;
        let (shown, message) = (path.display(), "other users may read or change it");
        is_open.then(|| Self::warning(&shown, message, format!("run `chmod 600 {shown}`")))
    }

    pub(super) fn of_problem(subject: impl ToString, problem: Problem) -> Self {
        Self::fault(subject, problem.why.unwrap_or(problem.what), problem.hint.unwrap_or_default())
    }
}
