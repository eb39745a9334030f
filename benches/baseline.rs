//! What `benches/run` measures authgraph against: the same libraries, with nothing of ours.
//!
//! `baseline axum ADDRESS` answers `/healthz` with 204. `baseline argon2 SECONDS` prints how many
//! passwords all cores together check in a second.

use std::error::Error;
use std::thread;
use std::time::{Duration, Instant};

use argon2::Argon2;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use axum::Router;
use axum::routing::get;
use axum::serve::ListenerExt;
use http::StatusCode;

const PASSWORD: &[u8] = b"correct horse battery";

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
    axum::serve(listener, Router::new().route("/healthz", get(StatusCode::NO_CONTENT))).await
}

/// With the crate's default costs, which are ours too.
fn hash_rate(time: Duration) -> Result<f64, Box<dyn Error>> {
    let hash = Argon2::default().hash_password(PASSWORD)?;
    let (cores, start) = (thread::available_parallelism()?.get(), Instant::now());
    let check = || Argon2::default().verify_password(PASSWORD, &hash).is_ok();
    let count = || (0..).take_while(|_: &u32| start.elapsed() < time && check()).count();
    let checked: Result<usize, _> = thread::scope(|scope| {
        let threads = Vec::from_iter((0..cores).map(|_| scope.spawn(count)));
        threads.into_iter().map(|thread| thread.join()).sum()
    });
    Ok(checked.map_err(|_| "a thread has failed")? as f64 / start.elapsed().as_secs_f64())
}
