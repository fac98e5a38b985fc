//! A job's age in the W3C `baggage` header, as the member `timeshare-age-us=1500`.

use std::time::Duration;

use http::header::{HeaderMap, HeaderName, HeaderValue};

const BAGGAGE: HeaderName = HeaderName::from_static("baggage");
const KEY: &str = "timeshare-age-us";
/// What the standard has every hop pass on. Past either limit, a hop may drop members.
const MAX_BYTES: usize = 8192;
const MAX_MEMBERS: usize = 64;
/// Over eleven days of CPU, and far older than any policy can tell apart.
const MAX_MICROS: u64 = 999_999_999_999;

/// Puts the current job's [age](crate::age) in an outgoing request's `baggage` header, for a layer
/// downstream to [read](super::TimeshareLayer::read_age).
///
/// Other members are kept, and so is a greater age. Nothing changes outside a job, or if the header
/// would pass the standard's limits of 64 members and 8,192 bytes.
///
/// ```
/// # #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let scheduler = timeshare::Scheduler::builder().build()?;
/// let mut request = http::Request::get("/").header("baggage", "user=7").body(())?;
/// let job = scheduler.spawn(async {
///     timeshare::layer::write_age(request.headers_mut());
///     request
/// });
/// assert!(job.await?.headers()["baggage"].to_str()?.starts_with("user=7,timeshare-age-us="));
/// # Ok(()) }
/// ```
pub fn write_age(headers: &mut HeaderMap) {
    let (Some(age), Some(members)) = (crate::age(), members(headers)) else { return };
    let micros = read_age(headers).map_or(age, |told| told.max(age)).as_micros();
    let ours = format!("{KEY}={}", micros.min(MAX_MICROS.into()));
    let others = members.filter(|member| age_text(member).is_none());
    let members: Vec<&[u8]> = others.chain([ours.as_bytes()]).collect();
    let text = members.join(&b',');
    if members.len() <= MAX_MEMBERS
        && text.len() <= MAX_BYTES
        && let Ok(mut value) = HeaderValue::from_bytes(&text)
    {
        value.set_sensitive(headers.get_all(BAGGAGE).iter().any(HeaderValue::is_sensitive));
        // Only a map that is full refuses.
        _ = headers.try_insert(BAGGAGE, value);
    }
}

/// The greatest well-formed age.
pub(super) fn read_age(headers: &HeaderMap) -> Option<Duration> {
    let digits = members(headers)?.filter_map(age_text);
    digits
        .filter(|text| text.iter().all(u8::is_ascii_digit))
        .filter_map(|text| str::from_utf8(text).ok()?.parse().ok())
        .filter(|&micros| micros <= MAX_MICROS)
        .max()
        .map(Duration::from_micros)
}

/// The members of all `baggage` headers, unless they are too long to be worth reading.
fn members(headers: &HeaderMap) -> Option<impl Iterator<Item = &[u8]>> {
    let lines = || headers.get_all(BAGGAGE).into_iter().map(HeaderValue::as_bytes);
    let members = lines().flat_map(|line| line.split(|&byte| byte == b',')).map(<[u8]>::trim_ascii);
    let fits = lines().map(<[u8]>::len).sum::<usize>() <= MAX_BYTES;
    fits.then(|| members.filter(|member| !member.is_empty()))
}

/// The value in `key = value ; properties`, if the key is ours.
fn age_text(member: &[u8]) -> Option<&[u8]> {
    let rest = member.strip_prefix(KEY.as_bytes())?.trim_ascii_start().strip_prefix(b"=")?;
    rest.split(|&byte| byte == b';').next().map(<[u8]>::trim_ascii)
}
