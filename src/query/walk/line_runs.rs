//! A pattern's lines in one segment, handed out document by document.

use std::cmp::Reverse;
use std::ops::Range;

use crate::segment::{Excerpt, Extent, Segment};
use crate::succinct::Checked;
use crate::text::blocks::Block;
use crate::timeline::{Slot, TimelineId};

/// Consecutive slots that hold a matching line.
pub(crate) struct LineRun {
    pub slots: Range<Slot>,
    pub line: Block,
}

pub(crate) struct LineRuns {
    /// The runs that the walk has not reached, with the next one last.
    waiting: Vec<LineRun>,
    /// Those that it has reached, and that may go on into the next document.
    started: Vec<LineRun>,
}

impl LineRuns {
    pub fn new(segment: &Segment, lines: Vec<(Block, TimelineId)>) -> Checked<LineRuns> {
        // Only a segment's first version can be a slice. If the slice has whole lines, those count
        // for that version, though the blocks keep them in a slot of their own.
        let slice = match segment.excerpts.of(Slot(0))? {
            Some((id, Excerpt::Slice { has_whole_lines: true, .. })) => {
                Some(segment.excerpts.added(id))
            }
            _ => None,
        };
        let mut waiting = Vec::with_capacity(lines.len());
        for (line, timeline) in lines {
            segment.blocks.timelines().for_each_run(timeline, |run| {
                waiting.push(LineRun { slots: run.start..run.end, line });
                if slice.is_some_and(|slice| run.start <= slice && slice < run.end) {
                    waiting.push(LineRun { slots: Slot(0)..Slot(1), line });
                }
            })?;
        }
        waiting.sort_unstable_by_key(|run| Reverse(run.slots.start));
        Ok(LineRuns { waiting, started: Vec::new() })
    }

    /// The runs that reach into an extent, sorted by line. Extents must come in order.
    pub fn within(&mut self, extent: &Extent) -> &[LineRun] {
        while let Some(run) = self.waiting.pop_if(|run| run.slots.start < extent.slots.end) {
            self.started.push(run);
        }
        self.started.retain(|run| run.slots.end > extent.slots.start);
        self.started.sort_unstable_by_key(|run| run.line);
        &self.started
    }
}
