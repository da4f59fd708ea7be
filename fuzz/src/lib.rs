//! What each fuzz target does with its bytes, and what must hold whatever they are.
//!
//! The tests run the files in `seeds` through these too, so a find that is put there stays fixed.
#![allow(clippy::unwrap_used, clippy::panic, reason = "a panic is how a target reports a find")]

use pollster::block_on;
use serde_json::{Value, json};
use tooljig_ai_providers::fuzzing::{Dialect, Form, read_answer};
use tooljig_argparse::{Action, App, Command, Context};
use tooljig_registry_store::{NewKind, Query, Search, Store};
use tooljig_schema_core::{Code, Input, Problem, Schema, document};

/// A line with a schema, then a word a line. What is accepted is valid.
pub fn argv(data: &[u8]) {
    let Some((schemas, rest)) = schemas_and_rest(data) else { return };
    // A word may name a file, which without slashes is in a folder that does not exist.
    let words: Vec<_> = rest.lines().map(|word| word.replace('/', "_")).collect();
    let context = Context::new("no-such-folder").with_stdin(r#"{"name": "piped"}"#);
    for schema in schemas {
        let app = App::new("fuzz").command(Command::new("", "", schema.clone()));
        if let Ok(Action::Run(invocation)) = app.parse(&words, &context).action {
            assert_eq!(schema.validate(&invocation.args), Ok(()));
        }
        if let Some((partial, before)) = words.split_last() {
            block_on(app.complete(before, partial, &context));
        }
        app.help("", &context);
    }
}

/// A line with a schema, then a JSON or YAML document. What is accepted is valid, and is not
/// converted again.
pub fn coercion(data: &[u8]) {
    let Some((schemas, rest)) = schemas_and_rest(data) else { return };
    let inputs: Vec<_> = document::parse(rest).into_iter().chain([Input::word(rest)]).collect();
    for schema in schemas {
        assert_eq!(schema.portable().schema()["type"], "object");
        for value in inputs.iter().flat_map(|input| schema.accept(input.clone())) {
            assert_eq!(schema.validate(&value), Ok(()));
            assert_eq!(schema.coerce(Input::exact(value.clone())).0, value);
        }
    }
}

/// The first line as a server's schema and, if it is sound, as a local one.
fn schemas_and_rest(data: &[u8]) -> Option<(Vec<Schema>, &str)> {
    let (first, rest) = str::from_utf8(data).ok()?.split_once('\n')?;
    let schema: Value = first.parse().ok()?;
    Some((Schema::new(schema.clone()).into_iter().chain([Schema::remote(schema)]).collect(), rest))
}

/// A `--where`, which is also tried as a sort and a search. None of them reaches SQLite as code.
pub fn filter(data: &[u8]) {
    thread_local!(static STORE: Store<'static> = sample_store());
    let Ok(text) = str::from_utf8(data) else { return };
    STORE.with(|store| {
        let events = || Query::kind("event");
        let filtered = text.parse().and_then(|filter| store.list(&events().filter(filter)));
        for error in [filtered.err(), store.list(&events().sort(text)).err()].into_iter().flatten()
        {
            let problem = Problem::from(error);
            assert!(problem.code != Code::Storage && problem.code != Code::Internal, "{problem}");
        }
        store.search(&Search::new(text)).unwrap();
    });
}

/// What an MCP server or a model provider sends. Where it is cut into chunks makes no difference.
pub fn events(data: &[u8]) {
    let pieces: Vec<_> = data.chunks(1 + data.len() % 7).collect();
    for read in [tooljig_mcp_client::fuzzing::stdio, tooljig_mcp_client::fuzzing::event_stream] {
        assert_eq!(read(&[data]), read(&pieces));
    }
    for dialect in [Dialect::OpenAi, Dialect::Anthropic, Dialect::Gemini] {
        // A call without an id gets a random one, so only the text can be compared.
        let text =
            |chunks: &[&[u8]]| Some(read_answer(dialect, Form::Stream, chunks).ok()?.content);
        assert_eq!(text(&[data]), text(&pieces));
        let _ = read_answer(dialect, Form::Whole, &[data]);
    }
}

/// Lines on the daemon's socket, in either direction. A line is acted on at most once.
pub fn daemon(data: &[u8]) {
    let lines = data.iter().filter(|byte| **byte == b'\n').count();
    assert!(tooljig_daemon::fuzzing::daemon_requests(data) <= lines);
    assert!(tooljig_daemon::fuzzing::daemon_replies(data) <= lines);
}

fn sample_store() -> Store<'static> {
    let schema = json!({"properties": {
        "title": {"type": "string"}, "priority": {"type": "integer"}, "done": {"type": "boolean"},
        "tags": {"type": "array"}, "owner": {"additionalProperties": true}, "extra": {}
    }});
    let event = json!({
        "title": "Café 東京", "priority": 3, "done": true, "tags": ["a", 1],
        "owner": {"name": "Ada"}, "extra": [1.5, null]
    });
    let store = Store::in_memory().unwrap();
    store.add_kind(NewKind::new("event", schema).index("priority")).unwrap();
    store.create("event", event).unwrap();
    store
}
