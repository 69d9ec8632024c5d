//! Bad input gets a message that names the key and the cause, and leaves nothing behind.

use drlcp::{Error, Scenario};
use proptest::prelude::*;

use crate::properties::seeded;
use crate::support::{Desk, scenario};

#[test]
fn each_mistake_is_named() {
    let deep = format!("cost.stage={}booked{}", "(".repeat(5_000), ")".repeat(5_000));
    let cases: &[(&[&str], &[&str])] = &[
        (&["horizn=3"], &["unknown key `horizn`", "did you mean `horizon`"]),
        (&["horizon"], &["KEY=VALUE"]),
        (&["horizon=0"], &["horizon", "at least 1"]),
        (&["horizon=2.5"], &["horizon", "whole number"]),
        (&["horizon=1000000000"], &["horizon", "limit of 1000"]),
        (&["horizon=17"], &["inventory-demand.csv has 16 stages"]),
        (&["format=2"], &["format 1"]),
        (&["parameters.lot_sise=5"], &["did you mean `lot_size`"]),
        (
            &["parameters.lot_size=lot_count", "parameters.lot_count=2*lot_size"],
            &["refers to itself", "lot_size → lot_count → lot_size"],
        ),
        (&["parameters.lot_size=nan"], &["parameters.lot_size", "NaN"]),
        (&["parameters.lot_size=1/0"], &["division by zero"]),
        (&["parameters.lot_size=inf"], &["states.stock.next", "not finite"]),
        (&["parameters.lot_size=stock"], &["not a parameter"]),
        (&["parameters.mean=[]"], &["parameters.mean", "empty"]),
        (&["cost.stage=bookd"], &["cost.stage", "did you mean `booked`"]),
        (&["cost.stage=booked * lots"], &["not linear"]),
        (&["cost.stage=1 / booked"], &["not linear"]),
        (&["cost.stage=booked - abs(stock)"], &["not convex"]),
        (&["cost.stage=sum(booked)"], &["`sum` can only"]),
        (&["cost.stage=next(booked)"], &["`booked` is not one"]),
        (&["cost.stage=2 booked"], &["expected `+`"]),
        (&["cost.final=booked"], &["cost.final", "not a state"]),
        (&["cost.discount=1.1"], &["cost.discount", "from 0 to 1"]),
        (&[&deep], &["nested past the limit"]),
        (&["states.stock.next=max(stock - demand, 0)"], &["not linear"]),
        (&["states.stock.next=next(stock)"], &["refers to itself"]),
        (&["states.stock.max=-1"], &["states.stock.min", "nothing lies between"]),
        (&["constraints.c=max(booked, 1) >= 3"], &["constraints.c", "not convex"]),
        (&["constraints.c=abs(booked) == 3"], &["constraints.c", "not convex"]),
        (&["constraints.c=booked < 3"], &["`<=`"]),
        (&["constraints.c={rule='booked <= 3',stages=[5]}"], &["constraints.c.stages", "no stage 5"]),
        (&["controls.cost={min=0}"], &["clashes with a column"]),
        (&["controls.stock={min=0}"], &["used twice"]),
        (&["controls.lots.type=integr"], &["did you mean `integer`"]),
        (&["controls.lots={type='integer',min=0.2,max=0.8}"], &["controls.lots", "no value"]),
        (&["disturbances.demand.max=60"], &["inventory-demand.csv, row 4", "outside the support"]),
        (&["disturbances.demand.max=inf"], &["disturbances.demand.max", "finite"]),
        (&["disturbances.demand.law.sd=-1"], &["disturbances.demand.law", "`sd` at least 0"]),
        (&["disturbances.demand.law.mean=5000"], &["no probability on the support"]),
        (
            &["disturbances.demand={min=20,max=100}", "policy.methods=dr"],
            &["has no `law`", "simulation.data"],
        ),
        (&["data.file=absent.csv"], &["data.file", "cannot read"]),
        (&["data.values.demand=[[50,30]]"], &["2 stages", "horizon is 4"]),
        (&["data.samples=999999999999"], &["data.samples", "limit"]),
        (&["ambiguity.radius=-1"], &["ambiguity.radius", "at least 0"]),
        (&["ambiguity.lifted_radius=coverng"], &["did you mean `covering`"]),
        (
            &["ambiguity.mean.demand={min=80}"],
            &["ambiguity.mean", "no distribution in the ball meets the bounds on the mean"],
        ),
        (
            &["ambiguity.radius=inf", "ambiguity.mean.demand={min=120}"],
            &["ambiguity.mean", "the support is 20 to 100"],
        ),
        (&["policy.methods=['dr','dr']"], &["listed twice"]),
        (&["policy.segments=1000000"], &["policy.segments", "limit"]),
        (&["horizon=1000", "data.samples=5", "policy.segments=1000"], &["non-zeros", "limit"]),
        (&["simulation.count=99999999999"], &["simulation.count", "limit"]),
        (&["solver.time_limit=0"], &["solver.time_limit", "above 0"]),
        (&["events.a.probability=0.4", "events.b.probability=0.4"], &["probability", "add up to 1"]),
        (&["events.all.probability=1"], &["`all`"]),
        (
            &[
                "sweep.a=[1,2,3,4,5,6]",
                "sweep.b=[1,2,3,4,5,6]",
                "sweep.c=[1,2,3,4,5,6]",
                "sweep.d=[1,2,3,4,5,6]",
            ],
            &["1296 combinations"],
        ),
        (&["cost.stage=1e16 * booked"], &["solver's limit"]),
    ];
    let desk = Desk::new();
    for (settings, mentions) in cases {
        desk.drlcp("run @inventory --out out", settings).fails(2, mentions);
        assert!(!desk.path("out").exists(), "{settings:?}");
    }
    for (flags, mention) in [
        ("--simulations 0", "from 1"),
        ("--simulations 99999999999", "limit"),
        ("--threads 0", "from 1"),
        ("--shard 3/2", "I/N"),
    ] {
        desk.drlcp(&format!("run @inventory {flags}"), &[]).fails(2, &[mention]);
    }
    desk.drlcp("run absent.toml", &[]).fails(2, &["cannot read absent.toml"]);
}

