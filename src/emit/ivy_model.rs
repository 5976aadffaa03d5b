//! A game without choices for B, as a flat Ivy model of its own.
//!
//! A self-composition has no source that could be patched. This gives it one, so that `ivy_check`
//! can confirm its proof.

use itertools::Itertools;

use super::formula::{Speller, sort_in, theory};
use super::identifiers::Identifiers;
use super::tidy::renamed;
use super::wrap::{INDENT, arguments, wrapped};
use crate::game::{Game, Move, MoveKind, Round};
use crate::logic::{Definition, Definitions, Kind, Quantifier, Sort, SortKind, Symbol, Term, Var};
use crate::model::{Scope, Spelling};
use crate::syntax::{Version, is_keyword};

/// The model's text, and that of each lemma. `title` is a comment at its head.
pub fn ivy_model(game: &Game, lemmas: &[Term], title: &str) -> (String, Vec<String>) {
    let mut names = Identifiers::new(is_reserved);
    let mut writer = Writer {
        game,
        scope: flat_scope(game, &mut names),
        names,
        no_definitions: Definitions::default(),
        lines: vec![format!("#lang ivy{}", Version::DEFAULT), String::new()],
    };
    writer
        .lines
        .extend(title.lines().map(|line| format!("# {line}")));
    writer.lines.push(String::new());
    writer.declarations();
    for round in game.rounds() {
        writer.round(round);
    }
    writer.lines.push(String::new());
    let texts = writer.invariants(lemmas);
    (writer.lines.join("\n") + "\n", texts)
}

fn is_reserved(name: &str) -> bool {
    let built_in = ["bool", "cast", "bvand", "bvor", "bvnot"];
    is_keyword(name, Version::DEFAULT) || built_in.contains(&name)
}

/// A scope with a plain name for each sort, element and symbol of the game.
fn flat_scope(game: &Game, names: &mut Identifiers) -> Scope {
    let picked = game.rounds().flat_map(Round::picked);
    let symbols: Vec<Symbol> = game.globals().cloned().chain(picked).collect();
    let entries: Vec<Term> = symbols.iter().map(|own| own.at(&own.params())).collect();
    let sorts = Term::sorts_of(entries.iter().chain(game.terms()));

    let mut scope = Scope::default();
    for sort in sorts.iter().filter(|sort| !sort.is_bool()) {
        scope.sorts.push((sort.clone(), names.sort(sort)));
        if let SortKind::Enumerated(elements) = sort.kind() {
            for element in elements.iter() {
                let text = names.element_named(element);
                scope.elements.push((element.to_string(), text));
            }
        }
    }
    for symbol in symbols {
        let text = names.symbol(&symbol);
        scope.symbols.push(Spelling {
            symbol,
            implied: Vec::new(),
            text,
        });
    }
    scope
}

/// The term and its free variables, with every variable under a name that Ivy can spell.
///
/// [`renamed`] names only bound variables. So the term is put in `forall X…. all(X…, term)`,
/// renamed, and taken out again.
fn spellable(term: &Term, free: &[Var]) -> (Term, Vec<Var>) {
    let parts: Vec<Term> = free.iter().map(Var::term).chain([term.clone()]).collect();
    let domain = parts.iter().map(|part| part.sort().clone()).collect();
    let all = Symbol::internal("", "all", domain, Sort::bool());
    let packed = renamed(&Term::forall(free.iter().cloned(), all.apply(parts)), &[]);
    let parts = packed.under(Quantifier::Forall).1.args();
    let vars = parts[..free.len()].iter().filter_map(Term::as_var);
    (parts[free.len()].clone(), vars.cloned().collect())
}

struct Writer<'g> {
    game: &'g Game,
    scope: Scope,
    names: Identifiers,
    /// The flat model declares none of the author's.
    no_definitions: Definitions,
    lines: Vec<String>,
}

