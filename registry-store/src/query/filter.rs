//! Conditions on fields, and their SQL.

use rusqlite::{
    functions::FunctionFlags,
    types::{Value as Sql, ValueRef},
};
use serde_json::{Value, json};
use tooljig_schema_core::{Input, Schema, Type, names, text};

use crate::{
    Error, Kind, Result,
    search::fold,
    sql::{self, Db, field::Field},
};

/// Longer ones first, so that `<=` is not read as `<`.
const OPERATORS: [(&str, Operator); 8] = [
    ("!=", Operator::IsNot),
    ("<=", Operator::Orders("<=")),
    (">=", Operator::Orders(">=")),
    ("==", Operator::Is),
    ("=", Operator::Is),
    ("<", Operator::Orders("<")),
    (">", Operator::Orders(">")),
    ("~", Operator::Contains),
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Operator {
    Is,
    IsNot,
    Orders(&'static str),
    Contains,
}

/// A condition on a dotted field, parsed from text such as `priority>=3` or `title~launch`.
///
/// The operators are `=`, `!=`, `<`, `<=`, `>`, `>=` and `~`. The value is typed by the kind's
/// schema. `~` finds text within text, whatever the case and accents, or an item of an array. An
/// artifact without the field passes only `!=`. `id`, `created_at` and `updated_at` are the
/// artifact's own unless the kind declares them.
#[derive(Debug, Clone)]
pub struct Filter {
    field: String,
    pub(super) operator: Operator,
    value: Input,
}

impl Filter {
    /// The condition that `field` has exactly this value.
    pub fn equals(field: impl Into<String>, value: impl Into<Value>) -> Self {
        Self { field: field.into(), operator: Operator::Is, value: Input::exact(value.into()) }
    }

    /// The SQL condition for artifacts of `kind`. Its values are added to `params`.
    pub(super) fn compile(&self, kind: &Kind, params: &mut Params) -> Result<(Column, String)> {
        let column = Column::of(kind, &self.field)?;
        let Column::Field(field) = &column else {
            let word = text::word(&self.value.clone().into_json()).trim().to_owned();
            let is_time = matches!(column, Column::Time(_));
            let bound = match (word.parse::<i64>(), moment(&word).filter(|_| is_time)) {
                (Ok(number), _) => Some(params.add(number)),
                (_, Some(Value::String(moment))) => Some(format!(
                    "round(1000 * unixepoch(upper({}), 'subsec'))",
                    params.add(moment)
                )),
                _ => None,
            };
            let operator = match self.operator {
                Operator::Is => Some("="),
                Operator::IsNot => Some("<>"),
                Operator::Orders(operator) => Some(operator),
                Operator::Contains => None,
            };
            let wanted = match is_time {
                true => "Unix milliseconds, a date, or a date and time with its zone",
                false => "a whole number",
            };
            let refuse = || Error::BadRequest(format!("`{}` compares with {wanted}", self.field));
            let (bound, operator) = bound.zip(operator).ok_or_else(refuse)?;
            let condition = format!("{} {operator} {bound}", column.sql());
            return Ok((column, condition));
        };
        let (json_path, json, expression) = (&field.json_path, field.json(), field.key());
        if self.operator == Operator::Contains {
            let wanted = params.add(fold(&text::word(&self.value.clone().into_json())));
            return Ok((column.clone(), format!("tooljig_contains({json}, {wanted})")));
        }
        let value = self.typed(kind, field)?;
        // SQLite would take `true` for 1, and call any text greater than any number.
        let (bound, types) = match &value {
            Value::Null => (Sql::Null, "'null'"),
            Value::Bool(flag) => (Sql::from(*flag), "'true', 'false'"),
            Value::Number(n) => {
                (n.as_i64().map_or(n.as_f64().into(), Sql::from), "'integer', 'real'")
            }
            Value::String(text) => (text.clone().into(), "'text'"),
            _ => (value.to_string().into(), "'array', 'object'"),
        };
        let guard = format!("json_type(data, {json_path}) IN ({types})");
        let (expression, bound, guard) = if value.is_u64() && !value.is_i64() {
            let digits = params.add(value.to_string());
            let rounded = format!("json_extract({digits}, '$')");
            let near = match self.operator {
                Operator::Orders(operator) => format!("{}=", &operator[..1]),
                _ => "IS".to_owned(),
            };
            (
                format!("({expression}, {})", rest(&json, &expression)),
                format!("({rounded}, {})", rest(&digits, &rounded)),
                // An index serves this, but not the pair.
                format!("{expression} {near} {rounded} AND {guard}"),
            )
        } else {
            (expression, field.key_of(&params.add(bound)), guard)
        };
        let condition = match self.operator {
            Operator::Orders(operator) => format!("{expression} {operator} {bound} AND {guard}"),
            Operator::IsNot => format!("({expression} IS {bound} AND {guard}) IS NOT TRUE"),
            _ => format!("{expression} IS {bound} AND {guard}"),
        };
        Ok((column, condition))
    }

    /// The value with the field's type. Its range does not apply: `priority<9` is a fair question.
    /// One that could never match, and so is surely a typo, is refused.
    fn typed(&self, kind: &Kind, field: &Field) -> Result<Value> {
        let (path, shape) = (&field.path, kind.schema.shape().at(&field.path));
        let refuse = |why: String| Error::BadRequest(format!("in a filter, {why}"));
        if let Value::String(word) = self.value.clone().into_json()
            && shape.must_be(Type::Array)
            && !word.trim_start().starts_with('[')
            && !["", "null"].contains(&word.as_str())
        {
            let word = text::shorten(&word, 60);
            return Err(refuse(format!(
                "{path}: is an array; write {path}~{word} to find an item, or JSON for the whole array"
            )));
        }
        let mut alone = Input::object();
        alone.set(path, self.value.clone());
        let (typed, faults) = kind.schema.coerce_change(alone);
        let typed = faults.into_result(typed).map_err(|faults| refuse(faults.to_string()))?;
        let value = path.find(&typed).cloned().unwrap_or_default();
        let is_value = |choice: &&Value| {
            **choice == value || choice.as_f64().is_some_and(|n| value.as_f64() == Some(n))
        };
        if self.operator == Operator::Is
            && !value.is_null()
            && shape.is_enumerated()
            && !shape.choices().iter().any(is_value)
        {
            let choices = names::one_of(shape.choices().into_iter().map(Value::to_string));
            return Err(refuse(format!("{path}: must be {choices}")));
        }
        match value.as_str().filter(|_| field.is_moment) {
            Some(text) => moment(text).ok_or_else(|| {
                refuse(format!("{path}: must be a date, or a date and time with its zone, such as 2025-06-15T09:30:00Z"))
            }),
            None => Ok(value),
        }
    }
}

/// A date and time, or the start of a day in UTC.
fn moment(text: &str) -> Option<Value> {
    let schema = Schema::unverified(json!({"type": "string", "format": "date-time"}));
    let readings = [text.to_owned(), format!("{text}T00:00:00Z")].map(Value::from);
    readings.into_iter().find(|reading| schema.validate(reading).is_ok())
}

impl std::str::FromStr for Filter {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let (field, rest) = text.split_at(text.find(['!', '<', '>', '=', '~'])?);
            let (symbol, operator) =
                OPERATORS.into_iter().find(|(symbol, _)| rest.starts_with(symbol))?;
            // Spaces on both sides belong to the operator; otherwise the value is exact.
            let value = &rest[symbol.len()..];
            let value = if field.ends_with(' ') { value.trim_start() } else { value };
            let field = Some(field.trim()).filter(|field| !field.is_empty())?;
            Some(Self { field: field.to_owned(), operator, value: Input::word(value) })
        };
        parse().ok_or_else(|| {
            let form = "a field, one of = != < <= > >= ~, and a value, such as priority>=3";
            Error::BadRequest(format!(
                "{:?} is not a filter: write {form}",
                text::shorten(text, 60)
            ))
        })
    }
}

