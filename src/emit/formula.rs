//! Formulas as a person would write them at a place in the model.
//!
//! The text must mean the same when Ivy reads it back. So each symbol is spelt as the place's scope
//! has it, and a sort is written out wherever Ivy could not infer it.

use super::tidy::{readable, renamed};
use crate::logic::{
    Definition, Definitions, Kind, Modality, Notation, Origin, Quantifier, Sort, SortKind, Symbol,
    Term, Var, print,
};
use crate::model::{Control, Scope};
use crate::solve::matches;

/// Writes formulas for one place.
pub struct Speller<'s> {
    scope: &'s Scope,
    definitions: &'s Definitions,
    /// Symbols that the scope lacks, each with its text.
    extra: Vec<(Symbol, String)>,
}

impl<'s> Speller<'s> {
    /// Where the body of one of the `definitions` occurs in a strategy or an invariant, its name is
    /// written instead.
    pub fn new(scope: &'s Scope, definitions: &'s Definitions) -> Self {
        Self {
            scope,
            definitions,
            extra: Vec::new(),
        }
    }

    /// Writes a symbol as this text, whatever the scope says.
    pub fn spell_as(&mut self, symbol: &Symbol, text: String) {
        self.extra.push((symbol.clone(), text));
    }

    /// The text of a formula as it stands. `known` are the variables whose sorts its place gives.
    pub fn plain(&self, formula: &Term, known: &[Var]) -> String {
        let mut unanchored = unanchored(formula, self.scope);
        unanchored.retain(|var| !known.contains(var));
        let notation = InScope {
            speller: self,
            unanchored,
            sorted_numerals: has_bare_numerals(formula),
        };
        print(formula, &notation)
    }

    /// A formula whose free variables are `placeholders`.
    pub fn strategy(&self, formula: &Term, placeholders: &[Var]) -> String {
        let formula = readable(&self.folded(formula));
        self.plain(&renamed(&formula, placeholders), placeholders)
    }

    /// A closed formula, whose outer universal variables are left free.
    pub fn invariant(&self, formula: &Term) -> String {
        let (vars, body) = formula.under(Quantifier::Forall);
        let formula = Term::forall(vars.iter().cloned(), readable(&self.folded(body)));
        let formula = renamed(&formula, &[]);
        let (_, body) = formula.under(Quantifier::Forall);
        self.plain(&body.rewrite(alphabetical), &[])
    }

    /// The same for a temporal tactic. Ivy tells temporal terms apart by their text, so those stay
    /// as they are, down to the names of the variables that they bind.
    pub fn temporal_invariant(&self, formula: &Term) -> String {
        let mut sealed = Definitions::default();
        let formula = seal(formula, &mut sealed);
        let mut taken = Vec::new();
        Term::visit_all(sealed.iter().map(|own| &own.body), |term| {
            // A table's parameters are in a scope of their own.
            if let Kind::Quant(_, vars) = term.kind()
                && !is_lambda(&term.args()[0])
            {
                taken.extend(vars.iter().cloned());
            }
        });
        let (vars, body) = formula.under(Quantifier::Forall);
        let formula = Term::forall(vars.iter().cloned(), readable(&self.folded(body)));
        let formula = renamed(&formula, &taken);
        let (_, body) = formula.under(Quantifier::Forall);
        self.plain(&sealed.expand(&body.rewrite(alphabetical)), &[])
    }

    /// With the author's definitions in place of their bodies.
    fn folded(&self, formula: &Term) -> Term {
        let mut formula = formula.clone();
        for definition in self.definitions.iter() {
            if !definition.symbol.is_relation() || !self.scope.mentions(&definition.symbol) {
                continue;
            }
            let body = self.definitions.expand(&definition.body);
            let (positive, negative) = (body.simplified(), body.not().simplified());
            formula = formula.rewrite(|term| {
                let atom = |pattern| self.as_atom_of(definition, pattern, &term);
                let folded = atom(&positive).or_else(|| Some(atom(&negative)?.not()));
                folded.unwrap_or(term)
            });
        }
        formula
    }

    /// The defined symbol at the arguments that make `pattern` into `term`. A pattern that is a
    /// mere literal is no shorter that way, and matches nothing.
    fn as_atom_of(&self, definition: &Definition, pattern: &Term, term: &Term) -> Option<Term> {
        let Definition { symbol, params, .. } = definition;
        let mut bindings = Vec::new();
        if !pattern.unsigned().1.is_connective() || !matches(pattern, term, params, &mut bindings) {
            return None;
        }
        let value = |param| Some(bindings.iter().find(|(var, _)| var == param)?.1.clone());
        let args: Vec<Term> = params.iter().map(value).collect::<Option<_>>()?;
        self.scope
            .can_say(symbol, &args)
            .then(|| symbol.apply(args))
    }
}

/// The term with a defined symbol in the place of each outermost temporal term.
fn seal(term: &Term, sealed: &mut Definitions) -> Term {
    if term.as_temporal().is_none() {
        return term.map_args(|arg| seal(arg, sealed));
    }
    let params = term.free_vars().to_vec();
    let domain = params.iter().map(|var| var.sort.clone()).collect();
    let symbol = Symbol::internal("sealed", sealed.iter().count(), domain, term.sort().clone());
    let entry = symbol.at(&params);
    sealed.insert(Definition {
        symbol,
        params,
        body: term.clone(),
    });
    entry
}

