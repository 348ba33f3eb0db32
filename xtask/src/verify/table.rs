//! The table of results.

pub(super) struct Row {
    pub(super) combination: String,
    pub(super) model: String,
    pub(super) preemptions: u8,
    pub(super) interleavings: u64,
    pub(super) verdict: Verdict,
}

pub(super) enum Verdict {
    Passed,
    Failed(String),
    /// A deliberate fault failed, as it must.
    Caught,
    NotCaught,
}

impl Verdict {
    pub(super) fn is_good(&self) -> bool {
        matches!(self, Self::Passed | Self::Caught)
    }

    fn label(&self) -> &'static str {
        match self {
            Self::Passed => "ok",
            Self::Failed(_) => "FAILED",
            Self::Caught => "caught, as it must be",
            Self::NotCaught => "NOT CAUGHT",
        }
    }
}

/// The table, followed by the story of each failure.
pub(super) fn render(rows: &[Row]) -> String {
    let first = rows.iter().map(|row| row.combination.len()).fold(11, usize::max);
    let second = rows.iter().map(|row| row.model.len()).fold(5, usize::max);
    let line = |combination: &str,
                model: &str,
                preemptions: &str,
                interleavings: &str,
                result: &str| {
        format!(
            "{combination:first$}  {model:second$}  {preemptions:>11}  {interleavings:>13}  {result}\n"
        )
    };

    let mut text = line("combination", "model", "preemptions", "interleavings", "result");
    for row in rows {
        let (depth, count) = (row.preemptions.to_string(), row.interleavings.to_string());
        text += &line(&row.combination, &row.model, &depth, &count, row.verdict.label());
    }
    for row in rows {
        if let Verdict::Failed(failure) = &row.verdict {
            text += &format!("\n{}, {}:\n{failure}\n", row.combination, row.model);
        }
    }
    text
}
