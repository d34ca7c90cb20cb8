//! The mail itself, and its way through the outbox.

use std::sync::atomic::Ordering;

use crate::rig::{Certificate, MINUTE, Mailbox, Page, Relay, World, eventually};

async fn ask_for_a_code(world: &World, address: &str) -> Page {
    world.ask_for_a_code(&world.owner_at(&world.name("site"), address).me).await
}

#[tokio::test]
async fn the_mail_names_the_site_the_app_and_the_expiry_in_both_parts() {
    let world = World::with(&[("MAIL_FROM", "Zoë's Logins <Login@Bücher.test>")]).await;
    let (ada, app) = (world.owner_at("1234-5678.test", "ada@x.test"), world.app());
    let (_, mail) = ada.await_code(&app).await;
    assert_ne!(mail.code(), "1234-5678");
    for part in [mail.text(), mail.parsed().body_html(0).unwrap().into()] {
        for words in [&mail.code(), &ada.host, app.host(), "15 minutes", &mail.link("wrong-recipient")] {
            assert!(part.contains(words), "{words} is not in {part}");
        }
    }
    assert_eq!(mail.header("Auto-Submitted"), "auto-generated");
    assert!(mail.header("Message-ID").ends_with("@xn--bcher-kva.test>") && mail.parsed().date().is_some());
    assert!(mail.raw.is_ascii() && mail.raw.lines().all(|line| line.len() <= 998));
}

#[tokio::test]
async fn the_longest_site_and_address_fit_in_a_header_line() {
    let world = World::new().await;
    let address = format!("{}@{}test", "a".repeat(64), format!("{}.", "b".repeat(60)).repeat(3));
    let mut ada = world.owner_at("a.test", &address);
    ada.me = format!("https://a.test/{}", "c".repeat(240));
    ada.publish(&ada.link());
    assert!(ada.await_code(&world.app()).await.1.raw.lines().all(|line| line.len() <= 998));
}

#[tokio::test]
async fn mail_goes_through_implicit_tls_and_starttls_with_a_password() {
    let relay = Relay { password: Some("p@ss/word"), ..Relay::default() };
    for (relay, url) in [
        (Relay { implicit_tls: true, ..relay }, "smtps://me:p%40ss%2Fword@127.0.0.1:PORT"),
        (Relay { starttls: true, ..relay }, "smtp://me:p%40ss%2Fword@127.0.0.1:PORT?tls=required"),
    ] {
        let world = World::with_relay(relay, &[("SMTP_URL", url)]).await;
        for _ in 0..3 {
            let (page, mail) = world.owner().await_code(&world.app()).await;
            assert!(mail.was_encrypted);
            page.once_it_says("We sent it").await;
        }
        assert_eq!(world.mailbox.connections.load(Ordering::Relaxed), 1);
    }
}

#[tokio::test]
async fn a_relay_that_falls_short_gets_no_mail_and_the_page_says_why() {
    let relay = Relay::default();
    for (relay, url, address, words) in [
        (relay, "smtp://127.0.0.1:PORT?tls=required", "a@x.test", "does not offer the encryption"),
        (
            Relay { implicit_tls: true, certificate: Certificate::SelfSigned, ..relay },
            "smtps://127.0.0.1:PORT",
            "a@x.test",
            "no encrypted connection",
        ),
        (
            Relay { password: Some("right"), ..relay },
            "smtp://me:wrong@127.0.0.1:PORT",
            "a@x.test",
            "did not accept this server's login",
        ),
        (
            Relay { lacks_smtputf8: true, ..relay },
            "smtp://127.0.0.1:PORT",
            "å@x.test",
            "cannot take an international address",
        ),
        (
            relay,
            &format!("smtp://127.0.0.1:{}", crate::rig::free_port()),
            "a@x.test",
            "is not answering. We will keep trying",
        ),
    ] {
        let world = World::with_relay(relay, &[("SMTP_URL", url)]).await;
        ask_for_a_code(&world, address).await.once_it_says(words).await;
        assert!(world.mailbox.to(address).is_empty());
    }
}

#[tokio::test]
async fn an_international_address_goes_out_as_it_is() {
    let world = World::new().await;
    ask_for_a_code(&world, "ÅSA@Göteborg.test").await;
    assert_eq!(world.mailbox.wait("åsa@xn--gteborg-90a.test", 0).await.header("To"), "åsa@xn--gteborg-90a.test");
}

