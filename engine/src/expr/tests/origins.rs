//! A substituted value stays a value: it is never evaluated, and is encoded where it lands.

use super::Given;
use crate::expr::Origin::{Authored, Substituted};
use crate::expr::{Encoding, Text};

#[test]
fn a_substituted_value_is_never_evaluated_again() {
    for value in ["${sess:pin}", "#{sess.pin}", "$<sess:pin>", "' += sess.pin += '", r"$0\", "%s"] {
        let given = Given(&[("inargs:x", value), ("litdict:x", value), ("sess:pin", "4711")]);
        for source in [
            "${inargs:x}",
            "${litdict:x}",
            "#{inargs.x}",
            "#{'${inargs:x}'}",
            "#{${inargs:x}}",
            "${inargs:x:.*:$0}",
            "${sess:pin:.*:${inargs:x}}",
            "#{String.format('%s', inargs.x)}",
        ] {
            given.assert_renders(&[(source, value)]);
        }
    }
}

#[test]
fn a_value_cannot_add_a_filter_to_the_name_that_it_is_part_of() {
    Given(&[("inargs:x", "pin:.*"), ("sess:pin", "4711")])
        .assert_renders(&[("${sess:${inargs:x}}", "")]);
}

#[test]
fn a_value_in_a_filter_matches_only_itself() {
    let source = "${sess:role:^${inargs:x}$:yes}";
    for (role, value, expected) in [
        ("admin", "admin", "yes"),
        ("admin", ".*", ""),
        ("admin", r"\E.*", ""),
        ("admin", "", ""),
        ("a(b", "a(b", "yes"),
    ] {
        Given(&[("sess:role", role), ("inargs:x", value)]).assert_renders(&[(source, expected)]);
    }
    Given(&[("sess:role", "b"), ("inargs:x", ":alpha:"), ("inargs:y", "a-c")])
        .assert_renders(&[("${sess:role:[[${inargs:x}]]}${sess:role:[${inargs:y}]}", "")]);
}

#[test]
fn each_encoding_changes_only_what_was_substituted() {
    let text = Given(&[("inargs:x", "<ä \"'&\\*(\r\n\0\u{2028}")]).text("<\"* ${inargs:x}");
    for (encoding, expected) in [
        (Encoding::Plain, "<ä \"'&\\*(\r\n\0\u{2028}"),
        (Encoding::Html, "&lt;ä &quot;&#39;&amp;\\*(\r\n\u{fffd}\u{2028}"),
        (Encoding::Url, "%3C%C3%A4%20%22%27%26%5C%2A%28%0D%0A%00%E2%80%A8"),
        (Encoding::Json, r#"\u003cä \"\u0027\u0026\\*(\r\n\u0000\u2028"#),
        (Encoding::Header, "<ä \"'&\\*(    "),
        (Encoding::LdapFilter, "<ä \"'&\\5c\\2a\\28\\0d\\0a\\00\u{2028}"),
        (Encoding::LdapDn, "\\3cä\\20\\22'&\\5c*(\\0d\\0a\\00\u{2028}"),
    ] {
        assert_eq!(text.encode(encoding), format!("<\"* {expected}"), "{encoding:?}");
    }
}

#[test]
fn markup_of_the_flow_and_of_a_dictionary_survives_joining_and_cutting() {
    let given = Given(&[("inargs:x", "<i>"), ("litdict:bold", "<b>%s")]);
    for source in [
        "#{'<b>' += inargs.x}",
        "#{' <b>'.concat(inargs.x).trim()}",
        "#{'-<b>${inargs:x}'.substring(1)}",
        "#{String.format(litdict.bold, inargs.x)}",
        "#{String.join('', '<b>', inargs.x)}",
        "${inargs:x:.+:<b>$0}",
    ] {
        assert_eq!(given.text(source).encode(Encoding::Html), "<b>&lt;i&gt;", "{source}");
    }
}

#[test]
fn what_is_rewritten_with_a_value_counts_as_substituted() {
    let given = Given(&[("inargs:x", "<i>")]);
    for source in [
        "#{'<b>_'.replace('_', inargs.x)}",
        "#{'<b>_'.replaceAll('_', inargs.x)}",
        "#{'<B>${inargs:x}'.toLowerCase()}",
    ] {
        assert_eq!(given.text(source).encode(Encoding::Html), "&lt;b&gt;&lt;i&gt;", "{source}");
    }
}

#[test]
fn a_query_parameter_is_encoded_once() {
    let text = Given(&[("sess:x", "a b&")])
        .text("#{ELUtils.setQueryParam('/p?k=v', 'a', sess.x).concat('&b=').concat(sess.x)}");
    assert_eq!(text.encode(Encoding::Url), "/p?k=v&a=a+b%26&b=a%20b%26");
}

#[test]
fn a_value_cannot_add_a_parameter_by_passing_through_set_query_param() {
    let text = Given(&[("inargs:x", "1&admin")])
        .text("#{ELUtils.setQueryParam('/p?u=${inargs:x}', 'a', 'b')}");
    assert_eq!(text.encode(Encoding::Url), "/p?u=1%26admin&a=b");
}

#[test]
fn a_slice_keeps_its_origins() {
    let text = Given(&[("sess:x", "äö")]).text("ab${sess:x}${sess:x}${sess:none}c");
    assert_eq!(text.authored_prefix(), "ab");
    assert!(!text.is_authored());
    let slice = text.slice(1..11).unwrap();
    let pieces: Vec<_> = slice.pieces().collect();
    assert_eq!(pieces, [(Authored, "b"), (Substituted, "äöäö"), (Authored, "c")]);
    assert!(text.slice(0..3).is_none() && text.slice(0..12).is_none());
}

#[test]
fn neither_errors_nor_debug_output_hold_a_value() {
    let given = Given(&[("inargs:x", "hunter2(%$")]);
    for (source, message) in [
        ("#{inargs.x + 1}", "`+` failed: a string is not a valid number"),
        ("#{Long.valueOf(inargs.x)}", "`valueOf` failed: a string is not a valid number"),
        ("#{inargs.x[0]}", "`[]` failed: expected a list, found a string"),
        ("#{inargs.x.substring(99)}", "`substring` failed: an index is out of range"),
        (
            "#{''.matches(inargs.x)}",
            "`matches` failed: the computed regular expression is not valid",
        ),
        (
            "#{String.format(inargs.x)}",
            "`format` failed: the format is not valid, or lacks an argument",
        ),
        ("#{Vault.open(inargs.x)}", "the bean `Vault` is not supported"),
    ] {
        assert_eq!(given.failure(source), message);
    }
    assert!(!given.failure("#{'a'.replaceAll('a', inargs.x)}").contains("hunter"));
    assert_eq!(format!("{:?}", Text::substituted("hunter2")), "Text[(Substituted, 7)]");
}
