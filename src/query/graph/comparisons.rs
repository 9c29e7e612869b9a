//! Finds the versions whose count differs from their first parent's.
//!
//! A version that follows a known one can differ from it only where a run of the timeline starts or
//! ends. Each other version, a *jump*, is paired once with its nearest ancestor whose text is known.
//! A query then spreads its runs over the versions in those pairs, and compares them with no search.

use crate::Version;
use crate::segment::Irregular;
use crate::timeline::Timeline;

/// A version with its count, and the count that it inherits.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub version: Version,
    pub before: u64,
    pub after: u64,
}

#[derive(Default)]
pub(crate) struct Comparisons {
    /// In order: the jumps, and the versions without known text. Run ends say nothing about them.
    exempt: Vec<Version>,
    /// In order: the jumps and their ancestors.
    points: Vec<Version>,
    /// Each jump and its ancestor, as indexes into the points. Just past them stands "no ancestor".
    pairs: Vec<(u32, u32)>,
}

impl Comparisons {
    pub fn new(irregulars: &[Irregular]) -> Comparisons {
        let mut ancestors = KnownAncestors { irregulars, found: vec![None; irregulars.len()] };
        let (mut exempt, mut jumps) = (Vec::new(), Vec::new());
        for (index, &Irregular { version, parent, state }) in irregulars.iter().enumerate() {
            if state.is_known() {
                let ancestor = ancestors.nearest(parent);
                if ancestor.map_or(Version::FIRST, Version::next) != version {
                    jumps.push((version, ancestor));
                }
                continue;
            }
            exempt.push(version);
            if irregulars.get(index + 1).is_none_or(|next| next.version != version.next()) {
                jumps.push((version.next(), ancestors.nearest(Some(version))));
            }
        }
        exempt.extend(jumps.iter().map(|jump| jump.0));
        exempt.sort();

        let mut points: Vec<Version> = jumps
            .iter()
            .flat_map(|&(version, ancestor)| ancestor.into_iter().chain([version]))
            .collect();
        points.sort_unstable();
        points.dedup();
        let index = |version: Version| points.partition_point(|&point| point < version) as u32;
        let pair = |(version, ancestor): (Version, Option<Version>)| {
            (index(version), ancestor.map_or(points.len() as u32, index))
        };
        let pairs = jumps.into_iter().map(pair).collect();
        Comparisons { exempt, points, pairs }
    }

    /// In order, the versions before `end` whose count differs from the one that they inherit.
    pub fn steps(&self, counts: &Timeline<Version>, end: Version) -> Vec<Step> {
        let mut steps = Vec::with_capacity(2 * counts.runs().len());
        let mut exempt = &self.exempt[..];
        let mut at_run_end = |version: Version, before, after| {
            exempt = &exempt[skip_below(exempt, version)..];
            if version < end && exempt.first() != Some(&version) {
                steps.push(Step { version, before, after });
            }
        };
        let (mut runs, mut before) = (counts.runs().iter().peekable(), 0);
        while let Some(run) = runs.next() {
            at_run_end(run.start, before, run.count);
            before = run.count;
            if runs.peek().is_none_or(|next| next.start > run.end) {
                at_run_end(run.end, std::mem::take(&mut before), 0);
            }
        }
        if self.pairs.is_empty() {
            return steps;
        }

        let (mut at_point, mut passed) = (vec![0; self.points.len() + 1], 0);
        for run in counts.runs() {
            let first = passed + skip_below(&self.points[passed..], run.start);
            passed = first + skip_below(&self.points[first..], run.end);
            at_point[first..passed].fill(run.count);
        }
        for &(jump, ancestor) in &self.pairs {
            let (before, after) = (at_point[ancestor as usize], at_point[jump as usize]);
            if before != after && self.points[jump as usize] < end {
                steps.push(Step { version: self.points[jump as usize], before, after });
            }
        }
        steps.sort_by_key(|step| step.version);
        steps
    }
}

/// How many of these sorted versions are lower than `bound`. The next run is mostly near.
fn skip_below(versions: &[Version], bound: Version) -> usize {
    const NEAR: usize = 8;
    match versions.get(NEAR) {
        Some(&far) if far < bound => versions.partition_point(|&version| version < bound),
        _ => versions.iter().take_while(|&&version| version < bound).count(),
    }
}

/// Passes over withheld and purged versions, and over each only once.
struct KnownAncestors<'a> {
    irregulars: &'a [Irregular],
    /// For each irregular version, the answer if it has been worked out.
    found: Vec<Option<Option<Version>>>,
}

impl KnownAncestors<'_> {
    /// The first version with known text on the way from `start` to the root.
    fn nearest(&mut self, start: Option<Version>) -> Option<Version> {
        let (mut next, mut passed) = (start, Vec::new());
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
        passed.into_iter().for_each(|index| self.found[index] = Some(next));
        next
    }

    fn index_if_unknown(&self, version: Version) -> Option<usize> {
        let index = self.irregulars.binary_search_by_key(&version, |it| it.version).ok()?;
        (!self.irregulars[index].state.is_known()).then_some(index)
    }
}
