//! Homepages as people write them and as servers send them.

use std::io::Read;

use encoding_rs::{SHIFT_JIS, WINDOWS_1251, WINDOWS_1252};
use flate2::Compression;
use flate2::read::{DeflateEncoder, GzEncoder, ZlibEncoder};

use crate::rig::{Reply, World};

const ADA: &str = "<a rel=me href='mailto:ada@x.test'>mail</a>";
const ASA: &str = "<p>Hej, jag heter Åsa och bor i Göteborg. <a rel=me href='mailto:åsa@x.test'>Mejla mig</a>";

/// The masked address that a sign-in with this page would use, or its problem.
async fn outcome(world: &World, reply: Reply) -> String {
    let owner = world.owner();
    owner.serve(reply);
    let page = world.begin(&owner.me).await;
    page.select("dd", |fact| fact.inner_html()).pop().unwrap_or_else(|| page.problem())
}

async fn identity(world: &World, typed: &str) -> String {
    let page = world.begin(typed).await;
    page.select("dd", |fact| fact.inner_html()).into_iter().next().unwrap_or_else(|| page.problem())
}

fn packed(coding: &str, mut encoder: impl Read) -> Reply {
    let mut bytes = Vec::new();
    encoder.read_to_end(&mut bytes).unwrap();
    Reply::html(bytes).header("Content-Encoding", coding)
}

#[tokio::test]
async fn markup_is_read_as_a_browser_reads_it() {
    let world = World::new().await;
    let cloudflare = hex::encode(b"\0ada@x.test".map(|byte| byte ^ 0x77));
    for html in [
        "<A HREF=MAILTO:ADA@X.TEST REL=ME>".into(),
        "<a\r\nrel='noopener\r\nme'\r\nhref='mailto:ada@x.test\r\n'>".into(),
        "<a rel=me href='&#109;ailto&colon;%61da&#x40;x&period;test?subject=Hi&amp;cc=e@x.test'>".into(),
        format!("<a rel=me href=/cdn-cgi/l/email-protection#{cloudflare}>"),
        format!("<table><b><p></table></i></html>{ADA}{ADA}"),
        format!("{}<footer>{ADA}", "<article><p>A long post about tea.</article>".repeat(30_000)),
        format!("<img src='data:image/png;base64,{}'>{ADA}", "A".repeat(2 << 20)),
    ] {
        assert_eq!(outcome(&world, Reply::html(html.clone())).await, "a***@x.test", "{html:.80}");
    }
}

#[tokio::test]
async fn every_encoding_gives_the_same_address() {
    let world = World::new().await;
    let latin = |html: &str| WINDOWS_1252.encode(html).0.into_owned();
    let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{ASA}").encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let xhtml = format!(
        "<?xml version='1.0' encoding='ISO-8859-1'?><html xmlns='http://www.w3.org/1999/xhtml'><head><script \
         src='x'/></head>{ASA}</p></html>"
    );
    let replies = [
        Reply::typed("text/html; charset=latin1", utf16(u16::to_le_bytes)),
        Reply::typed("text/html", utf16(u16::to_be_bytes)),
        Reply::typed("text/html; charset=latin1", format!("\u{feff}{ASA}")),
        Reply::typed("TEXT/HTML ; Charset=\"ISO-8859-1\";", latin(&format!("<meta charset=utf-8>{ASA}"))),
        Reply::typed(
            "text/html; charset=nonsense",
            latin(&format!("<meta http-equiv=content-type content='text/html; charset=cp1252'>{ASA}")),
        ),
        Reply::typed("text/html", format!("<!-- <meta charset=koi8-r> --><meta charset=utf-16>{ASA}")),
        Reply::typed("text/html", ASA),
        Reply::typed("text/html", latin(ASA)),
        Reply::html([b"\xff", ASA.as_bytes()].concat()),
        Reply::untyped(format!("\n{ASA}")),
        Reply::typed("application/xhtml+xml", latin(&xhtml)),
        Reply::html("")
            .header("Link", "</a,b>; rel=preload, <mailto:%C3%A5sa@x.test>; title=\"a, b\"; rel=\"author me\""),
    ];
    for (index, reply) in replies.into_iter().enumerate() {
        assert_eq!(outcome(&world, reply).await, "å***@x.test", "reply {index}");
    }
    for (encoding, user) in [(WINDOWS_1251, "я"), (SHIFT_JIS, "山")] {
        let html = format!(
            "<!--{}--><meta charset={}><a rel=me href=mailto:{user}@bücher.test>",
            " ".repeat(2_000),
            encoding.name()
        );
        let reply = Reply::typed("text/html", encoding.encode(&html).0);
        assert_eq!(outcome(&world, reply).await, format!("{user}***@xn--bcher-kva.test"));
    }
}

#[tokio::test]
async fn every_compression_is_undone_and_counted_after_it() {
    let world = World::new().await;
    for (padding, expected) in [(0, "a***@x.test"), (400_000, "a***@x.test"), (5 << 20, "site-too-large")] {
        let (html, level) = (" ".repeat(padding) + ADA, Compression::fast());
        let html = html.as_bytes();
        for reply in [
            packed("GZIP", GzEncoder::new(html, level)),
            packed("deflate", ZlibEncoder::new(html, level)),
            packed("deflate", DeflateEncoder::new(html, level)),
            packed("br", brotli::CompressorReader::new(html, 4_096, 1, 22)),
            packed("zstd", zstd::stream::read::Encoder::new(html, 1).unwrap()),
            packed("identity", html),
            packed("x-gzip", GzEncoder::new(html, level).chain(&b"<!-- cached -->"[..])),
        ] {
            assert_eq!(outcome(&world, reply).await, expected);
        }
    }
    assert_eq!(outcome(&world, packed("gzip", ADA.as_bytes())).await, "site-unreachable");
}

