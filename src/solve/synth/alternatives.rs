//! Wins of which none allows all that another does, each with a run that shows it.
//!
//! Such a run is a witness of a goal. The game under one win gets a flag for each other win, which
//! is raised when B gives a preferred answer that the other would not give. The goal is that all
//! flags are up.

use super::instrument::{add_flag, replace_choice, set_flag};
use super::problem::Problem;
use super::sight::Occurrence;
use super::solution::Win;
use super::strategy::Strategy;
use crate::game::{MoveKind, Play};
use crate::logic::{Sort, Symbol, Term, Var};
use crate::model::Fact;
use crate::solve::Witnesses;
use crate::solve::eliminate::at;
use crate::solve::explore::entry_vars;

/// One of several incomparable wins.
pub struct Alternative {
    pub win: Win,
    /// A run that it allows and no other does. It has none if there is no other.
    pub run: Option<Play>,
}

impl Problem<'_> {
    /// As many of the wins as are wanted, in their order, without those that cannot be told from
    /// the earlier ones.
    pub fn alternatives(&self, wins: Vec<Win>) -> Vec<Alternative> {
        let mut chosen: Vec<Win> = Vec::new();
        let mut runs: Vec<Play> = Vec::new();
        for win in wins {
            if chosen.len() == self.wanted {
                break;
            }
            chosen.push(win);
            if chosen.len() == 1 {
                continue;
            }
            let exclusive = (0..chosen.len()).map(|own| self.exclusive_run(own, &chosen));
            if let Some(all) = exclusive.collect() {
                runs = all;
            } else {
                chosen.pop();
            }
        }
        let mut runs = runs.into_iter();
        let with_run = |win| Alternative {
            win,
            run: runs.next(),
        };
        chosen.into_iter().map(with_run).collect()
    }

    /// A run under the win at position `own` that each of the other wins forbids.
    fn exclusive_run(&self, own: usize, wins: &[Win]) -> Option<Play> {
        let others: Vec<usize> = (0..wins.len()).filter(|&other| other != own).collect();
        let flag = |other| Symbol::placeholder(format_args!("left{other}"), Sort::bool());
        let flags: Vec<Symbol> = others.iter().map(flag).collect();
        let mut games = self.follow(&wins[own].strategies);
        for (site, occurrences) in self.sites.iter().enumerate() {
            for here in occurrences {
                let prefers =
                    |win: &Win| preferred_at(&occurrences[0], here, &win.strategies[site]);
                let mut marks = Vec::new();
                for (flag, &other) in flags.iter().zip(&others) {
                    let exceeds = Term::and([prefers(&wins[own])?, prefers(&wins[other])?.not()]);
                    let somewhere =
                        Term::exists(exceeds.free_vars().iter().cloned(), exceeds.clone());
                    marks.push(set_flag(flag, Term::or([flag.at(&[]), somewhere])));
                }
                replace_choice(&mut games[here.index], here, |input| {
                    [vec![MoveKind::Input(input)], marks.clone()].concat()
                });
            }
        }
        let exceeds_all = Fact::unlabelled(
            Term::and(flags.iter().map(|flag| flag.at(&[]))),
            self.sites[0][0].hole.subject,
        );
        games.into_iter().find_map(|mut game| {
            for flag in &flags {
                add_flag(&mut game, flag);
            }
            let play = Witnesses::new(&game, Vec::new(), self.context).glance(&exceeds_all)?;
            Some(play.without(|symbol| flags.contains(symbol)))
        })
    }
}

/// That the strategy gives B's preferred answer `here`, with free variables for the entry. A value
/// is the one that was picked. `first` is the first occurrence of the site.
fn preferred_at(
    first: &Occurrence<'_>,
    here: &Occurrence<'_>,
    strategy: &Strategy,
) -> Option<Term> {
    let input = &here.input.symbol;
    let mut args: Vec<Term> = entry_vars(here.input).iter().map(Var::term).collect();
    if !input.is_relation() {
        args.pop();
        args.push(input.apply(args.clone()));
    }
    let formula = first.meaning_at(&strategy.formula(), here)?;
    Some(at(&here.preferred(&formula), &here.entry, &args))
}
