//! Formulas as a person would write them at a place in the model.

use crate::logic::{Definitions, Kind, Notation, Op, Quantifier, Sort, Symbol, Term, Var, print};
use crate::model::Scope;
use crate::solve::matches;

const WIDTH: usize = 100;

pub struct Speller<'s> {
    pub scope: &'s Scope,
    pub definitions: &'s Definitions,
    /// Symbols that the scope lacks, each with its text.
    pub extra: Vec<(Symbol, String)>,
}

struct InScope<'s> {
    speller: &'s Speller<'s>,
    /// Variables whose sort Ivy could not infer.
    unanchored: Vec<Var>,
    sorted_numerals: bool,
}

impl Notation for InScope<'_> {
    fn symbol(&self, symbol: &Symbol, args: &[Term]) -> (String, usize) {
        let extra = self
            .speller
            .extra
            .iter()
            .find(|(own, _)| own == symbol)
            .map(|(_, text)| (text.clone(), 0));
        let spelt = || {
            self.speller
                .scope
                .spelling(symbol, args)
                .map(|spelling| (spelling.text.clone(), spelling.implied.len()))
        };
        extra
            .or_else(spelt)
            .unwrap_or((symbol.base_name().to_owned(), 0))
    }

    fn sort(&self, sort: &Sort) -> String {
        self.speller
            .scope
            .sorts
            .iter()
            .find(|(own, _)| own == sort)
            .map_or(sort.name(), |(_, text)| text)
            .to_owned()
    }

    fn element(&self, _: &Sort, name: &str) -> String {
        self.speller
            .scope
            .elements
            .iter()
            .find(|(own, _)| own == name)
            .map_or(name, |(_, text)| text)
            .to_owned()
    }

    fn sorted_numerals(&self) -> bool {
        self.sorted_numerals
    }

    /// Ivy takes no dotted sort before the dot of a quantifier.
    fn binder(&self, var: &Var) -> String {
        Some(self.sort(&var.sort))
            .filter(|sort| !sort.contains('.'))
            .map_or(var.name.to_string(), |sort| format!("{}:{sort}", var.name))
    }

    fn variable(&self, var: &Var) -> String {
        if self.unanchored.contains(var) {
            format!("({}:{})", var.name, self.sort(&var.sort))
        } else {
            var.name.to_string()
        }
    }
}

fn is_declared(symbol: &Symbol) -> bool {
    let name = symbol.base_name();
    name.is_empty() || name.starts_with(|c: char| c.is_alphabetic() || c == '_')
}

/// The variables, free or bound, that are no argument of a declared symbol.
fn unanchored(formula: &Term, scope: &Scope) -> Vec<Var> {
    let mut found = Vec::new();
    let mut look = |vars: &[Var], body: &Term| {
        let mut anchored = Vec::new();
        body.visit(|term| {
            anchored.extend(
                term.args()
                    .iter()
                    .filter(|_| term.head().is_some_and(is_declared))
                    .filter_map(Term::as_var),
            )
        });
        found.extend(vars.iter().filter(|var| !anchored.contains(var)).cloned());
    };
    look(formula.free_vars(), formula);
    let is_dotted = |var: &&Var| {
        scope
            .sorts
            .iter()
            .any(|(sort, text)| *sort == var.sort && text.contains('.'))
    };
    formula.visit(|term| {
        if let Kind::Quant(_, vars) = term.kind() {
            look(
                &vars.iter().filter(is_dotted).cloned().collect::<Vec<_>>(),
                &term.args()[0],
            );
        }
    });
    found
}

fn has_bare_numeral(formula: &Term) -> bool {
    let is_numeral = |term: &Term| {
        term.args().is_empty()
            && term.head().map_or(
                term.sort().is_interpreted() && term.as_var().is_none(),
                |head| !is_declared(head),
            )
    };
    let mut found = false;
    formula.visit(|term| {
        found |= term.args().len() == 2
            && !term.head().is_some_and(is_declared)
            && term.args().iter().all(is_numeral)
    });
    found
}

