//! How many codes may be sent. Budgets live in the database, so replicas share them.

use std::time::Duration;

use super::{SignIn, Visitor};
use crate::clock::Timestamp;
use crate::discovery::Homepage;
use crate::keys::Purpose;
use crate::store::Transaction;
use crate::values::Problem;

const MINUTE: u64 = 60;
const HOUR: u64 = 60 * MINUTE;
const PER_MAILBOX: &[Limit] = &[
    Limit { most: 5, within: Duration::from_secs(15 * MINUTE) },
    Limit { most: 20, within: Duration::from_secs(24 * HOUR) },
];
const PER_CLIENT: &[Limit] = &[Limit { most: 30, within: Duration::from_secs(HOUR) }];

pub struct Limit {
    pub most: usize,
    pub within: Duration,
}

impl Limit {
    /// How long until one more fits, if it does not now. `spent` is in order of time.
    pub fn wait(&self, spent: &[Timestamp], now: Timestamp) -> Option<Duration> {
        let frees_up = *spent.iter().nth_back(self.most - 1)? + self.within;
        (frees_up > now).then(|| now.until(frees_up))
    }
}

impl SignIn {
    /// Takes one code from each budget. After a refusal the caller drops `db`, and none is spent.
    pub(super) async fn spend_budgets(
        &self,
        db: &mut Transaction,
        homepage: &Homepage,
        visitor: &Visitor,
        now: Timestamp,
    ) -> Result<(), Problem> {
        if !self.has_budgets {
            return Ok(());
        }
        let for_mailbox = "Several codes were sent for this site or its address a short while ago. Use the newest one, in the browser that asked for it.";
        let (site, network) = (homepage.me().without_query(), visitor.network().to_string());
        // Every transaction locks in this order, so none waits for another in a circle.
        let budgets = [
            (["address", homepage.address().as_str()], PER_MAILBOX, for_mailbox),
            (["site", site.as_str()], PER_MAILBOX, for_mailbox),
            (["client", &network], PER_CLIENT, "Your network has asked for many codes in the last hour."),
        ];
        let mut longest_wait = None;
        for (name, limits, cause) in budgets {
            let name = self.keys.mac(Purpose::Budget, &name);
            let memory = limits.iter().map(|limit| limit.within).max().unwrap_or_default();
            let mut spent = db.lock_budget(name).await?;
            let waits = limits.iter().filter_map(|limit| limit.wait(&spent, now));
            longest_wait = longest_wait.max(waits.max().map(|wait| (wait, cause)));
            spent.retain(|&at| at + memory > now);
            spent.push(now);
            db.save_budget(name, &spent, now + memory).await?;
        }
        longest_wait.map_or(Ok(()), |(wait, cause)| Err(Problem::rate_limited(cause, wait)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_slides() {
        let limit = Limit { most: 2, within: Duration::from_millis(100) };
        let spent = [0, 10, 60].map(Timestamp::from_millis);
        let wait = |now| limit.wait(&spent, Timestamp::from_millis(now)).map(|wait| wait.as_millis());
        assert_eq!([wait(70), wait(109), wait(110)], [Some(40), Some(1), None]);
        assert_eq!(limit.wait(&spent[..1], spent[0]), None);
    }
}
