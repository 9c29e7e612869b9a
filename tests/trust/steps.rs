//! Random operations on a store, each with what the model says it should do.

use annals::{
    Content, Purge, PutOptions, Query, Result, Snapshot, State, Store, Timestamp, VersionRange,
};
use fastrand::Rng;

use super::history::{Document, Entry, History, number};
use super::{check, edits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Commit,
    /// Seals the backlog, and merges what is due.
    Index,
    Compact,
    Purge,
}

#[derive(Clone, Default)]
pub struct Model {
    pub history: History,
    /// The documents that were purged whole since the last commit, with their times.
    erased: Vec<(Vec<u8>, Vec<Timestamp>)>,
}

impl Step {
    pub fn from_byte(byte: u8) -> Step {
        match byte % 8 {
            0..4 => Step::Commit,
            4 | 5 => Step::Index,
            6 => Step::Compact,
            _ => Step::Purge,
        }
    }
}

fn purged(time: Timestamp, commit: u64) -> Entry {
    let (text, merges, meta) = Default::default();
    Entry { text, state: State::Purged, parent: None, merges, time, meta, commit, amended: 0 }
}

impl Model {
    /// Changes the model as if the step succeeded, whether or not it does.
    pub fn apply(&mut self, store: &Store, step: Step, rng: &mut Rng) -> Result<()> {
        match step {
            Step::Commit => self.commit(store, rng),
            Step::Index => store.index_now(),
            Step::Compact => store.compact(),
            Step::Purge => self.purge(store, rng),
        }
    }

    pub fn is_at(&self, snapshot: &Snapshot) -> bool {
        snapshot.commit().get() == self.history.last_commit
    }

    /// Every read, and so many queries.
    pub fn check(&self, snapshot: &Snapshot, rng: &mut Rng, queries: usize) {
        assert!(self.is_at(snapshot), "at commit {}", snapshot.commit());
        check::everything(snapshot, &self.history, rng, queries);
        for (key, times) in &self.erased {
            assert_eq!(snapshot.erased_times(key).unwrap(), *times);
        }
    }

    fn commit(&mut self, store: &Store, rng: &mut Rng) -> Result<()> {
        let (mut transaction, history) = (store.begin()?, &mut self.history);
        for (key, mut times) in self.erased.drain(..) {
            let (time, commit) = (edits::random_time(rng), history.last_commit + 1);
            let options = PutOptions::new().time(time).expect_head(None);
            assert_eq!(transaction.put_with(&key, Content::Purged, &options)?, number(times.len()));
            times.push(time);
            history.feed.extend((0..times.len()).map(|index| (key.clone(), index)));
            let versions = times.iter().map(|&time| purged(time, commit)).collect();
            let head = Some(times.len() - 1);
            history.documents.insert(key, Document { versions, head, head_moved: 0 });
            history.has_writes = true;
        }
        (0..rng.usize(1..6)).for_each(|_| edits::random_write(&mut transaction, history, rng));
        let commit = history.commit();
        transaction.commit().map(|made| assert_eq!(made.get(), commit))
    }

    fn purge(&mut self, store: &Store, rng: &mut Rng) -> Result<()> {
        let history = &mut self.history;
        let key = rng.choice(history.documents.keys()).filter(|_| rng.bool()).cloned();
        let range = key.as_ref().filter(|_| rng.bool()).map(|_| rng.usize(..4)..=rng.usize(1..8));
        let before = (rng.u8(..3) == 0).then(|| edits::random_time(rng));
        let word = ["cat", "яд", "42\r\n"][rng.usize(..3)].as_bytes();
        let word = (rng.u8(..4) == 0 || (key.is_none() && before.is_none())).then_some(word);

        let mut purge = Purge::new();
        purge = key.iter().fold(purge, Purge::key);
        purge = before.into_iter().fold(purge, Purge::before);
        purge = word.map(Query::literal).into_iter().fold(purge, Purge::containing);
        let numbers =
            range.as_ref().map(|it| VersionRange::new(number(*it.start()), number(*it.end())));
        purge = numbers.into_iter().fold(purge, Purge::versions);

        let mut count = 0;
        if let (Some(key), None, None, None) = (&key, &range, before, word) {
            let versions = history.documents.remove(key).unwrap().versions;
            history.feed.retain(|it| it.0 != *key);
            self.erased.push((key.clone(), versions.iter().map(|it| it.time).collect()));
            count = versions.len() as u64;
        }
        for (name, document) in &mut history.documents {
            for (index, entry) in document.versions.iter_mut().enumerate() {
                if key.as_ref().is_none_or(|key| key == name)
                    && range.as_ref().is_none_or(|range| range.contains(&index))
                    && before.is_none_or(|time| entry.time < time && document.head != Some(index))
                    && word.is_none_or(|word| entry.text.windows(word.len()).any(|it| it == word))
                    && (entry.state != State::Purged || !entry.meta.is_empty())
                {
                    (entry.text, entry.meta) = Default::default();
                    (entry.state, entry.amended) = (State::Purged, history.last_commit + 1);
                    count += 1;
                }
            }
        }
        history.last_commit += u64::from(count > 0);
        assert_eq!(store.snapshot()?.would_purge(&purge)?, count, "{purge:?}");
        store.purge(&purge).map(|erased| assert_eq!(erased, count))
    }
}
