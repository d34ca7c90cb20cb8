//! What a browser gets.

use reqwest::header::HeaderMap;
use scraper::{ElementRef, Html, Selector};
use serde_json::Value;
use url::Url;

use super::{Browser, encode};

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

    /// Each block of lines to paste.
    pub fn snippets(&self) -> Vec<String> {
        self.select(".snippet", |lines| lines.text().collect())
    }

    /// The token or credential that has just been made.
    pub fn secret(&self) -> String {
        self.select("#secret", |secret| secret.inner_html()).remove(0)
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
