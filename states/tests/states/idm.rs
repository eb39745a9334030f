//! nevisIDM's states, on the users in the store.

use std::time::Duration;

use authgraph_engine::identity::Factor;
use authgraph_engine::run::{Ending, Reply};
use authgraph_engine::testing::{Bench, Client};
use authgraph_services::identity::{CredentialType, Services, User, UserStatus, Users};
use authgraph_states::registry;
use serde_json::json;

use crate::support::{findings, hosted, post, principal, trace, value};

const RIGHT: &str = "correct horse";
const CHOSEN: &str = "battery staple";

const FLOW: &str = "
states:
  Login:
    class: ch.nevis.idm.authstate.IdmPasswordVerifyState
    properties: {maxFailures: 3, client.name: '${inargs:client}'}
    results: {ok: Profile, pwChange: Change}
  Change:
    class: ch.nevis.idm.authstate.IdmChangePasswordState
    results: {ok: Profile}
    response:
      gui:
        elements:
          - {name: rules, type: hidden, value: '${notes.policyInfo.regex.minLength}|${notes.policyInfo.regex.upper}'}
          - {name: broken, type: hidden, value: '${notes.policyFailure.regex.minLength}${notes.policyFailure.history.History}'}
          - {name: isiwebpasswd, type: pw-text}
          - {name: isiwebnewpw1, type: pw-text}
          - {name: isiwebnewpw2, type: pw-text}
  Profile:
    class: ch.nevis.idm.authstate.IdmGetPropertiesState
    properties: {user.attributes: 'extId, loginId,firstName, mobile'}
    results: {default: Done}
  Done: {class: done}
";

async fn site(flow: &str) -> (Bench, Users) {
    let bench = Bench::new(&registry(), &[("flow.yaml", flow)]).unwrap();
    let users = Users::new(bench.store.clone(), bench.clock.clone());
    let mut ann = User::new("4711".parse().unwrap());
    ann.name = "ann".parse().unwrap();
    ann.set_mobile("+41795550123".parse().unwrap());
    ann.extras.insert("firstName".into(), json!("Ann"));
    users.add(ann, RIGHT.parse().unwrap()).await.unwrap();
    (bench, users)
}

async fn sign_in(client: &mut Client, name: &str, password: &str) -> Reply {
    client.post(&[("isiwebuserid", name), ("isiwebpasswd", password)]).await.unwrap()
}

async fn change(client: &mut Client, old: &str, new: &str, again: &str) -> Reply {
    let fields = [("isiwebpasswd", old), ("isiwebnewpw1", new), ("isiwebnewpw2", again)];
    client.post(&fields).await.unwrap()
}

/// The last result, and the error's code.
fn outcome(reply: &Reply) -> (&str, u32) {
    let result = reply.path.iter().rev().find_map(|step| step.result.as_deref());
    (result.unwrap_or_default(), reply.error.as_ref().map_or(0, |error| error.code))
}

#[tokio::test]
async fn a_login_has_the_variables_that_nevisidm_sets() {
    let (bench, _) = site(FLOW).await;
    let mut client = bench.client();
    let reply = sign_in(&mut client, "ANN", RIGHT).await;
    assert_eq!(trace(&reply), "Login:ok Profile:default Done => Login");
    let ann = principal(&client).await.unwrap();
    assert_eq!((ann.user.as_str(), ann.factors), ("4711", Factor::Knowledge.into()));
    for (name, expected) in [
        ("ch.adnovum.nevisidm.user.extId", "4711"),
        ("ch.adnovum.nevisidm.user.loginId", "ann"),
        ("ch.adnovum.nevisidm.user.state", "ACTIVE"),
        ("ch.adnovum.nevisidm.user.clientName", "Default"),
        ("ch.adnovum.nevisidm.user.clientExtId", "Default"),
        ("ch.adnovum.nevisidm.profileId", "4711"),
        ("ch.adnovum.nevisidm.clientId", "Default"),
        ("ch.nevis.idm.User.extId", "4711"),
        ("ch.nevis.idm.User.loginId", "ann"),
        ("ch.nevis.idm.User.firstName", "Ann"),
        ("ch.nevis.idm.User.mobile", "+41795550123"),
    ] {
        assert_eq!(ann.variable(name), Some(expected), "{name}");
    }
    let notes = bench.warnings.diagnostics();
    assert_eq!(notes.iter().filter(|note| note.rule() == "idm-not-called").count(), 1);
}

