//! What every request passes: it gets an id, is counted and logged, and is turned away if too many are in flight.

use actix_web::body::{BoxBody, MessageBody};
use actix_web::dev::{ServiceRequest, ServiceResponse};
use actix_web::http::header::{ACCEPT, HeaderName, HeaderValue};
use actix_web::middleware::Next;
use actix_web::web::Data;
use actix_web::{FromRequest, HttpRequest, HttpResponse};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio::time::Instant;
use tracing::Instrument;

use super::api;
use super::visit::Visit;
use crate::metrics::METRICS;
use crate::oauth::OAuthError;
use crate::settings::Settings;
use crate::values::Problem;

const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");

pub struct Gate {
    slots: Semaphore,
    health_path: String,
}

struct Slot<'a> {
    _permit: SemaphorePermit<'a>,
}

impl Gate {
    pub fn new(settings: &Settings) -> Self {
        Self { slots: Semaphore::new(settings.max_requests), health_path: format!("{}healthz", settings.issuer.path()) }
    }

    fn enter(&self) -> Option<Slot<'_>> {
        let slot = Slot { _permit: self.slots.try_acquire().ok()? };
        METRICS.requests_in_flight.inc();
        Some(slot)
    }
}

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        METRICS.requests_in_flight.dec();
    }
}

pub async fn pass(
    gate: Data<Gate>,
    request: ServiceRequest,
    next: Next<impl MessageBody + 'static>,
) -> actix_web::Result<ServiceResponse<BoxBody>> {
    let (id, started) = (format!("{:016x}", rand::random::<u64>()), Instant::now());
    // At the highest level, so that it shows beside events of every level.
    let span = tracing::error_span!("request", id);
    let slot = gate.enter();
    // A busy server is alive, and a restart would not help it.
    let mut response = if slot.is_some() || request.path() == gate.health_path {
        next.call(request).instrument(span.clone()).await?.map_into_boxed_body()
    } else {
        let refusal = busy(request.request()).await?;
        request.into_response(refusal)
    };
    let (status, took) = (response.status().as_u16(), started.elapsed());
    METRICS.time_request(status, took);
    // The route's pattern, since a path or a query may hold a secret.
    let (request, milliseconds) = (response.request(), took.as_millis() as u64);
    let route = || request.match_pattern().unwrap_or_default();
    match status {
        ..400 => {
            tracing::debug!(parent: &span, method = %request.method(), route = route(), status, milliseconds, "answered")
        }
        400.. => {
            tracing::info!(parent: &span, method = %request.method(), route = route(), status, milliseconds, "refused")
        }
    }
    response.headers_mut().insert(REQUEST_ID, HeaderValue::try_from(id)?);
    Ok(response)
}

async fn busy(request: &HttpRequest) -> actix_web::Result<HttpResponse> {
    let accept = request.headers().get(ACCEPT).and_then(|accept| accept.to_str().ok()).unwrap_or_default();
    Ok(if accept.contains("text/html") {
        Visit::extract(request).await?.problem(&Problem::unavailable("This server is very busy."))
    } else {
        let error = OAuthError::new("temporarily_unavailable", "the server is very busy; try again in a few seconds");
        api::answer(request, Err::<(), _>(error))
    })
}
