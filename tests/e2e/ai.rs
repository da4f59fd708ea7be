//! The `ai` commands, against a provider on loopback.

#[path = "../../ai-providers/tests/suite/canned.rs"]
pub(crate) mod canned;

use std::{io::Read, process::Stdio};

use serde_json::{Value, json};
use tooljig_tests::{Outcome, Sandbox, deadline, eventually};

use self::canned::{AND_SILENCE, Canned, answer, stream, whole};
use crate::{FIXTURE, sandbox, seen};

const KEY: &str = "secret-key-123";

fn says(text: &str) -> String {
    stream([json!({"choices": [{"delta": {"content": text}, "finish_reason": "stop"}]})])
}

fn calls(calls: &[(&str, Value)]) -> String {
    let call = |(name, arguments): &(_, Value)| json!({"function": {"name": name, "arguments": arguments}});
    whole(
        json!({"choices": [{"message": {"tool_calls": Value::from_iter(calls.iter().map(call))}}]}),
    )
}

/// A sandbox whose usual provider, `mine`, gives these answers, and that has the fixture as `f`.
fn with_model(quirks: &[&str], answers: impl IntoIterator<Item = String>) -> (Sandbox, Canned) {
    let (sandbox, model) = (sandbox(), Canned::new(answers));
    let models = json!({"chat": "m", "embed": "e", "speak": "s", "image": "gpt-image-x"});
    let ai = json!({"provider": "mine", "providers": {"mine": {"baseUrl": model.url, "models": models}}});
    let config = json!({"ai": ai, "mcpServers": {"f": {"command": FIXTURE, "args": quirks}}});
    sandbox.write("state/config.json", config.to_string());
    (sandbox, model)
}

fn last_message(model: &Canned, request: usize) -> String {
    let body = &model.seen()[request].body;
    body["messages"].as_array().unwrap().last().unwrap()["content"].as_str().unwrap().to_owned()
}

#[test]
fn chat_takes_piped_input_and_prints_text_or_data() {
    let (sandbox, model) = with_model(&[], [says("Fine.")]);
    assert_eq!(sandbox.pipe("a diff\n", "ai chat Review this").ok(), "Fine.\n");
    assert_eq!(last_message(&model, 0), "a diff\n\nReview this");
    let mut answer = sandbox.json("--json ai chat 007");
    assert!(answer["usage"].take().is_object());
    assert_eq!(
        answer,
        json!({"content": "Fine.", "tool_calls": [], "finish_reason": "stop", "model": "m", "usage": null})
    );
    assert_eq!(sandbox.json("ai chat hi --raw --extra.top_p 0.5")[0]["request"]["top_p"], 0.5);
    sandbox.run("ai chat").fails(1, &["no prompt"]);
    sandbox.run("ai chat hi --cache").fails(1, &["leave out --cache"]);
    sandbox.run("ai chat hi --provider voyage").fails(1, &["does not offer chat"]);
}

#[test]
fn a_key_comes_from_its_variable_else_from_where_it_is_kept() {
    let refusal = answer(401, "", json!({"error": {"message": format!("{KEY} is wrong")}}));
    let (sandbox, model) = with_model(&[], [says("a"), says("b"), refusal]);
    let with = |variable| Outcome::of(sandbox.command("ai chat hi").env(variable, "other-key"));
    assert_eq!(sandbox.pipe(KEY, "ai key set mine").json()["kept_in"], "file");
    with("MINE_API_KEY").ok();
    with("OPENAI_API_KEY").ok();
    assert!(
        model.seen()[0].head.contains("Bearer other-key") && model.seen()[1].head.contains(KEY)
    );
    let refused = sandbox.run("ai chat hi").fails(4, &["*** is wrong", "ai key set mine"]);
    assert!(![refused.stderr, sandbox.run("ai providers").ok()].concat().contains(KEY));
    assert_eq!(sandbox.json("auth"), json!([]));
    sandbox.run("ai key remove mine").ok();
    sandbox.run("ai key remove mine").fails(1, &["no key is kept"]);
}