#[tokio::test]
async fn sloppy_headers_are_put_up_with() {
    let world = World::new().await;
    let many = (0..150).fold(Reply::html(ADA), |reply, n| reply.header(&format!("X-{n}"), "x"));
    for reply in [Reply::html(ADA).header("X-Folded", "a\r\n b"), Reply::html(ADA).header("X-Spaced ", "a"), many] {
        assert_eq!(outcome(&world, reply).await, "a***@x.test");
    }
}

#[tokio::test]
async fn each_problem_is_named() {
    let world = World::new().await;
    for (reply, problem) in [
        (Reply::html(""), "no-address"),
        (Reply::html("<a href='mailto:?subject=Look'>share</a>"), "no-address"),
        (Reply::html("<a href=mailto:ada@x.test>"), "address-not-rel-me"),
        (Reply::html("<a rel=me href=mailto:ada@127.0.0.1>"), "invalid-address"),
        (Reply::html("<a rel=me href=mailto:a%0D%0ABcc:eve@x.test>"), "invalid-address"),
        (Reply::html("<a rel=me href='mailto:\"a b\"@x.test'>"), "invalid-address"),
        (Reply::html(WINDOWS_1252.encode(ASA).0), "invalid-address"),
        (Reply::html(ADA).status(404), "site-status"),
        (Reply::html(ADA).status(302), "site-status"),
        (Reply::typed("text/plain", ADA), "site-not-html"),
        (Reply::untyped("%PDF-1.4"), "site-not-html"),
        (Reply::html("<div>".repeat(400_000)), "site-too-large"),
        (Reply::typed("application/xhtml+xml", "<div>".repeat(400_000)), "site-too-large"),
        (Reply::redirect(302, "/"), "site-redirect-loop"),
        (Reply::redirect(302, "file:///etc/passwd"), "site-unreachable"),
    ] {
        assert_eq!(outcome(&world, reply).await, problem);
    }
    assert_eq!(identity(&world, "nowhere.test").await, "site-unreachable");
    assert_eq!(identity(&world, "a.test:443").await, "invalid-site");
}

#[tokio::test]
async fn the_identity_follows_trust_rule_2() {
    let world = World::new().await;
    let serve = |url: &str, reply| world.internet.serve(&format!("https://{url}"), reply);
    serve("xn--bcher-kva.test/en/", Reply::html(ADA));
    serve("xn--bcher-kva.test/", Reply::html("<base href=/en/x><meta http-equiv=refresh content='0; url=./'>"));
    serve("old.test/", Reply::redirect(301, "http://bücher.test/#top"));
    serve("alias.test/", Reply::redirect(302, "https://old.test/"));
    serve("alias.test/out", Reply::redirect(302, "https://old.test/"));
    for (typed, me) in [
        ("Bücher.test", "xn--bcher-kva.test"),
        ("old.test", "xn--bcher-kva.test"),
        ("alias.test", "alias.test"),
        ("alias.test/out", "xn--bcher-kva.test"),
    ] {
        assert_eq!(identity(&world, typed).await, me, "{typed}");
    }
}

#[tokio::test]
async fn five_redirects_are_followed_and_none_to_plain_http() {
    let world = World::new().await;
    world.internet.serve("https://a.test/0", Reply::html(ADA));
    for n in 1..=6 {
        world.internet.serve(&format!("https://a.test/{n}"), Reply::redirect(308, &(n - 1).to_string()));
    }
    world.internet.serve("https://a.test/", Reply::redirect(301, "http://a.test/"));
    assert_eq!(identity(&world, "a.test/5").await, "a.test/0");
    assert_eq!(identity(&world, "a.test/6").await, "site-redirect-loop");
    assert_eq!(identity(&world, "a.test").await, "site-insecure-redirect");
}

#[tokio::test]
async fn we_name_ourselves_and_keep_cookies_within_one_chain() {
    let world = World::new().await;
    world.internet.serve_with("https://a.test/", |request| match request.headers.get("cookie") {
        Some(cookie) if cookie == "seen=1" => Reply::redirect(302, "https://b.test/"),
        _ => Reply::redirect(302, "/").header("Set-Cookie", "seen=1; Secure"),
    });
    world.internet.serve("https://b.test/", Reply::html(ADA));
    for _ in 0..2 {
        assert_eq!(identity(&world, "a.test").await, "a.test");
    }
    assert_eq!(world.internet.requests_to("a.test").len(), 4);
    let last = world.internet.requests_to("b.test").remove(0);
    assert!(last.method == "GET" && last.body.is_empty() && !last.headers.contains_key("cookie"));
    assert!(last.headers["accept"].starts_with("text/html"));
    assert!(last.headers["user-agent"].starts_with("homevouch/") && last.headers["user-agent"].contains(&world.issuer));
}
