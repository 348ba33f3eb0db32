//! The syntax of policy names: `name` or `name(argument)`.

use super::value::Checked;

/// The least similarity at which a name counts as a misspelling.
const CLOSE: f64 = 0.5;

/// A Cargo feature of this crate.
#[derive(Clone, Copy)]
pub(super) struct Feature {
    name: &'static str,
    is_on: bool,
}

impl Feature {
    pub(super) const ADAPTIVE: Self = Self { name: "adaptive", is_on: cfg!(feature = "adaptive") };
    pub(super) const ADMISSION: Self =
        Self { name: "admission", is_on: cfg!(feature = "admission") };
    pub(super) const MULTIQUEUE: Self =
        Self { name: "multiqueue", is_on: cfg!(feature = "multiqueue") };
    pub(super) const RECENCY: Self = Self { name: "recency", is_on: cfg!(feature = "recency") };
    pub(super) const REUSE: Self = Self { name: "reuse", is_on: cfg!(feature = "reuse") };

    pub(super) fn require(self, policy: &str) -> Checked<()> {
        let message = || format!("`{policy}` needs tidecache's `{}` feature", self.name);
        self.is_on.then_some(()).ok_or_else(message)
    }
}

/// Splits off the argument, if there is one.
pub(super) fn split(text: &str) -> Checked<(&str, Option<&str>)> {
    let Some((name, rest)) = text.split_once('(') else {
        return Ok((text.trim(), None));
    };
    match rest.trim_end().strip_suffix(')') {
        Some(argument) => Ok((name.trim(), Some(argument.trim()))),
        None => Err(format!("expected `)` at the end of {text:?}")),
    }
}

/// Finds `name` among `known`, whatever its case, dashes and underscores.
pub(super) fn find<T: Copy>(
    kind: &str,
    name: &str,
    known: &[(&'static str, T)],
) -> Checked<(&'static str, T)> {
    known.iter().copied().find(|(known, _)| fold(known) == fold(name)).ok_or_else(|| {
        format!("unknown {kind} {name:?}; {}", hint(name, known.iter().map(|(name, _)| *name)))
    })
}

/// Suggests the closest name if one is close, and lists them all.
pub(super) fn hint<'a>(wrong: &str, known: impl Iterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.collect();
    let similarity = |name| strsim::normalized_damerau_levenshtein(&fold(wrong), &fold(name));
    let closest =
        known.iter().map(|name| (similarity(name), name)).max_by(|a, b| a.0.total_cmp(&b.0));
    let choices = known.join(", ");
    match closest {
        Some((CLOSE.., name)) => format!("did you mean `{name}`? The choices are {choices}"),
        _ => format!("the choices are {choices}"),
    }
}

fn fold(name: &str) -> String {
    name.to_lowercase().replace(['-', '_', ' '], "")
}
