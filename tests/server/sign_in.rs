//! From an app's request to its answer.

use serde_json::json;

use crate::rig::{MINUTE, Reply, World};

#[tokio::test]
async fn an_owner_signs_in_to_an_app() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.publish(&format!("{}<a class=h-card href=/><img src=me.jpg alt='Ada L'></a>", ada.link()));

    let asked = ada.browser.open(&app.url(&[("scope", "profile email create")])).await;
    let offer = asked.submit("identify", &[("me", &format!(" HTTP://{} ", ada.host.to_uppercase()))]).await;
    offer.assert_says(&ada.address.replace("ada@", "a***@"));
    let answer = ada.prove(&offer).await.allow().await;
    assert!(answer.location().unwrap().as_str().starts_with(&format!("{}?", app.redirect_uri)));
    assert_eq!([answer.told("state"), answer.told("iss")], [Some("s1".into()), Some(world.issuer.clone())]);

    let tokens = app.redeem_from(&answer).await;
    let profile = json!({ "name": "Ada L", "url": ada.me, "photo": format!("{}me.jpg", ada.me), "email": ada.address });
    assert_eq!(
        (&tokens["me"], &tokens["scope"], &tokens["profile"]),
        (&json!(ada.me), &json!("profile email create"), &profile)
    );
    assert_eq!(
        world.bearer(tokens["access_token"].as_str().unwrap()).open(&world.url("userinfo")).await.json(),
        profile
    );
    assert_eq!(world.internet.requests_to(&ada.host).len(), 1);
}

#[tokio::test]
async fn without_a_scope_or_at_the_authorization_endpoint_no_token_is_issued() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    assert_eq!(ada.sign_in(&app, "").await, json!({ "me": ada.me }));

    let code = ada.code(&app, &[("scope", "create")]).await;
    assert_eq!(
        world.post("authorize", &app.redemption(&code, &[])).await.json(),
        json!({ "me": ada.me, "scope": "create" })
    );
    assert_eq!(app.redeem(&code, &[]).await.refusal(), "400 invalid_grant");
}

#[tokio::test]
async fn the_owner_can_untick_a_scope_and_nobody_can_add_one() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let consent = ada.consent(&app, &[("scope", "profile email create delete x-garden")]).await;
    consent.assert_says("Publish new posts on your site");
    consent.assert_says("x-garden");

    let ticked = [("decision", "allow"), ("scope", "email"), ("scope", "create"), ("scope", "media")];
    let tokens = app.redeem_from(&consent.submit("consent", &ticked).await).await;
    assert_eq!((&tokens["scope"], tokens.get("profile")), (&json!("create"), None));
}

#[tokio::test]
async fn denying_or_cancelling_tells_the_app() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let cancel = ada.begin(&app, &[]).await.attribute("footer a:last-child", "href").unwrap();
    let consent = ada.consent(&app, &[]).await;
    assert_eq!(consent.submit("consent", &[]).await.step(), "consent");

    let denied = consent.submit("consent", &[("decision", "deny")]).await;
    assert_eq!(
        [denied.told("error"), denied.told("state"), denied.told("code")],
        [Some("access_denied".into()), Some("s1".into()), None]
    );
    assert_eq!(denied.location(), ada.browser.open(denied.url.join(&cancel).unwrap().as_str()).await.location());
    assert_eq!(consent.allow().await.problem(), "expired");
}

#[tokio::test]
async fn a_page_that_names_no_server_gets_sign_in_alone() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.serve(Reply::html(format!("{}<a rel=authorization_endpoint href='{}'>", ada.link(), world.url("authorize"))));

    let answer = ada.sign_in(&app, "profile email").await;
    assert_eq!((&answer["profile"]["email"], answer.get("access_token")), (&json!(ada.address), None));
    let refused = ada.begin(&app, &[("scope", "create")]).await;
    assert_eq!(refused.problem(), "server-not-named");
    refused.assert_says(&format!("<link rel=\"token_endpoint\" href=\"{}token\">", world.issuer));
}

#[tokio::test]
async fn a_page_that_names_another_server_gets_no_token_from_us() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    for other in ["https://other.test/", "https://auth.test.evil.test/authorize", "https://auth.test/other/authorize"] {
        ada.serve(
            Reply::html(ada.link() + &world.links()).header("Link", &format!("<{other}>; rel=indieauth-metadata")),
        );
        assert_eq!(ada.begin(&app, &[("scope", "create")]).await.problem(), "other-server", "{other}");
    }
}

#[tokio::test]
async fn the_owner_mends_the_page_and_goes_on_without_the_app() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.publish("<p>Hello");
    let problem = ada.begin(&app, &[("scope", "create")]).await;
    problem.assert_says("<link rel=\"me\" href=\"mailto:");

    ada.publish(&ada.link());
    let answer = ada.prove(&problem.submit("identify", &[]).await).await.allow().await;
    assert_eq!(app.redeem_from(&answer).await["scope"], "create");
}

#[tokio::test]
async fn a_page_left_open_does_not_outlive_a_change_of_address() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let (offer, (waiting, _)) = (ada.begin(&app, &[]).await, ada.await_code(&app).await);
    world.skip(5 * MINUTE);
    ada.ask(&offer, "send-code").await;

    ada.publish("<link rel=me href=mailto:buyer@x.test>");
    for changed in [offer.submit("send-code", &[]).await, waiting.submit("resend", &[]).await] {
        assert_eq!(changed.step(), "send-code");
        changed.assert_says("b***@x.test");
    }
    assert_eq!(world.count("outbox").await, 2);
}

#[tokio::test]
async fn every_route_lives_under_the_public_path() {
    let world = World::with(&[("PUBLIC_URL", "https://auth.test/id/")]).await;
    let (ada, app) = (world.owner(), world.app());
    assert!(world.accepts(&ada.sign_in(&app, "create").await["access_token"]).await);
    assert!(ada.begin(&app, &[]).await.header("set-cookie").contains("Path=/id/"));
    for url in ["id/.well-known/oauth-authorization-server", ".well-known/oauth-authorization-server/id"] {
        assert_eq!(ada.browser.open(&format!("https://auth.test/{url}")).await.json()["issuer"], world.issuer);
    }
    assert_eq!(ada.browser.open("https://auth.test/id").await.status, 200);
    assert_eq!(ada.browser.open("https://auth.test/token").await.status, 404);
}
