//! The server as a Mail/HTTPS mail agent.

use futures_util::future::join_all;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::rig::{DAY, MINUTE, MailClient, World, eventually};

const ADA: &str = "ada@post.test";
const BOB: &str = "bob@post.test";
const ID: &str = "0123456789ABCDEF0123456789abcdef";
const PNG: &[u8] = b"\x89PNG\r\n\x1a\n...";

async fn open_agent(more: &[(&str, &str)]) -> World {
    World::with(&[&[("MAIL_AGENT_DOMAINS", "Post.test"), ("MAIL_AGENT_SIGNUP", "open")], more].concat()).await
}

async fn begin_upload(world: &World, ada: &MailClient<'_>, headers: &str) -> TcpStream {
    let mut stream = TcpStream::connect(world.address()).await.unwrap();
    let envelope = format!("Message-Id: {ID}\r\nMessage-Headers: x\r\nMessage-Checksum: x\r\nMessage-Signature: x");
    let start = "POST /home/post.test/ada/messages HTTP/1.1\r\nHost: auth.test";
    let head = format!("{start}\r\nAuthorization: {}\r\n{envelope}\r\n{headers}\r\n\r\n", ada.authorization());
    stream.write_all(head.as_bytes()).await.unwrap();
    stream
}

fn numbered(n: usize) -> String {
    format!("{n:032}")
}

#[tokio::test]
async fn the_operator_admits_one_name_and_a_deleted_name_stays_retired_until_freed() {
    let world = World::with(&[("MAIL_AGENT_DOMAINS", "post.test")]).await;
    let (ada, heir) = (world.mail_client(ADA), world.mail_client(ADA));
    let operator = async |action, address| world.run(&["account", action, address]).await.status;
    assert_eq!([ada.sign_up().await, world.get("account/post.test/ada").await.status], [403, 200]);
    assert_eq!(operator("admit", "Ada@post.test").await, 0);
    assert_eq!([world.mail_client(BOB).sign_up().await, ada.sign_up().await, heir.sign_up().await], [403, 200, 409]);
    assert_eq!(ada.upload(ID, &[], "hello").await, 200);
    assert!(world.run(&["account", "list"]).await.output.starts_with("ada@post.test\tactive\t1"));

    assert_eq!([operator("remove", ADA).await, operator("admit", ADA).await], [0, 1]);
    assert_eq!([ada.home("HEAD", "", "").await.status, heir.sign_up().await], [401, 409]);
    assert_eq!(world.count("agent_chunks").await, 0);
    assert_eq!([operator("free", ADA).await, operator("admit", ADA).await, operator("admit", BOB).await], [0; 3]);
    assert_eq!(heir.sign_up().await, 200);
    world.skip(DAY);
    assert_eq!(world.mail_client(BOB).sign_up().await, 403);
    assert_eq!(
        [
            operator("remove", "login@auth.test").await,
            operator("admit", "login@post.test").await,
            operator("admit", "a@other.test").await
        ],
        [1; 3]
    );
}

#[tokio::test]
async fn role_names_are_reserved_and_of_racing_sign_ups_one_wins() {
    let world = open_agent(&[]).await;
    for (address, status) in
        [("Postmaster@post.test", 403), ("login+x@post.test", 403), ("a..b@post.test", 400), ("a@auth.test", 404)]
    {
        assert_eq!(world.mail_client(address).sign_up().await, status, "{address}");
    }
    let rivals = [(); 6].map(|()| world.mail_client(ADA));
    assert_eq!(rivals[0].call("POST", "account/post.test/ada", &[], rivals[1].profile()).await.status, 400);
    let statuses = join_all(rivals.iter().map(MailClient::sign_up)).await;
    let winner = &rivals[statuses.iter().position(|&status| status == 200).unwrap()];
    assert_eq!(statuses.iter().filter(|&&status| status == 409).count(), 5);

    assert_eq!(world.get("mail/POST.test/Ada/profile").await.body, format!("# Profile of {ADA}\n{}", winner.profile()));
    assert_eq!(winner.call("DELETE", "account/post.test/ada", &[], "").await.status, 200);
    assert_eq!([world.get("mail/post.test/ada").await.status, winner.sign_up().await], [404, 409]);
}

#[tokio::test]
async fn a_nonce_works_once_in_a_day_also_after_a_restart() {
    let mut world = open_agent(&[]).await;
    let signed = world.browser().with_header("authorization", &world.mail_account(ADA).await.authorization());
    let url = world.url("home/post.test/ada");
    let statuses = join_all((0..6).map(async |_| signed.open(&url).await.status)).await;
    assert_eq!(statuses.iter().filter(|&&status| status == 200).count(), 1);
    world.skip(DAY - MINUTE);
    world.start(1).await.unwrap();
    assert_eq!(signed.open(&url).await.status, 401);
}

