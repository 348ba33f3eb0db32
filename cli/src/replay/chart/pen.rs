//! How one policy is drawn. Its marker's shape repeats what its colour says.

use std::fmt::{self, Write};

use crate::replay::markup::Text;

/// As many as chart.css has colours.
const MARKERS: [&str; 6] = [
    "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
    "M-3.5-3.5h7v7h-7z",
    "M0-5l4.8 8.5h-9.6z",
    "M0-5l5 5l-5 5l-5-5z",
    "M0 5l4.8-8.5h-9.6z",
    "M-1.6-5h3.2v3.4h3.4v3.2h-3.4v3.4h-3.2v-3.4h-3.4v-3.2h3.4z",
];
const DOT: &str = "M-2.5 0a2.5 2.5 0 1 0 5 0a2.5 2.5 0 1 0-5 0z";

#[derive(Clone, Copy)]
pub(in crate::replay) enum Pen {
    Rival(usize),
    Optimal,
}

impl Pen {
    pub(super) fn class(self) -> String {
        match self {
            Self::Rival(index) if index < MARKERS.len() => format!("pen{index}"),
            Self::Rival(index) => format!("pen{} dotted", index % MARKERS.len()),
            Self::Optimal => "optimal".to_owned(),
        }
    }

    /// A browser shows `tip` under the pointer.
    pub(super) fn marker(self, x: &str, y: &str, tip: &str, out: &mut String) -> fmt::Result {
        let shape = match self {
            // Once the colours repeat, each meets another shape.
            Self::Rival(index) => MARKERS[(index + index / MARKERS.len()) % MARKERS.len()],
            Self::Optimal => DOT,
        };
        write!(out, r#"<svg x="{x}" y="{y}"><path class="marker" d="{shape}">"#)?;
        writeln!(out, "<title>{}</title></path></svg>", Text(tip))
    }

    /// A sample for a legend, 28 by 14 pixels.
    pub(in crate::replay) fn swatch(self, name: &str, out: &mut String) -> fmt::Result {
        write!(out, r#"<svg class="swatch {}" width="28" height="14">"#, self.class())?;
        out.push_str(r#"<path class="line" d="M0 7h28"/>"#);
        self.marker("14", "7", name, out)?;
        out.write_str("</svg>")
    }
}
