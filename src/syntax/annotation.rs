//! The `#@` comments, and what each belongs to.

use chumsky::prelude::*;
use rustc_hash::FxHashMap;

use super::Version;
use super::ast::{Condition, Declaration, DeclarationKind, Expr, Name, Path, StatementKind};
use super::grammar::{self, Grammar, Rule, after, list};
use super::lexer::{Lexed, Token, lex};
use crate::source::{Diagnostic, Span};

#[derive(Clone, Debug)]
pub struct Annotation {
    pub mark: Mark,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Mark {
    Environment,
    System { reads: Option<Vec<Path>> },
    Secret { declassify: Option<Expr> },
    Noninterference { observer: Name, sort: Name, causal: bool },
}

#[derive(Debug, Default)]
pub struct Annotations {
    /// By the start of the statement or action that they belong to.
    pub attached: FxHashMap<u32, Annotation>,
    pub objective: Option<Annotation>,
}

fn mark<'a>(g: &Grammar<'a>) -> Rule<'a, Mark> {
    let word = |text| just(Token::Name(text)).ignored().boxed();
    let reads = word("reads").ignore_then(list(&g.path)).or_not();
    let player = (just(Token::Variable("A")).to(Mark::Environment))
        .or(just(Token::Variable("B")).ignore_then(reads).map(|reads| Mark::System { reads }));
    let declassify = word("declassify").ignore_then(g.expr.clone()).or_not();
    let agents = word("stubborn").to(false).or(word("causal").to(true));
    let objective = group((word("observer"), g.symbol.clone(), after(":", &g.name), agents))
        .map(|((), observer, sort, causal)| Mark::Noninterference { observer, sort, causal });
    choice((
        word("player").ignore_then(player).boxed(),
        word("secret").ignore_then(declassify).map(|declassify| Mark::Secret { declassify }).boxed(),
        word("noninterference").ignore_then(objective).boxed(),
    ))
    .boxed()
}

fn read(text: &str, span: Span, version: Version) -> Result<Annotation, Vec<Diagnostic>> {
    let lexed = lex(text, Span { start: span.start + 2, ..span }, version);
    if !lexed.errors.is_empty() {
        return Err(lexed.errors);
    }
    super::nesting::check(&lexed.tokens).map_err(|error| vec![error])?;
    if let Some(&second) = lexed.annotations.first() {
        return Err(vec![Diagnostic::error("a line takes only one annotation").at(second)]);
    }
    let parsed = grammar::run(&mark(&Grammar::new(version)), &lexed.tokens, Span { start: span.end, ..span }, version);
    let forms = "the annotations are `player A`, `player B [reads …]`, `secret [declassify …]` and \
                 `noninterference observer a:SORT stubborn|causal`";
    let explain =
        |error: Diagnostic| Diagnostic { message: format!("bad annotation: {}", error.message), ..error }.help(forms);
    parsed.map(|mark| Annotation { mark, span }).map_err(|errors| errors.into_iter().map(explain).collect())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    Assignment,
    Branch,
    Action,
}

impl Subject {
    fn takes(self, mark: &Mark) -> bool {
        self != Self::Action || !matches!(mark, Mark::Secret { .. })
    }
}

/// All that can be annotated, in source order.
fn subjects(declarations: &[Declaration]) -> Vec<(Span, Subject)> {
    let mut found = Vec::new();
    for declaration in declarations {
        declaration.visit(&mut |declaration| {
            if let DeclarationKind::Action(_) = declaration.kind {
                found.push((declaration.span, Subject::Action));
            }
            for statement in declaration.statements() {
                statement.visit(&mut |statement| match statement.kind {
                    StatementKind::Choose(..) => found.push((statement.span, Subject::Assignment)),
                    StatementKind::If(Condition::Star(_), ..) => found.push((statement.span, Subject::Branch)),
                    _ => {}
                });
            }
        });
    }
    found
}

pub fn attach(
    text: &str,
    lexed: &Lexed<'_>,
    declarations: &[Declaration],
    version: Version,
) -> Result<Annotations, Vec<Diagnostic>> {
    let (mut annotations, mut errors) = (Annotations::default(), Vec::new());
    let subjects = if lexed.annotations.is_empty() { Vec::new() } else { subjects(declarations) };
    for &span in &lexed.annotations {
        let annotation = match read(text, span, version) {
            Ok(annotation) => annotation,
            Err(found) => {
                errors.extend(found);
                continue;
            }
        };
        let (earlier, clash) = if let Mark::Noninterference { .. } = annotation.mark {
            (annotations.objective.replace(annotation), "a model has only one noninterference objective")
        } else {
            match subject_of(&annotation, text, lexed, &subjects) {
                Ok(start) => (annotations.attached.insert(start, annotation), "this choice has two annotations"),
                Err(error) => {
                    errors.push(error);
                    continue;
                }
            }
        };
        errors.extend(earlier.map(|earlier| Diagnostic::error(clash).at(span).label(earlier.span, "the other one")));
    }
    if errors.is_empty() { Ok(annotations) } else { Err(errors) }
}

fn subject_of(
    annotation: &Annotation,
    text: &str,
    lexed: &Lexed<'_>,
    subjects: &[(Span, Subject)],
) -> Result<u32, Diagnostic> {
    let span = annotation.span;
    let line = text[..span.start as usize].rfind('\n').map_or(0, |end| end + 1);
    let starts = if text[line..span.start as usize].trim().is_empty() {
        let next = lexed.tokens.get(lexed.tokens.partition_point(|(_, token)| token.start < span.end));
        next.map_or(0..0, |(_, next)| next.start..next.end)
    } else {
        line as u32..span.start
    };
    let from = subjects.partition_point(|(subject, _)| subject.start < starts.start);
    let mut candidates = (subjects[from..].iter().take_while(|(subject, _)| subject.start < starts.end))
        .filter(|(_, subject)| subject.takes(&annotation.mark))
        .map(|(subject, _)| Span { end: subject.start + 1, ..*subject });
    match (candidates.next(), candidates.next()) {
        (Some(only), None) => Ok(only.start),
        (Some(first), Some(second)) => Err(Diagnostic::error("this annotation could belong to two things on its line")
            .at(span)
            .label(first, "this")
            .label(second, "or this")
            .help("give each a line of its own")),
        (None, _) => Err(Diagnostic::error("this annotation belongs to no choice").at(span).help(
            "put it on the line of an `x := *`, an `if *` or (for `player`) an action's declaration, or alone just above",
        )),
    }
}
