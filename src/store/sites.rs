//! What cuts across the tables of one site.

use sqlx::AssertSqlSafe;

use super::query::sql;
use super::{Connection, Stored, Transaction};
use crate::values::{Address, SiteUrl};

const IN_FLIGHT: &[&str] = &["challenges", "proofs", "outbox"];
const WAYS_IN: &[&str] = &["sessions", "passkeys"];
const ACCESS: &[&str] = &["grants", "site_credentials"];

impl Connection {
    /// Those with anything that can be ended. It reads whole tables, and is for the operator alone.
    pub async fn sites_beginning_with(&mut self, start: &SiteUrl) -> Stored<Vec<SiteUrl>> {
        let select = |table| format!("SELECT site FROM {table} WHERE substr(site, 1, length($1)) = $1");
        let selects: Vec<_> = [IN_FLIGHT, WAYS_IN, ACCESS].concat().into_iter().map(select).collect();
        let mut sites = Vec::new();
        let query = sql(AssertSqlSafe(selects.join(" UNION ") + " ORDER BY site")).bind(start);
        query.each(self, |row| row.get("site").map(|site| sites.push(site))).await.map(|()| sites)
    }

    pub async fn has_other_owner(&mut self, site: &SiteUrl, address: &Address) -> Stored<bool> {
        sql("SELECT 1 FROM sessions WHERE site = $1 AND address <> $2
             UNION ALL SELECT 1 FROM passkeys WHERE site = $1 AND address <> $2
             UNION ALL SELECT 1 FROM proofs WHERE site = $1 AND address <> $2 LIMIT 1")
        .bind(site)
        .bind(address)
        .exists(self)
        .await
    }
}

impl Transaction {
    /// Whoever held the site under another address can no longer get in.
    pub async fn shut_out_earlier_owners(&mut self, site: &SiteUrl, address: &Address) -> Stored<()> {
        self.delete_from(&["challenges", "proofs"], site, Some(address)).await?;
        self.delete_from(WAYS_IN, site, Some(address)).await.map(drop)
    }

    pub async fn end_earlier_access(&mut self, site: &SiteUrl, address: &Address) -> Stored<()> {
        self.delete_from(ACCESS, site, Some(address)).await.map(drop)
    }

    /// Ends every sign-in, session, passkey, grant and credential, and tells how many there were.
    pub async fn end_everything(&mut self, site: &SiteUrl) -> Stored<u64> {
        self.lock(site.as_str()).await?;
        self.delete_from(IN_FLIGHT, site, None).await?;
        Ok(self.delete_from(WAYS_IN, site, None).await? + self.delete_from(ACCESS, site, None).await?)
    }

    pub async fn erase_site(&mut self, site: &SiteUrl) -> Stored<()> {
        self.end_everything(site).await?;
        self.delete_from(&["history"], site, None).await.map(drop)
    }

    /// Ends the sign-ins and the mail of an address, for one site with any query, or for all.
    pub async fn cancel_for(&mut self, address: &Address, site: Option<&SiteUrl>) -> Stored<()> {
        for table in IN_FLIGHT {
            let delete = format!(
                "DELETE FROM {table} WHERE address = $1
                 AND ($2 IS NULL OR site = $2 OR substr(site, 1, length($2) + 1) = $2 || '?')"
            );
            sql(AssertSqlSafe(delete)).bind(address).bind(site).execute_bulky(self).await?;
        }
        Ok(())
    }

    async fn delete_from(&mut self, tables: &[&str], site: &SiteUrl, sparing: Option<&Address>) -> Stored<u64> {
        let mut deleted = 0;
        for table in tables {
            let delete =
                format!("DELETE FROM {table} WHERE site = $1 AND ($2 IS NULL OR address IS NULL OR address <> $2)");
            let delete = sql(AssertSqlSafe(delete)).bind(site).bind(sparing);
            // Every sign-in spares an address, and mostly finds nothing else.
            deleted += if sparing.is_some() { delete.execute(self).await } else { delete.execute_bulky(self).await }?;
        }
        Ok(deleted)
    }
}
