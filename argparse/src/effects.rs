//! What running a command may do.

/// What running a command may do. MCP hosts read this to decide what needs the user's consent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Effects {
    /// It changes nothing.
    pub read_only: bool,
    /// It may overwrite or remove something for good.
    pub destructive: bool,
    /// Running it again with the same arguments changes nothing more.
    pub idempotent: bool,
    /// It may reach things outside the program's own data, such as the web.
    pub open_world: bool,
}

impl Effects {
    /// It changes nothing.
    pub const READS: Self = Self { read_only: true, idempotent: true, ..Self::ADDS };
    /// It adds, and loses nothing.
    pub const ADDS: Self =
        Self { read_only: false, destructive: false, idempotent: false, open_world: true };
    /// It may overwrite or remove. This is assumed of a command that does not say.
    pub const DESTROYS: Self = Self { destructive: true, ..Self::ADDS };

    /// The same, and only within the program's own data.
    #[must_use]
    pub const fn closed_world(self) -> Self {
        Self { open_world: false, ..self }
    }

    /// The same, and safe to repeat.
    #[must_use]
    pub const fn idempotent(self) -> Self {
        Self { idempotent: true, ..self }
    }
}
