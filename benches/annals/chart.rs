//! The README's chart: query time and size of each tool, on logarithmic scales.

use std::fmt::Write;
use std::path::Path;

use parking_lot::Mutex;

use crate::Outcome;
use crate::timing::{duration, megabytes};

/// The length of the patterns that the chart shows.
pub const CHARACTERS: usize = 16;
const ROW: usize = 22;
const BAR: f64 = 230.0;

struct Bar {
    corpus: String,
    tool: &'static str,
    seconds: f64,
    bytes: u64,
}

static BARS: Mutex<Vec<Bar>> = Mutex::new(Vec::new());

pub fn record(corpus: &str, tool: &'static str, seconds: f64, bytes: u64) {
    BARS.lock().push(Bar { corpus: corpus.to_owned(), tool, seconds, bytes });
}

/// A bar's length on a scale that starts at `from` and spans so many powers of ten.
fn length(value: f64, from: f64, decades: f64) -> f64 {
    ((value / from).log10() / decades * BAR).clamp(1.0, BAR)
}

pub fn draw(path: &Path) -> Outcome {
    let (mut body, mut y) = (String::new(), 2 * ROW);
    for bars in BARS.lock().chunk_by(|a, b| a.corpus == b.corpus) {
        y += ROW / 2;
        let name = bars[0].corpus.replace(['<', '&'], " ");
        writeln!(body, r#"<text x="12" y="{y}" font-weight="bold">{name}</text>"#)?;
        for Bar { tool, seconds, bytes, .. } in bars {
            let colour = if *tool == "Annals" { "#1f6feb" } else { "#afb8c1" };
            writeln!(body, r#"<text x="190" y="{y}" text-anchor="end">{tool}</text>"#)?;
            for (x, width, label) in [
                (200.0, length(*seconds, 1e-6, 7.0), duration(*seconds)),
                (520.0, length(*bytes as f64, 1e5, 4.5), megabytes(*bytes)),
            ] {
                writeln!(
                    body,
                    r#"<rect x="{x}" y="{}" width="{width:.0}" height="15" fill="{colour}"/>"#,
                    y - 12
                )?;
                writeln!(body, r#"<text x="{:.0}" y="{y}">{label}</text>"#, x + width + 6.0)?;
            }
            y += ROW;
        }
    }
    let svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="830" height="{y}" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="830" height="{y}" fill="#fff"/>
<text x="200" y="{ROW}" font-weight="bold">Median query, {CHARACTERS} characters (log scale)</text>
<text x="520" y="{ROW}" font-weight="bold">Size (log scale)</text>
{body}</svg>
"##
    );
    Ok(std::fs::write(path, svg)?)
}
