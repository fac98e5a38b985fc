//! Analytic curves, bounds and fitting. Times are in seconds, and arrivals are Poisson.
//! Needs the feature `analysis`.
//!
//! [`Model`] gives the exact mean sojourn of each job size under a scenario's policy. The rest
//! each cover a few scenarios, and give [`ModelError::NotApplicable`] for the others:
//!
//! | item | covers |
//! |---|---|
//! | [`BatchBounds`] | PS with batches |
//! | [`ClosedForm`] | PS with batches, and TLPS, for hyperexponential sizes |
//! | [`dps_asymptotes`], [`dps_exponential_means`] | DPS |
//! | [`LinearApproximation`] | ML-DPS, and strict PS levels |
//! | [`InexactSizes`] | PS when sizes are known only roughly |
//! | [`HyperexponentialFit`] | any sizes, to bring them within reach of [`ClosedForm`] |
//!
//! In the formulas X is a job's size, G(x) = P(X > x), X_a = min(X, a), λ is the rate of jobs,
//! ρ = λE\[X\], ρ_a = λE\[X_a\], b is the mean number of a job's batch mates, and T(x) is the mean
//! sojourn of a job of size x.

mod assumptions;
mod bounds;
mod closed_form;
mod curve;
mod dps;
mod error;
mod exact;
mod fit;
mod gittins;
mod inexact;
mod linear;
mod quadrature;
mod queue;
mod sharing;
mod srpt;
mod strict;
mod workers;

pub use bounds::BatchBounds;
pub use closed_form::ClosedForm;
pub use dps::{dps_asymptotes, dps_exponential_means};
pub use error::ModelError;
pub use exact::Model;
pub use fit::HyperexponentialFit;
pub use inexact::InexactSizes;
pub use linear::LinearApproximation;
pub(crate) use sharing::Precision;
