//! What an author is told at load. In each case `«` and `»` mark the underline.

use std::ops::Range;

use super::{Given, parse};
use crate::expr::{Pattern, Template};

/// A marked source, a part of the message, and a part of the help or `""` for none.
type Case<'a> = (&'a str, &'a str, &'a str);

#[test]
fn a_malformed_variable_is_underlined() {
    assert_refused(&[
        ("ä «${»sess:x", "this `${` is never closed", r"write `\${`"),
        ("«$<»sess:x", "this `$<` is never closed", r"write `\$<`"),
        ("${«ses»:x}", "unknown scope `ses`", "did you mean `sess`?"),
        ("${«Inargs»:x}", "unknown scope `Inargs`", "did you mean `inargs`?"),
        ("$<«nots»:x>", "unknown scope `nots`", "did you mean `notes`?"),
        ("${«user»}", "unknown scope `user`", "the scopes are sess, inargs"),
        ("«${sess}»", "has no name", "`${sess:name}`"),
        ("«${sess:}»", "has no name", "`${sess:name}`"),
        ("${sess:«x == 'a'»}", "not the name of a variable", "use EL"),
        ("${«state.exit.1»}", "placeholder of nevisAdmin", "write the value"),
        ("${«var.host»}", "placeholder of nevisAdmin", "write the value"),
    ]);
}

#[test]
fn a_malformed_filter_is_underlined() {
    assert_refused(&[
        ("${sess:x:ä«(b»}", "this group is never closed", ""),
        ("${sess:x:«*»a}", "nothing to repeat", ""),
        ("${sess:x:(a):ä«$2»}", "has no group `$2`", ""),
        ("${sess:x:a:5 «$»}", "names no group", r"write `\$`"),
        ("${sess:x:«*${sess:y}»}", "nothing to repeat", ""),
    ]);
}

#[test]
fn malformed_el_is_underlined() {
    assert_refused(&[
        ("«#{»1 +", "this `#{` is never closed", r"write `\#{`"),
        ("#{«}»", "expected a value, found `}`", ""),
        ("#{1 + «and» 2}", "expected a value, found `and`", ""),
        ("#{sess.a «=» 1}", "expected `}`, found `=`", "compare with `==`"),
        ("#{true «&» false}", "found `&`", "`&&` or `and`"),
        ("#{sess«:»a}", "found `:`", "`scope['name']`"),
        ("#{true ? 1«}»", "expected `:`", ""),
        ("#{«'»a}", "this string is never closed", ""),
        (r"#{'«\d»'}", "not an escape of EL", r"`\\d`"),
        ("#{«9223372036854775808»}", "too large", ""),
    ]);
}

#[test]
fn literal_arguments_are_checked_at_load() {
    assert_refused(&[
        ("#{sess.a.«trim(1)»}", "`trim` takes no arguments, not 1", ""),
        ("#{sess.«getProperty()»}", "takes 1 or 2 arguments, not 0", ""),
        ("#{sess.a.matches(«'[a'»)}", "class is never closed", ""),
        ("#{sess.a.replaceAll('a', «'$1'»)}", "has no group `$1`", ""),
        ("#{String.format(«'5%'»)}", "not a valid format", ""),
        ("#{String.format(«'%s%s%s'», 1, 2)}", "needs more arguments", ""),
    ]);
}

#[test]
fn a_malformed_pattern_is_underlined() {
    let error = Pattern::parse("ä[z-a]").unwrap_err();
    assert_eq!(underline("ä[z-a]", error.range), "ä[«z-a»]");
    assert_eq!(error.message, "invalid regular expression: this is not a range of characters");
}

#[test]
fn what_is_lacking_loads_is_reported_once_and_fails_when_evaluated() {
    for case @ (marked, ..) in [
        ("${«oocd»:x}", "the scope `oocd`", ""),
        ("${«system»:x:a:b}", "the scope `system`", ""),
        ("${«property»:line.separator}", "the scope `property`", ""),
        ("#{«Math».max(1, 2).toString()}", "the bean `Math`", ""),
        ("#{«inagrs».x}", "the bean `inagrs`", "did you mean `inargs`?"),
        ("#{«now»()}", "the function `now`", ""),
        ("#{StringUtils.«isBlnk»('')}", "`StringUtils.isBlnk`", "did you mean `isBlank`?"),
        ("#{''.«getClass»().forName('x')}", "the method `getClass`", ""),
        ("#{sess['a'].«length»}", "the property `length`", "did you mean `length()`?"),
        ("#{sess.«put»('a', 1)}", "the method `sess.put`", ""),
        ("#{empty «inargs»}", "using `inargs` as a whole", "`inargs['name']`"),
        ("#{«Integer.MAX_VALUE»}", "this use of `Integer`", ""),
        ("#{String.format(«'%tY'», 1)}", "the format `%t`", ""),
        ("#{«x -> x + 1»}", "a lambda", ""),
        ("#{«{'a': 1}»}", "a set or map", "`[a, b]`"),
    ] {
        let source = marked.replace(['«', '»'], "");
        let template = parse(&source);
        let [gap] = template.unsupported() else { panic!("{:?}", template.unsupported()) };
        assert_reported(case, gap.range.clone(), &gap.message, gap.help.as_deref());
        assert_eq!(Given(&[]).failure(&source), gap.message);
    }
}

fn assert_refused(cases: &[Case<'_>]) {
    for case in cases {
        let error = Template::parse(&case.0.replace(['«', '»'], "")).expect_err(case.0);
        assert_reported(*case, error.range, &error.message, error.help.as_deref());
    }
}

fn assert_reported(case: Case<'_>, range: Range<usize>, message: &str, help: Option<&str>) {
    let (marked, wanted_message, wanted_help) = case;
    assert_eq!(underline(&marked.replace(['«', '»'], ""), range), marked);
    assert!(message.contains(wanted_message), "{marked}: {message}");
    assert_eq!(help.is_none(), wanted_help.is_empty(), "{marked}: {help:?}");
    assert!(help.unwrap_or_default().contains(wanted_help), "{marked}: {help:?}");
}

fn underline(source: &str, Range { start, end }: Range<usize>) -> String {
    format!("{}«{}»{}", &source[..start], &source[start..end], &source[end..])
}
