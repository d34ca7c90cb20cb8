//! Which encoding a page is in: its byte-order mark, then the header, then `meta`, then a guess.

use std::borrow::Cow;
use std::time::Instant;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use scraper::node::Element;

use super::{Source, tree};
use crate::values::text::guess_encoding;

/// The standard looks at 1,024 bytes, but browsers honour a later `meta` in the head too.
const PRESCAN: usize = 32 * 1024;

pub fn decode<B: AsRef<[u8]>>(source: &Source<B>, deadline: Instant) -> Cow<'_, str> {
    let bytes = source.bytes.as_ref();
    let in_header = source.media_type.as_ref().and_then(|media_type| media_type.get_param(mime::CHARSET));
    let encoding = in_header
        .and_then(|label| labelled(label.as_str()))
        .or_else(|| declared(bytes, deadline))
        .unwrap_or_else(|| guess_encoding(bytes, source.url.host_str().unwrap_or_default()));
    // `decode` lets a byte-order mark overrule the encoding.
    encoding.decode(bytes).0
}

fn labelled(label: &str) -> Option<&'static Encoding> {
    Encoding::for_label(label.trim_matches(['"', '\'']).as_bytes())
}

fn declared(bytes: &[u8], deadline: Instant) -> Option<&'static Encoding> {
    // ASCII reads the same in every encoding, unless it holds ISO-2022-JP's escapes.
    if bytes.is_ascii() && !bytes.contains(&0x1b) {
        return None;
    }
    let (start, _) = WINDOWS_1252.decode_without_bom_handling(&bytes[..bytes.len().min(PRESCAN)]);
    let in_meta = || {
        tree::build_html(&start, deadline).ok()?.tree.values().filter_map(|node| node.as_element()).find_map(from_meta)
    };
    in_meta().map(legible).or_else(|| in_xml_declaration(bytes))
}

/// An XML document, by its byte-order mark, its declaration or a guess.
pub fn decode_xml(bytes: &[u8]) -> Cow<'_, str> {
    in_xml_declaration(bytes).unwrap_or_else(|| guess_encoding(bytes, "")).decode(bytes).0
}

fn in_xml_declaration(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    parameter(str::from_utf8(declaration).ok()?, "encoding").map(legible)
}

/// A declaration that could be read as ASCII cannot be right about UTF-16.
fn legible(declared: &'static Encoding) -> &'static Encoding {
    match declared.name() {
        "UTF-16LE" | "UTF-16BE" => UTF_8,
        "x-user-defined" => WINDOWS_1252,
        _ => declared,
    }
}

fn from_meta(element: &Element) -> Option<&'static Encoding> {
    match (element.name(), element.attr("charset"), element.attr("http-equiv")) {
        ("meta", Some(label), _) => labelled(label),
        ("meta", _, Some(header)) if header.eq_ignore_ascii_case("content-type") => {
            parameter(element.attr("content")?, "charset")
        }
        _ => None,
    }
}

fn parameter(text: &str, name: &str) -> Option<&'static Encoding> {
    let text = text.to_ascii_lowercase();
    let value = text.split_once(name)?.1.trim_start().strip_prefix('=')?;
    labelled(value.split([' ', ';', '"', '\'']).find(|word| !word.is_empty())?)
}
