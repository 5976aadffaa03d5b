//! State that stands for temporal formulas, and the steps that keep it.
//!
//! Each `globally p(X)` becomes a relation that the environment guesses, within the law that
//! `globally p` holds exactly if `p` holds and `globally p` does in the next state. `eventually p`
//! is `~globally ~p`. This is the tableau of Padon, Hoenicke, McMillan, Podelski, Sagiv and Shoham,
//! "Temporal Prophecy for Proving Temporal Properties of Infinite-State Systems", FMCAD 2018.
//!
//! The invariant is that the right guesses are always allowed. A formula changes its value only
//! when one of its symbols is written, so only then is it guessed again.

use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

use super::events::Step;
use crate::game::{Input, MoveKind};
use crate::logic::{
    Auxiliary, Definition, Modality, Notation, Occurrence, Origin, Symbol, Temporal, Term, Track,
    Var, VarOrigin, print,
};
use crate::model::{Control, Gap};

/// What one symbol of the tableau stands for. Its terms are translated already.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Meaning {
    Globally(Term),
    When {
        occurrence: Occurrence,
        value: Term,
        condition: Term,
    },
    Saved(Term),
    /// The monitor waits for `event` until that holds, or `is_coming` does not.
    Awaited {
        event: Term,
        is_coming: Term,
    },
    Initial(Term),
}

pub struct Entry {
    pub symbol: Symbol,
    pub params: Vec<Var>,
    pub meaning: Meaning,
    /// The program's symbols on which its value depends from state to state.
    sources: IndexSet<Symbol>,
}

/// The entries, each after those that it mentions.
#[derive(Default)]
pub struct Tableau {
    /// By their meaning over standard parameters.
    entries: IndexMap<(Vec<Var>, Meaning), Entry>,
    guesses: usize,
}

impl Meaning {
    fn map(&self, f: impl Fn(&Term) -> Term) -> Self {
        match self {
            Self::Globally(body) => Self::Globally(f(body)),
            Self::When {
                occurrence,
                value,
                condition,
            } => Self::When {
                occurrence: *occurrence,
                value: f(value),
                condition: f(condition),
            },
            Self::Saved(body) => Self::Saved(f(body)),
            Self::Awaited { event, is_coming } => Self::Awaited {
                event: f(event),
                is_coming: f(is_coming),
            },
            Self::Initial(body) => Self::Initial(f(body)),
        }
    }

    fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Globally(body) | Self::Saved(body) | Self::Initial(body) => vec![body],
            Self::When {
                value, condition, ..
            } => vec![value, condition],
            Self::Awaited { event, is_coming } => vec![event, is_coming],
        }
    }

    /// What a proof would write for the table, before its arguments.
    fn text(&self, params: &[Var]) -> String {
        struct Unsorted;
        impl Notation for Unsorted {
            fn binder(&self, var: &Var) -> String {
                var.plain_name()
            }

            fn variable(&self, var: &Var) -> String {
                var.plain_name()
            }
        }
        let binders = params
            .iter()
            .map(|var| format!(" {}", var.plain_name()))
            .join(",");
        let tracked = |track, body| {
            format!(
                "(${}{binders}. {})",
                Modality::Tracked(track).word(),
                print(body, &Unsorted)
            )
        };
        match self {
            Self::Globally(body) if params.is_empty() => {
                format!("({})", print(&body.globally(), &Unsorted))
            }
            Self::Globally(body) => tracked(Track::Globally, body),
            Self::When {
                occurrence,
                value,
                condition,
            } => print(&value.when(*occurrence, condition), &Unsorted),
            Self::Saved(body) => tracked(Track::Saved, body),
            Self::Awaited { event, .. } => tracked(Track::Awaited, event),
            Self::Initial(body) => tracked(Track::Initial, body),
        }
    }
}

impl Entry {
    /// The symbol at its parameters.
    pub fn value(&self) -> Term {
        self.symbol.at(&self.params)
    }

    pub fn becomes(&self, body: Term) -> MoveKind {
        MoveKind::Update(Definition {
            symbol: self.symbol.clone(),
            params: self.params.clone(),
            body,
        })
    }

    fn for_all(&self, formula: Term) -> Term {
        Term::forall(self.params.iter().cloned(), formula)
    }

    /// What a right guess says of the present state. For an initial value, that is the first.
    pub fn law(&self) -> Term {
        let own = self.value();
        self.for_all(match &self.meaning {
            Meaning::Globally(body) => own.implies(body),
            Meaning::When {
                value, condition, ..
            } => condition.implies(&own.equals(value)),
            Meaning::Awaited { event, .. } => Term::and([event.clone(), own]).not(),
            Meaning::Initial(body) => own.equals(body),
            Meaning::Saved(_) => Term::bool(true),
        })
    }
}

impl Tableau {
    pub fn entries(&self) -> impl DoubleEndedIterator<Item = &Entry> {
        self.entries.values()
    }

