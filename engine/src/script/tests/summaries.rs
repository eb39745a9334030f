//! What review reads from a script: all that it can do, and on ordinary scripts no more.

use std::collections::BTreeSet;

use super::parse;
use crate::flow::Status;
use crate::script::{Choices, Input, Name};

fn name(name: &Name) -> String {
    match name {
        Name::Exact(exact) => exact.clone(),
        Name::Prefix(prefix) => format!("{prefix}*"),
    }
}

fn inputs(inputs: &BTreeSet<Input>) -> String {
    let text = |input: &Input| match input {
        Input::Variable(scope, variable) => format!("{scope}:{}", name(variable)),
        Input::Parameter(parameter) => format!("parameters:{}", name(parameter)),
    };
    Vec::from_iter(inputs.iter().map(text)).join(" ")
}

fn choices(choices: &Choices) -> String {
    match choices {
        Choices::OneOf(texts) => Vec::from_iter(texts.iter().cloned()).join(" "),
        Choices::Any => "*".to_owned(),
    }
}

/// A run that can end without one adds `-`.
fn results(script: &str) -> String {
    let script = parse(script);
    let none = if script.summary().may_give_no_result { " -" } else { "" };
    (choices(&script.summary().results) + none).trim().to_owned()
}

/// Each write as `name < sources`. One that is certain has `!`.
fn writes(script: &str) -> String {
    let script = parse(script);
    let lines = script.summary().writes.iter().map(|write| {
        let mark = if write.is_certain { "!" } else { "" };
        let line =
            format!("{}:{}{mark} < {}", write.scope, name(&write.name), inputs(&write.sources));
        line.trim_end_matches([' ', '<']).to_owned()
    });
    Vec::from_iter(lines).join(", ")
}

#[track_caller]
fn assert_each(read: impl Fn(&str) -> String, cases: &[(&str, &str)]) {
    let differences = cases.iter().map(|(script, expected)| (script, expected, read(script)));
    let differences: Vec<_> = differences
        .filter(|(_, expected, found)| found != *expected)
        .map(|(script, expected, found)| {
            format!("{script}\n  expected: {expected}\n  found:    {found}")
        })
        .collect();
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}

#[test]
fn results_follow_literals() {
    assert_each(
        results,
        &[
            ("response.setResult('ok')", "ok"),
            ("response.result = session.a ? 'a' : session.b ? 'b' : 'c'", "a b c"),
            ("def r = session.a ? 'a' : null; response.setResult(r ?: 'b')", "a b"),
            ("String r = ''; if (session.a) r = 'a' else r = 'b'; response.setResult r", "a b"),
            (
                "def r = 'a'; for (x in inargs) { if (x.value) r = 'b' }; response.setResult(r)",
                "a b",
            ),
            ("def end(r) { response.setResult(r) }; if (session.a) end('a') else end('b')", "a b"),
            ("def pick() { if (session.a) return 'a'; 'b' }; response.setResult(pick())", "a b"),
            (
                "def end = { n -> response.setResult(\"exit.$n\") }; session.a ? end(1) : end(2)",
                "exit.1 exit.2",
            ),
            ("def routes = [a: 'x', b: 'y']; response.setResult(routes[inargs.k] ?: 'z')", "x y z"),
            ("response.setResult([a: 'x'].getOrDefault(inargs.k, 'z'))", "x z"),
            ("response.setResult(switch (inargs.k) { case 'a' -> 'x'; default -> 'y' })", "x y"),
            ("def f(n) { n ? f(n - 1) : 'deep' }; response.setResult(f(3))", "deep"),
            ("response.setResult(inargs.k)", "*"),
            ("response.setResult('exit.' + inargs.k)", "*"),
            ("def r = 'a'; 3.times { r += 'a' }; response.setResult(r)", "*"),
            ("def unused() { response.setResult('never') }", "-"),
        ],
    );
}

