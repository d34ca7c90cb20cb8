//! A person with a homepage, and an app that they sign in to.

use aws_lc_rs::digest::{SHA256, digest};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::Value;

use super::{Browser, Mail, Page, Reply, World, encode};

pub struct Owner<'w> {
    pub world: &'w World,
    pub host: String,
    pub me: String,
    pub address: String,
    pub browser: Browser,
}

pub struct App<'w> {
    pub world: &'w World,
    pub client_id: String,
    pub redirect_uri: String,
}

impl World {
    /// From a browser that has never been here.
    pub async fn ask_for_a_code(&self, me: &str) -> Page {
        self.begin(me).await.submit("send-code", &[]).await
    }

    /// As strangers can.
    pub async fn use_up_codes(&self, me: &str) {
        for _ in 0..=5 {
            if self.ask_for_a_code(me).await.status == 429 {
                return;
            }
        }
        panic!("the codes of {me} have no end");
    }

    pub fn owner(&self) -> Owner<'_> {
        self.owner_at(&self.name("site"), &format!("ada@{}", self.name("mail")))
    }

    pub fn owner_at(&self, host: &str, address: &str) -> Owner<'_> {
        let owner = Owner {
            world: self,
            host: host.into(),
            me: format!("https://{host}/"),
            address: address.into(),
            browser: self.browser(),
        };
        owner.publish(&owner.link());
        owner
    }

    pub fn app(&self) -> App<'_> {
        let client_id = format!("https://{}/", self.name("app"));
        App { world: self, redirect_uri: format!("{client_id}callback"), client_id }
    }

    /// Where a stranger gets who begins a sign-in as `me`.
    pub async fn begin(&self, me: &str) -> Page {
        self.browser().open(&self.app().url(&[("me", me)])).await
    }
}

impl Owner<'_> {
    pub fn link(&self) -> String {
        format!("<link rel=me href='mailto:{}'>", self.address)
    }

    /// A homepage that names the server, and holds `html`.
    pub fn publish(&self, html: &str) {
        self.serve(Reply::html(format!("<!doctype html><title>Home</title>{}{html}", self.world.links())));
    }

    pub fn serve(&self, reply: Reply) {
        self.world.internet.serve(&self.me, reply);
    }

    pub async fn begin(&self, app: &App<'_>, changes: &[(&str, &str)]) -> Page {
        self.browser.open(&app.url(&[&[("me", self.me.as_str())], changes].concat())).await
    }

    /// Submits the form `id`, and waits for the mail that it sends.
    pub async fn ask(&self, page: &Page, id: &str) -> (Page, Mail) {
        let seen = self.world.mailbox.to(&self.address).len();
        let page = page.submit(id, &[]).await;
        assert_eq!((page.step(), page.problem()), ("enter-code".into(), String::new()), "{}", page.text());
        (page, self.world.mailbox.wait(&self.address, seen).await)
    }

    pub async fn await_code(&self, app: &App<'_>) -> (Page, Mail) {
        self.ask(&self.begin(app, &[]).await, "send-code").await
    }

    pub async fn prove(&self, page: &Page) -> Page {
        let (page, mail) = self.ask(page, "send-code").await;
        page.enter(&mail.code()).await
    }

    pub async fn consent(&self, app: &App<'_>, changes: &[(&str, &str)]) -> Page {
        self.prove(&self.begin(app, changes).await).await
    }

    pub async fn code(&self, app: &App<'_>, changes: &[(&str, &str)]) -> String {
        self.consent(app, changes).await.allow().await.told("code").unwrap()
    }

    /// Signs in with the `remember` box ticked.
    pub async fn remember(&self, app: &App<'_>, scope: &str) -> Value {
        let (page, mail) = self.ask(&self.begin(app, &[("scope", scope)]).await, "send-code").await;
        app.redeem_from(&page.submit("enter-code", &[("code", &mail.code()), ("remember", "on")]).await.allow().await)
            .await
    }

    /// What the setup page says of the site.
    pub async fn check(&self) -> Page {
        self.world.get("setup").await.submit("identify", &[("me", &self.host)]).await
    }

    /// `/me`, after signing in to it if that is needed.
    pub async fn own_page(&self) -> Page {
        let page = self.browser.open(&self.world.url(&format!("me?me={}", self.me))).await;
        if page.step() == "send-code" { self.prove(&page).await } else { page }
    }

    pub async fn sign_in(&self, app: &App<'_>, scope: &str) -> Value {
        app.redeem(&self.code(app, &[("scope", scope)]).await, &[]).await.json()
    }
}

pub fn challenge_of(verifier: &str) -> String {
    BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, verifier.as_bytes()))
}

/// `defaults`, where the last change of each name wins and an empty value takes the field out.
fn changed<'a>(defaults: &[(&'a str, &'a str)], changes: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
    let fields: std::collections::BTreeMap<_, _> = defaults.iter().chain(changes).copied().collect();
    fields.into_iter().filter(|(_, value)| !value.is_empty()).collect()
}

impl App<'_> {
    pub const VERIFIER: &'static str = "a-verifier-that-is-at-least-forty-three-characters-long";

    pub fn host(&self) -> &str {
        self.client_id.split('/').nth(2).unwrap()
    }

    pub fn url(&self, changes: &[(&str, &str)]) -> String {
        let challenge = challenge_of(Self::VERIFIER);
        let defaults = [
            ("response_type", "code"),
            ("client_id", &self.client_id),
            ("redirect_uri", &self.redirect_uri),
            ("state", "s1"),
            ("code_challenge", &challenge),
            ("code_challenge_method", "S256"),
        ];
        self.world.url(&format!("authorize?{}", encode(&changed(&defaults, changes))))
    }

    pub fn redemption<'a>(&'a self, code: &'a str, changes: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
        let defaults = [
            ("grant_type", "authorization_code"),
            ("code", code),
            ("client_id", &self.client_id),
            ("redirect_uri", &self.redirect_uri),
            ("code_verifier", Self::VERIFIER),
        ];
        changed(&defaults, changes)
    }

    pub async fn redeem(&self, code: &str, changes: &[(&str, &str)]) -> Page {
        self.world.post("token", &self.redemption(code, changes)).await
    }

    pub async fn redeem_from(&self, answer: &Page) -> Value {
        self.redeem(&answer.told("code").unwrap_or_else(|| panic!("no code from: {}", answer.text())), &[]).await.json()
    }

    pub async fn refresh(&self, tokens: &Value, changes: &[(&str, &str)]) -> Page {
        let defaults = [
            ("grant_type", "refresh_token"),
            ("refresh_token", tokens["refresh_token"].as_str().unwrap()),
            ("client_id", &self.client_id),
        ];
        self.world.post("token", &changed(&defaults, changes)).await
    }
}
