//! The comparisons, and their tallies.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use itertools::Itertools;

use crate::answer::Answer;
use crate::cases::Case;
use crate::checkers::Checkers;
use crate::mutate::Mutation;

/// What became of one case. Those from `Different` on are findings.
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
    /// Trellis passes what the reference fails or refuses.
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

/// The outcomes of a run.
pub struct Tally {
    /// What was counted.
    subject: String,
    counts: BTreeMap<Outcome, usize>,
    /// One line for each case that someone should look at.
    pub findings: Vec<String>,
    /// Whether the reference has passed or failed any case.
    reference_answered: bool,
}

impl Tally {
    /// The columns are shown even if their counts stay zero.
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
        if self.count(Outcome::WrongSafe) > 0 {
            Some("Trellis passes a model that ivy_check does not")
        } else if self.count(Outcome::Crash) > 0 {
            Some("Trellis crashes or hangs")
        } else if !self.reference_answered {
            Some("the reference has answered nothing")
        } else {
            None
        }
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
            self.findings.push(format!(
                "{}: {}: Trellis {ours}, ivy_check {theirs}; kept in {}",
                outcome.label(),
                case.name,
                keep(case).display()
            ));
        }
    }
}

/// Writes a case into a new folder that outlasts the run.
fn keep(case: &Case) -> PathBuf {
    let folder = tempfile::Builder::new()
        .prefix("case")
        .tempdir_in(env!("CARGO_TARGET_TMPDIR"));
    let folder = folder.unwrap().keep();
    case.write(&folder);
    folder
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for finding in &self.findings {
            writeln!(f, "{finding}")?;
        }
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
    let ours = checkers.ask_trellis(cases);
    let theirs = checkers.ask_reference(cases);
    for (case, ours, theirs) in itertools::izip!(cases, ours, theirs) {
        tally.add_answers(case, &ours, &theirs);
    }
    tally
}

/// Finds the mutations of a text.
pub type Mutator = fn(&str) -> Vec<Mutation>;

/// Mutates the models that Trellis calls safe, and asks the reference about each mutant that it
/// still calls so.
pub fn mutate(
    checkers: &Checkers,
    models: &[Case],
    mutator: Mutator,
    limit: Option<usize>,
    seed: u64,
) -> Tally {
    let (mut verified, mut crashing) = (Vec::new(), Vec::new());
    for (model, answer) in models.iter().zip(checkers.ask_trellis(models)) {
        match answer {
            Answer::Safe => verified.push(model),
            Answer::Crashed => crashing.push(model),
            _ => {}
        }
    }
    let sample = sample(&verified, mutator, limit, seed);
    let sources = sample.iter().unique_by(|own| own.source).count();
    let mutants: Vec<Case> = sample
        .iter()
        .map(|own| mutant(verified[own.source], &own.mutation))
        .collect();

    let subject = format!("{} mutants of {sources} models", mutants.len());
    let mut tally = Tally::new(subject, &[Outcome::Killed, Outcome::Invalid]);
    for model in crashing {
        tally.add_answers(model, &Answer::Crashed, &Answer::Unknown);
    }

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

/// A mutation in the queue of a sample.
struct Sampled {
    /// How many mutations of the same model come before it.
    turn: usize,
    /// The position of its model.
    source: usize,
    mutation: Mutation,
}

/// At most `limit` mutations. The models take turns, so that the large ones do not crowd out the
/// rest. Each has the same order of mutants whatever the others are.
fn sample(models: &[&Case], mutator: Mutator, limit: Option<usize>, seed: u64) -> Vec<Sampled> {
    let mut all = Vec::new();
    for (source, model) in models.iter().enumerate() {
        let mut mutations = mutator(&model.text);
        let own_seed = seed.wrapping_add(model.text.len() as u64);
        fastrand::Rng::with_seed(own_seed).shuffle(&mut mutations);
        for (turn, mutation) in mutations.into_iter().enumerate() {
            all.push(Sampled {
                turn,
                source,
                mutation,
            });
        }
    }
    fastrand::Rng::with_seed(seed).shuffle(&mut all);
    all.sort_by_key(|own| own.turn);
    if let Some(limit) = limit {
        all.truncate(limit);
    }
    all
}

fn mutant(model: &Case, mutation: &Mutation) -> Case {
    let line = mutation.line(&model.text);
    Case {
        name: format!("{} with {} at line {line}", model.name, mutation.fault),
        text: mutation.apply(&model.text),
        includes: model.includes.clone(),
    }
}
