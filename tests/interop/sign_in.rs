//! Logins in a real browser, at an independent authorization server, into a real keyring.

use std::process::Command;

use serde_json::{Value, json};
use tooljig_tests::{Background, Outcome, Sandbox};

use crate::{TOOLJIG, peer, sandbox, servers::listen};

/// Headless Chromium, which keeps the last page in `page.html` and can reach only this machine.
const BROWSER: &str = r#"
[ "$(id -u)" = 0 ] && as_root=--no-sandbox
exec chromium $as_root --headless --disable-gpu --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --password-store=basic --user-data-dir="$(mktemp -d -p .)" \
    --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' --dump-dom "$1" > page.html
"#;

/// A sandbox with the protected server as `s`.
fn set_up() -> (Sandbox, Background) {
    let sandbox = sandbox();
    let (server, url) = listen(sandbox.program("node").arg(peer("protected.mjs")));
    sandbox.configure(json!({"s": {"url": url}}));
    sandbox.write("browser", BROWSER);
    (sandbox, server)
}

fn with_browser(command: &mut Command) -> Outcome {
    Outcome::of(command.env("BROWSER", "sh browser").env("TOOLJIG", TOOLJIG))
}

#[test]
fn a_401_at_a_terminal_opens_the_browser_and_the_call_goes_on() {
    let (sandbox, _server) = set_up();
    with_browser(&mut sandbox.command("call s token")).fails(4, &["tooljig login s"]);
    assert!(!sandbox.path("page.html").exists());

    let at_a_terminal =
        ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", TOOLJIG, "call", "s", "token"];
    let screen = with_browser(sandbox.program(peer("python/bin/python")).args(at_a_terminal)).ok();
    let token = sandbox.run("call s token").ok();
    assert!(screen.contains("in your browser") && screen.contains(&token), "{screen}");
}

#[test]
#[cfg(target_os = "linux")]
fn tokens_are_kept_in_the_secret_service_however_slow_it_is() {
    let (sandbox, _server) = set_up();
    let script = r#"
        set -e
        unset TOOLJIG_HOME
        export XDG_RUNTIME_DIR="$PWD"
        printf pass | gnome-keyring-daemon --foreground --unlock --components=secrets > /dev/null 2>&1 &
        keyring=$!
        trap 'kill -CONT $keyring; kill $keyring; "$TOOLJIG" daemon stop > /dev/null' EXIT
        until dbus-send --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.ListNames |
            grep -q org.freedesktop.secrets && [ -f .local/share/keyrings/login.keyring ]; do sleep 0.1; done

        "$TOOLJIG" login state/config.json:s > status
        secret-tool search service tooljig > kept 2> /dev/null
        cat .local/share/tooljig/credentials/*.json > record

        # As if it were waiting at a prompt, for much longer than the call may take.
        kill -STOP $keyring
        "$TOOLJIG" auth > status-meanwhile
        { sleep 10; kill -CONT $keyring; } &
        "$TOOLJIG" call --timeout 3 state/config.json:s token > token

        "$TOOLJIG" logout state/config.json:s
        secret-tool search service tooljig > left 2> /dev/null || true
    "#;
    with_browser(sandbox.program("dbus-run-session").args(["--", "sh", "-c", script])).ok();
    let (status, token) = (sandbox.read("status"), sandbox.read("token"));
    let status: Value = serde_json::from_str(&status).unwrap();
    assert_eq!(json!([status["kept_in"], status["scopes"]]), json!(["keyring", ["mcp:tools"]]));
    assert!(sandbox.read("page.html").contains("You are signed in"));
    assert!(sandbox.read("status-meanwhile").contains("signed_in"));
    assert!(sandbox.read("kept").contains(&token) && !sandbox.read("record").contains(&token));
    assert_eq!(sandbox.read("left"), "");
}
