use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair, date_time_ymd};
use rustls::ServerConfig;
use rustls::crypto::aws_lc_rs::default_provider;

#[derive(Clone, Copy, Debug, Default)]
pub enum Certificate {
    #[default]
    Good,
    Expired,
    ForAnotherHost,
    SelfSigned,
}

pub struct Authority(CertifiedIssuer<'static, KeyPair>);

impl Authority {
    pub fn new() -> Self {
        let mut params = CertificateParams::default();
        params.distinguished_name.push(DnType::CommonName, "Test Root");
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        Self(CertifiedIssuer::self_signed(params, KeyPair::generate().unwrap()).unwrap())
    }

    pub fn pem(&self) -> String {
        self.0.pem()
    }

    pub fn issue(&self, host: &str, kind: Certificate) -> (rcgen::Certificate, KeyPair) {
        let host = if matches!(kind, Certificate::ForAnotherHost) { "elsewhere.test" } else { host };
        let (mut params, key) = (CertificateParams::new([host.into()]).unwrap(), KeyPair::generate().unwrap());
        if matches!(kind, Certificate::Expired) {
            params.not_after = date_time_ymd(2001, 1, 1);
        }
        let signed = if matches!(kind, Certificate::SelfSigned) {
            params.self_signed(&key)
        } else {
            params.signed_by(&key, &self.0)
        };
        (signed.unwrap(), key)
    }

    pub fn tls(&self, host: &str, kind: Certificate) -> Arc<ServerConfig> {
        let (certificate, key) = self.issue(host, kind);
        let builder =
            ServerConfig::builder_with_provider(default_provider().into()).with_safe_default_protocol_versions();
        Arc::new(builder.unwrap().with_no_client_auth().with_single_cert(vec![certificate.into()], key.into()).unwrap())
    }
}
