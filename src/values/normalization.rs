//! Portier's email normalization: one spelling for each address.

use std::borrow::Cow;

use encoding_rs::{Decoder, UTF_16LE};
use idna::AsciiDenyList;

use super::BadAddress;

/// A longer line gives an empty one, so that a stream needs no more memory than this.
const LONGEST_LINE: usize = 64 * 1024;

/// The normal form of `input`. It says nothing about whether mail can be sent there.
pub fn normalize(input: &str) -> Result<String, BadAddress> {
    let mut normal = String::with_capacity(input.len());
    append_normal(input, &mut normal).map(|()| normal)
}

/// On failure it appends nothing.
fn append_normal(input: &str, output: &mut String) -> Result<(), BadAddress> {
    // Steps 1 and 2: the first `@` divides.
    let (user, domain) = input.split_at(input.bytes().position(|byte| byte == b'@').ok_or(BadAddress::NoAtSign)?);
    if user.is_empty() {
        return Err(BadAddress::NoUser);
    }
    let (domain, start) = (ascii_domain_in_any_case(&domain[1..])?, output.len());
    if user.is_ascii() {
        output.push_str(user);
    } else {
        // Step 8 maps each code point alone, where `str::to_lowercase` would write a final sigma.
        output.extend(user.chars().flat_map(char::to_lowercase));
    }
    output.push('@');
    output.push_str(&domain);
    output[start..].make_ascii_lowercase();
    Ok(())
}

/// Steps 3 to 7. `url::Host::parse` would percent-decode first, which a server must not.
pub fn ascii_domain(domain: &str) -> Result<String, BadAddress> {
    ascii_domain_in_any_case(domain).map(|ascii| ascii.to_ascii_lowercase())
}

fn ascii_domain_in_any_case(domain: &str) -> Result<Cow<'_, str>, BadAddress> {
    // WHATWG URL only lowers the case of an ASCII domain, even where an `xn--` label is no valid Punycode.
    let ascii = match domain.is_ascii() {
        true => domain.into(),
        false => idna::domain_to_ascii_cow(domain.as_bytes(), AsciiDenyList::EMPTY).map_err(|_| BadAddress::Domain)?,
    };
    let is_forbidden = |byte: u8| {
        !byte.is_ascii_graphic() || matches!(byte, b'#' | b'%' | b'/' | b':' | b'<' | b'>'..=b'@' | b'['..=b'^' | b'|')
    };
    if ascii.is_empty() || ascii.bytes().any(is_forbidden) {
        return Err(BadAddress::Domain);
    }
    if ends_in_a_number(&ascii) { Err(BadAddress::IpAddress) } else { Ok(ascii) }
}

/// WHATWG URL hands such a host to the IPv4 parser, whose success and failure both refuse it here.
fn ends_in_a_number(domain: &str) -> bool {
    let domain = domain.strip_suffix('.').unwrap_or(domain);
    let last = domain.rsplit('.').next().unwrap_or(domain);
    match super::text::strip_prefix_in_any_case(last, "0x") {
        Some(digits) => digits.bytes().all(|byte| byte.is_ascii_hexdigit()),
        None => !last.is_empty() && last.bytes().all(|byte| byte.is_ascii_digit()),
    }
}

/// Normalizes a list that arrives in pieces: one line out for each line in, empty where it fails.
#[derive(Default)]
pub struct LineNormalizer {
    encoding: ListEncoding,
    line: Vec<u8>,
}

enum ListEncoding {
    /// Holds the first bytes, until they tell.
    Undecided(Vec<u8>),
    Utf8,
    /// As Windows tools save a list: a byte-order mark, then a Latin character.
    Utf16(Decoder),
}

impl Default for ListEncoding {
    fn default() -> Self {
        Self::Undecided(Vec::new())
    }
}

impl LineNormalizer {
    pub fn feed(&mut self, piece: &[u8], output: &mut String) {
        match &mut self.encoding {
            ListEncoding::Undecided(start) => {
                start.extend_from_slice(piece);
                let start = std::mem::take(start);
                self.encoding = match start[..] {
                    [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, _, ..] => ListEncoding::Utf16(UTF_16LE.new_decoder()),
                    [] | [0xfe | 0xff, ..] if start.len() < 4 => return self.encoding = ListEncoding::Undecided(start),
                    _ => ListEncoding::Utf8,
                };
                self.feed(&start, output);
            }
            ListEncoding::Utf8 => self.feed_utf8(piece, output),
            ListEncoding::Utf16(decoder) => {
                let mut text = String::with_capacity(decoder.max_utf8_buffer_length(piece.len()).unwrap_or_default());
                let _ = decoder.decode_to_string(piece, &mut text, false);
                self.feed_utf8(text.as_bytes(), output);
            }
        }
    }

