//! One reader for each kind of setting. A complaint names the cure and never repeats a secret.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use ipnet::IpNet;
use lettre::message::Mailbox;
use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;

use super::Database;
use super::source::{Parsed, read_bytes};
use crate::keys::SHORTEST_SECRET;
use crate::values::normalization::ascii_domain;
use crate::values::{Digest, EautTemplate, Issuer, Secret, parse_domain};

pub const MAKE_A_SECRET: &str = "Make one with `openssl rand -hex 32`";
const LONGEST_LIFETIME: Duration = Duration::from_secs(100 * 365 * 86_400);

pub fn issuer(text: &str) -> Parsed<Issuer> {
    let cure = "Write the URL that people see, such as https://auth.example.com/ (http:// is for localhost alone)";
    Issuer::parse(text).map_err(|why| format!("{why}. {cure}"))
}

pub fn listen(text: &str) -> Parsed<SocketAddr> {
    let address = text.replace("localhost:", "127.0.0.1:").parse();
    address.map_err(|_| format!("{text:?} is no IP address with a port. Write it as 127.0.0.1:8080 or [::1]:8080"))
}

pub fn dns_server(text: &str) -> Parsed<SocketAddr> {
    let address = text.parse().or_else(|_| text.parse().map(|ip: IpAddr| SocketAddr::new(ip, 53)));
    address.map_err(|_| format!("{text:?} is no IP address. Write it as 127.0.0.53:53"))
}

pub fn network(text: &str) -> Parsed<IpNet> {
    let network = text.parse().or_else(|_| text.parse().map(|ip: IpAddr| ip.into()));
    network.map_err(|_| format!("{text:?} is no network. Write it as 10.0.0.0/8, fd00::/8 or one IP address"))
}

pub fn database(text: &str) -> Parsed<Database> {
    match text.split_once(':') {
        Some(("postgres" | "postgresql", _)) if url::Url::parse(text).is_ok() => {
            Ok(Database::Postgres(Secret::new(text)))
        }
        Some(("sqlite", path)) if !path.contains(['?', ':']) && !path.ends_with('/') && !path.is_empty() => {
            Ok(Database::Sqlite(path.strip_prefix("//").unwrap_or(path).into()))
        }
        _ => Err("write it as postgres://user:password@host/database or sqlite:PATH, or leave it unset for SQLite in \
                  DATA_DIR"
            .into()),
    }
}

pub fn secret_key(text: &str) -> Parsed<Secret> {
    if text.len() < SHORTEST_SECRET {
        return Err(format!("the key is shorter than {SHORTEST_SECRET} bytes. {MAKE_A_SECRET}"));
    }
    Ok(Secret::new(text))
}

/// A key may hold commas itself, so a line is tried whole as well as in parts.
pub fn secret_keys(text: &str) -> Parsed<Vec<Secret>> {
    let mut keys = Vec::new();
    for line in text.lines().map(str::trim).filter(|line| !line.is_empty()) {
        keys.push(secret_key(line).map_err(|_| {
            format!("a key is shorter than {SHORTEST_SECRET} bytes. List each as it was in SECRET_KEY")
        })?);
        keys.extend(line.split(',').filter(|part| *part != line).filter_map(|part| secret_key(part.trim()).ok()));
    }
    Ok(keys)
}

pub fn count(text: &str) -> Parsed<usize> {
    let count = text.parse().ok().filter(|count| (1..=1_000_000).contains(count));
    count.ok_or_else(|| format!("{text:?} is out of range. Write a whole number from 1 to 1000000"))
}

pub fn bearer_secret(text: &str) -> Parsed<Digest> {
    if text.len() < 16 || !text.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(format!("each secret needs 16 or more printable ASCII characters. {MAKE_A_SECRET}"));
    }
    Ok(Digest::of(text))
}

/// The domain goes to ASCII, as DKIM and relays without SMTPUTF8 need it.
pub fn mailbox(text: &str) -> Parsed<Mailbox> {
    let read = || {
        let mailbox: Mailbox = text.parse().ok().filter(|_| !text.contains(char::is_control))?;
        let domain = ascii_domain(mailbox.email.domain()).ok()?;
        Some(Mailbox::new(mailbox.name, lettre::Address::new(mailbox.email.user(), domain).ok()?))
    };
    read().ok_or_else(|| format!("{text:?} is no address. Write it as login@example.com or Name <login@example.com>"))
}

pub fn selector(text: &str) -> Parsed<String> {
    let is_label = |label: &str| {
        (1..=63).contains(&label.len()) && label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
    };
    match text.split('.').all(is_label) {
        true => Ok(text.to_ascii_lowercase()),
        false => Err(format!("{text:?} cannot be part of a DNS name. Use letters, digits and dashes")),
    }
}

pub fn domain(text: &str) -> Parsed<String> {
    parse_domain(text).ok_or_else(|| format!("{text:?} is no domain. Write it as example.com"))
}

pub fn eaut_template(text: &str) -> Parsed<(String, EautTemplate)> {
    let cure = "Write each as example.com=https://{username}.example.com/";
    let (name, template) = text.split_once('=').ok_or_else(|| format!("{text:?} names no domain. {cure}"))?;
    match EautTemplate::parse(template.trim()) {
        Ok(template) if template.stays_within_a_domain() => Ok((domain(name.trim())?, template)),
        Ok(_) => Err(format!("{text:?} would let a user name choose the domain. {cure}")),
        Err(why) => Err(format!("{text:?} is no template: {why}. {cure}")),
    }
}

pub fn certificates(path: &str) -> Parsed<Vec<CertificateDer<'static>>> {
    let bytes = read_bytes(path.as_ref()).map_err(|why| format!("{path}: {why}"))?;
    let pem = crate::values::text::decode_plain(&bytes, "");
    let usable = |root: &CertificateDer<'static>| RootCertStore::empty().add(root.clone()).is_ok();
    match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(roots) if !roots.is_empty() && roots.iter().all(usable) => Ok(roots),
        _ => Err(format!(
            "{path} holds no usable certificates. It must be PEM, starting with -----BEGIN CERTIFICATE-----"
        )),
    }
}

/// Folded to lower case, since `15M` would otherwise mean fifteen months.
pub fn lifetime(text: &str) -> Parsed<Duration> {
    let lifetime = humantime::parse_duration(&text.to_lowercase()).ok();
    lifetime.filter(|lifetime| (Duration::from_secs(1)..=LONGEST_LIFETIME).contains(lifetime)).ok_or_else(|| {
        format!("{text:?} is no duration between a second and a century. Write it as 60s, 15m, 12h or 30d")
    })
}

pub fn size(text: &str) -> Parsed<u64> {
    let lower = text.to_lowercase();
    let in_unit =
        |(unit, shift): (&str, u32)| Some(u64::from(lower.strip_suffix(unit)?.trim().parse::<u32>().ok()?) << shift);
    [("mib", 20), ("gib", 30)]
        .into_iter()
        .find_map(in_unit)
        .ok_or_else(|| format!("{text:?} is no size. Write it as 200MiB or 1GiB"))
}

pub fn switch(text: &str) -> Parsed<bool> {
    text.to_lowercase().parse().or_else(|_| one_of(&[("on", true), ("off", false)])(text))
}

pub fn one_of<T: Copy>(choices: &[(&str, T)]) -> impl Fn(&str) -> Parsed<T> {
    move |text| {
        let chosen = choices.iter().find(|(name, _)| name.eq_ignore_ascii_case(text));
        chosen.map(|&(_, value)| value).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            format!("{text:?} is not known. Write {}", names.join(" or "))
        })
    }
}
