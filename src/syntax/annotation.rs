//! The `#@` comments, and what each belongs to.

use chumsky::prelude::*;
use rustc_hash::FxHashMap;

use super::Version;
use super::ast::{
    Claim, Condition, Declaration, DeclarationKind, Expr, Name, Path, StatementKind, SymbolKind,
};
use super::grammar::{self, Grammar, Rule, after, key, list};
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
    System {
        preference: Preference,
        reads: Option<Vec<Path>>,
    },
    Ghost,
    Reachable(Box<Claim>),
    Secret {
        declassify: Option<Expr>,
    },
    Noninterference {
        observer: Name,
        sort: Name,
        causal: bool,
    },
}

/// Which of its safe choices B takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Preference {
    #[default]
    Greatest,
    Least,
}

#[derive(Debug, Default)]
pub struct Annotations {
    /// The places of the goals. They stand among the declarations themselves.
    pub goals: Vec<Span>,
    /// By the start of the statement or declaration that they belong to.
    pub attached: FxHashMap<u32, Annotation>,
    pub objective: Option<Annotation>,
}

fn mark<'a>(g: &Grammar<'a>) -> Rule<'a, Mark> {
    let word = |text| just(Token::Name(text)).ignored().boxed();
    let reads = word("reads").ignore_then(list(&g.path)).or_not();
    let preference = word("least")
        .to(Preference::Least)
        .or_not()
        .map(Option::unwrap_or_default);
    let system = preference
        .then(reads)
        .map(|(preference, reads)| Mark::System { preference, reads });
    let player = just(Token::Variable("A"))
        .to(Mark::Environment)
        .or(just(Token::Variable("B")).ignore_then(system));
    let declassify = word("declassify").ignore_then(g.expr.clone()).or_not();
    let agents = word("stubborn").to(false).or(word("causal").to(true));
    let objective = group((
        word("observer"),
        g.symbol.clone(),
        after(":", &g.name),
        agents,
    ))
    .map(|((), observer, sort, causal)| Mark::Noninterference {
        observer,
        sort,
        causal,
    });
    choice((
        word("player").ignore_then(player).boxed(),
        word("secret")
            .ignore_then(declassify)
            .map(|declassify| Mark::Secret { declassify })
            .boxed(),
        word("noninterference").ignore_then(objective).boxed(),
        word("reachable")
            .ignore_then(g.claim.clone())
            .map(|goal| Mark::Reachable(Box::new(goal)))
            .boxed(),
        // It is a keyword in some versions of the language.
        word("ghost")
            .or(key("ghost").ignored())
            .to(Mark::Ghost)
            .boxed(),
    ))
    .boxed()
}

fn read(text: &str, span: Span, version: Version) -> Result<Annotation, Vec<Diagnostic>> {
    let lexed = lex(
        text,
        Span {
            start: span.start + 2,
            ..span
        },
        version,
    );
    if !lexed.errors.is_empty() {
        return Err(lexed.errors);
    }
    super::nesting::check(&lexed.tokens).map_err(|error| vec![error])?;
    if let Some(&second) = lexed.annotations.first() {
        return Err(vec![
            Diagnostic::error("a line takes only one annotation").at(second),
        ]);
    }
    let parsed = grammar::run(
        &mark(&Grammar::new(version)),
        &lexed.tokens,
        Span {
            start: span.end,
            ..span
        },
        version,
    );
    let forms = "the annotations are `player A`, `player B [least] [reads …]`, `ghost`, \
                 `reachable [LABEL] FORMULA`, `secret [declassify …]` and `noninterference observer a:SORT stubborn|causal`";
    let explain = |error: Diagnostic| {
        Diagnostic {
            message: format!("bad annotation: {}", error.message),
            ..error
        }
        .help(forms)
    };
    parsed
        .map(|mark| Annotation { mark, span })
        .map_err(|errors| errors.into_iter().map(explain).collect())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Subject {
    Assignment,
    Branch,
    Action,
    State,
}

impl Subject {
    fn takes(self, mark: &Mark) -> bool {
        match (self, mark) {
            (_, Mark::Ghost) => self == Self::State,
            (Self::State, _) | (Self::Action, Mark::Secret { .. }) => false,
            _ => true,
        }
    }
}

/// All that can be annotated, in source order.
fn subjects(declarations: &[Declaration]) -> Vec<(Span, Subject)> {
    let (mut found, mut scenario) = (Vec::new(), None);
    for declaration in declarations {
        declaration.visit(&mut |declaration| {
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
                statement.visit(&mut |statement| match statement.kind {
                    StatementKind::Choose(..) => found.push((statement.span, Subject::Assignment)),
                    StatementKind::If(Condition::Star(_), ..) => {
                        found.push((statement.span, Subject::Branch))
                    }
                    _ => {}
                });
            }
        });
    }
    found.sort_by_key(|(span, _)| span.start);
    found
}

