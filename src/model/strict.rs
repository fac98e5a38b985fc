//! Strict levels, each FCFS, PS or FB (Kleinrock 1976, extended here to batches).

use super::ModelError;
use super::curve::{Curve, Straight, last_level, level_ages};
use super::queue::Queue;
use super::sharing::{self, Clock, Precision, Shared, Stream};
use crate::Discipline;

#[derive(Debug)]
pub(super) struct StrictLevels {
    queue: Queue,
    thresholds: Vec<f64>,
    levels: Vec<Level>,
}

/// T(x) for x in a level (a, z].
#[derive(Debug)]
enum Level {
    /// (W_x + x + bE[X_x]) / (1−ρ_x).
    Youngest,
    Straight(Straight),
    /// `entry` + α(x) / `idle`, where α is the batch-PS curve of the jobs that reach the level.
    Shared {
        entry: f64,
        idle: f64,
        within: Shared,
    },
}

impl StrictLevels {
    pub fn new(
        queue: &Queue,
        disciplines: &[Discipline],
        thresholds: Vec<f64>,
        precision: Precision,
    ) -> Result<Self, ModelError> {
        let level = |(index, discipline): (usize, &Discipline)| {
            let (start, end) = level_ages(&thresholds, index);
            match discipline {
                Discipline::Fb => Ok(Level::Youngest),
                Discipline::Fcfs => Ok(Level::Straight(first_come(queue, start, end))),
                Discipline::Ps => shared(queue, start, end, precision),
            }
        };
        let levels = disciplines.iter().enumerate().map(level).collect::<Result<_, _>>()?;
        Ok(Self { queue: queue.clone(), thresholds, levels })
    }
}

impl Curve for StrictLevels {
    fn sojourn(&self, size: f64) -> f64 {
        match &self.levels[last_level(&self.thresholds, size)] {
            Level::Youngest => self.queue.time_to_clear(size),
            Level::Straight(line) => line.sojourn(size),
            Level::Shared { entry, idle, within } => entry + within.sojourn(size) / idle,
        }
    }

    fn breaks(&self) -> &[f64] {
        &self.thresholds
    }
}

/// T(x) = (W_z + x + b(E[X_z] + E[X_a])/2) / (1−ρ_a): half of a job's mates are ahead of it.
fn first_come(queue: &Queue, start: f64, end: f64) -> Straight {
    let mates = queue.batch_mates * (queue.size_below(end) + queue.size_below(start)) / 2.0;
    let idle = queue.idle_below(start);
    Straight { wait: (queue.work_below(end) + mates) / idle, slowdown: 1.0 / idle }
}

fn shared(queue: &Queue, start: f64, end: f64, precision: Precision) -> Result<Level, ModelError> {
    let (entry, idle) = (queue.time_to_clear(start), queue.idle_below(start));
    let mate_time = mate_time(queue, start);
    if mate_time == 0.0 || queue.sizes.tail(start) == 0.0 {
        let slowdown = 1.0 / queue.idle_below(end);
        return Ok(Level::Straight(Straight { wait: entry - start * slowdown, slowdown }));
    }
    let classes = vec![(queue.rate / idle, &queue.sizes)];
    let stream = Stream { classes, clock: Clock::between(start, end) };
    let within = sharing::solve(&[stream], mate_time, precision)?.swap_remove(0);
    Ok(Level::Shared { entry, idle, within })
}

/// Batch mates over job rate, for the jobs that pass `age`, in the time that younger jobs leave.
///
/// In that time, the jobs that pass in one busy period of younger jobs arrive as a batch. Their
/// rate is λG(a)/(1−ρ_a). A job's mates are the bG(a) that arrived with it, the λG(a) that arrive
/// for each second until the busy period ends, and by symmetry as many that arrived before it.
pub(super) fn mate_time(queue: &Queue, age: f64) -> f64 {
    (queue.batch_mates / queue.rate + 2.0 * queue.time_to_clear(age)) * queue.idle_below(age)
}
