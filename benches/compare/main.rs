//! `cargo bench --bench compare`: the release binary beside npm's oidc-provider, in alternating rounds on loopback.
//! It needs Linux, Node, and the right to listen on port 443. `docs/performance.md` has the method.
//!
//! Name parts after `--` to run only those. `postgres` needs `TEST_POSTGRES_URL`, and `soak` runs only if it is named.

mod client;
mod internet;
mod measure;
mod stage;
#[path = "../support/mod.rs"]
mod support;
mod work;

use std::process::Command;
use std::time::{Duration, Instant};

use client::Client;
use futures_util::future::try_join_all;
use measure::{load, report, spread, ticks};
use stage::{PEER, Stage, add_tokens_to_postgres, commits};
use support::Outcome;

const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_secs(2);
const AT_ONCE: usize = 64;
const STALLS: usize = 200;
const TOKENS: u32 = 100_000;

/// Runs each load in turn, once to warm up and then [`ROUNDS`] times, and gives their median rates.
macro_rules! alternate {
    ($($name:literal => $load:expr),+ $(,)?) => {{
        let mut samples = [$(($name, Vec::new())),+];
        for _ in 0..=ROUNDS {
            let mut rows = samples.iter_mut();
            $(rows.next().ok_or("no row")?.1.push($load.await?);)+
        }
        println!("\n| work | a second | p99, ms | CPU each, µs | peak, MiB |\n|---|---|---|---|---|");
        samples.map(|(name, samples)| report(name, &samples[1..]))
    }};
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome<()> {
    let named: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let all = ["tokens", "sign-ins", "normalize", "memory", "postgres"].map(String::from).into();
    let stage = Stage::new().await?;
    for part in if named.is_empty() { all } else { named } {
        let before = ticks()?;
        match (part.as_str(), std::env::var("TEST_POSTGRES_URL")) {
            ("tokens", _) => tokens(&stage).await?,
            ("sign-ins", _) => sign_ins(&stage).await?,
            ("normalize", _) => normalize(&stage).await?,
            ("memory", _) => memory(&stage).await?,
            ("soak", _) => soak(&stage).await?,
            ("postgres", Ok(url)) => postgres(&stage, &url).await?,
            ("postgres", Err(_)) => println!("\nPostgreSQL is left out, since TEST_POSTGRES_URL is not set."),
            _ => return Err(format!("{part} is no part of this benchmark").into()),
        }
        let [stolen, all] = ticks()?;
        if stolen - before[0] > 0.05 * (all - before[1]) {
            println!("Other guests took over 5% of this machine's time, so do not trust these rates.");
        }
    }
    Ok(())
}

async fn tokens(stage: &Stage) -> Outcome<()> {
    let (some, many, (peer, list)) =
        (stage.ours_with_tokens(TOKENS)?, stage.ours_with_tokens(10 * TOKENS)?, stage.peer(TOKENS)?);
    let list: Vec<_> = list.lines().collect();
    let introspect = async |server, tokens| {
        load(&[server], AT_ONCE, ROUND, async |client| work::introspect(client, tokens).await).await
    };
    let ask_peer = async |client: &mut Client| work::introspect_at_peer(client, &list).await;
    let [health, ours, theirs, large] = alternate! {
        "/healthz" => load(&[&some], AT_ONCE, ROUND, work::health),
        "introspection, 100,000 tokens" => introspect(&some, TOKENS),
        "the peer's, 100,000 tokens" => load(&[&peer], AT_ONCE, ROUND, &ask_peer),
        "introspection, 1,000,000 tokens" => introspect(&many, 10 * TOKENS),
    };
    println!(
        "\n{:.1} times the peer, {:.2} of /healthz, and {:.2} of that with ten times the tokens",
        ours / theirs,
        ours / health,
        large / ours
    );
    Ok(())
}

async fn sign_ins(stage: &Stage) -> Outcome<()> {
    let metrics = std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    let (server, (peer, _)) =
        (stage.ours("sign-ins", None, &[("METRICS_LISTEN", &metrics.to_string())])?, stage.peer(0)?);
    let signing_in = async |at_once| {
        load(&[&server], at_once, ROUND, async |client| work::sign_in(client, &stage.internet).await).await
    };
    let beside_stalls = async || {
        let stalling = try_join_all(
            (0..STALLS)
                .map(async |_| work::wait_for_a_stalled_homepage(&mut Client::connect(server.address).await?).await),
        );
        let measuring = async {
            tokio::time::sleep(Duration::from_secs(1)).await;
            let sample = signing_in(AT_ONCE).await?;
            (stage.internet.release_stalled() == STALLS).then_some(sample).ok_or("not every homepage stalled".into())
        };
        tokio::try_join!(measuring, stalling).map(|(sample, _)| sample)
    };
    let [ours, theirs, stalled] = alternate! {
        "whole sign-ins" => signing_in(AT_ONCE),
        "the peer's code flow" => load(&[&peer], AT_ONCE, ROUND, work::sign_in_at_peer),
        "whole sign-ins beside 200 stalled homepages" => beside_stalls(),
    };
    println!("\n{:.1} times the peer, and {:.2} of that beside the stalled homepages", ours / theirs, stalled / ours);
    for at_once in [1, AT_ONCE] {
        let (before, done) = (commits(metrics).await?, signing_in(at_once).await?.operations);
        println!(
            "commits for each sign-in, {at_once} at a time: {:.2}",
            (commits(metrics).await? - before) / done as f64
        );
    }
    Ok(())
}

async fn normalize(stage: &Stage) -> Outcome<()> {
    let line = |n: usize| match n % 10 {
        0..5 => format!("user{n}@example{}.com\n", n % 997),
        5..8 => format!("Ada.{n}@Mail{}.Example.ORG\n", n % 997),
        8 => format!("Zoë{n}@Bücher{}.example\n", n % 997),
        _ => format!("no address {n}\n"),
    };
    let (list, server) = ((0..500_000).map(line).collect::<String>(), stage.ours("normalize", None, &[])?);
    std::fs::write(stage.path("list"), &list)?;
    let mut seconds = Vec::new();
    for _ in 0..ROUNDS {
        let node = Command::new("node")
            .current_dir(PEER)
            .arg("normalize.js")
            .args(["list", "normal"].map(|name| stage.path(name)))
            .output()?;
        let (mut client, start) = (Client::connect(server.address).await?, Instant::now());
        let answer = client.post("/normalize", "", &list).await?;
        seconds.push([start.elapsed().as_secs_f64(), String::from_utf8(node.stdout)?.trim().parse()?]);
        if answer.body != std::fs::read_to_string(stage.path("normal"))? {
            return Err("the two normalized the list differently".into());
        }
    }
    let [ours, theirs] = [0, 1].map(|side| spread(seconds.iter().map(|pair| pair[side] * 1e3)));
    println!(
        "\n500,000 addresses, in ms: {ours:.0?} here and {theirs:.0?} in Node, so {:.1} times as fast",
        theirs[0] / ours[0]
    );
    Ok(())
}

async fn memory(stage: &Stage) -> Outcome<()> {
    let server = stage.ours_with_tokens(1_000)?;
    tokio::time::sleep(ROUND).await;
    println!("\nidle: {:.1} MiB", server.resident_mib()?);
    load(&[&server], 256, ROUND, async |client| work::introspect(client, 1_000).await).await?;
    println!("peak with 256 connections that check tokens: {:.1} MiB", server.peak_mib()?);
    load(&[&server], 256, 3 * ROUND, async |client| work::sign_in(client, &stage.internet).await).await?;
    println!("peak with 256 connections that sign in: {:.1} MiB", server.peak_mib()?);
    Ok(())
}

async fn soak(stage: &Stage) -> Outcome<()> {
    let (server, mut done) = (stage.ours("soak", None, &[])?, 0);
    while done < 100_000 {
        done += load(&[&server], AT_ONCE, 10 * ROUND, async |client| work::sign_in(client, &stage.internet).await)
            .await?
            .operations;
        println!("after {done} sign-ins: {:.1} MiB", server.resident_mib()?);
    }
    let bytes = stage.path("soak/homevouch.sqlite").metadata()?.len();
    println!("stored for each: {} bytes", bytes / done as u64);
    Ok(())
}

async fn postgres(stage: &Stage, url: &str) -> Outcome<()> {
    let [first, second] = [stage.ours("first", Some(url), &[])?, stage.ours("second", Some(url), &[])?];
    add_tokens_to_postgres(url, TOKENS).await?;
    let introspect = async |client: &mut Client| work::introspect(client, TOKENS).await;
    let sign_in = async |client: &mut Client| work::sign_in(client, &stage.internet).await;
    let [checks, checks_on_two, sign_ins, sign_ins_on_two] = alternate! {
        "introspection on PostgreSQL, one replica" => load(&[&first], AT_ONCE, ROUND, &introspect),
        "introspection on PostgreSQL, two replicas" => load(&[&first, &second], AT_ONCE, ROUND, &introspect),
        "whole sign-ins on PostgreSQL, one replica" => load(&[&first], AT_ONCE, ROUND, &sign_in),
        "whole sign-ins on PostgreSQL, two replicas" => load(&[&first, &second], AT_ONCE, ROUND, &sign_in),
    };
    println!(
        "\nwith a second replica: {:.2} of the token checks, {:.2} of the sign-ins",
        checks_on_two / checks,
        sign_ins_on_two / sign_ins
    );
    Ok(())
}
