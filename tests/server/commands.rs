//! The command line, and normalization by either way.

use reqwest::Method;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::rig::{Ran, World};

#[tokio::test]
async fn check_reads_a_saved_page_and_creates_nothing() {
    let world = World::new().await.neighbour(&[("SMTP_URL", ""), ("DATABASE_URL", "")]).await;
    let check = async |page: &[u8], more: &[&str]| -> Ran {
        std::fs::write(world.folder.path().join("page.html"), page).unwrap();
        world.run(&[&["check", "Ada.test", "--html", "page.html"], more].concat()).await
    };
    let utf16: Vec<u8> =
        "\u{feff}<a rel=me href=mailto:ÅSA@x.test>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let good = check(&utf16, &["--json"]).await;
    assert_eq!(
        (good.status, ["me", "address", "problem"].map(|key| good.json()[key].clone())),
        (0, [json!("https://ada.test/"), json!("åsa@x.test"), json!(null)])
    );

    let bad = check(b"<a href=mailto:ada@x.test>", &[]).await;
    assert!(
        bad.status == 1
            && bad.output.contains("address-not-rel-me")
            && bad.output.contains("<a rel=\"me\" href=\"mailto:ada@x.test\">")
    );
    assert_eq!(check(&vec![b' '; (5 << 20) + 1], &["--json"]).await.json()["problem"], "site-too-large");
    assert_eq!(world.run(&["check", "a.test", "--html", "missing.html"]).await.status, 2);
    assert!(!world.folder.path().join("data").exists());
}

#[tokio::test]
async fn a_wrong_setting_stops_the_start_with_its_name() {
    let running = World::new().await;
    for (name, value) in [("SMTP_URL", ""), ("PUBLIC_URL", "http://auth.test/"), ("CODE_LIFETIME", "soon")] {
        let ran = running.neighbour(&[(name, value)]).await.run(&["serve"]).await;
        assert!(ran.status == 2 && ran.errors.contains(&format!("HOMEVOUCH_{name}")), "{}", ran.errors);
    }
    let taken = running.internet.next_upstream("auth.test").unwrap().to_string();
    let ran = running.neighbour(&[("LISTEN", &taken)]).await.run(&["serve"]).await;
    assert!(ran.status == 1 && ran.errors.contains("HOMEVOUCH_LISTEN"), "{}", ran.errors);
}

#[tokio::test]
async fn the_route_and_the_command_normalize_alike() {
    let world = World::new().await;
    let input = [
        b"\xef\xbb\xbf Ada@Example.TEST \r\n\n\xff@x.test\na@127.1\n",
        "\"A B\"@Bücher.test\n".repeat(10_000).as_bytes(),
        b"z@z",
    ]
    .concat();
    let expected = format!("ada@example.test\n\n\n\n{}z@z\n", "\"a b\"@xn--bcher-kva.test\n".repeat(10_000));

    let answer = world.browser().send(Method::POST, &world.url("normalize"), input.clone()).await;
    assert!(answer.header("content-type") == "text/plain; charset=utf-8" && answer.body == expected);
    assert!(world.run_with_input(&["normalize"], input).await.output == expected);
}

#[tokio::test]
async fn a_list_past_the_limit_is_refused_before_it_is_read() {
    let world = World::new().await;
    let mut stream = TcpStream::connect(world.internet.next_upstream("auth.test").unwrap()).await.unwrap();
    let head = format!("POST /normalize HTTP/1.1\r\nHost: auth.test\r\nContent-Length: {}\r\n\r\n", (16 << 20) + 1);
    stream.write_all(head.as_bytes()).await.unwrap();
    let mut status_line = [0; 12];
    stream.read_exact(&mut status_line).await.unwrap();
    assert_eq!(&status_line, b"HTTP/1.1 413");
}
