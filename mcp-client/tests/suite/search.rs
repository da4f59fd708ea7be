//! Ranking, globs and the size of hits, over made-up catalogs.

use serde_json::{Value, json};
use tooljig_mcp_client::{
    ServerEntry, Tool,
    search::{self, Hit, Index, Source},
};

fn source(server: &str, tools: impl IntoIterator<Item = Value>) -> Source {
    let tools: Vec<_> = tools.into_iter().filter_map(Tool::from_json).collect();
    Source::new(server, Index::new(&tools))
}

fn described(server: &str, tools: &[(&str, &str)]) -> Source {
    source(server, tools.iter().map(|(name, text)| json!({"name": name, "description": text})))
}

fn catalog() -> Vec<Source> {
    let methods = json!({"action": {"enum": ["snooze", "escalate"]}, "who": {"properties": {"pager": {"type": "string"}}}});
    vec![
        described(
            "disk",
            &[
                ("createDirectory", "Creates a directory."),
                ("deleteDirectory", "Deletes a directory and all that is in it."),
                ("listDirectory", "Lists the entries of a directory."),
                ("getFileURLs", "Gives addresses."),
                ("get_settings", "Gives the configuration."),
            ],
        ),
        described(
            "forge",
            &[
                ("create_pull_request", "Proposes a change."),
                ("list_pull_requests", "Lists proposed changes."),
                ("create_issue", "Creates an issue in a repository."),
                ("create_issue_comment", "Creates a comment on an issue in a repository."),
                ("keyvault_open", "Unseals it."),
                ("run_book", "Follows the steps."),
            ],
        ),
        described("tracker", &[("create_issue", "Creates an issue in a project.")]),
        described(
            "monde",
            &[("t1", "Prévisions météo"), ("t2", "查询城市天气"), ("t3", "查询天文台的气压")],
        ),
        source("oncall", [json!({"name": "manage", "inputSchema": {"properties": methods}})]),
    ]
}

fn names(query: &str, sources: &[Source]) -> Vec<String> {
    let hits = search::find(query, sources, 100);
    hits.iter().map(|hit| format!("{}/{}", hit.server, hit.name)).collect()
}

#[track_caller]
fn assert_first(cases: &[(&str, &str)]) {
    let catalog = catalog();
    for (query, expected) in cases {
        assert_eq!(names(query, &catalog).first().map(String::as_str), Some(*expected), "{query}");
    }
}

#[test]
fn words_are_found_in_any_form_and_any_part() {
    assert_first(&[
        ("deleting directories", "disk/deleteDirectory"),
        ("url", "disk/getFileURLs"),
        ("key vault", "forge/keyvault_open"),
        ("runbook", "forge/run_book"),
        ("tracker issue", "tracker/create_issue"),
        ("escalate", "oncall/manage"),
        ("pager", "oncall/manage"),
        ("METEO", "monde/t1"),
        ("天气", "monde/t2"),
    ]);
}

#[test]
fn other_words_and_slips_find_the_tool() {
    assert_first(&[
        ("make a folder", "disk/createDirectory"),
        ("get rid of a folder", "disk/deleteDirectory"),
        ("what is in this folder?", "disk/listDirectory"),
        ("start a new PR", "forge/create_pull_request"),
        ("show my PRs", "forge/list_pull_requests"),
        ("preferences", "disk/get_settings"),
        ("delte direcotry", "disk/deleteDirectory"),
        ("ocmment", "forge/create_issue_comment"),
        ("escal", "oncall/manage"),
    ]);
}

#[test]
fn a_name_that_the_query_covers_comes_first() {
    assert_first(&[
        ("create an issue in a repository", "forge/create_issue"),
        ("create-issue-comment", "forge/create_issue_comment"),
        ("tracker/create_issue", "tracker/create_issue"),
    ]);
}

