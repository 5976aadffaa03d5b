//! Small hitting sets: a few columns that meet each of many rows of bits.
//!
//! A short formula that tells examples apart is such a set. Each column is a literal, and each row
//! is an example, with the literals that get it right. So candidates cost bit operations alone.
//!
//! The search is the bounded search tree of parameterized complexity (Downey and Fellows,
//! *Parameterized Complexity*, 1999). Some column of the first row that is not yet met must be in
//! the set, so it branches on those, to a depth of the set's size. Three things make it fast.
//!
//! - The rows are sorted by weight, so that the one to branch on is sparse.
//! - A column whose branch has failed is barred from the later branches. So no set is tried twice.
//! - The last column needs no branching: it is in the intersection of all the rows that are left.
//!
//! A set that is returned meets every row. If none is, there is none, unless the search was cut.

use itertools::Itertools;

use super::bits::{self, Bits, get, ones};
use super::cuts::Cuts;
use crate::smt::Limit;

struct Limits {
    /// For all searches on one set of rows. After it, each level tries its first branch alone.
    steps: Limit,
    /// The steps that it counts to take in a row, besides one for each word.
    steps_per_row: usize,
    /// How much more an ordinary column adds to the weight of a row than a rationed one, which
    /// most branches cannot take.
    ordinary_weight: u32,
}

const LIMITS: Limits = Limits {
    steps: Limit::new(20_000_000, "steps in the search for one clause"),
    steps_per_row: 8,
    ordinary_weight: 16,
};

/// An instance of the hitting set problem. Its last columns are *rationed*: a set may have only a
/// few of those, as a clause may have only a few quantified literals.
pub struct Rows {
    /// Each with its weight, the lightest first.
    rows: Vec<(u32, Bits)>,
    first_rationed: usize,
    /// The work so far, in about one step for each operation on a word.
    pub steps: usize,
    pub cuts: Cuts,
}

/// What a partial set may still take.
#[derive(Clone, Copy)]
struct Room {
    columns: usize,
    /// How many of those may be rationed.
    rationed: usize,
}

impl Rows {
    /// The rows must be of one length. The columns from `first_rationed` on are rationed.
    pub fn new(rows: impl Iterator<Item = Bits>, first_rationed: usize) -> Self {
        let weighted = rows.map(|row| (weight(&row, first_rationed), row));
        let mut rows = weighted.collect_vec();
        rows.sort_by_key(|(weight, _)| *weight);
        Self {
            steps: rows
                .iter()
                .map(|(_, row)| row.len() + LIMITS.steps_per_row)
                .sum(),
            rows,
            first_rationed,
            cuts: Cuts::default(),
        }
    }

    /// Adds a row that later sets must meet too.
    pub fn add(&mut self, row: Bits) {
        let weight = weight(&row, self.first_rationed);
        let position = self.rows.partition_point(|(other, _)| *other < weight);
        self.rows.insert(position, (weight, row));
    }

    /// At most `size` of the `allowed` columns, at most `rationed` of them rationed, that meet
    /// every row. `size` must not be zero. For a smallest set, ask for one size after another.
    pub fn hit(&mut self, allowed: &[u64], size: usize, rationed: usize) -> Option<Vec<usize>> {
        let all = (0..self.rows.len() as u32).collect_vec();
        let room = Room {
            columns: size,
            rationed,
        };
        let mut chosen = Vec::new();
        self.branch(&all, allowed.to_vec(), room, &mut chosen)
            .then_some(chosen)
    }

    fn row(&self, position: u32) -> &[u64] {
        &self.rows[position as usize].1
    }

