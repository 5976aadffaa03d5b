//! A game without choices for B, as a flat Ivy model of its own.

use super::formula::{Speller, renamed, wrapped};
use super::identifiers::Identifiers;
use crate::game::{Game, Move, MoveKind, Round};
use crate::logic::{Definitions, Kind, Quantifier, Sort, SortKind, Symbol, Term, Var};
use crate::model::{Duty, Fact, Scope, Spelling};
use crate::syntax::{Version, is_keyword};

struct Writer {
    scope: Scope,
    lines: Vec<String>,
}

/// The model's text, and that of each lemma. `title` is a comment at its head.
pub fn ivy_model(game: &Game, lemmas: &[Term], title: &str) -> (String, Vec<String>) {
    let mut names = Identifiers::new(|name| {
        is_keyword(name, Version::DEFAULT)
            || ["bool", "cast", "bvand", "bvor", "bvnot"].contains(&name)
    });
    let mut scope = Scope::default();
    let symbols: Vec<Symbol> = game
        .globals()
        .cloned()
        .chain(game.rounds().flat_map(Round::picked))
        .collect();
    let entries: Vec<Term> = symbols
        .iter()
        .map(|symbol| symbol.at(&symbol.params()))
        .collect();
    for sort in Term::sorts_of(entries.iter().chain(game.terms()))
        .iter()
        .filter(|sort| !sort.is_bool())
    {
        scope.sorts.push((sort.clone(), names.sort(sort)));
        if let SortKind::Enumerated(elements) = sort.kind() {
            scope.elements.extend(
                elements
                    .iter()
                    .map(|element| (element.to_string(), names.other("element", element))),
            );
        }
    }
    scope.symbols.extend(symbols.iter().map(|symbol| Spelling {
        symbol: symbol.clone(),
        implied: Vec::new(),
        text: names.symbol(symbol),
    }));
    let mut writer = Writer {
        scope,
        lines: vec![format!("#lang ivy{}", Version::DEFAULT), String::new()],
    };
    writer.lines.extend(
        title
            .lines()
            .map(|line| format!("# {line}"))
            .chain([String::new()]),
    );
    writer.declarations(game);
    for round in game.rounds() {
        let params: Vec<String> = round
            .params
            .iter()
            .map(|param| writer.head(param))
            .collect();
        let params = if params.is_empty() {
            String::new()
        } else {
            format!("({})", params.join(", "))
        };
        let head = round
            .action
            .as_ref()
            .map_or("after init".to_owned(), |name| {
                format!("export action {}{params} =", names.other("action", name))
            });
        writer.lines.push(format!("\n{head} {{"));
        let borrowed = game
            .invariants
            .iter()
            .filter(|claim| claim.duty == Duty::Assume)
            .map(|claim| &claim.fact);
        let assumed: Vec<&Fact> = if round.is_initializer() {
            game.initial.iter().collect()
        } else {
            borrowed.collect()
        };
        // An `axiom` over state would be assumed within the round too, where one run is a step ahead of the other.
        for axiom in game
            .background()
            .iter()
            .filter(|axiom| !axiom.symbols().is_disjoint(&game.state))
        {
            writer.statement(1, "assume ", axiom, ";");
        }
        assumed
            .iter()
            .for_each(|fact| writer.statement(1, "assume ", &fact.formula, ";"));
        writer.moves(&round.moves, 1);
        writer.lines.push("}".to_owned());
    }
    writer.lines.push(String::new());
    for (number, claim) in game.goals().enumerate() {
        let label = claim.fact.label.as_ref().map_or(String::new(), |label| {
            format!("[{}] ", names.label(label, number))
        });
        writer.statement(0, &format!("invariant {label}"), &claim.fact.formula, "");
    }
    let texts: Vec<String> = lemmas
        .iter()
        .map(|lemma| writer.speller(&Definitions::default()).invariant(lemma))
        .collect();
    writer
        .lines
        .extend(texts.first().map(|_| "\n# inferred".to_owned()));
    writer.lines.extend(
        texts
            .iter()
            .map(|text| format!("invariant {}", wrapped(text, 10, "    "))),
    );
    (writer.lines.join("\n") + "\n", texts)
}

/// An equivalent formula whose variables Ivy can spell.
fn spellable(term: &Term, free: &[Var]) -> (Term, Vec<Var>) {
    let everything = Symbol::internal(
        "",
        "all",
        free.iter()
            .map(|var| var.sort.clone())
            .chain([term.sort().clone()])
            .collect(),
        Sort::bool(),
    );
    let packed = renamed(
        &Term::forall(
            free.iter().cloned(),
            everything.apply(free.iter().map(Var::term).chain([term.clone()])),
        ),
        &[],
    );
    let args = packed.under(Quantifier::Forall).1.args();
    (
        args[free.len()].clone(),
        args[..free.len()]
            .iter()
            .filter_map(Term::as_var)
            .cloned()
            .collect(),
    )
}

