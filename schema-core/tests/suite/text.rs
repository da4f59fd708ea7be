use tooljig_schema_core::{names, text};

#[test]
fn control_characters_are_spelled_out() {
    assert_eq!(
        text::printable("a\x1b[2J\r\n\tb\r\u{9b}\u{202e}"),
        "a\\u001b[2J\n\tb\\u000d\\u009b\\u202e"
    );
}

#[test]
fn a_first_sentence_ends_where_a_reader_would_end_it() {
    for (description, sentence) in [
        ("Reads a file, e.g. a.txt. Then more.", "Reads a file, e.g. a.txt."),
        ("\n  Gets a page\n  by its id\n\n  Args: id", "Gets a page by its id"),
        ("Notion | Search\nError Responses:", "Notion | Search"),
        ("获取页面。更多", "获取页面。"),
        ("", ""),
    ] {
        assert_eq!(text::first_sentence(description), sentence);
    }
}

#[test]
fn suggestions_are_close_or_absent() {
    let known = ["title", "write_file", "read_file", "path"];
    assert_eq!(names::suggest("titel", known), ["title"]);
    assert_eq!(names::suggest("pth", known), ["path"]);
    assert_eq!(names::suggest("file", known), ["write_file", "read_file"]);
    assert!(names::suggest("colour", known).is_empty());
}
