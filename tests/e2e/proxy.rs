//! `proxy`, between clients and servers of both eras.

use std::panic::AssertUnwindSafe;

use serde_json::{Value, json};
use tooljig_tests::{
    Sandbox,
    talk::{NEW, OLD, Talk, text_of},
};

use crate::{FIXTURE, TOOLJIG, await_seen, sandbox, seen, with_fixture};

pub(crate) const FULL_SERVER: &str = env!("CARGO_BIN_EXE_conformance-server");

pub(crate) fn able() -> Value {
    json!({"elicitation": {}, "sampling": {}, "roots": {}})
}

fn talk(sandbox: &Sandbox, client: &str, capabilities: Value) -> Talk {
    Talk::open(sandbox.command("proxy f"), client, capabilities)
}

/// Runs `check` with each era of client on each era of a server that has these `settings`.
fn in_all_eras(settings: Value, capabilities: Value, check: impl Fn(&mut Talk, &str)) {
    for (client, server) in [(OLD, OLD), (OLD, NEW), (NEW, OLD), (NEW, NEW)] {
        let (sandbox, mut entry) = (sandbox(), settings.clone());
        (entry["command"], entry["args"]) = (json!(FULL_SERVER), json!([server]));
        sandbox.configure(json!({"f": entry}));
        let outcome = std::panic::catch_unwind(AssertUnwindSafe(|| {
            let mut talk = talk(&sandbox, client, capabilities.clone());
            check(&mut talk, client);
            assert_eq!(talk.hang_up(), Some(0));
        }));
        assert!(outcome.is_ok(), "a client of {client} on a server of {server}");
    }
}

#[test]
fn requests_results_and_errors_pass_unchanged() {
    in_all_eras(json!({}), json!({}), |talk, era| {
        let identity = talk.about.get("serverInfo");
        let identity =
            identity.unwrap_or(&talk.about["_meta"]["io.modelcontextprotocol/serverInfo"]);
        assert_eq!(identity["name"], "conformance-server");
        assert_eq!(talk.about["capabilities"]["resources"], json!({"subscribe": true}));

        let arguments = json!({"n": u64::MAX, "text": "5", "none": null});
        let call = json!({"name": "mirror", "arguments": arguments, "x-own": 1, "_meta": {"traceparent": "t"}});
        let result = talk.result("tools/call", call);
        let seen = &result["structuredContent"];
        assert_eq!((&seen["arguments"], &seen["x-own"]), (&arguments, &json!(1)));
        assert_eq!(
            (&seen["_meta"]["traceparent"], &result["x-unknown"]),
            (&json!("t"), &json!(u64::MAX))
        );
        assert_eq!(result.get("resultType").is_some(), era == NEW);
        assert_eq!(talk.result("prompts/list", json!({})).get("ttlMs").is_some(), era == NEW);

        let wanted = json!({"ref": {"type": "ref/prompt", "name": "p"}, "argument": {"name": "a", "value": "par"}});
        assert_eq!(talk.result("completion/complete", wanted)["completion"]["values"][0], "paris");
        let error = talk.ask("tools/call", json!({"name": "test_sampling"}))["error"].take();
        let needed = json!({"requiredCapabilities": {"sampling": {}}});
        assert_eq!((&error["code"], &error["data"]), (&json!(-32021), &needed));
        assert_eq!(talk.ask("x/unknown", json!({}))["error"]["message"], "no such method");
    });
}

#[test]
fn questions_reach_the_client_in_its_own_way() {
    in_all_eras(json!({}), able(), |talk, _| {
        let said = text_of(&talk.call("test_input_required_result_multiple_inputs", json!({})));
        assert!(["Ada", "Paris", "of/the/client"].iter().all(|part| said.contains(part)), "{said}");
        assert_eq!(talk.heard.len(), 3);
        talk.heard.clear();
        talk.call("test_input_required_result_multi_round", json!({}));
        assert_eq!(talk.take("elicitation/create").len(), 2);
    });
}

