//! Mail/HTTPS accounts and their names.

use super::query::sql;
use super::{Connection, Stored, Transaction};
use crate::clock::Timestamp;
use crate::values::MailAddress;

/// A name that the operator may want to know about.
#[derive(serde::Serialize)]
pub struct AgentName {
    pub address: MailAddress,
    /// `active`, `admitted` or `retired`.
    pub state: String,
    pub bytes: i64,
}

impl Connection {
    pub async fn agent_profile(&mut self, address: &MailAddress) -> Stored<Option<Vec<u8>>> {
        sql("SELECT profile FROM agent_accounts WHERE address = $1")
            .bind(address)
            .optional(self, |row| row.get("profile"))
            .await
    }

    pub async fn agent_image(&mut self, address: &MailAddress) -> Stored<Option<Vec<u8>>> {
        sql("SELECT image FROM agent_images WHERE address = $1")
            .bind(address)
            .optional(self, |row| row.get("image"))
            .await
    }

    pub async fn is_retired(&mut self, address: &MailAddress) -> Stored<bool> {
        sql("SELECT 1 FROM agent_retired_names WHERE address = $1").bind(address).exists(self).await
    }

    pub async fn is_admitted(&mut self, address: &MailAddress, now: Timestamp) -> Stored<bool> {
        sql("SELECT 1 FROM agent_admissions WHERE address = $1 AND expires_at > $2")
            .bind(address)
            .bind(now)
            .exists(self)
            .await
    }

    pub async fn agent_names(&mut self, now: Timestamp) -> Stored<Vec<AgentName>> {
        sql("SELECT address, 'active' AS state,
                 (SELECT CAST(COALESCE(SUM(footprint), 0) AS BIGINT) FROM agent_messages m
                  WHERE m.address = a.address) AS bytes
             FROM agent_accounts a
             UNION ALL SELECT address, 'admitted', 0 FROM agent_admissions WHERE expires_at > $1
             UNION ALL SELECT address, 'retired', 0 FROM agent_retired_names
             ORDER BY address")
        .bind(now)
        .list(self, |row| {
            Ok(AgentName { address: row.get("address")?, state: row.get("state")?, bytes: row.get("bytes")? })
        })
        .await
    }
}

impl Transaction {
    /// `false` if the name is taken.
    pub async fn insert_agent_account(
        &mut self,
        address: &MailAddress,
        profile: &[u8],
        now: Timestamp,
    ) -> Stored<bool> {
        sql("DELETE FROM agent_admissions WHERE address = $1").bind(address).run(self).await?;
        sql("INSERT INTO agent_accounts (address, profile, created_at) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING")
            .bind(address)
            .bind(profile)
            .bind(now)
            .changed(self)
            .await
    }

    /// Deletes an account with all that it holds, and retires its name.
    pub async fn retire_agent_account(&mut self, address: &MailAddress, now: Timestamp) -> Stored<bool> {
        let existed = sql("DELETE FROM agent_accounts WHERE address = $1").bind(address).execute_bulky(self).await? > 0;
        if existed {
            sql("INSERT INTO agent_retired_names (address, retired_at) VALUES ($1, $2)")
                .bind(address)
                .bind(now)
                .run(self)
                .await?;
        }
        Ok(existed)
    }

    pub async fn free_agent_name(&mut self, address: &MailAddress) -> Stored<bool> {
        sql("DELETE FROM agent_retired_names WHERE address = $1").bind(address).changed(self).await
    }

    pub async fn admit(&mut self, address: &MailAddress, until: Timestamp) -> Stored<()> {
        sql("INSERT INTO agent_admissions (address, expires_at)
             VALUES ($1, $2) ON CONFLICT (address) DO UPDATE SET expires_at = $2")
        .bind(address)
        .bind(until)
        .run(self)
        .await
    }

    pub async fn withdraw_admission(&mut self, address: &MailAddress) -> Stored<bool> {
        sql("DELETE FROM agent_admissions WHERE address = $1").bind(address).changed(self).await
    }

    pub async fn update_agent_profile(&mut self, address: &MailAddress, profile: &[u8]) -> Stored<()> {
        sql("UPDATE agent_accounts SET profile = $2 WHERE address = $1").bind(address).bind(profile).run(self).await
    }

    pub async fn set_agent_image(&mut self, address: &MailAddress, image: Option<&[u8]>) -> Stored<()> {
        let Some(image) = image else {
            return sql("DELETE FROM agent_images WHERE address = $1").bind(address).run(self).await;
        };
        sql("INSERT INTO agent_images (address, image)
             VALUES ($1, $2) ON CONFLICT (address) DO UPDATE SET image = $2")
        .bind(address)
        .bind(image)
        .run(self)
        .await
    }
}
