//! The command line.

use serde_json::json;

use crate::rig::{Ran, World};

#[tokio::test]
async fn check_reads_a_saved_page_and_creates_nothing() {
    let world = World::unstarted(&[("SMTP_URL", ""), ("DATABASE_URL", "")]).await;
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
    let taken = running.address().to_string();
    let ran = running.neighbour(&[("LISTEN", &taken)]).await.run(&["serve"]).await;
    assert!(ran.status == 1 && ran.errors.contains("HOMEVOUCH_LISTEN"), "{}", ran.errors);
}

#[tokio::test]
async fn the_man_page_the_completions_and_the_manual_follow_the_code() {
    let world = World::unstarted(&[]).await;
    let page = world.run(&["man"]).await.output;
    assert!(
        page.contains(".TH homevouch 1") && page.contains("homevouch client add") && page.contains(r"\-\-send\-to")
    );
    let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/settings.md")).unwrap();
    let settings: Vec<_> = page.lines().filter_map(|line| line.strip_prefix("HOMEVOUCH_")).collect();
    assert!(settings.contains(&"SMTP_URL_FILE"));
    for name in settings {
        assert!(
            [name, name.trim_end_matches("_FILE")].iter().any(|name| manual.contains(&format!("`{name}`"))),
            "docs/settings.md lacks {name}"
        );
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(world.run(&["completions", shell]).await.output.contains("redirect-uri"), "{shell}");
    }
}
