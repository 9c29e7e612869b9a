//! A chart as SVG. All its words are text, so they can be searched, selected and read aloud.

use super::Chart;
use crate::output::text;

const WIDTH: f64 = 760.0;
const LEFT: f64 = 64.0;
const RIGHT: f64 = WIDTH - 24.0;
const TOP: f64 = 48.0;
const BOTTOM: f64 = 308.0;
const LEGEND_ROW: f64 = 20.0;
/// Okabe and Ito's colours, which stay apart with any colour vision.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];

/// Control characters are spelt out already, and XML also forbids the last two of the first plane.
fn xml(text: &str) -> String {
    let safe = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    safe.replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub fn svg(chart: &Chart) -> String {
    let (periods, step, title) = (chart.times().len().max(1), chart.step(6), xml(&chart.title()));
    let steps = chart.highest().div_ceil(step).max(1);
    let x = |period: usize| LEFT + (RIGHT - LEFT) * period as f64 / periods as f64;
    let y = |value: u64| BOTTOM - (BOTTOM - TOP) * value as f64 / (steps as f64 * step as f64);
    let height = BOTTOM + 40.0 + LEGEND_ROW * chart.series.len() as f64;
    let mut parts = vec![
        format!(
            r##"<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="13" fill="#222" role="img">"##
        ),
        format!("<title>{title}</title>"),
        r##"<rect width="100%" height="100%" fill="#fff"/>"##.to_owned(),
        format!(r#"<text x="{LEFT}" y="28" font-size="15" font-weight="bold">{title}</text>"#),
    ];
    for value in (0..=steps).map(|it| it.saturating_mul(step)) {
        let (y, colour) = (y(value), if value == 0 { "#888" } else { "#e4e4e4" });
        parts.push(format!(r#"<path d="M{LEFT} {y:.1}H{RIGHT}" stroke="{colour}"/>"#));
        let (x, y, label) = (LEFT - 8.0, y + 4.5, text::number(value));
        parts.push(format!(r#"<text x="{x}" y="{y:.1}" text-anchor="end">{label}</text>"#));
    }
    for (period, label) in chart.ticks(14) {
        let (x, y) = (x(period), BOTTOM + 20.0);
        parts.push(format!(r##"<path d="M{x:.1} {BOTTOM}v5" stroke="#888"/>"##));
        parts.push(format!(r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{label}</text>"#));
    }
    for (index, series) in chart.series.iter().enumerate() {
        let (mut path, mut end) = (String::new(), 0);
        for same in series.points.chunk_by(|a, b| chart.value(a) == chart.value(b)) {
            let start = if end == 0 { format!("M{LEFT} ") } else { "V".to_owned() };
            end += same.len();
            path += &format!("{start}{:.1}H{:.1}", y(chart.value(&same[0])), x(end));
        }
        let dashes = if index < COLOURS.len() { "" } else { r#" stroke-dasharray="5 3""# };
        let stroke = format!(
            r#"fill="none" stroke="{}" stroke-width="2"{dashes}"#,
            COLOURS[index % COLOURS.len()]
        );
        let (row, name) =
            (BOTTOM + 44.0 + LEGEND_ROW * index as f64, xml(&text::escape(&series.pattern)));
        parts.push(format!(r#"<path d="{path}" {stroke} stroke-linejoin="round"/>"#));
        parts.push(format!(r#"<path d="M{LEFT} {}h24" {stroke}/>"#, row - 4.5));
        parts.push(format!(
            r#"<text x="{}" y="{row}" xml:space="preserve">{name}</text>"#,
            LEFT + 32.0
        ));
    }
    parts.join("\n") + "\n</svg>\n"
}
