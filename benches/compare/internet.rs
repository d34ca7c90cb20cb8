//! What a sign-in talks to, on loopback: a name server, any number of HTTPS homepages, and a mail relay.

use std::collections::HashMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use hickory_resolver::proto::op::Message;
use hickory_resolver::proto::rr::{RData, Record, RecordType};
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair, PKCS_ECDSA_P256_SHA256};
use rustls::crypto::aws_lc_rs::default_provider;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream, UdpSocket};
use tokio::sync::{Notify, oneshot};
use tokio_rustls::TlsAcceptor;

use crate::support::Outcome;

/// A site's URL has no port, so the homepages take port 443 of an address that nothing else is likely to use.
const SITES: Ipv4Addr = Ipv4Addr::new(127, 0, 44, 3);

pub struct Internet {
    pub settings: Vec<(&'static str, String)>,
    release: Notify,
    stalled: AtomicUsize,
    inboxes: Mutex<HashMap<String, oneshot::Sender<String>>>,
    tls: TlsAcceptor,
}

impl Internet {
    pub async fn start(folder: &Path) -> Outcome<Arc<Self>> {
        let mut root = CertificateParams::default();
        root.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let new_key = || KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256);
        let (root, key) = (CertifiedIssuer::self_signed(root, new_key()?)?, new_key()?);
        let leaf = CertificateParams::new(["*.sites.test".into()])?.signed_by(&key, &root)?;
        let tls = rustls::ServerConfig::builder_with_provider(default_provider().into())
            .with_safe_default_protocol_versions()?
            .with_no_client_auth()
            .with_single_cert(vec![leaf.into()], key.into())?;
        std::fs::write(folder.join("root.pem"), root.pem())?;

        let sites = TcpListener::bind((SITES, 443)).await.map_err(|error| format!("port 443 of {SITES}: {error}"))?;
        let (relay, dns) = (TcpListener::bind("127.0.0.1:0").await?, UdpSocket::bind("127.0.0.1:0").await?);
        let settings = vec![
            ("EXTRA_CA_FILE", folder.join("root.pem").display().to_string()),
            ("SMTP_URL", format!("smtp://{}", relay.local_addr()?)),
            ("DNS_SERVER", dns.local_addr()?.to_string()),
            ("ALLOWED_NETWORKS", SITES.to_string()),
        ];
        let internet = Arc::new(Self {
            settings,
            release: Notify::new(),
            stalled: 0.into(),
            inboxes: Mutex::default(),
            tls: Arc::new(tls).into(),
        });
        tokio::spawn(answer_names(dns));
        tokio::spawn(internet.clone().accept(sites, Self::serve_homepage));
        tokio::spawn(internet.clone().accept(relay, Self::take_mail));
        Ok(internet)
    }

    /// The code in the next signed mail to `address`.
    pub fn expect_code(&self, address: String) -> oneshot::Receiver<String> {
        let (sender, receiver) = oneshot::channel();
        self.inboxes.lock().unwrap_or_else(PoisonError::into_inner).insert(address, sender);
        receiver
    }

    /// Ends the homepages that stall, and tells how many there were.
    pub fn release_stalled(&self) -> usize {
        self.release.notify_waiters();
        self.stalled.swap(0, Ordering::Relaxed)
    }

    async fn accept<F: Future<Output = Outcome<()>> + Send + 'static>(
        self: Arc<Self>,
        listener: TcpListener,
        serve: fn(Arc<Self>, TcpStream) -> F,
    ) -> Outcome<()> {
        loop {
            let (stream, _) = listener.accept().await?;
            stream.set_nodelay(true)?;
            tokio::spawn(serve(self.clone(), stream));
        }
    }

    async fn serve_homepage(self: Arc<Self>, stream: TcpStream) -> Outcome<()> {
        let stream = self.tls.accept(stream).await?;
        let name =
            stream.get_ref().1.server_name().and_then(|host| host.split('.').next()).unwrap_or_default().to_owned();
        let (mut stream, mut head) = (BufReader::new(stream), String::new());
        while !head.ends_with("\r\n\r\n") && stream.read_line(&mut head).await? > 0 {}
        let page = homepage(&name);
        let head = format!(
            "HTTP/1.1 200 OK\r\nContent-Type: text/html; charset=utf-8\r\nContent-Length: {}\r\nConnection: \
             close\r\n\r\n",
            page.len()
        );
        if name.starts_with("stall") {
            stream.write_all(head.as_bytes()).await?;
            self.stalled.fetch_add(1, Ordering::Relaxed);
            self.release.notified().await;
        } else {
            stream.write_all((head + &page).as_bytes()).await?;
        }
        Ok(stream.shutdown().await?)
    }

    async fn take_mail(self: Arc<Self>, stream: TcpStream) -> Outcome<()> {
        let (mut stream, mut reply, mut to) = (BufReader::new(stream), "220 relay\r\n", String::new());
        loop {
            stream.write_all(reply.as_bytes()).await?;
            let mut line = String::new();
            if stream.read_line(&mut line).await? == 0 {
                return Ok(());
            }
            reply = "250 ok\r\n";
            if line.starts_with("RCPT") {
                to = line.split(['<', '>']).nth(1).unwrap_or_default().into();
            } else if line.starts_with("DATA") {
                stream.write_all(b"354 go on\r\n").await?;
                while !line.ends_with("\r\n.\r\n") && stream.read_line(&mut line).await? > 0 {}
                let is_code =
                    |word: &&str| word.len() == 9 && word.as_bytes()[4] == b'-' && *word == word.to_uppercase();
                let code = line.split_whitespace().find(is_code).filter(|_| line.contains("DKIM-Signature:"));
                let inbox = self.inboxes.lock().unwrap_or_else(PoisonError::into_inner).remove(&to);
                inbox.map(|inbox| inbox.send(code.unwrap_or_default().into()));
            }
        }
    }
}

/// 17 KB, with an h-card and a list of posts.
fn homepage(name: &str) -> String {
    let post = "<article class=\"h-entry\"><h2><a class=\"u-url p-name\" href=\"/notes/rain\">On rain</a></h2><time \
                class=\"dt-published\">1 May</time><p class=\"e-content\">It rained all week, so I stayed in, mended \
                the shelves and read the letters that had piled up since winter. Most were <em>kind</em>, and one \
                held seeds &amp; a drawing of where to plant them.</p></article>\n";
    format!(
        "<!doctype html><html lang=\"en\"><head><meta charset=\"utf-8\"><title>{name}</title><link rel=\"me\" href=\"mailto:{name}@mail.test\">\
         <link rel=\"indieauth-metadata\" href=\"https://auth.test/.well-known/oauth-authorization-server\"></head>\
         <body><a class=\"h-card\" href=\"/\"><img src=\"/me.jpg\" alt=\"\">{name}</a>{}</body></html>",
        post.repeat(17_000 / post.len())
    )
}

async fn answer_names(socket: UdpSocket) -> Outcome<()> {
    let mut packet = [0; 1_500];
    loop {
        let (length, asker): (_, SocketAddr) = socket.recv_from(&mut packet).await?;
        let mut message = Message::from_vec(&packet[..length])?.into_response();
        if let Some(query) = message.queries.first().filter(|query| query.query_type() == RecordType::A) {
            message.add_answer(Record::from_rdata(query.name().clone(), 60, RData::A(SITES.into())));
        }
        socket.send_to(&message.to_vec()?, asker).await?;
    }
}
