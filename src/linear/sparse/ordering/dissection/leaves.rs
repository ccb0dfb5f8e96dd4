//! Orders a part that is too small to dissect, by exact minimum degree on sets of bits. The
//! separators around it count in the degrees, so the vertices next to them come late.

use crate::linear::indices::NONE;
use crate::problem::SparseMatrix;

/// The most vertices of a leaf. They take the first bits of a set, and those around it the others.
pub(super) const LEAF: usize = 128;
const WORDS: usize = 8;

type Set = [u64; WORDS];

/// `places` is [`NONE`] throughout, before and after.
pub(super) fn order_leaf(graph: &SparseMatrix, vertices: &mut [u32], places: &mut [u32]) {
    let around = |vertex: u32| &graph.columns[graph.span(vertex as usize)];
    for (place, &vertex) in (0..).zip(&*vertices) {
        places[vertex as usize] = place;
    }
    // Where the bits run out, they are shared, which only makes degrees less exact.
    let mut spare = (LEAF as u32..64 * WORDS as u32).cycle();
    let mut sets = [[0; WORDS]; LEAF];
    for (set, &vertex) in sets.iter_mut().zip(&*vertices) {
        for &other in around(vertex) {
            let place = &mut places[other as usize];
            if *place == NONE {
                *place = spare.next().unwrap_or_default();
            }
            set[*place as usize / 64] |= 1 << (*place % 64);
        }
    }
    let (mut names, mut degrees) = ([NONE; LEAF], [NONE; LEAF]);
    for (place, &vertex) in vertices.iter().enumerate() {
        (around(vertex).iter()).for_each(|&other| places[other as usize] = NONE);
        (names[place], degrees[place]) = (vertex, size(&sets[place]));
    }

    let count = vertices.len();
    for vertex in vertices {
        let pivot = (0..count).min_by_key(|&k| degrees[k]).unwrap_or_default();
        (*vertex, degrees[pivot]) = (names[pivot], NONE);
        let clique = sets[pivot];
        for other in (0..count).filter(|other| clique[other / 64] >> (other % 64) & 1 == 1) {
            if other != pivot {
                let set = &mut sets[other];
                set.iter_mut()
                    .zip(clique)
                    .for_each(|(word, more)| *word |= more);
                set[pivot / 64] &= !(1 << (pivot % 64));
                degrees[other] = size(set);
            }
        }
    }
}

fn size(set: &Set) -> u32 {
    set.iter().map(|word| word.count_ones()).sum()
}
