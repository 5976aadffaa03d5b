//! One page that shows an outcome, and needs nothing beside it.
//!
//! A model's text is not trusted. All markup comes from `maud` templates, which escape what is put
//! into them. Only our own style sheet and script go in as they are.

mod checks;
mod lasso;
mod markup;
mod picture;
mod stepper;
mod svg;

use itertools::Itertools;
use maud::{Markup, PreEscaped, html};

use super::Outcome;
use super::diagnostic::{harmless, severity_name};
use super::messages::headline;
use super::text::findings;
use crate::emit::hunks;
use crate::game::{self, Game, Graph, Player};
use crate::source::{Diagnostic, Sources};
use markup::{link, prose};
use stepper::Stepper;
use svg::{Direction, Drawing, Edge, Node};

/// The tag by which a page is known as ours.
fn generator() -> Markup {
    html! { meta name="generator" content="Trellis"; }
}

/// Whether a file that starts with these bytes is a page of [`html()`].
pub fn is_page(start: &[u8]) -> bool {
    let (start, tag) = (String::from_utf8_lossy(start), generator().into_string());
    start.lines().take(2).any(|line| line.contains(&tag))
}

/// The whole page. A section with nothing to show is left out.
pub fn html(outcome: &Outcome) -> String {
    let (name, verdict) = (outcome.path.display(), outcome.verdict.name());
    let page = html! {
        (PreEscaped("<!doctype html>"))
        html lang="en" {
            head {
                meta charset="utf-8";
                (generator())
                meta name="viewport" content="width=device-width, initial-scale=1";
                "\n"
                title { (name) ": " (verdict) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                (svg::arrowhead())
                header {
                    h1 { (name) }
                    p { strong class={ "badge " (verdict) } { (verdict) } " " (headline(outcome)) }
                }
                main { (sections(outcome)) }
                script { (PreEscaped(include_str!("page.js"))) }
            }
        }
    };
    // The page may be printed to a terminal too.
    harmless(&page.into_string()) + "\n"
}

fn sections(outcome: &Outcome) -> Markup {
    let (failures, witnesses) = (Stepper::failures(outcome), Stepper::witnesses(outcome));
    let mut undrawn = findings(outcome);
    undrawn.retain(|finding| {
        !failures
            .iter()
            .chain(&witnesses)
            .any(|own| own.shows(finding))
    });
    let games = html! { @for game in &outcome.games { (graph(game, &outcome.sources)) } };
    html! {
        (section("What goes wrong", html! { @for play in &failures { (play) } }))
        (section("Synthesized patch", patch(outcome)))
        (section("Goals that are met", html! { @for play in &witnesses { (play) } }))
        (section("Invariants by actions", checks::grid(outcome)))
        (section("Messages", messages(outcome, &undrawn)))
        (section("Source", checks::source(outcome)))
        (section("Game", games))
    }
}

fn section(title: &str, content: Markup) -> Markup {
    html! {
        @if !content.0.is_empty() {
            section { h2 { (title) } (content) } "\n"
        }
    }
}

/// The diff from the author's model to the emitted one.
fn patch(outcome: &Outcome) -> Markup {
    let (Some(design), Some(root)) = (outcome.findings.design(), outcome.root) else {
        return html! {};
    };
    let original = &outcome.sources.file(root).text;
    let diff = hunks(original.as_bytes(), design.model.as_bytes());
    let diff = String::from_utf8_lossy(&diff);
    let class = |line: &str| match line.chars().next() {
        Some('+') => "added",
        Some('-') => "removed",
        _ => "",
    };
    html! {
        @if !diff.is_empty() {
            pre class="diff" tabindex="0" {
                @for line in diff.lines() { span class=(class(line)) { (line) } }
            }
        }
    }
}

/// The outcome's own diagnostics, and then these findings.
fn messages(outcome: &Outcome, findings: &[Diagnostic]) -> Markup {
    let all: Vec<&Diagnostic> = outcome.diagnostics.iter().chain(findings).collect();
    html! {
        @if !all.is_empty() {
            ul { @for diagnostic in all { (message(diagnostic, &outcome.sources)) } }
        }
    }
}

fn message(diagnostic: &Diagnostic, sources: &Sources) -> Markup {
    let labels = diagnostic
        .labels
        .iter()
        .filter(|label| !label.message.is_empty())
        .map(|label| format!("line {}: {}", sources.line(label.span), label.message));
    let details = labels.chain(diagnostic.notes.iter().cloned()).join("\n");
    html! {
        li {
            @if let Some(span) = diagnostic.span() {
                (link(span, &format!("line {}", sources.line(span)), sources))
            }
            " " (severity_name(diagnostic.severity)) ": " (prose(&diagnostic.message))
            pre { (details) }
        }
    }
}

fn graph(game: &Game, sources: &Sources) -> Markup {
    let graph = Graph::of(game);
    let nodes = graph.nodes.iter().enumerate().map(|(index, node)| Node {
        lines: vec![Graph::node_name(index)],
        class: if node.assertions.is_empty() {
            ""
        } else {
            "asserts"
        },
    });
    let drawing = Drawing {
        nodes: nodes.collect(),
        edges: graph.edges.iter().map(|own| edge(own, sources)).collect(),
        ring: Vec::new(),
    };
    html! {
        details open {
            summary {
                "The " (game.fragment()) " game"
                @if let Some(name) = &game.isolate { " of isolate " (name) }
                ". Each edge names its owner, and nodes with assertions are filled."
            }
            @if let Some(picture) = drawing.svg("the game's graph", Direction::Down) {
                (picture)
            } @else {
                p { "It is too large to draw; " code { "trellis lower" } " lists it." }
            }
        }
    }
}

/// An edge, labelled with the action that it starts, or else with what it updates, or its line.
fn edge(edge: &game::Edge, sources: &Sources) -> Edge {
    let what = match (&edge.action, &edge.update) {
        (Some(action), _) => action.clone(),
        (None, Some(update)) => update.symbol.base_name().to_owned(),
        (None, None) => format!("line {}", sources.line(edge.span)),
    };
    Edge {
        from: edge.from,
        to: edge.to,
        label: format!("{}: {what}", edge.owner.name()),
        class: match edge.owner {
            Player::A => "",
            Player::B => "system",
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Pages of earlier releases have these bytes, and may be overwritten too.
    #[test]
    fn a_page_is_known_by_its_generator() {
        assert!(is_page(
            br#"<head><meta name="generator" content="Trellis">"#
        ));
        assert!(!is_page(b"<head><title>Trellis</title>"));
    }
}
