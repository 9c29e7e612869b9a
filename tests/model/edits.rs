//! Random writes, made to a transaction and to the model alike.

use annals::{Content, Error, Metadata, PutOptions, Timestamp, Transaction};
use fastrand::Rng;

use super::history::{Entry, History, number};

pub const KEYS: [&[u8]; 6] = [b"a", b"a/b", b"a\0", b"b", b"\xff", b"\xff\xfe"];
const WORDS: [&str; 14] = [
    "the ", "The ", "THE", "cat", "\n", "\n", "\n\n", " ", "яд", "ЯД ", "\u{212a}", "k", "ſs",
    "42\r\n",
];

pub fn random_time(rng: &mut Rng) -> Timestamp {
    Timestamp::from_seconds(rng.i64(-2..40)).unwrap()
}

/// Words, a long run, a period, a very long line, every byte value, or noise.
fn random_text(rng: &mut Rng) -> Vec<u8> {
    let words = |rng: &mut Rng, count| -> Vec<u8> {
        (0..count).flat_map(|_| WORDS[rng.usize(..WORDS.len())].bytes()).collect()
    };
    let (few, many) = (rng.usize(1..12), rng.usize(..300));
    match rng.u8(..24) {
        0 => vec![b"a\0\n\xff"[rng.usize(..4)]; many * 3],
        1 => words(rng, few.min(3)).repeat(many / 2),
        2 => words(rng, many).into_iter().filter(|&byte| byte != b'\n').collect(),
        3 => (0..=u8::MAX).collect(),
        4 => (0..many * 2).map(|_| rng.u8(..)).collect(),
        5 => words(rng, many),
        _ => words(rng, few),
    }
}

fn edited(rng: &mut Rng, history: &History, mut text: Vec<u8>) -> Vec<u8> {
    match rng.u8(..16) {
        0 => return Vec::new(),
        // A revert, or a copy from another document.
        1 | 2 => {
            text = history
                .entries()
                .nth(rng.usize(..=history.feed.len()))
                .map_or(text, |it| it.text.clone())
        }
        3 => drop(text.pop_if(|last| *last == b'\n').is_none().then(|| text.push(b'\n'))),
        _ => {
            for _ in 0..rng.usize(..3) {
                let at = rng.usize(..=text.len());
                let removed = at..text.len().min(at + rng.usize(..20 + text.len() / 8));
                text.splice(removed, random_text(rng));
            }
        }
    }
    text
}

pub fn random_write(transaction: &mut Transaction, history: &mut History, rng: &mut Rng) {
    let key = KEYS[rng.usize(..KEYS.len()).min(rng.usize(..KEYS.len()))];
    let mut document = history.documents.get(key).cloned().unwrap_or_default();
    let (count, head) = (document.versions.len(), document.head);
    let any_version = |rng: &mut Rng| rng.usize(..=count).checked_sub(1);

    if let (0, Some(index)) = (rng.u8(..16), any_version(rng)) {
        transaction.set_head(key, number(index)).unwrap();
        document.head = Some(index);
        history.documents.insert(key.to_vec(), document);
        history.has_writes = true;
        return;
    }

    // Mostly forwards, as real times are.
    let time = if rng.u8(..6) == 0 {
        random_time(rng)
    } else {
        Timestamp::from_seconds(count as i64).unwrap()
    };
    let mut meta: Metadata =
        document.versions.last().map(|last| last.meta.clone()).unwrap_or_default();
    if rng.u8(..3) == 0 {
        meta.insert("weight".into(), ["1", "2.5", "-3", "heavy"][rng.usize(..4)].into());
    }
    let (mut options, mut parent) = (PutOptions::new().time(time).metadata(meta.clone()), head);
    if rng.u8(..6) == 0 {
        parent = any_version(rng);
        options = options.parent(parent.map(number));
    }
    let mut becomes_head = parent == head;
    if rng.u8(..10) == 0 {
        becomes_head = rng.bool();
        options = options.head(becomes_head);
    }
    let text = edited(
        rng,
        history,
        parent.map(|it| document.versions[it].text.clone()).unwrap_or_default(),
    );
    let content =
        [Content::Deleted, Content::Withheld, Content::Purged].get(rng.usize(..24)).copied();
    let content = content.unwrap_or(Content::Text(&text));

    if rng.u8(..8) == 0 {
        let expected = if rng.bool() { head } else { any_version(rng) };
        options = options.expect_head(expected.map(number));
        if expected != head {
            return assert!(matches!(
                transaction.put_with(key, content, &options),
                Err(Error::Conflict { .. })
            ));
        }
    }
    assert_eq!(transaction.put_with(key, content, &options).unwrap(), number(count));
    let text = if let Content::Text(text) = content { text.to_vec() } else { Vec::new() };
    document.versions.push(Entry {
        text,
        state: content.state(),
        parent,
        time,
        meta,
        commit: history.last_commit + 1,
    });
    document.head = if becomes_head { Some(count) } else { head };
    history.documents.insert(key.to_vec(), document);
    history.feed.push((key.to_vec(), count));
    history.has_writes = true;
}
