//! Random calls that set a problem up, valid or not. Each can be made again on another handle.

use std::ffi::{CString, c_int};

use scdvi::ffi::{custom_terms::*, function::*, handle::*, inclusion::*, linear::*};
use scdvi::ffi::{options::*, reduction::*, terms::*};
use scdvi::{OptionRange, Options};

use super::callbacks::{self, MOODS};
use super::client::Client;
use super::dice::{Dice, plausible};
use super::patterns::Arrays;

pub type Step = Box<dyn Fn(&Client) -> c_int>;

/// A step that calls `function` with the handle and these arguments. `data` names the client's
/// context, and `then` updates it on success.
macro_rules! step {
    ($function:ident($($argument:expr),* $(; $data:ident)?) $(then $cell:ident = $value:expr)?) => {
        Box::new(move |client: &Client| {
            // SAFETY: the handle is live, and each array is null or has the stated length.
            let code = unsafe { $function(client.handle $(, $argument)* $(, client.$data())?) };
            $(if code == 0 {
                client.context.$cell.set($value);
            })?
            code
        })
    };
}

pub fn any_step(dice: &mut Dice, n: usize, entries: usize) -> Step {
    match dice.below(7) {
        0 | 1 => function_step(dice, n as i64, entries as i64),
        2 => pattern_step(dice, n),
        3 | 4 => term_step(dice, n),
        5 => option_step(dice),
        _ => other_step(dice),
    }
}

fn function_step(dice: &mut Dice, n: i64, entries: i64) -> Step {
    let given = !dice.one_in(4);
    match dice.below(10) {
        0 | 1 => {
            let f = dice.pick(&[callbacks::function, callbacks::coupled]);
            step!(scdvi_set_function(given.then_some(f); data))
        }
        2 => step!(scdvi_set_jacobian_dense(given.then_some(callbacks::dense); data)),
        3 => step!(scdvi_set_jacobian_sparse(given.then_some(callbacks::sparse); data)),
        4 => {
            let rank = dice.size(3);
            step!(scdvi_set_jacobian_low_rank(rank, Some(callbacks::low_rank); data)
                then rank = plausible(rank))
        }
        5 => {
            let product = given.then_some(callbacks::product as _);
            let diagonal = dice.one_in(2).then_some(callbacks::diagonal as _);
            step!(scdvi_set_jacobian_product(product, product, diagonal; data))
        }
        6 | 7 => {
            let (matrix, offset) = (dice.array(&[n, n], -1.0), dice.array(&[n], -2.0));
            step!(scdvi_set_affine_dense(matrix.pointer(), offset.pointer()))
        }
        8 => {
            let (values, offset) = (dice.array(&[entries], -1.0), dice.array(&[n], -2.0));
            step!(scdvi_set_affine_sparse(values.pointer(), offset.pointer()))
        }
        _ => {
            let offset = dice.array(&[n], -2.0);
            step!(scdvi_set_affine_offset(offset.pointer()))
        }
    }
}

fn pattern_step(dice: &mut Dice, n: usize) -> Step {
    let Arrays {
        format,
        base,
        triangle,
        entries,
        rows,
        columns,
    } = Arrays::new(dice, n);
    let format = [SCDVI_CSC, SCDVI_CSR, SCDVI_TRIPLETS][format]
        | SCDVI_INDEX_32
        | (base as c_int * SCDVI_ONE_BASED)
        | (c_int::from(triangle) * SCDVI_TRIANGLE);
    let [rows, columns]: [Vec<_>; 2] =
        [rows, columns].map(|array| array.iter().map(|&index| index as i32).collect());
    step!(scdvi_set_pattern(format, entries as i64, rows.as_ptr().cast(), columns.as_ptr().cast())
        then entries = entries)
}

