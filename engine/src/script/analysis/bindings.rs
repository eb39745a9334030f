//! What a script reads and writes through its bindings.

use std::rc::Rc;

use super::analyser::{Analyser, Cell};
use super::findings::Outcome;
use super::flow::Deed;
use super::value::{Abstract, Arguments, Kind, Object, Scalar, Sources, Taint};
use crate::expr::Scope;
use crate::script::binding::{
    Binding, DOMAIN, LAST_ERROR, LAST_ERROR_INFO, LEVEL, LogMethod, MapMethod, Methods, Namespace,
    OWN_PREFIX, ROLES, RequestMethod, ResponseMethod, RoleChange, Setting, USER_ID, canonical,
    spelling,
};
use crate::script::library::Use;
use crate::script::summary::Name;
use crate::script::syntax::ast::{Expr, Span};

impl Analyser<'_> {
    /// `None` if the binding has no such method of its own. `is_certain` says that the receiver
    /// can be nothing else.
    pub(super) fn call_binding(
        &mut self,
        binding: Binding,
        name: &str,
        arguments: &Arguments,
        is_certain: bool,
        usage: Use,
        span: &Span,
    ) -> Option<Abstract> {
        let skipped = if is_certain && !arguments.is_spread { None } else { self.fork() };
        let results: Vec<Abstract> = match binding {
            Binding::Map(namespace) => {
                let methods = named(name, arguments);
                if is_certain
                    && namespace.writable().is_none()
                    && methods.iter().any(|method| {
                        matches!(
                            method,
                            MapMethod::Put
                                | MapMethod::PutAll
                                | MapMethod::Append
                                | MapMethod::Remove
                                | MapMethod::Clear
                        )
                    })
                {
                    self.findings
                        .mistakes
                        .insert((span.start, span.end), "`inargs` and `parameters` are read-only");
                }
                methods
                    .into_iter()
                    .map(|method| self.call_map(namespace, method, arguments, usage, span))
                    .collect()
            }
            Binding::Request => named(name, arguments)
                .into_iter()
                .map(|method| self.call_request(method, arguments, span))
                .collect(),
            Binding::Log => named(name, arguments)
                .into_iter()
                .map(|_: LogMethod| self.computed(&[&arguments.all()]))
                .collect(),
        };
        self.merge(skipped);
        results.into_iter().reduce(|all, result| all.or(&result))
    }

    pub(super) fn call_map(
        &mut self,
        namespace: Namespace,
        method: MapMethod,
        arguments: &Arguments,
        usage: Use,
        span: &Span,
    ) -> Abstract {
        let (key, value) = (arguments.at(0), arguments.at(1));
        let itself = Abstract::from(Object::Binding(Binding::Map(namespace)));
        match method {
            MapMethod::Get => self.read_key(namespace, &key),
            MapMethod::GetOrDefault => self.read_key(namespace, &key).or(&value),
            MapMethod::GetProperty | MapMethod::ContainsKey => {
                let found = self.read_key(namespace, &key);
                self.computed(&[&found]).or(&value)
            }
            MapMethod::Put | MapMethod::Remove => {
                let old = if usage == Use::Dropped {
                    Scalar::Null.into()
                } else {
                    self.read_key(namespace, &key)
                };
                self.write_key(namespace, &key, &value, span);
                old
            }
            MapMethod::PutIfAbsent | MapMethod::GetOrPut | MapMethod::ComputeIfAbsent => self
                .branching(|this| {
                    let found = this.read_key(namespace, &key);
                    this.decide(&found.sources);
                    this.optionally(|this| {
                        let value = match method {
                            MapMethod::ComputeIfAbsent => this.call_literals(
                                &value,
                                &Arguments::of([&key]),
                                &arguments.literals,
                                Use::Kept,
                                span,
                            ),
                            _ => value,
                        };
                        this.write_key(namespace, &key, &value, span);
                        found.or(&value)
                    })
                }),
            MapMethod::PutAll | MapMethod::Append => {
                self.put_all(namespace, &key, span);
                if method == MapMethod::Append { itself } else { Scalar::Null.into() }
            }
            MapMethod::RemoveWhere(_) | MapMethod::Clear => {
                let verdicts = if method == MapMethod::Clear {
                    Abstract::default()
                } else {
                    self.call_on(&itself, "any", arguments, Use::Kept, span)
                };
                self.write_key(namespace, &Scalar::Unknown.into(), &Scalar::Null.into(), span);
                verdicts.or(&Scalar::Null.into())
            }
            MapMethod::Itself => itself,
        }
    }

    fn put_all(&mut self, namespace: Namespace, map: &Abstract, span: &Span) {
        let (keys, values) = match map.is_only(Kind::Map) {
            true => self.keys_and_values(map),
            false => (Scalar::Unknown.into(), self.elements(map).or(&Scalar::Unknown.into())),
        };
        let sources = self.consume(map);
        // An empty map writes nothing.
        let skipped = self.fork();
        self.write_key(
            namespace,
            &keys.with_sources(&sources),
            &values.with_sources(&sources),
            span,
        );
        self.flow = skipped;
    }

    pub(super) fn call_request(
        &mut self,
        method: RequestMethod,
        arguments: &Arguments,
        span: &Span,
    ) -> Abstract {
        match method {
            RequestMethod::Text(name) => self.read(Namespace::REQUEST, Name::Exact(name.into())),
            RequestMethod::List(name) => {
                let text = self.read(Namespace::REQUEST, Name::Exact(name.into()));
                self.make(span, &Abstract::default()).with_sources(&text.sources)
            }
            RequestMethod::Header => {
                self.read_key(Namespace::Scope(Scope::Header), &arguments.at(0))
            }
            RequestMethod::Map(namespace) => Object::Binding(Binding::Map(namespace)).into(),
        }
    }

    pub(super) fn response_expression(
        &mut self,
        method: ResponseMethod,
        arguments: &[Expr],
        span: &Span,
    ) -> Abstract {
        let values = arguments.iter().map(|argument| self.value(argument)).collect();
        self.call_response(method, &Arguments { values, ..Arguments::default() }, span)
    }

    fn call_response(
        &mut self,
        method: ResponseMethod,
        arguments: &Arguments,
        span: &Span,
    ) -> Abstract {
        let first = arguments.at(0);
        match method {
            ResponseMethod::Get(setting) => {
                let unset = if setting == Setting::Result { Scalar::Null } else { Scalar::Unknown };
                return self.cell(&Cell::Setting(setting)).or(&unset.into());
            }
            ResponseMethod::Request(method) => return self.call_request(method, arguments, span),
            ResponseMethod::Set(setting) => self.set(setting, &first),
            ResponseMethod::SetOwn(name) => self.replace(Namespace::REQUEST, name, &first, span),
            ResponseMethod::Roles(change) => {
                let old = match change {
                    RoleChange::Replace => Abstract::default(),
                    _ => self.read(Namespace::REQUEST, Name::Exact(ROLES.into())),
                };
                if change != RoleChange::Remove {
                    self.findings.roles.join(&first.shape());
                }
                let roles = self.computed(&[&old, &first]);
                self.replace(Namespace::REQUEST, ROLES, &roles, span);
            }
            ResponseMethod::SetError => {
                self.show(&arguments.all());
                for (note, value) in [(LAST_ERROR, first), (LAST_ERROR_INFO, arguments.at(1))] {
                    let text = self.computed(&[&value]);
                    self.replace(Namespace::NOTES, note, &text, span);
                }
            }
            ResponseMethod::AddField(_) => self.show(&arguments.all()),
            ResponseMethod::SetHeader | ResponseMethod::SetCookie => {
                self.findings.answers = true;
                self.show(&arguments.all());
            }
        }
        Scalar::Null.into()
    }

    fn set(&mut self, setting: Setting, value: &Abstract) {
        let mut kept = self.computed(&[value]);
        match setting {
            Setting::Result => {
                self.test(value);
                // Anything but a string fails.
                kept.scalars = value.scalars.clone();
                self.findings.results.join(&kept.shape());
                self.note(Deed::SetResult);
                let is_followed = self.rounds == 0 && !self.ast.has_try;
                let results =
                    value.exact_texts().filter(|_| !value.scalars.contains(&Scalar::Null));
                match (results.filter(|_| is_followed), &mut self.flow) {
                    (Some(results), Some(flow)) => flow.set_result(results),
                    _ => self.findings.has_unfollowed_result = true,
                }
                self.bring_about(Outcome::Result);
            }
            Setting::Status => {
                self.test(value);
                self.findings.statuses.join(&value.shape());
                self.bring_about(Outcome::Result);
            }
            Setting::GuiName | Setting::GuiLabel => self.show(value),
            Setting::Content | Setting::ContentType | Setting::HttpStatus | Setting::IsDirect => {
                self.findings.answers = true;
                self.show(value);
            }
        }
        self.remember(Cell::Setting(setting), kept);
    }

    fn show(&mut self, value: &Abstract) {
        let sources = self.released(value);
        self.findings.shown.join(&sources);
    }

    fn note(&mut self, deed: Deed) {
        if let Some(flow) = &mut self.flow {
            flow.done.insert(deed);
        }
    }

    /// Keeps a value for the script to read back. In a loop, that can count like a variable.
    fn remember(&mut self, cell: Cell, value: Abstract) {
        // Each new role is added to the earlier ones, and has its own conditions.
        let is_roles =
            matches!(&cell, Cell::Written(Namespace::REQUEST, own) if own.matches(ROLES));
        let value = if is_roles { value } else { value.with_sources(&self.control.picking()) };
        self.learn(cell, &if self.rounds > 0 { value.tainted(Taint::Everything) } else { value });
    }

    fn read_key(&mut self, namespace: Namespace, key: &Abstract) -> Abstract {
        let found = Abstract::from(Scalar::Null).with_sources(&self.consume(key));
        key.names().into_iter().fold(found, |found, name| found.or(&self.read(namespace, name)))
    }

    /// What a name had when the script began, or what the script has written under it.
    pub(super) fn read(&mut self, namespace: Namespace, name: Name) -> Abstract {
        let (name, written) = match name {
            Name::Exact(exact) => {
                let (home, own_name) = canonical(namespace, &exact);
                (
                    Name::Exact(spelling(namespace, &exact).into()),
                    self.written_under(home, own_name),
                )
            }
            Name::Prefix(prefix) => {
                let written = self.written_from(namespace, &prefix);
                (Name::Prefix(prefix), written)
            }
        };
        let may_be_stored = namespace == Namespace::SESSION
            && !matches!(&name, Name::Exact(exact) if canonical(namespace, exact).0 != namespace);
        let (number, _) = self.inputs.insert_full(namespace.input(name.clone()));
        self.findings.reads.insert(number);
        self.work += 8;
        let mut value = written.with_sources(&Sources::of_input(number));
        value.scalars.extend([
            Scalar::Null,
            if may_be_stored { Scalar::Unknown } else { Scalar::Prefix("".into()) },
        ]);
        value.objects.extend(may_be_stored.then(|| Object::Stored(Rc::new(name))));
        value
    }

    fn written_under(&mut self, namespace: Namespace, name: &str) -> Abstract {
        let exactly = self.cell(&Cell::Written(namespace, Name::Exact(name.into())));
        exactly.or(&self.written(namespace, Name::ANY, |prefix| name.starts_with(prefix)))
    }

    fn written_from(&mut self, namespace: Namespace, prefix: &str) -> Abstract {
        // The engine's own names can be read in any letter case.
        let overlaps =
            |name: &str| name.bytes().zip(prefix.bytes()).all(|(a, b)| a.eq_ignore_ascii_case(&b));
        let written = self.written(namespace, Name::Exact(String::new()), overlaps);
        if namespace == Namespace::SESSION && overlaps(OWN_PREFIX) {
            return written.or(&self.written(
                Namespace::REQUEST,
                Name::Exact(String::new()),
                |_| true,
            ));
        }
        written
    }

    /// All that is written under the names from `first` on. Prefixes come after exact names.
    fn written(
        &mut self,
        namespace: Namespace,
        first: Name,
        is_wanted: impl Fn(&str) -> bool,
    ) -> Abstract {
        let mut all = Abstract::default();
        for (cell, value) in self.cells.range(Cell::Written(namespace, first)..) {
            let Cell::Written(own, Name::Exact(name) | Name::Prefix(name)) = cell else { break };
            self.work += value.weight();
            match *own == namespace {
                true if is_wanted(name) => all.join(value),
                true => {}
                false => break,
            }
        }
        all
    }

    fn write_key(&mut self, namespace: Namespace, key: &Abstract, value: &Abstract, span: &Span) {
        let (names, key_sources) = (key.names(), self.consume(key));
        // A choice among a few names is like a branch, but a computed name can spell out a value.
        let mut value = value.clone();
        if value.is_null() || names.iter().all(|name| matches!(name, Name::Exact(_))) {
            self.decide(&key_sources);
        } else {
            value.sources.join(&key_sources);
        }
        let is_of_roles = |name: &Name| matches!(name, Name::Exact(own) if canonical(namespace, own) == (Namespace::REQUEST, ROLES));
        if names.iter().any(is_of_roles) {
            self.findings.roles.join(&value.shape());
        }
        match names.as_slice() {
            _ if namespace.writable().is_none() => {}
            [Name::Exact(name)] if key.scalars.len() == 1 => {
                self.replace(namespace, name, &value, span)
            }
            _ => names.into_iter().for_each(|name| self.write(namespace, name, &value, span)),
        }
    }

    /// A write that surely happens, if the script gets here.
    fn replace(&mut self, namespace: Namespace, name: &str, value: &Abstract, span: &Span) {
        self.write(namespace, Name::Exact(name.into()), value, span);
        let (home, name) = canonical(namespace, name);
        self.note(Deed::Replace(home, name.into()));
        for places in self.flow.iter_mut().flat_map(|flow| flow.written.values_mut()) {
            places.insert((span.start, span.end));
        }
    }

    pub(super) fn write(
        &mut self,
        namespace: Namespace,
        name: Name,
        value: &Abstract,
        span: &Span,
    ) {
        let (home, name) = match &name {
            Name::Exact(exact) => {
                let (home, name) = canonical(namespace, exact);
                (home, Name::Exact(name.into()))
            }
            Name::Prefix(_) => (namespace, name),
        };
        let (place, sources) = ((span.start, span.end), self.released(value));
        // The engine's own variables keep only the text.
        let kept = if home == Namespace::REQUEST {
            Abstract::unknown(sources.clone())
        } else {
            value.shape().with_sources(&sources)
        };
        self.remember(Cell::Written(home, name.clone()), kept);
        let is_text = |scalar: &Scalar| matches!(scalar, Scalar::Text(text) if !text.is_empty() && &**text != "null");
        if sources.has_address || value.scalars.iter().any(is_text) {
            self.findings.fixed_writes.insert(place);
        }
        self.findings.written.entry(place).or_default().join(&value.shape());
        self.bring_about(Outcome::Write(place));
        match (home, &name) {
            (Namespace::REQUEST, Name::Exact(own)) if own == USER_ID => {
                self.findings.user_places.insert(place);
                self.findings.user.join(&sources);
            }
            (Namespace::REQUEST, Name::Exact(own)) if own == LEVEL && namespace == home => {
                self.decide(&sources);
                self.findings.levels.join(&value.shape());
            }
            (Namespace::REQUEST, Name::Exact(own)) if own == LEVEL || own == DOMAIN => {
                self.findings.mistakes.insert(place, "only the engine sets this variable; for the level, call `response.setAuthLevel`");
            }
            (Namespace::Scope(scope), _) => self
                .findings
                .writes
                .entry((place, scope))
                .or_default()
                .entry(name)
                .or_default()
                .join(&sources),
            (Namespace::Parameters, _) => {}
        }
    }
}

/// The methods of a binding that a call can mean.
fn named<M: Methods>(name: &str, arguments: &Arguments) -> Vec<M> {
    let rows = M::ALL.iter().filter(|(own, arity, _)| {
        *own == name && arguments.count().is_none_or(|count| arity.contains(&count))
    });
    rows.map(|(_, _, method)| *method).collect()
}
