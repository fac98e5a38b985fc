//! Shortest remaining processing time (Schrage and Miller 1966, with atoms and batches).

use super::curve::Curve;
use super::quadrature::reach;
use super::queue::Queue;

/// No step of the table is wrong by more than this share of the residence time up to it.
const TOLERANCE: f64 = 1e-5;
/// The curve's jumps at a size are declared if it has this share of the jobs or of the work.
const LARGE_ATOM: f64 = 1e-4;

/// With m(x) = λE[X; X ≤ x] and ties by arrival, T(x) is the wait for a first turn,
///
/// (λ(E[X_x²] + bE[X; X ≤ x]²) / 2(1−m(x)) + b(m(x) + m(x−)) / 2λ) / (1−m(x−)),
///
/// plus the residence time ∫₀ˣ dy/(1−m(y)).
#[derive(Debug)]
pub(super) struct Srpt {
    queue: Queue,
    /// Rising sizes, each with its residence time. The curve between them is straight.
    residence: Vec<(f64, f64)>,
    /// The curve jumps on both sides of an atom.
    breaks: Vec<f64>,
}

impl Srpt {
    pub fn new(queue: &Queue) -> Self {
        let point = |size| (size, 1.0 / (1.0 - queue.rate * up_to(queue, size)));
        let end = reach(&queue.sizes);
        let mut residence = vec![(0.0, 0.0)];
        let (mut reached, mut total) = (point(0.0), 0.0);
        let mut ahead = vec![point(end)];
        while let Some(&next) = ahead.last() {
            let width = next.0 - reached.0;
            // The integrand rises, so its ends bound the error.
            if (next.1 - reached.1) * width > TOLERANCE * (total + reached.1 * width) {
                ahead.push(point(reached.0.midpoint(next.0)));
                continue;
            }
            total += width * reached.1.midpoint(next.1);
            residence.push((next.0, total));
            reached = next;
            ahead.pop();
        }
        let mean = queue.sizes.mean();
        let atoms = queue.sizes.atoms().into_iter();
        let large = atoms.filter(|&(size, share)| share * (size / mean).max(1.0) >= LARGE_ATOM);
        let breaks = large.flat_map(|(size, _)| [size.next_down().max(0.0), size]).collect();
        Self { queue: queue.clone(), residence, breaks }
    }

    fn residence(&self, size: f64) -> f64 {
        let after = self.residence.partition_point(|point| point.0 <= size);
        let (from, time) = self.residence[after - 1];
        let slope = match self.residence.get(after) {
            Some(&(to, later)) => (later - time) / (to - from),
            None => 1.0 / (1.0 - self.queue.load()),
        };
        time + slope * (size - from)
    }
}

impl Curve for Srpt {
    fn sojourn(&self, size: f64) -> f64 {
        let Queue { rate, batch_mates, .. } = self.queue;
        let no_larger = up_to(&self.queue, size);
        let smaller = up_to(&self.queue, size.next_down().max(0.0));
        let squares = self.queue.square_below(size) + batch_mates * no_larger * no_larger;
        let found = rate * squares / (2.0 * (1.0 - rate * no_larger));
        let mates = batch_mates * smaller.midpoint(no_larger);
        (found + mates) / (1.0 - rate * smaller) + self.residence(size)
    }

    fn breaks(&self) -> &[f64] {
        &self.breaks
    }
}

/// E[X; X ≤ size].
fn up_to(queue: &Queue, size: f64) -> f64 {
    queue.size_below(size) - size * queue.sizes.tail(size)
}
