//! The sizes of the three structures.

use super::RunsIndex;

/// What the segments of the kind [`Runs`](crate::IndexKind::Runs) are made of, apart from the
/// blocks and the block tree that every kind has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunsStats {
    /// The runs of the Burrows-Wheeler transform.
    pub bwt_runs: u64,
    /// The size of what counts and locates.
    pub r_index_bytes: u64,
    /// The runs of the interleaved LCP array.
    pub ilcp_runs: u64,
    /// The size of what lists and counts versions without visiting all occurrences.
    pub ilcp_bytes: u64,
    /// The size of the precomputed answers.
    pub pdl_bytes: u64,
}

impl RunsIndex {
    pub fn add_to(&self, stats: &mut RunsStats) {
        let [r_index_bytes, pdl_bytes, ilcp_bytes] = self.part_sizes;
        for (sum, own) in [
            (&mut stats.bwt_runs, self.bwt.runs() as u64),
            (&mut stats.r_index_bytes, r_index_bytes),
            (&mut stats.ilcp_runs, self.ilcp.runs() as u64),
            (&mut stats.ilcp_bytes, ilcp_bytes),
            (&mut stats.pdl_bytes, pdl_bytes),
        ] {
            *sum = sum.saturating_add(own);
        }
    }
}
