//! The form that serves any map: x, and then the forces r = −λ on the outputs.
//!
//! ```text
//! 0 ∈ f(x) − Aᵀr + ∂q(x),   0 ∈ A x + b + ∂p*(−r)
//! ```
//!
//! Where the conjugate p* is no built-in term, p lies on a copy y of the output, and the force comes
//! after all other unknowns: 0 ∈ r + ∂p(y) and 0 = A x + b − y.

use std::rc::Rc;

use super::form::{Form, Statement, WHAT};
use crate::error::Result;
use crate::memory::{filled, push, reserve, zeros};
use crate::problem::{AffineMap, SparseMatrix, Substitution};
use crate::terms::{Proxy, Term, Terms};

/// Puts the terms that it has to make into `made`.
pub(in crate::solver) fn add_multipliers(host: Statement, made: &mut Terms) -> Result<Form> {
    let (n, outputs) = (host.n, host.map.outputs());
    let mut loans = Vec::new();
    for (first, _) in host.on_unknowns.iter() {
        push(&mut loans, (first, first), WHAT)?;
    }
    let proxies = choose_proxies(host, made, &mut loans)?;

    let (mut owners, mut forces) = (Vec::new(), filled(outputs, 0, WHAT)?);
    reserve(&mut owners, n + 2 * outputs, WHAT)?;
    owners.extend(0..(n + outputs) as u32);
    for (k, force) in forces.iter_mut().enumerate() {
        *force = (n + k) as u32;
        if proxies[k] == Proxy::Copy {
            owners.push(*force);
            *force = owners.len() as u32 - 1;
        }
    }
    let (size, matrix) = (owners.len(), &host.map.matrix);

    let (mut constant, mut offset) = (zeros(size, WHAT)?, zeros(size, WHAT)?);
    for (k, &b) in host.map.offset.iter().enumerate() {
        match proxies[k] {
            Proxy::Force(pivot) => constant[n + k] = b - pivot,
            Proxy::Copy => (constant[forces[k] as usize], offset[n + k]) = (b, b),
            Proxy::Idle => {}
        }
    }
    let coupling = SparseMatrix::gathered(size, |put| {
        for k in (0..outputs).filter(|&k| proxies[k] != Proxy::Idle) {
            let copy = (proxies[k] == Proxy::Copy).then_some((n + k, -1.0));
            for (j, value) in matrix.row(k).chain(copy) {
                put(forces[k] as usize, j, value);
                put(j, forces[k] as usize, -value);
            }
        }
    })?;
    let basis = SparseMatrix::gathered(n, |put| (0..n).for_each(|j| put(j, j, 1.0)))?;
    let matrix = SparseMatrix::gathered(size, |put| {
        (0..n).for_each(|j| put(j, j, 1.0));
        for k in (0..outputs).filter(|&k| proxies[k] == Proxy::Copy) {
            matrix.row(k).for_each(|(j, value)| put(n + k, j, value));
        }
    })?;
    let start = AffineMap { matrix, offset };
    Ok(Form {
        substitution: Rc::new(Substitution::new(basis, coupling, constant, start)?),
        owners,
        forces,
        loans,
    })
}

fn choose_proxies(
    host: Statement,
    made: &mut Terms,
    loans: &mut Vec<(usize, usize)>,
) -> Result<Vec<Proxy>> {
    let (n, end) = (host.n, host.n + host.map.outputs());
    let mut proxies = filled(host.map.outputs(), Proxy::Idle, WHAT)?;
    let hold_at_zero = |made: &mut Terms, from: usize, to: usize| {
        let zeros = zeros(to - from, WHAT)?;
        made.add(end, from, Term::bounds(&zeros, &zeros)?)
    };
    let mut done = n;
    for (first, term) in host.on_outputs.iter() {
        hold_at_zero(made, done, first)?;
        done = first + term.unknowns();
        let proxies = &mut proxies[first - n..done - n];
        proxies.fill(Proxy::Copy);
        match term.on_proxies(proxies)? {
            Some(recast) => made.add(end, first, recast)?,
            None => push(loans, (first, first), WHAT)?,
        }
    }
    hold_at_zero(made, done, end)?;
    Ok(proxies)
}
