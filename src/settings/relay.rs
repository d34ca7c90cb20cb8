//! `SMTP_URL`. lettre's own reader takes a misspelt `tls` for no TLS, so the URL is read here.

use std::net::IpAddr;

use percent_encoding::percent_decode_str;
use url::Url;

use super::source::Parsed;
use crate::values::Secret;

const FORMS: &str = "Write smtps://user:password@host or smtp://user:password@host:587?tls=required, and \
                     percent-encode any of /?#% in the password";

#[derive(Clone, Debug)]
pub struct Relay {
    pub host: String,
    pub port: u16,
    pub tls: RelayTls,
    pub login: Option<(String, Secret)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RelayTls {
    Implicit,
    StartTls,
    Off,
}

impl Relay {
    pub fn parse(text: &str) -> Parsed<Self> {
        let url = Url::parse(text).map_err(|why| format!("{why}. {FORMS}"))?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']).to_ascii_lowercase();
        if host.is_empty() || url.fragment().is_some() || !matches!(url.path(), "" | "/") {
            return Err(format!("it needs a host, and no path. {FORMS}"));
        }
        let is_loopback = host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        let (tls, usual_port) = match (url.scheme(), url.query().map(str::to_ascii_lowercase).as_deref()) {
            ("smtps", None | Some("tls=required")) => (RelayTls::Implicit, 465),
            ("smtp", Some("tls=required")) => (RelayTls::StartTls, 587),
            ("smtp", Some("tls=off")) => (RelayTls::Off, 25),
            ("smtp", None) if is_loopback => (RelayTls::Off, 25),
            ("smtp", None) => {
                return Err("plain smtp:// would send codes unencrypted. Use smtps://, add ?tls=required, or add \
                            ?tls=off for a network that you trust"
                    .into());
            }
            ("smtp" | "smtps", _) => {
                return Err(format!("the only options are ?tls=required and, with smtp://, ?tls=off. {FORMS}"));
            }
            _ => return Err(format!("it is no SMTP URL. {FORMS}")),
        };
        let decode = |part: &str| percent_decode_str(part).decode_utf8_lossy().into_owned();
        let login = match (url.username(), url.password()) {
            ("", None) => None,
            (user, Some(password)) if !user.is_empty() => Some((decode(user), Secret::new(&decode(password)))),
            _ => return Err(format!("a user name and a password go together. {FORMS}")),
        };
        Ok(Self { host, port: url.port().unwrap_or(usual_port), tls, login })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_form_has_its_tls_and_port() {
        for (url, tls, port) in [
            ("smtps://mx.example", RelayTls::Implicit, 465),
            ("smtp://mx.example?tls=required", RelayTls::StartTls, 587),
            ("smtp://mx.example:2525?tls=off", RelayTls::Off, 2525),
            ("smtp://[::1]", RelayTls::Off, 25),
        ] {
            let relay = Relay::parse(url).unwrap();
            assert_eq!((relay.tls, relay.port), (tls, port), "{url}");
        }
        let (user, password) = Relay::parse("smtps://a%40b.example:p%2Fw@mx.example").unwrap().login.unwrap();
        assert_eq!((user.as_str(), password.expose()), ("a@b.example", "p/w"));
    }

    #[test]
    fn nothing_falls_back_to_plain_text() {
        for url in [
            "smtp://mx.example",
            "smtp://mx.example?tls=requird",
            "smtp://localhost?tsl=required",
            "smtps://mx.example?tls=off",
        ] {
            assert!(Relay::parse(url).is_err(), "{url}");
        }
    }
}
