//! Running the sources side by side, so that the answer depends on their order and never on their speed.

use std::collections::HashMap;
use std::time::Duration;

use futures_util::future::{BoxFuture, FutureExt};
use futures_util::stream::{FuturesUnordered, StreamExt};
use tokio::time::{Instant, sleep, timeout_at};

use super::resolution::{Entrant, Verdict};
use super::{Asker, Claims, MOST_CANDIDATES, Resolution, Resolver, Source};
use crate::discovery::Inspection;
use crate::net::DEADLINE;
use crate::values::{Address, SiteUrl};

/// Each source's share of the eight candidates. They are read at once, so no source can crowd out another.
const SHARES: [(Source, usize); 4] =
    [(Source::MailHttps, 3), (Source::Webfinger, 2), (Source::Eaut, 2), (Source::Domain, 1)];
/// Unused shares go to the sources that claim more, once all have spoken or this much time has passed.
const SHARING_OUT: Duration = Duration::from_secs(5);
/// How long a report waits for sources that can no longer win.
const AFTERWORD: Duration = Duration::from_secs(2);

enum Event {
    Claimed(usize, Box<Claims>),
    Read(SiteUrl, Box<Inspection>),
    TimeToShareOut,
}

struct Race {
    entrants: [Entrant; 4],
    is_shared_out: bool,
    /// `None` while the page is being read.
    pages: HashMap<SiteUrl, Option<Verdict>>,
}

impl Resolver {
    pub async fn resolve(&self, address: &Address, asker: Asker) -> Resolution {
        let deadline = Instant::now() + DEADLINE;
        let entrants = SHARES.map(|(source, share)| Entrant { source, share, claims: None });
        let mut race = Race { entrants, is_shared_out: false, pages: HashMap::new() };
        let mut events = FuturesUnordered::<BoxFuture<Event>>::new();
        for (index, (source, _)) in SHARES.into_iter().enumerate() {
            events.push(Box::pin(
                async move { Event::Claimed(index, Box::new(self.ask(source, address, deadline).await)) },
            ));
        }
        events.push(Box::pin(sleep(SHARING_OUT).map(|()| Event::TimeToShareOut)));

        // Each piece of work ends at the deadline by itself, and the margin lets it say why.
        let mut end = deadline + Duration::from_millis(100);
        while !race.is_over()
            && let Ok(Some(event)) = timeout_at(end, events.next()).await
        {
            match event {
                Event::Claimed(index, claims) => race.entrants[index].claims = Some(*claims),
                Event::Read(site, inspection) => {
                    drop(race.pages.insert(site, Some(Verdict::new(inspection, address, asker))))
                }
                Event::TimeToShareOut => race.is_shared_out = true,
            }
            for site in race.start_reading() {
                events.push(Box::pin(async move {
                    Event::Read(site.clone(), Box::new(self.homepages.inspect_until(&site, deadline).await))
                }));
            }
            if race.is_won() {
                end = end.min(Instant::now() + if asker == Asker::SigningIn { Duration::ZERO } else { AFTERWORD });
            }
        }
        Resolution { address: address.clone(), entrants: race.entrants, pages: race.pages }
    }
}

impl Race {
    /// A source that has yet to speak keeps its share, and is given what is still spare when it does.
    fn share_out(&mut self) {
        let spoken = |entrant: &Entrant| entrant.claims.as_ref().map(|claims| claims.sites.len());
        let taken = self
            .entrants
            .iter()
            .map(|entrant| spoken(entrant).map_or(entrant.share, |claimed| claimed.min(entrant.share)));
        let mut spare = MOST_CANDIDATES - taken.sum::<usize>();
        for entrant in &mut self.entrants {
            let more = spoken(entrant).unwrap_or(0).saturating_sub(entrant.share).min(spare);
            entrant.share += more;
            spare -= more;
        }
    }

    /// The candidates whose pages have not been asked for yet.
    fn start_reading(&mut self) -> Vec<SiteUrl> {
        self.is_shared_out |= self.entrants.iter().all(|entrant| entrant.claims.is_some());
        if self.is_shared_out {
            self.share_out();
        }
        let mut unread = Vec::new();
        for site in self.entrants.iter().flat_map(Entrant::candidates) {
            if !self.pages.contains_key(site) {
                self.pages.insert(site.clone(), None);
                unread.push(site.clone());
            }
        }
        unread
    }

    /// Whether a candidate links back, and all that would go before it have failed.
    fn is_won(&self) -> bool {
        for entrant in &self.entrants {
            let Some(claims) = &entrant.claims else { return false };
            for site in entrant.candidates() {
                match self.pages.get(site) {
                    Some(Some(Verdict::LinksBack(_))) => return true,
                    Some(Some(Verdict::Refused(_))) => {}
                    _ => return false,
                }
            }
            if claims.sites.len() > entrant.share && !self.is_shared_out {
                return false;
            }
        }
        false
    }

    fn is_over(&self) -> bool {
        self.entrants.iter().all(|entrant| entrant.claims.is_some()) && self.pages.values().all(Option::is_some)
    }
}
