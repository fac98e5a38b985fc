//! Settings that are refused.

use std::time::Duration;

use timeshare::{JoinError, JoinHandle, Scheduler, SpawnError};

use crate::support::*;

#[test]
fn a_bad_setting_is_named_with_its_value() {
    let builder = Scheduler::builder;
    let many_classes = (0..1025).fold(builder(), |builder, n| builder.class(n.to_string(), 1.0));
    for (builder, complaint) in [
        (builder().workers(0), "workers: 0 is out of range"),
        (builder().workers(usize::MAX), "use 1 to 4096"),
        (builder().quantum(Duration::ZERO), "quantum: 0ns is out of range"),
        (builder().quantum(Duration::MAX), "quantum: "),
        (builder().stall_after(Duration::ZERO), "stall_after: 0ns"),
        (builder().class("api", f64::NAN), "class: \"api\": weight NaN"),
        (builder().class("api", f64::INFINITY), "weight inf"),
        (builder().class("api", 0.0), "weight 0.0"),
        (builder().class("api", -1.0), "weight -1.0"),
        (builder().class("", 1.0), "class: a name's length"),
        (builder().name(""), "name: "),
        (many_classes, "1025 is out of range"),
        (builder().max_ready(0), "max_ready: 0"),
        (builder().shed_old_jobs(true), "set max_ready too"),
        (builder().max_blocking_threads(0), "max_blocking_threads: 0"),
    ] {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn a_weight_changes_only_for_a_declared_class_and_within_range() {
    let scheduler = one_worker("dps");
    assert!(
        scheduler.set_class_weight("typo", 2.0).unwrap_err().to_string().contains("not declared")
    );
    assert!(scheduler.set_class_weight("default", f64::NAN).is_err());
    assert_eq!(scheduler.snapshot().classes()[0].weight(), 1.0);
}

#[test]
fn an_unknown_class_is_an_error_that_names_it_and_the_place() {
    let scheduler = one_worker("default");
    let error = run(scheduler.job().class("typo").spawn(async {})).unwrap_err();
    assert!(matches!(error.rejection(), Some(SpawnError::UnknownClass { .. })));
    assert!(error.to_string().contains(concat!("\"typo\", used at ", file!())), "{error}");
    assert_eq!(scheduler.snapshot().counts().rejected, 1);
}

#[test]
fn the_largest_ages_and_estimates_do_no_harm() {
    for policy in ["default", "fb", "srpt", "psbs", "tlps:1ms,min-share=1%"] {
        let scheduler =
            with_policy(policy).class("light", 1e-6).class("heavy", 1e6).build().unwrap();
        let job = |age| {
            scheduler
                .job()
                .class("light")
                .age(age)
                .estimate(Duration::MAX)
                .spawn(timeshare::yield_now())
        };
        let results = run(futures::future::try_join_all([job(Duration::MAX), job(Duration::ZERO)]));
        assert!(results.is_ok(), "{policy}");
    }
}

/// Checked by the compiler.
const _: () = {
    const fn crosses_threads<T: Send + Sync + Unpin + 'static>() {}
    crosses_threads::<Scheduler>();
    crosses_threads::<JoinHandle<std::cell::Cell<u8>>>();
    crosses_threads::<JoinError>();
};
