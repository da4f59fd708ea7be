//! Logins, from the first to the last.

mod headers;
pub(crate) mod provider;

use std::{
    fs,
    io::{self, BufRead, BufReader, Write},
    net::TcpListener,
    os::unix::fs::PermissionsExt,
    path::PathBuf,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use serde_json::{Value, json};
use tooljig_argparse::Context;
use tooljig_mcp_client::{Client, Logins, ServerEntry, Vault};
use tooljig_tests::{
    Outcome, Sandbox, deadline, eventually,
    talk::{OLD, Talk, text_of},
};
use url::Url;

use self::provider::{CLIENT_SECRET, Provider};
use crate::{sandbox, web};

/// A sandbox with the provider's server as `s`.
fn set_up() -> (Sandbox, Provider) {
    let (sandbox, provider) = (sandbox(), Provider::start());
    sandbox.configure(json!({"s": {"url": provider.url()}}));
    (sandbox, provider)
}

/// Runs `login`, and lets `browse` do what a browser would with the page.
fn in_browser(sandbox: &Sandbox, line: &str, browse: impl FnOnce(&str)) -> Outcome {
    let browser = r#"no-such-browser:sh -c 'echo "$0" > draft && mv draft page'"#;
    let mut login = sandbox.command(line);
    let login =
        login.env("BROWSER", browser).env("MCP_CLIENT_SECRET", CLIENT_SECRET).spawn().unwrap();
    browse(&eventually(|| fs::read_to_string(sandbox.path("page")).map_err(|it| it.to_string())));
    fs::remove_file(sandbox.path("page")).unwrap();
    Outcome::wait(login)
}

pub(crate) fn log_in(sandbox: &Sandbox, provider: &Provider, line: &str, user: &str) -> Value {
    let browse = |page: &str| assert!(web::get(&provider.allow(page, user)).contains("signed in"));
    in_browser(sandbox, line, browse).json()
}

fn records(sandbox: &Sandbox) -> Vec<PathBuf> {
    let files =
        fs::read_dir(sandbox.path("state/credentials")).unwrap().map(|it| it.unwrap().path());
    files.filter(|path| path.extension().unwrap() == "json").collect()
}

/// Lets the token's time run out on both sides.
fn expire(sandbox: &Sandbox, provider: &Provider) {
    provider.revoke("access");
    let path = &records(sandbox)[0];
    let mut record: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
    (record["grant"]["issued_at"], record["grant"]["expires_at"]) = (1.into(), 3601.into());
    fs::write(path, record.to_string()).unwrap();
}

fn free_port() -> u16 {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port()
}

#[test]
fn a_login_is_asked_for_used_shown_and_revoked() {
    let (sandbox, provider) = set_up();
    let url = provider.url() + "?key=query-secret";
    sandbox.configure(json!({"s": {"url": url, "headers": {"X-Key": "header-secret"}}}));
    sandbox.run("call s hello").fails(4, &["HTTP 401", "run `tooljig login s`"]);
    assert_eq!(sandbox.json("auth")[0]["state"], "login_needed");

    let status = log_in(&sandbox, &provider, "login s", "ann");
    assert_eq!(sandbox.run("call s hello").ok(), "hi");
    assert_eq!(sandbox.run("call --no-daemon s hello").ok(), "hi");
    assert_eq!(sandbox.json("auth s"), json!([status]));
    let shown = ["state", "kept_in", "renewable", "scopes"].map(|key| status[key].clone());
    assert_eq!(json!(shown), json!(["signed_in", "file", true, ["offline_access"]]));
    assert_eq!(records(&sandbox)[0].metadata().unwrap().permissions().mode() & 0o777, 0o600);
    for line in ["auth", "auth --text", "servers", "history", "daemon logs s", "daemon status"] {
        let outcome = sandbox.run(line);
        assert!(!(outcome.stdout + &outcome.stderr).contains("-secret"), "{line}");
    }
    let heard = provider.state().heard.clone();
    assert!(!heard.contains("query-secret") && !heard.contains("header-secret"), "{heard}");

    assert_eq!(sandbox.json("logout s")["revoked"], true);
    assert!(provider.state().live.is_empty() && records(&sandbox).is_empty());
    sandbox.run("call s hello").fails(4, &["login"]);
    assert_eq!(provider.state().callers, ["ann", "ann"]);
}

#[test]
fn ten_processes_send_one_refresh() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    // Once by the clock, and once by a 401 that no clock foretold.
    let ends: [&dyn Fn(); 2] = [&|| expire(&sandbox, &provider), &|| provider.revoke("access")];
    for end in ends {
        end();
        provider.state().grants.clear();
        let line = |at| if at % 2 == 0 { "call s hello" } else { "call --no-daemon s hello" };
        let calls: Vec<_> = (0..10).map(|at| sandbox.command(line(at)).spawn().unwrap()).collect();
        calls.into_iter().for_each(|call| assert_eq!(Outcome::wait(call).ok(), "hi"));
        assert_eq!(provider.state().grants, ["refresh_token"]);
    }
    assert_eq!(provider.state().callers.len(), 20);
}

