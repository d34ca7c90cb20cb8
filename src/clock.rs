//! The time, behind a trait so that tests can move it.

use std::fmt;
use std::ops::{Add, Sub};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

pub const MINUTE: Duration = Duration::from_secs(60);
pub const HOUR: Duration = MINUTE.saturating_mul(60);
pub const DAY: Duration = HOUR.saturating_mul(24);

/// Tells the server what time it is.
pub trait Clock: Send + Sync {
    fn now(&self) -> SystemTime;
}

impl dyn Clock {
    pub(crate) fn timestamp(&self) -> Timestamp {
        self.now().into()
    }
}

pub struct SystemClock;

impl Clock for SystemClock {
    #[expect(clippy::disallowed_methods, reason = "this is the real clock")]
    fn now(&self) -> SystemTime {
        SystemTime::now()
    }
}

/// Milliseconds since 1970, which both databases store as a plain integer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Timestamp(i64);

impl Timestamp {
    pub const NEVER: Self = Self(i64::MAX);

    pub const fn from_millis(millis: i64) -> Self {
        Self(millis)
    }

    pub const fn millis(self) -> i64 {
        self.0
    }

    pub const fn seconds(self) -> i64 {
        self.0 / 1000
    }

    /// How long from `self` to `later`, or zero if that has passed.
    pub fn until(self, later: Self) -> Duration {
        Duration::from_millis(later.0.saturating_sub(self.0).try_into().unwrap_or(0))
    }

    /// To the second: `2025-03-01T09:30:00Z`.
    pub fn rfc3339(self) -> String {
        humantime::format_rfc3339_seconds(self.system_time()).to_string()
    }

    pub fn date(self) -> String {
        self.rfc3339()[..10].into()
    }

    pub fn system_time(self) -> SystemTime {
        // The end of the year 9999, which is as far as a date can be written.
        UNIX_EPOCH + Self(0).until(self).min(Duration::from_secs(253_402_300_799))
    }
}

impl From<SystemTime> for Timestamp {
    fn from(time: SystemTime) -> Self {
        Self(0) + time.duration_since(UNIX_EPOCH).unwrap_or_default()
    }
}

fn millis(duration: Duration) -> i64 {
    duration.as_millis().try_into().unwrap_or(i64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(millis(duration)))
    }
}

impl Sub<Duration> for Timestamp {
    type Output = Self;

    fn sub(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(millis(duration)))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.rfc3339();
        write!(f, "{} {} UTC", &text[..10], &text[11..16])
    }
}

/// A span as a person would say it, rounded to its largest sensible unit.
pub fn in_words(span: Duration) -> String {
    let seconds = span.as_secs().max(1);
    let (size, unit) = match seconds {
        ..60 => (1, "second"),
        60..5_400 => (60, "minute"),
        5_400..129_600 => (3_600, "hour"),
        _ => (86_400, "day"),
    };
    match (seconds + size / 2) / size {
        1 => format!("1 {unit}"),
        count => format!("{count} {unit}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_and_moments_read_well() {
        let spans = [0, 59, 60, 899, 7_200, 2_592_000].map(Duration::from_secs);
        let words = ["1 second", "59 seconds", "1 minute", "15 minutes", "2 hours", "30 days"];
        assert_eq!(spans.map(in_words), words);
        assert_eq!(Timestamp(1_700_000_000_000).to_string(), "2023-11-14 22:13 UTC");
    }
}
