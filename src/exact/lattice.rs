//! The infinite lattice, from its config to the record of `ieom`.

use super::limits::{refuse_endless_series, refuse_nuclei, refuse_unsupported};
use super::method::Method;
use super::symmetry::{Surroundings, Symmetry};
use super::{ieom, output, schedule};
use crate::config::Config;
use crate::error::Result;
use crate::geometry::sites::Nucleus;
use crate::geometry::{self, InfiniteLattice};
use crate::record::{Record, TOTAL};
use crate::sums::Cancel;

/// The series of `ieom` is longer than this by a factor of the loop order.
const MOST_RADIANS_PER_SITE: f64 = 1e5;

pub struct Lattice<'a> {
    config: &'a Config,
    lattice: InfiniteLattice,
    symmetry: Symmetry,
    time: Vec<f64>,
}

impl<'a> Lattice<'a> {
    pub fn new(config: &'a Config) -> Result<Self> {
        refuse_unsupported(config, Method::Ieom)?;
        let pair = [Nucleus::of_model(&config.model, 0); 2];
        refuse_nuclei(&pair, Method::Ieom)?;
        let lattice = geometry::infinite_lattice(config)?;
        let (tensors, sites) = (lattice.bonds.iter().flatten().map(|bond| &bond.tensor), lattice.bonds.len() as f64);
        let symmetry = Symmetry::of(tensors.clone(), &pair, &Surroundings::of(config, 1));
        let couplings = tensors.clone().map(|tensor| tensor.abs().sum() / 2.0).sum::<f64>() / sites;
        refuse_endless_series(config, &symmetry, couplings, &pair, MOST_RADIANS_PER_SITE)?;
        let time = schedule::time_grid(config, schedule::typical_coupling(tensors, sites), config.model.field, &pair);
        Ok(Self { config, lattice, symmetry, time })
    }

    /// A record that lacks only the curves.
    pub fn blank(&self) -> Record {
        output::blank(self.config, Method::Ieom, &self.time, self.config.model.field, output::fingerprint(&self.time))
    }

    /// The record, and a line on how far it holds. `None` if cancelled.
    pub fn solve(&self, memory: f64, cancel: Cancel) -> Result<Option<(Record, String)>> {
        let Self { config, lattice, symmetry, time } = self;
        let Some(solution) = ieom::solve(lattice, symmetry, config.exact.order, time, memory, cancel)? else {
            return Ok(None);
        };
        let ieom::Solution { curves: [g, total], order, operators, agree_until: [until, total_until] } = solution;
        let show = |time: f64| if config.has_units { format!("{time:.3e} s") } else { format!("{}", time as f32) };
        let agreement =
            format!("orders {} and {order} agree to {:e} up to t = {}", order - 1, ieom::AGREEMENT, show(until));
        let mut record = self.blank();
        output::set_curve(&mut record, vec![g]);
        record.extra.set_integer("order", order as i64);
        record.extra.set_number("agrees_until", until);
        if until < time[time.len() - 1] {
            record.caveats.push(format!("{agreement}; do not trust later times, or raise exact.order"));
        }
        if config.exact.total {
            record.signals.insert(TOTAL.into(), output::signal(time, vec![total]));
            record.extra.set_number("total_agrees_until", total_until);
            if total_until < until {
                record.caveats.push(format!("for the total signal the orders agree only up to {}", show(total_until)));
            }
        }
        let reach = if until < time[time.len() - 1] { format!("order {order}") } else { agreement };
        Ok(Some((record, format!("ieom with {operators} operators: {reach}"))))
    }
}