#[test]
fn a_session_outlives_its_token() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s --profile work", "ann");
    sandbox.run("session open mine s --profile work").ok();
    for server in ["mine", "--profile work s"] {
        sandbox.run(&format!("call {server} hello")).ok();
        let sessions = provider.state().sessions;
        provider.revoke("access");
        sandbox.run(&format!("call {server} hello")).ok();
        assert_eq!(provider.state().sessions, sessions);
    }
}

#[test]
fn a_script_on_the_socket_has_the_users_login() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    sandbox.run("ping s");
    expire(&sandbox, &provider);
    let socket =
        deadline::connect_unix(sandbox.json("daemon status")["socket"].as_str().unwrap()).unwrap();
    let call = json!({"op": "send", "server": "s", "cwd": sandbox.path(""), "method": "tools/call", "params": {"name": "hello"}});
    writeln!(&socket, "{call}").unwrap();
    let reply = BufReader::new(&socket).lines().nth(1).unwrap().unwrap();
    assert_eq!(provider.state().callers, ["ann"], "{reply}");
}

#[test]
fn a_running_gateway_goes_on_once_the_user_has_logged_in() {
    let (sandbox, provider) = set_up();
    let mut talk = Talk::open(sandbox.command("serve --all-servers"), OLD, json!({}));
    let mut hello =
        || text_of(&talk.call("call_tool", json!({"server": "s", "tool": "hello"}))).to_owned();
    assert!(hello().contains("ask the user to run `tooljig login s`"));
    log_in(&sandbox, &provider, "login s", "ann");
    assert_eq!(hello(), "hi");
    sandbox.run("logout s").ok();
    assert!(hello().contains("tooljig login s"));
}

#[test]
fn a_refresh_is_given_up_only_when_it_is_denied() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    expire(&sandbox, &provider);
    provider.state().is_down = true;
    sandbox.run("call s hello").fails(3, &["authorization server", "503"]);
    provider.state().is_down = false;
    provider.state().token_error = Some("server_error");
    sandbox.run("call s hello").fails(3, &["authorization server"]);
    provider.state().token_error = None;
    assert_eq!(sandbox.json("login s")["state"], "signed_in");
    assert_eq!(sandbox.run("call s hello").ok(), "hi");

    provider.revoke("");
    provider.state().grants.clear();
    for _ in 0..2 {
        let refused = sandbox.run("call s hello").fails(4, &["tooljig login s"]);
        assert!(!refused.stderr.contains("-secret"), "{refused:?}");
    }
    assert_eq!(provider.state().grants, ["refresh_token"]);
    assert_eq!(sandbox.json("auth s")[0]["state"], "expired");
}

#[test]
fn an_interrupted_command_keeps_the_token_that_it_has_asked_for() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    expire(&sandbox, &provider);
    provider.state().holds_answers = true;
    let mut call = sandbox.command("call s hello").spawn().unwrap();
    eventually(|| provider.state().grants.get(1).cloned().ok_or("no refresh".to_owned()));
    sandbox.signal("TERM", call.id());
    let mut stderr = BufReader::new(call.stderr.take().unwrap()).lines();
    let (said, _still_open) = deadline::within_limit(|| (stderr.next().unwrap().unwrap(), stderr));
    assert!(said.contains("interrupted"), "{said}");
    provider.state().holds_answers = false;
    deadline::exit_status(&mut call);
    assert_eq!(sandbox.run("call s hello").ok(), "hi");
    assert_eq!(provider.state().grants.len(), 2);
}

#[test]
fn a_passing_refusal_leaves_no_mark() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    let live = std::mem::take(&mut provider.state().live);

    sandbox.run("call s hello").fails(4, &["login"]);
    provider.state().live = live;
    sandbox.run("call s hello").ok();
    assert!(!fs::read_to_string(&records(&sandbox)[0]).unwrap().contains("realm"));
}

