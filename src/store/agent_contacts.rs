//! The links of Mail/HTTPS accounts, and the notifications that wait for them.

use super::query::sql;
use super::row::Row;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::{Digest, Id, MailAddress};

pub struct NotificationRow {
    pub id: Id,
    pub link: Digest,
    pub fingerprint: Digest,
    pub payload: String,
    pub expires_at: Timestamp,
}

impl Connection {
    pub async fn agent_links(&mut self, address: &MailAddress) -> Stored<Vec<(Digest, String)>> {
        sql("SELECT link, contact FROM agent_links WHERE address = $1 ORDER BY link")
            .bind(address)
            .list(self, |row| Ok((row.get("link")?, row.get("contact")?)))
            .await
    }

    pub async fn has_link(&mut self, address: &MailAddress, link: Digest) -> Stored<bool> {
        sql("SELECT 1 FROM agent_links WHERE address = $1 AND link = $2").bind(address).bind(link).exists(self).await
    }

    pub async fn count_links(&mut self, address: &MailAddress) -> Stored<i64> {
        sql("SELECT COUNT(*) AS number FROM agent_links WHERE address = $1").bind(address).number(self).await
    }

    pub async fn notifications(&mut self, address: &MailAddress, now: Timestamp) -> Stored<Vec<NotificationRow>> {
        let read = |row: &Row| {
            Ok(NotificationRow {
                id: row.get("id")?,
                link: row.get("link")?,
                fingerprint: row.get("fingerprint")?,
                payload: row.get("payload")?,
                expires_at: row.get("expires_at")?,
            })
        };
        sql("SELECT * FROM agent_notifications WHERE address = $1 AND expires_at > $2 ORDER BY expires_at, id")
            .bind(address)
            .bind(now)
            .list(self, read)
            .await
    }

    /// The links of the notifications that come from strangers.
    pub async fn contact_requests(&mut self, address: &MailAddress, now: Timestamp) -> Stored<Vec<Digest>> {
        sql("SELECT link FROM agent_notifications WHERE address = $1 AND expires_at > $2
             AND link NOT IN (SELECT link FROM agent_links WHERE address = $1)")
        .bind(address)
        .bind(now)
        .list(self, |row| row.get("link"))
        .await
    }
}

impl Transaction {
    pub async fn put_link(&mut self, address: &MailAddress, link: Digest, contact: &str) -> Stored<()> {
        sql("INSERT INTO agent_links (address, link, contact)
             VALUES ($1, $2, $3) ON CONFLICT (address, link) DO UPDATE SET contact = $3")
        .bind(address)
        .bind(link)
        .bind(contact)
        .run(self)
        .await
    }

    pub async fn delete_link(&mut self, address: &MailAddress, link: Digest) -> Stored<()> {
        sql("DELETE FROM agent_links WHERE address = $1 AND link = $2").bind(address).bind(link).run(self).await
    }

    /// Takes the place of the link's earlier notification.
    pub async fn put_notification(&mut self, address: &MailAddress, row: &NotificationRow) -> Stored<()> {
        sql("INSERT INTO agent_notifications (address, link, id, fingerprint, payload, expires_at)
             VALUES ($1, $2, $3, $4, $5, $6)
             ON CONFLICT (address, link) DO UPDATE SET id = $3, fingerprint = $4, payload = $5, expires_at = $6")
        .bind(address)
        .bind(row.link)
        .bind(&row.id)
        .bind(row.fingerprint)
        .bind(&row.payload)
        .bind(row.expires_at)
        .run(self)
        .await
    }
}
