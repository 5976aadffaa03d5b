//! One page that shows an outcome, and needs nothing beside it.

mod picture;
mod svg;

use indexmap::{IndexMap, IndexSet};

use super::Outcome;
use super::diagnostic::{harmless, severity_name};
use super::messages::{failure_message, headline, loss_message, repaired_message, witness_message};
use super::story::{Chapter, Conclusion, Story, without_run_marks};
use super::text::findings;
use crate::check::{Check, Counterexample, ObligationKind, Status};
use crate::emit::hunks;
use crate::game::{Game, Graph, Play, Player, is_second, second};
use crate::logic::{Structure, Symbol};
use crate::source::{Diagnostic, FileId, Span};
use picture::Picture;
use svg::{Drawing, Edge, Node};

const MOST_PLAYS: usize = 20;

const GENERATOR: &str = r#"<meta name="generator" content="Trellis">"#;

fn escape(text: &str) -> String {
    harmless(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

/// A message, with what it quotes set as code.
fn prose(text: &str) -> String {
    let part = |(position, part): (usize, &str)| match position % 2 {
        0 => escape(part),
        _ => format!("<code>{}</code>", escape(part)),
    };
    text.split('`').enumerate().map(part).collect()
}

fn section(title: &str, content: String) -> String {
    if content.is_empty() {
        content
    } else {
        format!("<section><h2>{}</h2>\n{content}</section>\n", escape(title))
    }
}

/// Whether a file that starts with these bytes is a page of [`html`].
pub fn is_page(start: &[u8]) -> bool {
    String::from_utf8_lossy(start)
        .lines()
        .take(2)
        .any(|line| line.contains(GENERATOR))
}

pub fn html(outcome: &Outcome) -> String {
    let (name, verdict) = (
        escape(&outcome.path.display().to_string()),
        outcome.verdict.name(),
    );
    let counterexamples = outcome.findings.checks().iter().filter_map(|check| {
        let Status::Fail(Counterexample::Finite(play)) = &check.status else {
            return None;
        };
        let game = outcome
            .games
            .iter()
            .find(|game| game.isolate == check.obligation.isolate)?;
        Some((failure_message(&check.obligation), &**play, game))
    });
    let losses = outcome
        .findings
        .losses()
        .iter()
        .enumerate()
        .map(|(number, loss)| {
            (
                loss_message(outcome, number),
                &loss.play,
                &outcome.games[loss.game],
            )
        });
    let repaired = outcome.findings.repaired().into_iter().map(|loss| {
        (
            repaired_message(&loss.play),
            &loss.play,
            &outcome.games[loss.game],
        )
    });
    let wrong: Vec<_> = counterexamples
        .chain(losses)
        .chain(repaired)
        .take(MOST_PLAYS)
        .collect();
    let plays = wrong.iter().map(|(title, play, game)| {
        stepper(
            title,
            play,
            Story::of(play, &outcome.sources).leaking(play, game, &outcome.sources),
            outcome,
        )
    });
    let met: Vec<_> = outcome
        .findings
        .witnesses()
        .iter()
        .take(MOST_PLAYS)
        .map(|play| (witness_message(play), play))
        .collect();
    let witnesses = met
        .iter()
        .map(|(title, play)| stepper(title, play, Story::witness(play, &outcome.sources), outcome));
    let is_drawn = |finding: &Diagnostic| {
        let mut drawn = wrong
            .iter()
            .map(|(title, play, _)| (title, play))
            .chain(met.iter().map(|(title, play)| (title, play)));
        drawn.any(|(title, play)| {
            finding.message == *title && finding.span() == Some(play.violation.fact.span)
        })
    };
    let sections = [
        section("What goes wrong", plays.collect()),
        section("Synthesized patch", patch(outcome)),
        section("Goals that are met", witnesses.collect()),
        section("Invariants by actions", grid(outcome)),
        section("Messages", messages(outcome, is_drawn)),
        section("Source", source(outcome)),
        section(
            "Game",
            outcome
                .games
                .iter()
                .map(|game| graph(game, outcome))
                .collect(),
        ),
    ];
    format!(
        r##"<!doctype html>
<html lang="en"><head><meta charset="utf-8">{GENERATOR}<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: {verdict}</title><style>{}</style></head><body>
<svg class="defs" aria-hidden="true"><marker id="head" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="11" markerHeight="11" markerUnits="userSpaceOnUse" orient="auto-start-reverse"><polygon points="0,0 10,5 0,10"/></marker></svg>
<header><h1>{name}</h1><p><strong class="badge {verdict}">{verdict}</strong> {}</p></header>
<main>{}</main><script>{}</script></body></html>
"##,
        include_str!("page.css"),
        escape(&headline(outcome)),
        sections.concat(),
        include_str!("page.js"),
    )
}

fn link(span: Span, text: &str, outcome: &Outcome) -> String {
    format!(
        r##"<a href="#f{}l{}">{}</a>"##,
        span.file.0,
        outcome.sources.line(span),
        prose(text)
    )
}

fn stepper(title: &str, play: &Play, story: Story, outcome: &Outcome) -> String {
    let has_two_runs = play.start.symbols().any(is_second);
    let shown: Vec<&Symbol> = play
        .start
        .symbols()
        .filter(|symbol| !is_second(symbol))
        .collect();
    let pictures = |state: &Structure, earlier: &Structure, last: bool| {
        let blamed = play
            .violation
            .bindings
            .iter()
            .filter(|_| last)
            .map(|(var, value)| (var.sort.clone(), value.clone()));
        let run = |caption: &str, twin: bool| {
            let table = |symbol: &&Symbol| {
                (
                    (*symbol).clone(),
                    Some(second(symbol))
                        .filter(|copy| twin && state.interprets(copy))
                        .unwrap_or((*symbol).clone()),
                )
            };
            let picture = Picture {
                state,
                earlier,
                symbols: shown.iter().map(table).collect(),
                blamed: blamed.clone().collect(),
            };
            format!(
                "<figure><figcaption>{caption}</figcaption>{}</figure>",
                picture.html(if caption.is_empty() {
                    "the state"
                } else {
                    caption
                })
            )
        };
        format!(
            r#"<div class="runs">{}</div>"#,
            if has_two_runs {
                run("run 1", false) + &run("run 2", true)
            } else {
                run("", false)
            }
        )
    };
    let mut frames: Vec<(String, String)> = Vec::new();
    let mut earlier = &play.start;
    if play.turns.first().is_none_or(|turn| turn.action.is_some()) {
        frames.push((
            "before".to_owned(),
            pictures(earlier, earlier, play.turns.is_empty()),
        ));
    }
    for (number, turn) in play.turns.iter().enumerate() {
        let chapter = Chapter::of(turn, &outcome.sources);
        let steps: String = chapter
            .steps
            .iter()
            .map(|step| {
                let (run, text) = (
                    if step.second { " in run 2" } else { "" },
                    without_run_marks(&step.text),
                );
                format!(
                    "<li>{}{run}: <code>{}</code></li>",
                    escape(&step.place()),
                    escape(&text)
                )
            })
            .collect();
        let picture = pictures(
            &turn.after,
            if turn.action.is_some() {
                earlier
            } else {
                &turn.after
            },
            number + 1 == play.turns.len(),
        );
        frames.push((chapter.call, format!("{picture}<ul>{steps}</ul>")));
        earlier = &turn.after;
    }
    let tabs: String = frames
        .iter()
        .map(|(name, _)| format!(r#"<button role="tab">{}</button>"#, escape(name)))
        .collect();
    let panels: String = frames
        .iter()
        .map(|(_, content)| format!(r#"<div role="tabpanel">{content}</div>"#))
        .collect();
    let ending = story
        .ending()
        .iter()
        .map(|line| format!("<code>{}</code><br>", escape(line)))
        .collect::<String>();
    let title = link(play.violation.fact.span, title, outcome);
    let kind = if matches!(story.conclusion, Some(Conclusion::Reached(_))) {
        "play witness"
    } else {
        "play"
    };
    format!(
        r#"<article class="{kind}"><h3>{title}</h3><div role="tablist" aria-label="steps">{tabs}</div>{panels}<p class="broken">{ending}</p></article>"#
    )
}

fn patch(outcome: &Outcome) -> String {
    let (Some(design), Some(root)) = (outcome.findings.design(), outcome.root) else {
        return String::new();
    };
    let diff = hunks(
        outcome.sources.file(root).text.as_bytes(),
        design.model.as_bytes(),
    );
    let diff = String::from_utf8_lossy(&diff).into_owned();
    let line = |line: &str| {
        format!(
            r#"<span class="{}">{}</span>"#,
            if line.starts_with('+') {
                "added"
            } else if line.starts_with('-') {
                "removed"
            } else {
                ""
            },
            escape(line)
        )
    };
    if diff.is_empty() {
        diff
    } else {
        format!(
            r#"<pre class="diff" tabindex="0">{}</pre>"#,
            diff.lines().map(line).collect::<String>()
        )
    }
}

/// The status that counts when there are several.
fn worst<'c>(checks: impl Iterator<Item = &'c Check>) -> &'static str {
    let names: Vec<&str> = checks.map(|check| check.status.name()).collect();
    ["fail", "unknown", "skipped", "pass"]
        .into_iter()
        .find(|name| names.contains(name))
        .unwrap_or("")
}

fn grid(outcome: &Outcome) -> String {
    let mut rows: IndexMap<Span, Vec<&Check>> = IndexMap::new();
    let claims = || {
        outcome
            .findings
            .checks()
            .iter()
            .filter(|check| check.obligation.kind != ObligationKind::Goal)
    };
    claims().for_each(|check| rows.entry(check.obligation.span).or_default().push(check));
    let actions: IndexSet<&Option<String>> =
        claims().map(|check| &check.obligation.action).collect();
    let head: String = actions
        .iter()
        .map(|action| {
            format!(
                r#"<th scope="col">{}</th>"#,
                escape(action.as_deref().unwrap_or("from the axioms"))
            )
        })
        .collect();
    let row = |(span, checks): (&Span, &Vec<&Check>)| {
        let file = if Some(span.file) == outcome.findings.emitted_file() {
            " of the emitted model"
        } else {
            ""
        };
        let name = checks[0]
            .obligation
            .label
            .clone()
            .unwrap_or(format!("line {}{file}", outcome.sources.line(*span)));
        let cell = |action: &&Option<String>| {
            format!(
                r#"<td class="{0}">{0}</td>"#,
                worst(
                    checks
                        .iter()
                        .copied()
                        .filter(|check| check.obligation.action == **action)
                )
            )
        };
        format!(
            r#"<tr><th scope="row">{}</th>{}</tr>"#,
            link(*span, &name, outcome),
            actions.iter().map(cell).collect::<String>()
        )
    };
    let body: String = rows.iter().map(row).collect();
    if body.is_empty() {
        body
    } else {
        format!(
            r#"<div class="wide" tabindex="0"><table class="grid"><tr><td></td>{head}</tr>{body}</table></div>"#
        )
    }
}

fn messages(outcome: &Outcome, is_drawn: impl Fn(&Diagnostic) -> bool) -> String {
    let findings = findings(outcome);
    let others = findings.iter().filter(|finding| !is_drawn(finding));
    let item = |message: &Diagnostic| {
        let place = message.span().map_or(String::new(), |span| {
            link(
                span,
                &format!("line {}", outcome.sources.line(span)),
                outcome,
            )
        });
        let labels = message
            .labels
            .iter()
            .filter(|label| !label.message.is_empty());
        let labels = labels.map(|label| {
            format!(
                "line {}: {}",
                outcome.sources.line(label.span),
                label.message
            )
        });
        format!(
            "<li>{place} {}: {}<pre>{}</pre></li>",
            severity_name(message.severity),
            prose(&message.message),
            escape(
                &labels
                    .chain(message.notes.iter().cloned())
                    .collect::<Vec<_>>()
                    .join("\n")
            )
        )
    };
    let items: String = outcome.diagnostics.iter().chain(others).map(item).collect();
    if items.is_empty() {
        items
    } else {
        format!("<ul>{items}</ul>")
    }
}

fn source(outcome: &Outcome) -> String {
    let mut by_line: IndexMap<(FileId, usize), Vec<&Check>> = IndexMap::new();
    for check in outcome.findings.checks() {
        by_line
            .entry((
                check.obligation.span.file,
                outcome.sources.line(check.obligation.span),
            ))
            .or_default()
            .push(check);
    }
    let lost: Vec<(FileId, usize)> = outcome
        .findings
        .losses()
        .iter()
        .map(|loss| loss.play.violation.fact.span)
        .map(|span| (span.file, outcome.sources.line(span)))
        .collect();
    let files: IndexSet<FileId> = outcome
        .root
        .into_iter()
        .chain(by_line.keys().chain(&lost).map(|(file, _)| *file))
        .collect();
    let listing = |id: &FileId| {
        let file = outcome.sources.file(*id);
        let row = |(text, line): (&str, usize)| {
            let status = if lost.contains(&(*id, line)) {
                "fail"
            } else {
                worst(by_line.get(&(*id, line)).into_iter().flatten().copied())
            };
            format!(
                r#"<tr id="f{}l{line}"><td>{line}</td><td class="{status}">{status}</td><td>{}</td></tr>"#,
                id.0,
                escape(text)
            )
        };
        let rows: String = file.text.lines().zip(1..).map(row).collect();
        format!(
            r#"<details{}><summary>{}</summary><div class="wide" tabindex="0"><table class="source">{rows}</table></div></details>"#,
            if Some(*id) == outcome.root {
                " open"
            } else {
                ""
            },
            escape(&file.path.display().to_string())
        )
    };
    files.iter().map(listing).collect()
}

fn graph(game: &Game, outcome: &Outcome) -> String {
    let graph = Graph::of(game);
    let name = |index| match index {
        Graph::START => "start".to_owned(),
        Graph::HUB => "hub".to_owned(),
        _ => format!("n{}", index - 1),
    };
    let node = |index: usize| Node {
        lines: vec![name(index)],
        class: if graph.nodes[index].assertions.is_empty() {
            ""
        } else {
            "asserts"
        },
    };
    let edge = |edge: &crate::game::Edge| {
        let (owner, class) = if edge.owner == Player::B {
            ("B", "system")
        } else {
            ("A", "")
        };
        let what = edge
            .action
            .clone()
            .or(edge
                .update
                .as_ref()
                .map(|update| update.symbol.base_name().to_owned()))
            .unwrap_or(format!("line {}", outcome.sources.line(edge.span)));
        Edge {
            from: edge.from,
            to: edge.to,
            label: format!("{owner}: {what}"),
            class,
        }
    };
    let drawing = Drawing {
        nodes: (0..graph.nodes.len()).map(node).collect(),
        edges: graph.edges.iter().map(edge).collect(),
        ring: Vec::new(),
    };
    let picture = Some(drawing.svg("the game's graph", true))
        .filter(|svg| !svg.is_empty())
        .unwrap_or(
            "<p>It is too large to draw; <code>trellis lower</code> lists it.</p>".to_owned(),
        );
    let title = game.isolate.as_ref().map_or(String::new(), |name| {
        format!(" of isolate {}", escape(name))
    });
    format!(
        "<details open><summary>The {} game{title}. Each edge names its owner, and nodes with assertions are filled.</summary>{picture}</details>",
        game.fragment()
    )
}
