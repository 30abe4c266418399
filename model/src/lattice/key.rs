//! Short runs of words, packed so that they copy, compare and hash as one number.

use super::Word;

/// The most words that a [`Key`] holds, and so the highest order of a language model.
pub const MAX_ORDER: usize = 8;
const WORD_BITS: usize = 8;

/// An n-gram or a history: a byte a word, the latest in the lowest byte. No word is zero, so the length needs no
/// storing. In sorted order, the n-grams that share a context are neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key(u64);

/// Packs words that are given earliest first.
pub fn key(words: &[Word]) -> Key {
    words.iter().fold(Key::EMPTY, |key, &word| key.then(word))
}

impl Key {
    pub const EMPTY: Self = Self(0);

    pub(super) fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    /// The number of words.
    pub fn length(self) -> usize {
        ((u64::BITS - self.0.leading_zeros()) as usize).div_ceil(WORD_BITS)
    }

    /// With one more word at the end. A full key loses its earliest.
    pub fn then(self, word: Word) -> Self {
        Self(self.0 << WORD_BITS | u64::from(word.number()))
    }

    /// The latest `count` words, or all where there are fewer.
    pub fn latest(self, count: usize) -> Self {
        if count >= MAX_ORDER { self } else { Self(self.0 & ((1 << (WORD_BITS * count)) - 1)) }
    }

    /// All but the last word.
    pub fn context(self) -> Self {
        Self(self.0 >> WORD_BITS)
    }

    /// The words, earliest first.
    pub fn words(self) -> impl Iterator<Item = Word> {
        self.0.to_be_bytes().into_iter().filter_map(|number| Word::from_number(number.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_behaves_as_its_list_of_words() {
        let words: Vec<Word> = Word::all().step_by(23).take(MAX_ORDER).collect();
        for length in 1..=MAX_ORDER {
            let gram = key(&words[..length]);
            assert_eq!(gram.length(), length);
            assert_eq!(gram.words().collect::<Vec<_>>(), words[..length]);
            assert_eq!(gram.context(), key(&words[..length - 1]));
            for count in 0..=MAX_ORDER {
                assert_eq!(gram.latest(count), key(&words[length.saturating_sub(count)..length]));
            }
        }
    }
}
