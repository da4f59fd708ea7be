use serde_json::{Value, json};
use tooljig_argparse::{App, Context};

use crate::{args, assert_refused, flat, here, invoke};

fn properties() -> Value {
    json!({
        "title": {"type": "string", "short": "t"},
        "pageId": {"type": "string"},
        "depth": {"type": "integer", "short": "d"},
        "rate": {"type": "number"},
        "quiet": {"type": "boolean", "short": "q"},
        "force": {"type": "boolean", "short": "f"},
        "mode": {"enum": ["fast", "safe"]},
        "proxy": {"type": "string", "x-bare": ""},
        "labels": {"type": "array", "items": {"type": "string"}},
        "sizes": {"type": "array", "items": {"type": "integer"}},
        "owner": {"properties": {"name": {"type": "string"}, "roles": {"items": {"type": "string"}}}},
        "env": {"additionalProperties": {"type": "string"}},
        "lines": {"items": {"properties": {"sku": {"type": "string"}, "qty": {"default": 1}}, "required": ["sku"]}},
        "memo": {"type": ["string", "null"]},
        "xml:lang": {"type": "string"},
        "extra": {}
    })
}

fn named() -> App {
    flat(json!({"properties": properties()}))
}

fn positional(names: Value) -> App {
    flat(json!({"properties": properties(), "positional": names}))
}

#[track_caller]
fn assert_all(app: &App, want: Value, lines: &[&str]) {
    lines.iter().for_each(|line| assert_eq!(args(app, line), want, "{line}"));
}

#[test]
fn the_spellings_of_a_value_are_the_same() {
    let lines = [
        "--title a=b:c",
        "--title=a=b:c",
        "title=a=b:c",
        "title:a=b:c",
        "-t a=b:c",
        "-ta=b:c",
        "-t=a=b:c",
        r#"'title:="a=b:c"'"#,
    ];
    assert_all(&named(), json!({"title": "a=b:c"}), &lines);
    assert_all(
        &named(),
        json!({"pageId": "7"}),
        &["--pageId 7", "--page-id 7", "--page_id 7", "page-id=7"],
    );
    assert_all(&named(), json!({"xml:lang": "en"}), &["xml:lang=en", "--xml:lang en"]);
}

#[test]
fn an_exact_value_is_json_or_else_text() {
    assert_eq!(
        args(&named(), "memo:=null extra:=1.50 title:=plain"),
        json!({"memo": null, "extra": 1.5, "title": "plain"})
    );
    assert_refused(&named(), "title:=5", "title: must be a string, not 5");
    assert_refused(&named(), "extra:=99999999999999999999", "64 bits");
}

#[test]
fn booleans_take_only_boolean_words() {
    assert_all(
        &named(),
        json!({"quiet": true}),
        &["--quiet", "-q", "--quiet YES", "quiet=on", "--quiet=1", "quiet:true"],
    );
    assert_all(
        &named(),
        json!({"quiet": false}),
        &["--no-quiet", "--quiet false", "-q Off", "quiet=0", "-q --no-quiet"],
    );
    assert_eq!(
        args(&positional(json!(["title"])), "--quiet out.txt"),
        json!({"quiet": true, "title": "out.txt"})
    );
    assert_refused(&named(), "quiet=maybe", "must be true or false");
    assert_refused(&named(), "--no-quiet=1", "takes no value");
    assert_refused(&named(), "--no-title", "unknown option --no-title");
}

#[test]
fn a_boolean_leaves_the_word_that_a_required_positional_needs() {
    let app =
        flat(json!({"properties": properties(), "positional": ["title"], "required": ["title"]}));
    assert_eq!(args(&app, "--quiet 1 -d 2"), json!({"quiet": true, "title": "1", "depth": 2}));
    assert_eq!(args(&app, "--quiet 0 -d 2 x"), json!({"quiet": false, "title": "x", "depth": 2}));
}

#[test]
fn short_flags_bundle() {
    assert_all(
        &named(),
        json!({"quiet": true, "force": true, "depth": -5}),
        &["-qfd-5", "-qf -d -5", "-fqd -5"],
    );
    assert_refused(&named(), "-qz", "unknown option -z");
    assert_refused(&named(), "-mode fast", "did you mean --mode?");
}

#[test]
fn a_value_may_start_with_a_dash_unless_it_is_a_flag() {
    for value in ["-x", "--unknown", "-", "-5 degrees", "-d is short"] {
        assert_eq!(args(&named(), &format!("--title '{value}'")), json!({"title": value}));
    }
    for line in ["--title", "--title --quiet", "--title -q", "--title --no-quiet", "--title -- x"] {
        assert_refused(&named(), line, "title: needs a value");
    }
    assert_eq!(args(&named(), "--title=--quiet"), json!({"title": "--quiet"}));
}