#[tokio::test]
async fn failures_warn_and_lock_alike_for_a_user_a_blocked_one_and_nobody() {
    let (bench, users) = site(FLOW).await;
    users.add(User::new("bert".parse().unwrap()), RIGHT.parse().unwrap()).await.unwrap();
    users.set_status("bert", UserStatus::Blocked).await.unwrap();
    for (name, password) in [("ann", "wrong"), ("nobody", "wrong"), ("bert", RIGHT)] {
        for expected in [("failed", 1), ("lockWarn", 3), ("nowLocked", 8), ("tmpLocked", 8)] {
            let reply = sign_in(&mut bench.client(), name, password).await;
            assert_eq!((outcome(&reply), reply.ending), (expected, Ending::Wait), "{name}");
        }
    }
    assert_eq!(outcome(&sign_in(&mut bench.client(), "ann", RIGHT).await), ("tmpLocked", 8));
    bench.clock.advance(Duration::from_secs(900));
    assert_eq!(sign_in(&mut bench.client(), "ann", RIGHT).await.ending, Ending::Login);
}

#[tokio::test]
async fn a_client_is_an_organization() {
    let flow = "
states:
  Login:
    class: idm-password
    properties: {definitions: definitions.yaml, client.name: '${inargs:client}'}
    results: {ok: Done}
  Done: {class: done}";
    let definitions = "organizations: [RETAIL]\ncredentialDefinitions: {password: {}}";
    let (bench, Services { users, .. }) =
        hosted(&[("flow.yaml", flow), ("definitions.yaml", definitions)]).unwrap();
    let ann = User::named(Some("RETAIL"), "ann".parse().unwrap()).unwrap();
    users.add(ann, RIGHT.parse().unwrap()).await.unwrap();
    for (client, expected) in [
        ("retail", "Login:ok Done => Login"),
        ("Default", "Login:failed => Wait"),
        ("Wholesale", "Login:clientNotFound => Wait"),
    ] {
        let fields = [("client", client), ("isiwebuserid", "ann"), ("isiwebpasswd", RIGHT)];
        assert_eq!(post(&mut bench.client(), &fields).await, expected);
    }
}

#[tokio::test]
async fn a_temporary_password_is_changed_under_the_policy() {
    let (bench, users) = site(FLOW).await;
    users.set_expiry("4711", "password", Some(CredentialType::Temporary), None).await.unwrap();
    let mut client = bench.client();
    let reply = sign_in(&mut client, "ann", RIGHT).await;
    assert_eq!(outcome(&reply), ("pwChange", 6));
    assert_eq!(value(&reply, "rules"), "policyInfo.regex.minLength[8]|");

    let reply = change(&mut client, RIGHT, "short", "short").await;
    assert_eq!(outcome(&reply), ("policyFailure", 4));
    assert_eq!(value(&reply, "broken"), "policyFailure.regex.minLength[8]");
    let reply = change(&mut client, RIGHT, RIGHT, RIGHT).await;
    assert_eq!(value(&reply, "broken"), "policyFailure.history.History");
    assert_eq!(outcome(&change(&mut client, RIGHT, CHOSEN, "").await), ("default", 5));
    assert_eq!(outcome(&change(&mut client, "wrong", CHOSEN, CHOSEN).await), ("failed", 1));
    assert_eq!(outcome(&change(&mut client, "", CHOSEN, CHOSEN).await), ("", 0));
    assert!(principal(&client).await.is_none());

    let reply = change(&mut client, RIGHT, CHOSEN, CHOSEN).await;
    assert_eq!(trace(&reply), "Change:ok Profile:default Done => Login");
    assert_eq!(outcome(&sign_in(&mut bench.client(), "ann", RIGHT).await), ("failed", 1));
    assert_eq!(sign_in(&mut bench.client(), "ann", CHOSEN).await.ending, Ending::Login);
}

#[tokio::test]
async fn a_change_needs_no_repetition_that_the_form_does_not_ask_for() {
    let flow = FLOW.replace("          - {name: isiwebnewpw2, type: pw-text}\n", "");
    assert_eq!(findings(&flow), [""; 0]);
    let (bench, users) = site(&flow).await;
    users.set_expiry("4711", "password", Some(CredentialType::Temporary), None).await.unwrap();
    let mut client = bench.client();
    sign_in(&mut client, "ann", RIGHT).await;
    let reply = client.post(&[("isiwebpasswd", RIGHT), ("isiwebnewpw1", CHOSEN)]).await.unwrap();
    assert_eq!(reply.ending, Ending::Login);
}

