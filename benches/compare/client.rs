//! One kept-alive connection with cookies. It does little, since it shares the cores with what it measures.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

use crate::support::Outcome;

pub struct Client {
    stream: BufReader<TcpStream>,
    host: SocketAddr,
    cookies: BTreeMap<String, String>,
    /// What a proxy would put in `X-Forwarded-For`.
    visitor: Ipv4Addr,
}

#[derive(Debug, Default)]
pub struct Answer {
    pub status: u16,
    pub location: String,
    pub body: String,
}

impl Answer {
    pub fn must_hold(self, words: &str) -> Outcome<Self> {
        if self.status == 200 && self.body.contains(words) {
            Ok(self)
        } else {
            Err(format!("no {words:?} in {self:?}").into())
        }
    }

    /// The value of a hidden field.
    pub fn field(&self, name: &str) -> Outcome<&str> {
        let rest = self.body.split_once(&format!("name=\"{name}\" value=\"")).ok_or("no such field")?.1;
        Ok(rest.split('"').next().unwrap_or_default())
    }

    /// The path and query that it redirects to.
    pub fn next(&self) -> Outcome<String> {
        let url = url::Url::parse("http://here/")?.join(&self.location).ok().filter(|_| self.status / 100 == 3);
        Ok(url.ok_or_else(|| format!("no redirect: {self:?}"))?[url::Position::BeforePath..].into())
    }

    pub fn code(&self) -> Outcome<String> {
        let url = url::Url::parse(&self.location)?;
        Ok(url.query_pairs().find(|(name, _)| name == "code").ok_or("no code")?.1.into())
    }
}

impl Client {
    pub async fn connect(host: SocketAddr) -> Outcome<Self> {
        let stream = TcpStream::connect(host).await?;
        stream.set_nodelay(true)?;
        Ok(Self { stream: BufReader::new(stream), host, cookies: BTreeMap::new(), visitor: Ipv4Addr::LOCALHOST })
    }

    /// Goes on as another person, in another browser and on another network.
    pub fn change_visitor(&mut self) {
        self.cookies.clear();
        self.visitor = rand::random::<u32>().into();
    }

    pub async fn get(&mut self, path: &str) -> Outcome<Answer> {
        self.send("GET", path, "", "").await
    }

    pub async fn post(&mut self, path: &str, authorization: &str, form: &str) -> Outcome<Answer> {
        let mut headers =
            format!("Content-Type: application/x-www-form-urlencoded\r\nContent-Length: {}\r\n", form.len());
        if !authorization.is_empty() {
            headers += &format!("Authorization: {authorization}\r\n");
        }
        self.send("POST", path, &headers, form).await
    }

    async fn send(&mut self, method: &str, path: &str, headers: &str, body: &str) -> Outcome<Answer> {
        let cookies: String = self.cookies.iter().map(|(name, value)| format!("{name}={value}; ")).collect();
        let usual = format!("Host: {}\r\nX-Forwarded-For: {}\r\nCookie: {cookies}\r\n", self.host, self.visitor);
        let request = format!("{method} {path} HTTP/1.1\r\n{usual}{headers}\r\n{body}");
        self.stream.write_all(request.as_bytes()).await?;

        let (mut head, mut answer, mut length) = (String::new(), Answer::default(), 0);
        while !head.ends_with("\r\n\r\n") {
            if self.stream.read_line(&mut head).await? == 0 {
                return Err("the server hung up".into());
            }
        }
        answer.status = head[9..12].parse()?;
        for (name, value) in head.lines().filter_map(|line| line.split_once(": ")) {
            if name.eq_ignore_ascii_case("content-length") {
                length = value.parse()?;
            } else if name.eq_ignore_ascii_case("location") {
                answer.location = value.into();
            } else if name.eq_ignore_ascii_case("set-cookie") {
                let (name, value) =
                    value.split(';').next().and_then(|pair| pair.split_once('=')).ok_or("a bad cookie")?;
                self.cookies.insert(name.into(), value.into());
            }
        }
        let mut body = vec![0; length];
        self.stream.read_exact(&mut body).await?;
        Ok(Answer { body: String::from_utf8(body)?, ..answer })
    }
}
