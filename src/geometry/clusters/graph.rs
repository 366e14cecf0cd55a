//! The spins of one sample in one orientation, each with the list of its partners.
//!
//! In a crystal a list ends at a radius. Its outer couplings fade out smoothly, and before that they are raised a
//! little, so that their squares stand for all the spins beyond.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::f64::consts::PI;
use std::rc::Rc;

use super::forms::Forms;
use crate::geometry::cell::Vector;
use crate::geometry::rotor::{Harmonics, steady};
use crate::geometry::sample::{Geometry, Layout, Sample};
use crate::tensor::Tensor;

/// Strengths that differ by less than this share count as equal.
pub const TIE: f64 = 1e-4;
/// Clusters grow along about this many of each spin's bonds.
const STRONGEST: usize = 48;
/// A strength below this share of that without the angular factor is rounding.
const NOTHING: f64 = 1e-20;
/// The share of the radius at which the couplings start to change.
const EDGE: f64 = 0.45;
const MOST_PARTNERS_KEPT: usize = 1_000_000;

/// A spin of the sample, or one of its periodic images. The cell is in the higher bits, so that cells add.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Spot(i64);

impl Spot {
    pub fn new(spin: usize, [a, b, c]: [i32; 3]) -> Self {
        Self(spin as i64 + (i64::from(a) << 16) + (i64::from(b) << 32) + (i64::from(c) << 48))
    }

    pub fn spin(self) -> usize {
        (self.0 & 0xffff) as usize
    }

    fn cell(self) -> i64 {
        self.0 & !0xffff
    }
}

#[derive(Default)]
struct List {
    /// In order, as seen from the cell at the origin.
    spots: Vec<Spot>,
    parts: Vec<f64>,
    strengths: Vec<f64>,
    strongest: Vec<usize>,
    total: f64,
}

/// The partners of one spot.
pub struct Partners {
    list: Rc<List>,
    cell: i64,
    width: usize,
}

#[derive(Clone, Copy)]
pub struct Partner<'a> {
    pub spot: Spot,
    pub parts: &'a [f64],
    pub strength: f64,
}

impl Partners {
    fn at(&self, index: usize) -> Partner<'_> {
        let parts = &self.list.parts[index * self.width..][..self.width];
        Partner { spot: Spot(self.list.spots[index].0 + self.cell), parts, strength: self.list.strengths[index] }
    }

    /// In the order of their spots.
    pub fn all(&self) -> impl ExactSizeIterator<Item = Partner<'_>> {
        (0..self.list.spots.len()).map(|index| self.at(index))
    }

    /// Whole shells, the strongest first.
    pub fn strongest(&self) -> impl Iterator<Item = Partner<'_>> {
        self.list.strongest.iter().map(|&index| self.at(index))
    }

    pub fn find(&self, spot: Spot) -> Option<Partner<'_>> {
        self.list.spots.binary_search(&Spot(spot.0 - self.cell)).ok().map(|index| self.at(index))
    }

    /// The sum of all strengths.
    pub fn total(&self) -> f64 {
        self.list.total
    }
}

pub struct Graph<'a> {
    geometry: &'a Geometry<'a>,
    pub forms: &'a Forms,
    sample: Sample,
    /// For each spin of the sample.
    sites: &'a [usize],
    /// For each site, S(S+1)/3.
    variances: &'a [f64],
    scale: f64,
    /// How many partners a list holds in a crystal.
    neighbours: f64,
    lists: RefCell<BTreeMap<usize, Rc<List>>>,
    partners_kept: Cell<usize>,
}

impl<'a> Graph<'a> {
    pub fn new(
        geometry: &'a Geometry,
        forms: &'a Forms,
        sample: Sample,
        (sites, variances): (&'a [usize], &'a [f64]),
        neighbours: f64,
    ) -> Self {
        let (lists, partners_kept) = Default::default();
        let mut graph =
            Self { geometry, forms, sample, sites, variances, scale: 1.0, neighbours, lists, partners_kept };
        if !geometry.config.sets_couplings() {
            let mut squares = 0.0;
            (0..sites.len()).for_each(|spin| graph.for_couplings(spin, &mut |_, bare, _| squares += bare * bare));
            graph.scale = geometry.scale(squares / sites.len() as f64);
        }
        graph
    }

    /// The spins of the sample.
    pub fn spots(&self) -> impl ExactSizeIterator<Item = Spot> + use<> {
        (0..self.sites.len()).map(|spin| Spot::new(spin, [0; 3]))
    }

    pub fn site(&self, spot: Spot) -> usize {
        self.sites[spot.spin()]
    }

    pub fn species(&self, spot: Spot) -> usize {
        self.sample.spins[spot.spin()].species
    }

    /// S(S+1)/3.
    pub fn variance(&self, spot: Spot) -> f64 {
        self.variances[self.site(spot)]
    }

    pub fn is_spin_half(&self, spot: Spot) -> bool {
        self.variance(spot) == 0.25
    }

