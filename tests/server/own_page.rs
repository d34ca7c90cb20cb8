//! `/me`, and sites that change hands.

use serde_json::{Value, json};

use crate::rig::{Authenticator, DAY, MINUTE, Reply, World};

#[tokio::test]
async fn an_owner_sees_an_apps_grants_as_one_and_revokes_them() {
    let world = World::with(&[("RATE_LIMITS", "off")]).await;
    let (ada, app) = (world.owner(), world.app());
    let (waiting, _) = ada.await_code(&app).await;
    waiting.enter("ZZZZ-ZZZZ").await;
    let tokens = [ada.sign_in(&app, "create").await, ada.sign_in(&app, "media").await];
    let page = ada.own_page().await;
    for words in
        ["May: media create", "No use recorded", "A wrong code was refused", &format!("Allowed {}: create", app.host())]
    {
        page.assert_says(words);
    }
    assert_eq!(page.select("form.revoke", |_| ()).len(), 1);

    assert!(world.accepts(&tokens[0]["access_token"]).await);
    page.once_it_says("Last used").await;
    page.submit("form.revoke", &[]).await.assert_says("No app holds a token");
    assert!(!world.accepts(&tokens[0]["access_token"]).await && !world.accepts(&tokens[1]["access_token"]).await);
}

#[tokio::test]
async fn a_token_in_steady_use_is_not_written_at_each_check() {
    let mut world = World::new().await;
    let token = world.owner().sign_in(&world.app(), "create").await["access_token"].clone();
    for _ in 0..2 {
        for _ in 0..20 {
            assert!(world.accepts(&token).await);
        }
        // Stopping writes what has been noted.
        world.start(1).await.unwrap();
        assert_eq!(world.count("access_tokens WHERE used_at < issued_at + 60000").await, 1);
        world.skip(MINUTE);
    }
}

#[tokio::test]
async fn no_request_reaches_another_sites_data() {
    let world = World::new().await;
    let (ada, eve, app) = (world.owner(), world.owner(), world.app());
    let tokens = ada.remember(&app, "create").await;
    Authenticator::new().add(&ada.own_page().await).await;
    ada.own_page().await.submit("make-credential", &[]).await;
    let (adas, eves) = (ada.own_page().await, eve.own_page().await);
    let eves_form = eves.form("sign-out");
    let eves_token = eves_form.with(&[]).into_iter().find(|(name, _)| *name == "csrf").unwrap();
    let export = async || {
        ada.browser
            .open(&world.url("me/export"))
            .await
            .json()
            .as_object()
            .map(|all| ["grants", "browsers", "passkeys", "credentials"].map(|key| all[key].clone()))
    };
    let before = export().await;

    let own_things = ["form.revoke", "form.end-browser", "form.remove-passkey", "form.revoke-credential"];
    for which in own_things.into_iter().chain(["make-token", "make-credential", "end-everything", "erase", "sign-out"])
    {
        let form = adas.form(which);
        assert!(
            !eve.browser
                .post(form.action.as_str(), &form.with(&[eves_token, ("confirm", "on")]))
                .await
                .body
                .contains("hva_")
        );
        if own_things.contains(&which) {
            assert_eq!(eve.browser.post(eves_form.action.as_str(), &form.with(&[eves_token])).await.status, 200);
        }
    }
    assert_eq!(eve.browser.post(&world.url("passkeys"), &[eves_token, ("site", &ada.me)]).await.status, 403);
    for route in ["me", "me/export"] {
        assert_eq!(eve.browser.open(&world.url(&format!("{route}?me={}", ada.me))).await.step(), "send-code");
        assert!(!eve.browser.open(&world.url(route)).await.body.contains(app.host()));
    }
    assert_eq!(export().await, before);
    assert!(world.accepts(&tokens["access_token"]).await);
}

#[tokio::test]
async fn a_scripts_token_is_shown_once_and_a_credential_sees_one_sites_tokens() {
    let world = World::new().await;
    let (ada, others) = (world.owner(), world.owner().sign_in(&world.app(), "create").await);
    let page = ada.own_page().await;
    assert_eq!(page.submit("make-token", &[("scope", " ")]).await.status, 400);
    let token =
        Value::from(page.submit("make-token", &[("label", "<b>Backup"), ("scope", "read media")]).await.secret());
    let credential = Value::from(page.submit("make-credential", &[]).await.secret());
    let ask = async |token: &Value| {
        world
            .bearer(credential.as_str().unwrap())
            .post(&world.url("introspect"), &[("token", token.as_str().unwrap())])
            .await
    };

    let facts = ask(&token).await.json();
    assert_eq!((&facts["me"], &facts["scope"]), (&json!(ada.me), &json!("read media")));
    assert_eq!(ask(&others["access_token"]).await.json(), json!({ "active": false }));
    assert!(
        !world.accepts(&credential).await
            && !world.stores(token.as_str().unwrap()).await
            && !world.stores(credential.as_str().unwrap()).await
    );

    let page = page.reload().await;
    page.assert_says("<b>Backup");
    page.submit("form.revoke-credential", &[]).await;
    assert_eq!(ask(&token).await.status, 401);

    ada.serve(Reply::html(ada.link()));
    assert_eq!(page.submit("make-token", &[]).await.problem(), "server-not-named");
}

