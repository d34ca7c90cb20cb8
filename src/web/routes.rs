//! Every route.

use actix_web::http::Method;
use actix_web::web::{self, ServiceConfig, delete, post, put, resource};
use actix_web::{Resource, Route, guard};

use super::mail_agent::{home, public};
use super::{
    api, assets, front, normalize, openapi, own_page, passkeys, resolve, setup, signin, well_known, wrong_recipient,
};
use crate::operator::doctor::PROBE_ROUTE;
use crate::values::Issuer;

pub fn configure(config: &mut ServiceConfig, issuer: &Issuer) {
    let prefix = issuer.path().trim_end_matches('/');
    if !prefix.is_empty() {
        config
            .service(open(&issuer.rfc_8414_path()).route(get().to(well_known::metadata)))
            .service(open("/.well-known/webfinger").route(get().to(well_known::webfinger)))
            .service(web::redirect(prefix.to_owned(), issuer.to_string()));
    }
    let mut routes = web::scope(prefix).configure(for_programs).configure(for_people);
    if issuer.mail_agent_host().is_some() {
        routes = routes.configure(mail_agent);
    }
    config.service(routes).default_service(web::to(front::not_found));
}

fn for_programs(config: &mut ServiceConfig) {
    config
        .service(open("/introspect").route(post().to(api::introspect)))
        .service(open("/token").route(post().to(api::token)).route(get().to(api::verify)))
        .service(open("/revoke").route(post().to(api::revoke)))
        .service(open("/userinfo").route(get().to(api::userinfo)).route(post().to(api::userinfo)))
        .service(resource("/healthz").route(get().to(front::alive)))
        .service(resource("/readyz").route(get().to(front::ready)))
        .service(resource(format!("/{PROBE_ROUTE}")).route(get().to(front::sighting)))
        .service(open(&format!("/{}", Issuer::METADATA)).route(get().to(well_known::metadata)))
        .service(open("/.well-known/openid-configuration").route(get().to(well_known::openid_configuration)))
        .service(open("/.well-known/webfinger").route(get().to(well_known::webfinger)))
        .service(open("/jwks").route(get().to(well_known::jwks)))
        .service(open("/client").route(get().to(well_known::client_metadata)))
        .service(open("/openapi.json").route(get().to(openapi::document)))
        .service(open("/normalize").route(post().to(normalize::lines)))
        .service(open("/resolve").route(get().to(resolve::address)))
        .service(resource("/eaut/mapping").route(get().to(resolve::eaut_mapping)))
        .service(resource("/eaut/xrds").route(get().to(resolve::eaut_xrds)));
}

fn for_people(config: &mut ServiceConfig) {
    config
        .service(open("/authorize").route(get().to(signin::begin)).route(post().to(api::identify)))
        .service(open("/auth").route(get().to(signin::begin)).route(post().to(api::identify)))
        .service(resource("/signin").route(get().to(signin::begin)).route(post().to(signin::answer_offer)))
        .service(resource("/signin/{id}").route(get().to(signin::resume)).route(post().to(signin::answer_challenge)))
        .service(resource("/callback").route(web::get().to(signin::come_back)))
        .service(resource("/passkeys").route(post().to(passkeys::ceremony)))
        .service(resource("/me").route(get().to(own_page::show)).route(post().to(own_page::act)))
        .service(resource("/me/export").route(get().to(own_page::export)))
        .service(resource("/").route(get().to(front::home)))
        .service(resource("/setup").route(get().to(setup::check)).route(post().to(setup::seal)))
        .service(resource("/sealed/{sealed}").route(get().to(setup::sealed_link)))
        .service(
            resource("/wrong-recipient/{sealed}")
                .route(get().to(wrong_recipient::show))
                .route(post().to(wrong_recipient::change)),
        )
        .service(resource("/static/{name}").route(get().to(assets::serve)))
        .service(resource("/logo/{sealed}").route(get().to(assets::app_logo)));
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
