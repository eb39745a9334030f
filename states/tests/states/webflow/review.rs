//! Loading a table, and proofs through it.

use authgraph_engine::load::Flow;
use authgraph_engine::source::{Color, MemoryFiles};
use authgraph_review::check;

use super::rig::{TABLE, flow};

const HEADING: &str = "step_definition_id,operation_name,operation_type,request_auth_method,\
                       request_auth_step_result,response_priority,response_auth_method,response_result";

/// What `check` says against a rule of two factors. The table is `steps.yaml` or `steps.csv`.
fn findings(flow: &str, table: impl AsRef<[u8]>) -> String {
    let policy = "rules: [{name: two factors, factors: 2}]";
    let files = [
        ("flow.yaml", flow.as_bytes()),
        ("steps.yaml", table.as_ref()),
        ("steps.csv", table.as_ref()),
        ("policy.yaml", policy.as_bytes()),
    ];
    let (files, registry): (MemoryFiles, _) =
        (files.into_iter().collect(), authgraph_states::registry());
    let flow = Flow::load(&["flow.yaml".into()], &files, &registry).unwrap();
    let review = check(flow, Some("policy.yaml".as_ref()), &files, &registry).unwrap();
    review.report.render(Color::Plain)
}

fn assert_has(findings: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| findings.contains(part)), "{parts:?} in {findings}");
}

#[test]
fn a_message_without_the_code_is_warned_of() {
    assert!(!findings(&flow(""), TABLE).contains("message-without-tan"));
    assert_has(&findings(&flow("messageTemplate: Hello"), TABLE), &["message-without-tan"]);
}

#[test]
fn a_row_that_skips_a_factor_breaks_the_proof_at_its_line() {
    let sound = findings(&flow(""), TABLE);
    assert!(!sound.contains("error"), "{sound}");
    let lax = TABLE.replace("AUTH_FAILED: SMS_KEY}", "AUTH_METHOD_FAILED: DONE}");
    assert_has(
        &findings(&flow(""), lax),
        &["error[two factors]", "steps.yaml:8", "AUTH_METHOD_FAILED/DONE"],
    );
}

#[test]
fn a_step_down_is_a_path() {
    for (allowed, result) in [("password", "CODE_ONLY/DONE"), ("all", "/DONE")] {
        let flow = flow(&format!("antiFraud: true\nantiFraud.stepDown: {allowed}"));
        assert_has(&findings(&flow, TABLE), &["error[two factors]", result]);
    }
    let of_sms = flow("operations: pay\nantiFraud: true\nantiFraud.stepDown: all");
    assert_has(&findings(&of_sms, TABLE), &["pay/SMS_KEY -> STEP_DOWN/DONE"]);
}

#[test]
fn a_method_of_another_class_proves_what_that_class_does() {
    let table = "pay: {CREATE: PIN, PIN: {CONFIRMED: NEXT}, NEXT: {CONFIRMED: DONE}}";
    let with =
        |next| findings(&format!("{}  PIN: {{class: password}}\n  NEXT: {next}", flow("")), table);
    let sound = with("{class: webflow-step, properties: {method: SMS_KEY}}");
    assert!(!sound.contains("error"), "{sound}");
    assert_has(&with("{class: password}"), &["error[two factors]", "pay/NEXT"]);
}