#[test]
fn a_write_is_decided_by_the_tests_that_lead_to_it_and_by_no_others() {
    let deciders = |script: &str| {
        let script = parse(script);
        let writes = script.summary().writes.iter();
        let of_role = writes.filter(|write| write.name.matches("role"));
        inputs(&of_role.flat_map(|write| &write.deciders | &write.conditions).collect())
    };
    assert_each(
        deciders,
        &[
            ("if (inargs.a) session.role = 'x'", "inargs:a"),
            ("if (inargs.a) notes.n = 'x'; session.role = 'x'", ""),
            ("if (inargs.a) {} else if (inargs.b) session.role = 'x'", "inargs:a inargs:b"),
            ("if (inargs.a) return; session.role = 'x'", "inargs:a"),
            ("if (inargs.a) throw new Exception(); session.role = 'x'", ""),
            ("try { assert inargs.a; session.role = 'x' } catch (e) {}", "inargs:a"),
            ("def f() { if (inargs.a) return; 1 }; f(); session.role = 'x'", ""),
            ("for (r in ['a', 'b']) { session.role = r; if (inargs.a) break }", "inargs:a"),
            ("for (r in ['a', 'b']) { if (inargs.a) break }; session.role = 'x'", ""),
            ("session.role = inargs.a ? session.b : session.c", "inargs:a"),
            ("if (inargs.a) notes.n = 'x'; if (notes.n) session.role = 'x'", "inargs:a notes:n"),
        ],
    );
}

#[test]
fn a_way_without_a_result_is_seen() {
    assert_each(
        results,
        &[
            ("", "-"),
            ("if (session.a) response.setResult('a')", "a -"),
            ("if (session.a) return; response.setResult('a')", "a -"),
            ("if (!session.a) { response.setResult('a'); return }; response.setResult('b')", "a b"),
            ("if (!session.a) throw new Exception(); response.setResult('a')", "a"),
            (
                "switch (session.a) { case 'a': response.setResult('a'); break; default: response.setResult('b') }",
                "a b",
            ),
            ("switch (session.a) { case 'a': response.setResult('a'); break }", "a -"),
            ("try { response.setResult('a') } catch (e) { response.setResult('b') }", "a b"),
            ("try { response.setResult('a') } catch (e) { }", "a -"),
            ("try { session.a.trim() } finally { response.setResult('a') }", "a"),
            ("inargs.each { response.setResult('a') }", "a -"),
            ("for (x in inargs) response.setResult('a')", "a -"),
            ("while (true) { if (session.a) { response.setResult('a'); break } }", "a"),
            ("session.a && response.setResult('a')", "a -"),
            ("session.a?.concat(response.setResult('a'))", "a -"),
        ],
    );
}

#[test]
fn a_plain_write_has_just_the_reads_in_it() {
    assert_each(
        writes,
        &[
            ("if (inargs.x) session.phone = session.mobile", "sess:phone < sess:mobile"),
            (
                "inargs.x; def m = session.mobile.trim(); notes.put('to', \"+$m\")",
                "notes:to! < sess:mobile",
            ),
            ("inargs.x; session.a = inargs.y ? 'p' : parameters.q", "sess:a! < parameters:q"),
            (
                "inargs.x; def p = session.a; if (!p) p = session.b; session.c = p",
                "sess:c! < sess:a sess:b",
            ),
            (
                "def put(k, v) { session[k] = v }; put('a', inargs.x); put('b', notes.y)",
                "sess:a! < inargs:x, sess:b! < notes:y",
            ),
            (
                "def clean(s) { s.split(',').join() }; notes.a = clean(inargs.x); notes.b = clean(session.y)",
                "notes:a! < inargs:x, notes:b! < sess:y",
            ),
            (
                "inargs.x; session.a = session.b.split(',').findAll { it != 'c' }.sort().join()",
                "sess:a! < sess:b",
            ),
            (
                "inargs.x; session.a = new StringBuilder().append(notes.b).append(1).toString()",
                "sess:a! < notes:b",
            ),
            (
                "inargs.x; def m = session.mail =~ /(.*)@/; if (m.find()) session.a = m.group(1)",
                "sess:a < sess:mail",
            ),
            ("inargs.x; session.n = (session.n ?: 0) + 1", "sess:n! < sess:n"),
            (
                "notes.a = inargs.x; session.b = notes.a",
                "notes:a! < inargs:x, sess:b! < inargs:x notes:a",
            ),
            (
                "session.a = request.getHttpHeader('X') + request.loginId",
                "sess:a! < request:loginId header:X",
            ),
        ],
    );
}

