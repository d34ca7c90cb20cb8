//! The setup checker.

use crate::rig::{Reply, World};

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

    let page = ada.check().await;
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
        let page = ada.check().await;
        assert_eq!(page.problem(), problem, "{words}");
        page.assert_says(words);
    }
}
