//! A browser without JavaScript, and what it gets.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use reqwest::Method;
use reqwest::header::HeaderMap;
use scraper::{ElementRef, Html, Selector};
use serde_json::Value;
use url::{Position, Url, form_urlencoded};

use super::internet::Internet;

#[expect(clippy::disallowed_methods, reason = "tests call the servers that they started")]
static CLIENT: LazyLock<reqwest::Client> = LazyLock::new(|| {
    // Each test has its own runtime, so none may leave a connection for another.
    let builder = reqwest::Client::builder().no_proxy().tls_certs_only([]).pool_max_idle_per_host(0);
    builder.redirect(reqwest::redirect::Policy::none()).build().unwrap()
});

/// It plays the reverse proxy too, and follows redirects only among the servers under test.
#[derive(Clone)]
pub struct Browser {
    internet: Option<Arc<Internet>>,
    /// A client that reaches the server through a real proxy, in place of the one played here.
    proxied: Option<reqwest::Client>,
    headers: Vec<(String, String)>,
    cookies: Arc<Mutex<HashMap<(String, String), String>>>,
}

impl Browser {
    pub fn new(internet: Option<Arc<Internet>>) -> Self {
        let [a, b]: [u16; 2] = rand::random();
        Self {
            internet,
            proxied: None,
            headers: vec![("x-forwarded-for".into(), format!("2001:db8:{a:x}:{b:x}::1"))],
            cookies: Arc::default(),
        }
    }

    pub fn through(self, client: reqwest::Client) -> Self {
        Self { proxied: Some(client), ..self }
    }

    /// Another browser, with a copy of this one's cookies.
    pub fn copied(&self) -> Self {
        Self { cookies: Arc::new(Mutex::new(self.cookies.lock().unwrap().clone())), ..self.clone() }
    }

    pub fn cookies_for(&self, host: &str) -> String {
        let jar = self.cookies.lock().unwrap();
        jar.iter()
            .filter(|((own, _), _)| own == host)
            .map(|((_, name), value)| format!("{name}={value}"))
            .collect::<Vec<_>>()
            .join("; ")
    }

    pub fn with_header(&self, name: &str, value: &str) -> Self {
        let others = self.headers.iter().filter(|(own, _)| own != name).cloned();
        Self { headers: others.chain([(name.into(), value.into())]).collect(), ..self.clone() }
    }

    pub async fn open(&self, url: &str) -> Page {
        self.send(Method::GET, url, Vec::new()).await
    }

    pub async fn post(&self, url: &str, fields: &[(&str, &str)]) -> Page {
        let form = self.with_header("content-type", "application/x-www-form-urlencoded");
        Page { browser: self.clone(), ..form.send(Method::POST, url, encode(fields)).await }
    }

    pub async fn send(&self, method: Method, url: &str, body: impl Into<Vec<u8>>) -> Page {
        let mut page = self.try_send(method, url, body).await.unwrap();
        while let Some(next) = page.location().filter(|next| self.reach(next).is_some()) {
            page = self.try_send(Method::GET, next.as_str(), Vec::new()).await.unwrap();
        }
        page
    }

    /// One request, which may find the server gone.
    pub async fn try_send(&self, method: Method, url: &str, body: impl Into<Vec<u8>>) -> reqwest::Result<Page> {
        let url = Url::parse(url).unwrap();
        let host = url.host_str().unwrap().to_owned();
        let target = self.reach(&url).unwrap_or_else(|| panic!("{url} is no server under test"));
        let (client, target) = match &self.proxied {
            Some(client) => (client, url.to_string()),
            None => (&*CLIENT, target),
        };
        let request = client.request(method, target).header("cookie", self.cookies_for(&host)).body(body.into());
        let response =
            self.headers.iter().fold(request, |request, (name, value)| request.header(name, value)).send().await?;
        let (status, headers) = (response.status().as_u16(), response.headers().clone());
        for line in headers.get_all("set-cookie") {
            let (name, value) = line.to_str().unwrap().split(';').next().unwrap().split_once('=').unwrap();
            self.cookies.lock().unwrap().insert((host.clone(), name.into()), value.into());
        }
        let bytes = response.bytes().await?.to_vec();
        Ok(Page { browser: self.clone(), url, status, headers, body: String::from_utf8_lossy(&bytes).into(), bytes })
    }

    fn reach(&self, url: &Url) -> Option<String> {
        match &self.internet {
            Some(internet) => {
                Some(format!("http://{}{}", internet.next_upstream(url.host_str()?)?, &url[Position::BeforePath..]))
            }
            None => (url.host_str() == Some("localhost")).then(|| url.to_string()),
        }
    }
}