/// Puts a goal among the declarations of the file, module or object around it.
fn place_goal(goal: Claim, declarations: &mut Vec<Declaration>) -> Result<(), Diagnostic> {
    let span = goal.span;
    let position = declarations.partition_point(|declaration| declaration.span.end <= span.start);
    match declarations.get_mut(position).filter(|next| next.span.start < span.start) {
        None => {
            declarations.insert(position, Declaration { kind: DeclarationKind::Goal(goal), span });
            Ok(())
        }
        Some(around) => match around.body_mut() {
            Some(body) => place_goal(goal, body),
            None => Err(Diagnostic::error("this goal stands inside a declaration")
                .at(span)
                .help("a goal speaks of the states between actions; put it in the file or in an object")),
        },
    }
}

pub fn attach(
    text: &str,
    lexed: &Lexed<'_>,
    declarations: &mut Vec<Declaration>,
    version: Version,
) -> Result<Annotations, Vec<Diagnostic>> {
    let (mut annotations, mut errors) = (Annotations::default(), Vec::new());
    let subjects = if lexed.annotations.is_empty() {
        Vec::new()
    } else {
        subjects(declarations)
    };
    for &span in &lexed.annotations {
        let annotation = match read(text, span, version) {
            Ok(annotation) => annotation,
            Err(found) => {
                errors.extend(found);
                continue;
            }
        };
        if let Mark::Reachable(goal) = annotation.mark {
            annotations.goals.push(span);
            errors.extend(place_goal(Claim { span, ..*goal }, declarations).err());
            continue;
        }
        let (earlier, clash) = if let Mark::Noninterference { .. } = annotation.mark {
            (
                annotations.objective.replace(annotation),
                "a model has only one noninterference objective",
            )
        } else {
            match subject_of(&annotation, text, lexed, &subjects) {
                Ok(start) => (
                    annotations.attached.insert(start, annotation),
                    "this choice has two annotations",
                ),
                Err(error) => {
                    errors.push(error);
                    continue;
                }
            }
        };
        errors.extend(earlier.map(|earlier| {
            Diagnostic::error(clash)
                .at(span)
                .label(earlier.span, "the other one")
        }));
    }
    if errors.is_empty() {
        Ok(annotations)
    } else {
        Err(errors)
    }
}

fn subject_of(
    annotation: &Annotation,
    text: &str,
    lexed: &Lexed<'_>,
    subjects: &[(Span, Subject)],
) -> Result<u32, Diagnostic> {
    let span = annotation.span;
    let line = text[..span.start as usize]
        .rfind('\n')
        .map_or(0, |end| end + 1);
    let starts = if text[line..span.start as usize].trim().is_empty() {
        let next = lexed.tokens.get(
            lexed
                .tokens
                .partition_point(|(_, token)| token.start < span.end),
        );
        next.map_or(0..0, |(_, next)| next.start..next.end)
    } else {
        line as u32..span.start
    };
    let from = subjects.partition_point(|(subject, _)| subject.start < starts.start);
    let mut candidates = (subjects[from..]
        .iter()
        .take_while(|(subject, _)| subject.start < starts.end))
    .filter(|(_, subject)| subject.takes(&annotation.mark))
    .map(|(subject, _)| Span {
        end: subject.start + 1,
        ..*subject
    });
    match (candidates.next(), candidates.next()) {
        (Some(only), None) => Ok(only.start),
        (Some(first), Some(second)) => Err(Diagnostic::error("this annotation could belong to two things on its line")
            .at(span)
            .label(first, "this")
            .label(second, "or this")
            .help("give each a line of its own")),
        (None, _) if matches!(annotation.mark, Mark::Ghost) => {
            Err(Diagnostic::error("this annotation belongs to no declaration of state")
                .at(span)
                .help("put it on the line of a `relation`, `function`, `individual` or `var`, or alone just above"))
        }
        (None, _) => Err(Diagnostic::error("this annotation belongs to no choice").at(span).help(
            "put it on the line of an `x := *`, an `if *` or (for `player`) an action's declaration, or alone just above",
        )),
    }
}
