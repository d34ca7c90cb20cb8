//! Apps as they really are: their pages, their redirects and their older dialects.

use reqwest::Method;
use serde_json::json;

use crate::rig::{Reply, World};

const NO_PKCE: [(&str, &str); 2] = [("code_challenge", ""), ("code_challenge_method", "")];

#[tokio::test]
async fn nothing_goes_back_to_an_app_that_has_not_been_checked() {
    let world = World::new().await;
    let app = world.app();
    world.internet.serve(
        &app.client_id,
        Reply::json(json!({ "client_id": app.client_id, "redirect_uris": ["javascript:x", "data:,x"] })),
    );
    let changes = [
        ("client_id", ""),
        ("client_id", "app.test"),
        ("client_id", &format!("{}a/../", app.client_id)),
        ("redirect_uri", ""),
        ("redirect_uri", "https://evil.test/"),
        ("redirect_uri", &app.redirect_uri.replace("https", "http")),
        ("redirect_uri", &app.redirect_uri.replace(".test", ".test:8443")),
        ("redirect_uri", &format!("{}#x", app.redirect_uri)),
        ("redirect_uri", "javascript:x"),
        ("redirect_uri", "data:,x"),
    ];
    let urls = changes.map(|change| app.url(&[change, ("response_type", "token")]));
    for url in urls.into_iter().chain([app.url(&[]) + "&redirect_uri=https://evil.test/"]) {
        let page = world.browser().open(&url).await;
        assert_eq!((page.status, page.problem().as_str(), page.location()), (400, "invalid-request", None), "{url}");
    }
}

#[tokio::test]
async fn other_errors_go_back_with_state_and_issuer() {
    let world = World::with(&[("PKCE", "required")]).await;
    for (changes, error) in [
        (&[("response_type", "token")][..], "unsupported_response_type"),
        (&[("code_challenge_method", "plain")], "invalid_request"),
        (&[("code_challenge_method", "")], "invalid_request"),
        (&[("code_challenge", "short")], "invalid_request"),
        (&NO_PKCE, "invalid_request"),
        (&[("scope", "crëate")], "invalid_scope"),
    ] {
        let page = world.browser().open(&world.app().url(changes)).await;
        assert_eq!(
            ["error", "state", "iss"].map(|name| page.told(name).unwrap()),
            [error, "s1", &world.issuer],
            "{changes:?}"
        );
    }
}

#[tokio::test]
async fn a_redirect_elsewhere_must_be_published_exactly() {
    let world = World::new().await;
    let (ada, mut app) = (world.owner(), world.app());
    app.redirect_uri = "org.quill.pen://auth".into();
    let (id, uri) = (&app.client_id, &app.redirect_uri);
    for (page, is_published) in [
        (Reply::html("").status(503), false),
        (Reply::json(json!({ "client_id": "https://other.test/", "redirect_uris": [uri] })), false),
        (Reply::json(json!({ "client_id": id, "redirect_uris": [format!("{uri}/")] })), false),
        (
            Reply::html(format!(
                "<a rel=redirect_uri href={uri}></a><p class=h-cite><link rel=redirect_uri href={uri}>"
            )),
            false,
        ),
        (Reply::json(json!({ "client_id": id.trim_end_matches('/'), "redirect_uris": [7, uri] })), true),
    ] {
        world.internet.serve(id, page);
        assert_eq!(ada.begin(&app, &[]).await.problem(), if is_published { "" } else { "invalid-request" });
    }
    let consent = ada.consent(&app, &[]).await;
    consent.assert_says("Your answer goes to org.quill.pen://");
    assert_eq!(app.redeem_from(&consent.allow().await).await["me"], ada.me);
    assert_eq!(world.internet.requests_to(app.host()).len(), 5, "a page that passed is cached");
}

#[tokio::test]
async fn a_redirect_may_be_published_in_a_link_a_header_or_a_static_file() {
    let world = World::new().await;
    for way in 0..3 {
        let mut app = world.app();
        let metadata = json!({ "client_id": app.client_id, "redirect_uris": ["http://127.0.0.1/cb"] });
        let pages = [
            Reply::html("<link rel=redirect_uri href=http://127.0.0.1:1/cb>"),
            Reply::html("").header("Link", "<http://127.0.0.1/cb>; rel=\"redirect_uri\""),
            Reply::typed("text/plain", format!("\u{feff}{metadata}")),
        ];
        world.internet.serve(&app.client_id, pages[way].clone());
        app.redirect_uri = "http://127.0.0.1:50123/cb".into();
        assert_eq!(world.browser().open(&app.url(&[])).await.step(), "identify", "{way}");
    }
}

#[tokio::test]
async fn an_open_redirector_cannot_publish_for_its_host() {
    let world = World::new().await;
    world.internet.serve("https://trusted.test/out", Reply::redirect(302, "https://evil.test/"));
    world.internet.serve("https://evil.test/", Reply::html("<link rel=redirect_uri href=/cb>"));
    let url = world.app().url(&[("client_id", "https://trusted.test/out"), ("redirect_uri", "https://evil.test/cb")]);
    assert_eq!(world.browser().open(&url).await.problem(), "invalid-request");
}

#[tokio::test]
async fn an_app_on_loopback_is_never_fetched() {
    let world = World::new().await;
    world.internet.serve("https://localhost/", Reply::html(""));
    let (ada, mut app) = (world.owner(), world.app());
    (app.client_id, app.redirect_uri) = ("http://localhost/".into(), "http://localhost:3000/cb".into());
    assert_eq!(ada.sign_in(&app, "").await["me"], ada.me);
    assert_eq!(ada.begin(&app, &[("redirect_uri", "https://app.test/")]).await.problem(), "invalid-request");
    assert!(world.internet.requests_to("localhost").is_empty());
}