#[test]
fn a_project_redirects_nothing_until_it_is_trusted() {
    let ((sandbox, _own), other) = (with_model(&[], [says("own")]), Canned::new([says("other")]));
    let config = json!({"ai": {"providers": {"mine": {"baseUrl": other.url}}}});
    sandbox.write("project/.tooljig/config.json", config.to_string());
    let before = sandbox.run_in("project", "ai chat hi");
    assert!(before.stdout == "own\n" && before.stderr.contains("tooljig trust"), "{before:?}");
    assert!(sandbox.run_in("project", "--text trust").ok().contains(&other.url));
    assert_eq!(sandbox.run_in("project", "ai chat hi").ok(), "other\n");

    sandbox
        .write("bad.json", r#"{"mcpServers": {}, "ai": {"providers": {"mine": {"modles": {}}}}}"#);
    sandbox.run("--config bad.json ai chat hi").fails(1, &["bad.json", "models"]);
}

#[test]
fn the_proxy_variable_is_honoured() {
    let ((sandbox, model), proxy) =
        (with_model(&[], [says("direct")]), Canned::new([says("proxied")]));
    assert_eq!(
        Outcome::of(sandbox.command("ai chat hi").env("HTTP_PROXY", &proxy.url)).ok(),
        "proxied\n"
    );
    assert!(proxy.seen()[0].head.starts_with(&format!("POST {}/chat", model.url)));
}

#[test]
fn a_broken_stream_fails_and_an_interrupt_hangs_up() {
    let half = stream([json!({"choices": [{"delta": {"content": "half"}}]})]);
    let (sandbox, model) = with_model(&[], [half.clone(), half + AND_SILENCE]);
    sandbox.run("--json ai chat hi").fails(3, &["broke off"]);
    if cfg!(unix) {
        let mut chat = sandbox.command("ai chat hi").stderr(Stdio::null()).spawn().unwrap();
        let mut stdout = chat.stdout.take().unwrap();
        let (shown, _still_open) = deadline::within_limit(move || {
            let mut shown = [0; 4];
            stdout.read_exact(&mut shown).unwrap();
            (shown, stdout)
        });
        sandbox.signal("INT", chat.id());
        assert_eq!((&shown, deadline::exit_status(&mut chat).code()), (b"half", Some(130)));
        eventually(|| model.seen()[1].has_left.then_some(()).ok_or_else(String::new));
    }
}

#[test]
fn a_tool_that_may_write_runs_only_if_it_is_allowed() {
    let note = json!({"kind": "note", "data": {"title": "tabs"}});
    let step = calls(&[
        ("store_create", note),
        ("f__echo_args", json!({"n": "5"})),
        ("store_list", json!({})),
    ]);
    let (sandbox, model) = with_model(&[], [step.clone(), step, says("Done.")]);
    let chat = "--json ai chat hi --store --servers f --allow store_*";
    sandbox.run(chat).fails(1, &["--allow f/echo_args"]);
    assert_eq!(
        (seen(&sandbox, "echo_args"), &sandbox.json("store list")["items"]),
        (0, &json!([]))
    );

    let answer = sandbox.json(&format!("{chat} --allow f/echo*"));
    assert_eq!(
        (&answer["content"], &answer["tool_calls"][1]["result"]),
        (&json!("Done."), &json!(r#"{"n":5}"#))
    );
    assert!(last_message(&model, 2).contains("tabs"));
}

#[cfg(unix)]
#[test]
fn a_command_files_commands_are_tools_too() {
    let step = calls(&[("greet", json!({"who": "Ada"}))]);
    let (sandbox, model) = with_model(&[], [step.clone(), step, says("Done.")]);
    let greet = json!({"name": "greet", "properties": {"who": {}}, "run": ["echo", "Hi", "{who}"]});
    sandbox.write("own.json", greet.to_string());
    sandbox.run("ai chat hi --commands own.json").fails(1, &["--allow greet"]);
    sandbox.run("ai chat hi --commands own.json --allow greet").ok();
    assert_eq!(last_message(&model, 2).trim(), "Hi Ada");
}

#[test]
fn a_glob_fits_a_tool_by_its_own_name_and_not_by_its_servers() {
    let step = calls(&[("f__wipe_all", json!({}))]);
    let (sandbox, _model) =
        with_model(&["tools=tools.json"], [step.clone(), step.clone(), says("a"), step, says("b")]);
    sandbox.write("tools.json", json!([{"name": "wipe.all", "inputSchema": {}}]).to_string());
    sandbox.run("ai chat hi --servers f --allow f*").fails(1, &["--allow f/wipe.all"]);
    sandbox.run("ai chat hi --servers f,f --allow f/wipe.all").ok();
    sandbox.run("ai chat hi --servers f --allow f__wipe_*").ok();
    assert_eq!(seen(&sandbox, "wipe.all"), 2);
}

#[cfg(unix)]
#[test]
fn an_interrupted_step_leaves_its_calls_in_the_conversation() {
    let slow = ("f__wait", json!({"ticks": 600}));
    let (sandbox, _model) =
        with_model(&[], [calls(&[("f__count", json!({})), slow, ("f__count", json!({}))])]);
    let mut chat = sandbox.command("ai chat hi --servers f --allow * -c talk.json");
    let mut chat = chat.stderr(Stdio::null()).spawn().unwrap();
    eventually(|| (seen(&sandbox, "wait") == 1).then_some(()).ok_or_else(String::new));
    sandbox.signal("INT", chat.id());
    assert_eq!(deadline::exit_status(&mut chat).code(), Some(130));
    let talk: Value = serde_json::from_str(&sandbox.read("talk.json")).unwrap();
    assert_eq!(
        [&talk[2]["is_error"], &talk[3]["content"], &talk[4]["content"]],
        [
            &Value::Null,
            &json!("it was interrupted, and may have taken effect"),
            &json!("it was not run")
        ]
    );
}

#[test]
fn a_refusal_says_what_to_do_and_an_answer_that_lacks_something_says_so() {
    let error =
        |status, code| answer(status, "", json!({"error": {"message": "no", "code": code}}));
    let call = json!({"function": {"name": "f", "arguments": "{"}});
    let cut = json!({"choices": [{"delta": {"tool_calls": [call]}, "finish_reason": "length"}]});
    let refusals = [
        (error(429, "insufficient_quota"), "add credit"),
        (error(403, ""), "what the key may use"),
        (error(400, "context_length_exceeded"), "send less"),
        (stream([json!({"error": {"message": "Overloaded"}})]), "try again"),
    ];
    let answers = refusals.iter().map(|(answer, _)| answer.clone());
    let (sandbox, _model) = with_model(&[], answers.chain([stream([cut]), says("")]));
    for (_, hint) in refusals {
        sandbox.run("ai chat hi").fails(2, &[hint]);
    }
    assert!(sandbox.run("ai chat hi").stderr.contains("calls were not made: f"));
    let told = sandbox.run("ai chat hi --allow x --show-reasoning").stderr;
    assert!(["is empty", "no tools", "no reasoning"].iter().all(|it| told.contains(it)), "{told}");
}

#[test]
fn faulty_calls_are_told_to_the_model_until_the_steps_run_out() {
    let step = calls(&[
        ("nothing", json!({})),
        ("f__count", json!("{\"a")),
        ("f__echo_args", json!({"n": "x"})),
        ("f__count", json!({})),
    ]);
    let (sandbox, model) = with_model(&[], [step]);
    sandbox.run("ai chat hi --servers f --allow * --max-steps 2").fails(2, &["--max-steps"]);
    assert_eq!(
        (model.seen().len(), seen(&sandbox, "count"), seen(&sandbox, "echo_args")),
        (3, 2, 0)
    );
    let told = model.seen()[1].body["messages"].to_string();
    assert!(
        ["no tool `nothing`", "one JSON object", "must be an integer"]
            .iter()
            .all(|it| told.contains(it)),
        "{told}"
    );
    sandbox.run("ai chat hi --servers g").fails(1, &["`g`"]);
}

#[test]
fn many_tools_are_searched_and_each_keeps_its_own_need_for_consent() {
    let by_name =
        |tool: &str| calls(&[("call_tool", json!({"server": "f", "tool": tool, "arguments": {}}))]);
    let search = calls(&[("search_tools", json!({"query": "weather"}))]);
    let (sandbox, model) =
        with_model(&["tools=tools.json"], [search, by_name("forecast"), by_name("Tool-7")]);
    let mut tools =
        Vec::from_iter((0..50).map(|n| json!({"name": format!("tool_{n}"), "inputSchema": {}})));
    tools.push(json!({"name": "forecast", "description": "The weather", "inputSchema": {}, "annotations": {"readOnlyHint": true}}));
    sandbox.write("tools.json", json!(tools).to_string());
    sandbox.run("ai chat hi --servers f --allow call_tool").fails(1, &["--allow f/tool_7"]);
    assert_eq!(model.seen()[0].body["tools"].as_array().unwrap().len(), 3);
    assert!(last_message(&model, 1).contains("forecast"));
    assert_eq!((seen(&sandbox, "forecast"), seen(&sandbox, "tool_7")), (1, 0));
}

#[test]
fn a_conversation_goes_on_from_its_file_and_a_failed_turn_leaves_no_trace() {
    let (sandbox, model) = with_model(&[], [says("One."), answer(400, "", ""), says("Two.")]);
    sandbox.run("ai chat first -c talk.json -s Count.").ok();
    sandbox.run("ai chat lost -c talk.json").fails(2, &["400"]);
    sandbox.run("ai chat second -c talk.json").ok();
    let sent = model.seen()[2].body["messages"].take();
    let said = Value::from_iter(sent.as_array().unwrap().iter().map(|it| it["content"].clone()));
    assert_eq!(said, json!(["Count.", "first", "One.", "second"]));
    sandbox.write("notes.txt", "my notes");
    sandbox.run("ai chat hi -c notes.txt").fails(1, &["notes.txt"]);
    assert_eq!(sandbox.read("notes.txt"), "my notes");
}

#[test]
fn a_conversation_with_remarks_is_copied_before_it_is_rewritten() {
    let (sandbox, _model) = with_model(&[], [says("One."), says("Two.")]);
    let written = "# Mine\n- {role: user, content: hi, remark: short}\n";
    sandbox.write("talk.yaml", written);
    let warning = sandbox.run("ai chat again -c talk.yaml").stderr;
    assert_eq!(sandbox.read(warning.split(' ').find(|it| it.ends_with(".bak")).unwrap()), written);
    assert_eq!(sandbox.run("ai chat more -c talk.yaml").stderr, "");
    sandbox.write("talk.yaml", r#"[{"role": "user", "content": "a"}, {"role": "user"}]"#);
    sandbox.run("ai chat hi -c talk.yaml").fails(1, &["message 2: missing field `content`"]);
}

#[test]
fn speech_and_pictures_become_files_and_nothing_is_asked_for_that_cannot_be_kept() {
    let pictures = whole(json!({"data": [{"b64_json": "YQ=="}, {"b64_json": "Yg=="}]}));
    let (sandbox, model) = with_model(&[], [answer(200, "", "sound"), pictures]);
    sandbox.run("ai speak hi -o nowhere/a.mp3").fails(1, &["cannot write in"]);
    sandbox.run("ai image jig --seed-image lost.png").fails(1, &["lost.png"]);
    sandbox.run("ai image jig -o a.gif").fails(1, &["no .gif file"]);
    sandbox.run("ai image jig -o a.png --format jpeg").fails(1, &["end its name in .jpeg"]);
    sandbox.run("ai image jig --steps 4").fails(1, &["leave out --steps"]);
    assert_eq!(sandbox.pipe("Hello", "ai speak -o a.WAV").json()["content_length"], 5);
    assert!(sandbox.run("ai image jig --count 3 -o p.jpg").stderr.contains("only 2 of 3"));
    assert_eq!(["a.WAV", "p.jpg", "p-2.jpg"].map(|file| sandbox.read(file)), ["sound", "a", "b"]);
    let sent = model.seen();
    assert_eq!(
        (&sent[0].body["response_format"], &sent[1].body["output_format"]),
        (&json!("wav"), &json!("jpeg"))
    );
}

#[test]
fn markdown_is_plain_in_a_pipe_unless_a_format_is_named() {
    let sandbox = sandbox();
    sandbox.write("a.md", "\u{feff}**a** <b>\r\n");
    assert_eq!(sandbox.run("ai markdown a.md").ok(), "a <b>\n");
    assert_eq!(sandbox.run("ai markdown a.md --format ansi").ok(), "\x1b[1ma\x1b[0m <b>\n");
    assert_eq!(
        sandbox.pipe("*a* <b>", "ai markdown --format html").ok(),
        "<p><em>a</em> &lt;b&gt;</p>\n"
    );
}

#[test]
fn the_bus_serves_providers_that_have_a_key_and_keeps_their_files_in_its_folder() {
    let (sandbox, model) =
        with_model(&[], [says("Fine."), answer(200, "", "one"), answer(200, "", "two")]);
    sandbox.pipe(KEY, "ai key set mine").ok();
    let _bus = sandbox.listen("bus serve");
    sandbox.run("bus register me").ok();
    let ask = |to: &str, payload: Value| {
        sandbox.json(&format!("bus deliver --from me --to {to} --payload '{payload}'"))["payload"]
            .take()
    };
    let domains = json!({"chat": ["mine"], "embed": ["mine"], "image": ["mine"], "tts": ["mine"]});
    assert_eq!(ask("registry", json!({}))["data"]["domains"], domains);
    assert_eq!(ask("markdown", json!({"text": "*a*"}))["data"]["result"], "<p><em>a</em></p>\n");
    let messages = json!([{"role": "user", "content": "hi"}]);
    assert_eq!(
        ask("chat:mine", json!({"messages": messages, "max_tokens": "9"}))["data"]["content"],
        "Fine."
    );

    for (to, payload) in [
        ("tts:mine", json!({"text": "hi", "output_path": "../a.mp3"})),
        ("tts:mine", json!({"text": "hi", "output_path": sandbox.path("a.mp3")})),
        ("tts:mine", json!({})),
        ("image:mine", json!({"prompt": "a jig", "seed_image": sandbox.write("own.png", "")})),
        ("chat:mine", json!({"messages": messages, "base_url": model.url})),
        ("chat:mine", json!({"messages": messages, "extra": {"n": 9}})),
    ] {
        assert_eq!(ask(to, payload.clone())["_status"], "need", "{payload}");
    }
    assert_eq!(model.seen().len(), 1);
    let paths = [(); 2].map(|()| {
        let spoken = ask("tts:mine", json!({"text": "hi", "output_path": "a.mp3"}));
        spoken["data"]["output_path"].as_str().unwrap().to_owned()
    });
    assert!(paths.iter().all(|path| std::path::Path::new(path).starts_with(sandbox.path("state"))));
    assert_eq!(paths.map(|path| sandbox.read(&path)), ["one", "two"]);
}