#[test]
fn what_has_nothing_to_do_with_a_query_is_not_found() {
    for query in ["", "  ", "…", "xylophone", "the xylophone of a", "nothing*"] {
        assert_eq!(names(query, &catalog()), [""; 0], "{query}");
    }
    assert_eq!(names("anything", &[]), [""; 0]);
}

#[test]
fn one_word_with_a_wildcard_is_a_glob() {
    let catalog = catalog();
    assert_eq!(names("*_issue", &catalog), ["forge/create_issue", "tracker/create_issue"]);
    assert_eq!(names("disk/GET*", &catalog), ["disk/getFileURLs", "disk/get_settings"]);
    assert_eq!(names("t?", &catalog), ["monde/t1", "monde/t2", "monde/t3"]);
    assert_eq!(search::find("*", &catalog, 2).len(), 2);
}

#[test]
fn an_entry_hides_tools_and_describes_the_rest() {
    let mut entry = ServerEntry::default();
    (entry.disabled_tools, entry.description) = (vec!["delete*".into()], Some("The NAS".into()));
    let disk = [catalog().remove(0).configured_by(&entry)];
    assert_eq!(disk[0].hidden(), 1);
    for query in ["deleteDirectory", "delete a directory", "*", "nas"] {
        assert!(!names(query, &disk).contains(&"disk/deleteDirectory".to_owned()), "{query}");
    }
    assert_eq!(names("nas", &disk).len(), 4);
}

fn hit(tool: Value) -> Hit {
    search::find("*", &[source("server", [tool])], 1).remove(0)
}

#[test]
fn a_usage_has_the_required_parameters_first() {
    let properties = json!({
        "due": {"type": ["integer", "null"]},
        "title": {"type": "string"},
        "tags": {"type": "array", "items": {"type": "string"}},
        "state": {"$ref": "#/$defs/state"},
    "kind": {"const": "note"},
    "day": {"enum": ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]},
    });
    let schema = json!({"properties": properties, "required": ["title"], "$defs": {"state": {"enum": ["open", "shut"]}}});
    let hit =
        hit(json!({"name": "add", "description": "Adds one.\nAt length.", "inputSchema": schema}));
    assert_eq!(
        hit.usage,
        "add(title, due?: integer, tags?: string[], state?: open|shut, kind?=note, day?: monday|tuesday|wednesday|thursday|…)"
    );
    assert_eq!(hit.description, "Adds one.");
}

#[test]
fn five_hits_fit_in_1600_bytes_whatever_the_tools() {
    for (text, count, name) in
        [("word ", 300, 4), ("語", 12, 64), ("\"\u{1}", 40, 128), ("x", 1, 200)]
    {
        let fields: Vec<_> =
            (0..count).map(|n| format!("{}{n}", text.repeat(count % 7 + 1))).collect();
        let properties: Value =
            fields.iter().map(|field| (field.clone(), json!({"enum": [text, "b"]}))).collect();
        for required in [0, 1, count] {
            let schema = json!({"properties": properties, "required": fields[..required]});
            let name = "n".repeat(name);
            let hit = hit(
                json!({"name": name, "description": text.repeat(5_000), "inputSchema": schema}),
            );
            assert!(json!(vec![&hit; 5]).to_string().len() < 1_600, "{hit:?}");
            assert!(
                hit.name == name && hit.usage.ends_with(')') && hit.description.ends_with('…'),
                "{hit:?}"
            );
        }
    }
}

#[test]
fn broken_and_endless_schemas_are_read() {
    let schemas = [
        json!({"properties": {"next": {"$ref": "#"}, "more": {"type": "array", "items": {"$ref": "#"}}}}),
        json!({"properties": 7, "required": "all"}),
        json!({"properties": {"lost": {"$ref": "#/nowhere"}, "": true}}),
        json!("no object"),
    ];
    for schema in schemas {
        let tools = [json!({"name": "odd\none", "inputSchema": schema}), json!({"name": ""})];
        assert_eq!(names("odd", &[source("s", tools)]), ["s/odd\none"]);
    }
}
