//! Every route.

use actix_web::http::Method;
use actix_web::web::{self, ServiceConfig, delete, post, put, resource};
use actix_web::{Resource, Route, guard};

use super::mail_agent::{home, public};
use super::{api, assets, front, normalize, resolve, setup, signin, wrong_recipient};
use crate::values::Issuer;

pub fn configure(config: &mut ServiceConfig, issuer: &Issuer) {
    let prefix = issuer.path().trim_end_matches('/');
    if !prefix.is_empty() {
        config.service(open(&issuer.rfc_8414_path()).route(get().to(api::metadata)));
        config.service(web::redirect(prefix.to_owned(), issuer.to_string()));
    }
    if issuer.mail_agent_host().is_some() {
        mail_agent(config);
    }
    let routes = web::scope(prefix)
        .service(resource("/").route(get().to(front::home)))
        .service(resource("/healthz").route(get().to(front::alive)))
        .service(resource("/readyz").route(get().to(front::ready)))
        .service(resource("/static/{name}").route(get().to(assets::serve)))
        // The steps of a sign-in.
        .service(open("/authorize").route(get().to(signin::begin)).route(post().to(api::identify)))
        .service(open("/auth").route(get().to(signin::begin)).route(post().to(api::identify)))
        .service(resource("/signin").route(get().to(signin::begin)).route(post().to(signin::answer_offer)))
        .service(
            resource("/signin/{challenge}").route(get().to(signin::resume)).route(post().to(signin::answer_challenge)),
        )
        .service(resource("/logo/{sealed}").route(get().to(assets::app_logo)))
        // For apps and resource servers.
        .service(open(&format!("/{}", Issuer::METADATA)).route(get().to(api::metadata)))
        .service(open("/token").route(post().to(api::token)).route(get().to(api::verify)))
        .service(open("/introspect").route(post().to(api::introspect)))
        .service(open("/revoke").route(post().to(api::revoke)))
        .service(open("/userinfo").route(get().to(api::userinfo)))
        .service(open("/normalize").route(post().to(normalize::lines)))
        .service(open("/resolve").route(get().to(resolve::address)))
        .service(resource("/eaut/mapping").route(get().to(resolve::eaut_mapping)))
        .service(resource("/eaut/xrds").route(get().to(resolve::eaut_xrds)))
        // For site owners, and for whoever gets our mail.
        .service(resource("/setup").route(get().to(setup::check)).route(post().to(setup::seal)))
        .service(resource("/sealed/{sealed}").route(get().to(setup::sealed_link)))
        .service(
            resource("/wrong-recipient/{sealed}")
                .route(get().to(wrong_recipient::show))
                .route(post().to(wrong_recipient::change)),
        );
    config.service(routes).default_service(web::to(front::not_found));
}

fn mail_agent(config: &mut ServiceConfig) {
    let public = web::scope("/mail/{domain}/{local}")
        .service(resource("").route(get().to(public::address)))
        .service(resource("/profile").route(get().to(public::profile)))
        .service(resource("/image").route(get().to(public::image)))
        .service(resource(["/messages", "/streams/{stream}/messages"]).route(get().to(public::broadcasts)))
        .service(resource(["/messages/{id}", "/link/{link}/messages/{id}"]).route(get().to(public::message)))
        .service(resource("/link/{link}").route(get().to(public::link)))
        .service(resource("/link/{link}/notifications").route(put().to(public::notify)))
        .service(
            resource(["/link/{link}/messages", "/link/{link}/streams/{stream}/messages"])
                .route(get().to(public::private_messages)),
        );
    let home = web::scope("/home/{domain}/{local}")
        .service(resource("").route(get().to(home::check)))
        .service(resource("/profile").route(put().to(home::put_profile)))
        .service(resource("/image").route(put().to(home::put_image)).route(delete().to(home::delete_image)))
        .service(resource("/links").route(get().to(home::links)))
        .service(resource("/links/{link}").route(put().to(home::put_link)).route(delete().to(home::delete_link)))
        .service(resource("/notifications").route(get().to(home::notifications)))
        .service(resource("/messages").route(get().to(home::messages)).route(post().to(home::upload)))
        .service(resource("/messages/{id}").route(get().to(home::message)).route(delete().to(home::delete_message)))
        .service(resource("/messages/{id}/deliveries").route(get().to(home::deliveries)))
        .service(resource("/link/{link}/messages/{id}").route(get().to(home::message)));
    let account = resource("/account/{domain}/{local}")
        .route(get().to(public::check_name))
        .route(post().to(public::sign_up))
        .route(delete().to(home::leave));
    config
        .service(resource("/.well-known/mail.txt").route(get().to(public::mail_txt)))
        .service(resource("/mail/{domain}").route(get().to(public::domain)))
        .service((public, home, account));
}

/// GET, and HEAD with it.
fn get() -> Route {
    web::route().guard(guard::Any(guard::Get()).or(guard::Head()))
}

/// A route that scripts on any origin may call. None of them looks at cookies when it answers a script.
fn open(path: &str) -> Resource {
    resource(path).route(web::method(Method::OPTIONS).to(api::preflight))
}
