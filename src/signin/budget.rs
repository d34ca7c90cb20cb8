//! How many codes may be sent, consents given and passkeys added.

use super::{SignIn, Visitor};
use crate::clock::{DAY, HOUR, MINUTE, Timestamp};
use crate::discovery::Homepage;
use crate::limits::Limit;
use crate::store::{Budget, StoreError, Transaction};
use crate::values::{Address, Problem, SiteUrl};

const PER_MAILBOX: &[Limit] = &[Limit { most: 5, within: MINUTE.saturating_mul(15) }, Limit { most: 20, within: DAY }];
const PER_CLIENT: &[Limit] = &[Limit { most: 30, within: HOUR }];
const CONSENTS: &[Limit] = &[Limit { most: 60, within: HOUR }, Limit { most: 200, within: DAY }];
/// Each is announced by mail.
const PASSKEYS: &[Limit] = &[Limit { most: 10, within: DAY }];

/// `site` is without its query.
fn own_budget<'a>(site: &'a SiteUrl, address: &'a Address, visitor: &'a Visitor) -> [&'a str; 4] {
    ["browser", visitor.browser.0.expose(), site.as_str(), address.as_str()]
}

fn of_mailbox<'a>(name: &'a [&'a str]) -> Budget<'a> {
    let refusal = "Several codes were sent for this site or its address a short while ago. Use the newest one, in the \
                   browser that asked for it.";
    Budget { name, limits: PER_MAILBOX, refusal }
}

impl SignIn {
    /// Gives a browser that has just proved a site a budget of its own, even if it is not to be remembered.
    pub(super) async fn open_own_budget(
        &self,
        db: &mut Transaction,
        site: &SiteUrl,
        address: &Address,
        visitor: &Visitor,
    ) -> Result<(), StoreError> {
        let (site, now) = (site.without_query(), self.clock.timestamp());
        self.budgets.open(db, &own_budget(&site, address, visitor), now, now + self.session_lifetime).await
    }

    pub(super) async fn spend_code(
        &self,
        db: &mut Transaction,
        homepage: &Homepage,
        visitor: &Visitor,
        now: Timestamp,
    ) -> Result<(), Problem> {
        let (site, address, network) = (homepage.me().without_query(), homepage.address(), visitor.network.to_string());
        let own = own_budget(&site, address, visitor);
        // The first two are apart from what strangers can use up, so that they cannot lock an owner out.
        let mailbox_budgets: &[&[&str]] = if self.remembered(db, homepage, visitor).await?.is_some() {
            &[&["proven", address.as_str()]]
        } else if self.budgets.is_open(db, &own, now).await? {
            &[&own]
        } else {
            &[&["address", address.as_str()], &["site", site.as_str()]]
        };
        let refusal = "Your network has asked for many codes in the last hour.";
        let client_budget = Budget { name: &["client", &network], limits: PER_CLIENT, refusal };
        // Every transaction locks in this order, so none waits for another in a circle.
        let budgets: Vec<_> = mailbox_budgets.iter().copied().map(of_mailbox).chain([client_budget]).collect();
        self.budgets.spend(db, &budgets, now).await
    }

    /// A remembered browser spends no code, so its consents are counted instead.
    pub async fn spend_consent(&self, db: &mut Transaction, site: &SiteUrl) -> Result<(), Problem> {
        let (site, refusal) = (site.without_query(), "This site has signed in a great many times lately.");
        let budget = Budget { name: &["consent", site.as_str()], limits: CONSENTS, refusal };
        self.budgets.spend(db, &[budget], self.clock.timestamp()).await
    }

    pub(super) async fn spend_passkey(&self, db: &mut Transaction, address: &Address) -> Result<(), Problem> {
        let refusal = "Many passkeys have been added for this address today.";
        let budget = Budget { name: &["passkeys", address.as_str()], limits: PASSKEYS, refusal };
        self.budgets.spend(db, &[budget], self.clock.timestamp()).await
    }
}
