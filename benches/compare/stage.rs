//! The servers that are compared, each started afresh for one kind of work.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};
use rusqlite::params;
use sqlx::Connection;
use tempfile::TempDir;

use crate::client::Client;
use crate::internet::Internet;
use crate::support::{Outcome, Process};
use crate::work::RESOURCE_SERVER;

pub const PEER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/compare/peer");
const GRANT: &str =
    "INSERT INTO grants (id, site, client_id, scopes, details, code_hash, granted_at, checked_at, expires_at)";
const TOKEN: &str = "INSERT INTO access_tokens
                         (token_hash, grant_id, site, client_id, scopes, is_for_site, issued_at, expires_at)
                     SELECT code_hash, id, site, client_id, scopes, 1, 0, expires_at FROM grants WHERE details = '{}'";

pub struct Stage {
    pub internet: Arc<Internet>,
    /// On the disk that the project is on, since the system's temporary folder may be in memory.
    pub folder: TempDir,
}

impl Stage {
    pub async fn new() -> Outcome<Self> {
        if !Path::new(PEER).join("node_modules").exists() {
            Command::new("npm")
                .args(["ci", "--silent", "--prefix", PEER])
                .status()?
                .success()
                .then_some(())
                .ok_or("npm ci failed")?;
        }
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR"))?;
        Ok(Self { internet: Internet::start(folder.path()).await?, folder })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn ours(&self, name: &str, postgres: Option<&str>, more: &[(&str, &str)]) -> Outcome<Process> {
        let mut settings = vec![("INTROSPECTION_TOKENS", RESOURCE_SERVER)];
        settings.extend(self.internet.settings.iter().map(|(name, value)| (*name, value.as_str())));
        Process::homevouch(&self.path(name), postgres, &[&settings, more].concat())
    }

    /// With the tokens `t1`, `t2` and so on, each of a site of its own.
    pub fn ours_with_tokens(&self, count: u32) -> Outcome<Process> {
        let name = count.to_string();
        drop(self.ours(&name, None, &[])?);
        let db = rusqlite::Connection::open(self.path(&name).join("homevouch.sqlite"))?;
        db.execute_batch("PRAGMA journal_mode = OFF; PRAGMA cache_size = -500000; BEGIN")?;
        let insert = format!(
            "{GRANT} VALUES (printf('%032x', ?1), 'https://s' || ?1 || '.sites.test/', 'https://app.sites.test/', \
             'create', '{{}}', ?2, 0, 0, 1 << 50)"
        );
        for number in 1..=count {
            db.prepare_cached(&insert)?
                .execute(params![number, digest(&SHA256, format!("t{number}").as_bytes()).as_ref()])?;
        }
        db.execute_batch(&format!("{TOKEN}; COMMIT"))?;
        drop(db);
        self.ours(&name, None, &[])
    }

    /// With the list of its live tokens.
    pub fn peer(&self, tokens: u32) -> Outcome<(Process, String)> {
        let peer = Process::start(|address| {
            let mut node = Command::new("node");
            node.current_dir(PEER).env("NODE_ENV", "production");
            node.args(["server.js", &address.port().to_string(), &tokens.to_string()]).arg(self.path("tokens"));
            node
        })?;
        Ok((peer, std::fs::read_to_string(self.path("tokens"))?))
    }
}

pub async fn add_tokens_to_postgres(url: &str, count: u32) -> Outcome<()> {
    let insert = format!(
        "{GRANT} SELECT lpad(to_hex(n), 32, '0'), 'https://s' || n || '.sites.test/', 'https://app.sites.test/', \
         'create', '{{}}', sha256(('t' || n)::BYTEA), 0, 0, 1::BIGINT << 50
         FROM generate_series(1, {count}) AS n; {TOKEN}; ANALYZE"
    );
    sqlx::raw_sql(sqlx::AssertSqlSafe(insert)).execute(&mut sqlx::PgConnection::connect(url).await?).await?;
    Ok(())
}

pub async fn commits(metrics: std::net::SocketAddr) -> Outcome<f64> {
    let text = Client::connect(metrics).await?.get("/metrics").await?.body;
    Ok(text.lines().find_map(|line| line.strip_prefix("homevouch_commits_total ")).ok_or("no such metric")?.parse()?)
}
