//! The DNS record that pins a server and an address.

use crate::rig::{Reply, World};

#[tokio::test]
async fn a_dns_record_binds_the_identitys_host() {
    let world = World::new().await;
    let ada = world.owner();
    world.internet.serve("https://old.test/", Reply::redirect(301, &ada.me));
    let name = format!("_homevouch.{}", ada.host);
    let record = world.get(&format!("setup?me={}", ada.host)).await.snippets().remove(0);
    let record = record.strip_prefix(&format!("{name} TXT ")).unwrap().trim_matches('"');

    for (records, problem) in [
        (Some(&[record][..]), ""),
        (Some(&["v=homevouch1; issuer=https://other.test/"]), "dns-proof-mismatch"),
        (None, "dns-unavailable"),
    ] {
        world.internet.publish_texts(&name, records);
        assert_eq!([world.begin(&ada.me).await.problem(), world.begin("old.test").await.problem()], [problem; 2]);
    }
    world.internet.publish_texts(&name, Some(&[record]));
    ada.publish("<link rel=me href=mailto:eve@x.test>");
    assert_eq!(world.begin(&ada.me).await.problem(), "dns-proof-mismatch");
}

#[tokio::test]
async fn the_operator_can_require_the_dns_record_or_turn_it_off() {
    for (policy, records, problem) in [("required", Some(&["v=spf1 -all"][..]), "dns-proof-missing"), ("off", None, "")]
    {
        let world = World::with(&[("DNS_PROOF", policy)]).await;
        let ada = world.owner();
        world.internet.publish_texts(&format!("_homevouch.{}", ada.host), records);
        assert_eq!(world.begin(&ada.me).await.problem(), problem);
    }
}
