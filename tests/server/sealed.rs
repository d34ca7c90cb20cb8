//! Sealed addresses.

use crate::rig::{Owner, Reply, World, eventually};

async fn seal(owner: &Owner<'_>, me: &str) -> String {
    let answer = owner
        .world
        .get("setup")
        .await
        .submit("seal", &[("me", me), ("address", &format!(" {} ", owner.address.to_uppercase()))])
        .await;
    answer.snippets().remove(0)
}

#[tokio::test]
async fn a_sealed_address_signs_in_and_no_page_before_the_proof_reveals_it() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    world.internet.serve("https://old.test/", Reply::redirect(301, &ada.me));
    let link = seal(&ada, "old.test").await;
    assert!(!world.stores(&ada.address).await);
    ada.publish(&link);
    assert_eq!(ada.sign_in(&app, "profile email").await["profile"]["email"], ada.address);

    let domain = ada.address.split_once('@').unwrap().1;
    world.mailbox.answer(&ada.address, format!("550 no such user at {domain}").leak());
    let offer = ada.begin(&app, &[]).await;
    let waiting = offer.submit("send-code", &[]).await;
    let failed = eventually("the mail fails", async || {
        Some(waiting.reload().await).filter(|page| page.problem() == "mail-failed")
    })
    .await;
    let opened = ada.browser.open(link.split('"').nth(3).unwrap()).await;
    for page in [offer, waiting, failed, opened, ada.check().await] {
        assert!(
            !page.body.contains(domain) && !page.body.contains("***") && !page.body.contains("address="),
            "{}",
            page.text()
        );
    }
}

#[tokio::test]
async fn a_sealed_link_is_worthless_on_another_site() {
    let world = World::new().await;
    let (ada, eve) = (world.owner(), world.owner());
    let link = seal(&ada, &ada.me).await;
    ada.publish(&link);
    eve.publish(&link);
    assert_eq!(world.begin(&eve.me).await.problem(), "invalid-address");
    eve.serve(Reply::redirect(302, &ada.me));
    assert_eq!(world.begin(&eve.me).await.problem(), "invalid-address");
    assert_eq!(seal(&world.owner_at("b.test", "a@b.test"), "b.test").await.len(), link.len());
}

#[tokio::test]
async fn a_sealed_address_that_dns_does_not_pin_is_not_told_to_drop_the_pin() {
    let world = World::new().await;
    let ada = world.owner();
    ada.publish(&seal(&ada, &ada.me).await);
    world.internet.publish_texts(
        &format!("_homevouch.{}", ada.host),
        Some(&["v=homevouch1; issuer=https://auth.test/; address=00"]),
    );
    let page = ada.check().await;
    assert!(page.problem() == "dns-proof-mismatch" && !page.body.contains("v=homevouch1"));
}

#[tokio::test]
async fn a_bad_address_is_not_sealed_and_stays_in_the_form() {
    let world = World::new().await;
    let page = world.get("setup").await.submit("seal", &[("me", "a.test"), ("address", "ada at x")]).await;
    assert_eq!(
        (page.problem(), page.attribute("#address", "value").unwrap()),
        ("invalid-address".into(), "ada at x".into())
    );
}
