//! Runs a proof on a list of goals. A tactic acts on the first, and does nothing if there is none.

use std::sync::Arc;

use super::citing::Priority;
use super::goal::{Aim, Goal};
use super::reading::{Wanted, concludes_definition, misplaced_definition};
use crate::logic::{Quantifier, Term, Var};
use crate::model::elaborate::context::{Context, Tense};
use crate::model::elaborate::{Fallible, suggest};
use crate::model::flat::Proved;
use crate::model::proof::{Quantifiers, Sequent, Unfolding, is_carried, verbatim};
use crate::model::{Fact, Gap, names};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{
    self, Binding, Claim, DeclaredSymbol, Deferred, Hint, Name, Renaming, Tactic, TacticKind, Value,
};

/// What a proof is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Subject {
    Property,
    Invariant,
    Assertion,
    Temporal,
    Isolate,
}

pub struct Prover<'c, 'e, 'a> {
    pub cx: &'c mut Context<'e, 'a>,
    pub subject: Subject,
    pub claim: &'c Fact,
    pub owner: Option<String>,
    /// The goals that a tactic has taken off the list without proving them.
    pub set_aside: Vec<Goal>,
    pub proved: Proved,
}

/// The name that `<new/old, …>` gives to each.
pub fn renamer(renamings: &[Renaming]) -> impl Fn(&str) -> String {
    move |name| {
        let renaming = renamings.iter().find(|own| own.old.text == name);
        renaming.map_or(name, |own| &own.new.text).to_owned()
    }
}

impl<'c, 'e, 'a> Prover<'c, 'e, 'a> {
    pub fn new(
        cx: &'c mut Context<'e, 'a>,
        subject: Subject,
        claim: &'c Fact,
        owner: Option<String>,
    ) -> Self {
        if subject == Subject::Temporal {
            cx.tense = Tense::Run;
        }
        Self {
            cx,
            subject,
            claim,
            owner,
            set_aside: Vec::new(),
            proved: Proved::default(),
        }
    }

    pub fn prove(mut self, goal: Goal, proof: Option<&Tactic>) -> Fallible<Arc<Proved>> {
        let left = self.run_if_any(proof, goal)?;
        self.close(left).map(Arc::new)
    }

    pub fn run_if_any(&mut self, proof: Option<&Tactic>, goal: Goal) -> Fallible<Vec<Goal>> {
        match proof {
            Some(tactic) => self.run(tactic, vec![goal]),
            None => Ok(vec![goal]),
        }
    }

    /// The goals that are left after the tactic.
    pub fn run(&mut self, tactic: &Tactic, mut goals: Vec<Goal>) -> Fallible<Vec<Goal>> {
        let span = tactic.span;
        match &tactic.kind {
            TacticKind::Sequence(steps) => {
                for step in self.cx.parsed(steps)? {
                    goals = self.run(step, goals)?;
                }
            }
            _ if goals.is_empty() => {}
            TacticKind::ShowGoals => self.show(&goals, span),
            TacticKind::DeferGoal => goals.rotate_left(1),
            TacticKind::Labelled(label, proof) => {
                let goal = goals.remove(position_of(label, &goals)?);
                goals.extend(self.run(proof, vec![goal])?);
            }
            TacticKind::Property(lemma) => {
                let subgoal = self.state_lemma(&mut goals[0], lemma)?;
                goals.extend(self.run_if_any(lemma.proof.as_deref(), subgoal)?);
            }
            _ => {
                let first = Goal {
                    span,
                    ..goals.remove(0)
                };
                let new = self.replace(tactic, first)?;
                new.iter().try_for_each(Goal::require_modest)?;
                goals.splice(0..0, new);
            }
        }
        Ok(goals)
    }

    /// The goals that take the place of this one.
    fn replace(&mut self, tactic: &Tactic, mut goal: Goal) -> Fallible<Vec<Goal>> {
        // Trellis has no formula for what `vcgen` makes, so it cannot follow the steps after that.
        if matches!(goal.aim, Aim::Safety(_)) && goal.label.as_deref().is_some_and(is_condition) {
            goal.gap.get_or_insert(Gap::Tactic("vcgen".to_owned()));
            let unchanged = goal.clone();
            return Ok(self.step(tactic, goal).unwrap_or_else(|_| vec![unchanged]));
        }
        self.step(tactic, goal)
    }

