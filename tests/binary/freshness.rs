//! `max_age`: a level, or a login, that must have been earned lately.

use std::time::Duration;

use crate::harness::{ALICE, Browser, Folder, Gateway, assert_says, serve, tan_flow};

/// Each step-up takes the way that the caller names. `Skip` and `Auto` prove nothing.
const FLOW: &str = "
domains:
  bank: {entries: {authenticate: Password, stepup: Route, stepdown: Down}}
  shop: {entries: {authenticate: Password, stepup: Route}}
  blog: {entry: Who}
states:
  Who: {class: identify, results: {ok: Browser}}
  Browser: {class: device, results: {ok: Done, unknown: Named}}
  Named: {class: password, properties: {namedUser: true}, results: {ok: Remember}}
  Remember: {class: device-enrol, results: {ok: Done}}
  Password: {class: password, authLevel: 1, results: {ok: Done}}
  Route:
    class: dispatch
    properties:
      condition:skip: \"#{inargs.way == 'skip'}\"
      condition:auto: \"#{inargs.way == 'auto'}\"
      condition:low: \"#{inargs.way == 'low'}\"
      condition:slow: \"#{inargs.way == 'slow'}\"
    results: {skip: Skip, auto: Auto, low: Password, slow: First, nomatch: Code}
  Code:
    class: tan
    authLevel: 3
    properties: &tan {channel: 'null', recipient: '${sess:email}'}
    results: {ok: Done, failed: Failed}
  First: {class: tan, properties: *tan, results: {ok: Second, failed: Failed}}
  Second: {class: password, authLevel: 3, results: {ok: Done}}
  Skip: {class: done, authLevel: 3}
  Auto: {class: auto-stepup}
  Down: {class: done, authLevel: 2}
  Done: {class: done}
  Failed: {class: error}
";

const LOG_IN: &str = "{post: {username: alice, password: secret}, expect: AUTH_DONE}";
const STEP_UP: &str = "{method: stepup, get: {}}, {post: {mtanresponse: $tan}, expect: AUTH_DONE}";

/// Runs steps after a login.
#[track_caller]
fn passes(steps: &[&str]) {
    let users = "{alice: {password: secret, email: alice@example.com}}";
    let steps = steps.join(",\n    ");
    let file =
        format!("flow: flow.yaml\nusers: {users}\nscenarios:\n  it: [{LOG_IN},\n    {steps}]");
    let folder = Folder::new().write("flow.yaml", FLOW).write("a.test.yaml", file);
    assert_says(&folder.run(&["test", "a.test.yaml"]), 0, &["1 passed"]);
}

const FRESH: &str = "{verify: {level: 3, maxAge: 5m}, expect: allowed}";
const STALE: &str = "{verify: {level: 3, maxAge: 5m}, expect: {needs: stepup}}";

#[test]
fn a_level_wears_off_to_the_second_and_a_step_up_earns_it_anew() {
    passes(&[
        STALE,
        STEP_UP,
        "{wait: 300}",
        FRESH,
        "{wait: 1}",
        "{verify: {level: 3}, expect: allowed}",
        STALE,
        "{get: {}}, {post: {mtanresponse: $tan}, expect: {status: AUTH_DONE, error: none}}",
        FRESH,
        "{verify: {level: 2, maxAge: 1}, expect: allowed}",
    ]);
}

#[test]
fn a_run_that_proves_nothing_earns_nothing_and_does_not_go_round() {
    for way in ["skip", "auto"] {
        let run = format!("{{get: {{way: {way}}}, expect: {{httpStatus: 403, redirect: none}}}}");
        passes(&[STEP_UP, "{wait: 301}", STALE, &run, STALE]);
    }
    // Nor does it when the level is new.
    let skip = "{method: stepup, get: {way: skip}, expect: {level: 3}}";
    passes(&[skip, STALE]);
}

#[test]
fn a_lower_level_or_another_domain_renews_only_itself() {
    passes(&[
        STEP_UP,
        "{wait: 301}",
        STALE,
        "{get: {way: low}}, {post: {username: alice, password: secret}, expect: {httpStatus: 403}}",
        "{verify: {level: 1, maxAge: 5}, expect: allowed}",
        "{verify: {level: [1, 3], maxAge: 5m}, expect: denied}",
        "{domain: shop, post: {username: alice, password: secret}}",
        STEP_UP,
        FRESH,
        "{domain: bank, verify: {level: 3, maxAge: 5m}, expect: denied}",
    ]);
}

#[test]
fn a_level_counts_from_the_first_proof_of_its_run() {
    passes(&[
        "{method: stepup, get: {way: slow}}, {post: {mtanresponse: $tan}}",
        "{wait: 100, post: {username: alice, password: secret}, expect: AUTH_DONE}",
        "{verify: {level: 3, maxAge: 100}, expect: allowed}",
        "{verify: {level: 3, maxAge: 99}, expect: denied}",
    ]);
}

