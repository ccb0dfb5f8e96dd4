//! Custom terms with a known prox, one for each form of answer.

use std::cell::RefCell;
use std::rc::Rc;

use super::known::{Draw, Known, known, orthant_pair, scaled};
use crate::terms::{ActiveSet, MetricKind, ProxPoint, Term};
use crate::vector::{add_scaled, dot};

/// Its query also checks that it follows the prox of the same point, as the manual promises.
pub(super) fn orthant(draw: &mut Draw, size: usize) -> Known {
    let (x, g) = orthant_pair(draw, size);
    let entrywise = |rule: fn(f64) -> f64, point: ProxPoint, out: &mut [f64]| {
        out.iter_mut()
            .zip(point.z)
            .for_each(|(out, &z)| *out = rule(z));
        Ok(())
    };
    known(x, g, move || {
        let written = Rc::new(RefCell::new(Vec::new()));
        let read = Rc::clone(&written);
        let query = ActiveSet::diagonal(move |point, _, out| {
            assert_eq!(*read.borrow(), [point.z, point.metric].concat());
            entrywise(|z| f64::from(z > 0.0), point, out)
        });
        let prox = move |point: ProxPoint, d: &mut [f64]| {
            written.replace([point.z, point.metric].concat());
            entrywise(|z| z.max(0.0), point, d)
        };
        Term::custom(1, size, MetricKind::Diagonal, prox, query)
    })
}

/// normalᵀx ≤ bound, as a host would write it.
#[derive(Clone)]
pub(super) struct HalfSpace {
    normal: Vec<f64>,
    bound: f64,
}

impl HalfSpace {
    fn excess(&self, point: ProxPoint) -> f64 {
        (dot(&self.normal, point.z) - self.bound).max(0.0)
    }

    /// How far entry `i` moves for a unit of excess.
    fn give(&self, point: ProxPoint, i: usize) -> f64 {
        let shares = self
            .normal
            .iter()
            .zip(point.metric)
            .map(|(a, metric)| a * a / metric);
        self.normal[i] / point.metric[i] / shares.sum::<f64>()
    }
}

pub(super) fn half_space(
    draw: &mut Draw,
    size: usize,
    query: fn(HalfSpace) -> ActiveSet<'static>,
) -> Known {
    let (x, mut normal) = (draw.vector(size), draw.vector(size));
    normal[0] = draw.positive();
    let (gap, force) = if draw.rng.u8(..4) == 0 {
        (draw.margin(), 0.0)
    } else {
        (0.0, draw.margin())
    };
    let (g, bound) = (scaled(force, &normal), dot(&normal, &x) + gap);
    let space = HalfSpace { normal, bound };
    known(x, g, move || {
        let (space, query) = (space.clone(), query(space.clone()));
        let prox = move |point: ProxPoint, d: &mut [f64]| {
            let excess = space.excess(point);
            (0..size).for_each(|i| d[i] = point.z[i] - excess * space.give(point, i));
            Ok(())
        };
        Term::custom(1, size, MetricKind::Diagonal, prox, query)
    })
}

pub(super) fn dense(space: HalfSpace) -> ActiveSet<'static> {
    ActiveSet::dense(move |point, d, out| {
        let active = f64::from(space.excess(point) > 0.0);
        for (j, column) in out.chunks_exact_mut(d.len()).enumerate() {
            (0..d.len()).for_each(|i| column[i] = -active * space.give(point, i) * space.normal[j]);
            column[j] += 1.0;
        }
        Ok(())
    })
}

/// Lists the normal more often than there is room for at first.
pub(super) fn normals(space: HalfSpace) -> ActiveSet<'static> {
    ActiveSet::normals(move |point, d, out| {
        for (k, column) in out.chunks_exact_mut(d.len()).enumerate() {
            add_scaled(column, 0.1 * k as f64, &space.normal);
        }
        Ok(if space.excess(point) > 0.0 { 7 } else { 0 })
    })
}

/// The orthogonal projectors on the face and on its normal, as in the paper.
pub(super) fn pair(space: HalfSpace) -> ActiveSet<'static> {
    ActiveSet::pair(move |point, d, out| {
        let (size, normal) = (d.len(), &space.normal);
        let active = f64::from(space.excess(point) > 0.0) / dot(normal, normal);
        let (y, x) = out.split_at_mut(size * size);
        for k in 0..size * size {
            x[k] = active * normal[k % size] * normal[k / size];
            y[k] = f64::from(k % size == k / size) - x[k];
        }
        Ok(())
    })
}
