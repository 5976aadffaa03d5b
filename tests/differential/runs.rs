//! The comparisons, and their tallies.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use itertools::Itertools;

use crate::cases::Case;
use crate::checkers::{Answer, Checkers};
use crate::mutate::mutations;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    /// Trellis fails a mutant. The reference is not asked.
    Killed,
    /// Trellis refuses a mutant. The reference is not asked.
    Invalid,
    BothSafe,
    SameFailures,
    BothRefuse,
    /// Trellis answers `unknown`.
    Undecided,
    NoReference,
    /// Any other two answers, of which Trellis's is not `safe`.
    Different,
    Crash,
    WrongSafe,
}

impl Outcome {
    fn of(ours: &Answer, theirs: &Answer) -> Self {
        match (ours, theirs) {
            (Answer::Crashed, _) => Self::Crash,
            (_, Answer::Unknown | Answer::Crashed) => Self::NoReference,
            (Answer::Safe, Answer::Safe) => Self::BothSafe,
            (Answer::Safe, _) => Self::WrongSafe,
            (Answer::Unknown, _) => Self::Undecided,
            (Answer::Refused, Answer::Refused) => Self::BothRefuse,
            _ if ours == theirs => Self::SameFailures,
            _ => Self::Different,
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Killed => "killed",
            Self::Invalid => "refused",
            Self::BothSafe => "safe for both",
            Self::SameFailures => "failed on the same lines",
            Self::BothRefuse => "refused by both",
            Self::Undecided => "unknown",
            Self::NoReference => "no answer from the reference",
            Self::Different => "different",
            Self::Crash => "crashed",
            Self::WrongSafe => "wrong safe",
        }
    }
}

pub struct Tally {
    /// What was counted.
    subject: String,
    counts: BTreeMap<Outcome, usize>,
    /// One line for each case that someone should look at.
    pub findings: Vec<String>,
    reference_answered: bool,
}

impl Tally {
    fn new(subject: String, columns: &[Outcome]) -> Self {
        let always = [
            Outcome::BothSafe,
            Outcome::Undecided,
            Outcome::NoReference,
            Outcome::WrongSafe,
        ];
        let counts = columns
            .iter()
            .chain(&always)
            .map(|&outcome| (outcome, 0))
            .collect();
        Self {
            subject,
            counts,
            findings: Vec::new(),
            reference_answered: false,
        }
    }

    pub fn count(&self, outcome: Outcome) -> usize {
        self.counts.get(&outcome).copied().unwrap_or(0)
    }

    /// Why the run fails, if it does. A run that has compared nothing shows nothing.
    pub fn fault(&self) -> Option<&'static str> {
        let faults = [
            (
                self.count(Outcome::WrongSafe) > 0,
                "Trellis passes a model that ivy_check does not",
            ),
            (self.count(Outcome::Crash) > 0, "Trellis crashes or hangs"),
            (
                !self.reference_answered,
                "the reference has answered nothing",
            ),
        ];
        faults
            .into_iter()
            .find_map(|(found, fault)| found.then_some(fault))
    }

    fn add(&mut self, outcome: Outcome) {
        *self.counts.entry(outcome).or_default() += 1;
    }

    fn add_answers(&mut self, case: &Case, ours: &Answer, theirs: &Answer) {
        let outcome = Outcome::of(ours, theirs);
        self.add(outcome);
        // A reference that refuses everything is as broken as a silent one.
        self.reference_answered |= matches!(theirs, Answer::Safe | Answer::Fails(_));
        if outcome >= Outcome::Different {
            let kept = tempfile::Builder::new()
                .prefix("case")
                .tempdir_in(Path::new(env!("CARGO_TARGET_TMPDIR")));
            let kept = kept.unwrap().keep();
            case.write(&kept);
            let answers = format!("Trellis {ours}, ivy_check {theirs}");
            self.findings.push(format!(
                "{}: {}: {answers}; kept in {}",
                outcome.label(),
                case.name,
                kept.display()
            ));
        }
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.findings
            .iter()
            .try_for_each(|finding| writeln!(f, "{finding}"))?;
        let counts = self
            .counts
            .iter()
            .map(|(outcome, count)| format!("{count} {}", outcome.label()));
        write!(f, "{}: {}", self.subject, counts.format(", "))
    }
}

/// Asks both checkers about each model.
pub fn compare(checkers: &Checkers, cases: &[Case]) -> Tally {
    let columns = [
        Outcome::SameFailures,
        Outcome::BothRefuse,
        Outcome::Different,
    ];
    let mut tally = Tally::new(format!("{} models", cases.len()), &columns);
    for (case, ours, theirs) in itertools::izip!(
        cases,
        checkers.ask_trellis(cases),
        checkers.ask_reference(cases)
    ) {
        tally.add_answers(case, &ours, &theirs);
    }
    tally
}

/// Mutates the models that Trellis calls safe, and asks the reference about each mutant that it still calls so.
pub fn mutate(checkers: &Checkers, models: &[Case], limit: usize, seed: u64) -> Tally {
    let answers = checkers.ask_trellis(models);
    let verified = models
        .iter()
        .zip(&answers)
        .filter(|(_, answer)| **answer == Answer::Safe)
        .map(|(model, _)| model);
    let (mutants, sources) = sample(&verified.collect_vec(), limit, seed);
    let subject = format!("{} mutants of {sources} models", mutants.len());
    let mut tally = Tally::new(subject, &[Outcome::Killed, Outcome::Invalid]);

    let crashing = models
        .iter()
        .zip(&answers)
        .filter(|(_, answer)| **answer == Answer::Crashed);
    crashing.for_each(|(model, answer)| tally.add_answers(model, answer, &Answer::Unknown));

    let mut survivors = Vec::new();
    for (answer, mutant) in checkers.ask_trellis(&mutants).into_iter().zip(mutants) {
        match answer {
            Answer::Safe => survivors.push(mutant),
            Answer::Fails(_) => tally.add(Outcome::Killed),
            Answer::Refused => tally.add(Outcome::Invalid),
            Answer::Unknown => tally.add(Outcome::Undecided),
            Answer::Crashed => tally.add_answers(&mutant, &answer, &Answer::Unknown),
        }
    }
    for (mutant, theirs) in survivors.iter().zip(checkers.ask_reference(&survivors)) {
        tally.add_answers(mutant, &Answer::Safe, &theirs);
    }
    tally
}

/// At most `limit` mutants, and the number of models that they come from. The models take turns, so that the large
/// ones do not crowd out the rest. Each has the same order of mutants whatever the others are.
fn sample(models: &[&Case], limit: usize, seed: u64) -> (Vec<Case>, usize) {
    let mut all = Vec::new();
    for (index, model) in models.iter().enumerate() {
        let mut mutations = mutations(&model.text);
        fastrand::Rng::with_seed(seed.wrapping_add(model.text.len() as u64))
            .shuffle(&mut mutations);
        all.extend(
            mutations
                .into_iter()
                .enumerate()
                .map(|(turn, mutation)| (turn, index, mutation)),
        );
    }
    fastrand::Rng::with_seed(seed).shuffle(&mut all);
    all.sort_by_key(|(turn, ..)| *turn);
    all.truncate(limit);

    let mutants = all.iter().map(|(_, index, mutation)| {
        let model = models[*index];
        let name = format!(
            "{} with {} at line {}",
            model.name,
            mutation.fault,
            mutation.line(&model.text)
        );
        Case {
            name,
            text: mutation.apply(&model.text),
            includes: model.includes.clone(),
        }
    });
    (
        mutants.collect(),
        all.iter().map(|(_, index, _)| index).unique().count(),
    )
}
