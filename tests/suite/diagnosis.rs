//! An infeasible or unbounded scenario says why.

use crate::support::Desk;

#[test]
fn a_conflict_names_its_constraints_and_a_path() {
    let settings = [
        "policy.methods=dr",
        "policy.segments=2",
        "parameters.lot_count=1",
        "constraints.lorry=booked <= 60",
    ];
    let mentions = [
        "states.stock.min at stage 1",
        "lorry at stage 1",
        "controls.lots.max at stage 1",
        "demand = 100,",
        "more segments cannot help",
        "smaller support might help",
    ];
    let output = Desk::new().drlcp("solve @inventory", &settings).fails(3, &mentions);
    assert!(!output.stderr.contains("stage 2") && !output.stderr.contains("booked.min"), "{}", output.stderr);
}

/// Stock within 0 to 50 needs the lots to follow demand, which one segment cannot do.
#[test]
fn it_says_when_more_segments_help() {
    let settings = ["horizon=1", "policy.methods=affine", "states.stock.max=50"];
    Desk::new()
        .drlcp("run @inventory", &settings)
        .fails(3, &["states.stock.max at stage 1", "More segments help"]);
}

#[test]
fn a_conflict_without_uncertainty_blames_no_support() {
    let output = Desk::new()
        .drlcp("solve @lot-sizing", &["constraints.budget=sum(made) <= 300"])
        .fails(3, &["budget, over all stages", "states.stock.min at stage 4"]);
    assert!(!output.stderr.contains("smaller support"));
}

#[test]
fn an_unbounded_cost_names_the_control() {
    let output = Desk::new()
        .drlcp("solve @inventory", &["policy.segments=2", "cost.stage=lots - booked"])
        .fails(3, &["unbounded", "controls.booked.max"]);
    assert!(!output.stderr.contains("controls.lots"));
}