impl Speller<'_> {
    /// The text of a formula as it stands. `known` are the variables whose sorts its place gives.
    pub fn plain(&self, formula: &Term, known: &[Var]) -> String {
        let mut unanchored = unanchored(formula, self.scope);
        unanchored.retain(|var| !known.contains(var));
        print(
            formula,
            &InScope {
                speller: self,
                unanchored,
                sorted_numerals: has_bare_numeral(formula),
            },
        )
    }

    /// A formula whose free variables are `placeholders`.
    pub fn strategy(&self, formula: &Term, placeholders: &[Var]) -> String {
        self.plain(
            &renamed(&readable(&self.folded(formula)), placeholders),
            placeholders,
        )
    }

    /// A closed formula, whose outer universal variables are left free.
    pub fn invariant(&self, formula: &Term) -> String {
        let (vars, body) = formula.under(Quantifier::Forall);
        let formula = Term::forall(vars.iter().cloned(), readable(&self.folded(body)));
        let ordered = |term: Term| match term.args() {
            [a, b]
                if *term.kind() == Kind::Eq
                    && a.as_var()
                        .zip(b.as_var())
                        .is_some_and(|(a, b)| a.name > b.name) =>
            {
                b.equals(a)
            }
            _ => term,
        };
        self.plain(
            &renamed(&formula, &[])
                .under(Quantifier::Forall)
                .1
                .rewrite(ordered),
            &[],
        )
    }

    /// With the author's definitions in place of their bodies.
    fn folded(&self, formula: &Term) -> Term {
        let usable = self.definitions.iter().filter(|definition| {
            definition.symbol.is_relation() && self.scope.mentions(&definition.symbol)
        });
        usable.fold(formula.clone(), |formula, definition| {
            let body = self.definitions.expand(&definition.body);
            let sides = [(true, body.simplified()), (false, body.not().simplified())];
            formula.rewrite(|term| {
                let fold = |(sign, pattern): &(bool, Term)| {
                    let mut bindings = Vec::new();
                    (pattern.unsigned().1.is_connective()
                        && matches(pattern, &term, &definition.params, &mut bindings))
                    .then_some(())?;
                    let value = |param| {
                        bindings
                            .iter()
                            .find(|(var, _)| var == param)
                            .map(|(_, value)| value.clone())
                    };
                    let args: Vec<Term> =
                        definition.params.iter().map(value).collect::<Option<_>>()?;
                    self.scope
                        .can_say(&definition.symbol, &args)
                        .then(|| definition.symbol.apply(args).signed(*sign))
                };
                sides.iter().find_map(fold).unwrap_or(term)
            })
        })
    }
}

/// With implications for clauses, and what several clauses share said once.
fn readable(formula: &Term) -> Term {
    match formula.kind() {
        Kind::And => {
            let parts = formula.args();
            let outer = |part: &Term| {
                part.under(Quantifier::Forall)
                    .1
                    .disjuncts()
                    .iter()
                    .filter(|literal| literal.free_vars().iter().all(|var| part.has_free(var)))
                    .cloned()
                    .collect::<Vec<_>>()
            };
            let shared = parts.iter().flat_map(outer).max_by_key(|literal| {
                parts
                    .iter()
                    .filter(|part| outer(part).contains(literal))
                    .count()
            });
            let (with, without): (Vec<&Term>, Vec<&Term>) = parts.iter().partition(|part| {
                shared
                    .as_ref()
                    .is_some_and(|shared| outer(part).contains(shared))
            });
            let Some(shared) = shared.filter(|_| with.len() > 1) else {
                return equivalences(parts.iter().map(readable).collect());
            };
            let rest = |part: &&Term| {
                let (vars, body) = part.under(Quantifier::Forall);
                Term::forall(
                    vars.iter().cloned(),
                    Term::or(
                        body.disjuncts()
                            .iter()
                            .filter(|literal| **literal != shared)
                            .cloned(),
                    ),
                )
            };
            let grouped = Term::or([shared.clone(), Term::and(with.iter().map(rest))]);
            Term::and([
                readable(&grouped),
                readable(&Term::and(without.into_iter().cloned())),
            ])
        }
        Kind::Or if let Some(joined) = at_most(formula.args()) => readable(&joined),
        Kind::Not if *formula.args()[0].kind() == Kind::Op(Op::Lt) => Term::op(
            Op::Le,
            formula.args()[0].args().iter().rev().cloned().collect(),
            Sort::bool(),
        ),
        Kind::Or => {
            let is_premise =
                |part: &&Term| !part.unsigned().0 && *part.unsigned().1.kind() != Kind::Eq;
            let is_condition = |part: &&Term| !part.unsigned().0;
            let has_conclusion = formula.args().iter().any(|part| part.unsigned().0);
            let (premises, conclusions): (Vec<&Term>, Vec<&Term>) =
                formula.args().iter().partition(|part| {
                    if has_conclusion {
                        is_condition(part)
                    } else {
                        is_premise(part)
                    }
                });
            let (premise, conclusion) = (
                Term::and(premises.iter().map(|part| part.not())),
                Term::or(conclusions.into_iter().map(readable)),
            );
            match conclusion.kind() {
                Kind::Implies => Term::and([premise, conclusion.args()[0].clone()])
                    .implies(&conclusion.args()[1]),
                _ => premise.implies(&conclusion),
            }
        }
        Kind::Quant(..) => formula.map_args(readable),
        _ => formula.clone(),
    }
}

