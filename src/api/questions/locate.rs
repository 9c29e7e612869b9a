//! `locate`.

use std::iter;

use super::View;
use crate::api::parameters::{Parameter, parameters};
use crate::api::selection::Criteria;
use crate::{Occurrence, Query, Result, Rows, Snapshot, Strand, Version};

parameters! {
    /// The byte offset of every occurrence in every version.
    pub struct Locate {
        /// Also find the reverse complement of a DNA pattern, and give each row's strand
        both_strands: bool = Parameter::flag(),
    }
}

impl Locate {
    /// The rows for a query that a program has put together itself. On the reverse strand, all its
    /// patterns are reverse complements, and an offset is still where the stored bytes start.
    pub fn of_query<'a>(
        &self,
        query: Query,
        snapshot: &'a Snapshot,
    ) -> Result<Rows<'a, Occurrence>> {
        if !self.both_strands {
            return snapshot.search(&query)?.occurrences();
        }
        let on = |strand, query: &Query| -> Result<_> {
            let rows = snapshot.search(query)?.occurrences()?;
            let with_strand = move |row| Occurrence { strand: Some(strand), ..row };
            Ok(rows.map(move |row| row.map(with_strand)).peekable())
        };
        let mut reverse = on(Strand::Reverse, &query.clone().reverse_complement()?)?;
        let mut forward = on(Strand::Forward, &query)?;
        Ok(Rows::new(iter::from_fn(move || match (forward.peek(), reverse.peek()) {
            (Some(Ok(ours)), Some(Ok(theirs))) if place(theirs) < place(ours) => reverse.next(),
            (None, _) | (_, Some(Err(_))) => reverse.next(),
            _ => forward.next(),
        })))
    }
}

fn place(row: &Occurrence) -> (&[u8], Version, u64) {
    (&row.key, row.version, row.offset)
}

impl View for Locate {
    type Row = Occurrence;

    fn rows<'a>(
        &self,
        criteria: &Criteria,
        snapshot: &'a Snapshot,
    ) -> Result<Rows<'a, Occurrence>> {
        Ok(criteria.limited(self.of_query(criteria.query()?, snapshot)?))
    }
}
