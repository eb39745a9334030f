//! Regular expressions: `Pattern`, `Matcher`, and the methods of strings that take one.

use std::ops::Range;
use std::rc::Rc;

use super::lists::out_of_bounds;
use super::method::{Call, Gives, Method, Outcome, Owner, Tables};
use crate::expr::java::{Occurrences, Replacement, check_length, group_number, strings};
use crate::script::class::Class;
use crate::script::regex::{Anchor, Match, Regex};
use crate::script::runtime::{Interpreter, Matcher, MatcherId, Run, Value, throw, unsupported};
use crate::script::string::Str;

/// The flags of `Pattern.compile`, as a pattern can set them by itself.
const FLAGS: [(i32, char); 6] = [(1, 'd'), (2, 'i'), (4, 'x'), (8, 'm'), (32, 's'), (64, 'u')];

pub(super) const TABLES: Tables = &[
    (Owner::String, STRING),
    (Owner::Pattern, PATTERN),
    (Owner::Matcher, MATCHER),
    (Owner::Class(Class::Pattern), STATIC),
    (
        Owner::Constants(Class::Pattern),
        &[
            Method::new("CASE_INSENSITIVE", 0..=0, |_, _| Ok(2.into())),
            Method::new("COMMENTS", 0..=0, |_, _| Ok(4.into())),
            Method::new("MULTILINE", 0..=0, |_, _| Ok(8.into())),
            Method::new("DOTALL", 0..=0, |_, _| Ok(32.into())),
            Method::new("UNICODE_CASE", 0..=0, |_, _| Ok(64.into())),
        ],
    ),
    (
        Owner::Class(Class::Matcher),
        &[Method::new("quoteReplacement", 1..=1, |vm, call| {
            vm.new_string(call.string(0)?.replace('\\', r"\\").replace('$', r"\$"))
        })],
    ),
];

const STRING: &[Method] = &[
    Method::new("matches", 1..=1, |vm, call| {
        Ok(argument(vm, call)?
            .search(call.text()?, Anchor::Whole, &mut vm.budget)?
            .is_some()
            .into())
    })
    .quick(),
    Method::new("split", 1..=2, |vm, call| {
        let regex = vm.regex(call.string(0)?)?;
        split(vm, call, &regex, call.text()?)
    })
    .gives(Gives::New)
    .quick(),
    Method::new("replaceAll", 2..=2, |vm, call| replace_in_string(vm, call, Occurrences::All))
        .maps(),
    Method::new("replaceFirst", 2..=2, |vm, call| replace_in_string(vm, call, Occurrences::First))
        .maps(),
    Method::new("minus", 1..=1, minus),
    Method::new("find", 1..=2, find).tests().quick(),
    Method::new("findAll", 1..=2, find_all).gives(Gives::Copy).tests().quick(),
    Method::new("eachMatch", 2..=2, |vm, call| find_all(vm, call).map(|_| call.this.clone()))
        .visits(),
];

const PATTERN: &[Method] = &[
    Method::new("matcher", 1..=1, |vm, call| {
        let regex = vm.pattern(&call.this)?;
        vm.new_matcher(regex, call.string(0)?.clone()).map(Value::Matcher)
    })
    .gives(Gives::Matcher)
    .quick(),
    Method::new("pattern", 0..=0, |vm, call| Ok(vm.string(&call.this)?.into())),
    Method::new("split", 1..=2, |vm, call| {
        let regex = vm.pattern(&call.this)?;
        split(vm, call, &regex, call.string(0)?)
    })
    .gives(Gives::New),
];

const STATIC: &[Method] = &[
    Method::new("compile", 1..=2, compile),
    Method::new("matches", 2..=2, |vm, call| {
        Ok(argument(vm, call)?
            .search(call.string(1)?, Anchor::Whole, &mut vm.budget)?
            .is_some()
            .into())
    }),
    Method::new("quote", 1..=1, |vm, call| {
        vm.new_string(format!(r"\Q{}\E", call.string(0)?.replace(r"\E", r"\E\\E\Q")))
    }),
];

