//! How many codes may be sent. Budgets live in the database, so replicas share them.

use super::{SignIn, Visitor};
use crate::clock::{DAY, HOUR, MINUTE, Timestamp};
use crate::discovery::Homepage;
use crate::keys::Purpose;
use crate::limits::Limit;
use crate::store::{StoreError, Transaction};
use crate::values::{Address, Problem, SiteUrl};

const PER_MAILBOX: &[Limit] = &[Limit { most: 5, within: MINUTE.saturating_mul(15) }, Limit { most: 20, within: DAY }];
const PER_CLIENT: &[Limit] = &[Limit { most: 30, within: HOUR }];
const CONSENTS: &[Limit] = &[Limit { most: 60, within: HOUR }, Limit { most: 200, within: DAY }];

impl SignIn {
    /// Gives a browser that has just proved a site a budget of its own, even if it is not to be remembered.
    pub(super) async fn open_own_budget(
        &self,
        db: &mut Transaction,
        site: &SiteUrl,
        address: &Address,
        visitor: &Visitor,
    ) -> Result<(), StoreError> {
        if !self.has_budgets {
            return Ok(());
        }
        let (site, now) = (site.without_query(), self.clock.timestamp());
        let name =
            self.keys.mac(Purpose::Budget, &["browser", visitor.browser.0.expose(), site.as_str(), address.as_str()]);
        db.open_budget(name, now, now + self.session_lifetime).await
    }

    /// A remembered browser spends no code, so its consents are counted instead.
    pub async fn spend_consent(&self, db: &mut Transaction, site: &SiteUrl) -> Result<(), Problem> {
        if !self.has_budgets {
            return Ok(());
        }
        let name = self.keys.mac(Purpose::Budget, &["consent", site.without_query().as_str()]);
        let wait = db.spend(name, CONSENTS, self.clock.timestamp()).await?;
        wait.map_or(Ok(()), |wait| {
            Err(Problem::rate_limited("This site has signed in a great many times lately.", wait))
        })
    }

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
        let (address, browser) = (homepage.address().as_str(), visitor.browser.0.expose());
        let own = ["browser", browser, site.as_str(), address];
        let mut budgets: Vec<(Vec<&str>, _, _)> = if self.remembered(db, homepage, visitor).await?.is_some() {
            // Apart from what strangers can use up, so that they cannot lock an owner out.
            vec![(vec!["proven", address], PER_MAILBOX, for_mailbox)]
        } else if db.has_budget(self.keys.mac(Purpose::Budget, &own), now).await? {
            vec![(own.into(), PER_MAILBOX, for_mailbox)]
        } else {
            vec![
                (vec!["address", address], PER_MAILBOX, for_mailbox),
                (vec!["site", site.as_str()], PER_MAILBOX, for_mailbox),
            ]
        };
        budgets.push((vec!["client", &network], PER_CLIENT, "Your network has asked for many codes in the last hour."));
        let mut longest_wait = None;
        for (name, limits, cause) in budgets {
            let wait = db.spend(self.keys.mac(Purpose::Budget, &name), limits, now).await?;
            longest_wait = longest_wait.max(wait.map(|wait| (wait, cause)));
        }
        longest_wait.map_or(Ok(()), |(wait, cause)| Err(Problem::rate_limited(cause, wait)))
    }
}
