//! Could one thread have seen this? A search for a sequential order of one key's operations.

use tidecache::Outcome;

use crate::history::{Effect, Event, Label};
use crate::keys::Name;

/// The fewest evictions with which some order explains all that was seen of `key`, if any does.
/// An order must keep operations that did not overlap as they were.
pub(crate) fn fewest_evictions(events: &[Event], key: Name) -> Option<u64> {
    let steps: Vec<_> = events.iter().filter_map(|event| Step::of(event, key)).collect();
    search(&steps, None)
}

/// One operation, as one key sees it.
#[derive(Clone, Copy)]
struct Step {
    start: u32,
    end: u32,
    finds: Finds,
    leaves: Option<Label>,
}

#[derive(Clone, Copy)]
enum Finds {
    Anything,
    SomeValue,
    Exactly(Option<Label>),
}

impl Step {
    fn of(event: &Event, key: Name) -> Option<Self> {
        let (finds, leaves) = match event.effect {
            Effect::Got(name, seen) | Effect::Peeked(name, seen) if name == key => {
                (Finds::Exactly(seen), seen)
            }
            Effect::Removed(name, seen) if name == key => (Finds::Exactly(seen), None),
            Effect::Wrote(label, outcome) if label.key == key => match outcome {
                Outcome::Inserted => (Finds::Exactly(None), Some(label)),
                Outcome::Replaced => (Finds::SomeValue, Some(label)),
                _ => (Finds::Anything, None),
            },
            Effect::Cleared => (Finds::Anything, None),
            Effect::Listed(ref labels) => {
                let seen = labels.iter().copied().find(|label| label.key == key);
                (Finds::Exactly(seen), seen)
            }
            _ => return None,
        };
        Some(Self { start: event.start, end: event.end, finds, leaves })
    }

    /// The evictions needed before this step can follow `state`.
    fn cost(self, state: Option<Label>) -> Option<u64> {
        match self.finds {
            Finds::Anything => Some(0),
            Finds::SomeValue => state.map(|_| 0),
            Finds::Exactly(seen) if seen == state => Some(0),
            Finds::Exactly(seen) => seen.is_none().then_some(1),
        }
    }
}

fn search(steps: &[Step], state: Option<Label>) -> Option<u64> {
    let Some(first_end) = steps.iter().map(|step| step.end).min() else {
        return Some(0);
    };
    (0..steps.len())
        .filter(|&next| steps[next].start < first_end)
        .filter_map(|next| {
            let cost = steps[next].cost(state)?;
            let mut rest = steps.to_vec();
            let step = rest.swap_remove(next);
            Some(cost + search(&rest, step.leaves)?)
        })
        .min()
}
