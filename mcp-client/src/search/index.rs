//! One server's tools by their terms.
//!
//! An index is text that is searched as it was read from the cache, with next to no parsing:
//!
//! ```text
//! [["create_page", …], 913]   the tools' names, and how many lines follow
//! {"description": …}          a summary of each tool
//! creat create 0:52:40 …      for each term, in order: a word that has it, and its postings
//! ```

use std::{
    collections::{BTreeMap, HashMap, HashSet},
    fmt::Write,
    ops::Range,
};

use serde_json::json;
use tooljig_schema_core::{Shape, Type, text};

use super::{
    action::Action,
    hit::ToolSummary,
    terms::{self, Word},
};
use crate::Tool;

/// How much a word counts in each part of a tool.
const NAME: f32 = 3.0;

const TITLE: f32 = 1.0;
const SUMMARY: f32 = 1.8;
const DESCRIPTION: f32 = 0.6;
const PARAMETER: f32 = 0.5;
const CHOICE: f32 = 0.5;
const PARAMETER_DESCRIPTION: f32 = 0.3;

/// How much the words count that a name seems to have run together, beside those that it sets apart.
const PART: f32 = 0.7;

/// How many words each part usually has. In a longer one, each counts for less.
const USUAL_NAME: f32 = 3.0;
const USUAL_SUMMARY: f32 = 8.0;
const USUAL_DESCRIPTION: f32 = 30.0;
const USUAL_PARAMETERS: f32 = 30.0;
const LENGTH_MATTERS: f32 = 0.6;

/// The bytes of a part that are read, and how many fields of nested parameters.
const LONGEST_PART: usize = 8_000;
const MOST_FIELDS: usize = 200;

/// Weights are written as whole hundredths.
const SCALE: f32 = 100.0;

/// What search knows of one server's tools.
#[derive(Debug, Clone)]
pub struct Index {
    text: String,
    names: Vec<String>,
    /// The cards, and then the terms.
    lines: Vec<Range<usize>>,
}

/// That a tool has a term.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Posting {
    pub(super) tool: usize,
    /// How often, weighted by where.
    pub(super) weight: f32,
    /// How much of the tool's name it is, from 0 to 1.
    pub(super) share: f32,
}

impl Posting {
    /// A term that a tool has only in passing counts in part, or a parameter that all tools share
    /// would make its name worthless.
    pub(super) fn presence(&self) -> f32 {
        self.weight.min(1.0)
    }
}

