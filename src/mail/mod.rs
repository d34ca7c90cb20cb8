//! Getting a mail to a person: the outbox, SMTP and Mail/HTTPS, DKIM, and the reports of wrong recipients.

mod courier;
mod dkim;
mod failure;
mod message;
mod outbox;
mod smtp;
mod wrong_recipient;

pub use courier::Courier;
pub use dkim::Dkim;
pub use failure::Failure;
pub use message::{Letter, test_message};
pub use outbox::{Deliveries, Delivery, Outbox};
pub use smtp::Transport;
pub use wrong_recipient::{Reach, Recipient, WrongRecipients, refuse_if_blocked};
