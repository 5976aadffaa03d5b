//! `autoinstance`: a module is instantiated just before the first declaration that names a sort
//! such as `vector[t]`.
//!
//! This runs after all else is expanded. It copies the items to a new list, and puts in front of
//! each the instances that it needs, which may need others in turn.

use rustc_hash::FxHashSet;

use super::{Expander, Item, MAX_FRAME_DEPTH, Site, What};
use crate::model::frames::{Actual, FrameId, Frames};
use crate::model::names::{self, sorts_of_params, sorts_of_signature};
use crate::model::references::NameKind;
use crate::syntax::ast::{self, DeclarationKind as Kind, Name, Param, Shape, StatementKind};

/// The sorts that an item names in the places where Ivy looks for them.
fn sort_names<'a>(item: &Item<'a>) -> Vec<&'a Name> {
    let mut found = Vec::new();
    match item.what {
        What::Plain(Kind::Symbols(_, symbols)) => {
            let undefined = symbols.iter().filter(|(_, value)| value.is_none());
            found.extend(undefined.flat_map(|(signature, _)| sorts_of_signature(signature)));
        }
        What::Plain(Kind::Alias(_, target)) => found.push(target),
        What::Type(sort) => {
            if let Shape::Struct(fields) = &sort.shape {
                found.extend(fields.iter().flat_map(sorts_of_signature));
            }
        }
        What::Action(action, ..) => {
            found.extend(sorts_of_params(&action.params).chain(sorts_of_params(&action.results)));
            item.visit_statements(&mut |statement| match &statement.kind {
                StatementKind::Var(signature, _) => found.extend(sorts_of_signature(signature)),
                StatementKind::Local(params, _) => found.extend(sorts_of_params(params)),
                _ => {}
            });
        }
        _ => {}
    }
    found
}

/// `autoinstance vector[t] : module(t)`
#[derive(Clone, Copy)]
struct Rule<'a> {
    pattern: &'a Name,
    instance: &'a ast::Instance,
    frame: FrameId,
}

impl Rule<'_> {
    fn matches(&self, object: &str) -> bool {
        let (wanted, formals) = names::subscripts(&self.pattern.text);
        let (base, subscripts) = names::subscripts(object);
        wanted == base && formals.len() == subscripts.len()
    }

    /// The arguments of the module for an object that matches.
    fn actuals(&self, object: &str, frames: &Frames) -> Vec<Actual> {
        let (_, formals) = names::subscripts(&self.pattern.text);
        let (_, subscripts) = names::subscripts(object);
        let actual = |Param { name, .. }: &Param| match formals
            .iter()
            .position(|formal| *formal == name.text)
        {
            Some(position) => Actual::Name(subscripts[position].to_owned()),
            None => Actual::Name(frames.full(self.frame, &name.text)),
        };
        self.instance.actuals.iter().map(actual).collect()
    }
}

#[derive(Default)]
struct Demand<'a> {
    /// The rules that stand before the item at hand.
    rules: Vec<Rule<'a>>,
    /// The objects for which a rule has been sought.
    sought: FxHashSet<String>,
}

impl<'a> Expander<'a> {
    /// Adds the automatic instances to the finished list of items.
    pub(super) fn instantiate_on_demand(&mut self) {
        let has_rules = |item: &Item<'_>| matches!(item.what, What::Plain(Kind::AutoInstances(_)));
        if self.done.items.iter().any(has_rules) {
            let items = std::mem::take(&mut self.done.items);
            self.add_with_instances(items, &mut Demand::default(), 0);
        }
    }

    /// `depth` counts the automatic instances that led to these items.
    fn add_with_instances(&mut self, items: Vec<Item<'a>>, demand: &mut Demand<'a>, depth: usize) {
        for item in items {
            if let What::Plain(Kind::AutoInstances(instances)) = item.what {
                demand.rules.extend(instances.iter().filter_map(|instance| {
                    Some(Rule {
                        pattern: &instance.object.as_ref()?.name,
                        instance,
                        frame: item.frame,
                    })
                }));
            }
            for name in sort_names(&item) {
                let full = self.done.frames.full(item.frame, &name.text);
                self.provide(&full, name, demand, depth);
            }
            self.done.items.push(item);
        }
    }

    /// Instantiates each subscripted object in the name of `sort` that is not declared yet.
    fn provide(&mut self, sort: &str, mention: &Name, demand: &mut Demand<'a>, depth: usize) {
        if depth > MAX_FRAME_DEPTH {
            let message = "this `autoinstance` needs ever more instances";
            return self.give_up(message.to_owned(), mention.span);
        }
        for object in names::lineage(sort).filter(|name| name.ends_with(']')) {
            if self.done.frames.declared.contains(object)
                || !demand.sought.insert(object.to_owned())
            {
                continue;
            }
            for subscript in names::subscripts(object).1 {
                self.provide(subscript, mention, demand, depth + 1);
            }
            if let Some(&rule) = demand.rules.iter().find(|rule| rule.matches(object)) {
                let added = self.apply(rule, object, mention);
                self.add_with_instances(added, demand, depth + 1);
            }
        }
    }

    /// The items of the instance, which stands at the top of the model.
    fn apply(&mut self, rule: Rule<'a>, object: &str, mention: &Name) -> Vec<Item<'a>> {
        let Some(template) = self.module(&rule.instance.module, rule.frame) else {
            return Vec::new();
        };
        let actuals = rule.actuals(object, &self.done.frames);
        let (top, start) = (Site::of(Frames::TOP), self.done.items.len());
        self.record(|notes| notes.declare_global(rule.pattern, NameKind::Object, object));
        self.declare_full(object, mention.span, NameKind::Object, &top);
        let (inner, _) = self.open(object.to_owned(), &[], &top);
        self.instantiate(
            template,
            Some(object.to_owned()),
            actuals,
            mention.span,
            &inner,
        );
        self.done.items.split_off(start)
    }
}
