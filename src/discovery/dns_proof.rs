//! The DNS factor: a TXT record that ties a site to one server, and perhaps to one address.

use crate::net::DnsError;
use crate::settings::DnsProof;
use crate::values::{Address, Digest, Issuer, SiteUrl, text};

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    NotAsked,
    /// There is no record, and none is required.
    Absent,
    Matches {
        binds_address: bool,
    },
    Missing,
    OtherIssuer,
    OtherAddress,
    Unavailable(DnsError),
}

pub fn name(site: &SiteUrl) -> String {
    format!("_homevouch.{}", site.host())
}

/// The record to publish, as a zone file has it.
pub fn record(site: &SiteUrl, issuer: &Issuer, address: Option<&Address>) -> String {
    let address = address.map(|address| format!("; address={}", Digest::of(address.as_str()).hex()));
    format!("{} TXT \"v=homevouch1; issuer={issuer}{}\"", name(site), address.unwrap_or_default())
}

/// `is_named` tells whether an issuer is the server that the sign-in would use.
pub fn judge(
    policy: DnsProof,
    answer: Result<Vec<String>, DnsError>,
    is_named: impl Fn(&Issuer) -> bool,
    address: Option<&Address>,
) -> Verdict {
    let records = match answer {
        _ if policy == DnsProof::Off => return Verdict::NotAsked,
        Err(error) => return Verdict::Unavailable(error),
        Ok(records) => records,
    };
    // A record that is ours but malformed must fail the check, and not be passed over.
    let is_ours = |record: &&String| {
        field(record, "v")
            .and_then(|v| v.split([' ', ',']).next())
            .is_some_and(|v| v.eq_ignore_ascii_case("homevouch1"))
    };
    let ours: Vec<_> = records.iter().filter(is_ours).collect();
    if ours.is_empty() {
        return if policy == DnsProof::Required { Verdict::Missing } else { Verdict::Absent };
    }
    let names_us = |record: &&&String| {
        field(record, "issuer").is_some_and(|text| Issuer::parse(text).is_ok_and(|issuer| is_named(&issuer)))
    };
    let hashes: Vec<_> = ours.iter().filter(names_us).map(|record| field(record, "address")).collect();
    let fits = |hash: &str| address.is_none_or(|address| Digest::from_hex(hash) == Some(Digest::of(address.as_str())));
    if hashes.is_empty() {
        Verdict::OtherIssuer
    } else if hashes.contains(&None) {
        Verdict::Matches { binds_address: false }
    } else if hashes.into_iter().flatten().any(fits) {
        Verdict::Matches { binds_address: true }
    } else {
        Verdict::OtherAddress
    }
}

/// Some DNS panels store the quotes that they were given.
fn field<'a>(record: &'a str, wanted: &str) -> Option<&'a str> {
    text::attribute(record.trim_matches(['"', ' ']), wanted)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict(policy: DnsProof, records: &[&str]) -> Verdict {
        let address = Address::parse("ada@x.test").unwrap();
        let hash = Digest::of("ada@x.test").hex().to_uppercase();
        let records =
            records.iter().map(|record| record.replace("US", "https://Auth.test").replace("ADA", &hash)).collect();
        judge(policy, Ok(records), |issuer| issuer.as_str() == "https://auth.test/", Some(&address))
    }

    #[test]
    fn a_record_binds_if_it_is_there() {
        let (other, bound) = ("v=homevouch1; issuer=https://other.test/", Verdict::Matches { binds_address: true });
        for (records, expected) in [
            (&["v=spf1 -all", "v=homevouch2; issuer=x"][..], Verdict::Absent),
            (&["v=homevouch1;issuer=US;"], Verdict::Matches { binds_address: false }),
            (&[other, "\"V=HomeVouch1 ; Issuer = US; address = ADA\""], bound),
            (&[other], Verdict::OtherIssuer),
            (&["v=homevouch1"], Verdict::OtherIssuer),
            (&["v=homevouch1; issuer=US; address="], Verdict::OtherAddress),
            (
                &["v=homevouch1; issuer=US; address = 00", "v=homevouch1; issuer=https://other.test/; address=ADA"],
                Verdict::OtherAddress,
            ),
        ] {
            assert_eq!(verdict(DnsProof::Optional, records), expected, "{records:?}");
        }
        assert_eq!(verdict(DnsProof::Required, &[]), Verdict::Missing);
        assert_eq!(verdict(DnsProof::Off, &[other]), Verdict::NotAsked);
    }
}
