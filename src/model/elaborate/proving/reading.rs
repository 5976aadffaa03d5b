//! Schemata, and the terms in a proof, which see what their goal declares.

use crate::logic::{Definition, Sort, Symbol, Term, Var, VarOrigin};
use crate::model::elaborate::context::{Binding, Context, Local, Shape, Tense, Variable};
use crate::model::elaborate::term::Node;
use crate::model::elaborate::{Fallible, already_reported};
use crate::model::proof::{Lambda, Premise, Sequent};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{
    Conclusion, Deferred, Expr, Name, Param, PremiseKind, Proposition, Schema, Signature,
    SymbolKind, Value,
};

/// The sorts that a value must have, as far as they are known.
#[derive(Default)]
pub struct Wanted {
    pub domain: Vec<Option<Sort>>,
    pub range: Option<Sort>,
}

impl Context<'_, '_> {
    /// The part of a proof, unless it has syntax errors.
    pub fn parsed<'p, T>(&mut self, part: &'p Deferred<T>) -> Fallible<&'p T> {
        part.as_ref().map_err(|errors| {
            self.model.errors.extend(errors.iter().cloned());
            already_reported()
        })
    }

    /// Runs `work` on verbatim terms. What it brings into scope goes out of it again.
    fn apart<T>(&mut self, work: impl FnOnce(&mut Self) -> Fallible<T>) -> Fallible<T> {
        let outer = (self.locals.len(), self.sorts.len(), self.bound.len());
        let modes = (
            std::mem::replace(&mut self.shape, Shape::Verbatim),
            self.tense,
        );
        let result = work(self);
        (self.shape, self.tense) = modes;
        self.locals.truncate(outer.0);
        self.sorts.truncate(outer.1);
        self.bound.truncate(outer.2);
        result
    }

    /// Runs `work` with the names that the goal declares.
    pub fn in_goal<T>(
        &mut self,
        goal: &Sequent,
        work: impl FnOnce(&mut Self) -> Fallible<T>,
    ) -> Fallible<T> {
        self.apart(|cx| {
            cx.sorts.extend(goal.sorts.iter().cloned());
            cx.name_parameters_as_ivy(goal);
            // The rules must see each operator that a term is put under.
            let defined = goal.definitions.iter();
            let defined = defined.filter(|own| cx.tense == Tense::Monitor || !goal.carries(own));
            let defined: Vec<&Symbol> = defined.map(|own| &own.symbol).collect();
            for symbol in goal.symbols.iter().chain(defined) {
                cx.bring_into_scope(symbol, Span::default());
            }
            work(cx)
        })
    }

    /// Ivy calls the parameters of an object `V0`, `V1` and so on, and so their constants `_V0`.
    fn name_parameters_as_ivy(&mut self, goal: &Sequent) {
        let params = self.implicit.iter().filter_map(|(_, term)| term.as_var());
        for (position, param) in params.enumerate() {
            let is_its = |own: &&Symbol| own.base_name() == format!("_{}", param.plain_name());
            self.locals
                .extend(goal.symbols.iter().find(is_its).map(|own| Local {
                    name: Name::new(format!("_V{position}"), Span::default()),
                    binding: Binding::Local(own.clone(), Span::default()),
                }));
        }
    }

    fn bring_into_scope(&mut self, symbol: &Symbol, span: Span) {
        self.locals.push(Local {
            name: Name::new(symbol.base_name(), span),
            binding: Binding::Local(symbol.clone(), span),
        });
    }

    /// Starts a term whose free variables have the sorts of their namesakes among `known`.
    pub fn start_term(&mut self, known: &[Var]) {
        self.free.clear();
        for var in known {
            self.free.push(Variable {
                name: var.name.to_string(),
                origin: VarOrigin::Plain,
                slot: self.unifier.known(&var.sort, Span::default()),
                span: Span::default(),
                uses: 0,
            });
        }
    }

    /// A formula, in which `known` are the variables of the goal.
    pub fn open_formula(&mut self, formula: &Expr, known: &[Var]) -> Fallible<Term> {
        self.start_term(known);
        let node = self.boolean(formula)?;
        self.finish(&node)
    }

    /// The value in `f(params) = value`.
    pub fn lambda(
        &mut self,
        head: &Signature,
        value: &Expr,
        wanted: &Wanted,
        known: &[Var],
    ) -> Fallible<Lambda> {
        self.start_term(known);
        let outer = (self.locals.len(), self.bound.len());
        let nodes = self
            .bind_params(&head.params)
            .and_then(|params| Ok((params, self.node(value)?)));
        self.locals.truncate(outer.0);
        self.bound.truncate(outer.1);
        let (params, body) = nodes?;
        if let Some(sort) = &head.sort {
            self.ascribe(&body, sort)?;
        }
        let sorted = params
            .iter()
            .zip(&wanted.domain)
            .chain([(&body, &wanted.range)]);
        for (node, sort) in sorted {
            if let Some(sort) = sort {
                self.expect(node, sort, head.name.span)?;
            }
        }
        Ok(Lambda {
            params: self.variables(&params)?,
            body: self.finish(&body)?,
        })
    }

    fn variables(&mut self, nodes: &[Node]) -> Fallible<Vec<Var>> {
        let terms = self.finish_all(nodes)?;
        Ok(terms.iter().filter_map(Term::as_var).cloned().collect())
    }

    /// The variables of a head, each with the sort that is written or else that of its namesake.
    pub fn parameters(&mut self, params: &[Param], known: &[Var]) -> Fallible<Vec<Var>> {
        let parameter = |param: &Param| match known.iter().find(|var| *var.name == param.name.text)
        {
            Some(var) if param.sort.is_none() => Ok(var.clone()),
            _ => Ok(Var::new(param.name.text.as_str(), self.param_sort(param)?)),
        };
        params.iter().map(parameter).collect()
    }

    /// Adds `head = value` to the goal's definitions.
    pub fn define_in(
        &mut self,
        goal: &mut Sequent,
        head: &Signature,
        value: &Expr,
    ) -> Fallible<()> {
        let name = &head.name;
        if goal
            .vocabulary()
            .iter()
            .any(|own| own.base_name() == name.text)
        {
            let message = format!("the goal has a symbol `{}` already", name.text);
            return Err(Diagnostic::error(message).at(name.span));
        }
        let known = goal.free_vars();
        let Lambda { params, body } = self.in_goal(goal, |cx| {
            cx.lambda(head, value, &Wanted::default(), &known)
        })?;
        let domain = params.iter().map(|param| param.sort.clone()).collect();
        let symbol = self
            .model
            .proofs
            .supply
            .symbol(&name.text, domain, body.sort().clone());
        goal.definitions.push(Definition {
            symbol,
            params,
            body,
        });
        Ok(())
    }

    /// A formula or a schema, as it is written.
    pub fn proposition(&mut self, proposition: &Proposition, known: &[Var]) -> Fallible<Sequent> {
        self.apart(|cx| match proposition {
            Proposition::Formula(formula) => Ok(cx.open_formula(formula, known)?.into()),
            Proposition::Schema(schema) => {
                let schema = cx.parsed(schema)?;
                cx.schema(schema, known)
            }
        })
    }

    /// The equation of a definition, as it is written.
    pub fn definition(&mut self, head: &Signature, value: &Value) -> Fallible<Term> {
        self.free.clear();
        self.apart(|cx| cx.defining_formula(head, value))
    }

    fn schema(&mut self, schema: &Schema, known: &[Var]) -> Fallible<Sequent> {
        let mut sequent = Sequent::from(Term::bool(true));
        for premise in &schema.premises {
            match &premise.kind {
                PremiseKind::Type(name) => {
                    let sort = self.model.proofs.supply.sort(&name.text);
                    self.sorts.push(sort.clone());
                    sequent.sorts.push(sort);
                }
                PremiseKind::Symbols { kind, symbols, .. } => {
                    for (signature, value) in symbols {
                        if value.is_some() {
                            let error = Diagnostic::error("a schema cannot define its own symbols");
                            return Err(error.at(premise.span));
                        }
                        sequent
                            .symbols
                            .push(self.schematic_symbol(*kind, signature)?);
                    }
                }
                PremiseKind::Claim(claim) => {
                    if concludes_definition(&claim.proposition) {
                        return Err(misplaced_definition(claim.span));
                    }
                    let label = claim.label.as_ref().map(|label| label.text.clone());
                    let premise = Premise::new(label, self.proposition(&claim.proposition, known)?);
                    sequent.premises.push(Premise {
                        explicit: claim.explicit,
                        ..premise
                    });
                }
            }
        }
        sequent.conclusion = match &*schema.conclusion {
            Conclusion::Formula(formula) => self.open_formula(formula, known)?,
            Conclusion::Definition(own) => self.definition(&own.head, &own.value)?,
        };
        Ok(sequent)
    }

    fn schematic_symbol(&mut self, kind: SymbolKind, signature: &Signature) -> Fallible<Symbol> {
        let Signature { name, params, sort } = signature;
        let domain = params
            .iter()
            .map(|param| self.param_sort(param))
            .collect::<Fallible<_>>()?;
        let range = match kind {
            SymbolKind::Relation => Sort::bool(),
            _ => self.param_sort(&Param::new(name.clone(), sort.clone()))?,
        };
        let symbol = self.model.proofs.supply.symbol(&name.text, domain, range);
        self.bring_into_scope(&symbol, name.span);
        Ok(symbol)
    }
}

/// Whether it is a schema of the definitions that may be made, and so claims nothing.
pub fn concludes_definition(proposition: &Proposition) -> bool {
    matches!(proposition, Proposition::Schema(Ok(schema))
        if matches!(*schema.conclusion, Conclusion::Definition(_)))
}

pub fn misplaced_definition(span: Span) -> Diagnostic {
    Diagnostic::error("only a `schema` or an `axiom` can end in a definition").at(span)
}
