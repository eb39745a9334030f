//! Past a bound a run fails, and ordinary work stays below it.

use super::{Given, parse};
use crate::script::analysis::Precision;
use crate::script::{LogLevel, Script};

const STEPS: &str = "the script takes more than";
const DEPTH: &str = "calls are nested too deeply";
const VALUE_DEPTH: &str = "a value is nested more than 32 levels deep, or holds itself";
const MEMORY: &str = "the script allocates more than";
const STRING: &str = "a string is longer than 1 MiB";
const NUMBER: &str = "a number has more than about 600 digits";

/// A worker of tokio has 2 MiB, and the frames of the server and the engine are below a script's.
fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(1280 << 10).spawn(test).unwrap().join().unwrap();
}

/// No `catch` and no `finally` may get in the way.
#[track_caller]
fn assert_stopped(bound: &str, scripts: &[&str]) {
    for script in scripts {
        let (functions, body) = script.split_once('\n').unwrap_or(("", script));
        let guarded =
            format!("{functions}\ntry {{ {body} }} catch (Throwable e) {{ }} finally {{ return }}");
        let failure = Given::default().failure(&guarded);
        assert!(failure.contains(bound), "{script}: {failure}");
    }
}

#[test]
fn every_kind_of_endless_work_is_stopped() {
    assert_stopped(
        STEPS,
        &[
            "while (true) { }",
            "for (;;) { try { continue } finally { } }",
            "(0..2000000000).each { }",
            "(0..2000000000).toList()",
            "2000000000.times { }",
            "def f(n) { n ? f(n - 1) + f(n - 1) : 1 }\nf(40)",
            "while (true) { try { null.trim() } catch (x) { } }",
            "def l = (1..2000).toList(); l.unique()",
            "def l = (1..20000).toList(); while (true) l.contains(0)",
            "def l = (1..5000).collect { it * 7919 % 5003 }; while (true) l.toSorted()",
            "def m = new TreeMap(); for (i in 0..999999) m[-i] = i",
            "def s = new HashSet(); for (i in 0..999999) s << i * 31",
            "def s = 'é' * 100000; while (true) s.reverse().toUpperCase()",
            "def s = 'é' * 100000; while (true) s[-1]",
            "def s = 'a' * 100000; while (true) s.replace('a', 'b').equalsIgnoreCase(s)",
            "def s = 'a' * 100000; while (true) s.count('a' * 500)",
            "def s = 'a' * 100000; while (true) s.bytes.encodeHex().toString().decodeHex().sha256()",
            "def s = '% ' * 10000; while (true) URLDecoder.decode(URLEncoder.encode(s, 'UTF-8'), 'UTF-8')",
            "def s = 'a' * 1000; while (true) String.format('%1$s' * 100, s)",
            "while (true) String.format('%,.2f %5d', 1234.5, 7)",
            "def n = 7G ** 700; while (true) (n / (n - 1)).toString()",
            "while (true) 1 / 3 + 0.1",
            "while (true) 1e-290 + 1e290 <=> 1.5d",
            "def s = JsonOutput.toJson([[a: 1.5]] * 500); while (true) JsonOutput.toJson(new JsonSlurper().parseText(s))",
            "while (true) ZonedDateTime.now().plusDays(1).format('yyyy-MM-dd').size() + Instant.now().toString()",
            "while (true) { session.a = session.b; session.size(); request.userId }",
            "for (i in 0..999999) session[\"a$i\"] = 1",
            "while (true) response.setHeader('a', response.result)",
            "while (true) LOG.info('{}', 1)",
        ],
    );
}

#[test]
fn the_work_of_regular_expressions_counts() {
    assert_stopped(
        STEPS,
        &[
            r"('a' * 60) ==~ /(a|aa)+\1b/",
            r"('a' * 50000).findAll(/(?=.*b)/)",
            r"('a' * 50000).find(/(?<=b.*)a/)",
            r"('a' * 50000).replaceAll(/a.*b|a/, '')",
            r"('a' * 5000) ==~ /(?:.{0,100}){0,60}b/",
            r"for (i in 0..99999) 'a'.matches('[a-z]+(x|y)' + i)",
            r"for (i in 0..99999) 'a'.matches(/\p{L}/ + i)",
            r"for (i in 0..99999) 'a'.matches(/(?iu)[^\W]/ + i)",
            r"for (i in 0..99999) 'a'.matches('(?iu)[ -\u0fff]' + i)",
            r"for (i in 0..99999) 'a'.matches('(?iu)é' + i)",
            r"for (i in 0..99999) 'a'.matches('(?i)' + '[A-z]$.' * 100 + i)",
            r"for (i in 0..99999) 'a'.matches('a{9000}' + i)",
        ],
    );
}

