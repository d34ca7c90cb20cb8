//! Text from strangers and from files, made fit to read and to show.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// Drops blanks and byte-order marks from both ends.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}')
}

/// The first value of `wanted` in a list such as `a=1; b=2`. It is split at the first `=`, since base64 ends in more.
pub fn attribute<'a>(list: &'a str, wanted: &str) -> Option<&'a str> {
    let mut pairs = list.split(';').filter_map(|pair| pair.split_once('='));
    pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(wanted)).map(|(_, value)| value.trim())
}

pub fn strip_prefix_in_any_case<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.eq_ignore_ascii_case(prefix).then_some(rest)
}

/// Characters that show nothing themselves, but can reorder a line or steer a terminal.
pub fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

/// One line of at most `longest` characters, with single spaces and nothing hidden.
pub fn one_line(text: &str, longest: usize) -> String {
    let mut characters =
        text.split_whitespace().flat_map(|word| " ".chars().chain(word.chars())).skip(1).filter(|&c| !is_hidden(c));
    let mut line: String = characters.by_ref().take(longest).collect();
    if characters.next().is_some() {
        line.pop();
        line.push('…');
    }
    line
}

/// The encoding of bytes that declare none: UTF-8 where it is valid, else the likeliest for the top-level domain.
pub fn guess_encoding(bytes: &[u8], host: &str) -> &'static Encoding {
    match bytes {
        [1..=0x7f, 0, ..] => return UTF_16LE,
        [0, 1..=0x7f, ..] => return UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() || is_utf8_with_strays(bytes) => return UTF_8,
        _ => {}
    }
    // The text around the first foreign byte tells as much as the whole, in a fraction of the time.
    let sample = &bytes[Encoding::ascii_valid_up_to(bytes).saturating_sub(64)..];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample[..sample.len().min(64 * 1024)], false);
    let is_label = |label: &&str| label.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'));
    let tld = host.rsplit('.').next().filter(is_label);
    detector.guess(tld.map(str::as_bytes), Utf8Detection::Deny)
}

/// A byte pasted in from another encoding must not turn an address into a different one.
fn is_utf8_with_strays(bytes: &[u8]) -> bool {
    let (mut letters, mut strays) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        letters += chunk.valid().bytes().filter(|&byte| byte >= 0xc0).count();
        strays += chunk.invalid().len();
    }
    letters >= 3 * strays
}

/// A plain text file in whatever encoding it was saved, with LF line endings.
pub fn decode_plain(bytes: &[u8], host: &str) -> String {
    let (text, ..) = guess_encoding(bytes, host).decode(bytes);
    text.replace("\r\n", "\n").replace('\r', "\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_tidy_and_bounded() {
        assert_eq!(one_line("  Ada\r\n\tLove\u{202e}lace\u{1b} ", 20), "Ada Lovelace");
        assert_eq!(one_line("abcdef", 4), "abc…");
    }

    #[test]
    fn a_file_reads_the_same_however_it_was_saved() {
        let text = "name = Göran Müller\nnext";
        let utf16 = |mark: &str| format!("{mark}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        let legacy = encoding_rs::WINDOWS_1252.encode(text).0.into_owned();
        let marked = format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes();
        for saved in [utf16("\u{feff}"), utf16(""), legacy, marked] {
            assert_eq!(decode_plain(&saved, ""), text);
        }
        assert_eq!(
            decode_plain(&[b"\xe9 ", "Zoë Müller, bücher".as_bytes()].concat(), ""),
            "\u{fffd} Zoë Müller, bücher"
        );
    }
}
