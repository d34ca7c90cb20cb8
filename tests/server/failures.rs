//! A server whose surroundings fail, or that has too much to do.

use std::process::Command;

use futures_util::future::{join, join_all};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::rig::{Cluster, Mailbox, Page, Process, Reply, World, eventually};

#[track_caller]
fn assert_unavailable(page: &Page) {
    assert_eq!((page.status, page.header("retry-after")), (503, "5"), "{}", page.body);
}

/// No file of the process can grow past `bytes`, which is how a full disk looks to it.
fn limit_files(process: &Process, bytes: &str) {
    let arguments = [format!("--pid={}", process.0.id()), format!("--fsize={bytes}:")];
    assert!(Command::new("prlimit").args(arguments).status().unwrap().success());
}

#[cfg(target_os = "linux")]
#[tokio::test]
async fn a_full_disk_refuses_writes_answers_reads_and_heals() {
    let mut world = World::with(&[("DATABASE_URL", "")]).await;
    let tokens = world.owner().sign_in(&world.app(), "create").await;
    let revocation = [("token", tokens["access_token"].as_str().unwrap())];
    let offer = world.begin(&world.owner().me).await;
    world.stop().await;
    let process = world.spawn().await;

    limit_files(&process, "0");
    assert_unavailable(&world.post("revoke", &revocation).await);
    assert_unavailable(&offer.submit("send-code", &[]).await);
    assert!(world.accepts(&tokens["access_token"]).await);

    limit_files(&process, "unlimited");
    assert_eq!(offer.submit("send-code", &[]).await.step(), "enter-code");
    assert_eq!(world.post("revoke", &revocation).await.status, 200);
    assert!(!world.accepts(&tokens["access_token"]).await);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_postgresql_crash_is_an_outage_and_never_a_wrong_answer() {
    let cluster = Cluster::create();
    let world = World::with(&[("DATABASE_URL", &cluster.url()), ("SECRET_KEY", &"k".repeat(32))]).await;
    let (ada, app) = (world.owner(), world.app());
    let (tokens, code) = (ada.sign_in(&app, "create").await, ada.code(&app, &[]).await);
    let token = tokens["access_token"].as_str().unwrap();
    let (bearer, check) = (world.bearer(token), world.url("token"));

    assert!(cluster.stop());
    let form = [("token", token)];
    let answers = tokio::join!(
        bearer.open(&check),
        world.post("revoke", &form),
        app.redeem(&code, &[]),
        app.refresh(&tokens, &[]),
        world.get("readyz"),
        ada.begin(&app, &[])
    );
    <[Page; 6]>::from(answers).iter().for_each(assert_unavailable);
    assert_eq!(world.get("healthz").await.status, 200);

    cluster.start();
    eventually("it is ready again", async || (world.get("readyz").await.status == 200).then_some(())).await;
    assert!(world.accepts(&tokens["access_token"]).await);
    assert_eq!(app.redeem(&code, &[]).await.status, 200);
    assert_eq!(ada.sign_in(&app, "").await["me"], ada.me);
}

#[tokio::test]
async fn requests_past_the_limit_are_shed_while_health_still_answers() {
    let world = World::with(&[("MAX_REQUESTS", "2")]).await;
    world.internet.serve("https://slow.test/", Reply::stalling());
    let watching = async {
        eventually("both are in flight", async || (world.internet.requests_to("slow.test").len() == 2).then_some(()))
            .await;
        let page = world.browser().with_header("accept", "text/html").open(&world.issuer).await;
        assert_unavailable(&page);
        assert_eq!(page.problem(), "unavailable");
        assert_eq!(world.post("token", &[]).await.refusal(), "503 temporarily_unavailable");
        assert_eq!(world.get("healthz").await.status, 200);
    };
    join(join_all((0..2).map(|_| world.get("setup?me=slow.test"))), watching).await;
    assert_eq!(world.get("").await.status, 200);
}

#[tokio::test]
async fn a_thousand_idle_and_slow_connections_hold_nobody_up_and_are_closed() {
    // A shell often allows 1,024 open files. Where this cannot raise that, the connections below say so.
    let _ = Command::new("prlimit").args([&format!("--pid={}", std::process::id()), "--nofile=4096:"]).status();
    let mut world = World::new().await;
    let tokens = world.owner().sign_in(&world.app(), "create").await;
    world.stop().await;
    let _server = world.spawn().await;
    let (address, request) = (world.address(), "GET /healthz HTTP/1.1\r\nHost: a\r\n\r\n");
    let half_a_form = "POST /token HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\na=";
    let openings = ["", "GET /hea", request, &format!("{request}GET /hea"), half_a_form];
    let mut connections = Vec::new();
    for opening in openings.iter().cycle().take(1_000) {
        let mut connection = TcpStream::connect(address).await.unwrap();
        connection.write_all(opening.as_bytes()).await.unwrap();
        connections.push(connection);
    }
    assert!(world.accepts(&tokens["access_token"]).await);
    assert!(connections[995].try_read(&mut [0]).is_err(), "it answered only once the idle ones were closed");

    let closing =
        join_all(connections.iter_mut().map(async |connection| connection.read_to_end(&mut Vec::new()).await));
    tokio::time::timeout(crate::rig::MINUTE, closing).await.expect("a connection was never closed");
}

#[tokio::test]
async fn stopping_finishes_the_request_and_the_send_in_flight() {
    let mut world = World::new().await;
    let ada = world.owner();
    let (address, offer) = (ada.address.clone(), ada.begin(&world.app(), &[]).await);
    world.stop().await;
    let mut process = world.spawn().await;
    let mut request = TcpStream::connect(world.address()).await.unwrap();
    request.write_all(b"POST /normalize HTTP/1.1\r\nHost: a\r\nContent-Length: 8\r\n\r\nA@B").await.unwrap();
    world.mailbox.answer(&address, Mailbox::HOLD);
    offer.submit("send-code", &[]).await;
    eventually("the send has begun", async || (world.count("outbox WHERE tries = 1").await == 1).then_some(())).await;

    assert!(Command::new("sh").args(["-c", &format!("kill -TERM {}", process.0.id())]).status().unwrap().success());
    eventually("it is stopping", async || world.log().contains("finishing the work").then_some(())).await;
    request.write_all(b".TEST").await.unwrap();
    let mut answer = String::new();
    request.read_to_string(&mut answer).await.unwrap();
    world.mailbox.answer(&address, "250 ok");

    assert!(answer.contains("a@b.test"), "{answer}");
    assert!(tokio::task::spawn_blocking(move || process.0.wait()).await.unwrap().unwrap().success());
    assert_eq!((world.mailbox.to(&address).len(), world.count("outbox WHERE due_at IS NOT NULL").await), (1, 0));
}
