//! git: each path is a document, and each commit that changes it adds a version.
//!
//! Every import walks the whole first-parent history and asks, change by change, whether the store
//! has a version with that commit id. That reads no blob twice, needs no bookmark, and stays right
//! when the history was rewritten or the globs have changed.

mod chains;
mod heads;
mod renames;
mod repository;
mod tree_diff;
mod walk;

use std::path::Path;

use super::paths::source_id;
use super::writer::Writer;
use crate::Result;
use heads::Lineage;

const COMMIT: &str = "commit";

pub(super) fn import(writer: &mut Writer, path: &Path) -> Result<()> {
    let settings = writer.settings();
    let filter = settings.paths.compile()?;
    writer.sign_as([&b"git/"[..], &source_id(path, filter.prefix())].concat());
    let repository = repository::Repository::open(path, writer.store().memory_budget())
        .map_err(|fault| fault.in_source(writer.name()))?;
    let chains = chains::find(&repository, settings.all_branches)
        .map_err(|fault| fault.in_source(writer.name()))?;
    let head = chains[0].commits.last().map(|&id| repository.commit(id)).transpose();
    let head = head.map_err(|fault| fault.in_source(writer.name()))?;
    if head.is_none() {
        writer.warn("HEAD has no commits yet".into());
    }
    if repository.is_shallow() {
        writer.warn("the clone is shallow; `git fetch --unshallow` gets the older history".into());
    }
    writer.meter().set_total(chains.iter().map(|chain| chain.commits.len() as u64).sum());

    let mut lineage = Lineage::new(&chains);
    let walk = walk::Walk {
        repository,
        filter: filter.clone(),
        encoding: settings.encoding,
        stored: if writer.store_was_empty() { None } else { Some(writer.store().snapshot()?) },
        known: Default::default(),
        meter: writer.meter(),
    };
    writer.consume(
        move |sender| walk.run(&chains, sender),
        |writer, change| lineage.write(writer, change),
    )?;
    match head {
        Some(head) if !writer.store_was_empty() => lineage.follow_head(writer, &filter, &head),
        _ => Ok(()),
    }
}
