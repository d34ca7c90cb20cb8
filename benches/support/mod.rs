//! Starting and measuring the processes under a benchmark.

#![allow(dead_code, reason = "each benchmark uses a part")]

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// A server on loopback, which is killed when this is dropped.
pub struct Process {
    child: Child,
    pub address: SocketAddr,
}

impl Process {
    /// Starts what `command` makes of a free address, and waits until it listens.
    pub fn start(command: impl FnOnce(SocketAddr) -> Command) -> Outcome<Self> {
        let address = TcpListener::bind("127.0.0.1:0")?.local_addr()?;
        let process = Self { child: command(address).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?, address };
        for _ in 0..1_500 {
            if TcpStream::connect(address).is_ok() {
                return Ok(process);
            }
            std::thread::sleep(Duration::from_millis(20));
        }
        Err("a server did not start".into())
    }

    /// The release binary as `https://auth.test/`, on SQLite in `folder` or on `postgres`.
    pub fn homevouch(folder: &Path, postgres: Option<&str>, settings: &[(&str, &str)]) -> Outcome<Self> {
        Self::start(|address| {
            let mut serve = Command::new(env!("CARGO_BIN_EXE_homevouch"));
            let (listen, key) = (address.to_string(), "k".repeat(32));
            let usual = [
                ("PUBLIC_URL", "https://auth.test/"),
                ("LISTEN", &listen),
                ("SECRET_KEY", &key),
                ("DATABASE_URL", postgres.unwrap_or_default()),
            ];
            serve.arg("serve").env_clear().env("HOMEVOUCH_DATA_DIR", folder);
            serve.envs(usual.iter().chain(settings).map(|(name, value)| (format!("HOMEVOUCH_{name}"), value)));
            serve
        })
    }

    pub fn resident_mib(&self) -> Outcome<f64> {
        self.status("VmRSS:")
    }

    pub fn peak_mib(&self) -> Outcome<f64> {
        self.status("VmHWM:")
    }

    /// Of all its threads, in the kernel and outside.
    pub fn cpu_seconds(&self) -> Outcome<f64> {
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.child.id()))?;
        let ticks =
            stat.rsplit(')').next().unwrap_or_default().split_whitespace().skip(11).take(2).map(str::parse::<f64>);
        Ok(ticks.sum::<Result<f64, _>>()? / 100.0)
    }

    fn status(&self, field: &str) -> Outcome<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.child.id()))?;
        let kib = status
            .lines()
            .find_map(|line| line.strip_prefix(field)?.split_whitespace().next())
            .ok_or("no such field")?;
        Ok(kib.parse::<f64>()? / 1024.0)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}
