//! The DNS records by which receivers believe our mail.

use super::Doctor;
use crate::mail::Dkim;
use crate::net::DnsError;
use crate::values::{Finding, Mark, text};

type Judged = Result<Finding, DnsError>;

/// The value of `name` in a list such as `v=DMARC1; p=none`, without white space.
fn tag(record: &str, name: &str) -> Option<String> {
    text::attribute(record, name).map(|value| value.split_whitespace().collect())
}

fn allows_our_signature(record: &str) -> bool {
    let allows =
        |(name, ours)| tag(record, name).is_none_or(|list| list.split(':').any(|item| item.eq_ignore_ascii_case(ours)));
    [("v", "DKIM1"), ("k", "rsa"), ("h", "sha256")].into_iter().all(allows)
}

impl Doctor<'_> {
    pub(super) async fn check_records(&self, dkim: Option<&Dkim>) -> Vec<Finding> {
        if self.settings.relay.is_none() {
            return Vec::new();
        }
        let domain = self.settings.mail_from.email.domain();
        let (dkim, spf, dmarc) = tokio::join!(self.check_dkim(dkim), self.check_spf(domain), self.check_dmarc(domain));
        let settle = |(step, judged): (&'static str, Judged)| {
            judged.unwrap_or_else(|error| {
                Finding::new(
                    step,
                    Mark::Failed,
                    format!("It could not be looked up: {error}. Check DNS_SERVER, or the system's resolver."),
                )
            })
        };
        [("DKIM", dkim), ("SPF", spf), ("DMARC", dmarc)].map(settle).into()
    }

    async fn check_dkim(&self, dkim: Option<&Dkim>) -> Judged {
        let finding = |mark, summary: String| Finding::new("DKIM", mark, summary);
        let Some(dkim) = dkim else {
            return Ok(finding(
                Mark::Warning,
                "No key can be read yet. Run `homevouch dkim`, and publish what it prints.".into(),
            ));
        };
        let (name, records) = (&dkim.record_name, self.dns.texts(&dkim.record_name).await?);
        let wrong = match records.as_slice() {
            [record] if !allows_our_signature(record) => "has a v, k or h that rules out RSA with SHA-256",
            [record] if tag(record, "p") == tag(&dkim.record_value, "p") => {
                return Ok(finding(Mark::Ok, format!("{name} holds this server's key.")));
            }
            [] => "is missing",
            [_] => "holds another key",
            _ => "has several records",
        };
        let summary =
            format!("{name} {wrong}, so our signatures fail. Publish this record, and no other at that name:");
        Ok(finding(Mark::Failed, summary).with_lines([dkim.record()]))
    }

    async fn check_spf(&self, domain: &str) -> Judged {
        let mut records = self.dns.texts(domain).await?;
        records.retain(|record| record.split(' ').next().is_some_and(|version| version.eq_ignore_ascii_case("v=spf1")));
        let finding = |mark, summary: String| Finding::new("SPF", mark, summary);
        Ok(match records.as_slice() {
            [] => finding(
                Mark::Warning,
                format!("{domain} has no record. Publish the one that your mail provider documents, such as:"),
            )
            .with_lines([format!("{domain} TXT \"v=spf1 include:PROVIDER -all\"")]),
            [record] => match record.to_ascii_lowercase().split_whitespace().skip(1).collect::<Vec<_>>().as_slice() {
                [] | ["-all" | "~all"] => {
                    finding(Mark::Warning, format!("{domain} lets nobody send. Add your relay to its record."))
                }
                [.., "all" | "+all"] => {
                    finding(Mark::Warning, format!("{domain} lets anybody send. End its record with -all."))
                }
                _ => finding(
                    Mark::Ok,
                    format!("{domain} has {record:?}. Only a test mail shows whether that covers your relay."),
                ),
            },
            _ => finding(
                Mark::Failed,
                format!("{domain} has several records, which makes all of them void. Merge them into one."),
            ),
        })
    }

    /// A subdomain without a policy has its parent's.
    async fn check_dmarc(&self, domain: &str) -> Judged {
        let finding = |mark, summary: String| Finding::new("DMARC", mark, summary);
        let parents = std::iter::successors(Some(domain), |name| name.split_once('.').map(|(_, parent)| parent));
        for name in parents.filter(|name| name.contains('.')).map(|name| format!("_dmarc.{name}")) {
            let mut records = self.dns.texts(&name).await?;
            records.retain(|record| tag(record, "v").is_some_and(|version| version == "DMARC1"));
            let policy = records.first().and_then(|record| tag(record, "p")).unwrap_or_default().to_ascii_lowercase();
            match (records.len(), policy.as_str()) {
                (0, _) => {}
                (1, "none" | "quarantine" | "reject") => {
                    return Ok(finding(Mark::Ok, format!("{name} has the policy {policy}.")));
                }
                _ => {
                    return Ok(finding(
                        Mark::Failed,
                        format!("{name} is void. Keep one record there, with p=none, p=quarantine or p=reject."),
                    ));
                }
            }
        }
        let summary =
            format!("{domain} has no policy, and large providers expect one. Once a test mail passes DKIM, publish:");
        Ok(finding(Mark::Warning, summary).with_lines([format!("_dmarc.{domain} TXT \"v=DMARC1; p=reject\"")]))
    }
}