    fn step(&mut self, tactic: &Tactic, mut goal: Goal) -> Fallible<Vec<Goal>> {
        let reshapes = matches!(
            tactic.kind,
            TacticKind::Let(_)
                | TacticKind::If(..)
                | TacticKind::Witness(_)
                | TacticKind::Unfold(None, _)
        );
        if reshapes && matches!(goal.aim, Aim::Definition | Aim::Safety(_)) {
            return Err(goal.refuses("this tactic needs a goal that is a formula", tactic.span));
        }
        match &tactic.kind {
            TacticKind::Apply(schema) => return self.apply(schema, &goal),
            TacticKind::Assume(fact) => self.instantiate(fact, None, Priority::Model, &mut goal)?,
            TacticKind::Instantiate(label, fact) => {
                self.instantiate(fact, label.as_ref(), Priority::Goal, &mut goal)?
            }
            TacticKind::Witness(bindings) => self.choose_witnesses(bindings, &mut goal.sequent)?,
            TacticKind::Let(bindings) => {
                let namings = self.namings(bindings.iter(), &goal.sequent, &[])?;
                let equations = namings
                    .iter()
                    .map(|(var, value)| verbatim::equals(&var.term(), value));
                if !namings.is_empty() {
                    goal =
                        goal.in_case(goal.sequent.assuming(&verbatim::and(equations)), goal.span);
                }
            }
            TacticKind::Unfold(premise, definitions) => {
                self.unfold(premise.as_ref(), definitions, &mut goal)?
            }
            TacticKind::Forget(paths) => {
                let premises = &mut goal.sequent.premises;
                premises.retain(|own| paths.iter().all(|path| !own.is_named(&path.name.text)));
            }
            TacticKind::Spoil(name) => {
                let position = self.cite(name, &goal.sequent, Priority::Goal)?.position;
                position.map(|at| goal.sequent.premises.remove(at));
            }
            TacticKind::If(condition, then, otherwise) => {
                let known = goal.sequent.free_vars();
                let holds = self
                    .cx
                    .in_goal(&goal.sequent, |cx| cx.open_formula(condition, &known))?;
                let mut goals = Vec::new();
                for (case, proof) in [(holds.clone(), then), (verbatim::not(&holds), otherwise)] {
                    let sequent = goal.sequent.assuming(&case);
                    goals.extend(self.run(proof, vec![goal.in_case(sequent, proof.span)])?);
                }
                return Ok(goals);
            }
            TacticKind::Function(symbols) => self.define(symbols, &mut goal.sequent)?,
            TacticKind::Named { name, hints, proof } => {
                let hints = self.cx.parsed(hints)?;
                return self.built_in(name, hints, proof.as_deref(), goal);
            }
            TacticKind::Sequence(_)
            | TacticKind::ShowGoals
            | TacticKind::DeferGoal
            | TacticKind::Labelled(..)
            | TacticKind::Property(_) => return self.run(tactic, vec![goal]),
        }
        Ok(vec![goal])
    }

    /// `tactic name with hints`
    fn built_in(
        &mut self,
        name: &Name,
        hints: &[Hint],
        proof: Option<&Tactic>,
        mut goal: Goal,
    ) -> Fallible<Vec<Goal>> {
        let word = name.text.as_str();
        // The hints may fill a page, and have places of their own.
        goal.span.end = name.span.end;
        match word {
            "skolemize" => self.skolemize(Quantifiers::Prenex, &mut goal),
            "skolemizenp" => self.skolemize(Quantifiers::InPlace, &mut goal),
            "tempind" | "tempcase" => self.split_in_time(word, hints, &mut goal)?,
            "invariance" | "ranking" | "l2s" | "l2s_full" | "l2s_auto" | "l2s_auto2"
            | "l2s_auto3" | "l2s_auto4" | "l2s_auto5" => {
                self.reduce(word, hints, proof, &mut goal)?
            }
            "mc" => return self.model_check(hints, proof, goal),
            "vcgen" | "flatten_structs" | "macro_expand" if !matches!(goal.aim, Aim::Safety(_)) => {
                if word == "vcgen" || !matches!(goal.aim, Aim::Runs) {
                    let message = format!("`{word}` applies only to the safety of an isolate");
                    return Err(goal.refuses(message, name.span));
                }
            }
            "vcgen" => {
                let label = |name: &str| Some(name.to_owned());
                let initiation = Goal {
                    label: label(CONDITIONS[0]),
                    ..goal.clone()
                };
                return Ok(vec![
                    initiation,
                    Goal {
                        label: label(CONDITIONS[1]),
                        ..goal
                    },
                ]);
            }
            // These only say the same model in other words.
            "flatten_structs" | "macro_expand" => {}
            "auto_inst" => goal.gap = Some(Gap::Tactic(word.to_owned())),
            "sorry" | "vmt" | "mypyvy" | "duoai" | "ranking_infer" => {
                goal.gap = Some(match word {
                    "sorry" => Gap::Sorry,
                    _ => Gap::Tactic(word.to_owned()),
                });
                self.set_aside.push(goal);
                return Ok(Vec::new());
            }
            _ => {
                let error = Diagnostic::error(format!("there is no tactic `{word}`")).at(name.span);
                return Err(suggest(error, names::nearest(word, TACTICS.split(' '))));
            }
        }
        Ok(vec![goal])
    }

