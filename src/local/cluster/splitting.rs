//! How a step is split into bonds and fields, and into how many substeps.
//!
//! A stage applies the bonds in order for a time α₁, the fields for α₁ + α₂, and the bonds in reverse for α₂.

use serde::{Deserialize, Serialize};

/// A close pair past this many substeps is still exact in itself, and its motion is far too fast to matter to others.
const MOST_SUBSTEPS: f64 = 256.0;

pub struct Scheme {
    /// [α₁, α₂] of each stage, as shares of a substep.
    pub stages: &'static [[f64; 2]],
    order: i32,
    /// The error in g is about this × (rate × substep)^order.
    constant: f64,
    /// The largest phase of a substep. Near 2π in a stage, the split would drive false resonances.
    largest_phase: f64,
}

/// Strang's; McLachlan's (SIAM J. Sci. Comput. 16, 151); and Blanes and Moan's S₆ (J. Comput. Appl. Math. 142, 313).
pub const SCHEMES: [Scheme; 3] = [
    Scheme { stages: &[[0.5, 0.5]], order: 2, constant: 7e-3, largest_phase: 1.5 },
    Scheme {
        stages: &[[0.193_183_327_5, 0.306_816_672_5], [0.306_816_672_5, 0.193_183_327_5]],
        order: 2,
        constant: 1.2e-3,
        largest_phase: 3.0,
    },
    Scheme {
        stages: &[
            [0.079_203_696_431_196, 0.130_311_410_182_166],
            [0.222_861_495_867_608, -0.366_713_269_047_426],
            [0.324_648_188_689_706, 0.109_688_477_876_750],
            [0.109_688_477_876_750, 0.324_648_188_689_706],
            [-0.366_713_269_047_426, 0.222_861_495_867_608],
            [0.130_311_410_182_166, 0.079_203_696_431_196],
        ],
        order: 4,
        constant: 2e-5,
        largest_phase: 4.0,
    },
];

/// The squares of the rms fields on one member.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Pace {
    pub strongest_bond: f64,
    pub other_bonds: f64,
    pub bath: f64,
    /// The noise and the shift.
    pub fixed: f64,
}

impl Pace {
    /// The rms field from all other spins.
    pub fn coupling(&self) -> f64 {
        (self.strongest_bond + self.other_bonds + self.bath).sqrt()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Splitting {
    /// An index into [`SCHEMES`].
    pub scheme: usize,
    pub substeps: usize,
}

impl Splitting {
    /// The cheapest whose error in g stays below `tolerance` up to `last_time`. `applied` is the rate of the drives
    /// and the rotor, and the first of the `paces` is that of the centre.
    pub fn new(paces: &[Pace], applied: f64, step: f64, last_time: f64, tolerance: f64) -> Self {
        // Each bond is exact by itself, so errors need a second motion beside the strongest.
        let (mut fastest, mut product) = (0.0_f64, 0.0_f64);
        for pace in paces {
            let rest = pace.other_bonds + pace.bath + pace.fixed + applied * applied;
            let rate = (rest + pace.strongest_bond).sqrt();
            (fastest, product) = (fastest.max(rate), product.max(rate * rest.sqrt()));
        }
        // Errors add up until the bath has damped the motion.
        let bath = paces.iter().map(|pace| pace.bath).sum::<f64>() / paces.len() as f64;
        let memory = last_time.min(bath.sqrt().recip());
        let build_up = (memory * paces[0].coupling().min(product.sqrt()) / 2.0).max(1.0);
        let with_scheme = |(scheme, Scheme { order, constant, largest_phase, .. }): (usize, &Scheme)| {
            let error = constant * build_up * product * fastest.powi(order - 2) * step.powi(*order);
            let for_error = libm::pow(error / tolerance, f64::from(*order).recip());
            let for_phase = if product > 0.0 { fastest * step / largest_phase } else { 0.0 };
            (scheme, for_error.max(for_phase).ceil().max(1.0))
        };
        let cost = |&(scheme, substeps): &(usize, f64)| substeps * SCHEMES[scheme].stages.len() as f64;
        let all = SCHEMES.iter().enumerate().map(with_scheme).rev();
        let (scheme, substeps) = all.min_by(|a, b| cost(a).total_cmp(&cost(b))).expect("there are schemes");
        Self { scheme, substeps: substeps.min(MOST_SUBSTEPS) as usize }
    }
}
