//! The bus: how much it carries, how soon it wakes a receiver, and what others' mail costs.

use std::{
    fs::File,
    io::Write,
    thread,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, anyhow, ensure};
use serde_json::{Value, json};

use super::{Bench, Figure, measure, web::Connection};
use crate::listening::Listening;

const SENDERS: usize = 16;
const MESSAGES: usize = 100_000;
const ROUNDS: usize = 101;
const IDLE: Duration = Duration::from_secs(5);

/// A `bus serve` on a file of its own, with these addresses.
fn serve(bench: &Bench, file: &str, addresses: &[&str]) -> Result<Listening> {
    let server =
        Listening::start(bench.tooljig("a.db", &["bus", "serve"]).env("TOOLJIG_BUS_DB", file))?;
    for address in addresses {
        post(&mut connect(&server)?, "register", json!({"address": address, "token": "t"}))?;
    }
    Ok(server)
}

fn connect(server: &Listening) -> Result<Connection> {
    Connection::open(server.url.trim_start_matches("http://"), "")
}

fn post(connection: &mut Connection, route: &str, body: Value) -> Result<Value> {
    Ok(serde_json::from_slice(&connection.exchange(
        &format!("POST /{route}"),
        "",
        &body.to_string(),
    )?)?)
}

fn deliver(connection: &mut Connection, to: &str, n: usize) -> Result<()> {
    let payload = json!({"task": "Review the branch and say what is missing", "n": n});
    post(connection, "deliver", json!({"from": "ann", "token": "t", "to": to, "payload": payload}))
        .map(drop)
}

/// The senders fill one mailbox, which is then the mail that is queued elsewhere.
pub(super) fn throughput(bench: &Bench) -> Result<Vec<Figure>> {
    let (full, empty) =
        (serve(bench, "full.db", &["ann", "sink"])?, serve(bench, "empty.db", &["ann"])?);
    let (sync, began) = (sync_time(bench)?, Instant::now());
    thread::scope(|scope| {
        let send = || {
            let mut connection = connect(&full)?;
            (0..MESSAGES / SENDERS).try_for_each(|n| deliver(&mut connection, "sink", n))
        };
        let senders = [(); SENDERS].map(|()| scope.spawn(send));
        senders
            .into_iter()
            .try_for_each(|it| it.join().map_err(|_| anyhow!("a sender panicked"))?)
    })?;
    let rate = MESSAGES as f64 / began.elapsed().as_secs_f64();

    let mut connections = [connect(&full)?, connect(&empty)?];
    let queued = post(&mut connections[0], "peek", json!({"address": "sink", "token": "t"}))?;
    ensure!(queued["pending"] == MESSAGES, "it has {queued}");
    for connection in &mut connections {
        (0..ROUNDS).try_for_each(|n| deliver(connection, "ann", n))?;
    }
    let [mut crowded, mut alone] = connections.map(|mut connection| {
        move |n: usize| {
            let mail = post(
                &mut connection,
                "receive",
                json!({"address": "ann", "token": "t", "limit": 1}),
            )?;
            ensure!(mail[0]["payload"]["n"] == n, "it gave {mail}");
            Ok(())
        }
    });
    let receives = measure::medians(ROUNDS, [&mut crowded, &mut alone])?;
    Ok(vec![
        Figure {
            what: format!("Durable messages over REST from {SENDERS} senders: seconds for 5,000"),
            measured: format!("{rate:.0} a second; one sync of this disk takes {sync:.2} ms"),
            value: 5000.0 / rate,
            limit: 1.0,
        },
        Figure::ratio(
            "A receive with 100,000 messages queued elsewhere, against none",
            receives,
            1.25,
        ),
    ])
}

/// The milliseconds that it takes to put a page on the disk.
fn sync_time(bench: &Bench) -> Result<f64> {
    let mut file = File::create(bench.folder.join("synced"))?;
    let mut sync = |_| Ok(file.write_all(&[0; 4096]).and_then(|()| file.sync_data())?);
    Ok(measure::medians(ROUNDS, [&mut sync])?[0])
}

/// Two servers share a file: a receiver waits in one, and the mail is sent through the other.
pub(super) fn waking(bench: &Bench) -> Result<Vec<Figure>> {
    let (sending, waiting) = (serve(bench, "bus.db", &["ann"])?, serve(bench, "bus.db", &[])?);
    let (mut sender, mut receiver) = (connect(&sending)?, connect(&waiting)?);
    let mut wake_after = |pause: Duration| -> Result<(f64, Duration)> {
        thread::scope(|scope| {
            let wait = json!({"address": "ann", "token": "t", "timeout_ms": 30_000});
            let woken = scope
                .spawn(|| post(&mut receiver, "receive", wait).map(|mail| (mail, Instant::now())));
            thread::sleep(Duration::from_millis(20));
            let before = processor_time(waiting.process.id())?;
            thread::sleep(pause);
            let (idling, sent) = (processor_time(waiting.process.id())? - before, Instant::now());
            deliver(&mut sender, "ann", 0)?;
            let (mail, woken) = woken.join().map_err(|_| anyhow!("the receiver panicked"))??;
            ensure!(mail[0]["from"] == "ann", "it gave {mail}");
            Ok(((woken - sent).as_secs_f64() * 1e3, idling))
        })
    };
    // The pauses differ, so that they are in step with no timer.
    let rounds =
        (0..ROUNDS as u64).map(|round| Ok(wake_after(Duration::from_micros(round * 137))?.0));
    let mut times = rounds.collect::<Result<Vec<_>>>()?;
    times.sort_by(f64::total_cmp);
    let (_, idling) = wake_after(IDLE)?;
    Ok(vec![
        Figure {
            what: "From sending to a waiting receiver in another process: ms, for 95%".to_owned(),
            measured: format!("median {:.2} ms", times[ROUNDS / 2]),
            value: times[ROUNDS * 95 / 100],
            limit: 20.0,
        },
        Figure {
            what: "That receiver and the services, idle: % of a core".to_owned(),
            measured: format!("{:.1} ms in {} s", idling.as_secs_f64() * 1e3, IDLE.as_secs()),
            value: 100.0 * idling.div_duration_f64(IDLE),
            limit: 0.5,
        },
    ])
}

/// As Linux reports it, in hundredths of a second.
fn processor_time(pid: u32) -> Result<Duration> {
    let stat = std::fs::read_to_string(format!("/proc/{pid}/stat"))?;
    let fields = stat.rsplit_once(") ").context("the process has ended")?.1.split(' ');
    let ticks = fields.skip(11).take(2).map(str::parse::<u64>).sum::<Result<u64, _>>()?;
    Ok(Duration::from_millis(10 * ticks))
}
