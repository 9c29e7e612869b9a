//! Trends as pictures: in a terminal, and as SVG.

mod svg;
mod terminal;

use annals::api::Series;
use annals::{Period, Timestamp, TrendPoint};

pub use svg::svg;
pub use terminal::lines;

use crate::output::text;

pub struct Chart {
    pub series: Vec<Series>,
    pub period: Period,
    pub of_occurrences: bool,
    /// Which documents were looked at; empty for all.
    pub scope: String,
}

impl Chart {
    fn value(&self, point: &TrendPoint) -> u64 {
        if self.of_occurrences { point.occurrences } else { point.documents }
    }

    pub fn highest(&self) -> u64 {
        self.series.iter().flat_map(|it| &it.points).map(|it| self.value(it)).max().unwrap_or(0)
    }

    fn times(&self) -> Vec<Timestamp> {
        self.series.iter().take(1).flat_map(|it| &it.points).map(|point| point.time).collect()
    }

    fn title(&self) -> String {
        let what = if self.of_occurrences { "Occurrences" } else { "Documents that hold it" };
        let scope =
            if self.scope.is_empty() { String::new() } else { format!(", in {}", self.scope) };
        format!("{what} at the end of each {}{scope}", self.period)
    }

    /// A round step of which at most so many reach the highest value.
    fn step(&self, most: u64) -> u64 {
        let steps = (0..19).flat_map(|power| [1, 2, 5].map(|it| it * 10u64.pow(power)));
        steps
            .into_iter()
            .find(|step| self.highest().div_ceil(*step) <= most)
            .unwrap_or(u64::MAX / most)
    }

    /// At most so many labels for the axis of time, each with its period. They name years if two begin,
    /// else months if two do, else days.
    fn ticks(&self, most: usize) -> Vec<(usize, String)> {
        let dates: Vec<String> = self.times().into_iter().map(text::date).collect();
        let starts = |len: usize| {
            let is_start = |&at: &usize| match at.checked_sub(1) {
                Some(before) => dates[before][..len] != dates[at][..len],
                None => "0000-01-01"[len..] == dates[0][len..],
            };
            (0..dates.len())
                .filter(is_start)
                .map(|at| (at, dates[at][..len].to_owned()))
                .collect::<Vec<_>>()
        };
        let all =
            [4, 7].map(starts).into_iter().find(|it| it.len() > 1).unwrap_or_else(|| starts(10));
        let room = (most * 4 / all.first().map_or(4, |it| it.1.len())).max(1);
        let every = [1, 2, 5].into_iter().find(|it| all.len().div_ceil(*it) <= room);
        let every = every.unwrap_or_else(|| all.len().div_ceil(room).next_multiple_of(10));
        let skipped = all
            .iter()
            .position(|it| it.1.parse().is_ok_and(|year: usize| year.is_multiple_of(every)));
        all.into_iter().skip(skipped.unwrap_or(0)).step_by(every).collect()
    }
}
