//! Congested traffic, whose flows and times share no row of the Jacobian while the roads are empty.

use fastrand::Rng;

use super::*;

const SIDE: usize = 4;
const NODES: usize = SIDE * SIDE;

/// The unknowns are a flow for each destination and road, a time for each destination and node,
/// and a cost and a load for each road.
struct Town {
    roads: Vec<[usize; 2]>,
    lengths: Vec<f64>,
    trips: Vec<f64>,
}

impl Town {
    fn new(rng: &mut Rng) -> Self {
        let east = (0..NODES).filter(|i| i % SIDE > 0).map(|i| [i - 1, i]);
        let streets = east.chain((SIDE..NODES).map(|i| [i - SIDE, i]));
        let roads: Vec<_> = streets.flat_map(|[a, b]| [[a, b], [b, a]]).collect();
        Self {
            lengths: roads.iter().map(|_| 2.0 + 4.0 * rng.f64()).collect(),
            trips: (0..NODES * NODES).map(|_| 0.1 + rng.f64()).collect(),
            roads,
        }
    }

    /// Where the times, the costs and the loads begin, and the number of unknowns.
    fn starts(&self) -> [usize; 4] {
        let (roads, times) = (self.roads.len(), NODES * self.roads.len());
        let costs = times + NODES * NODES;
        [times, costs, costs + roads, costs + 2 * roads]
    }

    /// Returns f, and shows `visit` the entries of its Jacobian.
    fn f(&self, x: &[f64], mut visit: impl FnMut(usize, usize, f64)) -> Vec<f64> {
        let [times, costs, loads, n] = self.starts();
        let mut f = vec![0.0; n];
        let mut add = |i: usize, j: usize, slope: f64| {
            f[i] += slope * x[j];
            visit(i, j, slope);
        };
        for (road, ends) in self.roads.iter().enumerate() {
            for goal in 0..NODES {
                let flow = road * NODES + goal;
                add(flow, costs + road, 1.0);
                add(loads + road, flow, -1.0);
                for (&node, sign) in ends.iter().zip([1.0, -1.0]) {
                    if node != goal {
                        add(flow, times + goal * NODES + node, -sign);
                        add(times + goal * NODES + node, flow, sign);
                    }
                }
            }
            add(costs + road, costs + road, 1.0);
            add(loads + road, loads + road, 1.0);
        }
        (0..NODES)
            .for_each(|goal| add(times + goal * (NODES + 1), times + goal * (NODES + 1), 1.0));
        (times..costs).for_each(|i| f[i] -= self.trips[i - times]);
        for (road, length) in self.lengths.iter().enumerate() {
            let crowding = x[loads + road] / 5.0;
            f[costs + road] -= length * (1.0 + 0.15 * crowding.powi(4));
            visit(
                costs + road,
                loads + road,
                -0.12 * length * crowding.powi(3),
            );
        }
        f
    }
}

#[test]
fn a_town_in_any_units_takes_a_short_path() {
    let mut iterations = Vec::new();
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let town = Town::new(&mut rng);
        let [times, costs, _, n] = town.starts();
        let [rows, units] =
            [(); 2].map(|()| Vec::from_iter(draw(&mut rng, n).iter().map(|e| 1e3_f64.powf(*e))));
        let natural = |y: &[f64]| Vec::from_iter(y.iter().zip(&units).map(|(y, unit)| y * unit));
        let mut lower = vec![-INF; n];
        lower[..times].fill(0.0);
        let mut start = vec![0.0; n];
        for (j, length) in (costs..).zip(&town.lengths) {
            start[j] = length / units[j];
        }
        let (mut is, mut js) = (Vec::new(), Vec::new());
        town.f(&start, |i, j, _| {
            is.push(i as i64);
            js.push(j as i64);
        });
        let mut solver = on_box(&lower, |y| {
            let f = town.f(&natural(y), |_, _, _| {});
            f.iter().zip(&rows).map(|(f, row)| f * row).collect()
        });
        solver
            .set_pattern(scdvi::Pattern::triplets(&is, &js))
            .unwrap();
        solver.set_jacobian_sparse(|y, values| {
            let mut values = values.iter_mut();
            town.f(&natural(y), |i, j, slope| {
                *values.next().unwrap() = rows[i] * slope * units[j];
            });
            Ok(())
        });
        let (outcome, y) = solve_from(&mut solver, &start);
        assert_eq!(outcome, Outcome::Converged, "seed {seed}");
        let (x, f) = (natural(&y), town.f(&natural(&y), |_, _, _| {}));
        assert!(complementarity_error(&x[..times], &f[..times]) < 1e-6);
        assert!(distance(&f[times..], &vec![0.0; n - times]) < 1e-6);
        iterations.push(solver.statistics().iterations);
    }
    iterations.sort_unstable();
    assert!(iterations[iterations.len() / 2] <= 15, "{iterations:?}");
}
