//! How long `check` takes to load, lint and prove a large flow: `cargo bench --bench review`.

use std::error::Error;
use std::fmt::Write;
use std::time::{Duration, Instant};

use authgraph_engine::load::Flow;
use authgraph_engine::review::{Verdict, check};
use authgraph_engine::source::MemoryFiles;

const RUNS: usize = 11;

const POLICY: &str = "rules:
  - {name: two factors, factors: 2}
  - {name: strong means the last TAN, level: auth.strong, through: [Last]}";

/// A password, then blocks of four states, then a TAN; a step-up runs all of it again. Each
/// block branches, sets and reads a variable, and can go back: 2^blocks paths without the loops.
fn flow(states: usize) -> Result<String, std::fmt::Error> {
    let tan = "class: tan, properties: {channel: 'null', recipient: '${sess:to}'}";
    let blocks = states / 4 - 1;
    let mut text = "states:\n  Password: {class: password, results: {ok: Copy0}}\n".to_owned();
    for block in 0..blocks {
        let next = if block + 1 < blocks { format!("Copy{}", block + 1) } else { "Last".into() };
        write!(
            text,
            "  Copy{block}: {{class: set, properties: {{'sess:to': '${{sess:mobile}}'}}, results: {{ok: Route{block}}}}}
  Route{block}:
    class: dispatch
    properties: {{'condition:risky': \"#{{inargs.amount > {block}}}\"}}
    results: {{risky: Tan{block}, nomatch: Page{block}}}
  Tan{block}: {{{tan}, results: {{ok: {next}, failed: Error, sendFailed: Error}}}}
  Page{block}:
    class: generic
    results: {{default: {next}, back: Copy{}}}
    response:
      value: AUTH_CONTINUE
      gui: {{elements: [{{name: go, type: button}}, {{name: back, type: button}}]}}
",
            block / 2
        )?;
    }
    writeln!(text, "  Last: {{{tan}, authLevel: auth.strong, results: {{ok: Done}}}}")?;
    Ok(text + "  Done: {class: done}\n  Error: {class: error}\n")
}

fn median_time(states: usize) -> Result<Duration, Box<dyn Error>> {
    let files: MemoryFiles =
        [("flow.yaml", flow(states)?), ("policy.yaml", POLICY.into())].into_iter().collect();
    let registry = authgraph::registry();
    let mut times = Vec::new();
    for _ in 0..RUNS {
        let start = Instant::now();
        let flow = Flow::load(&["flow.yaml".into()], &files, &registry)?;
        let review = check(flow, Some("policy.yaml".as_ref()), &files, &registry)?;
        times.push(start.elapsed());
        if review.decisions.iter().filter(|own| own.verdict == Verdict::Proved).count() != 2 {
            return Err(format!("the policy was not proved:\n{:?}", review.report).into());
        }
    }
    times.sort();
    Ok(times[RUNS / 2])
}

fn main() -> Result<(), Box<dyn Error>> {
    let (small, large) = (median_time(1000)?, median_time(10_000)?);
    println!(" 1,000 states: {small:.1?}");
    println!("10,000 states: {large:.1?}, {:.1} times as long", large.div_duration_f64(small));
    Ok(())
}
