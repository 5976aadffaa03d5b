//! Whether a strategy depends on nothing that `reads` or `ghost` hide. It shares no code with the
//! search for one.
//!
//! Each entry that B may not see is replaced by the entry of a fresh symbol. The strategy is blind
//! to what is hidden exactly if it is equivalent to that formula, whatever the fresh symbols are.

use crate::game::Game;
use crate::logic::{Symbol, Term};
use crate::model::Hole;
use crate::smt::{Budget, Solver};

/// For the one question. If it stays open, the strategy counts as reading the hidden symbol.
const EFFORT: u32 = 5000;

/// That B may see the entry of a global symbol.
fn is_shown(game: &Game, hole: &Hole, symbol: &Symbol, args: &[Term]) -> Term {
    if hole.ghosts.contains(symbol) {
        return Term::bool(false);
    }
    let (Some(patterns), true) = (&hole.reads, game.state.contains(symbol)) else {
        return Term::bool(game.observer.as_ref() != Some(symbol));
    };
    // A variable in a pattern matches anything.
    let matches = |wanted: &[Term]| {
        let fixed = wanted
            .iter()
            .zip(args)
            .filter(|(wanted, _)| wanted.as_var().is_none());
        Term::and(fixed.map(|(wanted, arg)| game.definitions.expand(wanted).equals(arg)))
    };
    let own = patterns.iter().filter(|pattern| pattern.symbol == *symbol);
    Term::or(own.map(|pattern| matches(&pattern.args)))
}

/// A hidden symbol, unless the formula is proved to keep its value when all hidden entries take
/// other values.
pub fn hidden_dependency(
    game: &Game,
    hole: &Hole,
    formula: &Term,
    budget: &Budget,
) -> Option<Symbol> {
    let formula = game.definitions.expand(formula);
    let mut suspect = None;
    let blind = formula.rewrite(|term| {
        let Some(symbol) = term.head() else {
            return term;
        };
        let shown = is_shown(game, hole, symbol, term.args());
        if !shown.is_true() {
            suspect.get_or_insert_with(|| symbol.clone());
        }
        let other = symbol.internal_copy("hidden").apply(term.args().to_vec());
        Term::ite(&shown, &term, &other)
    });
    let suspect = suspect?;
    let differs = formula.equals(&blind).closed().not();
    let is_blind = Solver::new(budget).with_effort(EFFORT).refutes(&[differs]);
    (!is_blind).then_some(suspect)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::{Definition, Sort, SortKind, Var};
    use crate::model::Pattern;
    use crate::source::Span;
    use crate::syntax::Preference;

    #[test]
    fn a_formula_may_depend_on_the_listed_entries_alone() {
        let node = Sort::new("node", SortKind::Uninterpreted);
        let relation = |name: &str| Symbol::new(name, vec![node.clone()], Sort::bool());
        let [held, other, ghost, rigid, derived] =
            ["held", "other", "ghost", "rigid", "derived"].map(relation);
        let [me, you] = ["me", "you"].map(|name| Symbol::constant(name, node.clone()).at(&[]));
        let any = Var::new("N", node.clone());
        let mut game = Game {
            state: [&held, &other].into_iter().cloned().collect(),
            ..Game::default()
        };
        let body = other.apply([any.term()]);
        game.definitions.insert(Definition {
            symbol: derived.clone(),
            params: vec![any.clone()],
            body,
        });
        let hole = Hole {
            annotation: None,
            subject: Span::default(),
            place: Span::default(),
            reads: Some(vec![Pattern {
                symbol: held.clone(),
                args: vec![me.clone()],
            }]),
            ghosts: vec![ghost.clone()],
            preference: Preference::Greatest,
            scope: Default::default(),
        };
        let hidden = |formula: Term| hidden_dependency(&game, &hole, &formula, &Budget::default());
        let at = |symbol: &Symbol, arg: &Term| symbol.apply([arg.clone()]);

        assert_eq!(hidden(Term::and([at(&held, &me), at(&rigid, &you)])), None);
        assert_eq!(hidden(Term::and([me.equals(&you), at(&held, &you)])), None);
        assert_eq!(hidden(at(&held, &you)), Some(held.clone()));
        assert_eq!(hidden(at(&held, &any.term()).closed()), Some(held.clone()));
        assert_eq!(hidden(at(&derived, &me)), Some(other.clone()));
        assert_eq!(hidden(at(&ghost, &me)), Some(ghost.clone()));
    }
}
