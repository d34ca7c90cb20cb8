//! `cargo bench --bench pages`: what a page ten times larger costs, for several shapes of page.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

const SMALL: usize = 500_000;
const ROUNDS: usize = 15;
const LINK: &str = "<a rel=me href=mailto:ada@x.test>mail</a>";

/// Each is repeated until the page is full, and the link comes last.
const SHAPES: &[(&str, &[u8])] = &[
    (
        "posts",
        b"<article class=h-entry><h2><a href=/p/1>Tea</a></h2><p>A long post about <em>tea</em>.</p></article>\n",
    ),
    ("links", b"<li><a rel=me href=https://social.test/@ada>Ada</a></li>\n"),
    ("cards", b"<p class=h-card><a class='p-name u-url' href=https://bo.test/>Bo</a></p>\n"),
    ("broken markup", b"<table><b><p>text</table></i></b>\n"),
    ("windows-1252", b"<p>Sm\xf6rg\xe5sbord och kaffe p\xe5 Caf\xe9 G\xf6teborg.</p>\n"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    println!("{:<16}{:>10}{:>10}{:>8}", "page", "0.5 MB", "5 MB", "ratio");
    for (name, unit) in SHAPES {
        let files = [0, SMALL, 10 * SMALL].map(|size| (size, folder.path().join(format!("{size}.html"))));
        for (size, file) in &files {
            std::fs::write(file, [&unit.repeat(size / unit.len()), LINK.as_bytes()].concat())?;
        }
        // The sizes take turns, so that a busy moment touches all alike.
        let mut times = [const { Vec::new() }; 3];
        for _ in 0..ROUNDS {
            for ((_, file), times) in files.iter().zip(&mut times) {
                times.push(milliseconds_to_check(file, folder.path())?);
            }
        }
        let [start_up, small, large] = times.map(median);
        let (small, large) = (small - start_up, large - start_up);
        println!("{name:<16}{small:>7.1} ms{large:>7.1} ms{:>8.1}", large / small);
    }
    Ok(())
}

fn milliseconds_to_check(page: &Path, data_dir: &Path) -> Result<f64, Box<dyn Error>> {
    let mut check = Command::new(env!("CARGO_BIN_EXE_homevouch"));
    check.env_clear().env("HOMEVOUCH_DATA_DIR", data_dir).args(["check", "ada.test", "--json", "--html"]).arg(page);
    let start = Instant::now();
    let output = check.output()?.stdout;
    let elapsed = start.elapsed();
    let report: serde_json::Value = serde_json::from_slice(&output)?;
    if report["address"] != "ada@x.test" {
        return Err(format!("wrong answer: {report}").into());
    }
    Ok(elapsed.as_secs_f64() * 1e3)
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}