const MATCHER: &[Method] = &[
    Method::new("find", 0..=0, |vm, call| Ok(vm.find_next(matcher(call)?)?.into())),
    Method::new("matches", 0..=0, |vm, call| Ok(vm.search(matcher(call)?, Anchor::Whole)?.into())),
    Method::new("lookingAt", 0..=0, |vm, call| {
        Ok(vm.search(matcher(call)?, Anchor::Start)?.into())
    }),
    Method::new("reset", 0..=0, |vm, call| {
        vm.reset(matcher(call)?);
        Ok(call.this.clone())
    })
    .gives(Gives::Receiver),
    Method::new("group", 0..=1, |vm, call| {
        let text = vm.heap[matcher(call)?].text.clone();
        group(vm, call)?.map_or(Ok(Value::Null), |bytes| vm.new_string(&text[bytes]))
    }),
    Method::new("start", 0..=1, |vm, call| index_of(vm, call, |bytes| bytes.start)),
    Method::new("end", 0..=1, |vm, call| index_of(vm, call, |bytes| bytes.end)),
    Method::new("groupCount", 0..=0, |vm, call| {
        Ok(vm.heap[matcher(call)?].regex.groups.len().into())
    }),
    Method::new("hasGroup", 0..=0, |vm, call| {
        Ok((!vm.heap[matcher(call)?].regex.groups.is_empty()).into())
    }),
    Method::new("getCount", 0..=0, |vm, call| Ok(vm.items(&call.this)?.len().into())),
    Method::new("size", 0..=0, |vm, call| Ok((vm.items(&call.this)?.len() as i64).into())),
    Method::new("getAt", 1..=1, subscript).gives(Gives::New),
    Method::new("replaceAll", 1..=1, |vm, call| replace_in_matcher(vm, call, Occurrences::All)),
    Method::new("replaceFirst", 1..=1, |vm, call| replace_in_matcher(vm, call, Occurrences::First)),
];

impl Interpreter<'_> {
    /// A `Pattern`, or the one that a value's text is.
    pub(in crate::script) fn pattern(&mut self, value: &Value) -> Run<Rc<Regex>> {
        match value {
            Value::Pattern(regex) => Ok(Rc::clone(regex)),
            _ => self.string(value).and_then(|source| self.regex(&source)),
        }
    }

    pub(in crate::script) fn new_matcher(&mut self, regex: Rc<Regex>, text: Str) -> Run<MatcherId> {
        self.add(Matcher { regex, text, found: None, next: 0 })
    }

    pub(in crate::script) fn reset(&mut self, matcher: MatcherId) {
        self.heap[matcher].found = None;
        self.heap[matcher].next = 0;
    }

    pub(in crate::script) fn find_next(&mut self, matcher: MatcherId) -> Run<bool> {
        self.search(matcher, Anchor::From(self.heap[matcher].next))
    }

    fn search(&mut self, matcher: MatcherId, anchor: Anchor) -> Run<bool> {
        let matcher = &mut self.heap[matcher];
        let last = matcher.found.take();
        matcher.found = matcher.regex.search(&matcher.text, anchor, &mut self.budget)?;
        // After a failure Java goes on at the end of the last match, even if that was empty.
        matcher.next = match (&matcher.found, last) {
            (Some(found), _) => found.resumption(&matcher.text),
            (None, Some(last)) if matcher.next <= matcher.text.len() => last.range().end,
            (None, _) => matcher.next,
        };
        Ok(matcher.found.is_some())
    }

    /// The match as Groovy hands it on: its text, or if there are groups, a list with those too.
    pub(in crate::script) fn last_match(&mut self, matcher: MatcherId) -> Outcome {
        let Matcher { regex, text, found, .. } = &self.heap[matcher];
        let (count, text, found) = (regex.groups.len(), text.clone(), found.clone());
        let mut groups = Vec::new();
        for number in 0..=count {
            let bytes = found.as_ref().and_then(|found| found.group(number));
            groups.push(bytes.map_or(Ok(Value::Null), |bytes| self.new_string(&text[bytes]))?);
        }
        if count == 0 { Ok(groups.pop().into()) } else { self.new_list(groups) }
    }
}

