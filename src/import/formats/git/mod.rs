//! git: each path is a document, and a commit adds a version of each path that differs from its first
//! parent's.
//!
//! Every import walks the whole history and asks, change by change, whether the store has a version
//! with that commit id. That reads no blob twice, needs no bookmark, and stays right when the history
//! was rewritten or deepened, or the globs have changed.

mod change;
mod conditions;
mod graph;
mod heads;
mod lineage;
mod merged_renames;
mod mirror;
mod objects;
mod placer;
#[cfg(feature = "fuzzing")]
pub mod probes;
mod renames;
mod sent;
mod settle;
mod shallow;
mod store_folder;
mod walk;

use std::path::Path;
use std::sync::Arc;

use gix::ObjectId;

use crate::Result;
use crate::import::core::fault::Fault;
use crate::import::core::paths::source_id;
use crate::import::writer::Writer;
use conditions::Conditions;
use graph::{Graph, GraphSince};
use heads::Heads;
pub use mirror::Mirror;
use objects::repository::Repository;
use objects::tree_diff;
use placer::Placer;
use walk::Walk;

pub(crate) fn import(writer: &mut Writer, path: &Path) -> Result<()> {
    import_since(writer, path, None).map(drop)
}

/// What [`import_since`] found.
struct Imported {
    /// `None` if HEAD has no commits.
    head: Option<ObjectId>,
    /// Whether it went through the whole history.
    read_all: bool,
}

/// If the store is just as an import of the commit `earlier` left it, reads only what is new since.
fn import_since(writer: &mut Writer, path: &Path, earlier: Option<ObjectId>) -> Result<Imported> {
    let settings = writer.settings();
    let name = writer.name();
    let in_source = |fault: Fault| fault.in_source(name);
    let filter = settings.paths.compile(settings.shard)?;
    let source = source_id(path, filter.prefix());
    writer.sign_as([&b"git/"[..], &source].concat());
    let repository = Repository::open(path, writer.store().memory_budget()).map_err(in_source)?;

    let GraphSince { graph, abandoned } =
        read_graph(writer, &repository, earlier).map_err(in_source)?;
    let graph = Arc::new(graph);
    let conditions = Conditions::load(writer, &repository, &source)?;
    let mut placer = Placer::new(&graph, conditions.only_replacements_have_changed());
    if graph.fork.is_some() {
        let paths = changed_paths(&repository, &abandoned).map_err(in_source)?;
        placer = placer.resuming(writer.store().snapshot()?, abandoned);
        paths.iter().try_for_each(|path| placer.touch(&filter.key(path)))?;
    }
    let mut heads = Heads::new(&repository, &graph, settings.first_parent.then_some(path))
        .map_err(in_source)?;

    let walk = Walk::new(
        writer,
        repository,
        Arc::clone(&graph),
        filter.clone(),
        conditions.have_changed(),
    )?;
    writer
        .consume(move |sender| walk.run(sender), |writer, change| placer.write(writer, change))?;
    placer.warn(writer);
    let lineages = placer.into_lineages();
    writer.link_noted_renames()?;
    merged_renames::MergeLinker { graph: &graph, lineages: &lineages, filter: &filter }
        .link(writer, path)?;
    settle::settle(writer, Arc::clone(&graph), lineages, filter, heads.as_mut())?;
    conditions.save(writer)?;
    if let Some(heads) = heads {
        heads.warn(writer);
    }
    let head = graph.head.map(|head| graph.commit(head).id);
    Ok(Imported { head, read_all: graph.fork.is_none() })
}

/// The paths that these commits changed against their first parents.
fn changed_paths(repository: &Repository, commits: &[ObjectId]) -> Result<Vec<Vec<u8>>, Fault> {
    let mut paths = Vec::new();
    for &id in commits {
        let links = repository.links(id)?;
        let parent = links.parents.first().map(|&parent| repository.links(parent)).transpose()?;
        let diff = tree_diff::TreeDiff::new(repository, parent.map(|it| it.tree), links.tree)?;
        paths.extend(diff.files.into_iter().map(|file| file.path));
    }
    Ok(paths)
}

/// Whether `path` is a folder inside a working tree, and HEAD has files in it.
pub(crate) fn is_tracked_folder(path: &Path) -> bool {
    Repository::open(path, 0).is_ok_and(|repository| tree_diff::is_tracked_subfolder(&repository))
}

/// The commits since `earlier` where that is possible, and otherwise all that the settings ask for.
fn read_graph(
    writer: &mut Writer,
    repository: &Repository,
    earlier: Option<ObjectId>,
) -> Result<GraphSince, Fault> {
    if let (Some(head), Some(earlier)) = (repository.head()?, earlier)
        && !repository.is_shallow()
        && let Some(since) = Graph::since(repository, head, earlier)?
    {
        return Ok(since);
    }
    let settings = writer.settings();
    let tips = if settings.all_branches {
        repository.all_tips(|warning| writer.warn(warning))?
    } else {
        Vec::new()
    };
    let graph = Graph::read(repository, &tips, !settings.first_parent)?;
    if graph.head.is_none() {
        writer.warn("HEAD has no commits yet".into());
    }
    // For a mirror, the caller asks `Mirror::is_shallow`, and warns with every query.
    if repository.is_shallow() && !settings.is_mirror {
        writer.warn("the clone is shallow; `git fetch --unshallow` gets the older history".into());
    }
    writer.meter().set_total(graph.commits().len() as u64);
    Ok(GraphSince { graph, abandoned: Vec::new() })
}
