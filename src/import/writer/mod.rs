//! The half of an import that all formats share: batches of puts, and the count of what was left out.

mod amend;
pub(super) mod known;
pub(super) mod ordered_line;
#[cfg(any(feature = "git", feature = "dir", feature = "jsonl", feature = "mediawiki"))]
mod renames;
pub(super) mod warnings;

use std::collections::BTreeMap;

use crate::import::core::fault::Fault;
use crate::import::core::record::Record;
use crate::import::core::report::{CaseCount, Progress, Report, Skip};
use crate::import::core::settings::Settings;
use crate::import::core::shard::Shard;
use crate::import::io::item::{Item, Producer};
use crate::import::io::meter::ProgressMeter;
use crate::import::io::pipe::{Message, ReadError, ReaderThread, Sender};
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
    meter: ProgressMeter,
    /// The last commit before this import.
    start: CommitId,
    /// See [`Writer::restart`].
    has_restarted: bool,
    batch: Option<Batch>,
    /// How many of the imported versions are committed.
    committed: u64,
    /// What the commits of this import are signed with; see [`Writer::sign_as`].
    signature: Option<Vec<u8>>,
    warning_counts: warnings::WarningCounts,
    /// The known records whose stored version has another text.
    differing_texts: CaseCount,
    report: Report,
}

/// The open transaction.
struct Batch {
    transaction: Transaction,
    /// The number that the commit will get.
    commit: CommitId,
    text_bytes: usize,
    /// The name and the value of a note, which is set once, when the batch is committed.
    bookmark: Option<(Vec<u8>, Vec<u8>)>,
    /// The first parents that versions get when it is committed, by key.
    deferred_parents: BTreeMap<Vec<u8>, BTreeMap<Version, Option<Version>>>,
    has_changes: bool,
}

impl Batch {
    fn begin(store: &Store) -> Result<Batch> {
        let transaction = store.begin()?;
        // Nobody else can commit while the transaction is open.
        let commit = CommitId::new(store.snapshot()?.commit().get() + 1);
        Ok(Batch {
            transaction,
            commit,
            text_bytes: 0,
            bookmark: None,
            deferred_parents: BTreeMap::new(),
            has_changes: false,
        })
    }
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
            meter: ProgressMeter::default(),
            start: store.snapshot()?.commit(),
            has_restarted: false,
            batch: None,
            committed: 0,
            signature: None,
            warning_counts: Default::default(),
            differing_texts: CaseCount::default(),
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

    pub fn meter(&self) -> ProgressMeter {
        self.meter.clone()
    }

    /// Whether the store was empty when the import began, so that nothing can be known to it.
    pub fn store_was_empty(&self) -> bool {
        self.start == CommitId::default()
    }

    /// The last commit before this import.
    #[cfg(any(feature = "git", feature = "dir"))]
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
        read: impl FnOnce(&Sender<T>) -> Result<(), ReadError> + Send + 'static,
        mut write: impl FnMut(&mut Self, T) -> Result<()>,
    ) -> Result<()> {
        let reader = ReaderThread::start(self.name, read)?;
        while let Some(messages) = reader.take() {
            // The source is idle, as a pipe may be for hours. What it has sent should not wait.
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
        reader.finish(self.name)
    }

    /// Like [`consume`](Self::consume) for a stream, with only the items of this store's shard.
    pub fn consume_stream(
        &mut self,
        producer: Producer,
        mut write: impl FnMut(&mut Self, Item) -> Result<()>,
    ) -> Result<()> {
        let shard = self.settings.shard;
        self.consume(producer, |writer, item| match item.within(shard) {
            Some(item) => write(writer, item),
            None => Ok(()),
        })
    }

    /// The store, with everything that this import has written.
    pub fn view(&mut self) -> Result<&Snapshot> {
        Ok(&self.batch()?.transaction)
    }

    /// Adds a version, or returns `None` if the record is bad and bad records are skipped.
    pub fn put(&mut self, record: &Record) -> Result<Option<Version>> {
        self.put_counted(record, record.text.len(), |it| {
            it.put_with(&record.key, record.content(), &record.options())
        })
    }

    /// Like [`put`](Self::put) for a record whose text, of `size` bytes, is that of an `earlier` version.
    /// The record comes without the text, and the store does not read it either.
    #[cfg(feature = "git")]
    pub fn put_again(
        &mut self,
        record: &Record,
        earlier: Version,
        size: usize,
    ) -> Result<Option<Version>> {
        self.put_counted(record, size, |it| it.put_again(&record.key, earlier, &record.options()))
    }

    /// Gives the store the `text` of a stored version, so that the next put need not decode its base.
    #[cfg(feature = "git")]
    pub fn offer_text(&mut self, key: &[u8], version: Version, text: Vec<u8>) -> Result<()> {
        self.batch()?.transaction.offer_text(key, version, text)
    }

    /// Runs `put`, and counts its record as imported or as bad.
    fn put_counted(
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
                self.count_for_warnings(record, may_be_purged);
                Ok(Some(version))
            }
            Err(error @ (Error::NoSuchVersion { .. } | Error::NoSuchDocument { .. })) => {
                self.reject(record.fault(format!("its parent is missing: {error}")))?;
                Ok(None)
            }
            Err(error @ (Error::TooLarge { .. } | Error::Invalid { .. })) => {
                self.reject(record.fault(error))?;
                Ok(None)
            }
            Err(error) => Err(error),
        }
    }

    /// The transaction, for a change other than a put. The batch will be committed.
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
    /// can then tell its own documents from others'. A list of keys would do too, but a purge would
    /// not erase them from it.
    pub fn sign_as(&mut self, signature: Vec<u8>) {
        self.signature = Some(signature);
    }

    /// Whether an import with the same signature as this one made the commit.
    pub fn made_commit(&self, snapshot: &Snapshot, commit: CommitId) -> Result<bool> {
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
        let linked = self.apply_deferred_parents();
        self.commit_batch().and(linked)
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
        let may_be_idle = self.settings.is_mirror
            || self.settings.shard != Shard::default()
            || self.has_restarted;
        if self.report == Report::default() && !may_be_idle {
            self.warn("there is nothing in it to import".into());
        }
        self.warn_of_counts();
        self.warn_of_differing_texts();
        Ok(self.report)
    }

    fn batch(&mut self) -> Result<&mut Batch> {
        match &mut self.batch {
            Some(batch) => Ok(batch),
            none => Ok(none.insert(Batch::begin(self.store)?)),
        }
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
