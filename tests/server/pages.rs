//! What holds for every page.

use crate::rig::World;

#[tokio::test]
async fn every_page_is_guarded_loads_nothing_from_outside_and_keeps_text_as_text() {
    let world = World::new().await;
    let (ada, app, markup) = (world.owner(), world.app(), "\"'><img/src=x/id=injected>");
    let offer = ada.begin(&app, &[("state", markup), ("scope", "<b/id=injected>")]).await;
    let (waiting, mail) = ada.ask(&offer, "send-code").await;
    ada.publish(&format!("<a rel=me href=\"mailto:{}\">", markup.replace('"', "&quot;")));
    let pages = [
        world.get("").await,
        world.get("no/such/page").await,
        world.get("setup").await.submit("identify", &[("me", &ada.me)]).await,
        ada.begin(&app, &[("me", markup), ("state", markup)]).await,
        ada.begin(&app, &[("client_id", markup)]).await,
        ada.browser.open(&mail.link("wrong-recipient")).await,
        waiting.enter(markup).await,
        waiting.enter(&mail.code()).await,
        offer,
    ];
    for page in pages {
        let policy = page.header("content-security-policy");
        assert!(
            policy.contains("default-src 'none'")
                && policy.contains("frame-ancestors 'none'")
                && !policy.contains("unsafe")
        );
        assert_eq!(policy.contains("form-action 'self'"), page.step() != "consent");
        assert_eq!([page.header("cache-control"), page.header("x-content-type-options")], ["no-store", "nosniff"]);
        assert_eq!(
            (page.select("[id*=injected]", |_| ()).len(), page.select("h1", |_| ()).len()),
            (0, 1),
            "{}",
            page.url
        );
        for asset in page
            .select("[src], link", |asset| page.url.join(asset.attr("src").or(asset.attr("href")).unwrap()).unwrap())
        {
            assert_eq!((asset.host_str(), page.browser.open(asset.as_str()).await.status), (Some("auth.test"), 200));
        }
    }
}

#[tokio::test]
async fn the_cookie_is_locked_down_and_the_code_field_takes_autofill() {
    let world = World::new().await;
    let (page, _) = world.owner().await_code(&world.app()).await;
    for part in ["__Host-", "HttpOnly", "Secure", "SameSite=Lax"] {
        assert!(page.header("set-cookie").contains(part), "{part}");
    }
    assert_eq!(page.attribute("[name=code]", "autocomplete").unwrap(), "one-time-code");
}

#[tokio::test]
async fn the_lines_on_the_front_page_make_a_working_homepage() {
    let world = World::new().await;
    let ada = world.owner();
    let lines: String = world.get("").await.snippets().remove(0);
    ada.serve(crate::rig::Reply::html(lines.replace("you@example.com", &ada.address)));
    assert!(world.accepts(&ada.sign_in(&world.app(), "create").await["access_token"]).await);
}

#[tokio::test]
async fn odd_paths_and_queries_get_a_problem_and_no_500() {
    let world = World::new().await;
    for route in [
        "signin/%00",
        "signin/%ff",
        "authorize?%ff=%00&client_id=%",
        "setup?me=%00%ff",
        "wrong-recipient/%00",
        "static/..%2f",
    ] {
        let page = world.get(route).await;
        assert!((400..500).contains(&page.status) && !page.problem().is_empty(), "{route}: {}", page.status);
    }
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
