//! What every model provides, and the tools that work on any model. Nothing here names a model.

mod circular;
mod cross_moments;
mod held_counts;
mod kernel;
mod law;
mod merged;
mod multitype;
mod pcf_shape;
mod potential;
mod retention;
mod simulators;
mod space_time;
mod stratified;
mod tabulated;
mod timed;
mod traits;
mod trend;
mod trended;
mod with_moments;

pub use circular::{CircularLaw, StretchedLaw};
pub use cross_moments::{CrossMoments, type_intensities};
pub use held_counts::HeldCounts;
pub use kernel::{ClusterScale, Kernel, Unrelated, kernel_reach};
pub use law::{Form, Law, MassQuadrature, turn, wedges_by_quadrature};
pub use merged::Merged;
pub use multitype::{drawing_order, following, peak_levels};
pub use pcf_shape::PcfShape;
pub use potential::{
    Area, Factor, Geyer, Interaction, Neighbour, Pairwise, Potential, Term, not_integrable,
};
pub use retention::Retention;
pub use simulators::{
    Route, Simulator, by_type, filtered, framed, from_fn, recorded, thinned, typed, union,
};
pub use space_time::{Level, SpaceTime, mean_fade, share_within};
pub use stratified::{DatasetSimulator, Stratified};
pub use tabulated::{Tabulated, simulated_intensity, with_moments, with_true_moments};
pub use timed::{Timed, no_moments};
pub use traits::{
    AnyProcess, ConditionalIntensity, Intensity, Moment, Moments, Multitype, ParentDraw, Process,
    Refined, Simulation, Source, TorusSimulation, isotropic_pcf,
};
pub use trend::{Design, PixelPart, Rows, Surface};
pub use trended::Trended;
pub use with_moments::WithMoments;
