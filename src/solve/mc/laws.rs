//! The eager instances that relate the atoms of a circuit: of the laws of equality, and of the
//! universal formulas among the atoms.
//!
//! Each clause that is added here is true in every structure, once each new witness has a suitable
//! value. So which ones are added matters to the precision alone. Most have a tracked element in
//! them, which keeps their number linear in that of the terms:
//!
//! | for each | the instances |
//! | --- | --- |
//! | equation `s = t` | transitivity among `s`, `t` and each tracked element |
//! | application `f(s)` | `s = c -> f(s) = f(c)` for each tracked `c` |
//! | universal that may be true | its body at tracked elements, and where `triggers` finds more |
//! | universal that may be false | the negation of its body at new witnesses |
//!
//! Source: McMillan, "Eager Abstraction for Symbolic Model Checking" (CAV 2018), where the author
//! of a model states these as schemata.

use indexmap::{IndexMap, IndexSet};
use itertools::{Itertools, izip};
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::circuit::{Bit, Circuit, Node};
use super::encode::Encoder;
use super::limits::{LIMITS, Precision};
use super::tracked::{Tracked, count, tuples};
use super::triggers::{Ground, triggers};
use crate::logic::{Kind, Quantifier, Term};
use crate::smt::Limit;

/// The encoder's circuit with the laws of all that its clauses and the `roots` depend on.
pub fn saturated(encoder: Encoder, roots: &[Bit], tracked: &Tracked) -> Result<Circuit, Limit> {
    let mut laws = Laws {
        encoder,
        tracked,
        pending: roots.iter().flat_map(|&bit| [bit, !bit]).collect(),
        clauses_seen: 0,
        needed: FxHashSet::default(),
        terms: IndexSet::default(),
        universals: Vec::new(),
        instances: FxHashSet::default(),
    };
    laws.close()?;
    // Instances at the terms that instances bring would never end.
    let original: FxHashSet<Term> = laws.terms.iter().cloned().collect();
    let mut done = Progress::default();
    while done != laws.progress() {
        let before = std::mem::replace(&mut done, laws.progress());
        laws.instantiate_further(&original, before)?;
        laws.close()?;
    }
    laws.relate_untracked()?;
    laws.close()?;
    Ok(laws.encoder.circuit)
}

struct Laws<'l> {
    encoder: Encoder<'l>,
    tracked: &'l Tracked,
    /// Bits whose truth something may depend on, and that have not been traced to their atoms.
    pending: Vec<Bit>,
    clauses_seen: usize,
    needed: FxHashSet<Bit>,
    /// The applications and equations that have their laws.
    terms: IndexSet<Term, FxBuildHasher>,
    /// Those that may be true.
    universals: Vec<(Bit, Term)>,
    instances: FxHashSet<(Bit, Vec<Term>)>,
}

/// How many universals have been matched against how many terms.
#[derive(Clone, Copy, Default, PartialEq)]
struct Progress {
    universals: usize,
    terms: usize,
}

