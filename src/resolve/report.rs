//! The JSON of `homevouch resolve` and `GET /resolve`. What is absent is null.

use std::collections::BTreeMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::Source;
use crate::values::Problem;

#[derive(Default, Serialize, ToSchema)]
pub struct Report {
    /// In its normal form.
    pub(super) address: Option<String>,
    pub(super) me: Option<String>,
    pub(super) via: Option<Source>,
    pub(super) problem: Option<&'static str>,
    pub(super) cause: Option<String>,
    pub(super) cure: Option<String>,
    /// The fields of the Mail/HTTPS profile under lower-case names, with its keys' fingerprints and its URLs.
    pub(super) profile: Option<BTreeMap<String, String>>,
    pub(super) sources: Vec<SourceReport>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct SourceReport {
    pub source: Source,
    pub candidates: Vec<CandidateReport>,
    /// What it passed over, and why.
    pub notes: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct CandidateReport {
    pub url: String,
    pub links_back: bool,
    /// Why it does not count.
    pub reason: Option<String>,
}

impl From<&Problem> for Report {
    fn from(problem: &Problem) -> Self {
        Self {
            problem: Some(problem.slug),
            cause: Some(problem.cause.clone()),
            cure: Some(problem.cure.clone()),
            ..Self::default()
        }
    }
}
