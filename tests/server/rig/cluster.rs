//! A PostgreSQL of one test's own, which it may stop.

use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::free_port;

const NOBODY: u32 = 65_534;

pub struct Cluster {
    folder: TempDir,
    port: u16,
}

impl Cluster {
    pub fn create() -> Self {
        let cluster = Self { folder: tempfile::tempdir().unwrap(), port: free_port() };
        // PostgreSQL refuses to run as root.
        if cluster.owner() == 0 {
            std::os::unix::fs::chown(&cluster.folder, Some(NOBODY), None).unwrap();
        }
        assert!(cluster.run("initdb", &["--no-sync", "-A", "trust", "-U", "postgres", "-E", "UTF8", "--locale=C"]));
        cluster.start();
        cluster
    }

    pub fn url(&self) -> String {
        format!("postgres://postgres@127.0.0.1:{}/postgres", self.port)
    }

    pub fn start(&self) {
        let options = format!("-h 127.0.0.1 -p {} -k {}", self.port, self.folder.path().display());
        assert!(self.run("pg_ctl", &["-l", "log", "-o", &options, "-w", "start"]));
    }

    /// As in a crash. `false` if it was not running.
    pub fn stop(&self) -> bool {
        self.run("pg_ctl", &["-m", "immediate", "-w", "stop"])
    }

    fn owner(&self) -> u32 {
        self.folder.path().metadata().unwrap().uid()
    }

    fn run(&self, program: &str, arguments: &[&str]) -> bool {
        // Debian keeps these programs off the path.
        let versions = std::fs::read_dir("/usr/lib/postgresql").into_iter().flatten();
        let bin: PathBuf = versions.map(|version| version.unwrap().path().join("bin")).max().unwrap_or_default();
        let mut command = Command::new(bin.join(program));
        command.args(["-D", "data"]).args(arguments).current_dir(&self.folder).uid(self.owner());
        command.stdout(Stdio::null()).status().unwrap().success()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.stop();
    }
}
