use tooljig_argparse::{Code, CommandFile};

#[test]
fn a_faulty_definition_is_an_error_on_loading() {
    for (file, saying) in [
        ("properties: {a: {short: x}, b: {short: x}}", "`a` and `b` both have the short flag -x"),
        (
            "$id: m\nproperties: {a: {short: x}}\n---\nname: c\nallOf: [$ref: m]\nproperties: {b: {short: x}}",
            "short flag -x",
        ),
        ("properties: {a: {short: xy}}", "a: `short` must be one letter"),
        (
            "properties: {a: {type: integer, minimum: 1, default: 0}}",
            "a: its default must be at least 1",
        ),
        ("properties: {a: {enum: [x], x-bare: y}}", "a: its `x-bare` must be \"x\""),
        (
            "properties: {a: {type: string, properties: {}}}",
            "a: has `properties`, but its type is not object",
        ),
        ("properties: {a: {type: strng}}", "did you mean string?"),
        ("properties: {a: {env: 5}}", "`env` must be a variable's name"),
        ("properties: {a: {}}\npositional: [b]", "`positional` names `b`, which is not a field"),
        ("properties: {a: {}}\npositional: a", "`positional` must be a list"),
        ("properties: {dryRun: {}, dry-run: {}}", "both be the variable ARG_DRY_RUN"),
        ("properties: {a_b: {}, a: {properties: {b: {}}}}", "`a_b` and `a.b` would both be"),
        (
            "$id: common\n---\nname: c\nallOf: [$ref: comon]",
            "`c`: there is no mixin `comon`; did you mean `common`?",
        ),
        ("$id: a\nallOf: [$ref: a]\n---\nname: c\n$ref: a", "the mixin `a` includes itself"),
        ("name: a\n---\nproperties: {}", "neither `name` nor `$id`"),
        ("name: a\n---\nname: a", "both called `a`"),
        ("name: build\nx-aliases: [b]\n---\nname: bench\nx-aliases: [b]", "both called `b`"),
        ("name: a\nx-default: true\n---\nname: b\nx-default: true", "both the default"),
        ("name: a\nx-aliases: 5", "ill-typed"),
        ("properties: {name: {}}\nrun: [echo, '{nmae}']", "did you mean name?"),
        ("properties: {name: {}}\nrun: [echo, {name}]", "put quotes around"),
        ("properties: {name: {}}\nrun: [sh, -ec, 'echo {name}']", "as code"),
        ("properties: {name: {}}\nrun: [env, python3, -c, 'print({name})']", "as code"),
        ("properties: {name: {}}\nrun: ['{name}']", "as code"),
        ("run: []", "names no program"),
        ("run: echo\nx-timeout: -1", "`x-timeout`"),
        ("- a list", "not an object"),
        ("", "defines no command"),
    ] {
        let problem = CommandFile::parse("app", file).expect_err(file);
        assert!(
            problem.code == Code::InvalidSchema && problem.to_string().contains(saying),
            "{file}\n{problem}"
        );
    }
}
