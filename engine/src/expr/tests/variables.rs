//! Scopes, filters, conditions, and expressions as flows write them.

use super::{Given, parse};
use crate::expr::Template;

const LOGIN: Given = Given(&[
    ("request:method", "stepup"),
    ("request:requiredRoles", "2,admin"),
    ("request:currentResource", "https://bank.example/app/reset?lang=de"),
    ("request:clientAddress", "10.1.2.3"),
    ("request:userId", "ann"),
    ("response:status", "0"),
    ("header:User-Agent", "curl"),
    ("inctx:connection.HttpHeader.User-Agent", "curl"),
    ("litdict:greeting", "Hello %s"),
    ("notes:a.b.c", "deep"),
    ("notes:key", "phone"),
    ("sess:phone", "+41 79"),
]);

#[test]
fn every_scope_is_read_in_every_notation() {
    let scopes = "sess inargs notes outargs request response inctx header cookie litdict";
    let aliases = [("session", "sess"), ("inarg", "inargs"), ("outarg", "outargs")];
    for (written, scope) in scopes.split(' ').map(|scope| (scope, scope)).chain(aliases) {
        let name = format!("{scope}:x");
        for notation in
            ["${S:x}", "$<S:x>", "${S.x}", "${S/x}", "#{S.x}", "${S['x']}", "${ S.get('x') }"]
        {
            Given(&[(&name, "found")])
                .assert_renders(&[(&notation.replace('S', written), "found")]);
        }
    }
}

#[test]
fn a_missing_variable_is_empty() {
    LOGIN.assert_renders(&[("[${sess:x}|$<sess:x>|#{sess.x}|${sess:x:.*:set}]", "[|||]")]);
}

#[test]
fn names_may_hold_dots_and_dashes_and_be_computed() {
    LOGIN.assert_renders(&[
        ("${notes:a.b.c} ${notes.a.b.c}", "deep deep"),
        ("${inctx.connection.HttpHeader.User-Agent}", "curl"),
        ("${sess:${notes:key}}", "+41 79"),
        ("#{sess[notes.key]}", "+41 79"),
        ("#{'${notes:key}'.length()}", "5"),
    ]);
}

#[test]
fn a_filter_is_searched_for_and_gives_its_first_group_or_its_match() {
    LOGIN.assert_renders(&[
        ("${request:clientAddress:^10.1}", "10.1"),
        ("${request:clientAddress:^10.9}", ""),
        ("${request:currentResource:(http.?.//[^/]+)/app.*}", "https://bank.example"),
        ("${request:method:(x)?step}", ""),
        ("${response:status:0}", "0"),
    ]);
}

#[test]
fn a_pattern_replaces_the_whole_value() {
    LOGIN.assert_renders(&[
        ("${request:requiredRoles:^2.*$:true}", "true"),
        ("${request:method:^stepup$:true}", "true"),
        ("${request:method:^logout$:true}", ""),
        ("${request:currentResource:/reset:true}", "true"),
        (r"${request:clientAddress:(\d+)\.(\d+):$2-$1 \$}", "1-10 $"),
        ("${request:method:step:a:b}", "a:b"),
        ("${request:method:step:${request:userId}!}", "ann!"),
        ("$<request:method:^step(.*)$:$1>", "up"),
    ]);
}

#[test]
fn a_filter_can_hold_its_separator_and_braces() {
    LOGIN.assert_renders(&[
        (r"${request:currentResource:^https\u003A//(\w+):$1\u003A}", "bank:"),
        (r"${request:currentResource:^https\:}", "https:"),
        ("${request:currentResource:^(?:https)[:]}", "https:"),
        ("${request|currentResource|^https://|yes}", "yes"),
        (r"${request:clientAddress:^\d{2}}", "10"),
    ]);
}

#[test]
fn dollars_hashes_and_backslashes_that_open_nothing_are_text() {
    for text in ["5 $ #1 {a} $", r"C:\dir\", "5 $<br>", "ä$ä#ä"] {
        assert_eq!(parse(text).as_literal(), Some(text));
    }
    assert_eq!(parse(r"\${a} \#{b} \$<sess:c>").as_literal(), Some("${a} #{b} $<sess:c>"));
}

#[test]
fn a_template_knows_the_text_before_its_first_expression() {
    let template = parse("/app/${sess:x}/y");
    assert_eq!((template.as_literal(), template.literal_prefix()), (None, "/app/"));
    assert_eq!(Template::literal("${sess:x}").as_literal(), Some("${sess:x}"));
}

#[test]
fn a_dollar_holds_el_when_it_holds_no_plain_name() {
    LOGIN.assert_renders(&[
        ("${notes.containsKey('key')}", "true"),
        ("${notes.key == 'phone' ? 1 : 2}", "1"),
        ("${!empty notes.key || false}", "true"),
        ("${true} ${1 + 1} ${'${'}", "true 2 ${"),
    ]);
}

#[test]
fn getters_read_the_same_variables() {
    LOGIN.assert_renders(&[
        ("#{request.getUserId()} #{request.getMethod()} #{response.getStatus()}", "ann stepup 0"),
        ("#{request.getHttpHeader('User-Agent')}", "curl"),
        ("#{String.format(litdict.getString('greeting'), request.userId)}", "Hello ann"),
    ]);
}

#[test]
fn a_condition_holds_unless_it_is_empty_or_false() {
    let holds = |value| parse("${inargs:x}").holds(&Given(&[("inargs:x", value)])).unwrap();
    assert_eq!(["true", "0", "no", "null"].map(holds), [true; 4]);
    assert_eq!(["", " ", "false", " FALSE\n"].map(holds), [false; 4]);
}

#[test]
fn a_condition_that_fails_is_an_error_and_not_false() {
    assert!(parse("#{request.userId > 1}").holds(&LOGIN).is_err());
}

#[test]
fn a_typed_code_can_be_respaced_and_may_be_absent() {
    let source =
        r"#{inargs.get('code').toString().replaceAll('\\s', '').replaceAll('.(?=.)', '$0 ')}";
    Given(&[("inargs:code", " 47 1\t1")]).assert_renders(&[(source, "4 7 1 1")]);
    Given(&[]).assert_renders(&[(source, "")]);
}

#[test]
fn a_form_body_can_be_built_from_a_query() {
    let source = "#{ELUtils.setQueryParam('', 'text', notes.getProperty('sms.text', ''))\
        .concat('&key=@KEY@&from=').concat(notes.getProperty('sms.from', '')).substring(1)}";
    Given(&[("notes:sms.text", "Code: 12 ä&")])
        .assert_renders(&[(source, "text=Code%3A+12+%C3%A4%26&key=@KEY@&from=")]);
}

#[test]
fn setting_a_query_parameter_replaces_all_of_that_name() {
    for (url, expected) in [
        ("/p", "/p?a=1"),
        ("/p?", "/p?a=1"),
        ("/p?b=2#a=3", "/p?b=2&a=1#a=3"),
        ("/p#x?y", "/p?a=1#x?y"),
        ("/p?a=0&ab=2&%61=3&a", "/p?a=1&ab=2"),
    ] {
        Given(&[("sess:url", url)])
            .assert_renders(&[("#{ELUtils.setQueryParam(sess.url, 'a', 1)}", expected)]);
    }
}
