//! The flags with which `export`, `fit` and `plot` choose their curves.

use crate::analysis::runs::View;
use crate::analysis::signal::Frame;
use crate::record::curve::Selection;

#[derive(clap::Args)]
pub struct ViewArguments {
    /// The frame in which g is taken
    #[arg(long, value_enum, default_value_t = Frame::Lab)]
    pub frame: Frame,
    /// A site of a site-resolved run, from 0 [default: the average over all spins]
    #[arg(long, value_name = "N", value_delimiter = ',')]
    site: Vec<usize>,
    /// The average over one isotope, such as 19F
    #[arg(long, value_name = "ISOTOPE", value_delimiter = ',')]
    species: Vec<String>,
    /// Join the results into one echo decay, as a sweep over the echo time is by default
    #[arg(long)]
    echo: bool,
}

impl ViewArguments {
    /// Whether the flags ask for anything but each result's own average.
    pub fn selects(&self) -> bool {
        self.echo || !self.site.is_empty() || !self.species.is_empty()
    }

    pub fn view(&self) -> View {
        let sites = self.site.iter().copied().map(Selection::Site);
        let mut selections: Vec<_> = sites.chain(self.species.iter().cloned().map(Selection::Species)).collect();
        if selections.is_empty() {
            selections.push(Selection::Average);
        }
        View { selections, frame: self.frame, echo: self.echo }
    }
}
