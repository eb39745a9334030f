//! Whether two sources can give one id to two people.

use super::{TWO, dispatch, judge, page, set, tan};
use crate::support::{ALICE, bench, post, principal, review};

const NAMESAKES: &str = "broken shared-user-ids";
const TOTP: &str = "Code: {class: totp, results: {ok: Done}}";

fn ldap(properties: &str, next: &str) -> String {
    format!(
        "{{class: ldap, properties: {{connection1: 'ldaps://dir.example', {properties}}}, results: {{ok: {next}}}}}"
    )
}

/// One domain in which the caller picks a directory or another state.
fn either(directory: &str, other: &str) -> String {
    let (route, code) = (dispatch("${inargs:staff}", "A", "B"), tan("${sess:mobile}", "Done"));
    format!(
        "states:\n  Route: {route}\n  A: {}\n  B: {other}\n  Code: {code}",
        ldap(directory, "Code")
    )
}

#[test]
fn one_domain_needs_its_sources_kept_apart_or_vouched_for() {
    let (staff, store) = ("userBaseDN: 'ou=staff,dc=a'", "{class: password, results: {ok: Code}}");
    assert_eq!(judge(&either(staff, store), TWO), NAMESAKES);
    assert_eq!(judge(&either(staff, store), &format!("{TWO}\nsameUsers: [[A, B]]")), "proved");
    assert_eq!(
        judge(&either(&format!("{staff}, userIdAttribute: entryUUID"), store), TWO),
        "proved"
    );

    let prefixed = either(&format!("{staff}, userIdPrefix: 'staff:'"), store);
    assert_eq!(judge(&prefixed, TWO), "proved");
    let assumptions = review(&format!("{prefixed}\n  Done: {{class: done}}"), TWO).assumptions;
    assert!(
        assumptions.contains(&"No user of `B` has an id like `staff:...`.".to_owned()),
        "{assumptions:?}"
    );

    for (other, verdict) in [
        ("userBaseDN: 'OU=Staff, DC=a', userIdPrefix: 'staff:'", "proved"),
        ("userDN: 'uid=${notes:loginid},ou=staff,dc=a', userIdPrefix: 'staff:'", "proved"),
        ("userBaseDN: 'ou=guests,dc=a', userIdPrefix: 'guest:'", "proved"),
        ("userBaseDN: 'ou=guests,dc=a', userIdPrefix: 'staff:'", NAMESAKES),
        ("userBaseDN: 'ou=guests,dc=a', userIdPrefix: 'staff:guest:'", NAMESAKES),
    ] {
        let flow = either(&format!("{staff}, userIdPrefix: 'staff:'"), &ldap(other, "Code"));
        assert_eq!(judge(&flow, TWO), verdict, "{other}");
    }
}

#[test]
fn two_domains_collide_only_where_they_share_a_credential() {
    let flow = |after_password: &str| {
        format!(
            "domains: {{staff: {{entry: A}}, shop: {{entry: B}}}}
states:
  A: {}
  {TOTP}
  B: {{class: password, results: {{ok: C}}}}
  C: {after_password}",
            ldap("userBaseDN: 'dc=a'", "Code")
        )
    };
    assert_eq!(judge(&flow(&tan("${sess:mobile}", "Done")), TWO), "proved");
    assert_eq!(judge(&flow("{class: totp, results: {ok: Done}}"), TWO), NAMESAKES);
    let enrols = format!(
        "{}\n  D: {{class: totp-enrol, results: {{ok: Done}}}}",
        tan("${sess:mobile}", "D")
    );
    assert_eq!(judge(&flow(&enrols), TWO), NAMESAKES);
}

