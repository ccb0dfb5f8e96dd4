//! The barriers of piecewise linear functions of one argument: walls, kinks and equations.

use super::family::{Family, Levels, WHAT};
use super::pair::Pair;
use crate::error::{Fault, Result};
use crate::memory::push;
use crate::terms::subspace::Subspace;

/// An equation is a spring this much stiffer than a wall at the start, about a multiplier that
/// moves with each step. Dependent equations then do no harm.
const STIFFNESS: f64 = 1e8;

/// gap = sign · (argument − bound) ≥ 0.
struct Wall {
    index: u32,
    sign: f32,
    bound: f64,
    /// The gap in the middle of the domain.
    room: f64,
    pair: Pair,
}

impl Wall {
    #[inline]
    fn distance(&self, x: &[f64]) -> f64 {
        f64::from(self.sign) * (x[self.index as usize] - self.bound)
    }

    fn least_gap(&self, metric: &[f64], levels: Levels) -> f64 {
        (levels.gap / metric[self.index as usize].sqrt()).min(self.room)
    }
}

/// ½ jump · |argument − point|. The gaps are the parts of the argument below and above the point,
/// and the forces, which sum to the jump, are what the slope has left to fall and to rise.
struct Kink {
    index: usize,
    point: f64,
    jump: f64,
    pairs: [Pair; 2],
}

impl Kink {
    fn compliance(&self) -> f64 {
        self.pairs.iter().map(|pair| pair.gap / pair.force).sum()
    }
}

/// argument = value.
struct Equation {
    index: usize,
    value: f64,
    stiffness: f64,
    multiplier: f64,
    change: f64,
}

#[derive(Default)]
pub(super) struct Polyhedral {
    walls: Vec<Wall>,
    kinks: Vec<Kink>,
    equations: Vec<Equation>,
    /// The arguments on which q has a linear part, and its slope.
    slopes: Vec<(usize, f64)>,
}

impl Polyhedral {
    pub(super) fn clear(&mut self) {
        self.walls.clear();
        self.kinks.clear();
        self.equations.clear();
        self.slopes.clear();
    }

    pub(super) fn wall(&mut self, index: usize, sign: f32, bound: f64, room: f64) -> Result<()> {
        let wall = Wall {
            index: index as u32,
            sign,
            bound,
            room,
            pair: Pair::default(),
        };
        push(&mut self.walls, wall, WHAT)
    }

    pub(super) fn kink(&mut self, index: usize, point: f64, jump: f64) -> Result<()> {
        let kink = Kink {
            index,
            point,
            jump,
            pairs: Default::default(),
        };
        push(&mut self.kinks, kink, WHAT)
    }

    pub(super) fn equation(&mut self, index: usize, value: f64) -> Result<()> {
        let equation = Equation {
            index,
            value,
            stiffness: 0.0,
            multiplier: 0.0,
            change: 0.0,
        };
        push(&mut self.equations, equation, WHAT)
    }

    pub(super) fn slope(&mut self, index: usize, slope: f64) -> Result<()> {
        push(&mut self.slopes, (index, slope), WHAT)
    }

    fn pairs(&self) -> impl Iterator<Item = &Pair> {
        let walls = self.walls.iter().map(|wall| &wall.pair);
        walls.chain(self.kinks.iter().flat_map(|kink| &kink.pairs))
    }

    fn pairs_mut(&mut self) -> impl Iterator<Item = &mut Pair> {
        let walls = self.walls.iter_mut().map(|wall| &mut wall.pair);
        walls.chain(self.kinks.iter_mut().flat_map(|kink| &mut kink.pairs))
    }
}

impl Family for Polyhedral {
    fn degree(&self) -> usize {
        self.walls.len() + 2 * self.kinks.len()
    }

    fn measure(&mut self, x: &[f64], metric: &[f64], levels: &mut Levels) -> Result<(), Fault> {
        for wall in &self.walls {
            let outside = -wall.distance(x) * metric[wall.index as usize].sqrt();
            levels.gap = levels.gap.max(outside);
        }
        for &Equation { index, value, .. } in &self.equations {
            levels.gap = (levels.gap).max((x[index] - value).abs() * metric[index].sqrt());
        }
        let jumps = self.kinks.iter().map(|kink| (kink.index, 0.5 * kink.jump));
        for (index, force) in jumps.chain(self.slopes.iter().copied()) {
            levels.force = levels.force.max(force.abs() / metric[index].sqrt());
        }
        Ok(())
    }

