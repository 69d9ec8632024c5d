//! Nothing about the data is accepted and then ignored, and other files are read as the training file is.

use drlcp::Scenario;

use crate::support::{Desk, Output};

const SYSTEM: &str = "horizon = 2\nparameters.price = 1\nstates.stock = { initial = 0, next = 'stock + bought - demand' }\n\
                      controls.bought = { min = 0 }\ndisturbances.demand = { min = 0, max = 2000 }\n\
                      constraints.cover = 'bought >= demand'\ncost.stage = 'price * bought'\nambiguity.radius = 0\n\
                      policy.methods = 'affine'\ndata = { file = 'd.csv', layout = 'series' }\n";
const SERIES: &str = "day,demand\n1,11\n2,12\n3,13\n4,14\n5,15\n6,16\n";

fn desk(file: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::with(SYSTEM);
    desk.write("d.csv", file);
    desk
}

/// An empty `expected` stands for no warning at all.
#[track_caller]
fn assert_warns(desk: &Desk, settings: &[&str], expected: &str) -> Scenario {
    let scenario = Scenario::load(desk.path("s.toml"), settings).unwrap();
    let warnings = scenario.warnings().join("\n");
    assert!(
        warnings.contains(expected) && warnings.is_empty() == expected.is_empty(),
        "{settings:?}: {warnings}"
    );
    scenario
}

#[test]
fn keys_without_effect_are_named() {
    let desk = desk(format!("\u{feff}{SERIES}"));
    for (key, value) in [
        ("data.sheet", "Sales"),
        ("data.hidden", "skip"),
        ("data.seed", "1"),
        ("data.encoding", "cp932"),
        ("data.columns.sample", "day"),
        ("data.columns.stage", "day"),
        ("disturbances.demand.margin", "0.5"),
        ("disturbances.demand.range", "stage"),
    ] {
        assert_warns(&desk, &[&format!("{key}={value}")], &format!("`{key}` has no effect"));
    }
    let (replay, law) = ("simulation.data.values.demand=[[1,2]]", "simulation.laws.demand.kind=uniform");
    assert_warns(&desk, &[replay, law], "`simulation.laws` has no effect");
    assert_warns(&desk, &[replay, "simulation.data.seed=1"], "`simulation.data.seed` has no effect");
    assert_warns(&desk, &["simulation.data={samples=3,seed=1}", law], "");
    assert_warns(&desk, &["data.seed=1", "simulation.training_sets=2", "data.encoding=utf-8"], "");
    let inherited = ["data.sheet=a", "data.rows=[1,4]", "simulation.data.rows=[5,6]"];
    assert_eq!(assert_warns(&desk, &inherited, "`data.sheet`").warnings().len(), 1);
}

#[test]
fn a_key_that_some_event_uses_has_an_effect() {
    let events = "events={a={probability=0.5},b={probability=0.5,disturbances.demand.max=99}}";
    let desk = desk(SERIES);
    desk.write("s.toml", SYSTEM.replace("max = 2000", "margin = 0.5"));
    assert_warns(&desk, &[events], "");
}

#[test]
fn columns_that_look_meant_for_us_are_named() {
    let events = "events={wet.probability=0.5,dry.probability=0.5}";
    for (file, setting, expected) in [
        (
            "sample,stage,Probability,demand\n1,1,0.8,1\n1,2,0.8,2\n2,1,0.2,3\n2,2,0.2,4\n",
            "data.layout=long",
            "`Probability` is not used: all samples weigh the same",
        ),
        ("weight,t1,t2\n3,1,2\n1,3,4\n", "data.layout=wide", "`weight` is not used"),
        ("weight,demand\n1,1\n1,2\n", "name=equal", ""),
        ("sample,stage,demand\n1,1,1\n2,1,2\n1,2,3\n2,2,4\n", "name=long", "`sample` is not used"),
        ("stage,demand\n1,5\n2,6\n3,7\n4,8\n", "name=counted", ""),
        ("price,demand\n3,5\n4,6\n", "name=parameter", "`price` is not used"),
        ("weather,demand\nwet,5\ndry,6\n", events, "`weather` is not used: the rows of all events are mixed"),
    ] {
        assert_warns(&desk(file), &[setting], expected);
    }
}

#[test]
fn replayed_rows_that_were_trained_on_are_named() {
    let desk = desk(SERIES);
    assert_warns(
        &desk,
        &["data.rows=[1,4]", "simulation.data.rows=[3,6]"],
        "data rows 3 to 4 (the file's rows 4 to 5)",
    );
    assert_warns(&desk, &["data.rows=[1,4]", "simulation.data.rows=[5,6]"], "");
    assert_warns(&desk, &["simulation.data={columns.demand='day',stride=2}"], "");
    assert_warns(&desk, &["simulation.data={file='./d.csv',layout='series',rows=[2,3]}"], "data rows 2 to 3");
    desk.write("later.csv", "demand\n15\n16\n17\n18\n");
    assert_warns(
        &desk,
        &["simulation.data={file='later.csv',layout='series'}"],
        "1 of the 2 trajectories replayed (number 1)",
    );
    let inline = "data.values.demand=[[1,2],[3,4]]";
    assert_warns(&desk, &[inline, "simulation.data.values.demand=[[5,6],[1,2]]"], "(number 2)");
    assert_warns(&desk, &[inline, "simulation.data.values.demand=[[2,1]]"], "");
}

