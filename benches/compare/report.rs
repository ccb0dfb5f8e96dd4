//! The tables of results, and the page that keeps them.

use std::fmt::{self, Display};

use scdvi::Statistics;

use crate::timing::{Race, Solve, time};

pub const MAIN_COLUMNS: &str = "Work | Peer | Peer's time | Ours | Ratio | Ours, two threads";

/// Tables in Markdown: each has a header and lines, whose first cells tell them apart.
#[derive(Default)]
pub struct Report(Vec<(String, Vec<String>)>);

impl Report {
    /// Adds a line to the table whose header is `columns`, which bars divide.
    pub fn add(&mut self, columns: &str, cells: &[&dyn Display]) {
        let cells: Vec<_> = cells.iter().map(ToString::to_string).collect();
        let (header, line) = (
            format!("| {columns} |"),
            format!("| {} |", cells.join(" | ")),
        );
        eprintln!("{line}");
        match self.0.iter_mut().find(|table| table.0 == header) {
            Some((_, lines)) => lines.push(line),
            None => self.0.push((header, vec![line])),
        }
    }

    /// A line of the main table.
    pub fn race(&mut self, work: &str, peer: &str, race: &Race) {
        self.add(
            MAIN_COLUMNS,
            &[
                &work,
                &peer,
                &race.peer.time(),
                &race.ours.time(),
                &race.peer.ratio_to(&race.ours),
                &race.two_threads.time(),
            ],
        );
    }

    /// A line of the search for a peer's best settings.
    pub fn trial(&mut self, work: &str, settings: &str, seconds: f64) {
        self.add(
            "Trial | Time",
            &[&format!("{work}: `{settings}`"), &time(seconds)],
        );
    }

    /// Where the time of these solves went. Each has the same weight.
    pub fn shares<'s>(&mut self, work: &str, solves: impl IntoIterator<Item = &'s Solve>) {
        let solves: Vec<_> = solves.into_iter().collect();
        let share = |part: fn(&Statistics) -> f64| {
            let shares = solves
                .iter()
                .map(|solve| part(&solve.statistics) / solve.seconds);
            100.0 * shares.sum::<f64>() / solves.len() as f64
        };
        let parts = [
            share(|statistics| statistics.factorization_seconds),
            share(|statistics| statistics.linear_solve_seconds),
            share(|statistics| statistics.prox_seconds),
            share(|statistics| statistics.function_seconds),
        ];
        let rest = 100.0 - parts.iter().sum::<f64>();
        let parts = parts.map(|part| format!("{part:.0}%")).join(" | ");
        self.add(
            "Work | Factorizations | Linear solves | Prox | f and ∇f | Set-up and the rest",
            &[&work, &parts, &format!("{rest:.0}%")],
        );
    }

    /// The page with these lines in place of their old versions. A table that it lacks stays out.
    pub fn refresh(&self, page: &str) -> String {
        let mut page: Vec<&str> = page.lines().collect();
        for (header, lines) in &self.0 {
            let Some(start) = page.iter().position(|line| line == header) else {
                continue;
            };
            for line in lines {
                let table = page[start..].iter().take_while(|old| old.starts_with('|'));
                let same = |old: &&str| old.split('|').nth(1) == line.split('|').nth(1);
                match table.clone().position(same) {
                    Some(row) => page[start + row] = line,
                    None => page.insert(start + table.count(), line),
                }
            }
        }
        page.join("\n") + "\n"
    }
}

impl Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for (header, lines) in &self.0 {
            let rule = "|---".repeat(header.matches('|').count() - 1);
            writeln!(out, "\n{header}\n{rule}|\n{}", lines.join("\n"))?;
        }
        Ok(())
    }
}