pub fn encode(fields: &[(&str, &str)]) -> String {
    form_urlencoded::Serializer::new(String::new()).extend_pairs(fields).finish()
}

#[derive(Clone)]
pub struct Page {
    pub browser: Browser,
    pub url: Url,
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
    pub bytes: Vec<u8>,
}

pub struct Form {
    pub is_post: bool,
    pub action: Url,
    pub fields: Vec<(String, String)>,
}

impl Form {
    /// Its fields, where `given` takes the place of those of the same name.
    pub fn with<'a>(&'a self, given: &[(&'a str, &'a str)]) -> Vec<(&'a str, &'a str)> {
        let own = self.fields.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        own.filter(|(name, _)| given.iter().all(|(other, _)| other != name)).chain(given.iter().copied()).collect()
    }
}

impl Page {
    pub fn select<T>(&self, selector: &str, read: impl Fn(ElementRef) -> T) -> Vec<T> {
        Html::parse_document(&self.body).select(&Selector::parse(selector).unwrap()).map(read).collect()
    }

    pub fn attribute(&self, selector: &str, name: &str) -> Option<String> {
        self.select(selector, |element| element.attr(name).map(String::from)).into_iter().next()?
    }

    pub fn text(&self) -> String {
        self.select("body", |body| body.text().collect::<String>())
            .concat()
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    }

    #[track_caller]
    pub fn assert_says(&self, words: &str) {
        assert!(self.text().contains(words), "{words:?} is not in: {}", self.text());
    }

    /// The slug of the problem shown, or the empty text.
    pub fn problem(&self) -> String {
        self.attribute("[data-problem]", "data-problem").unwrap_or_default()
    }

    /// The id of the form that is the next step, or the empty text.
    pub fn step(&self) -> String {
        self.attribute("#consent, #enter-code, #send-code, #identify, #delegate", "id").unwrap_or_default()
    }

    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|_| panic!("no JSON in this {}: {}", self.status, self.body))
    }

    /// The status and OAuth error code, as `400 invalid_grant`.
    pub fn refusal(&self) -> String {
        format!("{} {}", self.status, self.json()["error"].as_str().unwrap_or("no error"))
    }

    pub fn location(&self) -> Option<Url> {
        self.headers.get("location").map(|location| self.url.join(location.to_str().unwrap()).unwrap())
    }

    /// What this redirect tells the app under `name`.
    pub fn told(&self, name: &str) -> Option<String> {
        self.location()?.query_pairs().find(|(own, _)| own == name).map(|(_, value)| value.into())
    }

    /// A form by its id, or by any selector that starts with `form`.
    pub fn form(&self, which: &str) -> Form {
        let selector = if which.starts_with("form") { which.into() } else { format!("form#{which}") };
        let read = |form: ElementRef| {
            let inputs = Selector::parse("input[name]:not([type=checkbox]), input[checked]").unwrap();
            let field = |input: ElementRef| {
                (input.attr("name").unwrap().into(), input.attr("value").unwrap_or_default().into())
            };
            let action = self.url.join(form.attr("action").unwrap_or_default()).unwrap();
            Form {
                is_post: form.attr("method") == Some("post"),
                action,
                fields: form.select(&inputs).map(field).collect(),
            }
        };
        self.select(&selector, read)
            .into_iter()
            .next()
            .unwrap_or_else(|| panic!("no {selector} on this {}: {}", self.status, self.text()))
    }

    pub async fn submit(&self, which: &str, given: &[(&str, &str)]) -> Page {
        self.submit_from(&self.browser, which, given).await
    }

    pub async fn submit_from(&self, browser: &Browser, which: &str, given: &[(&str, &str)]) -> Page {
        let form = self.form(which);
        match form.is_post {
            true => browser.post(form.action.as_str(), &form.with(given)).await,
            false => browser.open(&format!("{}?{}", form.action, encode(&form.with(given)))).await,
        }
    }

    pub async fn enter(&self, code: &str) -> Page {
        self.submit("enter-code", &[("code", code)]).await
    }

    pub async fn allow(&self) -> Page {
        self.submit("consent", &[("decision", "allow")]).await
    }

    /// Reloads until the page says `words`.
    pub async fn once_it_says(&self, words: &str) -> Page {
        super::eventually(words, async || Some(self.reload().await).filter(|page| page.text().contains(words))).await
    }

    pub async fn reload(&self) -> Page {
        self.browser.open(self.url.as_str()).await
    }
}
