//! What a history costs on disk.

use annals::{Query, Store};
use fastrand::Rng;

use crate::{new_store, noise, put};

fn size(store: &Store) -> usize {
    let files = store.path().read_dir().unwrap();
    files.map(|file| file.unwrap().metadata().unwrap().len() as usize).sum()
}

fn compacted_log(store: &Store) -> usize {
    assert!(store.reclaim_space().unwrap());
    store.stats().unwrap().log_bytes as usize
}

#[test]
fn random_bytes_take_at_most_two_and_a_half_times_their_size() {
    let mut rng = Rng::with_seed(9);
    for len in [1 << 20, 4096, 256, 200, 100] {
        let ((folder, store), count) = (new_store(), (1 << 20) / len);
        let (mut transaction, mut last) = (store.begin().unwrap(), Vec::new());
        for key in 0..count {
            last = noise(&mut rng, len);
            transaction.put(key.to_string(), &last).unwrap();
        }
        transaction.commit().unwrap();
        store.index_now().unwrap();
        drop(store);

        let store = Store::options().read_only(true).open(&folder).unwrap();
        let ratio = size(&store) as f64 / (count * len) as f64;
        println!("{count} documents of {len} bytes: {ratio:.2} times their size");
        assert!(ratio <= 2.5);
        let found =
            store.snapshot().unwrap().search(&Query::literal(&last[40..60])).unwrap().counts();
        assert_eq!(found.unwrap().occurrences, 1);
    }
}

#[test]
fn five_small_edits_to_32_mib_cost_kilobytes() {
    let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(10));
    let mut text = noise(&mut rng, 32 << 20);
    put(&store, "large", &text);
    for place in [100, 7 << 20, 15 << 20, 23 << 20, (32 << 20) - 100] {
        text.splice(place..place + 3, *b"an edit");
    }
    let mut transaction = store.begin().unwrap();
    transaction.put("large", &text).unwrap();
    println!("five edits take {} bytes", transaction.pending_bytes());
    assert!(transaction.pending_bytes() < 16 << 10);
    transaction.commit().unwrap();

    let reader = Store::options().read_only(true).open(store.path()).unwrap();
    assert!(reader.snapshot().unwrap().get("large").unwrap() == Some(text));
}

#[test]
fn copies_and_near_copies_under_other_keys_cost_little() {
    let ((_folder, store), mut rng) = (new_store(), Rng::with_seed(11));
    let original = noise(&mut rng, 30_000);
    put(&store, "original", &original);
    let (before, mut transaction) = (compacted_log(&store), store.begin().unwrap());
    for key in 0..200 {
        let mut copy = original.clone();
        (0..key % 2 * 10).for_each(|_| copy.insert(rng.usize(..30_000), b'!'));
        transaction.put(key.to_string(), copy).unwrap();
    }
    transaction.commit().unwrap();
    let each = (compacted_log(&store) - before) / 200;
    println!("a copy of 30,000 bytes takes {each}");
    assert!(each < 400);
}

#[test]
fn small_commits_waste_little_and_compact_returns_the_rest() {
    let (_folder, store) = new_store();
    let commit = |count| (0..count).for_each(|n| _ = put(&store, "key", format!("text {n}")));
    commit(500);
    assert!(size(&store) < 1 << 20);

    // While a snapshot is open, no page can be used again.
    let held = store.snapshot().unwrap();
    commit(200);
    drop(held);
    let swollen = size(&store);
    store.compact().unwrap();
    assert!(size(&store) < swollen / 10 && size(&store) < 200_000, "{swollen}, {}", size(&store));
}
