//! The pictures in an answer.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::Value;

use crate::{Error, image::Picture};

/// A picture that came as base64, or else as a data URI. A link is not followed: it leads to a host
/// that the caller has not named.
pub(super) fn picture(made: &Value, [encoded, uri]: [&str; 2]) -> Result<Vec<u8>, Error> {
    let bytes = made[encoded].as_str().and_then(|text| BASE64_STANDARD.decode(text).ok());
    let bytes = bytes.or_else(|| Picture::new(made[uri].as_str()?).bytes());
    let missing = || Error::Malformed("it did not send the picture itself, as base64".to_owned());
    bytes.filter(|bytes| !bytes.is_empty()).ok_or_else(missing)
}
