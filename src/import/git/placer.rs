//! The writing thread: puts each new version below its parent, and then settles links and heads.
//!
//! A merged parent is mostly numbered after its merge, so links wait until all versions are there.
//! Every import works them all out again, which also completes one that was cut short.

use foldhash::HashMap;

use super::graph::Graph;
use super::heads::{Heads, Wanted};
use super::lineage::Lineage;
use super::walk::{Change, Found};
use crate::Result;
use crate::import::known::{Recognised, head_info};
use crate::import::paths::PathFilter;
use crate::import::writer::Writer;

pub(super) struct Placer<'a> {
    graph: &'a Graph,
    lineages: HashMap<Vec<u8>, Lineage>,
}

impl<'a> Placer<'a> {
    pub fn new(graph: &'a Graph) -> Placer<'a> {
        Placer { graph, lineages: HashMap::default() }
    }

    pub fn write(&mut self, writer: &mut Writer, Change { position, found }: Change) -> Result<()> {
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
                let parent = self.graph.commit(position).parent;
                let held = self.lineages.get(&record.key).map(|it| it.at(self.graph, parent));
                record.parent.get_or_insert(held.and_then(|held| held.version));
                // On HEAD's line it takes the head from its parent. Any other move waits for the end.
                record.head = (!self.graph.is_on_main_line(position)).then_some(false);
                let Some(version) = writer.put(&record)? else { return Ok(()) };
                (record.key, Some(version))
            }
        };
        self.lineages.entry(key).or_default().push(self.graph, position, version);
        Ok(())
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
        for document in snapshot.documents(filter.prefix())? {
            let key = document?.key;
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
