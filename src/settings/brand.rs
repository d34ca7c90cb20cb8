//! How the service presents itself.

use url::Url;

use super::source::{Parsed, Source};
use crate::values::image_type;

const LARGEST_LOGO: usize = 256 * 1024;

pub struct Brand {
    pub name: String,
    pub logo: Option<Logo>,
    pub color: Option<Color>,
    pub contact: Option<Url>,
}

pub struct Logo {
    pub media_type: &'static str,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
pub struct Color([u8; 3]);

impl Brand {
    pub fn logo_route(&self) -> &'static str {
        if self.logo.is_some() { "static/logo" } else { "static/icon.svg" }
    }

    pub(super) fn read(source: &mut Source) -> Self {
        Self {
            name: source.or("SERVICE_NAME", "homevouch", name).unwrap_or_default(),
            logo: source.optional("SERVICE_LOGO_FILE", logo),
            color: source.optional("SERVICE_COLOR", Color::parse),
            contact: source.optional("CONTACT_URL", contact),
        }
    }
}

fn name(text: &str) -> Parsed<String> {
    let is_fit = text.chars().count() <= 60 && !text.contains(char::is_control);
    is_fit.then(|| text.into()).ok_or_else(|| "write one line of 60 characters at most".into())
}

fn logo(path: &str) -> Parsed<Logo> {
    let bytes = super::source::read_bytes(path.as_ref()).map_err(|why| format!("{path}: {why}"))?;
    let is_svg = || String::from_utf8_lossy(&bytes).contains("<svg");
    match image_type(&bytes).or_else(|| is_svg().then_some("image/svg+xml")) {
        Some(media_type) if bytes.len() <= LARGEST_LOGO => Ok(Logo { media_type, bytes }),
        _ => Err(format!("{path} cannot be used. Give a square SVG, PNG, JPEG or WebP of 256 KiB at most")),
    }
}

fn contact(text: &str) -> Parsed<Url> {
    let url = Url::parse(text).ok().filter(|url| matches!(url.scheme(), "https" | "http" | "mailto"));
    url.ok_or_else(|| format!("{text:?} is no link. Write it as https://example.com/help or mailto:help@example.com"))
}

impl Color {
    fn parse(text: &str) -> Parsed<Self> {
        let digits = text.trim_start_matches('#');
        let digits =
            if digits.len() == 3 { digits.chars().flat_map(|digit| [digit; 2]).collect() } else { digits.to_owned() };
        let mut channels = [0; 3];
        hex::decode_to_slice(digits, &mut channels)
            .map_err(|_| format!("{text:?} is no colour. Write it as #17654f"))?;
        Ok(Self(channels))
    }

    /// Black or white, whichever reads better on it. One of the two always has WCAG's contrast of 4.5:1.
    pub fn for_text(self) -> Self {
        let linear =
            |channel: f64| if channel <= 0.04045 { channel / 12.92 } else { ((channel + 0.055) / 1.055).powf(2.4) };
        let [red, green, blue] = self.0.map(|channel| linear(f64::from(channel) / 255.0));
        let luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue;
        Self([if luminance > 0.179 { 0 } else { 255 }; 3])
    }
}

impl std::fmt::Display for Color {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "#{}", hex::encode(self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_black_on_a_light_colour_and_white_on_a_dark_one() {
        let texts =
            ["#FC0", "17654f", "#777777", "#757575"].map(|color| Color::parse(color).unwrap().for_text().to_string());
        assert_eq!(texts, ["#000000", "#ffffff", "#000000", "#ffffff"]);
        assert!(Color::parse("red; x: y").is_err());
    }
}
