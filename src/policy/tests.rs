//! Policies as text.

use crate::Policy;

#[test]
fn text_comes_back_as_it_was_written() {
    for text in [
        "fcfs",
        "ps",
        "fb",
        "tlps:1.5ms",
        "tlps:10000000.000000001s",
        "tlps:2ms,min-share=2.5%",
        "mlps:fb,1ms,ps,4ms,fcfs",
        "dps",
        "mldps:9,1ms,0.25,4s,1",
        "srpt",
        "psbs",
        "gittins",
        "gittins:1ms,2ms,9ms",
        "default",
        "mldps:4096,250us,512,1ms,64,4ms,8,16ms,1",
    ] {
        assert_eq!(text.parse::<Policy>().unwrap().to_string(), text);
    }
}

#[test]
fn other_spellings_give_the_same_policy() {
    for (text, usual) in [("las", "fb"), (" TLPS: 2000µs ", "tlps:2ms"), ("mlps:ps", "ps")] {
        assert_eq!(text.parse::<Policy>(), usual.parse());
    }
    assert_eq!("default".parse(), Ok(Policy::default()));
}

#[test]
fn a_mistake_is_named() {
    let too_many: String = (1..=1024).map(|level| format!("ps,{level}ms,")).collect();
    for (text, complaint) in [
        ("", "is not a policy; use fcfs"),
        ("ps:1", "takes no settings"),
        ("tlps", "threshold is missing"),
        ("tlps:0ms", "threshold 0ns is not above 0ns"),
        ("tlps:-1ms", "is negative"),
        ("mlps:ps,1ms", "must start and end with a level"),
        ("mlps:ps,2ms,ps,1ms,ps", "threshold 1ms is not above 2ms"),
        ("mlps:lifo", "\"lifo\" is not a discipline"),
        ("mldps:nan,1ms,1", "weight NaN is out of range"),
        ("mldps:1,1ms,0", "weight 0.0 is out of range"),
        ("mldps:1,1ms,inf", "weight inf is out of range"),
        ("ps,min-share=5%", "needs strict levels"),
        ("mlps:ps,1ms,ps,2ms,ps,min-share=50%", "less than 50%"),
        ("tlps:1ms,min-share=nan", "out of range"),
        (&format!("mlps:{too_many}ps"), "at most 1024"),
    ] {
        let message = text.parse::<Policy>().unwrap_err().to_string();
        assert!(message.contains(complaint), "{message}");
    }
}

#[test]
fn the_rules_for_overload_are_a_suffix_that_only_policies_by_age_take() {
    for text in
        ["ps,overload-rules", "tlps:2ms,min-share=5%,overload-rules", "gittins,overload-rules"]
    {
        let policy: Policy = text.parse().unwrap();
        assert!(policy.has_overload_rules() && policy.to_string() == text, "{text}");
    }
    let spelled_out = "mldps:4096,250us,512,1ms,64,4ms,8,16ms,1, overload-rules";
    assert_eq!(spelled_out.parse::<Policy>().unwrap(), Policy::default());
    for text in ["fcfs,overload-rules", "srpt,overload-rules", "psbs,overload-rules"] {
        assert!(text.parse::<Policy>().unwrap_err().to_string().contains("goes by age"), "{text}");
    }
}
