//! The form for a map that only picks and turns: each output takes the place of an unknown.
//!
//! The outputs fall into small groups that share no unknown. In each, as many unknowns as there are
//! outputs are expressed by A x and the rest. Their rows of f(x) + Aᵀλ = 0 give the multipliers, and
//! every other row stays as the host has it. A symmetric or definite ∇f stays so.

use std::rc::Rc;

use super::form::{Form, Statement, WHAT};
use crate::error::Result;
use crate::memory::{filled, push, reserve, zeros};
use crate::problem::{AffineMap, SparseMatrix, Substitution};
use crate::terms::Terms;

/// The most unknowns in a group: two nodes with their rotations. A group fills its square of ∇f.
const GROUP: usize = 12;

/// A pivot is at least this share of its row's largest entry, which bounds the growth of ∇f.
const LEAST_PIVOT: f64 = 0.05;

/// x[unknown] has `factor` times what the host numbers `source`, where an output lacks its offset.
struct Share {
    unknown: usize,
    source: usize,
    factor: f64,
}

/// `None` where the map does more. Otherwise it puts the terms that it has to make into `made`.
pub(in crate::solver) fn eliminate(host: Statement, made: &mut Terms) -> Result<Option<Form>> {
    let (n, map) = (host.n, host.map);
    let offset_of = |first: usize, len: usize| &map.offset[first - n..][..len];
    let mut outputs = Vec::new();
    for (first, term) in host.on_outputs.iter() {
        if outputs.len() + term.unknowns() > n || !term.can_move(offset_of(first, term.unknowns()))
        {
            return Ok(None);
        }
        (first - n..first - n + term.unknowns()).try_for_each(|k| push(&mut outputs, k, WHAT))?;
    }
    let Some(shares) = express_unknowns(host, &outputs)? else {
        return Ok(None);
    };

    let mut is_replaced = filled(n, false, WHAT)?;
    (shares.iter()).for_each(|share| is_replaced[share.unknown] = true);
    let mut owners = Vec::new();
    reserve(&mut owners, n, WHAT)?;
    owners.extend((0..n).filter(|&j| !is_replaced[j]).map(|j| j as u32));
    owners.extend(outputs.iter().map(|k| (n + k) as u32));
    let place = |owner: usize| owners.partition_point(|&other| (other as usize) < owner);

    let mut loans = Vec::new();
    host.on_unknowns.restrict(&owners, made, &mut loans)?;
    for (first, term) in host.on_outputs.iter() {
        match term.moved(offset_of(first, term.unknowns()))? {
            Some(moved) => made.add(n, place(first), moved)?,
            None => push(&mut loans, (first, place(first)), WHAT)?,
        }
    }

    let kept = || (owners.iter().enumerate()).take(n - outputs.len());
    let basis = SparseMatrix::gathered(n, |put| {
        kept().for_each(|(i, &j)| put(j as usize, i, 1.0));
        (shares.iter()).for_each(|share| put(share.unknown, place(share.source), share.factor));
    })?;
    let matrix = SparseMatrix::by_rows([n, n], |i, row| match owners[i] as usize {
        j if j < n => row.add(j, 1.0),
        output => row.add_row(1.0, &map.matrix, output - n),
    })?;
    let coupling = SparseMatrix::gathered(n, |_| {})?;
    let offset = zeros(n, WHAT)?;
    let start = AffineMap { matrix, offset };
    Ok(Some(Form {
        substitution: Rc::new(Substitution::new(basis, coupling, zeros(n, WHAT)?, start)?),
        owners,
        forces: Vec::new(),
        loans,
    }))
}

/// Solves each group of the `outputs` for unknowns on which no term lies.
fn express_unknowns(host: Statement, outputs: &[usize]) -> Result<Option<Vec<Share>>> {
    let (n, matrix) = (host.n, &host.map.matrix);
    let mut is_free = filled(n, true, WHAT)?;
    host.on_unknowns.mark_free(&mut is_free);
    let entries = |k: usize| matrix.row(k).filter(|entry| entry.1 != 0.0);
    let readers = SparseMatrix::gathered(n, |put| {
        for &k in outputs {
            entries(k).for_each(|(j, value)| put(j, k, value));
        }
    })?;
    let mut is_done = filled(matrix.rows(), false, WHAT)?;
    let (mut rows, mut columns) = (Vec::with_capacity(GROUP), Vec::with_capacity(GROUP));
    let mut shares = Vec::new();
    for &first in outputs {
        if std::mem::replace(&mut is_done[first], true) {
            continue;
        }
        rows.clear();
        columns.clear();
        rows.push(first);
        let mut table = [[0.0; 2 * GROUP]; GROUP];
        let mut next = 0;
        while let Some(&k) = rows.get(next) {
            if rows.len() > GROUP {
                return Ok(None);
            }
            for (j, value) in entries(k) {
                let column = columns.iter().position(|&other| other == j);
                let column = column.unwrap_or(columns.len());
                if column == GROUP || readers.span(j).len() > GROUP {
                    return Ok(None);
                } else if column == columns.len() {
                    columns.push(j);
                    let readers = readers.row(j).map(|entry| entry.0);
                    rows.extend(readers.filter(|&k| !std::mem::replace(&mut is_done[k], true)));
                }
                table[next][column] = value;
            }
            table[next][GROUP + next] = -1.0;
            next += 1;
        }
        let table = &mut table[..rows.len()];
        let Some(pivots) = reduce(table, columns.len(), |c| is_free[columns[c]]) else {
            return Ok(None);
        };
        let sources = columns.iter().copied().enumerate();
        let sources = sources.chain((GROUP..).zip(rows.iter().map(|k| n + k)));
        for (row, &pivot) in table.iter().zip(&pivots) {
            for (c, source) in sources
                .clone()
                .filter(|&(c, _)| c != pivot && row[c] != 0.0)
            {
                let share = Share {
                    unknown: columns[pivot],
                    source,
                    factor: -row[c],
                };
                push(&mut shares, share, WHAT)?;
            }
        }
    }
    Ok(Some(shares))
}

/// Gauss–Jordan elimination with complete pivoting among the first `width` columns that `may_pivot`.
/// Returns the column of each row's pivot.
fn reduce(
    table: &mut [[f64; 2 * GROUP]],
    width: usize,
    may_pivot: impl Fn(usize) -> bool,
) -> Option<[usize; GROUP]> {
    for row in table.iter_mut() {
        let largest = Some(crate::vector::max_abs(&row[..width])).filter(|it| it.is_normal())?;
        row.iter_mut().for_each(|entry| *entry /= largest);
    }
    let mut pivots = [usize::MAX; GROUP];
    for _ in 0..table.len() {
        let open = (0..table.len()).filter(|&r| pivots[r] == usize::MAX);
        let places = open.flat_map(|r| (0..width).map(move |c| (r, c)));
        let size = |&(r, c): &(usize, usize)| table[r][c].abs();
        let (r, c) = (places.filter(|&(_, c)| may_pivot(c)))
            .max_by(|a, b| size(a).total_cmp(&size(b)))
            .filter(|place| size(place) >= LEAST_PIVOT)?;
        pivots[r] = c;
        let pivot_row = table[r].map(|entry| entry / table[r][c]);
        for row in table.iter_mut() {
            let factor = row[c];
            crate::vector::add_scaled(row, -factor, &pivot_row);
        }
        table[r] = pivot_row;
    }
    Some(pivots)
}
