//! What a strategy may mention at one of B's choices, and how a formula carries over from one
//! occurrence of a site to another.
//!
//! Two things restrict a strategy. It is written into the author's text, so it can use only the
//! names that are in scope there. And it models a player with partial information, so it may depend
//! only on what `reads` lists, and on no ghost.

use std::collections::BTreeMap;

use crate::game::{Game, Input, Role, Round, Transition};
use crate::logic::{Kind, Literal, Sort, Symbol, Term, Var};
use crate::model::{Hole, Preference};
use crate::solve::eliminate::at;
use crate::solve::explore::Board;
use crate::solve::precondition::entry_of;

/// One instance of an annotated choice.
#[derive(Clone)]
pub struct Occurrence<'g> {
    /// The position of its game.
    pub index: usize,
    pub game: &'g Game,
    pub round: &'g Round,
    pub input: &'g Input,
    pub hole: &'g Hole,
    /// The constants that stand for an entry's arguments and value.
    pub entry: Vec<Symbol>,
    /// A symbol that B is shown in spite of `reads` and ghosts, to find out whether that would
    /// help.
    pub revealed: Option<Symbol>,
}

/// The occurrences of each site, in source order.
pub fn sites(games: &[Game]) -> Vec<Vec<Occurrence<'_>>> {
    let mut sites: BTreeMap<_, Vec<Occurrence<'_>>> = BTreeMap::new();
    for (index, game) in games.iter().enumerate() {
        for round in game.rounds() {
            for input in round.inputs() {
                let Some(hole) = input.hole() else { continue };
                sites.entry(hole.subject).or_default().push(Occurrence {
                    index,
                    game,
                    round,
                    input,
                    hole,
                    entry: entry_of(input),
                    revealed: None,
                });
            }
        }
    }
    sites.into_values().collect()
}