#[test]
fn a_table_is_read_as_people_save_it() {
    let flow = flow("").replace("steps.yaml", "steps.csv");
    let clean = format!(
        "{HEADING}\n1,pay,CREATE,,,1,LOGIN_SCA,CONTINUE\n2,pay,UPDATE,LOGIN_SCA,CONFIRMED,1,,DONE\n"
    );
    let utf16 =
        [0xfeff].into_iter().chain(clean.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let texts = [
        format!("\u{feff}{}\r\n", clean.replace('\n', "\r\n").replace(',', ";")),
        format!("sep=;\nSteps, as exported\n{}", clean.replace(',', ";")),
        clean.to_lowercase().replace(',', "\t"),
        clean.replace(HEADING, &HEADING.to_uppercase()).replace(",,DONE", ", NULL ,\"DONE\""),
    ];
    let expected = findings(&flow, &clean);
    assert!(!expected.contains("error") && !expected.contains("vacuous"), "{expected}");
    for saved in texts.map(String::into_bytes).into_iter().chain([utf16]) {
        assert_eq!(findings(&flow, saved), expected);
    }
}

#[test]
fn a_mistake_in_a_table_is_named_at_its_row() {
    let flow = flow("").replace("steps.yaml", "steps.csv");
    let start = format!("{HEADING}\n1,pay,CREATE,,,1,SMS_KEY,CONTINUE\n");
    for (rows, message) in [
        ("2,pay,UPDATE,SMS_KEY,CONFIRMED,1,SMS_KAY,CONTINUE", "did you mean `SMS_KEY`"),
        ("2,pay,UPDATE,SMS_KEY,CONFIRM,1,,DONE", "`CONFIRM` is none of"),
        ("2,pay,UPDATE,SMS_KEY,CONFIRMED,1,,CONTINUE", "needs a method"),
        ("2,pay,UPDATE,SMS_KEY,CONFIRMED,one,,DONE", "no whole number"),
        ("2,pay,UPDATE,SMS_KEY", "4 fields"),
        ("2,pay,CREATE,,,1,,DONE", "must start with a method"),
        ("2,other,UPDATE,SMS_KEY,CONFIRMED,1,,DONE", "no CREATE row"),
    ] {
        assert_has(&findings(&flow, format!("{start}{rows}")), &[message, "steps.csv:3"]);
    }
    let tie = "2,pay,UPDATE,SMS_KEY,CONFIRMED,1,,DONE\n3,pay,UPDATE,SMS_KEY,CONFIRMED,1,,FAILED";
    assert_has(&findings(&flow, start + tie), &["same priority", "steps.csv:4"]);
    assert_has(&findings(&flow, ""), &["1 to 5000 rows"]);
}

#[test]
fn a_setting_that_would_have_no_effect_is_an_error() {
    for (properties, message) in [
        ("maxAuthFails.SMS: 1", "no method `SMS`"),
        ("expirationTime.pai: 1", "no operation `pai`"),
        ("antiFraud.stepDown: all", "needs `antiFraud: true`"),
    ] {
        assert_has(&findings(&flow(properties), TABLE), &[message]);
    }
}

#[test]
fn no_factor_after_an_operations_end_lets_a_proof_pass() {
    let table = "pay: {CREATE: USERNAME_PASSWORD_AUTH, USERNAME_PASSWORD_AUTH: {CONFIRMED: DONE}}
next: {CREATE: SMS_KEY, SMS_KEY: {CONFIRMED: DONE}}";
    let flow = flow("operations: pay");
    let step = "USERNAME_PASSWORD_AUTH: {class: webflow-step, results: {DONE: Between}}";
    let between = "Between: {class: dispatch, results: {default: Late}}";
    for start in [flow.replace("DONE: Done", "DONE: Between"), format!("{flow}  {step}\n")] {
        for late in [
            "{class: totp, results: {ok: Done}}",
            "{class: com.example.Check, results: {ok: Done}}",
            "{class: dispatch, results: {default: pay/USERNAME_PASSWORD_AUTH}}",
            "{class: webflow-operation, properties: {stepDefinitions: steps.yaml, operations: next},
              results: {DONE: Done, FAILED: Failed}}",
        ] {
            let found = findings(&format!("{start}  {between}\n  Late: {late}"), table);
            assert_has(&found, &["error[invalid-value]", "done, and announced, before this check"]);
            assert!(!found.contains("proved"), "{found}");
        }
    }
}

#[test]
fn an_approval_that_no_proof_would_see_is_an_error() {
    for done in ["Failed", "{next: Done, startOver: true}", "Out"] {
        let step = format!("  SMS_KEY: {{class: webflow-step, results: {{DONE: {done}}}}}");
        let flow = flow("") + "  Out: {class: logout, response: {value: AUTH_DONE}}\n" + &step;
        assert_has(&findings(&flow, TABLE), &["error[invalid-value]", "no login follows"]);
    }
}

#[test]
fn a_flow_may_start_over_after_an_operation() {
    for (start_over, is_refused) in [(true, false), (false, true)] {
        let after = format!(
            "  After:
    class: dispatch
    properties: {{'condition:again': '${{inargs:again}}'}}
    results: {{nomatch: Done, again: {{next: Operation, startOver: {start_over}}}}}"
        );
        let found = findings(&(flow("").replace("DONE: Done", "DONE: After") + &after), TABLE);
        assert_eq!(found.contains("error["), is_refused, "{found}");
    }
}

#[test]
fn a_path_names_a_result_plainly_where_it_can_mean_only_one_row() {
    let table = "
pay: {CREATE: USERNAME_PASSWORD_AUTH, USERNAME_PASSWORD_AUTH: {CONFIRMED: SMS_KEY}, SMS_KEY: {CANCELED: DONE}}
twin: {CREATE: USERNAME_PASSWORD_AUTH}";
    let path = ["Operation -> USERNAME_PASSWORD_AUTH", "pay/SMS_KEY -> DONE", "as CANCELED/DONE"];
    assert_has(&findings(&flow(""), table), &path);
}

#[test]
fn a_mistake_in_a_steps_results_is_the_only_finding() {
    for (results, message) in [
        ("DNOE: Done", "did you mean `DONE`"),
        ("'DONE:${sess:x}': Done", "with no condition"),
        ("DONE: {next: Done, authLevel: weak}", "`level.pay` already gives"),
        ("USERNAME_PASSWORD_AUTH: Done", "never takes this transition"),
    ] {
        let step = format!("  SMS_KEY: {{class: webflow-step, results: {{{results}}}}}");
        let found = findings(&(flow("level.pay: payment") + &step), TABLE);
        assert!(found.contains(message) && !found.contains("dangling"), "{found}");
    }
}
