//! What the report says of a win beside its proof: its flaws, what B would need to know to do
//! better, and the other strategies.

use super::emitter::Emitter;
use super::warnings::start_of;
use crate::report::{self, Outcome, Solved};
use crate::solve::{Alternative, Cure, Flaw, Occurrence, Strategy, Win};
use crate::source::Diagnostic;

impl Emitter<'_> {
    /// The first instance of a choice, which stands for all in messages.
    fn choice(&self, site: usize) -> &Occurrence<'_> {
        &self.problem.sites[site][0]
    }

    fn text(&self, site: usize, strategy: &Strategy, outcome: &Outcome<Solved>) -> String {
        self.patch(outcome)
            .spell(self.choice(site), &strategy.formula(), None)
    }

    pub(super) fn alternative(
        &self,
        position: usize,
        own: &Alternative,
        outcome: &Outcome<Solved>,
    ) -> report::Alternative {
        let strategies = &own.win.strategies;
        let formula = |site| {
            (
                self.choice(site).hole.subject,
                self.text(site, &strategies[site], outcome),
            )
        };
        let formulas = self.used_sites(strategies).map(formula).collect();
        let flaws = self.problem.flaws(strategies);
        report::Alternative {
            formulas,
            caveat: flaws.first().map(|flaw| self.caveat(flaw, outcome)),
            run: own.run.clone(),
            is_picked: position == self.settings.pick,
        }
    }

    /// Puts what is wrong with the strategies before all else in the report, and gives the worst in
    /// a few words.
    pub(super) fn review(&self, win: &Win, outcome: &mut Outcome<Solved>) -> Option<String> {
        let flaws = self.problem.flaws(&win.strategies);
        let caveat = self.caveat(flaws.first()?, outcome);
        let mut found: Vec<Diagnostic> = flaws.iter().map(|flaw| self.warning(flaw)).collect();
        // An optimal strategy is as good as one that sees everything.
        if !win.strategies.iter().all(|strategy| strategy.optimal) {
            found.extend(self.missing_knowledge(outcome));
        }
        outcome.diagnostics.splice(0..0, found);
        Some(caveat)
    }

    fn warning(&self, flaw: &Flaw) -> Diagnostic {
        let message = match flaw {
            Flaw::False(_) => "this strategy is safe but useless: it is never true",
            Flaw::NeverApplies(site) if self.choice(*site).is_guard() => {
                "no run was found in which this strategy lets the action run"
            }
            Flaw::NeverApplies(_) => "no run was found in which this strategy is ever true",
            Flaw::Lonely(_) => {
                "this strategy was seen to apply only where some sort has one element"
            }
            Flaw::Idle(_) => {
                "no run was found in which this strategy lets the action change anything"
            }
            Flaw::Starved(name, _) => {
                &format!("no run was found in which `{name}` runs under these strategies")
            }
            Flaw::StarvedInCrowds(name, _) => &format!(
                "under these strategies, `{name}` was seen to have an effect \
                 only where some sort has one element"
            ),
        };
        let span = match *flaw {
            Flaw::False(site)
            | Flaw::NeverApplies(site)
            | Flaw::Lonely(site)
            | Flaw::Idle(site) => self.choice(site).hole.marker(),
            Flaw::Starved(_, action) | Flaw::StarvedInCrowds(_, action) => start_of(action),
        };
        Diagnostic::warning(message).at(span)
    }

    /// A flaw in a few words, for the report's last line.
    fn caveat(&self, flaw: &Flaw, outcome: &Outcome<Solved>) -> String {
        let name = |site: usize| match self.choice(site) {
            first if first.is_guard() => format!("`{}`", first.round.name()),
            first => format!(
                "the choice on line {}",
                outcome.sources.line(first.hole.subject)
            ),
        };
        match *flaw {
            Flaw::False(site) | Flaw::NeverApplies(site) => format!("{} is starved", name(site)),
            Flaw::Idle(site) => format!("{} has no effect", name(site)),
            Flaw::Lonely(site) => format!("{} needs a one-element universe", name(site)),
            Flaw::Starved(ref action, _) => format!("`{action}` is starved"),
            Flaw::StarvedInCrowds(ref action, _) => {
                format!("`{action}` needs a one-element universe")
            }
        }
    }

    /// Names the one hidden symbol that B lacks for a strategy that works, if there is such a one.
    pub(super) fn missing_knowledge(&self, outcome: &Outcome<Solved>) -> Option<Diagnostic> {
        let Cure { symbol, readers } = self.problem.cure()?;
        let name = symbol.base_name();
        let (message, advice) = if self.choice(readers[0].0).hole.ghosts.contains(&symbol) {
            (
                format!("a strategy that works would need `{name}`, which is a ghost"),
                "no strategy may read a ghost; keep what it needs of it in real state".to_owned(),
            )
        } else {
            (
                format!("B could keep the protocol working if it saw `{name}`"),
                format!("add `{name}`, or the entries of it that are needed, to `reads`"),
            )
        };
        let mut note = Diagnostic::note(message);
        for (site, strategy) in &readers {
            let text = self.text(*site, strategy, outcome);
            note = note.at(self.choice(*site).hole.marker());
            note = note.help(format!("it is then proved safe with {text}"));
        }
        Some(note.help(advice))
    }
}
