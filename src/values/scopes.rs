const MOST: usize = 50;
const LONGEST: usize = 200;

/// Distinct scopes, in the order in which they were asked for.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Scopes(String);

text_value!(Scopes);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("scope takes up to {MOST} words of up to {LONGEST} printable ASCII characters, without quotes or backslashes")]
pub struct BadScopes;

impl Scopes {
    /// Older apps separate scopes with commas, or with a `+` that they encoded twice.
    pub fn parse(raw: &str) -> Result<Self, BadScopes> {
        let mut scopes = Vec::new();
        for scope in raw.split([' ', '\t', '\r', '\n', ',', '+']).filter(|scope| !scope.is_empty()) {
            if !scopes.contains(&scope) {
                scopes.push(scope);
            }
            // RFC 6749 §3.3.
            let fits = |byte: u8| byte.is_ascii_graphic() && !b"\"\\".contains(&byte);
            if scopes.len() > MOST || scope.len() > LONGEST || !scope.bytes().all(fits) {
                return Err(BadScopes);
            }
        }
        Ok(Self(scopes.join(" ")))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> {
        self.0.split_ascii_whitespace()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, scope: &str) -> bool {
        self.iter().any(|own| own == scope)
    }

    pub fn includes(&self, other: &Self) -> bool {
        other.iter().all(|scope| self.contains(scope))
    }

    /// Whether these only tell an app who the person is, and let it do nothing on their site.
    pub fn only_identify(&self) -> bool {
        self.iter().all(|scope| matches!(scope, "openid" | "profile" | "email"))
    }

    /// For showing only, since it may hold more than one request can.
    pub fn union(&self, other: &Self) -> Self {
        Self(self.iter().chain(other.iter().filter(|scope| !self.contains(scope))).collect::<Vec<_>>().join(" "))
    }

    pub fn keeping(&self, keep: impl Fn(&str) -> bool) -> Self {
        Self(self.iter().filter(|scope| keep(scope)).collect::<Vec<_>>().join(" "))
    }

    /// IndieAuth §5.3.4 gives `email` only together with `profile`, and OpenID Connect with `openid`.
    pub fn grantable(&self) -> Self {
        self.keeping(|scope| scope != "email" || self.contains("profile") || self.contains("openid"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_separator_in_use_is_understood() {
        assert_eq!(Scopes::parse(" create,update+media  create ").unwrap().as_str(), "create update media");
        assert_eq!(Scopes::parse("a\"b"), Err(BadScopes));
        assert_eq!(Scopes::parse(&(0..=MOST).map(|n| format!("s{n} ")).collect::<String>()), Err(BadScopes));
    }

    #[test]
    fn email_needs_profile() {
        assert_eq!(Scopes::parse("email create").unwrap().grantable().as_str(), "create");
        assert_eq!(Scopes::parse("email profile").unwrap().grantable().as_str(), "email profile");
    }
}