#[test]
fn a_laundered_value_has_all_that_the_script_reads() {
    for script in [
        "def s = ''; for (c in '0'..'9') if (inargs.x.contains(c)) s += c; session.a = s",
        "for (n in 0..99) if (inargs.x == \"$n\") session.a = n",
        "(0..99).each { if (inargs.x == \"$it\") session.a = it }",
        "def n = 0; while (inargs.x != \"$n\") n++; session.a = n",
        "def l = []; if (inargs.x) l << 1; session.a = l.size()",
        "def l = []; session.a = \"$l\"; l << inargs.x",
        "def b = new StringBuilder(); def alias = b; alias << inargs.x; session.a = b.toString()",
        "def s; def f = { s = it }; f(inargs.x); session.a = s",
        "try { throw new Exception(inargs.x) } catch (e) { session.a = e.message }",
        "def f(n) { inargs.x == \"$n\" ? n : f(n + 1) }; session.a = f(0)",
        "def f() { for (n in 0..99) if (inargs.x == \"$n\") return n }; session.a = f()",
        "session.a = (0..99).find { inargs.x == \"$it\" }",
        "def m = '0123456789' =~ /./; inargs.x.size().times { m.find() }; session.a = m.group()",
        "inargs.x.size().times { notes.n = (notes.n ?: 0) + 1 }; session.a = notes.n",
        "inargs.x.size().times { response.guiName = response.guiName + '1' }; session.a = response.guiName",
        "def m = [:].withDefault { it }; m[inargs.x]; session.a = m.keySet().join()",
    ] {
        let found = writes(script);
        let write = found.split(", ").find(|write| write.starts_with("sess:a")).unwrap();
        assert!(write.contains("inargs:x"), "{script}: {found}");
    }
}

#[test]
fn names_are_as_exact_as_the_text_allows() {
    assert_each(
        writes,
        &[
            ("session[\"attr.$inargs.k\"] = 1", "sess:attr.* < inargs:k"),
            ("session.put('attr.' + inargs.k, 1)", "sess:attr.* < inargs:k"),
            ("final P = 'attr.'; session.put(\"${P}a\".toString(), 1)", "sess:attr.a!"),
            ("outargs[inargs.k] = 1", "outargs:* < inargs:k"),
            ("['a', 'b'].each { session.remove(it) }", "sess:a, sess:b"),
            ("[x: 'a', y: 'b'].each { from, to -> notes[to] = 1 }", "notes:a, notes:b"),
            ("session.putAll([a: 1, b: 2])", "sess:a, sess:b"),
            ("session.clear()", "sess:*"),
            ("outargs['NEVIS.transfer.Type'] = 'redirect'", "outargs:nevis.transfer.type!"),
            ("def s = request.getAuthSession(true); s.a = inargs.x", "sess:a! < inargs:x"),
            (
                "def put(Map to, k) { to[k] = 1 }; put(notes, 'a'); put(session, 'b')",
                "sess:b!, notes:a!",
            ),
            ("(inargs.x ? notes : session).a = 1", "sess:a, notes:a"),
            ("session['ch.nevis.session.loginid'] = inargs.x", "request:loginId! < inargs:x"),
            ("response.addActualRole('a')", "request:actualRoles! < request:actualRoles"),
            ("response.setError(1, inargs.x)", "notes:lasterror!, notes:lasterrorinfo! < inargs:x"),
        ],
    );
}

#[test]
fn a_certain_write_has_the_sources_of_every_write_to_its_name() {
    assert_each(
        writes,
        &[
            (
                "if (notes.c) session.a = inargs.x else session.a = 1",
                "sess:a! < inargs:x, sess:a! < inargs:x",
            ),
            (
                "session.a = 1; session[notes.k] = inargs.x",
                "sess:a! < inargs:x notes:k, sess:* < inargs:x notes:k",
            ),
            ("session.putIfAbsent('a', 1)", "sess:a"),
            ("try { session.a = inargs.x.trim() } catch (e) { }", "sess:a < inargs:x"),
        ],
    );
}

#[test]
fn only_a_change_to_what_the_session_holds_is_a_write() {
    assert_each(
        writes,
        &[
            ("def l = []; l << session.a; l.add(session.b); l.sort()", ""),
            ("def l = session.a.split(',') as List; l.remove('x')", ""),
            (
                "def l = session.a.collect { it }; l << 1; session.b.reverse(); session.c.replace('a', 'b')",
                "",
            ),
            ("def m = [name: session.a, all: []]; m.all << session.b", ""),
            ("def m = new HashMap(); m.computeIfAbsent(inargs.k) { [] } << session.a", ""),
            (
                "def m = [:].withDefault { [] }; m[inargs.k] << session.a; m.values().each { it.sort() }",
                "",
            ),
            ("def r = session.a.inject([]) { all, x -> all << x }; r << 1", ""),
            (
                "def json = new groovy.json.JsonSlurper().parseText(session.a); json.user.roles << session.b",
                "",
            ),
            ("def m = [:] + session.a; m.k = 1", ""),
            ("session.a << inargs.x", "sess:a < sess:a inargs:x"),
            ("def add(l) { l.add(1) }; add([session.a][0].inner)", "sess:a < sess:a"),
            ("session.a.each { it.value = 1 }", "sess:a < sess:a"),
            ("def l = []; session.a = l; l << inargs.x", "sess:a! < inargs:x"),
        ],
    );
}

