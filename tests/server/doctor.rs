//! `homevouch doctor`.

use serde_json::Value;

use crate::rig::{DAY, Ran, Relay, World, free_port};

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
