//! What an import is told of its file.

/// The form of a file to import.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ImportFormat {
    /// An array of objects, or objects one after another, as in JSON Lines.
    Json,
    /// A list of objects, or one document each.
    Yaml,
    /// A header and rows, separated by commas, semicolons, tabs or bars.
    Csv,
}

/// What a file cannot say of itself. Where one of these matters and is not given, the value is
/// refused rather than guessed.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImportOptions {
    /// Its format. By default the content tells.
    pub format: Option<ImportFormat>,
    /// Its encoding if not UTF-8 or UTF-16, such as `windows-1252`.
    pub encoding: Option<String>,
    /// How to read a cell such as `1,234`.
    pub decimal_mark: Option<DecimalMark>,
    /// How to read a cell such as `01/02/2025`.
    pub date_order: Option<DateOrder>,
    /// Whether a row of CSV that looks like the total of those above is a record too.
    pub keep_totals: bool,
}

/// What stands before the fraction of a number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// What comes first in a date that ends in its year.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// `31/12/2025`
    DayFirst,
    /// `12/31/2025`
    MonthFirst,
}
