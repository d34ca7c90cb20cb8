//! OpenID Connect, and confidential clients.

use aws_lc_rs::signature::{RSA_PKCS1_2048_8192_SHA256, RsaPublicKeyComponents};
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use serde_json::{Value, json};

use crate::rig::{App, DAY, MINUTE, Reply, World};

/// An ID token's claims, if a published key verifies it.
async fn verified(world: &World, tokens: &Value) -> Option<Value> {
    let (signed, signature) = tokens["id_token"].as_str().unwrap().rsplit_once('.').unwrap();
    let [header, claims] = <[&str; 2]>::try_from(signed.split('.').collect::<Vec<_>>())
        .unwrap()
        .map(|part| serde_json::from_slice::<Value>(&BASE64.decode(part).unwrap()).unwrap());
    let keys = world.get("jwks").await.json();
    let key =
        keys["keys"].as_array().unwrap().iter().find(|key| key["kid"] == header["kid"] && header["alg"] == "RS256")?;
    let [n, e] = ["n", "e"].map(|part| BASE64.decode(key[part].as_str().unwrap()).unwrap());
    RsaPublicKeyComponents { n, e }
        .verify(&RSA_PKCS1_2048_8192_SHA256, signed.as_bytes(), &BASE64.decode(signature).unwrap())
        .ok()
        .map(|()| claims)
}

async fn register<'w>(world: &'w World, more: &[&str]) -> (App<'w>, String) {
    let app = App { client_id: "grafana".into(), ..world.app() };
    let added = world
        .run(&[&["client", "add", "grafana", "--json", "--redirect-uri", &app.redirect_uri], more].concat())
        .await
        .json();
    (app, added["client_secret"].as_str().unwrap().into())
}

#[tokio::test]
async fn an_id_token_and_userinfo_hold_the_claims_that_the_scopes_allow() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.publish(&format!("{}<a class=h-card href=/><img src=me.jpg alt=Ada></a>", ada.link()));
    let asked = ada
        .browser
        .open(&app.url(&[
            ("login_hint", &ada.host),
            ("scope", "openid profile email offline_access"),
            ("nonce", "n 1"),
        ]))
        .await;
    let tokens = app.redeem_from(&ada.prove(&asked).await.allow().await).await;
    let claims = verified(&world, &tokens).await.unwrap();
    let userinfo = world.post("userinfo", &[("access_token", tokens["access_token"].as_str().unwrap())]).await.json();

    let shared = json!({
        "sub": ada.me,
        "name": "Ada",
        "picture": format!("{}me.jpg", ada.me),
        "website": ada.me,
        "preferred_username": ada.host,
        "email": ada.address,
        "email_verified": true,
    });
    for (name, value) in shared.as_object().unwrap() {
        assert_eq!([&claims[name], &userinfo[name]], [value; 2], "{name}");
    }
    assert_eq!(
        [&claims["iss"], &claims["aud"], &claims["nonce"]],
        [&json!(world.issuer), &json!(app.client_id), &json!("n 1")]
    );

    world.skip(MINUTE);
    let renewed = verified(&world, &app.refresh(&tokens, &[("scope", "openid")]).await.json()).await.unwrap();
    assert_eq!(
        (&renewed["auth_time"], renewed.get("nonce"), renewed.get("email"), renewed.get("name")),
        (&claims["auth_time"], None, None, None)
    );
}

#[tokio::test]
async fn a_site_that_does_not_name_us_gets_a_token_for_userinfo_alone() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.serve(Reply::html(ada.link()));
    assert_eq!(ada.begin(&app, &[("scope", "openid create")]).await.problem(), "server-not-named");
    let consent = ada.consent(&app, &[("scope", "openid email roles")]).await;
    let tokens = app.redeem_from(&consent.submit("consent", &[("decision", "allow"), ("scope", "roles")]).await).await;
    let (token, holder) =
        (tokens["access_token"].as_str().unwrap(), world.bearer(tokens["access_token"].as_str().unwrap()));

    assert_eq!((&tokens["scope"], tokens.get("refresh_token")), (&json!("openid"), None));
    assert_eq!(holder.open(&world.url("userinfo")).await.json(), json!({ "sub": ada.me }));
    assert!(!world.accepts(&tokens["access_token"]).await);
    assert_eq!(
        [
            holder.open(&world.url("token")).await.status,
            holder.post(&world.url("introspect"), &[("token", token)]).await.status
        ],
        [401; 2]
    );
}

#[tokio::test]
async fn what_is_not_supported_gets_its_own_error_and_a_silent_request_no_page() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    for (change, error) in [
        (("prompt", "none"), "login_required"),
        (("prompt", "none login"), "invalid_request"),
        (("request", "x"), "request_not_supported"),
        (("request_uri", "https://evil.test/"), "request_uri_not_supported"),
        (("response_type", ""), "invalid_request"),
        (("response_type", "code id_token"), "unsupported_response_type"),
        (("response_mode", "fragment"), "invalid_request"),
        (("max_age", "-1"), "invalid_request"),
    ] {
        assert_eq!(ada.begin(&app, &[("scope", "openid"), change]).await.told("error").unwrap(), error, "{change:?}");
    }
    ada.remember(&app, "").await;
    for (me, error) in [(&*ada.me, "consent_required"), ("", "consent_required"), ("nowhere.test", "login_required")] {
        assert_eq!(ada.begin(&app, &[("me", me), ("prompt", "none")]).await.told("error").unwrap(), error);
    }
}

