//! A light set of vertices whose removal leaves two sides of similar weight.

use super::net::Net;
use super::queue::Queue;
use crate::error::{Fault, Result};
use crate::linear::crew::Pace;
use crate::linear::sparse::ordering::buckets::WHAT;
use crate::memory;

/// The sides are 0 and 1.
pub(super) const SEPARATOR: u8 = 2;

/// The largest share of the weight that one side may have.
const LOPSIDED: f64 = 0.7;

/// Later passes gain next to nothing.
const MOST_PASSES: u32 = 6;

#[derive(Default)]
pub(super) struct Cut {
    pub sides: Vec<u8>,
    /// Of the two sides and the separator.
    weights: [u32; 3],
    separator: Vec<u32>,
}

impl Cut {
    /// The separator's weight, raised as the sides become uneven. Infinite if one is empty.
    pub(super) fn cost(&self) -> f64 {
        let [a, b, separator] = self.weights.map(f64::from);
        if a * b == 0.0 {
            return f64::INFINITY;
        }
        separator * (a + b) * (a + b) / (a * b)
    }

    /// Begins a cut of a connected graph, with one vertex for a separator and side 0 empty.
    pub(super) fn seed(&mut self, net: &Net, vertex: usize) -> Result<()> {
        memory::refill(&mut self.sides, net.len(), 1, WHAT)?;
        self.sides[vertex] = SEPARATOR;
        let (total, own) = (net.weights.iter().sum::<u32>(), net.weights[vertex]);
        self.weights = [0, total - own, own];
        self.list_separator()
    }

    /// Becomes the cut of `net` that `coarse` is of the next coarser graph.
    pub(super) fn inherit(&mut self, net: &Net, coarse: &Self) -> Result<()> {
        self.sides.clear();
        memory::reserve(&mut self.sides, net.len(), WHAT)?;
        let sides = net.parents.iter().map(|&up| coarse.sides[up as usize]);
        self.sides.extend(sides);
        self.weights = coarse.weights;
        self.list_separator()
    }

    fn list_separator(&mut self) -> Result<()> {
        self.separator.clear();
        memory::reserve(&mut self.separator, self.sides.len(), WHAT)?;
        let vertices = (0..).zip(&self.sides).filter(|pair| *pair.1 == SEPARATOR);
        self.separator.extend(vertices.map(|pair| pair.0));
        Ok(())
    }

    #[inline]
    fn put(&mut self, net: &Net, vertex: usize, side: u8) {
        let old = std::mem::replace(&mut self.sides[vertex], side);
        self.weights[usize::from(old)] -= net.weights[vertex];
        self.weights[usize::from(side)] += net.weights[vertex];
    }
}

/// Improves cuts in the manner of Fiduccia and Mattheyses. A vertex of the separator joins one side,
/// and its neighbors on the other side take its place. Moves go on for a while even if they lose.
#[derive(Default)]
pub(super) struct Refiner {
    /// The weight that the separator would lose by the move of each of its vertices.
    gains: Vec<i32>,
    /// Gains only rise within a pass, so the first entry of a vertex to come up is its latest.
    queue: Queue,
    /// The vertices that have changed place in this pass, and where they were.
    moves: Vec<(u32, u8)>,
}

impl Refiner {
    /// Pushes the separator to each side in turn, until neither gains.
    pub(super) fn improve(
        &mut self,
        net: &Net,
        cut: &mut Cut,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        memory::refill(&mut self.gains, net.len(), 0, WHAT)?;
        memory::reserve(&mut self.moves, 2 * net.len(), WHAT)?;
        let (mut side, mut failures) = (u8::from(cut.weights[1] < cut.weights[0]), 0);
        for _ in 0..MOST_PASSES {
            let before = cut.cost();
            self.grow(net, cut, side, pace)?;
            failures = if cut.cost() < before { 0 } else { failures + 1 };
            if failures == 2 {
                break;
            }
            side = 1 - side;
        }
        Ok(())
    }

    /// Lets one side grow, and goes back to the best cut on the way.
    fn grow(&mut self, net: &Net, cut: &mut Cut, side: u8, pace: &mut Pace) -> Result<(), Fault> {
        let far = 1 - side;
        let total: u32 = cut.weights.iter().sum();
        self.queue.start_over(total / net.len() as u32)?;
        self.moves.clear();

        for &vertex in &cut.separator {
            self.enter(net, cut, vertex as usize, far, pace)?;
        }
        let most = (LOPSIDED * f64::from(total)) as u32;
        // Enough to shift the whole separator by a layer.
        let patience = 2 * cut.separator.len() + 20;
        let (mut least, mut kept) = (cut.cost(), 0);
        while let Some(vertex) = self.queue.pop() {
            if cut.sides[vertex] != SEPARATOR {
                continue;
            } else if cut.weights[usize::from(side)] + net.weights[vertex] > most
                || self.moves.len() > kept + patience
            {
                break;
            }
            cut.put(net, vertex, side);
            self.moves.push((vertex as u32, SEPARATOR));
            for other in net.around(vertex) {
                if cut.sides[other] == far {
                    self.draw_in(net, cut, other, pace)?;
                }
            }
            if cut.cost() < least {
                (least, kept) = (cut.cost(), self.moves.len());
            }
        }
        for (vertex, side) in self.moves.drain(kept..).rev() {
            cut.put(net, vertex as usize, side);
        }
        let drawn_in = self.moves.iter().filter(|step| step.1 == far);
        cut.separator.extend(drawn_in.map(|step| step.0));
        (cut.separator).retain(|&vertex| cut.sides[vertex as usize] == SEPARATOR);
        Ok(())
    }

    /// Moves a vertex from the far side into the separator, which makes its neighbors' moves cheaper.
    fn draw_in(
        &mut self,
        net: &Net,
        cut: &mut Cut,
        vertex: usize,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        let far = cut.sides[vertex];
        cut.put(net, vertex, SEPARATOR);
        self.moves.push((vertex as u32, far));
        self.enter(net, cut, vertex, far, pace)?;
        for other in net.around(vertex) {
            if cut.sides[other] == SEPARATOR {
                self.enqueue(other, self.gains[other] + net.weights[vertex] as i32)?;
            }
        }
        Ok(())
    }

    fn enter(
        &mut self,
        net: &Net,
        cut: &Cut,
        vertex: usize,
        far: u8,
        pace: &mut Pace,
    ) -> Result<(), Fault> {
        pace.spend(4 * net.around(vertex).len())?;
        let drawn_in = |other: usize| u32::from(cut.sides[other] == far) * net.weights[other];
        let loss: u32 = net.around(vertex).map(drawn_in).sum();
        Ok(self.enqueue(vertex, net.weights[vertex] as i32 - loss as i32)?)
    }

    #[inline]
    fn enqueue(&mut self, vertex: usize, gain: i32) -> Result<()> {
        self.gains[vertex] = gain;
        self.queue.push(vertex, gain)
    }
}