impl Laws<'_> {
    fn progress(&self) -> Progress {
        Progress {
            universals: self.universals.len(),
            terms: self.terms.len(),
        }
    }

    /// Adds laws until every atom that a clause depends on has its own.
    fn close(&mut self) -> Result<(), Limit> {
        loop {
            while let Some(clause) = self.encoder.circuit.clauses().get_index(self.clauses_seen) {
                self.pending.extend(clause);
                self.clauses_seen += 1;
            }
            let Some(bit) = self.pending.pop() else {
                return Ok(());
            };
            if !self.needed.insert(bit) {
                continue;
            }
            if let Node::And(a, b) = self.encoder.circuit.nodes()[bit.node()] {
                self.pending
                    .extend([a, b].map(|operand| operand.signed(bit.is_positive())));
            } else if let Some(atom) = self.encoder.atom_at(bit.node()).cloned() {
                match atom.kind() {
                    Kind::Quant(..) if bit.is_positive() => self.assume(bit, atom)?,
                    Kind::Quant(..) => self.refute(!bit, &atom)?,
                    _ => self.relate(&atom)?,
                }
            }
        }
    }

    fn assume(&mut self, bit: Bit, universal: Term) -> Result<(), Limit> {
        let (vars, _) = universal.under(Quantifier::Forall);
        let axes = vars.iter().map(|var| self.tracked.elements(&var.sort));
        self.instantiate(bit, &universal, axes.collect())?;
        self.universals.push((bit, universal));
        Ok(())
    }

    fn refute(&mut self, bit: Bit, universal: &Term) -> Result<(), Limit> {
        let (vars, body) = universal.under(Quantifier::Forall);
        let witnesses = vars.iter().map(|var| self.encoder.fresh(&var.sort));
        let counterexample = body.instantiate(vars, &witnesses.collect_vec()).not();
        self.encoder.require(&counterexample, &[bit])
    }

    /// The axes have the terms for each variable.
    fn instantiate(
        &mut self,
        bit: Bit,
        universal: &Term,
        axes: Vec<Vec<Term>>,
    ) -> Result<(), Limit> {
        let (vars, body) = universal.under(Quantifier::Forall);
        for terms in tuples(axes, LIMITS.circuit)? {
            if self.instances.insert((bit, terms.clone())) {
                LIMITS.circuit.allows(self.instances.len())?;
                self.encoder
                    .require(&body.instantiate(vars, &terms), &[!bit])?;
            }
        }
        Ok(())
    }

    /// Instantiates each universal with `original` terms that are not tracked.
    fn instantiate_further(
        &mut self,
        original: &FxHashSet<Term>,
        done: Progress,
    ) -> Result<(), Limit> {
        let is_usable = |arg: &Term| original.contains(arg) || self.tracked.knows(arg);
        let [all, new] = [0, done.terms].map(|first| {
            let terms = self.terms.iter().skip(first);
            Ground::of(terms.filter(|term| term.args().iter().all(is_usable)))
        });
        let is_constant = |term: &&Term| term.args().is_empty() && original.contains(term);
        let constants = self.terms.iter().filter(is_constant).cloned().collect_vec();
        for (number, (bit, universal)) in self.universals.clone().into_iter().enumerate() {
            let ground = if number < done.universals { &new } else { &all };
            let (vars, _) = universal.under(Quantifier::Forall);
            let axis = |sort| {
                let own = constants.iter().filter(|term| term.sort() == sort);
                self.tracked.of(sort).chain(own).unique().cloned().collect()
            };
            let axes = vars.iter().map(|var| axis(&var.sort)).collect_vec();
            if count(&axes) <= LIMITS.tuples_of_constants {
                self.instantiate(bit, &universal, axes)?;
            }
            for trigger in triggers(&universal, self.tracked.precision) {
                for bound in ground.matches(trigger, vars) {
                    let axes = izip!(vars, bound).map(|(var, term)| match term {
                        Some(term) => vec![term.clone()],
                        None => self.tracked.elements(&var.sort),
                    });
                    self.instantiate(bit, &universal, axes.collect())?;
                }
            }
        }
        Ok(())
    }

    /// Ties an atom or a term to the tracked elements.
    fn relate(&mut self, term: &Term) -> Result<(), Limit> {
        let tracked = self.tracked;
        if matches!(term.kind(), Kind::Literal(_)) || !self.terms.insert(term.clone()) {
            return Ok(());
        }
        for arg in term.args() {
            self.relate(arg)?;
        }
        if let (Kind::Eq, [a, b]) = (term.kind(), term.args()) {
            return tracked
                .of(a.sort())
                .try_for_each(|c| self.transitivity([a, b, c]));
        }
        for element in tracked.of(term.sort()) {
            let equal = self.encoder.bit(&term.equals(element))?;
            self.pending.push(equal);
        }
        if term.args().iter().all(|arg| tracked.knows(arg)) {
            // One argument at a time is enough among the tracked elements. Values bring so many
            // laws that only those which occur anyway are compared.
            for (position, arg) in term.args().iter().enumerate() {
                for other in tracked.of(arg.sort()) {
                    let mut args = term.args().to_vec();
                    args[position] = other.clone();
                    let neighbour = term.with_args(args);
                    if tracked.precision.lists(term.sort()) || self.terms.contains(&neighbour) {
                        self.congruence(term, &neighbour)?;
                    }
                }
            }
            return Ok(());
        }
        let axes = term.args().iter().map(|arg| match tracked.knows(arg) {
            true => vec![arg.clone()],
            false => tracked.elements(arg.sort()),
        });
        let tuples = tuples(axes.collect(), LIMITS.circuit)?;
        tuples
            .into_iter()
            .try_for_each(|args| self.congruence(term, &term.with_args(args)))
    }

    /// Any two of the three equations imply the third.
    fn transitivity(&mut self, [a, b, c]: [&Term; 3]) -> Result<(), Limit> {
        let mut equal = |a: &Term, b| self.encoder.bit(&a.equals(b));
        let (ab, bc, ac) = (equal(a, b)?, equal(b, c)?, equal(a, c)?);
        for clause in [[!ab, !bc, ac], [!ab, bc, !ac], [ab, !bc, !ac]] {
            self.encoder.circuit.require(clause);
        }
        Ok(())
    }

    /// The terms apply the same function.
    fn congruence(&mut self, a: &Term, b: &Term) -> Result<(), Limit> {
        let mut differ = Vec::new();
        for (a, b) in izip!(a.args(), b.args()) {
            differ.push(!self.encoder.bit(&a.equals(b))?);
        }
        if differ.contains(&Bit::TRUE) {
            return Ok(());
        }
        match self.tracked.precision.elements(a.sort()) {
            Some(values) => values.iter().try_for_each(|value| {
                let agree = a.equals(value).equals(&b.equals(value));
                self.encoder.require(&agree, &differ)
            }),
            None => self.encoder.require(&a.equals(b), &differ),
        }
    }

    /// Equality between terms of which none is tracked. A coarse abstraction has those laws whose
    /// premises are atoms already.
    fn relate_untracked(&mut self) -> Result<(), Limit> {
        let tracked = self.tracked;
        let mut applications: IndexMap<_, Vec<Term>> = IndexMap::new();
        for term in &self.terms {
            if *term.kind() != Kind::Eq && !term.args().iter().all(|arg| tracked.knows(arg)) {
                let sorts = term
                    .args()
                    .iter()
                    .chain([term])
                    .map(|term| term.sort().clone());
                let function = (term.kind().clone(), sorts.collect_vec());
                applications.entry(function).or_default().push(term.clone());
            }
        }
        let groups = applications.into_values().flat_map(alike).collect_vec();
        let pairs = groups
            .iter()
            .flat_map(|terms| terms.iter().array_combinations());
        for [a, b] in LIMITS.pairs.take(pairs) {
            let is_worth_it = |(a, b): (&Term, &Term)| {
                let is_compared = || self.encoder.has_atom(&a.equals(b).oriented());
                let is_untracked = !tracked.knows(a) && !tracked.knows(b);
                a == b || is_untracked && (tracked.precision == Precision::Fine || is_compared())
            };
            if izip!(a.args(), b.args()).all(is_worth_it) {
                self.congruence(a, b)?;
            }
        }
        self.close()?;

        let mut compared: IndexMap<Term, Vec<Term>> = IndexMap::new();
        for term in &self.terms {
            if let (Kind::Eq, [a, b]) = (term.kind(), term.args())
                && !tracked.knows(a)
                && !tracked.knows(b)
            {
                compared.entry(a.clone()).or_default().push(b.clone());
                compared.entry(b.clone()).or_default().push(a.clone());
            }
        }
        let paths = compared.iter().flat_map(|(middle, ends)| {
            ends.iter()
                .array_combinations()
                .map(move |[a, b]| [a, middle, b])
        });
        for [a, middle, b] in LIMITS.pairs.take(paths) {
            if self.encoder.has_atom(&a.equals(b).oriented()) {
                self.transitivity([a, middle, b])?;
            }
        }
        Ok(())
    }
}

