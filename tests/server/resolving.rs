//! From an email address to its site.

use serde_json::{Value, json};

use crate::rig::{Owner, Reply, World};

const KEY: &str = "Signing-Key: algorithm=ed25519; value=AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=";

fn xrds(services: &[(&str, &str)]) -> Reply {
    let service = |(kind, uri): &(&str, &str)| {
        format!("<Service><Type>http://specs.eaut.org/1.0/{kind}</Type><URI>{uri}</URI></Service>")
    };
    let services: String = services.iter().map(service).collect();
    Reply::typed(
        "application/xrds+xml",
        format!("<XRDS xmlns='xri://$xrds'><XRD xmlns='xri://$xrd*($v*2.0)'>{services}</XRD></XRDS>"),
    )
}

/// The web servers of an owner's mail domain.
struct Domain<'a> {
    world: &'a World,
    name: &'a str,
}

impl<'a> Domain<'a> {
    fn of(owner: &'a Owner) -> Self {
        Self { world: owner.world, name: owner.address.split_once('@').unwrap().1 }
    }

    /// `@` in `url` stands for the domain.
    fn serve(&self, url: &str, reply: Reply) {
        self.world.internet.serve(&format!("https://{}", url.replace('@', self.name)), reply);
    }

    fn agent(&self, host: &str, websites: &str) {
        self.serve(&format!("{host}/mail/@"), Reply::text(""));
        self.serve(
            &format!("{host}/mail/@/ada/profile"),
            Reply::text(format!("Name: Ada L\n{KEY}\nUpdated: 2026-01-01T00:00:00Z\nWebsite: {websites}")),
        );
    }

    fn webfinger(&self, page: &str) {
        self.serve("@/.well-known/webfinger", Reply::json(json!({ "aliases": [page] })));
    }

    async fn report(&self) -> Value {
        self.world.get(&format!("resolve?address=Ada@{}", self.name)).await.json()
    }

    async fn answer(&self) -> String {
        let report = self.report().await;
        format!("{} {}", report["via"].as_str().unwrap_or("nothing"), report["me"].as_str().unwrap_or("")).trim().into()
    }
}

#[tokio::test]
async fn the_sources_are_preferred_in_order_and_the_link_back_is_never_cached() {
    let world = World::new().await;
    let ada = world.owner();
    let domain = Domain::of(&ada);
    let sites = ["one.test", "two.test", "three.test", domain.name].map(|host| world.owner_at(host, &ada.address));
    domain.agent("mail.@", "one.test");
    domain.webfinger("https://two.test/");
    domain.serve("@/", Reply::html(ada.link()).header("X-XRDS-Location", "/xrds"));
    domain.serve("@/xrds", xrds(&[("template", "https://three.test/")]));

    for (site, via) in sites.iter().zip(["mail-https", "webfinger", "eaut", "domain"]) {
        assert_eq!(domain.answer().await, format!("{via} {}", site.me));
        site.publish(&format!("<link rel=me href=mailto:other@x.test>{}", ada.link()));
    }
    assert_eq!(world.begin(&ada.address).await.problem(), "unresolved-address");
    let asked_for =
        |path| world.internet.requests_to(domain.name).iter().filter(|request| request.url.path() == path).count();
    assert_eq!([asked_for("/.well-known/mail.txt"), asked_for("/xrds")], [1, 1]);
}

#[tokio::test]
async fn a_person_signs_in_by_address_as_their_site_with_their_profiles_name() {
    let world = World::new().await;
    let (ada, app) = (world.owner(), world.app());
    Domain::of(&ada).agent("mail.@", &ada.host);
    let (waiting, _) = ada
        .ask(&ada.begin(&app, &[("me", &format!("acct:{}", ada.address)), ("scope", "profile")]).await, "send-code")
        .await;
    let (waiting, mail) = ada.ask(&waiting, "resend").await;
    let tokens = app.redeem_from(&waiting.enter(&mail.code()).await.allow().await).await;
    assert_eq!((&tokens["me"], &tokens["profile"]["name"]), (&json!(ada.me), &json!("Ada L")));

    ada.publish(&format!("{}<a class=h-card href=/>Countess</a>", ada.link()));
    assert_eq!(
        app.redeem(&ada.code(&app, &[("me", &ada.address), ("scope", "profile")]).await, &[]).await.json()["profile"]["name"],
        "Countess"
    );
    world
        .get(&format!("setup?me={}", ada.address))
        .await
        .assert_says(&format!("It leads to {}, which links back", ada.me));
}

#[tokio::test]
async fn agents_are_tried_in_turn_and_each_failure_is_reported() {
    let world = World::new().await;
    let ada = world.owner();
    let domain = Domain::of(&ada);
    domain.serve("@/*", Reply::html("<p>\nindex.html"));
    domain.serve(
        "mail.@/.well-known/mail.txt",
        Reply::text("\u{feff}disowning.test\r\nbloated.test\r\ngood.test\r\nfourth.test"),
    );
    for host in ["disowning.test", "bloated.test", "good.test", "fourth.test"] {
        domain.agent(host, &ada.host);
    }
    domain.serve("disowning.test/mail/@", Reply::text("").status(404));
    domain.serve("bloated.test/mail/@/ada/profile", Reply::text(vec![b'#'; 64 * 1024 + 1]));

    let report = domain.report().await;
    assert_eq!(report["profile"]["image-url"], format!("https://good.test/mail/{}/ada/image", domain.name));
    assert_eq!(
        report["profile"]["signing-key-fingerprint"],
        "66687aadf862bd776c8fc18b8e9f8e20089714856ee233b3902a591d0d5f2925"
    );
    for reason in [
        "it is a web page",
        "disowning.test did not confirm",
        "larger than 64 KiB",
        "not JSON",
        "its page points to none",
    ] {
        assert!(report["sources"].to_string().contains(reason), "{reason}: {report}");
    }
    assert!(world.internet.requests_to("fourth.test").is_empty());
}

