//! The Hamiltonian acting on a state, without a stored matrix.
//!
//! A tile of the result is summed in registers from the tiles that each term connects it to.

use std::collections::BTreeMap;

use faer::c64;

use super::lanes::{LANES, Lanes, Portable};
use super::state::{Plane, State, TILE, TILE_SPINS, Tile};
use crate::exact::hamiltonian::{Hamiltonian, Term};

const REGISTERS: usize = TILE / LANES;

/// H = `real` + i `imaginary`.
pub struct Operator {
    real: RealOperator,
    imaginary: Option<RealOperator>,
    tiles: usize,
}

/// The step y ← `scale` (H − `shift`) x + `keep` y.
#[derive(Clone, Copy)]
pub struct Step {
    pub scale: f64,
    pub shift: f64,
    pub keep: f64,
}

impl Operator {
    pub fn new(hamiltonian: &Hamiltonian) -> Self {
        let (terms, tiles) = (hamiltonian.terms(), 1 << (hamiltonian.spin_count() - TILE_SPINS));
        let is_complex = terms.iter().flat_map(|term| term.values).any(|value| value.im != 0.0);
        Self {
            real: RealOperator::new(&terms, tiles, |value| value.re),
            imaginary: is_complex.then(|| RealOperator::new(&terms, tiles, |value| value.im)),
            tiles,
        }
    }

    pub fn is_real(&self) -> bool {
        self.imaginary.is_none()
    }

    pub fn tiles(&self) -> usize {
        self.tiles
    }

    /// Both states must be complex unless the operator is real.
    pub fn apply(&self, step: Step, x: &State, y: &mut State) {
        for (part, target) in y.0.iter_mut().enumerate() {
            self.real.apply(step, &x.0[part], target);
            if let Some(imaginary) = &self.imaginary {
                let scale = [-step.scale, step.scale][part];
                imaginary.apply(Step { scale, shift: 0.0, keep: 1.0 }, &x.0[1 - part], target);
            }
        }
    }
}

/// A term among the spins outside the tile. Two bits of the tile's number pick its value.
struct OuterLink {
    tile_flips: usize,
    tile_bits: [u32; 2],
    values: [f64; 4],
}

impl OuterLink {
    #[inline(always)]
    fn value_in(&self, tile: usize) -> f64 {
        self.values[(tile >> self.tile_bits[0] & 1) + 2 * (tile >> self.tile_bits[1] & 1)]
    }
}

/// Terms with a spin inside the tile. One bit of the tile's number picks their values, which stand in the
/// lanes of the source.
struct InnerLink {
    tile_flips: usize,
    tile_bit: u32,
    values: [Tile; 2],
}

#[derive(Default)]
pub(super) struct RealOperator {
    /// For each tile, the diagonal terms among the spins outside it.
    diagonal: Vec<f64>,
    outer: Vec<OuterLink>,
    /// Grouped by the spins that they flip inside the tile.
    inner: Vec<(usize, Vec<InnerLink>)>,
}

impl RealOperator {
    pub(super) fn new(terms: &[Term], tiles: usize, part: fn(c64) -> f64) -> Self {
        let mut operator = Self { diagonal: vec![0.0; tiles], ..Self::default() };
        let mut inner: BTreeMap<usize, BTreeMap<(usize, u32), [Tile; 2]>> = BTreeMap::new();
        for term in terms.iter().filter(|term| term.values.iter().any(|&value| part(value) != 0.0)) {
            let (tile_flips, tile_bits) =
                (term.flips / TILE, term.sites.map(|site| site.saturating_sub(TILE_SPINS) as u32));
            if term.sites[0] >= TILE_SPINS {
                let link = OuterLink { tile_flips, tile_bits, values: term.values.map(part) };
                if tile_flips == 0 {
                    operator.diagonal.iter_mut().enumerate().for_each(|(tile, sum)| *sum += link.value_in(tile));
                } else {
                    operator.outer.push(link);
                }
                continue;
            }
            let values = inner.entry(term.flips % TILE).or_default().entry((tile_flips, tile_bits[1])).or_default();
            for (up, tile) in values.iter_mut().enumerate() {
                let row = (up * TILE) << tile_bits[1];
                (0..TILE).for_each(|index| tile.0[index ^ (term.flips % LANES)] += part(term.value(row + index)));
            }
        }
        for (flips, links) in inner {
            let link = |((tile_flips, tile_bit), values)| InnerLink { tile_flips, tile_bit, values };
            operator.inner.push((flips, links.into_iter().map(link).collect()));
        }
        operator
    }

