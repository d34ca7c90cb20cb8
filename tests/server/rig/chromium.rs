//! Headless Chromium, driven through `chromedriver` from the PATH.

use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use fantoccini::elements::Element;
use fantoccini::{Client, ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;
use serde_json::json;

use super::{Process, eventually, free_port};

pub struct Chromium {
    pub client: Client,
    _driver: Process,
}

impl Chromium {
    pub async fn start() -> Self {
        let port = free_port();
        let driver = Command::new("chromedriver").arg(format!("--port={port}")).stdout(Stdio::null()).spawn();
        let driver = Process(driver.expect("install Chromium and chromedriver"));
        let mut arguments = vec![
            "--headless",
            "--disable-gpu",
            "--disable-background-networking",
            "--disable-component-update",
            "--host-resolver-rules=MAP localhost 127.0.0.1, MAP * ~NOTFOUND",
        ];
        // Chromium has no sandbox for root.
        if tempfile::tempfile().unwrap().metadata().unwrap().uid() == 0 {
            arguments.push("--no-sandbox");
        }
        let mut builder = ClientBuilder::new(HttpConnector::new());
        builder.capabilities([("goog:chromeOptions".to_owned(), json!({ "args": arguments }))].into_iter().collect());
        eventually("chromedriver listens", async || tokio::net::TcpStream::connect(("127.0.0.1", port)).await.ok())
            .await;
        Self { client: builder.connect(&format!("http://127.0.0.1:{port}")).await.unwrap(), _driver: driver }
    }

    pub async fn open(&self, url: &str) {
        self.client.goto(url).await.unwrap();
    }

    pub async fn find(&self, selector: &str) -> Element {
        match self.client.wait().for_element(Locator::Css(selector)).await {
            Ok(element) => element,
            Err(_) => panic!("no {selector} in {}", self.client.source().await.unwrap()),
        }
    }

    pub async fn click(&self, selector: &str) {
        self.find(selector).await.click().await.unwrap();
    }

    pub async fn quit(self) {
        self.client.close().await.unwrap();
    }
}
