//! The writing thread: puts each new version below its first parent.

use foldhash::{HashMap, HashSet};
use gix::ObjectId;

use super::change::{Action, ForkText, PathChange};
use super::graph::{Graph, Position};
use super::lineage::Lineage;
use super::objects::commit::is_same_commit;
use super::sent::SentBlob;
use crate::import::core::record::Record;
use crate::import::core::report::CaseCount;
use crate::import::writer::Writer;
use crate::import::writer::known::{Recognised, first_parent_line};
use crate::model::error::show_key;
use crate::{Result, Snapshot, Version};

pub(super) struct Placer<'a> {
    graph: &'a Graph,
    lineages: HashMap<Vec<u8>, Lineage>,
    /// Present if the graph has a fork.
    earlier: Option<EarlierImport>,
    /// Whether a stored version that differs from git's gives way, because `git replace` was used since.
    follows_replacements: bool,
    replaced: CaseCount,
}

struct EarlierImport {
    /// The store as that import left it.
    stored: Snapshot,
    /// The commits that HEAD's line has left since.
    abandoned: HashSet<ObjectId>,
}

impl<'a> Placer<'a> {
    pub fn new(graph: &'a Graph, follows_replacements: bool) -> Placer<'a> {
        Placer {
            graph,
            lineages: HashMap::default(),
            earlier: None,
            follows_replacements,
            replaced: CaseCount::default(),
        }
    }

    /// For a graph with a fork. Only the documents that are [touched](Self::touch) are settled.
    pub fn resuming(self, stored: Snapshot, abandoned: Vec<ObjectId>) -> Placer<'a> {
        let abandoned = abandoned.into_iter().collect();
        Placer { earlier: Some(EarlierImport { stored, abandoned }), ..self }
    }

    /// Loads the part of a document's lineage that lies before the fork from the store, once.
    pub fn touch(&mut self, key: &[u8]) -> Result<()> {
        if let Some(EarlierImport { stored, abandoned }) = &self.earlier
            && !self.lineages.contains_key(key)
        {
            let history = stored.history(key)?.collect::<Result<Vec<_>>>()?;
            let line = first_parent_line(&history, stored.head(key)?);
            self.lineages.insert(key.to_vec(), Lineage::stored(self.graph, line, abandoned));
        }
        Ok(())
    }

    pub fn write(&mut self, writer: &mut Writer, change: PathChange) -> Result<()> {
        let PathChange { position, action, fork_text } = change;
        self.touch(action.key())?;
        if let Some(ForkText { blob, text }) = fork_text
            && let Some(version) = self.made_at(action.key(), blob)
        {
            writer.offer_text(action.key(), version, text)?;
        }
        let (key, version) = match action {
            Action::Skip { key, version, why } => {
                writer.skip(why);
                (key, version)
            }
            Action::Share(key, earlier) => {
                self.lineages.entry(key).or_default().push_same_as(self.graph, position, earlier);
                return Ok(());
            }
            Action::Compare(record, stored) if self.keeps(writer, &record, stored)? => {
                (record.key, Some(stored))
            }
            Action::Put(mut record) | Action::Compare(mut record, _) => {
                self.link(&mut record, position);
                let Some(version) = writer.put(&record)? else { return Ok(()) };
                (record.key, Some(version))
            }
            Action::PutRepeat(mut record, first) => {
                self.link(&mut record, position);
                let Some(earlier) = self.made_at(&record.key, first) else {
                    return writer.reject(record.fault("it repeats a version that was left out"));
                };
                let Some(version) = writer.put_again(&record, earlier, first.size as usize)? else {
                    return Ok(());
                };
                (record.key, Some(version))
            }
        };
        self.lineages.entry(key).or_default().push(self.graph, position, version);
        Ok(())
    }

    /// Whether the stored version of a record's commit stays, so that the record is left out.
    fn keeps(&mut self, writer: &mut Writer, record: &Record, version: Version) -> Result<bool> {
        if self.follows_replacements
            && let Some(stored) = writer.view()?.version(&record.key, version)?
            && stored.state.is_known()
            && !(is_same_commit(record, &stored)
                && record.has_content_of(writer.view()?, &stored)?)
        {
            self.replaced.add(|| format!("version {version} of {}", show_key(&record.key)));
            return Ok(false);
        }
        Ok(writer.recognise(record, version)? == Recognised::Kept)
    }

    pub fn warn(&mut self, writer: &mut Writer) {
        if let Some((count, first)) = std::mem::take(&mut self.replaced).summary() {
            writer.warn(format!(
                "git's replacements have changed {count} version(s) since the last import, such as \
                 {first}; the old ones stay on side branches, and searches find them until `annals \
                 purge` erases them"
            ));
        }
    }

    /// The version that a blob became when it was first sent.
    fn made_at(&self, key: &[u8], first: SentBlob) -> Option<Version> {
        self.lineages.get(key)?.made_at(first.position)
    }

    /// Puts a commit's new version below that of its first parent.
    fn link(&self, record: &mut Record, position: Position) {
        let parent = self.graph.commit(position).parent;
        let held = self.lineages.get(&record.key).map(|it| it.at(self.graph, parent));
        record.parent.get_or_insert(held.and_then(|held| held.version));
        // On HEAD's line it takes the head from its parent. `settle` makes all other moves of a head.
        record.head = if self.graph.is_on_main_line(position) { None } else { Some(false) };
    }

    pub fn into_lineages(self) -> HashMap<Vec<u8>, Lineage> {
        self.lineages
    }
}
