//! An infinite counterexample in words. It is evaluated as a formula and not replayed, so its turn has no steps.

use super::story::{Chapter, Story, element, facts, universe};
use crate::check::{Endless, Obligation};
use crate::emit::Readable;
use crate::logic::{Literal, Pattern, Symbol};
use crate::source::Sources;

impl Story {
    pub fn endless(
        Endless { structure, state, params, violated }: &Endless,
        obligation: &Obligation,
        sources: &Sources,
    ) -> Self {
        let (sort, ordinary) = (&structure.sort, &structure.ordinary);
        let of_symbol = |symbol: &Symbol| {
            let mut found = facts(ordinary, symbol);
            for ((_, pattern), folded) in structure.folded.iter().filter(|((own, _), _)| own == symbol) {
                found.extend(
                    ordinary
                        .entries(folded)
                        .into_iter()
                        .filter_map(|(args, value)| fact(symbol, pattern, &args, &value)),
                );
            }
            found.join(", ")
        };
        let args = params.iter().flat_map(|param| {
            let value = ordinary.get(param, &[])?;
            Some(format!("{} = {}", param.base_name(), element(&value, param.range())))
        });
        let call = match args.collect::<Vec<_>>().join(", ") {
            args if args.is_empty() => obligation.action.clone(),
            args => obligation.action.as_ref().map(|action| format!("{action}({args})")),
        };
        let mut universe = universe(ordinary);
        universe.push(format!("and infinitely many {sort}[i], where i < j < k"));
        Self {
            universe,
            before: state.iter().map(of_symbol).filter(|facts| !facts.is_empty()).collect(),
            turns: call.into_iter().map(|call| Chapter { call, steps: Vec::new() }).collect(),
            violated: Readable::term(violated),
            line: sources.line(obligation.span),
            leak: None,
        }
    }
}

fn fact(symbol: &Symbol, pattern: &Pattern, ordinary: &[Literal], value: &Literal) -> Option<String> {
    let mut ordinary = ordinary.iter();
    let args = pattern.iter().zip(symbol.domain()).filter_map(|(link, sort)| match link {
        Some(rank) => Some(format!("{sort}[{}]", ('i'..).nth(*rank)?)),
        None => Some(element(ordinary.next()?, sort)),
    });
    let entry = match args.collect::<Vec<_>>().as_slice() {
        [left, right] if !symbol.base_name().contains(char::is_alphanumeric) => {
            format!("{left} {} {right}", symbol.base_name())
        }
        args => format!("{}({})", symbol.base_name(), args.join(", ")),
    };
    match value {
        Literal::Bool(holds) => holds.then_some(entry),
        value => Some(format!("{entry} = {}", element(value, symbol.range()))),
    }
}
