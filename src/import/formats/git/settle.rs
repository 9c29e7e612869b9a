//! Sets the links and the heads, once all versions are in the store.
//!
//! A merged parent is mostly numbered after its merge, so links cannot be set sooner. Every import
//! works them all out again, which also completes one that was cut short.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::HashMap;

use super::graph::Graph;
use super::heads::{HeadTarget, Heads};
use super::lineage::Lineage;
use crate::import::core::paths::PathFilter;
use crate::import::io::pipe::{ReadError, Sender};
use crate::import::writer::Writer;
use crate::import::writer::known::head_info;
use crate::{CommitId, Parents, Result, Snapshot, Version, VersionInfo};

/// The links and the head that a document should have.
struct Settlement {
    key: Vec<u8>,
    corrections: Vec<(Version, Parents)>,
    head: HeadTarget,
}

/// The reading thread: compares each document's history with its lineage.
struct Survey {
    graph: Arc<Graph>,
    lineages: HashMap<Vec<u8>, Lineage>,
    filter: PathFilter,
    snapshot: Arc<Snapshot>,
    /// The last commit before this import.
    start: CommitId,
}

/// Goes through the documents that an import covers or, in a graph with a fork, those that have a
/// lineage. `heads` is `None` if HEAD has no commits.
pub(super) fn settle(
    writer: &mut Writer,
    graph: Arc<Graph>,
    lineages: HashMap<Vec<u8>, Lineage>,
    filter: PathFilter,
    mut heads: Option<&mut Heads>,
) -> Result<()> {
    writer.commit()?;
    let snapshot = Arc::new(writer.store().snapshot()?);
    let start = writer.start();
    let survey = Survey { graph, lineages, filter, snapshot: Arc::clone(&snapshot), start };
    writer.consume(
        move |sender| survey.run(sender),
        |writer, Settlement { key, corrections, head }| {
            // Only a wrong guess at a boundary, or a replaced commit, can close a cycle.
            if let Err(fault) = writer.try_set_parents(&key, corrections)? {
                writer.warn(format!("a document keeps its old links, as {fault}"));
            }
            let Some(heads) = &mut heads else { return Ok(()) };
            let current = head_info(&snapshot, &key)?;
            heads.follow(writer, &snapshot, key, current.as_ref(), head)
        },
    )
}

impl Survey {
    fn run(self, sender: &Sender<Settlement>) -> Result<(), ReadError> {
        let keys: Box<dyn Iterator<Item = Result<Vec<u8>>>> = match self.graph.fork {
            Some(_) => {
                Box::new(BTreeSet::from_iter(self.lineages.keys()).into_iter().cloned().map(Ok))
            }
            None => Box::new(self.snapshot.documents(self.filter.prefix())?.map(|it| Ok(it?.key))),
        };
        for key in keys {
            let key = key?;
            let settlement = match self.lineages.get(&key) {
                Some(lineage) => self.compare(key, lineage)?,
                None if self.filter.covers(&key) => {
                    Settlement { key, corrections: Vec::new(), head: HeadTarget::Nothing }
                }
                None => continue,
            };
            let weight = settlement.key.len() + size_of_val(&settlement.corrections[..]);
            sender.item(settlement, weight)?;
        }
        Ok(())
    }

    fn compare(&self, key: Vec<u8>, lineage: &Lineage) -> Result<Settlement> {
        let history = self.snapshot.history(&key)?.collect::<Result<Vec<_>>>()?;
        let is_new = |info: &VersionInfo| info.commit > self.start;
        let corrections = lineage.corrections(&self.graph, &history, is_new);
        // A new version that became the parent of an old one fills in the past, and is no new change.
        let has_old_child = |version| {
            corrections.iter().any(|(child, parents)| {
                parents.first() == Some(version) && !is_new(&history[child.index() as usize])
            })
        };
        let at_head = lineage.at(&self.graph, self.graph.head).version;
        let head = match at_head.and_then(|version| history.get(version.index() as usize)) {
            Some(it) if is_new(it) && !has_old_child(it.version) => HeadTarget::Fresh(it.version),
            Some(it) => HeadTarget::Known(it.version),
            None => HeadTarget::OnSideBranches,
        };
        Ok(Settlement { key, corrections, head })
    }
}
