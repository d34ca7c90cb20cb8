//! Revoking a site, metrics and logs.

use serde_json::Value;

use crate::rig::{Authenticator, Browser, Owner, Reply, World, eventually, free_port};

#[tokio::test]
async fn revoke_ends_one_sites_grants_sessions_and_passkeys() {
    let world = World::new().await;
    let (ada, app, passkey) = (world.owner(), world.app(), Authenticator::new());
    let (tokens, others) = (ada.remember(&app, "create").await, world.owner().sign_in(&app, "create").await);
    passkey.add(&ada.own_page().await).await;
    world.mailbox.wait(&ada.address, 1).await;

    world.internet.serve(&format!("{}bob", ada.me), Reply::html(ada.link() + &world.links()));
    let alias = async |rest: &str| {
        Owner { me: format!("{}{rest}", ada.me), ..world.owner_at(&ada.host, &ada.address) }
            .sign_in(&app, "create")
            .await
    };
    let (with_query, under_it) = (alias("?x=1").await, alias("bob").await);

    let told = world.run(&["revoke", &ada.host.to_uppercase()]).await.output;
    assert!(told.contains(": 4.") && told.contains("/bob is another site"), "{told}");
    assert!(!world.accepts(&with_query["access_token"]).await && world.accepts(&under_it["access_token"]).await);
    assert!(!world.accepts(&tokens["access_token"]).await && world.accepts(&others["access_token"]).await);
    assert_eq!(passkey.sign_in(&ada.begin(&app, &[]).await).await.problem(), "passkey-failed");
    ada.own_page().await.assert_says("operator");
    assert_eq!(world.run(&["revoke", "https://a.test:1/"]).await.status, 2);
}

#[tokio::test]
async fn metrics_count_what_happened_and_logs_tie_it_to_a_request_and_neither_names_an_address() {
    let mut world = World::new().await;
    let (ada, port) = (world.owner(), free_port());
    let (offer, Owner { address, host, .. }) = (ada.begin(&world.app(), &[]).await, ada);
    world.stop().await;
    world
        .settings
        .extend([("METRICS_LISTEN".into(), format!("127.0.0.1:{port}")), ("LOG_FORMAT".into(), "json".into())]);
    let _server = world.spawn().await;
    world.mailbox.answer(&address, "451 later");
    let refused = offer.submit("send-code", &[]).await.enter("ZZZZ-ZZZZ").await;
    world.get(&format!("setup?me={host}")).await;

    let lines = [
        r#"homevouch_sign_ins_total{outcome="code-sent"} 1"#,
        r#"homevouch_refusals_total{reason="wrong-code"} 1"#,
        r#"homevouch_mail_send_seconds_count{channel="smtp",outcome="failed"}"#,
        r#"homevouch_fetch_seconds_count{outcome="failed"} 1"#,
        "homevouch_outbox_depth 1",
    ];
    let metrics = eventually("every metric is there", async || {
        let metrics = Browser::new(None).open(&format!("http://localhost:{port}/metrics")).await.body;
        lines.iter().all(|line| metrics.contains(line)).then_some(metrics)
    })
    .await;
    assert!(!metrics.contains(".test") && world.get("metrics").await.status == 404);

    let log: Vec<Value> = world.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let of_request = log.iter().filter(|line| line["span"]["id"] == refused.header("x-request-id"));
    assert_eq!(
        of_request.map(|line| line["message"].as_str().unwrap()).collect::<Vec<_>>(),
        ["code entered", "problem shown", "refused"]
    );
    assert!(world.log().contains("/signin/{id}") && !world.log().contains(&address));
}
