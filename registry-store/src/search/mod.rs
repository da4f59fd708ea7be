//! Ranked full-text search over current versions.

use serde::Serialize;
use serde_json::Value;
use tooljig_schema_core::{text, words};

use crate::{Artifact, Page, Paging, Result, Store, sql::Db};
pub(crate) use tooljig_schema_core::words::fold;

/// Top-level fields that say what an artifact is, and so count for more.
const TITLE_FIELDS: [&str; 4] = ["title", "name", "subject", "summary"];
const TITLE_WEIGHT: f64 = 4.0;

const SNIPPET_CHARS: usize = 160;
const CHARS_BEFORE_MATCH: usize = 40;

/// An artifact that a search found.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Hit {
    /// The artifact.
    #[serde(flatten)]
    pub artifact: Artifact,
    /// The text around a match.
    pub snippet: String,
}

impl Artifact {
    /// What it is called: its title or name, or else its first text.
    pub fn title(&self) -> Option<&str> {
        let named = TITLE_FIELDS.iter().find_map(|field| self.data.get(field)?.as_str());
        named.or_else(|| self.data.as_object()?.values().find_map(Value::as_str))
    }
}

impl Store<'_> {
    /// The current artifacts that hold every word of `text`, best first. Case, accents and English
    /// word endings are ignored, `word*` matches by prefix, and nothing else in `text` is syntax.
    pub fn search(&self, text: &str, kind: Option<&str>, paging: &Paging) -> Result<Page<Hit>> {
        let phrases: Vec<_> = text.split_whitespace().filter_map(phrase).collect();
        self.read(|db| {
            let kind = kind.map(|name| self.kind(name)).transpose()?;
            if phrases.is_empty() || kind.as_ref().is_some_and(|kind| kind.version == 0) {
                return paging.counted(Vec::new());
            }
            let select = "SELECT rowid FROM tooljig_search s WHERE tooljig_search MATCH ?1
                          AND (?2 IS NULL OR (SELECT code FROM artifact WHERE id = s.rowid) = ?2)
                          ORDER BY bm25(tooljig_search, ?3, 1.0), rowid LIMIT ?4 OFFSET ?5";
            let code = kind.map(|kind| kind.code);
            let ids = db.column(
                select,
                (
                    phrases.join(" "),
                    code,
                    TITLE_WEIGHT,
                    paging.fetch(),
                    paging.number()?.unwrap_or(0),
                ),
            )?;
            let hits = ids.into_iter().map(|id| {
                let artifact = Artifact::by_id(db, id)?;
                Ok(Hit { snippet: snippet(&artifact.data, text), artifact })
            });
            paging.counted(hits.collect::<Result<_>>()?)
        })
    }
}

/// A word of the query as an FTS5 phrase: `pre-edit` is `"pre edit"`.
fn phrase(word: &str) -> Option<String> {
    let mut words = String::new();
    append_words(word, &mut words);
    let star = if word.ends_with('*') { "*" } else { "" };
    (!words.trim().is_empty()).then(|| format!("\"{words}\"{star}"))
}

pub(crate) fn add(db: Db, id: i64, data: &Value) -> Result<()> {
    let (mut title, mut body) = (String::new(), String::new());
    for (name, value) in data.as_object().into_iter().flatten() {
        let column = if TITLE_FIELDS.contains(&name.as_str()) { &mut title } else { &mut body };
        each_text(value, &mut |text| append_words(text, column));
    }
    db.execute(
        "INSERT INTO tooljig_search (rowid, title, body) VALUES (?1, ?2, ?3)",
        (id, title, body),
    )
    .map(drop)
}

pub(crate) fn remove(db: Db, id: i64) -> Result<()> {
    db.execute("DELETE FROM tooljig_search WHERE rowid = ?1", [id]).map(drop)
}

pub(crate) fn rebuild(db: Db) -> Result<()> {
    db.batch("INSERT INTO tooljig_search (tooljig_search) VALUES ('delete-all')")?;
    db.each("SELECT id, data FROM artifact WHERE new_id IS NULL", [], |row| {
        add(db, row.get(0)?, &row.json(1)?).map(|()| true)
    })
}

fn each_text<'v>(value: &'v Value, visit: &mut impl FnMut(&'v str)) {
    match value {
        Value::String(text) => visit(text),
        Value::Array(items) => items.iter().for_each(|item| each_text(item, visit)),
        Value::Object(fields) => fields.values().for_each(|field| each_text(field, visit)),
        _ => {}
    }
}

/// The text around the word that comes closest to one of the query's.
fn snippet(data: &Value, query: &str) -> String {
    let wanted: Vec<_> = words::spans(query).map(|span| fold(&query[span])).collect();
    // The index ignores endings, so the match may share no more than its start with the query.
    let likeness = |word: &str| {
        let shared =
            |wanted: &String| wanted.chars().zip(word.chars()).take_while(|(a, b)| a == b).count();
        wanted
            .iter()
            .map(|wanted| 100 * shared(wanted) / wanted.chars().count().max(1))
            .max()
            .unwrap_or(0)
    };
    let mut best = (0, "", 0);
    each_text(data, &mut |text| {
        for span in words::spans(text) {
            if best.0 == 100 {
                break;
            }
            let score = likeness(&fold(&text[span.clone()]));
            if score > best.0 {
                best = (score, text, span.start);
            }
        }
    });
    let (_, whole, at) = best;
    let start =
        whole[..at].char_indices().rev().nth(CHARS_BEFORE_MATCH).map_or(0, |(start, _)| start);
    let start = if start > 0 {
        whole[start..at].find(' ').map_or(start, |space| start + space + 1)
    } else {
        0
    };
    let shown = text::one_line(&text::shorten(&whole[start..], SNIPPET_CHARS));
    if start > 0 { format!("…{shown}") } else { shown }
}

/// Appends the folded words of `text`, each followed by a space.
fn append_words(text: &str, words: &mut String) {
    for span in words::spans(text) {
        // Folding can bring punctuation: `⑴` becomes `(1)`.
        words.extend(
            fold(&text[span]).chars().filter(|c| !c.is_ascii() || c.is_ascii_alphanumeric()),
        );
        words.push(' ');
    }
}
