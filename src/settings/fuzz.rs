//! The fuzz targets of the settings.

use super::Settings;
use super::source::parse_file;
use crate::values::fuzz::survives_json;

/// A line is `NAME=value`. Those that name a file are left out, so that none is opened.
pub fn environment(input: &[u8]) {
    let text = String::from_utf8_lossy(input);
    let pairs = text.lines().filter_map(|line| line.split_once('=')).filter(|(name, _)| !name.ends_with("_FILE"));
    match Settings::load(pairs.map(|(name, value)| (format!("HOMEVOUCH_{name}"), value.into())), None) {
        Ok(settings) => {
            assert!(!settings.mail_from.to_string().contains(['\r', '\n']));
            survives_json(&settings.allowed_sites);
        }
        Err(error) => assert!(error.0.iter().all(|line| line.starts_with("HOMEVOUCH_")) && !error.0.is_empty()),
    }
}

pub fn file(input: &[u8]) {
    if let Err(complaint) = parse_file(input) {
        assert!(!complaint.contains("://u:hunter2@") || complaint.contains("must be a text"), "{complaint}");
    }
}