    fn push_inside(&mut self, x: &mut [f64], metric: &[f64], levels: Levels) -> Result<(), Fault> {
        for wall in &self.walls {
            let least = wall.least_gap(metric, levels);
            if wall.distance(x) < least {
                x[wall.index as usize] = wall.bound + f64::from(wall.sign) * least;
            }
        }
        Ok(())
    }

    fn center(&mut self, x: &[f64], metric: &[f64], levels: Levels) -> Result<(), Fault> {
        let product = levels.product();
        for wall in &mut self.walls {
            let gap = wall.distance(x).max(wall.least_gap(metric, levels));
            wall.pair = Pair::centered(gap, product);
        }
        for kink in &mut self.kinks {
            let (offset, width) = (x[kink.index] - kink.point, product / kink.jump);
            let lesser = width + 2.0 * width * (width / (offset.abs() + offset.hypot(2.0 * width)));
            kink.pairs =
                [-offset, offset].map(|part| Pair::centered(lesser + part.max(0.0), product));
        }
        for equation in &mut self.equations {
            equation.stiffness = STIFFNESS * metric[equation.index] * levels.force / levels.gap;
        }
        Ok(())
    }

    fn linearize(&mut self, curvature: &mut [f64], _: &mut Subspace) -> Result<(), Fault> {
        for Wall { index, pair, .. } in &mut self.walls {
            curvature[*index as usize] += pair.force / pair.gap;
            pair.aim = 0.0;
        }
        for kink in &mut self.kinks {
            curvature[kink.index] += kink.compliance().recip();
            kink.pairs.iter_mut().for_each(|pair| pair.aim = 0.0);
        }
        for equation in &self.equations {
            curvature[equation.index] += equation.stiffness;
        }
        Ok(())
    }

    fn follow(&mut self, x: &[f64], step: &[f64]) {
        for wall in &mut self.walls {
            let along = f64::from(wall.sign) * step[wall.index as usize];
            (wall.pair).change_gap(wall.distance(x) - wall.pair.gap + along);
        }
        for kink in &mut self.kinks {
            let [below, above] = kink.pairs.map(|pair| pair.aim / pair.force);
            let offset = x[kink.index] - kink.point + step[kink.index];
            let rise = (offset + below - above) / kink.compliance();
            kink.pairs[0].change_force(rise);
            kink.pairs[1].change_force(-rise);
        }
        for equation in &mut self.equations {
            let excess = x[equation.index] - equation.value + step[equation.index];
            equation.change = equation.stiffness * excess;
        }
    }

    fn add_subgradient(&mut self, length: f64, out: &mut [f64]) {
        for wall in &self.walls {
            out[wall.index as usize] -= f64::from(wall.sign) * wall.pair.after(length).1;
        }
        for Kink { index, pairs, .. } in &self.kinks {
            out[*index] += 0.5 * (pairs[0].after(length).1 - pairs[1].after(length).1);
        }
        for equation in &self.equations {
            out[equation.index] += equation.multiplier + length * equation.change;
        }
        for &(index, slope) in &self.slopes {
            out[index] += slope;
        }
    }

    fn steepest_fall(&mut self) -> f64 {
        self.pairs().fold(0.0, |fall, pair| pair.raise_fall(fall))
    }

    fn products_after(&mut self, length: f64) -> f64 {
        let ends = self.pairs().map(|pair| pair.after(length));
        ends.map(|(gap, force)| gap * force).sum()
    }

    fn aim(&mut self, product: f64, foresight: f64) {
        self.pairs_mut()
            .for_each(|pair| pair.aim = product - foresight * pair.gap_change * pair.force_change);
    }

    fn advance(&mut self, length: f64) {
        self.pairs_mut()
            .for_each(|pair| (pair.gap, pair.force) = pair.after(length));
        for equation in &mut self.equations {
            equation.multiplier += length * equation.change;
        }
    }
}
