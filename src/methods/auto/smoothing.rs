//! A path of problems whose kinks are rounded by τ, followed as τ falls to zero.

use super::tune;
use crate::methods::point::Perturbation;
use crate::methods::progress::Flow;
use crate::methods::run::Run;

pub(super) fn follow(run: &mut Run, most_steps: u64) -> Flow {
    run.stage = c"smoothing";
    let end = run.iterations() + most_steps;
    let root_n = run.problem.reduction.sum([run.problem.n as f64])[0].sqrt();
    let first_tau = tune("sm_t0", 1.0) * run.recenter(Perturbation::NONE)? / root_n;
    let perturbation = |tau: f64| Perturbation {
        shift: tune("sm_shift", 1e-3) * tau / first_tau,
        smoothing: tau,
    };
    let mut tau = first_tau;
    let mut merits = [run.recenter(perturbation(tau))?; 3];
    let (mut steps, mut failures) = (0, 0);
    while run.iterations() < end && run.newton_step()? {
        let reference = merits
            .iter()
            .fold(0.0, |most, &merit| f64::max(most, merit));
        let is_acceptable = |step: f64, merit| merit <= (1.0 - 1e-4 * step) * reference;
        let Some(step) = run.backtrack(tune("sm_short", 1e-4), is_acceptable)? else {
            failures += 1;
            if failures > tune("sm_fail", 3.0) as u32 || run.is_at_rounding_level() {
                break;
            }
            tau *= tune("sm_up", 5.0);
            merits = [run.recenter(perturbation(tau))?; 3];
            continue;
        };
        if !run.accept(step)? {
            break;
        }
        steps += 1;
        merits.rotate_right(1);
        merits[0] = run.work.point.merit;
        if merits[0] <= tune("sm_near", 1.0) * tau * root_n {
            tau *= match steps {
                1 => tune("sm_d1", 0.1),
                2 | 3 => tune("sm_d2", 0.3),
                _ => tune("sm_d3", 0.7),
            };
            steps = 0;
            merits = [run.recenter(perturbation(tau))?; 3];
        }
    }
    Ok(())
}