#[tokio::test]
async fn a_call_reads_its_logins_record_once() {
    struct Counting(Vec<u8>, AtomicUsize);
    impl Vault for Counting {
        fn get(&self, _: &str) -> io::Result<Option<Vec<u8>>> {
            self.1.fetch_add(1, Relaxed);
            Ok(Some(self.0.clone()))
        }
        fn put(&self, _: &str, _: &[u8]) -> io::Result<()> {
            Err(io::ErrorKind::Unsupported.into())
        }
        fn remove(&self, _: &str) -> io::Result<()> {
            Err(io::ErrorKind::Unsupported.into())
        }
        fn keys(&self) -> io::Result<Vec<String>> {
            Err(io::ErrorKind::Unsupported.into())
        }
        fn lock(&self, _: &str) -> io::Result<Box<dyn Send + Sync>> {
            Err(io::ErrorKind::Unsupported.into())
        }
    }
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    let vault = Arc::new(Counting(fs::read(&records(&sandbox)[0]).unwrap(), 0.into()));
    let client = Client::new(Context::new(".")).with_logins(Logins::new("test", vault.clone()));
    let server = client.connect("s", &ServerEntry::at_url(provider.url())).await.unwrap();
    let hello = server.tool("hello").await.unwrap();
    vault.1.store(0, Relaxed);
    assert_eq!(server.call(&hello, json!({})).await.unwrap().text(), "hi");
    assert_eq!(vault.1.load(Relaxed), 1);
}

#[test]
fn a_token_of_the_users_own_is_kept_like_a_login() {
    let (sandbox, provider) = set_up();
    provider.state().live.insert("access-key".into(), [("user".into(), "cy".into())].into());
    sandbox.pipe("two words\n", "login s --token").fails(4, &["not one word"]);
    let status = sandbox.pipe("access-key\r\n", "login s --token").json();
    assert_eq!(json!([status["state"], status["renewable"]]), json!(["signed_in", false]));
    assert_eq!(sandbox.run("call s hello").ok(), "hi");
    provider.revoke("access");
    sandbox.run("call s hello").fails(4, &["tooljig login s"]);
    let ended = sandbox.json("logout s");
    assert_eq!([&ended["removed"], &ended["revoked"]], [true, false]);
    assert!(provider.state().heard.is_empty() && records(&sandbox).is_empty());
}

#[test]
fn a_manual_login_may_end_on_another_machine() {
    let (sandbox, provider) = set_up();
    let login = "login s --callback-url https://desk.invalid/back";
    sandbox.run(login).fails(1, &["unless the login is manual"]);
    let page = sandbox.json(&format!("{login} --manual"))["page"].take();
    let address = provider.allow(page.as_str().unwrap(), "ann");
    assert_eq!(address.host_str(), Some("desk.invalid"));
    assert_eq!(sandbox.json(&format!("login s --redirect '{address}'"))["state"], "signed_in");
}

#[test]
fn a_later_login_does_not_need_the_same_port() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    let first = Url::parse(provider.state().clients["client-0"][0].as_str().unwrap()).unwrap();
    let _taken = TcpListener::bind(("127.0.0.1", first.port().unwrap()));
    log_in(&sandbox, &provider, "login s --force", "bo");
    sandbox.run("call s hello").ok();
    assert_eq!(provider.state().callers, ["bo"]);
}

#[test]
fn a_login_may_be_wanted_only_to_call_and_then_with_more_scope() {
    let (sandbox, provider) = set_up();
    provider.state().lists_freely = true;
    sandbox.run("tools s").ok();
    log_in(&sandbox, &provider, "login s --oauth-scope read", "ann");
    sandbox.run("call s hello").ok();

    provider.state().scope_for_calls = Some("admin");
    sandbox.run("call s hello").fails(4, &["scope: admin"]);
    assert_eq!(sandbox.json("auth")[0]["missing_scopes"], json!(["admin"]));
    let deny = |page: &str| {
        _ = web::get(
            &format!("{}&error=invalid_scope", provider.allow(page, "ann")).parse().unwrap(),
        )
    };
    in_browser(&sandbox, "login s", deny).fails(4, &["invalid_scope"]);

    provider.state().scope_for_calls = Some("write");
    sandbox.run("call s hello").fails(4, &["HTTP 403", "scope: write", "tooljig login s"]);
    let status = log_in(&sandbox, &provider, "login s", "ann");
    assert_eq!(status["scopes"], json!(["read", "write", "offline_access"]));
    sandbox.run("call s hello").ok();
    assert_eq!(provider.state().callers.len(), 2);
}

