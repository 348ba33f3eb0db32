//! The hit-ratio chart as an SVG file. It has its own background, so it suits a page of any colour.

use std::fmt::{self, Write};

use super::{Chart, Measure, STYLE};
use crate::replay::Report;
use crate::replay::markup::Text;

const WIDTH: usize = 720;
const MARGIN: usize = 24;
/// Room for the labels of the axes.
const LEFT: usize = 36;
const BELOW: usize = 44;
const LINE: usize = 22;
const SWATCH: usize = 34;
const CHARACTER: usize = 8;

pub(in crate::replay) fn write(report: &Report, out: &mut String) -> fmt::Result {
    let (mut body, mut top) = (String::new(), MARGIN);
    for chart in Chart::against_capacity(report, Measure::HITS) {
        top = place(&chart, &report.summary(), top, &mut body)? + MARGIN;
    }
    write!(out, r#"<svg xmlns="http://www.w3.org/2000/svg" class="plot" role="img" "#)?;
    writeln!(out, r#"width="{WIDTH}" height="{top}" viewBox="0 0 {WIDTH} {top}">"#)?;
    writeln!(out, "<title>Hit ratios on {}</title>", Text(&report.summary()))?;
    writeln!(out, "<style>\n{STYLE}</style>")?;
    let (width, height) = (WIDTH - 1, top - 1);
    writeln!(
        out,
        r#"<rect class="card" x=".5" y=".5" width="{width}" height="{height}" rx="8"/>"#
    )?;
    writeln!(out, "{body}</svg>")
}

/// Returns where the chart ends.
fn place(chart: &Chart, about: &str, top: usize, out: &mut String) -> Result<usize, fmt::Error> {
    let mut y = top + 14;
    writeln!(out, r#"<text class="heading" x="{MARGIN}" y="{y}">{}</text>"#, Text(&chart.title))?;
    y += LINE;
    writeln!(out, r#"<text x="{MARGIN}" y="{y}">{}</text>"#, Text(&tail(about)))?;
    let legend = chart.legend();
    let mut x = WIDTH;
    for &(name, pen) in &legend {
        let width = SWATCH + (name.len() + 2) * CHARACTER;
        if x + width > WIDTH {
            (x, y) = (MARGIN, y + LINE + 4);
        }
        write!(out, r#"<g transform="translate({x} {})">"#, y - 11)?;
        pen.swatch(name, out)?;
        writeln!(out, r#"<text class="name" x="{SWATCH}" y="11">{}</text></g>"#, Text(name))?;
        x += width;
    }
    y += LINE;
    let (left, below) = if legend.is_empty() { (0, 0) } else { (LEFT, BELOW) };
    let (x, width, height) = (MARGIN + left, WIDTH - 2 * MARGIN - left, chart.height());
    writeln!(out, r#"<svg x="{x}" y="{y}" width="{width}" height="{height}">"#)?;
    chart.draw(out)?;
    out.push_str("</svg>\n");
    Ok(y + height + below)
}

/// As much of the end of `text` as fits a line: SVG does not wrap, and a path's end says most.
fn tail(text: &str) -> String {
    match text.char_indices().nth_back((WIDTH - 2 * MARGIN) / CHARACTER) {
        Some((start @ 1.., _)) => format!("…{}", &text[start..]),
        _ => text.to_owned(),
    }
}