#[tokio::test]
async fn a_deferred_mail_waits_encrypted_is_retried_and_is_then_erased() {
    let world = World::new().await;
    world.mailbox.answer("ada@x.test", "451 4.7.1 <ada@x.test> is greylisted");
    let page = ask_for_a_code(&world, "ada@x.test").await;
    let queued = page.once_it_says("451 4.7.1 … is greylisted").await;
    assert_eq!(queued.problem(), "");
    assert!(world.count("outbox WHERE message IS NOT NULL").await == 1 && !world.stores("Your code is").await);

    world.mailbox.answer("ada@x.test", "250 ok");
    let mail = world.mailbox.wait("ada@x.test", 0).await;
    page.once_it_says("We sent it").await;
    assert_eq!(world.count("outbox WHERE message IS NOT NULL").await, 0);
    assert_eq!(page.enter(&mail.code()).await.step(), "consent");
}

#[tokio::test]
async fn a_refusal_or_the_codes_expiry_ends_the_tries() {
    let world = World::new().await;
    world.mailbox.answer("gone@x.test", "550 5.1.1 no such user");
    world.mailbox.answer("late@x.test", "451 later");
    let failed = ask_for_a_code(&world, "gone@x.test").await.once_it_says("550 5.1.1 no such user").await;
    assert_eq!(failed.problem(), "mail-failed");
    ask_for_a_code(&world, "late@x.test").await.once_it_says("451 later").await;

    world.skip(15 * MINUTE);
    eventually("both are erased", async || (world.count("outbox WHERE message IS NULL").await == 2).then_some(()))
        .await;
    assert_eq!(world.count("outbox WHERE address = 'gone@x.test' AND tries = 1").await, 1);

    world.mailbox.answer("gone@x.test", "250 ok");
    failed.submit("resend", &[]).await;
    world.mailbox.wait("gone@x.test", 0).await;
}

#[tokio::test]
async fn a_stalled_send_holds_up_neither_its_page_nor_other_mail_and_its_lease_runs_out() {
    let world = World::new().await;
    world.mailbox.answer("slow@x.test", "");
    assert_eq!(
        ask_for_a_code(&world, "slow@x.test").await.attribute("[data-delivery]", "data-delivery").unwrap(),
        "queued"
    );
    world.owner().await_code(&world.app()).await;
    assert_eq!(world.count("outbox WHERE address = 'slow@x.test' AND tries = 1 AND failure IS NULL").await, 1);

    world.mailbox.answer("slow@x.test", "250 ok");
    world.skip(MINUTE / 2);
    world.mailbox.wait("slow@x.test", 0).await;
}

#[tokio::test]
async fn mail_beyond_the_sends_in_flight_waits_its_turn_and_goes_out_once() {
    let world = World::with(&[("RATE_LIMITS", "off")]).await;
    world.mailbox.answer("ada@x.test", Mailbox::HOLD);
    futures_util::future::join_all((0..40).map(|_| ask_for_a_code(&world, "ada@x.test"))).await;
    eventually("all slots are taken", async || (world.count("outbox WHERE tries = 1").await == 32).then_some(())).await;
    assert_eq!(world.count("outbox WHERE tries = 0").await, 8);

    world.mailbox.answer("ada@x.test", "250 ok");
    eventually("all are sent", async || (world.count("outbox WHERE due_at IS NULL").await == 40).then_some(())).await;
    assert_eq!(world.mailbox.to("ada@x.test").len(), 40);
}

#[tokio::test]
async fn the_link_fills_in_the_code_for_its_own_browser_and_does_nothing_elsewhere() {
    let world = World::new().await;
    let ada = world.owner();
    let (page, old_mail) = ada.await_code(&world.app()).await;
    let (_, mail) = ada.ask(&page, "resend").await;
    let link = mail.link("signin");
    assert!(!link.contains(&mail.code()));
    for _ in 0..6 {
        let scanned = world.browser().open(&link).await;
        assert!(scanned.problem() == "wrong-browser" && !scanned.body.contains(&mail.code()));
        assert_eq!(world.browser().post(&link, &[("code", "ZZZZ-ZZZZ")]).await.problem(), "wrong-browser");
    }
    ada.browser.open(&old_mail.link("signin")).await.assert_says("from an older mail");
    assert_eq!(world.count("challenges WHERE attempts = 0").await, 1);
    assert_eq!(ada.browser.open(&link).await.submit("enter-code", &[]).await.step(), "consent");
}
