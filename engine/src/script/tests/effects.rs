//! What a run asks for through `response` and the maps, and what it is refused.

use std::collections::BTreeSet;

use serde_json::json;

use super::{Given, parse};
use crate::description::ElementKind;
use crate::expr::{Encoding, Text};
use crate::flow::Status;
use crate::run::{COOKIE_NAME, Destination};
use crate::script::{Choices, Effects, LogLevel, Script, Summary};

fn ann() -> Given {
    Given::new(&[
        ("inargs:name", "<Ann>"),
        ("request:loginId", "ann"),
        ("request:method", "stepup"),
        ("request:actualRoles", "sysadmin,user"),
        ("header:X-Channel", "app"),
        ("sess:mobile", "+41"),
    ])
}

fn assignments(effects: &Effects) -> String {
    let each = effects.assignments.iter().map(|(variable, assigned)| {
        format!(
            "{variable:?} = {}",
            assigned.as_ref().map_or("-", |assigned| assigned.text.as_str())
        )
    });
    Vec::from_iter(each).join(", ").replace('"', "")
}

fn html(text: &Text) -> String {
    text.encode(Encoding::Html)
}

#[test]
fn each_variable_gets_its_last_value() {
    let effects = ann().run(
        "session.a = 1; notes.b = [1]; outargs.c = 'x'; session.a = 2; session.remove('mobile')
         response.loginId = 'bob'; response.addActualRole('admin'); response.removeActualRole('user')",
    );
    assert_eq!(
        assignments(&effects),
        "Session(a) = 2, Note(b) = [1], Outarg(c) = x, Session(mobile) = -, LoginId = bob, Roles = sysadmin,admin"
    );
    assert_eq!(assignments(&ann().run("response.setActualRoles([])")), "Roles = -");
}

#[test]
fn a_script_reads_the_request_and_what_it_has_set() {
    let given = ann();
    given.run(
        "println([request.method, request.getHttpHeader('X-Channel'), request.userId, request.requiredRoles])
         println([request.actualRoles.contains('admin'), request.inArgs.name, request.getAuthSession(true).mobile])
         response.setUserId('u1'); response.setResult('ok'); response.setError(4, 'weak'); response.authLevel = 2
         println([response.userId, session['ch.nevis.session.userid'], response.result, notes.lasterror, request.authLevel])",
    );
    assert_eq!(
        given.lines(),
        ["[stepup, app, null, []]", "[false, <Ann>, +41]", "[u1, u1, ok, 4, 2]"]
    );
}

#[test]
fn the_response_is_gathered() {
    let effects = ann().run(
        "response.setResult('a'); response.setResult('b'); response.setStatus(AuthResponse.AUTH_ERROR)
         response.setUserId(7); response.setAuthLevel('auth.weak'); response.setError(1, 'error_1')
         response.setGuiName('Ask'); response.setGuiLabel('title')
         response.addTextGuiField('iban', 'label', null); response.addButtonGuiField('go', 'next', 'yes')",
    );
    assert_eq!((effects.result.as_deref(), effects.status), (Some("b"), Some(Status::Error)));
    assert_eq!((effects.user.as_deref(), effects.level.as_deref()), (Some("7"), Some("auth.weak")));
    assert!(
        matches!(&effects.error, Some((1, text)) if text.as_str() == "error_1" && text.is_authored())
    );
    assert_eq!(effects.gui.name.as_deref(), Some("Ask"));
    let fields = effects
        .gui
        .fields
        .iter()
        .map(|field| (field.kind, field.name.as_str(), field.value.as_str()));
    assert_eq!(
        Vec::from_iter(fields),
        [(ElementKind::Text, "iban", ""), (ElementKind::Button, "go", "yes")]
    );
    assert!(effects.answer.is_none() && effects.assignments.is_empty());
}

#[test]
fn only_the_scripts_own_literals_are_markup() {
    for (value, expected) in [
        ("\"<b>$inargs.name</b>\"", "<b>&lt;Ann&gt;</b>"),
        ("['<i>', inargs.name].join('<br>')", "<i><br>&lt;Ann&gt;"),
        ("String.format('<b>%s</b>', inargs.name).trim()", "<b>&lt;Ann&gt;</b>"),
        ("new StringBuilder('<b>') << inargs.name", "<b>&lt;Ann&gt;"),
        // A client chooses these characters, although they come from a literal.
        ("inargs.name.collect { '<>An'['<>An'.indexOf(it)] }.join()", "&lt;Ann&gt;"),
        ("'<b>'.substring(0, inargs.name.size() - 4)", "&lt;"),
    ] {
        let label = ann().run(&format!("response.setGuiLabel({value})")).gui.label.unwrap();
        assert_eq!(html(&label), expected, "{value}");
    }
}

