//! The windows that tuning considers: a few that are well spread, and the neighbours of any.

use std::fmt;

use crate::formulation::{Integers, Options};
use crate::system::System;

/// From this lead time on, one fold of a window with rules or a tail can take minutes.
const LONG_LEAD_TIME: usize = 6;

/// How far, and with what, a candidate plans.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct WindowChoice {
    pub lookahead: Option<usize>,
    pub tail: usize,
    pub integers: Integers,
    pub memory: Option<usize>,
}

impl WindowChoice {
    pub fn of(options: &Options) -> Self {
        Self {
            lookahead: options.lookahead,
            tail: options.tail,
            integers: options.integers,
            memory: options.memory,
        }
    }

    pub fn apply(self, options: Options) -> Options {
        Options {
            lookahead: self.lookahead,
            tail: self.tail,
            integers: self.integers,
            memory: self.memory,
            ..options
        }
    }

    /// Whether any rule reacts to a disturbance, so that breakpoints matter.
    pub fn has_rules(self) -> bool {
        self.lookahead != Some(0) && self.memory != Some(0)
    }
}

/// What a scenario's `[tune]` allows. An empty list allows any value.
#[derive(Debug, Clone, Default)]
pub struct WindowLists {
    pub lookahead: Vec<usize>,
    pub tail: Vec<usize>,
    pub integers: Vec<Integers>,
}

pub struct WindowSpace<'a> {
    pub system: &'a System,
    pub own: WindowChoice,
    pub lists: &'a WindowLists,
    /// The most stages that a window can plan.
    pub longest: usize,
}

/// The allowed value that is nearest to `wanted`, on its side of `from` if there is one there.
fn snap(allowed: &[usize], from: usize, wanted: usize) -> usize {
    let on_side = allowed.iter().filter(|&value| value.cmp(&from) == wanted.cmp(&from));
    let distance = |value: &&usize| value.abs_diff(wanted);
    on_side.min_by_key(distance).or(allowed.iter().min_by_key(distance)).copied().unwrap_or(wanted)
}

impl WindowSpace<'_> {
    fn treatments(&self) -> Vec<Integers> {
        match &self.lists.integers[..] {
            _ if !self.system.has_integers() => vec![self.own.integers],
            [] => Integers::NAMES.map(|(_, treatment)| treatment).to_vec(),
            listed => listed.to_vec(),
        }
    }

    /// Whether only open-loop plans are tried. With a long lead time they are many times faster, and
    /// lose little unless a constraint needs a reaction to the disturbances.
    fn is_open_loop(&self) -> bool {
        let (system, lists) = (self.system, self.lists);
        lists.lookahead.is_empty()
            && lists.tail.is_empty()
            && !system.has_integers()
            && system.lead_time() >= LONG_LEAD_TIME
            && !system.has_uncertain_constraints()
    }

    /// The allowed window nearest to these stages, on the way from `from`.
    fn nearest(&self, from: WindowChoice, lookahead: usize, tail: usize) -> WindowChoice {
        let lookahead =
            snap(&self.lists.lookahead, from.lookahead.unwrap_or(lookahead), lookahead.min(self.longest));
        let tail = snap(&self.lists.tail, from.tail, tail.min(self.longest.saturating_sub(lookahead)));
        WindowChoice { lookahead: Some(lookahead), tail, ..from }
    }

    fn spread_window(&self, base: WindowChoice, lookahead: usize, tail: usize) -> WindowChoice {
        self.nearest(WindowChoice { lookahead: Some(lookahead), tail, ..base }, lookahead, tail)
    }

    /// Mixes of rules and tail that reach past the lead time, with each way to plan integers.
    ///
    /// Integer rules are expensive, and get short windows. Open-loop plans are cheap, and get the long
    /// windows in which a fixed cost or a long lead time shows.
    pub fn spread(&self) -> Vec<WindowChoice> {
        let (first, treatments) = (self.system.lead_time() + 1, self.treatments());
        let stages = first + 2;
        let mixes = [(1, stages - 1), (first, 2), (stages - 1, 0), (stages + 1, 0), (2, 2 * stages - 2)];
        let own = WindowChoice {
            integers: if treatments.contains(&self.own.integers) { self.own.integers } else { treatments[0] },
            ..self.own
        };
        let mut windows = vec![self.spread_window(own, own.lookahead.unwrap_or(stages), own.tail)];
        if self.is_open_loop() {
            let open_loop = WindowChoice { memory: own.memory.or(Some(0)), ..own };
            windows.extend(
                [stages - 1, stages + 3].map(|lookahead| self.spread_window(open_loop, lookahead, 0)),
            );
            return self.usable(windows);
        }
        for integers in treatments {
            let base = WindowChoice { integers, ..self.own };
            let sizes: &[(usize, usize)] = match integers {
                _ if !self.system.has_integers() => &mixes,
                Integers::Rules => &[(first, 0), (first + 1, 0), (first, 2)],
                Integers::Static => &[(stages, 0)],
                _ => &mixes[..4],
            };
            windows.extend(sizes.iter().map(|&(lookahead, tail)| self.spread_window(base, lookahead, tail)));
            if integers == Integers::Static && self.system.has_integers() {
                let blind = WindowChoice { memory: self.own.memory.or(Some(0)), ..base };
                windows.extend(
                    [stages + 2, 2 * stages + 3].map(|lookahead| self.spread_window(blind, lookahead, 0)),
                );
            }
        }
        self.usable(windows)
    }

    pub fn neighbours(&self, window: WindowChoice) -> Vec<WindowChoice> {
        let (lookahead, tail) = (window.lookahead.unwrap_or(self.longest), window.tail);
        let step = 1 + lookahead / 6;
        let sizes = [
            (lookahead + step, tail),
            (lookahead.saturating_sub(step), tail),
            (lookahead, tail + 1 + tail / 3),
            (lookahead, tail.saturating_sub(1 + tail / 4)),
            (lookahead + tail.min(1), tail.saturating_sub(1)),
            (lookahead.saturating_sub(1), tail + 1),
        ];
        let is_open_loop = self.is_open_loop();
        let sizes = sizes.into_iter().filter(|&(_, own)| !is_open_loop || own <= tail);
        let resized = sizes.map(|(lookahead, tail)| self.nearest(window, lookahead, tail));
        let treated = self.treatments().into_iter().map(|integers| WindowChoice { integers, ..window });
        self.usable(resized.chain(treated).collect())
    }

    /// Unless they were asked for, windows that cannot see what a control does are not worth a try.
    fn usable(&self, mut windows: Vec<WindowChoice>) -> Vec<WindowChoice> {
        let least =
            if self.lists.lookahead.is_empty() { self.system.shortest_window().min(self.longest) } else { 0 };
        let reaches = |window: &WindowChoice| window.lookahead.unwrap_or(least) + window.tail >= least;
        // A list of tails can leave no window that reaches.
        if windows.iter().any(reaches) {
            windows.retain(reaches);
        }
        windows
    }
}

/// Such as "lookahead 2, tail 3".
impl fmt::Display for WindowChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            self.lookahead.map(|stages| format!("lookahead {stages}")),
            (self.tail > 0).then(|| format!("tail {}", self.tail)),
            (self.integers != Integers::Rules).then(|| format!("integers {}", self.integers)),
            self.memory.map(|stages| format!("memory {stages}")),
        ];
        formatter.write_str(&parts.into_iter().flatten().collect::<Vec<_>>().join(", "))
    }
}
