//! What is written, what is not, and what replicas share.

use futures_util::future::join_all;

use crate::rig::{DAY, World, eventually, postgres_url};

const EXPIRING: [&str; 6] = ["challenges", "outbox", "budgets", "grants", "access_tokens", "refresh_tokens"];

#[tokio::test]
async fn a_get_writes_nothing() {
    let world = World::new().await;
    let before = world.stored().await;
    assert_eq!(world.owner().begin(&world.app(), &[]).await.step(), "send-code");
    assert!(world.stored().await == before);
}

#[tokio::test]
async fn no_secret_is_stored_and_a_restart_loses_nothing() {
    let mut world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let code = ada.code(&app, &[("scope", "create")]).await;
    let (tokens, (waiting, mail)) = (app.redeem(&code, &[]).await.json(), ada.await_code(&app).await);
    let cookie = waiting.header("set-cookie").split(['=', ';']).nth(1).unwrap();
    assert!(world.stores(&ada.me).await);
    for secret in [
        &code,
        &mail.code(),
        &mail.code().replace('-', ""),
        cookie,
        tokens["access_token"].as_str().unwrap(),
        tokens["refresh_token"].as_str().unwrap(),
    ] {
        assert!(!world.stores(secret).await, "{secret}");
    }
    world.start(1).await.unwrap();
    assert!(world.accepts(&tokens["access_token"]).await);
    assert_eq!(waiting.enter(&mail.code()).await.step(), "consent");
}

#[tokio::test]
async fn expired_rows_are_swept_and_live_ones_kept() {
    let mut world = World::new().await;
    world.owner().sign_in(&world.app(), "create").await;
    world.owner().await_code(&world.app()).await;
    for (days, left) in [(2, [0, 0, 1, 1, 1, 1]), (180, [0; 6])] {
        world.skip(days * DAY);
        world.start(1).await.unwrap();
        eventually("the sweep", async || {
            (join_all(EXPIRING.map(|table| world.count(table))).await == left).then_some(())
        })
        .await;
    }
}

#[cfg(unix)]
#[tokio::test]
async fn the_data_folder_is_its_owners_alone() {
    use std::os::unix::fs::PermissionsExt;
    let world = World::with(&[("DATABASE_URL", ""), ("SECRET_KEY", "")]).await;
    let mode =
        |name| std::fs::metadata(world.folder.path().join("data").join(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!(["", "secret.key", "homevouch.sqlite", "homevouch.sqlite-wal"].map(mode), [0o700, 0o600, 0o600, 0o600]);
}

#[tokio::test]
async fn another_key_or_a_newer_schema_stops_the_start() {
    let mut world = World::new().await;
    let right = world.settings.insert("SECRET_KEY".into(), "k".repeat(32)).unwrap_or_default();
    assert!(world.start(1).await.unwrap_err().to_string().contains("HOMEVOUCH_SECRET_KEY"));

    world.settings.insert("SECRET_KEY".into(), right);
    world.execute("UPDATE _sqlx_migrations SET version = 999 WHERE version = 1").await;
    assert!(world.start(1).await.unwrap_err().to_string().contains("a newer homevouch"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn replicas_that_start_together_act_as_one_server() {
    postgres_url();
    let mut world = World::unstarted(&[]).await;
    world.start(3).await.unwrap();
    let (ada, app) = (world.owner(), world.app());

    let code = ada.code(&app, &[("scope", "create")]).await;
    let redemptions = join_all((0..9).map(|_| app.redeem(&code, &[]))).await;
    assert_eq!(redemptions.iter().filter(|answer| answer.status == 200).count(), 1);

    let (page, _) = ada.ask(&world.begin(&ada.me).await, "send-code").await;
    join_all((0..12).map(|_| page.enter("ZZZZ-ZZZZ"))).await;
    assert_eq!(world.count("challenges WHERE attempts = 5").await, 1);

    let offers = join_all((0..9).map(|_| world.begin(&ada.me))).await;
    let sent = join_all(offers.iter().map(|offer| offer.submit("send-code", &[]))).await;
    assert_eq!(sent.iter().filter(|page| page.status == 200).count(), 3);
    eventually("all mail is out", async || (world.count("outbox WHERE due_at IS NOT NULL").await == 0).then_some(()))
        .await;
    assert_eq!(world.mailbox.to(&ada.address).len(), 5);
}
