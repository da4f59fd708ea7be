//! The schema keywords that steer the command line. A remote schema has none of them.

use serde_json::Value;
use tooljig_schema_core::{Shape, Step, names};

pub(crate) trait Keywords<'s> {
    fn text(&self, keyword: &str) -> Option<&'s str>;

    fn texts(&self, keyword: &str) -> Vec<&'s str>;

    fn is_marked(&self, keyword: &str) -> bool;

    /// `positional`: the fields that bare words fill, in order.
    fn positionals(&self) -> Vec<&'s str> {
        self.texts("positional")
    }

    /// `x-rest`: all that follows `--` is the rest, even while a positional is free.
    fn keeps_rest_apart(&self) -> bool {
        self.is_marked("x-rest")
    }

    /// `short`: the field's one-letter flag. YAML reads a digit as a number.
    fn short(&self) -> Option<char>;

    /// `env`: the variable that supplies the field.
    fn env(&self) -> Option<&'s str> {
        self.text("env")
    }

    /// `x-bare`: the value of the flag when it is given alone.
    fn bare(&self) -> Option<&'s Value>;

    /// `x-aliases`: other long flags for a top-level field.
    fn aliases(&self) -> Vec<&'s str> {
        self.texts("x-aliases")
    }

    /// `x-hidden`: left out of help and completion.
    fn is_hidden(&self) -> bool {
        self.is_marked("x-hidden")
    }

    /// `x-shown-for`, `x-hidden-for`: whether the help of the commands that start with `word` lists
    /// this option of the program.
    fn is_shown_for(&self, word: &str) -> bool {
        let shown_for = self.texts("x-shown-for");
        (shown_for.is_empty() || shown_for.contains(&word))
            && !self.texts("x-hidden-for").contains(&word)
    }

    /// `x-prose`: a positional whose words may have colons, so that `name:value` is one of them.
    /// A last one that is text takes all remaining words.
    fn is_prose(&self) -> bool {
        self.is_marked("x-prose")
    }

    /// `x-verbatim`: a last positional that takes all remaining words, flags too.
    fn is_verbatim(&self) -> bool {
        self.is_marked("x-verbatim")
    }

    /// `x-dash`: a positional for which `-` is a value, and does not mean arguments on stdin.
    fn takes_dash(&self) -> bool {
        self.is_marked("x-dash")
    }

    /// `x-selects`: a program option that bears on which nested command is meant.
    fn selects(&self) -> bool {
        self.is_marked("x-selects")
    }

    /// How the flag for the field at `path` of this root is written, without its dashes.
    fn spell(&self, path: &[Step]) -> String;

    /// How a positional field is written in a usage line.
    fn value_name(&self, field: &str) -> String {
        self.text("x-value-name").map_or_else(|| upper_snake(field), str::to_owned)
    }
}

impl<'s> Keywords<'s> for Shape<'s> {
    fn text(&self, keyword: &str) -> Option<&'s str> {
        self.extension(keyword)?.as_str()
    }

    fn is_marked(&self, keyword: &str) -> bool {
        self.extension(keyword) == Some(&Value::Bool(true))
    }

    fn texts(&self, keyword: &str) -> Vec<&'s str> {
        let listed = self.extension(keyword).and_then(Value::as_array);
        listed.into_iter().flatten().filter_map(Value::as_str).collect()
    }

    fn short(&self) -> Option<char> {
        let letter = tooljig_schema_core::text::word(self.extension("short")?).parse().ok();
        letter.filter(|letter: &char| letter.is_alphanumeric() || *letter == '?')
    }

    fn bare(&self) -> Option<&'s Value> {
        self.extension("x-bare")
    }

    fn spell(&self, path: &[Step]) -> String {
        let dotted = path.iter().map(Step::to_string).collect::<Vec<_>>().join(".");
        let dotted = if self.is_marked("x-kebab-case") { dotted.replace('_', "-") } else { dotted };
        // The field `-A` is `--A`, unless that means another.
        let plain = dotted.trim_start_matches('-');
        let means_the_same =
            || self.declared_start(plain).is_some_and(|f| Some(f) == self.declared_start(&dotted));
        if plain != dotted && means_the_same() { plain.to_owned() } else { dotted }
    }
}

/// `dryRun` and `dry-run` as `DRY_RUN`.
pub(crate) fn upper_snake(name: &str) -> String {
    names::words(name).join("_").to_uppercase()
}
