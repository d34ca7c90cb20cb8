//! What only a real browser can show: that no policy or cookie rule blocks a step.

use crate::rig::{Chromium, Process, eventually};

#[tokio::test]
#[ignore = "needs Chromium and chromedriver"]
async fn a_newcomer_signs_in_to_the_demo() {
    let folder = tempfile::tempdir().unwrap();
    let ((_demo, url), chromium) = (Process::demo(folder.path()), Chromium::start().await);
    chromium.open(&url).await;
    chromium.click("#login button").await;
    chromium.click("#send-code button").await;
    let inbox = chromium.find("#inbox").await.attr("href").await.unwrap().unwrap();

    eventually("the mail is in the inbox", async || {
        chromium.open(&inbox).await;
        chromium.client.source().await.unwrap().contains("Your code is").then_some(())
    })
    .await;
    chromium.click("article a").await;
    chromium.click("#enter-code button").await;
    chromium.click("#consent [value=allow]").await;

    assert_eq!(chromium.find("h1 #me").await.text().await.unwrap(), "https://ada.test/");
    chromium.quit().await;
}
