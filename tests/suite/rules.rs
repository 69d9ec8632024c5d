//! A user's rules: published costs, what they may see, what they break, sweeps, steps and saved policies.

use drlcp::{Error, Execution, Scenario};
use proptest::prelude::*;

use crate::support::{Desk, assert_near, column, scenario};

/// Two replayed trajectories, short enough to follow by hand.
pub const SHOP: &str = r#"
horizon = 3
parameters.level = 6
states.stock = { initial = 2, min = 0, next = "stock + ordered - demand + lost" }
controls.ordered = { type = "integer", min = 0, max = 8, timing = "before" }
controls.lost = { min = 0 }
disturbances.demand = { min = 0, max = 10 }
cost.stage = "2 * ordered + 9 * lost + next(stock)"
data.values.demand = [[4, 5, 6]]
ambiguity.radius = 1
simulation.data.values.demand = [[3, 8, 5], [6, 0, 9]]
policy.methods = ["up_to"]
rules.up_to = { lost = "max(0, demand - stock - ordered)", ordered = "max(0, level - stock)" }
"#;

fn ordered(settings: &[&str]) -> Vec<f64> {
    let desk = Desk::with(SHOP);
    desk.drlcp("run s.toml --out out", settings).succeeds();
    column(&desk.rows("out/trajectories.csv"), "ordered")
}

#[test]
fn a_rule_gives_the_controls_worked_out_by_hand() {
    assert_eq!(ordered(&[]), [4.0, 3.0, 6.0, 4.0, 6.0, 0.0]);
    for (rule, expected) in [
        ("previous(demand) / 1", [0.0, 3.0, 8.0, 0.0, 6.0, 0.0]),
        ("round(sum(demand) / stage)", [0.0, 2.0, 4.0, 0.0, 3.0, 2.0]),
        ("floor(0.3 / 0.1) + ceil(-1.5)", [2.0; 6]),
        ("if(stock != 0, floor(4 / stock), 7)", [2.0, 4.0, 7.0, 2.0, 7.0, 0.0]),
        ("[1, 'level']", [1.0, 6.0, 1.0, 1.0, 6.0, 1.0]),
    ] {
        assert_eq!(ordered(&[&format!("rules.up_to.ordered={rule}")]), expected, "{rule}");
    }
}

#[test]
fn the_best_s_s_has_the_published_long_run_cost() {
    let settings =
        ["policy.methods=s_S", "horizon=5000", "simulation.count=200", "simulation.keep_trajectories=0"];
    let scenario = Scenario::load(scenario("textbook/fixed-cost"), &settings).unwrap();
    let cost = drlcp::run(&scenario, &Execution::default()).unwrap().summaries[0].cost;
    // Zheng and Federgruen (1991). The standard error is 0.012, and starting empty adds under 0.01.
    assert_near(cost.mean / 5000.0, 35.02, 0.05);
}

/// An order covers three stages, and Poisson(15) first reaches 9/10 at 20.
#[test]
fn a_sweep_names_the_newsvendors_base_stock() {
    let settings = ["policy.methods=base_stock", "sweep.parameters.level=[18, 19, 20, 21, 22]"];
    let output = Desk::new().drlcp("run @textbook/backlog --simulations 2000", &settings).succeeds();
    assert!(
        output.stdout.contains("The best of 5 settings of base_stock is parameters.level=20."),
        "{output:?}"
    );
    assert!(!output.stdout.contains("wider"), "{output:?}");
}

#[test]
fn a_sweep_of_a_rule_solves_nothing_twice_and_shards_agree() {
    let (desk, methods) = (Desk::with(SHOP), "policy.methods=['affine', 'up_to']");
    let swept = [methods, "sweep.parameters.level=[5, 6, 7]", "measures.lost_units=sum(lost)"];
    desk.drlcp("run s.toml --out one", &[methods]).succeeds();
    desk.drlcp("run s.toml --out swept", &swept).succeeds();
    assert_eq!(desk.json("one/run.json")["mip_solves"], desk.json("swept/run.json")["mip_solves"]);
    let (one, means) =
        (column(&desk.rows("one/summary.csv"), "mean"), column(&desk.rows("swept/summary.csv"), "mean"));
    assert_eq!([means[0], means[2], means[3], means[4]], [one[0], one[0], one[1], one[0]]);
    for shard in 1..=3 {
        desk.drlcp(&format!("run s.toml --shard {shard}/3 --out s{shard}"), &swept).succeeds();
    }
    desk.drlcp("merge s1 s2 s3 --out merged", &[]).succeeds();
    desk.assert_same_results("swept", "merged");

    // Once the cost uses the level, even through another parameter, each point is a problem of its own.
    let priced = [&swept[..], &["parameters.price=level", "cost.stage=price * ordered + 9 * lost"]].concat();
    let output = desk.drlcp("run s.toml --out priced", &priced).succeeds();
    let means = column(&desk.rows("priced/summary.csv"), "mean");
    assert!(means[0] != means[2] && !output.stdout.contains("The best of"), "{output:?}");
}