impl Writer {
    fn speller<'s>(&'s self, definitions: &'s Definitions) -> Speller<'s> {
        Speller {
            scope: &self.scope,
            definitions,
            extra: Vec::new(),
        }
    }

    fn text(&self, term: &Term, known: &[Var]) -> String {
        self.speller(&Definitions::default()).plain(term, known)
    }

    fn sort(&self, sort: &Sort) -> &str {
        self.scope
            .sorts
            .iter()
            .find(|(own, _)| own == sort)
            .map_or("bool", |(_, text)| text)
    }

    fn head(&self, symbol: &Symbol) -> String {
        let name = self
            .scope
            .spelling(symbol, &[])
            .map_or("", |spelling| &spelling.text);
        let (_, params) = spellable(&Term::bool(true), &symbol.params());
        let params: Vec<String> = params
            .iter()
            .map(|var| format!("{}:{}", var.name, self.sort(&var.sort)))
            .collect();
        format!(
            "{name}{} : {}",
            if params.is_empty() {
                String::new()
            } else {
                format!("({})", params.join(", "))
            },
            self.sort(symbol.range())
        )
    }

    fn declarations(&mut self, game: &Game) {
        for (sort, name) in &self.scope.sorts {
            let interpreted = |theory: String| format!("type {name}\ninterpret {name} -> {theory}");
            self.lines.push(match sort.kind() {
                SortKind::Enumerated(_) => {
                    let elements: Vec<String> = Term::elements(sort)
                        .iter()
                        .flatten()
                        .map(|element| self.text(element, &[]))
                        .collect();
                    format!("type {name} = {{{}}}", elements.join(", "))
                }
                SortKind::Int => interpreted("int".to_owned()),
                SortKind::Nat => interpreted("nat".to_owned()),
                SortKind::String => interpreted("strlit".to_owned()),
                SortKind::Range(low, high) => interpreted(format!("{{{low}..{high}}}")),
                SortKind::BitVector(width) => interpreted(format!("bv[{width}]")),
                SortKind::Bool | SortKind::Uninterpreted => format!("type {name}"),
            });
        }
        self.lines.push(String::new());
        for symbol in game.globals() {
            let head = self.head(symbol);
            self.lines.push(
                head.strip_suffix(" : bool")
                    .map_or(format!("function {head}"), |head| {
                        format!("relation {head}")
                    }),
            );
        }
        for axiom in game
            .background()
            .iter()
            .filter(|axiom| axiom.symbols().is_disjoint(&game.state))
        {
            self.statement(0, "axiom ", axiom, "");
        }
    }

    fn statement(&mut self, depth: usize, lead: &str, formula: &Term, end: &str) {
        let formula = renamed(formula, &[]);
        let open = if lead.starts_with("if") {
            &formula
        } else {
            formula.under(Quantifier::Forall).1
        };
        self.line(depth, lead, &self.text(open, &[]), end);
    }

    fn line(&mut self, depth: usize, lead: &str, text: &str, end: &str) {
        let indent = "    ".repeat(depth);
        self.lines.push(format!(
            "{indent}{lead}{}{end}",
            wrapped(text, indent.len() + lead.len(), &format!("{indent}    "))
        ));
    }

    fn moves(&mut self, moves: &[Move], depth: usize) {
        for next in moves {
            match &next.kind {
                MoveKind::Input(input) => self.line(depth, "var ", &self.head(&input.symbol), ";"),
                MoveKind::Update(update) => {
                    let (body, params) = spellable(&update.body, &update.params);
                    let text = self.text(&body, &params);
                    let bare = text
                        .strip_prefix('(')
                        .and_then(|text| text.strip_suffix(')'))
                        .filter(|_| *body.kind() == Kind::Ite);
                    self.line(
                        depth,
                        &format!("{} := ", self.text(&update.symbol.at(&params), &params)),
                        bare.unwrap_or(&text),
                        ";",
                    );
                }
                MoveKind::Assume(formula) => self.statement(depth, "assume ", formula, ";"),
                MoveKind::Assert(claim) => {
                    self.statement(depth, "assert ", &claim.fact.formula, ";")
                }
                MoveKind::Fork(test, then, otherwise) => {
                    self.statement(depth, "if ", test, " {");
                    self.moves(then, depth + 1);
                    if !otherwise.is_empty() {
                        self.line(depth, "} else {", "", "");
                        self.moves(otherwise, depth + 1);
                    }
                    self.line(depth, "};", "", "");
                }
                MoveKind::Call(_, inner) => self.moves(inner, depth),
                MoveKind::Abstraction(_) => {}
            }
        }
    }
}
