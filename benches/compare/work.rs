//! One operation of each kind, with its answer checked.

use std::sync::atomic::{AtomicU64, Ordering};

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::Value;

use crate::client::Client;
use crate::internet::Internet;
use crate::support::Outcome;

pub const RESOURCE_SERVER: &str = "the-secret-of-a-resource-server";
const PEER_CLIENT: &str = "Basic YXBwOnNlY3JldA==";
const REQUEST: &str = "response_type=code&state=s&redirect_uri=https://app.sites.test/back&code_challenge_method=S256";
/// The example of RFC 7636, appendix B.
const CHALLENGE: &str = "code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";
const REDEMPTION: &str = "grant_type=authorization_code&redirect_uri=https://app.sites.test/back&code_verifier=dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const OUR_CLIENT: &str = "client_id=https://app.sites.test/";

/// One that no earlier operation had, so that no cache of names or connections helps.
fn new_name(stem: &str) -> String {
    static NUMBERS: AtomicU64 = AtomicU64::new(0);
    format!("{stem}{}", NUMBERS.fetch_add(1, Ordering::Relaxed))
}

fn start_of(name: &str) -> String {
    format!("/authorize?{OUR_CLIENT}&{REQUEST}&{CHALLENGE}&scope=create&me={name}.sites.test")
}

pub async fn health(client: &mut Client) -> Outcome<()> {
    client.get("/healthz").await?.must_hold("ok").map(drop)
}

pub async fn introspect(client: &mut Client, tokens: u32) -> Outcome<()> {
    let number = rand::random_range(1..=tokens);
    let answer = client.post("/introspect", &format!("Bearer {RESOURCE_SERVER}"), &format!("token=t{number}")).await?;
    answer.must_hold(&format!("\"active\":true,\"me\":\"https://s{number}.sites.test/\"")).map(drop)
}

pub async fn introspect_at_peer(client: &mut Client, tokens: &[&str]) -> Outcome<()> {
    let form = format!("token={}", tokens[rand::random_range(0..tokens.len())]);
    client
        .post("/token/introspection", PEER_CLIENT, &form)
        .await?
        .must_hold("\"active\":true")?
        .must_hold("\"scope\":\"create\"")
        .map(drop)
}

pub async fn sign_in(client: &mut Client, internet: &Internet) -> Outcome<()> {
    let name = new_name("u");
    client.change_visitor();
    let offer = client.get(&start_of(&name)).await?.must_hold("id=\"send-code\"")?;
    let (csrf, mail) = (format!("csrf={}", offer.field("csrf")?), internet.expect_code(format!("{name}@mail.test")));
    let page = client.post("/signin", "", &format!("{csrf}&offer={}", offer.field("offer")?)).await?.next()?;
    client.get(&page).await?.must_hold("id=\"enter-code\"")?;
    let page = client.post(&page, "", &format!("{csrf}&code={}", mail.await?)).await?.next()?;
    client.get(&page).await?.must_hold("id=\"consent\"")?;
    let code = client.post(&page, "", &format!("{csrf}&step=consent&decision=allow&scope=create")).await?.code()?;
    let tokens = client.post("/token", "", &format!("{OUR_CLIENT}&{REDEMPTION}&code={code}")).await?;
    tokens.must_hold(&format!("https://{name}.sites.test/"))?.must_hold("access_token").map(drop)
}

/// Through the peer's built-in login and consent pages, which take any name.
pub async fn sign_in_at_peer(client: &mut Client) -> Outcome<()> {
    client.change_visitor();
    let mut answer = client.get(&format!("/auth?client_id=app&{REQUEST}&{CHALLENGE}&scope=openid")).await?;
    let name = new_name("u");
    for form in [format!("prompt=login&login={name}&password=x"), "prompt=consent".into()] {
        let page = answer.next()?;
        client.get(&page).await?.must_hold("<form")?;
        let resumed = client.post(&page, "", &form).await?.next()?;
        answer = client.get(&resumed).await?;
    }
    let tokens = client.post("/token", PEER_CLIENT, &format!("{REDEMPTION}&code={}", answer.code()?)).await?;
    let tokens: Value = serde_json::from_str(&tokens.must_hold("access_token")?.body)?;
    let claims = tokens["id_token"].as_str().and_then(|token| token.split('.').nth(1)).ok_or("no ID token")?;
    let claims: Value = serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(claims)?)?;
    if claims["sub"] == name { Ok(()) } else { Err(format!("{claims} is not {name}").into()) }
}

pub async fn wait_for_a_stalled_homepage(client: &mut Client) -> Outcome<()> {
    client.change_visitor();
    let answer = client.get(&start_of(&new_name("stall"))).await?;
    if answer.body.contains("data-problem=\"site-unreachable") { Ok(()) } else { Err(format!("{answer:?}").into()) }
}
