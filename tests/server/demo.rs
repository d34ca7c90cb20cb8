use crate::rig::{Browser, Process, eventually};

#[tokio::test]
async fn the_demo_signs_its_sample_site_in_by_address_from_any_folder() {
    let folder = tempfile::tempdir().unwrap();
    let ((_demo, url), browser) = (Process::demo(folder.path()), Browser::new(None));

    let offer = browser.open(&url).await.submit("login", &[("post", "on"), ("me", "ada@ada.test")]).await;
    let waiting = offer.submit("send-code", &[]).await;
    let inbox = waiting.attribute("#inbox", "href").unwrap();
    let code =
        eventually("a mail", async || browser.open(&inbox).await.select(".code", |code| code.inner_html()).pop()).await;
    let done = waiting.enter(&code).await.allow().await;

    done.assert_says("You are signed in as https://ada.test/");
    done.assert_says("\"name\": \"Ada Lovelace\"");
    done.assert_says("access_token");
    assert_eq!(browser.with_header("host", "rebound.test").open(&inbox).await.status, 404);
}
