//! From a stranger's bytes to a tree, as a browser builds it, within bounds of time and memory.

mod attribute_flood;
mod charset;
mod document;
mod meter;
mod tree;

use std::sync::Arc;

use mime::Mime;
use tokio::sync::Semaphore;
use tokio::time::{Instant, timeout_at};
use url::Url;

pub use charset::decode_xml;
pub use document::{Document, has_class, has_token};

pub const LARGEST_PAGE: usize = 5 << 20;
pub const DEEPEST_NESTING: usize = 2_048;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum HtmlError {
    #[error("it is {0}, not HTML")]
    NotHtml(String),
    #[error("its elements are nested more than {DEEPEST_NESTING} deep")]
    TooDeep,
    #[error("its markup takes far more work to read than an ordinary page of its size")]
    TooIntricate,
    #[error("it could not be read in time")]
    Timeout,
}

/// A page before it is decoded.
pub struct Source<B> {
    pub url: Url,
    pub media_type: Option<Mime>,
    pub bytes: B,
}

/// Whether a body of this type can be a page, before any of it is read.
pub fn check_media_type(media_type: Option<&Mime>) -> Result<(), HtmlError> {
    match media_type.map(Mime::essence_str) {
        None | Some("text/html" | "application/xhtml+xml") => Ok(()),
        Some(other) => Err(HtmlError::NotHtml(crate::values::text::one_line(other, 80))),
    }
}

/// Runs parses off the async threads, a bounded number at a time.
pub struct Parser {
    small_pages: Arc<Semaphore>,
    /// A lane of their own, since a large page may hold its turn for seconds.
    large_pages: Arc<Semaphore>,
}

impl Default for Parser {
    fn default() -> Self {
        Self { small_pages: Arc::new(Semaphore::new(8)), large_pages: Arc::new(Semaphore::new(2)) }
    }
}

impl Parser {
    /// Parses `source`, and returns what `read` makes of it. The tree never leaves its thread.
    pub async fn read<T: Send + 'static>(
        &self,
        source: Source<impl AsRef<[u8]> + Send + 'static>,
        deadline: Instant,
        read: impl FnOnce(&Document) -> T + Send + 'static,
    ) -> Result<T, HtmlError> {
        let lane =
            if source.bytes.as_ref().len() > crate::net::SMALL_BODY { &self.large_pages } else { &self.small_pages };
        let parsing = async {
            let turn = lane.clone().acquire_owned().await.map_err(|_| HtmlError::Timeout)?;
            let work = move || {
                let _turn = turn;
                Document::parse(&source, deadline.into_std()).map(|document| read(&document))
            };
            tokio::task::spawn_blocking(work).await.map_err(|_| HtmlError::TooIntricate)?
        };
        timeout_at(deadline, parsing).await.map_err(|_| HtmlError::Timeout)?
    }
}
