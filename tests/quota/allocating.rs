use std::sync::mpsc;

use crate::support::*;

/// Each thread frees what the others made, which takes the locks of their arenas.
#[test]
fn calls_that_allocate_rest_and_end_while_short_jobs_free_their_memory() {
    under_quota(Some(0.3), |container| {
        let (scheduler, (send, blocks)) = (container.paced(), mpsc::sync_channel(64));
        let calls = [1u8, 2, 3].map(|byte| {
            let (send, mut sizes) = (send.clone(), [24, 700, 5000, 70_000, 300_000].iter().cycle());
            scheduler.spawn(async move {
                through_rests(5, || {
                    let made: Vec<_> = sizes.by_ref().take(7).map(|&n| vec![byte; n]).collect();
                    _ = send.try_send(made);
                });
            })
        });
        drop(send);
        let mut short_jobs = 0;
        while let Ok(made) = blocks.recv() {
            let is_whole = async move { made.iter().all(|block| block.first() == block.last()) };
            assert!(block_on(scheduler.spawn(is_whole)).unwrap());
            short_jobs += 1;
            std::thread::sleep(2 * MS);
        }
        calls.into_iter().for_each(|call| block_on(call).unwrap());
        assert!(short_jobs > 0 && !paced(&scheduler).is_zero());
    });
}
