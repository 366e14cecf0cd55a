//! Which spins are solved together, and how they couple to the rest.

mod atlas;
mod cluster;
mod forms;
mod graph;
mod growth;
mod pairs;
mod report;
mod van_vleck;

pub use self::atlas::{Atlas, Centre};
pub use self::cluster::{Bath, Bond, Cluster};
pub use self::forms::Forms;
pub use self::graph::{Graph, Spot};
pub use self::growth::grow;
pub use self::pairs::pair_clusters;
pub use self::report::{Report, report};
