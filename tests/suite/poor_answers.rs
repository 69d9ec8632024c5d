//! An answer that would be poor is either made good, or comes with a warning that names the cause.

use crate::support::{Desk, assert_near};

/// The demand of 2 in stage 2 is met for 1 a unit through a conversion of units, or for 5 at once.
fn conversion(factor: &str) -> Desk {
    Desk::with(&format!(
        "horizon = 2\nstates.a = {{ initial = 0, next = '{factor} * cheap' }}\n\
         states.stock = {{ initial = 2, min = 0, next = 'stock + {factor} * a + costly - d' }}\n\
         controls = {{ cheap = {{ min = 0 }}, costly = {{ min = 0 }} }}\ndisturbances.d = {{ min = 2, max = 2 }}\n\
         cost.stage = '{factor} * a + 5 * costly'\nambiguity.radius = inf"
    ))
}

#[test]
fn small_factors_that_multiply_are_not_dropped() {
    for factor in ["1e-3", "1e-4", "4e-5", "3e-5", "1e-6"] {
        for setting in [
            "name=plain",
            "states.a.min=0",
            "controls.costly={ type = 'integer', min = 0, max = 9 }",
            "constraints.idle=cheap >= costly - 5",
            "disturbances.d.min=1",
        ] {
            let objective = conversion(factor).objective("s.toml", &[setting, "policy.methods=affine"]);
            assert!((objective - 2.0).abs() < 1e-5, "{factor}, {setting}: {objective}");
        }
    }
}

/// The same through three states, whose four factors multiply to 10⁻¹⁵ or less.
#[test]
fn a_long_chain_of_small_factors_is_followed() {
    for factor in ["2e-4", "1e-5"] {
        for (bound, window) in
            [("-inf", "name=plain"), ("0", "name=plain"), ("-inf", "policy.methods=scenario")]
        {
            let state = |name: &str, source: &str| {
                format!("states.{name}={{ initial = 0, min = {bound}, next = '{factor} * {source}' }}")
            };
            let [a, b, c] = [state("a", "b"), state("b", "c"), state("c", "cheap")];
            let settings =
                ["horizon=4", "states.stock.initial=6", "controls.costly.type=integer", window, &a, &b, &c];
            assert_near(conversion(factor).objective("s.toml", &settings), 2.0, 1e-5);
        }
    }
}

/// Goods pass four sites, and take 2 + 4 + 3 + 2 stages from the source to the customer.
const CHAIN: &str = "horizon = 40
data = { samples = 3, seed = 1, period = 1 }
ambiguity.radius = 0
policy = { segments = 1, methods = ['dr'] }
disturbances.demand = { min = 0, max = 14, law = { kind = 'normal', mean = 5, sd = 2 } }
cost.stage = 'max(next(store), -9 * next(store)) + 0.5 * next(near) + 0.2 * next(mid) + 0.1 * next(far)'
[states]
store = { initial = 5, next = 'store + previous(to_store, 2) - demand' }
near = { initial = 5, min = 0, next = 'near + previous(to_near, 3) - to_store' }
mid = { initial = 5, min = 0, next = 'mid + previous(to_mid, 4) - to_near' }
far = { initial = 5, min = 0, next = 'far + previous(to_far, 2) - to_mid' }
[controls]
to_store = { min = 0, timing = 'before', before_start = 5 }
to_near = { min = 0, timing = 'before', before_start = 5 }
to_mid = { min = 0, timing = 'before', before_start = 5 }
to_far = { min = 0, timing = 'before', before_start = 5 }";

fn chain_warnings(lookahead: usize, settings: &[&str]) -> String {
    let window = format!("policy.lookahead={lookahead}");
    Desk::with(CHAIN).drlcp("check s.toml", &[&[window.as_str()], settings].concat()).succeeds().stderr
}

#[test]
fn a_control_that_reaches_no_cost_in_the_window_is_named() {
    let warnings = chain_warnings(6, &[]);
    assert!(warnings.contains("`to_far` takes 11 stages") && warnings.contains("`to_mid` takes 9 stages"));
    assert!(warnings.contains("at least 12") && !warnings.contains("to_near"), "{warnings}");
    assert!(chain_warnings(11, &[]).contains("`to_far`"));
    assert_eq!(chain_warnings(12, &[]), "");
    assert_eq!(chain_warnings(1, &["policy.tail=11"]), "");
    assert_eq!(chain_warnings(11, &["controls.to_far.timing=after"]), "");
    assert_eq!(chain_warnings(5, &["cost.beyond=-store - near - mid - far"]), "");
}

#[test]
fn the_delay_is_followed_through_states_constraints_and_lost_sales() {
    let variants: [&[&str]; 5] = [
        &["states.sea={ initial = 0, next = 'previous(to_mid, 3)' }", "states.mid.next=mid + sea - to_near"],
        &["states.far.min=-inf", "constraints.there=to_mid <= far + previous(to_far, 2)"],
        &["states.store.min=0", "cost.stage=next(store) + to_far + to_mid + 0.1 * next(far)"],
        &[
            "controls.lost.min=0",
            "states.store={ initial = 5, min = 0, next = 'store + previous(to_store, 2) - demand + lost' }",
            "cost.stage=9 * lost + next(store) + 0.1 * next(far)",
        ],
        &["cost.final=0.1 * far"],
    ];
    for settings in variants {
        assert!(chain_warnings(11, settings).contains("`to_far` takes 11 stages"), "{settings:?}");
        assert!(!chain_warnings(12, settings).contains("inside the window"), "{settings:?}");
    }
}

