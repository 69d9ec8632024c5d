//! Catalogues: made-up ones of any size, and the VN2 contest if `VN2` names the folder of its files.

use std::path::Path;
use std::process::Command;

use jiff::ToSpan;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Poisson};

use crate::Figure;
use crate::measure::{run, seconds};

const WEEKS: i64 = 165;
const TURNS: usize = 3;
/// The contest's model, with its eight weeks replayed. The items and the data follow.
const MODEL: &str = r#"
horizon = 8
states.stock = { initial = "on_hand", min = 0, next = "stock + previous(ordered, 2) - demand + lost" }
controls.ordered = { type = "integer", min = 0, timing = "before", before_start = ["due_first", "due_second"] }
controls.lost = { min = 0 }
disturbances.demand = { min = 0 }
cost.stage = { holding = "0.2 * next(stock)", shortage = "lost" }
simulation.data.dates = ["2024-04-15", "2024-06-03"]
items.key = ["Store", "Product"]
items.columns = { on_hand = "End Inventory", due_first = "In Transit W+1", due_second = "In Transit W+2" }
"#;

fn scenario(folder: &Path, files: &str) -> String {
    let path = folder.join("scenario.toml");
    std::fs::write(&path, format!("{MODEL}{files}")).unwrap();
    path.display().to_string()
}

/// Mostly slow items, with a yearly season.
fn made_up(folder: &Path, count: usize) -> String {
    let (random, first) = (&mut ChaCha8Rng::seed_from_u64(1), jiff::civil::date(2021, 4, 12));
    let mut sales = format!(
        "Store,Product{}\n",
        String::from_iter((0..WEEKS).map(|week| format!(",{}", first + week.weeks())))
    );
    let mut items = "Store,Product,End Inventory,In Transit W+1,In Transit W+2\n".to_string();
    for item in 0..count {
        let level = 0.5 / random.random_range(0.01..1.0_f64);
        let mut sold =
            |week: i64| Poisson::new(level * (1.0 + 0.4 * (week as f64 / 8.3).sin())).unwrap().sample(random);
        sales +=
            &format!("1,{item}{}\n", String::from_iter((0..WEEKS).map(|week| format!(",{}", sold(week)))));
        items += &format!("1,{item},{0},{0},{0}\n", level.round());
    }
    std::fs::write(folder.join("sales.csv"), sales).unwrap();
    std::fs::write(folder.join("items.csv"), items).unwrap();
    scenario(folder, "items.file = 'items.csv'\ndata.file = 'sales.csv'")
}

pub fn catalogues() -> Vec<Figure> {
    let [folder, large_folder] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (few, many) = (made_up(folder.path(), 1_200), made_up(large_folder.path(), 12_000));
    let cases = [
        (&few, "--threads 1"),
        (&few, "--threads 1 constraints.limit=total(ordered)<=1500"),
        (&many, "--threads 1"),
        (&many, "--threads 2"),
    ];
    // A shared machine's speed drifts over such long runs, so they take turns, and each time is a mean.
    let turns = [(); TURNS].map(|()| cases.map(|(path, words)| run(path, words)));
    let [small, limited, large, parallel] =
        std::array::from_fn(|case| turns.iter().map(|turn| turn[case].seconds).sum::<f64>() / TURNS as f64);
    assert_eq!(turns[0][2].summary, turns[0][3].summary);
    let (growth, gain, price, memory) =
        (large / small, large / parallel, limited / small, turns[0][2].peak_megabytes);
    let mut figures = vec![
        Figure {
            work: "Backtest of 12,000 items over 8 weeks".into(),
            measured: format!("{}, {memory:.0} MiB", seconds(large)),
            baseline: format!("1,200 items: {}", seconds(small)),
            result: format!("{growth:.1}× the time"),
            target: Some(("at most 12×, under 2 GB", growth <= 12.0 && memory < 1_900.0)),
        },
        Figure {
            work: "12,000 items, 2 threads".into(),
            measured: seconds(parallel),
            baseline: format!("1 thread: {}", seconds(large)),
            result: format!("{gain:.2}× faster"),
            target: Some(("1.7×", gain >= 1.7)),
        },
        Figure {
            work: "1,200 items under a limit on their total order".into(),
            measured: seconds(limited),
            baseline: format!("no limit: {}", seconds(small)),
            result: format!("{price:.1}× the time"),
            target: Some(("at most 5×", price <= 5.0)),
        },
    ];
    figures.extend(std::env::var("VN2").ok().map(|data| contest(folder.path(), &data)));
    figures
}

fn contest(folder: &Path, data: &str) -> Figure {
    let data = std::fs::canonicalize(data).unwrap();
    let [items, sales, in_stock] =
        ["initial-state", "sales", "in-stock"].map(|name| data.join(format!("vn2-{name}.csv")));
    let files = format!(
        "items.file = {items:?}\ndata.file = {sales:?}\ndata.columns.demand.in_stock.file = {in_stock:?}"
    );
    let own = run(&scenario(folder, &files), "--threads 1");
    let output =
        Command::new("target/peers/bin/python").arg("benches/auto_ets.py").arg(&sales).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let peer: f64 = String::from_utf8(output.stdout).unwrap().trim().parse().unwrap();
    Figure {
        work: "The VN2 backtest, 599 items over 8 weeks".into(),
        measured: seconds(own.seconds),
        baseline: format!("AutoETS, its forecasts alone: {}", seconds(peer)),
        result: format!("{:.1}× faster", peer / own.seconds),
        target: Some(("faster", own.seconds < peer)),
    }
}
