//! Every tool of every server in one list, as `SERVER__TOOL`.

use std::{
    collections::{HashMap, HashSet},
    sync::{Arc, Mutex, OnceLock, PoisonError},
    time::Duration,
};

use futures::{
    FutureExt, StreamExt,
    future::{BoxFuture, join_all},
    stream::{self, BoxStream},
};
use indexmap::IndexMap;
use serde_json::{Value, json};
use tokio::time::{Instant, timeout_at};
use tooljig_argparse::{Code, Command, Context, Effects, Problem, Schema};
use tooljig_config::private_file;
use tooljig_mcp_server::{Tool, Toolbox, tool_name, tool_result};
use tooljig_runtime::{Listing, PreparedTool, catalog::Upstream};

use crate::{definition, view::CallerView};

/// How long a list waits for a server. Some hosts ignore tools that come later, and others give up
/// on the whole list after half a minute.
const LIST_TIMEOUT: Duration = Duration::from_secs(15);

/// How long it waits for one that has not answered for longer than that.
const LATE_LIST_TIMEOUT: Duration = Duration::from_secs(1);

/// The tool that stands for those of a server that needs sign-in.
const SIGN_IN: &str = "sign_in";

/// How much of a name is sure to be left when it is shortened.
const KEPT_OF_A_NAME: usize = 30;

/// A server's tools, by the names that they are listed with.
type Named = IndexMap<String, Listed>;

struct Listed {
    tool: PreparedTool,
    /// Its portable schema is made once.
    served: OnceLock<Tool>,
}

/// What a listed name stands for.
pub(crate) enum ResolvedName {
    Tool {
        server: String,
        tool: String,
    },
    /// The tool for signing in, which has been answered with this.
    Answer(Value),
}

/// One list of a server's, and the names that were made for it.
type Naming = (Arc<Listing>, Arc<Named>);

pub(crate) struct Flat {
    view: Arc<CallerView>,
    /// By the server. Its tools are named once for each of its lists, and not for each call.
    named: Mutex<HashMap<String, Naming>>,
}

pub(crate) fn guide() -> String {
    "A tool called SERVER__TOOL is another server's, passed on.".to_owned()
}

impl Flat {
    pub(crate) fn new(view: Arc<CallerView>) -> Self {
        Self { view, named: Mutex::default() }
    }

    async fn list(&self, context: &Context) -> Vec<Value> {
        let all =
            join_all(self.view.offered().map(async |it| (it, list_with_deadline(it).await))).await;
        let mut definitions = Vec::new();
        for (upstream, listing) in all {
            match listing {
                Ok(listing) => {
                    let named = self.named(upstream, &listing);
                    let served = named.iter().filter(|(_, listed)| self.serves(listed));
                    let define = |(name, listed): (&String, &Listed)| {
                        listed
                            .served
                            .get_or_init(|| definition::served(&listed.tool).named(name))
                            .definition(context)
                    };
                    if let Value::Array(shown) =
                        upstream.concealed(served.map(define).collect()).await
                    {
                        definitions.extend(shown);
                    }
                }
                Err(_) if upstream.is_this_gateway() => {}
                Err(problem) if problem.code == Code::SignInNeeded => {
                    let tool = sign_in(upstream, &problem).named(&self.namer(upstream)(SIGN_IN));
                    definitions.push(tool.definition(context));
                }
                Err(problem) => context.warn(problem),
            }
        }
        definitions
    }

    async fn names_without_asking(&self) -> Vec<String> {
        let mut names = Vec::new();
        for upstream in self.view.offered() {
            let listing = match upstream.known().await {
                Ok(None) => upstream.last().await,
                known => known.ok().flatten(),
            };
            for named in listing.iter().map(|listing| self.named(upstream, listing)) {
                let served = named.iter().filter(|(_, listed)| self.serves(listed));
                names.extend(served.map(|(name, _)| name.clone()));
            }
        }
        names
    }

