//! Refusing a request before it is sent.

use crate::Error;

/// Fails with the name of the first of these options that is set.
pub(super) fn refuse<const N: usize>(options: [(&'static str, bool); N]) -> Result<(), Error> {
    let set = options.into_iter().find(|(_, is_set)| *is_set);
    set.map_or(Ok(()), |(name, _)| Err(Error::Unsupported(name.to_string())))
}

pub(super) fn require(holds: bool, otherwise: &str) -> Result<(), Error> {
    if holds { Ok(()) } else { Err(Error::Invalid(otherwise.to_owned())) }
}