impl Writer<'_> {
    fn speller(&self) -> Speller<'_> {
        Speller::new(&self.scope, &self.no_definitions)
    }

    /// `name(X:t) : u`
    fn signature(&self, symbol: &Symbol) -> String {
        let spelling = self.scope.spelling(symbol, &[]);
        let name = spelling.map_or("", |spelling| &spelling.text);
        let (_, vars) = spellable(&Term::bool(true), &symbol.params());
        let sorted = |var: &Var| format!("{}:{}", var.name, sort_in(&self.scope, &var.sort));
        let params = arguments(vars.iter().map(sorted));
        format!("{name}{params} : {}", sort_in(&self.scope, symbol.range()))
    }

    fn sort_declaration(&self, sort: &Sort, name: &str) -> String {
        if let Some(theory) = theory(sort) {
            return format!("type {name}\ninterpret {name} -> {theory}");
        }
        let Some(elements) = Term::elements(sort) else {
            return format!("type {name}");
        };
        let mut elements = elements.iter().map(|own| self.speller().plain(own, &[]));
        format!("type {name} = {{{}}}", elements.join(", "))
    }

    fn declarations(&mut self) {
        let game = self.game;
        for (sort, name) in &self.scope.sorts {
            self.lines.push(self.sort_declaration(sort, name));
        }
        self.lines.push(String::new());
        for symbol in game.globals() {
            let signature = self.signature(symbol);
            self.lines.push(match signature.strip_suffix(" : bool") {
                Some(head) => format!("relation {head}"),
                None => format!("function {signature}"),
            });
        }
        for axiom in game.background() {
            if self.is_rigid(&axiom) {
                self.line(0, "axiom ", &self.implicitly_closed(&axiom), "");
            }
        }
    }

    fn is_rigid(&self, formula: &Term) -> bool {
        formula.symbols().is_disjoint(&self.game.state)
    }

    fn round(&mut self, round: &Round) {
        let head = match &round.action {
            Some(name) => {
                let params = arguments(round.params.iter().map(|param| self.signature(param)));
                format!("export action {}{params} =", self.names.action_named(name))
            }
            None => "after init".to_owned(),
        };
        self.lines.push(format!("\n{head} {{"));
        // An `axiom` over state would be assumed within the round too, where one run is a step
        // ahead of the other.
        let mut assumed = self.game.background();
        assumed.retain(|axiom| !self.is_rigid(axiom));
        if round.is_initializer() {
            assumed.extend(self.game.initial.iter().map(|fact| fact.formula.clone()));
        } else {
            assumed.extend(self.game.assumed());
        }
        for formula in &assumed {
            self.statement(1, "assume ", formula);
        }
        self.moves(&round.moves, 1);
        self.lines.push("}".to_owned());
    }

    /// Writes the game's own invariants and then the lemmas, and gives the lemmas' texts.
    fn invariants(&mut self, lemmas: &[Term]) -> Vec<String> {
        for (number, claim) in self.game.goals().enumerate() {
            let label = self.names.label(claim.fact.label.as_deref(), number);
            let text = self.implicitly_closed(&claim.fact.formula);
            self.line(0, &format!("invariant {label}"), &text, "");
        }
        let speller = self.speller();
        let texts: Vec<String> = lemmas.iter().map(|own| speller.invariant(own)).collect();
        if !texts.is_empty() {
            self.lines.push("\n# inferred".to_owned());
        }
        for text in &texts {
            self.line(0, "invariant ", text, "");
        }
        texts
    }

    /// The text of a closed formula, whose outer universal variables are left free.
    fn implicitly_closed(&self, formula: &Term) -> String {
        let formula = renamed(formula, &[]);
        let (_, body) = formula.under(Quantifier::Forall);
        self.speller().plain(body, &[])
    }

    fn statement(&mut self, depth: usize, keyword: &str, formula: &Term) {
        self.line(depth, keyword, &self.implicitly_closed(formula), ";");
    }

    /// Of the three parts, only `text` is broken into lines.
    fn line(&mut self, depth: usize, lead: &str, text: &str, end: &str) {
        let indent = INDENT.repeat(depth);
        let text = wrapped(text, indent.len() + lead.len(), &indent);
        self.lines.push(format!("{indent}{lead}{text}{end}"));
    }

    fn moves(&mut self, moves: &[Move], depth: usize) {
        for next in moves {
            match &next.kind {
                MoveKind::Input(input) => {
                    self.line(depth, "var ", &self.signature(&input.symbol), ";")
                }
                MoveKind::Update(update) => self.assignment(update, depth),
                MoveKind::Assume(formula) => self.statement(depth, "assume ", formula),
                MoveKind::Assert(claim) => self.statement(depth, "assert ", &claim.fact.formula),
                MoveKind::Fork(test, then, otherwise) => {
                    let test = self.speller().plain(&renamed(test, &[]), &[]);
                    self.line(depth, "if ", &test, " {");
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

    fn assignment(&mut self, update: &Definition, depth: usize) {
        let (body, params) = spellable(&update.body, &update.params);
        let target = self.speller().plain(&update.symbol.at(&params), &params);
        let value = self.speller().plain(&body, &params);
        // An if-then-else is printed in parentheses, which it does not need here.
        let value = match value
            .strip_prefix('(')
            .and_then(|own| own.strip_suffix(')'))
        {
            Some(inside) if *body.kind() == Kind::Ite => inside,
            _ => &value,
        };
        self.line(depth, &format!("{target} := "), value, ";");
    }
}