#[test]
fn an_error_shows_its_line_with_the_place_marked() {
    let text =
        std::fs::read_to_string(scenario("lot-sizing")).unwrap().replace("stock + made", "stock + mde");
    let line = 1 + text.lines().position(|line| line.contains("mde")).unwrap();
    let stderr =
        Desk::with(&text).drlcp("check s.toml", &[]).fails(2, &[&format!("s.toml:{line}:17")]).stderr;
    let lines: Vec<&str> = stderr.lines().skip_while(|line| !line.contains("stock + mde")).collect();
    assert_eq!(lines[1].find("^^^"), lines[0].find("mde"), "{stderr}");
    Desk::with("horizon = 2\nhorizon = 3\n")
        .drlcp("check s.toml", &[])
        .fails(2, &["not valid TOML", "s.toml:2"]);
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let desk = Desk::new();
    std::fs::File::create(desk.path("s.toml")).unwrap().set_len(1 << 34).unwrap();
    desk.drlcp("check s.toml", &[]).fails(2, &["limit of 16 MiB"]);
}

#[test]
fn a_wide_range_of_coefficients_is_warned_of() {
    let desk = Desk::new();
    desk.drlcp("check @lot-sizing", &["constraints.needs_set_up=made <= 1e9 * set_up"])
        .succeeds()
        .mentions(&["constraints.needs_set_up", "HiGHS handles badly"]);
    assert_eq!(desk.drlcp("check @lot-sizing", &[]).succeeds().stderr, "");
}

/// A set-up of 1e-6 would be within the solver's tolerance, and allow any batch for nothing.
#[test]
fn a_large_coefficient_does_not_buy_a_false_optimum() {
    assert_eq!(
        Desk::new().objective("@lot-sizing", &["constraints.needs_set_up=made <= 1e9 * set_up"]),
        1380.0
    );
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn any_expression_is_read_or_refused(
        text in "(stock|made|demand|orders|horizon|inf|next\\(|sum\\(|max\\(|min\\(|abs\\(|[-+*/(),]|<=|==|[0-9]\\.?|1e308| |é|\\PC){0,14}",
        key in prop::sample::select(vec!["cost.stage", "cost.final", "states.stock.next", "constraints.c", "parameters.orders", "controls.made.max"]),
    ) {
        let scenario = include_str!("../../scenarios/lot-sizing.toml");
        if let Err(error) = Scenario::parse(scenario, &[&format!("{key}={text}")]) {
            prop_assert!(matches!(error, Error::Input(_)), "{error}");
        }
    }
}

#[test]
fn expressions_follow_the_rules_of_arithmetic() {
    let desk = Desk::with(
        "horizon = 3\ncontrols.idle = { min = 0, max = 0 }\ncost.stage = 'value'\nparameters = { value = 0, list = [1, 10] }\n",
    );
    for (expression, total) in [
        ("2 + 3 * 4", 42.0),
        ("12 / 3 / 2 - 1 - -1", 6.0),
        ("-(1 - 3) * .5e1", 30.0),
        ("list", 12.0),
        ("sum(list) / horizon", 12.0),
        ("max(list, 4) + min(list, 4) - abs(-1)", 21.0),
        ("[5, 'list', 7, 100]", 22.0),
    ] {
        assert_eq!(
            desk.objective("s.toml", &[&format!("parameters.value={expression}")]),
            total,
            "{expression}"
        );
    }
}
