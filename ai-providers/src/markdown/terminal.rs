//! Laying Markdown out as lines. They are not wrapped: a terminal does that, and again when it is
//! resized.

use anstyle::{AnsiColor, Effects, Style};
use pulldown_cmark::{Alignment, Event, HeadingLevel, Tag, TagEnd};
use tooljig_schema_core::text;
use unicode_width::UnicodeWidthStr;

/// Blocks that nest deeper are not indented further, or the output would grow with the square.
const DEEPEST: usize = 16;
const RULE_WIDTH: usize = 40;

/// Styled text, and how many columns it takes.
#[derive(Default)]
struct Run {
    text: String,
    width: usize,
}

#[derive(Default)]
struct Page {
    has_styles: bool,
    done: String,
    /// The line or the cell that is being written.
    run: Run,
    /// One for each tag that is open.
    styles: Vec<Style>,
    /// For each open block, what its next line starts with, and what those after that do.
    margins: Vec<(String, String)>,
    /// For each open list, the number of its next item.
    lists: Vec<Option<u64>>,
    /// For each open link, its address and where its text starts.
    links: Vec<(String, usize)>,
    table: Option<(Vec<Alignment>, Vec<Vec<Run>>)>,
    owes_blank_line: bool,
}

pub(super) fn render<'a>(events: impl Iterator<Item = Event<'a>>, has_styles: bool) -> String {
    let mut page = Page { has_styles, ..Page::default() };
    for event in events {
        match event {
            Event::Start(tag) => page.start(tag),
            Event::End(tag) => page.end(tag),
            Event::Text(text) => page.write(&text, page.style()),
            Event::Code(code) => page.write(&code, as_code(page.style())),
            Event::SoftBreak | Event::HardBreak => page.end_line(),
            Event::TaskListMarker(is_done) => {
                page.write(if is_done { "[x] " } else { "[ ] " }, page.style());
            }
            Event::Rule => {
                page.end_line();
                page.write(&"─".repeat(RULE_WIDTH), Style::new().dimmed());
                page.end_block();
            }
            _ => {}
        }
    }
    page.done
}

fn as_code(style: Style) -> Style {
    style.fg_color(Some(AnsiColor::Cyan.into()))
}

impl Page {
    fn style(&self) -> Style {
        self.styles.last().copied().unwrap_or_default()
    }

