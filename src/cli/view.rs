//! The flags that `export`, `fit` and `plot` share.

use crate::analysis::choices::{Correlation, Frame, Timing};
use crate::analysis::component::Component;
use crate::analysis::spectrometer::Spectrometer;
use crate::analysis::view::View;
use crate::record::curve::Selection;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing the curve")]
pub struct ViewArguments {
    /// The component along any axis: 1,0,1, or the angle from z and the azimuth, as in 35deg,0deg
    #[arg(long, value_name = "AXIS", value_parser = Component::along, allow_hyphen_values = true)]
    pub axis: Option<Component>,
    /// The correlation
    #[arg(long, value_enum, default_value_t = Correlation::Single)]
    signal: Correlation,
    /// The frame in which g is taken [default: lab]
    #[arg(long, value_enum)]
    frame: Option<Frame>,
    /// A site of a site-resolved run, from 0 [default: the average over all spins]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    site: Vec<usize>,
    /// The average over one isotope, such as 19F
    #[arg(long, value_name = "ISOTOPE", value_delimiter = ',')]
    species: Vec<String>,
    /// Join the results into one echo decay, as a sweep over the echo time is by default
    #[arg(long, group = "timing")]
    echo: bool,
    /// Read a run at each of its echoes, as for T2 from one CPMG train
    #[arg(long, group = "timing")]
    echo_tops: bool,
    /// Read a run at the end of each cycle of its pulses or its rotor
    #[arg(long, group = "timing")]
    stroboscopic: bool,
    /// Divide results and tables by their value at t = 0
    #[arg(long, alias = "normalize")]
    normalise: bool,
}

impl ViewArguments {
    pub fn view(&self) -> View {
        let sites = self.site.iter().copied().map(Selection::Site);
        let timings =
            [(self.echo, Timing::Echo), (self.echo_tops, Timing::EchoTops), (self.stroboscopic, Timing::Stroboscopic)];
        View {
            selections: sites.chain(self.species.iter().cloned().map(Selection::Species)).collect(),
            correlation: self.signal,
            frame: self.frame,
            timing: timings.into_iter().find(|(is_given, _)| *is_given).map_or(Timing::Whole, |(_, timing)| timing),
            normalise: self.normalise,
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Spectra")]
pub struct SpectrumArguments {
    /// Detect in quadrature, as a spectrometer does, and show both sides of the carrier
    #[arg(long)]
    quadrature: bool,
    /// Broaden each line by a Lorentzian of this full width, such as 200Hz
    #[arg(long, value_name = "WIDTH")]
    broadening: Option<String>,
    /// Give shifts in ppm of the Larmor frequency; implies --quadrature
    #[arg(long)]
    ppm: bool,
    /// The Larmor frequency, such as 400MHz, where model.field is not it; implies --ppm
    #[arg(long, value_name = "FREQUENCY", allow_hyphen_values = true)]
    larmor: Option<String>,
}

impl SpectrumArguments {
    pub fn spectrometer(&self) -> Spectrometer {
        let Self { quadrature, ppm, .. } = *self;
        Spectrometer { quadrature, broadening: self.broadening.clone(), ppm, larmor: self.larmor.clone() }
    }
}
