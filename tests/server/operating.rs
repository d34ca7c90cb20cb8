//! What an operator runs and watches.

use serde_json::Value;

use crate::rig::{Authenticator, Browser, DAY, Owner, Ran, Relay, Reply, World, eventually, free_port};

/// Each finding of `doctor --json`, as `Step:mark`.
fn marks(done: &Ran) -> String {
    let mark = |finding: &Value| format!("{}:{}", finding["step"].as_str().unwrap(), finding["mark"].as_str().unwrap());
    done.json().as_array().unwrap().iter().map(mark).collect::<Vec<_>>().join(" ")
}

/// A server that its public URL reaches with no proxy and no DNS.
async fn on_loopback(more: &[(&str, &str)]) -> World {
    let address = format!("127.0.0.1:{}", free_port());
    let url = format!("http://{address}/id/");
    let relay = Relay { password: Some("right"), ..Relay::default() };
    let settings = [
        ("PUBLIC_URL", &*url),
        ("LISTEN", &address),
        ("SMTP_URL", "smtp://me:right@127.0.0.1:PORT"),
        ("MAIL_FROM", "login@auth.test"),
    ];
    World::with_relay(relay, &[&settings, more].concat()).await
}

#[tokio::test]
async fn the_doctor_passes_what_works_and_sends_a_signed_mail_on_request() {
    let world = on_loopback(&[]).await;
    let done = world.run(&["doctor", "--json", "--send-to", "Op@mail.test"]).await;
    // A command has no name server here.
    assert_eq!(
        marks(&done),
        "Settings:ok Database:ok SMTP:ok DKIM:failed SPF:failed DMARC:failed Public URL:ok Clock:ok"
    );
    assert!(world.mailbox.to("op@mail.test")[0].header("DKIM-Signature").contains("d=auth.test"));
    assert_eq!(world.get("doctor").await.status, 404);

    let printing = on_loopback(&[("SMTP_URL", "")]).await;
    assert_eq!(printing.run(&["doctor"]).await.status, 0);
}

#[tokio::test]
async fn the_doctor_names_each_fault_with_its_cure() {
    let mut world = on_loopback(&[("SMTP_URL", "smtp://me:wrong@127.0.0.1:PORT"), ("SMPT_URL", "x")]).await;
    let right = world.settings.insert("SECRET_KEY".into(), "k".repeat(32)).unwrap_or_default();
    let done = world.run(&["doctor"]).await;
    for words in ["Did you mean HOMEVOUCH_SMTP_URL", "OLD_SECRET_KEYS", "user and password", "with another key. Check"]
    {
        assert!(
            done.status == 1 && done.output.contains(words) && !done.output.contains("wrong"),
            "{words}: {}",
            done.output
        );
    }
    world.settings.insert("SECRET_KEY".into(), right);
    world.execute(&format!("UPDATE server_keys SET created_at = created_at + {}", DAY.as_millis())).await;
    world.stop().await;
    assert!(marks(&world.run(&["doctor", "--json"]).await).ends_with("Public URL:failed Clock:failed"));
}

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

#[tokio::test]
async fn pages_carry_the_operators_name_logo_colour_and_contact() {
    let logo = concat!(env!("CARGO_MANIFEST_DIR"), "/static/app.svg");
    let brand = [
        ("SERVICE_NAME", "<b>Club</b> ID"),
        ("SERVICE_LOGO_FILE", logo),
        ("SERVICE_COLOR", "#FC0"),
        ("CONTACT_URL", "mailto:help@club.test"),
    ];
    let world = World::with(&brand).await;
    let page = world.begin("").await;
    let linked = async |selector, name| {
        page.browser.open(page.url.join(&page.attribute(selector, name).unwrap()).unwrap().as_str()).await
    };

    page.assert_says("<b>Club</b> ID");
    assert_eq!(page.attribute("footer a[href^=mailto]", "href").unwrap(), "mailto:help@club.test");
    assert_eq!(linked(".brand img", "src").await.bytes, std::fs::read(logo).unwrap());
    assert!(linked("link[href*=brand]", "href").await.body.contains("--accent: #ffcc00; --on-accent: #000000"));
}

#[tokio::test]
async fn the_man_page_and_the_completions_know_every_command() {
    let world = World::unstarted(&[]).await;
    let page = world.run(&["man"]).await.output;
    assert!(
        page.contains(".TH homevouch 1") && page.contains("homevouch client add") && page.contains(r"\-\-send\-to")
    );
    let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/settings.md")).unwrap();
    let settings: Vec<_> = page.lines().filter_map(|line| line.strip_prefix("HOMEVOUCH_")).collect();
    assert!(settings.contains(&"SMTP_URL_FILE"));
    for name in settings {
        assert!(manual.contains(name.trim_end_matches("_FILE")), "docs/settings.md lacks {name}");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(world.run(&["completions", shell]).await.output.contains("redirect-uri"), "{shell}");
    }
}
