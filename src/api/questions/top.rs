//! `top`.

use super::View;
use crate::api::parameters::{Kind, Parameter, parameters};
use crate::api::selection::Criteria;
use crate::{Ranked, Ranking, Result, Rows, Snapshot};

const DEFAULT_K: usize = 10;

parameters! {
    /// The best versions that hold a pattern.
    pub struct Top {
        /// How many versions to list [default: 10]
        k: Option<usize> = Parameter::new(Kind::Positive, "N").short('k'),
        /// Rank by count, bm25, or meta:FIELD, a number in the metadata [default: count]
        by: Option<Ranking> = Parameter::new(Kind::Text, "RANKING"),
        /// List only the best version of each document
        per_document: bool = Parameter::flag(),
    }
}

impl View for Top {
    type Row = Ranked;

    fn rows<'a>(&self, criteria: &Criteria, snapshot: &'a Snapshot) -> Result<Rows<'a, Ranked>> {
        let matches = criteria.matches(snapshot)?;
        let k = self.k.unwrap_or(DEFAULT_K).min(criteria.limit.unwrap_or(usize::MAX));
        let ranking = self.by.clone().unwrap_or_default();
        let best = if self.per_document {
            matches.top_per_document(k, &ranking)?
        } else {
            matches.top(k, &ranking)?
        };
        Ok(Rows::new(best.into_iter().map(Ok)))
    }
}