#[tokio::test]
async fn eaut_is_found_by_meta_on_www_and_goes_past_services_that_fail() {
    let world = World::new().await;
    let ada = world.owner();
    let domain = Domain::of(&ada);
    domain.serve("www.@/", Reply::html("<meta http-equiv=X-XRDS-Location content='http://x.test/xrds'>"));
    domain.serve(
        "x.test/xrds",
        xrds(&[
            ("template", "https://x.test/%7Bname%7D"),
            ("mapping", "https://x.test/gone"),
            ("mapping", "https://x.test/map?v=1"),
        ]),
    );
    domain.serve("x.test/map", Reply::redirect(302, &ada.me.replace("https", "http")));

    assert_eq!(domain.answer().await, format!("eaut {}", ada.me));
    assert!(domain.report().await.to_string().contains("one field at most"));
    let asked = world.internet.requests_to("x.test").into_iter().find(|request| request.url.path() == "/map").unwrap();
    assert_eq!(asked.url.query().unwrap(), format!("v=1&email=ada%40{}", domain.name));
}

#[tokio::test]
async fn eight_pages_are_read_at_most_and_no_source_crowds_out_another() {
    let world = World::new().await;
    let ada = world.owner();
    let domain = Domain::of(&ada);
    let hosts: Vec<_> = (0..20).map(|_| world.owner().host).collect();
    domain.agent("mail.@", &hosts.join(" "));
    domain.webfinger(&ada.me);
    assert_eq!(domain.answer().await, format!("webfinger {}", ada.me));
    assert_eq!(hosts.iter().map(|host| world.internet.requests_to(host).len()).sum::<usize>(), 6);

    world.owner_at(&hosts[5], &ada.address);
    assert_eq!(domain.answer().await, format!("mail-https https://{}/", hosts[5]));
}

#[tokio::test]
async fn a_stalled_source_or_agent_starves_nobody() {
    let world = World::new().await;
    let (ada, bo) = (world.owner(), world.owner());
    let (first, second) = (Domain::of(&ada), Domain::of(&bo));
    first.serve("@/.well-known/webfinger", Reply::stalling());
    first.serve("@/", xrds(&[("template", &ada.me)]));
    second.serve("@/.well-known/mail.txt", Reply::text("slow.test\nquick.test"));
    second.agent("slow.test", "");
    second.agent("quick.test", &bo.host);
    second.serve("slow.test/mail/@/ada/profile", Reply::stalling());
    second.webfinger(&world.owner_at("quicker.test", &bo.address).me);

    assert_eq!(
        tokio::join!(first.answer(), second.answer()),
        (format!("eaut {}", ada.me), format!("mail-https {}", bo.me))
    );
}

#[tokio::test]
async fn nothing_public_tells_a_right_guess_at_a_sealed_address_from_a_wrong_one() {
    let world = World::new().await;
    let ada = world.owner_at("home.test", "ada@home.test");
    let sealed = world.get("setup").await.submit("seal", &[("me", &ada.me), ("address", &ada.address)]).await;
    ada.publish(&sealed.snippets()[0]);
    for route in ["resolve?address=", "setup?me="] {
        let [right, wrong] =
            [world.get(&format!("{route}ada@home.test")).await, world.get(&format!("{route}eve@home.test")).await];
        assert_eq!((right.status, right.text().replace("ada@", "eve@")), (404, wrong.text()));
    }
    assert_eq!(world.begin(&ada.address).await.problem(), "unresolved-address");
}

#[tokio::test]
async fn what_is_no_address_is_refused_by_the_route_and_the_command() {
    let world = World::new().await;
    let (answer, ran) =
        (world.get("resolve?address=nonsense").await, world.run(&["resolve", "nonsense", "--json"]).await);
    assert_eq!((answer.status, ran.status, &ran.json()["problem"]), (400, 1, &json!("invalid-address")));
    assert_eq!(answer.json(), ran.json());
}

#[tokio::test]
async fn a_domain_can_have_its_addresses_mapped_by_us() {
    let world = World::with(&[("EAUT_TEMPLATES", "Club.test=https://{username}.club.test/")]).await;
    world.internet.serve("https://club.test/", Reply::html("").header("X-XRDS-Location", &world.url("eaut/xrds")));
    let ada = world.owner_at("ada.club.test", "ada@club.test");
    assert_eq!(Domain::of(&ada).answer().await, "eaut https://ada.club.test/");
    assert_eq!(world.get("eaut/mapping?email=nobody@club.test").await.status, 302);
    assert_eq!(world.get("eaut/mapping?email=nobody").await.status, 400);
}