    fn start(&mut self, tag: Tag) {
        let outer = self.style();
        self.styles.push(match &tag {
            Tag::Heading { level: HeadingLevel::H1, .. } => outer.bold().underline(),
            Tag::Heading { .. } | Tag::Strong | Tag::TableHead => outer | Effects::BOLD,
            Tag::Emphasis => outer.italic(),
            Tag::Strikethrough => outer.strikethrough(),
            Tag::Link { .. } | Tag::Image { .. } => outer.underline(),
            Tag::CodeBlock(_) => as_code(outer),
            _ => outer,
        });
        match tag {
            Tag::Paragraph | Tag::Heading { .. } => self.end_line(),
            Tag::BlockQuote(_) => self.indent("│ ".to_owned(), "│ ".to_owned()),
            Tag::CodeBlock(_) => self.indent("  ".to_owned(), "  ".to_owned()),
            Tag::List(first) => self.lists.push(first),
            Tag::Item => {
                let number = self.lists.last_mut().and_then(Option::as_mut);
                let number = number.map(|next| std::mem::replace(next, *next + 1));
                let mark = number.map_or("• ".to_owned(), |number| format!("{number}. "));
                self.indent(mark.clone(), " ".repeat(mark.width()));
            }
            Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. } => {
                self.links.push((dest_url.into_string(), self.run.text.len()));
            }
            Tag::Table(alignments) => {
                self.end_line();
                self.table = Some((alignments, Vec::new()));
            }
            Tag::TableHead | Tag::TableRow => {
                self.table.iter_mut().for_each(|(_, rows)| rows.push(Vec::new()));
            }
            _ => {}
        }
    }

    fn end(&mut self, tag: TagEnd) {
        let style = self.styles.pop().unwrap_or_default();
        match tag {
            TagEnd::Paragraph | TagEnd::Heading(_) => self.end_block(),
            TagEnd::BlockQuote(_) | TagEnd::CodeBlock => {
                self.end_block();
                self.margins.pop();
            }
            TagEnd::Item => {
                let is_empty = self.margins.last().is_some_and(|(next, later)| next != later);
                if is_empty {
                    self.put_line()
                } else {
                    self.end_line()
                }
                self.margins.pop();
            }
            TagEnd::List(_) => {
                self.lists.pop();
                self.owes_blank_line |= self.lists.is_empty();
            }
            TagEnd::Link | TagEnd::Image => {
                let (address, start) = self.links.pop().unwrap_or_default();
                if self.run.text.get(start..) != Some(&self.styled(&address, style)) {
                    self.write(&format!(" ({address})"), self.style().dimmed());
                }
            }
            TagEnd::TableCell => {
                let row = self.table.as_mut().and_then(|(_, rows)| rows.last_mut());
                row.into_iter().for_each(|row| row.push(std::mem::take(&mut self.run)));
            }
            TagEnd::Table => self.put_table(),
            _ => {}
        }
    }

    fn styled(&self, text: &str, style: Style) -> String {
        match self.has_styles && !text.is_empty() {
            true => format!("{style}{text}{style:#}"),
            false => text.to_owned(),
        }
    }

    fn write(&mut self, text: &str, style: Style) {
        for (at, line) in text::printable(text).split('\n').enumerate() {
            if at > 0 && self.table.is_none() {
                self.put_line();
            }
            self.run.text += &self.styled(line, style);
            self.run.width += line.width();
        }
    }

    fn indent(&mut self, first: String, later: String) {
        self.end_line();
        self.flush_blank_line();
        self.margins.push((first, later));
    }

    fn end_block(&mut self) {
        self.end_line();
        self.owes_blank_line = true;
    }

    fn end_line(&mut self) {
        if !self.run.text.is_empty() {
            self.put_line();
        }
    }

    fn put_line(&mut self) {
        self.flush_blank_line();
        let margins = self.margins.iter_mut().take(DEEPEST);
        let margin: String =
            margins.map(|(next, later)| std::mem::replace(next, later.clone())).collect();
        self.done += (margin + &std::mem::take(&mut self.run).text).trim_end();
        self.done.push('\n');
    }

    fn flush_blank_line(&mut self) {
        if std::mem::take(&mut self.owes_blank_line) {
            let margins = self.margins.iter().take(DEEPEST);
            self.done += margins.map(|(_, later)| later.as_str()).collect::<String>().trim_end();
            self.done.push('\n');
        }
    }

    fn put_table(&mut self) {
        let (alignments, rows) = self.table.take().unwrap_or_default();
        let widest =
            |column| rows.iter().filter_map(|row| row.get(column)).map(|it: &Run| it.width).max();
        let widths: Vec<_> =
            (0..alignments.len()).map(|column| widest(column).unwrap_or(0)).collect();
        for (at, row) in rows.iter().enumerate() {
            let cells =
                row.iter().zip(&widths).zip(&alignments).map(|((cell, width), alignment)| {
                    let spare = width - cell.width;
                    let before = match alignment {
                        Alignment::Right => spare,
                        Alignment::Center => spare / 2,
                        Alignment::Left | Alignment::None => 0,
                    };
                    format!("{}{}{}", " ".repeat(before), cell.text, " ".repeat(spare - before))
                });
            self.run.text = cells.collect::<Vec<_>>().join("  ");
            self.put_line();
            if at == 0 {
                let rules: Vec<_> = widths.iter().map(|width| "─".repeat(*width)).collect();
                self.write(&rules.join("  "), Style::new().dimmed());
                self.put_line();
            }
        }
        self.owes_blank_line = true;
    }
}
