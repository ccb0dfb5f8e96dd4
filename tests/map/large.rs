//! Problems that only a map can pose at this size.

use scdvi::terms::{L1, Term};

use super::{Affine, Draws, distance, norm, solve};

const SIDE: usize = 128;
const WEIGHT: f64 = 0.1;

/// f(x) = x − image for a noisy disc, and two forward differences for each pixel.
fn denoising() -> (Affine, Affine) {
    let (mut f, mut map) = (Affine::default(), Affine::new(vec![0.0; 2 * SIDE * SIDE]));
    let mut draws = Draws(7);
    for pixel in 0..SIDE * SIDE {
        let (row, column) = (pixel / SIDE, pixel % SIDE);
        let is_inside = (row as f64 - 60.0).hypot(column as f64 - 70.0) < 40.0;
        f.offset.push(0.2 * draws.next() - f64::from(is_inside));
        f.put(pixel, pixel, 1.0);
        for (k, (place, stride)) in [(column, 1), (row, SIDE)].into_iter().enumerate() {
            if place + 1 < SIDE {
                map.put(2 * pixel + k, pixel + stride, 1.0);
                map.put(2 * pixel + k, pixel, -1.0);
            }
        }
    }
    (f, map)
}

/// The multipliers of each group lie in the ball of the weight, and point along its outputs.
fn check_total_variation(group: usize, term: Term) {
    let (f, map) = denoising();
    let mut solver = f.solver(&map);
    solver.add(SIDE * SIDE, term).unwrap();
    solver.options_mut().absolute_tolerance = 1e-8 * norm(&f.offset);
    let (x, multipliers) = solve(&mut solver);
    let mut z = map.at(&x);
    z.iter_mut().zip(&multipliers).for_each(|(z, l)| *z += l);
    for z in z.chunks_mut(group) {
        let shrink = (WEIGHT / norm(z)).min(1.0);
        z.iter_mut().for_each(|z| *z *= shrink);
    }
    let residual = norm(&map.balance(f.at(&x), &multipliers)).hypot(distance(&z, &multipliers));
    println!("{:?}", solver.statistics());
    assert!(residual < 1e-8 * norm(&f.offset), "{residual}");
    assert!(solver.statistics().iterations <= 60);
}

#[test]
fn isotropic_total_variation() {
    check_total_variation(2, Term::norm(2, &[WEIGHT; SIDE * SIDE], None).unwrap());
}

#[test]
fn anisotropic_total_variation() {
    let data = L1 {
        weight: Some(&[WEIGHT; 2 * SIDE * SIDE]),
        ..L1::default()
    };
    check_total_variation(1, Term::l1(2 * SIDE * SIDE, data).unwrap());
}

#[test]
fn a_quadratic_program_with_sparse_two_sided_rows() {
    let (n, rows, mut draws) = (2000, 3000, Draws(3));
    let (f, mut map) = (Affine::chain(n, &mut draws), Affine::new(vec![0.0; rows]));
    for k in 0..rows {
        (0..4).for_each(|_| map.put(k, (k * n / rows + draws.below(30)) % n, draws.next()));
    }
    // A point that all rows allow, and of which every tenth makes an equation.
    let mut lower = map.at(&draws.vector(n));
    let mut upper = lower.clone();
    for k in (0..rows).filter(|k| k % 10 > 0) {
        lower[k] -= draws.next().abs();
        upper[k] += draws.next().abs();
    }
    let mut solver = f.solver(&map);
    solver
        .add(n, Term::bounds(&lower, &upper).unwrap())
        .unwrap();
    let (x, multipliers) = solve(&mut solver);
    let y = map.at(&x);
    let clipped: Vec<_> = (0..rows)
        .map(|k| (y[k] + multipliers[k]).clamp(lower[k], upper[k]))
        .collect();
    let residual = norm(&map.balance(f.at(&x), &multipliers)).hypot(distance(&y, &clipped));
    println!("{:?}", solver.statistics());
    assert!(residual < 1e-8 * norm(&f.offset), "{residual}");
    assert!(multipliers.iter().filter(|&&entry| entry > 1e-3).count() > 300);
    assert!(solver.statistics().iterations <= 40);
}
