//! Finds the piece of a sum of maxima that is largest on the support, net of transport.
//!
//! For one piece the maximum splits by block. Over the pieces, this is a branch-and-bound search:
//! the maxima not yet chosen are bounded from above by a function that also splits by block.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::ambiguity::Ball;
use crate::formulation::{Choice, Function, Maxima};
use crate::milp::{Bounded, Deadline, Model, NodeSelection, OpenNodes};
use crate::policy::Block;

/// A point to which a sample can move in one block: a mix of two ends, and the price of going there.
#[derive(Debug, Clone, Copy)]
pub struct Target {
    ends: [usize; 2],
    share: f64,
    penalty: f64,
}

impl Target {
    fn end(end: usize, penalty: f64) -> Self {
        Self { ends: [end; 2], share: 0.0, penalty }
    }

    /// The points at which a maximum can lie. The sample's own comes first.
    pub fn from_sample(ball: &Ball, block: &Block, value: f64, price: f64) -> Vec<Self> {
        let (segment, share) = block.locate(value);
        let jumps = |end: usize| ball.metric.jump * segment.abs_diff(end / 2) as f64;
        let distance = |end: usize| (block.end(end) - value).abs() + jumps(end);
        let (left, right) = (2 * segment, 2 * segment + 1);
        let mix = |from: usize, to: usize| Self {
            ends: [from, to],
            share,
            penalty: price
                * ((1.0 - share) * (distance(from) - distance(left))
                    + share * (distance(to) - distance(right))),
        };
        let mut points = vec![mix(left, right)];
        let reachable = (0..block.ends()).filter(|&end| ball.radius > 0.0 || distance(end) == 0.0);
        points.extend(reachable.map(|end| Self::end(end, price * distance(end))));
        if ball.metric.convex_hull && ball.radius > 0.0 && ball.radius.is_finite() {
            for from in 0..=left {
                points.extend((right..block.ends()).map(|to| mix(from, to)));
            }
        }
        points
    }
}

/// A function's constant, and its values at the ends of the blocks it depends on.
struct EvaluatedFunction {
    constant: f64,
    blocks: BTreeMap<usize, Vec<f64>>,
}

/// A sum of maxima under one solution.
pub struct EvaluatedMaxima {
    /// The blocks that matter, each with its number of ends.
    pub blocks: Vec<(usize, usize)>,
    base: EvaluatedFunction,
    maxima: Vec<Vec<EvaluatedFunction>>,
}

pub struct Separation {
    /// The value and choice of the largest piece, if it is above the threshold.
    pub piece: Option<(f64, Choice)>,
    /// Whether the search ended before its deadline.
    pub complete: bool,
}

impl EvaluatedMaxima {
    pub fn new(model: &Model, maxima: &Maxima, solution: &[f64]) -> Self {
        let mut blocks = BTreeMap::new();
        let mut evaluate = |function: &Function| -> EvaluatedFunction {
            let mut values = BTreeMap::new();
            for (&block, ends) in &function.blocks {
                blocks.insert(block, ends.len());
                values.insert(block, ends.iter().map(|end| model.evaluate(end, solution)).collect());
            }
            EvaluatedFunction { constant: model.evaluate(&function.constant, solution), blocks: values }
        };
        let base = evaluate(&maxima.base);
        let maxima =
            (maxima.maxima.iter().map(|pieces| pieces.iter().map(&mut evaluate).collect())).collect();
        let blocks = blocks.into_iter().collect();
        Self { blocks, base, maxima }
    }

    pub fn every_end(&self) -> Vec<Vec<Target>> {
        let ends = |&(_, count): &(usize, usize)| (0..count).map(|end| Target::end(end, 0.0)).collect();
        self.blocks.iter().map(ends).collect()
    }

