//! Splits a graph into its connected parts, each of those at a separator, and so on.

use std::mem::swap;
use std::ops::Range;

use super::leaves::{LEAF, order_leaf};
use super::net::Net;
use super::separator::{Cut, Refiner, SEPARATOR};
use crate::error::{Fault, Result};
use crate::linear::crew::{Crew, Pace};
use crate::linear::indices::NONE;
use crate::linear::sparse::ordering::buckets::WHAT;
use crate::linear::sparse::ordering::orders::most_entries;
use crate::memory;
use crate::problem::SparseMatrix;

/// The place of a vertex that belongs to the range at hand, and has not been reached yet.
const UNREACHED: u32 = NONE - 1;

/// Coarsening ends at this many vertices.
const COARSEST: usize = 60;

/// The cuts that are tried for the whole graph. A smaller part matters less, and gets fewer.
const SEEDS: f64 = 8.0;

/// Writes an order for a symmetric pattern, each of whose vertices stands for `weights` unknowns.
pub(in crate::linear::sparse::ordering) fn dissect(
    graph: &SparseMatrix,
    weights: &[u32],
    order: &mut Vec<u32>,
    crew: Crew,
) -> Result<(), Fault> {
    order.clear();
    memory::reserve(order, weights.len(), WHAT)?;
    // A dense row would be in every separator.
    let (n, most) = (weights.len() as u32, most_entries(weights.len()));
    let is_dense = |&vertex: &u32| graph.span(vertex as usize).len() > most;
    order.extend((0..n).filter(|vertex| !is_dense(vertex)));
    let sparse = order.len();
    order.extend((0..n).filter(is_dense));
    dissect_part(graph, weights, &mut order[..sparse], crew)
}

/// Arranges these vertices. Threads take a side each while the sides are large, and give the same
/// order as one does.
fn dissect_part(
    graph: &SparseMatrix,
    weights: &[u32],
    order: &mut [u32],
    crew: Crew,
) -> Result<(), Fault> {
    let whole = 0..order.len();
    let mut dissection = Dissection {
        graph,
        weights,
        order,
        places: memory::filled(weights.len(), NONE, WHAT)?,
        waiting: Vec::new(),
        nets: vec![Net::default()],
        refiner: Refiner::default(),
        pace: crew.pace(),
    };
    dissection.split(whole.clone())?;
    if let [first, second] = &dissection.waiting[..]
        && 2 * crew.par.degree() * whole.len() > 3 * weights.len()
    {
        let (early, late) = dissection.order.split_at_mut(second.start);
        let (par, watch) = (crew.par, crew.watch.alarm());
        let side = |order| dissect_part(graph, weights, order, Crew { par, watch });
        let (first, second) = rayon::join(
            || side(&mut early[first.clone()]),
            || side(&mut late[..second.len()]),
        );
        return first.and(second);
    }
    while let Some(range) = dissection.waiting.pop() {
        dissection.split(range)?;
    }
    Ok(())
}

struct Dissection<'d> {
    graph: &'d SparseMatrix,
    weights: &'d [u32],
    order: &'d mut [u32],
    /// The number of each vertex in the finest net.
    places: Vec<u32>,
    /// The ranges of the order that are still to be arranged.
    waiting: Vec<Range<usize>>,
    /// The part at hand, and then its ever coarser forms.
    nets: Vec<Net>,
    refiner: Refiner,
    pace: Pace<'d>,
}

