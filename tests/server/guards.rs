//! What the fetcher refuses. Other address ranges are tested on the function that classifies them.

use futures_util::future::{join, join_all};

use crate::rig::{Certificate, Reply, World};

#[tokio::test]
async fn loopback_is_not_fetched_unless_the_operator_allows_it() {
    let world = World::with(&[("ALLOWED_NETWORKS", "")]).await;
    let ada = world.owner();
    assert_eq!(world.begin(&ada.me).await.problem(), "site-private-address");
    assert!(world.internet.requests_to(&ada.host).is_empty());
}

#[tokio::test]
#[cfg_attr(not(target_os = "linux"), ignore = "needs a second loopback address")]
async fn no_redirect_app_page_or_literal_reaches_a_private_address() {
    let world = World::new().await;
    let inside = std::net::TcpListener::bind("127.0.0.2:0").unwrap();
    let (address, ada) = (inside.local_addr().unwrap(), world.owner());
    world.internet.point("inside.test", address);
    let port = address.port();
    for host in
        ["inside.test".into(), address.to_string(), format!("[::ffff:127.0.0.2]:{port}"), format!("0x7f000002:{port}")]
    {
        ada.serve(Reply::redirect(302, &format!("https://{host}/")));
        assert_eq!(world.begin(&ada.me).await.problem(), "site-private-address", "{host}");
    }
    let url = world.app().url(&[("client_id", "https://inside.test/")]);
    assert_eq!(world.browser().open(&url).await.problem(), "invalid-request");

    inside.set_nonblocking(true).unwrap();
    assert!(inside.accept().is_err(), "the private address was dialled");
}

#[tokio::test]
async fn a_bad_certificate_is_refused_with_its_flaw() {
    let world = World::new().await;
    for (certificate, flaw) in [
        (Certificate::Expired, "has expired"),
        (Certificate::ForAnotherHost, "another host"),
        (Certificate::SelfSigned, "trusted authority"),
    ] {
        let ada = world.owner();
        world.internet.certify(&ada.host, certificate);
        let page = world.begin(&ada.me).await;
        assert_eq!(page.problem(), "site-certificate");
        page.assert_says(flaw);
        assert!(world.internet.requests_to(&ada.host).is_empty());
    }
}

#[tokio::test]
async fn homepages_that_stall_time_out_and_hold_up_nobody() {
    let world = World::new().await;
    let (slow, ada, app) = (world.owner(), world.owner(), world.app());
    slow.serve(Reply::stalling());
    let finished = std::cell::Cell::new(0);
    let stalled = join_all((0..30).map(async |_| {
        assert_eq!(world.begin(&slow.me).await.problem(), "site-timeout");
        finished.set(finished.get() + 1);
    }));
    let meanwhile = async {
        assert_eq!(ada.sign_in(&app, "").await["me"], ada.me);
        assert_eq!(finished.get(), 0);
    };
    join(stalled, meanwhile).await;
}

#[tokio::test]
async fn only_allowed_sites_are_read_or_signed_in() {
    let world = World::with(&[("ALLOWED_SITES", "Only.test, *.family.test")]).await;
    for (host, problem) in [
        ("only.test", ""),
        ("a.b.family.test", ""),
        ("www.only.test", "site-not-allowed"),
        ("notfamily.test", "site-not-allowed"),
    ] {
        assert_eq!(world.begin(&world.owner_at(host, "ada@x.test").me).await.problem(), problem, "{host}");
    }
    assert!(world.internet.requests_to("notfamily.test").is_empty());
    world.internet.serve("https://moved.family.test/", Reply::redirect(301, "https://notfamily.test/"));
    assert_eq!(world.begin("moved.family.test").await.problem(), "site-not-allowed");
}
