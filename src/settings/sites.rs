//! `ALLOWED_SITES`, and the like list of a registered client.

use serde::{Deserialize, Serialize};

use super::source::Parsed;
use crate::values::SiteUrl;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct AllowedSites(Vec<Pattern>);

#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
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

impl From<Pattern> for String {
    fn from(pattern: Pattern) -> Self {
        match pattern {
            Pattern::Host(host) => host,
            Pattern::Below(suffix) => format!("*{suffix}"),
        }
    }
}

impl TryFrom<String> for Pattern {
    type Error = String;

    fn try_from(text: String) -> Parsed<Self> {
        Self::parse(&text)
    }
}

impl std::fmt::Display for AllowedSites {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let patterns: Vec<_> = self.0.iter().cloned().map(String::from).collect();
        f.write_str(&if patterns.is_empty() { "all sites".into() } else { patterns.join(",") })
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
