use std::time::Duration;

use super::Doctor;
use crate::clock::{Timestamp, in_words};
use crate::store::Store;
use crate::values::{Finding, Mark};

/// A lease on a mail has five seconds to spare.
const TOLERANCE: Duration = Duration::from_secs(5);

/// Another clock's time, with ours at that moment.
pub type Comparison = (Timestamp, Timestamp);

impl Doctor<'_> {
    pub(super) async fn check_clock(&self, store: Option<&Store>, public_url: Option<Comparison>) -> Finding {
        let finding = |mark, summary: String| Finding::new("Clock", mark, summary);
        let cure = "Turn on time synchronization on every machine, as with `timedatectl set-ntp true`.";
        let stored = async { store?.read().await.ok()?.times().await.ok() }.await.unwrap_or_default();
        let now = self.clock.timestamp();
        if let Some(newest) = stored.newest_row.filter(|&newest| now.until(newest) > TOLERANCE) {
            return finding(Mark::Failed, format!("It says {now}, but the database has a row from {newest}. {cure}"));
        }
        let others = [("PostgreSQL", stored.server.map(|theirs| (theirs, now))), ("the public URL", public_url)];
        let mut agreeing = Vec::new();
        for (name, (theirs, ours)) in others.into_iter().filter_map(|(name, times)| Some((name, times?))) {
            let gap = theirs.until(ours).max(ours.until(theirs));
            if gap > TOLERANCE {
                return finding(Mark::Failed, format!("It differs from that of {name} by {}. {cure}", in_words(gap)));
            }
            agreeing.push(name);
        }
        match agreeing.is_empty() {
            true => {
                finding(Mark::Note, format!("It says {now}, and no other could be asked. Compare it with your own."))
            }
            false => finding(Mark::Ok, format!("It says {now}, and agrees with {}.", agreeing.join(" and "))),
        }
    }
}