#[test]
fn a_flag_with_a_bare_value_has_three_states() {
    assert_eq!(args(&named(), ""), json!({}));
    assert_all(
        &named(),
        json!({"proxy": "", "quiet": true}),
        &["--proxy -q", "-q --proxy", "--proxy quiet=1"],
    );
    assert_eq!(args(&named(), "--proxy http://a"), json!({"proxy": "http://a"}));
}

#[test]
fn arrays_have_many_spellings() {
    let lines = [
        "--sizes 1 --sizes -2",
        "--sizes 1 -2",
        "--sizes 1,-2",
        "sizes=1,-2",
        "--sizes [1,-2]",
        "sizes.1=-2 sizes.0=1",
        "--sizes [ 1 -2 ]",
    ];
    assert_all(&named(), json!({"sizes": [1, -2]}), &lines);
    assert_eq!(args(&named(), "--labels a b depth=1"), json!({"labels": ["a", "b"], "depth": 1}));
    assert_eq!(
        args(&positional(json!(["title"])), "--labels a b"),
        json!({"labels": ["a"], "title": "b"})
    );
    assert_refused(&named(), "--labels", "needs a value");
    assert_refused(&named(), "--sizes 1,x", "sizes.1: must be an integer");
}

#[test]
fn objects_nest_by_dots_json_or_brackets() {
    let lines = [
        "--owner.name 007 --owner.roles a,b",
        "owner.name=007 owner.roles.0=a owner.roles.1=b",
        r#"--owner '{"name": "007"}' --owner.roles a b"#,
        "--owner [ --name 007 --roles [ a b ] ]",
        "--owner [ name=007 --roles a b ]",
    ];
    assert_all(&named(), json!({"owner": {"name": "007", "roles": ["a", "b"]}}), &lines);
    let lines = [
        "--lines [ [ --sku a ] [ --qty 2 --sku b ] ]",
        "--lines [ --sku a ] --lines [ sku=b qty=2 ]",
        "lines.0.sku=a lines.1.sku=b lines.1.qty=2",
    ];
    assert_all(
        &named(),
        json!({"lines": [{"sku": "a", "qty": 1}, {"sku": "b", "qty": 2}]}),
        &lines,
    );
    assert_eq!(
        args(&named(), "--env.API_KEY 1 env.a.b=2"),
        json!({"env": {"API_KEY": "1", "a.b": "2"}})
    );
    assert_eq!(
        args(&named(), "--owner [ ] --labels [ ] --title ["),
        json!({"owner": {}, "labels": [], "title": "["})
    );
}

#[test]
fn faults_in_nested_values_name_their_place() {
    assert_refused(&named(), "--owner.nmae x", "did you mean --owner.name?");
    assert_refused(
        &named(),
        "--lines [ [ --sku a ] [ --skew b ] ]",
        "lines.1: unknown option --skew",
    );
    assert_refused(&named(), "--lines [ [ --sku a ]", "lines: has a `[` without its `]`");
    assert_refused(&named(), "lines.0.qty=2", "lines.0.sku: is required");
    assert_refused(&named(), "--owner {name}", "owner: is not valid JSON");
    assert_refused(&named(), &format!("--extra {} ]", "[ ".repeat(500)), "128");
}

#[test]
fn a_word_is_an_assignment_only_by_a_declared_name() {
    let app = positional(json!(["memo"]));
    for word in
        ["https://example.com/?a=b", "title://x", "other=1", "title.txt:12", "{\"x\":1}", "-5"]
    {
        assert_eq!(args(&app, &format!("'{word}'")), json!({"memo": word}));
    }
    assert_refused(&named(), "titel=x", "unknown name `titel`; did you mean title?");
}

#[test]
fn an_open_object_takes_any_name() {
    let app = flat(json!({"type": "object"}));
    assert_eq!(
        args(&app, "a=1 --b.c 007 --on --no-off --d x=y"),
        json!({"a": 1, "b": {"c": "007"}, "on": true, "off": false, "d": "x=y"})
    );
    assert_refused(&app, "https://example.com", "unexpected argument");
}