#[tokio::test]
async fn a_request_may_be_posted_and_its_answer_too() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let url = url::Url::parse(&app.url(&[
        ("me", &ada.me),
        ("scope", "openid"),
        ("response_mode", "form_post"),
        ("state", "\"><x"),
    ]))
    .unwrap();
    let offer = ada.browser.send(reqwest::Method::POST, &world.url("authorize"), url.query().unwrap()).await;
    let answer = ada.prove(&offer).await.allow().await;

    let form = answer.form("form#form-post");
    assert!(
        form.is_post
            && form.action.as_str() == app.redirect_uri
            && !answer.header("content-security-policy").contains("form-action")
    );
    assert_eq!(form.with(&[])[1..], [("state", "\"><x"), ("iss", &world.issuer)]);
    assert!(verified(&world, &app.redeem(&form.fields[0].1, &[]).await.json()).await.is_some());
}

#[tokio::test]
async fn a_rotation_takes_effect_at_once_and_issued_tokens_stay_valid() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let before = ada.sign_in(&app, "openid").await;
    assert_eq!(world.run(&["keys", "rotate"]).await.status, 0);
    let after = ada.sign_in(&app, "openid").await;
    assert!(verified(&world, &before).await.is_some() && verified(&world, &after).await.is_some());
    world.skip(7 * DAY);
    assert!(verified(&world, &before).await.is_none() && verified(&world, &after).await.is_some());
}

#[tokio::test]
async fn webfinger_names_the_issuer_for_anybody() {
    let world = World::new().await;
    let answer =
        world.get(".well-known/webfinger?resource=acct:a@x.test&rel=http://openid.net/specs/connect/1.0/issuer").await;
    assert_eq!(
        (answer.header("content-type"), &answer.json()["links"][0]["href"]),
        ("application/jrd+json", &json!(world.issuer))
    );
    assert_eq!(world.get(".well-known/webfinger?resource=acct:a@x.test&rel=me").await.json()["links"], json!([]));
    assert_eq!(world.get(".well-known/webfinger").await.status, 400);
}

#[tokio::test]
async fn a_confidential_client_shows_its_secret_wherever_it_redeems_or_revokes() {
    let world = World::new().await;
    let (app, secret) = register(&world, &[]).await;
    let code = world.owner().code(&app, &[("scope", "openid create")]).await;
    for (route, change) in
        [("token", ("client_secret", "")), ("authorize", ("client_secret", "wrong")), ("token", ("client_id", ""))]
    {
        assert_eq!(world.post(route, &app.redemption(&code, &[change])).await.refusal(), "401 invalid_client");
    }
    let basic = world
        .browser()
        .with_header("authorization", &format!("Basic {}", BASE64_STANDARD.encode(format!("grafana:{secret}"))));
    let tokens = basic.post(&world.url("token"), &app.redemption(&code, &[("client_id", "")])).await.json();
    assert_eq!(verified(&world, &tokens).await.unwrap()["aud"], "grafana");

    assert_eq!(app.redeem(&code, &[("client_id", "https://evil.test/")]).await.refusal(), "400 invalid_grant");
    assert_eq!(app.refresh(&tokens, &[]).await.refusal(), "401 invalid_client");
    assert_eq!(world.post("revoke", &[("token", tokens["access_token"].as_str().unwrap())]).await.status, 401);
    assert_eq!(app.refresh(&tokens, &[("client_secret", &secret)]).await.status, 200);
    assert!(!world.stores(&secret).await);

    assert_eq!(world.run(&["client", "remove", "grafana"]).await.status, 0);
    assert!(!world.accepts(&tokens["access_token"]).await);
    assert_eq!(world.browser().open(&app.url(&[])).await.problem(), "invalid-request");
}

#[tokio::test]
async fn a_confidential_client_has_exact_redirects_and_its_own_list_of_sites() {
    let world = World::new().await;
    let (app, secret) = register(&world, &["--site", "*.team.test"]).await;
    let member = world.owner_at("ada.team.test", "ada@x.test");
    assert_eq!(member.begin(&app, &[]).await.step(), "send-code");
    assert_eq!(
        member.begin(&app, &[("redirect_uri", &format!("{}/", app.redirect_uri))]).await.problem(),
        "invalid-request"
    );
    assert_eq!(world.owner().begin(&app, &[]).await.problem(), "site-not-allowed");

    let listed = world.run(&["client", "list", "--json"]).await;
    assert_eq!(
        listed.json(),
        json!([{ "client_id": "grafana", "redirect_uris": [app.redirect_uri], "sites": ["*.team.test"] }])
    );
    assert!(!listed.output.contains(&secret));
    let add = async |id| world.run(&["client", "add", id, "--redirect-uri", "https://a.test/"]).await.status;
    assert_eq!([add("grafana").await, add("https://a.test/").await], [1, 2]);
}

#[tokio::test]
async fn the_audience_is_the_client_id_as_the_app_spelt_it() {
    let world = World::new().await;
    let app = App { client_id: "https://App.test".into(), redirect_uri: "https://app.test/back".into(), world: &world };
    let tokens = world.owner().sign_in(&app, "openid").await;
    assert_eq!(verified(&world, &tokens).await.unwrap()["aud"], "https://App.test");
}
