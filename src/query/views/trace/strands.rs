//! Joins the stretches of a text with those of its reverse complement.

use std::cmp::Reverse;
use std::ops::Range;

use super::holders::Holders;
use super::passage::Passage;
use super::repeats::Span;
use super::search::Search;
use crate::model::reverse_complement;
use crate::{Result, Strand};

/// The stretches of one strand or of both, by their start.
pub(super) struct Spans<'a> {
    forward: Search<'a>,
    /// The next that `forward` has found, if it is not yet its turn.
    waiting: Option<Span>,
    /// Those of the reverse strand, at their places in the text as it was given. The next is last.
    reverse: Vec<Span>,
    last: Range<usize>,
}

impl<'a> Spans<'a> {
    pub fn new(
        holders: &Holders<'a>,
        passage: Passage<'a>,
        min_length: usize,
        both_strands: bool,
    ) -> Result<Spans<'a>> {
        let mut reverse = Vec::new();
        if both_strands {
            // Its search goes through the text from the end, so it must finish before the first row.
            let bytes = reverse_complement(passage.bytes);
            let other_strand = Passage { bytes: &bytes, ..passage };
            let mut search = Search::new(holders.clone(), other_strand, min_length)?;
            while let Some(Span { range, same_as }) = search.next_stretch()? {
                let range = bytes.len() - range.end..bytes.len() - range.start;
                reverse.push(Span { range, same_as });
            }
        }
        let forward = Search::new(holders.clone(), passage, min_length)?;
        Ok(Spans { forward, waiting: None, reverse, last: 0..0 })
    }

    /// Leaves out a stretch that lies in a longer one of the other strand. One that both strands have
    /// comes twice.
    pub fn next(&mut self) -> Result<Option<(Strand, Span)>> {
        while let Some((strand, span)) = self.next_of_either()? {
            if span.range.end > self.last.end || span.range == self.last {
                self.last = span.range.clone();
                return Ok(Some((strand, span)));
            }
        }
        Ok(None)
    }

    /// By start, and then the longer first.
    fn next_of_either(&mut self) -> Result<Option<(Strand, Span)>> {
        if self.waiting.is_none() {
            self.waiting = self.forward.next_stretch()?;
        }
        let order = |span: &Span| (span.range.start, Reverse(span.range.end));
        let forward = self.waiting.as_ref().map(order);
        Ok(match self.reverse.pop_if(|span| forward.is_none_or(|forward| order(span) < forward)) {
            Some(span) => Some((Strand::Reverse, span)),
            None => self.waiting.take().map(|span| (Strand::Forward, span)),
        })
    }
}
