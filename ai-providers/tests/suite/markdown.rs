//! Markdown as HTML and for a terminal.

use tooljig_ai_providers::markdown::{to_ansi, to_html, to_plain};

#[test]
fn raw_html_and_script_links_stay_text() {
    for source in [
        "<script>alert(1)</script>",
        "a <img src=x onerror=alert(1)> b",
        "[a](javascript:alert(1))",
        "[*a* ![b](c)](JaVaScRiPt:alert(1))",
        "[a](java&#9;script:alert(1))",
        "[a](<  javascript&colon;alert(1)>)",
        "<vbscript:alert(1)>",
        "![a](data:text/html,alert(1))",
        "[a][r]\n\n[r]: javascript:alert(1)",
    ] {
        let html = to_html(source);
        let inside =
            html.trim().strip_prefix("<p>").and_then(|it| it.strip_suffix("</p>")).unwrap();
        assert!(!inside.contains('<') && inside.contains('a'), "{source}: {html}");
    }
    assert_eq!(
        to_html("# Hi\n\n**b** [x](javascript:1) [a](https://a.example/?x=1:2) [c](d/e:f)"),
        "<h1>Hi</h1>\n<p><strong>b</strong> [x](javascript:1) <a href=\"https://a.example/?x=1:2\">a</a> <a href=\"d/e:f\">c</a></p>\n"
    );
}

#[test]
fn blocks_are_laid_out() {
    let source = "# Title\nSee [it](https://a.example), <https://b.example>.\n\n9. nine\n10. ten\n    - [x] in\n    -\n\n\
                  > quoted\n>\n> ```\n> a\n>\n>  b\n> ```\n\n|名前|n|\n|-|-:|\n|a|100|\n\n<b>end</b>";
    let expected = "Title\n\nSee it (https://a.example), https://b.example.\n\n9. nine\n10. ten\n    • [x] in\n    •\n\n\
                    │ quoted\n│\n│   a\n│\n│    b\n\n名前    n\n────  ───\na     100\n\n<b>end</b>\n";
    assert_eq!(to_plain(source), expected);
}

#[test]
fn only_its_own_styles_reach_a_terminal() {
    assert_eq!(to_ansi("**a *b***"), "\x1b[1ma \x1b[0m\x1b[1m\x1b[3mb\x1b[0m\n");
    assert_eq!(to_ansi("a\x1b[2J&#27;"), "a\\u001b[2J\\u001b\n");
    let deep = format!("{} a\n{}", ">".repeat(5_000), "b\n".repeat(5_000));
    assert!(to_ansi(&deep).len() < 40 * deep.len());
}
