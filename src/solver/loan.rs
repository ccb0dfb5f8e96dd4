//! What a solver lends to the inner one that works for it.

use std::mem::swap;

use super::Solver;
use crate::error::Error;
use crate::iteration::Observers;
use crate::linear::Host;
use crate::problem::Problem;
use crate::terms::Terms;

pub(super) struct Lender<'l, 'a> {
    pub problem: &'l mut Problem<'a>,
    pub observers: &'l mut Observers<'a>,
    pub linear: &'l mut Option<Host<'a>>,
    /// On the unknowns, and on the outputs.
    pub terms: [&'l mut Terms<'a>; 2],
    /// The first unknown of each term that is lent, for the lender and for the borrower.
    pub loans: &'l [(usize, usize)],
}

/// Gives all back when it is dropped, so that a callback that panics loses nothing.
pub(super) struct Loan<'l, 'a> {
    pub borrower: &'l mut Solver<'a>,
    lender: Lender<'l, 'a>,
}

impl<'l, 'a> Loan<'l, 'a> {
    pub(super) fn new(borrower: &'l mut Solver<'a>, lender: Lender<'l, 'a>) -> Self {
        for &(first, place) in lender.loans {
            let owner = usize::from(first >= lender.problem.n);
            lender.terms[owner].hand_over(first, &mut borrower.terms, place);
        }
        swap(lender.observers, &mut borrower.observers);
        swap(lender.linear, &mut borrower.linear.host);
        borrower.problem.borrow_from(lender.problem);
        Self { borrower, lender }
    }
}

impl Drop for Loan<'_, '_> {
    fn drop(&mut self) {
        let Self { borrower, lender } = self;
        borrower.problem.give_back(lender.problem);
        *lender.linear = borrower.linear.host.take();
        lender.linear.iter_mut().for_each(|host| host.serve(None));
        swap(lender.observers, &mut borrower.observers);
        for &(first, place) in lender.loans {
            let owner = usize::from(first >= lender.problem.n);
            borrower.terms.hand_over(place, lender.terms[owner], first);
        }
    }
}

/// The error of a block names the unknown at which it begins. The lender knows unknown i as `owners[i]`.
pub(super) fn name_for_host(mut error: Error, owners: &[u32]) -> Error {
    if let Error::EmptyDomain(text) | Error::Evaluation(text) = &mut error
        && text.starts_with("block [")
    {
        let mut pieces = text.split("unknown [");
        let mut renamed = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let (number, rest) = piece.split_once(']').unwrap_or((piece, ""));
            let owner = number.parse().ok().and_then(|i: usize| owners.get(i));
            let number = owner.map_or(number.to_owned(), u32::to_string);
            renamed += &format!("unknown [{number}]{rest}");
        }
        *text = renamed;
    }
    error
}