impl Index {
    /// Reads these tools.
    pub fn new<'t>(tools: impl IntoIterator<Item = &'t Tool>) -> Self {
        let tools: Vec<_> = tools.into_iter().collect();
        let names: Vec<_> = tools.iter().map(|tool| tool.name().to_owned()).collect();
        let mut text = String::new();
        let mut terms = Terms::new(&names);
        for (number, tool) in tools.iter().enumerate() {
            let schema = tool.schema();
            let _ = writeln!(text, "{}", json!(ToolSummary::of(tool, &schema.shape())));
            terms.read(number, tool, schema.shape());
        }
        terms.write(&mut text);
        text.insert_str(0, &format!("{}\n", json!([names, lines(&text).count()])));
        Self { lines: lines(&text).skip(1).collect(), text, names }
    }

    /// Whether it has no tools.
    pub fn is_empty(&self) -> bool {
        self.names.is_empty()
    }

    /// The index in `text`, after `skipped` lines of something else.
    pub(super) fn parse(text: String, skipped: usize) -> Option<Self> {
        let mut lines = lines(&text).skip(skipped);
        let (names, count): (Vec<String>, usize) =
            serde_json::from_str(&text[lines.next()?]).ok()?;
        let lines: Vec<_> = lines.collect();
        (lines.len() == count && count >= names.len()).then_some(Self { text, names, lines })
    }

    pub(super) fn as_text(&self) -> &str {
        &self.text
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn tool_summary(&self, tool: usize) -> ToolSummary {
        serde_json::from_str(&self.text[self.lines[tool].clone()]).unwrap_or_default()
    }

    /// The tools that have `term`.
    pub(super) fn postings(&self, term: &str) -> impl Iterator<Item = Posting> {
        let line = self.lines_from(term).next();
        let rest = line.and_then(|line| line.strip_prefix(term)?.strip_prefix(' '));
        let parse = |posting: &str| {
            let mut numbers = posting.split(':').map(|number| number.parse::<u32>().ok());
            let tool = Some(numbers.next()?? as usize).filter(|tool| *tool < self.names.len())?;
            let mut fraction = || numbers.next().flatten().unwrap_or(0) as f32 / SCALE;
            Some(Posting { tool, weight: fraction(), share: fraction() })
        };
        rest.into_iter().flat_map(|rest| rest.split(' ').skip(1)).filter_map(parse)
    }

    /// The terms of single words that start with `prefix`, each with a word that has it.
    pub(super) fn vocabulary(&self, prefix: &str) -> impl Iterator<Item = (&str, &str)> {
        let lines = self.lines_from(prefix).take_while(move |line| line.starts_with(prefix));
        lines.filter_map(|line| {
            let (term, rest) = line.split_once(' ')?;
            let (word, _) = rest.split_once(' ')?;
            Some((term, if word.is_empty() { term } else { word }))
        })
    }

    /// A space sorts before all that is in a term, so the lines are in the order of their terms.
    fn lines_from(&self, term: &str) -> impl Iterator<Item = &str> + use<'_> {
        let lines = &self.lines[self.names.len()..];
        let is_before = |line: &Range<usize>| &self.text.as_bytes()[line.clone()] < term.as_bytes();
        lines[lines.partition_point(is_before)..].iter().map(|line| &self.text[line.clone()])
    }
}

fn lines(text: &str) -> impl Iterator<Item = Range<usize>> {
    let mut start = 0;
    memchr::memchr_iter(b'\n', text.as_bytes())
        .map(move |end| std::mem::replace(&mut start, end + 1)..end)
}

/// The terms of an index that is being made.
#[derive(Default)]
struct Terms {
    postings: BTreeMap<String, (String, Vec<Posting>)>,
    /// Stemming is most of the work, and words repeat.
    stems: HashMap<Word, String>,
    /// How well each word tells one name from the others: a prefix that all have says nothing.
    rarity: HashMap<Word, f32>,
}

impl Terms {
    fn new(names: &[String]) -> Self {
        let mut counts = HashMap::new();
        for word in names.iter().flat_map(|name| HashSet::<_>::from_iter(terms::words(name))) {
            *counts.entry(word).or_insert(0.0) += 1.0;
        }
        let rarity = |count: f32| 1.0 - 0.9 * (count - 1.0) / (names.len() as f32 - 1.0).max(1.0);
        let rarity = counts.into_iter().map(|(word, count)| (word, rarity(count))).collect();
        Self { rarity, ..Self::default() }
    }

    fn read(&mut self, number: usize, tool: &Tool, parameters: Shape<'_>) {
        let words = |text: &str| terms::meaningful(&text[..text.floor_char_boundary(LONGEST_PART)]);
        let name = terms::words(tool.name());
        let description = words(tool.description());
        let summary = words(&text::first_sentence(tool.description())).len();
        let (summary, rest) = description.split_at(summary.min(description.len()));
        let [fields, choices, remarks] = texts_of(parameters).map(|text| words(&text));

        self.read_name(number, &name, &description);
        for (words, weight, usual) in [
            (words(tool.title().unwrap_or_default()).as_slice(), TITLE, USUAL_NAME),
            (summary, SUMMARY, USUAL_SUMMARY),
            (rest, DESCRIPTION, USUAL_DESCRIPTION),
            (&fields, PARAMETER, USUAL_SUMMARY),
            (&choices, CHOICE, USUAL_SUMMARY),
        ] {
            let weight = length_normalized(weight, words, usual);
            words.iter().for_each(|word| self.add_word(number, word, weight, 0.0));
            terms::pairs(words).for_each(|pair| self.add(number, pair, "", weight, 0.0));
        }
        let weight = length_normalized(PARAMETER_DESCRIPTION, &remarks, USUAL_PARAMETERS);
        remarks.iter().for_each(|word| self.add_word(number, word, weight, 0.0));
        for action in Action::of_tool(&name, summary) {
            self.add(number, action.term().to_owned(), "", 1.0, 0.0);
        }
    }

