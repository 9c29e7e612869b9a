//! The writing thread: gives each version its parent, and keeps the heads where HEAD is.

use foldhash::HashMap;

use super::COMMIT;
use super::chains::{Chain, Position};
use super::repository::Commit;
use super::walk::{Change, Found};
use crate::import::known::head_info;
use crate::import::paths::PathFilter;
use crate::import::record::Record;
use crate::import::writer::Writer;
use crate::{Result, State, Version};

/// Which version each path has at each commit.
pub(super) struct Lineage {
    forks: Vec<Option<Position>>,
    /// For each key, the commits that changed it, in order.
    changes: HashMap<Vec<u8>, Vec<(Position, Option<Version>)>>,
    /// How often a head went elsewhere than forward.
    moved_heads: u64,
}

impl Lineage {
    pub fn new(chains: &[Chain]) -> Lineage {
        let forks = chains.iter().map(|chain| chain.fork).collect();
        Lineage { forks, changes: HashMap::default(), moved_heads: 0 }
    }

    pub fn write(&mut self, writer: &mut Writer, change: Change) -> Result<()> {
        let (key, version) = match change.version {
            Found::Stored { key, version, why } => {
                writer.skip(why);
                (key, version)
            }
            Found::New(mut record) => {
                let is_on_head = change.position.chain == 0;
                let parent = record.parent.unwrap_or_else(|| self.at(&record.key, change.position));
                (record.parent, record.head) = (Some(parent), Some(is_on_head));
                if is_on_head && !writer.store_was_empty() {
                    let head = head_info(writer.view()?, &record.key)?;
                    let from_git = head.filter(|head| head.meta.contains_key(COMMIT));
                    self.moved_heads +=
                        u64::from(from_git.is_some_and(|h| Some(h.version) != parent));
                }
                let Some(version) = writer.put(&record)? else { return Ok(()) };
                (record.key, Some(version))
            }
        };
        self.changes.entry(key).or_default().push((change.position, version));
        Ok(())
    }

    /// The version that the nearest change at or before a commit gave `key`.
    fn at(&self, key: &[u8], mut position: Position) -> Option<Version> {
        let changes = self.changes.get(key)?;
        loop {
            let before = &changes[..changes.partition_point(|&(changed, _)| changed <= position)];
            match before.last() {
                Some(&(changed, version)) if changed.chain == position.chain => return version,
                _ => position = self.forks[position.chain]?,
            }
        }
    }

    /// After a reset, a rewrite or a change of branch, moves each head to the version that HEAD has,
    /// and deletes the files of this repository that HEAD's history never had.
    pub fn follow_head(
        mut self,
        writer: &mut Writer,
        filter: &PathFilter,
        head: &Commit,
    ) -> Result<()> {
        writer.commit()?;
        let snapshot = writer.store().snapshot()?;
        for document in snapshot.documents(filter.prefix())? {
            let document = document?;
            let wanted = self.at(&document.key, Position { chain: 0, index: usize::MAX });
            if wanted == document.head || !filter.covers(&document.key) {
                continue;
            }
            let current = head_info(&snapshot, &document.key)?;
            // What was put on top by other means stays, until git changes that file again.
            if current
                .as_ref()
                .is_some_and(|c| c.state != State::Purged && !c.meta.contains_key(COMMIT))
            {
                continue;
            }
            match (wanted, current) {
                (Some(version), _) => writer.set_head(&document.key, version)?,
                (None, Some(current))
                    if current.state != State::Deleted
                        && writer.has_signed(&snapshot, current.commit)? =>
                {
                    writer.put(&head.stamp(Record::new(
                        document.key,
                        State::Deleted,
                        Vec::new(),
                    )))?;
                }
                _ => continue,
            }
            self.moved_heads += 1;
            writer.commit_if_full()?;
        }
        if self.moved_heads > 0 {
            writer.warn(format!(
                "HEAD was reset, rewritten or switched since the last import; {} head(s) followed \
                 it, and every earlier version is kept",
                self.moved_heads
            ));
        }
        Ok(())
    }
}
