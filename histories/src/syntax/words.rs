//! The few short words that start most lines, looked up without hashing a string.

const SLOT_BITS: u32 = 5;

/// A cache from words of up to 15 letters, digits, `-` and `_` to what they mean.
#[derive(Clone, Debug)]
pub(crate) struct Words<T> {
    /// A slot's key is its word's bytes and the byte that ends it, padded with zeros.
    slots: [Option<(u128, T)>; 1 << SLOT_BITS],
}

impl<T: Copy> Default for Words<T> {
    fn default() -> Words<T> {
        Words {
            slots: [None; 1 << SLOT_BITS],
        }
    }
}

impl<T: Copy> Words<T> {
    /// The meaning and the length of the word that starts `bytes` and stops before `end`. It asks
    /// `look_up` about a word that it does not remember.
    #[inline(always)]
    pub(crate) fn get(
        &mut self,
        bytes: &[u8],
        end: u8,
        look_up: impl FnOnce(&str) -> Option<T>,
    ) -> Option<(T, usize)> {
        const EACH_BYTE: u128 = u128::MAX / 255;
        let start = u128::from_le_bytes(*bytes.first_chunk()?);
        // The lowest bit set in `ends` is the top bit of the first byte that equals `end`.
        let others = start ^ (EACH_BYTE * u128::from(end));
        let ends = others.wrapping_sub(EACH_BYTE) & !others & (EACH_BYTE * 0x80);
        if ends == 0 {
            return None;
        }
        let key = start & (ends ^ (ends - 1));
        let length = ends.trailing_zeros() as usize / 8;
        let mixed = (key as u64 ^ (key >> 64) as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let slot = &mut self.slots[(mixed >> (64 - SLOT_BITS)) as usize];
        match *slot {
            Some((known, meaning)) if known == key => Some((meaning, length)),
            _ => {
                let meaning = look_up(plain(&bytes[..length])?)?;
                *slot = Some((key, meaning));
                Some((meaning, length))
            }
        }
    }
}

#[cold]
fn plain(word: &[u8]) -> Option<&str> {
    let allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"-_".contains(byte);
    str::from_utf8(word)
        .ok()
        .filter(|_| word.iter().all(allowed))
}
