//! `backup list` and `backup undo`.

use serde_json::{Value, json};
use tooljig_tests::Sandbox;

use crate::{
    config::{CONFIG, written},
    sandbox,
};

fn changes(sandbox: &Sandbox) -> Vec<Value> {
    let backups = sandbox.json("backup list");
    backups.as_array().unwrap().iter().map(|backup| backup["change"].clone()).collect()
}

#[test]
fn changes_are_undone_last_first_until_nothing_is_left() {
    let sandbox = sandbox();
    let run = |line: &str| sandbox.run_in("p", line);
    run("add a --no-probe -e KEY=secret -- x").ok();
    let first = sandbox.read(CONFIG);
    for line in
        ["edit a --disable", "edit a --disable", "remove a", "add b -s local --no-probe -- x"]
    {
        run(line).ok();
    }
    assert_eq!(changes(&sandbox), ["add b", "remove a", "edit a", "add a"]);
    run("backup undo").fails(1, &["--yes", "delete", "config.local.json"]);
    (0..3).for_each(|_| drop(run("backup undo --yes").ok()));
    assert!(sandbox.read(CONFIG) == first && !sandbox.path("p/.tooljig").exists());
    run("backup undo --yes").ok();
    assert!(!sandbox.path(CONFIG).exists());
    assert_eq!(sandbox.path("state/backups/copies").read_dir().unwrap().count(), 0);
    run("backup undo --yes").fails(1, &["nothing to undo"]);
}

#[test]
fn a_later_edit_is_never_lost() {
    let sandbox = sandbox();
    sandbox.configure(json!({}));
    sandbox.run("add a --no-probe -- x").ok();
    let edited = sandbox.read(CONFIG) + "// by hand\n";
    sandbox.write(CONFIG, &edited);
    sandbox.run("backup undo --yes").fails(1, &["has changed since", "--force"]);
    assert_eq!(sandbox.read(CONFIG), edited);
    let later = sandbox.json("backup undo --yes --force")["backup"].take();
    assert_eq!(written(&sandbox), json!({}));
    sandbox.run(&format!("backup undo {later} --yes")).ok();
    assert_eq!(sandbox.read(CONFIG), edited);
}

#[test]
fn backups_are_bounded_private_and_checked() {
    let sandbox = sandbox();
    (0..52).for_each(|n| drop(sandbox.run(&format!("add s{n} --no-probe -- x")).ok()));
    assert_eq!(changes(&sandbox).last().unwrap(), "add s2");
    let copies: Vec<_> = sandbox.path("state/backups/copies").read_dir().unwrap().collect();
    assert_eq!(copies.len(), 50);
    for copy in copies {
        let copy = copy.unwrap().path();
        #[cfg(unix)]
        assert_eq!(crate::config::mode(&sandbox, copy.to_str().unwrap()), 0o600);
        std::fs::write(copy, "damaged").unwrap();
    }
    sandbox.run("backup undo --yes").fails(2, &["damaged"]);
    assert_eq!(written(&sandbox).as_object().unwrap().len(), 52);
}
