use serde_json::{Value, json};
use tempfile::TempDir;
use tooljig_argparse::Context;

use crate::{Written, from_file, invoke};

const APP: &str = "
properties:
  level: {type: integer, default: 0, env: APP_LEVEL}
  debug: {type: boolean, env: APP_DEBUG}
  release: {type: string}
  out: {type: string, format: path}
  db:
    properties:
      host: {type: string, env: APP_HOST}
      port: {type: integer, default: 5432}
      user: {type: string}
";

struct Machine(TempDir, Written);

impl Machine {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        Self(folder, Written::default())
    }

    fn context(&self) -> Context {
        let context = Context::new(self.0.path().join("project"))
            .with_env([("HOME", self.0.path().join("home"))]);
        context.with_output(std::io::sink(), self.1.clone())
    }

    fn args(&self, file: &str, line: &str, env: &[(&str, &str)]) -> Value {
        invoke(&from_file(file), line, &self.context().with_env(env.iter().copied())).unwrap().args
    }
}

#[test]
fn each_layer_overrides_the_next_at_every_depth() {
    let machine = Machine::with(&[
        (
            "home/.config/app.yaml",
            "level: 1\nrelease: 1.10\ndb: {host: user, user: ann}\nof_another_command: 1",
        ),
        ("project/.config/app/config.json", r#"{"level": "2", "db": {"host": "project"}}"#),
    ]);
    let want = |level, host| json!({"level": level, "release": "1.10", "db": {"host": host, "user": "ann", "port": 5432}});
    let env = [("APP_LEVEL", "3"), ("APP_HOST", "env")];
    assert_eq!(machine.args(APP, "", &[("APP_LEVEL", "")]), want(2, "project"));
    assert_eq!(machine.args(APP, "", &env), want(3, "env"));
    assert_eq!(machine.args(APP, "level=4 db.host=cli", &env), want(4, "cli"));
    assert_eq!(
        Machine::with(&[]).args(APP, "", &[("APP_DEBUG", "yes")]),
        json!({"level": 0, "debug": true, "db": {"port": 5432}})
    );
}

#[test]
fn the_first_file_alone_can_be_asked_for() {
    let machine = Machine::with(&[
        ("project/.config/app.yaml", "level: 1"),
        ("project/.config/app.json", r#"{"level": 2}"#),
        ("home/.config/app.yml", "release: x"),
    ]);
    let db = json!({"port": 5432});
    assert_eq!(machine.args(APP, "", &[]), json!({"level": 1, "release": "x", "db": db}));
    assert_eq!(
        machine.args(&format!("{APP}x-config: first"), "", &[]),
        json!({"level": 1, "db": db})
    );
}

#[test]
fn xdg_moves_the_users_folder() {
    let machine =
        Machine::with(&[("home/.config/app.yaml", "level: 1"), ("xdg/app/config.yml", "level: 2")]);
    let xdg = machine.0.path().join("xdg");
    assert_eq!(machine.args(APP, "", &[("XDG_CONFIG_HOME", xdg.to_str().unwrap())])["level"], 2);
}

#[test]
fn a_bad_file_warns_once_and_is_skipped() {
    let machine = Machine::with(&[
        ("project/.config/app.json", "{ broken"),
        ("home/.config/app.yaml", "level: 1"),
    ]);
    assert_eq!(machine.args(APP, "", &[])["level"], 1);
    let warnings = machine.1.text();
    assert!(
        warnings.matches("warning: skipped").count() == 1 && warnings.contains("not valid JSON"),
        "{warnings}"
    );
}

#[test]
fn a_path_may_start_at_home() {
    let machine = Machine::with(&[]);
    let got = machine.args(APP, "out=~/a release=~/a", &[("HOME", "/home/ann")]);
    assert_eq!((&got["out"], &got["release"]), (&json!("/home/ann/a"), &json!("~/a")));
}

#[test]
fn another_program_gets_the_same_layers() {
    let (machine, app) =
        (Machine::with(&[("project/.config/app.yaml", "db: {user: ann}")]), from_file(APP));
    let context = machine.context().with_env([("APP_LEVEL", "3")]);
    let given = json!({"DEBUG": "true", "db": r#"{"host": "h"}"#, "release": null});
    let accepted = app.accept(&app.commands()[0], serde_json::from_value(given).unwrap(), &context);
    assert_eq!(
        accepted.unwrap(),
        json!({"level": 3, "debug": true, "db": {"user": "ann", "host": "h", "port": 5432}})
    );
    assert_eq!(app.supplied_fields(&app.commands()[0], &context), ["db", "level"]);
}

#[test]
fn keys_of_a_file_fold_and_unknown_ones_are_left_at_every_depth() {
    let file = "properties: {dryRun: {}, db: {properties: {userName: {}}}, map: {type: object}}";
    let config = "dry-run: true\ndb: {user_name: ann, hots: x}\nmap: {any-key: 1}";
    assert_eq!(
        Machine::with(&[("project/.config/app.yaml", config)]).args(file, "", &[]),
        json!({"dryRun": true, "db": {"userName": "ann"}, "map": {"any-key": 1}})
    );
}

#[test]
fn a_fault_names_the_variable_or_file_that_its_value_is_from() {
    let machine = Machine::with(&[("project/.config/app.yaml", "level: a\ndb: {port: b}")]);
    let context = machine.context().with_env([("APP_LEVEL", "c"), ("APP_DEBUG", "d")]);
    let problem = invoke(&from_file(APP), r#"debug=e --db '{"user": "u"}'"#, &context).unwrap_err();
    let line = |field| problem.lines().find(|line| line.contains(field)).unwrap();
    assert!(line("level:").ends_with(r#"not "c" (from the variable APP_LEVEL)"#), "{problem}");
    assert!(line("db.port:").ends_with("app.yaml)"), "{problem}");
    assert!(line("debug:").ends_with(r#"not "e""#), "{problem}");
}
