//! Reading one word or scalar as the type that a shape asks for.

use serde_json::{Number, Value};

use crate::{Shape, Type, input::Raw, text};

/// Above this a float cannot tell neighbouring integers apart.
const LARGEST_EXACT_FLOAT: f64 = 9_007_199_254_740_992.0;

pub(crate) const BEYOND_64_BITS: &str = "does not fit in 64 bits, and would be rounded";

/// Reads `true`/`false`, `yes`/`no`, `on`/`off` and `1`/`0`, in any case.
pub fn parse_boolean(word: &str) -> Option<bool> {
    let among = |words: [&str; 4]| words.iter().any(|known| word.eq_ignore_ascii_case(known));
    let (yes, no) = (among(["true", "yes", "on", "1"]), among(["false", "no", "off", "0"]));
    (yes || no).then_some(yes)
}

pub(crate) fn looks_like_integer(word: &str) -> bool {
    let digits = word.strip_prefix(['-', '+']).unwrap_or(word);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether `word` is a number that is not zero, but too small for a float to tell from it.
pub(crate) fn underflows(word: &str) -> bool {
    word.parse() == Ok(0.0_f64) && last_digit_place(word).is_some()
}

/// The power of ten of a number's last digit that is not zero: 2 for `300`, -1 for `1.50`.
fn last_digit_place(word: &str) -> Option<i64> {
    let (digits, exponent) = word.split_once(['e', 'E']).unwrap_or((word, "0"));
    let last = digits.rfind(|c| matches!(c, '1'..='9'))? as i64;
    let point = digits.find('.').unwrap_or(digits.len()) as i64;
    let place = point - last - i64::from(last < point);
    Some(place.saturating_add(exponent.parse().unwrap_or(i64::MIN)))
}

/// Whether `value` has a float in it that may be a rounded integer.
pub(super) fn has_huge_float(value: &Value) -> bool {
    match value {
        Value::Number(number) => is_huge_float(number),
        Value::Array(items) => items.iter().any(has_huge_float),
        Value::Object(fields) => fields.values().any(has_huge_float),
        _ => false,
    }
}

fn is_huge_float(number: &Number) -> bool {
    number.is_f64() && number.as_f64().is_some_and(|float| float.abs() >= LARGEST_EXACT_FLOAT)
}

/// A decimal number. An integer is exact or nothing.
pub(crate) fn parse_number(word: &str) -> Option<Number> {
    if looks_like_integer(word) {
        return Number::from_i128(word.parse().ok()?);
    }
    Number::from_f64(word.parse().ok()?).filter(|_| !underflows(word))
}

/// Why a scalar has no reading.
pub(super) enum ScalarError {
    WrongType,
    Rounded,
    /// An integer is wanted, and a float has lost some of the digits.
    Inexact,
}

/// The first reading that fits the shape. Failing that it is the first that is admitted, or of an
/// allowed type, so that validation can say which limits and choices there are.
pub(super) fn read(shape: &Shape, raw: &Raw) -> Result<Value, ScalarError> {
    let mut readings = match raw {
        Raw::Word(word) => {
            let same_again = allowed_number(shape, word);
            let same_again = same_again.or_else(|| word.parse().ok().map(Value::Bool));
            let same_again = same_again.filter(|value| text::word(value) == *word);
            same_again.into_iter().chain(text_readings(shape, word)).collect()
        }
        Raw::Loose(Value::String(text)) => text_readings(shape, text),
        Raw::Loose(Value::Number(number)) => number_readings(shape, number, number.to_string())?,
        Raw::Spelled(Value::Number(number), text) => number_readings(shape, number, text.clone())?,
        Raw::Spelled(value, text) => vec![value.clone(), text.clone().into()],
        Raw::Exact(Value::Number(number)) if is_huge_float(number) && wants_integer(shape) => {
            return Err(lost_digits(number));
        }
        Raw::Loose(Value::Bool(flag)) => vec![Value::Bool(*flag), flag.to_string().into()],
        Raw::Loose(value) | Raw::Exact(value) => vec![value.clone()],
        _ => Vec::new(),
    };
    let mut admitted = (0..readings.len()).filter(|at| shape.admits(&readings[*at]));
    let admitted = admitted.next().map(|first| {
        // Limits are looked at only where there is a choice, which is rare.
        let fits = |at: &usize| shape.fits(&readings[*at]);
        admitted.find(fits).filter(|_| !fits(&first)).unwrap_or(first)
    });
    let typed = || readings.iter().position(|value| shape.allows(Type::of(value)));
    match (admitted.or_else(typed), raw) {
        (Some(at), _) => Ok(readings.swap_remove(at)),
        (None, Raw::Word(text) | Raw::Loose(Value::String(text)))
            if (shape.allows(Type::Integer) && looks_like_integer(text))
                || (shape.allows(Type::Number) && underflows(text)) =>
        {
            Err(ScalarError::Rounded)
        }
        (None, _) => Err(ScalarError::WrongType),
    }
}

/// The text itself, then whatever else it can be taken for.
fn text_readings(shape: &Shape, text: &str) -> Vec<Value> {
    let trimmed = text.trim();
    let others = [
        allowed_number(shape, trimmed),
        parse_boolean(trimmed).map(Value::Bool),
        (trimmed == "null").then_some(Value::Null),
    ];
    std::iter::once(text.into()).chain(others.into_iter().flatten()).collect()
}

/// `1.0` is a number, but no way to write an integer.
fn allowed_number(shape: &Shape, text: &str) -> Option<Value> {
    parse_number(text).filter(|n| !n.is_f64() || shape.allows(Type::Number)).map(Value::Number)
}

fn number_readings(
    shape: &Shape,
    number: &Number,
    text: String,
) -> Result<Vec<Value>, ScalarError> {
    let whole = number.as_f64().filter(|float| number.is_f64() && float.fract() == 0.0);
    let number = match whole.filter(|_| wants_integer(shape)) {
        Some(_) if is_huge_float(number) || last_digit_place(&text).is_some_and(|at| at < 0) => {
            return Err(lost_digits(number));
        }
        Some(float) => (float as i64).into(),
        None => number.clone(),
    };
    let flag = parse_boolean(&text).map(Value::Bool);
    Ok([Value::Number(number), text.into()].into_iter().chain(flag).collect())
}

fn wants_integer(shape: &Shape) -> bool {
    shape.allows(Type::Integer) && !shape.allows(Type::Number)
}

fn lost_digits(number: &Number) -> ScalarError {
    let would_fit = |float: f64| (i64::MIN as f64..u64::MAX as f64).contains(&float);
    if number.as_f64().is_some_and(would_fit) { ScalarError::Inexact } else { ScalarError::Rounded }
}
