//! Any index arrays are either refused, or give the matrix that a plain reading gives.

use scdvi::{Error, Pattern, Solver};

use super::dice::Dice;

/// A pattern as a host might hold it, sound or slightly damaged.
pub struct Arrays {
    /// 0 for CSC, 1 for CSR and 2 for triplets.
    pub format: usize,
    pub base: i64,
    pub triangle: bool,
    pub entries: usize,
    pub rows: Vec<i64>,
    pub columns: Vec<i64>,
}

impl Arrays {
    pub fn new(dice: &mut Dice, n: usize) -> Self {
        let (format, base, triangle) = (dice.below(3), dice.below(2) as i64, dice.one_in(3));
        let mut pairs: Vec<_> = (0..dice.below(3 * n + 1))
            .map(|_| [dice.below(n), dice.below(n)].map(|index| index as i64 + base))
            .collect();
        if triangle && !dice.one_in(8) {
            pairs.iter_mut().for_each(|pair| pair.sort());
        }
        if format < 2 {
            pairs.sort_by_key(|pair| pair[1 - format]);
        }
        let mut arrays = [0, 1].map(|side| pairs.iter().map(|pair| pair[side]).collect::<Vec<_>>());
        if format < 2 {
            let lines = &arrays[1 - format];
            let start = |line| base + lines.partition_point(|&other| other < line + base) as i64;
            arrays[1 - format] = (0..=n as i64).map(start).collect();
        }
        while dice.one_in(4) {
            let (side, place) = (dice.below(2), dice.below(64));
            if let Some(index) = arrays[side].get_mut(place % (n + 1)) {
                *index = dice.pick(&[-1, 0, 1, *index / 2, n as i64, 1 << 32, i64::MIN, i64::MAX]);
            }
        }
        let ([rows, columns], entries) = (arrays, pairs.len());
        Self {
            format,
            base,
            triangle,
            entries,
            rows,
            columns,
        }
    }

    /// The (row, column) of each entry, unless the pattern is not valid.
    fn read(&self, n: usize) -> Option<Vec<(usize, usize)>> {
        let from_zero = |array: &[i64]| -> Option<Vec<usize>> {
            let index = |index: &i64| index.checked_sub(self.base)?.try_into().ok();
            array.iter().map(index).collect()
        };
        let mut arrays = [from_zero(&self.rows)?, from_zero(&self.columns)?];
        if self.format < 2 {
            let starts = &arrays[1 - self.format];
            (starts.is_sorted() && starts[0] == 0 && starts[n] == self.entries).then_some(())?;
            let line = |entry| starts.partition_point(|&start| start <= entry) - 1;
            arrays[1 - self.format] = (0..self.entries).map(line).collect();
        }
        let [rows, columns] = arrays;
        let pairs: Vec<_> = rows.into_iter().zip(columns).collect();
        let is_one_sided = pairs.iter().all(|(i, j)| i <= j) || pairs.iter().all(|(i, j)| i >= j);
        let is_in_range = pairs.iter().all(|&(i, j)| i < n && j < n);
        (is_in_range && (is_one_sided || !self.triangle)).then_some(pairs)
    }
}

pub fn patterns(bytes: &[u8]) {
    let dice = &mut Dice(bytes);
    let n = dice.below(40);
    let arrays = Arrays::new(dice, n);
    let constructor = [Pattern::csc, Pattern::csr, Pattern::triplets][arrays.format];
    let mut pattern = constructor(&arrays.rows, &arrays.columns);
    if arrays.base == 1 {
        pattern = pattern.one_based();
    }
    if arrays.triangle {
        pattern = pattern.triangle();
    }
    let mut solver = Solver::new(n).unwrap();
    let verdict = solver.set_pattern(pattern);
    let Some(pairs) = arrays.read(n) else {
        return assert!(matches!(verdict, Err(Error::Argument(text)) if text.contains('[')));
    };
    verdict.unwrap();

    // Small whole numbers, so that sums are exact in any order.
    let values: Vec<_> = (0..pairs.len())
        .map(|entry| (1 + entry * entry % 97) as f64)
        .collect();
    let mut x: Vec<_> = (0..n)
        .map(|unknown| (1 + unknown * unknown) as f64)
        .collect();
    let mut expected = vec![0.0; n];
    for (&(row, column), value) in pairs.iter().zip(&values) {
        expected[row] -= value * x[column];
        if arrays.triangle && row != column {
            expected[column] -= value * x[row];
        }
    }
    let mut found = vec![0.0; n];
    solver.set_affine_sparse(&values, &found).unwrap();
    solver.options_mut().max_iterations = 0;
    let _ = solver.solve(&mut x).unwrap();
    solver.subgradient(&mut found).unwrap();
    assert_eq!(found, expected);
}
