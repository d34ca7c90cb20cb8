//! Disowning a mail.

use reqwest::Method;

use crate::rig::{DAY, World};

#[tokio::test]
async fn a_report_cancels_what_is_under_way_and_stops_that_sites_mail() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    let (waiting, mail) = ada.await_code(&app).await;
    world.mailbox.answer(&ada.address, "451 later");
    let offer = ada.begin(&app, &[]).await;
    offer.submit("send-code", &[]).await;

    let multipart = "--x\r\nContent-Disposition: form-data; name=\"Wrong-Recipient\"\r\n\r\nOne-Click\r\n--x--\r\n";
    for (content_type, body) in [
        ("", "Wrong-Recipient=true\r\n"),
        ("text/plain", "Wrong-Recipient=One-Click"),
        ("multipart/form-data; boundary=x", multipart),
    ] {
        let reporter = world.browser().with_header("content-type", content_type);
        assert_eq!(reporter.try_send(Method::POST, &mail.report_url(), body).await.unwrap().status, 200);
    }
    assert_eq!((world.count("outbox").await, world.count("mail_blocks").await), (0, 1));
    assert_eq!(waiting.enter(&mail.code()).await.problem(), "expired");
    for page in [
        offer.submit("send-code", &[]).await,
        world.begin(&format!("{}?again", ada.me)).await,
        world.get(&format!("setup?me={}", ada.me)).await,
    ] {
        assert_eq!(page.problem(), "address-refused");
    }
    world.mailbox.answer(&ada.address, "250 ok");
    world.owner_at("other.test", &ada.address).await_code(&app).await;
}

#[tokio::test]
async fn a_scanner_or_a_forger_changes_nothing() {
    let world = World::new().await;
    let url = world.owner().await_code(&world.app()).await.1.report_url();
    let page = world.browser().open(&format!("{url}?Wrong-Recipient=true")).await;
    for form in ["wrong-recipient", "stop-all"] {
        assert_eq!(page.submit(form, &[]).await.problem(), "not-confirmed");
    }
    let forged = format!("{}AAAAAAAA", &url[..url.len() - 8]);
    assert_eq!(world.browser().post(&forged, &[("Wrong-Recipient", "true")]).await.status, 404);
    assert_eq!(world.count("mail_blocks").await, 0);
}

#[tokio::test]
async fn years_later_the_page_stops_all_mail_and_undoes_either_choice() {
    let mut world = World::new().await;
    let url = world.owner_at("a.test", "ada@x.test").await_code(&world.app()).await.1.report_url();
    world.owner_at("b.test", "ada@x.test");
    world.skip(800 * DAY);
    world.start(1).await.unwrap();

    let mut page = world.browser().open(&url).await;
    for (form, refused) in [
        ("wrong-recipient", [true, false]),
        ("stop-all", [true, true]),
        ("allow-all", [true, false]),
        ("allow-site", [false, false]),
    ] {
        let [name, value] =
            ["name", "value"].map(|attribute| page.attribute(&format!("#{form} [type=checkbox]"), attribute).unwrap());
        page = page.submit(form, &[(&name, &value)]).await;
        assert_eq!(
            [world.begin("a.test").await, world.begin("b.test").await].map(|page| page.problem() == "address-refused"),
            refused,
            "{form}"
        );
    }
}

#[tokio::test]
async fn the_operator_lists_and_lifts_blocks() {
    let world = World::new().await;
    let ada = world.owner();
    world.browser().post(&ada.await_code(&world.app()).await.1.report_url(), &[("Wrong-Recipient", "true")]).await;
    std::fs::write(world.folder.path().join("page.html"), ada.link()).unwrap();

    assert_eq!(
        world.run(&["blocks", "list", "--json"]).await.json(),
        serde_json::json!([{ "address": ada.address, "site": ada.me }])
    );
    assert_eq!(
        world.run(&["check", &ada.me, "--html", "page.html", "--json"]).await.json()["problem"],
        "address-refused"
    );
    assert_eq!(world.run(&["blocks", "lift", &ada.address, "--site", "other.test"]).await.status, 1);
    assert_eq!(world.run(&["blocks", "lift", &ada.address.to_uppercase()]).await.status, 0);
    assert_eq!(world.begin(&ada.me).await.step(), "send-code");
}
