//! Random programs never do what their summaries lack.
//!
//! `AUTHGRAPH_SOUNDNESS_SCRIPTS=20000 cargo test -p authgraph-engine random_scripts` tries more.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{DefaultHasher, Hash, Hasher};

use super::Given;
use crate::expr::Scope;
use crate::run::Assignable;
use crate::script::analysis::Precision;
use crate::script::library::{self, Owner};
use crate::script::{Effects, Input, Name, Script, Summary, Write};

/// In a template, `‹x›` stands for one of the templates of `x`, and `‹#›` for a new name that `‹=›` repeats.
/// Those before the `¦¦` hold nothing that nests.
const GRAMMAR: &[(&str, &str)] = &[
    ("name", "'a' ¦ 'b' ¦ 'list' ¦ 'p.a' ¦¦ \"p.${‹text›}\" ¦ ‹text› ¦ (‹test› ? 'a' : 'b')"),
    ("scope", "session ¦ notes ¦ outargs ¦ alias ¦¦ request.getAuthSession(true) ¦ same(‹scope›) ¦ (‹test› ? ‹scope› : ‹scope›) ¦ [k: ‹scope›].k"),
    (
        "text",
        "'a' ¦ 'b' ¦ inargs.x ¦ inargs['y'] ¦ parameters.p ¦ request.loginId ¦ session.a ¦ s ¦ t ¦ fixed ¦ global
         ¦¦ ‹scope›[‹name›] ¦ ‹scope›.getOrDefault(‹name›, ‹text›) ¦ ‹scope›.put(‹name›, 'a') ¦ \"${‹text›}${‹text›}\"
         ¦ ('' + ‹text›).take(1) ¦ (‹test› ? ‹text› : ‹text›) ¦ (‹text› ?: ‹text›) ¦ same(‹text›) ¦ choose(‹text›, ‹text›)
         ¦ deep(2, ‹text›) ¦ ‹list›.join() ¦ ‹list›[0] ¦ ‹list›.find { it == ‹text› } ¦ ‹list›.inject('') { ‹#›, _ -> ‹=› + ‹text› }
         ¦ \"${‹map›}\" ¦ ‹map›[‹name›] ¦ ‹map›.a ¦ builder.toString() ¦ (‹closure›(‹text›)) ¦ ('' + ‹list›.size())
         ¦ response.guiName ¦ (matcher.find() ? matcher.group() : '') ¦ (s = ‹text›) ¦ ‹text›?.concat('' + ‹text›)
         ¦ (switch (‹text›) { case 'a' -> ‹text›; default -> ‹text› }) ¦ JsonOutput.toJson(‹list›) ¦ request.getHttpHeader('X')",
    ),
    (
        "test",
        "inargs.x == 'a' ¦ session.a == 'b' ¦ s == t ¦ true ¦¦ ‹text› == ‹text› ¦ (‹test› && ‹test›) ¦ (‹test› || ‹test›)
         ¦ (‹name› in ‹scope›) ¦ ‹list›.contains(‹text›) ¦ ‹list›.any { ‹test› } ¦ !‹map› ¦ (‹text› in ‹closure›)",
    ),
    (
        "list",
        "l ¦ session.list ¦ ['a', 'b'] ¦ m.l ¦ session.map.l ¦¦ [‹text›] ¦ same(‹list›) ¦ (‹list› + ‹list›) ¦ (‹list› ?: [])
         ¦ ‹list›.collect { ‹text› } ¦ ‹list›.findAll { ‹test› } ¦ ‹list›.sort() ¦ ‹list›.each { } ¦ (‹list› as List)
         ¦ ‹lists›[0] ¦ ‹lists›.first() ¦ ‹lists›.sum() ¦ ‹lists›.find() ¦ ‹lists›.max { 1 } ¦ ‹lists›.flatten()
         ¦ ‹lists›.inject { ‹#›, _ -> ‹=› } ¦ ‹map›.get('l', ‹list›) ¦ ‹map›.l ¦ ‹map›.find { it.key == 'l' }?.value
         ¦ ‹map›.keySet().toList() ¦ ‹list›.with { it } ¦ ‹list›.tap { l = it } ¦ (‹list› << ‹text›) ¦ spread(*‹lists›)
         ¦ rest(‹list›, ‹list›)[1] ¦ ‹scope›.computeIfAbsent('list') { ‹list› } ¦ ‹list›*.toString() ¦ lazy[‹text›]
         ¦ ‹map›.compute('l') { ‹#›, _ -> ‹list› } ¦ ‹map›.computeIfPresent('l') { _, ‹#› -> ‹=› }",
    ),
    (
        "lists",
        "[l] ¦ [session.list] ¦¦ [‹list›, ‹list›] ¦ ‹lists›.reverse() ¦ ‹lists›[0..0] ¦ ‹lists›.collect { ‹list› } ¦ [‹map›].l
         ¦ [‹map›]*.l ¦ ‹lists›.collate(1)[0] ¦ ‹lists›.groupBy { 1 }[1] ¦ ‹lists›.withIndex()*.first() ¦ [‹lists›].collectMany { it }
         ¦ ‹map›.subMap('l').values().toList() ¦ ‹map›.collect { _, ‹#› -> ‹=› }.grep(List) ¦ new ArrayList(‹lists›)",
    ),
    (
        "map",
        "m ¦ session.map ¦¦ [a: ‹text›, l: ‹list›] ¦ [(‹name›): ‹text›] ¦ [*: ‹map›] ¦ (‹map› + ‹map›) ¦ ‹map›.findAll { ‹test› }
         ¦ ‹lists›.collectEntries { ['l', it] } ¦ ‹scope›.findAll { it.key == 'list' }.collectEntries { ['l', it.value] } ¦ same(‹map›)
         ¦ ‹map›.collectValues { it }",
    ),
    ("closure", "f ¦ { it } ¦¦ { ‹text› } ¦ { ‹do›; it } ¦ same(‹closure›) ¦ [‹closure›, ‹closure›][‹test› ? 0 : 1] ¦ constant(‹text›)"),
    (
        "do",
        "s = 'b' ¦ t = s ¦ session.b = t ¦ notes.b = false ¦ response.setResult(s) ¦ return
         ¦¦ s = ‹text› ¦ t += ‹text› ¦ global = ‹text› ¦ l = ‹list› ¦ f = ‹closure› ¦ ‹scope›[‹name›] = '' + ‹text›
         ¦ session.b = ‹text› ¦ notes.b = '' + ‹text› ¦ session.b = ‹list› ¦ ‹scope›.remove(‹name›) ¦ ‹scope›.putAll(‹map›)
         ¦ ‹scope›.putIfAbsent(‹name›, '' + ‹text›) ¦ store(‹scope›, ‹name›, ‹text›) ¦ ‹list› << ‹text› ¦ ‹list›.add(‹text›)
         ¦ ‹list›[0] = ‹text› ¦ ‹list›.clear() ¦ ‹lists›.each { it << ‹text› } ¦ ‹map›.a = ‹text› ¦ ‹map›.l = ‹list›
         ¦ ‹map›.each { it.value = ‹text› } ¦ builder << ‹text› ¦ (s, t) = ‹list› ¦ response.setResult('' + ‹text›)
         ¦ response.setResult(‹test› ? 'a' : 'b') ¦ response.setGuiName(‹text›) ¦ response.addInfoGuiField('n', ‹text›, null)
         ¦ response.setLoginId(‹text›) ¦ response.setUserId('u' + ‹text›) ¦ response.setAuthLevel('' + ‹text›)
         ¦ response.setError(1, ‹text›) ¦ ‹do›; ‹do› ¦ ‹do›; ‹do› ¦ if (‹test›) { ‹do› } ¦ if (‹test›) { ‹do› } else { ‹do› }
         ¦ for (‹#› in ‹list›.take(2)) { if (‹test›) break; s = ‹=›; ‹do› } ¦ ‹list›.take(2).each { t = it; ‹do› }
         ¦ def ‹#› = 0; while (‹=›++ < 2 && ‹test›) { ‹do›; if (‹test›) continue; ‹do› } ¦ def ‹#› = ‹text›; ‹do›; session.b = ‹=›
         ¦ switch (‹text›) { case 'a': ‹do›; case 'b': ‹do›; break; default: ‹do› }
         ¦ try { ‹do›; if (‹test›) throw new Exception('' + ‹text›); ‹do› } catch (‹#›) { t = ‹=›.message; ‹do› }
         ¦ try { ['a': 'a'][‹text›].size(); ‹do› } catch (_) { ‹do› } finally { ‹do› }",
    ),
];

const PRELUDE: &str = "
    def same(x) { x }
    def choose(a, b) { if (a == 'a') return b; 'b' }
    def deep(n, x) { n ? deep(n - 1, x) : x }
    def spread(a, b = null) { b ?: a }
    def rest(... all) { all }
    def constant(x) { return { x } }
    def store(Map to, name, value) { to.put(name, '' + value) }
    def s = 'a', t = 'b', l = ['a'], m = [l: ['b']], f = { 'a' }, builder = new StringBuilder()
    final fixed = inargs.y, alias = notes, matcher = 'abcdef' =~ /./, lazy = [:].withDefault { [] }
    global = 'a'
";

struct Generator {
    seed: u64,
    choices: u64,
}

impl Generator {
    fn below(&mut self, bound: usize) -> usize {
        let mut hasher = DefaultHasher::new();
        self.choices += 1;
        (self.seed, self.choices).hash(&mut hasher);
        hasher.finish() as usize % bound
    }

    fn expand(&mut self, kind: &str, depth: usize) -> String {
        let (_, templates) = GRAMMAR.iter().find(|(known, _)| *known == kind).unwrap();
        let (leaves, branches) = templates.split_once("¦¦").unwrap();
        let templates = if self.below(4) < depth { branches } else { leaves };
        let templates = Vec::from_iter(templates.split('¦'));
        let (template, name) =
            (templates[self.below(templates.len())].trim(), format!("v{}", self.choices));
        let parts =
            template.split(['‹', '›']).enumerate().map(|(index, part)| match (index % 2, part) {
                (0, _) => part.to_owned(),
                (_, "#" | "=") => name.clone(),
                _ => self.expand(part, depth.saturating_sub(1)),
            });
        parts.collect()
    }
}

/// The inputs, of which one has another value.
fn given(changed: Option<&str>) -> Given {
    let mut given = Given::default();
    let value = |name: &str| if changed == Some(name) { "b" } else { "a" };
    for name in INPUTS {
        given.set(name, value(name));
    }
    given.stored.insert("list".into(), serde_json::json!([value("sess:list")]));
    given.stored.insert("map".into(), serde_json::json!({"map": [0, "l", [value("sess:map")]]}));
    given
}

const INPUTS: [&str; 9] = [
    "inargs:x",
    "inargs:y",
    "sess:a",
    "sess:list",
    "sess:map",
    "notes:a",
    "parameters:p",
    "request:loginId",
    "header:X",
];

fn has(inputs: &BTreeSet<Input>, input: &str) -> bool {
    let (scope, name) = input.split_once(':').unwrap();
    inputs.iter().any(|known| match known {
        Input::Variable(own, names) => own.name() == scope && names.matches(name),
        Input::Parameter(names) => scope == "parameters" && names.matches(name),
    })
}

fn variables(effects: &Effects) -> BTreeMap<(Scope, String), Option<&str>> {
    let each = effects.assignments.iter().map(|(variable, assigned)| {
        let key = match variable {
            Assignable::Session(name) => (Scope::Session, name.clone()),
            Assignable::Note(name) => (Scope::Notes, name.clone()),
            Assignable::Outarg(name) => (Scope::Outargs, name.clone()),
            Assignable::LoginId => (Scope::Request, "loginId".into()),
            Assignable::Roles => (Scope::Request, "actualRoles".into()),
        };
        (key, assigned.as_ref().map(|assigned| assigned.text.as_str()))
    });
    each.collect()
}

fn shown(effects: &Effects) -> String {
    let labels = Vec::from_iter(effects.gui.fields.iter().map(|field| field.label.as_str()));
    format!(
        "{:?} {labels:?} {:?}",
        effects.gui.name,
        effects.error.as_ref().map(|(_, text)| text.as_str())
    )
}

/// What differs between two runs although the summary says that it cannot depend on `input`.
fn unexplained(
    summary: &Summary,
    input: &str,
    first: &Effects,
    second: &Effects,
) -> Option<String> {
    let (before, after) = (variables(first), variables(second));
    for variable @ (scope, name) in before.keys().chain(after.keys()) {
        let writes = summary.writes.iter().filter(|write| {
            write.scope == *scope && write.name.overlaps(&Name::Exact(name.clone()))
        });
        let has_a_say = |write: &Write| {
            let may_skip = |run: &Effects| {
                write.skipped_with.allows(run.result.as_deref().unwrap_or_default())
            };
            has(&write.sources, input)
                || has(&write.deciders, input)
                || has(&write.conditions, input) && (may_skip(first) || may_skip(second))
        };
        if before.get(variable) != after.get(variable) && !writes.clone().any(has_a_say) {
            return Some(format!("{scope}:{name}"));
        }
        let text = after.get(variable).map(|text| text.unwrap_or_default());
        if text.is_some_and(|text| !writes.clone().any(|write| write.texts.allows(text))) {
            return Some(format!("the text of {scope}:{name}"));
        }
    }
    let lacks = |inputs| !has(inputs, input) && !has(&summary.tested, input);
    let differences = [
        ("the result", first.result != second.result && !has(&summary.result_deciders, input)),
        ("the level", first.level != second.level && !has(&summary.tested, input)),
        ("the user", first.user != second.user && lacks(&summary.user_sources)),
        ("the page", shown(first) != shown(second) && lacks(&summary.shown)),
    ];
    differences.into_iter().find(|(_, differs)| *differs).map(|(what, _)| what.to_owned())
}

#[test]
fn random_scripts_do_only_what_their_summaries_say() {
    let count =
        std::env::var("AUTHGRAPH_SOUNDNESS_SCRIPTS").map_or(400, |count| count.parse().unwrap());
    let mut compared = 0;
    for seed in 0..count {
        let mut generator = Generator { seed, choices: 0 };
        let statements =
            Vec::from_iter((0..=seed % 4).map(|_| generator.expand("do", 4))).join(";\n");
        let precision = if seed % 5 == 0 { Precision::Coarse } else { Precision::Fine };
        let script =
            Script::analysed(&format!("{PRELUDE}; {statements}"), &[precision]).expect(&statements);
        let run = |changed| {
            let outcome = script.run(&given(changed));
            assert!(
                !outcome.as_ref().is_err_and(|error| error.is_beyond_summary()),
                "seed {seed}: {statements}\n{outcome:?}"
            );
            outcome.ok()
        };
        let first = run(None);
        for input in INPUTS {
            let (Some(first), Some(second)) = (&first, &run(Some(input))) else { continue };
            let difference = unexplained(script.summary(), input, first, second);
            assert_eq!(difference, None, "seed {seed}, with another {input}: {statements}");
            compared += u64::from(
                has(&script.summary().reads, input) && !has(&script.summary().tested, input),
            );
        }
    }
    assert!(compared > count / 2, "only {compared} pairs of runs could tell");
}

/// The analysis believes what a row says about its method. Each method is called on, and with,
/// what the session holds, and then whatever it gives or passes to a closure is changed.
#[test]
fn each_row_of_the_library_tells_what_its_method_shares_and_changes() {
    let mut given = Given::default();
    given.request("session.list = [[[1]], [[0]]]; session.map = [k: [[1]]]");
    let receivers = [
        "session.list",
        "session.map",
        "[session.list]",
        "[k: session.list]",
        "[[0, session.list]]",
        "'k'",
    ];
    let closures = [
        "{ it }",
        "{ [session.list] }",
        "{ a, b -> b }",
        "{ it << 1 }",
        "{ a, b -> b << 1; 0 }",
        "{ a, b -> a << 1; 0 }",
    ];
    let singles = ["0", "'k'", "true", "[session.list]", "[k: session.list]"];
    let changes = [
        "r << 1",
        "r[0] << 1",
        "r.k << 1",
        "r.value << 1",
        "r.each { it.value << 1 }",
        "r.last().last() << 1",
    ];
    let mut lists = vec![String::new()];
    lists.extend(singles.iter().chain(&closures).map(ToString::to_string));
    let seconds = || closures.iter().chain(&["session.list"]);
    lists.extend(
        ["0", "'k'", "[]"]
            .iter()
            .flat_map(|first| seconds().map(move |second| format!("{first}, {second}"))),
    );

    let names = BTreeSet::from_iter(
        library::signatures(Owner::is_instance)
            .map(|(name, arity)| (name, *arity.start(), *arity.end())),
    );
    let runs = |text: &str| match Script::parse(text).map(|script| script.run(&given)) {
        Ok(Err(error)) if error.is_beyond_summary() => panic!("{text}: {error}"),
        outcome => matches!(outcome, Ok(Ok(_))),
    };
    let mut calls = 0;
    for (name, least, most) in names {
        let count = |list: &str| {
            usize::from(!list.is_empty())
                + usize::from(
                    lists[1 + singles.len() + closures.len()..].iter().any(|pair| pair == list),
                )
        };
        for list in lists.iter().filter(|list| (least..=most).contains(&count(list))) {
            for call in receivers.map(|receiver| format!("def r = {receiver}.{name}({list})")) {
                if runs(&call) {
                    calls += 1;
                    changes.iter().for_each(|change| _ = runs(&format!("{call}; {change}")));
                }
            }
        }
    }
    assert!(calls > 1000, "{calls}");
}
