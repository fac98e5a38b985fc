//! Ages in the `baggage` header.

use std::time::Duration;

use http::{HeaderMap, HeaderValue};
use timeshare::layer::write_age;

use crate::support::*;

const HOUR: Duration = Duration::from_secs(3600);

fn baggage(lines: &[&[u8]]) -> HeaderMap {
    let line = |line: &&[u8]| ("baggage".parse().unwrap(), HeaderValue::from_bytes(line).unwrap());
    lines.iter().map(line).collect()
}

/// The age in whole hours at which a request with these headers runs.
async fn hours_old(layer: &TimeshareLayer, headers: HeaderMap) -> u64 {
    let mut request = get();
    *request.headers_mut() = headers;
    let handler = async { Response::new(timeshare::age().unwrap().as_secs().to_string().into()) };
    let seconds = text(send(layer, request, handler).await).await;
    str::from_utf8(&seconds).unwrap().parse::<u64>().unwrap() / HOUR.as_secs()
}

async fn written_an_hour_old(mut headers: HeaderMap) -> HeaderMap {
    let (scheduler, _) = one_worker();
    let job = scheduler.job().age(HOUR).spawn(async {
        write_age(&mut headers);
        headers
    });
    job.await.unwrap()
}

#[tokio::test]
async fn an_age_crosses_to_a_layer_only_if_it_is_told_to_read() {
    let headers = written_an_hour_old(HeaderMap::new()).await;
    let (_, layer) = one_worker();
    assert_eq!(hours_old(&layer, headers.clone()).await, 0);
    assert_eq!(hours_old(&layer.read_age(true), headers).await, 1);
}

#[tokio::test]
async fn the_greatest_well_formed_age_counts() {
    let layer = one_worker().1.read_age(true);
    let cases: [&[&[u8]]; 4] = [
        &[b"a=1, timeshare-age-us \t= 7200000000 ;hop=2,b=2"],
        &[b"timeshare-age-us=7200000000,timeshare-age-us=0"],
        &[b"timeshare-age-us=3600000000", b"a=\xff,,timeshare-age-us=7200000000"],
        &[b"timeshare-age-us=soon,timeshare-age-us=7200000000"],
    ];
    for lines in cases {
        assert_eq!(hours_old(&layer, baggage(lines)).await, 2, "{lines:?}");
    }
}

#[tokio::test]
async fn anything_else_is_ignored() {
    let layer = one_worker().1.read_age(true);
    let too_long = format!("timeshare-age-us=7200000000,a={}", "x".repeat(8192));
    let values =
        ["", "-7200000000", "+7200000000", "7.2e9", "NaN", "1000000000000", &"9".repeat(40)];
    let others =
        ["timeshare-age-us", "timeshare-age-usx=7200000000", "a=1;timeshare-age-us=7200000000"];
    let ours = values.map(|value| format!("timeshare-age-us={value}"));
    for line in ours.iter().map(String::as_str).chain(others).chain([too_long.as_str()]) {
        assert_eq!(hours_old(&layer, baggage(&[line.as_bytes()])).await, 0, "{line}");
    }
}

#[tokio::test]
async fn a_header_cannot_make_a_job_younger() {
    let layer = one_worker().1.job(|_, job| job.age(HOUR)).read_age(true);
    assert_eq!(hours_old(&layer, baggage(&[b"timeshare-age-us=0"])).await, 1);
}

#[tokio::test]
async fn writing_keeps_other_members_and_a_greater_age() {
    let before =
        baggage(&[b"a=1;p=%20, timeshare-age-us=7200000000", b"timeshare-age-us=x,b=\xff"]);
    let after = baggage(&[b"a=1;p=%20,b=\xff,timeshare-age-us=7200000000"]);
    assert_eq!(written_an_hour_old(before).await, after);

    let after = written_an_hour_old(baggage(&[b"timeshare-age-us=5,a=1"])).await;
    assert!(after["baggage"].to_str().unwrap().starts_with("a=1,timeshare-age-us=36"));
}

#[tokio::test]
async fn nothing_is_written_past_the_limits_or_outside_a_job() {
    for full in [["a=1"; 64].join(","), format!("a={}", "x".repeat(8180))] {
        let headers = baggage(&[full.as_bytes()]);
        assert_eq!(written_an_hour_old(headers.clone()).await, headers);
    }
    let mut headers = HeaderMap::new();
    write_age(&mut headers);
    assert!(headers.is_empty());
}
