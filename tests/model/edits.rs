//! Random writes, made to a transaction and to the model alike.

use annals::{Content, Error, Metadata, Parents, PutOptions, State, Timestamp, Transaction};
use fastrand::Rng;

use super::history::{Document, Entry, History, number};

pub const KEYS: [&[u8]; 6] = [b"a", b"a/b", b"a\0", b"b", b"\xff", b"\xff\xfe"];
const WORDS: [&str; 18] = [
    "the ",
    "The ",
    "THE",
    "cat",
    "\n",
    "\n",
    "\n\n",
    " ",
    "яд",
    "ЯД ",
    "\u{212a}",
    "k",
    "ſs",
    "42\r\n",
    "cafe",
    "café ",
    "CAFE\u{301}",
    "\u{301}\u{301}",
];

pub fn random_time(rng: &mut Rng) -> Timestamp {
    time_of(rng.i64(-2..40))
}

/// Steps of two and a half days, so that times fall in several periods, and some at their start.
fn time_of(step: i64) -> Timestamp {
    Timestamp::from_seconds(step * 216_000).unwrap()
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

/// Changes some links in one of the three ways. Returns whether that is a write.
fn random_links(
    transaction: &mut Transaction,
    key: &[u8],
    document: &mut Document,
    commit: u64,
    rng: &mut Rng,
) -> bool {
    let (count, mut after) = (document.versions.len(), document.clone());
    let (index, other) = (rng.usize(..count), rng.usize(..count));
    let Entry { parent, merges, .. } = document.versions[index].clone();
    let outcome = match rng.u8(..4) {
        0 if parent.is_some_and(|parent| parent != other) => {
            let refused = transaction.add_parent(key, number(index), number(other));
            assert!(matches!(refused, Err(Error::Invalid { .. })), "{refused:?}");
            return false;
        }
        0 => {
            after.versions[index].set_parents(Some(other), &merges);
            transaction.add_parent(key, number(index), number(other))
        }
        1 => {
            after.versions[index].set_parents(parent, &[merges, vec![other]].concat());
            transaction.add_merge(key, number(index), number(other))
        }
        // One version moves to just before another, as an older revision does that arrives late.
        2 if index != other => {
            after.versions[other].set_parents(parent, &[]);
            after.versions[index].set_parents(Some(other), &merges);
            transaction.set_parents(key, [index, other].map(|it| links_of(&after, it)))
        }
        _ => {
            let merges: Vec<usize> = (0..rng.usize(..3)).map(|_| rng.usize(..count)).collect();
            after.versions[index].set_parents(rng.bool().then_some(other), &merges);
            transaction.set_parents(key, [links_of(&after, index)])
        }
    };
    if after.has_cycle() {
        assert!(matches!(outcome, Err(Error::Cycle { .. })), "{outcome:?}");
        return false;
    }
    outcome.unwrap();
    let mut is_write = false;
    for (new, old) in after.versions.iter_mut().zip(&document.versions) {
        if (new.parent, &new.merges) != (old.parent, &old.merges) {
            (new.amended, is_write) = (commit, true);
        }
    }
    *document = after;
    is_write
}

/// Gives some withheld version its text, which is an edit of any other.
fn random_late_text(transaction: &mut Transaction, history: &mut History, rng: &mut Rng) {
    let is_withheld =
        |it: &&(Vec<u8>, usize)| history.documents[&it.0].versions[it.1].state == State::Withheld;
    let withheld: Vec<_> = history.feed.iter().filter(is_withheld).cloned().collect();
    let Some((key, index)) = rng.choice(withheld) else { return };
    let other = rng.choice(&history.documents[&key].versions).unwrap().text.clone();
    let text = edited(rng, history, other);
    transaction.supply_text(&key, number(index), &text).unwrap();
    let entry = &mut history.documents.get_mut(&key).unwrap().versions[index];
    (entry.text, entry.state, entry.amended) = (text, State::Present, history.last_commit + 1);
    history.has_writes = true;
}

fn links_of(document: &Document, index: usize) -> (annals::Version, Parents) {
    let Entry { parent, merges, .. } = &document.versions[index];
    (number(index), Parents::new(parent.map(number), merges.iter().copied().map(number)))
}

pub fn random_write(transaction: &mut Transaction, history: &mut History, rng: &mut Rng) {
    let key = KEYS[rng.usize(..KEYS.len()).min(rng.usize(..KEYS.len()))];
    let mut document = history.documents.get(key).cloned().unwrap_or_default();
    let count = document.versions.len();

    if let (0, Some(index)) = (rng.u8(..16), rng.usize(..=count).checked_sub(1)) {
        transaction.set_head(key, number(index)).unwrap();
        if document.head.replace(index) != Some(index) {
            document.head_moved = history.last_commit + 1;
        }
        history.documents.insert(key.to_vec(), document);
        history.has_writes = true;
        return;
    }

    let commit = history.last_commit + 1;
    if count > 0 && rng.u8(..5) == 0 {
        history.has_writes |= random_links(transaction, key, &mut document, commit, rng);
        history.documents.insert(key.to_vec(), document);
    }
    if rng.u8(..5) == 0 {
        random_late_text(transaction, history, rng);
    }
    random_put(transaction, history, key, rng);
}

fn random_put(transaction: &mut Transaction, history: &mut History, key: &[u8], rng: &mut Rng) {
    let mut document = history.documents.get(key).cloned().unwrap_or_default();
    let (count, head) = (document.versions.len(), document.head);
    let any_version = |rng: &mut Rng| rng.usize(..=count).checked_sub(1);

    // Mostly forwards, as real times are.
    let time = if rng.u8(..6) == 0 { random_time(rng) } else { time_of(count as i64) };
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
    let mut merges = Vec::new();
    while rng.u8(..5) == 0 {
        merges.extend(any_version(rng));
    }
    options = merges.iter().copied().map(number).fold(options, PutOptions::merge);
    // A merge takes all or some of its text from the other side.
    let text_of = |index: usize| document.versions[index].text.clone();
    let own = parent.map(text_of).unwrap_or_default();
    let text = match (merges.first(), rng.u8(..3)) {
        (Some(&merged), 0) => text_of(merged),
        (Some(&merged), 1) => [own, text_of(merged)].concat().into_iter().take(2000).collect(),
        _ => edited(rng, history, own),
    };
    let content = match rng.u8(..26) {
        0 => Content::Deleted,
        1 => Content::Purged,
        2..6 => Content::Withheld,
        _ => Content::Text(&text),
    };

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
    let (state, commit) = (content.state(), history.last_commit + 1);
    let mut entry = Entry { text, state, parent, merges: vec![], time, meta, commit, amended: 0 };
    entry.set_parents(parent, &merges);
    document.versions.push(entry);
    document.head = if becomes_head { Some(count) } else { head };
    history.documents.insert(key.to_vec(), document);
    history.feed.push((key.to_vec(), count));
    history.has_writes = true;
}
