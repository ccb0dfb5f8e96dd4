//! Tests of an arrangement, each one pass over the entries.

use super::graph::{Given, Graph, NOISE};
use super::pairing::{Pairing, Role};
use crate::problem::{Images, Matrix};

/// So many entries are unlikely to have mirror images by chance.
const CONVINCING: usize = 16;

/// Whether the 2 × 2 matrix with these diagonal and off-diagonal entries is monotone in some units.
#[inline]
fn is_monotone_pair(diagonal: [f64; 2], entry: f64, image: f64) -> bool {
    let room = diagonal[0].abs() * diagonal[1].abs();
    if room == 0.0 {
        image != 0.0 && (entry < 0.0) != (image < 0.0)
    } else {
        entry * image <= (1.0 + NOISE) * room
    }
}

/// Whether no equation, alone or with one other row, keeps the host's Jacobian from being
/// monotone. Every monotone one passes, in whatever units. `diagonal` is overwritten.
pub(super) fn is_in_good_order(given: Given, is_symmetric: bool, diagonal: &mut [f64]) -> bool {
    let n = diagonal.len();
    given.matrix.write_diagonal(diagonal);
    for (i, entry) in diagonal.iter_mut().enumerate() {
        *entry += given.low_rank_entry(i, i);
        if *entry < 0.0 && given.roles[i] == Role::Free {
            return false;
        }
    }
    let is_idle = |i: usize, j: usize, entry: f64| entry == 0.0 || i == j || !given.couples(i, j);
    let passes = |i: usize, j: usize, entry: f64, image: f64| {
        is_monotone_pair([diagonal[i], diagonal[j]], entry, image)
    };
    match given.matrix {
        Matrix::Dense(entries) => (0..n).all(|j| {
            let mut column = entries[j * n..][..n].iter().enumerate();
            column
                .all(|(i, &entry)| is_idle(i, j, entry) || passes(i, j, entry, entries[i * n + j]))
        }),
        Matrix::Sparse(sparse, _) => {
            // Only a large matrix is worth an allocation, and can do without if that fails.
            let mut images = (n > 1000).then(|| Images::new(sparse).ok()).flatten();
            let mut image = |i, j| match &mut images {
                _ if is_symmetric => None,
                Some(images) => Some(images.of(i, j).unwrap_or(0.0)),
                None => Some(sparse.entry(j, i)),
            };
            (0..n).all(|i| {
                sparse.row(i).all(|(j, entry)| {
                    is_idle(i, j, entry) || passes(i, j, entry, image(i, j).unwrap_or(entry))
                })
            })
        }
    }
}

/// How many slopes and pairs of rows keep a complete arrangement from being monotone.
pub(super) fn count_offences(given: Given, graph: &Graph, pairing: &Pairing) -> usize {
    let signed = |i: usize, j: usize| pairing.signs[i] * graph.entry(pairing, i, j);
    let slope = |i: usize| pairing.signs[i] * graph.slope(given, pairing, i);
    let offends = |&(i, j, entry): &(usize, usize, f64)| {
        let entry = pairing.signs[i] * entry;
        entry != 0.0 && !is_monotone_pair([slope(i), slope(j)], entry, signed(j, i))
    };
    let falling = (graph.equations.iter()).filter(|&&i| slope(i as usize) < 0.0);
    falling.count() + couplings(graph, pairing).filter(offends).count()
}

/// Whether each entry is as large as its mirror image, as in the conditions for an optimum.
pub(super) fn mirrors_sizes(given: Given, graph: &Graph, pairing: &Pairing) -> bool {
    couplings(graph, pairing).all(|coupling| has_its_image(given, graph, pairing, coupling))
}

/// The same among the free unknowns alone, if they have entries enough to tell.
pub(super) fn mirrors_free_sizes(given: Given, graph: &Graph, pairing: &Pairing) -> bool {
    let is_free = |i: usize| given.roles[i] == Role::Free;
    let mut free = couplings(graph, pairing).filter(|it| is_free(it.0) && is_free(it.1));
    free.clone().filter(|it| it.2 != 0.0).count() >= CONVINCING
        && free.all(|coupling| has_its_image(given, graph, pairing, coupling))
}

fn has_its_image(given: Given, graph: &Graph, pairing: &Pairing, (i, j, entry): Coupling) -> bool {
    let gap = (entry.abs() - graph.entry(pairing, j, i).abs()).abs();
    let is_faint = |k: usize| given.roles[k] != Role::Free || gap <= graph.faint[pairing.row(k)];
    gap <= NOISE * entry.abs() || (is_faint(i) && is_faint(j))
}

/// Whether the pattern is symmetric, and not just because it is tiny or nearly full.
pub(super) fn mirrors_pattern(graph: &Graph, pairing: &Pairing) -> bool {
    let (n, rows) = (pairing.rows.len(), &graph.rows);
    let lengths = (graph.equations.iter()).map(|&row| rows.span(row as usize).len());
    let evidence: usize = lengths.map(|len| len.saturating_sub(1).min(n - len)).sum();
    evidence >= CONVINCING
        && couplings(graph, pairing).all(|(i, j, _)| {
            let columns = &rows.columns[rows.span(pairing.row(j))];
            columns.binary_search(&(i as u32)).is_ok()
        })
}

/// (i, j, entry), in the order of the unknowns and in the host's sign.
type Coupling = (usize, usize, f64);

/// The entries off the diagonal.
fn couplings(graph: &Graph, pairing: &Pairing) -> impl Iterator<Item = Coupling> + Clone {
    let row = |i: usize| (graph.rows.row(pairing.row(i))).map(move |(j, entry)| (i, j, entry));
    (0..pairing.rows.len())
        .flat_map(row)
        .filter(|it| it.0 != it.1)
}
