//! The clients: where each keeps its servers, and how it writes them.

use super::{location::Location, references::Syntax};
use crate::{
    scope::Scope::{Local, Project, User},
    servers::SERVERS,
};

pub struct Client {
    pub name: &'static str,
    pub(super) aliases: &'static [&'static str],
    /// Of the locations of one scope, the first is the usual one.
    pub(super) locations: &'static [Location],
    /// Where in a file the servers are: at the first of these that is there, else at the last.
    pub(super) keys: &'static [&'static [&'static str]],
    pub(super) references: Syntax,
    /// How many units of its `timeout` make a second.
    pub(super) ticks_per_second: f64,
    pub(super) quirks: Quirks,
    pub(super) layout: Layout,
}

/// The clients that need code of their own, in `quirks` or in `disabled`.
#[derive(Clone, Copy)]
pub(super) enum Quirks {
    None,
    ClaudeCode,
    Codex,
    Cursor,
    Gemini,
    McpCli,
    Mcporter,
    VsCode,
}

/// How the entry of a program is written.
#[derive(Clone, Copy)]
pub(super) enum Layout {
    /// `command`, `args` and `env`.
    Plain,
    /// The same, with `"type": "stdio"`.
    Typed,
    Codex,
    Goose,
    OpenCode,
}

/// What holds for a file of no known client, and for a client unless it says otherwise.
const USUAL: Client = Client {
    name: "file",
    aliases: &[],
    locations: &[],
    keys: &[&[SERVERS]],
    references: Syntax::Own,
    ticks_per_second: 1.0,
    quirks: Quirks::None,
    layout: Layout::Plain,
};

pub(super) static UNKNOWN: Client = USUAL;

const CLAUDE_JSON: &str = "$CLAUDE_CONFIG_DIR/.claude.json | ~/.claude.json";

