//! The pairs of times at which a correlation is kept.

/// The pairs (l, m) of `count` places with m ≤ l, whose origin m is among the first `origins`.
///
/// A stationary correlation needs one origin, a periodic one those of one cycle, and any other all of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Pairs {
    pub count: usize,
    pub origins: usize,
}

impl Pairs {
    pub fn all(count: usize) -> Self {
        Self { count, origins: count }
    }

    pub fn len(self) -> usize {
        self.index(self.count, 0)
    }

    /// The place of a pair in the order of [`Pairs::iter`].
    pub fn index(self, later: usize, earlier: usize) -> usize {
        let triangle = later.min(self.origins);
        triangle * (triangle + 1) / 2 + (later - triangle) * self.origins + earlier
    }

    /// (later, earlier), with `earlier` counting fastest.
    pub fn iter(self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.count).flat_map(move |later| (0..self.origins.min(later + 1)).map(move |earlier| (later, earlier)))
    }

    pub fn is_stationary(self) -> bool {
        self.origins == 1
    }
}
