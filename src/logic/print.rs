//! Infix text for terms. It is parenthesized wherever conventions of precedence are known to
//! differ, as they do between versions of Ivy.

use itertools::Itertools;

use super::{Kind, Literal, Modality, Op, Quantifier, Sort, SortKind, Symbol, Temporal, Term, Var};

/// How to spell the names in a term.
pub trait Notation {
    /// The name for an application, and how many of its leading arguments that name implies.
    fn symbol(&self, symbol: &Symbol, _args: &[Term]) -> (String, usize) {
        (symbol.base_name().to_owned(), 0)
    }

    fn sort(&self, sort: &Sort) -> String {
        sort.name().to_owned()
    }

    /// An element of an enumeration.
    fn element(&self, _sort: &Sort, name: &str) -> String {
        name.to_owned()
    }

    /// A variable where it is bound.
    fn binder(&self, var: &Var) -> String {
        format!("{}:{}", var.name, self.sort(&var.sort))
    }

    /// A variable where it is used.
    fn variable(&self, var: &Var) -> String {
        var.name.to_string()
    }

    /// Whether a numeral is followed by its sort.
    fn sorted_numerals(&self) -> bool {
        false
    }
}

/// Full names, with the tags that tell copies of a symbol apart.
pub struct Plain;

impl Notation for Plain {
    fn symbol(&self, symbol: &Symbol, _args: &[Term]) -> (String, usize) {
        (symbol.name().to_owned(), 0)
    }
}

/// How tightly a piece of text binds, from the loosest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Binder,
    Arrow,
    Or,
    And,
    Comparison,
    Arithmetic,
    Negation,
    Atom,
}

/// The term on one line, as a tree: shared subterms are written out each time.
pub fn print(term: &Term, notation: &dyn Notation) -> String {
    Printer(notation).term(term, Level::Binder)
}

struct Printer<'n>(&'n dyn Notation);

