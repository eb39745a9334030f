//! `authgraph diff` on files. The interop suite has git revisions.

mod ratings;

use serde_json::Value;

use crate::harness::Folder;

const FORMATS: [&str; 4] = ["text", "json", "markdown", "html"];

const FLOW: &str = r#"
domains:
  app: {entry: Password}
states:
  Password: {class: password, results: {ok: Tan}}
  Tan:
    class: tan
    properties: {recipient: "${sess:email}", mail.smtp.host: mail.example.com, maxRetry: 3}
    results: {ok: Done, failed: Failed}
  Done: {class: done}
  Failed: {class: error}
"#;

/// Two versions in folders of their own.
struct Pair(Folder);

impl Pair {
    fn of(old: &str, new: &str) -> Self {
        Self(Folder::new()).with("flow", old, new)
    }

    fn edited(old: &str, from: &str, to: &str) -> Self {
        assert!(old.contains(from), "{from}");
        Self::of(old, &old.replace(from, to))
    }

    fn with(self, file: &str, old: impl AsRef<[u8]>, new: impl AsRef<[u8]>) -> Self {
        Self(self.0.write(&format!("old/{file}"), old).write(&format!("new/{file}"), new))
    }

    fn print(&self, format: &str) -> String {
        let done = self.0.run(&["diff", "old/flow", "new/flow", "--format", format]);
        assert_eq!(done.stderr, "");
        done.stdout
    }

    fn json(&self, flags: &[&str]) -> Value {
        let done =
            self.0.run(&[&["diff", "old/flow", "new/flow", "--format=json"], flags].concat());
        let diff: Value = serde_json::from_str(&done.stdout).unwrap_or_else(|_| panic!("{done:?}"));
        assert_eq!(done.code, i32::from(diff["verdict"] == "weaker"));
        diff
    }

    /// The verdict, then each change as `kind name item`.
    fn summary(&self) -> String {
        let diff = self.json(&[]);
        let describe = |change: &Value| {
            let parts = ["kind", "name", "item"].into_iter().filter_map(|key| change[key].as_str());
            format!("; {}", parts.collect::<Vec<_>>().join(" "))
        };
        let changes: String = diff["changes"].as_array().unwrap().iter().map(describe).collect();
        format!("{}{changes}", diff["verdict"].as_str().unwrap())
    }
}

#[test]
fn a_bypass_leads_with_the_reason_and_its_path() {
    let pair = Pair::edited(FLOW, "failed: Failed", "failed: Done");
    assert_eq!(pair.summary(), "weaker; changed Tan result failed");
    let reason = "app: a login with a password alone is now possible";
    assert!(pair.print("text").starts_with(&format!("weaker: {reason}\n")));
    assert!(pair.print("markdown").lines().next().unwrap().ends_with(reason));
    let diff = pair.json(&[]);
    let path = diff["reasons"][0]["path"].as_array().unwrap();
    let step = path.iter().find(|step| step["result"] == "failed").unwrap();
    assert!(step["state"] == "Tan" && step["line"] == 9, "{step}");
    let page = pair.print("html");
    assert!(
        page.contains("arrow failure added offending") && page.contains("arrow failure removed")
    );
}

#[test]
fn a_way_that_was_always_weak_hides_no_new_bypass() {
    let route = "{ok: Route}}
  Route:
    class: dispatch
    properties: {'condition:inside': '${request:clientAddress:^10}'}
    results: {inside: Done, nomatch: Tan}
  Note: {class: set, results: {ok: Done}}";
    let flow = FLOW.replace("{ok: Tan}}", route).replace("{ok: Done, failed", "{ok: Note, failed");
    for (from, to, verdict) in [
        (
            "failed: Failed",
            "failed: Done",
            "weaker: app: a login with a password alone is now possible, and not only if request.clientAddress",
        ),
        (
            "nomatch: Tan",
            "nomatch: Note",
            "weaker: app: a login with a password alone is now possible, and not only if request.clientAddress",
        ),
        ("failed: Failed", "failed: Password", "changed"),
        ("inside: Done", "inside: Note", "changed"),
    ] {
        let text = Pair::edited(&flow, from, to).print("text");
        assert!(text.starts_with(verdict), "{to}: {text}");
    }
}

#[test]
fn closing_a_bypass_is_only_a_change() {
    let open = FLOW.replace("failed: Failed", "failed: Done");
    assert_eq!(Pair::of(&open, FLOW).summary(), "changed; changed Tan result failed");
}

