//! An SMS gateway on loopback that takes each code as the body of a POST.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

use axum::Router;
use http::StatusCode;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::sync::Semaphore;

use super::PATIENCE;

pub(crate) struct Gateway {
    pub(crate) url: String,
    codes: Receiver<String>,
    answers: Arc<Semaphore>,
    _runtime: Runtime,
}

impl Gateway {
    pub(crate) fn start() -> Self {
        let gateway = Self::stalled();
        gateway.resume();
        gateway
    }

    /// One that takes codes, and does not answer before [`Gateway::resume`].
    pub(crate) fn stalled() -> Self {
        let runtime = Runtime::new().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}/send", listener.local_addr().unwrap());
        let (sender, codes) = channel();
        let answers = Arc::new(Semaphore::new(0));
        let gate = answers.clone();
        let routes = Router::new().fallback(async move |code: String| {
            let _ = sender.send(code);
            if gate.acquire().await.is_ok() { StatusCode::OK } else { StatusCode::BAD_GATEWAY }
        });
        runtime.spawn(axum::serve(listener, routes).into_future());
        Self { url, codes, answers, _runtime: runtime }
    }

    pub(crate) fn resume(&self) {
        self.answers.add_permits(1);
    }

    /// From now on it answers 502.
    pub(crate) fn fail(&self) {
        self.answers.close();
    }

    /// Waits for the next code.
    pub(crate) fn code(&self) -> String {
        self.codes.recv_timeout(PATIENCE).unwrap()
    }

    /// Whether every code that came has been read.
    pub(crate) fn is_empty(&self) -> bool {
        self.codes.try_recv().is_err()
    }
}