    pub fn skolemize(&mut self, quantifiers: Quantifiers, goal: &mut Goal) {
        if !matches!(goal.aim, Aim::Definition) {
            goal.sequent
                .skolemize(quantifiers, &mut self.cx.model.proofs.supply);
        }
    }

    fn show(&mut self, goals: &[Goal], span: Span) {
        let count = if goals.len() == 1 {
            "1 goal is".to_owned()
        } else {
            format!("{} goals are", goals.len())
        };
        let mut note = Diagnostic::note(format!("{count} left here")).at(span);
        for goal in goals {
            let label = goal.label.iter().map(|label| format!("[{label}]\n"));
            note = note.help(label.chain([goal.text()]).collect::<String>());
        }
        if span.file == self.cx.model.files.root {
            self.cx.warn(note);
        }
    }

    /// Adds the lemma to the goal's premises, and gives the goal of proving it.
    fn state_lemma(&mut self, goal: &mut Goal, lemma: &Claim) -> Fallible<Goal> {
        if concludes_definition(&lemma.proposition) {
            return Err(misplaced_definition(lemma.span));
        }
        let (known, context) = (goal.sequent.free_vars(), &goal.sequent);
        let stated = self
            .cx
            .in_goal(context, |cx| cx.proposition(&lemma.proposition, &known))?;
        let label = lemma.label.as_ref().map(|label| label.text.clone());
        let refused = |refusal| goal.worded(refusal, "theorem", lemma.span);
        let subgoal = goal.leading_to(
            label.clone(),
            context.within(&stated).map_err(refused)?,
            lemma.span,
        );
        let mut premise = context.lemma(label, stated);
        if let Some(head) = &lemma.witness {
            let (universals, _) = verbatim::under(Quantifier::Forall, &premise.sequent.conclusion);
            let known = [universals, premise.sequent.free_vars()].concat();
            let params = self
                .cx
                .in_goal(context, |cx| cx.parameters(&head.params, &known))?;
            let supply = &mut self.cx.model.proofs.supply;
            let named = goal
                .sequent
                .name_witness(&mut premise, (&head.name.text, &params), supply);
            named.map_err(|refusal| goal.worded(refusal, &head.name.text, head.name.span))?;
        }
        goal.sequent.premises.push(premise);
        goal.span = lemma.span;
        Ok(subgoal)
    }

    fn define(&mut self, symbols: &[DeclaredSymbol], goal: &mut Sequent) -> Fallible<()> {
        for (head, value) in symbols {
            let Some(Value::Term(value)) = value else {
                let error =
                    Diagnostic::error("a function in a proof needs a term as its definition");
                return Err(error.at(head.name.span));
            };
            self.cx.define_in(goal, head, value)?;
            if goal.definitions.last().is_some_and(|own| goal.carries(own)) {
                let message = "this function has a parameter under a temporal operator";
                let help = "make it a `definition` of the liveness tactic that needs it";
                return Err(Diagnostic::error(message).at(head.name.span).help(help));
            }
        }
        Ok(())
    }

    /// The variable and the value in `X = value`. `bound` are further variables that are in scope.
    fn variable_binding(
        &mut self,
        binding: &Binding,
        goal: &Sequent,
        bound: &[Var],
    ) -> Fallible<(Var, Term)> {
        let Binding { head, value } = binding;
        if !head.name.is_variable() {
            let message = format!(
                "`{}` is no variable, so it cannot get a value here",
                head.name.text
            );
            return Err(Diagnostic::error(message).at(head.name.span));
        }
        let known = [bound, &goal.free_vars()].concat();
        let namesake = known.iter().find(|var| *var.name == head.name.text);
        let wanted = Wanted {
            range: namesake.map(|var| var.sort.clone()),
            ..Wanted::default()
        };
        let value = self
            .cx
            .in_goal(goal, |cx| cx.lambda(head, value, &wanted, &known))?
            .body;
        Ok((
            Var::new(head.name.text.as_str(), value.sort().clone()),
            value,
        ))
    }

