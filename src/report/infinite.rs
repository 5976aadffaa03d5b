//! An infinite counterexample in words. It is evaluated as a formula and not replayed, so its turn has no steps.

use super::story::{Chapter, Conclusion, Story, call, element, fact, facts, universe};
use crate::check::{Endless, Obligation};
use crate::emit::Readable;
use crate::logic::{Literal, Pattern, Symbol};
use crate::source::Sources;

impl Story {
    pub fn endless(
        Endless {
            structure,
            state,
            params,
            violated,
        }: &Endless,
        obligation: &Obligation,
        sources: &Sources,
    ) -> Self {
        let (sort, ordinary) = (&structure.sort, &structure.ordinary);
        let of_symbol =
            |symbol: &Symbol| {
                let mut found = facts(ordinary, symbol);
                for ((_, pattern), folded) in structure
                    .folded
                    .iter()
                    .filter(|((own, _), _)| own == symbol)
                {
                    found.extend(ordinary.entries(folded).into_iter().filter_map(
                        |(args, value)| {
                            fact(|| entry(symbol, pattern, &args), &value, symbol.range())
                        },
                    ));
                }
                found.join(", ")
            };
        let args: Vec<_> = params
            .iter()
            .filter_map(|param| Some((param.clone(), ordinary.get(param, &[])?)))
            .collect();
        let mut universe = universe(ordinary);
        universe.push(format!("and infinitely many {sort}[i], where i < j < k"));
        Self {
            universe,
            before: state
                .iter()
                .map(of_symbol)
                .filter(|facts| !facts.is_empty())
                .collect(),
            turns: obligation
                .action
                .iter()
                .map(|action| Chapter {
                    call: call(action, &args),
                    steps: Vec::new(),
                })
                .collect(),
            conclusion: Some(Conclusion::Violated(Readable::term(violated))),
            line: sources.line(obligation.span),
            leak: None,
        }
    }
}

fn entry(symbol: &Symbol, pattern: &Pattern, ordinary: &[Literal]) -> String {
    let mut ordinary = ordinary.iter();
    let args = pattern
        .iter()
        .zip(symbol.domain())
        .filter_map(|(link, sort)| match link {
            Some(rank) => Some(format!("{sort}[{}]", ('i'..).nth(*rank)?)),
            None => Some(element(ordinary.next()?, sort)),
        });
    match args.collect::<Vec<_>>().as_slice() {
        [left, right] if !symbol.base_name().contains(char::is_alphanumeric) => {
            format!("{left} {} {right}", symbol.base_name())
        }
        args => format!("{}({})", symbol.base_name(), args.join(", ")),
    }
}
