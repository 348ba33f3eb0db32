//! Scales and their labels. A position is a percentage of the axis's length.

use indicatif::HumanCount;

use crate::capacity::Capacity;

/// Keeps the first and the last marker clear of the frame.
const INSET: f64 = 3.0;
const MOST_STEPS: f64 = 7.0;
const CHARACTER_PIXELS: f64 = 7.5;

pub(super) struct Tick {
    pub(super) position: f64,
    pub(super) label: String,
}

pub(super) struct Axis {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    pub(super) ticks: Vec<Tick>,
}

impl Axis {
    /// A tick at each of at least two capacities, which ascend.
    pub(super) fn of_capacities(capacities: &[Capacity]) -> Self {
        let amount = |index: usize| capacities[index].amount() as f64;
        let (low, high) = (amount(0), amount(capacities.len() - 1));
        let axis = Self { low, high, is_logarithmic: true, ticks: Vec::new() };
        axis.labelled(capacities.iter().map(|&c| (c.amount() as f64, short(c))))
    }

    /// Round ratios that enclose `values`.
    pub(super) fn of_ratios(values: impl Iterator<Item = f64>) -> Self {
        let (least, most) =
            values.fold((1.0, 0.0), |(least, most), value| (value.min(least), value.max(most)));
        let step = round_step((most - least).max(0.05));
        let first = (least.min(1.0 - step) / step + 1e-9).floor() as u64;
        let last = ((most / step - 1e-9).ceil() as u64).max(first + 1);
        let ratios = (first..=last).map(|index| index as f64 * step);
        Self::linear(first as f64 * step, last as f64 * step)
            .labelled(ratios.map(|ratio| (ratio, format!("{:.0}%", ratio * 100.0))))
    }

    /// From zero to `most`, in the unit of `unit`.
    pub(super) fn of_amounts(most: f64, unit: Capacity) -> Self {
        let step = round_step(most).max(1.0);
        let amounts = (0..=(most / step) as u64).map(|index| index as f64 * step);
        Self::linear(0.0, most.max(1.0))
            .labelled(amounts.map(|amount| (amount, short(unit.with_amount(amount as u64)))))
    }

    pub(super) fn position(&self, value: f64) -> f64 {
        let share = |value: f64, low: f64, high: f64| (value - low) / (high - low).max(1e-12);
        if self.is_logarithmic {
            INSET + (100.0 - 2.0 * INSET) * share(value.ln(), self.low.ln(), self.high.ln())
        } else {
            100.0 * share(value, self.low, self.high)
        }
    }

    /// The ticks whose labels fit side by side in so many pixels.
    pub(super) fn ticks_fitting(&self, pixels: f64) -> Vec<&Tick> {
        let (mut fitting, mut free_below) = (Vec::new(), f64::INFINITY);
        for tick in self.ticks.iter().rev() {
            let centre = tick.position / 100.0 * pixels;
            let half = (tick.label.len() + 1) as f64 * CHARACTER_PIXELS / 2.0;
            if centre + half <= free_below {
                fitting.push(tick);
                free_below = centre - half;
            }
        }
        fitting
    }

    fn linear(low: f64, high: f64) -> Self {
        Self { low, high, is_logarithmic: false, ticks: Vec::new() }
    }

    fn labelled(self, labels: impl Iterator<Item = (f64, String)>) -> Self {
        let ticks = labels.map(|(value, label)| Tick { position: self.position(value), label });
        Self { ticks: ticks.collect(), ..self }
    }
}

/// 1, 2 or 5 times a power of ten.
fn round_step(span: f64) -> f64 {
    let steps = (-2..20).flat_map(|power| [1.0, 2.0, 5.0].map(|n| n * 10_f64.powi(power)));
    steps.into_iter().find(|step| span / step <= MOST_STEPS).unwrap_or(span)
}

/// Abbreviates only where nothing is lost.
fn short(capacity: Capacity) -> String {
    let Capacity::Entries(count) = capacity else {
        return capacity.to_string().replace(".0 ", " ");
    };
    let units = [(1_000_000_000, "G"), (1_000_000, "M"), (1_000, "k")];
    match units.into_iter().find(|(unit, _)| count >= *unit && count % (unit / 10) == 0) {
        Some((unit, suffix)) => format!("{}{suffix}", count as f64 / unit as f64),
        None => HumanCount(count).to_string(),
    }
}
