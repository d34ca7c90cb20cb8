//! WebFinger (RFC 7033) as a source.

use serde_json::Value;
use tokio::time::Instant;
use url::Url;

use super::Claims;
use crate::net::{Fetcher, SMALL_BODY};
use crate::values::{Address, text};

const RELATIONS: [&str; 2] = ["http://webfinger.net/rel/profile-page", "me"];

pub async fn ask(fetcher: &Fetcher, address: &Address, deadline: Instant, claims: &mut Claims) {
    match describe(fetcher, address, deadline).await {
        Ok(description) => pages(&description).for_each(|url| claims.add_url(url)),
        Err(why) => claims.note(format!("{} gave no description: {why}.", address.domain())),
    }
}

async fn describe(
    fetcher: &Fetcher,
    address: &Address,
    deadline: Instant,
) -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
    // RFC 7565 §7 lets a plus stand for itself, and servers that compare text expect it so.
    let resource = format!("acct:{}@{}", address.encoded_user().replace("%2B", "+"), address.domain());
    let url = Url::parse_with_params(
        &format!("https://{}/.well-known/webfinger", address.domain()),
        [("resource", resource)],
    )?;
    let body = fetcher.document(&url, "application/jrd+json,application/json", SMALL_BODY, deadline).await?;
    Ok(serde_json::from_str(&text::decode_plain(body.as_ref(), "")).map_err(|_| "its answer is not JSON")?)
}

pub fn pages(description: &Value) -> impl Iterator<Item = &str> {
    let list = |name| description[name].as_array().into_iter().flatten();
    let is_page = |link: &&Value| {
        link["rel"].as_str().is_some_and(|rel| RELATIONS.iter().any(|known| rel.eq_ignore_ascii_case(known)))
    };
    let aliases = list("aliases")
        .filter_map(Value::as_str)
        .filter(|alias| text::strip_prefix_in_any_case(alias, "https://").is_some());
    list("links").filter(is_page).filter_map(|link| link["href"].as_str()).chain(aliases)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn links_come_before_aliases_and_odd_shapes_are_passed_over() {
        let links = json!([7, { "rel": "self", "href": "https://no.test/" }, { "rel": "me" }, { "rel": "me", "href": "https://a.test/" }]);
        let description =
            json!({ "aliases": ["acct:a@x.test", "http://no.test/", null, "https://b.test/"], "links": links });
        assert_eq!(pages(&description).collect::<Vec<_>>(), ["https://a.test/", "https://b.test/"]);
        assert_eq!(pages(&json!([1])).count(), 0);
    }
}
