//! Talking to the operator's relay.

use std::io::Write;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use lettre::address::Envelope;
use lettre::transport::smtp::Error;
use lettre::transport::smtp::authentication::{Credentials, Mechanism};
use lettre::transport::smtp::client::{AsyncSmtpConnection, Certificate, TlsParameters};
use lettre::transport::smtp::extension::{ClientId, Extension};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use super::failure::{Failure, Reply};
use crate::net::causes;
use crate::settings::{Relay, RelayTls, Settings, SettingsError};
use crate::values::Address;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const LONGEST_IDLE: Duration = Duration::from_secs(30);
/// A connection that a firewall has dropped says nothing, and a new one is quicker than waiting.
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

pub enum Transport {
    Smtp(Box<Pool>),
    /// For a loopback server without a relay.
    Print,
}

/// lettre's own pool takes back a connection whose send was cut off by a timeout. The next mail would then
/// read the last one's replies, so here a connection returns only after a whole send.
pub struct Pool {
    relay: Relay,
    tls: Option<TlsParameters>,
    hello: ClientId,
    idle: Mutex<Vec<(AsyncSmtpConnection, Instant)>>,
}

impl Transport {
    pub fn new(settings: &Settings) -> Result<Self, SettingsError> {
        let Some(relay) = settings.relay.clone() else { return Ok(Self::Print) };
        let tls = || {
            let mut tls = TlsParameters::builder(relay.host.clone());
            for root in &settings.extra_roots {
                tls = tls.add_root_certificate(Certificate::from_der(root.to_vec())?);
            }
            tls.build_rustls()
        };
        let tls = (relay.tls != RelayTls::Off).then(tls).transpose();
        let tls = tls.map_err(|error| {
            SettingsError::new("SMTP_URL", format!("TLS cannot be set up: {error}. Check the host"))
        })?;
        let hello = ClientId::Domain(settings.issuer.url().domain().unwrap_or("localhost").to_owned());
        Ok(Self::Smtp(Box::new(Pool { relay, tls, hello, idle: Mutex::default() })))
    }

    /// Connects and logs in, and sends nothing.
    pub async fn probe(&self) -> Result<(), Failure> {
        if let Self::Smtp(pool) = self {
            drop(pool.connect(None).await?.quit().await);
        }
        Ok(())
    }

    pub async fn send(&self, envelope: &Envelope, to: &Address, message: &[u8]) -> Result<(), Failure> {
        match self {
            Self::Smtp(pool) => pool.send(envelope, to, message).await,
            Self::Print => print(to, message).ok_or(Failure::Unprepared),
        }
    }

    pub(super) fn close_idle(&self) {
        if let Self::Smtp(pool) = self {
            pool.idle().retain(|(_, since)| since.elapsed() < LONGEST_IDLE);
        }
    }
}

fn print(to: &Address, message: &[u8]) -> Option<()> {
    let parsed = mail_parser::MessageParser::new().parse(message)?;
    writeln!(
        std::io::stdout(),
        "--- Mail to {} (printed, since SMTP_URL is not set) ---\n{}\n---",
        to.masked(),
        parsed.body_text(0)?
    )
    .ok()
}

impl Pool {
    async fn send(&self, envelope: &Envelope, to: &Address, message: &[u8]) -> Result<(), Failure> {
        let mut connection = match self.reuse().await {
            Some(connection) => connection,
            None => Box::pin(self.connect(Some(to))).await?,
        };
        let offers = |extension| connection.server_info().supports_feature(extension);
        let outcome = if message.is_ascii() || (offers(Extension::SmtpUtfEight) && offers(Extension::EightBitMime)) {
            connection.send(envelope, message).await.map_err(|error| classify(&error, Some(to)))?;
            Ok(())
        } else {
            Err(Failure::NoSmtpUtf8)
        };
        self.idle().push((connection, Instant::now()));
        outcome
    }

    fn idle(&self) -> MutexGuard<'_, Vec<(AsyncSmtpConnection, Instant)>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    async fn reuse(&self) -> Option<AsyncSmtpConnection> {
        let (mut connection, _) = self.idle().pop()?;
        timeout(PROBE_TIMEOUT, connection.test_connected()).await.ok()?.then_some(connection)
    }

    async fn connect(&self, to: Option<&Address>) -> Result<AsyncSmtpConnection, Failure> {
        let Relay { host, port, tls, login } = &self.relay;
        let failed = |error: Error| classify(&error, to);
        let connecting = async {
            if let Some(implicit) = self.tls.clone().filter(|_| *tls == RelayTls::Implicit) {
                return AsyncSmtpConnection::connect_tokio1(
                    (host.as_str(), *port),
                    None,
                    &self.hello,
                    Some(implicit),
                    None,
                )
                .await
                .map_err(failed);
            }
            // lettre writes a message's last line apart, which Nagle's algorithm would hold back for 40 ms.
            let stream = TcpStream::connect((host.as_str(), *port))
                .await
                .and_then(|stream| stream.set_nodelay(true).map(|()| stream));
            let stream = stream.inspect_err(|error| tracing::warn!(%error, "the relay in SMTP_URL cannot be reached"));
            AsyncSmtpConnection::connect_with_transport(
                Box::new(stream.map_err(|_| Failure::Unreachable)?),
                &self.hello,
            )
            .await
            .map_err(failed)
        };
        let mut connection = timeout(CONNECT_TIMEOUT, connecting).await.map_err(|_| Failure::Unreachable)??;
        if let (RelayTls::StartTls, Some(parameters)) = (tls, &self.tls) {
            if !connection.can_starttls() {
                return Err(Failure::NoStartTls);
            }
            connection.starttls(parameters.clone(), &self.hello).await.map_err(failed)?;
        }
        if let Some((user, password)) = login {
            let credentials = Credentials::new(user.clone(), password.expose().to_owned());
            match connection.auth(&[Mechanism::Plain, Mechanism::Login], &credentials).await {
                Err(error) if error.is_permanent() || error.is_client() => return Err(Failure::Login),
                other => other.map_err(failed)?,
            };
        }
        Ok(connection)
    }
}

fn classify(error: &Error, to: Option<&Address>) -> Failure {
    let Some(code) = error.status() else {
        // No reply is in it, so it cannot quote an address.
        if !error.is_response() {
            tracing::warn!(%error, "the relay in SMTP_URL cannot be reached");
        }
        let is_tls = error.is_tls() || causes(error).any(|cause| cause.is::<rustls::Error>());
        return if is_tls { Failure::Tls } else { Failure::Unreachable };
    };
    let reply = Reply::new(code.into(), &causes(error).nth(1).map(ToString::to_string).unwrap_or_default(), to);
    if error.is_permanent() { Failure::Refused(reply) } else { Failure::Deferred(reply) }
}
