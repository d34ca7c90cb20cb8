use std::time::Duration;

use super::Doctor;
use crate::mail::{Dkim, Failure, Transport, test_message};
use crate::values::{Address, Finding, Mark};

const PATIENCE: Duration = Duration::from_secs(15);

impl Doctor<'_> {
    pub(super) async fn check_relay(&self, recipient: Option<&Address>, dkim: Option<&Dkim>) -> Finding {
        let finding = |mark, summary: String| Finding::new("SMTP", mark, summary);
        let (transport, relay) = match (
            self.settings.check_for_serving().and_then(|()| Transport::new(self.settings)),
            &self.settings.relay,
        ) {
            (Err(error), _) => return finding(Mark::Failed, format!("{error}.")),
            (Ok(_), None) => {
                return finding(Mark::Note, "Mail is printed and not sent. Set SMTP_URL to send it.".into());
            }
            (Ok(transport), Some(relay)) => (transport, format!("{}:{}", relay.host, relay.port)),
        };
        let trying = async {
            let Some(to) = recipient else {
                let advice = "To try a whole mail, add --send-to ADDRESS.";
                return transport.probe().await.map(|()| format!("{relay} lets us in. {advice}"));
            };
            let (envelope, message) =
                test_message(self.settings, to, dkim, self.clock.timestamp()).ok_or(Failure::Unprepared)?;
            transport.send(&envelope, to, &message).await?;
            Ok(format!("{relay} took a test mail for {to}. Check that it arrives, with dkim=pass in its headers."))
        };
        match tokio::time::timeout(PATIENCE, trying).await.unwrap_or(Err(Failure::Unreachable)) {
            Ok(summary) => finding(Mark::Ok, summary),
            Err(failure) => finding(Mark::Failed, format!("{relay}: {failure}. {}", cure(&failure))),
        }
    }
}

fn cure(failure: &Failure) -> &'static str {
    match failure {
        Failure::Unreachable => "Check the host and port in SMTP_URL, and that no firewall blocks that port.",
        Failure::Tls | Failure::NoStartTls => {
            "Port 465 takes smtps://, and 587 takes smtp://…?tls=required. For a private certificate, set \
             EXTRA_CA_FILE."
        }
        Failure::Login => {
            "Check the user and password in SMTP_URL, where characters such as @ and / must be percent-encoded."
        }
        _ => "Check that the relay lets this account send as MAIL_FROM.",
    }
}
