//! The binary in a folder of its own, a client for it, and a gateway that it sends codes to.

mod browser;
mod client;
mod gateway;
mod process;

pub(crate) use browser::Browser;
pub(crate) use client::{Client, Page};
pub(crate) use gateway::Gateway;
pub(crate) use process::{Finished, Folder, Server};

/// How long anything may take before a test gives up.
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(60);

/// What the user of [`Folder::with_alice`] signs in with.
pub(crate) const ALICE: &[(&str, &str)] = &[("username", "alice"), ("password", "correct horse")];

/// A password alone opens the domain `app`, and also `other`.
pub(crate) const PASSWORD_FLOW: &str = "
domains:
  app: {entry: Password}
  other: {entry: Password}
states:
  Password: {class: password, results: {ok: Done}}
  Done: {class: done}
";

/// `app` needs a password and a `code`. `bank` needs the code only to step up.
pub(crate) fn tan_flow(gateway: &Gateway) -> String {
    format!(
        "
domains:
  app: {{entry: Password}}
  bank: {{entries: {{authenticate: PasswordOnly, stepup: Tan}}}}
states:
  Password: {{class: password, authLevel: auth.weak, results: {{ok: Tan}}}}
  PasswordOnly: {{class: password, authLevel: auth.weak, results: {{ok: Done}}}}
  Tan:
    class: tan
    authLevel: auth.strong
    properties:
      channel: http
      httpUrl: {url}
      httpMethod: POST
      httpContent: ${{sess:mtan.challenge}}
      httpContentType: text/plain
      httpHeader.To: ${{notes:tan.http.receivers}}
      recipient: ${{sess:email}}
      sender: test
      response: ${{inargs:code}}
      maxRetry: 3
    results: {{ok: Done, failed: Failed, sendFailed: Failed}}
    response:
      value: AUTH_CONTINUE
      gui: {{name: Code, label: Code, elements: [{{name: code, type: text, label: Code}}]}}
  Done: {{class: done}}
  Failed: {{class: error}}
",
        url = gateway.url
    )
}

/// Checks a command's exit code, and that it printed each of `texts` on either stream.
#[track_caller]
pub(crate) fn assert_says(done: &Finished, code: i32, texts: &[&str]) {
    let output = format!("{}{}", done.stdout, done.stderr);
    assert_eq!(done.code, code, "{output}");
    texts.iter().for_each(|text| assert!(output.contains(text), "no {text:?} in:\n{output}"));
}

/// Serves a flow, with alice as its user.
pub(crate) fn serve(flow: &str, flags: &[&str]) -> Server {
    Folder::with_alice().write("flow.yaml", flow).serve(&[&["flow.yaml"], flags].concat())
}

/// Starts the demo.
pub(crate) fn demo() -> Server {
    Folder::new().start(&["demo", "--listen", "127.0.0.1:0"], "The demo is at")
}
