//! Codes, attempts, budgets, and the browser that they belong to.

use futures_util::future::join_all;

use crate::rig::{DAY, MINUTE, World};

#[tokio::test]
async fn a_code_is_taken_as_people_type_it_and_a_typo_costs_little() {
    let world = World::new().await;
    let (page, mail) = world.owner().await_code(&world.app()).await;
    page.enter("ZZZZ-ZZZZ").await.assert_says("4 tries left");
    for _ in 0..6 {
        assert_eq!(page.enter("7KQ2").await.problem(), "wrong-code");
    }
    let sloppy = format!(" {}\n", mail.code().to_lowercase().replace('-', " ").replace('0', "o").replace('1', "l"));
    assert_eq!(page.enter(&sloppy).await.step(), "consent");
    assert_eq!(page.enter(&sloppy).await.step(), "consent", "a double click is harmless");
}

#[tokio::test]
async fn parallel_guesses_share_five_attempts_even_without_rate_limits() {
    let world = World::with(&[("RATE_LIMITS", "off")]).await;
    let ada = world.owner();
    let (page, mail) = ada.await_code(&world.app()).await;
    let answers = join_all((0..20).map(async |n| page.enter(&format!("ZZZZ-ZZ{n:02}")).await.problem())).await;
    assert_eq!(answers.iter().filter(|problem| *problem == "wrong-code").count(), 4);
    assert_eq!(world.count("challenges WHERE attempts = 5").await, 1);

    let locked = page.enter(&mail.code()).await;
    assert_eq!(locked.problem(), "too-many-attempts");
    let (page, new_mail) = ada.ask(&locked, "resend").await;
    assert_eq!(page.enter(&mail.code()).await.problem(), "wrong-code");
    assert_eq!(page.enter(&new_mail.code()).await.step(), "consent");
}

#[tokio::test]
async fn a_code_and_its_proof_expire_and_a_new_one_is_a_click_away() {
    let world = World::new().await;
    let ada = world.owner();
    let (page, mail) = ada.await_code(&world.app()).await;
    world.skip(15 * MINUTE);
    let late = page.enter(&mail.code()).await;
    assert_eq!(late.problem(), "expired");

    let (page, mail) = ada.ask(&late, "resend").await;
    let consent = page.enter(&mail.code()).await;
    world.skip(15 * MINUTE);
    assert_eq!(consent.allow().await.problem(), "expired");
}

#[tokio::test]
async fn no_step_can_be_taken_from_another_browser() {
    let world = World::new().await;
    let (ada, eve, app) = (world.owner(), world.owner(), world.app());
    let eves_form = eve.begin(&app, &[]).await.form("send-code");
    let eves_token = *eves_form.with(&[]).iter().find(|(name, _)| *name == "csrf").unwrap();

    let offer = ada.begin(&app, &[]).await;
    assert_eq!(offer.submit_from(&eve.browser, "send-code", &[eves_token]).await.problem(), "wrong-browser");
    let (waiting, mail) = ada.ask(&offer, "send-code").await;
    for form in ["enter-code", "resend"] {
        assert_eq!(
            waiting.submit_from(&eve.browser, form, &[eves_token, ("code", &mail.code())]).await.problem(),
            "wrong-browser"
        );
    }
    let consent = waiting.enter(&mail.code()).await;
    assert_eq!(eve.browser.open(consent.url.as_str()).await.problem(), "wrong-browser");
    assert_eq!(
        consent.submit_from(&eve.browser, "consent", &[eves_token, ("decision", "allow")]).await.problem(),
        "wrong-browser"
    );
    assert_eq!(eve.begin(&app, &[("me", &ada.me)]).await.step(), "send-code");
    assert!(consent.allow().await.told("code").is_some());
}

#[tokio::test]
async fn consent_needs_the_proof_the_token_and_our_own_origin() {
    let world = World::new().await;
    let ada = world.owner();
    let (waiting, mail) = ada.await_code(&world.app()).await;
    assert_eq!(waiting.submit("enter-code", &[("step", "consent"), ("decision", "allow")]).await.step(), "enter-code");

    let consent = waiting.enter(&mail.code()).await;
    assert_eq!(consent.submit("consent", &[("decision", "allow"), ("csrf", "")]).await.problem(), "wrong-browser");
    for (header, value) in [("origin", "https://evil.auth.test"), ("sec-fetch-site", "same-site")] {
        let forged =
            consent.submit_from(&ada.browser.with_header(header, value), "consent", &[("decision", "allow")]).await;
        assert_eq!((forged.problem().as_str(), forged.header("set-cookie")), ("wrong-browser", ""));
    }
    let answers = join_all((0..6).map(|_| consent.allow())).await;
    assert_eq!(answers.iter().filter_map(|answer| answer.told("code")).count(), 1);
}

#[tokio::test]
async fn one_browser_can_have_two_sign_ins_open() {
    let world = World::new().await;
    let (ada, apps) = (world.owner(), [world.app(), world.app()]);
    let tabs = [ada.await_code(&apps[0]).await, ada.await_code(&apps[1]).await];
    for (app, (page, mail)) in apps.iter().zip(tabs) {
        assert_eq!(app.redeem_from(&page.enter(&mail.code()).await.allow().await).await["me"], ada.me);
    }
}

#[tokio::test]
async fn a_mailbox_gets_five_codes_in_a_quarter_hour_and_twenty_in_a_day() {
    let world = World::new().await;
    let ask = async |n: u8| {
        let site = world.owner_at(&world.name("site"), if n.is_multiple_of(2) { "ada@x.test" } else { "ADA@X.test" });
        world.ask_for_a_code(&site.me).await
    };
    for _ in 0..4 {
        let answers = join_all((0..7).map(ask)).await;
        assert_eq!(answers.iter().filter(|page| page.problem() == "rate-limited").count(), 2);
        world.skip(15 * MINUTE);
    }
    let refused = ask(0).await;
    assert_eq!((refused.status, refused.step().as_str()), (429, "send-code"));
    assert!((22 * 3_600..=23 * 3_600).contains(&refused.header("retry-after").parse::<u32>().unwrap()));
    world.skip(DAY);
    assert_eq!(ask(0).await.step(), "enter-code");
}

#[tokio::test]
async fn a_site_cannot_buy_codes_by_changing_its_address() {
    let world = World::new().await;
    for n in 0..6 {
        let page = world.ask_for_a_code(&world.owner_at("site.test", &format!("a{n}@x.test")).me).await;
        assert_eq!(page.status, if n < 5 { 200 } else { 429 });
    }
}

#[tokio::test]
async fn a_client_has_thirty_codes_an_hour_whatever_it_claims_to_be() {
    let world = World::new().await;
    for n in 0..31 {
        let browser = world.browser().with_header("x-forwarded-for", &format!("192.0.2.{n}, 2001:db8::{n}"));
        let offer = browser.open(&world.app().url(&[("me", &world.owner().me)])).await;
        assert_eq!(offer.submit("send-code", &[]).await.status, if n < 30 { 200 } else { 429 });
    }
}

#[tokio::test]
async fn a_client_may_have_120_pages_read_a_minute() {
    let world = World::new().await;
    let (browser, url) = (world.browser(), world.app().url(&[("me", "nowhere.test")]));
    let statuses = join_all((0..121).map(async |_| browser.open(&url).await.status)).await;
    assert_eq!(statuses.iter().filter(|&&status| status == 429).count(), 1);
    assert_eq!(browser.open(&world.url("setup?me=nowhere.test")).await.problem(), "rate-limited");
    world.skip(MINUTE);
    assert_eq!(browser.open(&url).await.problem(), "site-unreachable");
}
