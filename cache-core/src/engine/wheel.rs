//! A hierarchical timer wheel, exact to the nanosecond.

use crate::Timestamp;
use crate::eviction::EntryId;
use crate::ids::grow;

const DIGIT_BITS: u32 = 6;
const BUCKETS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;

/// A position in the array of links. Each bucket is a ring with its own anchor, and so is the list
/// of timers that may be due. Entries follow the anchors.
type Node = u32;
const DUE: Node = (LEVELS * BUCKETS) as Node;
const FIRST_ENTRY: Node = DUE + 1;

#[derive(Clone, Copy, PartialEq)]
struct Link {
    previous: Node,
    next: Node,
}

const UNLINKED: Link = Link { previous: Node::MAX, next: Node::MAX };

/// A timer sits at the level of the highest digit in which its time differs from the cursor. It
/// may ring early, to be set again a level lower, so it moves at most [`LEVELS`] times.
pub(super) struct Wheel {
    links: Vec<Link>,
    /// One bit per bucket that may hold timers.
    occupied: [u64; LEVELS],
    cursor: u64,
    /// No timer in a bucket is set for before this.
    earliest: Timestamp,
}

impl Wheel {
    pub(super) fn new() -> Self {
        let links =
            (0..FIRST_ENTRY).map(|anchor| Link { previous: anchor, next: anchor }).collect();
        Self { links, occupied: [0; LEVELS], cursor: 0, earliest: Timestamp::NEVER }
    }

    /// Before this, [`pop`](Self::pop) gives nothing.
    pub(super) fn next_due(&self) -> Timestamp {
        if self.links[DUE as usize].next == DUE {
            self.earliest
        } else {
            Timestamp::from_nanos(self.cursor)
        }
    }

    /// The latest time that it has been told of.
    pub(super) fn time(&self) -> Timestamp {
        Timestamp::from_nanos(self.cursor)
    }

    pub(super) fn is_set(&self, id: EntryId) -> bool {
        self.links.get((FIRST_ENTRY + id.get()) as usize).is_some_and(|link| *link != UNLINKED)
    }

    pub(super) fn set(&mut self, id: EntryId, time: Timestamp) {
        let node = FIRST_ENTRY + id.get();
        if self.is_set(id) {
            self.unlink(node);
        } else if node as usize >= self.links.len() {
            grow(&mut self.links, node as usize + 1, UNLINKED);
        }
        let anchor = if time.as_nanos() <= self.cursor {
            DUE
        } else {
            let level = (time.as_nanos() ^ self.cursor).ilog2() / DIGIT_BITS;
            let bucket = (time.as_nanos() >> (level * DIGIT_BITS)) as usize % BUCKETS;
            self.occupied[level as usize] |= 1 << bucket;
            self.earliest = self.earliest.min(time);
            level * BUCKETS as Node + bucket as Node
        };
        self.append(anchor, node, node);
    }

    /// Takes a timer that may be due. The caller sets it again if it is not.
    pub(super) fn pop(&mut self, now: Timestamp) -> Option<EntryId> {
        if self.links[DUE as usize].next == DUE && self.earliest <= now {
            self.turn(now.as_nanos());
        }
        let node = Some(self.links[DUE as usize].next).filter(|&node| node != DUE)?;
        self.unlink(node);
        Some(EntryId::new(node - FIRST_ENTRY))
    }

    /// Moves every bucket that `now` has reached to the due list.
    fn turn(&mut self, now: u64) {
        self.earliest = Timestamp::NEVER;
        while let Some(level) = self.occupied.iter().position(|&buckets| buckets != 0) {
            let (bucket, shift) =
                (self.occupied[level].trailing_zeros(), level as u32 * DIGIT_BITS);
            let start =
                (self.cursor >> shift >> DIGIT_BITS << DIGIT_BITS | u64::from(bucket)) << shift;
            if start > now {
                self.earliest = Timestamp::from_nanos(start);
                break;
            }
            self.occupied[level] &= !(1 << bucket);
            let anchor = (level * BUCKETS) as Node + bucket;
            let empty = Link { previous: anchor, next: anchor };
            let Link { previous: last, next: first } =
                std::mem::replace(&mut self.links[anchor as usize], empty);
            if first != anchor {
                self.append(DUE, first, last);
            }
        }
        self.cursor = self.cursor.max(now);
    }

    /// Puts the chain from `first` to `last` at the end of a ring.
    fn append(&mut self, anchor: Node, first: Node, last: Node) {
        let tail = std::mem::replace(&mut self.links[anchor as usize].previous, last);
        self.links[tail as usize].next = first;
        self.links[first as usize].previous = tail;
        self.links[last as usize].next = anchor;
    }

    fn unlink(&mut self, node: Node) {
        let Link { previous, next } = std::mem::replace(&mut self.links[node as usize], UNLINKED);
        self.links[previous as usize].next = next;
        self.links[next as usize].previous = previous;
    }
}
