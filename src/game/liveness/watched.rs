//! The game of a temporal goal whose monitor also tracks what some further formulas mention.

use itertools::Itertools;

use super::Builder;
use crate::game::Game;
use crate::logic::{Definition, Definitions, Origin, Temporal, Term, Var};
use crate::model::{Fact, Proofs, Reduction};
use crate::source::Span;

/// A game in which invariants can be sought, and the way back to the terms of its proof.
pub struct Watched {
    /// It has the state that the formulas would give it as invariants, but does not claim them.
    pub game: Game,
    /// Each formula, over the symbols of the game.
    pub translated: Vec<Term>,
    /// For each symbol of the tableau that the proof or a formula names, the first term that does.
    meanings: Definitions,
}

impl Watched {
    /// The formulas are closed, and may have temporal terms.
    pub fn new(base: &Game, proofs: &Proofs, reduction: &Reduction, formulas: &[Term]) -> Self {
        let mut wider = reduction.clone();
        let stated = |formula: &Term| Fact::unlabelled(formula.clone(), Span::default());
        wider.invariants.extend(formulas.iter().map(stated));
        let mut builder = Builder::new(base, proofs, &wider);
        builder.apply_rule();
        let translated = formulas.iter().map(|own| builder.translate(own)).collect();
        let mut meanings = Definitions::default();
        Term::visit_all(wider.terms(), |term| {
            let meaning = builder.meaning(term);
            if let Some(new) = meaning.filter(|own| meanings.get(&own.symbol).is_none()) {
                meanings.insert(new);
            }
        });
        let mut game = builder.finish();
        game.invariants
            .retain(|claim| claim.fact.span != Span::default());
        Self {
            game,
            translated,
            meanings,
        }
    }

    /// The symbols of the tableau that a proof can name, each with its temporal term.
    pub fn meanings(&self) -> impl Iterator<Item = &Definition> {
        self.meanings.iter()
    }

    /// A formula over the game's symbols, as the proof would state it.
    pub fn temporal(&self, formula: &Term) -> Term {
        formula.rewrite(
            |term| match term.head().and_then(|own| self.meanings.get(own)) {
                Some(meaning) => at(meaning, term.args()),
                None => term,
            },
        )
    }
}

/// The meaning at these arguments. Only distinct variables may go under `globally`: any other term
/// would make another formula of it, so that is named by a variable.
fn at(meaning: &Definition, args: &[Term]) -> Term {
    let is_table = matches!(
        meaning.body.unsigned().1.as_temporal(),
        Some(Temporal::Tracked { .. })
    );
    let are_variables = args.iter().all(|arg| arg.as_var().is_some()) && args.iter().all_unique();
    if is_table || are_variables || !meaning.symbol.is_relation() {
        return meaning.apply(args);
    }
    let mut taken: Vec<Var> = args.iter().flat_map(Term::free_vars).cloned().collect();
    let outer = taken.len();
    for param in &meaning.params {
        taken.push(param.fresh(|name| taken.iter().any(|var| &*var.name == name)));
    }
    let names: Vec<Term> = taken[outer..].iter().map(Var::term).collect();
    let equations = std::iter::zip(&names, args).map(|(name, arg)| name.equals(arg));
    Term::forall(
        taken.split_off(outer),
        Term::and(equations).implies(&meaning.apply(&names)),
    )
}

impl Builder<'_> {
    /// The symbol that stands for the operator at the term's root, defined by that term.
    fn meaning(&mut self, term: &Term) -> Option<Definition> {
        let term = match term.as_temporal()? {
            Temporal::Tracked {
                track,
                params,
                body,
                ..
            } => {
                let params = params
                    .iter()
                    .filter_map(Term::as_var)
                    .cloned()
                    .collect_vec();
                body.tracked(track, &params)
            }
            _ => term.clone(),
        };
        let translated = self.translate(&term);
        let (sign, entry) = translated.unsigned();
        let symbol = entry
            .head()
            .filter(|own| matches!(own.origin(), Origin::Monitor(_)))?;
        let params = entry.args().iter().map(|arg| arg.as_var().cloned());
        let params: Vec<Var> = params.collect::<Option<_>>()?;
        term.free_vars()
            .iter()
            .all(|var| params.contains(var))
            .then(|| Definition {
                symbol: symbol.clone(),
                params,
                body: term.signed(sign),
            })
    }
}
