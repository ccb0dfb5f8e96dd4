//! The markets that the paper solves.

use std::cell::Cell;

use super::{Cost, Market};

impl Market {
    /// The market of Tables 1 to 3: 5 firms and 3 commodities.
    pub fn small() -> Self {
        let b = [9.0, 7.0, 3.0, 4.0, 2.0];
        let delta = [1.2, 1.1, 1.0, 0.9, 0.8];
        let for_each_commodity = |by_firm: [f64; 5]| by_firm.map(|value| [value; 3]).concat();
        let mut change_costs = for_each_commodity([0.5, 1.0, 2.0, 0.0, 0.0]);
        change_costs[2] = 20.0;
        let market = Self {
            firms: 5,
            commodities: 3,
            is_nonnegative: false,
            change_costs,
            previous: for_each_commodity([47.8, 51.1, 51.3, 48.5, 43.5]),
            start: 45.0,
            costs: (0..15)
                .map(|i| Cost::new(b[i / 3], delta[i / 3], 5.0))
                .collect(),
            elasticities: vec![1.0, 0.9, 0.8],
            demand: Cell::default(),
            row_starts: (0..=5).collect(),
            rows: vec![1.0; 15],
            capacities: vec![200.0, 250.0, 100.0, 200.0, 200.0],
        };
        market.set_demand(1.0);
        market
    }

    /// A market drawn as section 7 says. The same arguments give the same market.
    pub fn random(firms: usize, commodities: usize, seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut draw = |low: f64, high: f64| low + (high - low) * random.f64();
        let mut market = Self {
            firms,
            commodities,
            is_nonnegative: false,
            change_costs: Vec::new(),
            previous: Vec::new(),
            start: 5.0,
            costs: Vec::new(),
            elasticities: (0..commodities).map(|_| draw(1.0, 2.0)).collect(),
            demand: Cell::default(),
            row_starts: vec![0],
            rows: Vec::new(),
            capacities: Vec::new(),
        };
        for _ in 0..firms {
            for _ in 0..commodities {
                let cost = Cost::new(draw(2.0, 20.0), draw(0.5, 2.0), draw(0.1, 10.0));
                market.costs.push(cost);
                market.change_costs.push(draw(1.0, 10.0));
                market.previous.push(draw(20.0, 50.0));
            }
            let corner: Vec<f64> = (0..commodities).map(|_| draw(1.0, 15.0)).collect();
            for _ in 0..draw(1.0, 1.5 * commodities as f64 + 1.0).round() as usize {
                let mut capacity = 0.0;
                for z in &corner {
                    let entry = draw(0.0, 1.0);
                    market.rows.push(entry);
                    capacity += entry * z;
                }
                market.capacities.push(capacity);
            }
            market.row_starts.push(market.capacities.len());
        }
        market.set_demand(1.0);
        market
    }

    /// The same market with x ≥ 0.
    #[must_use]
    pub fn nonnegative(self) -> Self {
        Self {
            is_nonnegative: true,
            ..self
        }
    }
}
