//! The writing thread: puts each new version below its parent, and then settles links and heads.
//!
//! A merged parent is mostly numbered after its merge, so links wait until all versions are there.
//! Every import works them all out again, which also completes one that was cut short.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use gix::ObjectId;

use super::graph::{Graph, Position};
use super::heads::{Heads, Wanted};
use super::lineage::Lineage;
use super::walk::{Change, Found};
use crate::import::known::{Recognised, head_info, head_line};
use crate::import::paths::PathFilter;
use crate::import::record::Record;
use crate::import::writer::Writer;
use crate::{Result, Snapshot};

pub(super) struct Placer<'a> {
    graph: &'a Graph,
    lineages: HashMap<Vec<u8>, Lineage>,
    /// If the graph has a fork: the store as it was, and the commits that HEAD's line has left since.
    earlier: Option<(Snapshot, HashSet<ObjectId>)>,
}

impl<'a> Placer<'a> {
    pub fn new(graph: &'a Graph) -> Placer<'a> {
        Placer { graph, lineages: HashMap::default(), earlier: None }
    }

    /// For a graph with a fork. Only the documents that are [touched](Self::touch) are settled.
    pub fn resuming(self, stored: Snapshot, abandoned: Vec<ObjectId>) -> Placer<'a> {
        Placer { earlier: Some((stored, abandoned.into_iter().collect())), ..self }
    }

    /// Takes what the shared commits did to a document from the store, once.
    pub fn touch(&mut self, key: &[u8]) -> Result<()> {
        if let Some((stored, abandoned)) = &self.earlier
            && !self.lineages.contains_key(key)
        {
            let history = stored.history(key)?.collect::<Result<Vec<_>>>()?;
            let line = head_line(&history, stored.head(key)?);
            self.lineages.insert(key.to_vec(), Lineage::stored(self.graph, line, abandoned));
        }
        Ok(())
    }

    pub fn write(&mut self, writer: &mut Writer, Change { position, found }: Change) -> Result<()> {
        self.touch(found.key())?;
        let (key, version) = match found {
            Found::Stored { key, version, why } => {
                writer.skip(why);
                (key, version)
            }
            Found::SameAs(key, earlier) => {
                self.lineages.entry(key).or_default().push_same_as(self.graph, position, earlier);
                return Ok(());
            }
            Found::Doubted(record, stored)
                if writer.recognise(&record, stored)? == Recognised::Kept =>
            {
                (record.key, Some(stored))
            }
            Found::New(mut record) | Found::Doubted(mut record, _) => {
                self.link(&mut record, position);
                let Some(version) = writer.put(&record)? else { return Ok(()) };
                (record.key, Some(version))
            }
            Found::Again(mut record, first) => {
                self.link(&mut record, position);
                let Some(earlier) =
                    self.lineages.get(&record.key).and_then(|it| it.made_at(first.position))
                else {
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

    /// Puts a commit's new version below that of its first parent.
    fn link(&self, record: &mut Record, position: Position) {
        let parent = self.graph.commit(position).parent;
        let held = self.lineages.get(&record.key).map(|it| it.at(self.graph, parent));
        record.parent.get_or_insert(held.and_then(|held| held.version));
        // On HEAD's line it takes the head from its parent. Any other move waits for the end.
        record.head = (!self.graph.is_on_main_line(position)).then_some(false);
    }

    /// Goes through the documents that this import covers. `heads` is `None` if HEAD has no commits.
    pub fn settle(
        mut self,
        writer: &mut Writer,
        filter: &PathFilter,
        mut heads: Option<&mut Heads>,
    ) -> Result<()> {
        writer.commit()?;
        let snapshot = writer.store().snapshot()?;
        let keys: Box<dyn Iterator<Item = Result<Vec<u8>>>> = match self.earlier.take() {
            Some(_) => {
                Box::new(BTreeSet::from_iter(self.lineages.keys().cloned()).into_iter().map(Ok))
            }
            None => Box::new(snapshot.documents(filter.prefix())?.map(|it| Ok(it?.key))),
        };
        for key in keys {
            let key = key?;
            let mut wanted = Wanted::Nothing;
            if let Some(lineage) = self.lineages.remove(&key) {
                let history = snapshot.history(&key)?.collect::<Result<Vec<_>>>()?;
                let is_new = |info: &_| !writer.predates_import(info);
                let corrections = lineage.corrections(self.graph, &history, is_new);
                let has_old_child = |version| {
                    let mut children =
                        corrections.iter().filter(|it| it.1.first() == Some(version));
                    children.any(|child| !is_new(&history[child.0.index() as usize]))
                };
                let at_head = lineage.at(self.graph, self.graph.head).version;
                wanted = match at_head.and_then(|version| history.get(version.index() as usize)) {
                    Some(it) if is_new(it) && !has_old_child(it.version) => {
                        Wanted::Fresh(it.version)
                    }
                    Some(it) => Wanted::Known(it.version),
                    None => Wanted::OnSideBranches,
                };
                // Only a wrong guess at a boundary, or a replaced commit, can close a cycle.
                if let Err(fault) = writer.try_set_parents(&key, corrections)? {
                    writer.warn(format!("a document keeps its old links, as {fault}"));
                }
            } else if !filter.covers(&key) {
                continue;
            }
            if let Some(heads) = &mut heads {
                let current = head_info(&snapshot, &key)?;
                heads.follow(writer, &snapshot, key, current.as_ref(), wanted)?;
            }
            writer.commit_if_full()?;
        }
        Ok(())
    }
}
