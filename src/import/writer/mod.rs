//! The half of an import that all formats share: batches of puts, and the count of what was left out.

mod amend;
mod doubts;
pub(super) mod known;
pub(super) mod succession;

use std::collections::BTreeMap;

use crate::import::core::record::{Fault, Record};
use crate::import::core::report::{Cases, Progress, Report, Skip};
use crate::import::core::settings::Settings;
use crate::import::core::shard::Shard;
use crate::import::io::part::{Feed, Item};
use crate::import::io::pipe::{Message, Meter, Reading, Sender, Stop};
use crate::{CommitId, Error, Result, Snapshot, Store, Transaction, Version, VersionInfo};

/// A batch ends at either size: large enough to hide the cost of a sync, and small enough that a
/// kill loses a second or so of work.
const BATCH_VERSIONS: u64 = 20_000;
const BATCH_TEXT_BYTES: usize = 128 << 20;

pub(super) struct Writer<'a> {
    store: &'a Store,
    name: &'a str,
    settings: &'a Settings,
    on_progress: &'a mut dyn FnMut(Progress),
    meter: Meter,
    /// The last commit before this import.
    start: CommitId,
    has_started_anew: bool,
    batch: Option<Batch>,
    committed: u64,
    /// What the commits of this import are signed with; see [`Writer::sign_as`].
    signature: Option<Vec<u8>>,
    doubts: doubts::Doubts,
    /// The known records whose stored version has another text.
    other_texts: Cases,
    report: Report,
}

struct Batch {
    transaction: Transaction,
    /// The number that the commit will get.
    commit: CommitId,
    text_bytes: usize,
    bookmark: Option<(Vec<u8>, Vec<u8>)>,
    /// The first parents that versions get when it is committed, by key.
    moves: BTreeMap<Vec<u8>, BTreeMap<Version, Option<Version>>>,
    has_changes: bool,
}

