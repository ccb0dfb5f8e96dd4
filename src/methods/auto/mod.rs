//! The default method.

mod interior;
mod lemke;
mod pivoting;
mod proximal;
mod smoothing;
mod sweeps;

use super::heuristic;
use super::newton::Watch;
use super::point::Perturbation;
use super::progress::Flow;
use super::run::Run;

#[derive(Default)]
pub(super) struct Workspace {
    path: interior::Path,
    pivoting: pivoting::Pivoting,
}

pub(super) fn tune(name: &str, default: f64) -> f64 {
    static VARS: std::sync::OnceLock<Vec<(String, f64)>> = std::sync::OnceLock::new();
    let vars = VARS.get_or_init(|| {
        let text = std::env::var("TUNE").unwrap_or_default();
        text.split_whitespace()
            .filter_map(|p| p.split_once('='))
            .map(|(k, v)| (k.to_string(), v.parse().unwrap()))
            .collect()
    });
    vars.iter().find(|v| v.0 == name).map_or(default, |v| v.1)
}

pub(super) fn solve(run: &mut Run, start: &[f64]) -> Flow {
    let mut stages = std::mem::take(&mut run.work.stages);
    let flow = escalate(run, start, &mut stages);
    run.work.stages = stages;
    flow
}

fn escalate(run: &mut Run, start: &[f64], stages: &mut Workspace) -> Flow {
    run.projects |= tune("proj", 0.0) > 0.0;
    run.start(start)?;
    let order = std::env::var("STAGES").unwrap_or("nrprvrsri".into());
    for stage in order.chars() {
        match stage {
            'n' => newton(run)?,
            'r' => {
                run.perturbation = Perturbation::NONE;
                if run.move_near(start)?.is_err() {
                    break;
                }
            }
            'b' => {
                let best = run.work.best.x.clone();
                if run.move_near(&best)?.is_err() {
                    break;
                }
            }
            'p' => proximal::descend(run, tune("px_n", 300.0) as u64)?,
            's' => smoothing::follow(run, tune("sm_n", 200.0) as u64)?,
            'v' if pivoting::applies(run) => pivoting::descend(run, &mut stages.pivoting)?,
            'i' if run.is_box => {
                let reach = reach(run)?;
                if interior::follow(run, &mut stages.path, reach)? {
                    newton(run)?
                }
            }
            'g' if run.is_affine => {
                sweeps::relax(run, tune("sw_rate", 0.5), tune("sw_n", 50.0) as u32)?
            }
            'P' => run.projects = true,
            'U' => run.projects = run.options.stay_in_bounds,
            _ => {}
        }
        if run.perturbation != Perturbation::NONE {
            run.perturb(Perturbation::NONE)?;
        }
    }
    Ok(())
}

fn reach(run: &mut Run) -> Flow<f64> {
    if !run.newton_step()? {
        return Ok(1.0);
    }
    let sum = run
        .work
        .target
        .iter()
        .zip(&run.work.point.x)
        .map(|(a, b)| (a - b).abs())
        .sum();
    let [sum, n] = run.problem.reduction.sum([sum, run.problem.n as f64]);
    Ok(sum / n)
}

fn newton(run: &mut Run) -> Flow {
    run.stage = c"newton";
    let mut watch = Watch::new(run, tune("nw_pat", 6.0) as u32);
    let mut k = 0;
    while heuristic::step(run, k, tune("nw_short", 1e-3))?.is_some() && !watch.sees_no_progress(run)
    {
        k += 1;
    }
    Ok(())
}
