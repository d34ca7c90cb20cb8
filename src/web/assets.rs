//! The files that pages load: our own, compiled in, and apps' logos.

use std::sync::LazyLock;

use actix_web::HttpResponse;
use actix_web::http::header::{CACHE_CONTROL, CONTENT_DISPOSITION};
use actix_web::web::{Bytes, Path};
use url::Url;

use super::front;
use super::visit::Visit;
use crate::discovery::fetch_logo;
use crate::keys::Purpose;
use crate::values::Digest;

pub const STYLE: &str = include_str!("../../static/style.css");
const NO_LOGO: &str = include_str!("../../static/app.svg");
const SCRIPT: &str = "text/javascript; charset=utf-8";
const CSS: &str = "text/css; charset=utf-8";
const FOR_GOOD: &str = "public, max-age=31536000, immutable";
const FOR_A_WHILE: &str = "public, max-age=600";
const SVG: &str = "image/svg+xml";
const FILES: &[(&str, &str, &str)] = &[
    ("style.css", CSS, STYLE),
    ("passkeys.js", SCRIPT, include_str!("../../static/passkeys.js")),
    ("post.js", SCRIPT, include_str!("../../static/post.js")),
    ("icon.svg", SVG, include_str!("../../static/icon.svg")),
];

/// Goes into each file's URL, so that browsers may keep the files for good.
pub fn version() -> &'static str {
    static VERSION: LazyLock<String> =
        LazyLock::new(|| Digest::of(FILES.iter().map(|file| file.2).collect::<String>()).hex()[..8].into());
    &VERSION
}

pub async fn serve(visit: Visit, name: Path<String>) -> HttpResponse {
    let brand = &visit.app.settings.brand;
    // The operator's own can change without a new version.
    let (media_type, content, caching) = match (name.as_str(), &brand.logo, brand.color) {
        ("logo", Some(logo), _) => (logo.media_type, Bytes::from(logo.bytes.clone()), FOR_A_WHILE),
        ("brand.css", _, Some(color)) => {
            (CSS, format!("body {{ --accent: {color}; --on-accent: {}; }}\n", color.for_text()).into(), FOR_A_WHILE)
        }
        _ => match FILES.iter().find(|file| file.0 == *name) {
            Some(&(_, media_type, content)) => (media_type, content.into(), FOR_GOOD),
            None => return front::not_found(visit).await,
        },
    };
    HttpResponse::Ok().content_type(media_type).insert_header((CACHE_CONTROL, caching)).body(content)
}

/// Sealed for one browser, so that we are nobody's image proxy.
pub fn logo_path(visit: &Visit, logo: &Url) -> String {
    let sealed = visit.app.keys.seal_text(Purpose::AppLogo, visit.visitor.browser.0.expose(), logo.as_str());
    format!("{}logo/{sealed}", visit.app.settings.issuer.path())
}

pub async fn app_logo(visit: Visit, sealed: Path<String>) -> HttpResponse {
    let logo = async {
        let url =
            visit.app.keys.open_text(Purpose::AppLogo, visit.visitor.browser.0.expose(), &sealed)?.parse().ok()?;
        visit.app.throttle.admit(visit.visitor.network).await.ok()?;
        fetch_logo(&visit.app.readers.fetcher, &url).await
    };
    let (media_type, bytes) = logo.await.unwrap_or((SVG, NO_LOGO.into()));
    HttpResponse::Ok().content_type(media_type).insert_header((CONTENT_DISPOSITION, "attachment")).body(bytes)
}
