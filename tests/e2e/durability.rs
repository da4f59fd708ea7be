//! Many processes on one file, some of which are killed.

use std::{
    collections::BTreeSet,
    io::{BufRead, BufReader, Write},
    process::Stdio,
    time::Duration,
};

use serde_json::{Value, json};
use tooljig_tests::{Outcome, Sandbox, deadline};

use crate::sandbox;

/// Sends batches to a server until it is killed after `life`. Returns the titles that it confirmed.
fn write_until_killed(sandbox: &Sandbox, writer: u64, life: Duration) -> Vec<String> {
    let mut server =
        sandbox.command("serve").stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let (mut requests, answers) =
        (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
    let (read, lines) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        answers.lines().map_while(Result::ok).try_for_each(|it| read.send(it))
    });
    let mut write = |n: usize| {
        let title = format!("{writer}-{n}");
        let create = json!({"op": "create", "kind": "note", "data": {"title": "draft"}});
        let ops = json!([create, {"op": "tag", "ref": "$0", "tags": ["whole"]}, {"op": "update", "ref": "$0", "data": {"title": title}}]);
        let params = json!({"name": "store_batch", "arguments": {"ops": ops}});
        writeln!(
            requests,
            "{}",
            json!({"jsonrpc": "2.0", "id": n, "method": "tools/call", "params": params})
        )
        .ok()?;
        let answer: Value =
            serde_json::from_str(&lines.recv_timeout(deadline::STEP_LIMIT).ok()?).ok()?;
        assert_eq!(answer["result"]["isError"], false, "{answer}");
        Some(title)
    };
    // The clock starts once it is known to be writing.
    let first = write(0).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            std::thread::sleep(life);
            server.kill().unwrap();
            deadline::exit_status(&mut server);
        });
        [first].into_iter().chain((1..).map_while(write)).collect()
    })
}

#[test]
fn every_acknowledged_write_survives_a_kill() {
    let sandbox = sandbox();
    let life =
        |writer: u64| Duration::from_micros(writer.wrapping_mul(0x9e37_79b9_7f4a_7c15) % 120_000);
    let acknowledged: BTreeSet<_> = std::thread::scope(|scope| {
        let sandbox = &sandbox;
        let lane = |lane: u64| {
            scope.spawn(move || {
                Vec::from_iter(
                    (0..8)
                        .map(|n| 8 * lane + n)
                        .flat_map(|w| write_until_killed(sandbox, w, life(w))),
                )
            })
        };
        [0, 1, 2].map(lane).into_iter().flat_map(|lane| lane.join().unwrap()).collect()
    });
    let stored = sandbox.json("store list --limit 100000")["items"].take();
    let stored = stored.as_array().unwrap();
    assert!(
        stored
            .iter()
            .all(|note| note["tags"] == json!(["whole"]) && note["data"]["title"] != "draft"),
        "a batch was torn"
    );
    let titles: BTreeSet<_> =
        stored.iter().map(|note| note["data"]["title"].as_str().unwrap().to_owned()).collect();
    assert!(
        titles.len() == stored.len() && acknowledged.is_subset(&titles),
        "{:?} are lost",
        acknowledged.difference(&titles)
    );
    assert_eq!(sandbox.json("store check")["ok"], true);
}

#[test]
fn of_several_updates_to_one_version_exactly_one_wins() {
    let sandbox = sandbox();
    let at_once = |line: &str| {
        let children: Vec<_> = (0..10).map(|_| sandbox.command(line).spawn().unwrap()).collect();
        children.into_iter().map(Outcome::wait).filter(|outcome| outcome.code == Some(0)).count()
    };
    assert_eq!(
        [
            at_once("store create note title=a"),
            at_once("store update N1 body=b"),
            at_once("store update N1 body=c --latest")
        ],
        [10, 1, 10]
    );
    assert_eq!(sandbox.json("store history N1")["items"].as_array().unwrap().len(), 12);
}

#[cfg(unix)]
#[test]
fn a_file_that_cannot_grow_is_a_clear_error_and_loses_nothing() {
    let sandbox = sandbox();
    sandbox.run("store create note title=kept").ok();
    sandbox.write("long.txt", "word ".repeat(1 << 20));
    let script =
        r#"trap '' XFSZ; ulimit -f 1000; exec "$0" store update N1 --from-file body=long.txt"#;
    Outcome::of(sandbox.program("sh").args(["-c", script, crate::TOOLJIG]))
        .fails(2, &["full", "nothing was"]);
    assert_eq!(sandbox.json("store get N1")["superseded_by"], json!(null));
    assert_eq!(sandbox.json("store check")["versions"], 1);
}