    /// Extends `chosen` to meet the `open` rows too. If it cannot, `chosen` is as it was.
    fn branch(
        &mut self,
        open: &[u32],
        mut allowed: Bits,
        room: Room,
        chosen: &mut Vec<usize>,
    ) -> bool {
        let Some(&sparsest) = open.first() else {
            return true;
        };
        if room.columns == 1 {
            return self.intersect(open, &allowed, room, chosen);
        }
        let options = ones(self.row(sparsest))
            .take_while(|&column| self.fits(column, room))
            .filter(|&column| get(&allowed, column));
        for column in options.collect_vec() {
            // Every set with this column is tried now, so the later ones need not have it.
            bits::clear(&mut allowed, column);
            chosen.push(column);
            let room = Room {
                columns: room.columns - 1,
                rationed: room.rationed - usize::from(column >= self.first_rationed),
            };
            let found = if room.columns == 1 {
                // Most intersections are empty after a few rows, so the rest are not filtered.
                self.intersect(open, &allowed, room, chosen)
            } else {
                self.steps += open.len();
                let unmet = open
                    .iter()
                    .copied()
                    .filter(|&row| !get(self.row(row), column));
                self.branch(&unmet.collect_vec(), allowed.clone(), room, chosen)
            };
            if found {
                return true;
            }
            chosen.pop();
            if self.steps > LIMITS.steps.most {
                self.cuts.note(LIMITS.steps);
                break;
            }
        }
        false
    }

    /// Adds the one column, if any is needed, that meets the rows which the last chosen does not.
    fn intersect(
        &mut self,
        open: &[u32],
        allowed: &[u64],
        room: Room,
        chosen: &mut Vec<usize>,
    ) -> bool {
        let words = if room.rationed > 0 {
            allowed.len()
        } else {
            self.first_rationed.div_ceil(64).min(allowed.len())
        };
        let (mut common, mut is_needed) = (allowed[..words].to_vec(), false);
        for &position in open {
            let row = &self.rows[position as usize].1;
            self.steps += 1;
            if chosen.last().is_some_and(|&column| get(row, column)) {
                continue;
            }
            is_needed = true;
            self.steps += words / 2;
            if !bits::intersect(&mut common, row) {
                return false;
            }
        }
        if !is_needed {
            return true;
        }
        let column = ones(&common)
            .next()
            .filter(|&column| self.fits(column, room));
        chosen.extend(column);
        column.is_some()
    }

    fn fits(&self, column: usize, room: Room) -> bool {
        column < self.first_rationed || room.rationed > 0
    }
}

/// An estimate of how many branches the row opens. A word counts as ordinary if it starts so.
fn weight(row: &[u64], first_rationed: usize) -> u32 {
    let of_word = |(word, bits): (usize, &u64)| {
        if word * 64 < first_rationed {
            bits.count_ones() * LIMITS.ordinary_weight
        } else {
            bits.count_ones()
        }
    };
    row.iter().enumerate().map(of_word).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ALL: &[u64] = &[u64::MAX];

    fn rows(picture: &[&str], first_rationed: usize) -> Rows {
        let row = |line: &&str| bits::pack(line.chars().map(|mark| mark == 'x'));
        Rows::new(picture.iter().map(row), first_rationed)
    }

    /// The search branches on the first row. With column 0, the other rows have no column in
    /// common. With column 1, the two rows that are left have column 3.
    #[test]
    fn two_columns_meet_rows_that_no_one_column_does() {
        let mut rows = rows(&["xx...", ".xx..", "..xx.", "...xx"], 5);
        assert_eq!(rows.hit(ALL, 1, 0), None);
        assert_eq!(rows.hit(ALL, 2, 0), Some(vec![1, 3]));
        // Without column 1, it takes three.
        assert_eq!(rows.hit(&[0b11101], 2, 0), None);
        assert_eq!(rows.hit(&[0b11101], 3, 0), Some(vec![0, 2, 3]));
        assert_eq!(rows.cuts.first(), None);
    }

    #[test]
    fn a_rationed_column_is_taken_only_where_there_is_room() {
        let mut rows = rows(&["x.x", ".xx"], 2);
        assert_eq!(rows.hit(ALL, 1, 0), None);
        assert_eq!(rows.hit(ALL, 1, 1), Some(vec![2]));
    }

    #[test]
    fn a_search_that_misses_a_set_for_lack_of_steps_says_so() {
        let mut rows = rows(&["xx...", ".xx..", "..xx.", "...xx"], 5);
        rows.steps = LIMITS.steps.most;
        assert_eq!(rows.hit(ALL, 2, 0), None);
        assert_eq!(rows.cuts.first(), Some(LIMITS.steps));
    }
}
