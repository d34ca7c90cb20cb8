//! The files in deploy/, in the hands of the programs that they are written for.

use std::fs::{File, read_to_string, write};
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::process::Command;

use reqwest::Method;

use crate::rig::{Browser, Certificate, Owner, Process, World, eventually, free_port};

/// A shipped file, after `changes` that must each find their place.
fn shipped(name: &str, changes: &[(&str, &str)]) -> String {
    let text = read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("deploy").join(name)).unwrap();
    changes.iter().fold(text, |text, &(from, to)| {
        assert!(text.contains(from), "{from:?} is not in deploy/{name}");
        text.replace(from, to)
    })
}

/// A running server, and what a proxy needs to stand in front of it.
struct Stage {
    world: World,
    /// It holds `fullchain.pem` and `privkey.pem`, and takes the proxy's files.
    folder: String,
    front: SocketAddr,
    upstream: String,
}

impl Stage {
    async fn new() -> Self {
        let world = World::new().await;
        let folder = world.folder.path().display().to_string();
        let (certificate, key) = world.internet.authority.issue(&world.host(), Certificate::Good);
        write(format!("{folder}/fullchain.pem"), certificate.pem()).unwrap();
        write(format!("{folder}/privkey.pem"), key.serialize_pem()).unwrap();
        let upstream = world.address().to_string();
        Self { world, folder, front: SocketAddr::from(([127, 0, 0, 1], free_port())), upstream }
    }

    async fn start(&self, command: &mut Command) -> Process {
        let log = File::create(format!("{}/proxy.log", self.folder)).unwrap();
        command.env_clear().env("PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin").env("HOME", &self.folder);
        let proxy = Process(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
        let (browser, url) = (self.browser_at(1), self.world.url("readyz"));
        eventually("the proxy answers", async || browser.try_send(Method::GET, &url, "").await.ok()).await;
        proxy
    }

    /// A browser that speaks TLS to the proxy from `127.0.0.<host>`.
    #[expect(clippy::disallowed_methods, reason = "tests call the servers that they started")]
    fn browser_at(&self, host: u8) -> Browser {
        let root = reqwest::Certificate::from_pem(self.world.internet.authority.pem().as_bytes()).unwrap();
        let client = reqwest::Client::builder()
            .no_proxy()
            .tls_certs_only([root])
            .resolve(&self.world.host(), self.front)
            .local_address(IpAddr::from([127, 0, 0, host]))
            .redirect(reqwest::redirect::Policy::none());
        self.world.browser().through(client.build().unwrap())
    }

    async fn assert_signs_in(&self) {
        let (ada, app) = (Owner { browser: self.browser_at(2), ..self.world.owner() }, self.world.app());
        let code = ada.code(&app, &[("scope", "create")]).await;
        let answer = self.browser_at(2).post(&self.world.url("token"), &app.redemption(&code, &[])).await;

        assert_eq!(answer.json()["me"], ada.me);
        assert_eq!(answer.header("strict-transport-security"), "max-age=31536000");
        assert!(self.world.accepts(&answer.json()["access_token"]).await);
    }

    /// A client has thirty codes an hour, so the budget shows whom the server takes it for.
    async fn assert_knows_the_client(&self) {
        let (forger, neighbour) = (self.browser_at(3), self.browser_at(4));
        for n in 0..31 {
            let status = self.ask_for_a_code(&forger.with_header("x-forwarded-for", &format!("192.0.2.{n}"))).await;
            assert_eq!(status, if n < 30 { 200 } else { 429 });
        }
        assert_eq!(self.ask_for_a_code(&neighbour.with_header("x-forwarded-for", "127.0.0.3")).await, 200);
    }

    async fn ask_for_a_code(&self, browser: &Browser) -> u16 {
        let offer = browser.open(&self.world.app().url(&[("me", &self.world.owner().me)])).await;
        offer.submit("send-code", &[]).await.status
    }
}

#[tokio::test]
#[ignore = "needs nginx"]
async fn nginx_carries_a_sign_in_and_tells_who_the_client_is() {
    let stage = Stage::new().await;
    let folder = &stage.folder;
    let site = shipped(
        "nginx.conf",
        &[
            ("/etc/letsencrypt/live/auth.example.com", folder),
            ("/var/log/nginx", folder),
            ("auth.example.com", &stage.world.host()),
            ("127.0.0.1:8080", &stage.upstream),
            ("listen 80;", &format!("listen unix:{folder}/plain;")),
            ("listen 443", &format!("listen {}", stage.front)),
            ("listen [::]:80;", ""),
            ("listen [::]:443 ssl;", ""),
        ],
    );
    let spools = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(|kind| format!("{kind}_temp_path {kind};"));
    // One process, so that killing it leaves no worker behind.
    let frame = "daemon off; master_process off; pid nginx.pid; error_log stderr; events {}";
    let file = format!("{folder}/nginx.conf");
    write(&file, format!("{frame}\nhttp {{\naccess_log off;\n{}\n{site}}}\n", spools.concat())).unwrap();
    let _nginx = stage.start(Command::new("nginx").args(["-e", "stderr", "-p", folder, "-c", &file])).await;

    stage.assert_signs_in().await;
    stage.assert_knows_the_client().await;

    let log = read_to_string(format!("{folder}/homevouch.log")).unwrap();
    assert!(log.contains("GET /authorize ") && !log.contains('?') && !log.contains("/signin/"), "{log}");
}

#[tokio::test]
#[ignore = "needs Caddy"]
async fn caddy_carries_a_sign_in_and_tells_who_the_client_is() {
    let stage = Stage::new().await;
    let (folder, host, port) = (&stage.folder, stage.world.host(), stage.front.port());
    let site = format!("https://{host}:{port} {{\nbind 127.0.0.1\ntls {folder}/fullchain.pem {folder}/privkey.pem");
    let text = shipped(
        "Caddyfile",
        &[
            ("\tservers {", "admin off\nauto_https off\nskip_install_trust\nservers {"),
            ("{$SITE:auth.example.com} {", &site),
            ("127.0.0.1:8080", &stage.upstream),
        ],
    );
    let file = format!("{folder}/Caddyfile");
    write(&file, text).unwrap();
    let _caddy = stage.start(Command::new("caddy").args(["run", "--adapter", "caddyfile", "--config", &file])).await;

    stage.assert_signs_in().await;
    stage.assert_knows_the_client().await;
}

#[test]
#[ignore = "needs systemd-analyze"]
fn systemd_finds_no_fault_in_the_unit() {
    let folder = tempfile::tempdir().unwrap();
    let unit = folder.path().join("homevouch.service");
    write(&unit, shipped("homevouch.service", &[("/usr/local/bin/homevouch", env!("CARGO_BIN_EXE_homevouch"))]))
        .unwrap();

    let verdict = Command::new("systemd-analyze").arg("verify").arg(&unit).output().unwrap();

    // A misspelt key is only a warning, which names the unit.
    let complaints = String::from_utf8_lossy(&verdict.stderr);
    assert!(verdict.status.success() && !complaints.contains("homevouch.service"), "{complaints}");
}