#[tokio::test]
async fn consent_shows_an_apps_claims_beside_its_host() {
    let world = World::new().await;
    let png = b"\x89PNG\r\n\x1a\n...";
    for is_json in [true, false] {
        let app = world.app();
        let metadata =
            Reply::json(json!({ "client_id": app.client_id, "client_name": "Quill <b>\u{202e}", "logo_uri": "/logo" }));
        let h_app =
            Reply::html("<p class=h-app><img class=u-logo src=logo><a class='p-name u-url' href=/>Quill &lt;b></a>");
        world.internet.serve(&app.client_id, if is_json { metadata } else { h_app });
        world.internet.serve(&format!("{}logo", app.client_id), Reply::html(png));

        let consent = world.owner().consent(&app, &[]).await;
        consent.assert_says(&format!("{} It calls itself “Quill <b>”.", app.client_id));
        let url = consent.url.join(&consent.attribute(".app img", "src").unwrap()).unwrap();
        let logo = consent.browser.open(url.as_str()).await;
        assert_eq!((logo.header("content-type"), &logo.bytes[..]), ("image/png", &png[..]));
        assert!(logo.header("content-security-policy").contains("sandbox"));
        assert_ne!(world.browser().open(url.as_str()).await.bytes, png);
    }
}

#[tokio::test]
async fn an_app_whose_page_stalls_still_works_on_its_own_origin() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    world.internet.serve(&app.client_id, Reply::stalling());
    assert_eq!(ada.sign_in(&app, "").await["me"], ada.me);
}

#[tokio::test]
async fn an_old_app_needs_no_pkce_state_or_types() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    for response_type in ["", "id"] {
        let old = [
            NO_PKCE[0],
            NO_PKCE[1],
            ("state", ""),
            ("response_type", response_type),
            ("me", &ada.me),
            ("scope", "create,update+media"),
        ];
        let answer =
            ada.prove(&ada.browser.open(&app.url(&old).replace("/authorize", "/auth")).await).await.allow().await;
        let code = answer.told("code").unwrap();
        assert_eq!(answer.told("state"), None);
        assert_eq!(app.redeem(&code, &[]).await.refusal(), "400 invalid_grant", "a verifier without a challenge");

        let form = app.redemption(&code, &[("grant_type", ""), ("code_verifier", ""), ("me", "ignored")]);
        assert_eq!(world.post("auth", &form).await.json(), json!({ "me": ada.me, "scope": "create update media" }));
    }
}

#[tokio::test]
async fn a_token_request_may_be_json_or_multipart_and_its_answer_a_form() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    for content_type in ["application/json", "multipart/form-data; boundary=x"] {
        let code = ada.code(&app, &[("scope", "profile")]).await;
        let fields = app.redemption(&code, &[]).into_iter();
        let body = match content_type {
            "application/json" => json!(fields.collect::<std::collections::BTreeMap<_, _>>()).to_string(),
            _ => {
                fields
                    .map(|(name, value)| {
                        format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{value}\r\n")
                    })
                    .collect::<String>()
                    + "--x--\r\n"
            }
        };
        let old = world.browser().with_header("content-type", content_type);
        assert_eq!(
            old.send(Method::POST, &world.url("token"), &body[..body.len() / 2]).await.refusal(),
            "400 invalid_request"
        );
        let answer = old
            .with_header("accept", "application/x-www-form-urlencoded")
            .send(Method::POST, &world.url("token"), body)
            .await;
        let fields: std::collections::HashMap<_, _> = url::form_urlencoded::parse(&answer.bytes).collect();
        assert_eq!([&fields["me"], &fields["profile[url]"], &fields["token_type"]], [&ada.me, &ada.me, "Bearer"]);
    }
}

#[tokio::test]
async fn the_old_token_check_and_revocation_work() {
    let world = World::new().await;
    let ada = world.owner();
    let tokens = ada.sign_in(&world.app(), "create").await;
    let token = tokens["access_token"].as_str().unwrap();
    assert_eq!(world.bearer(token).open(&world.url("token")).await.json()["me"], ada.me);
    assert_eq!(world.post("token", &[("action", "revoke"), ("token", token)]).await.status, 200);
    assert_eq!(world.bearer(token).open(&world.url("token")).await.status, 401);
}

#[tokio::test]
async fn state_and_the_apps_own_query_come_back_whole() {
    let world = World::new().await;
    let mut app = world.app();
    app.redirect_uri += "?next=%2Fa%3Fb";
    let state = "a+b/c=& é%20\"'\r\n\0";
    let answer = world.owner().consent(&app, &[("state", state)]).await.allow().await;
    assert_eq!([answer.told("state").unwrap(), answer.told("next").unwrap()], [state, "/a?b"]);
}

#[tokio::test]
async fn scripts_on_any_origin_may_call_the_json_endpoints_and_read_no_page() {
    let world = World::new().await;
    for route in ["token", "authorize", "introspect", "revoke", "userinfo", "normalize"] {
        let preflight = world.browser().send(Method::OPTIONS, &world.url(route), "").await;
        assert!(preflight.header("access-control-allow-headers").contains("Authorization"), "{route}");
    }
    assert_eq!(world.post("token", &[]).await.header("access-control-allow-origin"), "*");
    assert_eq!(world.begin("").await.header("access-control-allow-origin"), "");
}
