//! Exports in each layout, bad items, and what is written.

use super::{MODEL, TRAINED, cost, of_item, orders, series, steady, week};
use crate::support::{Desk, column};

const THREE: [(&str, &str, f64); 3] =
    [("007", "4,1,1,2", 4.0), ("7", "0,0,1,2", 9.0), ("=a</script>", "6,2,1,2", 3.0)];

fn uneven() -> Vec<(&'static str, Vec<f64>)> {
    let values = |item: usize| {
        (0..TRAINED + 4).map(|number| ((number * number + 3 * item) % (5 + 4 * item)) as f64).collect()
    };
    THREE.iter().enumerate().map(|(item, (key, ..))| (*key, values(item))).collect()
}

#[test]
fn a_panel_shuffled_rows_and_single_sales_give_the_results_of_a_series() {
    let (desk, items) = (steady(&THREE), uneven());
    let text = series(&items);
    desk.write("sales.csv", &text);
    desk.drlcp("run s.toml --out series", &[]).succeeds();
    let mut rows: Vec<&str> = text.lines().skip(1).collect();
    rows.sort_by_key(|row| {
        row.bytes().fold(7_u32, |hash, byte| hash.wrapping_mul(8_191).wrapping_add(byte.into())) % 101
    });
    let dates: String =
        (0..TRAINED + 4).rev().map(|number| format!(";{}", week(number).strftime("%d.%m.%Y"))).collect();
    let panel = items.iter().rev().map(|(key, values)| {
        format!("{key};x{}\n", String::from_iter(values.iter().rev().map(|value| format!(";{value}"))))
    });
    let sales = items.iter().flat_map(|(key, values)| {
        let days = |(number, value): (usize, &f64)| {
            [(week(number), 0.0), (week(number + 1).yesterday().unwrap(), *value)]
        };
        values.iter().enumerate().flat_map(days).map(move |(day, value)| format!("{key},{day},{value}\n"))
    });
    for (text, settings) in [
        (format!("sku,week,demand\n{}", rows.join("\n")), &[][..]),
        (format!("sku;name{dates}\n{}", String::from_iter(panel)), &["data.layout=panel"]),
        (format!("sku,day,demand\n{}", String::from_iter(sales)), &["data.step=1 week"]),
    ] {
        desk.write("sales.csv", text);
        desk.drlcp("run s.toml --out other --force", settings).succeeds();
        desk.assert_same_results("series", "other");
    }
}

#[test]
fn keys_stay_text_and_the_items_add_up_to_the_totals() {
    let desk = steady(&THREE);
    desk.write("sales.csv", series(&uneven()));
    let total =
        cost(&desk, "s.toml", &["measures.fill=1 - sum(lost) / sum(demand)", "measures.missed=sum(lost)"]);
    let (items, stages, summary) =
        (desk.rows("out/items.csv"), desk.rows("out/trajectories.csv"), &desk.rows("out/summary.csv")[0]);
    assert_eq!(Vec::from_iter(items.iter().map(|row| row.text("sku"))), ["007", "7", "'=a</script>"]);
    assert_eq!([&items, &stages].map(|rows| column(rows, "cost").iter().sum::<f64>()), [total; 2]);
    let [lost, demand] = ["lost", "demand"].map(|name| column(&stages, name).iter().sum::<f64>());
    assert!(lost > 0.0 && summary.number("missed") == lost);
    assert!((summary.number("fill") - (1.0 - lost / demand)).abs() < 1e-12);
    assert!(!desk.read("out/report.html").contains("a</script>"));
}

#[test]
fn bad_items_are_counted_and_named_and_the_others_get_their_orders() {
    let desk = steady(
        &[&THREE[..2], &[("twice", "0,0,1,2", 1.0), ("cheap", "0,0,1,", 1.0), ("late", "0,1.5,1,2", 1.0)]]
            .concat(),
    );
    desk.write("items.csv", desk.read("items.csv") + "twice,1,0,1,2\n");
    let strangers: String = (1..=7).map(|item| format!("x{item},2024-01-01,1\n")).collect();
    desk.write("sales.csv", desk.read("sales.csv") + &strangers);
    let causes = [
        "1 item (`twice`) with a repeated key",
        "1 item (`cheap`) with no usable `margin`",
        "1 item (`late`) with numbers that the model cannot take",
        "7 items (`x1`, `x2`, `x3`, `x4`, `x5`, …) with rows in sales.csv but none in items.csv",
    ];
    for command in ["check s.toml", "run s.toml --out out", "step s.toml --out orders.csv"] {
        assert_eq!(desk.drlcp(command, &[]).fails(2, &causes).stderr.matches("error:").count(), 4);
    }
    assert_eq!(desk.read("orders.csv"), "sku,packs\n007,4\n7,9\n");
    assert_eq!(desk.rows("out/items.csv").len(), 2);
}

#[test]
fn an_item_with_no_feasible_plan_exits_with_3() {
    let desk = steady(&[THREE[0], ("full", "90,1,1,2", 1.0)]);
    desk.drlcp("step s.toml --out orders.csv", &["states.stock.max=50"])
        .fails(3, &["1 item (`full`) with no feasible plan"]);
    assert_eq!(desk.read("orders.csv"), "sku,packs\n007,4\n");
}

