//! The formats `time` and `date-time`, with the zone optional as it is for jargon.

use std::sync::OnceLock;

use jsonschema::Validator;
use serde_json::json;

/// A check of `format` that also passes local time, which RFC 3339 does not.
pub(super) fn with_optional_zone(format: &'static str) -> impl Fn(&str) -> bool + Send + Sync {
    let strict: OnceLock<Option<Validator>> = OnceLock::new();
    move |text| {
        let options = || jsonschema::options().offline().should_validate_formats(true);
        let strict = strict.get_or_init(|| options().build(&json!({"format": format})).ok());
        let passes = |text: &str| strict.as_ref().is_some_and(|s| s.is_valid(&text.into()));
        passes(text) || passes(&format!("{text}Z"))
    }
}
