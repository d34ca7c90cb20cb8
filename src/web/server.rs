//! Starting and stopping a server with its background work.

use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use actix_web::dev::ServerHandle;
use actix_web::middleware::DefaultHeaders;
use actix_web::web::Data;
use actix_web::{HttpServer, http::header};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::{page, routes};
use crate::app::{App, StartError, Surroundings};
use crate::settings::Settings;
use crate::store::{Channel, StoreError};

const SWEEP_INTERVAL: Duration = Duration::from_secs(60);
const USAGE_INTERVAL: Duration = Duration::from_secs(5);
/// Long enough for a request that is waiting for a homepage.
const SHUTDOWN_SECONDS: u64 = 15;

/// A running homevouch.
pub struct Server {
    address: SocketAddr,
    app: Data<App>,
    http: ServerHandle,
    stop: watch::Sender<()>,
    tasks: JoinSet<()>,
}

impl Server {
    /// Opens the database and starts to answer. It must be called within a Tokio runtime.
    pub async fn start(settings: Settings, surroundings: Surroundings) -> Result<Self, StartError> {
        let listen = settings.listen;
        let app = App::build(settings, &surroundings).await?;
        Self::serve(app, None).map_err(|error| {
            StartError::Failed(format!(
                "cannot listen on {listen}: {error}. Free that port, or set HOMEVOUCH_LISTEN to another"
            ))
        })
    }

    /// Serves on `listener`, or else where the settings say.
    pub(crate) fn serve(app: App, listener: Option<TcpListener>) -> std::io::Result<Self> {
        let app = Data::new(app);
        let shared = app.clone();
        let http = HttpServer::new(move || {
            actix_web::App::new()
                .app_data(shared.clone())
                .wrap(safe_defaults())
                .configure(|config| routes::configure(config, &shared.settings.issuer))
        });
        let http = http.tcp_nodelay(true).disable_signals().shutdown_timeout(SHUTDOWN_SECONDS);
        let http = match listener {
            Some(listener) => http.listen(listener)?,
            None => http.bind(app.settings.listen)?,
        };
        let address = http.addrs().first().copied().unwrap_or(app.settings.listen);
        let running = http.run();

        let (stop, stopping) = watch::channel(());
        let (http, mut tasks) = (running.handle(), JoinSet::new());
        tasks.spawn(async { running.await.unwrap_or_else(|error| tracing::error!(%error, "the HTTP server failed")) });
        for channel in Channel::ALL {
            tasks.spawn(app.courier.clone().run(channel, stopping.clone()));
        }
        let (sweeper, writer, stopping_too) = (app.clone(), app.clone(), stopping.clone());
        tasks.spawn(async move {
            repeat(SWEEP_INTERVAL, stopping, || sweeper.store.sweep(sweeper.clock.timestamp())).await
        });
        tasks.spawn(async move { repeat(USAGE_INTERVAL, stopping_too, || writer.tokens.write_usage()).await });
        Ok(Self { address, app, http, stop, tasks })
    }

    /// Where it listens, which tells the port if `LISTEN` asked for any.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Finishes the requests and the mail in flight, and closes the database.
    pub async fn stop(self) {
        self.http.stop(true).await;
        self.stop.send_replace(());
        self.tasks.join_all().await;
        drop(self.app.tokens.write_usage().await);
        self.app.store.close().await;
    }
}

/// What every answer has, unless its route says otherwise.
fn safe_defaults() -> DefaultHeaders {
    DefaultHeaders::new()
        .add((header::CONTENT_SECURITY_POLICY, page::INERT))
        .add((header::CACHE_CONTROL, "no-store"))
        .add((header::X_CONTENT_TYPE_OPTIONS, "nosniff"))
        .add((header::X_FRAME_OPTIONS, "DENY"))
        // Our URLs stay with us. `no-referrer` would also blank the `Origin` of our own forms.
        .add((header::REFERRER_POLICY, "same-origin"))
}

/// Does `chore` now, after each `interval`, and not again once the server stops.
async fn repeat<F: Future<Output = Result<(), StoreError>>>(
    interval: Duration,
    mut stopping: watch::Receiver<()>,
    chore: impl Fn() -> F,
) {
    loop {
        if let Err(error) = chore().await {
            tracing::warn!(%error, "a chore in the background failed");
        }
        if tokio::time::timeout(interval, stopping.changed()).await.is_ok() {
            break;
        }
    }
}
