//! Which variables a template may read.

use super::parse;

/// The reads as `scope:name`, with `*` for any name and `?` where absence is tolerated.
fn assert_reads(cases: &[(&str, &str)]) {
    for (source, expected) in cases {
        let reads = parse(source).reads().into_iter().map(|read| {
            let mark = if read.tolerates_absence { "?" } else { "" };
            format!("{}:{}{mark}", read.scope, read.name.as_deref().unwrap_or("*"))
        });
        assert_eq!(reads.collect::<Vec<_>>().join(" "), *expected, "{source}");
    }
}

#[test]
fn reads_are_found_on_every_branch_and_in_every_position() {
    assert_reads(&[
        ("text", ""),
        ("#{true ? sess.a : -notes.b}", "sess:a notes:b"),
        ("${sess:a:${notes:b}:${inargs:c}}", "sess:a notes:b inargs:c"),
        ("#{[sess.a][notes.b].concat('${inargs:c}')}", "sess:a notes:b inargs:c"),
        ("#{request.getHttpHeader('Host')} #{request.getUserId()}", "header:Host request:userId"),
    ]);
}

#[test]
fn a_computed_name_or_a_whole_scope_may_be_any_variable() {
    assert_reads(&[
        ("${sess:a.${inargs:b}}", "sess:* inargs:b"),
        ("#{sess[inargs.b]}", "sess:* inargs:b"),
        ("#{inargs.keySet()}", "inargs:*?"),
    ]);
}

#[test]
fn reads_are_found_inside_what_is_lacking() {
    assert_reads(&[
        ("#{Math.max(sess.a, 1).plus(inargs.b)}", "sess:a inargs:b"),
        ("#{sess.a.trim().intern(inargs.b)}", "sess:a inargs:b"),
        ("${oocd:${sess:a}:${notes:b}:${inargs:c}}", "sess:a notes:b inargs:c"),
    ]);
}

#[test]
fn a_test_or_a_default_tolerates_absence_of_that_variable_only() {
    assert_reads(&[
        ("#{sess.getProperty('a', sess.b)}", "sess:a? sess:b"),
        ("#{StringUtils.defaultIfBlank(sess.a, sess.b)}", "sess:a? sess:b"),
        ("#{empty sess.a ? sess.b : sess.a}", "sess:a? sess:b sess:a?"),
        ("#{null != sess.a && sess.a > sess.b}", "sess:a? sess:a? sess:b"),
        ("#{sess.containsKey('a')} ${sess:a}", "sess:a? sess:a"),
    ]);
}

#[test]
fn a_read_knows_where_it_stands() {
    let source = "ä ${sess:a:x} #{notes.get('b').trim()}";
    let places: Vec<_> =
        parse(source).reads().into_iter().map(|read| &source[read.range]).collect();
    assert_eq!(places, ["${sess:a:x}", "notes.get('b')"]);
}
