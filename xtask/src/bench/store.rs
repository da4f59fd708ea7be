//! The store.

use std::{
    fs::File,
    io::{BufWriter, Write},
};

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    Bench, Figure,
    measure::{Client, medians, peak_memory, succeed},
};

const SCHEMA: &str = r#"{"properties": {"title": {"type": "string", "minLength": 1},
    "priority": {"type": "integer", "minimum": 1, "maximum": 5}}, "required": ["title"], "additionalProperties": false}"#;

/// A word of its own, and four of 5,000 common ones.
fn title(n: u64) -> String {
    let common = (1..=4).map(|k| {
        format!(" word{}", ((4 * n + k).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) % 5_000)
    });
    format!("Event key{n}{}", common.collect::<String>())
}

fn event(n: u64) -> Value {
    json!({"title": title(n), "priority": n % 5 + 1})
}

impl Bench {
    fn write_rows(&self, name: &str, count: u64, row: fn(u64) -> Value) -> Result<()> {
        let mut file = BufWriter::new(File::create(self.folder.join(name))?);
        (0..count).try_for_each(|n| writeln!(file, "{}", row(n)))?;
        Ok(file.flush()?)
    }

    fn add_kind(&self, db: &str) -> Result<()> {
        succeed(&mut self.tooljig(
            db,
            &["store", "kind", "add", "event", "--schema", SCHEMA, "--index", "priority"],
        ))
    }

    /// Makes a store of `count` events, and returns the memory that importing them took.
    fn fill(&self, db: &str, count: u64) -> Result<f64> {
        self.write_rows("rows.jsonl", count, event)?;
        self.add_kind(db)?;
        peak_memory(&mut self.tooljig(db, &["store", "import", "event", "rows.jsonl"]))
    }
}

pub(super) fn create(bench: &Bench) -> Result<Vec<Figure>> {
    bench.add_kind("a.db")?;
    let (mut create, mut empty) = (
        bench.tooljig("a.db", &["store", "create", "event", "--title", "hi"]),
        bench.program("/bin/true", &[]),
    );
    let times = medians(300, [&mut |_| succeed(&mut create), &mut |_| succeed(&mut empty)])?;
    Ok(vec![Figure::ratio("`store create`, against an empty process", times, 10.0)])
}

pub(super) fn scale(bench: &Bench) -> Result<Vec<Figure>> {
    let mut megabytes = 0.0;
    for (db, count) in [("small.db", 10_000), ("large.db", 1_000_000)] {
        megabytes = bench.fill(db, count)?;
        succeed(&mut bench.tooljig(db, &["store", "tag", &format!("E{}", count - 1), "rare"]))?;
    }
    let mut figures = Vec::new();
    for line in [
        "get E9000",
        "list event --where priority=3",
        "list event --sort -priority",
        "list --tag rare",
        "search key9000",
        "create event title=x",
    ] {
        let args: Vec<_> = ["store"].into_iter().chain(line.split(' ')).collect();
        let (mut large, mut small) =
            (bench.tooljig("large.db", &args), bench.tooljig("small.db", &args));
        let times = medians(100, [&mut |_| succeed(&mut large), &mut |_| succeed(&mut small)])?;
        figures.push(Figure::ratio(
            format!("`store {line}` at 1,000,000, against 10,000"),
            times,
            2.0,
        ));
    }
    figures.push(Figure::megabytes(
        "`store import` of 1,000,000 rows",
        "peak resident",
        megabytes,
        100.0,
    ));
    Ok(figures)
}

pub(super) fn import(bench: &Bench) -> Result<Vec<Figure>> {
    bench.write_rows("rows.jsonl", 100_000, event)?;
    let mut ours = |round| {
        let db = format!("ours{round}.db");
        bench.add_kind(&db)?;
        succeed(&mut bench.tooljig(&db, &["store", "import", "event", "rows.jsonl"]))
    };
    let mut theirs = |round| {
        let db = format!("theirs{round}.db");
        let steps = [
            &["insert", &db, "event", "rows.jsonl", "--nl"][..],
            &["enable-fts", &db, "event", "title"],
            &["create-index", &db, "event", "priority"],
        ];
        steps.iter().try_for_each(|args| {
            succeed(&mut bench.program(bench.peers.join("python/bin/sqlite-utils"), args))
        })
    };
    Ok(vec![Figure::ratio(
        "`store import` of 100,000 rows, against sqlite-utils",
        medians(5, [&mut ours, &mut theirs])?,
        1.0,
    )])
}

pub(super) fn over_mcp(bench: &Bench) -> Result<Vec<Figure>> {
    const COUNT: u64 = 100_000;
    fn entity(n: u64) -> Value {
        json!({"type": "entity", "name": format!("E{}", n + 1), "entityType": "event", "observations": [title(n)]})
    }
    bench.fill("a.db", COUNT)?;
    bench.write_rows("memory.jsonl", COUNT, entity)?;
    let mut ours = Client::start(&mut bench.tooljig("a.db", &["serve"]))?;
    let mut memory = bench.program(bench.peers.join("node_modules/.bin/mcp-server-memory"), &[]);
    let mut theirs =
        Client::start(memory.env("MEMORY_FILE_PATH", bench.folder.join("memory.jsonl")))?;

    // Each pair is a tool with its arguments for the artifact `n`, whose title the answer must hold.
    type Call = (&'static str, fn(u64) -> Value);
    let pairs: [(Call, Call, u64); 3] = [
        (
            ("store_create", |n| json!({"kind": "event", "data": event(n)})),
            ("create_entities", |n| json!({"entities": [entity(n)]})),
            COUNT,
        ),
        (
            ("store_get", |n| json!({"ref": format!("E{}", n + 1)})),
            ("open_nodes", |n| json!({"names": [format!("E{}", n + 1)]})),
            50_000,
        ),
        (
            ("store_search", |n| json!({"query": format!("key{n}")})),
            ("search_nodes", |n| json!({"query": format!("key{n}")})),
            60_000,
        ),
    ];
    let measure = |(our_call, their_call, first): (Call, Call, u64)| {
        let call = |client: &mut Client, (tool, arguments): Call, round: usize| {
            let n = first + round as u64;
            client.call(tool, arguments(n), &title(n))
        };
        // Not in turns: Node goes on collecting garbage on every core after it has answered.
        std::thread::sleep(std::time::Duration::from_secs(1));
        let [our_time] = medians(31, [&mut |round| call(&mut ours, our_call, round)])?;
        let [their_time] = medians(31, [&mut |round| call(&mut theirs, their_call, round)])?;
        let times = [our_time, their_time];
        Ok(Figure::ratio(
            format!("`{}` at 100,000, against server-memory's `{}`", our_call.0, their_call.0),
            times,
            0.01,
        ))
    };
    pairs.into_iter().map(measure).collect()
}
