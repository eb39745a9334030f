//! What a state's own code does, whatever its result: its challenge, its messages, what it gives
//! away, and its writes.

use std::collections::BTreeSet;

use authgraph_engine::class::{
    Change, Ingredient, Interaction, Property, ResultSpec, Source, VariableWrite,
};
use authgraph_engine::expr::{
    Composed, Everywhere, Scope, Template, is_address, is_recipient_field,
};
use authgraph_engine::flow::Node;
use authgraph_engine::identity::Role;
use authgraph_engine::run::Fact;
use authgraph_engine::run::rules::Work;
use rustc_hash::FxHashSet;

use super::{Effects, Open, Shared, has_variables};
use crate::lower::credentials::personal_properties;
use crate::lower::symbols::{Symbols, covers, decided_by, is_of_record};
use crate::model::{
    Assignment, Audience, Content, Destination, Effect, EffectId, Lifetime, Message, Owner,
    Replacement, RoleChange, Secret, Text, Unvouched, Value,
};

impl<'g> Effects<'g> {
    pub(super) fn running<'s>(
        &mut self,
        node: &'g Node,
        work: Work,
        shared: &'s mut Shared<'g>,
    ) -> &'s [EffectId] {
        shared.running[usize::from(work == Work::Processed)].get_or_insert_with(|| {
            let challenge = self.challenge(node);
            let mut effects = Vec::from_iter(challenge);
            self.add_messages(node, &mut effects);
            if node.opaque {
                effects.push(self.add_open(Effect::Forget(Vec::new()), Open::Everything));
            }
            let disclosures = self.disclosures(node);
            // What it reads may be from before its writes, or from after them.
            effects.extend_from_slice(&disclosures);
            for write in &node.description.writes {
                self.add_write(node, write, work, &mut effects);
            }
            if !node.description.writes.is_empty() {
                effects.extend(challenge.into_iter().chain(disclosures));
            }
            effects
        })
    }

    fn challenge(&mut self, node: &'g Node) -> Option<EffectId> {
        let subjects = Vec::from_iter(
            node.description.subjects().filter_map(|name| node.properties.get(name)),
        );
        let personal =
            Vec::from_iter(personal_properties(node).filter(|_| self.policy.verifies(node)));
        // A service that the policy takes at its word checks the user whom the call names.
        let call = node.description.call.as_ref().filter(|_| self.policy.verifies(node));
        if subjects.is_empty() && personal.is_empty() && call.is_none() {
            return None;
        }
        let name = || format!("(the challenge of {})", node.name.as_str());
        let challenge = *self
            .challenges
            .entry(node.id)
            .or_insert_with(|| self.symbols.internal(Scope::Notes, name(), Lifetime::Challenge));
        let recipient = self.recipient(personal, &subjects);
        let values = [self.value_of(subjects), recipient];
        let [mut request, recipient] = values.map(|value| self.with_own_writes(node, value));
        if let Some(call) = call {
            request = Composed::Joined(vec![request, self.symbols.value_of_source(&call.user)]);
        }
        Some(self.add(Effect::Challenge { challenge, request, recipient }))
    }

    /// A state that sends a code sets its variables just before, whatever an earlier one has left there.
    fn with_own_writes(&mut self, node: &Node, value: Value) -> Value {
        if node.is_custom || self.credentials.code_of(node).is_none() {
            return value;
        }
        value.substitute(&mut |id| {
            let variable = &self.symbols.model[id];
            let mut writes = node.description.writes.iter();
            match writes.find(|write| write.covers(variable.scope, &variable.name)) {
                Some(write) => self.symbols.value_of_source(&write.source),
                None => Composed::Variable(id),
            }
        })
    }

    fn value_of(&mut self, properties: impl IntoIterator<Item = &'g Property>) -> Value {
        let value = |property: &Property| match property.used_template() {
            Some(template) => self.symbols.value(template.composition()),
            None => Composed::Fixed,
        };
        Composed::Joined(properties.into_iter().map(value).collect())
    }

    /// Those that `together` name get a message, and so does each in a recipient's field of its
    /// `request`.
    fn recipient(&mut self, together: Vec<&'g Property>, request: &[&'g Property]) -> Value {
        let names_someone = |property: &&&Property| {
            let text = property.used_template().and_then(Template::as_literal);
            is_recipient_field(property.name())
                && text.is_none_or(|text| text.split([',', ';', '<', '>']).any(is_address))
        };
        let mut options = vec![self.value_of(together)];
        for field in request.iter().filter(names_someone) {
            let text = field.text().replace(' ', "");
            let is_list = ["},$", "},#", "};$", "};#"].iter().any(|joint| text.contains(joint));
            let value = field.used_template().map(|text| self.symbols.value(text.composition()));
            match value {
                Some(Composed::Joined(items)) if is_list => {
                    options.extend(items.into_iter().filter(has_variables))
                }
                value => options.push(value.unwrap_or(Composed::Fixed)),
            }
        }
        Composed::Either { options, by: Box::new(Composed::Empty) }
    }

    fn add_messages(&mut self, node: &'g Node, effects: &mut Vec<EffectId>) {
        let class = &node.description;
        let properties =
            |names: &'g [String]| names.iter().filter_map(|name| node.properties.get(name));
        let request = self.value_of(properties(&class.sent));
        let vouched = self.policy.replaced_by(node);
        let change = class
            .call
            .as_ref()
            .filter(|_| vouched.is_none())
            .map(|call| (&call.change, &call.service));
        let owner = match &class.call {
            _ if class.sent.is_empty() => Owner::Current,
            Some(call) => Owner::Named {
                request: request.clone(),
                user: self.symbols.value_of_source(&call.user),
            },
            None => Owner::Named { request: request.clone(), user: Composed::Empty },
        };
        if let Some(names) = vouched {
            let replacement = Replacement { credentials: Vec::new(), owner: owner.clone() };
            effects.push(self.add_open(Effect::Replace(replacement), Open::Vouched(names)));
        }
        let is_unvouched = match change {
            None | Some((Change::Nothing, _)) => false,
            // A call that uses no answer is made for its effect.
            Some((Change::NothingByConvention, service)) => {
                let uses_answer =
                    class.writes.iter().any(|write| matches!(write.source, Source::Answer { .. }));
                !uses_answer && self.credentials.is_trusted(service)
            }
            Some((Change::Replaces(names), _)) => {
                let credentials = names
                    .iter()
                    .map(|name| self.credentials.named(name, &mut self.symbols))
                    .collect();
                effects.push(
                    self.add(Effect::Replace(Replacement { credentials, owner: owner.clone() })),
                );
                false
            }
            Some(_) => true,
        };
        if !class.sent.is_empty() {
            let (destination, together) = match &class.recipients[..] {
                [] => (Destination::Service, &class.sent[..]),
                recipients => (Destination::Recipient, recipients),
            };
            let sent = Vec::from_iter(properties(&class.sent));
            let recipient = self.recipient(properties(together).collect(), &sent);
            let is_of_access =
                matches!(change, Some((Change::Access, _))) && !self.policy.verifies(node);
            effects.push(self.add(Effect::Send(Message {
                state: node.id,
                request,
                destination,
                recipient,
                unvouched: is_unvouched.then_some(Unvouched { owner, is_of_access }),
            })));
        }
    }

    /// What the caller may learn of a state's properties. One whose use the class does not
    /// describe is taken to be shown.
    fn disclosures(&mut self, node: &'g Node) -> Vec<EffectId> {
        let class = &node.description;
        let answers = class.interaction == Interaction::Silent && class.may_respond && !node.opaque;
        let own_code = self.credentials.code_of(node).map(Audience::RecipientOf);
        let copied =
            FxHashSet::from_iter(class.writes.iter().flat_map(|write| write.source.ingredients()));
        let tested = FxHashSet::from_iter(class.tested.iter().map(String::as_str));
        let mut effects = Vec::new();
        for property in node.properties.iter() {
            let (name, span) = (property.name(), property.located().span());
            let Some(template) =
                property.used_template().filter(|template| template.as_literal().is_none())
            else {
                continue;
            };
            let is_named_by = |role: fn(&ResultSpec) -> Option<&str>| {
                class.results.iter().any(|result| role(result) == Some(name))
            };
            if tested.contains(name) {
                effects.extend(self.test(template, span));
                continue;
            }
            let is_copied = || {
                template.reads().into_iter().all(|read| copied.contains(&(read.scope, read.name)))
            };
            let audience = match own_code {
                // Answering with the code on the caller's behalf is as good as showing it.
                _ if is_named_by(|result| result.answer) => Audience::Condition,
                _ if answers => Audience::TokenHolder,
                _ if is_named_by(|result| result.key) => continue,
                Some(recipient) => recipient,
                None if node.opaque => Audience::TokenHolder,
                None if class.runs_script()
                    || class.sent.iter().any(|sent| sent == name)
                    || is_copied() =>
                {
                    continue;
                }
                None => Audience::TokenHolder,
            };
            let mut value = self.symbols.value(template.composition());
            if Some(audience) == own_code {
                value = self.with_own_writes(node, value);
            }
            effects.extend(self.add_to_response(&value).filter(|_| answers));
            effects.extend(self.show(value, span, audience));
        }
        for condition in
            class.choices.iter().filter(|_| tested.is_empty()).flat_map(|choice| &choice.conditions)
        {
            effects.extend(self.test(condition, node.name.span()));
        }
        let revealed = self.symbols.value_of_ingredients(&class.reveals);
        effects.extend(self.add_to_response(&revealed));
        effects.extend(self.show(revealed, node.name.span(), Audience::TokenHolder));
        effects
    }

    /// Whether a token in it is shown too early depends on how the request ends.
    fn add_to_response(&mut self, value: &Value) -> Option<EffectId> {
        let response = self.response.filter(|_| has_variables(value))?;
        Some(self.add(Effect::Assign(Assignment::possible(vec![response], value.clone()))))
    }

    fn add_write(
        &mut self,
        node: &'g Node,
        write: &'g VariableWrite,
        work: Work,
        effects: &mut Vec<EffectId>,
    ) {
        let span = node.name.span();
        let name = if write.is_prefix() { format!("{}*", write.name) } else { write.name.clone() };
        let target = self.symbols.variable(write.scope, &name);
        if is_of_record(write) && write.is_prefix() {
            return effects.push(self.add_open(Effect::Forget(Vec::new()), Open::Prefix(write)));
        } else if is_of_record(write) {
            return effects.push(self.add(Effect::Forget(vec![target])));
        }
        let mut value = self.symbols.value_of_source(&write.source);
        let inputs = self.symbols.inputs(&value);
        if let Some(condition) = &write.condition {
            effects.extend(self.test(condition, span));
            value = decided_by(value, self.symbols.value_of_condition(condition));
        }
        if !write.deciders.is_empty() {
            value = decided_by(value, self.symbols.value_of_ingredients(&write.deciders));
        }
        if self.steering.is_authority(target) {
            value = decided_by(value, self.steering.value_of(node, write, &mut self.symbols));
        }
        let content = self.symbols.model[target].content;
        // Outargs leave the engine, for example as an OAuth client's claims, and so does the user's id.
        if write.scope == Scope::Outargs || content == Content::User {
            effects.extend(self.show(value.clone(), span, Audience::TokenHolder));
        }
        if matches!(content, Content::User | Content::Level | Content::Domain) {
            return;
        }
        let is_roles = target == self.symbols.fact(Fact::Roles);
        if is_roles
            || !node.opaque
                && write.is_prefix()
                && covers(write, Scope::Request, Fact::Roles.name())
        {
            let change = role_change(node, write, work);
            effects.push(self.add(Effect::GrantRoles { roles: value.clone(), change, span }));
        }
        let secrets = match &write.source {
            Source::Code => Vec::from_iter(self.credentials.code_of(node)),
            Source::Answer { resource, part, .. } => self.credentials.keys_in(resource, part),
            Source::Token { authority, .. } => {
                let way = self.steering.value_of(node, write, &mut self.symbols);
                let authority = decided_by(self.symbols.value_of_source(authority), way);
                effects.push(self.add(Effect::IssueToken { authority, span }));
                effects.extend(self.show(value.clone(), span, Audience::TokenHolder));
                vec![
                    *self
                        .tokens
                        .entry(node.id)
                        .or_insert_with(|| self.symbols.model.add_secret(Secret::Token(node.id))),
                ]
            }
            _ => Vec::new(),
        };
        // Only a built-in class is known to write just when and what it says.
        let is_exact = !node.is_custom && !node.opaque;
        let site = Symbols::site_of_state(node);
        let text = match &write.source {
            Source::Template(template)
                if is_exact && node.description.interaction == Interaction::Silent =>
            {
                match inputs {
                    _ if is_roles && !is_tidy_list(template) => Text::Unknown,
                    _ if template.is_predicate() => Text::Truth(self.symbols.guard(template, site)),
                    Some(variables) => Text::Rendered(template, variables),
                    None => Text::Unknown,
                }
            }
            _ => Text::Unknown,
        };
        let is_certain = is_exact
            && !write.is_uncertain
            && work == Work::Processed
            && node.description.interaction == Interaction::Silent;
        let condition = write
            .condition
            .as_ref()
            .filter(|_| is_exact)
            .map(|condition| self.symbols.guard(condition, site));
        let assignment = Effect::Assign(Assignment {
            targets: vec![target],
            value,
            text,
            secrets,
            condition,
            is_certain,
        });
        effects.push(if write.is_prefix() {
            self.add_open(assignment, Open::Prefix(write))
        } else {
            self.add(assignment)
        });
    }
}

