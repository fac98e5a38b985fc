//! Analytic curves, bounds and fitting.
