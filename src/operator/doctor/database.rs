use super::Doctor;
use crate::mail::Dkim;
use crate::settings::Database;
use crate::store::{SCHEMA, Store, StoreError};
use crate::values::{Finding, Mark};

/// A mail that has waited this many seconds is stuck.
const STUCK: u64 = 60;

impl Doctor<'_> {
    /// With the store, if it can be read.
    pub(super) async fn check_database(&self) -> (Finding, Option<Store>) {
        let finding = |mark, summary: String| Finding::new("Database", mark, summary);
        let checking = async {
            match Store::open_used(&self.settings.database).await? {
                Some(store) => self.judge(&store).await.map(|verdict| (verdict, Some(store))),
                None => {
                    let advice = "There is none yet. `homevouch serve` makes it. If the server has run, give this \
                                  command the same settings and user.";
                    Ok(((Mark::Warning, advice.into()), None))
                }
            }
        };
        match checking.await {
            Ok(((mark, summary), store)) => (finding(mark, summary), store),
            Err(StoreError::WrongKey) => {
                let advice =
                    "It was written with another key. Set SECRET_KEY to that one, or list that one in OLD_SECRET_KEYS.";
                (finding(Mark::Failed, advice.into()), None)
            }
            Err(error) => {
                let advice = "Check that it is running, and DATABASE_URL or DATA_DIR.";
                (finding(Mark::Failed, format!("It cannot be used: {error}. {advice}")), None)
            }
        }
    }

    async fn judge(&self, store: &Store) -> Result<(Mark, String), StoreError> {
        let mut db = store.read().await?;
        let schema = db.schema().await?;
        if schema < SCHEMA {
            return Ok((
                Mark::Warning,
                format!(
                    "It has schema {schema} of {SCHEMA}. Make a backup, then start this version, which updates it."
                ),
            ));
        }
        db.check_keys(self.keys.as_ref().ok_or(StoreError::WrongKey)?).await?;
        let (depth, oldest) = db.waiting_mail().await?;
        if let Some(age) =
            oldest.map(|oldest| oldest.until(self.clock.timestamp()).as_secs()).filter(|&age| age > STUCK)
        {
            return Ok((
                Mark::Warning,
                format!(
                    "Mail is stuck in its outbox: {depth} waiting, the oldest for {age} s. Look for “mail not sent” \
                     in the server's log."
                ),
            ));
        }
        let name = match &self.settings.database {
            Database::Sqlite(path) => path.display().to_string(),
            Database::Postgres(_) => "PostgreSQL".into(),
        };
        Ok((Mark::Ok, format!("{name} answers, is up to date, and opens with the key.")))
    }

    pub(super) async fn dkim(&self, store: Option<&Store>) -> Option<Dkim> {
        Dkim::existing(self.settings, store?, self.keys.as_ref()?).await
    }
}
