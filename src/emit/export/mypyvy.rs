//! The transition system in mypyvy's language.

use super::system::System;
use super::{reserved, variable};
use crate::emit::formula::renamed;
use crate::emit::identifiers::Identifiers;
use crate::game::Game;
use crate::logic::{Kind, Literal, Quantifier, Sort, Symbol, Term, Var};
use crate::source::Diagnostic;

struct Writer(Identifiers);

impl Writer {
    fn sort(&mut self, sort: &Sort) -> String {
        if sort.is_bool() {
            "bool".to_owned()
        } else {
            self.0.sort(sort)
        }
    }

    fn binders(&mut self, vars: &[Var]) -> String {
        vars.iter()
            .map(|var| format!("{}: {}", variable(var), self.sort(&var.sort)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    fn declare(&mut self, mutability: &str, symbol: &Symbol) -> String {
        let name = self.0.symbol(symbol);
        let domain = symbol
            .domain()
            .iter()
            .map(|sort| self.sort(sort))
            .collect::<Vec<_>>()
            .join(", ");
        match (symbol.is_relation(), domain.is_empty()) {
            (true, _) => format!("{mutability} relation {name}({domain})"),
            (false, true) => format!(
                "{mutability} constant {name}: {}",
                self.sort(symbol.range())
            ),
            (false, false) => format!(
                "{mutability} function {name}({domain}): {}",
                self.sort(symbol.range())
            ),
        }
    }

    fn formula(&mut self, formula: &Term) -> Result<String, Diagnostic> {
        Ok(self.term(&renamed(super::writable(formula)?, formula.free_vars())))
    }

    fn term(&mut self, term: &Term) -> String {
        let args: Vec<String> = term.args().iter().map(|arg| self.term(arg)).collect();
        match term.kind() {
            Kind::Literal(Literal::Element(_)) => self.0.element(term),
            Kind::App(symbol) if args.is_empty() => self.0.symbol(symbol),
            Kind::App(symbol) => format!("{}({})", self.0.symbol(symbol), args.join(", ")),
            Kind::Eq => format!(
                "({})",
                args.join(if term.args()[0].sort().is_bool() {
                    " <-> "
                } else {
                    " = "
                })
            ),
            Kind::Not => format!("(!{})", args[0]),
            Kind::And => format!("({})", args.join(" & ")),
            Kind::Or => format!("({})", args.join(" | ")),
            Kind::Implies => format!("({})", args.join(" -> ")),
            Kind::Ite => format!("(if {} then {} else {})", args[0], args[1], args[2]),
            Kind::Quant(quantifier, vars) => {
                format!(
                    "({} {}. {})",
                    if *quantifier == Quantifier::Forall {
                        "forall"
                    } else {
                        "exists"
                    },
                    self.binders(vars),
                    args[0]
                )
            }
            Kind::Var(var) => variable(var),
            Kind::Literal(_) | Kind::Op(_) => term.to_string(),
        }
    }

    /// `new(symbol(X…)) = value`. Without a value it says nothing, but mentions the symbol as `modifies` demands.
    fn update(&mut self, symbol: &Symbol, value: Option<&Term>) -> Result<String, Diagnostic> {
        let (params, sign) = (
            symbol.params(),
            if symbol.is_relation() { "<->" } else { "=" },
        );
        let entry = format!("new({})", self.term(&symbol.at(&params)));
        let equation = format!(
            "{entry} {sign} {}",
            value.map_or(Ok(entry.clone()), |value| self.formula(value))?
        );
        Ok(if params.is_empty() {
            format!("({equation})")
        } else {
            format!("(forall {}. {equation})", self.binders(&params))
        })
    }
}

pub fn mypyvy(games: &[Game]) -> Result<String, Diagnostic> {
    let system = System::of(games, "mypyvy")?;
    let (mut writer, mut lines) = (Writer(Identifiers::new(reserved::in_mypyvy)), Vec::new());
    for sort in &system.sorts {
        if sort.is_interpreted() {
            return Err(Diagnostic::error(format!(
                "the export to mypyvy has only uninterpreted and enumerated sorts, and `{sort}` is interpreted"
            )));
        }
        let name = writer.sort(sort);
        let elements: Vec<String> = Term::elements(sort)
            .iter()
            .flatten()
            .map(|element| writer.term(element))
            .collect();
        lines.push(format!("sort {name}"));
        lines.extend(
            elements
                .iter()
                .map(|element| format!("immutable constant {element}: {name}")),
        );
        lines.extend(
            (elements.len() > 1).then(|| format!("axiom distinct({})", elements.join(", "))),
        );
        lines.extend(
            (!elements.is_empty())
                .then(|| format!("axiom forall X: {name}. X = {}", elements.join(" | X = "))),
        );
    }
    lines.push(String::new());
    lines.extend(
        system
            .rigid
            .iter()
            .map(|symbol| writer.declare("immutable", symbol)),
    );
    // mypyvy refuses a safety property that mentions no mutable symbol, so such a one gets a false case that does.
    let is_rigid = |formula: &Term| !system.state.iter().any(|symbol| formula.mentions(symbol));
    let filler = Symbol::internal("unused", "export", Vec::new(), Sort::bool());
    let needed = system
        .invariants
        .iter()
        .any(|(_, formula)| is_rigid(formula))
        .then_some(&filler);
    let mutable = system.state.iter().chain(&system.inputs).chain(needed);
    lines.extend(mutable.map(|symbol| writer.declare("mutable", symbol)));
    lines.push(String::new());
    for (keyword, formula) in system
        .axioms
        .iter()
        .map(|axiom| ("axiom", axiom))
        .chain(system.initial.conjuncts().iter().map(|part| ("init", part)))
    {
        lines.push(format!("{keyword} {}", writer.formula(formula)?));
    }
    // An action that changes nothing adds no state.
    for (position, action) in system
        .actions
        .iter()
        .enumerate()
        .filter(|(_, action)| !action.updates.is_empty())
    {
        let changes = || {
            action
                .updates
                .iter()
                .map(|(symbol, value)| (symbol, Some(value)))
                .chain(system.inputs.iter().map(|input| (input, None)))
        };
        let mut parts: Vec<String> = action
            .guards
            .iter()
            .map(|guard| writer.formula(guard))
            .collect::<Result<_, _>>()?;
        for (symbol, value) in changes() {
            parts.push(writer.update(symbol, value)?);
        }
        let modified: Vec<String> = changes()
            .map(|(symbol, _)| writer.0.symbol(symbol))
            .collect();
        let (name, params) = (
            writer.0.action(&action.name, position, &[]),
            writer.binders(&action.params),
        );
        lines.push(format!(
            "\ntransition {name}({params})\n  modifies {}\n  {}",
            modified.join(", "),
            parts.join("\n  & ")
        ));
    }
    lines.push(String::new());
    for (number, (label, formula)) in system.invariants.iter().enumerate() {
        let label = label.as_ref().map_or(String::new(), |label| {
            format!("[{}] ", writer.0.label(label, number))
        });
        let filled =
            is_rigid(formula).then(|| format!(" | ({0} & !{0})", writer.0.symbol(&filler)));
        lines.push(format!(
            "safety {label}{}{}",
            writer.formula(formula)?,
            filled.unwrap_or_default()
        ));
    }
    Ok(lines.join("\n") + "\n")
}
