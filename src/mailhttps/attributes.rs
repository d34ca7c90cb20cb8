//! The `name=value; name=value` lists in keys, envelopes and SOTN.

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

/// Writes padding, as clients need, and reads without it too, as the spec's own example does.
pub const BASE64: GeneralPurpose = GeneralPurpose::new(
    &STANDARD,
    GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

#[derive(Clone, Copy)]
pub struct Attributes<'a>(pub &'a str);

impl<'a> Attributes<'a> {
    pub fn get(self, wanted: &str) -> Option<&'a str> {
        crate::values::text::attribute(self.0, wanted)
    }

    pub fn bytes<const N: usize>(self, wanted: &str) -> Option<[u8; N]> {
        BASE64.decode(self.get(wanted)?).ok()?.try_into().ok()
    }
}
