//! From what a person typed to a homepage that may be sent a code.

use std::sync::Arc;

use tokio::time::Instant;

use crate::discovery::{Homepage, HomepageReader, Inspection, Site};
use crate::limits::Admitted;
use crate::mail::{Failure, refuse_if_blocked};
use crate::mailhttps::Author;
use crate::net::DEADLINE;
use crate::resolve::{Asker, Resolver};
use crate::store::Store;
use crate::values::{Address, Finding, Identifier, MailAddress, Mark, Problem, SiteUrl};

pub struct Sites {
    pub reader: Arc<HomepageReader>,
    pub resolver: Arc<Resolver>,
    /// `homevouch check` may have none, and then knows of no blocked address.
    pub store: Option<Store>,
    /// The server's Mail/HTTPS account, where one is running.
    pub author: Option<Arc<Author>>,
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

/// A page that was read for what a person typed.
struct Found {
    inspection: Inspection,
    /// From the profile of a typed address.
    name: Option<String>,
}

impl Sites {
    pub async fn site(&self, typed: &str, _: Admitted) -> Result<Site, Problem> {
        let found = self.find(typed).await.0?;
        match found.inspection.site()? {
            Site::Mailable(homepage) => self.judge(homepage, &found).await.map(Site::Mailable),
            delegating => Ok(delegating),
        }
    }

    pub async fn check(&self, typed: &str, _: Admitted) -> Checkup {
        let (found, resolving) = self.find(typed).await;
        let mut checkup = self.report(found).await;
        checkup.findings.splice(..0, resolving);
        checkup
    }

    pub async fn check_saved(&self, typed: &str, page: Vec<u8>) -> Checkup {
        let found = async {
            Ok(Found { inspection: self.reader.inspect_saved(&Identifier::parse_site(typed)?, page).await, name: None })
        };
        self.report(found.await).await
    }

    /// The identity that `typed` stands for, or `typed` itself while its page cannot be read.
    pub async fn identity(&self, typed: &str, _: Admitted) -> Result<SiteUrl, Problem> {
        let site = Identifier::parse_site(typed)?;
        let inspection = self.reader.inspect(&site).await;
        match inspection.homepage() {
            Err(problem) if problem.slug == "site-not-allowed" => Err(problem),
            _ => Ok(inspection.me().unwrap_or(&site).clone()),
        }
    }

    /// The page, and what each source said if an address was typed.
    async fn find(&self, typed: &str) -> (Result<Found, Problem>, Vec<Finding>) {
        match Identifier::parse(typed) {
            Err(problem) => (Err(problem), Vec::new()),
            Ok(Identifier::Site(site)) => {
                (Ok(Found { inspection: self.reader.inspect(&site).await, name: None }), Vec::new())
            }
            Ok(Identifier::Address(address)) => {
                let resolution = Box::pin(self.resolver.resolve(&address, Asker::SigningIn)).await;
                let (findings, name) = (resolution.findings(), resolution.name());
                (resolution.into_inspection().map(|inspection| Found { inspection, name }), findings)
            }
        }
    }

    async fn judge(&self, homepage: Homepage, found: &Found) -> Result<Homepage, Problem> {
        let homepage = homepage.or_named(found.name.as_deref());
        if let Some(store) = &self.store {
            refuse_if_blocked(&mut store.read().await?, homepage.address(), homepage.me()).await?;
        }
        Ok(homepage)
    }

    /// Without the opt-in it contacts nobody.
    async fn mail_https_finding(&self, homepage: &Homepage) -> Option<Finding> {
        let (author, reader) = (self.author.as_ref()?, MailAddress::of(homepage.address()).ok()?);
        let finding = |mark, summary: String| Finding::new("Mail/HTTPS", mark, summary);
        let Some(agent) = homepage.mail_agent() else {
            let line =
                format!(r#"<link rel="me" href="{}">"#, reader.url_at(&author.likely_agent(&reader), "profile")?);
            let advice = "If your address also has a Mail/HTTPS account, codes can go there too, encrypted for you. \
                          List its profile, at your own agent's host:";
            return (!homepage.contact().is_sealed()).then(|| finding(Mark::Note, advice.into()).with_lines([line]));
        };
        Some(match author.reader_profile(&reader, agent, Instant::now() + DEADLINE).await {
            Ok(_) => finding(
                Mark::Ok,
                format!("Codes also go through {agent}, from {}. Accept it as a contact.", author.address()),
            ),
            Err(why) => finding(
                Mark::Warning,
                format!("Your page lists a profile at {agent}, but no code goes there: {}.", Failure::from(why)),
            ),
        })
    }

    async fn report(&self, found: Result<Found, Problem>) -> Checkup {
        let (outcome, inspection) = match found {
            Ok(found) => (async { self.judge(found.inspection.homepage()?, &found).await }.await, found.inspection),
            Err(problem) => return Checkup::failed(problem),
        };
        let mut findings = inspection.findings();
        if let (Ok(_), Err(problem)) = (inspection.homepage(), &outcome) {
            findings.push(Finding::new("Mail", Mark::Failed, &problem.cause));
        }
        if let Ok(homepage) = &outcome {
            findings.extend(self.mail_https_finding(homepage).await);
        }
        Checkup {
            me: inspection.me().cloned(),
            address: inspection.contact().map(|contact| contact.address().clone()),
            findings,
            outcome,
        }
    }
}
