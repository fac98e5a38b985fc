//! Size distributions, scenarios, and the files that workloads are read from.
#![cfg(feature = "analysis")]

mod ambiguity;
mod bad_traces;
mod job_log;
mod jobs;
mod limits;
mod measured_log;
mod mutation;
mod public_traces;
mod saved_files;
mod scenario_files;
mod scrape;
mod service_logs;
mod sizes;
mod support;
mod times;
mod trace_scenarios;
