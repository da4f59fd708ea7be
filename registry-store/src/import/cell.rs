//! Numbers and dates as spreadsheets write them, respelled for the coercion engine.

use std::borrow::Cow;

use tooljig_schema_core::{Shape, Type};

use super::options::{DateOrder, DecimalMark, ImportOptions};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// What the numbers of one column have shown of their decimal mark.
#[derive(Default)]
pub(super) struct Marks {
    /// A cell such as `1.250` whose point was taken for the decimal mark.
    assumed_point: Option<String>,
    /// A cell such as `2,5`.
    comma: Option<String>,
}

pub(super) struct Cells {
    decimal_mark: Option<char>,
    /// Where the comma is the decimal mark, a spreadsheet separates cells by something else.
    point_may_group: bool,
    date_order: Option<DateOrder>,
}

impl Cells {
    pub(super) fn new(separator: u8, options: &ImportOptions) -> Self {
        let decimal_mark =
            options.decimal_mark.map(|mark| if mark == DecimalMark::Point { '.' } else { ',' });
        Self { decimal_mark, point_may_group: separator != b',', date_order: options.date_order }
    }

    /// The cell in its plain spelling. One that is not understood is left for validation to name;
    /// the error is for one that could mean two things.
    pub(super) fn read<'c>(
        &self,
        cell: &'c str,
        shape: &Shape,
        marks: &mut Marks,
    ) -> Result<Cow<'c, str>, String> {
        let respelled = match shape.keyword("format").and_then(|format| format.as_str()) {
            _ if shape.must_be(Type::Number) => self.number(cell.trim(), false, marks),
            _ if shape.must_be(Type::Integer) => self.number(cell.trim(), true, marks),
            Some("date") => self.date(cell.trim()),
            Some("date-time") => Some(date_time(cell.trim())),
            _ if shape.is_enumerated() => Some(Ok(cell.trim().to_owned()))
                .filter(|_| !shape.choices().iter().any(|c| *c == cell)),
            _ => None,
        };
        Ok(respelled.transpose()?.map_or(cell.into(), Cow::Owned))
    }

    fn number(
        &self,
        cell: &str,
        is_integer: bool,
        marks: &mut Marks,
    ) -> Option<Result<String, String>> {
        let unsigned = cell.strip_prefix(['-', '−', '+']).unwrap_or(cell);
        let sign = if cell.starts_with(['-', '−']) { "-" } else { "" };
        let reading = |mark| plain_number(unsigned, mark);
        let (by_point, by_comma) = (reading('.'), reading(','));
        let plain = match (self.decimal_mark, by_point, by_comma) {
            (Some(mark), ..)
                if reading(mark).is_none() && reading('.').or(reading(',')).is_some() =>
            {
                return Some(Err(format!(
                    "{cell:?} is not a number whose decimal mark is `{mark}`"
                )));
            }
            (Some(mark), ..) => reading(mark)?,
            (None, Some(point), Some(comma))
                if point != comma && (self.point_may_group || is_integer || cell.contains(',')) =>
            {
                return Some(Err(format!(
                    "{cell:?} could be {sign}{point} or {sign}{comma}; name the decimal mark"
                )));
            }
            (None, Some(point), Some(comma)) if point != comma => {
                marks.assumed_point.get_or_insert_with(|| cell.to_owned());
                if let Some(other) = &marks.comma {
                    return Some(Err(both_marks(cell, other)));
                }
                point
            }
            (None, None, Some(comma)) => {
                marks.comma.get_or_insert_with(|| cell.to_owned());
                if let Some(other) = &marks.assumed_point {
                    return Some(Err(both_marks(other, cell)));
                }
                comma
            }
            (None, by_point, _) => by_point?,
        };
        let whole = plain
            .split_once('.')
            .filter(|(_, fraction)| is_integer && fraction.bytes().all(|digit| digit == b'0'));
        Some(Ok(format!("{sign}{}", whole.map_or(plain.as_str(), |(whole, _)| whole))))
    }

    fn date(&self, cell: &str) -> Option<Result<String, String>> {
        let midnight = [" 00:00:00", "T00:00:00", " 00:00", " 0:00"]
            .iter()
            .find_map(|time| cell.strip_suffix(time));
        let parts: Vec<_> = midnight
            .unwrap_or(cell)
            .split(['-', '/', '.', ' ', ','])
            .filter(|part| !part.is_empty())
            .collect();
        let [first, second, third] = parts[..] else { return None };
        let number = |part: &str| part.parse::<u32>().ok();
        let day = |part: &str| {
            number(
                ["st", "nd", "rd", "th"]
                    .iter()
                    .find_map(|end| part.strip_suffix(end))
                    .unwrap_or(part),
            )
        };
        let (year, month, day) = match (month_named(first), month_named(second)) {
            _ if first.len() == 4 && number(first).is_some() => {
                (first, month_named(second).or(number(second))?, number(third)?)
            }
            _ if third.len() != 4 => return None,
            (Some(month), _) => (third, month, day(second)?),
            (_, Some(month)) => (third, month, day(first)?),
            _ => match (number(first)?, number(second)?, self.date_order) {
                (day, month, Some(DateOrder::DayFirst))
                | (month, day, Some(DateOrder::MonthFirst)) => (third, month, day),
                (day @ 13.., month, None) | (month, day @ 13.., None) => (third, month, day),
                (a, b, None) if a == b => (third, a, b),
                _ => {
                    return Some(Err(format!(
                        "{cell:?} could have its day or its month first; name the date order"
                    )));
                }
            },
        };
        Some(Ok(format!("{year}-{month:02}-{day:02}")))
    }
}

