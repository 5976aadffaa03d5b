//! What the report says of a win beside its proof: its flaws, their cure, and the other strategies.

use super::emitting::Emitter;
use crate::report::{self, Outcome, Verdict, count};
use crate::solve::{Alternative, Cure, Flaw, Strategy, Win};
use crate::source::{Diagnostic, Span};

impl Emitter<'_> {
    /// Emits the win that was asked for, and lists the others if that was asked for too.
    pub(super) fn emit_one_of(&self, wins: Vec<Win>, outcome: &mut Outcome) {
        if self.settings.alternatives.is_none() {
            return self.emit_first_of(&wins, outcome);
        }
        let all = self.problem.alternatives(wins);
        let listed = all
            .iter()
            .enumerate()
            .filter(|_| !self.problem.sites.is_empty());
        outcome.alternatives = listed
            .map(|(position, own)| self.alternative(position, own, outcome))
            .collect();
        match all.get(self.settings.pick) {
            Some(picked) => self.emit(&picked.win, outcome),
            None => {
                let (pick, found) = (self.settings.pick + 1, count(all.len(), "alternative"));
                outcome.diagnostics.push(Diagnostic::error(format!(
                    "`--pick {pick}` is beyond the {found} found"
                )));
                outcome.verdict = Verdict::Error;
            }
        }
    }

    /// A guard on an action that the model itself calls must hold there too, which only the emitted text shows. So a
    /// later win may pass where the best does not.
    fn emit_first_of(&self, wins: &[Win], outcome: &mut Outcome) {
        let before = outcome.clone();
        for win in wins {
            *outcome = before.clone();
            self.emit(win, outcome);
            if outcome.verdict == Verdict::Safe {
                return;
            }
        }
    }

    fn alternative(
        &self,
        position: usize,
        own: &Alternative,
        outcome: &Outcome,
    ) -> report::Alternative {
        let strategies = &own.win.strategies;
        let used = (0..strategies.len()).filter(|&site| !self.problem.is_unused(site, strategies));
        report::Alternative {
            formulas: used
                .map(|site| {
                    (
                        self.problem.sites[site][0].hole.subject,
                        self.text(site, &strategies[site], outcome),
                    )
                })
                .collect(),
            caveat: self
                .problem
                .flaws(strategies)
                .first()
                .map(|flaw| self.caveat(flaw, outcome)),
            run: own.run.clone(),
            is_picked: position == self.settings.pick,
        }
    }

    fn text(&self, site: usize, strategy: &Strategy, outcome: &Outcome) -> String {
        self.patch(outcome)
            .spell(&self.problem.sites[site][0], &strategy.formula(), None)
    }

    /// Puts what is wrong with the strategies before all else in the report.
    pub(super) fn review(&self, win: &Win, outcome: &mut Outcome) {
        let flaws = self.problem.flaws(&win.strategies);
        let Some(first) = flaws.first() else { return };
        outcome.caveat = Some(self.caveat(first, outcome));
        let is_best = win.strategies.iter().all(|strategy| strategy.optimal);
        let cure = if is_best { None } else { self.cure(outcome) };
        let found: Vec<Diagnostic> = flaws
            .iter()
            .map(|flaw| self.warning(flaw))
            .chain(cure)
            .collect();
        outcome.diagnostics.splice(0..0, found);
    }

    fn warning(&self, flaw: &Flaw) -> Diagnostic {
        let at_site = |site: usize| {
            let first = &self.problem.sites[site][0];
            (
                first.hole.marker(),
                if first.is_guard() {
                    "lets the action run"
                } else {
                    "is ever true"
                },
            )
        };
        let first_line = |action: Span| Span {
            end: action.start + 1,
            ..action
        };
        let (span, message) = match *flaw {
            Flaw::False(site) => (
                at_site(site).0,
                "this strategy is safe but useless: it is never true".to_owned(),
            ),
            Flaw::NeverApplies(site) => (
                at_site(site).0,
                format!(
                    "no run was found in which this strategy {}",
                    at_site(site).1
                ),
            ),
            Flaw::Lonely(site) => (
                at_site(site).0,
                "this strategy was seen to apply only where some sort has one element".to_owned(),
            ),
            Flaw::Idle(site) => (
                at_site(site).0,
                "no run was found in which this strategy lets the action change anything"
                    .to_owned(),
            ),
            Flaw::Starved(ref name, action) => (
                first_line(action),
                format!("no run was found in which `{name}` runs under these strategies"),
            ),
            Flaw::StarvedInCrowds(ref name, action) => (
                first_line(action),
                format!(
                    "under these strategies, `{name}` was seen to have an effect only where some sort has one element"
                ),
            ),
        };
        Diagnostic::warning(message).at(span)
    }

    /// A flaw in a few words, for the report's last line.
    fn caveat(&self, flaw: &Flaw, outcome: &Outcome) -> String {
        let name = |site: usize| match &self.problem.sites[site][0] {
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
    pub(super) fn cure(&self, outcome: &Outcome) -> Option<Diagnostic> {
        let Cure { symbol, readers } = self.problem.cure()?;
        let (name, hole) = (symbol.base_name(), self.problem.sites[readers[0].0][0].hole);
        let message = match hole.ghosts.contains(&symbol) {
            true => format!("a strategy that works would need `{name}`, which is a ghost"),
            false => format!("B could keep the protocol working if it saw `{name}`"),
        };
        let advice = match hole.ghosts.contains(&symbol) {
            true => {
                "no strategy may read a ghost; keep what it needs of it in real state".to_owned()
            }
            false => format!("add `{name}`, or the entries of it that are needed, to `reads`"),
        };
        let note = readers
            .iter()
            .fold(Diagnostic::note(message), |note, (site, strategy)| {
                let text = self.text(*site, strategy, outcome);
                note.at(self.problem.sites[*site][0].hole.marker())
                    .help(format!("it is then proved safe with {text}"))
            });
        Some(note.help(advice))
    }
}
