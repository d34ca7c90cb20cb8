//! The tokenizer compares each attribute with all before it, and shows nothing until its tag ends.
//! This counts the attributes of a tag that is still open.

pub const MOST_ATTRIBUTES: usize = 2_048;

/// The states of a start tag, from the HTML standard §13.2.5.32 to §13.2.5.40.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum State {
    BeforeName,
    Name,
    AfterName,
    BeforeValue,
    Unquoted,
    Quoted(u8),
}

impl State {
    /// `None` where the tag ends.
    fn after(self, byte: u8) -> Option<Self> {
        let is_blank = byte.is_ascii_whitespace();
        Some(match (self, byte) {
            (Self::Quoted(quote), _) if byte == quote => Self::BeforeName,
            (Self::Quoted(_), _) => self,
            (_, b'>') => return None,
            (Self::BeforeValue, b'"' | b'\'') => Self::Quoted(byte),
            (Self::Unquoted, _) if is_blank => Self::BeforeName,
            (Self::Name, _) if is_blank => Self::AfterName,
            _ if is_blank => self,
            (Self::BeforeValue | Self::Unquoted, _) => Self::Unquoted,
            (Self::Name | Self::AfterName, b'=') => Self::BeforeValue,
            (_, b'/') => Self::BeforeName,
            _ => Self::Name,
        })
    }
}

/// Which `<` opened the tag is not known, so each is followed, and readings that meet keep the higher count.
#[derive(Default)]
pub struct OpenTag {
    readings: Vec<(State, usize)>,
    previous: u8,
}

impl OpenTag {
    pub fn scan(&mut self, text: &str) {
        for byte in text.bytes() {
            self.readings.retain_mut(|(state, attributes)| {
                let Some(next) = state.after(byte) else { return false };
                *attributes += usize::from(next == State::Name && *state != State::Name);
                *state = next;
                true
            });
            // A tag's name ends as an unquoted value does, and also at a `/`.
            if self.previous == b'<' && (byte.is_ascii_alphabetic() || byte == b'/') {
                self.readings.extend([(State::Unquoted, 0), (State::Name, 0)]);
                self.merge();
            }
            self.previous = byte;
        }
    }

    pub fn is_flooded(&self) -> bool {
        self.readings.iter().any(|&(_, attributes)| attributes > MOST_ATTRIBUTES)
    }

    fn merge(&mut self) {
        self.readings.sort_unstable_by(|a, b| b.cmp(a));
        self.readings.dedup_by_key(|&mut (state, _)| state);
    }
}
