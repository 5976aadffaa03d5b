//! An infinite counterexample in words. It is evaluated as a formula and not replayed, so its turn
//! has no steps.

use super::facts::{call, element, facts, facts_among, universe};
use super::{Chapter, Conclusion, Story};
use crate::check::{Endless, Obligation};
use crate::emit::Readable;
use crate::logic::{Literal, Pattern, Symbol};
use crate::smt::Infinite;
use crate::source::Sources;

impl Story {
    pub fn endless(endless: &Endless, obligation: &Obligation, sources: &Sources) -> Self {
        let Endless {
            structure,
            state,
            params,
            violated,
        } = endless;
        let mut universe = universe(&structure.ordinary);
        universe.push(format!(
            "and infinitely many {}[i], where i < j < k",
            structure.sort
        ));
        let before = state
            .iter()
            .map(|symbol| all_facts(structure, symbol).join(", "));
        let with_value =
            |param: &Symbol| Some((param.clone(), structure.ordinary.get(param, &[])?));
        let args: Vec<_> = params.iter().filter_map(with_value).collect();
        let chapter = |action: &String| Chapter {
            call: call(action, &args),
            steps: Vec::new(),
        };
        Self {
            universe,
            before: before.filter(|facts| !facts.is_empty()).collect(),
            turns: obligation.action.iter().map(chapter).collect(),
            conclusion: Some(Conclusion::Violated(Readable::term(violated))),
            line: sources.line(obligation.span),
            leak: None,
            cycle: None,
        }
    }
}

/// The facts about the ordinary elements, and then those about the infinite chain.
fn all_facts(structure: &Infinite, symbol: &Symbol) -> Vec<String> {
    let mut found = facts(&structure.ordinary, symbol);
    for ((own, pattern), folded) in &structure.folded {
        if own == symbol {
            let entries = structure.ordinary.entries(folded);
            found.extend(facts_among(&entries, symbol.range(), |args| {
                entry(symbol, pattern, args)
            }));
        }
    }
    found
}

/// An entry whose arguments are links of the chain where the pattern has a rank.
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
