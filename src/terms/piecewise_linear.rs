//! A convex, piecewise linear function of each unknown.

use super::Term;
use super::barrier::Barriers;
use super::block::{Block, Site};
use super::check::Data;
use super::smoothing::{Rounded, Rounding, curvature};
use super::subspace::{Answer, FIXED};
use crate::error::{Fault, Result, bad_argument};
use crate::memory;
use crate::vector::median;

const INF: f64 = f64::INFINITY;

impl Term<'_> {
    /// A convex, piecewise linear function of each of `count` unknowns.
    ///
    /// Each has `kinks` ascending `points`, and `kinks + 1` ascending `slopes` before, between and
    /// after them. A first slope of −∞ or a last one of ∞ makes its point a bound. Equal
    /// neighbors are allowed, so a function with fewer kinks can be padded.
    pub fn piecewise_linear(
        count: usize,
        kinks: usize,
        points: &[f64],
        slopes: &[f64],
    ) -> Result<Self> {
        let checked = Data::new("points", points, memory::area(count, kinks, "points")?)?;
        Data::new(
            "slopes",
            slopes,
            memory::area(count, kinks.saturating_add(1), "slopes")?,
        )?;
        Self::built_in(count, |unknown| {
            let (first_point, first_slope) = (unknown * kinks, unknown * (kinks + 1));
            let mut pieces: Vec<Piece> = Vec::new();
            memory::reserve(&mut pieces, kinks + 1, "a piecewise linear function")?;
            let mut from = -INF;
            for k in 0..=kinks {
                let to = if k < kinks {
                    checked.finite(first_point + k)?
                } else {
                    INF
                };
                let slope = slopes[first_slope + k];
                let is_wall = kinks > 0 && ((k, slope) == (0, -INF) || (k, slope) == (kinks, INF));
                if !is_wall && !slope.is_finite() {
                    return Err(bad_argument!(
                        "slopes[{}] is {slope:?}, but only a first slope may be -inf and a last one inf",
                        first_slope + k
                    ));
                }
                if k > 0 {
                    ascending("slopes", slopes, first_slope + k)?;
                }
                if k > 0 && k < kinks {
                    ascending("points", points, first_point + k)?;
                }
                // A point between equal slopes is no kink, and must not hold its unknown.
                match pieces.last_mut() {
                    Some(last) if last.slope == slope => last.to = to,
                    _ => pieces.push(Piece { from, to, slope }),
                }
                from = to;
            }
            Ok(Polyline { pieces })
        })
    }
}

fn ascending(name: &str, values: &[f64], i: usize) -> Result<()> {
    if values[i] < values[i - 1] {
        return Err(bad_argument!(
            "{name}[{i}] is {:?}, which is below the {:?} before it: the function must be convex",
            values[i],
            values[i - 1]
        ));
    }
    Ok(())
}

struct Piece {
    from: f64,
    to: f64,
    slope: f64,
}

/// The pieces cover the whole line. One with an infinite slope lies outside the domain.
struct Polyline {
    pieces: Vec<Piece>,
}

impl Polyline {
    /// The number of the piece in which, or at whose upper end, the prox lies; and z moved by
    /// that piece's slope.
    fn locate(&self, site: Site) -> (usize, f64) {
        let moved = |piece: &Piece| site.z[0] - piece.slope / site.metric[0];
        let index = self.pieces[1..].partition_point(|piece| moved(piece) > piece.from);
        (index, moved(&self.pieces[index]))
    }

    fn rounded(&self, site: Site) -> Option<Rounded> {
        let rounding = Rounding::new(site.smoothing, site.metric[0])?;
        let inside = self.pieces.iter().filter(|piece| piece.slope.is_finite());
        let pieces = inside.map(|piece| [piece.from, piece.to, piece.slope]);
        Some(rounding.pieces(site.z[0], site.metric[0], pieces))
    }
}

impl Block for Polyline {
    type Scratch = ();
    const SMOOTHS: bool = true;

    fn size(&self) -> usize {
        1
    }

    fn prox(&mut self, site: Site, d: &mut [f64], _: &mut ()) -> Result<(), Fault> {
        let (index, moved) = self.locate(site);
        d[0] = moved.min(self.pieces[index].to) + self.rounded(site).unwrap_or_default().excess;
        Ok(())
    }

    fn subspace(
        &mut self,
        site: Site,
        _: &[f64],
        mut answer: Answer,
        _: &mut (),
    ) -> Result<(), Fault> {
        let (index, moved) = self.locate(site);
        answer.coordinates()[0] = match self.rounded(site) {
            Some(rounded) => curvature(rounded.slope, site.metric[0]),
            None if moved < self.pieces[index].to => 0.0,
            None => FIXED,
        };
        Ok(())
    }

    fn residual(&self, site: Site, x: &[f64], f: &[f64], _: &[f64], v: &mut [f64]) {
        let (index, _) = self.locate(site);
        let (piece, metric) = (&self.pieces[index], site.metric[0]);
        let next_slope = self.pieces.get(index + 1).map_or(INF, |next| next.slope);
        let sharp = median(
            f[0] + piece.slope,
            metric * (x[0] - piece.to),
            f[0] + next_slope,
        );
        v[0] = sharp - metric * self.rounded(site).unwrap_or_default().excess;
    }

    fn describe(&self, first: usize, barriers: &mut Barriers) -> Result<()> {
        let (mut lower, mut upper) = ([-INF], [INF]);
        self.bounds(&mut lower, &mut upper);
        barriers.interval(first, lower[0], upper[0])?;
        let inside = self.pieces.iter().filter(|piece| piece.slope.is_finite());
        for (before, after) in inside.clone().zip(inside.clone().skip(1)) {
            barriers.kink(first, before.to, after.slope - before.slope)?;
        }
        let ends = inside.clone().next().zip(inside.clone().next_back());
        ends.map_or(Ok(()), |(left, right)| {
            barriers.slope(first, 0.5 * (left.slope + right.slope))
        })
    }

    fn bounds(&self, lower: &mut [f64], upper: &mut [f64]) {
        for piece in &self.pieces {
            if piece.slope == -INF {
                lower[0] = piece.to;
            } else if piece.slope == INF {
                upper[0] = piece.from;
            }
        }
    }
}
