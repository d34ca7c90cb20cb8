use url::{Url, form_urlencoded};

/// The fields of a query string or form, in order, repeats included.
#[derive(Clone, Default)]
pub struct Params(Vec<(String, String)>);

impl Params {
    pub fn parse(encoded: &[u8]) -> Self {
        form_urlencoded::parse(encoded).into_owned().collect()
    }

    /// Adds a field, unless it has no value.
    pub fn with<'a>(mut self, name: &str, value: impl Into<Option<&'a str>>) -> Self {
        self.0.extend(value.into().map(|value| (name.to_owned(), value.to_owned())));
        self
    }

    /// RFC 6749 §3.1: a parameter without a value counts as left out.
    pub fn all<'a>(&'a self, name: &str) -> impl Iterator<Item = &'a str> {
        self.iter().filter(move |&(own, value)| own == name && !value.is_empty()).map(|(_, value)| value)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    /// The first of `names` that was sent more than once, which RFC 6749 §3.1 forbids.
    pub fn repeated<'n>(&self, names: &[&'n str]) -> Option<&'n str> {
        names.iter().copied().find(|name| self.all(name).nth(1).is_some())
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// `url` with these after its own query, which is kept as it is (RFC 6749 §3.1).
    pub fn appended_to(&self, url: &Url) -> Url {
        let own = url.query().filter(|own| !own.is_empty());
        let mut url = url.clone();
        url.set_query(Some(&own.map_or_else(|| self.to_query(), |own| format!("{own}&{}", self.to_query()))));
        url
    }

    /// Spaces are written `%20`, which every decoder reads alike.
    pub fn to_query(&self) -> String {
        form_urlencoded::Serializer::new(String::new()).extend_pairs(self.iter()).finish().replace('+', "%20")
    }
}

impl FromIterator<(String, String)> for Params {
    fn from_iter<I: IntoIterator<Item = (String, String)>>(pairs: I) -> Self {
        Self(pairs.into_iter().collect())
    }
}
