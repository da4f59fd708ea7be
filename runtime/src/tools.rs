//! A server's tools, ready to check the arguments of many calls.

use std::{
    sync::{Arc, OnceLock},
    time::{Duration, SystemTime},
};

use serde_json::Value;
use tooljig_argparse::{App, Command, Context, Object, Problem};
use tooljig_mcp_client::{Catalog, Tool};
use tooljig_schema_core::{Portable, Schema, names};

/// Many servers say that their list holds for no time at all, and would be asked before each call.
const SHORTEST_TTL: Duration = Duration::from_mins(5);

/// A tool whose schema and validator are made once, when they are first needed. Clones share them.
#[derive(Clone)]
pub struct PreparedTool(Arc<Prepared>);

struct Prepared {
    tool: Tool,
    command: OnceLock<Command>,
    portable: OnceLock<Portable>,
}

/// A server's tools at one time.
pub struct Listing {
    pub(crate) catalog: Arc<Catalog>,
    tools: Vec<PreparedTool>,
    made: SystemTime,
}

impl PreparedTool {
    pub(crate) fn new(tool: Tool) -> Self {
        Self(Arc::new(Prepared { tool, command: OnceLock::new(), portable: OnceLock::new() }))
    }

    pub fn tool(&self) -> &Tool {
        &self.0.tool
    }

    pub fn name(&self) -> &str {
        self.tool().name()
    }

    /// Whether it says that it changes nothing.
    pub fn only_reads(&self) -> bool {
        self.tool().as_json()["annotations"]["readOnlyHint"] == true
    }

    pub fn command(&self) -> &Command {
        self.0.command.get_or_init(|| self.tool().command())
    }

    pub(crate) fn schema(&self) -> &Schema {
        self.command().schema()
    }

    /// A model's lax arguments as valid ones.
    pub(crate) fn accept(&self, arguments: Object, context: &Context) -> Result<Value, Problem> {
        let portable = self.0.portable.get_or_init(|| self.schema().portable());
        App::new(self.name()).accept_portable(self.command(), portable, arguments, context)
    }
}

impl Listing {
    pub(crate) fn new(catalog: Arc<Catalog>) -> Arc<Self> {
        let tools = catalog.tools().iter().cloned().map(PreparedTool::new).collect();
        Arc::new(Self { catalog, tools, made: SystemTime::now() })
    }

    pub fn tools(&self) -> &[PreparedTool] {
        &self.tools
    }

    /// The tool that is called `name`, or folds alike.
    pub fn find(&self, name: &str) -> Option<&PreparedTool> {
        let found = names::find(name, self.tools.iter().map(PreparedTool::name))?;
        self.tools.iter().find(|tool| tool.name() == found)
    }

    pub(crate) fn is_current(&self) -> bool {
        SystemTime::now() < self.catalog.expires().max(self.made + SHORTEST_TTL)
    }

    /// Whether the cache on disk has a copy, which goes when the server says that it has changed.
    pub(crate) fn is_cached(&self) -> bool {
        self.catalog.expires() > self.made
    }

    pub(crate) fn has_the_tools_of(&self, other: &Self) -> bool {
        self.catalog.tools() == other.catalog.tools()
    }
}