fn matcher(call: &Call) -> Run<MatcherId> {
    match call.this {
        Value::Matcher(matcher) => Ok(matcher),
        _ => Err(call.mismatch()),
    }
}

/// The first argument, as a regular expression.
fn argument(vm: &mut Interpreter<'_>, call: &Call) -> Run<Rc<Regex>> {
    match call.argument(0) {
        pattern @ (Value::Pattern(_) | Value::String(_)) => vm.pattern(pattern),
        _ => Err(call.mismatch()),
    }
}

/// A matcher of the first argument on the receiver.
fn matcher_on_this(vm: &mut Interpreter<'_>, call: &Call) -> Run<MatcherId> {
    let regex = argument(vm, call)?;
    vm.new_matcher(regex, call.text()?.clone())
}

/// The same, for a call whose second argument, if any, is a closure.
fn matcher_for_closure(vm: &mut Interpreter<'_>, call: &Call) -> Run<MatcherId> {
    call.has(1).then(|| call.closure()).transpose()?;
    matcher_on_this(vm, call)
}

fn compile(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (source, flags) = (call.string(0)?, if call.has(1) { call.int(1)? } else { 0 });
    if flags == 0 {
        return vm.regex(source).map(Value::Pattern);
    }
    if flags & !FLAGS.iter().map(|(bit, _)| bit).sum::<i32>() != 0 {
        return Err(call.mismatch());
    }
    let letters = String::from_iter(
        FLAGS.iter().filter(|(bit, _)| flags & bit != 0).map(|(_, letter)| letter),
    );
    let mut regex = Regex::new(&format!("(?{letters}){}", &**source), &mut vm.budget)?;
    regex.source = source.to_string();
    Ok(Value::Pattern(Rc::new(regex)))
}

fn split(vm: &mut Interpreter<'_>, call: &Call, regex: &Regex, text: &Str) -> Outcome {
    let (limit, mut next) = (if call.has(1) { call.int(1)? } else { 0 }, 0);
    let separators = std::iter::from_fn(|| {
        let found = regex.search(text, Anchor::From(next), &mut vm.budget).transpose()?;
        Some(found.map(|found| {
            next = found.resumption(text);
            found.range()
        }))
    });
    let parts = strings::split(text, separators, limit.into())?;
    let parts = vm.new_strings(parts)?;
    vm.new_array(Class::String, parts)
}

fn replace_in_string(vm: &mut Interpreter<'_>, call: &Call, occurrences: Occurrences) -> Outcome {
    let matcher = matcher_on_this(vm, call)?;
    replace(vm, call, matcher, call.argument(1), occurrences)
}

fn replace_in_matcher(vm: &mut Interpreter<'_>, call: &Call, occurrences: Occurrences) -> Outcome {
    vm.reset(matcher(call)?);
    replace(vm, call, matcher(call)?, &call.string(0)?.clone().into(), occurrences)
}

fn replace(
    vm: &mut Interpreter<'_>,
    call: &Call,
    matcher: MatcherId,
    by: &Value,
    occurrences: Occurrences,
) -> Outcome {
    let (regex, text) = (Rc::clone(&vm.heap[matcher].regex), vm.heap[matcher].text.clone());
    let template = match by {
        Value::String(template) => {
            vm.spend(template.len() * (1 + regex.groups.len() / 8))?;
            Some(Replacement::new(template, &regex.groups))
        }
        Value::Closure(_) => None,
        _ => return Err(call.mismatch()),
    };
    let (mut replaced, mut copied) = (String::new(), 0);
    while vm.find_next(matcher)? {
        let Some(found) = vm.heap[matcher].found.clone() else { break };
        replaced.push_str(&text[copied..found.range().start]);
        copied = found.range().end;
        match &template {
            Some(Ok(template)) => {
                vm.spend(2 * template.parts())?;
                template.append(
                    &text,
                    |number| found.group(number).unwrap_or_default(),
                    &mut replaced,
                )?;
            }
            Some(Err(_)) => {
                return Err(unsupported(
                    "a replacement with a stray `$` or `\\`, or an unknown group,",
                ));
            }
            None => {
                let result = vm.last_match(matcher).and_then(|found| vm.call(by, &[found]))?;
                replaced.push_str(&vm.string(&result)?);
                check_length(replaced.len())?;
            }
        }
        if let Occurrences::First = occurrences {
            break;
        }
    }
    vm.new_string(replaced + &text[copied..])
}