#[test]
fn a_base_that_the_caller_picks_is_many_sources() {
    for (properties, verdict) in [
        ("userBaseDN: 'ou=${inargs:tenant},dc=a'", NAMESAKES),
        ("userDN: 'uid=${notes:loginid},ou=${header:X-Tenant},dc=a'", NAMESAKES),
        (
            "userBaseDN: 'dc=a', userFilter: '(&(uid=${notes:loginid})(o=${inargs:tenant}))'",
            NAMESAKES,
        ),
        ("userBaseDN: 'ou=${inargs:tenant},dc=a', userIdPrefix: 'dir:'", NAMESAKES),
        ("userBaseDN: 'ou=${inargs:tenant},dc=a', userIdPrefix: '${inargs:tenant}-'", NAMESAKES),
        ("userBaseDN: 'dc=a', userIdPrefix: '${inargs:tenant}'", NAMESAKES),
        ("userBaseDN: 'dc=a', delegateBaseDN: 'ou=${inargs:tenant},dc=a'", NAMESAKES),
        (
            "userBaseDN: 'dc=a', roleBaseDN: 'dc=a', roleFilter: '(member=${inargs:as})'",
            "proved caller-chosen-role",
        ),
        ("userBaseDN: 'ou=${inargs:tenant},dc=a', userIdPrefix: '${inargs:tenant}:'", "proved"),
        ("userBaseDN: 'ou=${request:domain},dc=a'", "proved"),
        (
            "userBaseDN: 'dc=a', userFilter: '(|(uid=${inargs:username})(mail=${notes:loginid}))'",
            "proved",
        ),
    ] {
        let flow = format!("states:\n  A: {}\n  {TOTP}", ldap(properties, "Code"));
        assert_eq!(judge(&flow, TWO), verdict, "{properties}");
    }
    let by_domain = ldap("userBaseDN: 'ou=${request:domain},dc=a'", "Code");
    let tenants = format!(
        "domains: {{a: {{entry: A}}, b: {{entry: A}}}}\nstates:\n  A: {by_domain}\n  {TOTP}"
    );
    assert_eq!(judge(&tenants, TWO), NAMESAKES);
}

#[test]
fn a_partner_with_bare_ids_can_name_anyone() {
    let flow = |partner: &str| {
        format!(
            "domains: {{app: {{entry: A}}, partner: {{entry: B}}}}
states:
  A: {}
  B: {{class: shared-hash, properties: {{client.ACME.formid: a, client.ACME.key: 'env://KEY', {partner}}}, results: {{ok: Code}}}}
  {TOTP}",
            ldap("userBaseDN: 'dc=a', userIdPrefix: 'staff:'", "Code")
        )
    };
    assert_eq!(judge(&flow(""), TWO), "proved");
    assert_eq!(judge(&flow("userId: '${inargs:user}'"), TWO), NAMESAKES);
    assert_eq!(judge(&flow("userId: '${inargs:user}@acme'"), TWO), NAMESAKES);
    assert_eq!(judge(&flow("userId: '${inargs:user}', userIdPrefix: 'acme:'"), TWO), "proved");
}

#[tokio::test]
async fn the_login_has_the_prefix() {
    let properties = "{UseridPasswordFile: users.properties, userIdPrefix: 'file:'}";
    let bench = bench(&format!(
        "states:\n  A: {{class: password-file, properties: {properties}, results: {{ok: Done}}}}"
    ));
    let mut client = bench.client();
    assert_eq!(post(&mut client, ALICE).await, "A:ok Done => Login");
    assert_eq!(principal(&client).await.unwrap().user.as_str(), "file:alice");
}

#[test]
fn the_stores_spelling_of_an_id_is_not_for_pages_before_a_factor() {
    let flow = |before: &str, after: &str| {
        let name = set("request:userId", "${inargs:name}", "Before");
        let (before, after) = (page(before, "Code"), page(after, "Done"));
        format!(
            "states:\n  Name: {name}\n  Before: {before}\n  Code: {{class: totp, results: {{ok: After}}}}\n  After: {after}"
        )
    };
    let warns = |before, after| judge(&flow(before, after), TWO).contains("user-id-shown");
    assert!(warns("Hello ${request:userId}", "Hello"));
    assert!(warns("#{sess['ch.nevis.session.userid'].toLowerCase()}", "Hello"));
    assert!(!warns("Hello ${inargs:name}", "Hello ${request:userId}"));
}