#[test]
fn a_step_down_keeps_the_time_of_what_it_leaves_and_forgets_the_rest() {
    passes(&[
        STEP_UP,
        "{wait: 100, method: stepdown, get: {}, expect: {level: 2}}",
        "{verify: {level: 2, maxAge: 100}, expect: allowed}",
        "{verify: {level: 2, maxAge: 99}, expect: denied}",
        "{method: stepup, get: {way: skip}, expect: {level: 3}}",
        STALE,
    ]);
}

#[test]
fn a_login_counts_from_its_last_proof_and_a_remembered_browser_is_none() {
    passes(&[
        "{domain: blog, post: {username: alice}}, {post: {password: secret}}",
        "{wait: 100, post: {remember: ''}, expect: AUTH_DONE}",
        "{verify: {maxAge: 100}, expect: allowed}",
        "{verify: {maxAge: 99}, expect: denied}",
        "{post: {username: alice}, expect: {user: alice, httpStatus: 403}}",
        "{verify: {maxAge: 99}, expect: denied}",
    ]);
}

#[test]
fn with_no_level_only_a_new_login_will_do() {
    let stale = "{verify: {maxAge: 60}, expect: {needs: authenticate}}";
    let fresh = "{verify: {maxAge: 60}, expect: allowed}";
    passes(&[fresh, "{wait: 61}", STEP_UP, stale, LOG_IN, fresh]);
}

#[test]
fn a_fresh_rule_also_covers_a_step_up_that_only_renews() {
    let flow = "
domains: {bank: {entries: {authenticate: Password, stepup: Route}}}
states:
  Password: {class: password, authLevel: 1, results: {ok: Done}}
  Route:
    class: dispatch
    properties: {'condition:held': \"#{request.authLevel == '3'}\"}
    results: {held: Again, nomatch: App}
  Again: {class: password, authLevel: 3, results: {ok: Done}}
  App: {class: totp, authLevel: 3, results: {ok: Done}}
  Done: {class: done}";
    let check = |flow: &str| {
        let policy = "rules: [{name: it, level: 3, kinds: [possession], fresh: true}]";
        let folder = Folder::new().write("flow.yaml", flow).write("policy", policy);
        folder.run(&["check", "flow.yaml", "--policy", "policy"])
    };
    assert_says(&check(flow), 1, &["error[it]", "Again"]);
    let sound = flow.replace("Again: {class: password", "Again: {class: totp");
    assert_says(&check(&sound), 0, &["proved: it", "until `max_age`"]);
}

#[test]
fn a_browser_is_led_through_once_and_gains_nothing_by_changing_the_address() {
    let gateway = Gateway::start();
    let server = serve(&tan_flow(&gateway), &[]);
    let denial = |browser: &Browser, query: &str| {
        let verdict =
            browser.0.with("x-original-uri", "/pay").get(&format!("/verify/bank?{query}"));
        verdict.header("location").map(String::from)
    };
    let (level, login) = ("level=auth.strong&max_age=2", "max_age=2");
    let step_up = |browser: &mut Browser| {
        let address = denial(browser, level).unwrap();
        assert_eq!(address, format!("/auth/bank/stepup?rd=%2Fpay&{level}"));
        let form = browser.open(&address);
        assert_eq!(browser.submit(&form, &[("code", &gateway.code())]).pointer(), (303, "/pay"));
        assert_eq!(denial(browser, level), None);
    };
    let log_in = |browser: &mut Browser| {
        let address = denial(browser, login).unwrap();
        assert_eq!(address, "/auth/bank?rd=%2Fpay&max_age=2");
        let form = browser.open(&address);
        assert_eq!(browser.submit(&form, ALICE).pointer(), (303, "/pay"));
        assert_eq!(denial(browser, login), None);
    };
    let mut browser = Browser::of(&server);
    log_in(&mut browser);
    step_up(&mut browser);
    std::thread::sleep(Duration::from_millis(2100));

    for eased in ["", "&max_age=9999", "&max_age=x"] {
        let back = browser.open(&format!("/auth/bank/stepup?rd=/pay&level=auth.strong{eased}"));
        assert_eq!(back.pointer(), (303, "/pay"));
        assert!(denial(&browser, level).is_some());
    }
    // The new login keeps the higher level, which is as old as it was.
    log_in(&mut browser);
    assert_eq!(denial(&browser, "level=auth.strong"), None);
    step_up(&mut browser);
}

#[test]
fn a_max_age_that_is_no_number_of_seconds_never_passes() {
    let server = serve(crate::harness::PASSWORD_FLOW, &[]);
    let mut alice = server.client();
    alice.post("/auth/app", ALICE);
    for value in ["", "0", "-1", "%2B5", "5m", "1.5", "1e3", "%205", "31622401", "9&max_age=9"] {
        assert_eq!(alice.get(&format!("/verify/app?max_age={value}")).status, 400, "{value}");
    }
    for (path, status) in [
        ("?max_age=31622400", 200),
        (";max_age=60/page?max_age=0", 200),
        ("?maxAge=60", 400),
        ("/?max_age=60", 400),
    ] {
        assert_eq!(alice.get(&format!("/verify/app{path}")).status, status, "{path}");
    }
}
