//! Telling how far a long copy has come, on standard error.

use std::io::{IsTerminal, Write, stderr};
use std::time::{Duration, Instant};

pub struct Progress {
    pub rows: u64,
    shown_at: Instant,
    is_terminal: bool,
}

impl Progress {
    pub fn new() -> Self {
        Self { rows: 0, shown_at: Instant::now(), is_terminal: stderr().is_terminal() }
    }

    /// A terminal gets one line that changes, and a log a line now and then.
    pub fn count_row(&mut self, table: &str) {
        self.rows += 1;
        let (interval, end) = if self.is_terminal { (100, "\x1b[K\r") } else { (2_000, "\n") };
        if self.rows == 1 || self.shown_at.elapsed() >= Duration::from_millis(interval) {
            self.shown_at = Instant::now();
            let _ = write!(stderr(), "Copying row {} ({table}){end}", self.rows);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if self.is_terminal {
            let _ = write!(stderr(), "\x1b[K");
        }
    }
}
