//! Every tool of every server in one list, as `SERVER__TOOL`.

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures::{
    FutureExt, StreamExt,
    future::{BoxFuture, join_all},
    stream::{self, BoxStream},
};
use serde_json::{Value, json};
use tokio::time::{Instant, timeout_at};
use tooljig_argparse::{Code, Command, Context, Effects, Object, Problem, Schema};
use tooljig_mcp_server::{Tool, Toolbox, tool_name, tool_result};

use super::{
    Desk,
    listing::{Listed, Listing},
    log::Event,
    upstream::Upstream,
};
use crate::private_file;

/// How long a list waits for a server. Some hosts ignore tools that come later, and others give up
/// on the whole list after half a minute.
const PATIENCE: Duration = Duration::from_secs(15);

/// How long it waits for one that has not answered for longer than that.
const LEAST_PATIENCE: Duration = Duration::from_secs(1);

/// The tool that stands for those of a server that needs sign-in.
const SIGN_IN: &str = "sign_in";

/// How much of a name is sure to be left when it is shortened.
const KEPT_OF_A_NAME: usize = 30;

type Tools<'d> = (&'d Arc<Upstream>, Result<Arc<Listing>, Problem>);

pub(super) struct Flat(pub(super) Arc<Desk>);

pub(super) fn guide() -> String {
    "A tool called SERVER__TOOL is another server's, passed on.".to_owned()
}

impl Flat {
    async fn tools(&self, context: &Context) -> Vec<Tool> {
        let all = join_all(self.0.offered().map(async |it| (it, in_time(it).await))).await;
        let mut tools = Vec::new();
        for (name, upstream, listed) in self.named(&all) {
            if !self.0.is_read_only || listed.is_read_only() {
                let tool = listed.served().clone().named(&name);
                let shown = upstream.concealed(tool.definition(context)).await;
                tools.push(tool.with_fields(shown.as_object().cloned().unwrap_or_default()));
            }
        }
        for (upstream, listed) in all.iter().filter(|(upstream, _)| !upstream.is_this_gateway()) {
            match listed {
                Err(problem) if problem.code == Code::SignInNeeded => {
                    tools.push(sign_in(upstream, problem).named(&self.namer(upstream)(SIGN_IN)))
                }
                Err(problem) => context.warn(problem),
                Ok(_) => {}
            }
        }
        tools
    }

    async fn run(
        &self,
        name: &str,
        arguments: Object,
        context: &Context,
    ) -> Result<Option<Value>, Problem> {
        let may_have_it = |upstream: &&Arc<Upstream>| {
            name.starts_with(&format!("{:.KEPT_OF_A_NAME$}", prefix(&upstream.name)))
        };
        let mut all = Vec::new();
        // The servers are asked before a name is called unknown.
        for must_ask in [false, true] {
            all.clear();
            for upstream in self.0.offered().filter(may_have_it) {
                match must_ask {
                    true => all.push((upstream, upstream.ask().await)),
                    false => {
                        all.extend(upstream.known().await.transpose().map(|it| (upstream, it)))
                    }
                }
            }
            if let Some((_, upstream, listed)) =
                self.named(&all).into_iter().find(|it| it.0 == name)
            {
                let called = self.0.call(&upstream.name, listed.tool().name(), arguments, context);
                return called.await.map(Some);
            }
        }
        for (upstream, listed) in all {
            let log = |problem: &Problem| {
                let mut record = self.0.log.begin(Event::Call, context);
                record.entry.server = Some(upstream.name.clone());
                record.end(Some(problem.code));
            };
            let count = listed.inspect_err(log)?.tools().count();
            if name == self.namer(upstream)(SIGN_IN) {
                upstream.changes.send_replace(());
                let news = format!("`{}` is signed in to, and has {count} tools", upstream.name);
                return Ok(Some(tool_result(news.into())));
            }
        }
        Ok(None)
    }

