//! What a program costs while nothing happens.

use std::time::Duration;

use tokio::time::sleep;

use crate::support::Running;

/// Its threads' context switches within this time, once it has had a moment to settle.
pub async fn wake_ups(program: &Running, time: Duration) -> u64 {
    let count = || -> u64 {
        let threads = std::fs::read_dir(format!("/proc/{}/task", program.0.id())).unwrap();
        let status: String =
            threads.filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("status")).ok()).collect();
        status.lines().filter_map(|line| line.split_once("ctxt_switches:")?.1.trim().parse::<u64>().ok()).sum()
    };
    sleep(Duration::from_millis(500)).await;
    let before = count();
    sleep(time).await;
    count().saturating_sub(before)
}

/// Waits for a second without a wake-up.
pub async fn comes_to_rest(program: &Running) {
    for _ in 0..20 {
        if wake_ups(program, Duration::from_secs(1)).await == 0 {
            return;
        }
    }
    panic!("it never came to rest");
}
