//! Codes that also travel over Mail/HTTPS.

use crate::rig::{MINUTE, MailClient, Owner, Page, Reply, World, code_in, eventually};

const LOGIN: &str = "login@auth.test";
const ADA: &str = "ada@post.test";

/// Ada's agent is `agent.test`, which her domain names.
fn far_agent(world: &World) -> MailClient<'_> {
    let reader = world.mail_client(ADA);
    world.internet.serve("https://post.test/.well-known/mail.txt", Reply::text("agent.test"));
    world.internet.serve("https://agent.test/*", Reply::text(""));
    world.internet.serve("https://agent.test/mail/post.test/ada/profile", Reply::text(reader.profile()));
    reader
}

fn opted_in<'w>(world: &'w World, agent: &str) -> Owner<'w> {
    let ada = world.owner_at("ada.test", ADA);
    ada.publish(&format!("{}<a rel=me href=https://{agent}/mail/post.test/Ada/profile></a>", ada.link()));
    ada
}

async fn ask(ada: &Owner<'_>) -> Page {
    ada.begin(&ada.world.app(), &[]).await.submit("send-code", &[]).await
}

#[tokio::test]
async fn the_code_is_stored_encrypted_announced_and_removed_when_it_expires() {
    let world = World::new().await;
    let (reader, ada) = (far_agent(&world), opted_in(&world, "agent.test"));
    let notifications = format!("https://agent.test/mail/post.test/ada/link/{}/notifications", reader.link(LOGIN));
    world.internet.serve(&notifications, Reply::text("").status(503));
    let page = ask(&ada).await;
    page.once_it_says("but the agent is not answering").await;
    world.internet.serve(&notifications, Reply::text(""));
    page.once_it_says("waiting for you over Mail/HTTPS too").await;

    let notification = world.internet.requests_to("agent.test").pop().unwrap();
    assert_eq!((notification.method.as_str(), reader.unseal(&notification.body)), ("PUT", LOGIN.into()));
    let [(headers, letter)] = &reader.collect(LOGIN).await[..] else { panic!("a retry stored a second message") };
    assert!(headers.contains("\ncategory: transitory\n") && headers.ends_with(&format!("readers: {ADA}")));
    assert_eq!(code_in(letter), world.mailbox.wait(ADA, 0).await.code());
    assert!(!world.stores(&code_in(letter)).await);

    world.skip(15 * MINUTE);
    assert!(reader.collect(LOGIN).await.is_empty());
}

#[tokio::test]
async fn an_account_hosted_here_signs_in_though_smtp_refuses_it() {
    let world = World::with(&[("MAIL_AGENT_DOMAINS", "post.test"), ("MAIL_AGENT_SIGNUP", "open")]).await;
    // A miss from before the domain was set up must not cost the code.
    assert_eq!(world.get("resolve?address=ada@post.test").await.status, 404);
    world.internet.serve("https://post.test/.well-known/mail.txt", Reply::text("auth.test"));
    world.mailbox.answer(ADA, "550 no such user");
    let (reader, ada) = (world.mail_account(ADA).await, world.owner_at("ada.test", ADA));
    let checker = world.get("setup?me=ada.test").await;
    ada.publish(&(ada.link() + &checker.snippets().pop().unwrap()));
    checker.reload().await.assert_says("Codes also go through auth.test");
    assert_eq!(world.mail_client(LOGIN).notify(ADA).await, 403);

    let page = ask(&ada).await.once_it_says("550 no such user").await.once_it_says("waiting for you").await;
    assert_eq!(page.problem(), "");
    assert!(reader.home("GET", "/notifications", "").await.body.contains(&reader.link(LOGIN)));
    assert_eq!(page.enter(&code_in(&reader.collect(LOGIN).await[0].1)).await.step(), "consent");
}

#[tokio::test]
async fn without_the_owners_own_link_the_mail_domain_hears_nothing() {
    let world = World::new().await;
    let (_reader, ada) = (far_agent(&world), world.owner_at("ada.test", ADA));
    let profile = "https://agent.test/mail/post.test/ada/profile";
    for link in [
        String::new(),
        format!("<p class=h-cite><a rel=me href={profile}>"),
        format!("<a rel=me href={}>", profile.replace("ada", "eve")),
    ] {
        ada.publish(&(ada.link() + &link));
        assert!(!ada.await_code(&world.app()).await.0.text().contains("Mail/HTTPS"));
        world.get("setup?me=ada.test").await;
    }
    assert_eq!(world.count("outbox WHERE channel <> 'smtp'").await, 0);
    assert!(world.internet.requests_to("post.test").is_empty() && world.internet.requests_to("agent.test").is_empty());
}

#[tokio::test]
async fn an_agent_that_the_domain_does_not_name_gets_nothing_and_the_mail_still_works() {
    let world = World::new().await;
    let (_reader, ada) = (far_agent(&world), opted_in(&world, "impostor.test"));
    world.internet.serve("https://impostor.test/*", Reply::text(""));
    let page = ask(&ada).await.once_it_says("does not name that agent").await;
    assert_eq!(page.enter(&world.mailbox.wait(ADA, 0).await.code()).await.step(), "consent");
    assert!(world.internet.requests_to("impostor.test").is_empty());

    world.mailbox.answer(ADA, "550 no");
    let page = ask(&ada).await;
    eventually("both have failed", async || (page.reload().await.problem() == "mail-failed").then_some(())).await;
    assert_eq!(world.count("agent_messages").await, 0);
}

#[tokio::test]
async fn a_server_under_a_path_has_no_account_and_mails_as_usual() {
    let world = World::with(&[("PUBLIC_URL", "https://auth.test/id/")]).await;
    opted_in(&world, "agent.test").await_code(&world.app()).await;
    assert_eq!([world.count("outbox").await, world.count("agent_accounts").await], [1, 0]);
}
