use url::Url;

use super::{Authorization, Request};
use crate::clock::Timestamp;
use crate::discovery::Delegating;
use crate::mail::Deliveries;
use crate::signin::{Offer, Proven, ProvenIdentity, Refusal};
use crate::store::StoreError;
use crate::values::{Id, MailedCode, Params, Problem, RedirectUri, Scopes, SiteUrl};

/// What a person sees next.
pub enum Step {
    Identify {
        request: Request,
        typed: String,
        remembered: Vec<SiteUrl>,
        problem: Option<Problem>,
    },
    SendCode {
        offer: Box<Offer<Request>>,
        sealed_offer: String,
        problem: Option<Problem>,
    },
    EnterCode(Box<Waiting>),
    Delegate {
        request: Request,
        site: Box<Delegating>,
    },
    Consent(Box<Consent>),
    /// On to the page of a challenge or proof, so that reloading repeats nothing.
    Resume(Id),
    Proven(Proven),
    OwnPage(SiteUrl),
    /// To an app, or to a site's own server.
    Leave(Url),
    PostToApp(RedirectUri, Params),
}

/// What ends a request before the step that it was making for.
pub enum Stop {
    Problem(Problem),
    At(Box<Step>),
}

pub type Outcome = Result<Step, Stop>;

pub struct Waiting {
    pub challenge: Id,
    pub offer: Offer<Request>,
    pub deliveries: Deliveries,
    pub expires_at: Timestamp,
    /// Whether a code can still be entered. If not, only a new one helps.
    pub is_open: bool,
    /// The code of the mailed link that led here.
    pub filled_in: Option<MailedCode>,
    pub wants_remembering: bool,
    pub problem: Option<Problem>,
}

pub struct Consent {
    pub app: Box<Authorization>,
    pub identity: ProvenIdentity,
    pub ticket: Ticket,
    /// What can be granted of what the app asks for.
    pub scopes: Scopes,
    /// What this app was last granted, and when.
    pub last_grant: Option<(Scopes, Timestamp)>,
    pub offers_passkey: bool,
}

/// What a consent form rests on.
pub enum Ticket {
    Proof(Id),
    /// A remembered browser, for which the form carries the sealed offer.
    Session(String),
}

impl From<Step> for Stop {
    fn from(step: Step) -> Self {
        Self::At(Box::new(step))
    }
}

impl From<Problem> for Stop {
    fn from(problem: Problem) -> Self {
        Self::Problem(problem)
    }
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Self {
        Self::Problem(refusal.into())
    }
}

impl From<StoreError> for Stop {
    fn from(error: StoreError) -> Self {
        Self::Problem(error.into())
    }
}
