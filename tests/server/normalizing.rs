//! Normalizing a list, by the route and by the command.

use reqwest::Method;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::rig::World;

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
    let mut stream = TcpStream::connect(world.address()).await.unwrap();
    let head = format!("POST /normalize HTTP/1.1\r\nHost: auth.test\r\nContent-Length: {}\r\n\r\n", (16 << 20) + 1);
    stream.write_all(head.as_bytes()).await.unwrap();
    let mut status_line = [0; 12];
    stream.read_exact(&mut status_line).await.unwrap();
    assert_eq!(&status_line, b"HTTP/1.1 413");
}