fn term_step(dice: &mut Dice, n: usize) -> Step {
    let first = dice.size(n / 2);
    let (count, size) = (dice.size(n), dice.size(4));
    let blocks = dice.size(n / plausible(size).max(1));
    let per_unknown = |dice: &mut Dice, low| dice.array(&[count], low);
    let per_entry = |dice: &mut Dice, low| dice.array(&[blocks, size], low);
    match dice.below(10) {
        0 => {
            let [lower, upper] = [-4.0, 0.0].map(|low| per_unknown(dice, low));
            step!(scdvi_add_box(
                first,
                count,
                lower.pointer(),
                upper.pointer()
            ))
        }
        1 => {
            let [a, b, c, d] = [0.0, -2.0, -4.0, 0.0].map(|low| per_unknown(dice, low));
            step!(scdvi_add_l1(
                first,
                count,
                a.pointer(),
                b.pointer(),
                c.pointer(),
                d.pointer()
            ))
        }
        2 => {
            let points = dice.array(&[count, size], -2.0).sorted();
            let slopes = dice.array(&[count, size.saturating_add(1)], -2.0).sorted();
            step!(scdvi_add_piecewise_linear(
                first,
                count,
                size,
                points.pointer(),
                slopes.pointer()
            ))
        }
        3 | 4 => {
            let add = dice.pick(&[scdvi_add_cone, scdvi_add_coulomb, scdvi_add_simplex]);
            let parameter = dice.array(&[blocks], 0.0);
            step!(add(first, blocks, size, parameter.pointer()))
        }
        5 => {
            let add = dice.pick(&[scdvi_add_norm, scdvi_add_ball]);
            let (scale, center) = (dice.array(&[blocks], 0.0), per_entry(dice, -2.0));
            step!(add(first, blocks, size, scale.pointer(), center.pointer()))
        }
        6 => step!(scdvi_add_psd_cone(first, blocks, size)),
        7 | 8 => {
            let rows = dice.size(5);
            let matrix = dice.array(&[blocks, rows, size], -2.0);
            let [low, high] = [-4.0, -0.5].map(|low| dice.array(&[blocks, rows], low));
            let [a, b, c, d] = [0.0, -2.0, -4.0, 0.0].map(|low| per_entry(dice, low));
            step!(scdvi_add_polyhedron(
                first,
                blocks,
                size,
                rows,
                matrix.pointer(),
                low.pointer(),
                high.pointer(),
                a.pointer(),
                b.pointer(),
                c.pointer(),
                d.pointer()
            ))
        }
        _ => {
            let query = dice.one_in(2).then_some(callbacks::active_set as _);
            let (metric, answer) = (dice.below(3) as c_int, dice.below(5) as c_int);
            step!(scdvi_add_custom(first, blocks, size, Some(callbacks::prox), metric, query, answer; data))
        }
    }
}

fn option_step(dice: &mut Dice) -> Step {
    let option = dice.pick(Options::LIST);
    let value = match option.range {
        // The client bounds the iterations, and neither time nor threads may decide a result.
        _ if ["max_iterations", "time_limit", "threads"].contains(&option.name) => "-1",
        OptionRange::Choice(words) => dice.pick(words),
        _ => dice.pick(&["1", "0", "1e-3", "1e-300", "1e300", "inf", "nan", ""]),
    };
    let [name, value] = [option.name, value].map(|text| CString::new(text).unwrap());
    step!(scdvi_set_option(name.as_ptr(), value.as_ptr()))
}

fn other_step(dice: &mut Dice) -> Step {
    let given = dice.one_in(2);
    match dice.below(8) {
        0 => step!(scdvi_clear_terms()),
        1 => {
            let base = dice.below(3) as c_int;
            step!(scdvi_set_index_base(base))
        }
        2 => step!(scdvi_set_reduction(given.then_some(callbacks::reduce_alone); data)),
        3 => step!(scdvi_set_fallback(given.then_some(callbacks::coupled); data)),
        4 => {
            let set = dice.pick(&[scdvi_set_linear_solver, scdvi_set_preconditioner]);
            step!(set(None, given.then_some(callbacks::linear_solve); data))
        }
        5 => {
            let form = dice.below(3) as c_int;
            let set = [scdvi_set_inclusion_dense, scdvi_set_inclusion_sparse][usize::from(given)];
            let subspace =
                [callbacks::subspace::<false>, callbacks::subspace::<true>][usize::from(given)];
            step!(set(form, Some(callbacks::approximation), Some(subspace); data))
        }
        _ => {
            let (mood, threshold) = (dice.below(MOODS), dice.numbers(1, -1.0)[0]);
            Box::new(move |client| {
                client.context.mood.set(mood);
                client.context.threshold.set(threshold);
                0
            })
        }
    }
}
