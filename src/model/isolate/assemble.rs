//! Puts together the program of one isolate.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::boundary::{self, Brackets};
use super::inline::{Dependent, Inliner, TACTICS};
use super::theory::Interpreter;
use super::view::{Entry, View};
use super::{interference, records};
use crate::logic::{Definition, Symbol, Term};
use crate::model::flat::{self, Defining, Meaning, Owned, Stated, Step, StepKind};
use crate::model::{graph, names, program::*};
use crate::source::Diagnostic;
use crate::syntax::Version;
use crate::syntax::ast::Section;

const MAX_STATEMENTS: usize = 500_000;
const MAX_CALL_DEPTH: usize = 200;

/// The facts that an isolate has, each with whether it proves it.
struct Facts<'f> {
    axioms: Vec<&'f Stated>,
    initial: Vec<&'f Stated>,
    properties: Vec<(&'f Owned<Stated>, bool)>,
    invariants: Vec<(&'f Owned<Stated>, bool)>,
}

fn facts<'f>(view: &View<'f>, borrowed: &[&'f Owned<Stated>]) -> Facts<'f> {
    let (domain, prover) = (&view.flat.domain, view.for_properties());
    let listed = |owned: &Owned<Stated>| owned.owner.as_deref().is_some_and(|name| view.lists(name));
    let visible = |all: &'f [Owned<Stated>]| all.iter().filter(|owned| view.has_owner(&owned.owner));
    let properties = in_proof_order(view, visible(&domain.properties).collect()).into_iter();
    let proves =
        |owned: &Owned<Stated>| !owned.it.derived && owned.owner.as_deref().is_none_or(|name| prover.verifies(name));
    let own = |owned: &&Owned<Stated>| {
        view.flat.version < Version(7) || owned.owner.as_deref().is_none_or(|name| view.verifies(name))
    };
    Facts {
        axioms: visible(&domain.axioms)
            .filter(|axiom| !axiom.it.explicit || listed(axiom))
            .map(|owned| &owned.it)
            .collect(),
        initial: visible(&domain.initial).map(|owned| &owned.it).collect(),
        properties: (properties.map(|owned| (owned, proves(owned))))
            .filter(|(owned, proved)| *proved || !(owned.it.explicit && owned.it.has_proof) || listed(owned))
            .collect(),
        invariants: (visible(&domain.invariants).filter(own).map(|owned| (owned, true)))
            .chain(borrowed.iter().filter(|owned| !owned.it.explicit).map(|owned| (*owned, false)))
            .collect(),
    }
}

/// A property of a specification is proved from its object's others, wherever it stands among them.
fn in_proof_order<'f>(view: &View<'f>, properties: Vec<&'f Owned<Stated>>) -> Vec<&'f Owned<Stated>> {
    let name = |property: &'f Owned<Stated>| property.owner.as_deref().unwrap_or(names::ROOT);
    let mut last: FxHashMap<&str, usize> = FxHashMap::default();
    for (position, property) in properties.iter().enumerate() {
        last.extend(names::lineage(name(property)).map(|ancestor| (ancestor, position)));
    }
    let place = |(position, property): &(usize, &'f Owned<Stated>)| {
        let parent = names::split_last(name(property)).0;
        match last.get(parent).filter(|_| view.flat.hierarchy.is_in(name(property), Section::Specification)) {
            Some(&end) => (end, usize::MAX - parent.len()),
            None => (*position, 0),
        }
    };
    let mut placed: Vec<_> = properties.into_iter().enumerate().collect();
    placed.sort_by_key(place);
    placed.into_iter().map(|(_, property)| property).collect()
}

/// All the entries that these reach, unless inlining them would never end or would take too much.
fn cone<'f>(view: &View<'f>, roots: &[&'f str]) -> Result<IndexSet<Entry<'f>>, Diagnostic> {
    let span = |entry: &Entry<'_>| view.flat.behaviour.procedures[entry.action].span;
    let entries = || roots.iter().map(|&action| Entry { action, external: true });
    let cone = graph::postorder(entries(), |&entry| view.callees(entry)).map_err(|cycle| {
        let through: Vec<String> =
            cycle.iter().chain(cycle.first()).map(|entry| format!("`{}`", entry.action)).collect();
        let error = Diagnostic::error(format!("the action `{}` calls itself", cycle[0].action)).at(span(&cycle[0]));
        error.help(format!("{}; Ivy inlines calls, so they cannot be recursive", through.join(" calls ")))
    })?;
    let mut costs: FxHashMap<Entry<'_>, (usize, usize)> = FxHashMap::default();
    for entry in &cone {
        let own = view.parts(*entry).iter().map(|part| part.procedure.steps().len()).sum::<usize>() + 1;
        let callees = view.callees(*entry).into_iter().map(|callee| costs[&callee]);
        let (size, depth) = callees.fold((own, 0), |(size, depth), (more, below)| (size + more, depth.max(below + 1)));
        if size > MAX_STATEMENTS || depth > MAX_CALL_DEPTH {
            let limit = format!("{MAX_STATEMENTS} statements and {MAX_CALL_DEPTH} nested calls");
            return Err(Diagnostic::error(format!("with its calls, `{}` exceeds the limit of {limit}", entry.action))
                .at(span(entry)));
        }
        costs.insert(*entry, (size, depth));
    }
    Ok(cone)
}

/// Why a counterexample in this isolate would prove nothing.
fn doubt(view: &View<'_>, steps: &[&Step]) -> Option<String> {
    let (flat, name) = (view.flat, view.isolate.map_or(names::ROOT, |isolate| &isolate.name));
    let object =
        name.strip_suffix(".iso").filter(|_| !flat.behaviour.attributes.contains_key(&names::join(name, "method")));
    match flat.behaviour.attributes.get(&names::join(object.unwrap_or(name), "method")) {
        Some(method) if method != "ic" => Some(format!("the isolate asks for `method = {method}`")),
        _ if flat.domain.proved_apart.contains(name) => Some("the isolate's proof uses tactics".to_owned()),
        _ => {
            steps.iter().any(|step| matches!(step.kind, StepKind::Thunk)).then(|| "the isolate has a thunk".to_owned())
        }
    }
}

pub fn program<'f>(
    view: &View<'f>,
    borrowed: &[&'f Owned<Stated>],
    mut brackets: Brackets<'f>,
) -> Result<Program, Diagnostic> {
    let (flat, domain) = (view.flat, &view.flat.domain);
    let facts = facts(view, borrowed);
    let exports = boundary::exports(view);
    let initializers: Vec<&str> =
        flat.behaviour.initializers.iter().map(String::as_str).filter(|name| view.has(name)).collect();
    let cone = cone(view, &[exports.as_slice(), &initializers].concat())?;
    let steps: Vec<&Step> =
        cone.iter().flat_map(|&entry| view.parts(entry)).flat_map(|part| part.procedure.steps()).collect();

    let definitions: FxHashMap<&Symbol, &Owned<Defining>> =
        domain.definitions.iter().map(|owned| (&owned.it.symbol, owned)).collect();
    let closure = |terms: Vec<&Term>, through: &dyn Fn(&Owned<Defining>) -> bool| {
        let direct = Term::symbols_of(terms).into_iter().map(|symbol| flat::current(&symbol).unwrap_or(symbol));
        graph::reachable(direct, |symbol| {
            definitions
                .get(symbol)
                .filter(|owned| through(owned))
                .map(|owned| owned.it.dependencies())
                .unwrap_or_default()
        })
    };
    let mentioned = |with_borrowed: bool, counts: &dyn Fn(&Step) -> bool| {
        let claims = facts.properties.iter().chain(facts.invariants.iter().filter(|(_, own)| *own || with_borrowed));
        let stated = facts.axioms.iter().chain(&facts.initial).copied().chain(claims.map(|(owned, _)| &owned.it));
        stated
            .map(|stated| &stated.fact.formula)
            .chain(steps.iter().filter(|step| counts(step)).flat_map(|step| step.terms()))
            .collect::<Vec<_>>()
    };
    // What only feeds a global symbol that nothing reads may change unseen.
    let referenced = closure(mentioned(false, &|_| true), &|_| true);
    let matters =
        |step: &Step| step.written().is_none_or(|symbol| symbol.name().contains('@') || referenced.contains(symbol));
    let mut read = closure(mentioned(false, &matters), &|_| true);
    read.retain(|symbol| !symbol.name().contains('@'));
    interference::check(view, &cone, &read)?;
    reject_native_code(view, &cone)?;
    // Assumed anew, another isolate's invariant about such state could only hide this one's failures, where it is false.
    let written: IndexSet<&Symbol> = steps.iter().filter_map(|step| step.written()).collect();
    for invariants in brackets.values_mut().flatten() {
        invariants.retain(|stated| {
            let mut changed = closure(vec![&stated.fact.formula], &|_| true);
            changed.retain(|symbol| written.contains(symbol));
            changed.is_empty() || !changed.is_disjoint(&referenced)
        });
    }
    let is_open = |owned: &Owned<Defining>| {
        let listed = view.lists(owned.it.symbol.name()) || owned.owner.as_deref().is_some_and(|name| view.lists(name));
        listed || (view.has_owner(&owned.owner) && !owned.it.explicit)
    };
    let goals = domain.reachable.iter().map(|goal| &goal.it.formula);
    let mut used = closure(mentioned(true, &|_| true).into_iter().chain(goals).collect(), &is_open);
    used.extend(steps.iter().filter_map(|step| step.written()).cloned());
    // B's strategies may use whatever can be defined from the isolate's symbols.
    for owned in
        domain.definitions.iter().filter(|owned| is_open(owned) && matches!(owned.it.meaning, Meaning::Equals(_)))
    {
        if owned.it.dependencies().is_subset(&used) {
            used.insert(owned.it.symbol.clone());
        }
    }

    let theory = Interpreter::new(view);
    let duty = doubt(view, &steps).map_or(Duty::Prove, Duty::Attempt);
    let mut inliner =
        Inliner { view, theory, brackets, dependents: FxHashMap::default(), duty, omitted: Vec::new(), locals: 0 };
    let mut program = Program { isolate: view.isolate.map(|isolate| isolate.name.clone()), ..Program::default() };
    let relevant = domain.definitions.iter().filter(|owned| used.contains(&owned.it.symbol));
    define(&mut program, &mut inliner, relevant.map(|owned| (owned, is_open(owned))).collect())?;
    state(&mut program, &mut inliner, &facts, &used);
    for name in initializers {
        program.initializer.extend(inliner.exported(name).1);
    }
    for name in exports {
        let (params, body, results) = inliner.exported(name);
        program.actions.push(Action {
            name: name.to_owned(),
            params,
            results,
            body,
            span: flat.behaviour.procedures[name].span,
        });
    }
    if view.isolate.is_none() && flat.behaviour.noninterference.is_some() {
        let native = steps.iter().find(|step| matches!(step.kind, StepKind::Native));
        let reason = "native code may pass a secret on".to_owned();
        program.omitted.extend(native.map(|step| Omitted { label: None, span: step.span, reason }));
    }
    keep_axioms(&mut program);
    finish(&mut program, inliner, &used);
    Ok(program)
}

fn reject_native_code<'f>(view: &View<'f>, cone: &IndexSet<Entry<'f>>) -> Result<(), Diagnostic> {
    let bare =
        cone.iter().map(|&entry| view.parts(entry)).filter(|parts| parts.len() == 1).map(|parts| parts[0].procedure);
    let mut native =
        bare.filter(|procedure| matches!(procedure.body.as_slice(), [Step { kind: StepKind::Native, .. }]));
    match native.find(|procedure| !view.flat.behaviour.implementations.values().any(|name| *name == procedure.name)) {
        Some(procedure) if view.isolate.is_some() && !view.flat.behaviour.initializers.contains(&procedure.name) => {
            Err(Diagnostic::error("native code can stand only in a `trusted` isolate").at(procedure.span))
        }
        _ => Ok(()),
    }
}

/// Open definitions become macros where they can. Any other symbol changes, within its constraint, with what it
/// depends on.
fn define(
    program: &mut Program,
    inliner: &mut Inliner<'_, '_>,
    definitions: Vec<(&Owned<Defining>, bool)>,
) -> Result<(), Diagnostic> {
    let domain = &inliner.view.flat.domain;
    let mut sources: FxHashMap<Symbol, Vec<Symbol>> = domain.witnesses.iter().cloned().collect();
    sources.extend(
        domain.definitions.iter().map(|owned| (owned.it.symbol.clone(), Vec::from_iter(owned.it.dependencies()))),
    );
    let mut loose: Vec<(&Symbol, Term)> =
        domain.witnesses.iter().map(|(symbol, _)| (symbol, Term::bool(true))).collect();
    for (owned, open) in definitions {
        let (defining, theory) = (&owned.it, &mut inliner.theory);
        let left = theory.global(&defining.symbol.at(&defining.params));
        match (&defining.meaning, left.head()) {
            (_, None) if open => {
                let message = format!("`{}` is interpreted, so it cannot be defined", defining.symbol.name());
                return Err(Diagnostic::error(message).at(defining.span));
            }
            (Meaning::Equals(body), Some(symbol)) if open => {
                let params = defining.params.iter().map(|var| theory.var(var)).collect();
                let definition = Definition { symbol: symbol.clone(), params, body: theory.global(body) };
                program.definitions.push(definition);
            }
            (Meaning::Satisfies(formula), _) if open => {
                let formula = theory.global(formula);
                program.axioms.push(Fact { formula: formula.clone(), label: None, span: defining.span });
                loose.push((&defining.symbol, formula));
                if defining.has_proof && owned.owner.as_deref().is_none_or(|name| inliner.view.verifies(name)) {
                    let reason = "only a tactic shows that this definition is well founded".to_owned();
                    program.omitted.push(Omitted { label: None, span: defining.span, reason });
                }
            }
            _ => loose.push((&defining.symbol, Term::bool(true))),
        }
    }
    for (symbol, constraint) in loose {
        let dependent = Arc::new(Dependent { symbol: inliner.theory.symbol(symbol), constraint });
        for source in graph::reachable([symbol], |symbol| sources.get(*symbol).into_iter().flatten()).iter().skip(1) {
            inliner.dependents.entry(inliner.theory.symbol(source)).or_default().push(dependent.clone());
        }
    }
    Ok(())
}

fn state(program: &mut Program, inliner: &mut Inliner<'_, '_>, facts: &Facts<'_>, used: &IndexSet<Symbol>) {
    let (domain, theory) = (&inliner.view.flat.domain, &mut inliner.theory);
    let built_in = |formula| Fact { formula, label: None, span: Default::default() };
    program.axioms.extend(records::axioms(domain, used).iter().map(|axiom| built_in(theory.global(axiom))));
    for symbol in domain.symbols.values().map(|declared| &declared.symbol).filter(|symbol| used.contains(*symbol)) {
        let bounded = theory.within_bounds(&theory.symbol(symbol).at(&theory.symbol(symbol).params())).closed();
        program.axioms.extend((!bounded.is_true()).then(|| built_in(bounded)));
    }
    let mut fact = |stated: &Stated| Fact { formula: theory.global(&stated.fact.formula), ..stated.fact.clone() };
    program.axioms.extend(facts.axioms.iter().map(|stated| fact(stated)));
    program.initial.extend(facts.initial.iter().map(|stated| fact(stated)));
    let mut claim = |&(owned, proved): &(&Owned<Stated>, bool)| {
        let has_proof =
            owned.it.has_proof || owned.owner.as_ref().is_some_and(|name| domain.proved_apart.contains(name));
        let duty = match proved {
            false => Duty::Assume,
            true if has_proof => Duty::Attempt(TACTICS.to_owned()),
            true => inliner.duty.clone(),
        };
        Claim { fact: fact(&owned.it), duty }
    };
    program.properties.extend(facts.properties.iter().map(&mut claim));
    program.invariants.extend(facts.invariants.iter().map(&mut claim));
    let goals =
        domain.reachable.iter().map(|goal| Fact { formula: theory.global(&goal.it.formula), ..goal.it.clone() });
    program.reachable.extend(goals);
}

/// An axiom holds in every state, so a run that would break one does not exist.
fn keep_axioms(program: &mut Program) {
    let sources: FxHashMap<&Symbol, IndexSet<Symbol>> =
        program.definitions.iter().map(|definition| (&definition.symbol, definition.body.symbols())).collect();
    let facts = program.axioms.iter().chain(program.properties.iter().map(|claim| &claim.fact));
    let reach = |fact: &Fact| {
        graph::reachable(fact.formula.symbols(), |symbol| sources.get(symbol).cloned().unwrap_or_default())
    };
    let facts: Vec<(&Fact, IndexSet<Symbol>)> = facts.map(|fact| (fact, reach(fact))).collect();
    for body in program.actions.iter_mut().map(|action| &mut action.body).chain([&mut program.initializer]) {
        let mut written = FxHashSet::default();
        Statement::visit_all(body, &mut |statement| {
            if let StatementKind::Assign(target, _) | StatementKind::Choose(target, _) = &statement.kind {
                written.insert(target.symbol.clone());
            }
        });
        for (fact, _) in facts.iter().filter(|(_, symbols)| symbols.iter().any(|symbol| written.contains(symbol))) {
            body.push(Statement { kind: StatementKind::Assume(fact.formula.clone()), span: fact.span });
        }
    }
}

fn finish(program: &mut Program, mut inliner: Inliner<'_, '_>, used: &IndexSet<Symbol>) {
    let (view, flat) = (inliner.view, inliner.view.flat);
    let theory = &mut inliner.theory;
    let sorts: IndexSet<_> = flat.domain.sorts.values().map(|info| theory.sort(&info.sort)).collect();
    program.sorts = sorts.into_iter().collect();
    for declared in flat.domain.symbols.values().filter(|declared| used.contains(&declared.symbol)) {
        let applied = theory.global(&declared.symbol.at(&declared.symbol.params()));
        program.symbols.extend(applied.head().map(|symbol| Declared { symbol: symbol.clone(), ..declared.clone() }));
    }
    program.noninterference = (flat.behaviour.noninterference.as_ref())
        .map(|objective| Noninterference { observer: theory.symbol(&objective.observer), ..objective.clone() });
    if let Some(lacking) = theory.approximated.first() {
        program.doubt(&format!("Trellis does not know {lacking}"));
    }
    let prover = view.for_properties();
    let omitted =
        flat.domain.omitted.iter().filter(|owned| owned.owner.as_deref().is_none_or(|name| prover.verifies(name)));
    program.omitted.extend(omitted.map(|owned| owned.it.clone()).chain(std::mem::take(&mut inliner.omitted)));
    let whole = view.isolate.is_none_or(|isolate| isolate.verified.iter().any(|name| name == names::ROOT));
    let own = view.isolate.and_then(|isolate| isolate.site.as_ref());
    let object = view
        .isolate
        .and_then(|isolate| isolate.verified.iter().find(|name| flat.hierarchy.children.contains_key(*name)));
    let objects = object
        .filter(|_| own.is_none() && !whole)
        .map_or(Vec::new(), |name| names::parts(name).into_iter().map(String::from).collect());
    let site = own.or(flat.behaviour.top_site.as_ref().filter(|_| whole || object.is_some()));
    program.invariant_site =
        site.map(|site| InvariantSite { span: site.span, objects, scope: inliner.scope(&site.scope) });
}