#[test]
fn a_script_that_keeps_tokens_writes_its_map_and_any_outarg() {
    let script = "
        def send(name, value) { outargs[name] = value }
        session.putIfAbsent('tokens', [:])
        def tokens = session.tokens
        tokens.putAll(outargs.findAll { it.key.startsWith('token.') })
        tokens.each { name, value -> if (!outargs.containsKey(name)) send(name, value) }
        if (session.next) send('nevis.transfer.destination', session.remove('next'))";
    let script = parse(script);
    let names = script
        .summary()
        .writes
        .iter()
        .map(|write| format!("{}:{}", write.scope, name(&write.name)));
    assert_eq!(
        BTreeSet::from_iter(names),
        ["outargs:*", "sess:next", "sess:tokens"].map(String::from).into()
    );
    assert_eq!(inputs(&script.summary().reads), "sess:next sess:tokens outargs:*");
}

#[test]
fn reads_are_those_whose_value_is_used() {
    assert_each(
        |script| inputs(&parse(script).summary().reads),
        &[
            ("session.put('a', 1); session.remove('b'); def f() { notes.put('c', 1) }; f()", ""),
            ("LOG.info(session.put('a', 1))", "sess:a"),
            (
                "def s = request.getAuthSession(false); if (s != null && s instanceof Map) s?.get('a')",
                "sess:a",
            ),
            ("'a' in inargs; parameters.containsKey('b')", "inargs:a parameters:b"),
            ("LOG.debug(\"$session\")", "sess:*"),
            (
                "def f(r) { r.language + r.getClientAddress() }; f(request)",
                "request:clientAddress request:language",
            ),
        ],
    );
}

#[test]
fn what_is_shown_and_what_is_tested_are_told_apart() {
    let read = |script: &str| {
        let script = parse(script);
        format!("{} / {}", inputs(&script.summary().shown), inputs(&script.summary().tested))
    };
    assert_each(
        read,
        &[
            (
                "if (session.a) response.addInfoGuiField('n', session.b, null); notes.c = session.c",
                "sess:b / sess:a",
            ),
            (
                "response.setContent(session.a); response.setCookie('c', session.b); LOG.info(session.c)",
                "sess:a sess:b / ",
            ),
            ("response.setError(1, session.a); response.setResult(session.b)", "sess:a / sess:b"),
            (
                "session.a.each { }; switch (session.b) { case session.c: break }; session.d ?: 1",
                " / sess:a sess:b sess:c sess:d",
            ),
            ("try { session.a as int } catch (e) { }; session.b", " / sess:a"),
        ],
    );
}

#[test]
fn the_user_levels_statuses_and_answers_are_read() {
    let idle = parse("session.a = response.userId");
    let summary = idle.summary();
    assert!(!summary.sets_user && !summary.answers && summary.statuses.is_empty());
    assert_eq!(choices(&summary.levels), "");

    for script in ["response.userId = inargs.x", "session['ch.nevis.session.userid'] = inargs.x"] {
        let script = parse(script);
        assert!(script.summary().sets_user && script.summary().writes.is_empty());
        assert_eq!(inputs(&script.summary().user_sources), "inargs:x");
    }
    let levels = |script| choices(&parse(script).summary().levels);
    assert_eq!(
        levels("def grant(l) { response.setAuthLevel(l) }; grant(session.a ? 'auth.weak' : 2)"),
        "2 auth.weak"
    );
    assert_eq!(levels("response.authLevel = parameters.level"), "*");

    let statuses = |script| parse(script).summary().statuses.clone();
    assert_eq!(
        statuses(
            "response.setStatus(session.a ? AuthResponse.AUTH_ERROR : AuthResponse.AUTH_CONTINUE)"
        ),
        [Status::Continue, Status::Error]
    );
    assert_eq!(statuses("response.status = inargs.x as int").len(), 3);
    assert!(parse("response.setHeader('X', 'y')").summary().answers);
}

#[test]
fn a_write_knows_its_place() {
    let text = "if (inargs.x) { session.put('a', 1) }; notes.b = 2";
    let script = parse(text);
    let places = script.summary().writes.iter().map(|write| &text[write.range.clone()]);
    assert_eq!(Vec::from_iter(places), ["session.put('a', 1)", "notes.b = 2"]);
}
