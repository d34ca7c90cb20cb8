use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::settings::Logging;

/// Libraries stay quiet, since they would log URLs and addresses.
pub fn start(Logging { level, is_json }: Logging) {
    let ours = Targets::new().with_target("homevouch", level).with_target("actix_server", level.min(LevelFilter::WARN));
    // A log that cannot be written, as on a full disk, must not take a request down with it.
    let lines =
        tracing_subscriber::fmt::layer().with_target(false).with_writer(std::io::stderr).log_internal_errors(false);
    let lines = if is_json { lines.json().flatten_event(true).with_span_list(false).boxed() } else { lines.boxed() };
    tracing_subscriber::registry().with(lines).with(ours).init();
}
