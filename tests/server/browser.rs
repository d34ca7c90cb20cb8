//! What only a real browser can show: that no policy or cookie rule blocks a step.

use serde_json::json;

use crate::rig::{App, Chromium, Mail, Owner, Process, Reply, World, eventually, free_port};

#[tokio::test]
#[ignore = "needs Chromium and chromedriver"]
async fn a_newcomer_signs_in_to_the_demo() {
    let folder = tempfile::tempdir().unwrap();
    let ((_demo, url), chromium) = (Process::demo(folder.path()), Chromium::start().await);
    chromium.open(&url).await;
    chromium.click("#login button").await;
    chromium.click("#send-code button").await;
    let inbox = chromium.find("#inbox").await.attr("href").await.unwrap().unwrap();

    eventually("the mail is in the inbox", async || {
        chromium.open(&inbox).await;
        chromium.client.source().await.unwrap().contains("Your code is").then_some(())
    })
    .await;
    chromium.click("article a").await;
    chromium.click("#enter-code button").await;
    chromium.click("#consent [value=allow]").await;

    assert_eq!(chromium.find("h1 #me").await.text().await.unwrap(), "https://ada.test/");
    chromium.quit().await;
}

/// A server that a browser can reach, with an app on its own origin whose callback is `/healthz`.
async fn reachable_world() -> World {
    let port = free_port();
    World::with(&[
        ("PUBLIC_URL", &format!("http://localhost:{port}/")),
        ("LISTEN", &format!("127.0.0.1:{port}")),
        ("RATE_LIMITS", "off"),
    ])
    .await
}

fn app_url(world: &World, changes: &[(&str, &str)]) -> String {
    App { world, client_id: world.issuer.clone(), redirect_uri: world.url("healthz") }.url(changes)
}

async fn ask_for_a_code(chromium: &Chromium, ada: &Owner<'_>) -> Mail {
    let seen = ada.world.mailbox.to(&ada.address).len();
    chromium.click("#send-code button").await;
    ada.world.mailbox.wait(&ada.address, seen).await
}

async fn enter(chromium: &Chromium, code: &str) {
    chromium.find("#code").await.send_keys(&format!("{code}\n")).await.unwrap();
}

#[tokio::test]
#[ignore = "needs Chromium and chromedriver"]
async fn a_passkey_is_added_used_and_removed() {
    let (world, chromium) = (reachable_world().await, Chromium::start().await);
    let ada = world.owner();
    let authenticator = json!({
        "protocol": "ctap2",
        "transport": "internal",
        "hasResidentKey": true,
        "hasUserVerification": true,
        "isUserVerified": true,
    });
    chromium.command("webauthn/authenticator", authenticator).await;

    chromium.open(&app_url(&world, &[("me", &ada.me)])).await;
    enter(&chromium, &ask_for_a_code(&chromium, &ada).await.code()).await;
    chromium.click("#add-passkey:not([hidden]) button").await;
    chromium.wait_for("Your passkey is added").await;

    chromium.open(&app_url(&world, &[("me", &ada.me), ("response_mode", "form_post")])).await;
    chromium.click("#passkey:not([hidden]) button").await;
    chromium.click("#consent [value=allow]").await;
    eventually("the answer is posted", async || {
        (chromium.client.current_url().await.ok()?.path() == "/healthz").then_some(())
    })
    .await;

    // The virtual authenticator picks the autofill's suggestion by itself.
    chromium.open(&world.url("me")).await;
    chromium.click(".remove-passkey button").await;
    chromium.wait_for("Removed a passkey").await;
    chromium.click("#sign-out button").await;
    chromium.find("[data-problem=passkey-failed]").await;
    assert_eq!(world.count("history WHERE event LIKE '%by-passkey%'").await, 2);
    chromium.quit().await;
}

#[tokio::test]
#[ignore = "needs Chromium, chromedriver and axe-core"]
async fn no_page_has_an_accessibility_fault() {
    let (world, chromium) = (reachable_world().await, Chromium::start().await);
    let (ada, delegating) = (world.owner(), world.owner());
    delegating.serve(Reply::html("<link rel=authorization_endpoint href=https://own.test/>"));
    let visit = async |url: &str, next: &str| {
        chromium.open(url).await;
        chromium.audit(next).await;
    };
    for route in
        ["", "missing", "sealed/x", "me", "authorize", "setup?me=nowhere.test", &format!("setup?me={}", ada.me)]
    {
        visit(&world.url(route), "main").await;
    }
    chromium.find("#address").await.send_keys("ada@x.test\n").await.unwrap();
    chromium.audit("h1 + p + .snippet + .button").await;
    for (me, form) in [("nowhere.test", "#problem"), (&delegating.me, "#delegate"), (&ada.me, "#send-code")] {
        visit(&app_url(&world, &[("me", me), ("scope", "openid profile email")]), form).await;
    }
    let mail = ask_for_a_code(&chromium, &ada).await;
    chromium.audit("#enter-code").await;
    enter(&chromium, "ZZZZ-ZZZZ").await;
    chromium.audit("#problem").await;
    chromium.click("[name=remember]").await;
    enter(&chromium, &mail.code()).await;
    chromium.audit("#consent").await;
    chromium.click("[value=allow]").await;
    visit(&app_url(&world, &[]), ".remembered").await;
    visit(&app_url(&world, &[("me", &ada.me), ("scope", "create")]), ".mark").await;
    visit(&mail.link("wrong-recipient"), "#stop-all").await;

    chromium.open(&world.url("me")).await;
    chromium.click("summary").await;
    chromium.click("#make-token button").await;
    chromium.audit("#secret").await;
    visit(&world.url("me"), ".revoke").await;
    chromium.click("#end-everything button").await;
    chromium.audit("main > .button").await;
    chromium.quit().await;
}
