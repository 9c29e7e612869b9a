//! Lists the versions of a document under all the keys that it has had, from the oldest key on.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::ancestry::{Ancestry, VersionId};
use crate::query::spec::Follow;
use crate::{Result, Version, VersionRange};

/// The versions of the document that is now at `key`. By first parents they are its head's line,
/// from the root on. Otherwise they are the head's ancestors under each former key, and then the
/// versions under this key, less those of whatever had the key before. Each key's go by number.
pub(crate) fn history(ancestry: &mut Ancestry, key: &[u8]) -> Result<Vec<VersionId>> {
    if ancestry.follow == Follow::FirstParent {
        return head_line(ancestry, key);
    }
    let Some(document) = ancestry.view.document(key)? else { return Ok(Vec::new()) };
    let newest = VersionId::new(key, document.head.unwrap_or(document.last));
    let own = VersionRange::new(Version::FIRST, document.last).iter().map(|it| newest.sibling(it));
    if ancestry.document(key)?.links.is_empty() {
        return Ok(own.collect());
    }

    let mut distances = key_changes_since(ancestry, &newest)?;
    let displaced = displaced_versions(ancestry, key, &distances)?;
    for id in own.filter(|id| !displaced.contains(&id.version)) {
        distances.entry(id).or_insert(0);
    }
    oldest_key_first(ancestry, distances)
}

/// A document's head and its ancestors by first parents, from the root on.
pub(crate) fn head_line(ancestry: &mut Ancestry, key: &[u8]) -> Result<Vec<VersionId>> {
    let mut line = Vec::new();
    let mut seen = HashSet::default();
    let head = ancestry.view.document(key)?.and_then(|document| document.head);
    let mut next = head.map(|head| VersionId::new(key, head));
    while let Some(id) = next.filter(|id| seen.insert(id.clone())) {
        next = ancestry.first_parent(&id)?;
        line.push(id);
    }
    line.reverse();
    Ok(line)
}

/// For `newest` and each of its ancestors: the most changes of key on any way between the two. With
/// the most, a version never comes after its child.
fn key_changes_since(
    ancestry: &mut Ancestry,
    newest: &VersionId,
) -> Result<HashMap<VersionId, usize>> {
    let mut settled = HashMap::default();
    let mut pending = HashMap::<VersionId, usize>::default();
    for id in children_first(ancestry, newest)? {
        let distance = pending.remove(&id).unwrap_or(0);
        for parent in ancestry.parents(&id)? {
            let through_child = distance + usize::from(parent.key != id.key);
            let known = pending.entry(parent).or_default();
            *known = through_child.max(*known);
        }
        settled.insert(id, distance);
    }
    Ok(settled)
}

/// `newest` and its ancestors, each once, and before its parents unless they form a loop.
fn children_first(ancestry: &mut Ancestry, newest: &VersionId) -> Result<Vec<VersionId>> {
    let mut order = Vec::new();
    let mut seen = HashSet::from_iter([newest.clone()]);
    let mut path = vec![(newest.clone(), ancestry.parents(newest)?)];
    while let Some((_, unvisited)) = path.last_mut() {
        match unvisited.pop() {
            Some(parent) if seen.insert(parent.clone()) => {
                let parents = ancestry.parents(&parent)?;
                path.push((parent, parents));
            }
            Some(_) => {}
            None => order.extend(path.pop().map(|(id, _)| id)),
        }
    }
    order.reverse();
    Ok(order)
}

/// The versions that `key` had before a rename among the `ancestors` took it over.
fn displaced_versions(
    ancestry: &mut Ancestry,
    key: &[u8],
    ancestors: &HashMap<VersionId, usize>,
) -> Result<HashSet<Version>> {
    let document = ancestry.document(key)?;
    let arrivals = document.renames.iter().map(|rename| rename.new_version);
    let mut waiting: Vec<Version> = arrivals
        .filter(|&version| ancestors.contains_key(&VersionId::new(key, version)))
        .filter_map(|version| document.shape.parent(version))
        .collect();
    let mut displaced = HashSet::default();
    while let Some(version) = waiting.pop() {
        if displaced.insert(version) {
            waiting.extend(document.shape.parent(version));
            waiting.extend(document.shape.merged_into(version, Follow::AllParents));
        }
    }
    Ok(displaced)
}

/// Keys that are equally far back, as on two branches, go by the time of their last version.
fn oldest_key_first(
    ancestry: &Ancestry,
    distances: HashMap<VersionId, usize>,
) -> Result<Vec<VersionId>> {
    let mut by_key = BTreeMap::<(usize, Rc<[u8]>), Vec<VersionId>>::new();
    for (id, distance) in distances {
        by_key.entry((distance, Rc::clone(&id.key))).or_default().push(id);
    }
    let mut groups = Vec::new();
    for ((distance, key), mut versions) in by_key {
        versions.sort_unstable_by_key(|id| id.version);
        let last = versions.last().map_or(Version::FIRST, |id| id.version);
        let time = ancestry.view.version(&key, last)?.map(|record| record.time());
        groups.push(((Reverse(distance), time), versions));
    }
    groups.sort_by_key(|(rank, _)| *rank);
    Ok(groups.into_iter().flat_map(|(_, versions)| versions).collect())
}