#[tokio::test]
async fn during_an_outage_an_owner_can_end_things_and_make_nothing() {
    let world = World::new().await;
    let ada = world.owner();
    let (tokens, page) = (ada.sign_in(&world.app(), "create").await, ada.own_page().await);
    ada.serve(Reply::html("").status(503));
    assert_eq!(page.submit("make-token", &[]).await.problem(), "site-status");
    page.submit("form.revoke", &[]).await;
    assert!(!world.accepts(&tokens["access_token"]).await);
}

#[tokio::test]
async fn ending_everything_ends_what_is_under_way_and_erasing_leaves_no_trace() {
    let world = World::with(&[("RATE_LIMITS", "off")]).await;
    let (ada, app) = (world.owner(), world.app());
    let (code, consent) = (ada.code(&app, &[]).await, ada.consent(&app, &[]).await);
    let tokens = ada.remember(&app, "create").await;
    let remembered = ada.begin(&app, &[]).await;
    ada.own_page().await.submit("end-everything", &[]).await;

    assert!(!world.accepts(&tokens["access_token"]).await);
    assert_eq!(
        (
            app.redeem(&code, &[]).await.status,
            consent.allow().await.told("code"),
            remembered.allow().await.told("code")
        ),
        (400, None, None)
    );
    let page = ada.own_page().await;
    assert_eq!(ada.browser.open(&world.url("me/export")).await.json()["history"][1]["event"], "everything-ended");
    assert_eq!(page.submit("erase", &[]).await.status, 400);
    page.submit("erase", &[("confirm", "on")]).await;
    assert!(!world.stores(&ada.host).await && !world.stores(&ada.address).await);
}

#[tokio::test]
async fn history_is_kept_for_ninety_days() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    ada.sign_in(&app, "").await;
    world.skip(89 * DAY);
    assert!(ada.own_page().await.text().contains(app.host()));
    world.skip(DAY);
    assert!(!ada.own_page().await.text().contains(app.host()));
}

#[tokio::test]
async fn a_new_owner_shuts_the_earlier_one_out_and_can_end_their_grants() {
    let world = World::new().await;
    let (seller, app) = (world.owner(), world.app());
    let earlier = seller.remember(&app, "create").await;
    seller.own_page().await.submit("make-credential", &[]).await;
    let waiting_consent = seller.consent(&app, &[("prompt", "login")]).await;
    let buyer = world.owner_at(&seller.host, "buyer@x.test");
    let own = buyer.sign_in(&world.app(), "create").await;
    assert_eq!((world.count("sessions").await, waiting_consent.allow().await.told("code")), (0, None));

    let page = buyer.own_page().await;
    assert_eq!(page.select(".mark.warning", |_| ()).len(), 2);
    assert!(
        !page.text().contains("Made the credential")
            && !buyer.browser.open(&world.url("me/export")).await.body.contains(&seller.address)
    );
    assert!(!page.submit("end-earlier", &[]).await.body.contains("id=\"end-earlier\""));
    assert!(!world.accepts(&earlier["access_token"]).await && world.accepts(&own["access_token"]).await);
}

#[tokio::test]
async fn a_refresh_rereads_the_page_once_a_day_and_only_a_definite_answer_ends_the_grant() {
    let world = World::new().await;
    for names_server in [true, false] {
        let (ada, app) = (world.owner(), world.app());
        let mut tokens = ada.sign_in(&app, "create").await;
        for outage in
            [Reply::html("").status(500), Reply::html("").status(404), Reply::html("<title>Just a moment</title>")]
        {
            ada.serve(outage);
            world.skip(DAY);
            for _ in 0..2 {
                tokens = app.refresh(&tokens, &[]).await.json();
            }
        }
        assert_eq!(world.internet.requests_to(&ada.host).len(), 4);

        ada.serve(Reply::html(if names_server { world.links() } else { ada.link() }));
        world.skip(DAY);
        assert_eq!(app.refresh(&tokens, &[]).await.refusal(), "400 invalid_grant");
        assert!(!world.accepts(&tokens["access_token"]).await);
    }
}

#[tokio::test]
async fn a_session_alone_can_end_tokens_but_not_export_while_its_page_is_down_or_names_another_server() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let moved = format!("{}<link rel=authorization_endpoint href=https://other.test/auth>", ada.link());
    for (reply, problem) in [(Reply::html("").status(503), "site-status"), (Reply::html(moved), "other-server")] {
        ada.publish(&ada.link());
        let tokens =
            app.redeem_from(&ada.consent(&app, &[("scope", "create"), ("prompt", "login")]).await.allow().await).await;
        ada.own_page().await;
        ada.serve(reply);
        assert_eq!(ada.browser.open(&world.url("me/export")).await.problem(), problem);
        ada.own_page().await.submit("form.revoke", &[]).await;
        assert!(!world.accepts(&tokens["access_token"]).await);
    }
}
