//! What states log during a scenario. It is shown only if that fails, since it holds the cause of
//! an error 99.

use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

use tracing::Level;
use tracing::instrument::WithSubscriber;

/// Runs `work`, and gives its warnings and errors too.
pub(super) async fn capture<T>(work: impl Future<Output = T>) -> (T, String) {
    let log = Log::default();
    let writer = log.clone();
    let subscriber = tracing_subscriber::fmt().with_max_level(Level::WARN).with_ansi(false);
    let subscriber =
        subscriber.without_time().with_target(false).with_writer(move || writer.clone());
    let outcome = work.with_subscriber(subscriber.finish()).await;
    let bytes = log.0.lock().unwrap_or_else(PoisonError::into_inner);
    let lines = String::from_utf8_lossy(&bytes);
    (outcome, lines.lines().map(|line| format!("log: {}\n", line.trim_start())).collect())
}

#[derive(Clone, Default)]
struct Log(Arc<Mutex<Vec<u8>>>);

impl Write for Log {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
