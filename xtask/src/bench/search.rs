//! Search, over made-up catalogs of the size and wordiness of real ones.

use std::{fs, process::Command};

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    Bench, Figure,
    measure::{medians, succeed},
};
use crate::target;

const SERVERS: usize = 52;
const TOOLS: usize = 733;

const VERBS: [&str; 8] = ["get", "list", "create", "update", "delete", "search", "move", "run"];
const NOUNS: [&str; 10] =
    ["page", "issue", "file", "user", "comment", "table", "image", "task", "branch", "message"];
const SYLLABLES: [&str; 16] = [
    "ba", "con", "de", "fi", "gra", "lo", "men", "nu", "or", "pre", "qui", "ra", "sta", "ti",
    "ver", "wo",
];

pub(super) fn search(bench: &Bench) -> Result<Vec<Figure>> {
    let mut plain = configure(bench, 1)?("create a new page")?;
    let mut loose = configure(bench, 1)?("can you get rid of the old picutres in my folder")?;
    let mut large = configure(bench, 10)?("create a new page")?;
    let mut empty = bench.program("/bin/true", &[]);
    let [plain, loose, large, empty] = medians(
        200,
        [
            &mut |_| succeed(&mut plain),
            &mut |_| succeed(&mut loose),
            &mut |_| succeed(&mut large),
            &mut |_| succeed(&mut empty),
        ],
    )?;
    Ok(vec![
        Figure::ratio(
            "A search of 733 tools in 52 servers, against an empty process",
            [plain, empty],
            15.0,
        ),
        Figure::ratio("The same for a sentence with a typo", [loose, empty], 15.0),
        Figure::ratio(
            "A search of ten times the servers and tools, against 733",
            [large, plain],
            10.0,
        ),
    ])
}

/// Makes a home with `times` as many servers and tools, and gives a maker of warm searches in it.
fn configure(bench: &Bench, times: usize) -> Result<impl Fn(&str) -> Result<Command>> {
    let home = bench.folder.join(format!("times{times}"));
    fs::create_dir_all(&home)?;
    let (mut words, mut servers) = (Words(1), json!({}));
    for server in 0..SERVERS * times {
        let tools = (server..TOOLS * times).step_by(SERVERS * times).map(|_| words.tool());
        let file = home.join(format!("tools{server}.json"));
        fs::write(&file, Value::from_iter(tools).to_string())?;
        let args = ["unlogged".to_owned(), format!("tools={}", file.display())];
        servers[format!("server{server}")] =
            json!({"command": target().join("debug/fixture-server"), "args": args});
    }
    fs::write(home.join("config.json"), format!("{:#}", json!({"mcpServers": servers})))?;
    Ok(move |query: &str| {
        let mut search = bench.program(target().join("release/tooljig"), &["search", query]);
        // The first lists the servers, and leaves no daemon behind.
        succeed(search.env("TOOLJIG_HOME", &home).env("TOOLJIG_NO_DAEMON", "1"))?;
        search.env_remove("TOOLJIG_NO_DAEMON");
        Ok(search)
    })
}

/// The same words in every run: a few often, and thousands seldom.
struct Words(u64);

impl Words {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 33) as usize % limit
    }

    fn word(&mut self) -> String {
        match self.below(10) {
            0 => VERBS[self.below(VERBS.len())].to_owned(),
            1 => NOUNS[self.below(NOUNS.len())].to_owned(),
            2..5 => "the".to_owned(),
            rarity => (0..2 + rarity / 9).map(|_| SYLLABLES[self.below(SYLLABLES.len())]).collect(),
        }
    }

    fn sentence(&mut self, length: usize) -> String {
        (0..length).map(|_| self.word()).collect::<Vec<_>>().join(" ") + "."
    }

    fn tool(&mut self) -> Value {
        let [verb, noun] = [&VERBS[..], &NOUNS].map(|words| words[self.below(words.len())]);
        let parameter = |n| {
            (
                format!("{}_{n}", self.word()),
                json!({"type": "string", "description": self.sentence(12)}),
            )
        };
        let properties: Value = (0..5).map(parameter).collect();
        json!({
            "name": format!("{verb}_{noun}_{}", self.below(1 << 30)),
            "description": format!("{} {}", self.sentence(10), self.sentence(30)),
            "inputSchema": {"type": "object", "properties": properties},
        })
    }
}
