//! A service target for a whole catalogue.

use super::steady;
use crate::support::assert_near;

/// Orders arrive at once, and each item gets `level` a week. So of demands of 2 and 8, a level of 7 serves 9 in 10,
/// where the items' own fill rates have a mean of 0.94.
#[test]
fn a_target_bounds_the_overall_measure() {
    let desk = steady(&[("a", "0,1,1,1", 2.0), ("b", "0,1,1,1", 8.0)]);
    let settings = [
        "parameters={level=1, penalty=1}",
        "states.stock.next=stock + pack * packs - demand + lost",
        "cost.stage={buying=\"(lead + 1) * packs\", holding=\"next(stock)\", shortage=\"penalty * margin * lost\"}",
        "measures.fill_rate=1 - sum(lost) / sum(demand)",
        "rules.fixed={packs=\"level\", lost=\"max(0, demand - stock - packs)\"}",
        "policy.methods=[\"auto\", \"fixed\"]",
        "tune={target=\"fill_rate >= 0.89\", adjust={level=[1, 12], penalty=[1, 20]}}",
    ];
    let output = desk.drlcp("tune s.toml --out out", &settings).succeeds();
    assert!(output.stdout.contains("less stock than fixed"), "{}", output.stdout);
    desk.drlcp("run out/tuned.toml --out fresh", &[]).succeeds();
    let summary = desk.rows("fresh/summary.csv");
    assert!(summary[0].number("fill_rate") >= 0.89);
    assert_near(summary[1].number("fill_rate"), 0.9, 1e-9);
}
