//! Between Rust types and JSON.

use schemars::{JsonSchema, generate::SchemaSettings, transform::RecursiveTransform};
use serde::{Serialize, de::DeserializeOwned};
use serde_json::Value;
use tooljig_schema_core::{Code, Problem, Schema, text};

/// The schema of a Rust type, with doc comments as descriptions and flags in kebab case.
pub fn schema_for<T: JsonSchema>() -> Schema {
    let settings = SchemaSettings::draft2020_12().with(|settings| settings.meta_schema = None);
    let generator = settings.with_transform(RecursiveTransform(tidy)).into_generator();
    let mut schema = generator.into_root_schema_for::<T>();
    schema.insert("x-kebab-case".into(), true.into());
    Schema::unverified(schema.to_value())
}

fn tidy(schema: &mut schemars::Schema) {
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = text::one_line(description);
    }
    // serde supplies these, and they are noise to a reader.
    if schema.get("default").is_some_and(is_blank) {
        schema.remove("default");
    }
}

pub(crate) fn is_blank(value: &Value) -> bool {
    match value {
        Value::Null | Value::Bool(false) => true,
        Value::Array(items) => items.is_empty(),
        Value::Object(fields) => fields.is_empty(),
        _ => false,
    }
}

pub(crate) fn from_json<T: DeserializeOwned>(args: Value) -> Result<T, Problem> {
    serde_json::from_value(args)
        .map_err(|error| Problem::new(Code::InvalidInput, "the input is not valid").because(error))
}

pub(crate) fn to_json(result: impl Serialize) -> Result<Value, Problem> {
    serde_json::to_value(result)
        .map_err(|error| Problem::new(Code::Internal, "the result is not JSON").because(error))
}