#[test]
fn what_a_script_has_encoded_for_a_url_is_not_encoded_again() {
    let effects = ann().run("outargs.to = 'https://bank/?a=' + URLEncoder.encode(inargs.name, 'UTF-8') + '&b=' + inargs.name");
    let url = Destination::of(&effects.assignments[0].1.as_ref().unwrap().text);
    assert_eq!(url, Destination::Fixed("https://bank/?a=%3CAnn%3E&b=%3CAnn%3E".into()));
}

#[test]
fn a_direct_response_has_its_headers_and_cookies() {
    let script = "response.setContent('{}'); response.contentType = 'application/json'; response.httpStatusCode = 403
        response.setHeader('X-A', 1); response.setHeader('x-a', 2); response.setCookie('a', 'b')
        response.setCookie('lang', 'de', '/', null, Duration.ofDays(1), true, false)";
    let answer = ann().run(script).answer.unwrap();
    assert_eq!((answer.status, answer.content.as_deref()), (Some(403), Some("{}")));
    assert_eq!(answer.content_type.as_deref(), Some("application/json"));
    let headers = answer.headers.iter().map(|(name, value)| format!("{name}: {}", value.as_str()));
    assert_eq!(
        Vec::from_iter(headers),
        [
            "x-a: 2",
            "Set-Cookie: a=b; Secure; HttpOnly",
            "Set-Cookie: lang=de; Path=/; Max-Age=86400; Secure"
        ]
    );
    assert_eq!(ann().run("response.setHeader('X', 1)").answer.unwrap().content, None);
    assert_eq!(
        ann().run("response.setIsDirectResponse(true)").answer.unwrap().content.as_deref(),
        Some("")
    );
}

#[test]
fn a_value_cannot_do_more_than_its_place_allows() {
    let given = Given::new(&[
        ("inargs:cookie", "a; Domain=evil"),
        ("inargs:roles", "a,admin"),
        ("inargs:name", "ch.nevis.session.UserId"),
        ("inargs:session", COOKIE_NAME),
    ]);
    let own = "a computed name is one of the engine's own, such as the user's id";
    for (script, cause) in [
        ("response.setCookie('c', inargs.cookie)", "uncaught IllegalArgumentException"),
        (
            "response.setHeader('set-cookie', \"c=$inargs.cookie\")",
            "a value in a cookie has a semicolon",
        ),
        ("response.setCookie(inargs.session, 'a')", "a script cannot set the session's cookie"),
        ("response.setHeader(inargs.cookie, 'a')", "the name of a header is malformed"),
        ("response.addActualRole(inargs.roles)", "the name of a role has a comma"),
        ("session[inargs.name] = 'bob'", own),
        ("response.setUserId('ann'); session[inargs.name] = 'bob'", own),
        ("session['ch.nevis.session.' + 'secroles'.trim()] = 'admin'", own),
        ("response.setUserId(inargs.none)", "the user's id is null or empty"),
        ("response.setResult(inargs.none)", "`setResult` needs a string"),
        ("response.setHttpStatusCode(99)", "an HTTP status is a number from 200 to 599"),
        ("[inargs, [:]].each { it.a = 1 }", "`inargs` and `parameters` are read-only"),
        ("session.f = { 1 }", "keeping a Closure in the session is not supported"),
    ] {
        assert_eq!(given.failure(script), format!("line 1: {cause}"), "{script}");
    }
}

#[test]
fn a_failure_names_its_line_and_holds_no_value() {
    let given = Given::new(&[("inargs:pin", "s3cret")]);
    for (script, message) in [
        ("def f(x) {\n  x as int\n}\nf(inargs.pin)", "line 2: uncaught NumberFormatException"),
        (
            "try {\n  throw new Exception(inargs.pin)\n} finally {\n  1\n}",
            "line 2: uncaught Exception",
        ),
        ("\nassert !inargs.pin : inargs.pin", "line 2: uncaught AssertionError"),
        ("'a'.\"$inargs.pin\"", "line 1: this property of a String is not supported"),
        (
            "try { inargs.pin.keySet() } catch (Throwable e) { }",
            "line 1: `String.keySet()` is not supported",
        ),
        (
            "'a'.matches(inargs.pin + '(')",
            "line 1: the computed regular expression is not supported",
        ),
    ] {
        assert_eq!(given.failure(script), message);
    }
}

#[test]
fn a_change_through_any_alias_is_there_in_the_next_request() {
    let mut given = Given::default();
    let script = "session.putIfAbsent('seen', [z: []]); def seen = session.seen; def add = { it << it.size() }; add(seen.z); seen.a = 1L";
    given.request(script);
    given.request(script);
    assert_eq!(given.stored["seen"], json!({"map": [0, "z", [0, 1], "a", {"Long": "1"}]}));
    given.run("println session.seen");
    assert_eq!(given.lines(), ["[z:[0, 1], a:1]"]);
    assert_eq!(assignments(&given.run("if (session.seen.size() > 5) session.seen.clear()")), "");
}

