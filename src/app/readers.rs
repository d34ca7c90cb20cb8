use std::sync::Arc;

use super::{StartError, Storage, Surroundings};
use crate::discovery::html::Parser;
use crate::discovery::{HomepageReader, Seals};
use crate::keys::Keys;
use crate::mailhttps::agent::Agent;
use crate::mailhttps::{Author, Directory};
use crate::net::Fetcher;
use crate::resolve::Resolver;
use crate::settings::Settings;
use crate::signin::Sites;
use crate::store::Store;
use crate::values::Secret;

/// The parts that read other people's sites.
pub struct Readers {
    pub fetcher: Arc<Fetcher>,
    pub parser: Arc<Parser>,
    pub homepages: Arc<HomepageReader>,
    pub resolver: Arc<Resolver>,
    pub(super) directory: Arc<Directory>,
}

impl Readers {
    pub(super) fn new(
        settings: &Settings,
        surroundings: &Surroundings,
        keys: Arc<Keys>,
        agent: Option<Arc<Agent>>,
    ) -> Result<Self, StartError> {
        let dns = surroundings.dns(settings)?;
        let fetcher = Fetcher::new(&settings.issuer, dns.clone(), &settings.allowed_networks, &settings.extra_roots);
        let fetcher = Arc::new(
            fetcher.map_err(|error| StartError::Failed(format!("the HTTPS client cannot be built: {error}")))?,
        );
        let parser = Arc::new(Parser::default());
        let homepages = Arc::new(HomepageReader {
            fetcher: fetcher.clone(),
            dns,
            parser: parser.clone(),
            seals: Seals { issuer: settings.issuer.clone(), keys },
            allowed_sites: settings.allowed_sites.clone(),
            dns_proof: settings.dns_proof,
        });
        let directory = Arc::new(Directory::new(fetcher.clone(), agent));
        let resolver = Arc::new(Resolver::new(fetcher.clone(), parser.clone(), homepages.clone(), directory.clone()));
        Ok(Self { fetcher, parser, homepages, resolver, directory })
    }

    pub fn sites(&self, store: Option<Store>, author: Option<Arc<Author>>) -> Sites {
        Sites { reader: self.homepages.clone(), resolver: self.resolver.clone(), store, author }
    }

    /// For commands that create nothing. Without the server's key, no sealed link opens.
    pub fn for_command(settings: &Settings) -> Result<Self, StartError> {
        let keys = Storage::existing_keys(settings).ok().flatten();
        Self::new(
            settings,
            &Surroundings::default(),
            Arc::new(keys.unwrap_or_else(|| Keys::new(&Secret::random("")))),
            None,
        )
    }
}
