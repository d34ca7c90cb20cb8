//! A letter as the bytes of an Internet message.

use askama::Template;
use lettre::Message;
use lettre::address::Envelope;
use lettre::message::header::{HeaderName, HeaderValue};
use lettre::message::{Mailbox, MessageBuilder, MultiPart, SinglePart};

use super::Dkim;
use crate::clock::Timestamp;
use crate::settings::Settings;
use crate::values::{Address, Id, SiteUrl, text};

/// What a mail says. Both of its parts are made from this, so they never differ.
pub struct Letter<'a> {
    pub to: &'a Address,
    /// The site that it is about, and that its wrong-recipient link stops mail for.
    pub site: &'a SiteUrl,
    /// The Mail/HTTPS agent that the site lists for this address, if it has opted in.
    pub agent: Option<&'a str>,
    pub subject: String,
    /// Shown large, and before any text that might look like one.
    pub code: Option<&'a str>,
    pub opening: String,
    /// What a link is for, and where it leads.
    pub link: (&'static str, String),
    pub closing: String,
}

#[derive(Template)]
#[template(path = "mail/letter.txt")]
struct TextPart<'a> {
    letter: &'a Letter<'a>,
    report_url: &'a str,
}

#[derive(Template)]
#[template(path = "mail/letter.html")]
struct HtmlPart<'a> {
    letter: &'a Letter<'a>,
    report_url: &'a str,
}

pub fn envelope(from: &Mailbox, to: &Address) -> Option<Envelope> {
    // `Address` has made the stricter check.
    Envelope::new(Some(from.email.clone()), vec![lettre::Address::new_dangerous(to.user(), to.domain())]).ok()
}

impl Letter<'_> {
    pub(super) fn text(&self, report_url: &str) -> Option<String> {
        TextPart { letter: self, report_url }.render().ok()
    }

    pub(super) fn format(&self, id: &Id, from: &Mailbox, report_url: &str, now: Timestamp) -> Option<Vec<u8>> {
        let text = self.text(report_url)?;
        let html = HtmlPart { letter: self, report_url }.render().ok()?;
        let message = heading(id, from, self.to, &self.subject, now)?
            .raw_header(raw_header("Wrong-Recipient", format!("<{report_url}>")));
        Some(message.multipart(MultiPart::alternative_plain_html(text, html)).ok()?.formatted())
    }
}

/// What the operator sends to see that mail arrives.
pub fn test_message(
    settings: &Settings,
    to: &Address,
    dkim: Option<&Dkim>,
    now: Timestamp,
) -> Option<(Envelope, Vec<u8>)> {
    let (issuer, from) = (&settings.issuer, &settings.mail_from);
    let text = format!("The operator of {issuer} asked for this test. Sign-in codes take the same way.\n");
    let message = heading(&Id::random(), from, to, &format!("A test mail from {}", issuer.host()), now)?;
    let message = message.singlepart(SinglePart::plain(text)).ok()?.formatted();
    envelope(from, to).zip(dkim.map_or(Some(message.clone()), |dkim| dkim.sign(&message)))
}

fn heading(id: &Id, from: &Mailbox, to: &Address, subject: &str, now: Timestamp) -> Option<MessageBuilder> {
    let message = Message::builder()
        .envelope(envelope(from, to)?)
        .from(from.clone())
        .raw_header(raw_header("To", to.to_string()))
        // lettre would let a control character through.
        .subject(text::one_line(subject, 200))
        .date(now.system_time())
        .message_id(Some(format!("<{id}@{}>", from.email.domain())))
        .raw_header(raw_header("Auto-Submitted", "auto-generated".into()));
    Some(message)
}

/// As it is: folding would break a URI, and encoded words have no place in an address (RFC 6532).
fn raw_header(name: &'static str, value: String) -> HeaderValue {
    HeaderValue::dangerous_new_pre_encoded(HeaderName::new_from_ascii_str(name), value.clone(), value)
}
