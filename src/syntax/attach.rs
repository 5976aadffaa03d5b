//! Finds what each annotation belongs to. One that follows code belongs to something that starts on
//! its line, and one on a line of its own to what starts at the next token.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Version;
use super::annotation::{self, Annotation, Mark};
use super::ast::{Claim, Condition, Declaration, DeclarationKind, StatementKind, SymbolKind};
use super::lexer::Lexed;
use super::token::Spanned;
use crate::source::{Diagnostic, Span};

/// The annotations of one file.
#[derive(Debug, Default)]
pub struct Annotations {
    /// The places of the goals. They stand among the declarations themselves.
    pub goals: Vec<Span>,
    /// By the start of the statement or declaration that they belong to.
    pub attached: FxHashMap<u32, Annotation>,
    /// The `noninterference` annotation.
    pub objective: Option<Annotation>,
}

/// The annotations that are in order, and the errors in the others. Goals are added to
/// `declarations`.
pub fn attach(
    text: &str,
    lexed: &Lexed<'_>,
    declarations: &mut Vec<Declaration>,
    version: Version,
) -> (Annotations, Vec<Diagnostic>) {
    let (mut annotations, mut errors) = (Annotations::default(), Vec::new());
    if lexed.annotations.is_empty() {
        return (annotations, errors);
    }
    let subjects = Subjects::new(text, &lexed.tokens, declarations);
    for read in annotation::read_all(text, &lexed.annotations, version) {
        match read {
            Ok(annotation) => {
                errors.extend(annotations.add(annotation, &subjects, declarations).err());
            }
            Err(found) => errors.extend(found),
        }
    }
    (annotations, errors)
}

impl Annotations {
    fn add(
        &mut self,
        annotation: Annotation,
        subjects: &Subjects<'_>,
        declarations: &mut Vec<Declaration>,
    ) -> Result<(), Diagnostic> {
        let span = annotation.span;
        let (earlier, clash) = match annotation.mark {
            Mark::Reachable(goal) => {
                self.goals.push(span);
                return place_goal(Claim { span, ..*goal }, declarations);
            }
            Mark::Noninterference { .. } => (
                self.objective.replace(annotation),
                "a model has only one noninterference objective",
            ),
            _ => (
                self.attached
                    .insert(subjects.start_of(&annotation)?, annotation),
                "this choice has two annotations",
            ),
        };
        match earlier {
            Some(other) => Err(Diagnostic::error(clash)
                .at(span)
                .label(other.span, "the other one")),
            None => Ok(()),
        }
    }
}

/// Puts a goal among the declarations of the file, module or object around it.
fn place_goal(goal: Claim, declarations: &mut Vec<Declaration>) -> Result<(), Diagnostic> {
    let span = goal.span;
    let position = declarations.partition_point(|declaration| declaration.span.end <= span.start);
    let next = declarations.get_mut(position);
    let Some(around) = next.filter(|next| next.span.start < span.start) else {
        let kind = DeclarationKind::Goal(goal);
        declarations.insert(position, Declaration { kind, span });
        return Ok(());
    };
    let Some(body) = around.body_mut() else {
        let help =
            "a goal speaks of the states between actions; put it in the file or in an object";
        return Err(Diagnostic::error("this goal stands inside a declaration")
            .at(span)
            .help(help));
    };
    place_goal(goal, body)
}

/// A kind of thing that can be annotated.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    /// `x := *` or `if *`
    Choice,
    Action,
    State,
}

impl Subject {
    fn takes(self, mark: &Mark) -> bool {
        match mark {
            Mark::Ghost => self == Self::State,
            Mark::Secret { .. } => self == Self::Choice,
            _ => self != Self::State,
        }
    }
}

/// All that can be annotated in one file.
struct Subjects<'a> {
    text: &'a str,
    tokens: &'a [Spanned<'a>],
    /// In source order.
    found: Vec<(Span, Subject)>,
}

impl<'a> Subjects<'a> {
    fn new(text: &'a str, tokens: &'a [Spanned<'a>], declarations: &[Declaration]) -> Self {
        let (mut found, mut scenario) = (Vec::new(), None);
        let mut note = |declaration: &Declaration| {
            match declaration.kind {
                DeclarationKind::Action(_) => found.push((declaration.span, Subject::Action)),
                DeclarationKind::Scenario(_) => scenario = Some(declaration.span),
                // The places of a scenario have no declaration of their own in the text.
                DeclarationKind::Symbols(SymbolKind::Relation | SymbolKind::Function, _)
                    if scenario != Some(declaration.span) =>
                {
                    found.push((declaration.span, Subject::State));
                }
                _ => {}
            }
            for statement in declaration.statements() {
                statement.visit(&mut |statement| {
                    if let StatementKind::Choose(..) | StatementKind::If(Condition::Star(_), ..) =
                        statement.kind
                    {
                        found.push((statement.span, Subject::Choice));
                    }
                });
            }
        };
        for declaration in declarations {
            declaration.visit(&mut note);
        }
        found.sort_by_key(|(span, _)| span.start);
        Self {
            text,
            tokens,
            found,
        }
    }

    /// Where the subject of the annotation at `span` must start.
    fn reach(&self, span: Span) -> Range<u32> {
        let before = &self.text[..span.start as usize];
        let line_start = before.rfind('\n').map_or(0, |end| end + 1);
        if !before[line_start..].trim().is_empty() {
            return line_start as u32..span.start;
        }
        let next = self
            .tokens
            .partition_point(|(_, token)| token.start < span.end);
        self.tokens
            .get(next)
            .map_or(0..0, |(_, next)| next.start..next.end)
    }

    /// The start of the one subject that the annotation can belong to.
    fn start_of(&self, annotation: &Annotation) -> Result<u32, Diagnostic> {
        let reach = self.reach(annotation.span);
        let first = self
            .found
            .partition_point(|(span, _)| span.start < reach.start);
        let mut candidates = self.found[first..]
            .iter()
            .take_while(|(span, _)| span.start < reach.end)
            .filter(|(_, subject)| subject.takes(&annotation.mark))
            .map(|&(span, _)| Span {
                end: span.start + 1,
                ..span
            });
        match (candidates.next(), candidates.next()) {
            (Some(only), None) => Ok(only.start),
            (Some(first), Some(second)) => {
                let message = "this annotation could belong to two things on its line";
                Err(Diagnostic::error(message)
                    .at(annotation.span)
                    .label(first, "this")
                    .label(second, "or this")
                    .help("give each a line of its own"))
            }
            (None, _) => Err(without_subject(annotation)),
        }
    }
}

fn without_subject(annotation: &Annotation) -> Diagnostic {
    let (subject, examples) = match annotation.mark {
        Mark::Ghost => (
            "declaration of state",
            "a `relation`, `function`, `individual` or `var`",
        ),
        _ => (
            "choice",
            "an `x := *`, an `if *` or (for `player`) an action's declaration",
        ),
    };
    Diagnostic::error(format!("this annotation belongs to no {subject}"))
        .at(annotation.span)
        .help(format!(
            "put it on the line of {examples}, or alone just above"
        ))
}
