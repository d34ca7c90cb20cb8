//! What came of resolving an address, as a result and as a report.

use std::collections::HashMap;

use super::report::{CandidateReport, Report, SourceReport};
use super::{Asker, Claims, MOST_CANDIDATES, Source};
use crate::discovery::Inspection;
use crate::mailhttps::PublishedProfile;
use crate::values::{Address, Finding, Mark, Problem, SiteUrl};

pub struct Resolution {
    pub(super) address: Address,
    pub(super) entrants: [Entrant; 4],
    pub(super) pages: HashMap<SiteUrl, Option<Verdict>>,
}

/// A source, with how many of its claims are read.
pub(super) struct Entrant {
    pub source: Source,
    pub share: usize,
    /// `None` until it has spoken.
    pub claims: Option<Claims>,
}

impl Entrant {
    pub fn candidates(&self) -> impl Iterator<Item = &SiteUrl> {
        self.claims.iter().flat_map(|claims| &claims.sites).take(self.share)
    }

    fn notes(&self) -> Vec<String> {
        self.claims
            .as_ref()
            .map_or_else(|| vec!["It had not answered when the search ended.".into()], |claims| claims.notes.clone())
    }
}

pub(super) enum Verdict {
    LinksBack(Box<Inspection>),
    Refused(String),
}

impl Verdict {
    /// A sealed address is refused in the same words as another address, so that no guess is confirmed.
    pub fn new(inspection: Box<Inspection>, address: &Address, asker: Asker) -> Self {
        let shown = inspection.contact().filter(|contact| !contact.is_sealed() || asker == Asker::Operator);
        match (shown, inspection.homepage()) {
            (Some(contact), _) if contact.address() == address => Self::LinksBack(inspection),
            (_, Err(problem)) if inspection.me().is_none() => Self::Refused(problem.cause.clone()),
            _ => Self::Refused("Its page does not show this address as its owner's.".into()),
        }
    }
}

impl Resolution {
    fn winner(&self) -> Option<(Source, &SiteUrl, &Inspection)> {
        let mut candidates =
            self.entrants.iter().flat_map(|entrant| entrant.candidates().map(|site| (entrant.source, site)));
        candidates.find_map(|(source, site)| match self.pages.get(site)? {
            Some(Verdict::LinksBack(inspection)) => Some((source, site, &**inspection)),
            _ => None,
        })
    }

    pub fn me(&self) -> Result<&SiteUrl, Problem> {
        self.winner().and_then(|(.., inspection)| inspection.me()).ok_or_else(|| self.unresolved())
    }

    pub fn into_inspection(mut self) -> Result<Inspection, Problem> {
        match self.winner().map(|(_, site, _)| site.clone()).and_then(|site| self.pages.remove(&site)) {
            Some(Some(Verdict::LinksBack(inspection))) => Ok(*inspection),
            _ => Err(self.unresolved()),
        }
    }

    fn unresolved(&self) -> Problem {
        let cause = format!(
            "We asked {} where your website is, and found no page that shows this address as its owner's.",
            self.address.domain()
        );
        let cure = "Type your website instead. A site with a sealed address is never found by that address.";
        Problem::new("unresolved-address", "We found no website for that address", cause, cure).with_status(404)
    }

    fn profile(&self) -> Option<&PublishedProfile> {
        self.entrants.iter().find_map(|entrant| entrant.claims.as_ref()?.profile.as_ref())
    }

    pub fn name(&self) -> Option<String> {
        self.profile()?.profile.field("name").map(String::from)
    }

    /// Each claimed site, with why it does not count if it does not.
    fn verdicts<'a>(&self, entrant: &'a Entrant) -> Vec<(&'a SiteUrl, Option<String>)> {
        let refusal = |index, site| match self.pages.get(site) {
            _ if index >= entrant.share => {
                Some(format!("It was not read, since we read {MOST_CANDIDATES} pages at most."))
            }
            Some(Some(Verdict::LinksBack(_))) => None,
            Some(Some(Verdict::Refused(why))) => Some(why.clone()),
            _ => Some("It had not arrived when the search ended.".into()),
        };
        entrant
            .claims
            .iter()
            .flat_map(|claims| &claims.sites)
            .enumerate()
            .map(|(index, site)| (site, refusal(index, site)))
            .collect()
    }

    pub fn report(&self) -> Report {
        let source = |entrant: &Entrant| {
            let candidate = |(site, reason): (&SiteUrl, Option<String>)| CandidateReport {
                url: site.to_string(),
                links_back: reason.is_none(),
                reason,
            };
            SourceReport {
                source: entrant.source,
                candidates: self.verdicts(entrant).into_iter().map(candidate).collect(),
                notes: entrant.notes(),
            }
        };
        Report {
            address: Some(self.address.to_string()),
            me: self.me().ok().map(SiteUrl::to_string),
            via: self.winner().map(|(source, ..)| source),
            profile: self.profile().map(PublishedProfile::fields),
            sources: self.entrants.iter().map(source).collect(),
            ..self.me().err().as_ref().map(Report::from).unwrap_or_default()
        }
    }

    pub fn findings(&self) -> Vec<Finding> {
        let finding = |entrant: &Entrant| {
            let step = match entrant.source {
                Source::MailHttps => "Mail/HTTPS profile",
                Source::Webfinger => "WebFinger",
                Source::Eaut => "EAUT",
                Source::Domain => "The address's domain",
            };
            let verdicts = self.verdicts(entrant);
            let (mark, summary) = match verdicts.iter().find(|(_, refusal)| refusal.is_none()) {
                Some((site, _)) => (Mark::Ok, format!("It leads to {site}, which links back.")),
                None if verdicts.is_empty() => (Mark::Note, "It names no site.".into()),
                None => (Mark::Note, "No site that it names links back.".into()),
            };
            let refusals = verdicts.iter().filter_map(|(site, refusal)| Some(format!("{site}: {}", refusal.as_ref()?)));
            Finding::new(step, mark, summary).with_details(refusals).with_details(entrant.notes())
        };
        self.entrants.iter().map(finding).collect()
    }
}
