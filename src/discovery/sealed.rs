//! A link that stands in for `mailto:` on one site, and that only this server can open.

use std::sync::Arc;

use url::Url;

use crate::keys::{Keys, Purpose};
use crate::values::{Address, Issuer, SiteUrl};

const ROUTE: &str = "sealed/";
/// Padded to a multiple of this, a link does not tell how long its address is.
const PADDING: usize = 64;

#[derive(Clone)]
pub struct Seals {
    pub issuer: Issuer,
    pub keys: Arc<Keys>,
}

impl Seals {
    pub fn link(&self, site: &SiteUrl, address: &Address) -> String {
        let length = address.as_str().len();
        let padded = format!("{address}{}", " ".repeat(length.next_multiple_of(PADDING) - length));
        self.issuer.route(ROUTE) + &self.keys.seal_text(Purpose::SealedAddress, site.as_str(), &padded)
    }

    /// `None` for a link that is not under our route. `Some(None)` for one that does not open on `site`.
    pub(super) fn open(&self, site: &SiteUrl, link: &Url) -> Option<Option<Address>> {
        let sealed = link[..url::Position::AfterPath].strip_prefix(self.issuer.as_str())?.strip_prefix(ROUTE)?;
        let padded = self.keys.open_text(Purpose::SealedAddress, site.as_str(), sealed.trim_end_matches('/'));
        Some(padded.and_then(|padded| Address::parse(padded.trim_end()).ok()))
    }
}
