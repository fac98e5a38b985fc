//! The few policies that have an exact model on several workers.

use super::ModelError;
use super::assumptions::is_exponential;
use super::curve::Straight;
use super::queue::Queue;

/// T(x) = x(1 + C(c, A)/(c − A)), whatever the sizes (Cohen 1979).
pub(super) fn shared(queue: &Queue, workers: usize) -> Result<Straight, ModelError> {
    Ok(Straight { wait: 0.0, slowdown: 1.0 + waiting_factor(queue, workers)? })
}

/// T(x) = x + E[X]·C(c, A)/(c − A), for exponential sizes (Erlang 1917).
pub(super) fn first_come(queue: &Queue, workers: usize) -> Result<Straight, ModelError> {
    if !is_exponential(&queue.sizes) {
        let reason = format!("fcfs on {workers} workers, unless sizes are exponential");
        return Err(ModelError::no_exact_model(reason));
    }
    Ok(Straight { wait: queue.sizes.mean() * waiting_factor(queue, workers)?, slowdown: 1.0 })
}

/// C(c, A)/(c − A), where A = λE[X] and C is Erlang's chance of finding all c workers busy.
fn waiting_factor(queue: &Queue, workers: usize) -> Result<f64, ModelError> {
    if queue.batch_mates > 0.0 {
        return Err(ModelError::no_exact_model(format!("batches on {workers} workers")));
    }
    let (offered, count) = (queue.load(), workers as f64);
    // Erlang's loss formula, by the recurrence that cannot overflow.
    let lost = (1..=workers).fold(1.0, |lost, n| offered * lost / (n as f64 + offered * lost));
    let all_busy = count * lost / (count - offered * (1.0 - lost));
    Ok(all_busy / (count - offered))
}
