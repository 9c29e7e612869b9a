//! Commits a small history, and asks it the usual questions.

use annals::{PutOptions, Query, Store};

const HISTORY: [(&str, &str, &str); 6] = [
    ("2024-01-10", "zoo", "Animals:\na seal\n"),
    ("2024-02-02", "zoo", "Animals:\na seal\na walrus\n"),
    ("2024-03-15", "menu", "Fish, for the walrus\n"),
    ("2024-04-20", "zoo", "Animals:\na seal\na walrus\nan otter\n"),
    ("2024-09-01", "zoo", "Animals:\na seal\nan otter\n"),
    ("2024-09-02", "menu", "Fish, for the otter\n"),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let store = Store::open(folder.path().join("zoo.annals"))?;
    for (date, key, text) in HISTORY {
        let mut transaction = store.begin()?;
        transaction.put_with(key, text, &PutOptions::new().time(date.parse()?))?;
        transaction.commit()?;
    }
    // Commits are searchable at once. This only saves waiting for the background workers.
    store.index_now()?;

    let snapshot = store.snapshot()?;
    let walrus = snapshot.search(&Query::literal("walrus"))?;
    println!("No document mentions a walrus today. These versions did:");
    for document in walrus.gone()? {
        let document = document?;
        for range in document.ranges {
            println!(
                "  {}: versions {} to {}",
                document.key.escape_ascii(),
                range.first,
                range.last
            );
        }
    }

    println!("When it came and went:");
    for change in walrus.changes()? {
        let change = change?;
        let what = if change.after > change.before { "arrived in" } else { "left" };
        println!("  {}  {what} {}", change.time, change.key.escape_ascii());
    }

    let in_summer = snapshot.get_at("zoo", "2024-07-01".parse()?)?.unwrap_or_default();
    print!("The zoo on 1 July:\n{}", String::from_utf8_lossy(&in_summer));
    Ok(())
}
