//! `ALLOWED_SITES`.

use super::source::Parsed;
use crate::values::SiteUrl;

#[derive(Clone)]
pub struct AllowedSites(Vec<Pattern>);

#[derive(Clone)]
pub enum Pattern {
    Host(String),
    /// Holds the leading dot, so `*.family.example` is not met by `notfamily.example`.
    Below(String),
}

impl Pattern {
    pub fn parse(text: &str) -> Parsed<Self> {
        let below = text.strip_prefix("*.");
        let site = SiteUrl::parse(below.unwrap_or(text)).ok().filter(|_| !text.contains(['/', '?']));
        let site =
            site.ok_or_else(|| format!("{text:?} is no host. Write example.com, or *.example.com for its subdomains"))?;
        Ok(match below {
            Some(_) => Self::Below(format!(".{}", site.host())),
            None => Self::Host(site.host().to_owned()),
        })
    }
}

impl AllowedSites {
    /// No pattern allows every site.
    pub fn new(patterns: Vec<Pattern>) -> Self {
        Self(patterns)
    }

    pub fn allows(&self, site: &SiteUrl) -> bool {
        let matches = |pattern: &Pattern| match pattern {
            Pattern::Host(host) => site.host() == host,
            Pattern::Below(suffix) => site.host().ends_with(suffix),
        };
        self.0.is_empty() || self.0.iter().any(matches)
    }
}
