//! `/metrics`, on a listener of its own.

use std::net::SocketAddr;

use actix_web::web::{Data, get};
use actix_web::{HttpResponse, HttpServer};

use crate::app::App;
use crate::metrics::METRICS;

pub fn server(app: Data<App>, listen: SocketAddr) -> std::io::Result<actix_web::dev::Server> {
    let routes = move || actix_web::App::new().app_data(app.clone()).route("/metrics", get().to(scrape));
    Ok(HttpServer::new(routes).workers(1).disable_signals().bind(listen)?.run())
}

async fn scrape(app: Data<App>) -> HttpResponse {
    let waiting = async { app.store.read().await?.waiting_mail().await }.await;
    METRICS.database_up.set(waiting.is_ok().into());
    if let Ok((depth, oldest)) = waiting {
        METRICS.outbox_depth.set(depth);
        METRICS.outbox_age.set(oldest.map_or(0, |oldest| oldest.until(app.clock.timestamp()).as_secs() as i64));
    }
    HttpResponse::Ok()
        .content_type("application/openmetrics-text; version=1.0.0; charset=utf-8")
        .body(METRICS.to_text())
}