#[test]
fn another_way_to_write_a_flow_is_no_change() {
    let xml = r#"<AuthEngine>
      <!-- In another order, with nevisAuth's names and the defaults. -->
      <AuthState name="Failed" class="ch.nevis.esauth.auth.states.standard.AuthError">
        <Response value="AUTH_ERROR"/>
      </AuthState>
      <AuthState name="Done" class="AuthDone" resumeState="true"/>
      <AuthState name="Tan" class="ch.nevis.esauth.auth.states.tan.TANState" final="TRUE">
        <ResultCond name="failed" next="Failed"/>
        <ResultCond name="ok" next="Done" startOver="false"/>
        <property name="MAXRETRY" value="03"/>
        <property name="maxAge" value="300"/>
        <property name="ignoreCase" value="False"/>
        <property name="mail.smtp.host" value="mail.example.com"/>
        <property name="recipient" value="$&lt;sess:email>"/>
      </AuthState>
      <AuthState name="Password" class="Password"><ResultCond name="ok" next="Tan"/></AuthState>
      <Domain name="app" inactiveInterval="1800">
        <Entry method="stepup" state="Password"/>
        <Entry method="authenticate" state="Password"/>
      </Domain>
    </AuthEngine>"#;
    let utf16: Vec<u8> =
        xml.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(Pair::of(FLOW, xml).summary(), "unchanged");
    assert_eq!(Pair::of("", "").with("flow", utf16, FLOW).summary(), "unchanged");
}

#[test]
fn order_counts_only_where_it_decides() {
    let cases = [
        ("A: {class: set, properties: {#}}", ["sess:a: x", "sess:b: y"], "A assignments"),
        (
            "A: {class: dispatch, properties: {#}}",
            ["condition:a: x", "condition:b: y"],
            "A conditions",
        ),
        (
            "A: {class: generic, results: {#}}",
            ["'a:${sess:x}': A", "'a:${sess:y}': B"],
            "A transitions a",
        ),
        ("A: {class: generic, results: {#}}", ["'a:${sess:x}': A", "a: B"], ""),
        ("A: {class: generic, results: {#}}", ["stepup:a: A", "unlock:a: B"], ""),
        (
            "A: {class: generic, response: {gui: {elements: [#]}}}",
            ["{name: a, type: button}", "{name: b, type: button}"],
            "A elements",
        ),
        (
            "A: {class: error}\ndomains: {app: {entries: {authenticate: [#]}}}",
            ["{state: A, selector: /a}", "{state: B, selector: /a/b}"],
            "app entries authenticate",
        ),
    ];
    for (state, [one, other], item) in cases {
        let flow = |list: String| {
            format!("states:\n  B: {{class: error}}\n  {}", state.replace('#', &list))
        };
        let pair = Pair::of(&flow(format!("{one}, {other}")), &flow(format!("{other}, {one}")));
        let expected =
            if item.is_empty() { "unchanged".into() } else { format!("changed; reordered {item}") };
        assert_eq!(pair.summary(), expected, "{state}");
    }
}

#[test]
fn a_renamed_state_is_still_compared() {
    assert_eq!(Pair::edited(FLOW, "Tan", "Code").summary(), "changed; renamed Code");
    let all = FLOW.replace("Tan", "B").replace("Password", "A").replace("Done", "C");
    assert_eq!(
        Pair::of(FLOW, &all.replace("maxRetry: 3", "maxRetry: 4")).summary(),
        "weaker; renamed A; renamed B; changed B property maxRetry; renamed C"
    );
}

#[test]
fn a_property_is_weaker_one_way_only() {
    for (strict, loose) in [
        ("maxRetry: 3", "maxRetry: 10"),
        ("maxAge: 300", "maxAge: 301"),
        ("sendWindow: 900", "sendWindow: 90"),
        ("tanTemplate: '6{0123456789}'", "tanTemplate: '4{0123456789}'"),
        ("ignoreCase: false", "ignoreCase: TRUE"),
        ("mail.smtp.starttls.required: true", "maxAge: 300"),
        ("maxAge: 300", "mail.smtp.ssl.trust: '*'"),
    ] {
        let [strict, loose] = [strict, loose].map(|own| FLOW.replace("maxRetry: 3", own));
        assert_eq!(Pair::of(&strict, &loose).json(&[])["verdict"], "weaker", "{loose}");
        assert_eq!(Pair::of(&loose, &strict).json(&[])["verdict"], "changed", "{strict}");
    }
}

