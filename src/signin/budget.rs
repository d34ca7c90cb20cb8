//! How many codes may be sent. Budgets live in the database, so replicas share them.

use super::{SignIn, Visitor};
use crate::clock::{DAY, HOUR, MINUTE, Timestamp};
use crate::discovery::Homepage;
use crate::keys::Purpose;
use crate::limits::Limit;
use crate::store::Transaction;
use crate::values::Problem;

const PER_MAILBOX: &[Limit] = &[Limit { most: 5, within: MINUTE.saturating_mul(15) }, Limit { most: 20, within: DAY }];
const PER_CLIENT: &[Limit] = &[Limit { most: 30, within: HOUR }];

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
        let (site, network) = (homepage.me().without_query(), visitor.network.to_string());
        // Every transaction locks in this order, so none waits for another in a circle.
        let mut budgets = match self.remembered(db, homepage, visitor).await? {
            // Apart from what strangers can use up, so that they cannot lock an owner out.
            Some(_) => vec![(["proven", homepage.address().as_str()], PER_MAILBOX, for_mailbox)],
            None => vec![
                (["address", homepage.address().as_str()], PER_MAILBOX, for_mailbox),
                (["site", site.as_str()], PER_MAILBOX, for_mailbox),
            ],
        };
        budgets.push((["client", &network], PER_CLIENT, "Your network has asked for many codes in the last hour."));
        let mut longest_wait = None;
        for (name, limits, cause) in budgets {
            let wait = db.spend(self.keys.mac(Purpose::Budget, &name), limits, now).await?;
            longest_wait = longest_wait.max(wait.map(|wait| (wait, cause)));
        }
        longest_wait.map_or(Ok(()), |(wait, cause)| Err(Problem::rate_limited(cause, wait)))
    }
}
