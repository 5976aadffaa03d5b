//! The transition system in mypyvy's language.

use itertools::Itertools;

use super::reserved;
use super::system::{Action, System};
use super::writable::{variable, writable};
use crate::emit::identifiers::Identifiers;
use crate::game::Game;
use crate::logic::{Kind, Literal, Quantifier, Sort, Symbol, Term, Var};
use crate::source::Diagnostic;

/// Fails unless there is just one game, without choices for B and without interpreted sorts.
pub fn mypyvy(games: &[Game]) -> Result<String, Diagnostic> {
    let system = System::of(games, "mypyvy")?;
    let mut writer = Writer {
        names: Identifiers::new(reserved::in_mypyvy),
    };
    let mut lines = Vec::new();
    for sort in &system.sorts {
        lines.extend(writer.declare_sort(sort)?);
    }

    // mypyvy refuses a safety property that mentions no mutable symbol, so such a one gets a false
    // case that does.
    let filler = Symbol::internal("unused", "export", Vec::new(), Sort::bool());
    let is_rigid = |formula: &Term| !system.state.iter().any(|symbol| formula.mentions(symbol));
    let needs_filler = system.invariants.iter().any(|(_, own)| is_rigid(own));
    lines.push(String::new());
    for symbol in &system.rigid {
        lines.push(format!("immutable {}", writer.signature(symbol)));
    }
    let mutable = system.state.iter().chain(&system.inputs);
    for symbol in mutable.chain(needs_filler.then_some(&filler)) {
        lines.push(format!("mutable {}", writer.signature(symbol)));
    }

    lines.push(String::new());
    for axiom in &system.axioms {
        lines.push(format!("axiom {}", writer.formula(axiom)?));
    }
    for conjunct in system.initial.conjuncts() {
        lines.push(format!("init {}", writer.formula(conjunct)?));
    }
    for (position, action) in system.actions.iter().enumerate() {
        // An action that changes nothing adds no state.
        if !action.updates.is_empty() {
            lines.push(writer.transition(action, position, &system.inputs)?);
        }
    }

    lines.push(String::new());
    for (number, (label, formula)) in system.invariants.iter().enumerate() {
        let label = writer.names.label(label.as_deref(), number);
        let mut line = format!("safety {label}{}", writer.formula(formula)?);
        if is_rigid(formula) {
            line += &format!(" | ({0} & !{0})", writer.names.symbol(&filler));
        }
        lines.push(line);
    }
    Ok(lines.join("\n") + "\n")
}

struct Writer {
    names: Identifiers,
}

impl Writer {
    fn sort(&mut self, sort: &Sort) -> String {
        if sort.is_bool() {
            "bool".to_owned()
        } else {
            self.names.sort(sort)
        }
    }

    fn binders(&mut self, vars: &[Var]) -> String {
        let binder = |var: &Var| format!("{}: {}", variable(var), self.sort(&var.sort));
        vars.iter().map(binder).join(", ")
    }

    /// An enumeration is an uninterpreted sort, with axioms that its elements differ and are all.
    fn declare_sort(&mut self, sort: &Sort) -> Result<Vec<String>, Diagnostic> {
        if sort.is_interpreted() {
            return Err(Diagnostic::error(format!(
                "the export to mypyvy has only uninterpreted and enumerated sorts, \
                 and `{sort}` is interpreted"
            )));
        }
        let name = self.sort(sort);
        let elements = Term::elements(sort).unwrap_or_default();
        let elements: Vec<String> = elements.iter().map(|own| self.term(own)).collect();
        let mut lines = vec![format!("sort {name}")];
        for element in &elements {
            lines.push(format!("immutable constant {element}: {name}"));
        }
        if elements.len() > 1 {
            lines.push(format!("axiom distinct({})", elements.join(", ")));
        }
        if !elements.is_empty() {
            let cases = elements.join(" | X = ");
            lines.push(format!("axiom forall X: {name}. X = {cases}"));
        }
        Ok(lines)
    }

    fn signature(&mut self, symbol: &Symbol) -> String {
        let name = self.names.symbol(symbol);
        let domain = symbol.domain().iter().map(|own| self.sort(own)).join(", ");
        let range = self.sort(symbol.range());
        if symbol.is_relation() {
            format!("relation {name}({domain})")
        } else if domain.is_empty() {
            format!("constant {name}: {range}")
        } else {
            format!("function {name}({domain}): {range}")
        }
    }

    /// The action also modifies all `inputs`, to any value.
    fn transition(
        &mut self,
        action: &Action,
        position: usize,
        inputs: &[Symbol],
    ) -> Result<String, Diagnostic> {
        let mut parts = Vec::new();
        for guard in &action.guards {
            parts.push(self.formula(guard)?);
        }
        for (symbol, value) in &action.updates {
            parts.push(self.update(symbol, Some(value))?);
        }
        for input in inputs {
            parts.push(self.update(input, None)?);
        }
        let modified = action.updates.iter().map(|(own, _)| own).chain(inputs);
        let modified = modified.map(|own| self.names.symbol(own)).join(", ");
        let name = self.names.action(&action.name, position, &[]);
        let (params, body) = (self.binders(&action.params), parts.join("\n  & "));
        Ok(format!(
            "\ntransition {name}({params})\n  modifies {modified}\n  {body}"
        ))
    }

    fn formula(&mut self, formula: &Term) -> Result<String, Diagnostic> {
        Ok(self.term(&writable(formula)?))
    }

    fn term(&mut self, term: &Term) -> String {
        let args: Vec<String> = term.args().iter().map(|arg| self.term(arg)).collect();
        match term.kind() {
            Kind::Literal(Literal::Element(_)) => self.names.element(term),
            Kind::App(symbol) if args.is_empty() => self.names.symbol(symbol),
            Kind::App(symbol) => format!("{}({})", self.names.symbol(symbol), args.join(", ")),
            Kind::Eq => format!(
                "({} {} {})",
                args[0],
                equals(term.args()[0].sort()),
                args[1]
            ),
            Kind::Not => format!("(!{})", args[0]),
            Kind::And => format!("({})", args.join(" & ")),
            Kind::Or => format!("({})", args.join(" | ")),
            Kind::Implies => format!("({})", args.join(" -> ")),
            Kind::Ite => format!("(if {} then {} else {})", args[0], args[1], args[2]),
            Kind::Quant(quantifier, vars) => {
                let keyword = match quantifier {
                    Quantifier::Forall => "forall",
                    Quantifier::Exists => "exists",
                };
                format!("({keyword} {}. {})", self.binders(vars), args[0])
            }
            Kind::Var(var) => variable(var),
            Kind::Literal(_) | Kind::Op(_) => term.to_string(),
        }
    }

    /// `new(symbol(X…)) = value`. Without a value it says nothing, but mentions the symbol as
    /// `modifies` demands.
    fn update(&mut self, symbol: &Symbol, value: Option<&Term>) -> Result<String, Diagnostic> {
        let params = symbol.params();
        let entry = format!("new({})", self.term(&symbol.at(&params)));
        let value = match value {
            Some(value) => self.formula(value)?,
            None => entry.clone(),
        };
        let equation = format!("{entry} {} {value}", equals(symbol.range()));
        if params.is_empty() {
            return Ok(format!("({equation})"));
        }
        Ok(format!("(forall {}. {equation})", self.binders(&params)))
    }
}

fn equals(sort: &Sort) -> &'static str {
    if sort.is_bool() { "<->" } else { "=" }
}
