//! The numbers behind the charts.

use std::fmt::{self, Write};

use crate::policy::Composition;
use crate::replay::chart::{Measure, Pen};
use crate::replay::markup::{Text, percent};
use crate::replay::report::TIE;
use crate::replay::{Report, table};

/// A row for each policy, with the best of each column in bold.
pub(super) fn ratios(report: &Report, measure: Measure, out: &mut String) -> fmt::Result {
    let has_mean = report.capacities.len() > 1;
    let mut header = vec!["capacity".to_owned()];
    header.extend(report.capacities.iter().map(ToString::to_string));
    header.extend(has_mean.then(|| "mean".to_owned()));
    let row = |policy: &Composition| -> Vec<f64> {
        let ratios = report.capacities.iter().map(|&c| (measure.of)(report.outcome(policy, c)));
        ratios.chain(has_mean.then(|| report.mean(policy, measure.of))).collect()
    };
    let rivals: Vec<_> = report.rivals().map(row).collect();

    open(measure.name, &header, out)?;
    for policy in &report.policies {
        let name = policy.eviction.to_string();
        out.push_str(r#"<tr><th scope="row"><span aria-hidden="true">"#);
        Pen::of(report, policy).swatch(&name, out)?;
        write!(out, "</span>{}</th>", Text(&name))?;
        for (column, ratio) in row(policy).into_iter().enumerate() {
            let is_best = !policy.is_offline()
                && rivals.iter().all(|rival| rival[column] <= ratio + TIE)
                && rivals.iter().any(|rival| rival[column] < ratio - TIE);
            let class = if is_best { r#" class="best""# } else { "" };
            write!(out, "<td{class}>{}</td>", percent(ratio))?;
        }
        out.push_str("</tr>\n");
    }
    out.write_str(CLOSE)
}

/// A row for each cache that sized itself.
pub(super) fn sized(report: &Report, out: &mut String) -> fmt::Result {
    let grid = table::sized_grid(&report.outcomes);
    open("Hits and capacities", &grid[0], out)?;
    for line in &grid[1..] {
        write!(out, r#"<tr><th scope="row">{}</th>"#, Text(&line[0]))?;
        line[1..].iter().try_for_each(|cell| write!(out, "<td>{}</td>", Text(cell)))?;
        out.push_str("</tr>\n");
    }
    out.write_str(CLOSE)
}

const CLOSE: &str = "</tbody></table></div>\n";

fn open(name: &str, header: &[String], out: &mut String) -> fmt::Result {
    write!(out, r#"<div class="scrolls" tabindex="0"><table aria-label="{name}"><thead><tr>"#)?;
    header.iter().try_for_each(|cell| write!(out, r#"<th scope="col">{}</th>"#, Text(cell)))?;
    out.write_str("</tr></thead><tbody>\n")
}