#[cfg(test)]
mod tests {
    use std::net::SocketAddr;
    use std::sync::Arc;

    use super::*;
    use crate::clock::{SystemClock, Timestamp};
    use crate::keys::Keys;
    use crate::net::{Dns, DnsAnswer};
    use crate::settings::{Database, Settings};
    use crate::store::Store;

    struct Zone(Vec<(&'static str, &'static str)>);

    impl Dns for Zone {
        fn addresses<'a>(&'a self, _: &'a str) -> DnsAnswer<'a, SocketAddr> {
            Box::pin(async { Ok(Vec::new()) })
        }

        fn texts<'a>(&'a self, name: &'a str) -> DnsAnswer<'a, String> {
            Box::pin(async move {
                Ok(self.0.iter().filter(|record| record.0 == name).map(|record| record.1.into()).collect())
            })
        }
    }

    #[tokio::test]
    async fn the_dkim_record_must_hold_our_key_alone() {
        let (settings, folder) = (Settings::load([], None).unwrap(), tempfile::tempdir().unwrap());
        let store = Store::open(&Database::Sqlite(folder.path().join("db"))).await.unwrap();
        let dkim = Dkim::load(&settings, &store, &Keys::for_tests(), Timestamp::from_millis(0)).await.unwrap();
        let (name, ours) = ("homevouch._domainkey.localhost", &*dkim.record_value.replace("MIIB", "MI IB").leak());
        for (records, words) in [
            (vec![ours], "this server's key"),
            (vec![], "is missing"),
            (vec![&*ours.replace("k=rsa", "k=ed25519").leak()], "rules out"),
            (vec!["p=AAAA"], "another key"),
            (vec![ours, "p="], "several"),
        ] {
            let zone = Zone(records.into_iter().map(|record| (name, record)).collect());
            let doctor = Doctor { settings: &settings, keys: None, dns: Arc::new(zone), clock: Arc::new(SystemClock) };
            assert!(doctor.check_dkim(Some(&dkim)).await.unwrap().summary.contains(words), "{words}");
        }
    }

    #[tokio::test]
    async fn spf_and_dmarc_are_judged_as_a_receiver_reads_them() {
        let settings = Settings::load([], None).unwrap();
        let (spf, dmarc, parent) = ("id.a.test", "_dmarc.id.a.test", "_dmarc.a.test");
        for (zone, mark) in [
            (vec![(spf, "V=SPF1 mx -all"), (spf, "v=spf10"), (parent, "v=DMARC1; p = Reject")], Mark::Ok),
            (vec![], Mark::Warning),
            (vec![(spf, "v=spf1 -all"), ("_dmarc.test", "v=DMARC1; p=none")], Mark::Warning),
            (vec![(spf, "v=spf1 mx +all")], Mark::Warning),
            (
                vec![(spf, "v=spf1 mx"), (spf, "v=spf1 a"), (dmarc, "v=DMARC1"), (parent, "v=DMARC1; p=none")],
                Mark::Failed,
            ),
        ] {
            let doctor = Doctor {
                settings: &settings,
                keys: None,
                dns: Arc::new(Zone(zone.clone())),
                clock: Arc::new(SystemClock),
            };
            let findings = [doctor.check_spf(spf).await, doctor.check_dmarc(spf).await];
            assert_eq!(findings.map(|finding| finding.unwrap().mark), [mark; 2], "{zone:?}");
        }
    }
}
