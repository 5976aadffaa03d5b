//! The facts that a proof names: those of the model, and the premises of its goal.

use super::reading::{concludes_definition, misplaced_definition};
use super::tactics::{Prover, Subject};
use crate::logic::{Quantifier, Sort, Symbol, Term, Var};
use crate::model::elaborate::context::{Context, Tense};
use crate::model::elaborate::{Elaborator, Fallible, suggest};
use crate::model::expand::Item;
use crate::model::flat::Theory;
use crate::model::proof::{Holds, Premise, Sequent, Substitution, schema_of_numbers, verbatim};
use crate::model::{Fact, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{
    Claim, ClaimKind, Name, PremiseKind, Proposition, Signature, Tactic, Theorem, Value,
};

/// The declaration of a fact. It is read anew for each proof that cites it.
#[derive(Clone)]
pub struct Source<'a> {
    pub(super) item: Item<'a>,
    pub(super) standing: Standing,
    pub(super) proof: Option<&'a Tactic>,
    text: Text<'a>,
    span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Axiom,
    Definition,
    Property,
    Invariant,
    /// An axiom or a property.
    Temporal,
}

#[derive(Clone)]
enum Text<'a> {
    /// With the term that `named` gives its witness.
    Claim(&'a Proposition, Option<Term>),
    /// A `schema` or a `theorem`, which the solver never gets.
    Rule(&'a Proposition),
    Definition(Symbol, &'a Signature, &'a Value),
}

/// A fact as a proof gets it.
pub struct Cited {
    pub premise: Premise,
    /// Its position among the goal's premises, if it is one of those.
    pub position: Option<usize>,
    pub concludes_definition: bool,
    /// The names of the symbols that it declares `fresh`.
    pub fresh: Vec<String>,
}

/// Which is meant where the goal and the model both have a name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Priority {
    Goal,
    Model,
}

impl<'a> Source<'a> {
    fn new(text: Text<'a>, standing: Standing, proof: Option<&'a Tactic>, item: &Item<'a>) -> Self {
        Self {
            item: item.clone(),
            standing,
            proof,
            text,
            span: item.span,
        }
    }

    pub fn of_claim(
        kind: ClaimKind,
        claim: &'a Claim,
        item: &Item<'a>,
        witness: Option<Term>,
    ) -> Self {
        let standing = match kind {
            _ if claim.temporal => Standing::Temporal,
            ClaimKind::Axiom => Standing::Axiom,
            ClaimKind::Property => Standing::Property,
            ClaimKind::Invariant | ClaimKind::Init => Standing::Invariant,
        };
        let text = Text::Claim(&claim.proposition, witness);
        Self {
            span: claim.span,
            ..Self::new(text, standing, claim.proof.as_deref(), item)
        }
    }

    pub fn of_schema(proposition: &'a Proposition, item: &Item<'a>) -> Self {
        Self::new(Text::Rule(proposition), Standing::Axiom, None, item)
    }

    pub fn of_theorem(theorem: &'a Theorem, item: &Item<'a>) -> Self {
        let text = Text::Rule(&theorem.proposition);
        Self::new(text, Standing::Property, theorem.proof.as_deref(), item)
    }

    pub fn of_definition(
        symbol: &Symbol,
        head: &'a Signature,
        value: &'a Value,
        proof: Option<&'a Tactic>,
        item: &Item<'a>,
    ) -> Self {
        Self::new(
            Text::Definition(symbol.clone(), head, value),
            Standing::Definition,
            proof,
            item,
        )
    }

    /// The full names under which it is cited.
    pub(super) fn names(&self) -> impl Iterator<Item = String> + use<> {
        let defined = match &self.text {
            Text::Definition(symbol, ..) => Some(symbol.name().to_owned()),
            _ => None,
        };
        self.item.owner.clone().into_iter().chain(defined)
    }

    fn proposition(&self) -> Option<&'a Proposition> {
        match self.text {
            Text::Claim(proposition, _) | Text::Rule(proposition) => Some(proposition),
            Text::Definition(..) => None,
        }
    }

    /// Whether it is more than the one formula that the solver could take as it is.
    pub(super) fn is_schema(&self) -> bool {
        matches!(
            self.text,
            Text::Rule(_) | Text::Claim(Proposition::Schema(_), _)
        )
    }

    fn fresh(&self) -> Vec<String> {
        let Some(Proposition::Schema(Ok(schema))) = self.proposition() else {
            return Vec::new();
        };
        let declared = schema
            .premises
            .iter()
            .flat_map(|premise| match &premise.kind {
                PremiseKind::Symbols {
                    fresh: true,
                    symbols,
                    ..
                } => symbols.as_slice(),
                _ => &[],
            });
        declared.map(|(head, _)| head.name.text.clone()).collect()
    }
}

