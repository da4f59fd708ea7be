//! `skill`: a SKILL.md that teaches an agent to use tooljig.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Command, Context};
use tooljig_runtime::{Runtime, Target};
use tooljig_schema_core::text;

use crate::runtimes::Runtimes;

#[derive(Deserialize, JsonSchema)]
struct Skill {}

pub(super) fn command(runtimes: &Runtimes) -> Command {
    let skill = |_: Skill, runtime: &Runtime, _: &Context| {
        let config = runtime.load_config()?;
        let targets = config
            .names()
            .filter_map(|name| Target::in_config(&config, name).ok())
            .filter(|target| !target.entry.disabled);
        let servers = targets.map(|target| {
            let purpose = target
                .entry
                .description
                .map(|description| format!(": {}", text::first_sentence(&description)));
            format!("- `{}`{}\n", text::one_line(&target.name), purpose.unwrap_or_default())
        });
        let servers: String = servers.collect();
        Ok(format!(
            "{}{}{servers}",
            include_str!("skill.md"),
            if servers.is_empty() { "" } else { "\n## Servers\n\n" }
        ))
    };
    Command::typed(
        "skill",
        "Print a SKILL.md that teaches an agent to find and call your servers' tools",
        runtimes.bind(skill),
    )
    .example("> SKILL.md")
}
