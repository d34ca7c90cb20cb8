//! The mail that carries a code, and the link beside it.

use super::{Errand, Offer, SignIn};
use crate::clock::{Timestamp, in_words};
use crate::keys::Purpose;
use crate::mail::Letter;
use crate::values::{Id, MailedCode};

impl SignIn {
    pub(super) fn code_letter<'a>(
        &self,
        id: &Id,
        offer: &'a Offer<impl Errand>,
        code: &'a MailedCode,
        expires_at: Timestamp,
    ) -> Letter<'a> {
        let (site, destination) = (offer.homepage.me(), offer.errand.destination());
        // Sealed, since proxies log URLs.
        let link = self.keys.seal_text(Purpose::CodeLink, id.as_str(), code.expose());
        Letter {
            to: offer.homepage.address(),
            site,
            agent: offer.homepage.mail_agent(),
            subject: format!("Your sign-in code for {}", site.short()),
            code: Some(code.expose()),
            opening: format!(
                "It signs you in to {destination} as {}, and expires in {} ({expires_at}).",
                site.short(),
                in_words(self.code_lifetime)
            ),
            link: ("Continue in the browser where you started", self.issuer.route(&format!("signin/{id}?link={link}"))),
            closing: format!(
                "Type it only on {}, and tell it to nobody. If you did not ask for it, do nothing: without it, nobody \
                 can sign in.",
                self.issuer.host()
            ),
        }
    }

    pub(super) fn code_in_link(&self, id: &Id, link: &str) -> Option<MailedCode> {
        MailedCode::parse(&self.keys.open_text(Purpose::CodeLink, id.as_str(), link)?)
    }
}
