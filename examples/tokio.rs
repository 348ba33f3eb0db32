//! Tasks that share one load, and a refresh in the background.

use std::error::Error;
use std::io;
use std::time::{Duration, Instant};

use tidecache::{Cache, LoadError};
use tokio::time::sleep;

type Rates = Cache<String, Instant>;

async fn fetch_rate(currency: &str) -> io::Result<Instant> {
    println!("fetching {currency}");
    sleep(Duration::from_millis(50)).await;
    Ok(Instant::now())
}

/// Waits only if nothing is cached. A stale value is returned at once, and refreshed by a task.
async fn rate(rates: &Rates, currency: &str) -> Result<Instant, LoadError<io::Error>> {
    if let Some(refresh) = rates.claim_refresh(currency) {
        tokio::spawn(async move {
            if let Ok(rate) = fetch_rate(refresh.key()).await {
                refresh.complete(rate);
            }
        });
    }
    rates.get_or_load_async(currency, fetch_rate(currency)).await
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<(), Box<dyn Error>> {
    let rates: Rates =
        Cache::builder().capacity(100).refresh_after(Duration::from_millis(100)).build()?;

    let mut tasks = tokio::task::JoinSet::new();
    for _ in 0..4 {
        let rates = rates.clone();
        tasks.spawn(async move { rate(&rates, "EUR").await });
    }
    println!("{} tasks shared {} load", tasks.join_all().await.len(), rates.stats().load);

    for _ in 0..4 {
        sleep(Duration::from_millis(70)).await;
        println!(
            "served a rate that is {} ms old",
            rate(&rates, "EUR").await?.elapsed().as_millis()
        );
    }
    Ok(())
}
