//! The rules for imports and folders. Each function returns the faults that it finds.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use crate::modules::{Import, Sources};

/// The parts of a module in rows, from the top. A part may use those of later rows, and no other
/// of its own row.
pub struct Layers {
    /// Such as `a::b`. It is empty for the crate's root.
    pub module: &'static str,
    pub rows: &'static [&'static [&'static str]],
}

impl Layers {
    fn row_of(&self, part: &str) -> Option<usize> {
        self.rows.iter().position(|row| row.contains(&part))
    }
}

/// For each part of a module, the other parts that it uses, and the imports by which it does.
type Graph<'a> = BTreeMap<&'a str, BTreeMap<&'a str, Vec<&'a str>>>;

/// The graph of each module, whose nodes are its files and folders.
///
/// An import counts in the innermost module that has both its ends. Those between a module's root
/// and its own parts count nowhere, so a root can both define what they share and call them.
fn graphs(imports: &[Import]) -> BTreeMap<String, Graph<'_>> {
    let mut graphs: BTreeMap<String, Graph> = BTreeMap::new();
    for Import { from, to, description } in imports {
        let shared = from.iter().zip(to).take_while(|(left, right)| left == right).count();
        if let (Some(user), Some(used)) = (from.get(shared), to.get(shared)) {
            let graph = graphs.entry(from[..shared].join("::")).or_default();
            graph.entry(user).or_default().entry(used).or_default().push(description);
        }
    }
    graphs
}

pub fn upward_imports(imports: &[Import], layers: &Layers) -> Vec<String> {
    let mut faults = Vec::new();
    for (user, uses) in graphs(imports).remove(layers.module).unwrap_or_default() {
        for (used, descriptions) in uses {
            match (layers.row_of(user), layers.row_of(used)) {
                (None, _) => faults.push(format!("`{user}` has no layer in `{}`", layers.module)),
                (_, None) => faults.push(format!("`{used}` has no layer in `{}`", layers.module)),
                (Some(upper), Some(lower)) if upper < lower => {}
                _ => faults.extend(
                    descriptions.iter().map(|it| format!("{it}: `{used}` is not below `{user}`")),
                ),
            }
        }
    }
    faults.sort();
    faults.dedup();
    faults
}

/// Lists circles, the shortest first, until each pair of parts that lies on any circle is shown.
pub fn circles(imports: &[Import]) -> Vec<String> {
    let mut faults = Vec::new();
    for graph in graphs(imports).values() {
        let edges =
            graph.iter().flat_map(|(&user, uses)| uses.keys().map(move |&used| (user, used)));
        let mut circles: Vec<Vec<&str>> = edges
            .filter_map(|(user, used)| {
                Some([vec![user], shortest_path(graph, used, user)?].concat())
            })
            .collect();
        circles.sort_by_key(Vec::len);
        let mut shown = BTreeSet::new();
        for circle in circles {
            if shown.contains(&(circle[0], circle[1])) {
                continue;
            }
            let mut fault = circle.join(" -> ");
            for step in circle.windows(2) {
                shown.insert((step[0], step[1]));
                for description in graph[step[0]][step[1]].iter().take(3) {
                    fault += &format!("\n    {description}");
                }
            }
            faults.push(fault);
        }
    }
    faults
}

fn shortest_path<'a>(graph: &Graph<'a>, from: &'a str, to: &str) -> Option<Vec<&'a str>> {
    let mut seen = BTreeSet::from([from]);
    let mut paths = VecDeque::from([vec![from]]);
    while let Some(path) = paths.pop_front() {
        let last = *path.last().unwrap();
        if last == to {
            return Some(path);
        }
        for &next in graph.get(last).into_iter().flat_map(BTreeMap::keys) {
            if seen.insert(next) {
                paths.push_back([&path[..], &[next]].concat());
            }
        }
    }
    None
}

/// The folders that have more than `limit` files besides their `mod.rs`.
pub fn crowded_folders(sources: &Sources, limit: usize) -> Vec<String> {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for (folder, name) in sources.keys().filter_map(|file| file.rsplit_once('/')) {
        *counts.entry(folder).or_default() += usize::from(name != "mod.rs");
    }
    counts.retain(|_, count| *count > limit);
    counts.iter().map(|(folder, count)| format!("{folder} has {count} files")).collect()
}
