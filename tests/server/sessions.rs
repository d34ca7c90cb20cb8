//! Remembered browsers.

use crate::rig::{DAY, MINUTE, World};

#[tokio::test]
async fn a_remembered_browser_goes_straight_to_consent_which_says_what_is_new() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.remember(&app, "create").await;
    ada.begin(&world.app(), &[]).await.assert_says("no earlier sign-in");
    ada.begin(&app, &[("scope", "create")]).await.assert_says("asks for nothing new");

    let before = world.stored().await;
    let consent = ada.begin(&app, &[("scope", "create delete")]).await;
    assert!(world.stored().await == before, "a GET wrote");
    assert_eq!(consent.select("label:has(.mark) code", |scope| scope.inner_html()), ["delete"]);
    assert_eq!(app.redeem_from(&consent.allow().await).await["scope"], "create delete");
    assert_eq!(world.mailbox.to(&ada.address).len(), 1);

    world.skip(30 * DAY);
    assert_eq!(consent.allow().await.step(), "send-code");
}

#[tokio::test]
async fn without_the_tick_nothing_is_remembered() {
    let world = World::new().await;
    let ada = world.owner();
    ada.sign_in(&world.app(), "").await;
    ada.own_page().await;
    assert_eq!(ada.begin(&world.app(), &[]).await.step(), "send-code");
    world.skip(30 * MINUTE);
    assert_eq!(ada.browser.open(&world.url("me")).await.step(), "identify");
}

#[tokio::test]
async fn a_browser_holds_several_sites_and_offers_them() {
    let world = World::new().await;
    let (ada, mut band, app) = (world.owner(), world.owner(), world.app());
    band.browser = ada.browser.clone();
    ada.remember(&app, "").await;
    band.remember(&app, "").await;

    let asked = ada.browser.open(&app.url(&[])).await;
    let links = asked.select(".remembered", |link| asked.url.join(link.attr("href").unwrap()).unwrap());
    assert_eq!(links.len(), 2);
    for (link, me) in links.iter().zip([&band.me, &ada.me]) {
        assert_eq!(app.redeem_from(&ada.browser.open(link.as_str()).await.allow().await).await["me"], *me);
    }
    assert_eq!(
        ada.begin(&app, &[("me", &world.owner_at("same-address.test", &ada.address).me)]).await.step(),
        "send-code"
    );
}

#[tokio::test]
async fn an_app_can_ask_for_a_new_proof_and_no_form_gets_around_that() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.remember(&app, "").await;
    world.skip(MINUTE);
    assert_eq!(ada.begin(&app, &[("max_age", "3600")]).await.step(), "consent");
    for asking in [("prompt", "consent login"), ("action", "logout"), ("max_age", "59")] {
        let offer = ada.begin(&app, &[asking]).await;
        assert_eq!(
            offer.submit("send-code", &[("step", "consent"), ("decision", "allow")]).await.step(),
            "send-code",
            "{asking:?}"
        );
    }
}

#[tokio::test]
async fn a_new_proof_leaves_a_stolen_cookie_worthless() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.remember(&app, "").await;
    let (thief, url) = (ada.browser.copied(), app.url(&[("me", &ada.me)]));
    assert_eq!(thief.open(&url).await.step(), "consent");

    ada.consent(&app, &[("prompt", "login")]).await;
    assert_eq!([thief.open(&url).await.step(), ada.browser.open(&url).await.step()], ["send-code", "consent"]);
}

#[tokio::test]
async fn a_session_counts_only_while_the_page_lists_its_address() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.remember(&app, "").await;
    let (left_open, own_page) = (ada.begin(&app, &[]).await, ada.own_page().await);
    world.skip(5 * MINUTE);
    ada.publish("<link rel=me href=mailto:buyer@x.test>");

    for page in [
        ada.begin(&app, &[]).await,
        left_open.allow().await,
        own_page.reload().await,
        own_page.submit("make-token", &[]).await,
    ] {
        assert_eq!(page.step(), "send-code");
    }
}

#[tokio::test]
async fn strangers_cannot_use_up_a_remembered_owners_codes() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.remember(&app, "").await;
    for n in 0..5 {
        assert_eq!(world.ask_for_a_code(&ada.me).await.status, if n < 4 { 200 } else { 429 });
    }
    for n in 0..6 {
        assert_eq!(
            ada.begin(&app, &[("prompt", "login")]).await.submit("send-code", &[]).await.status,
            if n < 5 { 200 } else { 429 }
        );
    }
}

#[tokio::test]
async fn an_earlier_address_cannot_evict_the_new_owner_with_a_code_or_a_form_that_it_still_holds() {
    let world = World::new().await;
    let (seller, app) = (world.owner(), world.app());
    let ((waiting, mail), offer) = (seller.await_code(&app).await, seller.begin(&app, &[]).await);
    let buyer = world.owner_at(&seller.host, "bob@new.test");
    buyer.remember(&app, "").await;

    assert_eq!(waiting.enter(&mail.code()).await.problem(), "expired");
    assert_eq!(seller.prove(&offer).await.step(), "send-code");
    assert_eq!(buyer.begin(&app, &[]).await.step(), "consent");
}

#[tokio::test]
async fn a_browser_that_proved_a_site_has_its_own_budget_without_being_remembered() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.code(&app, &[]).await;
    world.use_up_codes(&ada.me).await;
    let mut statuses = Vec::new();
    for _ in 0..5 {
        statuses.push(ada.begin(&app, &[]).await.submit("send-code", &[]).await.status);
    }
    assert_eq!(statuses, [200, 200, 200, 200, 429]);
}

#[tokio::test]
async fn a_remembered_consent_cannot_be_replayed_without_end() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.remember(&app, "").await;
    let consent = ada.begin(&app, &[]).await;
    for _ in 0..60 {
        assert!(consent.allow().await.told("code").is_some());
    }
    assert_eq!(consent.allow().await.problem(), "rate-limited");
}

#[tokio::test]
async fn sites_that_differ_in_their_query_leave_each_others_sign_ins_alone() {
    let world = World::new().await;
    let (app, mut people) =
        (world.app(), ["a", "b"].map(|name| world.owner_at("shared.test", &format!("{name}@x.test"))));
    world.internet.serve_with("https://shared.test/u", |request| {
        crate::rig::Reply::html(format!("<link rel=me href=mailto:{}@x.test>", request.url.query().unwrap()))
    });
    for person in &mut people {
        person.me = format!("https://shared.test/u?{}", &person.address[..1]);
    }
    let consent = people[0].consent(&app, &[]).await;
    people[1].code(&app, &[]).await;
    assert!(consent.allow().await.told("code").is_some());
}
