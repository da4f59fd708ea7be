//! From a gathered input to the arguments that a handler gets.

use serde_json::Value;
use tooljig_schema_core::{Code, Faults, Input, Object, Portable, Problem, Schema, Shape};

use crate::{
    App, Command, Context,
    keywords::Keywords,
    layers::{self, Layers},
};

impl App {
    /// Makes `arguments` from another program fit to [run](Command::run): names are folded, lax
    /// values are coerced, the environment, config files and defaults fill the gaps, and the
    /// whole is validated.
    pub fn accept(
        &self,
        command: &Command,
        arguments: Object,
        context: &Context,
    ) -> Result<Value, Problem> {
        let mut input = Input::loose(arguments.into());
        input.fold_names(&command.schema().shape());
        let (args, faults) = self.layers(context).accept(command.schema(), input);
        faults.into_result(args).map_err(|faults| {
            Problem::new(Code::InvalidInput, "the arguments are not valid").because(faults)
        })
    }

    /// The same for arguments that a model has written for the `portable` form of the schema.
    #[doc(hidden)]
    pub fn accept_portable(
        &self,
        command: &Command,
        portable: &Portable,
        arguments: Object,
        context: &Context,
    ) -> Result<Value, Problem> {
        self.accept(command, portable.restore(arguments), context).map_err(|problem| {
            problem
                .with_hint(format!("call it again with: {}", command.schema().shape().signature()))
        })
    }

    /// The top-level fields of `command` that the environment or a config file supplies.
    #[doc(hidden)]
    pub fn supplied_fields(&self, command: &Command, context: &Context) -> Vec<String> {
        let layers = self.layers(context).of(&command.schema().shape());
        let supplied = layers::stack(Input::object(), &layers);
        supplied.keys().into_iter().map(str::to_owned).collect()
    }

    pub(crate) fn layers<'c>(&self, context: &'c Context) -> Layers<'c> {
        Layers::read(self.config.as_ref(), context)
    }
}

impl Layers<'_> {
    pub(crate) fn accept(&self, schema: &Schema, input: Input) -> (Value, Faults) {
        let layers = self.of(&schema.shape());
        let given = (!layers.is_empty()).then(|| input.clone());
        let (mut args, mut faults) =
            accept_with(schema, layers::stack(input, &layers), Schema::fill_nested_defaults);
        if let Some(given) = given {
            faults = faults.into_iter().map(|f| layers::with_source(f, &given, &layers)).collect();
        }
        if let Some(home) = self.context.home().and_then(|home| home.to_str()) {
            expand_home(&schema.shape(), &mut args, home);
        }
        (args, faults)
    }
}

/// Like [`Schema::accept`], but undeclared names are faults, and the value comes back regardless.
pub(crate) fn accept(schema: &Schema, input: Input) -> (Value, Faults) {
    accept_with(schema, input, Schema::fill_defaults)
}

fn accept_with(schema: &Schema, input: Input, fill: fn(&Schema, &mut Value)) -> (Value, Faults) {
    let (mut args, mut faults) = schema.coerce(input);
    faults.extend(schema.shape().undeclared_in(&args));
    fill(schema, &mut args);
    faults.add_new(schema.validate(&args).err().unwrap_or_default());
    (args, faults)
}

pub(crate) fn accept_change(schema: &Schema, input: Input) -> (Value, Faults) {
    let (args, mut faults) = schema.coerce_change(input);
    faults.extend(schema.shape().undeclared_in(&args));
    (args, faults)
}

/// Expands a leading `~` in values whose `format` is `path`.
fn expand_home(shape: &Shape, value: &mut Value, home: &str) {
    let starts_at_home = |path: &str| path == "~" || path.starts_with("~/");
    match value {
        Value::String(path) if starts_at_home(path) && shape.text("format") == Some("path") => {
            path.replace_range(..1, home);
        }
        _ if shape.is_silent() => {}
        Value::Array(items) => {
            let items = items.iter_mut().enumerate();
            items.for_each(|(index, item)| expand_home(&shape.item(index), item, home));
        }
        Value::Object(fields) => {
            fields
                .iter_mut()
                .for_each(|(name, field)| expand_home(&shape.field(name), field, home));
        }
        _ => {}
    }
}