impl Dissection<'_> {
    fn split(&mut self, range: Range<usize>) -> Result<(), Fault> {
        if range.len() <= LEAF {
            self.pace.spend(LEAF * range.len())?;
            order_leaf(self.graph, &mut self.order[range], &mut self.places);
            return Ok(());
        }
        let members = memory::copied(&self.order[range.clone()], WHAT)?;
        let mut edges = 0;
        for &vertex in &members {
            self.places[vertex as usize] = UNREACHED;
            edges += self.graph.span(vertex as usize).len();
        }
        let mut start = range.start;
        // The last vertex was the farthest from where the previous search began.
        for &root in members.iter().rev() {
            if self.places[root as usize] == UNREACHED {
                self.nets[0].start_over(members.len(), edges)?;
                let part = self.extract(root, start)?;
                start = part.end;
                if part.len() <= LEAF {
                    memory::push(&mut self.waiting, part, WHAT)?;
                } else {
                    let cut = self.find_cut()?;
                    self.arrange(part, &cut)?;
                }
            }
        }
        Ok(())
    }

    /// Makes the part that holds `root` the finest net, and lists it in the order from `start` on.
    /// The search is by breadth, so that neighbors are close in memory.
    fn extract(&mut self, root: u32, start: usize) -> Result<Range<usize>, Fault> {
        let (net, found) = (&mut self.nets[0], &mut self.order[start..]);
        (found[0], self.places[root as usize]) = (root, 0);
        let mut count = 1;
        while net.len() < count {
            let vertex = found[net.len()];
            let around = &self.graph.columns[self.graph.span(vertex as usize)];
            self.pace.spend(around.len())?;
            for &other in around {
                let place = &mut self.places[other as usize];
                if *place == UNREACHED {
                    (found[count], *place) = (other, count as u32);
                    count += 1;
                }
                if *place != NONE && other != vertex {
                    net.neighbors.push(*place);
                }
            }
            net.end_vertex(self.weights[vertex as usize]);
        }
        (found[..count].iter()).for_each(|&vertex| self.places[vertex as usize] = NONE);
        Ok(start..start + count)
    }

    /// Coarsens the net, grows cuts from several vertices, and carries the best back.
    fn find_cut(&mut self) -> Result<Cut, Fault> {
        let heaviest = 2 * (self.nets[0].weights.iter().sum::<u32>() / COARSEST as u32);
        let mut depth = 0;
        while self.nets[depth].len() > COARSEST {
            if self.nets.len() == depth + 1 {
                memory::push(&mut self.nets, Net::default(), WHAT)?;
            }
            let (finer, coarser) = self.nets.split_at_mut(depth + 1);
            finer[depth].coarsen(heaviest, &mut coarser[0], &mut self.pace)?;
            if 10 * coarser[0].len() > 9 * finer[depth].len() {
                break;
            }
            depth += 1;
        }

        let share = self.nets[0].len() as f64 / self.weights.len() as f64;
        let count = ((SEEDS * share.sqrt()) as usize).max(2);
        let (mut cuts, mut spare) = (Vec::new(), Cut::default());
        for k in 0..count {
            let (net, mut cut) = (&self.nets[depth], Cut::default());
            cut.seed(net, k * (net.len() - 1) / (count - 1))?;
            self.refiner.improve(net, &mut cut, &mut self.pace)?;
            memory::push(&mut cuts, cut, WHAT)?;
        }
        for (level, net) in self.nets[..depth].iter().enumerate().rev() {
            keep_best(&mut cuts, 1 + level / 2);
            for cut in &mut cuts {
                spare.inherit(net, cut)?;
                swap(cut, &mut spare);
                self.refiner.improve(net, cut, &mut self.pace)?;
            }
        }
        keep_best(&mut cuts, 1);
        Ok(cuts.swap_remove(0))
    }

    /// Puts the sides first and the separator last. A part with no cut is all but a clique, and its
    /// order does not matter.
    fn arrange(&mut self, part: Range<usize>, cut: &Cut) -> Result<()> {
        if cut.cost().is_infinite() {
            return Ok(());
        }
        let (vertices, mut end) = (memory::copied(&self.order[part.clone()], WHAT)?, part.start);
        for side in 0..=SEPARATOR {
            let start = end;
            for (&vertex, _) in vertices
                .iter()
                .zip(&cut.sides)
                .filter(|pair| *pair.1 == side)
            {
                self.order[end] = vertex;
                end += 1;
            }
            if side != SEPARATOR {
                memory::push(&mut self.waiting, start..end, WHAT)?;
            }
        }
        Ok(())
    }
}

/// Cuts of equal cost are taken for the same.
fn keep_best(cuts: &mut Vec<Cut>, count: usize) {
    cuts.sort_by(|a, b| a.cost().total_cmp(&b.cost()));
    cuts.dedup_by_key(|cut| cut.cost());
    cuts.truncate(count);
}