#[test]
fn a_support_from_data_that_cuts_a_law_is_warned_about() {
    // The support is 40 to 60, which is one standard deviation each way: 68.3% of the distribution.
    let desk = desk("demand\n40\n60\n");
    let normal = "disturbances.demand={margin=0,law={kind='normal',mean=50,sd=10}}";
    assert_warns(&desk, &[normal], "cuts off 32% of the distribution");
    assert_warns(&desk, &[normal], "`simulation.laws.demand` a `min` and `max`");
    // Of the 84.1% above the user's own end, 15.9% lie above 60.
    assert_warns(&desk, &[normal, "disturbances.demand.min=40"], "cuts off 19%");
    // Three standard deviations each way leave out 0.27%.
    assert_warns(&desk, &[normal, "disturbances.demand.margin=1"], "");
    assert_warns(
        &desk,
        &[normal, "simulation.laws.demand={kind='normal',mean=50,sd=10,min=-inf,max=inf}"],
        "",
    );
    assert_warns(&desk, &[normal, "simulation.data.values.demand=[[1,2]]"], "");
    assert_warns(&desk, &["disturbances.demand={law.kind='uniform'}"], "");
    let one_point =
        ["data.values.demand=[[1,1]]", "disturbances.demand={law={kind='discrete',values=[1,2,3,4]}}"];
    assert_warns(&desk, &one_point, "cuts off 75%");
}

fn step(desk: &Desk, seen: impl AsRef<[u8]>, settings: &[&str]) -> Output {
    desk.write("seen.csv", seen);
    desk.drlcp("step s.toml --seen seen.csv --json", settings).succeeds()
}

#[test]
fn other_files_follow_the_training_files_notation() {
    let stated = (desk("Tag;demand\n1;1.100\n2;1.300\n"), &["data.thousands=."][..]);
    let detected = (desk("Tag;demand\n1;1.100,5\n2;1.300\n"), &[][..]);
    for (desk, settings) in [stated, detected] {
        for (seen, bought) in
            [("demand\n1.250\n", 1250.0), ("demand\n12.5\n", 12.5), ("stage,demand\n1,7\n", 7.0)]
        {
            let output = step(&desk, seen, settings);
            assert!(!output.stderr.contains("ambiguous"));
            assert_eq!(output.json()["controls"]["bought"], bought);
        }
        step(&desk, "stage,demand\n1,1.250\n", settings).mentions(&["ambiguous"]);
        desk.write("later.csv", "demand\n1.250\n1.350\n");
        let scenario = assert_warns(
            &desk,
            &[settings, &["simulation.data={file='later.csv',layout='series'}"]].concat(),
            "",
        );
        assert_eq!(scenario.trajectories(1).unwrap().iter().next().unwrap(), [1250.0, 1350.0]);
    }
    assert_warns(&desk("demand\n1.250\n1.350\n"), &[], "ambiguous");
}

#[test]
fn seen_files_follow_the_training_files_delimiter_and_code_page_where_those_fit() {
    let desk = desk(b"n:\x93\xfa\n1:5\n2:6\n");
    let settings = ["data.delimiter=:", "data.encoding=cp932", "data.columns.demand=日"];
    for seen in [b"n:\x93\xfa\n1:7\n", "n,日\n1,7\n".as_bytes(), b"stage;demand\n0;7\n"] {
        assert_eq!(step(&desk, seen, &settings).json()["controls"]["bought"], 7.0);
    }
}

#[test]
fn unused_columns_of_a_seen_file_are_named() {
    let desk = desk(SERIES);
    for header in ["stok", "Closing stock"] {
        step(&desk, format!("demand,{header}\n5,3\n"), &[])
            .mentions(&[header, "did you mean the state `stock`"]);
    }
    step(&desk, "demand,inventory\n5,3\n", &[]).mentions(&["`inventory` is not used"]);
    assert!(!step(&desk, "date,week,demand,Stock\n2025-01-01,7,5,0\n", &[]).stderr.contains("not used"));
}

#[test]
fn the_shipped_scenarios_raise_no_warning() {
    let desk = Desk::new();
    desk.drlcp("init shop", &[]).succeeds();
    let shipped = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios")).unwrap();
    for path in shipped.map(|entry| entry.unwrap().path()).chain([desk.path("shop/scenario.toml")]) {
        if path.extension().is_some_and(|extension| extension == "toml") {
            assert_eq!(Scenario::load(&path, &[]).unwrap().warnings(), [""; 0], "{}", path.display());
        }
    }
}