#[test]
fn calls_of_one_old_client_may_ask_at_the_same_time() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FULL_SERVER, "args": [OLD]}}));
    let mut talk = talk(&sandbox, OLD, able());
    for name in ["test_elicitation", "test_sampling", "test_elicitation"] {
        talk.send("tools/call", json!({"name": name}));
    }
    for _ in 0..3 {
        let response = talk.response();
        let expected = if response["id"] == 3 { "Paris" } else { "Ada" };
        assert!(text_of(&response["result"]).contains(expected), "{response}");
    }
}

#[test]
fn a_state_is_good_for_one_round_of_its_own_request() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FULL_SERVER, "args": [OLD]}}));
    let mut talk = talk(&sandbox, NEW, able());
    let mut round = |name: &str, state: &Value, answers: Value| {
        let mut params = json!({"name": name, "inputResponses": answers});
        state.as_str().into_iter().for_each(|state| params["requestState"] = json!(state));
        talk.send("tools/call", params);
        talk.response()
    };
    let first = round("test_elicitation", &Value::Null, json!({}))["result"]["requestState"].take();
    assert_eq!(round("test_sampling", &first, json!({}))["error"]["code"], -32602);
    let again = round("test_elicitation", &first, json!({"wrong": {}}))["result"].take();
    assert!(again["inputRequests"]["q1"].is_object(), "{again}");
    let answers = json!({"q1": {"action": "decline"}});
    let done = round("test_elicitation", &again["requestState"], answers.clone());
    assert!(text_of(&done["result"]).contains("decline"));
    assert_eq!(round("test_elicitation", &again["requestState"], answers)["error"]["code"], -32602);
}

#[test]
fn progress_and_logs_come_as_the_client_asked() {
    in_all_eras(json!({}), json!({}), |talk, era| {
        talk.call("test_tool_with_progress", json!({}));
        assert_eq!(talk.heard, [] as [Value; 0]);
        let meta = json!({"progressToken": "mine"});
        talk.result("tools/call", json!({"name": "test_tool_with_progress", "_meta": meta}));
        let progress = talk.take("notifications/progress");
        assert!(progress.len() == 3 && progress[2]["progressToken"] == "mine", "{progress:?}");

        let mut logs_at = |level: Option<&str>| {
            let mut call = json!({"name": "test_tool_with_logging"});
            match level {
                Some(level) if era == OLD => {
                    drop(talk.result("logging/setLevel", json!({"level": level})))
                }
                Some(level) => call["_meta"]["io.modelcontextprotocol/logLevel"] = json!(level),
                None => {}
            }
            talk.result("tools/call", call);
            talk.take("notifications/message").len()
        };
        let counts = [None, Some("error"), Some("debug"), Some("error")].map(&mut logs_at);
        assert_eq!(counts, [if era == OLD { 3 } else { 0 }, 0, 3, 0]);
    });
}

#[test]
fn changes_reach_those_who_subscribed() {
    in_all_eras(json!({}), json!({}), |talk, era| {
        let uri = "test://watched-resource";
        if era == OLD {
            talk.result("resources/subscribe", json!({"uri": uri}));
        } else {
            let wanted = json!({"toolsListChanged": true, "resourceSubscriptions": [uri]});
            let id = talk.send("subscriptions/listen", json!({"notifications": wanted}));
            let accepted = talk.await_heard("notifications/subscriptions/acknowledged").remove(0);
            let meta = json!({"io.modelcontextprotocol/subscriptionId": id});
            assert_eq!(accepted, json!({"notifications": wanted, "_meta": meta}));
        }
        for tool in ["test_trigger_prompt_change", "test_trigger_tool_change", "touch"] {
            talk.call(tool, json!({}));
        }
        assert_eq!(talk.await_heard("notifications/resources/updated")[0]["uri"], uri);
        assert_eq!(talk.await_heard("notifications/tools/list_changed").len(), 1);
        assert_eq!(talk.take("notifications/prompts/list_changed").len(), usize::from(era == OLD));
    });
}