    /// The tools with their names. Where two of one server would have the same, one whose name is
    /// as the server has it keeps that.
    fn named<'d>(&self, all: &[Tools<'d>]) -> Vec<(String, &'d Arc<Upstream>, Listed)> {
        let mut tools = Vec::new();
        for (upstream, listing) in all {
            let listed = listing.iter().flat_map(Listing::tools);
            let name = self.namer(upstream);
            tools.extend(listed.map(|it| (name(it.tool().name()), *upstream, it)));
        }
        let mut by_right: Vec<_> = tools.iter_mut().collect();
        by_right.sort_by_key(|(name, _, listed)| !name.ends_with(listed.tool().name()));
        let mut taken = HashSet::new();
        for (name, upstream, listed) in by_right {
            if !taken.insert(name.clone()) {
                *name = hashed(&upstream.name, listed.tool().name());
            }
        }
        tools
    }

    /// What makes the names of a server's tools. Whether they could clash with another server's
    /// goes by the config alone, so that a name never passes to another while one is down.
    fn namer<'u>(&self, upstream: &'u Upstream) -> impl Fn(&str) -> String + use<'u> {
        let (server, own) = (upstream.name.as_str(), prefix(&upstream.name));
        let yields_to = |other: &Arc<Upstream>| {
            let theirs = prefix(&other.name);
            own.starts_with(&theirs)
                && (own != theirs || (other.name != server && server.contains(is_replaced)))
        };
        let may_clash = self.0.upstreams.iter().any(yields_to);
        move |tool| {
            if may_clash { hashed(server, tool) } else { tool_name(&format!("{server}__{tool}")) }
        }
    }
}

/// A server's tools as far as they can be had soon. Clients are told when a late one has answered.
async fn in_time(upstream: &Arc<Upstream>) -> Result<Arc<Listing>, Problem> {
    if let Some(listing) = upstream.known().await? {
        return Ok(listing);
    }
    let (asked, now) = (upstream.ask(), Instant::now());
    let deadline = (upstream.silent_since().unwrap_or(now) + PATIENCE).max(now + LEAST_PATIENCE);
    let listed = timeout_at(deadline, asked.clone()).await.unwrap_or_else(|_| {
        let changes = upstream.changes.clone();
        tokio::spawn(asked.map(move |listed| listed.map(|_| changes.send_replace(()))));
        let what = format!("the server `{}` has not listed its tools yet", upstream.name);
        Err(Problem::new(Code::Timeout, what))
    });
    match listed {
        // A call of one of them says what is wrong.
        Err(problem) => upstream.last().await.ok_or(problem),
        listed => listed,
    }
}

/// How the names of a server's tools start, unless they are shortened.
fn prefix(server: &str) -> String {
    server.replace(is_replaced, "_") + "__"
}

fn is_replaced(c: char) -> bool {
    !(c.is_ascii_alphanumeric() || matches!(c, '_' | '-'))
}

/// A name that no other tool has, and that is the same in every run.
fn hashed(server: &str, tool: &str) -> String {
    let hash = private_file::name_for(json!([server, tool]).to_string().as_bytes());
    tool_name(&format!("{server}__{tool}_{hash:.8}"))
}

fn sign_in(upstream: &Upstream, problem: &Problem) -> Tool {
    let hint = problem.hint.as_deref().unwrap_or_default();
    let description =
        format!("Load the tools of `{}`, which needs sign-in first: {hint}.", upstream.name);
    let command = Command::new(SIGN_IN, description, Schema::remote(json!({"type": "object"})));
    Tool::new(command.with_effects(Effects::READS))
}

impl Toolbox for Flat {
    fn list<'a>(&'a self, context: &'a Context) -> BoxFuture<'a, Vec<Tool>> {
        self.tools(context).boxed()
    }

    fn call<'a>(
        &'a self,
        name: &'a str,
        arguments: Object,
        context: &'a Context,
    ) -> BoxFuture<'a, Result<Option<Value>, Problem>> {
        self.run(name, arguments, context).boxed()
    }

    fn changes(&self) -> BoxStream<'static, ()> {
        let each = self.0.upstreams.iter().map(|upstream| {
            let next = async |mut changes: tokio::sync::watch::Receiver<()>| {
                Some((changes.changed().await.ok()?, changes))
            };
            stream::unfold(upstream.changes.subscribe(), next).boxed()
        });
        // It has no end, even if there is no server.
        stream::select_all(each).chain(stream::pending()).boxed()
    }
}