    fn read_name(&mut self, tool: usize, name: &[Word], description: &[Word]) {
        let weight = length_normalized(NAME, name, USUAL_NAME);
        let value = |word: &Word| self.rarity[word] * if word.is_filler() { 0.2 } else { 1.0 };
        let total: f32 = name.iter().map(value).sum();
        let shared: Vec<_> = name.iter().map(|word| (word, value(word) / total)).collect();
        shared.iter().for_each(|(word, share)| self.add_word(tool, word, weight, *share));

        for (word, share) in &shared {
            let parts = word.parts(description);
            for part in &parts {
                self.add_word(tool, part, weight * PART, share * PART / parts.len() as f32);
            }
        }
        let meaningful: Vec<_> = shared.iter().filter(|(word, _)| !word.is_filler()).collect();
        for pair in meaningful.windows(2) {
            let term = terms::as_pair(&pair[0].0.joined(pair[1].0).term());
            self.add(tool, term, "", weight, pair[0].1 + pair[1].1);
        }
    }

    fn add_word(&mut self, tool: usize, word: &Word, weight: f32, share: f32) {
        let term = self.stems.entry(word.clone()).or_insert_with(|| word.term()).clone();
        let spelling = if term == word.0 { "" } else { &word.0 };
        self.add(tool, term, spelling, weight, share);
    }

    fn add(&mut self, tool: usize, term: String, word: &str, weight: f32, share: f32) {
        let (_, postings) = self.postings.entry(term).or_insert_with(|| (word.into(), Vec::new()));
        match postings.last_mut().filter(|last| last.tool == tool) {
            Some(last) => (last.weight, last.share) = (last.weight + weight, last.share + share),
            None => postings.push(Posting { tool, weight, share }),
        }
    }

    fn write(&self, text: &mut String) {
        for (term, (word, postings)) in &self.postings {
            text.extend([term.as_str(), " ", word]);
            for Posting { tool, weight, share } in postings {
                let _ = write!(text, " {tool}:{}", (weight * SCALE).ceil());
                if *share > 0.0 {
                    let _ = write!(text, ":{}", (share * SCALE).round());
                }
            }
            text.push('\n');
        }
    }
}

fn length_normalized(weight: f32, words: &[Word], usual: f32) -> f32 {
    let length = (words.len() as f32 / usual).max(0.5);
    weight / (1.0 - LENGTH_MATTERS + LENGTH_MATTERS * length)
}

/// The names, the choices and the descriptions of the parameters, outermost first.
fn texts_of(parameters: Shape<'_>) -> [String; 3] {
    let [mut names, mut choices, mut descriptions] = [const { String::new() }; 3];
    let mut shapes = vec![parameters];
    let mut next = 0;
    while let Some(outer) = shapes.get(next).cloned() {
        next += 1;
        for name in outer.field_names().into_iter().take(MOST_FIELDS.saturating_sub(shapes.len())) {
            let field = outer.field(name);
            names.extend([name, " "]);
            descriptions.extend([field.description().unwrap_or_default(), " "]);
            let inner = if field.expects(Type::Array) { field.item(0) } else { field };
            let listed = inner.choices().into_iter().filter_map(|choice| choice.as_str());
            choices.extend(listed.flat_map(|choice| [choice, " "]));
            if !shapes.iter().any(|known| inner.repeats(known)) {
                shapes.push(inner);
            }
        }
    }
    [names, choices, descriptions]
}
