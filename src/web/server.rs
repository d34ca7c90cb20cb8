//! Starting and stopping a server with its background work.

use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use actix_web::dev::ServerHandle;
use actix_web::middleware::{DefaultHeaders, from_fn};
use actix_web::web::Data;
use actix_web::{HttpServer, http::header};
use tokio::sync::watch;
use tokio::task::JoinSet;

use super::gate::{self, Gate};
use super::{metrics, page, routes};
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
    http_handles: Vec<ServerHandle>,
    stop: watch::Sender<()>,
    tasks: JoinSet<()>,
}

impl Server {
    /// Opens the database and starts to answer. It must be called within a Tokio runtime.
    pub async fn start(settings: Settings, surroundings: Surroundings) -> Result<Self, StartError> {
        let server = Self::serve(App::build(settings, &surroundings).await?, None)?;
        // Last, so that a start that fails leaves the old key enough.
        if !server.app.settings.old_secret_keys.is_empty()
            && let Err(error) = server.app.store.reseal_server_keys(&server.app.keys).await
        {
            tracing::error!(%error, "the stored keys still need OLD_SECRET_KEYS. The next start tries again");
        }
        Ok(server)
    }

    /// Serves on `listener`, or else where the settings say.
    pub(crate) fn serve(app: App, listener: Option<TcpListener>) -> Result<Self, StartError> {
        let (gate, app) = (Data::new(Gate::new(&app.settings)), Data::new(app));
        let (shared, listen) = (app.clone(), app.settings.listen);
        let http = HttpServer::new(move || {
            actix_web::App::new()
                .app_data(shared.clone())
                .app_data(gate.clone())
                .wrap(from_fn(gate::pass))
                .wrap(safe_defaults())
                .configure(|config| routes::configure(config, &shared.settings.issuer))
        });
        let http =
            http.on_connect(bound_slow_reader).tcp_nodelay(true).disable_signals().shutdown_timeout(SHUTDOWN_SECONDS);
        let http = match listener {
            Some(listener) => http.listen(listener),
            None => http.bind(listen),
        };
        let http = http.map_err(|error| cannot_listen("LISTEN", listen, &error))?;
        let address = http.addrs().first().copied().unwrap_or(listen);
        let for_metrics = |listen| {
            metrics::server(app.clone(), listen).map_err(|error| cannot_listen("METRICS_LISTEN", listen, &error))
        };
        let metrics = app.settings.metrics_listen.map(for_metrics).transpose()?;

        let (mut http_handles, mut tasks) = (Vec::new(), JoinSet::new());
        for running in std::iter::once(http.run()).chain(metrics) {
            http_handles.push(running.handle());
            tasks.spawn(async {
                running.await.unwrap_or_else(|error| tracing::error!(%error, "the HTTP server failed"))
            });
        }
        let (stop, stopping) = watch::channel(());
        for channel in Channel::ALL {
            tasks.spawn(app.courier.clone().run(channel, stopping.clone()));
        }
        let (sweeper, writer, stopping_too) = (app.clone(), app.clone(), stopping.clone());
        tasks.spawn(async move {
            repeat(SWEEP_INTERVAL, stopping, || sweeper.store.sweep(sweeper.clock.timestamp())).await
        });
        tasks.spawn(async move { repeat(USAGE_INTERVAL, stopping_too, || writer.tokens.write_usage()).await });
        Ok(Self { address, app, http_handles, stop, tasks })
    }

    /// Where it listens, which tells the port if `LISTEN` asked for any.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Finishes the requests and the mail in flight, and closes the database.
    pub async fn stop(self) {
        futures_util::future::join_all(self.http_handles.iter().map(|http| http.stop(true))).await;
        self.stop.send_replace(());
        self.tasks.join_all().await;
        drop(self.app.tokens.write_usage().await);
        self.app.store.close().await;
    }
}

fn cannot_listen(setting: &str, address: SocketAddr, error: &std::io::Error) -> StartError {
    StartError::Failed(format!(
        "cannot listen on {address}: {error}. Free that port, or set HOMEVOUCH_{setting} to another"
    ))
}

/// actix times out a client that is slow to ask. One that takes no answer is left to the kernel, where it can.
fn bound_slow_reader(connection: &dyn std::any::Any, _: &mut actix_web::dev::Extensions) {
    #[cfg(target_os = "linux")]
    if let Some(stream) = connection.downcast_ref::<tokio::net::TcpStream>() {
        let _ = socket2::SockRef::from(stream).set_tcp_user_timeout(Some(Duration::from_secs(30)));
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