    /// The conjunction of the laws of some kinds of entry.
    pub fn laws(&self, is_wanted: impl Fn(&Meaning) -> bool) -> Term {
        Term::and(
            self.entries()
                .filter(|own| is_wanted(&own.meaning))
                .map(Entry::law),
        )
    }

    /// The term without temporal operators.
    pub fn translate(&mut self, term: &Term) -> Term {
        if !term.is_temporal() {
            return term.clone();
        }
        match term.as_temporal() {
            None => term.map_args(|arg| self.translate(arg)),
            Some(Temporal::Globally(body)) => {
                let body = self.translate(body);
                self.globally(&body)
            }
            Some(Temporal::Eventually(body)) => {
                let body = self.translate(body);
                self.globally(&body.not()).not()
            }
            Some(Temporal::When {
                occurrence,
                value,
                condition,
            }) => {
                let (value, condition) = (self.translate(value), self.translate(condition));
                let vars = condition.free_vars().iter().chain(value.free_vars());
                let params: Vec<Var> = vars.unique().cloned().collect();
                // The first time is the next one, as seen from the start.
                let is_first = occurrence == Occurrence::First;
                let occurrence = if is_first {
                    Occurrence::Next
                } else {
                    occurrence
                };
                let when = self.entry(
                    &params,
                    Meaning::When {
                        occurrence,
                        value,
                        condition,
                    },
                );
                if is_first {
                    self.track(Track::Initial, &params, &when)
                } else {
                    when
                }
            }
            Some(Temporal::Tracked {
                track,
                params,
                body,
                args,
            }) => {
                let params: Vec<Var> = params.iter().filter_map(Term::as_var).cloned().collect();
                let body = self.translate(body);
                let args: Vec<Term> = args.iter().map(|arg| self.translate(arg)).collect();
                self.track(track, &params, &body)
                    .instantiate(&params, &args)
            }
        }
    }

    fn globally(&mut self, body: &Term) -> Term {
        if body.as_bool().is_some() {
            return body.clone();
        }
        self.entry(body.free_vars(), Meaning::Globally(body.clone()))
    }

    /// The table of a translated term, at its parameters.
    pub fn track(&mut self, track: Track, params: &[Var], body: &Term) -> Term {
        match (track, body.unsigned()) {
            (Track::Globally, _) => self.globally(body),
            (Track::Saved, _) => self.entry(params, Meaning::Saved(body.clone())),
            (Track::Initial, (sign, atom)) => {
                let initial = self.entry(params, Meaning::Initial(atom.clone()));
                if sign { initial } else { initial.not() }
            }
            (Track::Awaited, _) => {
                let is_coming = self.globally(&body.not()).not();
                self.entry(
                    params,
                    Meaning::Awaited {
                        event: body.clone(),
                        is_coming,
                    },
                )
            }
        }
    }

    /// The one symbol for this meaning, whatever its parameters are called, applied to them.
    fn entry(&mut self, params: &[Var], meaning: Meaning) -> Term {
        let standard = |(position, var): (usize, &Var)| {
            Var::introduced(
                &format!("V{position}"),
                VarOrigin::Internal,
                var.sort.clone(),
            )
        };
        let standard: Vec<Var> = params.iter().enumerate().map(standard).collect();
        let args: Vec<Term> = standard.iter().map(Var::term).collect();
        let key = (
            standard,
            meaning.map(|term| term.instantiate(params, &args)),
        );
        if !self.entries.contains_key(&key) {
            let domain = params.iter().map(|var| var.sort.clone()).collect();
            let (origin, range) = (
                Origin::Monitor(self.entries.len()),
                meaning.terms()[0].sort().clone(),
            );
            let name = meaning.map(|term| self.with_operators(term)).text(params);
            let symbol = Symbol::introduced(&name, origin, domain, range);
            let sources = self.sources(&meaning);
            self.entries.insert(
                key.clone(),
                Entry {
                    symbol,
                    params: params.to_vec(),
                    meaning,
                    sources,
                },
            );
        }
        self.entries[&key].symbol.at(params)
    }

    /// A translated term with its `globally` and `eventually` again, for people to read.
    fn with_operators(&self, term: &Term) -> Term {
        term.rewrite(|term| {
            let entry = term.head().and_then(|symbol| self.entry_of(symbol));
            if let Some(Entry {
                params,
                meaning: Meaning::Globally(body),
                ..
            }) = entry
            {
                return self
                    .with_operators(body)
                    .instantiate(params, term.args())
                    .globally();
            }
            match (term.unsigned().0, term.unsigned().1.as_temporal()) {
                (false, Some(Temporal::Globally(body))) if !body.unsigned().0 => {
                    body.not().eventually()
                }
                _ => term,
            }
        })
    }

    fn entry_of(&self, symbol: &Symbol) -> Option<&Entry> {
        match symbol.origin() {
            Origin::Monitor(position) => Some(&self.entries[position]),
            _ => None,
        }
    }

