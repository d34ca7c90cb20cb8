//! All that we read from one page, so that its tree can be dropped.

use url::Url;

use super::choice::Choice;
use super::html::Document;
use super::links::Links;
use super::named_server::ServerLinks;
use super::{Seals, card, clues};
use crate::values::{Address, MailAddress, Profile, SiteUrl, text};

pub struct Page {
    pub choice: Choice,
    pub server: ServerLinks,
    pub card: Option<Profile>,
    /// The Mail/HTTPS agent at which the page lists its address's profile.
    pub mail_agent: Option<String>,
    /// Where a page without an address sends its reader on.
    pub forward: Option<Url>,
    pub relies_on_scripts: bool,
}

impl Page {
    pub fn read(document: &Document, link_headers: &[String], me: &SiteUrl, seals: &Seals) -> Self {
        let links = Links::new(document, link_headers);
        let choice = Choice::new(&links, me, seals);
        let lacks_address = choice.contact().is_none();
        Self {
            server: ServerLinks::new(&links),
            card: card::representative(document, &links, me),
            mail_agent: choice.contact().and_then(|contact| mail_agent(&links, contact.address())),
            forward: lacks_address.then(|| refresh_target(document)).flatten(),
            relies_on_scripts: lacks_address && clues::relies_on_scripts(document),
            choice,
        }
    }
}

/// Only this link lets codes go over Mail/HTTPS, where a mail domain's web host could otherwise collect them.
fn mail_agent(links: &Links, address: &Address) -> Option<String> {
    let address = MailAddress::of(address).ok()?;
    links.me().find_map(|link| {
        let agent = link.domain()?;
        let written = percent_encoding::percent_decode_str(link.as_str()).decode_utf8_lossy();
        written.eq_ignore_ascii_case(address.url_at(agent, "profile")?.as_str()).then(|| agent.to_owned())
    })
}

/// The HTML standard's "shared declarative refresh steps". A page that only reloads itself leads nowhere.
fn refresh_target(document: &Document) -> Option<Url> {
    let rest =
        document.http_equiv("refresh")?.trim_start_matches(|c: char| c.is_ascii_digit() || ".;, \t\r\n".contains(c));
    let after_name = text::strip_prefix_in_any_case(rest, "url").and_then(|rest| rest.trim_start().strip_prefix('='));
    let target = after_name.unwrap_or(rest).trim();
    let target =
        ['"', '\''].into_iter().find_map(|quote| target.strip_prefix(quote)?.split(quote).next()).unwrap_or(target);
    let mut url =
        document.resolve(target).filter(|url| !target.is_empty() && matches!(url.scheme(), "http" | "https"))?;
    url.set_fragment(None);
    Some(url).filter(|url| url != document.url())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn target(content: &str) -> Option<String> {
        refresh_target(&Document::for_tests(&format!("<META HTTP-EQUIV=Refresh content=\"{content}\">")))
            .map(String::from)
    }

    #[test]
    fn a_refresh_is_read_as_browsers_read_it() {
        for content in ["0; url=/en/", "0;URL = '/en/' ", "1.5, /en/", " 0 ;url=en/#top"] {
            assert_eq!(target(content).unwrap(), "https://ada.test/en/", "{content}");
        }
        for content in ["30", "0; url=/", "0; url=javascript:x"] {
            assert_eq!(target(content), None, "{content}");
        }
    }
}
