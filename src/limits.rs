//! Sizes past which input is refused, before its memory is taken. `docs/scenario.md` lists them.

pub const SCENARIO_BYTES: u64 = 16 << 20;
pub const DATA_BYTES: u64 = 256 << 20;
pub const DATA_LINES: usize = 10_000_000;
/// Cells of a workbook's sheet, which unpacks to far more than its file's size.
pub const SHEET_CELLS: usize = 20_000_000;
/// Brackets, calls and signs inside one another.
pub const NESTING: usize = 64;
pub const HORIZON: usize = 1_000;
/// With a lookahead, a decision's program does not grow with the horizon.
pub const WINDOWED_HORIZON: usize = 100_000;
/// Items times the stages over which the model is laid out for each.
pub const ITEM_STAGES: usize = 2_000_000;
pub const SEGMENTS: usize = 1_000;
pub const SWEEP_POINTS: usize = 1_000;
pub const EVENTS: usize = 1_000;
pub const SIMULATIONS: usize = 10_000_000;
/// Simulations over all methods, segment counts, sweep points and training sets.
pub const STUDY_SIMULATIONS: usize = 200_000_000;
pub const TRAINING_SETS: usize = 1_000;
pub const CANDIDATES: usize = 10_000;
pub const THREADS: usize = 1_024;
/// Numbers in one set of trajectories.
pub const TRAJECTORY_VALUES: usize = 50_000_000;
/// Numbers in `trajectories.csv`.
pub const KEPT_VALUES: usize = 500_000_000;
/// Terms in all the expressions of a system, over all stages.
pub const SYSTEM_TERMS: usize = 20_000_000;
/// Pieces of one `max`, once the maxima inside it are multiplied out.
pub const PIECES: usize = 4_096;
/// Samples whose distance to their distribution is computed; the cost matrix has 4,000 entries for each.
pub const TRANSPORT_SAMPLES: usize = 5_000;
pub const PROGRAM_ENTRIES: usize = 20_000_000;
