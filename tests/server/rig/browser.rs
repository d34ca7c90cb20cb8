//! A browser without JavaScript.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use reqwest::Method;
use url::{Position, Url, form_urlencoded};

use super::Page;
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
