//! `homevouch demo`: a sample homepage, a sample app and an inbox, around the real server.

mod authority;
mod homepage;
mod inbox;
mod sample_app;

use std::error::Error;
use std::net::{Ipv4Addr, TcpListener};
use std::sync::Arc;

use actix_web::dev::ServerHandle;
use tempfile::TempDir;

use crate::app::{App, Surroundings};
use crate::settings::Settings;
use crate::values::{Issuer, Secret};
use crate::web::Server;
use authority::Authority;
use inbox::Inbox;

type Started<T> = Result<T, Box<dyn Error>>;

pub struct Demo {
    /// The sample app, where a visit begins.
    pub url: String,
    server: Server,
    samples: [ServerHandle; 2],
    _data_dir: TempDir,
}

impl Demo {
    pub async fn start() -> Started<Self> {
        let listen = || TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
        let (for_server, for_app, for_homepage, for_smtp) = (listen()?, listen()?, listen()?, listen()?);
        let url_of = |listener: &TcpListener| {
            listener.local_addr().map(|address| format!("http://localhost:{}/", address.port()))
        };
        let (issuer, url) = (Issuer::parse(&url_of(&for_server)?)?, url_of(&for_app)?);

        let (data_dir, authority, password) = (tempfile::tempdir()?, Authority::new()?, Secret::random(""));
        let root_file = data_dir.path().join("root.pem");
        std::fs::write(&root_file, authority.root_pem())?;
        let settings = [
            ("PUBLIC_URL", issuer.to_string()),
            ("DATA_DIR", data_dir.path().display().to_string()),
            ("EXTRA_CA_FILE", root_file.display().to_string()),
            ("SMTP_URL", format!("smtps://{}:{}@{}", inbox::USER, password.expose(), for_smtp.local_addr()?)),
            ("ALLOWED_NETWORKS", Ipv4Addr::LOCALHOST.to_string()),
            ("RATE_LIMITS", "off".into()),
        ];
        let mut settings = Settings::load(settings.map(|(name, value)| (format!("HOMEVOUCH_{name}"), value)), None)?;
        settings.demo_inbox = Some(format!("{url}inbox"));

        let surroundings =
            Surroundings::default().with_dns(Arc::new(homepage::SampleDns::new(for_homepage.local_addr()?)));
        let inbox = Inbox::serve(for_smtp, authority.tls_for("127.0.0.1")?, &password)?;
        let samples = [
            homepage::serve(for_homepage, authority.tls_for(homepage::HOST)?, &issuer)?,
            sample_app::serve(for_app, url.clone(), issuer, inbox)?,
        ];
        let server = Server::serve(App::build(settings, &surroundings).await?, Some(for_server))?;
        Ok(Self { url, server, samples, _data_dir: data_dir })
    }

    pub async fn stop(self) {
        self.server.stop().await;
        for sample in self.samples {
            sample.stop(false).await;
        }
    }
}

fn spawn(server: actix_web::dev::Server) -> ServerHandle {
    let handle = server.handle();
    tokio::spawn(server);
    handle
}
