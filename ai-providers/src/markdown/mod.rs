//! Markdown, as models write it, for a page or for a terminal.
//!
//! The source is not trusted. Raw HTML in it stays text, and so does a link or a picture whose
//! address could run a script.

mod terminal;

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

/// The source as HTML.
pub fn to_html(source: &str) -> String {
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events(source));
    html
}

/// The source as text with a terminal's styles. Its own control characters are spelled out.
pub fn to_ansi(source: &str) -> String {
    terminal::render(events(source), true)
}

/// The source laid out as by [`to_ansi`], without styles.
pub fn to_plain(source: &str) -> String {
    terminal::render(events(source), false)
}

fn events(source: &str) -> impl Iterator<Item = Event<'_>> {
    let options =
        Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH | Options::ENABLE_TASKLISTS;
    let mut events = Parser::new_ext(source, options).into_offset_iter();
    std::iter::from_fn(move || {
        Some(match events.next()? {
            (Event::Html(html) | Event::InlineHtml(html), _) => Event::Text(html),
            (Event::Start(Tag::HtmlBlock), _) => Event::Start(Tag::Paragraph),
            (Event::End(TagEnd::HtmlBlock), _) => Event::End(TagEnd::Paragraph),
            (Event::Start(Tag::Link { dest_url, .. } | Tag::Image { dest_url, .. }), span)
                if !is_harmless(&dest_url) =>
            {
                let mut depth = 1_usize;
                events.find(|(event, _)| {
                    depth += usize::from(matches!(event, Event::Start(_)));
                    depth -= usize::from(matches!(event, Event::End(_)));
                    depth == 0
                });
                Event::Text(source[span].into())
            }
            (event, _) => event,
        })
    })
}

/// Whether an address is relative, or has a scheme that is known to run nothing.
fn is_harmless(address: &str) -> bool {
    let start = address.split(['/', '?', '#']).next().unwrap_or_default();
    start.split_once(':').is_none_or(|(scheme, _)| {
        ["http", "https", "mailto", "tel"].iter().any(|known| scheme.eq_ignore_ascii_case(known))
    })
}
