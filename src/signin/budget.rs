//! How many codes may be sent. Budgets live in the database, so replicas share them.

use super::{SignIn, Visitor};
use crate::clock::{DAY, HOUR, MINUTE, Timestamp};
use crate::discovery::Homepage;
use crate::keys::Purpose;
use crate::limits::Limit;
use crate::store::{StoreError, Transaction};
use crate::values::{Address, Digest, Problem, SiteUrl};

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
        let now = self.clock.timestamp();
        db.open_budget(self.own_budget(site, address, visitor), now, now + self.session_lifetime).await
    }

    fn own_budget(&self, site: &SiteUrl, address: &Address, visitor: &Visitor) -> Digest {
        let site = site.without_query();
        self.keys.mac(Purpose::Budget, &["browser", visitor.browser.0.expose(), site.as_str(), address.as_str()])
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
        let for_client = "Your network has asked for many codes in the last hour.";
        let named = |kind: &str, name: &str| self.keys.mac(Purpose::Budget, &[kind, name]);
        let (site, address) = (homepage.me(), homepage.address());
        let own = self.own_budget(site, address, visitor);
        // The first two are apart from what strangers can use up, so that they cannot lock an owner out.
        let mailbox_budgets = if self.remembered(db, homepage, visitor).await?.is_some() {
            vec![named("proven", address.as_str())]
        } else if db.has_budget(own, now).await? {
            vec![own]
        } else {
            vec![named("address", address.as_str()), named("site", site.without_query().as_str())]
        };
        let client_budget = (named("client", &visitor.network.to_string()), PER_CLIENT, for_client);
        // Every transaction locks in this order, so none waits for another in a circle.
        let budgets = mailbox_budgets.into_iter().map(|name| (name, PER_MAILBOX, for_mailbox)).chain([client_budget]);
        let mut longest_wait = None;
        for (name, limits, cause) in budgets {
            let wait = db.spend(name, limits, now).await?;
            longest_wait = longest_wait.max(wait.map(|wait| (wait, cause)));
        }
        longest_wait.map_or(Ok(()), |(wait, cause)| Err(Problem::rate_limited(cause, wait)))
    }
}
