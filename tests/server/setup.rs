//! The setup checker, and sealed addresses.

use crate::rig::{Owner, Page, Reply, World, eventually};

async fn check(owner: &Owner<'_>) -> Page {
    owner.world.get("setup").await.submit("identify", &[("me", &owner.host)]).await
}

async fn seal(owner: &Owner<'_>, me: &str) -> String {
    let answer = owner
        .world
        .get("setup")
        .await
        .submit("seal", &[("me", me), ("address", &format!(" {} ", owner.address.to_uppercase()))])
        .await;
    answer.select(".snippet", |line| line.text().collect()).remove(0)
}

#[tokio::test]
async fn the_checker_shows_each_step_and_sends_nothing() {
    let world = World::new().await;
    let ada = world.owner();
    let links = format!(
        "<a rel=me href=mailto:old@x.test></a>{}<a rel=me class=h-card href=https://git.test/ada>Ada</a>",
        ada.link()
    );
    ada.serve(Reply::redirect(302, "/en"));
    world.internet.serve(&format!("{}en", ada.me), Reply::html(world.links() + &links));

    let page = check(&ada).await;
    for words in [
        &format!("{0} redirects for now (302) to {0}en", ada.me),
        &format!("You sign in as {}", ada.me),
        "Your identity is the https URL",
        "Issued by Test Root",
        "chosen, as the first valid <link>",
        "<a> to o***@x.test: not used",
        "https://git.test/ada: not an email link",
        "Your page names this server, for new and older apps",
        "v=homevouch1; issuer=https://auth.test/; address=",
        "Name: Ada",
    ] {
        page.assert_says(words);
    }
    assert!(page.problem().is_empty() && !page.body.contains(&ada.address));
    assert_eq!(world.count("outbox").await, 0);
}

#[tokio::test]
async fn the_usual_traps_are_told_apart() {
    let world = World::new().await;
    let ada = world.owner();
    let metadata_only = format!(
        "{}<link rel=indieauth-metadata href={}.well-known/oauth-authorization-server>",
        ada.link(),
        world.issuer
    );
    for (reply, problem, words) in [
        (Reply::html("<a href=mailto:ada@x.test>"), "address-not-rel-me", "<a rel=\"me\" href=\"mailto:ada@x.test\">"),
        (Reply::html("<a rel=me href=ada@x.test>"), "no-address", "lacks mailto:"),
        (Reply::html("<p><script>a.href = 'mailto:' + b</script>"), "no-address", "sealed link"),
        (Reply::html("<div id=root></div><script src=app.js></script>"), "no-address", "JavaScript"),
        (Reply::html("<p class=h-cite><a rel=me href=mailto:eve@x.test>"), "no-address", "a visitor's"),
        (Reply::html("<title>Just a moment...</title>").status(403), "site-status", "bot challenge from Cloudflare"),
        (Reply::html("<script id=anubis_challenge></script>"), "no-address", "bot challenge from Anubis"),
        (Reply::html("<a rel=me href=mailto:you@example.com>"), "", "placeholder"),
        (Reply::html(metadata_only), "", "lacks the older endpoint links"),
    ] {
        ada.serve(reply);
        let page = check(&ada).await;
        assert_eq!(page.problem(), problem, "{words}");
        page.assert_says(words);
    }
}

#[tokio::test]
async fn a_sealed_address_signs_in_and_no_page_before_the_proof_reveals_it() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    world.internet.serve("https://old.test/", Reply::redirect(301, &ada.me));
    let link = seal(&ada, "old.test").await;
    assert!(!world.stores(&ada.address).await);
    ada.publish(&link);
    assert_eq!(ada.sign_in(&app, "profile email").await["profile"]["email"], ada.address);

    let domain = ada.address.split_once('@').unwrap().1;
    world.mailbox.answer(&ada.address, format!("550 no such user at {domain}").leak());
    let offer = ada.begin(&app, &[]).await;
    let waiting = offer.submit("send-code", &[]).await;
    let failed = eventually("the mail fails", async || {
        Some(waiting.reload().await).filter(|page| page.problem() == "mail-failed")
    })
    .await;
    let opened = ada.browser.open(link.split('"').nth(3).unwrap()).await;
    for page in [offer, waiting, failed, opened, check(&ada).await] {
        assert!(
            !page.body.contains(domain) && !page.body.contains("***") && !page.body.contains("address="),
            "{}",
            page.text()
        );
    }
}

#[tokio::test]
async fn a_sealed_link_is_worthless_on_another_site() {
    let world = World::new().await;
    let (ada, eve) = (world.owner(), world.owner());
    let link = seal(&ada, &ada.me).await;
    ada.publish(&link);
    eve.publish(&link);
    assert_eq!(world.begin(&eve.me).await.problem(), "invalid-address");
    eve.serve(Reply::redirect(302, &ada.me));
    assert_eq!(world.begin(&eve.me).await.problem(), "invalid-address");
    assert_eq!(seal(&world.owner_at("b.test", "a@b.test"), "b.test").await.len(), link.len());
}

#[tokio::test]
async fn a_sealed_address_that_dns_does_not_pin_is_not_told_to_drop_the_pin() {
    let world = World::new().await;
    let ada = world.owner();
    ada.publish(&seal(&ada, &ada.me).await);
    world.internet.publish_texts(
        &format!("_homevouch.{}", ada.host),
        Some(&["v=homevouch1; issuer=https://auth.test/; address=00"]),
    );
    let page = check(&ada).await;
    assert!(page.problem() == "dns-proof-mismatch" && !page.body.contains("v=homevouch1"));
}

#[tokio::test]
async fn a_bad_address_is_not_sealed_and_stays_in_the_form() {
    let world = World::new().await;
    let page = world.get("setup").await.submit("seal", &[("me", "a.test"), ("address", "ada at x")]).await;
    assert_eq!(
        (page.problem(), page.attribute("#address", "value").unwrap()),
        ("invalid-address".into(), "ada at x".into())
    );
}
