//! Chooses the arrangement of equations that are not in good order.
//!
//! A matrix that can be made its own mirror image comes from an optimum or a saddle point, and is
//! put that way, although its diagonal may have zeros. Any other gets the heaviest diagonal.

use super::colors::{Colors, Likeness};
use super::coupling::Coupling;
use super::graph::{Given, Graph};
use super::inspection::{count_offences, mirrors_free_sizes, mirrors_pattern, mirrors_sizes};
use super::matching::Matching;
use super::pairing::{Pairing, Role};
use super::signs::Signs;
use crate::error::{Fault, Result};

/// How many unknowns may lie between an equation and its own.
const LONGEST_CHAIN: usize = 8;

#[derive(Default)]
pub(super) struct Choice {
    graph: Graph,
    colors: Colors,
    matching: Matching,
    coupling: Coupling,
    signs: Signs,
}

impl Choice {
    /// `has_diagonal` is that of [`Graph::read`].
    pub(super) fn make(
        &mut self,
        given: Given,
        has_diagonal: &[bool],
        pairing: &mut Pairing,
    ) -> Result<(), Fault> {
        self.graph.read(given, has_diagonal)?;
        given.check_clock()?;
        pairing.take_the_hosts(given.roles)?;
        let offences = count_offences(given, &self.graph, pairing);
        if mirrors_sizes(given, &self.graph, pairing) {
            self.signs.orient(given, &self.graph, pairing, true)?;
        } else if self.find_mirror(given, pairing)? {
            return Ok(());
        } else {
            self.find_next_best(given, pairing)?;
        }
        // The host may have had reasons that one Jacobian does not show. Its signs stay unless
        // others are nearer to monotone, and its order if the new one is much further from that.
        let bar = if pairing.has_the_hosts_order() {
            offences
        } else {
            2 * offences + 1
        };
        if count_offences(given, &self.graph, pairing) >= bar {
            pairing.take_the_hosts(given.roles)?;
        }
        Ok(())
    }

    /// Looks for an order in which entries are as large as their mirror images.
    fn find_mirror(&mut self, given: Given, pairing: &mut Pairing) -> Result<bool, Fault> {
        Ok(self.pair_alike(given, pairing, Likeness::Sizes)?
            && mirrors_sizes(given, &self.graph, pairing))
    }

    /// Makes do with a partial mirror image, and else with the heaviest diagonal.
    fn find_next_best(&mut self, given: Given, pairing: &mut Pairing) -> Result<(), Fault> {
        if given.roles.contains(&Role::Tied)
            && self.pair_alike(given, pairing, Likeness::SomeSizes)?
            && mirrors_free_sizes(given, &self.graph, pairing)
        {
            return Ok(());
        }
        pairing.take_the_hosts(given.roles)?;
        if mirrors_pattern(&self.graph, pairing) {
            self.signs.orient(given, &self.graph, pairing, false)?;
            if count_offences(given, &self.graph, pairing) == 0 {
                return Ok(());
            }
        }
        if self.pair_alike(given, pairing, Likeness::Pattern)?
            && mirrors_pattern(&self.graph, pairing)
            && count_offences(given, &self.graph, pairing) == 0
        {
            return Ok(());
        }
        self.colors.erase(given.roles)?;
        pairing.open(given.roles)?;
        self.keep_multipliers(pairing);
        self.complete(given, pairing, false)
    }

    /// Pairs only rows and columns that look alike. False where they do not come out even.
    fn pair_alike(
        &mut self,
        given: Given,
        pairing: &mut Pairing,
        by: Likeness,
    ) -> Result<bool, Fault> {
        if !self.colors.refine(given, &self.graph, by)? {
            return Ok(false);
        }
        pairing.open(given.roles)?;
        self.colors.pair_unique(&self.graph, pairing)?;
        self.complete(given, pairing, by == Likeness::Sizes)
            .map(|()| true)
    }

    /// A constraint that the host has put in the place of its multiplier stays there, even if the
    /// rest has no mirror image, as in a game.
    fn keep_multipliers(&self, pairing: &mut Pairing) {
        let Graph { rows, columns, .. } = &self.graph;
        for &i in &self.graph.equations {
            let [row, column] = [rows, columns].map(|lines| &lines.columns[lines.span(i as usize)]);
            if row.len() > 1 && row == column && !row.contains(&i) {
                pairing.join(i as usize, i as usize);
            }
        }
    }

    /// Pairs what is open, by its own entries and then by way of other unknowns, and orients all.
    fn complete(
        &mut self,
        given: Given,
        pairing: &mut Pairing,
        is_mirrored: bool,
    ) -> Result<(), Fault> {
        let (graph, colors, matching) = (&self.graph, &self.colors, &mut self.matching);
        matching.start_over(given.roles.len(), graph.rows.values.len())?;
        let equations = graph.equations.iter().map(|&row| row as usize);
        for row in equations.clone().filter(|&row| !pairing.has_unknown(row)) {
            let is_open =
                |entry: &(usize, f64)| !pairing.has_row(entry.0) && colors.agree(row, entry.0);
            matching.offer(row, graph.rows.row(row).filter(is_open));
        }
        matching.settle(pairing, given.watch)?;
        for _ in 0..LONGEST_CHAIN {
            given.check_clock()?;
            if equations.clone().all(|row| pairing.has_unknown(row)) {
                break;
            }
            self.signs.orient(given, graph, pairing, is_mirrored)?;
            self.coupling.offer(graph, pairing, colors, matching)?;
            if !matching.settle(pairing, given.watch)? {
                break;
            }
        }
        pairing.close(&graph.equations);
        Ok(self.signs.orient(given, graph, pairing, is_mirrored)?)
    }
}