#[test]
fn tuning_tries_only_windows_that_reach() {
    let desk = Desk::with(CHAIN);
    desk.drlcp(
        "tune s.toml --out out",
        &["policy.lookahead=3", "tune={ budget = 2, segments = [1], folds = 2 }"],
    )
    .succeeds();
    let rows = desk.rows("out/tune.csv");
    assert!(!rows.is_empty() && rows.iter().all(|row| row.number("lookahead") + row.number("tail") >= 12.0));
}

const LOTS: &str = "horizon = 5
states.stock = { initial = 5.549, next = 'stock + 4.902 * large + 2.994 * small - demand', min = -3 }
controls = { large = { type = 'integer', min = 0, max = 2 }, small = { type = 'integer', min = 0, max = 4 } }
disturbances.demand = { min = 4.808, max = 8.541 }
cost = { stage = '12.05892 * large + 3.03891 * small + 1.025 * next(stock)', final = '-0.261 * stock' }
data.values.demand = [[6.197, 4.96, 5.158, 4.922, 5.738], [5.72, 5.37, 6.596, 7.806, 7.429],
    [7.174, 8.283, 6.743, 4.933, 5.126], [5.268, 6.288, 7.235, 8.273, 5.383], [6.631, 7.215, 6.562, 5.844, 5.501]]
ambiguity.radius = 0";

/// The limit is several times what the coarse program takes, so that a slow machine passes too.
#[test]
fn at_a_time_limit_finer_breakpoints_cost_no_more_than_nested_ones() {
    let (desk, start) = (Desk::with(LOTS), std::time::Instant::now());
    let coarse = desk.objective("s.toml", &["policy.segments=2"]);
    let limit = format!("solver.time_limit={}", 2.0 + 4.0 * start.elapsed().as_secs_f64());
    assert!(desk.objective("s.toml", &["policy.segments=4", &limit]) <= 1.001 * coarse);
}

#[test]
fn an_event_that_is_never_drawn_is_named() {
    let desk = Desk::with(
        "horizon = 1\ncontrols.bought.min = 0\ndisturbances.demand = { min = 0, max = 100, law.kind = 'uniform' }\n\
         constraints.cover = 'bought >= demand'\ncost.stage = 'bought'\nambiguity.radius = 0\n\
         policy.methods = ['affine']\nevents.calm = { probability = 0.999999, data.values.demand = [[10]] }\n\
         events.storm = { probability = 0.000001, data.values.demand = [[90]] }",
    );
    desk.drlcp("run s.toml --out a", &[]).succeeds().mentions(&["`storm`", "never drawn", "leave it out"]);
    for calm in ["0.5", "1"] {
        let storm = format!("events.storm.probability=1 - {calm}");
        let output =
            desk.drlcp("run s.toml --out b --force", &[&format!("events.calm.probability={calm}"), &storm]);
        assert!(!output.succeeds().stderr.contains("never drawn"));
    }
}

#[test]
fn a_list_longer_than_the_horizon_is_warned_of_unless_it_is_cut_on_purpose() {
    let desk = Desk::with(
        "horizon = 2\nparameters.price = 1\ncontrols.bought.min = 1\ndisturbances.d = { min = 0, max = 9 }\n\
         cost.stage = 'price * bought + d'\nambiguity.radius = 0\ndata.values.d = [[1, 2]]",
    );
    for key in ["parameters.price", "controls.bought.max", "disturbances.d.max"] {
        let list = format!("{key}=[3, 3, 3, 4, 4, 4, 5]");
        desk.drlcp("check s.toml", &[&list]).succeeds().mentions(&[key, "the last 5 are not used"]);
        for purpose in ["horizon=1", "data.period=7"] {
            assert!(!desk.drlcp("check s.toml", &[&list, purpose]).succeeds().stderr.contains("not used"));
        }
    }
    assert_near(desk.objective("s.toml", &["parameters.price=[3, 4, 9]"]), 3.0 + 4.0 + 1.0 + 2.0, 1e-6);
}

#[test]
fn letters_that_a_png_cannot_show_are_warned_of() {
    let desk = Desk::with(
        "horizon = 2\ncontrols.made.min = 0\ndisturbances.d = { min = 0, max = 9, law.kind = 'uniform' }\n\
         constraints.met = 'made >= d'\ncost.stage = 'made'\nambiguity.radius = 0\ndata.samples = 8",
    );
    for name in ["倉庫", "מחסן"] {
        let output = desk.drlcp("run s.toml --out out --force", &[&format!("name={name}")]);
        output.succeeds().mentions(&["costs.png", name, "costs.svg"]);
        assert!(desk.read("out/costs.svg").contains(name));
    }
    desk.drlcp("tune s.toml --out tuned", &["name=倉庫", "tune.budget=3"])
        .succeeds()
        .mentions(&["segments.png"]);
    let output = desk.drlcp("run s.toml --out out --force", &["name=Склад Größe αβ"]);
    assert!(!output.succeeds().stderr.contains("font"));
}