    pub fn search(&self, targets: &[Vec<Target>], threshold: f64, deadline: Deadline) -> Separation {
        // A profile lists the constant, then the values at each block's points.
        let profile = |EvaluatedFunction { constant, blocks }: &EvaluatedFunction| -> Vec<f64> {
            let mut profile = vec![*constant];
            for ((block, _), points) in self.blocks.iter().zip(targets) {
                let at = |point: &Target| {
                    blocks.get(block).map_or(0.0, |ends| {
                        (1.0 - point.share) * ends[point.ends[0]] + point.share * ends[point.ends[1]]
                    })
                };
                profile.extend(points.iter().map(at));
            }
            profile
        };
        let mut base = profile(&self.base);
        for (value, point) in base[1..].iter_mut().zip(targets.iter().flatten()) {
            *value -= point.penalty;
        }
        let mut spans = vec![Range { start: 0, end: 1 }];
        for points in targets {
            let start = spans[spans.len() - 1].end;
            spans.push(start..start + points.len());
        }
        let maxima = self.maxima.iter().map(|pieces| pieces.iter().map(profile).collect()).collect();
        Profiles::new(maxima, spans).largest_piece(base, threshold, deadline)
    }
}

/// The maxima from `open` on have been chosen, the last first, since later stages depend on more blocks.
struct Node {
    open: usize,
    /// The piece that was chosen last.
    piece: usize,
    sum: Vec<f64>,
    /// No choice for the open maxima gives more.
    most: f64,
}

impl Bounded for Node {
    fn bound(&self) -> f64 {
        -self.most
    }
}

struct Profiles {
    maxima: Vec<Vec<Vec<f64>>>,
    spans: Vec<Range<usize>>,
    /// Entry `n` is a profile above the sum of the first `n` maxima.
    upper_bounds: Vec<Vec<f64>>,
}

impl Profiles {
    /// Each maximum is at most its value at the first points, plus each block's largest change.
    fn new(maxima: Vec<Vec<Vec<f64>>>, spans: Vec<Range<usize>>) -> Self {
        let mut sum = vec![0.0; spans[spans.len() - 1].end];
        let mut upper_bounds = vec![sum.clone()];
        for pieces in &maxima {
            let most =
                |value: &dyn Fn(&Vec<f64>) -> f64| pieces.iter().map(value).fold(f64::NEG_INFINITY, f64::max);
            sum[0] += most(&|piece| spans.iter().map(|span| piece[span.start]).sum());
            for span in &spans[1..] {
                for point in span.clone() {
                    sum[point] += most(&|piece| piece[point] - piece[span.start]);
                }
            }
            upper_bounds.push(sum.clone());
        }
        Self { maxima, spans, upper_bounds }
    }

    fn largest_piece(&self, base: Vec<f64>, mut threshold: f64, deadline: Deadline) -> Separation {
        let root = Node { open: self.maxima.len(), piece: 0, sum: base, most: f64::INFINITY };
        let mut open = OpenNodes::new(NodeSelection::DepthFirst, root);
        let (mut choice, mut piece) = (vec![0; self.maxima.len()], None);
        while let Some(node) = open.next(-threshold) {
            // Depth first, the choices for the later maxima are still those of the node's ancestors.
            choice.get_mut(node.open).into_iter().for_each(|chosen| *chosen = node.piece);
            if node.open == 0 {
                (threshold, piece) = (node.most, Some((node.most, choice.clone())));
            } else if deadline.has_passed() {
                return Separation { piece, complete: false };
            } else {
                open.branch(self.children(&node));
            }
        }
        Separation { piece, complete: true }
    }

    /// The most promising first.
    fn children(&self, parent: &Node) -> Vec<Node> {
        let (open, mut children) = (parent.open - 1, Vec::new());
        for (piece, profile) in self.maxima[open].iter().enumerate() {
            let sum: Vec<f64> = parent.sum.iter().zip(profile).map(|(sum, own)| sum + own).collect();
            let most = |span: &Range<usize>| {
                (span.clone().map(|point| sum[point] + self.upper_bounds[open][point]))
                    .fold(f64::NEG_INFINITY, f64::max)
            };
            children.push(Node { open, piece, most: self.spans.iter().map(most).sum(), sum });
        }
        children.sort_by(|a, b| b.most.total_cmp(&a.most));
        children
    }
}
