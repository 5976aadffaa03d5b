//! Small sets of columns that meet each of many rows of bits.

use super::bits::{Bits, get, ones};

/// The columns from `dear` on may be used only sparingly.
pub struct Rows {
    /// Sparse rows first, since they leave the fewest choices.
    rows: Vec<(u32, Bits)>,
    dear: usize,
    pub steps: usize,
}

impl Rows {
    pub fn new(rows: impl Iterator<Item = Bits>, dear: usize) -> Self {
        let mut this = Self {
            rows: Vec::new(),
            dear,
            steps: 0,
        };
        this.rows = rows.map(|row| (this.weight(&row), row)).collect();
        this.rows.sort_by_key(|(weight, _)| *weight);
        this.steps = this.rows.iter().map(|(_, row)| row.len() + 8).sum();
        this
    }

    fn weight(&self, row: &[u64]) -> u32 {
        row.iter()
            .enumerate()
            .map(|(word, bits)| bits.count_ones() * if word * 64 < self.dear { 16 } else { 1 })
            .sum()
    }

    pub fn add(&mut self, row: Bits) {
        let weight = self.weight(&row);
        self.rows.insert(
            self.rows.partition_point(|(other, _)| *other < weight),
            (weight, row),
        );
    }

    /// At most `size` of the `allowed` columns, at most `dear` of them dear, that meet every row.
    pub fn hit(&mut self, allowed: &[u64], size: usize, dear: usize) -> Option<Vec<usize>> {
        let (mut chosen, all) = (Vec::new(), (0..self.rows.len() as u32).collect::<Vec<_>>());
        self.extend(&all, allowed.to_vec(), (size, dear), &mut chosen)
            .then_some(chosen)
    }

    fn extend(
        &mut self,
        open: &[u32],
        mut allowed: Bits,
        (size, dear): (usize, usize),
        chosen: &mut Vec<usize>,
    ) -> bool {
        let Some(&first) = open.first() else {
            return true;
        };
        let cheap: Vec<usize> = ones(&self.rows[first as usize].1)
            .take_while(|&column| column < self.dear)
            .filter(|&column| get(&allowed, column))
            .collect();
        if size == 1 {
            return self.finish(open.iter().copied(), &allowed, dear, chosen);
        }
        let others = ones(&self.rows[first as usize].1)
            .filter(|&column| dear > 0 && column >= self.dear && get(&allowed, column));
        for column in cheap.into_iter().chain(others.collect::<Vec<_>>()) {
            // Every set with this column is tried now, so the later ones need not have it.
            allowed[column / 64] &= !(1 << (column % 64));
            let dear = dear - usize::from(column >= self.dear);
            chosen.push(column);
            let found = if size == 2 {
                self.finish(open.iter().copied(), &allowed, dear, chosen)
            } else {
                self.steps += open.len();
                let rest: Vec<u32> = open
                    .iter()
                    .copied()
                    .filter(|&row| !get(&self.rows[row as usize].1, column))
                    .collect();
                self.extend(&rest, allowed.clone(), (size - 1, dear), chosen)
            };
            if found {
                return true;
            }
            chosen.pop();
            if self.steps > MOST_STEPS {
                break;
            }
        }
        false
    }

    /// Adds the one column, if any is needed, that meets the rows which the last chosen one does not.
    fn finish(
        &mut self,
        open: impl Iterator<Item = u32>,
        allowed: &[u64],
        dear: usize,
        chosen: &mut Vec<usize>,
    ) -> bool {
        let words = if dear > 0 {
            allowed.len()
        } else {
            self.dear.div_ceil(64).min(allowed.len())
        };
        let (mut common, mut needed) = (allowed[..words].to_vec(), false);
        for row in open.map(|row| &self.rows[row as usize].1) {
            self.steps += 1;
            if chosen.last().is_some_and(|&column| get(row, column)) {
                continue;
            }
            needed = true;
            self.steps += words / 2;
            if common.iter_mut().zip(row).fold(0, |any, (common, bits)| {
                *common &= bits;
                any | *common
            }) == 0
            {
                return false;
            }
        }
        let column = ones(&common)
            .next()
            .filter(|&column| needed && (dear > 0 || column < self.dear));
        chosen.extend(column);
        column.is_some() || !needed
    }
}

/// A search gives up after this much work.
const MOST_STEPS: usize = 20_000_000;
