//! `bus serve`: its routes, its WebSocket, its services, and `--bus-url`.

use std::{
    net::TcpStream,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use serde_json::{Value, json};
use tokio_tungstenite::tungstenite::{self, Message, WebSocket};
use tooljig_tests::{Listening, Outcome, deadline, eventually};

use super::{each, with_agents};
use crate::{
    sandbox,
    tokens::{send, token},
    web,
};

fn ask(server: &Listening, start: &str, headers: &[&str], body: &str) -> (u16, Value) {
    let response = std::io::read_to_string(send(server, start, headers, body)).unwrap();
    let (head, body) = response.split_once("\r\n\r\n").unwrap();
    (head[9..12].parse().unwrap(), serde_json::from_str(body).unwrap())
}

fn post(server: &Listening, route: &str, body: Value) -> (u16, Value) {
    ask(server, &format!("POST /{route}"), &[], &body.to_string())
}

struct Socket(WebSocket<TcpStream>);

impl Socket {
    fn open(server: &Listening) -> Self {
        let address = server.url.trim_start_matches("http://");
        let stream = deadline::connect(address).unwrap();
        Self(tungstenite::client(format!("ws://{address}/bus"), stream).unwrap().0)
    }

    fn read(&mut self) -> Value {
        serde_json::from_str(self.0.read().unwrap().to_text().unwrap()).unwrap()
    }

    /// Reads a message, and answers the Ping behind it.
    fn mail(&mut self) -> Value {
        let mail = self.read();
        assert!(self.0.read().unwrap().is_ping());
        self.0.flush().unwrap();
        mail
    }

    fn ask(&mut self, mut frame: Value) -> Value {
        frame["ack"] = 1.into();
        self.0.send(Message::text(frame.to_string())).unwrap();
        self.read()
    }
}

#[test]
fn the_routes_answer_with_their_bodies_and_statuses() {
    let sandbox = sandbox();
    let server = sandbox.listen("bus serve");
    let get = |path: &str| ask(&server, &format!("GET {path}"), &[], "");
    let listing = json!({"address": "é/ann", "tags": ["a b"], "capacity": 1, "name": null});
    assert_eq!(
        post(&server, "register", listing),
        (200, json!({"ok": true, "address": "é/ann:agent"}))
    );
    assert_eq!(each(&get("/directory?tag=a+b&kind=").1, "name"), json!(["é/ann"]));
    assert_eq!(get("/directory/%C3%A9%2Fann").1["busy"], false);
    assert_eq!(each(&get("/directory?kind=service&tag=a+b").1, "name"), json!(["é/ann"]));
    assert_eq!(get("/directory/%FF").0, 404);
    assert_eq!(
        post(&server, "receive", json!({"address": "é/ann", "timeout_ms": 0.5})),
        (200, json!([]))
    );
    let count = get("/directory").1.as_array().unwrap().len();
    assert_eq!(get("/health").1, json!({"status": "ok", "addresses": count, "listings": count}));

    let mail = json!({"envelope": {"to": "é/ann", "ordering": "whenever", "correlation_id": "a"}});
    let queued = json!({"ok": true, "ordering": "async", "correlation_id": "a"});
    assert_eq!(post(&server, "deliver", mail.clone()), (200, queued));
    let peeked = post(&server, "peek", json!({"address": "é/ann"})).1;
    assert_eq!(peeked, json!({"address": "é/ann:agent", "pending": 1}));
    for (route, body, status) in [
        ("send", mail, 429),
        ("send", json!({"to": "\"nobody\""}), 404),
        ("inbox", json!({"address": "nobody"}), 404),
        ("thaw", json!({"address": "é/ann", "id": "a"}), 404),
        ("receive", json!({"address": "é/ann", "timeout_ms": -1}), 400),
        ("receive", json!({"address": "echo"}), 400),
        ("register", json!([]), 400),
        ("nowhere", json!({}), 404),
    ] {
        let (found, answer) = post(&server, route, body);
        assert!(found == status && answer["error"].is_string(), "{route}: {found} {answer}");
    }
    assert_eq!(get("/receive?address=%C3%A9/ann").0, 405);
    for foreign in ["origin: https://example.com", "host: example.com"] {
        assert_eq!(ask(&server, "GET /health", &[foreign], "").0, 403);
        assert_eq!(ask(&server, "GET /bus", &[foreign], "").0, 403);
    }
}

#[test]
fn behind_a_proxy_a_bearer_token_picks_the_bus() {
    let sandbox = with_agents(&["owner"]);
    let server = sandbox.listen("bus serve --allow-host bus.example");
    let run = |secret: &str, line: &str| {
        let mut command = sandbox.command(&format!("bus {line} --bus-url {}", server.url));
        Outcome::of(command.env("TOOLJIG_BUS_BEARER", secret))
    };
    run("", "health").fails(4, &["TOOLJIG_BUS_BEARER"]);
    let (reader, acme) = (token(&sandbox, "r --read-only"), token(&sandbox, "a --tenant acme"));
    assert_eq!(run(&reader, "inbox owner").json(), json!([]));
    run(&reader, "receive owner").fails(1, &["may only read"]);
    run(&acme, "register guest").ok();
    assert_eq!(each(&run(&acme, "directory").json(), "name"), json!(["guest"]));
    run(&acme, "inbox owner").fails(1, &["tooljig bus directory"]);
}

#[test]
fn mail_for_a_closed_socket_stays_queued() {
    let sandbox = with_agents(&["ann --token sesame", "bob --token other"]);
    let server = sandbox.listen("bus serve");
    let join = json!({"type": "join", "address": "ann", "token": "sesame"});
    let mut socket = Socket::open(&server);
    assert_eq!(socket.ask(json!({"type": "join", "address": "ann"}))["reason"], "bad_token");
    assert_eq!(socket.ask(json!({"type": "subscribe", "topic": "news"}))["reason"], "invalid");
    assert_eq!(socket.ask(join.clone()), json!({"ok": true, "address": "ann:agent", "ack": 1}));
    socket.ask(json!({"type": "subscribe", "topic": "news"}));
    assert_eq!(socket.ask(json!({"type": "send", "to": "nobody"}))["reason"], "no_address");
    assert_eq!(
        socket.ask(json!({"type": "send", "from": "bob", "to": "ann"}))["reason"],
        "bad_token"
    );
    socket.ask(json!({"type": "send", "envelope": {"to": "echo", "payload": 1}}));
    assert_eq!(socket.mail()["payload"]["data"], 1);
    socket.0.close(None).unwrap();
    while socket.0.read().is_ok() {}

    sandbox.json("bus publish news --payload 2");
    let mut socket = Socket::open(&server);
    socket.ask(join);
    assert_eq!(socket.read()["payload"], 2);
}

#[test]
fn mail_is_a_sockets_only_once_it_has_answered_the_ping() {
    let sandbox = with_agents(&["ann"]);
    let server = sandbox.listen("bus serve");
    let join = || {
        let mut socket = Socket::open(&server);
        let futile = socket.ask(json!({"type": "join", "address": "ann", "token": "sesame"}));
        assert!(futile["error"].as_str().unwrap().contains("has no token"), "{futile}");
        assert_eq!(socket.ask(json!({"type": "join", "address": "ann"}))["ok"], true);
        socket
    };
    let mut dying = join();
    post(&server, "send", json!({"to": "ann", "payload": 1}));
    assert_eq!(dying.read()["payload"], 1);
    drop(dying);
    let mut stalled = join();
    assert_eq!(stalled.read()["payload"], 1);
    post(&server, "send", json!({"to": "ann", "payload": 2}));
    assert_eq!(post(&server, "peek", json!({"address": "ann"})).1["pending"], 1);

    let mut sound = join();
    assert_eq!([sound.read()["payload"].take(), sound.mail()["payload"].take()], [1, 2]);
    post(&server, "send", json!({"to": "ann", "payload": 3}));
    assert_eq!(sound.mail()["payload"], 3);
    assert!(stalled.0.read().unwrap().is_ping());
    assert!(!stalled.0.read().is_ok_and(|frame| frame.to_string().contains("payload")));
}

#[test]
fn a_killed_server_loses_no_mail_that_a_socket_had_not_confirmed() {
    let sandbox = with_agents(&["ann"]);
    let join = |server: &Listening| {
        let mut socket = Socket::open(server);
        socket.ask(json!({"type": "join", "address": "ann"}));
        socket
    };
    let server = sandbox.listen("bus serve");
    let mut socket = join(&server);
    sandbox.json("bus deliver ann --payload 1");
    assert_eq!(socket.mail()["payload"], 1);
    sandbox.json("bus deliver ann --payload 2");
    assert_eq!(socket.read()["payload"], 2);
    drop(server);

    sandbox.json("bus deliver ann --payload 3");
    let server = sandbox.listen("bus serve");
    let mut socket = join(&server);
    assert_eq!([socket.read()["payload"].take(), socket.mail()["payload"].take()], [2, 3]);
}

#[cfg(unix)]
#[test]
fn a_service_is_stopped_at_its_time_limit() {
    let sandbox = sandbox();
    sandbox.write("slow.yaml", "name: slow\ndescription: Sleeps\nx-timeout: 0.1\nrun: sleep 600");
    let _server = sandbox.listen("bus serve --commands slow.yaml");
    assert_eq!(sandbox.json("bus deliver slow")["payload"]["_code"], "timeout");
}

#[cfg(unix)]
#[test]
fn a_stop_answers_those_who_wait() {
    let sandbox = with_agents(&["ann --token sesame", "bob"]);
    sandbox.write("slow.yaml", "name: slow\ndescription: Sleeps\nrun: 'touch began; sleep 60'");
    let mut server = sandbox.listen("bus serve --commands slow.yaml");
    let nested = json!({"envelope": {"from": "ann", "token": "sesame", "to": "slow"}});
    assert_eq!(post(&server, "send", nested).0, 200);
    eventually(|| sandbox.path("began").exists().then_some(()).ok_or("idle".to_owned()));
    let asking = send(&server, "POST /request", &[], r#"{"to":"bob","timeout_ms":600000}"#);
    sandbox.json("bus receive bob --timeout-ms 60000");

    sandbox.signal("TERM", server.process.0.id());
    assert!(std::io::read_to_string(asking).unwrap().starts_with("HTTP/1.0 503"));
    eventually(|| server.process.0.try_wait().unwrap().ok_or("it runs".to_owned()));
    assert_eq!(sandbox.json("bus receive ann --token sesame")[0]["payload"]["_status"], "error");
    assert_eq!(each(&sandbox.json("bus directory"), "name"), json!(["ann", "bob"]));
}

#[test]
fn a_receive_outlasts_a_server_that_is_stopping() {
    static IS_STOPPING: AtomicBool = AtomicBool::new(true);
    let url = web::serve(|_| {
        Some(match IS_STOPPING.swap(false, Relaxed) {
            true => ("503 Service Unavailable".into(), r#"{"error":"stopping"}"#.into()),
            false => ("200 OK".into(), "[1]".into()),
        })
    });
    assert_eq!(sandbox().json(&format!("bus receive ann --bus-url {url}")), json!([1]));
}

#[cfg(unix)]
#[test]
fn a_command_files_commands_are_services_while_it_runs() {
    let sandbox = with_agents(&["ann"]);
    let file = "name: say twice\ndescription: Repeats\nproperties: {word: {type: string}}\n\
        required: [word]\nrun: 'cd \"$TOOLJIG_BUS_OUTPUT\" && echo $ARG_WORD$ARG_WORD | tee said'";
    sandbox.write("say.yaml", file);
    let mut server = sandbox.listen("bus serve --commands say.yaml");
    let ask = |payload| {
        sandbox.json(&format!("bus deliver say_twice --payload '{payload}'"))["payload"].take()
    };
    assert_eq!(ask(json!({"word": "ha"}))["data"], "haha\n");
    assert_eq!(sandbox.read("state/bus.output/said"), "haha\n");
    assert_eq!(ask(json!({}))["schema"]["required"], json!(["word"]));
    assert_eq!(ask(json!("ha"))["_status"], "need");
    sandbox.json("bus register chat:mine --kind service");
    let listed = sandbox.json(r#"bus deliver registry --payload '{"domain":"chat"}'"#);
    assert_eq!(listed["payload"]["data"]["providers"], json!(["mine"]));

    let mut socket = Socket::open(&server);
    sandbox.signal("TERM", server.process.0.id());
    assert_eq!(socket.read()["error"], "the bus is stopping");
    assert!(
        eventually(|| server.process.0.try_wait().unwrap().ok_or("it runs".to_owned())).success()
    );
    assert_eq!(each(&sandbox.json("bus directory"), "name"), json!(["ann", "chat:mine"]));
    let _fresh = sandbox.listen("bus serve --fresh");
    assert_eq!(each(&sandbox.json("bus directory --kind agent"), "name"), json!([]));
}

#[test]
fn a_broken_answer_is_asked_for_again_only_where_that_is_safe() {
    static SEEN: Mutex<Vec<Value>> = Mutex::new(Vec::new());
    let url = web::serve(|request| {
        let mut seen = SEEN.lock().unwrap();
        seen.push(request.json());
        (seen.len() == 2).then(|| ("200 OK".to_owned(), "[1]".to_owned()))
    });
    let sandbox = sandbox();
    assert_eq!(sandbox.json(&format!("bus receive ann --bus-url {url}")), json!([1]));
    sandbox.run(&format!("bus deliver ann --bus-url {url}")).fails(3, &["outcome is unknown"]);
    let receipts = each(&json!(*SEEN.lock().unwrap()), "receipt");
    assert!(receipts[0].is_string());
    assert_eq!(receipts, json!([receipts[0], receipts[0], null]));
}
