//! `skill`: a SKILL.md that teaches an agent to use tooljig.

use schemars::JsonSchema;
use serde::Deserialize;
use tooljig_argparse::{Command, Context};
use tooljig_schema_core::text;

use crate::{home, target::Target};

#[derive(Deserialize, JsonSchema)]
struct Skill {}

pub(super) fn command() -> Command {
    let skill = |_: Skill, context: &Context| {
        let config = home::load_config(context)?;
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
        skill,
    )
    .example("> SKILL.md")
}