fn both_marks(point: &str, comma: &str) -> String {
    format!(
        "the column has both {point:?} and {comma:?}, so the point may group thousands; name the decimal mark"
    )
}

fn date_time(cell: &str) -> Result<String, String> {
    let joined = cell.replacen(' ', "T", usize::from(!cell.contains(['T', 't'])));
    let is_local = |time: &str| {
        time.contains(':') && time.chars().all(|c| c.is_ascii_digit() || ":.".contains(c))
    };
    match joined.split_once(['T', 't']).is_some_and(|(_, time)| is_local(time)) {
        true => Err(format!(
            "{cell:?} has no time zone; write it like 2025-06-15T09:30:00Z or 2025-06-15T09:30:00+02:00"
        )),
        false => Ok(with_whole_offset(joined)),
    }
}

/// `+0200` and `+02`, as `strftime` and databases write an offset, become `+02:00`.
fn with_whole_offset(mut moment: String) -> String {
    let sign = moment.rfind(['+', '-']).filter(|sign| moment[..*sign].contains(':'));
    let digits = sign.map(|sign| &moment[sign + 1..]);
    match digits.filter(|digits| digits.bytes().all(|byte| byte.is_ascii_digit())).map(str::len) {
        Some(4) => moment.insert(moment.len() - 2, ':'),
        Some(2) => moment.push_str(":00"),
        _ => {}
    }
    moment
}

/// The number without grouping, if it is one when `mark` is the decimal mark.
fn plain_number(text: &str, mark: char) -> Option<String> {
    let (whole, fraction) =
        text.split_once(mark).map_or((text, None), |(whole, fraction)| (whole, Some(fraction)));
    let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
    let groups: Vec<_> = whole.split([',', '.', ' ', '\'', '’', '\u{a0}', '\u{202f}']).collect();
    let (first, others) = groups.split_first()?;
    let is_grouped =
        first.len() <= 3 && !first.starts_with('0') && others.iter().all(|group| group.len() == 3);
    let is_number = groups.iter().all(|group| is_digits(group))
        && (others.is_empty() || is_grouped)
        && fraction.is_none_or(is_digits);
    is_number.then(|| {
        fraction.map_or(groups.concat(), |fraction| format!("{}.{fraction}", groups.concat()))
    })
}

fn month_named(part: &str) -> Option<u32> {
    let part = part.to_lowercase();
    (1..)
        .zip(MONTHS)
        .find(|(_, name)| part.len() >= 3 && name.starts_with(&part))
        .map(|(number, _)| number)
}