#[test]
fn a_value_that_holds_itself_or_doubles_is_stopped() {
    let uses = [
        "\"$v\".size()",
        "v.toString()",
        "v == w",
        "v.flatten()",
        "[v] as Set",
        "v.a",
        "JsonOutput.toJson(v)",
        "session.v = v",
        "notes.v = v",
    ];
    for usage in uses {
        assert_stopped(VALUE_DEPTH, &[&format!("def v = [], w = []; v << v; w << w; {usage}")]);
        assert_stopped(
            STEPS,
            &[&format!("def v = [], w = []; 30.times {{ v = [v, v]; w = [w, w] }}; {usage}")],
        );
    }
    assert_stopped(
        VALUE_DEPTH,
        &["new JsonSlurper().parseText('[' * 100000)", "def m = [:]; m.m = m; println m"],
    );
}

#[test]
fn memory_is_bounded() {
    assert_stopped(
        STRING,
        &[
            "def s = 'a'; while (true) s += s",
            "def s = 'a'; while (true) s = \"$s$s\"",
            "def b = new StringBuilder('a'); while (true) b << b",
            "'a' * 2000000000",
            "'a'.padLeft(2000000000)",
            "('a' * 2000).replace('a', 'b' * 2000)",
            "('a' * 2000).replaceAll(/a/, 'b' * 2000)",
        ],
    );
    assert_stopped(MEMORY, &["def l = []; while (true) l << 'a' * 1000000"]);
    assert_stopped(
        STEPS,
        &["[1] * 2000000000", "[][2000000000] = 1", "String.format('%2000000000s', 1)"],
    );
    assert_stopped(
        NUMBER,
        &[
            "2 ** 2000000000",
            "0.1 ** 2000000000",
            "1G << 2000000000",
            "def n = 3G; while (true) n *= n",
            "new BigDecimal('1e999999999') + 1",
            "new BigInteger('9' * 100000)",
            "1.5.setScale(2000000000)",
        ],
    );
}

#[test]
fn endless_recursion_of_every_kind_fits_the_stack() {
    on_a_small_stack(|| {
        assert_stopped(
            DEPTH,
            &[
                "def f() { f() }\nf()",
                "def f(a = f()) { }\nf()",
                "def f; f = { f() }; f()",
                "def f; f = { [1].each(f) }; f()",
                "def f; f = { [a: 1].findAll(f) }; f()",
                "def f; f = { a, b -> [1, 2].sort(f) }; f(1, 2)",
                "def f; f = { [1, 2].unique(f) }; f()",
                "def f; f = { 'a'.replaceAll(/a/, f) }; f()",
                "def f; f = { 'a'.find(f) }; f()",
                "def f; f = { [f]*.call() }; f()",
                "def f; f = { 1 in f }; f()",
                "def f; f = { switch (1) { case f: 1 } }; f()",
                "def f; f = { session.computeIfAbsent('a', f) }; f()",
                "def f; f = { notes.a = 'b'; notes.removeAll(f) }; f()",
                "def m; m = [:].withDefault { m[it + 1] }; m[0]",
                "def m; m = [:].withDefault { m.\"a$it\" += 1 }; m.a",
                "def f() { try { for (x in [1]) { if (x) { switch (x) { default: \"${[a: [f()]]}\" } } } } finally { } }\nf()",
            ],
        );
    });
}

#[test]
fn the_deepest_work_fits_the_stack_at_the_deepest_call() {
    let regex = format!("'a'.matches('{}a{}' + n)", "(?=(".repeat(23), ")*)".repeat(23));
    let list = format!("{}1{}", "[a: ".repeat(31), "]".repeat(31));
    let script = format!(
        "v = {list}; def f(n) {{ if (n > 40) {{ {regex}; [v] as Set; JsonOutput.toJson(v); v == v.clone(); println v }}; [1].each {{ f(n + 1) }} }}\nf(0)"
    );
    on_a_small_stack(move || assert_stopped(DEPTH, &[&script]));
}

#[test]
fn a_long_chain_of_values_is_dropped_without_recursion() {
    on_a_small_stack(|| {
        for link in
            ["[v]", "[a: v]", "new Exception('a', v)", "{ x -> { -> x } }(v)", "new JsonBuilder(v)"]
        {
            Given::default()
                .run(&format!("def v = new Exception(); for (i in 1..10000) v = {link}"));
        }
    });
}

