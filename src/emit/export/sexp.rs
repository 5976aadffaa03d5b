//! Sorts and terms in SMT-LIB 2.
//!
//! `nat` and ranges become `Int`. Their bounds are assumed of each symbol, and guard each
//! quantifier.

use itertools::Itertools;

use super::operators::{call, integer, operation};
use super::writable::{variable, writable};
use crate::emit::identifiers::Identifiers;
use crate::logic::{
    Kind, LAST_CHARACTER, Literal, Quantifier, Sort, SortKind, Symbol, Term, Var, escaped,
};
use crate::source::Diagnostic;

/// Writes the terms of one script, and keeps the names that it has given.
pub struct Sexp {
    pub names: Identifiers,
    /// Symbols that are written otherwise than by their own name.
    pub spelt: Vec<(Symbol, String)>,
}

/// A string literal, which may hold only printable ASCII. Every backslash is escaped too.
pub fn string(text: &str) -> String {
    format!("\"{}\"", escaped(text, |c| c.is_ascii() && c != '\\'))
}

/// The named symbol at these variables.
pub fn entry(name: &str, vars: &[Var]) -> String {
    call(name, &vars.iter().map(variable).collect_vec())
}

/// That a term of a bounded sort of integers lies within the bounds.
fn within(term: &str, sort: &Sort) -> Option<String> {
    match *sort.kind() {
        SortKind::Nat => Some(format!("(<= 0 {term})")),
        SortKind::Range(low, high) => Some(format!(
            "(and (<= {} {term}) (<= {term} {}))",
            integer(low),
            integer(high)
        )),
        _ => None,
    }
}

/// That the variable lies within its sort's bounds, if it has any.
pub fn within_bounds(var: &Var) -> Option<String> {
    within(&variable(var), &var.sort)
}

impl Sexp {
    pub fn new(is_reserved: fn(&str) -> bool) -> Self {
        Self {
            names: Identifiers::new(is_reserved),
            spelt: Vec::new(),
        }
    }

    pub fn sort(&mut self, sort: &Sort) -> String {
        match sort.kind() {
            SortKind::Bool => "Bool".to_owned(),
            SortKind::Int | SortKind::Nat | SortKind::Range(..) => "Int".to_owned(),
            SortKind::BitVector(width) => format!("(_ BitVec {width})"),
            SortKind::String => "String".to_owned(),
            SortKind::Uninterpreted | SortKind::Enumerated(_) => self.names.sort(sort),
        }
    }

    /// The command that declares the symbol under this name.
    pub fn declare(&mut self, name: &str, symbol: &Symbol) -> String {
        let domain: Vec<String> = symbol.domain().iter().map(|sort| self.sort(sort)).collect();
        format!(
            "(declare-fun {name} ({}) {})",
            domain.join(" "),
            self.sort(symbol.range())
        )
    }

    /// `((X t) (Y u))`
    pub fn binders(&mut self, vars: &[Var]) -> String {
        let binder = |var: &Var| format!("({} {})", variable(var), self.sort(&var.sort));
        format!("({})", vars.iter().map(binder).join(" "))
    }

    /// That every entry of the symbol lies within its sort's bounds, if it has any.
    pub fn bounded(&mut self, name: &str, symbol: &Symbol) -> Option<String> {
        let params = symbol.params();
        let bound = within(&entry(name, &params), symbol.range())?;
        if params.is_empty() {
            return Some(bound);
        }
        Some(format!("(forall {} {bound})", self.binders(&params)))
    }

    /// It fails if the formula is too large, or has an operator or a character that SMT-LIB lacks.
    pub fn formula(&mut self, formula: &Term) -> Result<String, Diagnostic> {
        self.term(&writable(formula)?)
    }

    /// The text of each formula, or the first failure.
    pub fn formulas<'t>(
        &mut self,
        formulas: impl IntoIterator<Item = &'t Term>,
    ) -> Result<Vec<String>, Diagnostic> {
        formulas.into_iter().map(|own| self.formula(own)).collect()
    }

    fn term(&mut self, term: &Term) -> Result<String, Diagnostic> {
        let args: Vec<String> = term.args().iter().map(|arg| self.term(arg)).try_collect()?;
        Ok(match term.kind() {
            Kind::Var(var) => variable(var),
            Kind::Literal(value) => self.literal(value, term)?,
            Kind::App(symbol) => call(&self.symbol(symbol), &args),
            Kind::Op(op) => operation(*op, term, &args).ok_or_else(|| {
                Diagnostic::error(format!("the export has no operator for `{term}`"))
            })?,
            Kind::Eq => call("=", &args),
            Kind::Not => call("not", &args),
            Kind::And => call("and", &args),
            Kind::Or => call("or", &args),
            Kind::Implies => call("=>", &args),
            Kind::Ite => call("ite", &args),
            Kind::Quant(quantifier, vars) => self.quantified(*quantifier, vars, args[0].clone()),
        })
    }

    fn symbol(&mut self, symbol: &Symbol) -> String {
        match self.spelt.iter().find(|(own, _)| own == symbol) {
            Some((_, name)) => name.clone(),
            None => self.names.symbol(symbol),
        }
    }

    fn literal(&mut self, value: &Literal, term: &Term) -> Result<String, Diagnostic> {
        Ok(match (value, term.sort().kind()) {
            (Literal::Number(number), SortKind::BitVector(bits)) => {
                format!("(_ bv{number} {bits})")
            }
            (Literal::Number(number), _) => integer(*number),
            (Literal::Element(_), _) => self.names.element(term),
            (Literal::String(text), _) if text.chars().any(|c| u32::from(c) > LAST_CHARACTER) => {
                let message = format!("SMT-LIB lacks a character of the string {term}");
                return Err(Diagnostic::error(message));
            }
            (Literal::String(text), _) => string(text),
            (Literal::Bool(value), _) => value.to_string(),
        })
    }

    fn quantified(&mut self, quantifier: Quantifier, vars: &[Var], mut body: String) -> String {
        let (keyword, connective) = match quantifier {
            Quantifier::Forall => ("forall", "=>"),
            Quantifier::Exists => ("exists", "and"),
        };
        for bound in vars.iter().filter_map(within_bounds) {
            body = format!("({connective} {bound} {body})");
        }
        format!("({keyword} {} {body})", self.binders(vars))
    }
}
