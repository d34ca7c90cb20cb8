//! From what a person typed to a homepage that may be sent a code.

use std::sync::Arc;

use super::throttle::Admitted;
use crate::discovery::{Homepage, HomepageReader, Inspection};
use crate::mail::refuse_if_blocked;
use crate::store::Store;
use crate::values::{Address, Finding, Mark, Problem, SiteUrl, text};

pub struct Sites {
    pub reader: Arc<HomepageReader>,
    /// `homevouch check` may have none, and then knows of no blocked address.
    pub store: Option<Store>,
}

/// What a sign-in would see.
pub struct Checkup {
    pub me: Option<SiteUrl>,
    pub address: Option<Address>,
    pub findings: Vec<Finding>,
    pub outcome: Result<Homepage, Problem>,
}

impl Checkup {
    /// For a check that ended before its first step.
    pub fn failed(problem: Problem) -> Self {
        Self { me: None, address: None, findings: Vec::new(), outcome: Err(problem) }
    }
}

impl Sites {
    pub async fn homepage(&self, typed: &str, _: Admitted) -> Result<Homepage, Problem> {
        self.judge(&self.reader.inspect(&Self::parse(typed)?).await).await
    }

    pub async fn check(&self, typed: &str, _: Admitted) -> Checkup {
        self.report(async { Ok(self.reader.inspect(&Self::parse(typed)?).await) }.await).await
    }

    pub async fn check_saved(&self, typed: &str, page: Vec<u8>) -> Checkup {
        self.report(async { Ok(self.reader.inspect_saved(&Self::parse(typed)?, page).await) }.await).await
    }

    /// The identity that `typed` stands for, or `typed` itself while its page cannot be read.
    pub async fn identity(&self, typed: &str, _: Admitted) -> Result<SiteUrl, Problem> {
        let site = Self::parse(typed)?;
        let inspection = self.reader.inspect(&site).await;
        match inspection.homepage() {
            Err(problem) if problem.slug == "site-not-allowed" => Err(problem),
            _ => Ok(inspection.me().unwrap_or(&site).clone()),
        }
    }

    fn parse(typed: &str) -> Result<SiteUrl, Problem> {
        SiteUrl::parse(typed).map_err(|why| {
            let cause = format!("“{}” cannot be the address of a homepage: {why}.", text::one_line(typed, 80));
            Problem::new(
                "invalid-site",
                "That is not a website address",
                cause,
                "Type it as you would tell it to a friend, such as example.com.",
            )
        })
    }

    async fn judge(&self, inspection: &Inspection) -> Result<Homepage, Problem> {
        let homepage = inspection.homepage()?;
        if let Some(store) = &self.store {
            refuse_if_blocked(&mut store.read().await?, homepage.address(), homepage.me()).await?;
        }
        Ok(homepage)
    }

    async fn report(&self, inspection: Result<Inspection, Problem>) -> Checkup {
        let inspection = match inspection {
            Ok(inspection) => inspection,
            Err(problem) => return Checkup::failed(problem),
        };
        let (mut findings, outcome) = (inspection.findings(), self.judge(&inspection).await);
        if let (Ok(_), Err(problem)) = (inspection.homepage(), &outcome) {
            findings.push(Finding::new("Mail", Mark::Failed, &problem.cause));
        }
        Checkup {
            me: inspection.me().cloned(),
            address: inspection.contact().map(|contact| contact.address().clone()),
            findings,
            outcome,
        }
    }
}
