//! The sample app: an ordinary IndieAuth client, with the inbox page beside it.

use std::net::TcpListener;
use std::sync::Arc;

use actix_web::cookie::{Cookie, SameSite};
use actix_web::dev::ServerHandle;
use actix_web::http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, ContentType, LOCATION};
use actix_web::web::{self, Data, get};
use actix_web::{HttpRequest, HttpResponse, HttpServer, guard};
use askama::Template;
use serde_json::Value;

use super::inbox::{Inbox, Mail};
use super::{Started, homepage};
use crate::values::{CodeChallenge, Issuer, Params, Secret};
use crate::web::STYLE;

const VERIFIER_COOKIE: &str = "sample-app-verifier";

struct SampleApp {
    url: String,
    issuer: Issuer,
    inbox: Arc<Inbox>,
}

#[derive(Template)]
#[template(path = "demo/start.html")]
struct Start<'a> {
    site: &'a str,
    source: String,
    issuer: &'a Issuer,
}

#[derive(Template)]
#[template(path = "demo/result.html")]
struct Outcome {
    /// Who signed in with the server's whole answer, or why nobody did.
    outcome: Result<(String, String), String>,
}

#[derive(Template)]
#[template(path = "demo/inbox.html")]
struct InboxPage {
    mails: Vec<Mail>,
}

pub fn serve(listener: TcpListener, url: String, issuer: Issuer, inbox: Arc<Inbox>) -> Started<ServerHandle> {
    let app = Data::new(SampleApp { url, issuer, inbox });
    let server = HttpServer::new(move || {
        // Another name that resolves to loopback must not let a stranger's page read the inbox.
        let routes = web::scope("")
            .guard(guard::Any(guard::Host("localhost")).or(guard::Host("127.0.0.1")))
            .route("/", get().to(start))
            .route("/login", get().to(login))
            .route("/callback", get().to(callback))
            .route("/inbox", get().to(async |app: Data<SampleApp>| page(&InboxPage { mails: app.inbox.mails() })))
            .route("/style.css", get().to(async || HttpResponse::Ok().content_type("text/css").body(STYLE)));
        actix_web::App::new().app_data(app.clone()).service(routes)
    });
    Ok(super::spawn(server.workers(1).disable_signals().listen(listener)?.run()))
}

async fn start(app: Data<SampleApp>) -> HttpResponse {
    page(&Start { site: homepage::HOST, source: homepage::html(&app.issuer), issuer: &app.issuer })
}

async fn login(app: Data<SampleApp>, request: HttpRequest) -> HttpResponse {
    let (form, verifier) = (Params::parse(request.query_string().as_bytes()), Secret::random(""));
    let query = app
        .names_itself()
        .with("response_type", "code")
        .with("me", form.get("me"))
        .with("scope", if form.get("post").is_some() { "profile email create" } else { "profile email" })
        .with("state", state_for(&verifier).as_str())
        .with("code_challenge", CodeChallenge::of(verifier.expose()).as_str())
        .with("code_challenge_method", "S256");
    HttpResponse::SeeOther()
        .cookie(Cookie::build(VERIFIER_COOKIE, verifier.expose()).http_only(true).same_site(SameSite::Lax).finish())
        .insert_header((LOCATION, format!("{}?{}", app.issuer.route("authorize"), query.to_query())))
        .finish()
}

async fn callback(app: Data<SampleApp>, request: HttpRequest) -> HttpResponse {
    page(&Outcome { outcome: app.redeem(&request).await.map_err(|why| why.to_string()) })
}

fn state_for(verifier: &Secret) -> String {
    verifier.digest().hex()
}

impl SampleApp {
    fn names_itself(&self) -> Params {
        Params::default()
            .with("client_id", self.url.as_str())
            .with("redirect_uri", format!("{}callback", self.url).as_str())
    }

    #[expect(clippy::disallowed_methods, reason = "an app calls its own server, which is on loopback here")]
    async fn redeem(&self, request: &HttpRequest) -> Started<(String, String)> {
        let answer = Params::parse(request.query_string().as_bytes());
        let verifier = Secret::new(request.cookie(VERIFIER_COOKIE).ok_or("this browser began no sign-in")?.value());
        if answer.get("state") != Some(&state_for(&verifier)) || answer.get("iss") != Some(self.issuer.as_str()) {
            return Err("the answer belongs to another sign-in".into());
        }
        let code = answer.get("code").ok_or(answer.get("error_description").unwrap_or("the answer has no code"))?;
        let form = self
            .names_itself()
            .with("grant_type", "authorization_code")
            .with("code", code)
            .with("code_verifier", verifier.expose());
        let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).build()?;
        let posting =
            client.post(self.issuer.route("token")).header(CONTENT_TYPE.as_str(), "application/x-www-form-urlencoded");
        let token: Value = serde_json::from_slice(&posting.body(form.to_query()).send().await?.bytes().await?)?;
        let me = token["me"].as_str().ok_or(token["error_description"].as_str().unwrap_or_default())?;
        Ok((me.into(), serde_json::to_string_pretty(&token)?))
    }
}

fn page(template: &impl Template) -> HttpResponse {
    HttpResponse::Ok()
        .insert_header(ContentType::html())
        .insert_header((CONTENT_SECURITY_POLICY, "default-src 'none'; style-src 'self'; img-src data:"))
        .body(template.render().unwrap_or_default())
}