/// The groups of a function's applications within which each pair gets its congruence. Where there
/// are many, as of an order, those in a group differ in one argument alone.
fn alike(applications: Vec<Term>) -> Vec<Vec<Term>> {
    if applications.len() <= LIMITS.applications_in_all_pairs {
        return vec![applications];
    }
    let mut groups: IndexMap<(usize, Vec<Term>), Vec<Term>> = IndexMap::new();
    for term in &applications {
        for position in 0..term.args().len() {
            let mut others = term.args().to_vec();
            others.remove(position);
            groups
                .entry((position, others))
                .or_default()
                .push(term.clone());
        }
    }
    groups.into_values().collect()
}

#[cfg(test)]
mod tests {
    use super::super::sat::{Allowance, Sat};
    use super::*;
    use crate::game::testing::game_of;
    use crate::logic::{Definitions, Symbol};
    use crate::smt::Budget;

    /// Whether the circuit of the formula can be satisfied, if `c` alone is tracked.
    fn is_consistent(formula: &str) -> bool {
        let game = game_of(&format!(
            "type t
            individual c:t, x:t, y:t
            function f(X:t) : t
            relation p(X:t)
            axiom {formula}"
        ));
        let mut tracked = Tracked::new(Precision::Coarse);
        tracked.insert(&Symbol::constant("c", game.sorts[0].clone()).at(&[]));
        let (names, budget) = (Definitions::default(), Budget::default());
        let mut encoder = Encoder::new(&[], &names, Precision::Coarse);
        encoder.require(&game.axioms[0].formula, &[]).unwrap();
        let circuit = saturated(encoder, &[], &tracked).unwrap();
        let work = Allowance::new(&budget, LIMITS.work);
        Sat::new(&circuit).is_satisfiable(&[], &work).unwrap()
    }

    #[test]
    fn terms_are_related_through_the_tracked_element() {
        assert!(!is_consistent("x = c & y = c & p(x) & ~p(y)"));
        assert!(!is_consistent("x = c & f(x) = c & f(f(x)) ~= c"));
        assert!(is_consistent("x = c & p(x) & ~p(y)"));
    }

    #[test]
    fn a_universal_meets_the_witness_of_an_existential() {
        assert!(!is_consistent("(forall X. p(X)) & exists Y. ~p(Y)"));
        assert!(is_consistent("(exists X. p(X)) & exists X. ~p(X)"));
        assert!(is_consistent("forall X. exists Y. f(X) = Y & X ~= Y"));
    }
}
