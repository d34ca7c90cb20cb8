//! The real binary, killed at seeded random moments.

use std::time::Duration;

use futures_util::future::{join, join_all};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use reqwest::Method;

use crate::rig::{MINUTE, Page, World};

/// Whether the server answered the form with its redirect before it died.
async fn was_accepted(page: &Page, id: &str) -> bool {
    let form = page.form(id);
    let body = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(&form.fields).finish();
    page.browser.try_send(Method::POST, form.action.as_str(), body).await.is_ok_and(|answer| answer.status == 303)
}

#[tokio::test]
async fn no_accepted_mail_is_lost_and_no_log_holds_an_address_or_a_code() {
    let mut world = World::new().await;
    let (mut random, mut accepted) = (StdRng::seed_from_u64(4), Vec::new());
    // The binary has no test DNS, so the homepages are read first. Their forms work on any process with the key.
    let addresses: Vec<_> = (0..96).map(|n| format!("person{n}@x.test")).collect();
    let offers = join_all(
        addresses
            .iter()
            .map(async |address| (address, world.begin(&world.owner_at(&world.name("site"), address).me).await)),
    )
    .await;
    world.stop().await;

    for batch in offers.chunks(12) {
        let process = world.spawn().await;
        let (first, rest) = batch.split_first().unwrap();
        assert!(was_accepted(&first.1, "send-code").await);
        accepted.push(first.0);
        let asking = join_all(
            rest.iter().map(async |(address, offer)| was_accepted(offer, "send-code").await.then_some(*address)),
        );
        let killing = async {
            tokio::time::sleep(Duration::from_millis(random.random_range(0..120))).await;
            drop(process);
        };
        accepted.extend(join(asking, killing).await.0.into_iter().flatten());
    }

    world.skip(MINUTE / 2);
    world.start(1).await.unwrap();
    let log = world.log();
    assert!(log.contains("code queued"));
    for address in accepted {
        let mail = world.mailbox.wait(address, 0).await;
        assert!(!log.contains(address) && !log.contains(&mail.code()));
    }
}
