//! `trend`.

use super::View;
use crate::api::parameters::{Kind, Parameter, parameters};
use crate::api::rows::{Field, Fields, Row};
use crate::api::selection::{Criteria, Patterns};
use crate::{Error, Period, Result, Rows, Snapshot, TrendPoint};

parameters! {
    /// How many documents held a pattern at each time.
    pub struct Trend {
        /// The period [default: month]
        by: Option<Period> = Parameter::new(Kind::Choice(&["year", "month", "week", "day"]), "PERIOD"),
        /// Another pattern for the same chart; may be repeated
        vs: Vec<Vec<u8>> = Parameter::pattern(),
    }
}

/// The trend of one pattern.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Series {
    /// The pattern, or several with `or` between them.
    pub pattern: Vec<u8>,
    /// All series of one answer have the same times.
    pub points: Vec<TrendPoint>,
}

/// A row of [`Trend`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TrendRow {
    /// The pattern of its series, if there are several.
    pub pattern: Option<Vec<u8>>,
    /// The counts of one period.
    pub point: TrendPoint,
}

impl Row for TrendRow {
    fn fields(&self) -> Fields<'_> {
        let pattern = self.pattern.as_deref().map(|pattern| ("pattern", Field::Text(pattern)));
        pattern.into_iter().chain(self.point.fields()).collect()
    }
}

impl Trend {
    /// The series of the main pattern, and then one for each to compare it with.
    pub fn series(&self, criteria: &Criteria, snapshot: &Snapshot) -> Result<Vec<Series>> {
        let series_of = |patterns: &Patterns| {
            let matches = snapshot.search(&criteria.filters.apply(patterns.query()?)?)?;
            Ok(Series {
                pattern: patterns.main().collect::<Vec<_>>().join(&b" or "[..]),
                points: matches.trend(self.by.unwrap_or_default())?,
            })
        };
        let others = self.vs.iter().map(|it| series_of(&criteria.patterns.with_pattern(it)));
        std::iter::once(series_of(&criteria.patterns)).chain(others).collect()
    }

    /// The rows of those series. The limit holds for each.
    pub fn rows_of(series: &[Series], limit: Option<usize>) -> Vec<TrendRow> {
        let mut rows = Vec::new();
        for Series { pattern, points } in series {
            for &point in points.iter().take(limit.unwrap_or(usize::MAX)) {
                rows.push(TrendRow { pattern: (series.len() > 1).then(|| pattern.clone()), point });
            }
        }
        rows
    }
}

impl View for Trend {
    type Row = TrendRow;

    fn check(&self, criteria: &Criteria) -> Result<()> {
        if criteria.filters.at.is_some() {
            return Err(Error::invalid("a trend goes through all times; drop --at"));
        }
        Ok(())
    }

    fn rows<'a>(&self, criteria: &Criteria, snapshot: &'a Snapshot) -> Result<Rows<'a, TrendRow>> {
        let rows = Trend::rows_of(&self.series(criteria, snapshot)?, criteria.limit);
        Ok(Rows::new(rows.into_iter().map(Ok)))
    }
}
