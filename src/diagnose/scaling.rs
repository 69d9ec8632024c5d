//! Numbers that HiGHS handles badly. Its tolerances are absolute: 1e-7 on a row, 1e-6 on an integer.

use crate::error::{Result, refuse};
use crate::system::{Domain, Linear, Role, System};
use crate::text::{excerpt, number};

/// HiGHS refuses coefficients above this.
const LARGEST: f64 = 1e15;
const WIDEST_RATIO: f64 = 1e8;
/// From here on, an integer that is off by the tolerance buys a tenth of a unit.
const LARGEST_LOT: f64 = 1e5;
const LARGEST_VALUE: f64 = 1e9;

struct Coefficient<'a> {
    size: f64,
    key: &'a str,
    on_integer: bool,
}

/// Warnings about a system's numbers.
///
/// # Errors
/// If a number is one that the solver cannot take at all.
pub fn warnings(system: &System) -> Result<Vec<String>> {
    let mut forms: Vec<(String, &Linear)> = Vec::new();
    for state in &system.states {
        forms.extend(state.next.iter().map(|next| (format!("states.{}.next", state.name), next)));
    }
    for constraint in &system.constraints {
        forms.extend(
            constraint
                .excess
                .parts()
                .map(|part| (format!("constraints.{}", excerpt(&constraint.name)), part)),
        );
    }
    let rows = forms.len();
    forms.extend(
        system
            .stage_costs
            .iter()
            .take(1)
            .flat_map(|cost| cost.parts())
            .map(|part| ("cost".to_string(), part)),
    );
    let mut coefficients: Vec<Coefficient> = Vec::new();
    for (place, (key, form)) in forms.iter().enumerate() {
        for (variable, factor) in system.extreme_terms(form) {
            let integer =
                variable.role == Role::Control && system.controls[variable.index].domain == Domain::Integer;
            coefficients.push(Coefficient { size: factor.abs(), key, on_integer: integer && place < rows });
        }
    }
    let mut values: Vec<(f64, String)> =
        forms.iter().map(|(key, form)| (form.constant.abs(), key.clone())).collect();
    values.extend(
        system.states.iter().map(|state| (state.initial.abs(), format!("states.{}.initial", state.name))),
    );
    for disturbance in &system.disturbances {
        let largest = disturbance
            .support
            .iter()
            .fold(0.0, |most: f64, support| most.max(support.min.abs()).max(support.max.abs()));
        values.push((largest, format!("disturbances.{}", disturbance.name)));
    }
    coefficients.sort_by(|a, b| a.size.total_cmp(&b.size));
    let mut warnings = Vec::new();
    if let (
        Some(&Coefficient { size: least, key: low, .. }),
        Some(&Coefficient { size: most, key: high, .. }),
    ) = (coefficients.first(), coefficients.last())
    {
        if most >= LARGEST {
            refuse!(
                "{high}: the coefficient {} is past the solver's limit of {LARGEST:e}; rescale it",
                number(most)
            );
        }
        if most / least >= WIDEST_RATIO
            || least <= crate::tolerance::TINY_COEFFICIENT
            || most >= LARGEST_VALUE
        {
            let (least, most) = (number(least), number(most));
            warnings.push(format!(
                "the coefficients range from {least} in `{low}` to {most} in `{high}`, which HiGHS handles badly; \
                 rescale the units to bring them nearer to 1"
            ));
        }
    }
    if let Some(Coefficient { size, key, .. }) =
        coefficients.iter().rfind(|entry| entry.on_integer && entry.size > LARGEST_LOT)
    {
        warnings.push(format!(
            "`{key}` has the coefficient {} on an integer control, a range in which HiGHS can take a tiny \
             fraction for 0; use the least value that works",
            number(*size)
        ));
    }
    match values.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((value, key)) if value >= LARGEST => {
            refuse!("{key}: {} is past the solver's limit of {LARGEST:e}; rescale it", number(value))
        }
        Some((value, key)) if value >= LARGEST_VALUE => {
            warnings.push(format!(
                "`{key}` reaches {}, a range that HiGHS handles badly; rescale its unit",
                number(value)
            ));
        }
        _ => {}
    }
    Ok(warnings)
}