#[test]
fn profiles_and_urls_keep_accounts_apart() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    sandbox.run("call --profile work s hello").fails(4, &["tooljig login s --profile work"]);
    log_in(&sandbox, &provider, "login s --profile work", "bo");
    let (url, elsewhere) = (provider.url(), Provider::start());
    sandbox.configure(json!({"s": {"url": url}, "job": {"url": url, "profile": "work"}}));
    for line in [
        "call s hello",
        "call s hello --profile work",
        "call job hello",
        &format!("call {url} hello"),
    ] {
        sandbox.run(line).ok();
    }
    sandbox.pipe("hello\n", "shell s --profile work").ok();
    assert_eq!(provider.state().callers, ["ann", "bo", "bo", "ann", "bo"]);

    elsewhere.state().live = provider.state().live.clone();
    sandbox.configure(json!({"s": {"url": elsewhere.url()}}));
    sandbox.run("call s hello").fails(4, &["login"]);
    let rows = sandbox.json("auth");
    assert_eq!(
        json!([rows[0]["server"], rows[1]["server"], rows[1]["url"]]),
        json!(["s", null, url])
    );
}

#[test]
fn a_manual_login_takes_two_steps_without_a_terminal() {
    let (sandbox, provider) = set_up();
    let page = |begun: Value| provider.allow(begun["page"].as_str().unwrap(), "ann");
    let (stale, current) =
        (page(sandbox.json("login s --manual")), page(sandbox.json("login s --manual")));
    sandbox.run(&format!("login s --redirect '{stale}'")).fails(4, &["another login"]);
    sandbox.run("login s --redirect code=5").fails(4, &["whole address"]);
    assert_eq!(
        sandbox.pipe(&format!("{current}\r\n"), "login s --redirect -").json()["state"],
        "signed_in"
    );
    sandbox.run("call s hello").ok();
    sandbox.run(&format!("login s --redirect '{current}'")).fails(4, &["no login has been begun"]);
}

#[test]
fn the_callback_takes_only_its_own_answer_and_says_why_that_fails() {
    let (sandbox, provider) = set_up();
    let denied = in_browser(&sandbox, "login s", |page| {
        let url = provider.allow(page, "ann");
        let _idle = deadline::connect(("127.0.0.1", url.port().unwrap())).unwrap();
        assert!(web::get(&url.join("?code=x&state=forged").unwrap()).contains("404"));
        let url =
            Url::parse(&format!("{url}&error=access_denied&error_description=<b>no</b>")).unwrap();
        assert!(!web::get(&url).contains("<b>"));
    });
    denied.fails(4, &["access_denied (<b>no</b>)"]);
    let spent = in_browser(&sandbox, "login s", |page| {
        let url = provider.allow(page, "ann");
        provider.revoke("code");
        assert!(web::get(&url).contains("failed"));
    });
    assert!(!spent.fails(4, &["invalid_grant"]).stderr.contains("-secret"));
    Outcome::of(sandbox.command("login s").env("BROWSER", "false"))
        .fails(4, &["no browser", "--manual"]);
}

#[test]
fn only_web_pages_are_opened() {
    let (sandbox, provider) = set_up();
    for page in ["file:///etc/passwd", "javascript:alert(1)", "http://login.invalid/authorize"] {
        provider.state().metadata = json!({"authorization_endpoint": page});
        Outcome::of(sandbox.command("login s").env("BROWSER", "sh -c 'touch opened'"))
            .fails(4, &["not https"]);
    }
    assert!(!sandbox.path("opened").exists());
}

#[test]
fn a_damaged_record_is_set_aside_and_a_later_one_left_alone() {
    let (sandbox, provider) = set_up();
    log_in(&sandbox, &provider, "login s", "ann");
    let path = &records(&sandbox)[0];
    fs::write(path, "{\"format\": 1, \"gra").unwrap();
    assert_eq!(sandbox.json("auth")[0]["state"], "damaged");
    log_in(&sandbox, &provider, "login s", "ann");
    sandbox.run("call s hello").ok();
    assert!(fs::read_to_string(path.with_added_extension("damaged")).unwrap().ends_with("gra"));

    fs::write(path, "{\"format\": 2}").unwrap();
    sandbox.run("login s").fails(2, &["later version"]);
    assert_eq!(fs::read_to_string(path).unwrap(), "{\"format\": 2}");
}

#[test]
fn a_client_of_the_users_own_is_asked_for_and_remembered() {
    let (sandbox, provider) = set_up();
    provider.state().metadata = json!({"registration_endpoint": null});
    sandbox.run("login s").fails(4, &["--client-id", "--client-secret", "--callback-port"]);

    let port = free_port();
    provider
        .state()
        .clients
        .insert("own".into(), json!([format!("http://localhost:{port}/callback")]));
    log_in(
        &sandbox,
        &provider,
        &format!("login s --client-id own --client-secret --callback-port {port}"),
        "ann",
    );
    expire(&sandbox, &provider);
    sandbox.run("call s hello").ok();
    log_in(&sandbox, &provider, "login s --force", "ann");

    let other = Provider::start();
    provider.state().issuer = other.state().issuer.clone();
    sandbox.run("login s --force").fails(4, &["the client's secret is for"]);
    assert!(other.state().grants.is_empty());
}