#[test]
fn positionals_are_optional_variadic_or_named() {
    let app = positional(json!(["title", "memo", "labels"]));
    assert_eq!(args(&app, "a"), json!({"title": "a"}));
    assert_eq!(
        args(&app, "a b c,d -q http://e"),
        json!({"title": "a", "memo": "b", "labels": ["c,d", "http://e"], "quiet": true})
    );
    assert_all(
        &app,
        json!({"title": "a", "memo": "b"}),
        &["b --title a", "--memo b a", "memo=b title=a"],
    );
    assert_eq!(
        args(&app, "-- --quiet depth=1 -- -"),
        json!({"title": "--quiet", "memo": "depth=1", "labels": ["--", "-"]})
    );
    assert_refused(&positional(json!(["title"])), "a b", r#"unexpected argument "b""#);
    assert_refused(&positional(json!(["title"])), "a --title b", r#"unexpected argument "a""#);
    assert_refused(&named(), "-- a", r#"unexpected argument "a""#);
}

#[test]
fn all_arguments_can_come_at_once_and_flags_override_them() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("args.yaml"), "owner: {name: a, roles: [x]}\ndepth: 1")
        .unwrap();
    let whole = r#"{"owner": {"name": "a", "roles": ["x"]}, "depth": 1}"#;
    let context = Context::new(folder.path()).with_stdin(whole);
    for source in
        [&format!("--args '{whole}'"), &format!("'{whole}'"), "--args @args.yaml", "-", "--args -"]
    {
        let got =
            invoke(&positional(json!(["title"])), &format!("owner.roles=y {source}"), &context)
                .unwrap()
                .args;
        assert_eq!(got, json!({"owner": {"name": "a", "roles": ["y"]}, "depth": 1}), "{source}");
    }
    assert_refused(&named(), r#"'{"titel": "a"}'"#, "did you mean title?");
    assert_refused(&named(), r#"'{"depth": "1"}'"#, "depth: must be an integer");
    assert_refused(&named(), "--args [1]", "must be an object");
    assert_refused(&named(), "--args @absent.json", "cannot read absent.json");
    assert_refused(&named(), "-", "stdin is empty");
}

#[test]
fn values_come_from_files_only_when_asked() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("owner.json"), "\u{feff}{\"name\": \"a\",}").unwrap();
    std::fs::write(folder.path().join("n.txt"), "5\n").unwrap();
    let context = Context::new(folder.path()).with_stdin("line\n");
    let line = "--owner @owner.json --owner.roles r --title @owner.json --from-file depth=n.txt --from-file memo=-";
    let want = json!({"owner": {"name": "a", "roles": ["r"]}, "title": "@owner.json", "depth": 5, "memo": "line\n"});
    assert_eq!(invoke(&named(), line, &context).unwrap().args, want);
    assert_refused(&named(), "- --from-file memo=-", "stdin is named twice");
    assert_refused(&named(), "--from-file memo", "NAME=PATH");
}

#[test]
fn all_faults_are_reported_together() {
    let app = flat(json!({"properties": properties(), "required": ["title"]}));
    let problem = invoke(&app, "--dpeth 1 --rate 10x --mode slow", &here()).unwrap_err();
    let want = r#"invalid arguments for `app`
  unknown option --dpeth; did you mean --depth?
  rate: must be a number, not "10x"
  title: is required (string)
  mode: must be "fast" or "safe", not "slow"
hint: run `app --help`"#;
    let sorted =
        |text: &str| text.lines().map(str::to_owned).collect::<std::collections::BTreeSet<_>>();
    assert_eq!(sorted(&problem), sorted(want));
}

#[test]
fn words_after_one_flag_are_never_dropped() {
    let variant = |tag, v| json!({"properties": {"k": {"const": tag}, "v": v}});
    let variants =
        [variant("s", json!({"type": "string"})), variant("l", json!({"type": "array"}))];
    let app = flat(json!({"properties": {"x": {"items": {"oneOf": variants}}}}));
    for line in ["--x.0.k s --x.0.v a b", "--x.0.v a b --x.0.k s", "--x [ [ --k s --v a b ] ]"] {
        assert_refused(&app, line, "x.0.v: must be a string, not an array");
    }
    assert_eq!(args(&app, "--x.0.k s --x.0.v a --x.0.v b")["x"][0]["v"], "b");
    assert_eq!(
        args(&app, "--x.0.k l --x.0.v a b,c --x.0.v d")["x"][0]["v"],
        json!(["a", "b", "c", "d"])
    );
}

#[test]
fn a_dashed_word_after_an_optional_value_gets_the_form_that_works() {
    let open = flat(json!({"type": "object"}));
    assert_refused(&open, "--b -x", "write --b=-x");
    assert_refused(&open, "--token -x", "write --token=-…");
    assert_eq!(args(&open, "--b=-x --c --d"), json!({"b": "-x", "c": true, "d": true}));
}

#[test]
fn brackets_beyond_the_limit_are_one_fault() {
    let app = flat(json!({"properties": {"c": {"$ref": "#"}}}));
    let problem = app.parse(crate::words(&"--c [ ".repeat(200)), &here()).action.unwrap_err();
    assert_eq!(problem.why.unwrap(), "brackets nest deeper than the limit of 128 levels");
}

#[test]
fn plain_text_is_no_list() {
    let problem = invoke(&named(), "--from-file labels=-", &here().with_stdin("a,b\nc\n"));
    assert!(problem.unwrap_err().contains("labels: stdin must hold JSON or YAML (string[])"));
}