#[test]
fn mail_is_rated_by_the_tls_in_force_whichever_properties_ask_for_it() {
    let flow = |mail: &str| FLOW.replace("mail.smtp.host: mail.example.com", mail);
    let smtps = "mail.smtps.host: m";
    let required = "mail.smtp.host: m, mail.smtp.starttls.required: true";
    let offered = "mail.smtp.host: m, mail.smtp.starttls.enable: true";
    let both = &format!("{offered}, mail.smtp.starttls.required: true");
    let [any_by_smtps, any_by_starttls, idle_any] =
        [(smtps, "smtps"), (required, "smtp"), (required, "smtps")]
            .map(|(rest, prefix)| format!("{rest}, mail.{prefix}.ssl.trust: '*'"));
    for (old, new, verdict) in [
        (smtps, required, "changed"),
        (required, smtps, "changed"),
        (smtps, "mail.smtp.host: m, mail.smtp.ssl.enable: true", "changed"),
        (both, required, "changed"),
        (&any_by_smtps, &any_by_starttls, "changed"),
        (smtps, offered, "weaker"),
        (offered, "mail.smtp.host: m", "weaker"),
        (smtps, "mail.smtps.host: m, mail.smtps.ssl.enable: false", "weaker"),
        (smtps, &any_by_starttls, "weaker"),
        (smtps, &format!("{required}, mail.smtp.ssl.checkserveridentity: false"), "weaker"),
        // What was written for the other protocol comes into force.
        (&idle_any, &format!("{idle_any}, mail.transport.protocol: smtps"), "weaker"),
    ] {
        let done = Pair::of(&flow(old), &flow(new)).json(&[]);
        assert_eq!(done["verdict"], verdict, "{old} to {new}");
    }
    let text = Pair::of(&flow(smtps), &flow(offered)).print("text");
    let reason = "`mail.smtp.starttls.required` is looser: `TLS` → `TLS if offered`";
    assert!(text.starts_with(&format!("weaker: state `Tan`: {reason}")), "{text}");
}

#[test]
fn taking_the_count_of_tries_from_a_state_is_weaker() {
    let looping = FLOW.replace("failed: Failed", "failed: Failed, inputFalse: Tan");
    let text = Pair::of(FLOW, &looping).print("text");
    assert!(text.starts_with("weaker: state `Tan`: `maxRetry` no longer holds"), "{text}");
    assert_eq!(Pair::of(&looping, FLOW).json(&[])["verdict"], "changed");
}

#[test]
fn an_unlock_with_fewer_factors_is_weaker() {
    let [strict, loose] = ["Password", "Done"].map(|state| {
        let entries = format!("entries: {{authenticate: Password, unlock: {state}}}");
        FLOW.replace("entry: Password", &format!("reauthInterval: 60, {entries}"))
    });
    let text = Pair::of(&strict, &loose).print("text");
    assert!(text.starts_with("weaker: app: unlocking a login with no factor"), "{text}");
    assert_eq!(Pair::of(&loose, &strict).json(&[])["verdict"], "changed");
}

#[test]
fn a_value_that_cannot_be_rated_is_weaker() {
    let old = FLOW.replace("maxRetry: 3", "mail.smtp.ssl.trust: a.example.com");
    let text = Pair::edited(&old, "a.example.com", "'*'").print("text");
    assert!(
        text.starts_with("weaker: state `Tan`: `mail.smtp.ssl.trust` cannot be rated"),
        "{text}"
    );
}

#[test]
fn a_laxer_twin_beside_a_state_is_weaker() {
    let twin = |tries: u8| {
        let state = FLOW.split_once("  Tan:").unwrap().1.split_once("  Done:").unwrap().0;
        let state = state.replace("maxRetry: 3", &format!("maxRetry: {tries}"));
        let flow = FLOW.replace("{ok: Tan}", "{ok: Tan, 'ok:${inargs:x}': Twin}");
        Pair::of(FLOW, &format!("{flow}  Twin:{state}")).json(&[])["verdict"].clone()
    };
    assert_eq!([twin(3), twin(4)], ["changed", "weaker"]);
}

#[test]
fn a_longer_session_is_weaker() {
    let with = |limit: &str| FLOW.replace("entry: Password", &format!("entry: Password, {limit}"));
    for (strict, loose) in [
        ("inactiveInterval: 1800", "inactiveInterval: 1801"),
        ("maxLifetime: 60", "maxLifetime: 0"),
        ("reauthInterval: 60", "reauthInterval: 0"),
    ] {
        assert_eq!(Pair::of(&with(strict), &with(loose)).json(&[])["verdict"], "weaker");
        assert_eq!(Pair::of(&with(loose), &with(strict)).json(&[])["verdict"], "changed");
    }
}

#[test]
fn a_rule_that_held_must_not_break() {
    let flow = "states:
      Password: {class: password, results: {ok: Terms}}
      Terms: {class: set, results: {ok: Done}}
      Done: {class: done}";
    let policy = "rules: [{name: terms first, through: [Terms]}]";
    let pair = Pair::edited(flow, "ok: Terms", "ok: Done").with("policy.yaml", policy, "");
    assert_eq!(pair.json(&[])["verdict"], "changed");
    let diff = pair.json(&["--policy", "old/policy.yaml"]);
    assert!(diff["reasons"][0]["message"].as_str().unwrap().contains("terms first"), "{diff}");
}

