//! The tools. Each takes the `params` of its call.

use std::{thread, time::Duration};

use serde_json::{Value, json};

use crate::{
    Answer, LOG_LEVEL, announce,
    content::{WATCHED, audio, embedded, image, text},
    fault, notify,
    questions::{self, for_field, for_roots, for_sample},
};

type Tool = fn(&Value) -> Answer;

const TOOLS: &[(&str, Tool)] = &[
    ("test_simple_text", |_| Ok(said("Some text."))),
    ("test_image_content", |_| Ok(json!({"content": [image()]}))),
    ("test_audio_content", |_| Ok(json!({"content": [audio()]}))),
    ("test_embedded_resource", |_| Ok(json!({"content": [embedded("test://embedded")]}))),
    ("test_multiple_content_types", |_| {
        Ok(json!({"content": [text("Three kinds."), image(), embedded("test://mixed")]}))
    }),
    ("test_error_handling", |_| Ok(json!({"isError": true, "content": [text("It failed.")]}))),
    ("test_tool_with_progress", report_progress),
    ("test_tool_with_logging", log),
    ("test_logging_tool", log),
    ("test_trigger_tool_change", |_| change("tools")),
    ("test_trigger_prompt_change", |_| change("prompts")),
    ("test_sampling", sample),
    ("test_missing_capability", sample),
    ("test_elicitation", ask_name),
    ("test_streaming_elicitation", ask_name),
    ("test_elicitation_sep1034_defaults", |call| {
        ask(call, json!({"form": questions::with_defaults()}), None)
    }),
    ("test_elicitation_sep1330_enums", |call| {
        ask(call, json!({"form": questions::with_choices()}), None)
    }),
    ("test_input_required_result_elicitation", ask_name),
    ("test_input_required_result_sampling", sample),
    ("test_input_required_result_list_roots", |call| {
        ask(call, json!({"client_roots": for_roots()}), None)
    }),
    ("test_input_required_result_request_state", confirm),
    ("test_input_required_result_tampered_state", confirm),
    ("test_input_required_result_multiple_inputs", |call| ask(call, one_of_each(), Some("all"))),
    ("test_input_required_result_multi_round", ask_twice),
    ("test_input_required_result_capabilities", |call| {
        let mut asked = one_of_each();
        asked.as_object_mut().unwrap().retain(|_, question| questions::can_answer(call, question));
        ask(call, asked, None)
    }),
    // These are for tooljig's own tests.
    ("touch", |_| {
        let is_watching = |filter: &Value| {
            filter["resourceSubscriptions"]
                .as_array()
                .is_some_and(|uris| uris.contains(&json!(WATCHED)))
        };
        announce("resources/updated", &json!({"uri": WATCHED}), is_watching);
        Ok(said("Touched."))
    }),
    ("mirror", |call| Ok(json!({"content": [], "structuredContent": call, "x-unknown": u64::MAX}))),
];

pub(crate) fn list() -> Value {
    let listed = TOOLS.iter().map(|(name, _)| {
        let mut tool =
            json!({"name": name, "description": "A tool.", "inputSchema": {"type": "object"}});
        if *name == "mirror" {
            tool["inputSchema"]["properties"]["region"] =
                json!({"type": "string", "x-mcp-header": "Region"});
            tool["annotations"]["readOnlyHint"] = json!(true);
        }
        tool
    });
    json!({"tools": Value::from_iter(listed)})
}

pub(crate) fn call(params: &Value) -> Answer {
    match TOOLS.iter().find(|(name, _)| params["name"] == *name) {
        Some((_, tool)) => tool(params),
        None => fault(-32602, "no such tool", Value::Null),
    }
}

fn said(words: impl Into<String>) -> Value {
    json!({"content": [text(words)]})
}

fn in_three_steps(step: impl Fn(u32)) -> Answer {
    for percent in [0, 50, 100] {
        step(percent);
        thread::sleep(Duration::from_millis(20));
    }
    Ok(said("Done."))
}

fn report_progress(call: &Value) -> Answer {
    in_three_steps(|percent| {
        if let Some(token) = call["_meta"].get("progressToken") {
            notify("progress", json!({"progressToken": token, "progress": percent, "total": 100}));
        }
    })
}

/// Before 2026 a server may log without being asked to.
fn log(call: &Value) -> Answer {
    let level = call["_meta"][LOG_LEVEL].as_str();
    in_three_steps(|percent| {
        if level.map_or(!crate::is_modern(), |level| matches!(level, "debug" | "info")) {
            notify("message", json!({"level": "info", "data": format!("{percent}% done")}));
        }
    })
}

fn change(list: &str) -> Answer {
    let key = format!("{list}ListChanged");
    announce(&format!("{list}/list_changed"), &json!({}), |filter| filter[&key] == true);
    Ok(said("Changed."))
}

fn ask(call: &Value, asked: Value, state: Option<&str>) -> Answer {
    let verdict = if state.is_some() { "state-ok " } else { "" };
    questions::ask(call, asked, state, |answers| said(format!("{verdict}{answers}")))
}

fn sample(call: &Value) -> Answer {
    ask(call, json!({"capital_question": for_sample()}), None)
}

fn ask_name(call: &Value) -> Answer {
    ask(call, json!({"user_name": for_field("name", "string")}), None)
}

fn confirm(call: &Value) -> Answer {
    ask(call, json!({"confirm": for_field("ok", "boolean")}), Some("confirming"))
}

fn one_of_each() -> Value {
    json!({"user_name": for_field("name", "string"), "greeting": for_sample(), "client_roots": for_roots()})
}

fn ask_twice(call: &Value) -> Answer {
    match call["requestState"].is_null() {
        true => ask(call, json!({"step1": for_field("name", "string")}), Some("first")),
        false => ask(call, json!({"step2": for_field("color", "string")}), Some("second")),
    }
}
