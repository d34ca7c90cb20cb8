//! What earlier versions wrote. Each folder in `tests/fixtures` holds a database with every kind of row, its
//! backup, and what its users were given. A folder is never changed; a release with a new schema adds one.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use homevouch::Clock;
use serde::{Deserialize, Serialize};

use crate::rig::keepsakes::{Keepsakes, SETTINGS};
use crate::rig::{DAY, MINUTE, World};

#[derive(Serialize, Deserialize)]
struct Notes {
    written_at: SystemTime,
    rows: BTreeMap<String, i64>,
    held: Keepsakes,
}

fn fixtures() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures")
}

async fn assert_opens_whole(mut world: World, folder: &Path) {
    let notes: Notes = serde_json::from_slice(&fs::read(folder.join("notes.json")).unwrap()).unwrap();
    // A command migrates, and sweeps nothing away.
    assert!(world.run(&["client", "list"]).await.output.contains("grafana"));
    let rows = world.row_counts().await;
    for (table, count) in &notes.rows {
        assert_eq!(rows.get(table), Some(count), "{table}");
    }
    world.skip(notes.written_at.duration_since(world.clock.now()).unwrap() + MINUTE);
    world.start(1).await.unwrap();
    world.assert_honours(&notes.held).await;
}

#[tokio::test]
async fn every_earlier_database_and_backup_opens_whole() {
    let folders: Vec<_> = fs::read_dir(fixtures()).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!folders.is_empty());
    for folder in folders {
        let upgraded = World::unstarted(&[&SETTINGS[..], &[("DATABASE_URL", "")]].concat()).await;
        let data = Path::new(&upgraded.settings["DATA_DIR"]);
        fs::create_dir(data).unwrap();
        fs::write(
            data.join("homevouch.sqlite"),
            zstd::decode_all(&fs::read(folder.join("homevouch.sqlite.zst")).unwrap()[..]).unwrap(),
        )
        .unwrap();
        assert_opens_whole(upgraded, &folder).await;

        let restored = World::unstarted(&SETTINGS).await;
        assert_eq!(restored.run(&["restore", folder.join("backup").to_str().unwrap()]).await.status, 0);
        assert_opens_whole(restored, &folder).await;
    }
}

/// With `NEW_FIXTURE=NAME` it keeps what it wrote.
#[tokio::test]
async fn a_new_fixture_would_hold_every_kind_of_row() {
    let mut world = World::unstarted(&[&SETTINGS[..], &[("DATABASE_URL", "")]].concat()).await;
    // A test's clock only moves ahead, so the fixture is from far in the future.
    world.skip(30_000 * DAY);
    world.start(1).await.unwrap();
    let held = world.fill().await;
    world.stop().await;
    let notes = Notes { written_at: world.clock.now(), rows: world.row_counts().await, held };
    assert!(notes.rows.values().all(|&rows| rows > 0), "{:?}", notes.rows);

    if let Ok(name) = std::env::var("NEW_FIXTURE") {
        let folder = fixtures().join(name);
        fs::create_dir(&folder).unwrap();
        fs::write(folder.join("notes.json"), serde_json::to_string_pretty(&notes).unwrap()).unwrap();
        assert_eq!(world.run(&["backup", folder.join("backup").to_str().unwrap()]).await.status, 0);
        world.execute("PRAGMA wal_checkpoint(TRUNCATE)").await;
        let database = fs::File::open(Path::new(&world.settings["DATA_DIR"]).join("homevouch.sqlite")).unwrap();
        fs::write(folder.join("homevouch.sqlite.zst"), zstd::encode_all(database, 19).unwrap()).unwrap();
    }
}
