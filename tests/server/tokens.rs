//! Redemption, refresh, introspection and revocation.

use futures_util::future::join_all;
use serde_json::json;

use crate::rig::{DAY, MINUTE, World};

#[tokio::test]
async fn the_metadata_is_built_from_the_public_url_alone() {
    let world = World::new().await;
    let forged = world.browser().with_header("host", "evil.test").with_header("x-forwarded-host", "evil.test");
    let metadata = forged.open(&world.url(".well-known/oauth-authorization-server")).await.json();
    assert_eq!(
        (&metadata["issuer"], &metadata["token_endpoint"]),
        (&json!("https://auth.test/"), &json!("https://auth.test/token"))
    );
    assert_eq!(metadata["code_challenge_methods_supported"], json!(["S256"]));
}

#[tokio::test]
async fn a_code_is_bound_to_its_request() {
    let world = World::new().await;
    let app = world.app();
    let code = world.owner().code(&app, &[]).await;
    for (change, refusal) in [
        (("code_verifier", &*"v".repeat(43)), "400 invalid_grant"),
        (("code_verifier", ""), "400 invalid_grant"),
        (("client_id", "https://other.test/"), "400 invalid_grant"),
        (("redirect_uri", &format!("{}?x", app.redirect_uri)), "400 invalid_grant"),
        (("code", "\0"), "400 invalid_grant"),
        (("redirect_uri", ""), "400 invalid_request"),
        (("grant_type", "password"), "400 unsupported_grant_type"),
        (("padding", &"x".repeat(65 * 1024)), "413 invalid_request"),
    ] {
        assert_eq!(app.redeem(&code, &[change]).await.refusal(), refusal, "{}", change.0);
    }
    let twice = [app.redemption(&code, &[]), vec![("code", "other")]].concat();
    assert_eq!(world.post("token", &twice).await.refusal(), "400 invalid_request");

    let answer = app.redeem(&code, &[]).await;
    assert_eq!((answer.status, answer.header("cache-control")), (200, "no-store"));
}

#[tokio::test]
async fn a_replayed_code_ends_its_grant() {
    let world = World::new().await;
    let app = world.app();
    let code = world.owner().code(&app, &[("scope", "create")]).await;
    let tokens = app.redeem(&code, &[]).await.json();
    world.skip(DAY);
    assert!(world.accepts(&tokens["access_token"]).await);

    assert_eq!(app.redeem(&code, &[]).await.refusal(), "400 invalid_grant");

    assert!(!world.accepts(&tokens["access_token"]).await);
    assert_eq!(app.refresh(&tokens, &[]).await.refusal(), "400 invalid_grant");
}

#[tokio::test]
async fn of_racing_uses_one_wins() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let (code, tokens) = (ada.code(&app, &[("scope", "create")]).await, ada.sign_in(&app, "create").await);
    let redemptions = join_all((0..12).map(async |_| app.redeem(&code, &[]).await.status)).await;
    let refreshes = join_all((0..12).map(async |_| app.refresh(&tokens, &[]).await.status)).await;
    for mut statuses in [redemptions, refreshes] {
        statuses.sort_unstable();
        assert_eq!(statuses, [vec![200], vec![400; 11]].concat());
    }
}

#[tokio::test]
async fn a_refresh_rotates_and_a_replay_ends_the_grant() {
    let world = World::new().await;
    let app = world.app();
    let first = world.owner().sign_in(&app, "create update").await;
    assert_eq!(app.refresh(&first, &[("scope", "create delete")]).await.refusal(), "400 invalid_scope");
    assert_eq!(app.refresh(&first, &[("client_id", "https://other.test/")]).await.refusal(), "400 invalid_grant");

    let second = app.refresh(&first, &[("scope", "update")]).await.json();
    assert_eq!(world.introspect(&second["access_token"]).await["scope"], "update");
    let third = app.refresh(&second, &[]).await.json();
    assert_eq!(third["scope"], "create update");

    assert_eq!(app.refresh(&first, &[]).await.refusal(), "400 invalid_grant");
    assert!(!world.accepts(&third["access_token"]).await);
    assert_eq!(app.refresh(&third, &[]).await.refusal(), "400 invalid_grant");
}

#[tokio::test]
async fn everything_expires_and_a_refresh_renews_both_tokens() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let (code, mut tokens) = (ada.code(&app, &[]).await, ada.sign_in(&app, "create").await);
    world.skip(MINUTE);
    assert_eq!(app.redeem(&code, &[]).await.refusal(), "400 invalid_grant");
    for _ in 0..2 {
        world.skip(179 * DAY);
        assert!(!world.accepts(&tokens["access_token"]).await);
        tokens = app.refresh(&tokens, &[]).await.json();
        assert!(world.accepts(&tokens["access_token"]).await);
    }
    world.skip(180 * DAY);
    assert_eq!(app.refresh(&tokens, &[]).await.refusal(), "400 invalid_grant");
}

#[tokio::test]
async fn a_token_holder_may_introspect_only_its_own_sites_tokens() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let (first, second, others) =
        (ada.sign_in(&app, "create").await, ada.sign_in(&app, "read").await, world.owner().sign_in(&app, "read").await);
    let form = [("token", first["access_token"].as_str().unwrap())];
    let ask = async |bearer: &serde_json::Value| {
        world.bearer(bearer.as_str().unwrap()).post(&world.url("introspect"), &form).await
    };

    let facts = ask(&second["access_token"]).await.json();
    assert_eq!(
        (&facts["me"], &facts["client_id"], &facts["scope"]),
        (&json!(ada.me), &json!(app.client_id), &json!("create"))
    );
    assert_eq!(facts["exp"].as_i64().unwrap() - facts["iat"].as_i64().unwrap(), 30 * 86_400);
    assert_eq!(ask(&others["access_token"]).await.json(), json!({ "active": false }));
    assert_eq!(ask(&second["refresh_token"]).await.header("www-authenticate"), "Bearer error=\"invalid_token\"");
    assert_eq!(world.post("introspect", &form).await.status, 401);
    assert!(!world.accepts(&first["refresh_token"]).await);
}

#[tokio::test]
async fn revoking_a_refresh_token_ends_the_grant_and_an_access_token_itself() {
    let world = World::new().await;
    let app = world.app();
    let first = world.owner().sign_in(&app, "create").await;
    let revoke =
        async |token: &serde_json::Value| world.post("revoke", &[("token", token.as_str().unwrap())]).await.status;
    assert_eq!(
        [revoke(&first["access_token"]).await, revoke(&json!("unknown")).await, revoke(&json!("")).await],
        [200, 200, 400]
    );
    assert!(!world.accepts(&first["access_token"]).await);

    let second = app.refresh(&first, &[]).await.json();
    assert_eq!(revoke(&second["refresh_token"]).await, 200);
    assert!(!world.accepts(&second["access_token"]).await);
}

#[tokio::test]
async fn userinfo_gives_what_the_tokens_own_scopes_allow() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let userinfo = async |tokens: &serde_json::Value| {
        world.bearer(tokens["access_token"].as_str().unwrap()).open(&world.url("userinfo")).await
    };
    let narrowed = app.refresh(&ada.sign_in(&app, "profile email").await, &[("scope", "profile")]).await.json();
    assert_eq!(userinfo(&narrowed).await.json(), json!({ "url": ada.me }));
    assert_eq!(userinfo(&ada.sign_in(&app, "email create").await).await.refusal(), "403 insufficient_scope");
    assert_eq!(world.get("userinfo").await.header("www-authenticate"), "Bearer");
}