#[test]
fn a_rule_that_cannot_work_is_refused() {
    let desk = Desk::with(SHOP);
    for (setting, mention) in [
        ("rules.up_to.ordered=demand", "cannot see this stage's `demand`"),
        ("rules.up_to.ordered=previous(demand, 0)", "cannot see this stage's `demand`"),
        ("rules.up_to.ordered=if(1 < 2, 0, lost)", "cannot see this stage's `lost`"),
        ("rules.up_to.ordered=next(stock)", "cannot see this stage's"),
        ("rules.up_to.lost=-next(stock)", "`lost` depends on itself"),
        ("rules.up_to={ ordered = 1 }", "`lost` has none"),
        ("rules.up_to.orderd=1", "did you mean `ordered`"),
        ("rules.up_to.ordered=if(stock, 1, 2)", "expected `<`"),
        ("rules.up_to.ordered=flor(1)", "did you mean `floor`"),
        ("rules.dr.ordered=1", "a name that no other method has"),
        ("rules.up_to=absent.json", "cannot read"),
        ("cost.stage=floor(ordered)", "only stand in a rule or a measure"),
    ] {
        desk.drlcp("check s.toml", &[setting]).fails(2, &[mention]);
    }
    desk.drlcp("run s.toml", &["rules.up_to.lost=1 / demand"])
        .fails(2, &["simulation 2", "stage 2", "`lost` of the rule `up_to`", "division by zero"]);
}

#[test]
fn what_a_rule_breaks_is_applied_and_counted() {
    let desk = Desk::with(SHOP);
    desk.drlcp("run s.toml --out out", &["rules.up_to.ordered=[9, 0.25, 1]"]).succeeds().mentions(&[
        "applied as they are",
        "`controls.ordered.max` in 2 simulations",
        "`controls.ordered.type` in 2 simulations",
    ]);
    let rows = desk.rows("out/trajectories.csv");
    assert_eq!(column(&rows[..3], "ordered"), [9.0, 0.25, 1.0]);
    assert_eq!(column(&rows[..3], "violation"), [1.0, 0.25, 0.0]);
    assert_eq!(desk.rows("out/summary.csv")[0].number("violations"), 2.0);
    let step =
        desk.drlcp("step s.toml --json", &["rules.up_to.ordered=9"]).mentions(&["will be broken by 1"]);
    assert_eq!(step.json()["violation"], 1.0);
}

#[test]
fn step_follows_a_rule_from_what_was_applied_and_measured() {
    let desk = Desk::with(SHOP);
    for (seen, lost, ordered) in [
        ("demand\n3\n8\n", 2.0, 6.0),
        ("demand,ordered\n3,8\n8,3\n", 0.0, 4.0),
        ("demand,stock\n3,1\n", 0.0, 5.0),
    ] {
        desk.write("seen.csv", seen);
        let advice = desk.drlcp("step s.toml --seen seen.csv --json", &[]).json();
        assert_eq!([&advice["controls"]["lost"], &advice["controls"]["ordered"]], [lost, ordered], "{seen}");
    }
}

#[test]
fn a_rule_and_a_measure_read_each_replayed_windows_own_inputs() {
    let desk = Desk::with(
        r#"
horizon = 2
inputs.price = {}
controls.bought = { min = 0, timing = "before" }
disturbances.demand = { min = 0, max = 9 }
cost.stage = { energy = "price * bought" }
data = { file = "d.csv", layout = "series", rows = [1, 2] }
simulation.data.rows = [3, 6]
policy.methods = ["cheap"]
rules.cheap.bought = "10 - price"
measures.dearest = "max(price)"
"#,
    );
    desk.write("d.csv", "demand,price\n1,1\n2,2\n3,3\n4,4\n5,5\n6,6\n");
    desk.drlcp("run s.toml --out out", &[]).succeeds();
    assert_eq!(column(&desk.rows("out/trajectories.csv"), "bought"), [7.0, 6.0, 5.0, 4.0]);
    let rows = desk.rows("out/simulations.csv");
    assert_eq!([column(&rows, "dearest"), column(&rows, "cost.energy")], [[4.0, 6.0], [45.0, 49.0]]);
}

