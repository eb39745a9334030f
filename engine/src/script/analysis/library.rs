//! Calls of methods, judged by what the library's tables say about them.

use super::analyser::{Analyser, Cell};
use super::value::{Abstract, Arguments, Kind, Object, Scalar, Site, Sources, Taint};
use crate::script::binding::STATUSES;
use crate::script::class::Class;
use crate::script::library::{self, Callback, Gives, Method, Owner, Passes, Use};
use crate::script::syntax::ast::{
    Expr, ExprKind, Item, MethodCall, Navigation, Notation, RoutineId, Span,
};

const CHANGE_OF_VIEW: &str = "a change through a view such as `keySet()` is not supported; change \
                              the map or list itself, as with `map.removeAll { it.key == 'a' }`";
const CHANGE_OF_BINDING: &str = "this method is not supported on a binding; use `put` or `remove`";

impl Analyser<'_> {
    pub(super) fn method_expression(
        &mut self,
        call: &MethodCall,
        usage: Use,
        span: &Span,
    ) -> Abstract {
        let object = self.value(&call.object);
        let is_literal =
            call.arguments.iter().all(|item| matches!(item.value.kind, ExprKind::Literal(_)));
        let may_skip = call.navigation != Navigation::Plain
            && (object.scalars.contains(&Scalar::Null)
                || object.scalars.contains(&Scalar::Unknown));
        let skipped = if may_skip { self.fork() } else { None };
        let arguments =
            self.unless_null(&object, call.navigation, is_literal || !may_skip, |this| {
                this.arguments(&call.arguments)
            });
        let mut result = match (call.navigation, &call.object.kind) {
            (Navigation::Spread, _) => self.spread(&object, span, |this, element| {
                this.call_on(element, call.name, &arguments, Use::Kept, span)
            }),
            (_, ExprKind::Closure(routine)) if call.name == "call" => {
                self.call_literals(&object, &arguments, &[*routine], usage, span)
            }
            _ if is_temporary(&call.object) && changes_in_place(call.name) => self.call_library(
                &object,
                rows(&object, call.name, &arguments),
                &arguments,
                Receiver::Temporary,
                span,
            ),
            _ => self.call_on(&object, call.name, &arguments, usage, span),
        };
        result.scalars.extend(may_skip.then_some(Scalar::Null));
        self.merge(skipped);
        result
    }

    /// The operator `*.`.
    pub(super) fn spread(
        &mut self,
        source: &Abstract,
        span: &Span,
        apply: impl FnOnce(&mut Self, &Abstract) -> Abstract,
    ) -> Abstract {
        let sources = self.consume(source);
        self.decide(&sources);
        let element = self.elements(source).with_sources(&sources).tainted(Taint::PerRound);
        self.rounds += 1;
        let results = self.optionally(|this| apply(this, &element));
        self.rounds -= 1;
        self.make(span, &results).with_sources(&results.sources).with_sources(&sources)
    }

    pub(super) fn call_on(
        &mut self,
        object: &Abstract,
        name: &str,
        arguments: &Arguments,
        usage: Use,
        span: &Span,
    ) -> Abstract {
        if name == "call" {
            return self.call_closures(object, arguments, usage, span);
        }
        let (bindings, mut others) = object.split_bindings();
        let is_certain =
            bindings.len() == 1 && others.scalars.is_empty() && others.objects.is_empty();
        let mut result = Abstract { sources: object.sources.clone(), ..Abstract::default() };
        for binding in bindings {
            self.decide(&object.sources);
            match self.call_binding(binding, name, arguments, is_certain, usage, span) {
                Some(value) => result.join(&value),
                None => _ = others.objects.insert(Object::Binding(binding)),
            }
        }
        if others.scalars.is_empty() && others.objects.is_empty() {
            return result;
        }
        result.or(&self.call_other(&others, name, arguments, span))
    }

    /// Looking up and putting a key are followed more closely than the library's tables allow.
    fn call_other(
        &mut self,
        object: &Abstract,
        name: &str,
        arguments: &Arguments,
        span: &Span,
    ) -> Abstract {
        match (name, arguments.count()) {
            ("getAt", Some(1)) => self.member(object, &arguments.at(0), Notation::Subscript, span),
            ("get", Some(1)) | ("getOrDefault", Some(2)) if object.is_only(Kind::Map) => self
                .member(object, &arguments.at(0), Notation::Subscript, span)
                .or(&arguments.at(1)),
            ("put" | "putAt", Some(2)) => {
                let (key, value) = (arguments.at(0), arguments.at(1));
                let old = if name == "put" {
                    self.member(object, &key, Notation::Subscript, span)
                } else {
                    Scalar::Null.into()
                };
                for one in &object.objects {
                    let is_map = matches!(
                        one,
                        Object::Made(Site { kind: Kind::Map | Kind::Other(_), .. })
                            | Object::Stored(_)
                    );
                    // An array converts what it is given, and a list fills its gaps with null.
                    let value = if is_map {
                        value.clone()
                    } else {
                        value.clone().or(&self.computed(&[&value]))
                    };
                    self.change(one, is_map.then_some(&key), &value, span);
                }
                old.with_sources(&self.consume(&key))
            }
            ("toString", Some(0)) => object.texts().with_sources(&self.consume(object)),
            _ => self.call_library(
                object,
                rows(object, name, arguments),
                arguments,
                Receiver::Reachable,
                span,
            ),
        }
    }

    pub(super) fn static_expression(
        &mut self,
        class: Class,
        name: &str,
        items: &[Item],
        span: &Span,
    ) -> Abstract {
        let arguments = self.arguments(items);
        match (class, name, items) {
            (Class::AuthResponse, ..) => {
                let status = STATUSES.iter().position(|status| status.name() == name);
                status
                    .map_or(Scalar::Unknown, |number| Scalar::Primitive(number.to_string().into()))
                    .into()
            }
            (_, "new", []) if class.extends(Class::Map) => {
                Object::Made(Site::new(span, Kind::Map)).into()
            }
            (_, "new", []) if class.extends(Class::Collection) => {
                Object::Made(Site::new(span, Kind::List)).into()
            }
            _ => {
                let owners = [Owner::Class(class), Owner::Constants(class)];
                let rows = library::named(name).iter().filter(|(owner, _)| owners.contains(owner));
                self.call_library(
                    &Abstract::default(),
                    rows.copied().collect(),
                    &arguments,
                    Receiver::Temporary,
                    span,
                )
            }
        }
    }

    fn call_library(
        &mut self,
        object: &Abstract,
        rows: Vec<(Owner, &Method)>,
        arguments: &Arguments,
        receiver: Receiver,
        span: &Span,
    ) -> Abstract {
        let given = arguments.all();
        let mut sources = self.computed(&[object, &given]).sources;
        let callback = rows.iter().filter_map(|(_, method)| method.callback).reduce(|a, b| {
            Callback { passes: a.passes.max(b.passes), result: a.result.max(b.result) }
        });
        let results = match callback {
            Some(callback) => self.call_back(callback, object, arguments, &sources, span),
            None => Abstract::default(),
        };
        sources.join(&results.sources);
        let mut result = Abstract::unknown(sources);
        let mut seen = Vec::new();
        for (owner, method) in rows {
            let mut this = object.shape();
            this.objects.retain(|object| has_methods(object, owner));
            let effect = (method.gives, method.changes, this.objects.clone());
            if seen.contains(&effect) {
                continue;
            }
            seen.push(effect);
            if method.changes {
                self.check_change(object, owner, span);
                let added =
                    self.elements(&given).or(&given).or(&results).or(&Scalar::Unknown.into());
                for one in &this.objects {
                    match (one, receiver) {
                        (Object::Made(site), Receiver::Temporary) => {
                            self.fill(Some(*site), Some(&Scalar::Unknown.into()), &added)
                        }
                        _ => self.change(one, Some(&Scalar::Unknown.into()), &added, span),
                    }
                }
            }
            result.join(&self.result(method.gives, &this, &given, &results, span));
        }
        result
    }

    /// Reports a change to what the interpreter only has a copy of.
    fn check_change(&mut self, receiver: &Abstract, owner: Owner, span: &Span) {
        let refusal = |object: &Object| match (object, owner) {
            (Object::Made(Site { place, kind: Kind::Other(0) }), Owner::Collection) => {
                self.views.contains(place).then_some(CHANGE_OF_VIEW)
            }
            (Object::Binding(_), Owner::Map) => Some(CHANGE_OF_BINDING),
            _ => None,
        };
        let all: Option<Vec<_>> = receiver.objects.iter().map(refusal).collect();
        if let Some(message) = all.and_then(|all| all.first().copied()) {
            self.findings.mistakes.insert((span.start, span.end), message);
        }
    }

    fn result(
        &mut self,
        gives: Gives,
        this: &Abstract,
        given: &Abstract,
        results: &Abstract,
        span: &Span,
    ) -> Abstract {
        let parts = |analyser: &mut Self| analyser.elements(this).or(given).or(results).shape();
        let copy = |analyser: &mut Self| {
            let parts = parts(analyser).or(&analyser.elements(given));
            analyser.make(span, &parts)
        };
        match gives {
            Gives::Scalar => Abstract::default(),
            Gives::New => self.make(span, &Abstract::default()),
            Gives::Builder => Object::Made(Site::new(span, Kind::Builder)).into(),
            Gives::Matcher => Object::Made(Site::new(span, Kind::Matcher)).into(),
            Gives::Copy => copy(self),
            Gives::View => {
                self.views.insert((span.start, span.end));
                copy(self)
            }
            Gives::Flattened | Gives::Anything => {
                let parts = parts(self);
                let flattened = self.make_flattened(span, &parts);
                if gives == Gives::Anything { flattened.or(&parts) } else { flattened }
            }
            Gives::Element => parts(self),
            Gives::Result => given.shape().or(results),
            Gives::Receiver => this.clone(),
            Gives::ReceiverOrCopy => copy(self).or(this),
        }
    }

    /// Walks the closures that a method calls. Gives their results, with all that they test.
    fn call_back(
        &mut self,
        callback: Callback,
        object: &Abstract,
        arguments: &Arguments,
        sources: &Sources,
        span: &Span,
    ) -> Abstract {
        let given = arguments.all();
        self.branching(|this| {
            let mut results = Abstract::default();
            for routine in given.closures() {
                if callback.passes == Passes::Later {
                    let key = Abstract::unknown(Sources::EVERYTHING);
                    results.join(&this.call_shared(routine, &Arguments::of([&key]), span));
                    continue;
                }
                this.decide(sources);
                let mut passed = this.passed(callback.passes, routine, object, &given, span);
                for value in &mut passed.values {
                    *value = std::mem::take(value).with_sources(sources).tainted(Taint::PerRound);
                }
                this.rounds += 1;
                let callee = Object::Closure(routine).into();
                let result = this.optionally(|this| {
                    this.call_literals(&callee, &passed, &arguments.literals, callback.result, span)
                });
                match callback.result {
                    Use::Dropped => {}
                    Use::Kept => results.join(&result.clone().with_sources(&this.consume(&result))),
                    Use::Tested => {
                        this.test(&result);
                        results.join(&result);
                    }
                }
                this.rounds -= 1;
                if matches!(callback.passes, Passes::Total | Passes::Anything) {
                    this.learn(Cell::Result(routine), &results);
                }
            }
            results
        })
    }

    /// What a method can pass to a closure.
    fn passed(
        &mut self,
        passes: Passes,
        routine: RoutineId,
        object: &Abstract,
        given: &Abstract,
        span: &Span,
    ) -> Arguments {
        let parameters = &self.ast[routine].parameters;
        let mut element = self.elements(object);
        let is_plain = passes == Passes::Elements && !self.ast[routine].is_variadic;
        match parameters.len() {
            1 if is_plain && (object.is_only(Kind::List) || object.is_only(Kind::Map)) => {
                return Arguments::of([&element]);
            }
            2 if is_plain && object.is_only(Kind::Map) => {
                let (keys, values) = self.keys_and_values(object);
                return Arguments::of([&keys, &values]);
            }
            _ => {}
        }
        // An index, or the list of a match's groups.
        element.join(&self.make(span, &Abstract::default()));
        // Of several parameters, one may get a part of an element.
        let unfolds =
            |object: &Object| passes == Passes::Elements || matches!(object, Object::Entry(_));
        if parameters.len() > 1 {
            let mut wholes = element.clone();
            wholes.objects.retain(unfolds);
            element.join(&self.elements(&wholes));
        }
        let total = given.shape().or(&self.cell(&Cell::Result(routine)));
        let mut values = vec![element.clone(); parameters.len().max(1)];
        match passes {
            Passes::Total => values[0] = total.or(&Scalar::Unknown.into()),
            Passes::Anything => {
                values.fill(element.or(&total).or(&object.shape()).or(&self.elements(given)))
            }
            _ => {}
        }
        // A default, or a single parameter that takes the rest, changes which gets what.
        let is_spread = self.ast[routine].is_variadic
            || (parameters.len() > 1
                && parameters.iter().any(|parameter| parameter.default.is_some()));
        Arguments { values, is_spread, literals: Vec::new() }
    }
}

