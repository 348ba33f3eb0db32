//! The policies' names, the features that they need, and the combinations to check.

use std::collections::BTreeSet;
use std::fmt;

use super::{Options, unknown};
use crate::error::Error;

pub(super) type Features = BTreeSet<String>;

/// A policy's name, and the facade feature that provides it.
type Policy = (&'static str, Option<&'static str>);

/// One of the questions that policies answer. Its first policy is the default.
struct Concern {
    name: &'static str,
    policies: &'static [Policy],
}

const EVICTION: Concern = Concern {
    name: "eviction policy",
    policies: &[
        ("tide", Some("reuse")),
        ("sieve", Some("reuse")),
        ("s3fifo", Some("reuse")),
        ("lru", Some("recency")),
        ("fifo", Some("recency")),
    ],
};
const ADMISSION: Concern = Concern { name: "admission policy", policies: &[("always", None)] };
const SIZING: Concern = Concern {
    name: "sizing policy",
    policies: &[
        ("fixed", None),
        ("window", Some("adaptive")),
        ("curve", Some("adaptive")),
        ("budget", Some("adaptive")),
    ],
};

pub(super) fn provides_policies(feature: &str) -> bool {
    let mut policies = [EVICTION, ADMISSION, SIZING].into_iter().flat_map(|c| c.policies);
    policies.any(|(_, needed)| *needed == Some(feature))
}

impl Concern {
    /// The policies named, or else those that `features` provide, or else the default.
    fn select(&self, names: &[String], features: &[String]) -> Result<Vec<Policy>, Error> {
        if !names.is_empty() {
            return names.iter().map(|name| self.find(name)).collect();
        }
        let is_built = |needed: &str| features.is_empty() || features.iter().any(|f| f == needed);
        let mut provided = self.policies.to_vec();
        provided.retain(|(_, feature)| feature.is_none_or(is_built));
        if provided.is_empty() {
            provided.push(self.policies[0]);
        }
        Ok(provided)
    }

    fn find(&self, name: &str) -> Result<Policy, Error> {
        let found = self.policies.iter().find(|(known, _)| *known == name);
        found.copied().ok_or_else(|| {
            let valid: Vec<_> = self.policies.iter().map(|(name, _)| name).collect();
            unknown(self.name, name, &valid)
        })
    }
}

/// An eviction, an admission and a sizing policy, and the features to build them with.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Combination {
    pub(super) policies: [&'static str; 3],
    pub(super) features: Features,
}

impl Combination {
    /// Each two of its policies, with the third blanked.
    fn pairs(&self) -> impl Iterator<Item = [&'static str; 3]> + use<> {
        let [eviction, admission, sizing] = self.policies;
        [["", admission, sizing], [eviction, "", sizing], [eviction, admission, ""]].into_iter()
    }
}

impl fmt::Display for Combination {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let features: Vec<_> = self.features.iter().map(String::as_str).collect();
        write!(f, "{} [{}]", self.policies.join(" + "), features.join(","))
    }
}

pub(super) fn select(options: &Options, known: &[String]) -> Result<Vec<Combination>, Error> {
    let features = &options.features;
    if let Some(name) = features.iter().find(|name| !known.contains(name)) {
        return Err(unknown("feature", name, known));
    }
    let evictions = EVICTION.select(&options.eviction, features)?;
    let admissions = ADMISSION.select(&options.admission, features)?;
    let sizings = SIZING.select(&options.sizing, features)?;

    let mut combinations = Vec::new();
    for &eviction in &evictions {
        for &admission in &admissions {
            for &sizing in &sizings {
                let policies = [eviction, admission, sizing];
                let needed = policies.iter().filter_map(|(_, f)| f.map(String::from));
                combinations.push(Combination {
                    policies: policies.map(|(name, _)| name),
                    features: needed.chain(features.iter().cloned()).collect(),
                });
            }
        }
    }
    let named = [&options.eviction, &options.admission, &options.sizing];
    Ok(if named.iter().all(|names| names.is_empty()) {
        pairwise(combinations)
    } else {
        combinations
    })
}

/// Few combinations, in which every two policies still meet. Their number grows with the product
/// of the two longest lists of policies, not of all three.
fn pairwise(mut candidates: Vec<Combination>) -> Vec<Combination> {
    let mut unmet: BTreeSet<_> = candidates.iter().flat_map(Combination::pairs).collect();
    let mut chosen = Vec::new();
    while !unmet.is_empty() {
        let news = |&index: &usize| candidates[index].pairs().filter(|p| unmet.contains(p)).count();
        let Some(best) = (0..candidates.len()).rev().max_by_key(news) else { break };
        let combination = candidates.remove(best);
        combination.pairs().for_each(|pair| _ = unmet.remove(&pair));
        chosen.push(combination);
    }
    chosen
}

#[cfg(test)]
mod tests {
    use super::*;

    fn chosen(eviction: &[&str], features: &[&str]) -> Result<Vec<String>, Error> {
        let strings = |names: &[&str]| names.iter().map(|&name| name.into()).collect::<Vec<_>>();
        let options = Options {
            eviction: strings(eviction),
            features: strings(features),
            sizing: strings(&["fixed"]),
            ..Options::default()
        };
        let combinations = select(&options, &strings(&["recency", "reuse"]))?;
        Ok(combinations.iter().map(ToString::to_string).collect())
    }

    #[test]
    fn a_policy_is_built_with_its_own_feature_and_those_asked_for() {
        assert_eq!(chosen(&["lru"], &[]).unwrap(), ["lru + always + fixed [recency]"]);
        assert_eq!(chosen(&["lru"], &["reuse"]).unwrap(), ["lru + always + fixed [recency,reuse]"]);
    }

    #[test]
    fn features_narrow_the_default_set() {
        let narrowed = chosen(&[], &["recency"]).unwrap();
        assert!(narrowed.iter().any(|name| name.starts_with("fifo")));
        assert!(narrowed.iter().all(|name| name.ends_with("[recency]")));
    }

    #[test]
    fn every_two_policies_meet_in_far_fewer_combinations() {
        let names = ["a", "b", "c", "d"];
        let all = || {
            let policies = (0..64).map(|n| [n / 16, n / 4 % 4, n % 4].map(|index| names[index]));
            policies.map(|policies| Combination { policies, features: Features::new() })
        };
        let chosen = pairwise(all().collect());
        let met: BTreeSet<_> = chosen.iter().flat_map(Combination::pairs).collect();
        assert_eq!(met.len(), 3 * 16);
        assert!(chosen.len() <= 20, "{}", chosen.len());
    }

    #[test]
    fn an_unknown_name_lists_the_valid_ones() {
        for (result, valid) in [(chosen(&["lur"], &[]), "lru"), (chosen(&[], &["x"]), "reuse")] {
            assert!(matches!(result, Err(Error::Usage(message)) if message.contains(valid)));
        }
    }
}
