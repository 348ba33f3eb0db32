//! The policies' names, and the features that they need.

use std::collections::BTreeSet;

use super::unknown;
use crate::error::Error;

pub(super) type Features = BTreeSet<String>;

/// The feature that reads a file of settings.
pub(super) const CONFIG: &str = "config";

/// One of the questions that policies answer.
pub(super) struct Concern {
    name: &'static str,
    /// Each way to write a policy, and its feature. `N` is a number, and `POLICY` another form.
    forms: &'static [(&'static str, Option<&'static str>)],
    /// What is checked if nothing is named. The first is the default policy.
    stock: &'static [&'static str],
}

pub(super) const EVICTION: Concern = Concern {
    name: "eviction policy",
    forms: &[
        ("tide", Some("reuse")),
        ("sieve", Some("reuse")),
        ("s3fifo", Some("reuse")),
        ("lru", Some("recency")),
        ("fifo", Some("recency")),
        ("lruk", Some("recency")),
        ("clock", Some("recency")),
        ("lrlt", Some("recency")),
        ("random", Some("recency")),
        ("noevict", Some("recency")),
        ("hotlist(POLICY)", Some("recency")),
        ("multiqueue(POLICY)", Some("multiqueue")),
    ],
    stock: &[
        "tide",
        "sieve",
        "s3fifo",
        "lru",
        "fifo",
        "lruk",
        "clock",
        "lrlt",
        "random",
        "noevict",
        "hotlist(tide)",
        "multiqueue(hotlist(lru))",
    ],
};
pub(super) const ADMISSION: Concern = Concern {
    name: "admission policy",
    forms: &[
        ("always", None),
        ("seen", Some("admission")),
        ("seen(N)", Some("admission")),
        ("if-room", Some("admission")),
        ("max-weight(N)", Some("admission")),
    ],
    stock: &["always", "seen", "if-room", "max-weight(2)"],
};
pub(super) const SIZING: Concern = Concern {
    name: "sizing policy",
    forms: &[
        ("fixed", None),
        ("window", Some("adaptive")),
        ("curve", Some("adaptive")),
        ("budget", Some("adaptive")),
    ],
    stock: &["fixed", "window", "curve", "budget"],
};

/// The features that provide policies.
pub(super) fn features() -> Features {
    let forms = [EVICTION, ADMISSION, SIZING].into_iter().flat_map(|concern| concern.forms);
    forms.filter_map(|(_, feature)| feature.map(String::from)).collect()
}

pub(super) struct Policy {
    pub(super) name: String,
    pub(super) features: Features,
}

impl Concern {
    /// The policies named, or else those that `features` provide, or else the default.
    pub(super) fn select(&self, names: &[String], built: &[String]) -> Result<Vec<Policy>, Error> {
        if !names.is_empty() {
            return names.iter().map(|name| self.parse(name)).collect();
        }
        let stock = self.stock.iter().map(|name| self.parse(name));
        let mut provided = stock.collect::<Result<Vec<_>, _>>()?;
        provided.retain(|p| built.is_empty() || p.features.iter().all(|f| built.contains(f)));
        if provided.is_empty() {
            provided.push(self.parse(self.stock[0])?);
        }
        Ok(provided)
    }

    fn parse(&self, name: &str) -> Result<Policy, Error> {
        let name: String = name.replace('_', "-").split_whitespace().collect();
        let mut features = Features::new();
        let mut next = Some(name.as_str());
        while let Some(text) = next.take() {
            let form = match text.strip_suffix(')').and_then(|call| call.split_once('(')) {
                Some((head, number)) if number.parse::<u64>().is_ok() => format!("{head}(N)"),
                Some((head, inner)) => {
                    next = Some(inner);
                    format!("{head}(POLICY)")
                }
                None => text.into(),
            };
            let Some((_, feature)) = self.forms.iter().find(|(known, _)| *known == form) else {
                let valid: Vec<_> = self.forms.iter().map(|(form, _)| form).collect();
                return Err(unknown(self.name, text, &valid));
            };
            features.extend(feature.map(String::from));
        }
        Ok(Policy { name, features })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nested_name_needs_the_features_of_every_layer() {
        let policy = EVICTION.parse("multiqueue( hotlist(tide) )").unwrap();
        assert_eq!(policy.name, "multiqueue(hotlist(tide))");
        assert_eq!(Vec::from_iter(policy.features), ["multiqueue", "recency", "reuse"]);
    }

    #[test]
    fn a_malformed_name_is_a_usage_error() {
        for name in ["", "hotlist", "hotlist()", "hotlist(lru", "hotlist(3)", "lru(fifo)"] {
            assert!(matches!(EVICTION.parse(name), Err(Error::Usage(_))), "{name}");
        }
        for name in ["max-weight", "max-weight(N)", "seen(-1)"] {
            assert!(matches!(ADMISSION.parse(name), Err(Error::Usage(_))), "{name}");
        }
    }
}
