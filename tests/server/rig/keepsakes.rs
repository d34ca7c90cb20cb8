//! Filling a server with every kind of row, and what its users hold afterwards.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{App, Authenticator, Reply, World, eventually};

pub const SETTINGS: [(&str, &str); 3] = [
    ("SECRET_KEY", "the key of a database that is only for tests"),
    ("MAIL_AGENT_DOMAINS", "post.test"),
    ("MAIL_AGENT_SIGNUP", "open"),
];
const ADA: &str = "ada@post.test";
const BOB: &str = "bob@post.test";
const MESSAGES: [&str; 2] = ["0123456789abcdef0123456789abcdef", "fedcba9876543210fedcba9876543210"];

/// Its JSON is kept beside each fixture, so a field that is added needs a default.
#[derive(Serialize, Deserialize)]
pub struct Keepsakes {
    tokens: Value,
    revoked_token: Value,
    credential: String,
    client_secret: String,
    cookies: String,
    sealed_link: String,
    wrong_recipient_url: String,
    pending_code_link: String,
    pending_code: String,
    jwks: Value,
    dkim_record: String,
}

fn app(world: &World) -> App<'_> {
    App { world, client_id: "https://app.test/".into(), redirect_uri: "https://app.test/callback".into() }
}

impl World {
    /// It needs [`SETTINGS`], and leaves the server running.
    pub async fn fill(&self) -> Keepsakes {
        let (ada, app) = (self.owner_at("ada.test", "ada@mail.test"), app(self));
        let revoked_token = ada.sign_in(&app, "create").await["access_token"].clone();
        self.post("revoke", &[("token", revoked_token.as_str().unwrap())]).await;
        let tokens = ada.remember(&app, "create openid profile").await;
        let page = ada.own_page().await;
        assert_eq!(Authenticator::new().add(&page).await, "");
        let credential = page.submit("make-credential", &[]).await.secret();
        self.mailbox.wait(&ada.address, 2).await;
        ada.consent(&app, &[("prompt", "login")]).await;
        let (_, mail) = ada.ask(&ada.begin(&app, &[("prompt", "login")]).await, "send-code").await;
        let sealing = self.get("setup").await.submit("seal", &[("me", "shy.test"), ("address", "shy@mail.test")]).await;

        let (_, stray) = self.owner_at("typo.test", "stranger@mail.test").await_code(&app).await;
        let wrong_recipient_url = stray.report_url();
        self.browser().post(&wrong_recipient_url, &[("Wrong-Recipient", "One-Click")]).await;
        self.internet
            .serve("https://far.test/", Reply::html("<link rel=authorization_endpoint href=https://own.test/>"));
        self.begin("far.test").await.submit("delegate", &[]).await;
        self.fill_mail_agent().await;
        eventually("all mail is out", async || {
            (self.count("outbox WHERE due_at IS NOT NULL").await == 0).then_some(())
        })
        .await;
        self.mailbox.answer("slow@mail.test", "451 later");
        self.ask_for_a_code(&self.owner_at("slow.test", "slow@mail.test").me).await;

        let client =
            self.run(&["client", "add", "grafana", "--json", "--redirect-uri", &app.redirect_uri]).await.json();
        Keepsakes {
            tokens,
            revoked_token,
            credential,
            client_secret: client["client_secret"].as_str().unwrap().into(),
            cookies: ada.browser.cookies_for(&self.host()),
            sealed_link: sealing.snippets().remove(0),
            wrong_recipient_url,
            pending_code_link: mail.link("/signin/"),
            pending_code: mail.code(),
            jwks: self.get("jwks").await.json(),
            dkim_record: self.run(&["dkim"]).await.output,
        }
    }

    async fn fill_mail_agent(&self) {
        let (ada, bob) = (self.mail_account(ADA).await, self.mail_account(BOB).await);
        self.mail_account("gone@post.test").await.call("DELETE", "account/post.test/gone", &[], "").await;
        ada.home("PUT", "/image", &b"\x89PNG\r\n\x1a\n\0\xff"[..]).await;
        ada.home("PUT", &format!("/links/{}", ada.link(BOB)), "Ym9i").await;
        bob.notify(ADA).await;
        ada.upload(MESSAGES[0], &[], "to all").await;
        ada.upload(MESSAGES[1], &[("message-access", &[ada.access(ADA), bob.access(ADA)].join(", "))], "to Bob").await;
        bob.visit(ADA, "GET", &format!("/messages/{}", MESSAGES[1]), "").await;
        self.run(&["account", "admit", "new@post.test"]).await;
    }

    /// Uses each keepsake as its holder would.
    pub async fn assert_honours(&self, held: &Keepsakes) {
        let (ada, app) = (self.owner_at("ada.test", "ada@mail.test"), app(self));
        assert!(self.accepts(&held.tokens["access_token"]).await && !self.accepts(&held.revoked_token).await);
        let token = [("token", held.tokens["access_token"].as_str().unwrap())];
        assert_eq!(self.bearer(&held.credential).post(&self.url("introspect"), &token).await.json()["me"], ada.me);
        assert!(app.refresh(&held.tokens, &[]).await.json()["id_token"].is_string());
        assert_eq!(
            (&self.get("jwks").await.json(), &self.run(&["dkim"]).await.output),
            (&held.jwks, &held.dkim_record)
        );
        let as_client = [("client_id", "grafana"), ("client_secret", &held.client_secret)];
        assert_eq!(app.redeem("no-such-code", &as_client).await.refusal(), "400 invalid_grant");

        let browser = self.browser().with_header("cookie", &held.cookies);
        let stored = browser.open(&self.url("me/export")).await.json();
        let counts = ["browsers", "passkeys", "credentials"].map(|kind| stored[kind].as_array().unwrap().len());
        assert_eq!((counts, &stored["history"][0]["event"]), ([1; 3], &json!("signed-in-by-code")));
        assert_eq!(browser.open(&held.pending_code_link).await.enter(&held.pending_code).await.step(), "consent");

        self.internet.serve("https://shy.test/", Reply::html(held.sealed_link.clone()));
        assert_eq!(self.begin("shy.test").await.step(), "send-code");
        assert_eq!(self.begin(&self.owner_at("typo.test", "stranger@mail.test").me).await.problem(), "address-refused");
        self.browser().open(&held.wrong_recipient_url).await.assert_says("typo.test");
        assert_eq!(self.get(&format!("mail/post.test/ada/messages/{}", MESSAGES[0])).await.body, "to all");
        assert_eq!(self.get("mail/post.test/ada/image").await.bytes, b"\x89PNG\r\n\x1a\n\0\xff");
        self.mailbox.wait("slow@mail.test", 0).await;
    }
}
