//! Sites that name their own server.

use serde_json::json;

use crate::rig::{Owner, Page, Reply, World};

const METADATA: &str = "https://own.test/metadata";

/// A site whose server, `own.test`, vouches for it.
fn with_own_server(world: &World) -> Owner<'_> {
    let ada = world.owner();
    ada.serve(Reply::html(format!("{}<link rel=indieauth-metadata href={METADATA}>", ada.link())));
    world.internet.serve(
        METADATA,
        Reply::json(json!({ "issuer": "https://own.test/", "authorization_endpoint": "https://own.test/auth?v=2" })),
    );
    world
        .internet
        .serve("https://own.test/auth", Reply::json(json!({ "me": ada.me, "profile": { "email": "ada@own.test" } })));
    ada
}

async fn depart(ada: &Owner<'_>) -> Page {
    ada.begin(&ada.world.app(), &[]).await.submit("delegate", &[]).await
}

fn way_back(away: &Page, answer: &str) -> String {
    format!("{}?state={}&{answer}", away.told("redirect_uri").unwrap(), away.told("state").unwrap())
}

async fn there_and_back(ada: &Owner<'_>, answer: &str) -> Page {
    ada.browser.open(&way_back(&depart(ada).await, answer)).await
}

#[tokio::test]
async fn one_homevouch_delegates_to_another_and_gives_sign_in_alone() {
    let world = World::new().await;
    let mut other = world.neighbour(&[("PUBLIC_URL", "https://other.test/id/")]).await;
    other.start(1).await.unwrap();
    let (ada, app) = (other.owner(), world.app());

    let there = ada.begin(&app, &[("scope", "openid profile email")]).await.submit("delegate", &[]).await;
    let their_consent = ada.prove(&there).await;
    their_consent.assert_says("Sign-in at auth.test");
    let our_consent = their_consent.allow().await;
    assert_eq!(our_consent.url.host_str(), Some("auth.test"));

    let tokens = app.redeem_from(&our_consent.allow().await).await;
    assert_eq!(
        (&tokens["me"], &tokens["scope"], tokens.get("refresh_token")),
        (&json!(ada.me), &json!("openid profile"), None)
    );
    assert!(!world.accepts(&tokens["access_token"]).await && world.mailbox.to(&ada.address).is_empty());
    assert_eq!(ada.begin(&app, &[("scope", "create")]).await.problem(), "other-server");
    assert_eq!(world.get(&format!("me?me={}", ada.me)).await.problem(), "other-server");
}

#[tokio::test]
async fn the_way_back_works_once_in_the_browser_that_left_and_with_pkce() {
    let world = World::new().await;
    let ada = with_own_server(&world);
    let away = depart(&ada).await;
    assert_eq!(
        (away.told("v").unwrap(), away.told("me").unwrap(), away.told("scope")),
        ("2".into(), ada.me.clone(), None)
    );
    let back = way_back(&away, "code=c1&iss=https://own.test/");

    assert_eq!(world.browser().open(&back).await.problem(), "wrong-browser");
    assert_eq!([ada.browser.open(&back).await.step(), ada.browser.open(&back).await.problem()], ["consent", "expired"]);
    let posted = world.internet.requests_to("own.test").into_iter().find(|request| request.method == "POST").unwrap();
    let verifier = url::form_urlencoded::parse(&posted.body).find(|(name, _)| name == "code_verifier").unwrap().1;
    assert_eq!(away.told("code_challenge").unwrap(), crate::rig::challenge_of(&verifier));
}

#[tokio::test]
async fn whatever_is_wrong_in_the_answer_is_told() {
    let world = World::new().await;
    let ada = with_own_server(&world);
    for (answer, words) in [
        ("code=c", "has no iss"),
        ("code=c&iss=https://evil.test/", "another issuer"),
        ("error=access_denied&iss=https://own.test/", "was denied"),
    ] {
        let page = there_and_back(&ada, answer).await;
        assert_eq!((page.problem().as_str(), page.step().as_str()), ("delegation-failed", "identify"));
        page.assert_says(words);
    }
    assert!(world.internet.requests_to("own.test").iter().all(|request| request.method == "GET"));

    let stranger = world.owner();
    stranger.serve(Reply::html("<link rel=authorization_endpoint href=https://own.test/another-tenant>"));
    for (reply, words) in [
        (Reply::json(json!({ "me": ada.me })).status(400), "status 400"),
        (Reply::html("<p>Hello"), "names no site"),
        (Reply::json(json!({ "me": world.owner().me })), "does not name it"),
        (Reply::json(json!({ "me": stranger.me })), "does not name it"),
        (Reply::stalling(), "did not arrive in time"),
    ] {
        world.internet.serve("https://own.test/auth", reply);
        there_and_back(&ada, "code=c&iss=https://own.test/").await.assert_says(words);
    }
}

