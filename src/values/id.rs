/// A random name for a stored row. It cannot be guessed, but it grants nothing by itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Id(String);

text_value!(Id);

#[derive(Debug, thiserror::Error)]
#[error("an id is 32 hexadecimal digits")]
pub struct BadId;

impl Id {
    pub fn random() -> Self {
        Self(hex::encode(rand::random::<[u8; 16]>()))
    }

    pub fn parse(raw: &str) -> Result<Self, BadId> {
        let fits = raw.len() == 32 && raw.bytes().all(|byte| byte.is_ascii_hexdigit());
        fits.then(|| Self(raw.to_ascii_lowercase())).ok_or(BadId)
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}