fn minus(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let Value::Pattern(_) = call.argument(0) {
        let (matcher, nothing) = (matcher_on_this(vm, call)?, vm.new_string("")?);
        return replace(vm, call, matcher, &nothing, Occurrences::First);
    }
    let unwanted = vm.string(call.argument(0))?;
    vm.budget.scan(unwanted.len())?;
    vm.new_string(call.text()?.replacen(&*unwanted, "", 1))
}

/// With only a closure, these go through the characters.
fn over_characters(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let letters = vm.copy_as(&call.this, Class::List)?;
    vm.call_method(&letters, call.method.name, &call.arguments)
}

fn find(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let Value::Closure(_) = call.argument(0) {
        return over_characters(vm, call);
    }
    let matcher = matcher_for_closure(vm, call)?;
    if !vm.find_next(matcher)? {
        return Ok(Value::Null);
    }
    match found(vm, call, matcher)? {
        Value::Null => Err(call.mismatch()),
        result => Ok(vm.string(&result)?.into()),
    }
}

fn find_all(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    if let (Value::Closure(_), false) = (call.argument(0), call.has(1)) {
        return over_characters(vm, call);
    }
    let (matcher, mut results) = (matcher_for_closure(vm, call)?, Vec::new());
    while vm.find_next(matcher)? {
        results.push(found(vm, call, matcher)?);
    }
    vm.new_list(results)
}

/// What the call's closure gives for the match, or without one the match's text.
fn found(vm: &mut Interpreter<'_>, call: &Call, matcher: MatcherId) -> Outcome {
    if call.has(1) {
        let found = vm.last_match(matcher)?;
        return vm.call(call.closure()?, &[found]);
    }
    let bytes = vm.heap[matcher].found.as_ref().map(Match::range).unwrap_or_default();
    vm.new_string(&call.text()?[bytes])
}

/// The bytes of the group that the argument names.
fn group(vm: &mut Interpreter<'_>, call: &Call) -> Run<Option<Range<usize>>> {
    let Matcher { regex, found, .. } = &vm.heap[matcher(call)?];
    let found =
        found.as_ref().ok_or_else(|| throw(Class::IllegalStateException, "No match found"))?;
    vm.budget.spend(regex.groups.len())?;
    let number = match call.arguments.first() {
        None => 0,
        Some(Value::String(name)) => group_number(&regex.groups, name)
            .ok_or_else(|| throw(Class::IllegalArgumentException, "no group has this name"))?,
        Some(_) => usize::try_from(call.int(0)?)
            .ok()
            .filter(|number| *number <= regex.groups.len())
            .ok_or_else(|| out_of_bounds(Class::IndexOutOfBoundsException))?,
    };
    Ok(found.group(number))
}

fn index_of(vm: &mut Interpreter<'_>, call: &Call, end: fn(Range<usize>) -> usize) -> Outcome {
    let Some(offset) = group(vm, call)?.map(end) else { return Ok((-1).into()) };
    let text = &vm.heap[matcher(call)?].text;
    if text.is_ascii() {
        return Ok(offset.into());
    }
    vm.budget.scan(offset)?;
    Ok(strings::length(&text[..offset]).into())
}

/// It leaves the matcher at that match.
fn subscript(vm: &mut Interpreter<'_>, call: &Call) -> Outcome {
    let (matcher, count) = (matcher(call)?, vm.items(&call.this)?.len());
    let index = vm.index(call.int(0)?, count).ok().filter(|index| *index < count);
    let index = index.ok_or_else(|| out_of_bounds(Class::IndexOutOfBoundsException))?;
    vm.reset(matcher);
    for _ in 0..=index {
        vm.find_next(matcher)?;
    }
    vm.last_match(matcher)
}
