//! A pattern's lines in one segment, handed out document by document.

use std::ops::Range;

use crate::segment::{Excerpt, Extent, Segment};
use crate::succinct::Checked;
use crate::text::blocks::Block;
use crate::timeline::{Slot, TimelineId};

pub(crate) struct LineRuns {
    /// Latest start first, so that the next is popped.
    waiting: Vec<(Range<Slot>, Block)>,
    /// Those that have started, and may reach into the next document.
    started: Vec<(Range<Slot>, Block)>,
}

impl LineRuns {
    pub fn new(segment: &Segment, lines: Vec<(Block, TimelineId)>) -> Checked<LineRuns> {
        // Only a segment's first version can be a slice. If that has whole lines, they are its own.
        let slice = match segment.excerpts.of(Slot(0))? {
            Some((id, Excerpt::Slice { has_whole_lines: true, .. })) => {
                Some(segment.excerpts.added(id))
            }
            _ => None,
        };
        let mut waiting = Vec::with_capacity(lines.len());
        for (line, timeline) in lines {
            segment.blocks.timelines().for_each_run(timeline, |run| {
                waiting.push((run.start..run.end, line));
                if slice.is_some_and(|slice| run.start <= slice && slice < run.end) {
                    waiting.push((Slot(0)..Slot(1), line));
                }
            })?;
        }
        waiting.sort_unstable_by_key(|run| std::cmp::Reverse(run.0.start));
        Ok(LineRuns { waiting, started: Vec::new() })
    }

    /// The runs in an extent, by line. Extents must come in order.
    pub fn within(&mut self, extent: &Extent) -> &[(Range<Slot>, Block)] {
        self.started.extend(std::iter::from_fn(|| {
            self.waiting.pop_if(|run| run.0.start < extent.slots.end)
        }));
        self.started.retain(|run| run.0.end > extent.slots.start);
        self.started.sort_unstable_by_key(|run| run.1);
        &self.started
    }
}
