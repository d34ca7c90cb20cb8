use crate::rig::{Browser, Page, Process, eventually};

#[tokio::test]
async fn the_demo_signs_its_sample_site_in_by_address_from_any_folder() {
    let folder = tempfile::tempdir().unwrap();
    let ((_demo, url), browser) = (Process::demo(folder.path()), Browser::new(None));

    let offer = browser.open(&url).await.submit("login", &[("post", "on"), ("me", "ada@ada.test")]).await;
    let done = prove(&offer).await.allow().await;

    done.assert_says("You are signed in as https://ada.test/");
    done.assert_says("\"name\": \"Ada Lovelace\"");
    done.assert_says("access_token");
    assert_eq!(browser.with_header("host", "rebound.test").open(&format!("{url}inbox")).await.status, 404);
}

#[tokio::test]
#[ignore = "needs Node.js"]
async fn the_example_app_signs_a_person_in() {
    let folder = tempfile::tempdir().unwrap();
    let ((_demo, url), browser, port) = (Process::demo(folder.path()), Browser::new(None), crate::rig::free_port());
    let issuer = browser.open(&url).await.attribute("section a", "href").unwrap();
    let example =
        std::process::Command::new("node").args(["examples/login-app.mjs", &issuer, &port.to_string()]).spawn();
    let _example = Process(example.expect("install Node.js"));
    eventually("the example listens", async || tokio::net::TcpStream::connect(("127.0.0.1", port)).await.ok()).await;

    let offer =
        browser.open(&format!("http://localhost:{port}/")).await.submit("identify", &[("me", "ada.test")]).await;
    assert_eq!(prove(&offer).await.allow().await.body, "Signed in as https://ada.test/");
}

/// Asks for a code, and takes it from the demo's inbox.
async fn prove(offer: &Page) -> Page {
    let waiting = offer.submit("send-code", &[]).await;
    let inbox = waiting.attribute("#inbox", "href").unwrap();
    waiting
        .enter(
            &eventually("a mail", async || {
                offer.browser.open(&inbox).await.select(".code", |code| code.inner_html()).pop()
            })
            .await,
        )
        .await
}
