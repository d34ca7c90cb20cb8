//! Why a challenge goes no further.

use crate::mail::Failure;
use crate::values::Problem;

#[derive(Debug, PartialEq)]
pub enum Refusal {
    WrongBrowser,
    /// It was finished, cancelled or swept.
    Gone,
    Expired,
    NotACode,
    WrongCode {
        attempts_left: i64,
    },
    TooManyAttempts,
    OutdatedLink,
    ProofTooOld,
    MailFailed(Failure),
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        let wrong_code = |cause: &str, cure: &str| Self::new("wrong-code", "That code is not right", cause, cure);
        match refusal {
            Refusal::WrongBrowser => Self::new(
                "wrong-browser",
                "Go back to where you started",
                "A sign-in works only in the browser that began it, so that nobody can finish it for you. This is \
                 another browser, or one that refuses our cookie.",
                "Type the code from the mail into the page where you started. Nothing was used up here.",
            )
            .with_status(403),
            Refusal::Gone => Self::new(
                "expired",
                "This sign-in is over",
                "It was finished or cancelled, or it has expired.",
                "Go back to the app, and sign in again if you need to.",
            )
            .with_status(410),
            Refusal::Expired => Self::new(
                "expired",
                "That took too long",
                "A code and its proof work only for a short while.",
                "Ask for a new code.",
            )
            .with_status(410),
            Refusal::NotACode => wrong_code(
                "A code has eight letters and digits.",
                "Copy it from the mail. This did not count as a try.",
            ),
            Refusal::WrongCode { attempts_left: 1 } => {
                wrong_code("It is not the code that we sent last.", "Check the newest mail. You have one try left.")
            }
            Refusal::WrongCode { attempts_left } => wrong_code(
                "It is not the code that we sent last.",
                &format!("Check the newest mail. You have {attempts_left} tries left."),
            ),
            Refusal::OutdatedLink => wrong_code(
                "That link is from an older mail, or was cut short.",
                "Type the code from the newest mail. This did not count as a try.",
            ),
            Refusal::ProofTooOld => Self::new(
                "proof-too-old",
                "Confirm that it is you",
                "Passkeys can be changed only within ten minutes of a sign-in.",
                "Sign in again, with a mailed code or a passkey.",
            )
            .with_status(403),
            Refusal::TooManyAttempts => Self::new(
                "too-many-attempts",
                "Too many wrong codes",
                "That code no longer works, so that nobody can guess it.",
                "Ask for a new one.",
            )
            .with_status(403),
            Refusal::MailFailed(failure) => {
                let cure = match failure {
                    Failure::Refused(_) => "Check the address on your homepage, then ask for a new code.",
                    Failure::NoSmtpUtf8 => {
                        "List an address with only ASCII before the @ on your homepage, or ask this server's operator \
                         for a relay with SMTPUTF8."
                    }
                    _ => "Ask for a new code. If that fails too, tell this server's operator.",
                };
                Self::new(
                    "mail-failed",
                    "Your code could not be sent",
                    format!("The mail did not go out: {failure}."),
                    cure,
                )
            }
        }
    }
}
