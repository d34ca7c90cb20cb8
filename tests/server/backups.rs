//! `backup` and `restore`, and a change of `SECRET_KEY`.

use crate::rig::{MINUTE, World, keepsakes};

async fn backed_up(world: &World) -> String {
    let file = world.folder.path().join("backup").display().to_string();
    let done = world.run(&["backup", &file]).await;
    assert!(done.status == 0 && done.errors.contains("Copying row"), "{}", done.errors);
    file
}

/// On PostgreSQL, one trip goes from it to SQLite and one back.
#[tokio::test]
async fn a_backup_of_a_running_server_carries_everything_between_the_engines() {
    let old = World::with(&keepsakes::SETTINGS).await;
    let held = old.fill().await;
    let between = old.neighbour(&[keepsakes::SETTINGS[0], ("DATABASE_URL", "")]).await;
    assert_eq!(between.run(&["restore", &backed_up(&old).await]).await.status, 0);
    let (mut new, file) = (old.neighbour(&keepsakes::SETTINGS).await, backed_up(&between).await);

    assert_eq!(new.run(&["restore", &file]).await.status, 0);
    assert!(new.run(&["restore", &file]).await.errors.contains("not empty"));
    assert_eq!(new.row_counts().await, old.row_counts().await);
    new.skip(MINUTE);
    new.start(1).await.unwrap();
    new.assert_honours(&held).await;
}

#[tokio::test]
async fn a_damaged_file_or_the_wrong_key_restores_nothing() {
    let key = keepsakes::SETTINGS[0];
    let old = World::with(&[key]).await;
    old.owner().sign_in(&old.app(), "create").await;
    let (file, mut new) = (backed_up(&old).await, old.neighbour(&[key]).await);
    let whole = std::fs::read(&file).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for (bytes, words) in [(&whole[..whole.len() - 1], "cut short"), (&flipped, "damaged"), (b"", "no backup")] {
        std::fs::write(new.folder.path().join("bad"), bytes).unwrap();
        let done = new.run(&["restore", "bad"]).await;
        assert!(done.status == 1 && done.errors.contains(words), "{}", done.errors);
    }
    new.settings.insert(key.0.into(), "k".repeat(32));
    let done = new.run(&["restore", &file]).await;
    assert!(done.status == 2 && done.errors.contains("SECRET_KEY"), "{}", done.errors);
    assert!(new.row_counts().await.values().all(|&rows| rows == 0));
    assert!(new.run(&["backup", &file]).await.errors.contains("no server has used"));

    new.settings.insert(key.0.into(), key.1.into());
    assert_eq!(new.run(&["restore", &file]).await.status, 0);
}

#[tokio::test]
async fn an_older_backup_restores_into_the_tables_that_a_failed_restore_has_left() {
    let key = keepsakes::SETTINGS[0];
    let mut old = World::with(&[key]).await;
    let tokens = old.owner().sign_in(&old.app(), "create").await;
    old.stop().await;
    let (mut new, newest) = (old.neighbour(&[(key.0, &"k".repeat(32))]).await, backed_up(&old).await);
    assert_eq!(new.run(&["restore", &newest]).await.status, 2);
    old.execute(
        "DROP INDEX budgets_by_expiry; DROP INDEX agent_notifications_by_expiry; DROP INDEX agent_deliveries_by_expiry;
         DROP TABLE clients; DROP TABLE delegations; DELETE FROM _sqlx_migrations WHERE version > 4",
    )
    .await;

    new.settings.insert(key.0.into(), key.1.into());
    assert_eq!(new.run(&["restore", &backed_up(&old).await]).await.errors.matches("homevouch:").count(), 0);
    assert_eq!(new.count("clients").await, 0);
    new.start(1).await.unwrap();
    assert!(new.accepts(&tokens["access_token"]).await);
}

#[tokio::test]
async fn a_lost_key_is_not_replaced_and_a_backup_without_it_says_so() {
    let mut world = World::with(&[("DATABASE_URL", ""), ("SECRET_KEY", "")]).await;
    let key = world.folder.path().join("data/secret.key");
    std::fs::remove_file(&key).unwrap();
    assert!(world.start(1).await.is_err() && !key.exists());
    let done = world.run(&["backup", "file"]).await;
    assert!(done.status == 2 && done.output.contains("Wrote") && done.errors.contains("SECRET_KEY"), "{}", done.errors);
}

#[tokio::test]
async fn a_backup_replaces_only_a_backup_and_needs_a_database() {
    let world = World::new().await;
    backed_up(&world).await;
    backed_up(&world).await;
    assert!(world.run(&["backup", "root.pem"]).await.errors.contains("left alone"));
    assert!(world.run(&["backup", "no/such/folder"]).await.errors.contains("was not written"));
    assert!(world.neighbour(&[]).await.run(&["backup", "file"]).await.errors.contains("no server has used"));
}

#[tokio::test]
async fn a_new_key_beside_the_old_one_breaks_nothing_and_then_opens_the_database_alone() {
    let mut world = World::with(&keepsakes::SETTINGS).await;
    let held = world.fill().await;
    let old = world.settings.insert("SECRET_KEY".into(), "n".repeat(32)).unwrap();
    world.settings.insert("OLD_SECRET_KEYS".into(), format!("{},{old}", "x".repeat(32)));
    world.stop().await;
    world.mailbox.answer("slow@mail.test", "250 ok");
    world.skip(MINUTE);
    world.start(1).await.unwrap();
    world.assert_honours(&held).await;

    world.settings.remove("OLD_SECRET_KEYS");
    world.start(1).await.unwrap();
    world.settings.insert("SECRET_KEY".into(), old);
    assert!(world.start(1).await.is_err());
}