    /// What `name` stands for, if anything. It fails if a server that may have it cannot be listed.
    pub(crate) async fn resolve(&self, name: &str) -> Result<Option<ResolvedName>, Problem> {
        let may_have_it = |upstream: &&Arc<Upstream>| {
            name.starts_with(&format!("{:.KEPT_OF_A_NAME$}", prefix(&upstream.name)))
        };
        let mut all = Vec::new();
        // The servers are asked before a name is called unknown.
        for must_ask in [false, true] {
            all.clear();
            for upstream in self.view.offered().filter(may_have_it) {
                match must_ask {
                    true => all.push((upstream, upstream.ask().await)),
                    false => {
                        all.extend(upstream.known().await.transpose().map(|it| (upstream, it)))
                    }
                }
            }
            let found = all.iter().find_map(|(upstream, listing)| {
                let tool =
                    self.named(upstream, listing.as_ref().ok()?).get(name)?.tool.name().to_owned();
                Some(ResolvedName::Tool { server: upstream.name.clone(), tool })
            });
            if found.is_some() {
                return Ok(found);
            }
        }
        for (upstream, listed) in all {
            let count = listed?.tools().len();
            if name == self.namer(upstream)(SIGN_IN) {
                upstream.changes.send_replace(());
                let news = format!("`{}` is signed in to, and has {count} tools", upstream.name);
                return Ok(Some(ResolvedName::Answer(tool_result(news.into()))));
            }
        }
        Ok(None)
    }

    /// The server and the tool that a caller means by `name`, even if they are not to be had. No
    /// server is asked.
    pub(crate) async fn identify(&self, name: &str) -> Option<(String, String)> {
        for upstream in self.view.offered() {
            if let Ok(Some(listing)) = upstream.known().await
                && let Some(listed) = self.named(upstream, &listing).get(name)
            {
                return Some((upstream.name.clone(), listed.tool.name().to_owned()));
            }
        }
        name.split_once("__").map(|(server, tool)| (server.to_owned(), tool.to_owned()))
    }

    fn serves(&self, listed: &Listed) -> bool {
        self.view.grant().allows(listed.tool.only_reads())
    }

    fn named(&self, upstream: &Upstream, listing: &Arc<Listing>) -> Arc<Named> {
        let mut all = self.named.lock().unwrap_or_else(PoisonError::into_inner);
        match all.get(&upstream.name) {
            Some((held, named)) if Arc::ptr_eq(held, listing) => named.clone(),
            _ => {
                let named = Arc::new(self.name_all(upstream, listing));
                all.insert(upstream.name.clone(), (listing.clone(), named.clone()));
                named
            }
        }
    }

    /// Where two tools would have the same name, one whose name is as the server has it keeps that.
    fn name_all(&self, upstream: &Upstream, listing: &Arc<Listing>) -> Named {
        let name = self.namer(upstream);
        let mut tools =
            Vec::from_iter(listing.tools().iter().map(|tool| (name(tool.name()), tool)));
        let mut by_right: Vec<_> = tools.iter_mut().collect();
        by_right.sort_by_key(|(name, tool)| !name.ends_with(tool.name()));
        let mut taken = HashSet::new();
        for (name, tool) in by_right {
            if !taken.insert(name.clone()) {
                *name = hashed(&upstream.name, tool.name());
            }
        }
        let listed = |tool: &PreparedTool| Listed { tool: tool.clone(), served: OnceLock::new() };
        tools.into_iter().map(|(name, tool)| (name, listed(tool))).collect()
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
        let may_clash = self.view.catalog.servers(self.view.grant()).any(yields_to);
        move |tool| {
            if may_clash { hashed(server, tool) } else { tool_name(&format!("{server}__{tool}")) }
        }
    }
}

/// A server's tools as far as they can be had soon. Clients are told when a late one has answered.
async fn list_with_deadline(upstream: &Arc<Upstream>) -> Result<Arc<Listing>, Problem> {
    if let Some(listing) = upstream.known().await? {
        return Ok(listing);
    }
    let (asked, now) = (upstream.ask(), Instant::now());
    let deadline =
        (upstream.silent_since().unwrap_or(now) + LIST_TIMEOUT).max(now + LATE_LIST_TIMEOUT);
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
    fn definitions<'a>(&'a self, context: &'a Context) -> BoxFuture<'a, Vec<Value>> {
        self.list(context).boxed()
    }

    fn known_names(&self) -> BoxFuture<'_, Vec<String>> {
        self.names_without_asking().boxed()
    }

    fn changes(&self) -> BoxStream<'static, ()> {
        let each = self.view.catalog.servers(self.view.grant()).map(|upstream| {
            let next = async |mut changes: tokio::sync::watch::Receiver<()>| {
                Some((changes.changed().await.ok()?, changes))
            };
            stream::unfold(upstream.changes.subscribe(), next).boxed()
        });
        // It has no end, even if there is no server.
        stream::select_all(each).chain(stream::pending()).boxed()
    }
}
