//! `trend`.

use std::fs;
use std::path::PathBuf;

use annals::Period;
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::{Asked, QueryArgs};
use crate::chart::{self, Chart, Series};
use crate::failure::{Failure, Result};
use crate::output::{Cell, Output, Style, text};
use crate::values::Bytes;

/// Chart how many documents held a pattern at each time
///
/// Each period counts what `count --at` gives at its last moment. A terminal gets a chart, and
/// anything else the rows.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  annals trend wiki.annals 'citation needed' --by year
  annals trend code.annals 'unwrap()' --vs 'expect(' --svg unwrap.svg")]
pub struct Trend {
    /// The period
    #[arg(long, value_name = "PERIOD", default_value = "month", value_parser = periods())]
    by: Period,
    /// Another pattern for the same chart; may be repeated
    #[arg(long, value_name = "P", allow_hyphen_values = true)]
    vs: Vec<Bytes>,
    /// Also write the chart to a file
    #[arg(long, value_name = "FILE", conflicts_with = "batch")]
    svg: Option<PathBuf>,
    /// Chart the occurrences instead of the documents
    #[arg(long)]
    occurrences: bool,
    /// Print the rows on a terminal too
    #[arg(long)]
    rows: bool,
    #[command(flatten)]
    query: QueryArgs,
}

fn periods() -> impl TypedValueParser<Value = Period> {
    PossibleValuesParser::new(["year", "month", "week", "day"]).try_map(|name| name.parse())
}

impl Trend {
    pub fn run(self, out: &mut Output) -> Result {
        if self.query.filters.has_at() {
            return Err(Failure::error("a trend goes through all times; drop --at"));
        }
        self.query.run(out, |asked, out| {
            let mut series = Vec::new();
            for patterns in [asked.patterns].into_iter().chain(self.vs.chunks(1)) {
                let points = Asked { patterns, ..*asked }.matches()?.trend(self.by)?;
                series.push(Series {
                    pattern: patterns
                        .iter()
                        .map(|it| &it[..])
                        .collect::<Vec<_>>()
                        .join(&b" or "[..]),
                    points,
                });
            }
            let chart = Chart {
                series,
                period: self.by,
                of_occurrences: self.occurrences,
                scope: self.query.filters.scope(),
            };
            if let Some(path) = &self.svg {
                fs::write(path, chart::svg(&chart)).map_err(Failure::io(path.display()))?;
            }
            match out.is_for_people() && !self.rows {
                true => chart::lines(&chart, out.width())
                    .into_iter()
                    .try_for_each(|it| out.free_line(it))?,
                false => self.print_rows(asked, out, &chart)?,
            }
            Ok(chart.highest() > 0)
        })
    }

    fn print_rows(&self, asked: &Asked, out: &mut Output, chart: &Chart) -> Result<()> {
        let is_named = !self.vs.is_empty();
        out.headings(&["pattern", "from", "documents", "occurrences"][usize::from(!is_named)..]);
        for Series { pattern, points } in &chart.series {
            let pattern = is_named.then_some(pattern);
            for point in points.iter().take(asked.limit()) {
                if out.is_json() {
                    let row =
                        pattern.into_iter().fold(out.row(), |row, it| row.bytes("pattern", it));
                    let row = row.field("time", point.time).number("documents", point.documents);
                    row.number("occurrences", point.occurrences).end()?;
                    continue;
                }
                let date = Cell::text(text::date(point.time)).style(Style::Faint);
                let cells = [date, Cell::number(point.documents), Cell::number(point.occurrences)];
                out.cells(pattern.map(|it| Cell::text(text::escape(it))).into_iter().chain(cells))?;
            }
        }
        Ok(())
    }
}