#[test]
fn items_start_and_stop_and_a_gap_needs_a_rule() {
    let desk = steady(&[("early", "0,0,1,2", 0.0), ("late", "0,0,1,2", 0.0), ("new", "0,0,1,2", 0.0)]);
    let during = |weeks: std::ops::Range<usize>| {
        (0..TRAINED + 4)
            .map(|number| if weeks.contains(&number) { 5.0 } else { f64::NAN })
            .collect::<Vec<f64>>()
    };
    let mut items = [("early", during(0..6)), ("late", during(10..99))];
    desk.write("sales.csv", series(&items));
    let output = desk.drlcp("step s.toml", &[]).succeeds();
    output.mentions(&["1 item (`early`), and counts as 0", "no history for 1 item (`new`)"]);
    assert_eq!(orders(&desk, "packs", &[]), [0.0, 5.0, 5.0]);
    items[1].1[14] = f64::NAN;
    desk.write("sales.csv", series(&[&items[..], &[("new", during(0..99))]].concat()));
    desk.drlcp("check s.toml", &[]).fails(2, &["gaps for 1 item (`late`), the first at 2024-04-08"]);
    assert_eq!(orders(&desk, "packs", &["data.missing=skip"])[1], 5.0);
}

#[test]
fn step_goes_on_from_what_was_seen_as_run_does_and_takes_counts_and_orders() {
    let desk = steady(&THREE[..2]);
    let text = series(&uneven()[..2]);
    desk.write("sales.csv", &text);
    let settings = ["data.dates=['2024-01-01', '2024-05-13']", "horizon=inf"];
    cost(&desk, "s.toml", &settings);
    let seen = text.lines().filter(|row| ["sku", "05-20", "05-27"].iter().any(|part| row.contains(part)));
    desk.write("seen.csv", Vec::from_iter(seen).join("\n"));
    desk.drlcp("step s.toml --seen seen.csv --out orders.csv", &settings)
        .succeeds()
        .mentions(&["no column for `packs`"]);
    let (run, list) = (desk.rows("out/trajectories.csv"), desk.rows("orders.csv"));
    for key in ["007", "7"] {
        assert_eq!(
            [of_item(&list, key, "packs")[0], of_item(&list, key, "lost")[0]],
            [of_item(&run, key, "packs")[2], of_item(&run, key, "lost")[1]]
        );
    }
    // The first has 1 counted and 5 to arrive for two weeks of 4. The second has 2 for one week of 9.
    let desk = steady(&THREE[..2]);
    desk.write("seen.csv", "sku,week,demand,packs,stock\n007,2024-05-20,4,5,1\n7,2024-05-20,9,,2\n");
    desk.drlcp("step s.toml --seen seen.csv --out orders.csv", &settings).succeeds();
    assert_eq!(column(&desk.rows("orders.csv"), "packs"), [2.0, 7.0]);
}

#[test]
fn shards_and_threads_give_the_same_bytes() {
    let desk = steady(&THREE);
    desk.write("sales.csv", series(&uneven()));
    for command in [
        "run s.toml --out whole --threads 1",
        "run s.toml --out a --shard 1/2",
        "run s.toml --out b --shard 2/2 --threads 3",
        "merge b a --out merged",
    ] {
        desk.drlcp(command, &[]).succeeds();
    }
    desk.assert_same_results("whole", "merged");
    assert_eq!(desk.read("whole/items.csv"), desk.read("merged/items.csv"));
    desk.drlcp("run s.toml --out c --shard 1/2", &["constraints.limit=total(packs) <= 5"])
        .fails(2, &["cannot be split"]);
}

#[test]
fn what_cannot_be_used_with_items_is_refused_by_name() {
    let desk = steady(&THREE);
    for (setting, words) in [
        ("constraints.share=packs <= 0.5 * total(packs)", "`packs` is each item's own"),
        (
            "constraints.limit=total(packs, margin) <= on_hand",
            "`on_hand` differs among the items of the group `2`",
        ),
        ("constraints.limit=total(max(0, packs - 1)) <= 3", "has to be linear"),
        ("constraints.limit=total(packs, brand) <= 3", "`brand` is not one of `items.columns`"),
        ("cost.stage.all=total(packs)", "`total` cannot stand in it"),
        ("constraints.budget=sum(max(packs, 1)) <= 9", "cannot plan a `sum` with `max`"),
        ("cost.risk={cvar=0.9}", "`dr` and `scenario` can"),
        ("items.columns.margin=sku", "no usable `margin`"),
        ("data.stride=2", "cannot be used with `items`"),
        ("horizon=9", "simulation.data has 4 stages"),
        ("data.dates=['2024-01-01', '2024-05-20']", "cannot start before 2024-05-27"),
    ] {
        desk.drlcp("check s.toml", &[setting]).fails(2, &[words]);
    }
    let names = MODEL.replace("0.25 *", "total * items *") + "parameters = { total = 0.5, items = 0.5 }";
    desk.write("names.toml", names);
    assert_eq!(cost(&desk, "names.toml", &[]), cost(&desk, "s.toml", &[]));
}

#[test]
fn the_starter_catalogue_beats_its_rule_and_gives_an_order_list() {
    let desk = Desk::new();
    desk.drlcp("init --items shop", &[]).succeeds();
    let output = desk.drlcp("run shop/scenario.toml --out out", &[]).succeeds();
    assert!(output.stdout.contains("auto saves") && output.stderr.is_empty(), "{output:?}");
    desk.drlcp("step shop/scenario.toml --out orders.csv", &[]).succeeds();
    assert_eq!(desk.rows("orders.csv")[6].text("SKU"), "007");
}