/// The disjunction with `a <= b` in place of `a < b` and `a = b`, if it has such.
fn at_most(parts: &[Term]) -> Option<Term> {
    parts
        .iter()
        .filter(|part| *part.kind() == Kind::Op(Op::Lt))
        .find_map(|less| {
            let equal = parts.iter().find(|part| {
                *part.kind() == Kind::Eq
                    && less.args().iter().all(|side| part.args().contains(side))
            })?;
            let joined = |part: &Term| {
                if part == less {
                    Term::op(Op::Le, less.args().to_vec(), Sort::bool())
                } else {
                    part.clone()
                }
            };
            Some(Term::or(
                parts.iter().filter(|part| *part != equal).map(joined),
            ))
        })
}

/// Joins `a -> b` and `b -> a`.
fn equivalences(mut parts: Vec<Term>) -> Term {
    let mut joined = Vec::new();
    while !parts.is_empty() {
        let part = parts.remove(0);
        let converse =
            (*part.kind() == Kind::Implies).then(|| part.args()[1].implies(&part.args()[0]));
        joined.push(
            match parts
                .iter()
                .position(|other| Some(other) == converse.as_ref())
            {
                Some(position) => parts.remove(position).args()[1].equals(&part.args()[1]),
                None => part,
            },
        );
    }
    Term::and(joined)
}

/// Names each bound variable by its sort, apart from those that are `taken`.
pub fn renamed(formula: &Term, taken: &[Var]) -> Term {
    let Kind::Quant(quantifier, vars) = formula.kind() else {
        return formula.map_args(|arg| renamed(arg, taken));
    };
    let (body, mut all) = (&formula.args()[0], taken.to_vec());
    let own: Vec<Var> = body
        .free_vars()
        .iter()
        .filter(|var| vars.contains(var))
        .cloned()
        .collect();
    for var in &own {
        let stem = Var::named_for(&var.sort);
        let several = own
            .iter()
            .filter(|other| Var::named_for(&other.sort).name == stem.name)
            .count()
            > 1;
        all.push(stem.fresh(|name| {
            (several && *name == *stem.name) || all.iter().any(|other| *other.name == *name)
        }));
    }
    let new = &all[taken.len()..];
    let body = body.instantiate(&own, &new.iter().map(Var::term).collect::<Vec<_>>());
    Term::quantify(*quantifier, new.iter().cloned(), renamed(&body, &all))
}

/// The characters of a formula's text that are no part of a string literal, with their offsets.
pub fn outside_strings(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut inside, mut escaped) = (false, false);
    text.char_indices().filter(move |&(_, c)| {
        let was_inside = inside;
        inside ^= c == '"' && !escaped;
        escaped = inside && c == '\\' && !escaped;
        !was_inside && !inside
    })
}

/// Breaks a long formula after its outermost connectives. It starts at `column`, and goes on after `indent`.
pub fn wrapped(text: &str, column: usize, indent: &str) -> String {
    let mut depth = 0;
    let mut breaks: Vec<(i32, usize)> = Vec::new();
    for (at, c) in outside_strings(text) {
        depth += i32::from(c == '(') - i32::from(c == ')');
        let rank = [" ->", " |", " &"]
            .iter()
            .position(|mark| c == ' ' && text[..at].ends_with(mark));
        breaks.extend(rank.map(|rank| (4 * depth + rank as i32, at)));
    }
    let (mut lines, mut start, mut used) = (Vec::new(), 0, column);
    while used + text.len() - start > WIDTH {
        let fitting = breaks
            .iter()
            .filter(|(_, at)| *at > start + 12 && used + at - start <= WIDTH);
        let Some(&(_, at)) = fitting
            .min_by_key(|(rank, at)| (*rank, std::cmp::Reverse(*at)))
            .or(breaks.iter().find(|(_, at)| *at > start))
        else {
            break;
        };
        lines.push(&text[start..at]);
        (start, used) = (at + 1, indent.len());
    }
    lines.push(&text[start..]);
    lines.join(&format!("\n{indent}"))
}
