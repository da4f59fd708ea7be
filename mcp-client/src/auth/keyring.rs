//! The system's keyring. Its calls block, for as long as a prompt is open.

use std::io;

#[cfg(feature = "keyring")]
pub(super) fn get(service: &str, key: &str) -> io::Result<Option<String>> {
    unless_absent(keyring::Entry::new(service, key).and_then(|entry| entry.get_password()))
}

/// Replaces the text under `key`, or with `None` removes it.
#[cfg(feature = "keyring")]
pub(super) fn set(service: &str, key: &str, text: Option<&str>) -> io::Result<()> {
    let change = |entry: keyring::Entry| match text {
        Some(text) => entry.set_password(text),
        None => entry.delete_credential(),
    };
    unless_absent(keyring::Entry::new(service, key).and_then(change)).map(drop)
}

#[cfg(feature = "keyring")]
fn unless_absent<T>(outcome: keyring::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(keyring::Error::NoEntry) => Ok(None),
        Err(keyring::Error::NoDefaultStore) => Err(io::Error::other("none can be reached")),
        Err(error) => Err(io::Error::other(error.to_string())),
    }
}

#[cfg(not(feature = "keyring"))]
pub(super) fn get(_: &str, _: &str) -> io::Result<Option<String>> {
    Err(io::Error::other("this program was built without it"))
}

#[cfg(not(feature = "keyring"))]
pub(super) fn set(service: &str, key: &str, _: Option<&str>) -> io::Result<()> {
    get(service, key).map(drop)
}
