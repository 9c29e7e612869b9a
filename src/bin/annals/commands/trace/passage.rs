//! A traced text as people see it: coloured by the document that each part comes from.

use std::cmp::Reverse;
use std::ops::Range;

use annals::api::Passage;
use annals::{Origin, Snapshot, Stretch};

use crate::failure::Result;
use crate::output::{Cell, Output, Style, about, text};

/// There are no more colours. The other sources share plain text.
const COLOURED: usize = 6;

/// A document, with the earliest of its versions that is the first to hold a stretch.
struct Source<'a> {
    first: &'a Origin,
    bytes: usize,
}

/// The parts of the text that are held, in order. Where stretches overlap, the longer one has the bytes.
fn parts(stretches: &[Stretch]) -> Vec<(Range<usize>, &Origin)> {
    let mut parts = Vec::<(Range<usize>, &Stretch)>::new();
    for stretch in stretches {
        let mut start = stretch.start as usize;
        while let Some((own, last)) = parts.last_mut().filter(|last| last.0.end > start) {
            if last.end - last.start >= stretch.end - stretch.start {
                start = own.end;
            } else if own.start < start {
                own.end = start;
            } else {
                parts.pop();
            }
        }
        parts.push((start..stretch.end as usize, stretch));
    }
    parts.into_iter().map(|(part, stretch)| (part, &stretch.first)).collect()
}

/// Those with the most bytes first.
fn sources<'a>(parts: &[(Range<usize>, &'a Origin)]) -> Vec<Source<'a>> {
    let mut by_key: Vec<_> = parts.iter().collect();
    by_key.sort_by_key(|(_, first)| (&first.key, first.time, first.version));
    let source = |same: &[&(Range<usize>, &'a Origin)]| Source {
        first: same[0].1,
        bytes: same.iter().map(|part| part.0.len()).sum(),
    };
    let mut sources: Vec<Source> = by_key.chunk_by(|a, b| a.1.key == b.1.key).map(source).collect();
    sources.sort_by_key(|source| Reverse(source.bytes));
    sources
}

pub fn draw(
    out: &mut Output,
    snapshot: &Snapshot,
    passage: &Passage,
    stretches: &[Stretch],
) -> Result<()> {
    let Passage { name, text: all, .. } = passage;
    let parts = parts(stretches);
    let sources = sources(&parts);
    let style_of = |first: &Origin| {
        let index = sources.iter().take(COLOURED).position(|it| it.first.key == first.key);
        index.map_or(Style::Plain, Style::Series)
    };
    // Rounded down, so that 100% means all of it.
    let share = |bytes: usize| {
        format!("{:.1}%", (1000 * bytes as u64 / all.len().max(1) as u64) as f64 / 10.0)
    };
    let covered = sources.iter().map(|source| source.bytes).sum();
    let name = name.iter().map(|name| text::escape(name) + ": ").collect::<String>();
    let summary = format!(
        "{name}{} of {} is in the store, in {} stretch{}",
        share(covered),
        text::count(all.len() as u64, "byte"),
        text::number(stretches.len() as u64),
        if stretches.len() == 1 { "" } else { "es" }
    );
    Cell::text(summary)
        .style(Style::Heading)
        .wrapped(out.width())
        .into_iter()
        .try_for_each(|it| out.free_line(it))?;
    out.headings(&["first in", "share", "version", "commit", "date", "author"]);
    for Source { first, bytes } in &sources {
        let key = Cell::text(text::escape(&first.key))
            .style(style_of(first))
            .cut_to(out.width().saturating_sub(58).max(20));
        let info = snapshot.version(&first.key, first.version)?;
        let start = [key, Cell::number(share(*bytes)), Cell::version(first.version)];
        out.cells(
            start.into_iter().chain(info.iter().flat_map(|it| about::cells(it.time, &it.meta))),
        )?;
    }
    out.free_line(Cell::default())?;

    let (mut styles, mut line, mut at) = (parts.iter().peekable(), Cell::default(), 0);
    while at < all.len() {
        while styles.next_if(|part| part.0.end <= at).is_some() {}
        let (style, end) = match styles.peek() {
            Some((part, first)) if part.start <= at => (style_of(first), part.end),
            next => (Style::Faint, next.map_or(all.len(), |next| next.0.start)),
        };
        // A character that a stretch cuts in two is shown whole.
        let end = end + all[end..].iter().take(3).take_while(|&byte| byte & 0xc0 == 0x80).count();
        for piece in all[at..end].split_inclusive(|&byte| byte == b'\n') {
            let bare = piece.strip_suffix(b"\n").map(|it| it.strip_suffix(b"\r").unwrap_or(it));
            line = line.and(style, text::in_a_row(bare.unwrap_or(piece)));
            if bare.is_some() {
                print_wrapped(out, &std::mem::take(&mut line))?;
            }
        }
        at = end;
    }
    if line.width() > 0 {
        print_wrapped(out, &line)?;
    }
    out.end_table()
}

fn print_wrapped(out: &mut Output, line: &Cell) -> Result<()> {
    match line.width() {
        0 => out.free_line(Cell::default()),
        _ => line.wrapped(out.width()).into_iter().try_for_each(|part| out.free_line(part)),
    }
}
