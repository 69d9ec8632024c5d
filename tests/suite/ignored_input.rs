//! Every key and flag takes effect, or is refused or warned about by name.

use crate::support::{Desk, assert_near};

const MACHINE: &str = r#"
horizon = 6
parameters.price = [1, 5, 4, 3, 6, 1]
controls.on.type = "binary"
constraints.run_time = { rule = "sum(on) >= 2", stages = [2, 3, 4, 5] }
cost.stage = "price * on"
"#;

const SHOP: &str = r#"
horizon = 4
parameters.price = 2
states.stock = { initial = 0, min = 0, next = "stock + bought - demand" }
controls.bought.min = 0
disturbances.demand = { min = 0, max = 10, law.kind = "uniform" }
cost.stage = "price * bought"
data.samples = 3
ambiguity.radius = 1
policy.methods = "affine"
"#;

/// The two cheapest of stages 2 to 5 cost 3 and 4. Over all stages they cost 1 and 1.
#[test]
fn stages_are_the_range_of_a_sum() {
    let desk = Desk::with(MACHINE);
    assert_near(desk.objective("s.toml", &[]), 7.0, 1e-9);
    assert_eq!(desk.drlcp("solve s.toml", &[]).stderr, "");
    assert_near(desk.objective("s.toml", &["constraints.later='sum(on) >= 3'"]), 8.0, 1e-9);
    // With a term outside the sum, the rule holds at each of the stages, and `sum` is over all.
    let mixed = ["constraints.run_time.rule='sum(on) >= 2 + on'"];
    assert_near(desk.objective("s.toml", &mixed), 2.0, 1e-9);
    desk.drlcp("solve s.toml", &mixed).mentions(&["constraints.run_time.stages", "over all stages"]);
    desk.drlcp("check s.toml", &["constraints.run_time.stages=6"]).mentions(&["stage 6 alone"]);
}

#[test]
fn a_list_of_nearly_the_horizons_length_is_a_likely_mistake() {
    let warnings = |length: usize| {
        let list = format!("{:?}", (1..=length).collect::<Vec<_>>());
        let desk = Desk::with(
            &SHOP.replace("horizon = 4", "horizon = 24").replace("price = 2", &format!("price = {list}")),
        );
        desk.drlcp("check s.toml", &[]).succeeds()
    };
    warnings(23).mentions(&["parameters.price", "23 values for 24 stages", "again at stage 24"]);
    warnings(25).mentions(&["parameters.price", "25 values for 24 stages"]);
    warnings(48).mentions(&["parameters.price", "the last 24 are not used"]);
    for length in [1, 7, 12, 24] {
        assert_eq!(warnings(length).stderr, "");
    }
}

#[test]
fn a_key_without_effect_is_named() {
    let desk = Desk::with(SHOP);
    assert_eq!(desk.drlcp("check s.toml", &[]).succeeds().stderr, "");
    let replay = "simulation.data.values.demand=[[1,2,3,4]]";
    let cases: [(&[&str], &str); 18] = [
        (&["states.stock.initial=[1,2]"], "`states.stock.initial` is one number"),
        (&["horizon=1", "ambiguity.radius=[1,2]"], "`ambiguity.radius` is one number"),
        (&["policy.segments=3"], "`policy.segments` has no effect"),
        (&["policy.breakpoints=quantile"], "`policy.breakpoints` has no effect"),
        (&["ambiguity.lifted_radius=same"], "`ambiguity.lifted_radius` has no effect"),
        (&["policy.methods=nominal", "policy.memory=1"], "`policy.memory` has no effect"),
        (&["policy.methods=hindsight", "ambiguity.mean.demand.max=9"], "`ambiguity.mean` has no effect"),
        (&["policy.methods=hindsight", "solver.gap=0.1"], "`solver.gap` has no effect"),
        (
            &["policy.methods=dr", "policy.breakpoints.demand=[5,10]"],
            "the breakpoint 10 is not strictly inside",
        ),
        (
            &["policy.methods=dr", "policy.breakpoints.demand=[5]", "policy.segments=8"],
            "`policy.segments` has no effect",
        ),
        (&[replay, "simulation.seed=3"], "`simulation.seed` has no effect"),
        (&[replay, "simulation.laws.demand.kind=uniform"], "`simulation.laws` has no effect"),
        (&["events.only={probability=1,name='x'}"], "`events.only.name` has no effect"),
        (&["events.only={probability=1,label='x'}"], "`events.only.label` has no effect"),
        (&["cost.stage=bought", "parameters.price=3"], "`parameters.price` has no effect"),
        (&["controls.bought={type='binary',max=5}"], "`controls.bought` is `binary`"),
        (&["horizon=2", "horizon=3"], "`--set horizon=2` has no effect"),
        (&["sweep.data.samples=[2,3]", "data.values.demand=[[1,2,3,4]]"], "swept `data.samples` replaces it"),
    ];
    for (settings, warning) in cases {
        desk.drlcp("check s.toml", settings).succeeds().mentions(&[warning]);
    }
    desk.write("idle.toml", format!("parameters.holding = 1\n{SHOP}"));
    desk.drlcp("check idle.toml", &[]).mentions(&["`parameters.holding` has no effect"]);
    desk.write(
        "replay.toml",
        format!("{}{replay}", SHOP.replace("data.samples = 3", "data.values.demand = [[4,3,2,1]]")),
    );
    desk.drlcp("check replay.toml", &[]).mentions(&["`disturbances.demand.law` has no effect"]);
    let swept = ["sweep.policy.methods=['affine','dr']", "policy.segments=2"];
    assert_eq!(desk.drlcp("check s.toml", &swept).succeeds().stderr, "");
}

#[test]
fn a_flag_without_effect_is_named() {
    let desk = Desk::with(SHOP);
    let replay = "simulation.data.values.demand=[[1,2,3,4]]";
    desk.drlcp("run s.toml --seed 4", &[replay]).succeeds().mentions(&["--seed"]);
    desk.drlcp("solve s.toml --force", &[]).succeeds().mentions(&["--force has no effect"]);
    desk.drlcp("step s.toml --segments 4", &[]).succeeds().mentions(&["`policy.segments` has no effect"]);
    desk.drlcp("solve s.toml", &["simulation.count=5"])
        .mentions(&["`simulation.count` has no effect on `solve`"]);
    desk.drlcp("solve s.toml", &["tune.budgt=5"]).succeeds().mentions(&["did you mean `budget`"]);
}

#[test]
fn the_shipped_scenarios_raise_no_warning() {
    let desk = Desk::new();
    desk.drlcp("init shop", &[]).succeeds();
    assert_eq!(desk.drlcp("check shop/scenario.toml", &[]).succeeds().stderr, "");
    assert_eq!(desk.drlcp("check @inventory", &["policy.methods=affine", "horizon=3"]).succeeds().stderr, "");
    for folder in ["scenarios", "scenarios/paper", "scenarios/published"] {
        for entry in std::fs::read_dir(format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
            let path = entry.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "toml") {
                assert_eq!(
                    drlcp::Scenario::load(&path, &[]).unwrap().warnings(),
                    [""; 0],
                    "{}",
                    path.display()
                );
            }
        }
    }
}