#[test]
fn a_stored_value_keeps_its_types_and_its_order() {
    let value = "[b: [1, 2L, 3G, 4.50, 5d, true, null, 'x' as char], a: [3, 1] as Set, 1: new HashSet(['pear', 'fig']),
        t: new TreeMap(b: 1, a: 2), s: 'a b'.split(' '), y: 'a'.bytes, d: Duration.ofMillis(-1500), e: new Date(5),
        z: Instant.EPOCH.atZone(ZoneId.of('Europe/Zurich')), l: LocalTime.NOON]";
    let mut given = Given::default();
    given.request(&format!("session.v = {value}"));
    let effects = given.run(&format!(
        "def v = session.v, w = {value}; assert v == w && \"$v\" == \"$w\"
         assert v.b[1] instanceof Long && v.b[2] instanceof BigInteger && v.b[4] instanceof Double
         assert v.t instanceof TreeMap && v.s.length == 2 && v.b[7] instanceof Character"
    ));
    assert_eq!(assignments(&effects), "");
}

#[test]
fn a_stored_value_that_is_damaged_fails_the_run() {
    for json in
        [json!({"map": []}), json!({"Long": "x"}), json!({"Thread": ""}), json!(1.5), json!({})]
    {
        let given = Given { stored: [("v".to_owned(), json)].into(), ..Given::default() };
        assert_eq!(
            given.failure("session.v"),
            "line 1: the format of a value in the session is not supported"
        );
    }
}

#[test]
fn the_log_takes_placeholders_and_no_control_character() {
    let given = Given::new(&[("inargs:x", "a\nb")]);
    given.run("if (LOG.isDebugEnabled()) LOG.debug('{} and {} {}', inargs.x, [1]); LOG.error('no', new Exception('why')); def log = LOG; log.warn \"${1}\"");
    let expected = [
        (LogLevel::Debug, "a b and [1] {}"),
        (LogLevel::Error, "no: java.lang.Exception: why"),
        (LogLevel::Warn, "1"),
    ];
    assert_eq!(given.log.take(), expected.map(|(level, line)| (level, line.to_owned())));
}

#[test]
fn the_time_is_that_of_the_host() {
    let given = Given::default();
    given.run(
        "def zurich = ZoneId.of('Europe/Zurich')
         println([System.currentTimeMillis(), new Date().format('HH:mm'), Instant.now(), LocalDate.now(), LocalDate.now(zurich)])
         println([LocalTime.now(zurich), ZonedDateTime.now(), Calendar.getInstance().get(Calendar.HOUR_OF_DAY)])",
    );
    assert_eq!(
        given.lines(),
        [
            "[1932593405250, 23:30, 2031-03-29T23:30:05.250Z, 2031-03-29, 2031-03-30]",
            "[00:30:05.250, 2031-03-29T23:30:05.250Z[UTC], 23]"
        ]
    );
}

#[test]
fn a_run_is_held_to_its_summary() {
    type Weakening = fn(&mut Summary);
    let mut given = ann();
    given.request("session.list = []");
    let weakenings: [(&str, Weakening); 11] = [
        ("session.mobile", |summary| summary.reads.clear()),
        ("session.size()", |summary| summary.reads.clear()),
        ("session.a = 1", |summary| summary.writes.clear()),
        ("session.a = 1; session.a = inargs.name", |summary| drop(summary.writes.pop())),
        ("session.list << inargs.name", |summary| summary.writes[0].sources.clear()),
        ("if (!inargs.name) session.a = 1", |summary| summary.writes[0].is_certain = true),
        ("response.setResult('ok')", |summary| summary.results = Choices::OneOf(BTreeSet::new())),
        ("1", |summary| summary.may_give_no_result = false),
        ("response.setAuthLevel('2')", |summary| summary.levels = Choices::OneOf(BTreeSet::new())),
        ("response.setStatus(AuthResponse.AUTH_DONE)", |summary| summary.statuses.clear()),
        ("response.setCookie('a', 'b')", |summary| summary.answers = false),
    ];
    for (text, weaken) in weakenings
        .into_iter()
        .chain([("response.setUserId('a')", (|summary| summary.sets_user = false) as Weakening)])
    {
        given.run(text);
        let mut summary = parse(text).summary().clone();
        weaken(&mut summary);
        assert!(
            Script::with_summary(text, summary).run(&given).expect_err(text).is_beyond_summary(),
            "{text}"
        );
    }
}
