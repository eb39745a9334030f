//! What `benches/run` measures authgraph against: the same libraries, with nothing of ours.
//!
//! `baseline axum ADDRESS` answers `/healthz` with 204, and flushes what is posted to `/keep` to the
//! file `kept`. `baseline argon2 SECONDS` prints how many passwords all cores check in a second.

use std::error::Error;
use std::fs::File;
use std::io::Write;
use std::thread;
use std::time::{Duration, Instant};

use argon2::{Argon2, Block};
use axum::Router;
use axum::extract::DefaultBodyLimit;
use axum::routing::{get, post};
use axum::serve::ListenerExt;
use bytes::Bytes;
use http::StatusCode;

const PASSWORD: &[u8] = b"correct horse battery";
const SALT: &[u8] = b"sixteen bytes...";

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    match (arguments.next().as_deref(), arguments.next()) {
        (Some("axum"), Some(address)) => serve(&address)?,
        (Some("argon2"), Some(seconds)) => {
            println!("{}", hash_rate(Duration::from_secs(seconds.parse()?))?);
        }
        _ => println!("This is a part of benches/run; see docs/performance.md."),
    }
    Ok(())
}

#[tokio::main]
async fn serve(address: &str) -> std::io::Result<()> {
    let listener = tokio::net::TcpListener::bind(address).await?;
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let routes = Router::new()
        .route("/healthz", get(StatusCode::NO_CONTENT))
        .route("/keep", post(keep).layer(DefaultBodyLimit::disable()));
    axum::serve(listener, routes).await
}

async fn keep(body: Bytes) -> StatusCode {
    let kept = File::create("kept").and_then(|mut file| file.write_all(&body).and(file.sync_all()));
    kept.map_or(StatusCode::INTERNAL_SERVER_ERROR, |()| StatusCode::NO_CONTENT)
}

/// With the crate's default costs, which are ours too. Each thread keeps its memory, as ours do.
fn hash_rate(time: Duration) -> Result<f64, Box<dyn Error>> {
    let (cores, start) = (thread::available_parallelism()?.get(), Instant::now());
    let count = || {
        let (argon2, mut output) = (Argon2::default(), [0; 32]);
        let mut blocks = vec![Block::new(); argon2.params().block_count()];
        let mut hash =
            || argon2.hash_password_into_with_memory(PASSWORD, SALT, &mut output, &mut blocks);
        (0..).take_while(|_: &u32| start.elapsed() < time && hash().is_ok()).count()
    };
    let checked: Result<usize, _> = thread::scope(|scope| {
        let threads = Vec::from_iter((0..cores).map(|_| scope.spawn(count)));
        threads.into_iter().map(|thread| thread.join()).sum()
    });
    Ok(checked.map_err(|_| "a thread has failed")? as f64 / start.elapsed().as_secs_f64())
}
