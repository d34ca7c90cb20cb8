//! Running load, and telling what it came to.

use std::time::{Duration, Instant};

use futures_util::future::try_join_all;

use crate::client::Client;
use crate::support::{Outcome, Process};

pub struct Sample {
    pub operations: usize,
    rate: f64,
    p99_ms: f64,
    cpu_us: f64,
    peak_mib: f64,
}

/// Repeats `operation` on `connections` that are spread over `servers`, for `time`.
pub async fn load(
    servers: &[&Process],
    connections: usize,
    time: Duration,
    operation: impl AsyncFn(&mut Client) -> Outcome<()>,
) -> Outcome<Sample> {
    let total =
        |measure: fn(&Process) -> Outcome<f64>| servers.iter().map(|server| measure(server)).sum::<Outcome<f64>>();
    let clients =
        try_join_all(servers.iter().cycle().take(connections).map(|server| Client::connect(server.address))).await?;
    let (cpu_before, start) = (total(Process::cpu_seconds)?, Instant::now());
    let working = try_join_all(clients.into_iter().map(async |mut client| {
        let mut times = Vec::new();
        while start.elapsed() < time {
            let began = Instant::now();
            operation(&mut client).await?;
            times.push(began.elapsed());
        }
        Outcome::Ok(times)
    }));
    let mut times = tokio::time::timeout(time + Duration::from_secs(30), working).await??.concat();
    let (seconds, operations) = (start.elapsed().as_secs_f64(), times.len());
    times.sort_unstable();
    Ok(Sample {
        operations,
        rate: operations as f64 / seconds,
        p99_ms: times[operations * 99 / 100].as_secs_f64() * 1e3,
        cpu_us: (total(Process::cpu_seconds)? - cpu_before) * 1e6 / operations as f64,
        peak_mib: total(Process::peak_mib)?,
    })
}

/// The median, the least and the most.
pub fn spread(values: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    [values[values.len() / 2], values[0], values[values.len() - 1]]
}

/// Prints a row of the table, and returns the median rate.
pub fn report(name: &str, samples: &[Sample]) -> f64 {
    let cell = |digits: usize, of: fn(&Sample) -> f64| {
        let [median, least, most] = spread(samples.iter().map(of));
        format!("{median:.digits$} ({least:.digits$}–{most:.digits$})")
    };
    let cells = [cell(0, |one| one.rate), cell(1, |one| one.p99_ms), cell(0, |one| one.cpu_us)];
    println!("| {name} | {} | {:.0} |", cells.join(" | "), spread(samples.iter().map(|one| one.peak_mib))[2]);
    spread(samples.iter().map(|one| one.rate))[0]
}

/// The machine's clock ticks so far: those that a hypervisor gave to other guests, and all.
pub fn ticks() -> Outcome<[f64; 2]> {
    let stat = std::fs::read_to_string("/proc/stat")?;
    let ticks = stat.split_whitespace().skip(1).take(8).map(str::parse).collect::<Result<Vec<f64>, _>>()?;
    Ok([ticks[7], ticks.iter().sum()])
}