impl Printer<'_> {
    /// In parentheses if it binds more loosely than `least`.
    fn term(&self, term: &Term, least: Level) -> String {
        let (text, level) = self.bare(term);
        if level < least {
            format!("({text})")
        } else {
            text
        }
    }

    fn join(&self, terms: &[Term], separator: &str, least: Level) -> String {
        let mut texts = terms.iter().map(|term| self.term(term, least));
        texts.join(separator)
    }

    /// Without outer parentheses.
    fn bare(&self, term: &Term) -> (String, Level) {
        if let Some(temporal) = term.as_temporal() {
            return self.temporal(temporal);
        }
        let args = term.args();
        match term.kind() {
            Kind::Var(var) => (self.0.variable(var), Level::Atom),
            Kind::Literal(literal) => (self.literal(literal, term.sort()), Level::Atom),
            Kind::App(symbol) => {
                let (name, implied) = self.0.symbol(symbol, args);
                self.application(&name, &args[implied..], term.sort())
            }
            Kind::Op(op) => self.application(&op_name(*op), args, term.sort()),
            Kind::Eq if args[0].sort().is_bool() => {
                (self.join(args, " <-> ", Level::Comparison), Level::Arrow)
            }
            Kind::Eq => (self.comparison(args, "="), Level::Comparison),
            Kind::Not => self.negation(&args[0]),
            Kind::And => (self.join(args, " & ", Level::Comparison), Level::And),
            Kind::Or => (self.join(args, " | ", Level::Comparison), Level::Or),
            Kind::Implies => (self.join(args, " -> ", Level::Or), Level::Arrow),
            Kind::Ite => {
                let [condition, then, otherwise] =
                    [0, 1, 2].map(|i| self.term(&args[i], Level::Atom));
                let text = format!("({then} if {condition} else {otherwise})");
                (text, Level::Atom)
            }
            Kind::Quant(quantifier, vars) => {
                (self.quantified(*quantifier, vars, &args[0]), Level::Binder)
            }
        }
    }

    fn temporal(&self, temporal: Temporal<'_>) -> (String, Level) {
        let prefix = |modality: Modality, body: &Term| {
            let least = match body.as_temporal() {
                Some(Temporal::Globally(_) | Temporal::Eventually(_)) => Level::Binder,
                _ => Level::Negation,
            };
            let text = format!("{} {}", modality.word(), self.term(body, least));
            (text, Level::Binder)
        };
        match temporal {
            Temporal::Globally(body) => prefix(Modality::Globally, body),
            Temporal::Eventually(body) => prefix(Modality::Eventually, body),
            Temporal::When {
                occurrence,
                value,
                condition,
            } => {
                let [value, condition] = [value, condition].map(|one| self.term(one, Level::Atom));
                let word = Modality::When(occurrence).word();
                (format!("({value} {word} {condition})"), Level::Atom)
            }
            Temporal::Tracked {
                track,
                params,
                body,
                args,
            } => {
                let vars = params.iter().filter_map(Term::as_var);
                let binders = vars.map(|var| format!(" {}", self.0.binder(var))).join(",");
                let (word, body) = (
                    Modality::Tracked(track).word(),
                    self.term(body, Level::Binder),
                );
                self.application(&format!("(${word}{binders}. {body})"), args, &Sort::bool())
            }
        }
    }

    fn negation(&self, operand: &Term) -> (String, Level) {
        let sides = operand.args();
        if *operand.kind() == Kind::Eq && !sides[0].sort().is_bool() {
            return (self.comparison(sides, "~="), Level::Comparison);
        }
        let text = format!("~{}", self.term(operand, Level::Atom));
        (text, Level::Negation)
    }

    fn quantified(&self, quantifier: Quantifier, vars: &[Var], body: &Term) -> String {
        let word = match quantifier {
            Quantifier::Forall => "forall",
            Quantifier::Exists => "exists",
        };
        let binders = vars.iter().map(|var| self.0.binder(var)).join(", ");
        format!("{word} {binders}. {}", self.term(body, Level::Binder))
    }

    fn comparison(&self, sides: &[Term], sign: &str) -> String {
        self.join(sides, &format!(" {sign} "), Level::Arithmetic)
    }

    /// An author's own `+`, `<` or `0` is written as the interpreted one is.
    fn application(&self, name: &str, args: &[Term], sort: &Sort) -> (String, Level) {
        match (name, args) {
            (_, []) if name.starts_with(|c: char| c.is_ascii_digit()) => {
                (self.numeral(name, sort), Level::Atom)
            }
            (_, []) => (name.to_owned(), Level::Atom),
            ("<" | "<=" | ">" | ">=" | "*>", [_, _]) => {
                (self.comparison(args, name), Level::Comparison)
            }
            ("+" | "-" | "*" | "/", [_, _]) => (
                self.join(args, &format!(" {name} "), Level::Atom),
                Level::Arithmetic,
            ),
            _ => (
                format!("{name}({})", self.join(args, ", ", Level::Comparison)),
                Level::Atom,
            ),
        }
    }

    fn numeral(&self, digits: &str, sort: &Sort) -> String {
        if self.0.sorted_numerals() {
            format!("({digits}:{})", self.0.sort(sort))
        } else {
            digits.to_owned()
        }
    }

    fn literal(&self, literal: &Literal, sort: &Sort) -> String {
        match (literal, sort.kind()) {
            (Literal::Bool(value), _) => value.to_string(),
            (Literal::Element(i), SortKind::Enumerated(names)) => self.0.element(sort, &names[*i]),
            (Literal::Element(i), _) => format!("{sort}{i}"),
            (Literal::Number(n), _) if *n < 0 => {
                format!("({} - {})", self.numeral("0", sort), n.unsigned_abs())
            }
            (Literal::Number(n), _) => self.numeral(&n.to_string(), sort),
            (Literal::String(text), _) => format!("\"{}\"", super::escaped(text, |_| true)),
        }
    }
}

fn op_name(op: Op) -> String {
    match op {
        Op::Add => "+",
        Op::Sub => "-",
        Op::Mul => "*",
        Op::Div => "/",
        Op::Lt => "<",
        Op::Le => "<=",
        Op::BitAnd => "bvand",
        Op::BitOr => "bvor",
        Op::BitNot => "bvnot",
        Op::Concat => "concat",
        Op::Cast => "cast",
        Op::Extract { low, high } => return format!("bfe[{low}][{high}]"),
    }
    .to_owned()
}
