//! Columns that are known ahead.

use crate::support::{Desk, assert_near, column};

const PRICES: [f64; 12] = [1.0, 4.0, 5.0, 2.0, 3.0, 9.0, 8.0, 6.0, 2.0, 7.0, 9.0, 1.0];
/// A need of 1 or 2 a day is bought once it is known, and one unit can be stored for free.
const SHOP: &str = "horizon = 2\ninputs.spot = {}\nparameters.price = '2 * spot'\n\
    states.stock = { initial = 0, min = 0, max = 1, next = 'stock + bought - need' }\ncontrols.bought.min = 0\n\
    disturbances.need = { min = 1, max = 2 }\ncost.stage = 'price * bought'\nambiguity.radius = 0\n\
    data = { file = 'd.csv', layout = 'series', rows = [1, 8] }\nsimulation.data = { rows = [9, 12], stride = 2 }\n";

fn shop(scenario: &str) -> Desk {
    let desk = Desk::with(scenario);
    let rows = PRICES.iter().enumerate().map(|(day, price)| format!("2025-03-{:02},1,{price}\n", day + 1));
    desk.write("d.csv", format!("date,need,spot\n{}", String::from_iter(rows)));
    desk
}

#[test]
fn each_replayed_window_has_its_own_prices() {
    let desk = shop(SHOP);
    desk.drlcp("run s.toml --out out", &["policy.methods=['dr','nominal','hindsight']"]).succeeds();
    // At 2 then 7 tomorrow's unit is bought today, and at 9 then 1 it is not.
    assert_eq!(column(&desk.rows("out/trajectories.csv"), "bought"), [2.0, 0.0, 1.0, 1.0].repeat(3));
    assert_eq!(column(&desk.rows("out/simulations.csv"), "cost"), [8.0, 20.0].repeat(3));
}

#[test]
fn an_input_stands_in_bounds_and_dynamics() {
    let settings = [
        "states.stock={initial=0,min='spot',next='stock + bought / spot - need'}",
        "cost.stage=bought",
        "states.stock.max=spot",
    ];
    let desk = shop(SHOP);
    desk.drlcp("run s.toml --out out", &[&settings[..], &["controls.bought.min=-inf"]].concat()).succeeds();
    // The stock is held at the day's `spot`, so spot × (the change + 1) is bought.
    for (bought, expected) in
        column(&desk.rows("out/trajectories.csv"), "bought").into_iter().zip([6.0, 42.0, 90.0, -7.0])
    {
        assert_near(bought, expected, 1e-6);
    }
}

/// The training windows cost 2 × (1 + 1), 2 × (5 + 2), 2 × (3 + 3) and 2 × (8 + 6).
#[test]
fn each_held_out_path_has_its_own_prices_also_from_another_file() {
    let desk = shop(SHOP);
    desk.write("prices.csv", desk.read("d.csv"));
    desk.drlcp("tune s.toml --out tuned", &["tune.budget=1", "data.columns.spot.file=prices.csv"]).succeeds();
    assert_near(desk.rows("tuned/tune.csv")[0].number("mean"), 14.5, 1e-6);
    assert!(desk.read("tuned/tuned.toml").contains("../prices.csv"));
    desk.drlcp("check tuned/tuned.toml", &[]).succeeds();
}

#[test]
fn step_takes_the_inputs_from_the_rows_to_come() {
    let desk =
        shop(&SHOP.replace(", rows = [1, 8] }\nsimulation.data = { rows = [9, 12], stride = 2 }", " }"));
    for (tomorrow, bought) in [(6, 2.0), (4, 1.0)] {
        desk.write("seen.csv", format!("date,need,spot\n2025-03-13,1,5\n2025-03-14,,{tomorrow}\n"));
        assert_eq!(
            desk.drlcp("step s.toml --seen seen.csv --json", &[]).json()["controls"]["bought"],
            bought
        );
    }
    let window = ["horizon=4", "policy.lookahead=1"];
    desk.drlcp("step s.toml --seen seen.csv", &window).succeeds();
    desk.drlcp(
        "step s.toml --seen seen.csv",
        &[window[0], window[1], "constraints.cap=sum(bought) <= sum(spot)"],
    )
    .fails(2, &["2025-03-15"]);
    desk.write("seen.csv", "date,need,spot\n2025-03-13,1,5\n");
    desk.drlcp("step s.toml --seen seen.csv", &[]).fails(2, &["2025-03-14", "`spot`", "stage 2"]);
    desk.drlcp("solve s.toml", &[]).fails(2, &["2025-03-13", "stage 1"]);
}

#[test]
fn drawn_trajectories_meet_the_inputs_after_the_training_rows() {
    let desk = shop(&SHOP.replace("simulation.data = { rows = [9, 12], stride = 2 }", ""));
    desk.drlcp("run s.toml --out out --simulations 5", &["disturbances.need.law.kind=uniform"]).succeeds();
    for row in desk.rows("out/trajectories.csv") {
        assert_near(
            row.number("cost"),
            2.0 * PRICES[7 + row.number("stage") as usize] * row.number("bought"),
            1e-9,
        );
    }
}

#[test]
fn what_an_input_cannot_do_is_refused_with_the_remedy() {
    let cases = [
        ("cost.stage=stock * bought", "only a disturbance can multiply one"),
        ("ambiguity.radius=price", "comes from an input"),
        ("inputs.spot=3", "data.columns.spot"),
    ];
    for (setting, cause) in cases {
        shop(SHOP).drlcp("check s.toml", &[setting]).fails(2, &[cause]);
    }
    let inline = SHOP.split("data =").next().unwrap().to_string() + "data.values.need = [[1, 2]]";
    shop(&inline).drlcp("check s.toml", &[]).fails(2, &["inputs.spot", "series"]);
    shop(SHOP)
        .drlcp("check s.toml", &["parameters.price=2"])
        .succeeds()
        .mentions(&["`inputs.spot` has no effect"]);
}
