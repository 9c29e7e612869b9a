//! `trend`.

use std::fs;
use std::path::PathBuf;

use annals::api::{self, Filters, TrendRow};

use super::QueryArgs;
use crate::chart::{self, Chart};
use crate::failure::{Failure, Result};
use crate::output::{Cell, Output, Style, text};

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
    #[command(flatten)]
    query: QueryArgs<api::Trend>,
    /// Also write the chart to a file
    #[arg(long, value_name = "FILE", conflicts_with = "batch")]
    svg: Option<PathBuf>,
    /// Chart the occurrences instead of the documents
    #[arg(long)]
    occurrences: bool,
    /// Print the rows on a terminal too
    #[arg(long)]
    rows: bool,
}

impl Trend {
    pub fn run(self, out: &mut Output) -> Result {
        self.query.run(out, |question, snapshot, out| {
            let chart = Chart {
                series: question.view.series(&question.criteria, snapshot)?,
                period: question.view.by.unwrap_or_default(),
                of_occurrences: self.occurrences,
                scope: scope(&question.criteria.filters),
            };
            if let Some(path) = &self.svg {
                fs::write(path, chart::svg(&chart)).map_err(Failure::io(path.display()))?;
            }
            if out.is_for_people() && !self.rows {
                for line in chart::lines(&chart, out.width()) {
                    out.free_line(line)?;
                }
            } else {
                let headings = ["pattern", "from", "documents", "occurrences"];
                out.headings(if question.view.vs.is_empty() { &headings[1..] } else { &headings });
                for row in api::Trend::rows_of(&chart.series, question.criteria.limit) {
                    print_point(out, &row)?;
                }
            }
            Ok(chart.highest() > 0)
        })
    }
}

/// The filters on keys, for a chart's title.
fn scope(filters: &Filters) -> String {
    let key = filters.key.iter().map(|key| text::escape(key));
    let prefix = filters.prefix.iter().map(|prefix| text::escape(prefix) + "…");
    let globs = filters.globs.as_slice().iter().map(|glob| text::escape(glob.as_bytes()));
    key.chain(prefix).chain(globs).collect::<Vec<_>>().join(", ")
}

fn print_point(out: &mut Output, row: &TrendRow) -> Result<()> {
    if out.wants_fields() {
        return out.row(row);
    }
    let pattern = row.pattern.iter().map(|pattern| Cell::text(text::escape(pattern)));
    out.cells(pattern.chain([
        Cell::text(text::date(row.point.time)).style(Style::Faint),
        Cell::number(row.point.documents),
        Cell::number(row.point.occurrences),
    ]))
}
