//! Which version a path has at each commit, and so which parents each version has.

use foldhash::HashSet;
use gix::ObjectId;

use super::graph::{Graph, Position};
use super::objects::commit::commit_of;
use crate::{Parents, Version, VersionInfo};

/// The commits that changed one path, in order.
#[derive(Default)]
pub(super) struct Lineage {
    steps: Vec<Step>,
}

/// A commit, and the version that the path has from there on.
struct Step {
    position: Position,
    held: HeldVersion,
    /// Whether this commit made the version, so that the commit's parents decide the version's parents.
    is_own: bool,
}

/// The version that a path has at a commit, if it ever had one.
#[derive(Clone, Copy)]
pub(super) struct HeldVersion {
    pub version: Option<Version>,
    /// It was found at the boundary of a shallow clone, or beyond, so a stored link may be more exact.
    is_guess: bool,
}

impl Lineage {
    /// The lineage up to the graph's fork, read from the stored `line` from a document's head to its
    /// root. `abandoned` are the commits of that line after the fork.
    pub fn stored<'a>(
        graph: &Graph,
        line: impl Iterator<Item = &'a VersionInfo>,
        abandoned: &HashSet<ObjectId>,
    ) -> Lineage {
        let mut steps = Vec::new();
        for info in line.skip_while(|&it| commit_of(it).is_some_and(|id| abandoned.contains(&id))) {
            // A commit that the graph lacks lies before all that it has.
            let known = commit_of(info).and_then(|id| graph.position(id));
            let position = known.filter(|&it| graph.is_shared(it)).unwrap_or(graph.start());
            let held = HeldVersion { version: Some(info.version), is_guess: false };
            steps.push(Step { position, held, is_own: false });
            if position == graph.start() {
                break;
            }
        }
        steps.reverse();
        Lineage { steps }
    }

    pub fn push(&mut self, graph: &Graph, position: Position, version: Option<Version>) {
        let is_guess = graph.commit(position).is_boundary;
        self.steps.push(Step {
            position,
            held: HeldVersion { version, is_guess },
            is_own: !is_guess,
        });
    }

    /// A commit takes over the version of an earlier one.
    pub fn push_same_as(&mut self, graph: &Graph, position: Position, earlier: Position) {
        self.steps.push(Step { position, held: self.at(graph, Some(earlier)), is_own: false });
    }

    /// The version that this very commit gave the path.
    pub fn made_at(&self, position: Position) -> Option<Version> {
        let found = self.steps.binary_search_by_key(&position, |it| it.position);
        self.steps[found.ok()?].held.version
    }

    /// The commits that made a version, each with that version.
    pub fn own_versions(&self) -> impl Iterator<Item = (Position, Version)> {
        let own = self.steps.iter().filter(|step| step.is_own);
        own.filter_map(|step| Some((step.position, step.held.version?)))
    }

    /// The version at a commit. It goes back by first parents to the nearest step, a chain at a time.
    pub fn at(&self, graph: &Graph, commit: Option<Position>) -> HeldVersion {
        let mut next = commit;
        let mut is_guess = false;
        while let Some(position) = next {
            let chain_start = graph.commit(position).chain_start;
            let earlier = &self.steps[..self.steps.partition_point(|it| it.position <= position)];
            if let Some(step) = earlier.last().filter(|it| it.position >= chain_start) {
                return step.held;
            }
            let oldest = graph.commit(chain_start);
            next = oldest.parent;
            is_guess = oldest.is_boundary;
        }
        HeldVersion { version: None, is_guess }
    }

    /// The versions of `history` whose parents are not those that the graph gives them.
    ///
    /// A version may bear the id of a commit that makes none now: it stood in for a change that an
    /// earlier import could not see, or had on a side branch. The stand-in becomes a leaf below the
    /// real one. It has the same text, so it takes no part in changes, blame or *as of*.
    pub fn corrections(
        &self,
        graph: &Graph,
        history: &[VersionInfo],
        is_new: impl Fn(&VersionInfo) -> bool,
    ) -> Vec<(Version, Parents)> {
        let info = |version: Version| history.get(version.index() as usize);
        // A guess replaces a stored parent only if it is a version that this import has added.
        let choose = |held: HeldVersion, stored: Option<Version>| {
            let is_better = held.version.and_then(info).is_some_and(&is_new);
            if held.is_guess && !is_better { stored.or(held.version) } else { held.version }
        };
        let mut wanted = Vec::new();
        for step in self.steps.iter().filter(|step| step.is_own) {
            let Some(stored) = step.held.version.and_then(info) else { continue };
            let commit = graph.commit(step.position);
            let parent = choose(self.at(graph, commit.parent), stored.parent);
            let merged: Vec<HeldVersion> =
                commit.merged.iter().map(|&it| self.at(graph, Some(it))).collect();
            // An import by first parents sees no merges, and must not undo them.
            let knows_less = merged.is_empty() || merged.iter().any(|held| held.is_guess);
            let parents = if knows_less && !stored.merges.is_empty() {
                Parents::new(parent, stored.merges.iter().copied())
            } else {
                Parents::new(parent, merged.iter().filter_map(|held| held.version))
            };
            wanted.push((stored, parents));
        }

        let made: HashSet<Version> = self.steps.iter().filter_map(|it| it.held.version).collect();
        for stand_in in history.iter().filter(|info| !made.contains(&info.version)) {
            let position = commit_of(stand_in).and_then(|id| graph.position(id));
            if let Some(position) = position.filter(|&it| !graph.is_shared(it)) {
                let parent = choose(self.at(graph, Some(position)), stand_in.parent);
                wanted.push((stand_in, Parents::new(parent, [])));
            }
        }
        let differing = wanted.into_iter().filter(|(stored, parents)| stored.parents() != *parents);
        differing.map(|(stored, parents)| (stored.version, parents)).collect()
    }
}
