//! What the gateway and the proxy add to a call.

use anyhow::Result;
use serde_json::{Value, json};

use super::{
    Bench, Figure,
    calls::Servers,
    measure::{Client, medians},
};
use crate::target;

/// Each front's name and command line, and the tool and the arguments of the same call through it.
pub(super) fn fronts() -> [(&'static str, &'static str, &'static str, Value); 3] {
    let arguments = json!({"text": "hi"});
    let wrapped = json!({"server": "fixture", "tool": "echo_args", "arguments": arguments});
    [
        ("The gateway", "serve --all-servers", "call_tool", wrapped),
        ("The flat gateway", "serve --all-servers --flat", "fixture__echo_args", arguments.clone()),
        ("The proxy", "proxy fixture", "echo_args", arguments),
    ]
}

pub(super) fn bare_server(bench: &Bench) -> Result<Client> {
    Client::start(&mut bench.program(target().join("debug/fixture-server"), &["unlogged"]))
}

pub(super) fn call_directly(server: &mut Client) -> Result<()> {
    server.call("echo_args", json!({"text": "hi"}), "hi")
}

pub(super) fn overhead(bench: &Bench) -> Result<Vec<Figure>> {
    let (servers, mut bare) = (Servers::configure(bench)?, bare_server(bench)?);
    let mut figures = Vec::new();
    for (what, line, tool, sent) in fronts() {
        let mut front = Client::start(&mut servers.tooljig(line))?;
        let [ours, theirs] = medians(
            2_000,
            [&mut |_| front.call(tool, sent.clone(), "hi"), &mut |_| call_directly(&mut bare)],
        )?;
        let what = format!("{what}: milliseconds more than the server alone");
        figures.push(Figure { value: ours - theirs, ..Figure::ratio(what, [ours, theirs], 1.0) });
    }
    Ok(figures)
}

pub(super) fn memory(bench: &Bench) -> Result<Vec<Figure>> {
    let servers = Servers::configure(bench)?;
    let mut gateway = Client::start(&mut servers.tooljig("serve --servers fixture"))?;
    let call = json!({"server": "fixture", "tool": "echo_args", "arguments": {"text": "hi"}});
    let mut memory_after = |calls: usize| {
        for _ in 0..calls / 100 {
            gateway.call("search_tools", json!({"query": "echo"}), "echo_args")?;
            (0..100).try_for_each(|_| gateway.call("call_tool", call.clone(), "hi"))?;
        }
        gateway.memory()
    };
    let (early, late) = (memory_after(5_000)?, memory_after(45_000)?);
    Ok(vec![Figure::growth("The gateway's memory after 50,000 calls, against 5,000", early, late)])
}
