//! Numbers that policies report about themselves.

/// Whether a figure only grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FigureKind {
    /// A total since the cache was built.
    Counter,
    /// A present level.
    Gauge,
}

/// One number that a policy reports.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Figure {
    /// In snake case, without a prefix or a `_total` suffix.
    pub name: &'static str,
    /// One sentence on what it measures.
    pub help: &'static str,
    /// Counter or gauge.
    pub kind: FigureKind,
    /// Names and values that tell apart figures of one name.
    pub labels: Vec<(&'static str, String)>,
    /// The number.
    pub value: f64,
}

/// The figures of a cache's policies. Reports with equal names and labels are summed, which is
/// how partitions add up.
#[derive(Clone, Debug, Default)]
pub struct Figures {
    figures: Vec<Figure>,
    labels: Vec<(&'static str, String)>,
}

impl Figures {
    /// Reports a total.
    pub fn counter(&mut self, name: &'static str, help: &'static str, value: u64) {
        self.add(name, help, FigureKind::Counter, value as f64);
    }

    /// Reports a level.
    pub fn gauge(&mut self, name: &'static str, help: &'static str, value: f64) {
        self.add(name, help, FigureKind::Gauge, value);
    }

    /// Labels all that `report` reports.
    pub fn labelled(&mut self, label: &'static str, value: &str, report: impl FnOnce(&mut Self)) {
        self.labels.push((label, value.to_owned()));
        report(self);
        self.labels.pop();
    }

    /// The sum of the figures called `name` that carry all of `labels`, if there are any.
    pub fn value(&self, name: &str, labels: &[(&str, &str)]) -> Option<f64> {
        let carries = |figure: &Figure, wanted: &(&str, &str)| {
            figure.labels.iter().any(|(label, value)| (*label, value.as_str()) == *wanted)
        };
        self.iter()
            .filter(|figure| figure.name == name && labels.iter().all(|l| carries(figure, l)))
            .map(|figure| figure.value)
            .reduce(|sum, value| sum + value)
    }

    /// Every figure, in the order first reported.
    pub fn iter(&self) -> impl Iterator<Item = &Figure> {
        self.figures.iter()
    }

    fn add(&mut self, name: &'static str, help: &'static str, kind: FigureKind, value: f64) {
        let labels = &self.labels;
        match self.figures.iter_mut().find(|f| f.name == name && f.labels == *labels) {
            Some(figure) => figure.value += value,
            None => self.figures.push(Figure { name, help, kind, labels: labels.clone(), value }),
        }
    }
}