pub static CLIENTS: [Client; 13] = [
    Client {
        name: "claude-code",
        aliases: &["claude"],
        locations: &[
            Location::new(User, CLAUDE_JSON),
            Location::new(Project, "./.mcp.json"),
            Location::new(Local, CLAUDE_JSON).by_folder_under("projects"),
        ],
        ticks_per_second: 1000.0,
        quirks: Quirks::ClaudeCode,
        layout: Layout::Typed,
        ..USUAL
    },
    Client {
        name: "claude-desktop",
        locations: &[
            Location::new(
                User,
                "%LOCALAPPDATA/Packages/Claude_*/LocalCache/Roaming/Claude/claude_desktop_config.json",
            ),
            Location::new(User, "@apps/Claude/claude_desktop_config.json"),
        ],
        references: Syntax::None,
        ..USUAL
    },
    Client {
        name: "cursor",
        locations: &[
            Location::new(User, "~/.cursor/mcp.json"),
            Location::new(Project, "./.cursor/mcp.json"),
        ],
        quirks: Quirks::Cursor,
        references: Syntax::Editor,
        ..USUAL
    },
    Client {
        name: "vscode",
        aliases: &["code"],
        locations: &[
            Location::new(User, "@apps/Code/User/mcp.json"),
            Location::new(User, "@apps/Code - Insiders/User/mcp.json"),
            Location::new(User, "@apps/Code/User/profiles/*/mcp.json").only_read(),
            Location::new(User, "@apps/Code/User/settings.json").only_read(),
            Location::new(Project, "./.vscode/mcp.json"),
            Location::new(Project, "./.vscode/settings.json").only_read(),
        ],
        keys: &[&["mcp", "servers"], &["servers"]],
        references: Syntax::Editor,
        quirks: Quirks::VsCode,
        layout: Layout::Typed,
        ..USUAL
    },
    Client {
        name: "windsurf",
        aliases: &["devin"],
        locations: &[
            Location::new(User, "~/.codeium/windsurf/mcp_config.json"),
            Location::new(User, "%APPDATA/devin/mcp_config.json | @xdg/devin/mcp_config.json")
                .newer(),
            Location::new(Project, "./.devin/mcp_config.json"),
            Location::new(Local, "./.devin/mcp_config.local.json"),
        ],
        references: Syntax::Editor,
        ..USUAL
    },
    Client {
        name: "zed",
        locations: &[
            Location::new(User, "%APPDATA/Zed/settings.json | @xdg/zed/settings.json"),
            Location::new(Project, "./.zed/settings.json"),
        ],
        keys: &[&["context_servers"]],
        references: Syntax::None,
        ..USUAL
    },
    Client {
        name: "codex",
        locations: &[
            Location::new(User, "$CODEX_HOME/config.toml | ~/.codex/config.toml"),
            Location::new(Project, "./.codex/config.toml"),
        ],
        keys: &[&["mcp_servers"]],
        references: Syntax::None,
        quirks: Quirks::Codex,
        layout: Layout::Codex,
        ..USUAL
    },
    Client {
        name: "gemini",
        aliases: &["gemini-cli"],
        locations: &[
            Location::new(User, "$GEMINI_CLI_HOME/.gemini/settings.json | ~/.gemini/settings.json"),
            Location::new(Project, "./.gemini/settings.json"),
        ],
        references: Syntax::Shell,
        ticks_per_second: 1000.0,
        quirks: Quirks::Gemini,
        ..USUAL
    },
    Client {
        name: "opencode",
        locations: &[
            Location::new(User, "@xdg/opencode/opencode.json"),
            Location::new(User, "@xdg/opencode/opencode.jsonc").newer(),
            Location::new(User, "@xdg/opencode/config.json"),
            Location::new(User, "$OPENCODE_CONFIG_DIR/opencode.json"),
            Location::new(User, "$OPENCODE_CONFIG_DIR/opencode.jsonc"),
            Location::new(User, "$OPENCODE_CONFIG").newer(),
            Location::new(Project, "./opencode.json"),
            Location::new(Project, "./opencode.jsonc").newer(),
        ],
        keys: &[&["mcp", "servers"], &["mcp"]],
        references: Syntax::OpenCode,
        ticks_per_second: 1000.0,
        layout: Layout::OpenCode,
        ..USUAL
    },
    Client {
        name: "goose",
        locations: &[Location::new(
            User,
            "%APPDATA/Block/goose/config/config.yaml | @xdg/goose/config.yaml",
        )],
        keys: &[&["extensions"]],
        references: Syntax::Goose,
        layout: Layout::Goose,
        ..USUAL
    },
    Client {
        name: "cline",
        locations: &[
            Location::new(
                User,
                "@apps/Code/User/globalStorage/saoudrizwan.claude-dev/settings/cline_mcp_settings.json",
            ),
            Location::new(
                User,
                "$CLINE_MCP_SETTINGS_PATH | $CLINE_DIR/data/settings/cline_mcp_settings.json | ~/.cline/data/settings/cline_mcp_settings.json",
            ),
        ],
        references: Syntax::Editor,
        ..USUAL
    },
    Client {
        name: "mcp-cli",
        aliases: &["mcp_servers.json", "mcp-servers"],
        locations: &[
            Location::new(User, "$MCP_CONFIG_PATH | @xdg/mcp/mcp_servers.json"),
            Location::new(User, "~/.mcp_servers.json"),
            Location::new(Project, "./mcp_servers.json"),
        ],
        quirks: Quirks::McpCli,
        ..USUAL
    },
    Client {
        name: "mcporter",
        locations: &[
            Location::new(User, "$MCPORTER_CONFIG | ~/.mcporter/mcporter.json"),
            Location::new(User, "~/.mcporter/mcporter.jsonc"),
            Location::new(User, "@xdg/mcporter/mcporter.json"),
            Location::new(User, "@xdg/mcporter/mcporter.jsonc"),
            Location::new(Project, "./config/mcporter.json"),
        ],
        quirks: Quirks::Mcporter,
        ..USUAL
    },
];