#[tokio::test]
async fn an_older_server_may_answer_with_a_form_and_another_site_that_names_it() {
    let world = World::new().await;
    let (ada, real) = (world.owner(), world.owner());
    for site in [&ada, &real] {
        site.serve(Reply::html("<link rel=authorization_endpoint href=https://old.test/auth>"));
    }
    world
        .internet
        .serve("https://old.test/auth", Reply::typed("application/x-www-form-urlencoded", format!("me={}", real.me)));
    there_and_back(&ada, "code=c").await.assert_says(&format!("know you as {}", real.host));
    there_and_back(&ada, "code=c&iss=https://honest.test/").await.assert_says("another issuer");
}

#[tokio::test]
async fn bad_metadata_and_a_server_that_points_back_at_us_go_nowhere() {
    let world = World::new().await;
    let ada = with_own_server(&world);
    let sent_back =
        depart(&ada).await.location().unwrap().as_str().replace("https://own.test/auth", &world.url("authorize"));
    assert_eq!(ada.browser.open(&sent_back).await.problem(), "delegation-failed");

    for (issuer, endpoint) in [
        ("https://honest.test/", "https://own.test/auth"),
        ("https://own.test/", "javascript:x"),
        ("https://own.test/", &world.url("authorize")),
    ] {
        world.internet.serve(METADATA, Reply::json(json!({ "issuer": issuer, "authorization_endpoint": endpoint })));
        assert_eq!(depart(&ada).await.problem(), "delegation-failed", "{endpoint}");
    }
}

#[tokio::test]
async fn a_dns_record_keeps_an_intruder_from_naming_their_own_server() {
    let world = World::new().await;
    let ada = with_own_server(&world);
    for (issuer, problem) in [("https://auth.test/", "dns-proof-mismatch"), ("https://own.test/", "")] {
        world
            .internet
            .publish_texts(&format!("_homevouch.{}", ada.host), Some(&[&format!("v=homevouch1; issuer={issuer}")]));
        assert_eq!(world.begin(&ada.me).await.problem(), problem);
    }
}

#[tokio::test]
async fn a_vouched_site_cannot_redirect_to_another_of_the_same_server() {
    let world = World::new().await;
    let (victim, mallory) = (with_own_server(&world), with_own_server(&world));
    let away = depart(&mallory).await;
    mallory.serve(Reply::redirect(301, &victim.me));
    let page = mallory.browser.open(&way_back(&away, "code=c&iss=https://own.test/")).await;
    assert_eq!(page.problem(), "delegation-failed");
    page.assert_says("has moved to");
}

#[tokio::test]
async fn whoever_can_only_edit_the_page_cannot_delegate_past_its_dns_record() {
    let world = World::new().await;
    let ada = with_own_server(&world);
    let bind = |issuer: &str| {
        world
            .internet
            .publish_texts(&format!("_homevouch.{}", ada.host), Some(&[&format!("v=homevouch1; issuer={issuer}")]))
    };
    let name = |metadata: &str| ada.serve(Reply::html(format!("<link rel=indieauth-metadata href='{metadata}'>")));
    let forged =
        || Reply::json(json!({ "issuer": "https://own.test/", "authorization_endpoint": "https://evil.test/auth" }));
    world.internet.serve("https://evil.test/meta", forged());
    world.internet.serve("https://own.test/upload", forged());
    world.internet.serve("https://own.test/out", Reply::redirect(302, "https://evil.test/meta"));

    bind(&world.issuer);
    name(&world.url("signin?cancel=1"));
    assert_eq!(world.begin(&ada.me).await.problem(), "dns-proof-mismatch");

    bind("https://own.test/");
    for (link, words) in [("out", "has moved to another host"), ("upload", "another host than your DNS record")] {
        name(&format!("https://own.test/{link}"));
        depart(&ada).await.assert_says(words);
    }
}