fn is_lambda(term: &Term) -> bool {
    term.head().map(Symbol::origin) == Some(Origin::Temporal(Modality::Lambda))
}

/// `X = Y` for `Y = X`.
fn alphabetical(term: Term) -> Term {
    if let (Kind::Eq, [a, b]) = (term.kind(), term.args())
        && let (Some(first), Some(second)) = (a.as_var(), b.as_var())
        && first.name > second.name
    {
        return b.equals(a);
    }
    term
}

/// The sort's name in the scope, or else its full one.
pub fn sort_in<'s>(scope: &'s Scope, sort: &'s Sort) -> &'s str {
    spelling_of(scope, sort).unwrap_or(sort.name())
}

/// What follows the arrow in the sort's `interpret` declaration, if it has one.
pub fn theory(sort: &Sort) -> Option<String> {
    match sort.kind() {
        SortKind::Int => Some("int".to_owned()),
        SortKind::Nat => Some("nat".to_owned()),
        SortKind::String => Some("strlit".to_owned()),
        SortKind::Range(low, high) => Some(format!("{{{low}..{high}}}")),
        SortKind::BitVector(width) => Some(format!("bv[{width}]")),
        SortKind::Bool | SortKind::Uninterpreted | SortKind::Enumerated(_) => None,
    }
}

fn spelling_of<'s>(scope: &'s Scope, sort: &Sort) -> Option<&'s str> {
    let (_, text) = scope.sorts.iter().find(|(own, _)| own == sort)?;
    Some(text)
}

/// The notation for one formula.
struct InScope<'s> {
    speller: &'s Speller<'s>,
    /// Variables whose sort Ivy could not infer.
    unanchored: Vec<Var>,
    sorted_numerals: bool,
}

impl Notation for InScope<'_> {
    fn symbol(&self, symbol: &Symbol, args: &[Term]) -> (String, usize) {
        let Speller { scope, extra, .. } = self.speller;
        if let Some((_, text)) = extra.iter().find(|(own, _)| own == symbol) {
            return (text.clone(), 0);
        }
        match scope.spelling(symbol, args) {
            Some(spelling) => (spelling.text.clone(), spelling.implied.len()),
            None => (symbol.base_name().to_owned(), 0),
        }
    }

    fn sort(&self, sort: &Sort) -> String {
        sort_in(self.speller.scope, sort).to_owned()
    }

    fn element(&self, _: &Sort, name: &str) -> String {
        let elements = &self.speller.scope.elements;
        let spelt = elements.iter().find(|(own, _)| own == name);
        spelt.map_or(name, |(_, text)| text).to_owned()
    }

    fn sorted_numerals(&self) -> bool {
        self.sorted_numerals
    }

    /// Ivy takes no dotted sort before the dot of a quantifier.
    fn binder(&self, var: &Var) -> String {
        let sort = self.sort(&var.sort);
        if sort.contains('.') {
            var.name.to_string()
        } else {
            format!("{}:{sort}", var.name)
        }
    }

    fn variable(&self, var: &Var) -> String {
        if self.unanchored.contains(var) {
            format!("({}:{})", var.name, self.sort(&var.sort))
        } else {
            var.name.to_string()
        }
    }
}

/// Whether a declaration fixes the symbol's sorts. Numerals, operators and the sets of a monitor
/// are overloaded.
fn has_fixed_sorts(symbol: &Symbol) -> bool {
    let name = symbol.base_name();
    if is_set_of_monitor(symbol) || symbol.origin() == Origin::Temporal(Modality::Lambda) {
        return false;
    }
    name.is_empty() || name.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

fn is_set_of_monitor(symbol: &Symbol) -> bool {
    Control::named(symbol.name()).is_some_and(|control| control.arity() > 0)
}

/// The variables whose sort neither a binder gives, nor a symbol that they are an argument of.
fn unanchored(formula: &Term, scope: &Scope) -> Vec<Var> {
    let mut found = unanchored_in(formula, formula.free_vars().iter());
    let is_dotted = |var: &&Var| spelling_of(scope, &var.sort).is_some_and(|s| s.contains('.'));
    formula.visit(|term| {
        if let Kind::Quant(_, vars) = term.kind() {
            let unsorted = vars.iter().filter(is_dotted);
            found.extend(unanchored_in(&term.args()[0], unsorted));
        }
    });
    found
}

fn unanchored_in<'v>(body: &Term, vars: impl Iterator<Item = &'v Var>) -> Vec<Var> {
    let mut anchored = Vec::new();
    body.visit(|term| {
        if term.head().is_some_and(has_fixed_sorts) {
            anchored.extend(term.args().iter().filter_map(Term::as_var));
        }
    });
    vars.filter(|var| !anchored.contains(var))
        .cloned()
        .collect()
}

/// Whether two numerals meet at an operator, as in `0 < 1`, where nothing gives their sort.
fn has_bare_numerals(formula: &Term) -> bool {
    let is_numeral = |term: &Term| match term.head() {
        _ if !term.args().is_empty() => false,
        Some(symbol) => !has_fixed_sorts(symbol),
        None => term.sort().is_interpreted() && term.as_var().is_none(),
    };
    let mut found = false;
    formula.visit(|term| {
        found |= (term.args().len() == 2 || term.head().is_some_and(is_set_of_monitor))
            && !term.head().is_some_and(has_fixed_sorts)
            && term.args().iter().all(is_numeral)
    });
    found
}
