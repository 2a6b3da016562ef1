//! What a GARCH process implies, and the losses of variance forecasts.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use comove::volatility::{GarchProcess, loss};

fn process(alpha: &[f64], beta: &[f64]) -> GarchProcess {
    GarchProcess::new(0.1, alpha, beta).unwrap()
}

#[test]
fn arch_is_strictly_stationary_up_to_twice_e_to_eulers_constant() {
    let edge = 2.0 * 0.577_215_664_901_532_9_f64.exp();
    assert_abs_diff_eq!(process(&[edge], &[]).lyapunov_exponent(0), 0.0, epsilon = 1e-10);
    assert_eq!(process(&[0.0], &[]).lyapunov_exponent(0), f64::NEG_INFINITY);
}

#[test]
fn the_simulated_exponent_matches_the_integral() {
    let one = process(&[0.1], &[0.8]).with_gamma(&[0.2]).unwrap().lyapunov_exponent(0);
    let padded = process(&[0.1, 0.0], &[0.8]).with_gamma(&[0.2, 0.0]).unwrap();
    assert_abs_diff_eq!(padded.lyapunov_exponent(1), one, epsilon = 1e-3);
    // Odd and even dates are then two separate processes, each at half the speed.
    let interleaved = process(&[0.0, 0.1], &[0.0, 0.8]).with_gamma(&[0.0, 0.2]).unwrap();
    assert_abs_diff_eq!(interleaved.lyapunov_exponent(1), 0.5 * one, epsilon = 1e-3);
}

#[test]
fn arch_moments_exist_below_the_known_thresholds() {
    for (order, normal_moment) in [(2, 1.0_f64), (4, 3.0), (6, 15.0), (8, 105.0)] {
        let edge = normal_moment.powf(-2.0 / f64::from(order));
        for (alpha, exists) in [(0.999 * edge, true), (1.001 * edge, false)] {
            assert_eq!(process(&[alpha], &[]).has_moment(order).unwrap(), exists);
            assert_eq!(process(&[0.0, alpha], &[]).has_moment(order).unwrap(), exists);
        }
    }
    assert!(process(&[0.1], &[]).has_moment(3).is_err() && process(&[0.01; 20], &[]).has_moment(6).is_err());
}

#[test]
fn kurtosis_matches_the_closed_form_and_a_simulation() {
    let exact = 3.0 * (1.0 - 0.81) / (1.0 - 0.81 - 0.02);
    assert_relative_eq!(process(&[0.1], &[0.8]).kurtosis().unwrap(), exact, max_relative = 1e-12);
    assert_eq!(process(&[0.6], &[]).kurtosis(), None);
    let gjr = process(&[0.03, 0.05], &[0.3, 0.4]).with_gamma(&[0.1, 0.02]).unwrap();
    let x = gjr.simulate(2_000_000, 1).unwrap().returns;
    let moment = |power: i32| x.iter().map(|x| x.powi(power)).sum::<f64>() / x.len() as f64;
    assert_relative_eq!(moment(2), gjr.long_run_variance().unwrap(), max_relative = 0.01);
    assert_relative_eq!(moment(4) / moment(2).powi(2), gjr.kurtosis().unwrap(), max_relative = 0.01);
}

#[test]
fn a_simulation_depends_on_its_seed_and_stops_when_it_explodes() {
    let draw = |seed| process(&[0.1], &[0.8]).simulate(50, seed).unwrap();
    assert!(draw(1) == draw(1) && draw(1) != draw(2));
    assert!(process(&[1.0], &[1.0]).simulate(10_000, 1).is_err());
}

#[test]
fn losses_have_their_textbook_values() {
    assert_relative_eq!(loss::qlike(&[2.0, 0.0], &[4.0, 1.0]).unwrap(), 0.5 * (4_f64.ln() + 1.0));
    assert_relative_eq!(loss::absolute_error(&[2.0, 0.0], &[1.0, 1.0]).unwrap(), 2.0);
    assert_relative_eq!(loss::percentage_error(&[4.0, 4.0], &[1.0, 9.0]).unwrap(), 0.0);
    assert_relative_eq!(loss::absolute_percentage_error(&[4.0, 4.0], &[1.0, 9.0]).unwrap(), 0.5);
    // The pinball loss integrates to half the continuous ranked probability score, (sqrt 2 - 1) / sqrt pi at the mean.
    let integral = 0.5 * (2_f64.sqrt() - 1.0) / std::f64::consts::PI.sqrt();
    assert_relative_eq!(loss::quantile_score(&[0.0], &[1.0]).unwrap(), 100.0 * integral, max_relative = 0.005);
    assert!(loss::qlike(&[1.0], &[0.0]).is_err() && loss::qlike(&[1.0], &[]).is_err());
}