#[tokio::test]
async fn a_user_who_is_only_looked_up_has_proved_nothing() {
    let flow = "
states:
  Who: {class: IdmUserVerifyState, results: {prospect: Done}}
  Done: {class: done}";
    assert_eq!(findings(flow), ["done-without-factor <Done>"]);
    let (bench, _) = site(flow).await;
    let mut client = bench.client();
    assert_eq!(post(&mut client, &[("isiwebuserid", "nobody")]).await, "Who:failed => Wait");
    assert_eq!(post(&mut client, &[("isiwebuserid", "Ann")]).await, "Who:prospect Done => Login");
    let ann = principal(&client).await.unwrap();
    assert!(ann.factors.is_empty());
    assert_eq!(ann.variable("ch.adnovum.nevisidm.user.extId"), Some("4711"));

    let by_id =
        flow.replace("results: {prospect", "properties: {userExtId: '${inargs:id}'}, results: {ok");
    let (bench, _) = site(&by_id).await;
    assert_eq!(post(&mut bench.client(), &[("id", "ann")]).await, "Who:failed => Wait");
    assert_eq!(post(&mut bench.client(), &[("id", "4711")]).await, "Who:ok Done => Login");
}

#[tokio::test]
async fn the_attributes_of_a_user_whom_the_store_lacks_let_nobody_in() {
    let flow = "
states:
  Who: {class: set, properties: {'request:userId': stranger}, results: {ok: Profile}}
  Profile: {class: idm-properties, results: {ok: Done, default: Done}}
  Done: {class: done}";
    let (bench, _) = site(flow).await;
    assert_eq!(post(&mut bench.client(), &[]).await, "Who:ok Profile => Error 99");
}

#[test]
fn what_would_check_another_secret_or_user_stops_serve() {
    for (from, to) in [
        ("maxFailures: 3", "credential.type: ticket"),
        ("maxFailures: 3", "credential.context: shop"),
        ("user.attributes:", "userExtId: '${inargs:id}', user.attributes:"),
    ] {
        let refusal = Bench::new(&registry(), &[("flow.yaml", FLOW.replace(from, to))]).err();
        assert!(refusal.unwrap().contains("error[unenforced-restriction]"), "{to}");
    }
}

#[tokio::test]
async fn password_takes_the_fields_of_nevisauths_forms() {
    let (bench, _) = site("states: {Login: {class: password, results: {ok: Done}, response: {gui: {elements: [
        {name: isiwebuserid, type: text}, {name: isiwebpasswd, type: pw-text}]}}}, Done: {class: done}}").await;
    assert_eq!(sign_in(&mut bench.client(), "ann", RIGHT).await.ending, Ending::Login);
}

#[test]
fn a_form_that_lacks_a_field_of_its_class_is_reported() {
    let lacking = |class: &str, fields: &[&str]| {
        let elements: Vec<_> =
            fields.iter().map(|name| format!("{{name: {name}, type: text}}")).collect();
        let flow = format!(
            "states: {{First: {{class: password, results: {{ok: S}}}}, Done: {{class: done}},
              S: {{class: {class}, results: {{ok: Done}}, response: {{gui: {{elements: [{}]}}}}}}}}",
            elements.join(", ")
        );
        findings(&flow).iter().filter(|found| found.starts_with("missing-field")).count()
    };
    assert_eq!(lacking("password", &["username", "isiwebpasswd"]), 0);
    assert_eq!(lacking("password", &["user", "pass"]), 2);
    assert_eq!(lacking("idm-password", &["isiwebuserid"]), 1);
    assert_eq!(lacking("password-change", &["oldPassword", "newPassword"]), 1);
    assert_eq!(lacking("idm-password-change", &["isiwebnewpw1", "isiwebnewpw2"]), 1);
    assert_eq!(lacking("totp", &["otp"]), 1);
    assert_eq!(lacking("tan, properties: {channel: 'null', recipient: a}", &["tan"]), 1);
    let ldap = "ldap, properties: {connection1: 'ldaps://a', userBaseDN: dc=a}";
    assert_eq!((lacking(ldap, &["password"]), lacking(ldap, &["username"])), (0, 1));
}

#[tokio::test]
async fn the_name_and_password_come_from_where_the_flow_says() {
    let flow = |password: &str| {
        format!(
            "states:
  Login: {{class: idm-password, properties: {{user.loginId: ann, user.password: '{password}'}}, results: {{ok: Done}}}}
  Done: {{class: done}}"
        )
    };
    let (bench, _) = site(&flow("${inargs:pw}")).await;
    let usual = [("isiwebuserid", "ann"), ("isiwebpasswd", RIGHT)];
    assert_eq!(post(&mut bench.client(), &usual).await, "Login => Wait");
    assert_eq!(post(&mut bench.client(), &[("pw", RIGHT)]).await, "Login:ok Done => Login");
    for own in [RIGHT, "#{inargs.pw == 1 ? sess.kept : 2}"] {
        assert!(findings(&flow(own)).iter().any(|found| found.starts_with("done-without-factor")));
    }
}
