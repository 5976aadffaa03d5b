//! What a strategy may mention at one of B's choices, and how a formula carries over to another instance of it.

use crate::game::{Game, Input, Role, Round, Transition};
use crate::logic::{Kind, Literal, Sort, Symbol, Term, Var};
use crate::model::{Hole, Preference};
use crate::solve::eliminate::at;
use crate::solve::precondition::entry_of;

/// One instance of an annotated choice.
pub struct Occurrence<'g> {
    /// The position of its game.
    pub index: usize,
    pub game: &'g Game,
    pub round: &'g Round,
    pub input: &'g Input,
    pub hole: &'g Hole,
    /// The constants that stand for an entry's arguments and value.
    pub entry: Vec<Symbol>,
    /// A symbol that B is shown in spite of `reads` and ghosts, to find out whether that would help.
    pub revealed: Option<Symbol>,
}

/// The instances of each annotation, in source order.
pub fn sites(games: &[Game]) -> Vec<Vec<Occurrence<'_>>> {
    let mut sites: std::collections::BTreeMap<_, Vec<Occurrence<'_>>> = Default::default();
    for (index, game) in games.iter().enumerate() {
        for round in game.rounds() {
            for (input, hole) in round
                .inputs()
                .filter_map(|input| Some((input, input.hole()?)))
            {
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

    pub fn prefix(&self) -> Transition {
        Transition::of(&self.before())
    }

    pub fn is_guard(&self) -> bool {
        matches!(self.input.role, Role::Guard)
    }

    /// Whether B's answer fixes what happens, so that refusing is an answer like any other.
    pub fn is_deterministic(&self) -> bool {
        self.input.symbol.is_relation() && !self.is_guard()
    }

    /// From where B says yes to where it gives the answer that it prefers, and back.
    pub fn preferred(&self, formula: &Term) -> Term {
        match self.hole.preference {
            Preference::Greatest => formula.clone(),
            Preference::Least => formula.not().nnf(),
        }
    }

    /// The global symbols of which `reads` or `ghost` hide some entries.
    pub fn hidden(&self) -> impl Iterator<Item = &Symbol> {
        self.game
            .globals()
            .filter(|symbol| !self.reads(symbol, symbol.at(&symbol.params()).args()))
    }

    /// Whether `reads` and the ghosts let B see this entry, or with no arguments, some entries of the symbol.
    pub fn reads(&self, symbol: &Symbol, args: &[Term]) -> bool {
        if self.revealed.as_ref() == Some(symbol) {
            return true;
        } else if self.hole.ghosts.contains(symbol) {
            return false;
        }
        let Some(patterns) = self
            .hole
            .reads
            .as_ref()
            .filter(|_| self.game.state.contains(symbol))
        else {
            return true;
        };
        let fits = |(pattern, arg): (&Term, &Term)| pattern.as_var().is_some() || pattern == arg;
        patterns
            .iter()
            .any(|pattern| pattern.symbol == *symbol && pattern.args.iter().zip(args).all(fits))
    }

    /// Whether the formula can be written at the choice, and B sees all that it depends on.
    pub fn sees(&self, formula: &Term) -> bool {
        // In an initializer, an object's parameters are placeholders that go without saying.
        let placeholders: Vec<Term> = self.input.params().iter().map(Var::term).collect();
        let written = at(formula, &self.entry[..placeholders.len()], &placeholders);
        let all = |formula: &Term, allowed: &dyn Fn(&Symbol, &[Term]) -> bool| {
            let mut visible = true;
            formula.visit(|term| {
                visible &= term.head().is_none_or(|symbol| {
                    self.entry.contains(symbol) || allowed(symbol, term.args())
                });
            });
            visible
        };
        all(&written, &|symbol, args| {
            self.hole.scope.can_say(symbol, args)
        }) && all(&self.game.definitions.expand(&written), &|symbol, args| {
            self.reads(symbol, args)
        })
    }

    /// The symbols that are worth a place in a formula: with the author's defined ones, and without the local
    /// variables that have no value yet.
    pub fn vocabulary(&self) -> Vec<Symbol> {
        let before = self.before();
        let mut used = Term::symbols_of(before.terms());
        used.extend(before.updates().map(|update| update.symbol.clone()));
        let mut symbols = self.symbols();
        symbols.retain(|symbol| {
            used.contains(symbol) || before.inputs().all(|input| input.symbol != *symbol)
        });
        // Under noninterference, the scope leaves out what a secret has reached, and a definition might bring it back.
        let is_usable = |symbol: &&Symbol| {
            let parts = self
                .game
                .definitions
                .expand(&symbol.at(&symbol.params()))
                .symbols();
            let is_shown = |part: &Symbol| {
                self.reads(part, &[]) && (self.game.observer.is_none() || symbols.contains(part))
            };
            self.hole.scope.mentions(symbol) && parts.iter().all(is_shown)
        };
        let defined: Vec<Symbol> = self
            .game
            .definitions
            .iter()
            .map(|own| &own.symbol)
            .filter(is_usable)
            .cloned()
            .collect();
        [symbols, defined].concat()
    }

    /// What the text of a formula at this instance means at `other`, without defined symbols.
    pub fn meaning_at(&self, formula: &Term, other: &Occurrence<'_>) -> Option<Term> {
        Some(other.game.definitions.expand(&self.carry(formula, other)?))
    }

    /// The symbols of which B sees some entries.
    pub fn symbols(&self) -> Vec<Symbol> {
        let known: Vec<Symbol> = self
            .game
            .globals()
            .cloned()
            .chain(self.before().picked())
            .collect();
        let nameable = known
            .into_iter()
            .filter(|symbol| self.hole.scope.mentions(symbol) && self.reads(symbol, &[]));
        nameable.chain(self.entry.iter().cloned()).collect()
    }

    /// The formula that the same text means at `other`.
    pub fn carry(&self, formula: &Term, other: &Occurrence<'_>) -> Option<Term> {
        if std::ptr::eq(self, other) {
            return Some(formula.clone());
        }
        let (here, there) = (&self.hole.scope, &other.hole.scope);
        let sort = |sort: &Sort| {
            let text = here
                .sorts
                .iter()
                .find(|(own, _)| own == sort)
                .map(|(_, text)| text);
            there
                .sorts
                .iter()
                .find(|(_, theirs)| Some(theirs) == text)
                .map_or(sort, |(sort, _)| sort)
                .clone()
        };
        let var = |var: &Var| var.resorted(sort(&var.sort));
        let args: Vec<Term> = formula
            .args()
            .iter()
            .map(|arg| self.carry(arg, other))
            .collect::<Option<_>>()?;
        Some(match formula.kind() {
            Kind::Var(own) => var(own).term(),
            Kind::Quant(quantifier, vars) => {
                Term::quantify(*quantifier, vars.iter().map(var), args[0].clone())
            }
            Kind::Literal(Literal::Bool(_)) => formula.clone(),
            Kind::Literal(value) => Term::literal(value.clone(), sort(formula.sort())),
            Kind::Op(op) => Term::op(*op, args, sort(formula.sort())),
            Kind::Eq if args[0].sort() != args[1].sort() => return None,
            Kind::App(symbol) => {
                let (symbol, args) = match (
                    self.entry.iter().position(|own| own == symbol),
                    here.spelling(symbol, formula.args()),
                ) {
                    (Some(position), _) => (other.entry.get(position)?.clone(), args),
                    (None, Some(own)) => {
                        let theirs = there
                            .symbols
                            .iter()
                            .find(|theirs| theirs.text == own.text)?;
                        (
                            theirs.symbol.clone(),
                            [&theirs.implied, &args[own.implied.len()..]].concat(),
                        )
                    }
                    (None, None) => (symbol.resorted(sort), args),
                };
                args.iter()
                    .map(Term::sort)
                    .eq(symbol.domain())
                    .then(|| symbol.apply(args))?
            }
            _ => formula.with_args(args),
        })
    }
}
