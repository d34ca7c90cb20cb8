use serde::Serialize;

use super::query::sql;
use super::row::Row;
use super::{Connection, StoreError, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Address, SiteUrl};

/// A mailbox's owner wants no mail about one site, or about any.
#[derive(Serialize)]
pub struct MailBlock {
    pub address: Address,
    pub site: Option<SiteUrl>,
    #[serde(skip)]
    pub blocked_at: Timestamp,
}

/// Null cannot be part of a primary key, so the empty text stands for every site.
fn key(site: Option<&SiteUrl>) -> &str {
    site.map_or("", SiteUrl::as_str)
}

fn read(row: &Row) -> Stored<MailBlock> {
    let site = Some(row.get::<String>("site")?).filter(|site| !site.is_empty());
    let site = site.map(|site| SiteUrl::parse(&site)).transpose().map_err(|_| StoreError::Unreadable("site"))?;
    Ok(MailBlock { address: row.get("address")?, site, blocked_at: row.get("blocked_at")? })
}

impl Connection {
    /// The blocks that stop mail to `address` about `site`, the widest first.
    pub async fn mail_blocks_for(&mut self, address: &Address, site: &SiteUrl) -> Stored<Vec<MailBlock>> {
        sql("SELECT * FROM mail_blocks WHERE address = $1 AND site IN ('', $2) ORDER BY site")
            .bind(address)
            .bind(site)
            .list(self, read)
            .await
    }

    pub async fn mail_blocks(&mut self) -> Stored<Vec<MailBlock>> {
        sql("SELECT * FROM mail_blocks ORDER BY address, site").list(self, read).await
    }
}

impl Transaction {
    pub async fn insert_mail_block(&mut self, address: &Address, site: Option<&SiteUrl>, now: Timestamp) -> Stored<()> {
        sql("INSERT INTO mail_blocks (address, site, blocked_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING")
            .bind(address)
            .bind(key(site))
            .bind(now)
            .run(self)
            .await
    }

    pub async fn delete_mail_block(&mut self, address: &Address, site: Option<&SiteUrl>) -> Stored<u64> {
        sql("DELETE FROM mail_blocks WHERE address = $1 AND site = $2")
            .bind(address)
            .bind(key(site))
            .execute(self)
            .await
    }

    pub async fn delete_mail_blocks(&mut self, address: &Address) -> Stored<u64> {
        sql("DELETE FROM mail_blocks WHERE address = $1").bind(address).execute(self).await
    }
}
