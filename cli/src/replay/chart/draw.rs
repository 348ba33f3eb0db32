//! Charts as SVG. Places are percentages, so a chart fills any width while its text keeps its size.

use std::fmt::{self, Write};

use super::axis::Axis;
use super::{Bar, Chart, Plot, Series};
use crate::replay::markup::{Text, percent};

const LINES_HEIGHT: usize = 300;
const BAR_HEIGHT: usize = 42;
/// The least width of a plot on each side of the breakpoint in page.css.
const WIDTHS: [(&str, f64); 2] = [("wide", 560.0), ("narrow", 230.0)];
/// A line with more points marks only some.
const MOST_MARKERS: usize = 24;
const SPARSE_MARKERS: usize = 6;

impl Chart {
    /// In pixels, without the labels of the axes.
    pub(in crate::replay) fn height(&self) -> usize {
        match &self.plot {
            Plot::Lines { .. } => LINES_HEIGHT,
            Plot::Bars(bars) => bars.len() * BAR_HEIGHT,
        }
    }

    /// The content of an `svg` element, which the labels of the axes overflow.
    pub(in crate::replay) fn draw(&self, out: &mut String) -> fmt::Result {
        match &self.plot {
            Plot::Lines { x, y, x_title, series } => {
                draw_axes(x, y, x_title, out)?;
                // The first policy ends up on top.
                let mut series = series.iter().enumerate().rev();
                series.try_for_each(|(index, series)| draw_line(index, series, x, y, out))
            }
            Plot::Bars(bars) => (0..).zip(bars).try_for_each(|(row, bar)| draw_bar(row, bar, out)),
        }
    }
}

fn draw_axes(x: &Axis, y: &Axis, x_title: &str, out: &mut String) -> fmt::Result {
    for tick in &y.ticks {
        let (y, label) = (format!("{:.2}%", 100.0 - tick.position), Text(&tick.label));
        write!(out, r#"<line class="grid" x2="100%" y1="{y}" y2="{y}"/>"#)?;
        writeln!(out, r#"<text x="-8" y="{y}" dy="4" text-anchor="end">{label}</text>"#)?;
    }
    for (class, pixels) in WIDTHS {
        writeln!(out, r#"<g class="{class}" text-anchor="middle">"#)?;
        for tick in x.ticks_fitting(pixels) {
            let (x, label) = (format!("{:.2}%", tick.position), Text(&tick.label));
            write!(out, r#"<line class="grid" x1="{x}" x2="{x}" y2="100%"/>"#)?;
            writeln!(out, r#"<text x="{x}" y="100%" dy="20">{label}</text>"#)?;
        }
        out.push_str("</g>\n");
    }
    out.push_str(r#"<line class="axis" x2="100%" y1="100%" y2="100%"/>"#);
    writeln!(out, r#"<text x="50%" y="100%" dy="42" text-anchor="middle">{}</text>"#, Text(x_title))
}

fn draw_line(index: usize, series: &Series, x: &Axis, y: &Axis, out: &mut String) -> fmt::Result {
    let Series { name, pen, points } = series;
    let places = points.iter().map(|point| (x.position(point.x), 100.0 - y.position(point.y)));
    let path: Vec<_> = places.clone().map(|(x, y)| format!("{x:.2},{y:.2}")).collect();
    write!(out, r#"<g class="{}">"#, pen.class())?;
    out.push_str(r#"<svg viewBox="0 0 100 100" preserveAspectRatio="none">"#);
    writeln!(out, r#"<polyline class="line" points="{}"/></svg>"#, path.join(" "))?;
    let every = if points.len() > MOST_MARKERS { points.len() / SPARSE_MARKERS } else { 1 };
    // Staggered, so that lines which coincide can still be told apart.
    for (point, (x, y)) in points.iter().zip(places).skip((3 * index + 1) % every).step_by(every) {
        let tip = format!("{name}: {}", point.tip);
        pen.marker(&format!("{x:.2}%"), &format!("{y:.2}%"), &tip, out)?;
    }
    out.write_str("</g>\n")
}

fn draw_bar(row: usize, Bar { name, pen, ratio }: &Bar, out: &mut String) -> fmt::Result {
    let (baseline, top) = (row * BAR_HEIGHT + 13, row * BAR_HEIGHT + 19);
    write!(out, r#"<g class="{}"><text class="name" y="{baseline}">"#, pen.class())?;
    write!(out, r#"{}</text><text class="name" x="100%" y="{baseline}" "#, Text(name))?;
    write!(out, r#"text-anchor="end">{}</text>"#, percent(*ratio))?;
    write!(out, r#"<rect class="track" y="{top}" width="100%" height="12" rx="2"/>"#)?;
    let width = percent(*ratio);
    writeln!(out, r#"<rect class="bar" y="{top}" width="{width}" height="12" rx="2"/></g>"#)
}