#[tokio::test]
async fn the_last_signing_key_opens_a_home_until_the_profile_drops_it() {
    let world = open_agent(&[]).await;
    let (old, new) = (world.mail_account(ADA).await, world.mail_client(ADA));
    assert_eq!(new.home("PUT", "/profile", new.profile()).await.status, 401);
    assert_eq!(old.home("PUT", "/profile", new.profile().replace("Name", "Nick")).await.status, 400);
    old.home("PUT", "/profile", format!("{}\nLast-Signing-Key: {}", new.profile(), old.signing_key())).await;
    assert_eq!(
        [old.home("HEAD", "", "").await.status, new.home("PUT", "/profile", new.profile()).await.status],
        [200; 2]
    );
    assert_eq!(old.home("HEAD", "", "").await.status, 401);
}

#[tokio::test]
async fn a_private_message_goes_only_to_a_link_and_key_of_one_group() {
    let world = open_agent(&[]).await;
    let (ada, bob, zoe) = (world.mail_account(ADA).await, world.mail_client(BOB), world.mail_client("zoe@far.test"));
    let (access, payload) = (
        [&ada, &bob, &zoe].map(|reader| reader.access(ADA)).join(", "),
        (0..600_000).map(|n| n as u8).collect::<Vec<_>>(),
    );
    assert_eq!(
        ada.upload(ID, &[("message-access", &access), ("message-stream", "~notes")], payload.clone()).await,
        200
    );
    let route = format!("/messages/{}", ID.to_lowercase());

    let crossed = format!("mail/post.test/ada/link/{}", bob.link(ADA));
    for snoop in [&zoe, &world.mail_client(BOB)] {
        assert_eq!(snoop.call("GET", &format!("{crossed}/messages"), &[], "").await.body, "");
        assert_eq!(snoop.call("GET", &format!("{crossed}{route}"), &[], "").await.status, 404);
    }
    assert_eq!(
        [
            world.get(&format!("mail/post.test/ada{route}")).await.status,
            world.get(&format!("{crossed}{route}")).await.status
        ],
        [404, 401]
    );
    assert_eq!(world.get("mail/post.test/ada/messages").await.body, "");

    assert_eq!(bob.visit(ADA, "GET", "/streams/%7Enotes/messages", "").await.body, ID);
    assert_eq!(zoe.visit(ADA, "HEAD", &route, "").await.header("message-access"), access);
    for reader in [&bob, &bob, &ada] {
        assert!(reader.visit(ADA, "GET", &route, "").await.bytes == payload);
    }
    assert_eq!(ada.home("DELETE", &route, "").await.status, 200);
    let deliveries = ada.home("GET", &format!("{route}/deliveries"), "").await.body;
    assert!(deliveries.starts_with(&bob.link(ADA)) && !deliveries.contains('\n'), "{deliveries}");
}

#[tokio::test]
async fn broadcasts_and_notifications_expire_and_pinned_or_private_messages_stay() {
    let mut world = open_agent(&[]).await;
    let (ada, bob) = (world.mail_account(ADA).await, world.mail_client(BOB));
    for (n, header) in [("message-pinned", "No"), ("message-pinned", "Yes"), ("message-access", &bob.access(ADA))]
        .into_iter()
        .enumerate()
    {
        assert_eq!(ada.upload(&numbered(n), &[header], "").await, 200);
    }
    bob.notify(ADA).await;
    world.skip(6 * DAY);
    bob.notify(ADA).await;
    assert_eq!(world.get("mail/post.test/ada/messages").await.body, [numbered(0), numbered(1)].join("\n"));

    world.skip(DAY);
    assert_eq!(ada.home("GET", "/messages", "").await.body, [numbered(1), numbered(2)].join("\n"));
    assert_eq!(ada.home("GET", "/notifications", "").await.body, "", "a stranger's repeat extends nothing");
    world.start(1).await.unwrap();
    eventually("the sweep", async || (world.count("agent_messages").await == 2).then_some(())).await;
    assert_eq!(world.count("agent_notifications").await, 0);
}

#[tokio::test]
async fn a_contacts_notification_is_renewed_and_strangers_can_be_shut_out() {
    let world = open_agent(&[]).await;
    let (ada, bob) = (world.mail_account(ADA).await, world.mail_client(BOB));
    ada.home("PUT", "/profile", ada.profile() + "\nPublic-Access: no\nPublic-Links: No").await;
    let link = format!("/links/{}", ada.link(BOB));
    assert_eq!(
        [
            bob.notify(ADA).await,
            ada.home("PUT", &link, "a,b").await.status,
            ada.home("PUT", &link, "AAAA").await.status
        ],
        [403, 400, 200]
    );
    assert_eq!([ada.notify(ADA).await, bob.visit(ADA, "GET", "", "").await.status], [403; 2]);

    let mut seen = Vec::new();
    for _ in 0..2 {
        assert_eq!(bob.notify(ADA).await, 200);
        seen.push(ada.home("GET", "/notifications", "").await.body);
    }
    assert!(seen[0][..32] != seen[1][..32] && seen[0][32..] == seen[1][32..]);
}

