//! Where settings come from: the environment over a TOML file.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::Path;

use super::SettingsError;
use crate::values::text;

pub const PREFIX: &str = "HOMEVOUCH_";
const LARGEST_FILE: u64 = 4 << 20;

/// A value, or what is wrong with its text and how to mend it.
pub type Parsed<T> = Result<T, String>;

#[derive(Default)]
pub struct Source {
    environment: BTreeMap<String, String>,
    file: BTreeMap<String, String>,
    pub known: Vec<String>,
    errors: Vec<String>,
}

impl Source {
    pub fn new(
        environment: impl IntoIterator<Item = (String, String)>,
        config: Option<&Path>,
    ) -> Result<Self, SettingsError> {
        let environment = environment
            .into_iter()
            .filter_map(|(name, value)| Some((name.strip_prefix(PREFIX)?.to_owned(), value)))
            .collect();
        let read = |path: &Path| {
            read_bytes(path)
                .and_then(|bytes| parse_file(&bytes))
                .map_err(|why| SettingsError(vec![format!("--config {}: {why}", path.display())]))
        };
        let file = config.map(read).transpose()?.unwrap_or_default();
        Ok(Self { environment, file, known: Vec::new(), errors: Vec::new() })
    }

    /// Lets `NAME_FILE` give the path of a file that holds `NAME`.
    pub fn allow_file(&mut self, name: &str) {
        let file_name = format!("{name}_FILE");
        let Some(layer) = [&mut self.environment, &mut self.file]
            .into_iter()
            .find(|layer| given(layer, name).or(given(layer, &file_name)).is_some())
        else {
            return self.known.push(file_name);
        };
        let read = |path: &str| match read_bytes(path.as_ref()).map(|bytes| text::decode_plain(&bytes, "")) {
            _ if given(layer, name).is_some() => Err(format!("{name} is set as well. Keep one of the two")),
            Ok(secret) if text::trim(&secret).is_empty() => {
                Err(format!("{path} is empty. Put the value of {name} in it"))
            }
            read => read.map_err(|why| format!("{path}: {why}")),
        };
        match given(layer, &file_name).map(read) {
            Some(Ok(secret)) => drop(layer.insert(name.into(), secret)),
            Some(Err(complaint)) => self.complain(&file_name, &complaint),
            None => {}
        }
        self.known.push(file_name);
    }

    pub fn has(&self, name: &str) -> bool {
        self.text(name).is_some()
    }

    pub fn optional<T>(&mut self, name: &'static str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        self.known.push(name.into());
        let parsed = parse(self.text(name)?);
        parsed.map_err(|complaint| self.complain(name, &complaint)).ok()
    }

    /// `None` only after a complaint.
    pub fn or<T>(&mut self, name: &'static str, default: &str, parse: impl Fn(&str) -> Parsed<T>) -> Option<T> {
        self.optional(name, &parse).or_else(|| parse(default).ok())
    }

    pub fn list<T>(&mut self, name: &'static str, default: &str, parse: impl Fn(&str) -> Parsed<T>) -> Vec<T> {
        let items =
            |list: &str| list.split([',', '\n']).map(text::trim).filter(|item| !item.is_empty()).map(&parse).collect();
        self.or(name, default, items).unwrap_or_default()
    }

    pub fn complain(&mut self, name: &str, complaint: &str) {
        self.errors.extend(SettingsError::new(name, complaint).0);
    }

    /// Hands `settings` on with any warnings, unless something was wrong. The file is ours alone, so
    /// an unknown key there is an error. Other programs write to the environment too.
    pub fn finish<T>(mut self, settings: Option<T>) -> Result<(T, Vec<String>), SettingsError> {
        let unknown = |names: &BTreeMap<String, String>| -> Vec<(String, String)> {
            let nearest =
                |name: &str| self.known.iter().min_by_key(|known| strsim::damerau_levenshtein(known, name)).cloned();
            let unknown = names.keys().filter(|name| !self.known.contains(name));
            unknown.filter_map(|name| Some((name.clone(), nearest(name)?))).collect()
        };
        let (in_file, in_environment) = (unknown(&self.file), unknown(&self.environment));
        self.errors.extend(in_file.into_iter().map(|(name, nearest)| {
            format!("--config: {} is no setting. Did you mean {}?", name.to_lowercase(), nearest.to_lowercase())
        }));
        let warn =
            |(name, nearest)| format!("{PREFIX}{name} is no setting, and is ignored. Did you mean {PREFIX}{nearest}?");
        match settings {
            Some(settings) if self.errors.is_empty() => Ok((settings, in_environment.into_iter().map(warn).collect())),
            // A misspelt name may be the cause of an error.
            _ => Err(SettingsError(self.errors.into_iter().chain(in_environment.into_iter().map(warn)).collect())),
        }
    }

    fn text(&self, name: &str) -> Option<&str> {
        given(&self.environment, name).or(given(&self.file, name))
    }
}

fn given<'a>(layer: &'a BTreeMap<String, String>, name: &str) -> Option<&'a str> {
    layer.get(name).map(|value| text::trim(value)).filter(|value| !value.is_empty())
}

pub fn read_bytes(path: &Path) -> Parsed<Vec<u8>> {
    let mut bytes = Vec::new();
    match std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)) {
        Ok(size) if size as u64 > LARGEST_FILE => Err("it is larger than 4 MiB. Check the path".into()),
        Ok(_) => Ok(bytes),
        Err(error) => Err(format!("{error}. Check the path and its permissions")),
    }
}

pub fn parse_file(bytes: &[u8]) -> Parsed<BTreeMap<String, String>> {
    let text = text::decode_plain(bytes, "");
    // The parser's own message quotes the line, which may hold a password.
    let table: toml::Table = text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        format!(
            "line {}: {}. Write each setting as name = \"value\"",
            before.matches('\n').count() + 1,
            error.message()
        )
    })?;
    let entry = |(key, value): (String, toml::Value)| match as_text(&value) {
        Some(text) => Ok((key.to_uppercase(), text)),
        None => Err(format!("{key} must be a text or a list of texts, outside any [section]")),
    };
    table.into_iter().map(entry).collect()
}

/// A TOML value as the environment would spell it.
fn as_text(value: &toml::Value) -> Option<String> {
    match value {
        toml::Value::String(text) => Some(text.clone()),
        toml::Value::Integer(number) => Some(number.to_string()),
        toml::Value::Boolean(switch) => Some(switch.to_string()),
        toml::Value::Array(items) => Some(items.iter().map(as_text).collect::<Option<Vec<_>>>()?.join(",")),
        _ => None,
    }
}
