//! Whether a value is within a shape's limits, for choosing a type before validation.

use serde_json::Value;

use super::{Branch, Shape, Types};
use crate::Object;

impl<'s> Shape<'s> {
    /// Its `default`. In a remote schema, one that does not fit counts as absent.
    pub fn default_value(&self) -> Option<&'s Value> {
        self.keyword("default").filter(|value| !self.schema.is_remote() || self.fits_deeply(value))
    }

    /// Whether some alternative admits `value` and has no limit that it breaks.
    pub(crate) fn fits(&self, value: &Value) -> bool {
        // Without a type, `maximum: 5` is meant to refuse 9, and not to make it text.
        let within = |branch: &Branch| {
            branch.types() == Types::ANY || branch.nodes.iter().all(|n| self.is_within(n, value))
        };
        self.branches.iter().any(|branch| branch.admits(value) && within(branch))
    }

    fn fits_deeply(&self, value: &Value) -> bool {
        self.fits(value)
            && match value {
                Value::Array(items) => {
                    items.iter().enumerate().all(|(index, item)| self.item(index).fits_deeply(item))
                }
                Value::Object(fields) => {
                    let is_whole = |b: &Branch| b.required().all(|name| fields.contains_key(name));
                    self.objects().any(is_whole)
                        && fields.iter().all(|(name, field)| self.field(name).fits_deeply(field))
                }
                _ => true,
            }
    }

    fn is_within(&self, node: &Object, value: &Value) -> bool {
        node.iter().all(|(keyword, held)| self.meets(keyword, held, value) != Some(false))
    }

    /// There is no answer for a keyword that is no limit on such a value, or is unusable.
    fn meets(&self, keyword: &str, held: &Value, value: &Value) -> Option<bool> {
        let count = || usize::try_from(held.as_u64()?).ok();
        Some(match keyword {
            "minimum" => value.as_f64()? >= held.as_f64()?,
            "maximum" => value.as_f64()? <= held.as_f64()?,
            "exclusiveMinimum" => value.as_f64()? > held.as_f64()?,
            "exclusiveMaximum" => value.as_f64()? < held.as_f64()?,
            "multipleOf" => value.as_i64()?.checked_rem(held.as_i64()?)? == 0,
            "minLength" => value.as_str()?.chars().count() >= count()?,
            "maxLength" => value.as_str()?.chars().count() <= count()?,
            "minItems" => value.as_array()?.len() >= count()?,
            "maxItems" => value.as_array()?.len() <= count()?,
            "pattern" => self.schema.index().matches(held.as_str()?, value.as_str()?)?,
            _ => return None,
        })
    }
}
