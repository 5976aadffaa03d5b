//! Rows of bits, packed into words.

/// Bit `i` is bit `i % 64` of word `i / 64`. The bits past the end of a row are clear.
pub type Bits = Vec<u64>;

/// The row with these values.
pub fn pack(values: impl Iterator<Item = bool>) -> Bits {
    let mut bits = Bits::new();
    for (index, value) in values.enumerate() {
        if index % 64 == 0 {
            bits.push(0);
        }
        bits[index / 64] |= u64::from(value) << (index % 64);
    }
    bits
}

/// The index must lie within the words of the row.
pub fn get(bits: &[u64], index: usize) -> bool {
    bits[index / 64] >> (index % 64) & 1 == 1
}

pub fn clear(bits: &mut [u64], index: usize) {
    bits[index / 64] &= !(1 << (index % 64));
}

pub fn flip(bits: &mut [u64], index: usize) {
    bits[index / 64] ^= 1 << (index % 64);
}

/// Clears the bits of `common` that `other` has not. Gives whether any is left.
#[inline]
pub fn intersect(common: &mut [u64], other: &[u64]) -> bool {
    let mut left = 0;
    for (word, other) in common.iter_mut().zip(other) {
        *word &= other;
        left |= *word;
    }
    left != 0
}

/// The positions of the set bits, in ascending order.
pub fn ones(bits: &[u64]) -> impl Iterator<Item = usize> {
    bits.iter()
        .enumerate()
        .flat_map(|(word, &bits)| ones_of(bits).map(move |bit| word * 64 + bit))
}

/// [`ones`], of one word.
pub fn ones_of(word: u64) -> impl Iterator<Item = usize> {
    let rests = std::iter::successors(Some(word), |bits| Some(bits & bits.wrapping_sub(1)));
    rests
        .take_while(|&bits| bits != 0)
        .map(|bits| bits.trailing_zeros() as usize)
}

/// The number of set bits.
pub fn count(bits: &[u64]) -> usize {
    bits.iter().map(|word| word.count_ones() as usize).sum()
}

/// Whether `whole` has each bit of `part`. They must be of one length.
pub fn is_subset(part: &[u64], whole: &[u64]) -> bool {
    part.iter()
        .zip(whole)
        .all(|(part, whole)| part & !whole == 0)
}

/// The first `64 * words` columns of a matrix, as rows.
pub fn transposed(rows: &[&[u64]], words: usize) -> Vec<Bits> {
    let mut columns = vec![vec![0; rows.len().div_ceil(64)]; 64 * words];
    for (band, rows) in rows.chunks(64).enumerate() {
        for word in 0..words {
            let mut block = [0; 64];
            for (own, row) in block.iter_mut().zip(rows) {
                *own = row[word];
            }
            transpose(&mut block);
            for (column, bits) in columns[64 * word..].iter_mut().zip(block) {
                column[band] = bits;
            }
        }
    }
    columns
}

/// Swaps the two quarters off the diagonal, then those within each quarter, and so on (Warren,
/// *Hacker's Delight*, 2002).
fn transpose(block: &mut [u64; 64]) {
    let (mut half, mut low) = (32, u64::MAX >> 32);
    while half > 0 {
        for row in (0..64).filter(|row| row & half == 0) {
            let differing = (block[row] >> half ^ block[row + half]) & low;
            block[row] ^= differing << half;
            block[row + half] ^= differing;
        }
        half /= 2;
        low ^= low << half;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_transposed_matrix_has_its_rows_as_columns() {
        let mut random = fastrand::Rng::with_seed(1);
        let rows: Vec<Bits> = (0..70)
            .map(|_| vec![random.u64(..), random.u64(..)])
            .collect();
        let columns = transposed(&rows.iter().map(Vec::as_slice).collect::<Vec<_>>(), 2);
        assert!((0..70).all(|row| {
            (0..128).all(|column| get(&rows[row], column) == get(&columns[column], row))
        }));
    }
}
