use serde_json::{Value, json};
use tooljig_argparse::{App, Command, Schema};

use crate::{flat, from_file, printed};

#[test]
fn help_shows_all_that_a_schema_says() {
    let app = from_file(
        "
description: Ship an order.
positional: [id, files]
required: [id, to]
x-examples: [A1 --to.zip 123]
properties:
  id: {type: string, description: The order}
  files: {type: array, x-value-name: FILE}
  speed: {enum: [slow, fast], default: slow, short: s, env: SPEED}
  boxes: {type: integer, minimum: 1, maximum: 9, examples: [3]}
  track: {type: boolean, default: true}
  proxy: {type: string, x-bare: auto, x-value-name: URL}
  to:
    properties: {zip: {type: string, maxLength: 5}}
    required: [zip]
  lines: {items: {properties: {sku: {type: string}}}}
  marks: {additionalProperties: {type: number}}
",
    );
    let want = "\
Ship an order.

Usage: app [OPTIONS] <ID> [FILE]...

Arguments:
  <ID>       The order
  [FILE]...

Options:
      --to <object>           [required]
      --to.zip <string>       [required] [length: up to 5]
  -s, --speed <string>        [choices: slow, fast] [default: slow] [env: SPEED]
      --boxes <integer>       [range: 1 to 9] [example: 3]
      --[no-]track            [default: true]
      --proxy [<URL>]         [alone: auto]
      --lines <object[]>
      --lines.N.sku <string>
      --marks <object>
      --marks.KEY <number>

General options:
      --args <JSON|@FILE>      Give all arguments as one object; flags override it
      --from-file <NAME=PATH>  Read one value from a file, or from stdin (-)
  -h, --help                   Show help

N is an index, from 0.

Examples:
  app A1 --to.zip 123
";
    assert_eq!(printed(&app, "--help"), want);
}

#[test]
fn five_levels_are_listed_and_recursion_is_not() {
    let nest = |inner: Value, name: &str| json!({"properties": {name: inner}});
    let deep = ["e", "d", "c", "b", "a"].into_iter().fold(json!({"type": "integer"}), nest);
    assert!(printed(&flat(deep), "-h").contains("--a.b.c.d.e <integer>"));
    let tree = json!({"properties": {"tree": {"properties": {"kids": {"items": {"$ref": "#/properties/tree"}}}}}});
    let help = printed(&flat(tree), "-h");
    assert!(help.contains("--tree.kids <object[]>") && !help.contains("kids.N"), "{help}");
}

#[test]
fn a_vast_schema_keeps_its_top_level_and_says_what_is_left_out() {
    let wide = |inner: Value| json!({"properties": Value::Object((0..26).map(|n| (format!("p{n}"), inner.clone())).collect())});
    let help = printed(&flat(wide(wide(json!({})))), "-h");
    assert!(
        help.contains("--p25 ")
            && help.contains("Deeper fields are not listed")
            && help.lines().count() < 45,
        "{help}"
    );
}

#[test]
fn odd_names_and_control_characters_do_no_harm() {
    let names = ["", "-x", "x", "--x", "help", "a b", "a.b", "\u{1b}[2J"];
    let fields = names.map(|name| {
        (name.to_owned(), json!({"description": "\u{1b}]0;title\u{7}", "properties": {"b": {}}}))
    });
    let schema = Schema::remote(json!({"properties": Value::Object(fields.into_iter().collect())}));
    let help = App::new("app")
        .command(Command::new("", "\u{1b}[31m", schema))
        .help("", &crate::here())
        .to_string();
    assert!(help.contains(r"\u001b]0;title\u0007") && help.starts_with(r"\u001b[31m"), "{help}");
}

#[test]
fn commands_are_listed_with_their_summaries() {
    let app = from_file(
        "name: a one\ndescription: First. More.\nx-aliases: [o]\n---\nname: b\nx-default: true",
    );
    let help = printed(&app, "-h");
    assert!(help.contains("  a one  First [alias: o]\n  b      [default]\n"), "{help}");
    let help = printed(&app.group("a", "The group"), "-h");
    assert!(help.contains("  a   The group\n"), "{help}");
}

#[test]
fn names_that_start_with_a_dash_work_as_they_are_listed() {
    let n = json!({"type": "integer"});
    let app = flat(json!({"properties": {"a": n, "-A": n, "-i": n, "i": n}}));
    let help = printed(&app, "-h");
    for (flag, name) in [("--a", "a"), ("--A", "-A"), ("---i", "-i"), ("--i", "i")] {
        assert!(help.contains(&format!(" {flag} <integer>")), "{help}");
        assert_eq!(crate::args(&app, &format!("{flag} 3")), json!({name: 3}));
    }
}
