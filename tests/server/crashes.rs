//! The real binary, killed at seeded random moments.

use std::time::Duration;

use futures_util::future::{join, join_all};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;
use serde_json::Value;

use crate::rig::{App, DAY, MINUTE, Page, World, encode};

/// Whether the server answered the form with its redirect before it died.
async fn was_accepted(page: &Page, id: &str) -> bool {
    let form = page.form(id);
    let body = encode(&form.with(&[]));
    page.browser.try_send(Method::POST, form.action.as_str(), body).await.is_ok_and(|answer| answer.status == 303)
}

#[tokio::test]
async fn no_accepted_mail_is_lost_and_no_log_holds_an_address_or_a_code() {
    let mut world = World::new().await;
    let (mut random, mut accepted) = (StdRng::seed_from_u64(4), Vec::new());
    // The binary has no test DNS, so the homepages are read first. Their forms work on any process with the key.
    let addresses: Vec<_> = (0..96).map(|n| format!("person{n}@x.test")).collect();
    let offers = join_all(
        addresses
            .iter()
            .map(async |address| (address, world.begin(&world.owner_at(&world.name("site"), address).me).await)),
    )
    .await;
    world.stop().await;

    for batch in offers.chunks(12) {
        let process = world.spawn().await;
        let (first, rest) = batch.split_first().unwrap();
        assert!(was_accepted(&first.1, "send-code").await);
        accepted.push(first.0);
        let asking = join_all(
            rest.iter().map(async |(address, offer)| was_accepted(offer, "send-code").await.then_some(*address)),
        );
        let killing = async {
            tokio::time::sleep(Duration::from_millis(random.random_range(0..120))).await;
            drop(process);
        };
        accepted.extend(join(asking, killing).await.0.into_iter().flatten());
    }

    world.skip(MINUTE / 2);
    world.start(1).await.unwrap();
    let log = world.log();
    assert!(log.contains("code queued"));
    for address in accepted {
        let mail = world.mailbox.wait(address, 0).await;
        assert!(!log.contains(address) && !log.contains(&mail.code()));
    }
}

/// What the server has told an app. What was asked and not answered may have happened or not, and is left out.
enum Answered {
    Granted { code: String },
    Redeemed { code: String, token: Value },
    Revoked { token: Value },
}

/// Takes grants through to one of the three ends in turn, until the server is gone.
async fn work(app: &App<'_>, consent: &Page, mut turn: usize, answered: &mut Vec<Answered>) -> reqwest::Result<()> {
    let (form, world) = (consent.form("consent"), app.world);
    let post =
        async |url: &str, fields: &[(&str, &str)]| consent.browser.try_send(Method::POST, url, encode(fields)).await;
    loop {
        turn += 1;
        let code = post(form.action.as_str(), &form.with(&[("decision", "allow")])).await?.told("code").unwrap();
        if turn.is_multiple_of(3) {
            answered.push(Answered::Granted { code });
            continue;
        }
        let token = post(&world.url("token"), &app.redemption(&code, &[])).await?.json()["access_token"].clone();
        if turn % 3 == 1 {
            answered.push(Answered::Redeemed { code, token });
            continue;
        }
        assert_eq!(post(&world.url("revoke"), &[("token", token.as_str().unwrap())]).await?.status, 200);
        answered.push(Answered::Revoked { token });
    }
}

async fn assert_stands(app: &App<'_>, answered: &Answered) {
    match answered {
        Answered::Granted { code } => assert_eq!(app.redeem(code, &[]).await.status, 200, "a grant was lost"),
        Answered::Redeemed { code, token } => {
            assert!(app.world.accepts(token).await, "a token was lost");
            assert_eq!(app.redeem(code, &[]).await.refusal(), "400 invalid_grant", "a code worked twice");
        }
        Answered::Revoked { token } => assert!(!app.world.accepts(token).await, "a revoked token came back"),
    }
}

/// `KILLS` sets the number of rounds.
#[tokio::test]
async fn whatever_was_answered_stands_after_a_kill_under_load() {
    let kills = std::env::var("KILLS").map_or(8, |kills| kills.parse().unwrap());
    let mut world = World::with(&[("RATE_LIMITS", "off")]).await;
    // The binary keeps real time, so this form stays fresh for it, and it need read no homepage.
    world.skip(DAY);
    let (ada, app) = (world.owner(), world.app());
    ada.remember(&app, "").await;
    let (consent, App { client_id, redirect_uri, .. }) = (ada.begin(&app, &[("scope", "create")]).await, app);
    world.stop().await;

    let app = App { world: &world, client_id, redirect_uri };
    let (mut random, mut process, mut checked) = (StdRng::seed_from_u64(9), world.spawn().await, [0; 3]);
    for _ in 0..kills {
        let mut answers: [Vec<_>; 6] = Default::default();
        let working =
            join_all(answers.iter_mut().enumerate().map(|(turn, answered)| work(&app, &consent, turn, answered)));
        let killing = async {
            tokio::time::sleep(Duration::from_millis(random.random_range(20..400))).await;
            drop(process);
        };
        join(working, killing).await;
        process = world.spawn().await;
        for answered in answers.iter().flatten() {
            assert_stands(&app, answered).await;
            checked[match answered {
                Answered::Granted { .. } => 0,
                Answered::Redeemed { .. } => 1,
                Answered::Revoked { .. } => 2,
            }] += 1;
        }
    }
    println!("{kills} kills; grants, redemptions and revocations checked: {checked:?}");
    assert!(checked.iter().all(|&count| count > 0));
}
