/// Crockford's base 32, which leaves out the letters that people mistake for digits.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/// The 40 random bits that prove a mailbox, written `7KQ2-M9XD`.
#[derive(Clone)]
pub struct MailedCode(String);

impl MailedCode {
    pub fn random() -> Self {
        Self::from_symbols(&rand::random::<[u8; 8]>().map(|byte| char::from(ALPHABET[usize::from(byte % 32)])))
    }

    /// Reads a code as a person types or pastes it.
    pub fn parse(typed: &str) -> Option<Self> {
        let is_filler = |c: char| {
            c.is_whitespace() || super::text::is_hidden(c) || matches!(c, '-' | '\u{2010}'..='\u{2015}' | '−')
        };
        let symbols: Vec<char> = typed
            .chars()
            .filter(|&c| !is_filler(c))
            .map(|c| match c.to_ascii_uppercase() {
                'O' => '0',
                'I' | 'L' => '1',
                other => other,
            })
            .collect();
        let symbols: [char; 8] = symbols.try_into().ok()?;
        let is_known = |&symbol: &char| ALPHABET.iter().any(|&known| char::from(known) == symbol);
        symbols.iter().all(is_known).then(|| Self::from_symbols(&symbols))
    }

    fn from_symbols(symbols: &[char; 8]) -> Self {
        Self(symbols[..4].iter().chain(&['-']).chain(&symbols[4..]).collect())
    }

    pub fn expose(&self) -> &str {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_code_is_read_however_it_is_typed() {
        for typed in ["10AB-1CD0", " loab icdO\n", "10ab1cd0", "10AB\u{2011}1CD0\u{200b}"] {
            assert_eq!(MailedCode::parse(typed).unwrap().expose(), "10AB-1CD0");
        }
        for typed in ["", "10AB-1CD", "10AB-1CD00", "10AB-1CDU", "10AB-1CDÖ"] {
            assert!(MailedCode::parse(typed).is_none(), "{typed}");
        }
    }
}
