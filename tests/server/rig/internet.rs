//! DNS and any number of HTTPS sites, behind one loopback port.

use std::collections::HashMap;
use std::future::ready;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};

use homevouch::{Dns, DnsAnswer, DnsError};
use serde_json::Value;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::LazyConfigAcceptor;
use url::Url;

use super::authority::{Authority, Certificate};

#[derive(Clone)]
pub struct Reply {
    status: u16,
    headers: Vec<(String, String)>,
    body: Vec<u8>,
    stalls: bool,
}

impl Reply {
    pub fn untyped(body: impl Into<Vec<u8>>) -> Self {
        Self { status: 200, headers: Vec::new(), body: body.into(), stalls: false }
    }

    pub fn typed(media_type: &str, body: impl Into<Vec<u8>>) -> Self {
        Self::untyped(body).header("Content-Type", media_type)
    }

    pub fn text(body: impl Into<Vec<u8>>) -> Self {
        Self::typed("text/plain", body)
    }

    pub fn html(body: impl Into<Vec<u8>>) -> Self {
        Self::typed("text/html; charset=utf-8", body)
    }

    pub fn json(value: Value) -> Self {
        Self::typed("application/json", value.to_string())
    }

    pub fn redirect(status: u16, to: &str) -> Self {
        Self::untyped("").status(status).header("Location", to)
    }

    /// Begins a page and never ends it.
    pub fn stalling() -> Self {
        Self { stalls: true, ..Self::html("<!doctype html>") }
    }

    pub fn status(self, status: u16) -> Self {
        Self { status, ..self }
    }

    pub fn header(mut self, name: &str, value: &str) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }
}

#[derive(Clone, Debug)]
pub struct Request {
    pub method: String,
    pub url: Url,
    pub headers: HashMap<String, String>,
    pub body: Vec<u8>,
}

type Route = Arc<dyn Fn(&Request) -> Reply + Send + Sync>;

#[derive(Default)]
struct Host {
    routes: HashMap<String, Route>,
    certificate: Certificate,
    address: Option<SocketAddr>,
    /// Servers behind this host, which take its connections in turn.
    upstreams: Vec<SocketAddr>,
    requests: Vec<Request>,
}

pub struct Internet {
    pub authority: Authority,
    address: SocketAddr,
    hosts: Mutex<HashMap<String, Host>>,
    texts: Mutex<HashMap<String, Result<Vec<String>, DnsError>>>,
}

impl Internet {
    pub async fn start() -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let address = listener.local_addr().unwrap();
        let internet =
            Arc::new(Self { authority: Authority::new(), address, hosts: Mutex::default(), texts: Mutex::default() });
        let shared = internet.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(shared.clone().answer(stream));
            }
        });
        internet
    }

    fn host<T>(&self, name: &str, change: impl FnOnce(&mut Host) -> T) -> T {
        change(self.hosts.lock().unwrap().entry(name.into()).or_default())
    }

    /// Answers `url`, whatever its query. The path `/*` stands for every other.
    pub fn serve(&self, url: &str, reply: Reply) {
        self.serve_with(url, move |_| reply.clone());
    }

    pub fn serve_with(&self, url: &str, route: impl Fn(&Request) -> Reply + Send + Sync + 'static) {
        let url = Url::parse(url).unwrap();
        self.host(url.host_str().unwrap(), |host| host.routes.insert(url.path().into(), Arc::new(route)));
    }

    pub fn certify(&self, name: &str, certificate: Certificate) {
        self.host(name, |host| host.certificate = certificate);
    }

    pub fn point(&self, name: &str, address: SocketAddr) {
        self.host(name, |host| host.address = Some(address));
    }

    pub fn proxy(&self, name: &str, upstreams: Vec<SocketAddr>) {
        self.host(name, |host| host.upstreams = upstreams);
    }

    pub fn next_upstream(&self, name: &str) -> Option<SocketAddr> {
        let mut hosts = self.hosts.lock().unwrap();
        let upstreams = &mut hosts.get_mut(name)?.upstreams;
        let next = *upstreams.first()?;
        upstreams.rotate_left(1);
        Some(next)
    }

    /// `None` makes the lookup fail.
    pub fn publish_texts(&self, name: &str, records: Option<&[&str]>) {
        let records = records.map(|records| records.iter().map(|&record| record.into()).collect());
        self.texts.lock().unwrap().insert(name.into(), records.ok_or(DnsError("it is down".into())));
    }

    pub fn requests_to(&self, name: &str) -> Vec<Request> {
        self.hosts.lock().unwrap().get(name).map(|host| host.requests.clone()).unwrap_or_default()
    }

    async fn answer(self: Arc<Self>, stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let handshake = LazyConfigAcceptor::new(Default::default(), stream).await?;
        let name = handshake.client_hello().server_name().unwrap_or("127.0.0.1").to_owned();
        let tls = self.authority.tls(&name, self.host(&name, |host| host.certificate));
        let mut stream = BufReader::new(handshake.into_stream(tls).await?);
        if let Some(upstream) = self.next_upstream(&name) {
            return tokio::io::copy_bidirectional(&mut stream, &mut TcpStream::connect(upstream).await?)
                .await
                .map(drop);
        }

        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            if stream.read_line(&mut head).await? == 0 {
                return Ok(());
            }
        }
        let headers = head.lines().filter_map(|line| line.split_once(": "));
        let headers: HashMap<_, _> = headers.map(|(name, value)| (name.to_lowercase(), value.to_owned())).collect();
        let mut body = vec![0; headers.get("content-length").map_or(0, |length| length.parse().unwrap())];
        stream.read_exact(&mut body).await?;
        let words: Vec<_> = head.split(' ').collect();
        let request = Request {
            method: words[0].into(),
            url: format!("https://{name}{}", words[1]).parse().unwrap(),
            headers,
            body,
        };
        let route = self.host(&name, |host| {
            host.requests.push(request.clone());
            host.routes.get(request.url.path()).or(host.routes.get("/*")).cloned()
        });

        let reply = route.map_or(Reply::html("not found").status(404), |route| route(&request));
        let headers: String = reply.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        stream
            .write_all(format!("HTTP/1.1 {} \r\nConnection: close\r\n{headers}\r\n", reply.status).as_bytes())
            .await?;
        stream.write_all(&reply.body).await?;
        stream.flush().await?;
        if reply.stalls {
            stream.read_to_end(&mut Vec::new()).await?;
        }
        // Like many servers, it hangs up without TLS's `close_notify`.
        Ok(())
    }
}

impl Dns for Internet {
    fn addresses<'a>(&'a self, name: &'a str) -> DnsAnswer<'a, SocketAddr> {
        let address = self.hosts.lock().unwrap().get(name).map(|host| host.address.unwrap_or(self.address));
        Box::pin(ready(Ok(Vec::from_iter(address))))
    }

    fn texts<'a>(&'a self, name: &'a str) -> DnsAnswer<'a, String> {
        Box::pin(ready(self.texts.lock().unwrap().get(name).cloned().unwrap_or(Ok(Vec::new()))))
    }
}
