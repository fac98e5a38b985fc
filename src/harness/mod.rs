//! Simulation, live load, comparison, tuning and reports.