    fn sources(&self, meaning: &Meaning) -> IndexSet<Symbol> {
        let mut sources = IndexSet::new();
        if !matches!(meaning, Meaning::Saved(_) | Meaning::Initial(_)) {
            for symbol in Term::symbols_of(meaning.terms()) {
                match self.entry_of(&symbol) {
                    Some(inner) => sources.extend(inner.sources.iter().cloned()),
                    None => drop(sources.insert(symbol)),
                }
            }
        }
        sources
    }

    /// Why the tableau cannot stand for its formulas, if it cannot. What the monitor does is no
    /// step of the run, so no entry may depend on that.
    pub fn fault(&self) -> Option<Gap> {
        let is_monitors = |symbol: &Symbol| match self.entry_of(symbol) {
            Some(entry) => matches!(entry.meaning, Meaning::Saved(_) | Meaning::Awaited { .. }),
            None => Control::named(symbol.name()).is_some(),
        };
        self.entries().find_map(|Entry { meaning, .. }| {
            if let Meaning::When {
                occurrence: Occurrence::Last,
                ..
            } = meaning
            {
                return Some(Gap::Tactic(
                    Modality::When(Occurrence::Last).word().to_owned(),
                ));
            }
            let watched = Term::symbols_of(meaning.terms())
                .into_iter()
                .find(is_monitors)?;
            Some(Gap::Monitor(watched.base_name().to_owned()))
        })
    }

    /// The moves before and after a step that writes these symbols.
    pub fn step(
        &mut self,
        written: &IndexSet<Symbol>,
        step: Step,
    ) -> (Vec<MoveKind>, Vec<MoveKind>) {
        let affected = self
            .entries
            .values()
            .filter(|own| !own.sources.is_disjoint(written));
        let (mut before, mut after) = (Vec::new(), Vec::new());
        // All guesses are held against the old state, before any entry changes.
        let mut changes = Vec::new();
        for entry in affected {
            let own = entry.value();
            let mut guess = || {
                self.guesses += 1;
                let guess = entry
                    .symbol
                    .copy(Origin::Auxiliary(Auxiliary::Scratch, self.guesses));
                before.push(MoveKind::Input(Input::local(guess.clone())));
                guess.at(&entry.params)
            };
            match (&entry.meaning, step) {
                (Meaning::Globally(body), _) => {
                    let next = guess();
                    let mut law = own.implies(&next);
                    if step == Step::Single {
                        law =
                            Term::and([law, Term::and([body.clone(), next.clone()]).implies(&own)]);
                    }
                    before.push(MoveKind::Assume(entry.for_all(law)));
                    after.push(entry.becomes(next));
                    after.push(MoveKind::Assume(entry.law()));
                }
                (
                    Meaning::When {
                        occurrence,
                        value,
                        condition,
                    },
                    _,
                ) => {
                    match (step, occurrence) {
                        (Step::Leap, _) => changes.push(entry.becomes(guess())),
                        (_, Occurrence::Previous) => {
                            after.push(entry.becomes(Term::ite(condition, value, &own)));
                        }
                        _ => changes.push(entry.becomes(Term::ite(condition, &guess(), &own))),
                    }
                    after.push(MoveKind::Assume(entry.law()));
                }
                (Meaning::Awaited { event, is_coming }, _) => {
                    let was_missed = if step == Step::Leap {
                        guess()
                    } else {
                        Term::bool(true)
                    };
                    after.push(entry.becomes(Term::and([
                        own,
                        was_missed,
                        event.not(),
                        is_coming.clone(),
                    ])));
                }
                (Meaning::Saved(_) | Meaning::Initial(_), _) => {}
            }
        }
        // An entry changes while those that it mentions still have their old values.
        before.extend(changes.into_iter().rev());
        (before, after)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::game::Round;
    use crate::game::testing::script;
    use crate::logic::Sort;

    #[test]
    fn a_write_makes_the_environment_guess_again() {
        let p = Symbol::constant("p", Sort::bool());
        let mut tableau = Tableau::default();
        let never = tableau.translate(&p.at(&[]).eventually());
        assert_eq!(
            never.unsigned().1.head().map(Symbol::base_name),
            Some("(globally ~p)")
        );
        let (before, after) = tableau.step(&IndexSet::from([p]), Step::Single);
        let moves = before
            .into_iter()
            .chain(after)
            .map(|kind| kind.at(Default::default()));
        let round = Round {
            moves: moves.collect(),
            ..Round::default()
        };
        let lines: Vec<String> = script(&round)
            .iter()
            .map(|line| line.replace("(globally ~p)", "g"))
            .collect();
        // The guess and the old value are both written `g` here.
        assert_eq!(
            lines,
            [
                "A picks g",
                "assume (g -> g) & (~p & g -> g)",
                "g := g",
                "assume g -> ~p"
            ]
        );
        assert_eq!(tableau.step(&IndexSet::new(), Step::Single).0.len(), 0);
    }
}
