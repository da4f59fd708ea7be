//! Checks that a schema cannot express.

use std::{fmt, ops::Not, sync::Arc};

use serde_json::Value;

use crate::Schema;

/// A custom check of a value. Rules combine like schemas: [`all_of`](Self::all_of),
/// [`any_of`](Self::any_of) and `!`.
///
/// ```
/// use serde_json::json;
/// use tooljig_schema_core::Rule;
///
/// let even = Rule::new("be even", |n| n.as_i64().is_some_and(|n| n % 2 == 0));
/// let zero = Rule::new("be zero", |n| n == 0);
/// let rule = Rule::all_of([even, !zero]);
/// assert_eq!(rule.check(&json!(0)), Err("must not be zero".into()));
/// ```
#[derive(Clone)]
pub struct Rule(Logic);

#[derive(Clone)]
enum Logic {
    Test(String, Arc<dyn Fn(&Value) -> bool + Send + Sync>),
    All(Vec<Rule>),
    Any(Vec<Rule>),
    Not(Box<Rule>),
}

impl Rule {
    /// A rule that `holds` decides. `must` completes the sentence "The value must …".
    pub fn new(
        must: impl Into<String>,
        holds: impl Fn(&Value) -> bool + Send + Sync + 'static,
    ) -> Self {
        Self(Logic::Test(must.into(), Arc::new(holds)))
    }

    /// A rule that holds for the values that `schema` accepts.
    pub fn schema(must: impl Into<String>, schema: Schema) -> Self {
        Self::new(must, move |value| schema.validate(value).is_ok())
    }

    /// Holds when each of `rules` does.
    pub fn all_of(rules: impl IntoIterator<Item = Rule>) -> Self {
        Self(Logic::All(rules.into_iter().collect()))
    }

    /// Holds when at least one of `rules` does.
    pub fn any_of(rules: impl IntoIterator<Item = Rule>) -> Self {
        Self(Logic::Any(rules.into_iter().collect()))
    }

    /// Checks `value`. The error says what it must be.
    pub fn check(&self, value: &Value) -> Result<(), String> {
        let unmet = match &self.0 {
            _ if self.holds(value) => return Ok(()),
            Logic::All(rules) => &Self::all_of(rules.iter().filter(|r| !r.holds(value)).cloned()),
            _ => self,
        };
        Err(format!("must {unmet}"))
    }

    fn holds(&self, value: &Value) -> bool {
        match &self.0 {
            Logic::Test(_, holds) => holds(value),
            Logic::All(rules) => rules.iter().all(|rule| rule.holds(value)),
            Logic::Any(rules) => rules.iter().any(|rule| rule.holds(value)),
            Logic::Not(rule) => !rule.holds(value),
        }
    }

    fn as_operand(&self) -> String {
        match self.0 {
            Logic::All(_) | Logic::Any(_) => format!("({self})"),
            _ => self.to_string(),
        }
    }
}

impl Not for Rule {
    type Output = Self;

    fn not(self) -> Self {
        Self(Logic::Not(Box::new(self)))
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operands = |rules: &[Rule]| rules.iter().map(Rule::as_operand).collect::<Vec<_>>();
        match &self.0 {
            Logic::Test(must, _) => f.write_str(must),
            Logic::All(rules) => f.write_str(&operands(rules).join(" and ")),
            Logic::Any(rules) => f.write_str(&operands(rules).join(" or ")),
            Logic::Not(rule) => write!(f, "not {}", rule.as_operand()),
        }
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rule({self})")
    }
}
