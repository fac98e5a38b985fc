//! A short job overtakes a long one on a single worker, inside a tokio program.

use std::hint::black_box;
use std::time::Instant;

use timeshare::{Scheduler, checkpoint};

async fn crunch(chunks: u64) -> u64 {
    let mut sum = 0;
    for _ in 0..chunks {
        sum += (0..50_000).map(black_box).sum::<u64>();
        checkpoint().await; // the job can give way here
    }
    sum
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let scheduler = Scheduler::builder().workers(1).build()?;
    let start = Instant::now();
    let long = scheduler.spawn(crunch(10_000));
    let short = scheduler.spawn(crunch(10));

    short.await?;
    println!("the short job was spawned second, and took {:.1?}", start.elapsed());
    long.await?;
    println!("the long job took {:.1?}", start.elapsed());
    assert_eq!(scheduler.snapshot().counts().finished, 2);
    Ok(())
}