/// What a name in a filter or a sort means.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Column {
    Id,
    Time(&'static str),
    Field(Field),
}

impl Column {
    pub(super) fn of(kind: &Kind, name: &str) -> Result<Self> {
        match Self::own(name) {
            Some(own) if kind.schema.shape().declared_start(name).is_none() => Ok(own),
            _ => Ok(Self::Field(Field::of(kind, &kind.locate(name)?.path)?)),
        }
    }

    pub(super) fn own(name: &str) -> Option<Self> {
        match name {
            "id" => Some(Self::Id),
            "created_at" => Some(Self::Time("i.created_at")),
            "updated_at" => Some(Self::Time("coalesce(a.updated_at, i.created_at)")),
            _ => None,
        }
    }

    pub(super) fn sql(&self) -> String {
        match self {
            Self::Id => "a.id".to_owned(),
            Self::Time(expression) => (*expression).to_owned(),
            Self::Field(field) => field.key(),
        }
    }
}

/// The values of a statement that is being put together.
#[derive(Debug, Clone, Default)]
pub(super) struct Params(pub(super) Vec<Sql>);

impl Params {
    /// Adds a value, and returns its placeholder.
    pub(super) fn add(&mut self, value: impl Into<Sql>) -> String {
        self.0.push(value.into());
        format!("?{}", self.0.len())
    }
}

/// The SQL for what an integer, given as `json`, lost when SQLite made the float `key` of it.
pub(super) fn rest(json: &str, key: &str) -> String {
    format!("tooljig_rest({json}, {key})")
}

/// The function behind [`rest`], and `tooljig_contains(json, folded)` for `~`: SQLite's own `LIKE`
/// folds only ASCII.
pub(crate) fn define_functions(db: Db) -> Result<()> {
    let flags = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    db.0.create_scalar_function("tooljig_rest", 2, flags, |call| {
        Ok(lost(call.get_raw(0), call.get_raw(1)).unwrap_or(0))
    })
    .map_err(sql::failure)?;
    db.0.create_scalar_function("tooljig_contains", 2, flags, |call| {
        Ok(contains(call.get_raw(0), call.get_raw(1)))
    })
    .map_err(sql::failure)
}

fn lost(json: ValueRef, key: ValueRef) -> Option<i64> {
    let (exact, rounded) = (json.as_str().ok()?.parse::<i128>().ok()?, key.as_f64().ok()?);
    i64::try_from(exact.checked_sub(rounded as i128)?).ok()
}

fn contains(json: ValueRef, wanted: ValueRef) -> bool {
    let (ValueRef::Text(json), Ok(wanted)) = (json, wanted.as_str()) else { return false };
    match serde_json::from_slice(json).unwrap_or_default() {
        Value::Null => false,
        Value::Array(items) => items.iter().any(|item| fold(&text::word(item)) == wanted),
        value => fold(&text::word(&value)).contains(wanted),
    }
}