#[test]
fn client_credentials_need_no_login_at_all() {
    let (sandbox, provider) = set_up();
    provider.state().metadata =
        json!({"authorization_endpoint": null, "response_types_supported": []});
    sandbox.run("login s").fails(4, &["no page for a browser"]);
    sandbox.run("login s --client-credentials").fails(4, &["an id and a secret"]);
    let oauth = json!({"clientId": "own", "clientSecret": "${KEY}", "clientCredentials": true});
    sandbox.configure(json!({"s": {"url": provider.url(), "oauth": oauth}}));
    let call = |key: &str| Outcome::of(sandbox.command("call s hello").env("KEY", key));
    call("wrong").fails(4, &["invalid_client"]);
    assert_eq!(call(CLIENT_SECRET).ok(), "hi");
    expire(&sandbox, &provider);
    assert_eq!(call(CLIENT_SECRET).ok(), "hi");
    assert_eq!(provider.state().grants, ["client_credentials"; 3]);
}

#[test]
fn a_device_waits_for_its_code_to_be_used() {
    let (sandbox, provider) = set_up();
    let login = sandbox.command("login s --device").spawn().unwrap();
    eventually(|| provider.state().grants.first().cloned().ok_or("no poll".to_owned()));
    provider
        .state()
        .live
        .values_mut()
        .for_each(|asked| _ = asked.insert("user".into(), "ann".into()));
    let outcome = Outcome::wait(login);
    assert!(outcome.stderr.contains("/activate and enter the code WXYZ"), "{outcome:?}");
    assert_eq!(outcome.json()["renewable"], true);
    sandbox.run("call s hello").ok();
}

#[test]
fn without_a_keyring_the_file_is_used() {
    let (sandbox, provider) = set_up();
    let mut login = sandbox.command("login s --client-credentials --client-id own --client-secret");
    let no_bus = format!("unix:path={}", sandbox.path("no-bus").display());
    login.envs([
        ("TOOLJIG_CREDENTIALS", "keyring"),
        ("DBUS_SESSION_BUS_ADDRESS", &no_bus),
        ("MCP_CLIENT_SECRET", CLIENT_SECRET),
    ]);
    assert_eq!(Outcome::of(&mut login).json()["kept_in"], "file");
    sandbox.run("call s hello").ok();
    assert_eq!(provider.state().callers, ["own"]);
}

#[test]
fn credentials_follow_the_entry_in_and_out() {
    let (sandbox, provider, port) = (sandbox(), Provider::start(), free_port());
    provider
        .state()
        .clients
        .insert("own".into(), json!([format!("http://localhost:{port}/callback")]));
    let url = provider.url();
    let add =
        format!("add s {url} --client-id own --client-secret --callback-port {port} -H 'X-Key: k'");
    let added = sandbox.pipe(CLIENT_SECRET, &add);
    assert!(added.stderr.contains("run `tooljig login s`"), "{added:?}");
    assert!(!(added.ok() + &sandbox.read("state/config.json")).contains(CLIENT_SECRET));
    let doctor = sandbox.run("doctor");
    assert!(doctor.code == Some(1) && doctor.stdout.contains("tooljig login s"), "{doctor:?}");
    log_in(&sandbox, &provider, "login s", "ann");
    sandbox.run("doctor").ok();

    for kept_by in [
        &format!("add twin {url} --no-probe"),
        "edit s --disable",
        "remove twin",
        "edit s --enable",
    ] {
        sandbox.run(kept_by).ok();
    }
    // The secret may be changed between refreshes, and outlasts a logout.
    provider.state().new_secret = Some("another-secret");
    expire(&sandbox, &provider);
    sandbox.run("call s hello").fails(4, &["invalid_client", "--client-secret"]);
    sandbox.pipe("another-secret", "edit s --client-secret").ok();
    sandbox.run("call s hello").ok();
    sandbox.run("logout s").ok();
    let page = sandbox.json("login s --manual")["page"].take();
    sandbox
        .run(&format!("login s --redirect '{}'", provider.allow(page.as_str().unwrap(), "ann")))
        .ok();

    let moved = sandbox.json(&format!("edit s --url {}", Provider::start().url()));
    assert!(moved["headers"].is_null() && moved["oauth"].is_null(), "{moved}");
    assert_eq!(records(&sandbox), [] as [PathBuf; 0]);
}
