//! What is malformed or not supported is reported at load, with its place and its cause.

use super::parse;
use crate::script::Script;

/// Each problem as `underlined: message (help)`.
fn problems(text: &str) -> String {
    let problems = Script::parse(text).expect_err(text).into_iter().map(|problem| {
        let help = problem.help.map(|help| format!(" ({help})")).unwrap_or_default();
        format!("{}: {}{help}", &text[problem.range], problem.message)
    });
    Vec::from_iter(problems).join("\n")
}

#[track_caller]
fn assert_reports(cases: &[(&str, &str)]) {
    let found = cases.iter().map(|(text, expected)| (text, expected, problems(text)));
    let differences: Vec<_> = found
        .filter(|(_, expected, found)| found != *expected)
        .map(|(text, _, found)| format!("{text}\n  gives {found}"))
        .collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn what_a_script_must_not_reach_is_named_with_the_reason() {
    assert_reports(&[
        (
            "oocd.get('a').trim()",
            "oocd: `oocd` is not supported (a script has no store that outlives the session)",
        ),
        (
            "sessionCoordinator.killSession(1)",
            "sessionCoordinator: `sessionCoordinator` is not supported (a script cannot create or end sessions)",
        ),
        (
            "HttpClients.create().send(1)",
            "HttpClients: the class `HttpClients` is not supported (a script has no network; call a service with the class `http`)",
        ),
        (
            "'https://a'.toURL().text",
            "toURL: the method `toURL` is not supported (a script has no network; call a service with the class `http`)",
        ),
        (
            "evaluate('1')",
            "evaluate: `evaluate` is not supported (review must see all the code that runs)",
        ),
        ("new File('a').text", "File: the class `File` is not supported (a script has no files)"),
        (
            "Thread.start { }",
            "Thread: the class `Thread` is not supported (a script has no threads, and cannot wait)",
        ),
        ("sleep 100", "sleep: `sleep` is not supported (a script has no threads, and cannot wait)"),
        (
            "'ls'.execute()",
            "execute: the method `execute` is not supported (a script cannot reach the operating system)",
        ),
        (
            "System.getenv('A')",
            "getenv: `System.getenv` is not supported (a script cannot reach the operating system)",
        ),
        (
            "String.metaClass.f = { }",
            "metaClass: `String.metaClass` is not supported (a script has no reflection)",
        ),
        ("session.a.class.name", "class: `class` is not supported (a script has no reflection)"),
        ("binding.variables", "binding: `binding` is not supported (a script has no reflection)"),
        (
            "UUID.randomUUID().toString()",
            "UUID: the class `UUID` is not supported (a script has no randomness)",
        ),
        (
            "'a'.\"$inargs.m\"()",
            "\"$inargs.m\": a method's name cannot be computed (review must see all the code that runs)",
        ),
        (
            "[1].collect(String::valueOf)",
            "::: a reference to a method or field is not supported (write a closure, such as `{ it.trim() }`)",
        ),
        ("class A { }", "class: a script cannot define a class; use maps and functions"),
        ("static enum A { B }", "enum: a script cannot define a class; use maps and functions"),
    ]);
}

#[test]
fn response_is_never_a_value() {
    let message = "response: `response` cannot be kept in a variable or passed on (call its methods directly, which a function can do too)";
    assert_reports(&[
        ("def r = response", message),
        ("def f(r) { }; f(response)", message),
        ("response['result'] = 'ok'", message),
        (
            "response.with { setResult('ok') }",
            "with: `response.with` is not supported\nsetResult: the function `setResult` is unknown",
        ),
    ]);
}

#[test]
fn an_unknown_name_gets_a_suggestion() {
    assert_reports(&[
        (
            "sesion.a = 1; sesion.b = 2",
            "sesion: the variable `sesion` is unknown (did you mean `session`?)",
        ),
        (
            "response.setResults('ok')",
            "setResults: `response.setResults` is not supported (did you mean `setResult`?)",
        ),
        (
            "request.getLogin()",
            "getLogin: `request.getLogin` is not supported (did you mean `getLoginId`?)",
        ),
        (
            "request.loginid",
            "loginid: `request.loginid` is not supported (did you mean `getLoginId`?)",
        ),
        (
            "inargs.a.toUppercase()",
            "toUppercase: the method `toUppercase` is not supported (did you mean `toUpperCase`?)",
        ),
        ("Integer.parseInteger('1')", "parseInteger: `Integer.parseInteger` is not supported"),
        (
            "new JsonSluper()",
            "JsonSluper: the class `JsonSluper` is not supported (did you mean `JsonSlurper`?)",
        ),
        (
            "import com.bank.Risk\nRisk.of(1).score()",
            "Risk: the class `com.bank.Risk` is not supported",
        ),
        ("com.bank.Risk r = null", "com.bank.Risk: the class `com.bank.Risk` is not supported"),
        ("def check() { }; chek()", "chek: the function `chek` is unknown (did you mean `check`?)"),
        (
            "def limit = 1; def f() { limit }",
            "limit: the variable `limit` is unknown (its declaration is not in sight here; a function sees only its parameters, and variables that have `@Field` or no declaration)",
        ),
    ]);
}

#[test]
fn a_call_that_can_only_fail_is_reported() {
    assert_reports(&[
        (
            "response.setResult()",
            "setResult: `response.setResult` is not supported with no argument",
        ),
        ("'a'.trim(1)", "trim: the method `trim` is not supported with one argument"),
        ("def f(a) { }; f(1, 2)", "f: the function `f` does not take 2 arguments"),
        ("inargs.a = 1", "inargs.a = 1: `inargs` and `parameters` are read-only"),
        (
            "def p = parameters; p.remove('a')",
            "p.remove('a'): `inargs` and `parameters` are read-only",
        ),
        (
            "session['ch.nevis.session.authlevel'] = 9",
            "session['ch.nevis.session.authlevel'] = 9: only the engine sets this variable; for the level, call `response.setAuthLevel`",
        ),
        (
            "def r = request; r.userId = 'a'",
            "r.userId = 'a': `request` is read-only; set the user, a role or a level on `response`",
        ),
        (
            "notes.compute('a') { k, v -> v }",
            "notes.compute('a') { k, v -> v }: this method is not supported on a binding; use `put` or `remove`",
        ),
        ("inargs.a ==~ /(a/", "/(a/: invalid regular expression: this group is never closed"),
        ("String.format('%tY', 1)", "'%tY': the format `%t` is not supported"),
        ("new Date().format('ww')", "'ww': `ww` in the pattern of a date is not supported"),
        (
            "def m = [:]; m.withDefault { 0 }",
            "withDefault: `withDefault` is supported only on a new map, such as `[:]`",
        ),
        (
            "[:].with { a = 1 }",
            "with: `with` is supported only with a closure that names nothing but local variables (call the methods on `it`)",
        ),
    ]);
}

#[test]
fn a_change_through_a_view_is_reported_and_one_of_its_copy_is_not() {
    for text in [
        "session.keySet().removeIf { it.startsWith('a') }",
        "outargs.entrySet().removeAll { it.value }",
        "def m = [a: 1]; def values = m.values(); values.remove(1)",
        "[1, 2].subList(0, 1).clear()",
    ] {
        assert!(problems(text).contains("a change through a view"), "{text}");
    }
    parse("def names = session.keySet().toList(); names.remove('a'); session.keySet().sort()");
    parse("[a: [1]].values().each { it.clear() }; session.removeAll { it.key == 'a' }");
}

#[test]
fn a_syntax_error_has_its_place() {
    assert_reports(&[
        ("if (a {\n}", "(: this `(` is never closed"),
        ("def a = 'b\n", "': this string is never closed"),
        ("1\n/* a", "/*: this comment is never closed"),
        (
            "'\\d'",
            "\\d: this is not a valid escape (write `\\\\` for a backslash, or use a slashy string such as `/\\d+/`)",
        ),
        ("\"5 $\"", "$: no name or `{` follows this `$` (write `\\$` for a dollar sign)"),
        ("1\n1.5f", "1.5f: the type `float` is not supported; write `d` for a double"),
        ("1\ndef a = * 2", "*: expected an expression, found `*`"),
        ("1\n1 = 2", "1: this cannot be assigned to"),
        (
            "[1].each { break }",
            "break: this `break` is in no such loop (within a closure, `return` goes on with the next element)",
        ),
        ("def a; def a", "a: a variable `a` is already declared here"),
    ]);
}

#[test]
fn a_script_whose_newlines_became_spaces_gets_a_hint() {
    for text in [
        "def a = 1     def b = 2",
        "if (session.a) { // why     response.setResult('ok') }",
        "session.a = inargs.b     response.setResult('ok')",
        "notes.put('a', 'b')     response.setResult('ok')",
    ] {
        assert!(problems(text).contains("(in an XML attribute, newlines become spaces"), "{text}");
    }
    assert!(!problems("def a = 1\ndef b = 2 def c").contains("XML"));
}

#[test]
fn each_problem_is_reported_and_an_unused_import_is_none() {
    assert_eq!(problems("a.b()\nnew File('c')\nd").lines().count(), 4);
    assert_eq!(problems(&"new File('a')\n".repeat(1000)).lines().count(), 50);
    parse(
        "package a.b\nimport java.io.File\nimport com.bank.*\nimport static com.bank.Risk.of\nresponse.setResult('ok')",
    );
}
