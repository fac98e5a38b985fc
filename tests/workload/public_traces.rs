//! Published traces, from the folder that `TIMESHARE_TRACES` names.

use std::path::Path;

use timeshare::workload::{Scenario, Trace};

use crate::support::*;

#[test]
#[ignore = "needs copies of the traces"]
fn published_traces_load_in_full() {
    let folder = std::env::var_os("TIMESHARE_TRACES").expect("TIMESHARE_TRACES names the folder");
    for (name, format, rows) in [
        ("azure-llm-code.csv", columns("TIMESTAMP", "GeneratedTokens"), 8819),
        ("azure-llm-conv.csv", columns("TIMESTAMP", "GeneratedTokens"), 19_366),
        ("swim-fb-2009.tsv", columns("2", "4"), 5894),
        ("mooncake-synthetic.jsonl", columns("timestamp", "output_length").time_unit(1e-3), 3993),
    ] {
        let path = Path::new(&folder).join(name);
        let builder = Scenario::builder().trace(Trace::open(path, &format).unwrap());
        let scenario = builder.mean_size(0.001).load(0.6).build().unwrap();
        assert_eq!(scenario.trace_len(), Some(rows));
        assert_close(scenario.pooled_sizes().mean(), 0.001, 1e-9, name);
        assert_close(scenario.jobs().last().unwrap().arrival, rows as f64 / 600.0, 1e-9, name);
    }
}
