//! A chart in Braille characters, each of which is two dots wide and four high.

use super::Chart;
use crate::output::{Cell, Style, text};

const MOST_STEPS: u64 = 6;
/// About so many rows.
const HEIGHT: usize = 12;
/// By a dot's column and row.
const DOTS: [[u32; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];

pub fn lines(chart: &Chart, width: usize) -> Vec<Cell> {
    let (periods, step) = (chart.times().len(), chart.step(MOST_STEPS));
    let mut lines = Cell::text(chart.title()).style(Style::Heading).wrapped(width);
    if periods == 0 {
        return lines;
    }
    let steps = chart.highest().div_ceil(step).max(1);
    let (rows_per_step, top) = (HEIGHT / steps as usize, steps.saturating_mul(step));
    let (rows, margin) = (rows_per_step * steps as usize + 1, text::number(top).len());
    let columns = width.saturating_sub(margin + 3).max(8);

    // Each character has its dots, and the last series that drew in it.
    let mut canvas = vec![vec![(0, 0); columns]; rows];
    for (index, series) in chart.series.iter().enumerate() {
        // A step's line goes through the second dot of its row.
        let height = |value: u64| {
            1 + ((1.0 - value as f64 / top as f64) * (4 * rows - 4) as f64).round() as usize
        };
        let mut last = None;
        for x in 0..2 * columns {
            let first = x * periods / (2 * columns);
            let covered = &series.points[first..((x + 1) * periods / (2 * columns)).max(first + 1)];
            let heights: Vec<usize> = covered.iter().map(|it| height(chart.value(it))).collect();
            let reached = || heights.iter().copied().chain(last);
            for y in reached().min().unwrap_or(0)..=reached().max().unwrap_or(0) {
                let (dots, owner) = &mut canvas[y / 4][x / 2];
                (*dots, *owner) = (*dots | DOTS[x % 2][y % 4], index);
            }
            last = heights.last().copied();
        }
    }
    for (row, characters) in canvas.into_iter().enumerate() {
        let axis = match row % rows_per_step {
            0 => format!("{:>margin$} ┤", text::number(top - (row / rows_per_step) as u64 * step)),
            _ => format!("{:margin$} │", ""),
        };
        let used = characters.iter().rposition(|it| it.0 > 0).map_or(0, |last| last + 1);
        lines.push(characters[..used].iter().fold(
            Cell::default().and(Style::Faint, axis),
            |line, &(dots, owner)| {
                line.and(
                    Style::Series(owner),
                    char::from_u32(0x2800 + dots).filter(|_| dots > 0).unwrap_or(' '),
                )
            },
        ));
    }

    let (mut axis, mut labels) = (vec!['─'; columns], String::new());
    for (period, label) in chart.ticks(columns / 7) {
        let column = period * columns / periods;
        if column + label.len() <= columns && (labels.is_empty() || labels.len() < column) {
            axis[column] = '┬';
            labels = format!("{labels:column$}{label}");
        }
    }
    lines.push(
        Cell::text(format!("{:margin$} └{}", "", String::from_iter(axis))).style(Style::Faint),
    );
    lines.push(Cell::text(format!("{:margin$}  {labels}", "")).style(Style::Faint));
    for (index, series) in chart.series.iter().enumerate() {
        let values = || series.points.iter().map(|point| chart.value(point));
        let [last, most] =
            [values().next_back(), values().max()].map(|it| text::number(it.unwrap_or(0)));
        let name = Cell::default()
            .and(Style::Series(index), "━━ ")
            .and(Style::Plain, text::escape(&series.pattern));
        let figures = format!("  {last} at the end, {most} at most");
        lines.push(name.cut_to(width.saturating_sub(figures.len())).and(Style::Faint, figures));
    }
    lines
}
