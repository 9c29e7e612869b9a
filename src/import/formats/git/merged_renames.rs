//! Links a merge's version to a merged parent that had the file under another path.
//!
//! That happens where one side renamed a file and the other edited it, and in a subtree merge. Both
//! show as a file that the merge changes and a merged parent lacks. That is rare, so only such
//! merges are compared with their merged parents.

use std::collections::BTreeMap;
use std::path::Path;

use foldhash::HashMap;

use super::graph::{Graph, Position};
use super::lineage::Lineage;
use super::objects::repository::Repository;
use super::objects::tree_diff::{FileChange, TreeDiff};
use super::renames;
use crate::import::core::paths::PathFilter;
use crate::import::writer::Writer;
use crate::log::{self, ForeignParents, ForeignVersion};
use crate::{Result, Snapshot, State, Version};

/// A merge with one of its merged parents.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    merge: Position,
    merged: Position,
}

/// The versions that a merge made of paths that a merged parent lacks.
#[derive(Default)]
struct Orphans<'a> {
    files: BTreeMap<&'a [u8], Version>,
    /// Of paths that the merged parent never had.
    deletions: BTreeMap<&'a [u8], Version>,
}

/// The links that were found, by the path and the number of a merge's version.
type Found<'a> = BTreeMap<(&'a [u8], Version), Vec<ForeignVersion>>;

/// The lineages say what the import has made of each path at each commit.
pub(super) struct MergeLinker<'a> {
    pub graph: &'a Graph,
    pub lineages: &'a HashMap<Vec<u8>, Lineage>,
    pub filter: &'a PathFilter,
}

impl<'a> MergeLinker<'a> {
    /// `path` is that of the repository.
    pub fn link(&self, writer: &mut Writer, path: &Path) -> Result<()> {
        let orphans_by_edge = self.orphans(writer.view()?)?;
        if orphans_by_edge.is_empty() {
            return Ok(());
        }
        let repository = Repository::open(path, writer.store().memory_budget())
            .map_err(|fault| fault.in_source(writer.name()))?;
        let mut found = Found::new();
        for (edge, orphans) in orphans_by_edge {
            writer.settings().cancellation.check()?;
            if !orphans.files.is_empty() {
                self.find_sources(writer, &repository, edge, orphans.files, &mut found)?;
            }
            // On HEAD's line a merge makes a version of every file that it adds, so there is a rename.
            if !orphans.deletions.is_empty() && !self.graph.is_on_main_line(edge.merge) {
                self.find_successors(writer, &repository, edge, &orphans.deletions, &mut found)?;
            }
        }
        for ((path, version), merges) in found {
            let child = ForeignVersion { key: self.filter.key(path), version };
            let stored = log::renames::stored(writer.view()?.log(), &child.key, version)?.parents;
            writer.set_foreign_parents(&child, ForeignParents { merges, ..stored })?;
            writer.commit_if_full()?;
        }
        Ok(())
    }

    fn orphans(&self, stored: &Snapshot) -> Result<BTreeMap<Edge, Orphans<'a>>> {
        let mut orphans = BTreeMap::<Edge, Orphans>::new();
        for (key, lineage) in self.lineages {
            let path = &key[self.filter.prefix().len()..];
            let is_file = |version: Version| -> Result<bool> {
                Ok(stored
                    .log()
                    .version(key, version)?
                    .is_some_and(|it| it.state() != State::Deleted))
            };
            for (merge, version) in lineage.own_versions() {
                for &merged in &self.graph.commit(merge).merged {
                    let theirs = lineage.at(self.graph, Some(merged)).version;
                    if theirs.map(is_file).transpose()? == Some(true) {
                        continue;
                    }
                    let edge = Edge { merge, merged };
                    if is_file(version)? {
                        orphans.entry(edge).or_default().files.insert(path, version);
                    } else if theirs.is_none() {
                        orphans.entry(edge).or_default().deletions.insert(path, version);
                    }
                }
            }
        }
        Ok(orphans)
    }

    /// Finds where the merged parent had these `files`.
    fn find_sources(
        &self,
        writer: &mut Writer,
        repository: &Repository,
        edge: Edge,
        files: BTreeMap<&'a [u8], Version>,
        found: &mut Found<'a>,
    ) -> Result<()> {
        let changes = self.changes(writer, repository, Some(edge.merged), edge.merge)?;
        let pairing = renames::find_in_merged(repository, &changes, |it| files.contains_key(it));
        if let Some(warning) = pairing.warning() {
            writer.warn(format!("commit {}: {warning}", self.graph.commit(edge.merge).id));
        }
        let mut old_paths = HashMap::<&[u8], &[u8]>::default();
        for (&new, &old) in &pairing.sources {
            old_paths.insert(&changes[new].path, &changes[old].path);
        }
        for (path, version) in files {
            let source = match old_paths.get(path) {
                Some(old_path) => self.version_at(old_path, edge.merged),
                None => self.twin_higher_up(writer.view()?, path, version, edge.merged)?,
            };
            if let Some(source) = source {
                found.entry((path, version)).or_default().push(source);
            }
        }
        Ok(())
    }

    /// A side branch makes no version of a file that it takes over unchanged, so if that file has
    /// another path now, only the deletion is left of the rename. It is linked to the version taken over.
    fn find_successors(
        &self,
        writer: &Writer,
        repository: &Repository,
        edge: Edge,
        deletions: &BTreeMap<&'a [u8], Version>,
        found: &mut Found<'a>,
    ) -> Result<()> {
        let first_parent = self.graph.commit(edge.merge).parent;
        let changes = self.changes(writer, repository, first_parent, edge.merge)?;
        for (new, old) in renames::find(repository, &changes).sources {
            if let Some((&path, &version)) = deletions.get_key_value(&changes[old].path[..])
                && let Some(theirs) = self.version_at(&changes[new].path, edge.merged)
                && self.version_at(&changes[new].path, edge.merge).as_ref() == Some(&theirs)
            {
                found.entry((path, version)).or_default().push(theirs);
            }
        }
        Ok(())
    }

    fn changes(
        &self,
        writer: &Writer,
        repository: &Repository,
        old: Option<Position>,
        new: Position,
    ) -> Result<Vec<FileChange>> {
        let tree = |position| self.graph.commit(position).tree;
        let diff = TreeDiff::new(repository, old.map(tree), tree(new));
        Ok(diff.map_err(|fault| fault.in_source(writer.name()))?.files)
    }

    fn version_at(&self, path: &[u8], commit: Position) -> Option<ForeignVersion> {
        let key = self.filter.key(path);
        let version = self.lineages.get(&key)?.at(self.graph, Some(commit)).version?;
        Some(ForeignVersion { key, version })
    }

    /// A file of the merged commit with the same text, whose path is `path` without its first folders.
    /// No difference of trees shows it if the merge has that file too, as when two projects share a licence.
    fn twin_higher_up(
        &self,
        stored: &Snapshot,
        path: &[u8],
        version: Version,
        merged: Position,
    ) -> Result<Option<ForeignVersion>> {
        let shorter_paths = memchr::memchr_iter(b'/', path).map(|slash| &path[slash + 1..]);
        for twin in shorter_paths.filter_map(|path| self.version_at(path, merged)) {
            let text = stored.get_version(&twin.key, twin.version)?;
            if text.is_some() && text == stored.get_version(self.filter.key(path), version)? {
                return Ok(Some(twin));
            }
        }
        Ok(None)
    }
}
