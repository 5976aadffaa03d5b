//! Wins of which none allows all that another does, each with a run that shows it.

use super::strategy::replace_choice;
use super::{Problem, Win};
use crate::game::{MoveKind, Play};
use crate::logic::{Definition, Sort, Symbol, Term, Var};
use crate::model::{Declared, Fact};
use crate::solve::Witnesses;
use crate::solve::eliminate::at;
use crate::solve::explore::entry_vars;

pub struct Alternative {
    pub win: Win,
    /// A run that it allows and no other does. It has none if there is no other.
    pub run: Option<Play>,
}

impl Problem<'_> {
    /// As many of the wins as are wanted, in their order, without those that cannot be told from the earlier ones.
    pub fn alternatives(&self, wins: Vec<Win>) -> Vec<Alternative> {
        let (mut chosen, mut runs): (Vec<Win>, Vec<Play>) = (Vec::new(), Vec::new());
        for win in wins {
            if chosen.len() == self.wanted {
                break;
            }
            chosen.push(win);
            let exclusive = (0..chosen.len())
                .filter(|_| chosen.len() > 1)
                .map(|own| self.exclusive_run(own, &chosen));
            match exclusive.collect() {
                Some(all) => runs = all,
                None => drop(chosen.pop()),
            }
        }
        let mut runs = runs.into_iter();
        chosen
            .into_iter()
            .map(|win| Alternative {
                win,
                run: runs.next(),
            })
            .collect()
    }

    /// A run under one of the wins in which B gives some preferred answer that each other win would not give.
    fn exclusive_run(&self, own: usize, wins: &[Win]) -> Option<Play> {
        let mut games = self.follow(&wins[own].strategies);
        let others = wins
            .iter()
            .enumerate()
            .filter(|(position, _)| *position != own);
        let flags: Vec<(Symbol, &Win)> = others
            .map(|(position, win)| {
                (
                    Symbol::placeholder(format_args!("left{position}"), Sort::bool()),
                    win,
                )
            })
            .collect();
        for (site, instances) in self.sites.iter().enumerate() {
            for here in instances {
                let input = &here.input.symbol;
                let mut args: Vec<Term> = entry_vars(here.input).iter().map(Var::term).collect();
                if !input.is_relation() {
                    args.pop();
                    args.push(input.apply(args.clone()));
                }
                let answer = |win: &Win| {
                    let formula = instances[0].meaning_at(&win.strategies[site].formula(), here)?;
                    Some(at(&here.preferred(&formula), &here.entry, &args))
                };
                let mut marks = Vec::new();
                for (flag, other) in &flags {
                    let differs = Term::and([answer(&wins[own])?, answer(other)?.not()]);
                    let body = Term::or([
                        flag.at(&[]),
                        Term::exists(differs.free_vars().iter().cloned(), differs.clone()),
                    ]);
                    marks.push(MoveKind::Update(Definition {
                        symbol: flag.clone(),
                        params: Vec::new(),
                        body,
                    }));
                }
                replace_choice(&mut games[here.index], here, |input| {
                    [vec![MoveKind::Input(input)], marks.clone()].concat()
                });
            }
        }
        let fact = |formula| Fact {
            formula,
            label: None,
            span: self.sites[0][0].hole.subject,
        };
        let left_all = fact(Term::and(flags.iter().map(|(flag, _)| flag.at(&[]))));
        games.into_iter().find_map(|mut game| {
            for (flag, _) in &flags {
                game.symbols.push(Declared {
                    symbol: flag.clone(),
                    span: Default::default(),
                });
                game.state.insert(flag.clone());
                game.initial.push(fact(flag.at(&[]).not()));
            }
            let play = Witnesses::new(&game, Vec::new(), self.context).glance(&left_all)?;
            Some(play.without(|symbol| flags.iter().any(|(flag, _)| flag == symbol)))
        })
    }
}
