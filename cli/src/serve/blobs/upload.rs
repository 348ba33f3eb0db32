//! A request's body, from a client that may stall.

use std::time::{Duration, Instant};

use axum::body::{Body, BodyDataStream};
use axum::http::StatusCode;
use futures_util::StreamExt;
use tokio::time::timeout;

use super::CHUNK;
use crate::serve::failure::Failure;

/// In bytes a second. A slower upload runs out of patience, so a trickle cannot last for ever.
const MIN_RATE: f64 = 4096.0;

pub(super) struct Upload {
    body: BodyDataStream,
    progress: Progress,
    timeout: Duration,
    /// Waiting for the client spends it, and bytes earn it back, up to `timeout`.
    patience: Duration,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Unread,
    Reading,
    Ended,
}

impl Upload {
    pub(super) fn new(body: Body, timeout: Duration) -> Self {
        let body = body.into_data_stream();
        Self { body, progress: Progress::Unread, timeout, patience: timeout }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.progress != Progress::Unread
    }

    pub(super) fn has_ended(&self) -> bool {
        self.progress == Progress::Ended
    }

    /// At least [`CHUNK`] bytes, unless the body ends first.
    pub(super) async fn next_chunk(&mut self) -> Result<Vec<u8>, Failure> {
        self.progress = Progress::Reading;
        let mut chunk = Vec::new();
        while chunk.len() < CHUNK {
            let start = Instant::now();
            let arrival = timeout(self.patience, self.body.next()).await;
            self.patience = self.patience.saturating_sub(start.elapsed());
            let stalled = |_| Failure::new(StatusCode::REQUEST_TIMEOUT, "the upload stalled");
            let Some(bytes) = arrival.map_err(stalled)? else {
                self.progress = Progress::Ended;
                break;
            };
            let bytes = bytes.map_err(|_| Failure::internal("the body is cut short"))?;
            let earned = Duration::from_secs_f64(bytes.len() as f64 / MIN_RATE);
            self.patience = self.timeout.min(self.patience + earned);
            chunk.extend_from_slice(&bytes);
        }
        Ok(chunk)
    }

    /// Reads on for a while after a failure. Closing on unread bytes would reset the connection,
    /// and a client that is still sending would never learn the cause.
    pub(super) async fn discard(mut self) {
        let drain = async { while let Some(Ok(_)) = self.body.next().await {} };
        let _ = timeout(self.patience, drain).await;
    }
}
