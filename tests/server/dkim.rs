use std::borrow::Borrow;
use std::hash::Hash;
use std::net::Ipv4Addr;
use std::time::Instant;

use mail_auth::common::parse::TxtRecordParser;
use mail_auth::common::verify::DomainKey;
use mail_auth::hickory_resolver::config::{NameServerConfig, ResolverConfig};
use mail_auth::{AuthenticatedMessage, DkimResult, MessageAuthenticator, Parameters, ResolverCache, Txt};

use crate::rig::World;

/// Answers every lookup with one record, so that the verifier asks no name server.
struct Published(Txt);

impl ResolverCache<Box<str>, Txt> for Published {
    fn get<Q: Hash + Eq + ?Sized>(&self, _: &Q) -> Option<Txt>
    where
        Box<str>: Borrow<Q>,
    {
        Some(self.0.clone())
    }

    fn remove<Q: Hash + Eq + ?Sized>(&self, _: &Q) -> Option<Txt>
    where
        Box<str>: Borrow<Q>,
    {
        None
    }

    fn insert(&self, _: Box<str>, _: Txt, _: Instant) {}
}

async fn verifies(raw: &str, record: &str) -> bool {
    let published = Published(DomainKey::parse(record.as_bytes()).unwrap().into());
    let unused = ResolverConfig::from_name_servers(vec![NameServerConfig::udp(Ipv4Addr::LOCALHOST.into())]);
    let (verifier, message) = (
        MessageAuthenticator::new(unused, Default::default()).unwrap(),
        AuthenticatedMessage::parse(raw.as_bytes()).unwrap(),
    );
    *verifier.verify_dkim(Parameters::new(&message).with_txt_cache(&published)).await[0].result() == DkimResult::Pass
}

#[tokio::test]
async fn the_signature_verifies_with_the_printed_record_and_covers_the_report_uri() {
    let mut world = World::unstarted(&[("DKIM_SELECTOR", "s1")]).await;
    let printed = world.run(&["dkim"]).await.output;
    let strings: Vec<_> = printed.split('"').skip(1).step_by(2).collect();
    assert!(printed.starts_with("s1._domainkey.auth.test TXT ") && strings.iter().all(|string| string.len() <= 255));

    world.start(1).await.unwrap();
    for address in ["ada@x.test", "åsa@x.test"] {
        let (_, mail) = world.owner_at("a.test", address).await_code(&world.app()).await;
        assert!(
            mail.header("DKIM-Signature").contains("c=relaxed/relaxed") && verifies(&mail.raw, &strings.concat()).await
        );
        assert!(
            !verifies(&mail.raw.replacen("Wrong-Recipient: <https", "Wrong-Recipient: <http", 1), &strings.concat())
                .await
        );
    }
}
