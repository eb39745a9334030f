//! Pull requests to one bank's flow: each is weaker, unrated or harmless.

use super::Pair;
use crate::harness::assert_says;

const BANK: &str = r##"
domains:
  retail: {entries: {authenticate: Password, stepup: Confirm}}
  staff: {entry: Directory}
  account: {entry: Known}
states:
  Password: {class: password, authLevel: 1, results: {ok: Welcome}}
  Welcome:
    class: generic
    response: {value: AUTH_CONTINUE, gui: {label: Good day, elements: [{name: go, type: button, label: Go on}]}}
    results: {go: Done}
  Confirm:
    class: tan
    authLevel: 3
    properties: {recipient: "${sess:email}", mail.smtps.host: mail.example.com, tanTemplate: "8{0123456789}"}
    results: {ok: Done, failed: Failed}
  Directory:
    class: ldap
    properties: {connection1: "ldaps://ldap.example.com", userBaseDN: "ou=staff,dc=bank", userIdPrefix: "staff:"}
    results: {ok: Route}
  Route:
    class: dispatch
    properties: {"condition:office": "#{request.inNetwork('10.1.0.0/16')}"}
    results: {office: Done, nomatch: App}
  App: {class: totp, results: {ok: Rights}}
  Rights: {class: set, properties: {"sess:ch.nevis.session.secroles": remote}, results: {ok: Done}}
  Known: {class: password, results: {ok: Mail}}
  Mail: {class: tan, properties: {recipient: "${sess:email}", channel: "null"}, results: {ok: Text}}
  Text: {class: tan, properties: {recipient: "${sess:mobile}", channel: "null"}, results: {ok: Risk}}
  Risk:
    class: http
    properties: {url: "https://risk.example.com/score", "status:ok": 200}
    results: {ok: Enrol}
  Enrol: {class: totp-enrol, results: {ok: Done}}
  Done: {class: done}
  Failed: {class: error}
"##;

