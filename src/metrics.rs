//! What an operator can watch. Like the log, it belongs to the process. Each label is text from this program,
//! so none can name a person and their number is bounded.

use std::sync::LazyLock;
use std::time::Duration;

use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

type Labels<const N: usize> = [(&'static str, &'static str); N];
type Timings<const N: usize> = Family<Labels<N>, Histogram>;

pub static METRICS: LazyLock<Metrics> = LazyLock::new(Metrics::new);

pub struct Metrics {
    registry: Registry,
    sign_ins: Family<Labels<1>, Counter>,
    refusals: Family<Labels<1>, Counter>,
    requests: Timings<1>,
    fetches: Timings<1>,
    sends: Timings<2>,
    pub commits: Counter,
    pub requests_in_flight: Gauge,
    pub database_up: Gauge,
    pub outbox_depth: Gauge,
    pub outbox_age: Gauge,
}

fn timings<const N: usize>() -> Timings<N> {
    Family::new_with_constructor(|| Histogram::new(exponential_buckets(0.001, 2.0, 16)))
}

fn register<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
    registry.register(name, help, metric.clone());
    metric
}

impl Metrics {
    fn new() -> Self {
        let mut registry = Registry::with_prefix("homevouch");
        let all = &mut registry;
        Self {
            sign_ins: register(all, "sign_ins", "Steps of sign-ins, by outcome", Family::default()),
            refusals: register(all, "refusals", "Problems and OAuth errors that were answered", Family::default()),
            requests: register(all, "request_seconds", "Time to answer a request", timings()),
            fetches: register(all, "fetch_seconds", "Time until another server's answer began", timings()),
            sends: register(all, "mail_send_seconds", "Time of one try to send a mail", timings()),
            commits: register(all, "commits", "Commits to the database", Counter::default()),
            requests_in_flight: register(all, "requests_in_flight", "Requests being answered", Gauge::default()),
            database_up: register(all, "database_up", "Whether the database answered this scrape", Gauge::default()),
            outbox_depth: register(all, "outbox_depth", "Mails that wait, on all replicas", Gauge::default()),
            outbox_age: register(all, "outbox_age_seconds", "How long the oldest has waited", Gauge::default()),
            registry,
        }
    }

    pub fn count_sign_in(&self, outcome: &'static str) {
        self.sign_ins.get_or_create(&[("outcome", outcome)]).inc();
    }

    pub fn count_refusal(&self, reason: &'static str) {
        self.refusals.get_or_create(&[("reason", reason)]).inc();
    }

    pub fn time_request(&self, status: u16, took: Duration) {
        let class = match status {
            ..300 => "2xx",
            300..400 => "3xx",
            400..500 => "4xx",
            500.. => "5xx",
        };
        self.requests.get_or_create(&[("status", class)]).observe(took.as_secs_f64());
    }

    pub fn time_fetch(&self, outcome: &'static str, took: Duration) {
        self.fetches.get_or_create(&[("outcome", outcome)]).observe(took.as_secs_f64());
    }

    pub fn time_send(&self, channel: &'static str, outcome: &'static str, took: Duration) {
        self.sends.get_or_create(&[("channel", channel), ("outcome", outcome)]).observe(took.as_secs_f64());
    }

    /// In the OpenMetrics text format.
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        encode(&mut text, &self.registry).map(|()| text).unwrap_or_default()
    }
}
