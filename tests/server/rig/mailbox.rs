//! An SMTP relay that keeps what it is sent, and can be told to misbehave.

use std::collections::HashMap;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

use base64::prelude::{BASE64_STANDARD, Engine};
use mail_parser::MessageParser;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufStream};
use tokio::net::{TcpListener, TcpStream};
use tokio_rustls::TlsAcceptor;

use super::authority::{Authority, Certificate};
use super::eventually;

#[derive(Clone, Copy, Default)]
pub struct Relay {
    pub implicit_tls: bool,
    pub starttls: bool,
    pub certificate: Certificate,
    /// The password of the user `me`, without which it takes no mail.
    pub password: Option<&'static str>,
    pub lacks_smtputf8: bool,
}

#[derive(Clone)]
pub struct Mail {
    pub to: String,
    pub raw: String,
    pub was_encrypted: bool,
}

impl Mail {
    pub fn parsed(&self) -> mail_parser::Message<'_> {
        MessageParser::new().parse(&self.raw).unwrap()
    }

    pub fn text(&self) -> String {
        self.parsed().body_text(0).unwrap().into()
    }

    pub fn header(&self, name: &str) -> String {
        self.parsed().header_raw(name).unwrap_or_else(|| panic!("no {name} header")).trim().into()
    }

    pub fn code(&self) -> String {
        code_in(&self.text())
    }

    pub fn report_url(&self) -> String {
        self.header("Wrong-Recipient").trim_matches(['<', '>']).into()
    }

    /// The first link in the text that holds `part`.
    pub fn link(&self, part: &str) -> String {
        self.text().lines().find(|line| line.starts_with("http") && line.contains(part)).unwrap().into()
    }
}

pub fn code_in(text: &str) -> String {
    let is_code = |word: &&str| word.len() == 9 && word.as_bytes()[4] == b'-' && *word == word.to_uppercase();
    text.split_whitespace().find(is_code).unwrap_or_else(|| panic!("no code in {text}")).into()
}

pub struct Mailbox {
    pub port: u16,
    pub connections: AtomicUsize,
    relay: Relay,
    tls: TlsAcceptor,
    mails: Mutex<Vec<Mail>>,
    replies: Mutex<HashMap<String, &'static str>>,
}

trait Stream: AsyncRead + AsyncWrite + Unpin + Send {}
impl<T: AsyncRead + AsyncWrite + Unpin + Send> Stream for T {}

impl Mailbox {
    /// A reply that waits until another is set.
    pub const HOLD: &str = "hold";

    pub async fn start(relay: Relay, authority: &Authority) -> Arc<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (port, tls) = (listener.local_addr().unwrap().port(), authority.tls("127.0.0.1", relay.certificate).into());
        let mailbox = Arc::new(Self {
            port,
            relay,
            tls,
            connections: 0.into(),
            mails: Mutex::default(),
            replies: Mutex::default(),
        });
        let shared = mailbox.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                shared.connections.fetch_add(1, Ordering::Relaxed);
                tokio::spawn(shared.clone().converse(stream));
            }
        });
        mailbox
    }

    /// How to answer `RCPT` for an address. The empty reply never comes.
    pub fn answer(&self, address: &str, reply: &'static str) {
        self.replies.lock().unwrap().insert(address.into(), reply);
    }

    pub fn to(&self, address: &str) -> Vec<Mail> {
        self.mails.lock().unwrap().iter().filter(|mail| mail.to == address).cloned().collect()
    }

    /// The mail that follows the first `seen` to this address.
    pub async fn wait(&self, address: &str, seen: usize) -> Mail {
        eventually(&format!("a mail to {address}"), async || self.to(address).get(seen).cloned()).await
    }

    async fn converse(self: Arc<Self>, tcp: TcpStream) -> io::Result<()> {
        tcp.set_nodelay(true)?;
        let mut was_encrypted = self.relay.implicit_tls;
        let stream: Box<dyn Stream> = if was_encrypted { Box::new(self.tls.accept(tcp).await?) } else { Box::new(tcp) };
        let (mut stream, mut to, mut may_send) = (BufStream::new(stream), String::new(), self.relay.password.is_none());
        say(&mut stream, "220 relay").await?;
        loop {
            let line = hear(&mut stream).await?;
            let reply = match line.split([' ', '\r']).next().unwrap() {
                "EHLO" => {
                    let starttls = if self.relay.starttls && !was_encrypted { "250-STARTTLS\r\n" } else { "" };
                    let smtputf8 = if self.relay.lacks_smtputf8 { "" } else { "250-SMTPUTF8\r\n" };
                    &format!("250-relay\r\n{starttls}{smtputf8}250-8BITMIME\r\n250 AUTH PLAIN")
                }
                "STARTTLS" => {
                    say(&mut stream, "220 go on").await?;
                    let encrypted: Box<dyn Stream> = Box::new(self.tls.accept(stream.into_inner()).await?);
                    (stream, was_encrypted) = (BufStream::new(encrypted), true);
                    continue;
                }
                "AUTH" => {
                    may_send = line
                        .trim()
                        .ends_with(&BASE64_STANDARD.encode(format!("\0me\0{}", self.relay.password.unwrap())));
                    if may_send { "235 welcome" } else { "535 wrong password" }
                }
                "MAIL" if !may_send => "530 log in first",
                "RCPT" => {
                    to = line.split(['<', '>']).nth(1).unwrap().into();
                    let reply = || self.replies.lock().unwrap().get(&to).copied().unwrap_or("250 ok");
                    while reply() == Self::HOLD {
                        tokio::time::sleep(std::time::Duration::from_millis(20)).await;
                    }
                    reply()
                }
                "DATA" => {
                    say(&mut stream, "354 go on").await?;
                    let mut raw = String::new();
                    while !raw.ends_with("\r\n.\r\n") {
                        raw += &hear(&mut stream).await?;
                    }
                    let raw = raw[..raw.len() - 3].replace("\r\n.", "\r\n");
                    self.mails.lock().unwrap().push(Mail { to: to.clone(), raw, was_encrypted });
                    "250 kept"
                }
                _ => "250 ok",
            };
            if !reply.is_empty() {
                say(&mut stream, reply).await?;
            }
        }
    }
}

async fn say(stream: &mut BufStream<Box<dyn Stream>>, reply: &str) -> io::Result<()> {
    stream.write_all(format!("{reply}\r\n").as_bytes()).await?;
    stream.flush().await
}

async fn hear(stream: &mut BufStream<Box<dyn Stream>>) -> io::Result<String> {
    let mut line = String::new();
    if stream.read_line(&mut line).await? == 0 { Err(io::ErrorKind::UnexpectedEof.into()) } else { Ok(line) }
}
