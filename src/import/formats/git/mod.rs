//! git: each path is a document, and a commit adds a version of each path that differs from its first
//! parent's.
//!
//! Every import walks the whole history and asks, change by change, whether the store has a version
//! with that commit id. That reads no blob twice, needs no bookmark, and stays right when the history
//! was rewritten or deepened, or the globs have changed.

mod found;
mod graph;
mod heads;
mod lineage;
mod mirror;
mod objects;
mod placer;
mod renames;
mod sent;
mod settle;
mod shallow;
mod walk;

use std::path::Path;
use std::sync::Arc;

use gix::ObjectId;

use crate::Result;
use crate::import::core::paths::source_id;
use crate::import::core::record::Fault;
use crate::import::writer::Writer;
use graph::Graph;
use heads::Heads;
pub use mirror::Mirror;
use objects::repository::Repository;
use objects::tree_diff;
use placer::Placer;

pub(crate) fn import(writer: &mut Writer, path: &Path) -> Result<()> {
    import_since(writer, path, None).map(drop)
}

/// If the store is just as an import of `earlier` left it, only what has happened since is read.
/// Returns HEAD's commit, and whether all were read.
fn import_since(
    writer: &mut Writer,
    path: &Path,
    earlier: Option<ObjectId>,
) -> Result<(Option<ObjectId>, bool)> {
    let (settings, name) = (writer.settings(), writer.name());
    let in_source = |fault: Fault| fault.in_source(name);
    let filter = settings.paths.compile(settings.shard)?;
    let source = source_id(path, filter.prefix());
    writer.sign_as([&b"git/"[..], &source].concat());
    let repository = Repository::open(path, writer.store().memory_budget()).map_err(in_source)?;
    let ends =
        repository.head().map_err(in_source)?.zip(earlier).filter(|_| !repository.is_shallow());
    let since = ends.map(|(head, earlier)| Graph::since(&repository, head, earlier)).transpose();
    let (graph, abandoned) = match since.map_err(in_source)?.flatten() {
        Some(found) => found,
        None => (read_graph(writer, &repository).map_err(in_source)?, Vec::new()),
    };
    let graph = Arc::new(graph);
    let mut placer = Placer::new(&graph);
    if graph.fork.is_some() {
        let paths = changed_paths(&repository, &abandoned).map_err(in_source)?;
        placer = placer.resuming(writer.store().snapshot()?, abandoned);
        paths.iter().try_for_each(|path| placer.touch(&filter.key(path)))?;
    }
    let mut heads = Heads::new(&repository, &graph, settings.first_parent.then_some(path))
        .map_err(in_source)?;

    // Known versions are compared with their blobs only if the last import converted them otherwise.
    let encoding_note = [&b"annals/import/git/encoding/"[..], &source].concat();
    let encoding = settings.encoding.map_or("", |encoding| encoding.name()).as_bytes();
    let stored = writer.store().snapshot()?;
    let has_other_encoding = stored.note(&encoding_note)?.unwrap_or_default() != encoding;

    let walk = walk::Walk {
        repository,
        graph: Arc::clone(&graph),
        filter: filter.clone(),
        encoding: settings.encoding,
        stored: Some(stored).filter(|_| !writer.store_was_empty()),
        doubts_stored: has_other_encoding,
        known: Default::default(),
        at_boundaries: Default::default(),
        sent: sent::SentBlobs::new(writer.store().memory_budget() / 16),
        on_branch: Default::default(),
        meter: writer.meter(),
    };
    writer
        .consume(move |sender| walk.run(sender), |writer, change| placer.write(writer, change))?;
    settle::settle(writer, (Arc::clone(&graph), placer.into_lineages()), filter, heads.as_mut())?;
    if has_other_encoding && !writer.has_kept_other_texts() {
        writer.set_note(&encoding_note, encoding)?;
    }
    heads.into_iter().for_each(|heads| heads.warn(writer));
    Ok((graph.head.map(|head| graph.commit(head).id), graph.fork.is_none()))
}

/// The paths that these commits changed against their first parents.
fn changed_paths(repository: &Repository, commits: &[ObjectId]) -> Result<Vec<Vec<u8>>, Fault> {
    let mut paths = Vec::new();
    for &id in commits {
        let (tree, parents) = repository.links(id)?;
        let old = parents.first().map(|&parent| repository.links(parent)).transpose()?;
        let diff = tree_diff::TreeDiff::new(repository, old.map(|it| it.0), tree)?;
        paths.extend(diff.files.into_iter().map(|file| file.path));
    }
    Ok(paths)
}

/// Whether `path` is a folder inside a working tree, and HEAD has files in it.
pub(crate) fn is_tracked_folder(path: &Path) -> bool {
    let has_files = |repository: Repository| {
        let (root, _) = repository.links(repository.head().ok()??).ok()?;
        tree_diff::imported_folder(&repository, root)
            .ok()?
            .filter(|_| !repository.folder.is_empty())
    };
    Repository::open(path, 0).ok().and_then(has_files).is_some()
}

fn read_graph(writer: &mut Writer, repository: &Repository) -> Result<Graph, Fault> {
    let settings = writer.settings();
    let tips = match settings.all_branches {
        true => repository.all_tips(|warning| writer.warn(warning))?,
        false => Vec::new(),
    };
    let graph = Graph::read(repository, &tips, !settings.first_parent)?;
    if graph.head.is_none() {
        writer.warn("HEAD has no commits yet".into());
    }
    // A mirror's user must hear of it with every answer, and so asks.
    if repository.is_shallow() && !settings.is_mirror {
        writer.warn("the clone is shallow; `git fetch --unshallow` gets the older history".into());
    }
    writer.meter().set_total(graph.commits().len() as u64);
    Ok(graph)
}
