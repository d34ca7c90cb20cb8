//! The fuzz target of what an app sends.

use base64::prelude::{BASE64_STANDARD, Engine};

use super::ClientRequest;
use super::caller::Caller;
use super::terms::Terms;
use crate::values::Params;
use crate::values::fuzz::survives_json;

pub fn request(input: &[u8]) {
    let params = Params::parse(input);
    if let Ok(caller) = Caller::parse(&params) {
        survives_json(&(caller.client_id, caller.redirect_uri));
    }
    let terms = Terms::parse(&params, false);
    if let Ok(terms) = &terms {
        survives_json(terms);
        // A retry is made of this.
        let retry = Terms::parse(&terms.add_to(Params::default()), false);
        assert!(retry.is_ok_and(|retry| retry.scopes == terms.scopes && retry.max_age == terms.max_age));
    }
    let credentials = ClientRequest { form: params, basic: Some(&BASE64_STANDARD.encode(input)) }.credentials();
    // RFC 6749 §5.2.
    let fits = |c: char| matches!(c, ' '..='~') && !matches!(c, '"' | '\\');
    for error in terms.err().into_iter().chain(credentials.err()) {
        assert!(error.error_description.chars().all(fits), "{error}");
    }
}
