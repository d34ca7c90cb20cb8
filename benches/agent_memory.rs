//! `cargo bench --bench agent_memory`: how much memory moving a 64 MiB message each way adds. Linux only.
//! With `TEST_POSTGRES_URL` naming an empty database, it runs on that.

mod support;

use std::io::{BufRead, BufReader, Read, Write, copy, repeat, sink};
use std::net::TcpStream;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use base64::prelude::{BASE64_STANDARD as BASE64, Engine};
use support::{Outcome, Process};

const SIZE: u64 = 64 << 20;

fn main() -> Outcome<()> {
    let folder = tempfile::tempdir()?;
    let settings = [
        ("MAIL_AGENT_DOMAINS", "post.test"),
        ("MAIL_AGENT_SIGNUP", "open"),
        ("SMTP_URL", "smtp://127.0.0.1:1"),
        ("DNS_SERVER", "127.0.0.1:1"),
    ];
    let server = Process::homevouch(folder.path(), std::env::var("TEST_POSTGRES_URL").ok().as_deref(), &settings)?;
    let key = Ed25519KeyPair::generate()?;
    let public_key = BASE64.encode(key.public_key());

    // Returns how long the answer's body was.
    let call = |request: &str, headers: &str, length: u64, body: &mut dyn Read| -> Outcome<u64> {
        let nonce = format!("{:032x}", rand::random::<u128>());
        let signature = BASE64.encode(key.sign(format!("auth.test{nonce}").as_bytes()));
        let mut stream = TcpStream::connect(server.address)?;
        write!(
            stream,
            "{request} HTTP/1.1\r\nHost: auth.test\r\nConnection: close\r\nContent-Length: {length}\r\n{headers}"
        )?;
        write!(
            stream,
            "Authorization: SOTN value={nonce}; host=auth.test; signature={signature}; key={public_key}\r\n\r\n"
        )?;
        copy(&mut body.take(length), &mut stream)?;
        let (mut answer, mut head) = (BufReader::new(stream), String::new());
        while !head.ends_with("\r\n\r\n") && answer.read_line(&mut head)? > 0 {}
        if head.starts_with("HTTP/1.1 200") {
            Ok(copy(&mut answer, &mut sink())?)
        } else {
            Err(format!("{request}: {head}").into())
        }
    };

    let profile = format!("Signing-Key: value={public_key}");
    call("POST /account/post.test/ada", "", profile.len() as u64, &mut profile.as_bytes())?;
    let before = server.resident_mib()?;
    let id = "a".repeat(64);
    let envelope = format!("Message-Id: {id}\r\nMessage-Headers: x\r\nMessage-Checksum: x\r\nMessage-Signature: x\r\n");
    call("POST /home/post.test/ada/messages", &envelope, SIZE, &mut repeat(7))?;
    let after_upload = server.peak_mib()?;
    if call(&format!("GET /mail/post.test/ada/messages/{id}"), "", 0, &mut repeat(0))? != SIZE {
        return Err("the message came back with another length".into());
    }
    let after_download = server.peak_mib()?;

    println!("resident before:          {before:.1} MiB");
    println!("peak after the upload:    +{:.1} MiB", after_upload - before);
    println!(
        "peak after the download:  +{:.1} MiB, {:.2} of the message",
        after_download - before,
        (after_download - before) / 64.0
    );
    Ok(())
}
