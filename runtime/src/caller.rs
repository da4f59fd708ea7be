//! Who makes a call, and what they may use.

/// What a caller may use, of all that is served. The default is everything.
#[derive(Clone, Default)]
pub struct Grant {
    pub read_only: bool,
    /// `None` is all of them.
    pub servers: Option<Vec<String>>,
}
