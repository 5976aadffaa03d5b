//! The tasks of `l2s_auto` and `ranking`, which a proof gives as definitions with fixed names.

use std::collections::BTreeSet;

use super::goal::Goal;
use crate::logic::{Definition, Kind, Sort, Symbol, Temporal, Term};
use crate::model::elaborate::Fallible;
use crate::model::{Rule, Task};
use crate::source::Diagnostic;

/// The definitions of a goal, by their parts of names.
struct Work<'g>(&'g Goal);

impl Work<'_> {
    fn named(&self, part: &str) -> impl Iterator<Item = (&str, &Definition)> {
        self.0
            .sequent
            .definitions
            .iter()
            .filter_map(move |definition| {
                let name = definition.symbol.base_name().strip_prefix("work_")?;
                Some((name.strip_prefix(part)?, definition))
            })
    }

    /// The suffix of each task that has one of these parts, in Ivy's order.
    fn suffixes(&self, parts: &[&str]) -> BTreeSet<String> {
        let named = parts.iter().flat_map(|part| self.named(part));
        named.map(|(suffix, _)| suffix.to_owned()).collect()
    }

    fn optional(&self, part: &str, suffix: &str) -> Option<Definition> {
        let mut named = self.named(part);
        named
            .find(|(own, _)| *own == suffix)
            .map(|(_, own)| own.clone())
    }

    fn error(&self, message: String) -> Diagnostic {
        Diagnostic::error(message).at(self.0.span)
    }

    fn missing(&self, part: &str, suffix: &str) -> Diagnostic {
        self.error(format!(
            "this tactic needs a definition of `work_{part}{suffix}`"
        ))
    }

    fn required(&self, part: &str, suffix: &str) -> Fallible<Definition> {
        self.optional(part, suffix)
            .ok_or_else(|| self.missing(part, suffix))
    }

    /// Without a `work_start`, the work starts when the goal's `globally` is broken.
    fn default_start(&self, suffix: &str) -> Option<Definition> {
        let mut conclusion = &self.0.sequent.conclusion;
        while *conclusion.kind() == Kind::Implies {
            conclusion = &conclusion.args()[1];
        }
        let Temporal::Globally(body) = conclusion.as_temporal()? else {
            return None;
        };
        let symbol = Symbol::internal("work_start", suffix, Vec::new(), Sort::bool());
        Some(Definition {
            symbol,
            params: Vec::new(),
            body: body.not(),
        })
    }

    fn task(&self, suffix: &str) -> Fallible<Task> {
        let optional = |part| self.optional(part, suffix);
        let task = Task {
            suffix: suffix.to_owned(),
            created: self.required("created", suffix)?,
            needed: self.required("needed", suffix)?,
            progress: self.required("progress", suffix)?,
            done: optional("done"),
            start: optional("start"),
            end: optional("end"),
            invar: optional("invar"),
            helpful: optional("helpful"),
            witness: optional("witness"),
        };
        self.require_parameters(
            Some(&task.needed),
            domain(&task.created),
            "those of `work_created`",
        )?;
        self.require_parameters(task.invar.as_ref(), &[], "none")?;
        Ok(task)
    }

    fn require_parameters(
        &self,
        own: Option<&Definition>,
        wanted: &[Sort],
        whose: &str,
    ) -> Fallible<()> {
        match own {
            Some(own) if domain(own) != wanted => Err(self.wrong_parameters(own, whose)),
            _ => Ok(()),
        }
    }

    fn wrong_parameters(&self, own: &Definition, whose: &str) -> Diagnostic {
        let name = own.symbol.base_name();
        self.error(format!("the parameters of `{name}` must be {whose}"))
    }

    fn require_formulas(&self, parts: &[&str]) -> Fallible<()> {
        let mut named = parts.iter().flat_map(|part| self.named(part));
        match named.find(|(_, own)| !own.symbol.is_relation()) {
            Some((_, own)) => {
                Err(self.error(format!("`{}` must be a formula", own.symbol.base_name())))
            }
            None => Ok(()),
        }
    }
}

fn domain(definition: &Definition) -> &[Sort] {
    definition.symbol.domain()
}

const FORMULAS: [&str; 8] = [
    "created", "needed", "progress", "invar", "done", "end", "helpful", "start",
];

/// The rule of `l2s_auto` or of one of its later editions.
pub fn automatic(edition: u8, goal: &Goal) -> Fallible<Rule> {
    let work = Work(goal);
    work.require_formulas(&FORMULAS)?;
    let mut triggers: Vec<Definition> = work.named("start").map(|(_, own)| own.clone()).collect();
    let mut tasks: Vec<Task> = Vec::new();
    for suffix in work.suffixes(&FORMULAS[..6]) {
        let mut task = work.task(&suffix)?;
        if tasks.is_empty() && task.start.is_none() {
            task.start = work.default_start(&suffix);
            triggers.extend(task.start.clone());
        }
        if edition == 5 {
            let helpful = work.required("helpful", &suffix)?;
            work.require_parameters(
                Some(&helpful),
                domain(&task.progress),
                "those of `work_progress`",
            )?;
            task.done.get_or_insert(Definition {
                body: Term::bool(false),
                ..task.needed.clone()
            });
        } else if !domain(&task.created).starts_with(domain(&task.progress)) {
            return Err(work.wrong_parameters(&task.progress, "the first of `work_created`"));
        }
        let done = task
            .done
            .as_ref()
            .ok_or_else(|| work.missing("done", &suffix))?;
        work.require_parameters(Some(done), domain(&task.created), "those of `work_created`")?;
        if let Some(end) = task
            .end
            .as_ref()
            .filter(|end| !domain(done).starts_with(domain(end)))
        {
            return Err(work.wrong_parameters(end, "the first of `work_created`"));
        }
        tasks.push(task);
    }
    Ok(Rule::Tasks {
        edition,
        tasks,
        triggers,
    })
}

pub fn ranking(goal: &Goal) -> Fallible<Rule> {
    let work = Work(goal);
    work.require_formulas(&FORMULAS)?;
    let mut tasks = Vec::new();
    for suffix in work.suffixes(&[
        "created", "needed", "progress", "invar", "helpful", "witness",
    ]) {
        let mut task = work.task(&suffix)?;
        work.required("invar", &suffix)?;
        let start = task.start.take().or_else(|| work.default_start(&suffix));
        task.start = Some(start.ok_or_else(|| work.missing("start", &suffix))?);
        work.require_parameters(task.start.as_ref(), &[], "none")?;
        let helpful = work.required("helpful", &suffix)?;
        let further = domain(&helpful).strip_prefix(domain(&task.progress));
        let Some(rest) = further.and_then(|further| domain(&task.needed).strip_prefix(further))
        else {
            let whose = "those of `work_progress`, and then the first of `work_needed`";
            return Err(work.wrong_parameters(&helpful, whose));
        };
        work.require_parameters(
            task.witness.as_ref(),
            domain(&task.progress),
            "those of `work_progress`",
        )?;
        if task
            .witness
            .as_ref()
            .is_some_and(|own| Some(own.symbol.range()) != rest.first())
        {
            let message =
                format!("`work_witness{suffix}` must be an argument for `work_needed{suffix}`");
            return Err(work.error(message));
        }
        tasks.push(task);
    }
    if tasks.is_empty() {
        return Err(work.missing("needed", ""));
    }
    Ok(Rule::Ranking(tasks))
}
