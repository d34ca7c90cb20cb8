//! Passkeys, with an authenticator in software. `browser.rs` has the real thing.

use crate::rig::{Authenticator, MINUTE, World};

#[tokio::test]
async fn a_passkey_is_announced_and_then_replaces_the_mail_in_any_browser_whatever_the_budget() {
    let world = World::new().await;
    let (ada, app, passkey) = (world.owner(), world.app(), Authenticator::new());
    let consent = ada.consent(&app, &[]).await;
    assert_eq!(passkey.add(&consent).await, "");
    assert!(world.mailbox.wait(&ada.address, 1).await.header("Subject").contains("A passkey was added"));
    assert!(consent.allow().await.told("code").is_some());
    world.use_up_codes(&ada.me).await;

    for me in ["", &ada.me] {
        let consent = passkey.sign_in(&world.browser().open(&app.url(&[("me", me), ("scope", "create")])).await).await;
        assert_eq!(app.redeem_from(&consent.allow().await).await["me"], ada.me);
    }
    passkey.sign_in(&world.get("me").await).await.assert_says("Signed in with a passkey");
}

#[tokio::test]
async fn an_answer_works_once_in_its_own_browser_and_not_for_long() {
    let world = World::new().await;
    let (ada, passkey) = (world.owner(), Authenticator::new());
    passkey.add(&ada.own_page().await).await;
    let (page, elsewhere) = (world.begin("").await, world.begin("").await);
    let [first, second] = [passkey.assert(&page).await, passkey.assert(&page).await];
    let answer = async |page: &crate::rig::Page, ceremony: &str, credential: &str| {
        page.submit("passkey", &[("ceremony", ceremony), ("credential", credential)]).await.problem()
    };

    assert_eq!(answer(&elsewhere, &first[0], &first[1]).await, "passkey-failed");
    assert_eq!(answer(&page, &second[0], &first[1]).await, "passkey-failed");
    assert_eq!(
        [answer(&page, &first[0], &first[1]).await, answer(&page, &first[0], &first[1]).await],
        ["", "passkey-failed"]
    );
    world.skip(10 * MINUTE);
    assert_eq!(answer(&page, &second[0], &second[1]).await, "passkey-failed");
    assert_eq!(Authenticator::new().sign_in(&page).await.problem(), "passkey-failed");
}

#[tokio::test]
async fn a_passkey_belongs_to_one_site_and_address() {
    let world = World::new().await;
    let (ada, eve, passkey) = (world.owner(), world.owner(), Authenticator::new());
    passkey.add(&ada.own_page().await).await;
    assert_eq!(passkey.add(&eve.own_page().await).await, "passkey-failed");
    passkey.sign_in(&world.begin(&eve.me).await).await.assert_says(&format!("know you as {}", ada.host));

    let buyer = world.owner_at(&ada.host, "buyer@x.test");
    assert_eq!(passkey.sign_in(&world.begin("").await).await.problem(), "passkey-failed");
    buyer.sign_in(&world.app(), "").await;
    ada.publish(&ada.link());
    assert_eq!(passkey.sign_in(&world.begin("").await).await.problem(), "passkey-failed");
}

#[tokio::test]
async fn adding_or_removing_one_needs_a_proof_from_the_last_ten_minutes() {
    let world = World::new().await;
    let (ada, passkey) = (world.owner(), Authenticator::new());
    let consent = ada.consent(&world.app(), &[]).await;
    passkey.add(&ada.own_page().await).await;
    let page = ada.own_page().await;
    world.skip(10 * MINUTE);

    assert_eq!([Authenticator::new().add(&consent).await, Authenticator::new().add(&page).await], ["proof-too-old"; 2]);
    for form in ["form.remove-passkey", "end-everything", "erase"] {
        assert_eq!(page.submit(form, &[("confirm", "on")]).await.problem(), "proof-too-old", "{form}");
    }
    let again = page.url.join(&page.reload().await.attribute(".notice a", "href").unwrap()).unwrap();
    let page = passkey.sign_in(&ada.browser.open(again.as_str()).await).await;
    page.submit("form.remove-passkey", &[]).await.assert_says("Removed a passkey");
    assert_eq!(passkey.sign_in(&world.begin("").await).await.problem(), "passkey-failed");
}

#[tokio::test]
async fn the_proof_for_the_owners_page_adds_no_passkey_after_signing_out() {
    let world = World::new().await;
    let ada = world.owner();
    let (waiting, mail) = ada.ask(&ada.browser.open(&world.url(&format!("me?me={}", ada.me))).await, "send-code").await;
    let page = waiting.enter(&mail.code()).await;
    let csrf = page.attribute("input[name=csrf]", "value").unwrap();
    page.submit("sign-out", &[]).await;
    let proof = waiting.url.path().rsplit('/').next().unwrap();
    let answer = ada.browser.post(&world.url("passkeys"), &[("csrf", &csrf), ("proof", proof)]).await;
    assert_eq!(answer.json()["problem"], "proof-too-old");
}