#[test]
fn nesting_of_every_kind_is_limited_and_the_deepest_fits_the_stack() {
    let kinds = [
        ("(", ")"),
        ("[", "]"),
        ("[a: ", "]"),
        ("!", ""),
        ("- ", ""),
        ("(int) ", ""),
        ("x = ", ""),
        ("x ? 1 : ", ""),
        ("x ?: ", ""),
        ("\"${", "}\""),
        ("f(", ")"),
        ("x.with { _ -> ", " }"),
        ("[1].each { ", " }"),
        ("{ -> ", " }()"),
        ("if (x) ", ""),
        ("try { ", " } finally { }"),
        ("for (_ in 1) ", ""),
        ("switch (x) { default: ", " }"),
        ("x || x && x | x ^ x & x == x < x << x + x * x ** (", ")"),
        ("", ".abs()"),
        ("", " as int"),
        ("", "?.a"),
        ("", "?[0]"),
        ("(", ".abs().abs().abs())"),
        ("response.setGuiName(", ")"),
        ("session.put('a', ", ")"),
    ];
    on_a_small_stack(move || {
        for (opener, closer) in kinds {
            let nested = |depth: usize| {
                format!(
                    "def f(y) {{ y }}; def x = 1; {}x{}",
                    opener.repeat(depth),
                    closer.repeat(depth)
                )
            };
            let refusal = Script::parse(&nested(4000)).unwrap_err().pop().unwrap();
            assert_eq!(
                refusal.message, "the script is nested more than 64 levels deep",
                "{opener}"
            );
            let deepest = (2..64).rev().find_map(|depth| Script::parse(&nested(depth)).ok());
            drop(deepest.expect(opener).run(&Given::default()));
        }
    });
}

#[test]
fn long_flat_scripts_load_and_run() {
    on_a_small_stack(|| {
        let functions = |calls: &str| {
            String::from_iter((0..200).map(|n| {
                format!("def f{n}(x) {{ {} }}\n", calls.replace('#', &(n + 1).to_string()))
            }))
        };
        for script in [
            format!("session.a = 0{}", " + 1".repeat(20_000)),
            format!("if (inargs.a) 1{}", " else if (inargs.a == 'b') 1".repeat(2000)),
            format!("{}def f200(x) {{ session.a = x }}; if (inargs.a) f0(1)", functions("f#(x)")),
            format!("{}def f200(x) {{ session.a = x }}; if (inargs.a) f0(1)", functions("f#(x); f#(x)")),
            String::from_iter((0..1000).map(|n| format!("def v{n} = session.get('a{n}')?.trim()\nif (v{n}) notes.put('b{n}', v{n} + '!')\n"))),
        ] {
            Given::default().run(&script);
        }
    });
}

#[test]
fn a_long_sum_is_analysed_finely() {
    let text = format!("notes.a = session.a{}", " + 'b' + inargs.c".repeat(200));
    Script::analysed(&text, &[Precision::Fine]).unwrap();
}

#[test]
fn a_script_that_is_too_long_or_too_complex_is_refused() {
    let refusal = |text: &str| Script::parse(text).unwrap_err().remove(0).message;
    assert_eq!(refusal(&"1\n".repeat(140_000)), "the script is longer than 256 KiB");
    let declarations = String::from_iter((0..3000).map(|n| format!("v{n} = 0\n")));
    let copies = String::from_iter((1..3000).map(|n| format!("v{} = v{n}\n", n - 1)));
    assert_eq!(
        refusal(&format!("{declarations}v2999 = session; 2.times {{ {copies} }}")),
        "the script is too complex to review"
    );
}

#[test]
fn the_log_is_bounded() {
    let given = Given::default();
    given.run("LOG.info('é' * 5000); 1000.times { println it }");
    let log = given.log.take();
    assert_eq!((log.len(), log[0].1.len()), (201, 4096));
    assert_eq!(log[200], (LogLevel::Warn, "the script's further lines are dropped".to_owned()));
}

#[test]
fn ordinary_work_is_within_the_bounds() {
    let users = String::from_iter(
        (0..300).map(|n| format!(r#"{{"id": {n}, "name": "user {n}", "roles": ["a", "b"]}},"#)),
    );
    let given = Given::new(&[
        ("inargs:json", &format!("[{users}null]")),
        ("inargs:url", &format!("/sso?request={}", "a".repeat(8000))),
    ]);
    for script in [
        "def sum = 0; for (i in 1..20000) sum += i",
        "def s = ''; 2000.times { s += it }",
        "def depth(n) { n ? 1 + depth(n - 1) : 0 }; depth(100)",
        "def fib(n) { n < 2 ? n : fib(n - 1) + fib(n - 2) }; fib(18)",
        "(1..1000).collect { it * 7919 % 1009 }.sort().collectEntries { [it, 1] }",
        "session.users = new JsonSlurper().parseText(inargs.json).findAll().groupBy { it.id % 7 }",
        r"inargs.url.find(/.*\.pdf$/); inargs.url ==~ /(a+)+b/; inargs.url.replaceAll(/[^\w]/, '_')",
        r"assert 'Zoë' ==~ /(?iu)^[\p{L}\p{M} '-]{1,255}$/",
    ] {
        parse(script).run(&given).unwrap_or_else(|error| panic!("{script}: {error}"));
    }
}