    pub fn partners(&self, spot: Spot) -> Partners {
        let mut lists = self.lists.borrow_mut();
        if self.partners_kept.get() > MOST_PARTNERS_KEPT {
            lists.clear();
            self.partners_kept.set(0);
        }
        let list = lists.entry(spot.spin()).or_insert_with(|| Rc::new(self.list(spot.spin()))).clone();
        Partners { list, cell: spot.cell(), width: self.forms.width() }
    }

    fn list(&self, spin: usize) -> List {
        let (mut found, mut parts, width) = (Vec::new(), Vec::new(), self.forms.width());
        self.for_couplings(spin, &mut |spot, bare, tensors| {
            let (start, species) = (parts.len(), [self.sample.spins[spin].species, self.species(spot)]);
            parts.extend(self.forms.parts(species, tensors).map(|part| part * self.scale));
            let strength: f64 = parts[start..].iter().map(|part| part * part).sum();
            found.extend((strength > NOTHING * (bare * self.scale).powi(2)).then_some((spot, start, strength)));
        });
        found.sort_unstable_by_key(|&(spot, ..)| spot);
        let mut list = List::default();
        for (spot, start, strength) in found {
            list.spots.push(spot);
            list.parts.extend(&parts[start..][..width]);
            list.strengths.push(strength);
            list.total += strength;
        }
        let mut order = Vec::from_iter(0..list.spots.len());
        order.sort_by(|&a, &b| list.strengths[b].total_cmp(&list.strengths[a]));
        let least = order.get(STRONGEST).map_or(0.0, |&last| list.strengths[last] * (1.0 - TIE));
        list.strongest = order.into_iter().take_while(|&index| list.strengths[index] >= least).collect();
        self.partners_kept.set(self.partners_kept.get() + list.spots.len());
        list
    }

    /// Visits each partner with J and the tensor, both still to be scaled.
    fn for_couplings(&self, spin: usize, visit: &mut dyn FnMut(Spot, f64, &Harmonics<Tensor>)) {
        let (geometry, spins) = (self.geometry, &self.sample.spins);
        let couple = |other: usize, offset: &Vector| {
            let (a, b) = (spins[spin].species, spins[other].species);
            let coupling = geometry.coupling(a, b, offset);
            let turns = self.forms.wave_count > 1;
            (coupling.bare, if turns { geometry.modulated(a, b, offset) } else { steady(coupling.tensor) })
        };
        match &self.sample.layout {
            Layout::Crystal(cell) => {
                let (dimension, reach) = (cell.periods.len(), geometry.reach());
                let volume = self.neighbours * cell.measure / spins.len() as f64 / [2.0, PI, PI / 0.75][dimension - 1];
                let radius = reach.unwrap_or_else(|| libm::pow(volume, (dimension as f64).recip()));
                let raise = raise(dimension);
                for (other, position) in cell.positions.iter().enumerate() {
                    cell.for_images(&(position - cell.positions[spin]), radius, |offset, periods| {
                        if other != spin || periods != [0; 3] {
                            let factor = reach.map_or_else(|| weight(offset.norm() / radius, raise).sqrt(), |_| 1.0);
                            let (bare, tensors) = couple(other, &offset);
                            visit(Spot::new(other, periods), bare * factor, &tensors.map(|tensor| tensor * factor));
                        }
                    });
                }
            }
            Layout::Cluster(cell) if self.forms.wave_count > 1 => {
                let mut images = Vec::new();
                geometry.for_partners(&self.sample, spin, |other, coupling| {
                    cell.nearest_images(&(cell.positions[other] - cell.positions[spin]), &mut images);
                    let mut mean = steady(Tensor::zeros());
                    for (_, tensors) in images.iter().map(|image| couple(other, image)) {
                        mean.iter_mut().zip(tensors).for_each(|(mean, tensor)| *mean += tensor / images.len() as f64);
                    }
                    visit(Spot::new(other, [0; 3]), coupling.bare, &mean);
                });
            }
            _ => geometry.for_partners(&self.sample, spin, |other, coupling| {
                visit(Spot::new(other, [0; 3]), coupling.bare, &steady(coupling.tensor));
            }),
        }
    }
}

/// The factor on J² at a share of the radius.
fn weight(distance: f64, raise: f64) -> f64 {
    let x = ((1.0 - distance) / (1.0 - EDGE)).clamp(0.0, 1.0);
    let fading = x * x * x * (10.0 + x * (6.0 * x - 15.0));
    fading * (1.0 + raise * (1.0 - fading))
}

/// The `raise` with which the weights keep ∫ J² dr of a uniform density.
fn raise(dimension: usize) -> f64 {
    const STEPS: u8 = 100;
    let (power, step) = (dimension as i32 - 6, (1.0 - EDGE) / f64::from(STEPS));
    let distances = (0..STEPS).map(|index| EDGE + (f64::from(index) + 0.5) * step);
    let integral = |raise| distances.clone().map(|r| weight(r, raise) * r.powi(power - 1) * step).sum::<f64>();
    (EDGE.powi(power) / f64::from(-power) - integral(0.0)) / (integral(1.0) - integral(0.0))
}

/// One number that tells a bond from most others, whatever its parts.
pub fn signature(parts: &[f64]) -> f64 {
    parts.iter().zip(1..).map(|(part, index)| part / f64::from(index).sqrt()).sum()
}