impl<'a> Writer<'a> {
    pub fn new(
        store: &'a Store,
        name: &'a str,
        settings: &'a Settings,
        on_progress: &'a mut dyn FnMut(Progress),
    ) -> Result<Writer<'a>> {
        Ok(Writer {
            store,
            name,
            settings,
            on_progress,
            meter: Meter::default(),
            start: store.snapshot()?.commit(),
            has_started_anew: false,
            batch: None,
            committed: 0,
            signature: None,
            doubts: Default::default(),
            other_texts: Cases::default(),
            report: Report::default(),
        })
    }

    pub fn store(&self) -> &'a Store {
        self.store
    }

    pub fn name(&self) -> &'a str {
        self.name
    }

    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    pub fn meter(&self) -> Meter {
        self.meter.clone()
    }

    /// Whether the store was empty when the import began, so that nothing can be known to it.
    pub fn store_was_empty(&self) -> bool {
        self.start == CommitId::default()
    }

    /// The last commit before this import.
    #[cfg(feature = "git")]
    pub fn start(&self) -> CommitId {
        self.start
    }

    pub fn predates_import(&self, version: &VersionInfo) -> bool {
        version.commit <= self.start
    }

    /// Runs `read` on a thread of its own, and gives each item that it sends to `write`.
    /// Batches end only between items.
    pub fn consume<T: Send + 'static>(
        &mut self,
        read: impl FnOnce(&Sender<T>) -> Result<(), Stop> + Send + 'static,
        mut write: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let reading = Reading::start(self.name, read)?;
        while let Some(messages) = reading.take() {
            // What a source has sent before it fell silent is not left waiting.
            if messages.is_empty() {
                self.commit()?;
            }
            for message in messages {
                match message {
                    Message::Item(item) => write(self, item)?,
                    Message::Bad(fault) => self.reject(fault)?,
                    Message::Skipped(why) => self.skip(why),
                    Message::Warning(warning) => self.warn(warning),
                }
                self.commit_if_full()?;
                self.settings.cancellation.check()?;
            }
            self.show_progress();
            self.settings.cancellation.check()?;
        }
        reading.finish(self.name)
    }

    /// The same for a stream, with only the items of this store's shard.
    pub fn consume_feed(
        &mut self,
        feed: Feed,
        mut write: impl FnMut(&mut Self, Item) -> Result<()>,
    ) -> Result<()> {
        let shard = self.settings.shard;
        self.consume(feed, |writer, item| item.within(shard).map_or(Ok(()), |it| write(writer, it)))
    }

    /// The store, with everything that this import has written.
    pub fn view(&mut self) -> Result<&Snapshot> {
        Ok(&self.batch()?.transaction)
    }

    /// Adds a version, or returns `None` if the record is bad and bad records are skipped.
    pub fn put(&mut self, record: &Record) -> Result<Option<Version>> {
        self.put_by(record, record.text.len(), |it| {
            it.put_with(&record.key, record.content(), &record.options())
        })
    }

    /// The same for a record that comes without its text, as that is an `earlier` version's of `size` bytes.
    #[cfg(feature = "git")]
    pub fn put_again(
        &mut self,
        record: &Record,
        earlier: Version,
        size: usize,
    ) -> Result<Option<Version>> {
        self.put_by(record, size, |it| it.put_again(&record.key, earlier, &record.options()))
    }

    /// Spares the next put the rebuilding of a version whose `text` the source has at hand.
    #[cfg(feature = "git")]
    pub fn offer_text(&mut self, key: &[u8], version: Version, text: Vec<u8>) -> Result<()> {
        self.batch()?.transaction.offer_text(key, version, text)
    }

    fn put_by(
        &mut self,
        record: &Record,
        size: usize,
        put: impl FnOnce(&mut Transaction) -> Result<Version>,
    ) -> Result<Option<Version>> {
        let may_be_purged = self.may_be_purged(record)?;
        let batch = self.batch()?;
        match put(&mut batch.transaction) {
            Ok(version) => {
                batch.has_changes = true;
                batch.text_bytes += size;
                self.report.imported += 1;
                self.note_doubts(record, may_be_purged);
                Ok(Some(version))
            }
            Err(error @ (Error::NoSuchVersion { .. } | Error::NoSuchDocument { .. })) => {
                self.reject(record.fault(format!("its parent is missing: {error}"))).map(|()| None)
            }
            Err(error @ (Error::TooLarge { .. } | Error::Invalid { .. })) => {
                self.reject(record.fault(error)).map(|()| None)
            }
            Err(error) => Err(error),
        }
    }

    /// The transaction, for a change that is no put.
    fn change(&mut self) -> Result<&mut Transaction> {
        let batch = self.batch()?;
        batch.has_changes = true;
        Ok(&mut batch.transaction)
    }

    pub fn set_head(&mut self, key: &[u8], head: Option<Version>) -> Result<()> {
        match head {
            Some(version) => self.change()?.set_head(key, version),
            None => self.change()?.clear_head(key),
        }
    }

    pub fn set_note(&mut self, name: &[u8], value: &[u8]) -> Result<()> {
        self.change()?.set_note(name, value)
    }

    /// Sets a note that is committed together with the puts so far.
    pub fn set_bookmark(&mut self, name: &[u8], value: Vec<u8>) -> Result<()> {
        self.batch()?.bookmark = Some((name.to_vec(), value));
        Ok(())
    }

    /// Notes `signature` beside the number of each commit that this import makes. A later import
    /// can then tell its own documents from others', with no key kept that a purge would miss.
    pub fn sign_as(&mut self, signature: Vec<u8>) {
        self.signature = Some(signature);
    }

    /// Whether an import with the same signature as this one made the commit.
    pub fn has_signed(&self, snapshot: &Snapshot, commit: CommitId) -> Result<bool> {
        Ok(snapshot.note(signature_note(commit))? == self.signature)
    }

    pub fn skip(&mut self, why: Skip) {
        self.report.skip(why);
    }

    pub fn warn(&mut self, warning: String) {
        self.report.warn(self.name, warning);
    }

    /// Ends the import at a bad record, or counts it if bad records are skipped.
    pub fn reject(&mut self, fault: Fault) -> Result<()> {
        self.report.reject(self.name, fault, self.settings.skip_bad)
    }

    pub fn commit_if_full(&mut self) -> Result<()> {
        let is_full = self.batch.as_ref().is_some_and(|batch| {
            self.report.imported - self.committed >= BATCH_VERSIONS
                || batch.text_bytes >= BATCH_TEXT_BYTES
                || batch.transaction.pending_bytes() as u64 >= self.store.memory_budget() as u64 / 8
        });
        if is_full { self.commit() } else { Ok(()) }
    }

    pub fn commit(&mut self) -> Result<()> {
        // A link that is refused must not cost the batch its versions.
        let moved = self.make_moves();
        self.commit_batch().and(moved)
    }

    fn commit_batch(&mut self) -> Result<()> {
        let Some(mut batch) = self.batch.take().filter(|batch| batch.has_changes) else {
            return Ok(());
        };
        if let Some((name, value)) = batch.bookmark {
            batch.transaction.set_note(name, value)?;
        }
        if let Some(signature) = &self.signature {
            batch.transaction.set_note(signature_note(batch.commit), signature)?;
        }
        batch.transaction.commit()?;
        self.committed = self.report.imported;
        self.show_progress();
        Ok(())
    }

    pub fn finish(mut self) -> Result<Report> {
        self.commit()?;
        let is_whole = !self.settings.is_mirror && self.settings.shard == Shard::default();
        if self.report == Report::default() && !self.has_started_anew && is_whole {
            self.warn("there is nothing in it to import".into());
        }
        self.warn_of_doubts();
        self.warn_of_other_texts();
        Ok(self.report)
    }

    fn batch(&mut self) -> Result<&mut Batch> {
        let batch = match &mut self.batch {
            Some(batch) => batch,
            empty => {
                let transaction = self.store.begin()?;
                // Nobody else can commit while the transaction is open.
                let commit = CommitId::new(self.store.snapshot()?.commit().get() + 1);
                let (text_bytes, bookmark, moves, has_changes) = Default::default();
                empty.insert(Batch {
                    transaction,
                    commit,
                    text_bytes,
                    bookmark,
                    moves,
                    has_changes,
                })
            }
        };
        Ok(batch)
    }

    fn show_progress(&mut self) {
        (self.on_progress)(Progress {
            done: self.meter.done(),
            total: self.meter.total(),
            imported: self.report.imported,
            committed: self.committed,
        });
    }
}

fn signature_note(commit: CommitId) -> Vec<u8> {
    [&b"annals/import/commit/"[..], &commit.get().to_be_bytes()].concat()
}
