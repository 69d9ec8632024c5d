//! A disturbance that multiplies a control, against the same scenario with that disturbance fixed at its mean.

use crate::Figure;
use crate::measure::{least, run, seconds};

pub fn against_the_mean() -> Vec<Figure> {
    let share = "disturbances.share={min=0.83,max=0.83}";
    let price = "disturbances.price={min=45.5,max=45.5}";
    let cases = [
        ("An uncertain yield", "unreliable-supplier", share, "auto"),
        ("An uncertain yield", "unreliable-supplier", share, "dr"),
        ("An uncertain yield", "unreliable-supplier", share, "hindsight"),
        ("An uncertain price", "battery", price, "auto"),
        ("An uncertain price", "battery", price, "dr"),
    ];
    let figure = |(work, scenario, fixed, method): (&str, &str, &str, &str)| {
        let time = |words: &str| {
            least(|| run(scenario, &format!("policy.methods={method} --threads 1 {words}")).seconds)
        };
        let (ours, baseline) = (time(""), time(fixed));
        Figure {
            work: format!("{work}, {scenario}, `{method}`"),
            measured: seconds(ours),
            baseline: format!("fixed at its mean: {}", seconds(baseline)),
            result: format!("{:.1}× the time", ours / baseline),
            target: Some(("at most 3×", ours <= 3.0 * baseline)),
        }
    };
    cases.map(figure).into()
}
