//! A memory of recent keys: two generations of a Bloom filter, one cache line a lookup.

use tidecache_core::KeyHash;

/// With five bits a key, a full word mistakes about one stranger in 80.
const BITS_PER_KEY: u32 = 5;
const KEYS_PER_TEN_WORDS: u64 = 55;
/// A generation is longer than the window asked for, since a partition's traffic is uneven. It
/// comes to 3.6 bytes per key of the window.
const WINDOW_PER_TEN_WORDS: u64 = 44;

#[derive(Clone, Copy, Debug, Default)]
struct Word {
    young: u64,
    old: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Memory {
    words: Box<[Word]>,
    young_keys: u64,
}

impl Memory {
    /// Says whether the key is remembered. From now on it is, for at least `window` other keys.
    pub(crate) fn sight(&mut self, hash: KeyHash, window: u64) -> bool {
        // An estimate of the window wanders, and refitting loses keys. So between generations only
        // a window that has doubled is followed.
        if words_for(window) > 2 * self.words.len() as u64 {
            self.fit(window);
        }
        if self.young_keys >= self.words.len() as u64 * KEYS_PER_TEN_WORDS / 10 {
            self.words.iter_mut().for_each(|word| *word = Word { young: 0, old: word.young });
            self.young_keys = 0;
            self.fit(window);
        }
        let index = (u64::from(hash.get() as u32) * self.words.len() as u64) >> 32;
        let (word, bits) = (&mut self.words[index as usize], bits_of(hash));
        let is_young = word.young & bits == bits;
        word.young |= bits;
        self.young_keys += u64::from(!is_young);
        is_young || word.old & bits == bits
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&*self.words)
    }

    pub(crate) fn fit(&mut self, window: u64) {
        let (had, wanted) = (self.words.len() as u64, words_for(window));
        if had.abs_diff(wanted) <= wanted / 12 {
            return;
        }
        // Folding many words into one would set all its bits.
        if had == 0 || had > 2 * wanted {
            *self = Self { words: vec![Word::default(); wanted as usize].into(), young_keys: 0 };
            return;
        }
        let merge = |a: Word, b: &Word| Word { young: a.young | b.young, old: a.old | b.old };
        let overlapping = |index: u64| {
            (index * had / wanted) as usize..((index + 1) * had).div_ceil(wanted) as usize
        };
        self.words = (0..wanted)
            .map(|index| self.words[overlapping(index)].iter().fold(Word::default(), merge))
            .collect();
        // The copies fill the words as that many more keys would.
        self.young_keys += self.young_keys * wanted / had;
    }
}

fn words_for(window: u64) -> u64 {
    (window * 10).div_ceil(WINDOW_PER_TEN_WORDS).max(1)
}

/// Mixed again, since the keys of a partition share some bits, and the low ones chose the word.
fn bits_of(hash: KeyHash) -> u64 {
    let mixed = hash.get().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
    (0..BITS_PER_KEY).fold(0, |bits, n| bits | 1 << (mixed >> (6 * n) & 63))
}
