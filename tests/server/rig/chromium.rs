//! Headless Chromium, driven through `chromedriver` from the PATH.

use std::os::unix::fs::MetadataExt;
use std::process::{Command, Stdio};

use fantoccini::elements::Element;
use fantoccini::{Client, ClientBuilder, Locator};
use hyper_util::client::legacy::connect::HttpConnector;
use serde_json::{Value, json};

use super::{Browser, Process, eventually, free_port};

pub struct Chromium {
    pub client: Client,
    port: u16,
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
        Self { client: builder.connect(&format!("http://127.0.0.1:{port}")).await.unwrap(), port, _driver: driver }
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

    pub async fn wait_for(&self, words: &str) {
        eventually(words, async || self.client.source().await.ok()?.contains(words).then_some(())).await;
    }

    /// A WebDriver command that the client has no method for.
    pub async fn command(&self, route: &str, body: Value) {
        let url = format!(
            "http://localhost:{}/session/{}/{route}",
            self.port,
            self.client.session_id().await.unwrap().unwrap()
        );
        let answer = Browser::new(None).send(reqwest::Method::POST, &url, body.to_string()).await;
        assert_eq!(answer.status, 200, "{}", answer.body);
    }

    /// Once the page has `selector`, runs axe-core on it: light and wide, then dark and as narrow as WCAG asks.
    pub async fn audit(&self, selector: &str) {
        self.find(selector).await;
        let axe = std::fs::read_to_string(std::env::var("AXE_CORE").expect("set AXE_CORE to the path of axe.min.js"))
            .unwrap();
        self.client.execute(&axe, Vec::new()).await.unwrap();
        for (scheme, width) in [("light", 1_100), ("dark", 320)] {
            let media = json!({ "features": [{ "name": "prefers-color-scheme", "value": scheme }] });
            let screen = json!({ "width": width, "height": 700, "deviceScaleFactor": 1, "mobile": false });
            for (name, params) in
                [("Emulation.setEmulatedMedia", media), ("Emulation.setDeviceMetricsOverride", screen)]
            {
                self.command("goog/cdp/execute", json!({ "cmd": name, "params": params })).await;
            }
            let script = "axe.run({ rules: { 'target-size': { enabled: true } } }).then(({ violations, passes }) => \
                          arguments[0]([
                violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`), passes.length > 0, \
                          document.body.scrollWidth <= innerWidth]))";
            let url = self.client.current_url().await.unwrap();
            assert_eq!(
                self.client.execute_async(script, Vec::new()).await.unwrap(),
                json!([[], true, true]),
                "{url}, {scheme}"
            );
        }
    }

    pub async fn quit(self) {
        self.client.close().await.unwrap();
    }
}
