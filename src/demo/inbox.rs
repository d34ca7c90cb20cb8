//! An SMTP server, with TLS and a password, that keeps what it is sent for the inbox page.

use std::io;
use std::net::TcpListener;
use std::sync::{Arc, Mutex, PoisonError};

use base64::prelude::{BASE64_STANDARD, Engine};
use mail_parser::MessageParser;
use rustls::ServerConfig;
use tokio::io::{AsyncBufReadExt, AsyncRead, AsyncWrite, AsyncWriteExt, BufStream};
use tokio_rustls::TlsAcceptor;

use crate::values::Secret;

pub const USER: &str = "demo";
const MOST_KEPT: usize = 10;

#[derive(Clone)]
pub struct Mail {
    pub to: String,
    pub subject: String,
    pub text: String,
}

pub struct Inbox {
    login: String,
    mails: Mutex<Vec<Mail>>,
}

impl Inbox {
    pub fn serve(listener: TcpListener, tls: ServerConfig, password: &Secret) -> io::Result<Arc<Self>> {
        listener.set_nonblocking(true)?;
        let (listener, tls) = (tokio::net::TcpListener::from_std(listener)?, TlsAcceptor::from(Arc::new(tls)));
        let login = BASE64_STANDARD.encode(format!("\0{USER}\0{}", password.expose()));
        let inbox = Arc::new(Self { login, mails: Mutex::default() });
        let shared = inbox.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let (inbox, handshake) = (shared.clone(), tls.accept(stream));
                tokio::spawn(async move { inbox.converse(BufStream::new(handshake.await?)).await });
            }
        });
        Ok(inbox)
    }

    /// The newest first.
    pub fn mails(&self) -> Vec<Mail> {
        self.mails.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    async fn converse(&self, mut stream: BufStream<impl AsyncRead + AsyncWrite + Unpin>) -> io::Result<()> {
        let (mut reply, mut is_known) = ("220 demo", false);
        let mut message: Option<String> = None;
        loop {
            stream.write_all(reply.as_bytes()).await?;
            stream.write_all(if reply.is_empty() { b"" } else { b"\r\n" }).await?;
            stream.flush().await?;
            let mut line = String::new();
            if stream.read_line(&mut line).await? == 0 {
                return Ok(());
            }
            reply = match (&mut message, line.get(..4).unwrap_or_default()) {
                (Some(text), _) if line != ".\r\n" => {
                    text.push_str(line.strip_prefix('.').unwrap_or(&line));
                    ""
                }
                (Some(_), _) => {
                    message.take().and_then(|text| self.keep(&text)).map_or("554 unreadable", |()| "250 kept")
                }
                (None, "EHLO") => "250-demo\r\n250-8BITMIME\r\n250-SMTPUTF8\r\n250 AUTH PLAIN",
                (None, "AUTH") if line.trim_end().ends_with(&self.login) => {
                    is_known = true;
                    "235 welcome"
                }
                (None, "QUIT") => "221 bye",
                (None, _) if !is_known => "530 log in first",
                (None, "DATA") => {
                    message = Some(String::new());
                    "354 go on"
                }
                (None, _) => "250 ok",
            };
        }
    }

    fn keep(&self, message: &str) -> Option<()> {
        let parsed = MessageParser::new().parse(message)?;
        let mail = Mail {
            to: parsed.to()?.first()?.address()?.into(),
            subject: parsed.subject()?.into(),
            text: parsed.body_text(0)?.into(),
        };
        let mut mails = self.mails.lock().unwrap_or_else(PoisonError::into_inner);
        mails.insert(0, mail);
        mails.truncate(MOST_KEPT);
        Some(())
    }
}
