use serde::Serialize;

/// One step of a check, as a page or a terminal shows it.
#[derive(Clone, Debug, Serialize)]
pub struct Finding {
    pub step: &'static str,
    pub mark: Mark,
    pub summary: String,
    pub details: Vec<String>,
    /// Exact lines to paste.
    pub lines: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Mark {
    Ok,
    Note,
    Warning,
    Failed,
}

impl Mark {
    pub fn word(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Failed => "failed",
        }
    }
}

impl Finding {
    pub fn new(step: &'static str, mark: Mark, summary: impl Into<String>) -> Self {
        Self { step, mark, summary: summary.into(), details: Vec::new(), lines: Vec::new() }
    }

    pub fn with_details(mut self, details: impl IntoIterator<Item = String>) -> Self {
        self.details.extend(details);
        self
    }

    pub fn with_lines(mut self, lines: impl IntoIterator<Item = String>) -> Self {
        self.lines.extend(lines);
        self
    }
}

impl std::fmt::Display for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:<8}{}: {}", self.mark.word(), self.step, self.summary)?;
        self.details.iter().try_for_each(|detail| write!(f, "\n        - {detail}"))?;
        self.lines.iter().try_for_each(|line| write!(f, "\n            {line}"))
    }
}
