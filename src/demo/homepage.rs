//! The sample homepage, served over TLS, and the DNS that leads to it.

use std::future::ready;
use std::net::{SocketAddr, TcpListener};

use actix_web::dev::ServerHandle;
use actix_web::{HttpServer, web};
use rustls::ServerConfig;

use super::Started;
use crate::net::{Dns, DnsAnswer, DnsError, SystemDns};
use crate::values::Issuer;

pub const HOST: &str = "ada.test";

pub fn html(issuer: &Issuer) -> String {
    let server = issuer.link_lines().join("\n");
    format!(
        "<!doctype html>\n<title>Ada</title>\n<link rel=\"me\" href=\"mailto:ada@{HOST}\">\n{server}\n<a \
         class=\"h-card\" href=\"/\">Ada Lovelace</a>\n"
    )
}

pub fn serve(listener: TcpListener, tls: ServerConfig, issuer: &Issuer) -> Started<ServerHandle> {
    let html = html(issuer);
    let server = HttpServer::new(move || {
        let html = html.clone();
        actix_web::App::new().route("/", web::get().to(move || ready(web::Html::new(html.clone()))))
    });
    Ok(super::spawn(server.workers(1).disable_signals().listen_rustls_0_23(listener, tls)?.run()))
}

/// Knows the sample host, and asks the system about every other, so that people can try their own site.
pub struct SampleDns {
    sample: SocketAddr,
    system: Result<SystemDns, DnsError>,
}

impl SampleDns {
    pub fn new(sample: SocketAddr) -> Self {
        Self { sample, system: SystemDns::new(None) }
    }
}

fn is_under_test(name: &str) -> bool {
    name.ends_with(".test")
}

impl Dns for SampleDns {
    fn addresses<'a>(&'a self, host: &'a str) -> DnsAnswer<'a, SocketAddr> {
        Box::pin(async move {
            if is_under_test(host) {
                return Ok(Vec::from_iter((host == HOST).then_some(self.sample)));
            }
            // Loopback is allowed for the sample alone.
            let found = self.system.as_ref().map_err(DnsError::clone)?.addresses(host).await?;
            Ok(found.into_iter().filter(|address| !address.ip().to_canonical().is_loopback()).collect())
        })
    }

    fn texts<'a>(&'a self, name: &'a str) -> DnsAnswer<'a, String> {
        match &self.system {
            Ok(system) if !is_under_test(name) => system.texts(name),
            _ => Box::pin(ready(Ok(Vec::new()))),
        }
    }
}
