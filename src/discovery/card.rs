//! The representative h-card: the one card on a page that is its owner's.

use std::collections::HashSet;

use url::{Position, Url};

use super::html::Document;
use super::links::Links;
use super::microformats::{self, Item};
use crate::values::{Profile, SiteUrl};

const MOST_CARDS: usize = 1_000;

/// The profile in the page's representative card, if it has one.
pub fn representative(document: &Document, links: &Links, me: &SiteUrl) -> Option<Profile> {
    let is_page = |url: &Url| [me.url(), document.url()].into_iter().any(|page| place(page) == place(url));
    let cards: Vec<(Item, Vec<Url>)> = microformats::items(document, &["h-card", "vcard"])
        .take(MOST_CARDS)
        .map(|card| {
            let urls = card.urls();
            (card, urls)
        })
        .collect();
    let of_page = || cards.iter().filter(|(_, urls)| urls.iter().any(is_page));

    let by_uid = || of_page().find(|(card, _)| card.uids().any(|uid| is_page(&uid)));
    let by_rel_me = || {
        let elsewhere: HashSet<String> = links.me().map(|url| place(&url).to_owned()).collect();
        cards.iter().find(|(_, urls)| urls.iter().any(|url| elsewhere.contains(place(url))))
    };
    // A blog repeats its author's card on each post. Cards that disagree are not all the owner's.
    let by_url = || {
        let names: HashSet<_> = of_page().filter_map(|(card, _)| card.name()).collect();
        of_page().find(|(card, _)| card.name().is_some()).or(of_page().next()).filter(|_| names.len() <= 1)
    };
    let (card, urls) = by_uid().or_else(by_rel_me).or_else(by_url)?;
    let url = if urls.iter().any(is_page) { Some(me.url()) } else { urls.first() };
    Some(Profile { name: card.name(), url: url.cloned(), photo: card.picture("u-photo") })
}

/// A URL without what does not tell two pages apart: the scheme and a final slash.
fn place(url: &Url) -> &str {
    url[Position::BeforeHost..].trim_end_matches('/')
}

#[cfg(test)]
mod tests {
    use super::*;

    fn profile(html: &str) -> Option<Profile> {
        let document = Document::for_tests(html);
        representative(&document, &Links::new(&document, &[]), &SiteUrl::parse("ada.test").unwrap())
    }

    const FRIEND: &str = "<a class=h-card href=https://bo.test/>Bo</a>";

    #[test]
    fn the_owners_card_is_found_however_it_is_marked() {
        for card in [
            "<a class=h-card href=/>Ada L</a>",
            "<a class=h-card href=http://ada.test><img src=x alt='Ada L'></a>",
            "<a class=h-card href=/>Eve</a><p class=h-card><a class='u-url u-uid p-name' href=/> Ada\n L </a></p>",
            "<p class=h-card><b class=p-name>Ada L</b><a class=u-url rel=me href=https://git.test/ada></a></p>",
            "<div class=h-card><div class=h-full><a class='u-url p-name' \
             href=/>Ada<br>L<script>x</script></a></div></div>",
            "<div class=h-card><p class='p-org h-card'><b class=p-name>Acme</b></p><abbr class=p-name title='Ada \
             L'>AL</abbr><a class=u-url href=/></a></div>",
            "<p class=vcard><a class='fn url' href=/>Ada L</a></p>",
            &"<article class=h-entry><a class='p-author h-card' href=/>Ada L</a></article>".repeat(3),
        ] {
            assert_eq!(profile(&format!("{FRIEND}{card}")).unwrap().name.unwrap(), "Ada L", "{card}");
        }
    }

    #[test]
    fn nobody_elses_card_is_taken() {
        for card in [
            FRIEND,
            "<div class=h-cite><p class=h-card><a class='u-url u-uid p-name' href=/>Eve</a></p></div>",
            "<a class=h-card rel='me ugc' href=https://eve.test/>Eve</a>",
            "<a class=h-card href=#eve>Eve</a>",
            "<a class=h-card href=/>Eve</a><a class=h-card href=/>Mallory</a>",
        ] {
            assert_eq!(profile(card), None, "{card}");
        }
    }

    #[test]
    fn a_photo_is_an_absolute_web_url_or_nothing() {
        let photo =
            |src| profile(&format!("<base href=/img/><a class=h-card href=/><img src='{src}'></a>")).unwrap().photo;
        assert_eq!(photo("me.jpg").unwrap().as_str(), "https://ada.test/img/me.jpg");
        assert_eq!(photo("javascript:alert(1)"), None);
    }
}
