use std::time::Duration;

use crate::clock::in_words;

/// Something that stops a person, in words for them. Pages and commands show the same one.
#[derive(Clone, Debug)]
pub struct Problem(Box<Details>);

#[derive(Clone, Debug)]
pub struct Details {
    /// The stable name that scripts and docs rely on. The wording is free to improve.
    pub slug: &'static str,
    pub status: u16,
    pub title: &'static str,
    /// What was found, and why it fails.
    pub cause: String,
    /// What to do next.
    pub cure: String,
    /// Exact lines to paste.
    pub lines: Vec<String>,
    pub retry_after: Option<Duration>,
}

impl Problem {
    pub fn new(slug: &'static str, title: &'static str, cause: impl Into<String>, cure: impl Into<String>) -> Self {
        let (cause, cure) = (cause.into(), cure.into());
        Self(Box::new(Details { slug, status: 422, title, cause, cure, lines: Vec::new(), retry_after: None }))
    }

    pub fn with_status(mut self, status: u16) -> Self {
        self.0.status = status;
        self
    }

    pub fn with_lines(mut self, lines: impl IntoIterator<Item = String>) -> Self {
        self.0.lines.extend(lines);
        self
    }

    pub fn with_retry_after(mut self, wait: Duration) -> Self {
        self.0.retry_after = Some(wait);
        self
    }

    pub fn rate_limited(cause: &str, wait: Duration) -> Self {
        let cure = format!("Try again in {}.", in_words(wait));
        Self::new("rate-limited", "Please wait a little", cause, cure).with_status(429).with_retry_after(wait)
    }

    /// The fault is ours, and passing.
    pub fn unavailable(cause: &str) -> Self {
        let cure = "Nothing is wrong with your site. Try again in a few seconds.";
        Self::new("unavailable", "We cannot do this right now", cause, cure)
            .with_status(503)
            .with_retry_after(Duration::from_secs(5))
    }
}

impl std::ops::Deref for Problem {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

/// As a terminal shows it.
impl std::fmt::Display for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ({})\n{}\n{}", self.title, self.slug, self.cause, self.cure)?;
        self.lines.iter().try_for_each(|line| write!(f, "\n    {line}"))
    }
}