    pub fn finish(mut self, output: &mut String) {
        if let ListEncoding::Undecided(start) = std::mem::take(&mut self.encoding) {
            self.feed_utf8(&start, output);
        }
        if !self.line.is_empty() && self.line != "\u{feff}".as_bytes() {
            self.end_line(output);
        }
    }

    fn feed_utf8(&mut self, piece: &[u8], output: &mut String) {
        for part in piece.split_inclusive(|&byte| byte == b'\n') {
            let room = (LONGEST_LINE + 1).saturating_sub(self.line.len());
            self.line.extend_from_slice(&part[..part.len().min(room)]);
            if part.ends_with(b"\n") {
                self.end_line(output);
            }
        }
    }

    fn end_line(&mut self, output: &mut String) {
        if self.line.len() <= LONGEST_LINE
            && let Ok(line) = str::from_utf8(&self.line)
        {
            // A line that fails stays empty.
            let _ = append_normal(super::text::trim(line), output);
        }
        output.push('\n');
        self.line.clear();
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn lines(input: &[u8], piece_size: usize) -> String {
        let (mut normalizer, mut output) = (LineNormalizer::default(), String::new());
        input.chunks(piece_size).for_each(|piece| normalizer.feed(piece, &mut output));
        normalizer.finish(&mut output);
        output
    }

    #[test]
    fn each_address_has_one_spelling() {
        for (input, normal) in [
            ("Grace.H+Navy@Example.ORG", "grace.h+navy@example.org"),
            ("ZOË@Müller.example", "zoë@xn--mller-kva.example"),
            ("ΝΙΚΟΣ@x.example", "νικοσ@x.example"),
            ("İ@x.example", "i\u{307}@x.example"),
            ("a@straße.example", "a@xn--strae-oqa.example"),
            ("a@ｘ。example", "a@x.example"),
            ("\"a b\"@x.example", "\"a b\"@x.example"),
            ("a@10.0.0.1.example", "a@10.0.0.1.example"),
            ("a@x.0xg", "a@x.0xg"),
            ("a@XN--b.example", "a@xn--b.example"),
        ] {
            assert_eq!(normalize(input).unwrap(), normal);
        }
    }

    #[test]
    fn forbidden_hosts_and_ip_addresses_in_any_spelling_fail() {
        let domains = ["", "\u{ad}", "b@c", "x y", "x%2Ey", "x:25", "x/", "ü／x", "ü.xn--b", "x\u{1}y", "[::1]"];
        let numbers =
            ["10.0.0.1", "10.0.0.1.", "10.1", "1.0XA", "0XA.1", "012.1", "167772161", "１０.１", "x.09", "0x"];
        for domain in domains.iter().chain(&numbers) {
            assert!(normalize(&format!("a@{domain}")).is_err(), "{domain}");
        }
        assert_eq!(normalize("@x.example"), Err(BadAddress::NoUser));
        assert_eq!(normalize("x.example"), Err(BadAddress::NoAtSign));
    }

    #[test]
    fn every_line_keeps_its_place_however_the_input_is_cut() {
        let long = format!("{}@x.test\n", "a".repeat(LONGEST_LINE));
        let input = [b"\xef\xbb\xbfA@x.test\r\n\n\xff@x.test\n", long.as_bytes(), b"\t B@x.test \nC@x.test"].concat();
        for size in [1, 7, 1 << 20] {
            assert_eq!(lines(&input, size), "a@x.test\n\n\n\nb@x.test\nc@x.test\n");
        }
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            let utf16: Vec<u8> = "\u{feff}Ö@x.test\r\nB@x.test".encode_utf16().flat_map(bytes).collect();
            assert_eq!(lines(&utf16, 3), "ö@x.test\nb@x.test\n");
        }
        assert_eq!(lines(b"\xff\xfe@x.test\nA@x.test", 1), "\na@x.test\n");
        assert_eq!(lines(b"", 1), "");
        assert_eq!(lines(b"\xef\xbb\xbf", 1), "");
    }

    proptest! {
        #![proptest_config(crate::values::seeded())]

        #[test]
        fn normalizing_twice_changes_nothing(input in "\\PC{1,8}@(\\PC{1,3}|[a-zA-Z0-9ßİΣ。ｘü.-]{1,12})") {
            if let Ok(normal) = normalize(&input) {
                prop_assert_eq!(normalize(&normal), Ok(normal));
            }
        }
    }
}
