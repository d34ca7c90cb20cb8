//! The fuzz target of another server's metadata.

#![expect(clippy::unwrap_used, reason = "a target fails by panicking")]

use serde_json::Value;
use url::Url;

use super::remote_server::RemoteServer;

pub fn metadata(input: &[u8]) {
    let metadata: Value = serde_json::from_slice(input).unwrap_or_default();
    if let Ok(server) = RemoteServer::from_metadata(&"https://other.test/id/metadata".parse().unwrap(), &metadata) {
        let issuer = metadata["issuer"].as_str().unwrap();
        assert_eq!(Url::parse(issuer).unwrap().authority(), "other.test", "it passes for another server");
        assert!(server.check_issuer(Some(issuer)).is_ok() && server.check_issuer(None).is_err());
    }
}