impl Occurrence<'_> {
    /// The round up to the choice.
    pub fn before(&self) -> Round {
        self.round.up_to(&self.input.symbol)
    }

    /// The symbolic meaning of [`Self::before`].
    pub fn prefix(&self) -> Transition {
        Transition::of(&self.before())
    }

    /// Whether B decides here if the action runs at all.
    pub fn is_guard(&self) -> bool {
        matches!(self.input.role, Role::Guard)
    }

    /// Whether B's answer fixes what happens, so that refusing is an answer like any other.
    pub fn is_deterministic(&self) -> bool {
        self.input.symbol.is_relation() && !self.is_guard()
    }

    pub(super) fn prefers_least(&self) -> bool {
        self.hole.preference == Preference::Least
    }

    /// From where B says yes to where it gives the answer that it prefers, and back.
    pub fn preferred(&self, formula: &Term) -> Term {
        match self.hole.preference {
            Preference::Greatest => formula.clone(),
            Preference::Least => formula.not().nnf(),
        }
    }

    /// The position of its round in a variant of its game.
    pub(super) fn round_in(&self, game: &Game) -> Option<usize> {
        let mut rounds = game.rounds();
        rounds.position(|round| round.action == self.round.action)
    }

    /// The position of its input among the holes of its game's board.
    pub(super) fn hole_in(&self, board: &Board) -> Option<usize> {
        let mut inputs = board.holes.iter();
        inputs.position(|input| input.symbol == self.input.symbol)
    }

    /// The global symbols of which `reads` or `ghost` hide some entries.
    pub fn hidden(&self) -> impl Iterator<Item = &Symbol> {
        let globals = self.game.globals();
        globals.filter(|symbol| !self.reads(symbol, symbol.at(&symbol.params()).args()))
    }

    /// Whether B has full information here.
    pub(super) fn sees_all(&self) -> bool {
        self.hidden().next().is_none()
    }

    /// Whether `reads` and the ghosts let B see this entry, or with no arguments, some entries of
    /// the symbol.
    pub fn reads(&self, symbol: &Symbol, args: &[Term]) -> bool {
        if self.revealed.as_ref() == Some(symbol) {
            return true;
        }
        if self.hole.ghosts.contains(symbol) {
            return false;
        }
        let fits = |(pattern, arg): (&Term, &Term)| pattern.as_var().is_some() || pattern == arg;
        match &self.hole.reads {
            Some(patterns) if self.game.state.contains(symbol) => patterns
                .iter()
                .any(|own| own.symbol == *symbol && own.args.iter().zip(args).all(fits)),
            _ => true,
        }
    }

    /// The formula with the input's own variables for the arguments of the entry.
    pub(super) fn with_placeholders(&self, formula: &Term) -> Term {
        let placeholders: Vec<Term> = self.input.params().iter().map(Var::term).collect();
        at(formula, &self.entry[..placeholders.len()], &placeholders)
    }

    /// Whether the formula can be written at the choice, and B sees all that it depends on.
    pub fn sees(&self, formula: &Term) -> bool {
        // In an initializer, an object's parameters are placeholders that go without saying.
        let written = self.with_placeholders(formula);
        let is_in_scope = |symbol: &Symbol, args: &[Term]| self.hole.scope.can_say(symbol, args);
        let is_read = |symbol: &Symbol, args: &[Term]| self.reads(symbol, args);
        self.applies_only(&written, is_in_scope)
            && self.applies_only(&self.game.definitions.expand(&written), is_read)
    }

    /// Whether each application in the formula is allowed, or else is a part of the entry.
    fn applies_only(&self, formula: &Term, is_allowed: impl Fn(&Symbol, &[Term]) -> bool) -> bool {
        let mut all = true;
        formula.visit(|term| {
            if let Some(symbol) = term.head() {
                all &= self.entry.contains(symbol) || is_allowed(symbol, term.args());
            }
        });
        all
    }

    /// The symbols of which B sees some entries.
    pub fn symbols(&self) -> Vec<Symbol> {
        let known = self.game.globals().cloned().chain(self.before().picked());
        known
            .filter(|symbol| self.hole.scope.mentions(symbol) && self.reads(symbol, &[]))
            .chain(self.entry.iter().cloned())
            .collect()
    }

    /// The symbols that are worth a place in a formula: with the author's defined ones, and without
    /// the local variables that have no value yet.
    pub fn vocabulary(&self) -> Vec<Symbol> {
        let before = self.before();
        let mut used = Term::symbols_of(before.terms());
        used.extend(before.updates().map(|update| update.symbol.clone()));
        let is_input = |symbol: &Symbol| before.inputs().any(|input| input.symbol == *symbol);
        let mut symbols = self.symbols();
        symbols.retain(|symbol| used.contains(symbol) || !is_input(symbol));

        // Under noninterference, the scope leaves out what a secret has reached, and a definition
        // might bring it back.
        let is_shown = |part: &Symbol| {
            self.reads(part, &[]) && (self.game.observer.is_none() || symbols.contains(part))
        };
        let definitions = &self.game.definitions;
        let is_usable = |symbol: &&Symbol| {
            let meaning = definitions.expand(&symbol.at(&symbol.params()));
            self.hole.scope.mentions(symbol) && meaning.symbols().iter().all(is_shown)
        };
        let defined = definitions.iter().map(|definition| &definition.symbol);
        let defined: Vec<Symbol> = defined.filter(is_usable).cloned().collect();
        [symbols, defined].concat()
    }

    /// What the text of a formula at this occurrence means at `other`, without defined symbols.
    pub fn meaning_at(&self, formula: &Term, other: &Occurrence<'_>) -> Option<Term> {
        Some(other.game.definitions.expand(&self.carry(formula, other)?))
    }

    /// The formula that the same text means at `other`. `None` if a name is not in scope there, or
    /// the sorts do not fit.
    pub fn carry(&self, formula: &Term, other: &Occurrence<'_>) -> Option<Term> {
        if std::ptr::eq(self, other) {
            return Some(formula.clone());
        }
        let sort = |sort: &Sort| self.carry_sort(sort, other);
        let var = |var: &Var| var.resorted(sort(&var.sort));
        let args = formula.args().iter().map(|arg| self.carry(arg, other));
        let args: Vec<Term> = args.collect::<Option<_>>()?;
        Some(match formula.kind() {
            Kind::Var(own) => var(own).term(),
            Kind::Quant(quantifier, vars) => {
                Term::quantify(*quantifier, vars.iter().map(var), args[0].clone())
            }
            Kind::Literal(Literal::Bool(_)) => formula.clone(),
            Kind::Literal(value) => Term::literal(value.clone(), sort(formula.sort())),
            Kind::Op(op) => Term::op(*op, args, sort(formula.sort())),
            Kind::Eq if args[0].sort() != args[1].sort() => return None,
            Kind::App(symbol) => self.carry_application(symbol, formula.args(), args, other)?,
            _ => formula.with_args(args),
        })
    }

    /// The sort that has the same name at `other`, or else the sort itself.
    fn carry_sort(&self, sort: &Sort, other: &Occurrence<'_>) -> Sort {
        let (here, there) = (&self.hole.scope.sorts, &other.hole.scope.sorts);
        let named = here.iter().find(|(own, _)| own == sort);
        let namesake = named.and_then(|(_, name)| there.iter().find(|(_, own)| own == name));
        namesake.map_or(sort, |(theirs, _)| theirs).clone()
    }

    /// Carries `symbol(args)`, of which the arguments are `carried` already.
    fn carry_application(
        &self,
        symbol: &Symbol,
        args: &[Term],
        mut carried: Vec<Term>,
        other: &Occurrence<'_>,
    ) -> Option<Term> {
        let symbol = if let Some(position) = self.entry.iter().position(|own| own == symbol) {
            other.entry.get(position)?.clone()
        } else if let Some(ours) = self.hole.scope.spelling(symbol, args) {
            let mut in_scope = other.hole.scope.symbols.iter();
            let theirs = in_scope.find(|theirs| theirs.text == ours.text)?;
            // The arguments that the text leaves out are those of the enclosing object.
            carried = [&theirs.implied, &carried[ours.implied.len()..]].concat();
            theirs.symbol.clone()
        } else {
            symbol.resorted(|sort| self.carry_sort(sort, other))
        };
        let is_well_sorted = carried.iter().map(Term::sort).eq(symbol.domain());
        is_well_sorted.then(|| symbol.apply(carried))
    }
}
