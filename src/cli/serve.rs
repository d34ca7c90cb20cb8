use std::io;

use super::{Done, Exit, logging};
use crate::app::{StartError, Surroundings};
use crate::settings::Settings;
use crate::web::Server;

pub async fn run(settings: Settings) -> Done {
    logging::start(settings.logging);
    settings.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let (issuer, prints_mail) = (settings.issuer.clone(), settings.relay.is_none());
    let stop = stop_signal()?;
    let server = Server::start(settings, Surroundings::default()).await.map_err(|error| {
        tracing::error!("{error}");
        Exit::Logged(if matches!(error, StartError::Settings(_)) { 2 } else { 1 })
    })?;
    tracing::info!(listen = %server.address(), public_url = %issuer, "homevouch is running");
    if prints_mail {
        tracing::warn!("SMTP_URL is not set, so mail is printed here and not sent");
    }
    stop.await;
    tracing::info!("finishing the work in flight");
    server.stop().await;
    Ok(())
}

/// Listens from now on, and resolves at the first SIGINT or SIGTERM.
#[cfg(unix)]
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub fn stop_signal() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
