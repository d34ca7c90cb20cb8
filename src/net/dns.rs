use std::future::Future;
use std::net::SocketAddr;
use std::pin::Pin;
use std::time::Duration;

use hickory_resolver::TokioResolver;
use hickory_resolver::config::{LookupIpStrategy, NameServerConfig, ResolverConfig};
use hickory_resolver::net::runtime::TokioRuntimeProvider;
use hickory_resolver::net::{DnsError as Negative, NetError};
use hickory_resolver::proto::op::ResponseCode;
use hickory_resolver::proto::rr::RData;

/// The records of one name. There are none for a name that does not exist.
pub type DnsAnswer<'a, T> = Pin<Box<dyn Future<Output = Result<Vec<T>, DnsError>> + Send + 'a>>;

/// Where names lead. Tests and the demo replace it, and keep every guard behind it.
pub trait Dns: Send + Sync {
    /// Port 0 stands for the URL's own port.
    fn addresses<'a>(&'a self, host: &'a str) -> DnsAnswer<'a, SocketAddr>;

    /// Each TXT record, with its strings joined.
    fn texts<'a>(&'a self, name: &'a str) -> DnsAnswer<'a, String>;
}

/// DNS gave no answer, not even a negative one.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct DnsError(pub String);

pub struct SystemDns(TokioResolver);

impl SystemDns {
    /// Asks `server`, or else whom the system asks.
    pub fn new(server: Option<SocketAddr>) -> Result<Self, DnsError> {
        let failed = |error: NetError| DnsError(error.to_string());
        let mut builder = match server {
            None => TokioResolver::builder_tokio().map_err(failed)?,
            Some(server) => {
                let mut config = NameServerConfig::udp_and_tcp(server.ip());
                config.connections.iter_mut().for_each(|connection| connection.port = server.port());
                let config = ResolverConfig::from_name_servers(vec![config]);
                TokioResolver::builder_with_config(config, TokioRuntimeProvider::default())
            }
        };
        let options = builder.options_mut();
        options.ip_strategy = LookupIpStrategy::Ipv4AndIpv6;
        options.timeout = Duration::from_secs(3);
        options.attempts = 1;
        // An answer is of use for one sign-in. The default of 8,192 would fill 8 MiB.
        options.cache_size = 512;
        // An owner who mends a record tries again at once.
        options.negative_max_ttl = Some(Duration::from_secs(10));
        options.positive_max_ttl = Some(Duration::from_secs(60));
        builder.build().map(Self).map_err(failed)
    }
}

impl Dns for SystemDns {
    fn addresses<'a>(&'a self, host: &'a str) -> DnsAnswer<'a, SocketAddr> {
        Box::pin(async move {
            match self.0.lookup_ip(absolute(host)).await {
                Ok(found) => Ok(found.iter().map(|ip| SocketAddr::new(ip, 0)).collect()),
                Err(error) => none_or_failure(&error),
            }
        })
    }

    fn texts<'a>(&'a self, name: &'a str) -> DnsAnswer<'a, String> {
        let text = |data: &RData| match data {
            RData::TXT(txt) => Some(String::from_utf8_lossy(&txt.txt_data.concat()).into_owned()),
            _ => None,
        };
        Box::pin(async move {
            match self.0.txt_lookup(absolute(name)).await {
                Ok(found) => Ok(found.answers().iter().filter_map(|record| text(&record.data)).collect()),
                Err(error) => none_or_failure(&error),
            }
        })
    }
}

/// The final dot keeps the system's search domains from completing a stranger's name to one of ours.
fn absolute(name: &str) -> String {
    format!("{}.", name.trim_end_matches('.'))
}

fn none_or_failure<T>(error: &NetError) -> Result<Vec<T>, DnsError> {
    match error {
        NetError::Dns(Negative::NoRecordsFound(none))
            if matches!(none.response_code, ResponseCode::NoError | ResponseCode::NXDomain) =>
        {
            Ok(Vec::new())
        }
        NetError::Timeout => Err(DnsError("the name server did not answer".into())),
        _ => Err(DnsError("the name server reported a failure".into())),
    }
}