/// At radius 0, the objective is the policy's mean cost on the training samples.
#[test]
fn a_saved_policy_costs_what_it_was_solved_for() {
    let desk = Desk::with(SHOP);
    let same = [
        "data.values.demand=[[3, 8, 5], [6, 0, 9]]",
        "ambiguity.radius=0",
        "rules.saved=plan/policy-dr-4.json",
    ];
    let with = |more: &[&'static str]| [&same[..], more].concat();
    let solved = desk.drlcp("solve s.toml --json --out plan", &with(&["policy.methods=dr"])).json();
    desk.drlcp("run s.toml --out out", &with(&["policy.methods=saved"])).succeeds();
    let row = &desk.rows("out/summary.csv")[0];
    assert_near(row.number("mean"), solved[0]["objective"].as_f64().unwrap(), 1e-5);
    assert_eq!((row.number("violations"), &desk.json("out/run.json")["lp_solves"]), (0.0, &0.into()));
    desk.drlcp("check s.toml", &with(&["policy.methods=saved", "horizon=2"])).fails(2, &["is for 3 stages"]);
    desk.drlcp("check s.toml", &with(&["policy.methods=saved", "controls.lost.timing=before"]))
        .fails(2, &["`lost` has the timing `before`"]);
    desk.drlcp("check s.toml", &with(&["policy.methods=saved", "disturbances.demand.max=12"]))
        .succeeds()
        .mentions(&["narrower support"]);
}

#[test]
fn every_example_has_a_rule_that_keeps_its_constraints() {
    for folder in ["scenarios", "scenarios/textbook"] {
        for entry in std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_none_or(|extension| extension != "toml") {
                continue;
            }
            let keys: toml::Table = std::fs::read_to_string(&path).unwrap().parse().unwrap();
            let rules: Vec<&String> = keys["rules"].as_table().unwrap().keys().collect();
            let scenario =
                Scenario::load(&path, &[&format!("policy.methods={rules:?}"), "simulation.count=500"]);
            let results = drlcp::run(&scenario.unwrap(), &Execution::default()).unwrap();
            assert!(results.summaries.iter().all(|row| row.violations == 0), "{}", path.display());
        }
    }
}

fn expressions() -> impl Strategy<Value = String> {
    let leaf = "stock|ordered|lost|demand|level|stage|cost|inf|0|1|2\\.5|1e308|next\\(stock\\)|previous\\((demand|ordered)(, [0-4])?\\)";
    let whole = leaf.prop_recursive(4, 24, 4, |inner| {
        prop_oneof![
            (inner.clone(), "[-+*/]", inner.clone()).prop_map(|(a, sign, b)| format!("({a} {sign} {b})")),
            ("sum|max|min|abs|floor|ceil|round|previous|next|if", prop::collection::vec(inner.clone(), 1..3))
                .prop_map(|(name, arguments)| format!("{name}({})", arguments.join(", "))),
            (prop::collection::vec(inner, 4), "<|<=|==|!=|>|≥").prop_map(|(parts, sign)| format!(
                "if({} {sign} {}, {}, {})",
                parts[0], parts[1], parts[2], parts[3]
            )),
        ]
    });
    prop_oneof![4 => whole, 1 => "(stock|demand|if\\(|previous\\(|sum\\(|[-+*/(),<>=!]|[0-9]| |\\PC){0,12}"]
}

proptest! {
    #![proptest_config(crate::properties::seeded(4000))]

    #[test]
    fn any_formula_is_simulated_or_refused(
        text in expressions(),
        key in prop::sample::select(vec![
            "rules.up_to.ordered", "rules.up_to.lost", "measures.m", "cost.stage.part", "cost.final", "states.stock.next",
        ]),
    ) {
        let outcome = Scenario::parse(SHOP, &[&format!("{key}={text}")])
            .and_then(|scenario| drlcp::run(&scenario, &Execution::default().threads(1)));
        match outcome {
            Ok(results) => prop_assert!(results.summaries[0].cost.mean.is_finite() && !results.to_string().contains("NaN")),
            Err(error) => prop_assert!(matches!(error, Error::Input(_)), "{error}"),
        }
    }
}