const OAUTH: &str = "
clients:
  shop: {domain: retail, secret: env://SHOP, redirectUris: [https://shop.example/back], scopes: [openid, pay]}
scopes:
  pay: {level: 3}
";

/// What a change comes to, by the exit codes with and without `--strict`, and the headline.
fn rate(pair: &Pair, flags: &[&str]) -> (&'static str, String) {
    let run =
        |more: &[&str]| pair.0.run(&[&["diff", "old/flow", "new/flow"], flags, more].concat());
    let (plain, strict) = (run(&[]), run(&["--strict"]));
    let headline = plain.stdout.lines().next().unwrap_or_else(|| panic!("{plain:?}")).to_owned();
    let rating = match (plain.code, strict.code) {
        (1, 1) if headline.starts_with("weaker: ") => "weaker",
        (0, 1) if headline.contains("unrated, and may let in more") => "unrated",
        (0, 0) if headline.ends_with("shown to let in no more") => "harmless",
        _ => panic!("{plain:?} {strict:?}"),
    };
    (rating, headline)
}

#[test]
fn whatever_lets_in_more_is_weaker() {
    for (from, to, reason) in [
        ("{ok: Rights}", "{ok: Rights, notEnrolled: Done}", "staff: a login with"),
        ("{ok: Mail}", "{ok: Text}", "account: a login with"),
        ("10.1.0.0/16", "10.0.0.0/8", "10.0.0.0/8"),
        ("#{request.inNetwork('10.1.0.0/16')}", "${header:X-Office}", "X-Office"),
        ("authLevel: 1", "authLevel: 2", "retail: a login at the level 2"),
        ("{ok: Rights}", "{ok: {next: Rights, authLevel: 3}}", "staff: a login at the level 3"),
        ("office: Done", "office: Rights", "holds the role `remote`"),
        ("stepup: Confirm", "stepup: Rights", "retail: a login that holds the role `remote`"),
        ("\"8{0123456789}\"", "\"8{0123456789abc}\", ignoreCharacterRegex: '[a-c]'", "`ignoreCh"),
        ("failed: Failed", "failed: {next: Done, authLevel: 3}", "the level 3"),
    ] {
        let (rating, headline) = rate(&Pair::edited(BANK, from, to), &[]);
        assert!(rating == "weaker" && headline.contains(reason), "{to}: {headline}");
    }
}

#[test]
fn a_step_up_is_weighed_by_its_own_factors() {
    let flow = "
domains: {app: {entries: {authenticate: Password, stepup: Again}}}
states:
  Password: {class: password, results: {ok: Done}}
  Again: {class: password, results: {ok: Code}}
  Code: {class: totp, authLevel: 2, results: {ok: Done}}
  Done: {class: done}";
    let (rating, headline) = rate(&Pair::edited(flow, "stepup: Again", "stepup: Code"), &[]);
    assert!(
        rating == "weaker" && headline.contains("one check of `password` where there were two"),
        "{headline}"
    );
}

#[test]
fn what_cannot_be_shown_harmless_is_unrated_and_fails_when_strict() {
    for (from, to) in [
        ("mail.example.com", "mail.example.net"),
        ("ou=staff,dc=bank", "dc=bank"),
        ("\"status:ok\": 200", "\"status:ok\": \"200,404\""),
        ("label: Good day", "label: Go to example.net/login"),
        ("Failed: {class: error}", "Failed: {class: error, response: AUTH_CONTINUE}"),
        ("results: {ok: Route}", "results: {ok: Route, usernotfound: Failed}"),
        ("{ok: Done, failed: Failed}", "{ok: Done}"),
        ("risk.example.com", "risk.example.net"),
        ("label: Good day", "label: \"Good day ${sess:pin}\""),
        (
            "Done: {class: done}",
            "Done: {class: done, response: {value: AUTH_DONE, args: {Set-Cookie: a=b}}}",
        ),
        ("Rights: {class: set,", "Rights: {class: set, allow: caller-chosen-role,"),
        (
            "results: {go: Done}",
            "results: {go: Extra}\n  Extra: {class: com.example.Extra, results: {ok: Done}}",
        ),
    ] {
        let pair = Pair::edited(BANK, from, to);
        assert_eq!(rate(&pair, &[]).0, "unrated", "{to}");
        let diff = pair.json(&[]);
        assert!(diff["verdict"] == "changed" && diff["unrated"][0]["line"].is_u64(), "{diff}");
    }
}

#[test]
fn texts_longer_codes_renames_and_narrower_ways_are_harmless() {
    for (from, to) in [
        ("Good day", "'Hello, <b>${request:userId}</b>'"),
        ("Go on", "Continue"),
        ("8{0123456789}", "10{0123456789}"),
        ("Route", "Network"),
        ("Confirm", "MailedCode"),
        ("office: Done", "office: Failed"),
    ] {
        assert_eq!(rate(&Pair::edited(BANK, from, to), &[]).0, "harmless", "{to}");
    }
    assert_ne!(rate(&Pair::edited(BANK, "10.1.0.0/16", "10.1.2.0/24"), &[]).0, "weaker");
}

#[test]
fn a_larger_alphabet_is_weaker_if_the_comparison_ignores_it() {
    let lenient = BANK.replace("tanTemplate:", "ignoreCharacterRegex: '[^0-9]', tanTemplate:");
    let (rating, headline) = rate(&Pair::edited(&lenient, "8{0123456789}", "8{0123456789AB}"), &[]);
    assert!(rating == "weaker" && headline.contains("compared as 1 in"), "{headline}");
}

#[test]
fn a_call_that_leads_to_no_login_may_not_be_dropped() {
    let locking = BANK.replace("failed: Failed}", "failed: Lock}")
        + "  Lock: {class: http, properties: {url: 'https://fraud.example.com/lock'}, results: {ok: Failed}}";
    assert_eq!(rate(&Pair::edited(&locking, "failed: Lock", "failed: Failed"), &[]).0, "unrated");
    assert_eq!(rate(&Pair::edited(&locking, "Lock", "Report"), &[]).0, "harmless");
}

#[test]
fn an_added_allow_is_shown() {
    let pair = Pair::edited(BANK, "App: {class: totp,", "App: {class: totp, allow: first-factor,");
    assert_eq!(pair.summary(), "changed; added App allow first-factor");
}

#[test]
fn a_rule_may_neither_lose_its_proof_nor_gain_a_way() {
    let under = |rule: &str, from, to| {
        let policy = format!("rules: [{{name: it, {rule}}}]");
        let pair = Pair(Pair::edited(BANK, from, to).0.write("policy", policy));
        pair.json(&["--policy", "policy"])["reasons"].to_string()
    };
    let reasons = under("domain: retail, level: 3, factors: 2", "authLevel: 3", "authLevel: 2");
    assert!(reasons.contains("`it` is now about nothing"), "{reasons}");
    let reasons = under("domain: staff, anyOf: [Route, App]", "Route", "Network");
    assert!(reasons.contains("`it` cannot be decided"), "{reasons}");
    let reasons = under("domain: staff, factors: 2", "{ok: Rights}", "{ok: Rights, locked: Done}");
    assert!(reasons.contains("`it` is broken in a new way"), "{reasons}");
    assert_eq!(under("domain: staff, factors: 2", "Good day", "Hello"), "[]");
}

#[test]
fn clients_and_scopes_are_compared() {
    for (from, to, expected) in [
        ("{level: 3}", "{level: 1}", "weaker"),
        ("domain: retail", "domain: staff", "unrated"),
        ("secret: env://SHOP", "public: true", "weaker"),
        ("shop.example/back", "shop.example.net/back", "unrated"),
        ("[openid, pay]", "[pay]", "harmless"),
    ] {
        let pair = Pair::of(BANK, BANK).with("oauth", OAUTH, OAUTH.replace(from, to));
        let (rating, headline) = rate(&pair, &["--oauth", "old/oauth", "new/oauth"]);
        assert_eq!(rating, expected, "{to}: {headline}");
    }
}

#[test]
fn a_longer_or_lost_max_age_is_weaker() {
    for (old, new, expected) in [
        ("level: 3, maxAge: 300", "level: 3, maxAge: 301", "weaker"),
        ("level: 3, maxAge: 300", "level: 3", "weaker"),
        ("maxAge: 300", "", "weaker"),
        ("maxAge: 300", "level: 3, maxAge: 300", "weaker"),
        ("level: 3, maxAge: 300", "maxAge: 300", "weaker"),
        ("level: 3, maxAge: 300", "level: 3, maxAge: 60", "harmless"),
        ("level: 3", "level: 3, maxAge: 300", "harmless"),
    ] {
        let [before, after] = [old, new].map(|scope| OAUTH.replace("level: 3", scope));
        let pair = Pair::of(BANK, BANK).with("oauth", &before, after);
        let (rating, headline) = rate(&pair, &["--oauth", "old/oauth", "new/oauth"]);
        assert_eq!(rating, expected, "{old} to {new}: {headline}");
    }
}

#[test]
fn a_rule_may_speak_of_a_client_and_a_scope() {
    let folder = Pair::of(BANK, BANK).0.write("oauth", OAUTH);
    let check = |about: &str, flags: &[&str]| {
        let policy = format!("rules: [{{name: it, {about}, factors: 2}}]");
        std::fs::write(folder.path().join("policy"), policy).unwrap();
        folder.run(&[&["check", "new/flow", "--policy", "policy"], flags].concat())
    };
    let oauth = ["--oauth", "oauth"];
    assert_says(&check("client: shop, scope: pay", &oauth), 0, &["proved: it"]);
    assert_says(&check("scope: pay", &oauth), 0, &["proved: it"]);
    assert_says(&check("client: shop", &oauth), 1, &["error[it]", "a password alone"]);
    assert_says(&check("client: shoq", &oauth), 1, &["`shoq`", "`shop`"]);
    assert_says(&check("client: shop", &[]), 1, &["--oauth FILE"]);
}

#[test]
fn the_flow_may_ask_for_the_scope_of_an_authorization_that_runs_it() {
    let flow = "
states:
  Password: {class: password, results: {ok: Route}}
  Route:
    class: dispatch
    properties: {'condition:pays': \"#{inargs.scope.contains('pay')}\"}
    results: {pays: App, nomatch: Done}
  App: {class: totp, results: {ok: Done}}
  Done: {class: done}";
    for (scope, code) in [("{runFlow: true}", 0), ("{runFlow: false}", 1)] {
        let oauth = OAUTH.replace("{level: 3}", scope).replace("retail", "default");
        let folder = Pair::of(flow, flow).0.write("oauth", oauth);
        let folder = folder.write("policy", "rules: [{name: it, scope: pay, factors: 2}]");
        let done = folder.run(&["check", "new/flow", "--policy", "policy", "--oauth", "oauth"]);
        assert_says(&done, code, &[": it"]);
    }
}

#[test]
fn a_hundred_step_ups_with_a_rule_each_are_proved_and_compared_in_little_memory() {
    let each = |item: &dyn Fn(usize) -> String| String::from_iter((0..100).map(item));
    let conditions = each(&|n| format!("'condition:l{n}': \"#{{inargs.want == 'l{n}'}}\", "));
    let flow = format!(
        "domains: {{app: {{entries: {{authenticate: Password, stepup: Route}}}}}}
states:
  Password: {{class: password, results: {{ok: Done}}}}
  Done: {{class: done}}
  Route: {{class: dispatch, properties: {{{conditions}}}, results: {{{}}}}}\n{}",
        each(&|n| format!("l{n}: Code{n}, ")),
        each(&|n| format!(
            "  Code{n}: {{class: totp, results: {{ok: {{next: Done, authLevel: l{n}}}}}}}\n"
        )),
    );
    let rules = each(&|n| format!("{{name: r{n}, level: l{n}, through: [Code{n}]}}, "));
    let pair = Pair::edited(
        &flow,
        "authLevel: l70}",
        "authLevel: l70}, locked: {next: Done, authLevel: l7}",
    );
    let pair = Pair(pair.0.write("policy", format!("rules: [{rules}]")));
    let diff = pair.json(&["--policy", "policy", "--review-memory", "64"]);
    let reasons =
        Vec::from_iter(diff["reasons"].as_array().unwrap().iter().map(|own| &own["message"]));
    let told =
        |text: &str| reasons.iter().filter(|own| own.as_str().unwrap().contains(text)).count();
    assert!(told("the level l7 with a password alone") > 0, "{reasons:?}");
    assert_eq!((told("the rule `r7` is now broken"), told("the rule")), (1, 1), "{reasons:?}");
}

#[test]
fn where_the_conditions_do_not_fit_the_sets_are_still_compared() {
    let block = |n: usize| {
        format!(
            "  Route{n}: {{class: dispatch, properties: {{'condition:high': '${{inargs:risk{n}}}'}}, results: {{high: Code{n}, nomatch: Route{0}}}}}
  Code{n}: {{class: totp, results: {{ok: Route{0}}}}}\n",
            n + 1
        )
    };
    let flow = format!(
        "states:\n  Password: {{class: password, results: {{ok: Route0}}}}\n{}  Route100: {{class: passkey, \
        properties: {{origin: 'https://bank.example'}}, results: {{ok: Done}}}}\n  Done: {{class: done}}",
        String::from_iter((0..100).map(block))
    );
    let flags = ["--review-memory", "16"];
    let weaker = Pair::edited(&flow, "{ok: Route51}", "{ok: Done}");
    let (rating, headline) = rate(&weaker, &flags);
    assert!(rating == "weaker" && headline.contains("`password` and `totp` alone"), "{headline}");
    assert_eq!(rate(&Pair::edited(&flow, "{ok: Route51}", "{ok: Route52}"), &flags).0, "unrated");
    assert_eq!(Pair::of(&flow, &flow).json(&flags)["verdict"], "unchanged");
    let explained = weaker.0.run(&["explain", "new/flow", "--review-memory", "8"]);
    assert_says(&explained, 0, &["password + totp", "too many conditions"]);
}

#[test]
fn a_path_goes_straight_to_the_change() {
    let pair = Pair::edited(BANK, "{ok: Text}", "{ok: Text, sendFailed: Risk}");
    for reason in pair.json(&[])["reasons"].as_array().unwrap() {
        let path = reason["path"].as_array().unwrap();
        let states = Vec::from_iter(path.iter().map(|step| step["state"].as_str().unwrap()));
        assert!(states.starts_with(&["Known", "Mail", "Risk", "Enrol"]), "{states:?}");
    }
}

#[test]
fn the_page_shows_what_gets_in_and_only_the_part_of_the_graph_that_changed() {
    let page = Pair::edited(BANK, "10.1.0.0/16", "10.0.0.0/8").print("html");
    assert!(page.contains("What gets in") && page.contains("if request.inNetwork"), "{page}");
    let first = page.split("<svg").nth(1).unwrap().split("</svg>").next().unwrap();
    assert!(first.contains(">~ Route<") && !first.contains(">Welcome<"), "{first}");
}