#[tokio::test]
async fn what_is_hosted_is_never_served_as_anything_that_runs() {
    let world = open_agent(&[]).await;
    let ada = world.mail_account(ADA).await;
    ada.upload(ID, &[("content-type", "text/html"), ("refresh", "0")], "<script>").await;
    assert_eq!(
        [ada.home("PUT", "/image", "<svg/>").await.status, ada.home("PUT", "/image", PNG).await.status],
        [400, 200]
    );
    for (route, media_type) in [
        ("profile", "text/plain; charset=utf-8"),
        ("image", "image/png"),
        (&format!("messages/{ID}"), "application/octet-stream"),
    ] {
        let answer = world.get(&format!("mail/post.test/ada/{route}")).await;
        assert_eq!(
            [answer.header("content-type"), answer.header("x-content-type-options"), answer.header("refresh")],
            [media_type, "nosniff", ""]
        );
        assert!(answer.header("content-security-policy").contains("sandbox"));
    }
    for route in ["ada/messages/%00", "ada/streams/%00/messages", "%00/profile", "ada/link/%ff"] {
        assert!(world.get(&format!("mail/post.test/{route}")).await.status < 500, "{route}");
    }
}

#[tokio::test]
async fn the_quota_holds_against_parallel_uploads_and_deleting_makes_room() {
    let world = open_agent(&[("MAIL_AGENT_QUOTA", "1MiB")]).await;
    let ada = world.mail_account(ADA).await;
    let statuses = join_all((0..30).map(async |n| ada.upload(&numbered(n), &[], vec![0; 50_000]).await)).await;
    assert_eq!([200, 413].map(|status| statuses.iter().filter(|&&own| own == status).count()), [20, 10]);
    let first = ada.home("GET", "/messages", "").await.body[..32].to_owned();
    assert_eq!(ada.upload(&first, &[], "").await, 409);
    ada.home("DELETE", &format!("/messages/{first}"), "").await;
    assert_eq!(ada.upload(ID, &[], vec![0; 50_000]).await, 200);
}

#[tokio::test]
async fn an_upload_that_breaks_off_leaves_nothing_behind() {
    let world = open_agent(&[]).await;
    let ada = world.mail_account(ADA).await;
    let mut stream = begin_upload(&world, &ada, "Content-Length: 9000000").await;
    stream.write_all(&vec![0; 900_000]).await.unwrap();
    eventually("chunks are stored", async || (world.count("agent_chunks").await > 1).then_some(())).await;
    assert_eq!(ada.home("GET", "/messages", "").await.body, "");

    drop(stream);
    eventually("they are gone", async || {
        (world.count("agent_messages").await + world.count("agent_chunks").await == 0).then_some(())
    })
    .await;
    assert_eq!(ada.upload(ID, &[], "whole").await, 200);
}

#[tokio::test]
async fn an_upload_cannot_run_past_the_length_that_it_reserved() {
    let world = open_agent(&[]).await;
    let mut stream =
        begin_upload(&world, &world.mail_account(ADA).await, "Connection: upgrade\r\nUpgrade: websocket").await;
    stream.write_all(&[0; 1_000]).await.unwrap();
    let mut status_line = [0; 12];
    stream.read_exact(&mut status_line).await.unwrap();
    assert_eq!(&status_line, b"HTTP/1.1 400");
}

#[tokio::test]
async fn one_network_has_bounds_on_sign_ups_contact_requests_and_nonces() {
    let world = open_agent(&[]).await;
    let network = world.browser();
    let client = |n| {
        let mut client = world.mail_client(&format!("user{n}@post.test"));
        client.browser = network.clone();
        client
    };
    for n in 0..31 {
        assert_eq!(client(n).sign_up().await, if n < 10 { 200 } else { 429 });
        assert_eq!(client(n + 1).notify("user0@post.test").await, if n < 30 { 200 } else { 429 });
    }
    world.skip(MINUTE);
    let url = world.url("home/post.test/user0");
    for _ in 0..12 {
        assert!(join_all((0..50).map(|_| network.open(&url))).await.iter().all(|answer| answer.status == 401));
    }
    assert_ne!(network.open(&url).await.header("retry-after"), "");
}
