//! Why a page that looks right in its owner's browser may look empty to us.

use super::html::Document;

/// Text by which each service's challenge page is known, in lower case.
const CHALLENGES: &[(&str, &str)] = &[
    ("_cf_chl_opt", "Cloudflare"),
    ("cf-browser-verification", "Cloudflare"),
    ("<title>just a moment", "Cloudflare"),
    ("attention required! | cloudflare", "Cloudflare"),
    ("anubis_challenge", "Anubis"),
    ("making sure you&#39;re not a bot", "Anubis"),
    ("making sure you're not a bot", "Anubis"),
    ("vercel security checkpoint", "Vercel"),
    ("check.ddos-guard.net", "DDoS-Guard"),
    ("sucuri_cloudproxy_js", "Sucuri"),
    ("/.well-known/sgcaptcha", "SiteGround"),
    ("_incapsula_resource", "Imperva"),
    ("awswafintegration", "AWS WAF"),
    ("checking your browser before", "a firewall"),
];
/// A challenge page is small, and says what it is early.
pub const CHALLENGE_SIZE: usize = 64 * 1024;

/// Who put a bot challenge in place of the page.
pub fn bot_challenge(body: &[u8]) -> Option<&'static str> {
    let start = String::from_utf8_lossy(&body[..body.len().min(CHALLENGE_SIZE)]).to_ascii_lowercase();
    CHALLENGES.iter().find(|(marker, _)| start.contains(marker)).map(|&(_, service)| service)
}

/// Whether a script seems to write the address, or the whole page.
pub fn relies_on_scripts(document: &Document) -> bool {
    let writes_address = document.own("script").flat_map(|script| script.text()).any(|code| code.contains("mailto"));
    let has_handler = || {
        let attributes = document.own("a").flat_map(|link| link.value().attrs());
        attributes
            .into_iter()
            .any(|(name, code)| (name.starts_with("on") || code.starts_with("javascript:")) && code.contains("mailto"))
    };
    let is_empty_shell = || {
        let is_prose = |name: &str| matches!(name, "a" | "p" | "h1" | "h2" | "li");
        document.own("script").next().is_some()
            && !document.elements().any(|(element, _)| is_prose(element.value().name()))
    };
    writes_address || has_handler() || is_empty_shell()
}