#[test]
fn named_files_are_compared_as_text() {
    let flow = "states:
      Page: {class: respond, properties: {content: file://page.txt, contentType: text/plain}}";
    let pair = |new: &[u8]| Pair::of(flow, flow).with("page.txt", "für\ndich\n", new);
    assert_eq!(pair(b"f\xfcr\r\ndich\r\n").summary(), "unchanged");
    let changed = pair("für\nmich\n".as_bytes());
    assert_eq!(changed.summary(), "changed; changed Page file page.txt");
    assert!(changed.print("text").contains("    - dich\n    + mich\n"));
    let texts = Pair::of(FLOW, FLOW).with("LitDict_de.properties", "a=1\nb=2", "b = 2\r\na=3");
    assert_eq!(texts.summary(), "changed; changed de text a");
    let absent = Pair::of(flow, flow).print("text");
    assert!(
        absent.contains("note: state `Page`: the file `page.txt` was not compared"),
        "{absent}"
    );
}

#[test]
fn no_format_prints_a_secret() {
    let flow = "
keyStores: {Store: {Key: {privateKey: a.pem, passPhrase: hunter2}}}
states:
  Password: {class: password-file, properties: {UseridPasswordFile: users.txt}}
  Own:
    class: com.example.Own
    properties: {apiKey: hunter2, url: 'https://me:hunter2@example.com', query: 'a=b&pwd=hunter2'}
  Page: {class: respond, properties: {header.Authorization: Bearer hunter2}}
  Tan:
    class: tan
    properties: {recipient: a@example.com, mail.smtp.host: example.com, smtpUser: me, smtpPass: hunter2}";
    let changed =
        Pair::edited(flow, "hunter2", "hunter3").with("users.txt", "a=hunter2", "a=hunter3");
    assert_eq!(changed.json(&[])["changes"].as_array().unwrap().len(), 7);
    let added = Pair::of("states: {Password: {class: error}}", flow);
    for (pair, format) in [&changed, &added].into_iter().flat_map(|own| FORMATS.map(|to| (own, to)))
    {
        let output = pair.print(format);
        assert!(output.contains("(hidden)") && !output.contains("hunter"), "{output}");
    }
}

#[test]
fn the_file_of_a_secret_is_not_read() {
    let flow = FLOW.replace("maxRetry: 3", "smtpUser: me, smtpPass: file://smtp");
    assert_eq!(Pair::of(&flow, &flow).with("smtp", "one", "other").summary(), "unchanged");
}

#[test]
fn a_name_stays_text() {
    let pair = Pair::edited(FLOW, "Failed", r#""<img>`\e[1m\n# x""#);
    assert!(pair.print("text").contains(r"<img>`\u{1b}[1m\n# x"));
    assert!(pair.print("markdown").contains(r"`` <img>`\u{1b}[1m\n# x ``"));
    assert!(!pair.print("html").contains("<img"));
}

#[test]
fn what_loading_skips_or_guesses_is_told() {
    let new =
        [b"# f\xfcr\n", FLOW.replace("maxRetry: 3", "maxRetry: 3, maxAeg: 9").as_bytes()].concat();
    let done = Pair::of("", "").with("flow", FLOW, new).0.run(&["diff", "old/flow", "new/flow"]);
    assert!(done.stderr.contains("Windows-1252") && done.stderr.contains("`maxAeg`"), "{done:?}");
}

#[test]
fn markdown_fits_into_a_comment() {
    let texts: String = (0..3000).map(|key| format!("key{key}=a text of some length\n")).collect();
    let comment = Pair::of(FLOW, FLOW).with("LitDict.properties", "", texts).print("markdown");
    assert!(comment.len() < 65_536 && comment.contains("more do not fit here"));
}

#[test]
fn a_broken_flow_is_exit_1_and_a_missing_one_exit_2() {
    let Pair(folder) = Pair::edited(FLOW, "ok: Tan", "ok: Tna");
    for pair in [["old/flow", "new/flow"], ["new/flow", "old/flow"]] {
        let done = folder.run(&["diff", pair[0], pair[1]]);
        assert!(done.code == 1 && done.stdout.is_empty() && done.stderr.contains("no state `Tna`"));
    }
    assert_eq!(folder.run(&["diff", "new/flow", "absent"]).code, 2);
    assert_eq!(folder.run(&["diff", "old/flow", "old/flow", "--policy", "absent"]).code, 2);
}
