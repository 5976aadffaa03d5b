//! A play that the reader can step through: a tab for each round, with a picture of its last state.

use maud::{Markup, Render, html};

use super::lasso;
use super::markup::{link, prose};
use super::picture::Picture;
use crate::check::{Counterexample, Status};
use crate::game::{Game, Play, is_second, second};
use crate::logic::{Literal, Run, Structure, Symbol, Var};
use crate::report::Outcome;
use crate::report::messages::{
    failure_message, lasso_message, loss_message, repaired_message, witness_message,
};
use crate::report::story::{Chapter, Conclusion, Story, without_run_marks};
use crate::source::{Diagnostic, Sources};

/// How many plays one section draws. Further findings are listed as messages.
const MOST_PLAYS: usize = 20;

pub struct Stepper<'o> {
    title: String,
    play: &'o Play,
    story: Story,
    sources: &'o Sources,
}

/// One step of a stepper.
struct Frame {
    tab: String,
    panel: Markup,
}

impl<'o> Stepper<'o> {
    /// The counterexamples, the plays that B loses, and the one that a repair has ruled out.
    pub fn failures(outcome: &'o Outcome) -> Vec<Self> {
        let (findings, sources) = (&outcome.findings, &outcome.sources);
        let mut plays: Vec<(String, &Play, &Game)> = Vec::new();
        for check in findings.checks() {
            let mut games = outcome.games.iter().chain(&outcome.proofs);
            if let Status::Fail(Counterexample::Finite(play)) = &check.status
                && let Some(game) = games.find(|game| check.obligation.is_about(game))
            {
                plays.push((failure_message(&check.obligation), play, game));
            }
        }
        for (number, loss) in findings.losses().iter().enumerate() {
            let title = loss_message(outcome, number);
            plays.push((title, &loss.play, &outcome.games[loss.game]));
        }
        if let Some(loss) = findings.repaired() {
            let title = repaired_message(&loss.play);
            plays.push((title, &loss.play, &outcome.games[loss.game]));
        }
        let stepper = |(title, play, game)| Self {
            title,
            play,
            story: Story::of(play, sources).leaking(play, game, sources),
            sources,
        };
        let of_lasso = findings.lasso().map(|lasso| Self {
            title: lasso_message(lasso),
            play: &lasso.play,
            story: Story::of_lasso(lasso, sources),
            sources,
        });
        let of_plays = plays.into_iter().take(MOST_PLAYS).map(stepper);
        of_plays.chain(of_lasso).collect()
    }

    /// The runs that meet the author's goals.
    pub fn witnesses(outcome: &'o Outcome) -> Vec<Self> {
        let sources = &outcome.sources;
        let stepper = |play| Self {
            title: witness_message(play),
            play,
            story: Story::witness(play, sources),
            sources,
        };
        let plays = outcome.findings.witnesses();
        plays.iter().take(MOST_PLAYS).map(stepper).collect()
    }

    /// Whether the finding tells this play, and so need not be listed too.
    pub fn shows(&self, finding: &Diagnostic) -> bool {
        finding.message == self.title && finding.span() == Some(self.play.violation.fact.span)
    }

    fn frames(&self) -> Vec<Frame> {
        let Play {
            start,
            turns,
            violation,
        } = self.play;
        // The elements at which the claim is false stand out in the last frame alone.
        let blamed_after = |played: usize| {
            if played == turns.len() {
                violation.bindings.as_slice()
            } else {
                &[]
            }
        };
        let mut frames = Vec::new();
        // The state before the initializer is arbitrary, so it is neither shown nor compared with.
        if turns.first().is_none_or(|turn| turn.action.is_some()) {
            frames.push(Frame {
                tab: "before".to_owned(),
                panel: self.pictures(start, start, blamed_after(0)),
            });
        }
        let mut earlier = start;
        for (turn, played) in turns.iter().zip(1..) {
            if turn.action.is_none() {
                earlier = &turn.after;
            }
            let chapter = Chapter::of(turn, self.sources);
            let panel = html! {
                (self.pictures(&turn.after, earlier, blamed_after(played)))
                (steps(&chapter))
            };
            frames.push(Frame {
                tab: chapter.call,
                panel,
            });
            earlier = &turn.after;
        }
        frames
    }

    /// A picture of the state, or one for each run of a self-composition.
    fn pictures(
        &self,
        state: &Structure,
        earlier: &Structure,
        blamed: &[(Var, Literal)],
    ) -> Markup {
        let picture = |run: Run, title: &str| {
            let table = |symbol: &Symbol| match second(symbol) {
                copy if run == Run::Second && state.interprets(&copy) => copy,
                _ => symbol.clone(),
            };
            let shown = self.play.start.symbols().filter(|own| !is_second(own));
            let symbols = shown.map(|own| (own.clone(), table(own))).collect();
            Picture {
                state,
                earlier,
                symbols,
                blamed,
            }
            .html(title)
        };
        html! {
            div class="runs" {
                @if self.play.start.symbols().any(is_second) {
                    @for (run, caption) in [(Run::First, "run 1"), (Run::Second, "run 2")] {
                        figure { figcaption { (caption) } (picture(run, caption)) }
                    }
                } @else {
                    figure { figcaption {} (picture(Run::First, "the state")) }
                }
            }
        }
    }
}

fn steps(chapter: &Chapter) -> Markup {
    html! {
        ul {
            @for step in &chapter.steps {
                li {
                    (step.place())
                    @if step.second { " in run 2" }
                    ": " code { (without_run_marks(&step.text)) }
                }
            }
        }
    }
}

impl Render for Stepper<'_> {
    /// All panels are visible until the page's script hides all but one.
    fn render(&self) -> Markup {
        let frames = self.frames();
        let is_witness = matches!(self.story.conclusion, Some(Conclusion::Reached(_)));
        html! {
            article.play.witness[is_witness] {
                h3 { (link(self.play.violation.fact.span, &self.title, self.sources)) }
                @if let Some(cycle) = &self.story.cycle {
                    (lasso::shape(frames.iter().map(|frame| frame.tab.as_str()), cycle.stem))
                } @else {
                    div role="tablist" aria-label="steps" {
                        @for frame in &frames { button role="tab" { (frame.tab) } }
                    }
                }
                @for frame in &frames { div role="tabpanel" { (frame.panel) } }
                p class="broken" {
                    @for line in self.story.ending() {
                        @if self.story.cycle.is_some() { (prose(&line)) } @else { code { (line) } }
                        br;
                    }
                }
            }
        }
    }
}