#[test]
fn the_entrys_filters_and_roots_hold() {
    let settings = json!({"disabledTools": ["mirr*"], "roots": ["/of/the/entry"]});
    in_all_eras(settings, able(), |talk, _| {
        let names = talk.tool_names();
        assert!(names.contains(&"touch".to_owned()) && !names.contains(&"mirror".to_owned()));
        assert_eq!(talk.ask("tools/call", json!({"name": "mirror"}))["error"]["code"], -32602);
        let said = text_of(&talk.call("test_input_required_result_multiple_inputs", json!({})));
        assert!(said.contains("of/the/entry") && !said.contains("of/the/client"), "{said}");
    });
}

#[test]
fn a_new_servers_task_is_passed_on_or_waited_for() {
    let sandbox = with_fixture(&["modern"]);
    assert!(text_of(&talk(&sandbox, OLD, able()).call("task", json!({}))).contains("Ada"));
    let mut talk =
        talk(&sandbox, NEW, json!({"extensions": {"io.modelcontextprotocol/tasks": {}}}));
    assert_eq!(talk.call("task", json!({}))["taskId"], "t1");
    talk.result("tasks/cancel", json!({"taskId": "t1"}));
    assert_eq!(seen(&sandbox, "tasks/cancel"), 1);
}

#[test]
fn a_cancelled_call_is_cancelled_and_a_crash_is_outlived() {
    let sandbox = with_fixture(&[]);
    let mut talk = talk(&sandbox, OLD, json!({}));
    let id = talk.send("tools/call", json!({"name": "wait", "arguments": {"ticks": 600}}));
    await_seen(&sandbox, "wait", 1);
    talk.notify("cancelled", json!({"requestId": id}));
    await_seen(&sandbox, "notifications/cancelled", 1);

    let error = talk.ask("tools/call", json!({"name": "crash"}))["error"].take();
    assert!(error["message"].as_str().unwrap().contains("outcome is unknown"), "{error}");
    assert_eq!(text_of(&talk.call("count", json!({}))), "1");
    assert_eq!(seen(&sandbox, "crash"), 1);
}

#[test]
fn credentials_do_not_reach_the_client() {
    let sandbox = sandbox();
    let env = json!({"API_KEY": "sk-0123456789abcdef", "DB_PASSWORD": "postgres"});
    sandbox.configure(json!({"f": {"command": FIXTURE, "env": env}}));
    let mut talk = talk(&sandbox, OLD, json!({}));
    let said = text_of(&talk.call("surroundings", json!({})));
    assert!(said.contains(r#""API_KEY":"***""#), "{said}");
    let mut give = |is_error: bool| {
        let result =
            json!({"content": [{"type": "text", "text": "postgres"}], "isError": is_error});
        text_of(&talk.call("give", json!({"result": result})))
    };
    assert_eq!([give(false), give(true)], ["postgres", "***"]);

    sandbox.configure(json!({"f": {"command": FIXTURE, "args": ["broken"], "env": env}}));
    let list = json!({"jsonrpc": "2.0", "id": 1, "method": "tools/list"});
    let error = sandbox.pipe(&format!("{list}\n"), "proxy f").json()["error"].to_string();
    assert!(error.contains("bad key ***") && !error.contains("sk-"), "{error}");
}

#[test]
fn a_client_that_leaves_during_a_question_ends_the_proxy() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": FULL_SERVER, "args": [OLD]}}));
    let mut talk = talk(&sandbox, OLD, able());
    talk.send("tools/call", json!({"name": "test_elicitation"}));
    assert_eq!(talk.hang_up(), Some(0));
}

#[test]
fn a_proxy_of_itself_is_refused() {
    let sandbox = sandbox();
    sandbox.configure(json!({"f": {"command": TOOLJIG, "args": ["proxy", "f"]}}));
    sandbox.run("tools f").fails(2, &["proxy of itself"]);
}