impl<'a> Elaborator<'a> {
    /// What the declaration says.
    pub(super) fn read(&mut self, source: &Source<'a>) -> Fallible<Sequent> {
        let mut cx = Context::of(self, &source.item)?;
        if source.standing == Standing::Temporal {
            cx.tense = Tense::Run;
        }
        match &source.text {
            Text::Definition(_, head, value) => Ok(cx.definition(head, value)?.into()),
            Text::Claim(proposition, _) | Text::Rule(proposition) => {
                if concludes_definition(proposition) && source.standing != Standing::Axiom {
                    return Err(misplaced_definition(source.span));
                }
                cx.proposition(proposition, &[])
            }
        }
    }

    /// Whether a fact that proofs can cite so far speaks of the symbol.
    pub(super) fn some_fact_mentions(&mut self, symbol: &Symbol) -> bool {
        let sources: Vec<_> = self.proofs.facts.values().cloned().collect();
        let mut facts = sources.iter().filter_map(|source| self.read(source).ok());
        facts.any(|fact| fact.vocabulary().contains(symbol))
    }

    /// States each `schema` that declares only constants, as a formula about all their values.
    pub(super) fn state_schemata(&mut self) {
        let is_schema = |source: &&Source<'a>| {
            source.standing == Standing::Axiom
                && matches!(source.text, Text::Rule(rule) if !concludes_definition(rule))
                && source.fresh().is_empty()
        };
        let sources: Vec<_> = self
            .proofs
            .facts
            .values()
            .filter(is_schema)
            .cloned()
            .collect();
        for source in sources {
            if let Ok(sequent) = self.read(&source)
                && let Some(formula) = generalized(&sequent).filter(|own| self.is_rigid(own))
                && let Ok(cx) = Context::of(self, &source.item)
            {
                let fact = Fact::unlabelled(cx.folded(&formula).closed(), source.span);
                self.domain.schemata.push(fact);
            } else {
                self.domain.has_unstated_schema |= source.span.file == self.files.root;
            }
        }
    }

    /// Whether the sort counts from its numeral 0 in steps of its numeral 1.
    fn is_of_numbers(&self, sort: &Sort) -> bool {
        let mut interpretations = self.domain.interpretations.iter().map(|owned| &owned.it);
        interpretations.any(|own| {
            own.subject == sort.name()
                && match &own.theory {
                    Theory::Named(name) => {
                        matches!(names::subscripts(name).0, "int" | "nat" | "bv")
                    }
                    Theory::Range(low, _) => matches!(names::numeral(low.name()), Some(0 | 1)),
                    Theory::Enumerated(_) | Theory::Sort(_) => false,
                }
        })
    }
}

/// The schema as a formula with a variable for each constant, if it declares nothing else.
fn generalized(schema: &Sequent) -> Option<Term> {
    let is_first_order = schema.sorts.is_empty()
        && schema.symbols.iter().all(|own| own.domain().is_empty())
        && !schema.has_witnesses();
    let mut formula = is_first_order.then(|| schema.formula().folded())?;
    for constant in &schema.symbols {
        let is_taken = |name: &str| formula.free_vars().iter().any(|var| &*var.name == name);
        let var = Var::named_for(constant.range()).fresh(is_taken);
        formula = formula.replace(constant, &[], &var.term());
    }
    Some(formula)
}

/// The existential claim, said of its named witness.
fn witnessed(formula: &Term, witness: &Term) -> Term {
    let (_, existential) = verbatim::under(Quantifier::Forall, formula);
    let (vars, body) = verbatim::under(Quantifier::Exists, existential);
    // The model's own formula has lost the variables that its body does not use.
    let mut used = vars.into_iter().filter(|var| body.folded().has_free(var));
    let Some(var) = used.next().filter(|var| var.sort == *witness.sort()) else {
        return formula.clone();
    };
    let rest = verbatim::quantify(Quantifier::Exists, &used.collect::<Vec<_>>(), body);
    Substitution::of_vars([(var, witness.clone())]).term(&rest)
}

impl<'a> Prover<'_, '_, 'a> {
    pub(super) fn cite(
        &mut self,
        name: &Name,
        goal: &Sequent,
        priority: Priority,
    ) -> Fallible<Cited> {
        let position = goal.position_of(&name.text);
        let source = self
            .source(name)
            .filter(|_| priority == Priority::Model || position.is_none());
        let plain = |premise, position| Cited {
            premise,
            position,
            concludes_definition: false,
            fresh: Vec::new(),
        };
        if let Some(source) = source {
            return self.cite_source(name, &source);
        }
        if let Some(at) = position {
            return Ok(plain(goal.premises[at].clone(), position));
        }
        let mut definitions = goal.definitions.iter();
        if let Some(own) = definitions.rfind(|own| own.symbol.base_name() == name.text) {
            let equation = verbatim::equals(&own.symbol.at(&own.params), &own.body);
            let premise = Premise::fact(name.text.clone(), equation.into(), Holds::Always);
            return Ok(plain(
                Premise {
                    general: own.params.clone(),
                    ..premise
                },
                None,
            ));
        }
        let (rule, sequent) = self
            .of_numbers(name)
            .ok_or_else(|| self.unknown_fact(name, goal))?;
        let premise = Premise::fact(name.text.clone(), sequent, Holds::Always);
        Ok(Cited {
            concludes_definition: rule == "rec",
            ..plain(premise, None)
        })
    }