fn role_change<'g>(node: &Node, write: &'g VariableWrite, work: Work) -> RoleChange<'g> {
    let is_roles = |(scope, name): &Ingredient| {
        name.as_deref().and_then(|name| Fact::named(*scope, name)) == Some(Fact::Roles)
    };
    let inputs = write.source.ingredients();
    let written = match &write.source {
        Source::Template(list) if list.only_joins() && inputs.iter().all(is_roles) => {
            list.render(&Everywhere(",")).ok().filter(|_| is_list(list))
        }
        _ => None,
    };
    let written = written.and_then(|text| Role::parse_list(text.as_str()).ok());
    let written = written.map(|roles| Vec::from_iter(roles.iter().map(Role::to_string)));
    let named = match &node.description.adds_roles {
        Some(roles) if !write.is_prefix() && !node.opaque => Some(roles.clone()),
        _ => written.filter(|_| !node.is_custom && !write.is_prefix()),
    };
    let is_certain = !write.is_uncertain && write.condition.is_none() && work == Work::Processed;
    RoleChange {
        adds_any: named.is_none(),
        named: named.unwrap_or_default(),
        may_keep: !is_certain || !inputs.is_empty() || node.description.runs_script(),
        condition: write.condition.as_ref(),
    }
}

/// Whether each variable of a template stands between commas, and so is no part of another role.
fn is_list(template: &Template) -> bool {
    let text = template.render(&Everywhere("\0"));
    text.is_ok_and(|text| {
        text.as_str().split(',').all(|item| item.trim() == "\0" || !item.contains('\0'))
    })
}

/// Whether roles that are set to this read back just the same.
fn is_tidy_list(template: &Template) -> bool {
    let Some(text) = template.as_literal() else { return false };
    let roles = BTreeSet::from_iter(Role::parse_list(text).unwrap_or_default());
    !roles.is_empty() && Vec::from_iter(roles.iter().map(Role::as_str)).join(",") == text
}