    /// The bindings that name a value by a new variable. Ivy takes the others too, and then proves
    /// less than the goal.
    pub fn namings<'b>(
        &mut self,
        bindings: impl Iterator<Item = &'b Deferred<Binding>>,
        goal: &Sequent,
        bound: &[Var],
    ) -> Fallible<Vec<(Var, Term)>> {
        let (mut all, mut bound) = (Vec::new(), bound.to_vec());
        for binding in bindings {
            let binding = self.cx.parsed(binding)?;
            let (var, value) = self.variable_binding(binding, goal, &bound)?;
            bound.push(var.clone());
            all.push((var, value, &binding.head.name));
        }
        let (namings, others) = goal.namings(all);
        for name in others {
            let message = format!(
                "`{}` is in use, so the goal is proved for all its values",
                name.text
            );
            let help = "Ivy proves it for this value alone, and then takes it as proved for all";
            self.cx
                .warn(Diagnostic::warning(message).at(name.span).help(help));
        }
        Ok(namings)
    }

    fn choose_witnesses(
        &mut self,
        bindings: &[Deferred<Binding>],
        goal: &mut Sequent,
    ) -> Fallible<()> {
        let bound = verbatim::bound_vars(&goal.conclusion);
        let mut witnesses = Vec::new();
        for binding in bindings {
            let binding = self.cx.parsed(binding)?;
            let (var, value) = self.variable_binding(binding, goal, &bound)?;
            if is_under_temporal(&var.name, &goal.conclusion) {
                self.require_rigid(&value, goal, binding.value.span)?;
            }
            let mut alone = goal.clone();
            alone.choose_witnesses(&[(var.clone(), value.clone())]);
            if alone.conclusion == goal.conclusion {
                let message = format!("the goal asks for no witness `{}`", var.name);
                self.cx
                    .warn(Diagnostic::warning(message).at(binding.head.name.span));
            }
            witnesses.push((var, value));
        }
        goal.choose_witnesses(&witnesses);
        Ok(())
    }

    /// A variable keeps its value, so under a temporal operator only such a term can replace it.
    pub fn require_rigid(&self, value: &Term, goal: &Sequent, span: Span) -> Fallible<()> {
        if self.cx.model.is_rigid(&goal.expanded(value)) {
            return Ok(());
        }
        let message =
            "this value can change, so it cannot replace a variable of a temporal formula";
        Err(Diagnostic::error(message)
            .at(span)
            .help("split the goal by its value, with `tempcase`"))
    }

    fn unfold(
        &mut self,
        premise: Option<&Name>,
        definitions: &[ast::Unfolding],
        goal: &mut Goal,
    ) -> Fallible<()> {
        let position = premise.map(|name| {
            let missing = || {
                goal.refuses(
                    format!("the goal has no premise `{}`", name.text),
                    name.span,
                )
            };
            goal.sequent.position_of(&name.text).ok_or_else(missing)
        });
        let position = position.transpose()?;
        for ast::Unfolding {
            definition,
            renamings,
        } in definitions
        {
            let name = &definition.name;
            let fact = self.cite(name, &goal.sequent, Priority::Model)?.premise;
            let renamings: Vec<_> = renamings.iter().map(|own| renamer(own)).collect();
            let unfolding = Unfolding::of(&fact, &renamings);
            let mut unfolding =
                unfolding.map_err(|refusal| goal.worded(refusal, &name.text, name.span))?;
            match position {
                Some(at) => unfolding.premise(&mut goal.sequent.premises[at]),
                None => goal.sequent.conclusion = unfolding.formula(&goal.sequent.conclusion),
            }
            goal.require_modest()?;
        }
        Ok(())
    }
}

const TACTICS: &str = "skolemize skolemizenp tempind tempcase invariance ranking l2s l2s_full \
                       l2s_auto l2s_auto2 l2s_auto3 l2s_auto4 l2s_auto5 mc vcgen sorry";

/// The labels of the two goals that `vcgen` makes.
const CONDITIONS: [&str; 2] = ["initiation", "consecution"];

fn is_condition(label: &str) -> bool {
    CONDITIONS.contains(&label)
}

fn position_of(label: &Name, goals: &[Goal]) -> Fallible<usize> {
    let labels = || goals.iter().map(|goal| goal.label.as_deref());
    labels()
        .position(|own| own == Some(&label.text))
        .ok_or_else(|| {
            let error =
                Diagnostic::error(format!("no goal is labelled `{}`", label.text)).at(label.span);
            match itertools::join(labels().flatten().map(|own| format!("`{own}`")), ", ") {
                known if known.is_empty() => error,
                known => error.help(format!("the labels here are {known}")),
            }
        })
}

/// Whether a variable of this name stands in the scope of a temporal operator.
fn is_under_temporal(name: &str, formula: &Term) -> bool {
    is_carried(formula, |part| {
        let vars = [part.free_vars(), &verbatim::bound_vars(part)].concat();
        vars.iter().any(|var| &*var.name == name)
    })
}