    /// The declaration that the name means. Before Ivy 1.7, a label is no member of its object.
    pub(super) fn source(&self, name: &Name) -> Option<Source<'a>> {
        let (model, frame) = (&self.cx.model, self.cx.frame);
        let frames = &model.frames;
        let around = frames
            .chain(frame)
            .map(|id| names::join(&frames.get(id).prefix, &name.text));
        let resolved = [
            frames.full(frame, &name.text),
            frames.meaning(frame, &name.text),
        ];
        let mut candidates = resolved.into_iter().chain(around);
        candidates
            .find_map(|full| model.proofs.facts.get(&full))
            .cloned()
    }

    fn cite_source(&mut self, name: &Name, source: &Source<'a>) -> Fallible<Cited> {
        let refused = |what: &str, by: &str| {
            let message = format!(
                "`{}` is {what}, which only the proof of {by} can use",
                name.text
            );
            Err(Diagnostic::error(message).at(name.span))
        };
        let holds = match (source.standing, self.subject) {
            (Standing::Temporal, Subject::Temporal) => Holds::AtStart,
            (Standing::Temporal, _) => return refused("temporal", "a temporal property"),
            (Standing::Invariant, Subject::Temporal | Subject::Invariant) => {
                self.proved.invariants.extend(source.item.owner.clone());
                Holds::BetweenActions
            }
            (Standing::Invariant, _) => {
                return refused("an invariant", "an invariant or a temporal property");
            }
            (Standing::Axiom | Standing::Definition | Standing::Property, _) => Holds::Always,
        };
        if matches!(source.standing, Standing::Axiom | Standing::Temporal) {
            self.proved.axioms.push(source.span);
        }
        let mut sequent = self.cx.model.read(source)?;
        let mut symbols = sequent.vocabulary().into_iter();
        let domain = &mut self.cx.model.domain;
        if source.standing == Standing::Axiom
            && source.is_schema()
            && symbols.any(|own| own.is_declared())
        {
            domain
                .cited_schemata
                .push(Fact::unlabelled(sequent.formula(), source.span));
        }
        if let Text::Claim(_, Some(witness)) = &source.text {
            sequent.conclusion = witnessed(&sequent.conclusion, witness);
        }
        Ok(Cited {
            premise: Premise::fact(name.text.clone(), sequent, holds),
            position: None,
            concludes_definition: source.proposition().is_some_and(concludes_definition),
            fresh: source.fresh(),
        })
    }

    /// `ind[t]` and its like.
    fn of_numbers<'n>(&mut self, name: &'n Name) -> Option<(&'n str, Sequent)> {
        let (rule, subscripts) = names::subscripts(&name.text);
        let [sort] = subscripts[..] else { return None };
        let sort = self.cx.sort(&Name::new(sort, name.span)).ok()?;
        let model = &mut *self.cx.model;
        let is_of_numbers = model.is_of_numbers(&sort);
        let schema = schema_of_numbers(rule, &sort, &mut model.proofs.supply)?;
        is_of_numbers.then_some((rule, schema))
    }

    fn unknown_fact(&self, name: &Name, goal: &Sequent) -> Diagnostic {
        let model = &self.cx.model;
        let (text, full) = (&name.text, model.frames.full(self.cx.frame, &name.text));
        let error = |message: String| Diagnostic::error(message).at(name.span);
        let mut waiting = model.proofs.waiting.values().flat_map(Source::names);
        if self.owner.as_ref() == Some(&full) {
            return error(format!("`{text}` cannot be used in its own proof"));
        }
        if waiting.any(|later| later == full) {
            let error = error(format!("`{text}` is not proved yet"));
            return error.help("a proof can use only the claims that are proved before it");
        }
        if matches!(names::subscripts(text), ("ind" | "rec" | "lep", sorts) if sorts.len() == 1) {
            let error = error(format!("there is no schema `{text}`"));
            return error
                .help("it comes with a sort that is interpreted as numbers from 0 or 1 on");
        }
        let labels = goal.premises.iter().filter_map(|own| own.label.as_deref());
        let known = labels.chain(model.proofs.facts.keys().map(String::as_str));
        let error = error(format!("there is no property, schema or premise `{text}`"));
        model.unless_broken(&full, || suggest(error, names::nearest(text, known)))
    }
}
