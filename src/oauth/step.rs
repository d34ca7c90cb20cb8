use url::Url;

use super::Authorization;
use crate::clock::Timestamp;
use crate::mail::Deliveries;
use crate::signin::{Offer, ProvenIdentity};
use crate::values::{Id, MailedCode, Problem};

/// What a person sees next.
pub enum Step {
    Identify {
        errand: Box<Authorization>,
        typed: String,
        problem: Option<Problem>,
    },
    SendCode {
        offer: Box<Offer<Authorization>>,
        sealed_offer: String,
        problem: Option<Problem>,
    },
    EnterCode(Box<Waiting>),
    Consent {
        errand: Box<Authorization>,
        identity: Box<ProvenIdentity>,
        challenge: Id,
    },
    /// On to the page of a challenge, so that reloading repeats nothing.
    ToChallenge(Id),
    ToApp(Url),
}

pub struct Waiting {
    pub challenge: Id,
    pub offer: Offer<Authorization>,
    pub deliveries: Deliveries,
    pub expires_at: Timestamp,
    /// Whether a code can still be entered. If not, only a new one helps.
    pub is_open: bool,
    /// The code of the mailed link that led here.
    pub filled_in: Option<MailedCode>,
    pub problem: Option<Problem>,
}