#[derive(Clone, Copy)]
enum Receiver {
    /// Nothing else refers to it, so a change to it shows only in the call's result.
    Temporary,
    Reachable,
}

/// The rows that a call can mean.
fn rows(object: &Abstract, name: &str, arguments: &Arguments) -> Vec<(Owner, &'static Method)> {
    let fits = |(owner, method): &(Owner, &Method)| {
        let has_owner = match owner {
            Owner::Object | Owner::Iterable => true,
            _ => {
                (object.has_scalar() && is_of_scalars(*owner))
                    || object.objects.iter().any(|object| has_methods(object, *owner))
            }
        };
        has_owner && arguments.count().is_none_or(|count| method.arity.contains(&count))
    };
    library::named(name).iter().copied().filter(fits).collect()
}

fn is_of_scalars(owner: Owner) -> bool {
    use Owner::{
        Bytes, Char, Constant, Duration, Exception, Formatter, Moment, Number, Pattern, String,
        Zone,
    };
    matches!(
        owner,
        String
            | Char
            | Bytes
            | Number
            | Pattern
            | Exception
            | Moment
            | Duration
            | Zone
            | Formatter
            | Constant
    )
}

fn has_methods(object: &Object, owner: Owner) -> bool {
    use Owner::{Collection, Entry, Formatter, JsonBuilder, List, Map, Ordered, Range, Sequence};
    let kind = match object {
        _ if matches!(owner, Owner::Object | Owner::Iterable) => return true,
        Object::Closure(_) => return false,
        Object::Binding(_) => return owner == Map,
        Object::Entry(_) => return owner == Entry,
        Object::Stored(_) => Kind::Other(0),
        Object::Made(site) => site.kind,
    };
    match kind {
        Kind::List => matches!(owner, Sequence | Ordered | Collection | List),
        Kind::Map => owner == Map,
        Kind::Builder => owner == Owner::Builder,
        Kind::Matcher => owner == Owner::Matcher,
        Kind::Other(_) => matches!(
            owner,
            Sequence | Ordered | Collection | List | Range | Map | Entry | Formatter | JsonBuilder
        ),
    }
}

fn changes_in_place(name: &str) -> bool {
    name != "withDefault" && library::named(name).iter().any(|(_, method)| method.changes)
}

/// Whether an expression surely gives a scalar, or an object that it has just made.
fn is_temporary(expression: &Expr) -> bool {
    match &expression.kind {
        ExprKind::List(_) | ExprKind::Static(Class::StringBuilder | Class::ArrayList, ..) => true,
        ExprKind::Convert(_, _, value) => is_temporary(value),
        ExprKind::Method(call) if call.name != "call" && call.name != "tap" => {
            let mut rows = library::named(call.name)
                .iter()
                .filter(|(owner, _)| owner.is_instance())
                .peekable();
            let mut is_same_object = false;
            rows.peek().is_some()
                && rows.all(|(_, method)| {
                    is_same_object |=
                        matches!(method.gives, Gives::Receiver | Gives::ReceiverOrCopy);
                    !matches!(method.gives, Gives::Element | Gives::Anything | Gives::Result)
                })
                && (!is_same_object || is_temporary(&call.object))
        }
        _ => false,
    }
}