    pub(super) fn apply(&self, step: Step, x: &Plane, y: &mut Plane) {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            return avx2.vectorize(Product { operator: self, lanes: avx2, step, x, y });
        }
        self.apply_with(Portable, step, x, y);
    }

    #[inline(always)]
    pub(super) fn apply_with<L: Lanes>(&self, lanes: L, step: Step, x: &[Tile], y: &mut [Tile]) {
        let mut sources = vec![(0.0, 0); self.outer.len() + 1];
        for (tile, target) in y.iter_mut().enumerate() {
            // Half the flip-flops vanish in a tile. Listing the others needs no branch, which would often be mispredicted.
            sources[0] = (self.diagonal[tile] - step.shift, tile);
            let mut count = 1;
            for link in &self.outer {
                let value = link.value_in(tile);
                sources[count] = (value, tile ^ link.tile_flips);
                count += usize::from(value != 0.0);
            }
            let mut sums = [lanes.splat(0.0); REGISTERS];
            for &(value, source) in &sources[..count] {
                for (sum, entries) in sums.iter_mut().zip(x[source].0.as_chunks().0) {
                    *sum = lanes.add_product(*sum, lanes.splat(value), lanes.load(entries));
                }
            }
            for (flips, links) in &self.inner {
                macro_rules! for_flips {
                    ($($flips:literal)*) => {
                        match flips {
                            $($flips => add_inner::<L, $flips>(lanes, links, tile, x, &mut sums),)*
                            _ => unreachable!("a term flips at most two spins"),
                        }
                    };
                }
                for_flips!(0 1 2 3 4 5 6 8 9 10 12 16 17 18 20 24);
            }
            for (entries, sum) in target.0.as_chunks_mut().0.iter_mut().zip(sums) {
                let kept = lanes.add_product(lanes.splat(0.0), lanes.splat(step.keep), lanes.load(entries));
                *entries = lanes.store(lanes.add_product(kept, lanes.splat(step.scale), sum));
            }
        }
    }
}

/// A closure would do, but its call is not always inlined, and then no intrinsic is either.
#[cfg(target_arch = "x86_64")]
struct Product<'a> {
    operator: &'a RealOperator,
    lanes: pulp::x86::V3,
    step: Step,
    x: &'a [Tile],
    y: &'a mut [Tile],
}

#[cfg(target_arch = "x86_64")]
impl pulp::NullaryFnOnce for Product<'_> {
    type Output = ();

    #[inline(always)]
    fn call(self) {
        self.operator.apply_with(self.lanes, self.step, self.x, self.y);
    }
}

/// Adds the links that take entry e of a tile from entry e xor `FLIPS`.
#[inline(always)]
fn add_inner<L: Lanes, const FLIPS: usize>(
    lanes: L,
    links: &[InnerLink],
    tile: usize,
    x: &[Tile],
    sums: &mut [L::Register; REGISTERS],
) {
    // Exchanging the lanes of the sums before and after spares an exchange of every source.
    for sum in sums.iter_mut() {
        *sum = lanes.exchange::<FLIPS>(*sum);
    }
    for link in links {
        let values = link.values[tile >> link.tile_bit & 1].0.as_chunks().0;
        let source = x[tile ^ link.tile_flips].0.as_chunks().0;
        for register in 0..REGISTERS {
            let from = lanes.load(&source[register ^ (FLIPS / LANES)]);
            sums[register] = lanes.add_product(sums[register], lanes.load(&values[register]), from);
        }
    }
    for sum in sums.iter_mut() {
        *sum = lanes.exchange::<FLIPS>(*sum);
    }
}
