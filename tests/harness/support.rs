use timeshare::workload::{Scenario, ScenarioBuilder};

/// Every rule, and every discipline in a first, a middle and a last level.
pub const POLICIES: [&str; 16] = [
    "fcfs",
    "ps",
    "fb",
    "tlps:2ms",
    "mlps:fb,1ms,ps,4ms,fcfs",
    "mlps:fcfs,500us,fb,3ms,ps",
    "mlps:ps,500us,fcfs,3ms,fb",
    "tlps:1ms,min-share=20%",
    "mlps:fcfs,500us,fb,3ms,fcfs,min-share=15%",
    "dps",
    "mldps:9,1ms,3,4ms,1",
    "default",
    "srpt",
    "psbs",
    "gittins",
    "gittins:3ms,500us,1ms,2ms,9ms,5ms,2ms",
];

pub fn one_class(policy: &str) -> ScenarioBuilder {
    let sizes = "hyperexp:0.9@0.5ms,0.1@5.5ms".parse().unwrap();
    Scenario::builder().policy(policy.parse().unwrap()).sizes(sizes)
}

pub fn two_classes(policy: &str) -> ScenarioBuilder {
    Scenario::builder()
        .policy(policy.parse().unwrap())
        .class("api", 1.0, 4.0, "uniform:0ms,2ms".parse().unwrap())
        .class("batch", 1.0, 1.0, "hyperexp:0.9@0.5ms,0.1@5.5ms".parse().unwrap())
}

pub fn in_batches(builder: ScenarioBuilder) -> ScenarioBuilder {
    builder.batch("uniform:1,4".parse().unwrap())
}
