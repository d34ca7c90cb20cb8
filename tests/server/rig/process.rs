//! The built binary, as an operator runs it.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use reqwest::Method;

use super::{World, eventually, free_port};

pub struct Ran {
    pub status: i32,
    pub output: String,
    pub errors: String,
}

impl Ran {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.output).unwrap_or_else(|_| panic!("no JSON: {}{}", self.output, self.errors))
    }
}

/// A process of ours, which is killed when this is dropped.
pub struct Process(pub Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn binary() -> Command {
    // With this signal ignored, a limit on the size of files makes a write fail, as on a full disk.
    let mut command = Command::new("/bin/sh");
    command.args(["-c", r#"trap '' XFSZ; exec "$0" "$@""#, env!("CARGO_BIN_EXE_homevouch")]);
    command.env_clear().stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

impl Process {
    /// The demo, with the URL that it prints.
    pub fn demo(folder: &std::path::Path) -> (Self, String) {
        let mut demo = Self(
            binary()
                .arg("demo")
                .current_dir(folder)
                .env("TMPDIR", folder)
                .env("HOMEVOUCH_LISTEN", "ignored")
                .spawn()
                .unwrap(),
        );
        let mut lines = BufReader::new(demo.0.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let url = lines.find(|line| line.contains("http://")).expect("the demo printed no URL").trim().to_owned();
        (demo, url)
    }
}

impl World {
    /// With this world's settings, and a name server on loopback that is not there.
    fn command(&self) -> Command {
        let mut command = binary();
        command
            .envs(self.environment())
            .env("HOMEVOUCH_DNS_SERVER", format!("127.0.0.1:{}", free_port()))
            .current_dir(&self.folder);
        command
    }

    pub async fn run(&self, arguments: &[&str]) -> Ran {
        self.run_with_input(arguments, Vec::new()).await
    }

    pub async fn run_with_input(&self, arguments: &[&str], input: Vec<u8>) -> Ran {
        let mut child = self.command().args(arguments).spawn().unwrap();
        let mut pipe = child.stdin.take().unwrap();
        std::thread::spawn(move || pipe.write_all(&input));
        let done = tokio::task::spawn_blocking(|| child.wait_with_output().unwrap()).await.unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { status: done.status.code().unwrap(), output: text(done.stdout), errors: text(done.stderr) }
    }

    /// Runs `homevouch serve` behind the public URL. It can read no homepage, and logs to [`Self::log`].
    pub async fn spawn(&self) -> Process {
        let address = format!("127.0.0.1:{}", free_port());
        let log = || std::fs::File::options().create(true).append(true).open(self.folder.path().join("log")).unwrap();
        let process = Process(
            self.command().arg("serve").env("HOMEVOUCH_LISTEN", &address).stdout(log()).stderr(log()).spawn().unwrap(),
        );
        self.internet.proxy(&self.host(), vec![address.parse().unwrap()]);
        eventually("the server is ready", async || {
            self.browser().try_send(Method::GET, &self.url("readyz"), "").await.ok()
        })
        .await;
        process
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.folder.path().join("log")).unwrap()
    }
}
