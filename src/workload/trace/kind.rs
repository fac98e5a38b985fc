//! Which jobs are alike in what was known of them before they ran.

/// A hash of a request's method, its path's shape and its length's order of magnitude. It is 0 if
/// all are empty. `path` may be a whole request line, as in `GET /items/7 HTTP/1.1`.
pub(super) fn kind_of(method: &str, path: &str, length: &str) -> u32 {
    if [method, path, length] == [""; 3] {
        return 0;
    }
    let path = path.split(['?', '#']).next().and_then(|path| path.split(" HTTP/").next());
    // A segment with a digit is taken for an id, unless it is a version such as `v2`.
    let is_id = |segment: &str| {
        segment.contains(|c: char| c.is_ascii_digit())
            && !(segment.len() <= 3 && segment.starts_with('v'))
    };
    let shape =
        path.unwrap_or_default().split('/').map(|part| if is_id(part) { "*" } else { part });
    // As in the layer, lengths of one magnitude differ by less than a factor of four.
    let magnitude = length.parse::<u64>().map_or(0, |length| 1 + length.max(1).ilog2() / 2);
    // FNV-1a, which is the same in every build.
    let bytes = shape.chain([method]).flat_map(|part| part.bytes().chain([0])).map(u32::from);
    bytes
        .chain([magnitude])
        .fold(0x811c_9dc5, |hash, byte| (hash ^ byte).wrapping_mul(0x0100_0193))
        .max(1)
}
