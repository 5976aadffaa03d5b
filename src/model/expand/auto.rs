//! `autoinstance`: a module is instantiated just before the first declaration that names a sort such as `vector[t]`.

use rustc_hash::FxHashSet;

use super::{Actual, Expander, Item, Role, Site, What};
use crate::model::names;
use crate::syntax::ast::{
    self, DeclarationKind as Kind, Name, Param, Shape, Signature, StatementKind,
};

fn of_params<'a>(params: &'a [Param], found: &mut Vec<&'a Name>) {
    found.extend(params.iter().filter_map(|param| param.sort.as_ref()));
}

fn of_signature<'a>(signature: &'a Signature, found: &mut Vec<&'a Name>) {
    of_params(&signature.params, found);
    found.extend(&signature.sort);
}

fn sort_names<'a>(item: &Item<'a>) -> Vec<&'a Name> {
    let mut found = Vec::new();
    match item.what {
        What::Plain(Kind::Symbols(_, symbols)) => {
            symbols
                .iter()
                .filter(|(_, value)| value.is_none())
                .for_each(|(one, _)| of_signature(one, &mut found));
        }
        What::Plain(Kind::Alias(_, target)) => found.push(target),
        What::Type(ast::Type {
            shape: Shape::Struct(fields),
            ..
        }) => {
            fields
                .iter()
                .for_each(|field| of_signature(field, &mut found));
        }
        What::Action(action, _, body) => {
            of_params(&action.params, &mut found);
            of_params(&action.results, &mut found);
            for statement in body
                .or(action.block())
                .iter()
                .flat_map(|block| &block.statements)
            {
                statement.visit(&mut |statement| match &statement.kind {
                    StatementKind::Var(signature, _) => of_signature(signature, &mut found),
                    StatementKind::Local(params, _) => of_params(params, &mut found),
                    _ => {}
                });
            }
        }
        _ => {}
    }
    found
}

#[derive(Default)]
struct Demand<'a> {
    patterns: Vec<(&'a Signature, &'a ast::Instance, Site)>,
    met: FxHashSet<String>,
}

impl<'a> Expander<'a> {
    pub(super) fn instantiate_on_demand(&mut self, top: &Site) {
        if self
            .done
            .items
            .iter()
            .any(|item| matches!(item.what, What::Plain(Kind::AutoInstances(_))))
        {
            let items = std::mem::take(&mut self.done.items);
            self.supply(items, &mut Demand::default(), top, 0);
        }
    }

    fn supply(&mut self, items: Vec<Item<'a>>, demand: &mut Demand<'a>, top: &Site, depth: usize) {
        for item in items {
            if let What::Plain(Kind::AutoInstances(instances)) = item.what {
                let site = Site {
                    frame: item.frame,
                    ..top.clone()
                };
                demand.patterns.extend(
                    instances
                        .iter()
                        .filter_map(|one| Some((one.object.as_ref()?, one, site.clone()))),
                );
            }
            for name in sort_names(&item) {
                let full = self.done.frames.full(item.frame, &name.text);
                self.meet(&full, name, demand, top, depth);
            }
            self.done.items.push(item);
        }
    }

    fn meet(
        &mut self,
        sort: &str,
        mention: &Name,
        demand: &mut Demand<'a>,
        top: &Site,
        depth: usize,
    ) {
        if depth > super::MAX_FRAME_DEPTH {
            return self.give_up(
                "this `autoinstance` needs ever more instances".to_owned(),
                mention.span,
            );
        }
        for object in names::lineage(sort).filter(|name| name.ends_with(']')) {
            if self.done.frames.declared.contains(object) || !demand.met.insert(object.to_owned()) {
                continue;
            }
            let (base, subscripts) = names::subscripts(object);
            subscripts
                .iter()
                .for_each(|inner| self.meet(inner, mention, demand, top, depth + 1));
            let fits = |pattern: &Signature| {
                let (wanted, formals) = names::subscripts(&pattern.name.text);
                wanted == base && formals.len() == subscripts.len()
            };
            let Some((pattern, instance, site)) =
                demand.patterns.iter().find(|(pattern, ..)| fits(pattern))
            else {
                continue;
            };
            let Some(module) = self.module(&instance.module, site) else {
                continue;
            };
            let formals = names::subscripts(&pattern.name.text).1;
            let actual = |param: &Param| match formals
                .iter()
                .position(|formal| *formal == param.name.text)
            {
                Some(position) => Actual::Name(subscripts[position].to_owned()),
                None => Actual::Name(self.done.frames.full(site.frame, &param.name.text)),
            };
            let actuals = instance.actuals.iter().map(actual).collect();
            let start = self.done.items.len();
            self.declare_full(object, mention.span, Role::Object, top);
            let (inner, _) = self.open(object.to_owned(), &[], top);
            self.instantiate(
                module,
                Some(object.to_owned()),
                actuals,
                mention.span,
                &inner,
            );
            let added = self.done.items.split_off(start);
            self.supply(added, demand, top, depth + 1);
        }
    }
}
