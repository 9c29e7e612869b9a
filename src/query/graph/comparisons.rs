//! Finds the versions whose count differs from their first parent's.
//!
//! Most versions directly follow their parent, and can differ from it only where a run of the
//! timeline starts or ends. Every other version is a *jump*, and is paired in advance with its nearest
//! ancestor whose text is known. A query reads off the counts of all paired versions in one pass over
//! its runs, and so compares them without a search for each.

use crate::Version;
use crate::segment::Irregular;
use crate::timeline::Timeline;

/// A version whose count differs from the one that it inherits.
#[derive(Clone, Copy)]
pub(crate) struct CountChange {
    pub version: Version,
    pub before: u64,
    pub after: u64,
}

/// A version that does not directly follow its nearest ancestor with known text.
struct Jump {
    version: Version,
    ancestor: Option<Version>,
}

/// A [`Jump`], as indexes into [`Comparisons::paired`]. The index past the end means "no ancestor".
struct Pair {
    jump: u32,
    ancestor: u32,
}

pub(crate) struct Comparisons {
    /// The versions for which the start or end of a run means nothing, in order: the jumps, and
    /// those without known text.
    exempt: Vec<Version>,
    /// The jumps and their ancestors, in order.
    paired: Vec<Version>,
    pairs: Vec<Pair>,
}

impl Comparisons {
    pub fn new(irregulars: &[Irregular]) -> Comparisons {
        let mut ancestors = KnownAncestors { irregulars, found: vec![None; irregulars.len()] };
        let mut exempt = Vec::new();
        let mut jumps = Vec::new();
        for (index, &Irregular { version, parent, state }) in irregulars.iter().enumerate() {
            if state.is_known() {
                let ancestor = ancestors.nearest(parent);
                if ancestor.map_or(Version::FIRST, Version::next) != version {
                    jumps.push(Jump { version, ancestor });
                }
                continue;
            }
            exempt.push(version);
            // A regular version after one without known text has to look further back.
            if irregulars.get(index + 1).is_none_or(|next| next.version != version.next()) {
                let ancestor = ancestors.nearest(Some(version));
                jumps.push(Jump { version: version.next(), ancestor });
            }
        }
        exempt.extend(jumps.iter().map(|jump| jump.version));
        exempt.sort();

        let mut paired: Vec<Version> =
            jumps.iter().flat_map(|jump| jump.ancestor.into_iter().chain([jump.version])).collect();
        paired.sort_unstable();
        paired.dedup();
        let index = |version: Version| paired.partition_point(|&other| other < version) as u32;
        let pair = |jump: &Jump| Pair {
            jump: index(jump.version),
            ancestor: jump.ancestor.map_or(paired.len() as u32, index),
        };
        let pairs = jumps.iter().map(pair).collect();
        Comparisons { exempt, paired, pairs }
    }

    /// The versions before `end` whose count differs from the one that they inherit, in order.
    pub fn changes(&self, counts: &Timeline<Version>, end: Version) -> Vec<CountChange> {
        let mut changes = self.changes_at_run_ends(counts, end);
        if !self.pairs.is_empty() {
            self.add_changes_at_jumps(counts, end, &mut changes);
            changes.sort_by_key(|change| change.version);
        }
        changes
    }

    fn changes_at_run_ends(&self, counts: &Timeline<Version>, end: Version) -> Vec<CountChange> {
        let mut changes = Vec::with_capacity(2 * counts.runs().len());
        let mut exempt = &self.exempt[..];
        let mut add = |version: Version, before, after| {
            exempt = &exempt[count_below(exempt, version)..];
            if version < end && exempt.first() != Some(&version) {
                changes.push(CountChange { version, before, after });
            }
        };
        let mut runs = counts.runs().iter().peekable();
        let mut before = 0;
        while let Some(run) = runs.next() {
            add(run.start, before, run.count);
            before = run.count;
            if runs.peek().is_none_or(|next| next.start > run.end) {
                add(run.end, before, 0);
                before = 0;
            }
        }
        changes
    }

    fn add_changes_at_jumps(
        &self,
        counts: &Timeline<Version>,
        end: Version,
        changes: &mut Vec<CountChange>,
    ) {
        // The extra count stays 0, and is that of "no ancestor".
        let mut paired_counts = vec![0; self.paired.len() + 1];
        let mut passed = 0;
        for run in counts.runs() {
            let first = passed + count_below(&self.paired[passed..], run.start);
            passed = first + count_below(&self.paired[first..], run.end);
            paired_counts[first..passed].fill(run.count);
        }
        for &Pair { jump, ancestor } in &self.pairs {
            let before = paired_counts[ancestor as usize];
            let after = paired_counts[jump as usize];
            if before != after && self.paired[jump as usize] < end {
                changes.push(CountChange { version: self.paired[jump as usize], before, after });
            }
        }
    }
}

/// How many of these sorted versions are lower than `bound`. The answer is usually small, so a
/// short scan is tried before a binary search.
fn count_below(versions: &[Version], bound: Version) -> usize {
    const NEAR: usize = 8;
    match versions.get(NEAR) {
        Some(&far) if far < bound => versions.partition_point(|&version| version < bound),
        _ => versions.iter().take_while(|&&version| version < bound).count(),
    }
}

/// Finds ancestors past withheld and purged versions. It remembers its answers, so that a long chain
/// of those is walked only once.
struct KnownAncestors<'a> {
    irregulars: &'a [Irregular],
    /// For each irregular version, the answer if it has been worked out.
    found: Vec<Option<Option<Version>>>,
}

impl KnownAncestors<'_> {
    /// The first version with known text on the way from `start` to the root.
    fn nearest(&mut self, start: Option<Version>) -> Option<Version> {
        let mut next = start;
        let mut passed = Vec::new();
        while let Some(index) = next.and_then(|version| self.index_if_unknown(version)) {
            if let Some(found) = self.found[index] {
                next = found;
                break;
            }
            // Marked at once, so that a cycle in a damaged log would end here.
            self.found[index] = Some(None);
            passed.push(index);
            next = self.irregulars[index].parent;
        }
        for index in passed {
            self.found[index] = Some(next);
        }
        next
    }

    fn index_if_unknown(&self, version: Version) -> Option<usize> {
        let index = self.irregulars.binary_search_by_key(&version, |it| it.version).ok()?;
        (!self.irregulars[index].state.is_known()).then_some(index)
    }
}
