//! The author's file, with strategies and invariants written into it.
//!
//! Only the places of B's choices change, and the annotations that marked them go:
//!
//! | choice | becomes |
//! | --- | --- |
//! | a guard | `require φ;` after the action's own guards |
//! | `if *` | `if φ` |
//! | `r(X) := *` | `r(X) := φ`, or see [`Form`] |
//! | `f(X) := *` for a function | `f(X) := *; assume φ` |

use super::edits::{Edits, indent_of};
use super::formula::{Speller, sort_in};
use super::hints;
use super::wrap::{INDENT, arguments, wrapped};
use crate::game::{Game, Role};
use crate::logic::{Origin, Symbol, Term, Var, VarOrigin};
use crate::model::{Hole, InvariantSite, Reduction, Target};
use crate::solve::{Occurrence, Strategy, at};
use crate::source::{SourceFile, Span};
use crate::syntax::Version;

/// Ends each line on which a strategy is written.
const MARK: &str = "  # synthesized";

/// The changes to one file. All places are those of the author's text, whatever has been written.
#[derive(Clone)]
pub struct Patch<'f> {
    edits: Edits<'f>,
    version: Version,
}

/// How a relation's strategy is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `r(X) := …`
    Assignment,
    /// `r(X) := *; assume r(X) -> (…)`, in which the formula has one polarity.
    Assumption,
}

impl<'f> Patch<'f> {
    /// `version` is the file's own, and decides the keywords.
    pub fn new(file: &'f SourceFile, version: Version) -> Self {
        Self {
            edits: Edits::new(file),
            version,
        }
    }

    /// The emitted model.
    pub fn text(&self) -> String {
        self.edits.applied()
    }

    /// Whether an offset of the emitted text lies in what was added.
    pub fn is_new(&self, offset: u32) -> bool {
        self.origin(offset) == self.origin(offset + 1)
    }

    /// Where an offset of the emitted text was in the author's. What is new is where it was put.
    pub fn origin(&self, offset: u32) -> u32 {
        self.edits.origin(offset)
    }

    /// The text of one conjunct of a strategy, or of all of it. `old` is the symbol that stands for
    /// the target's value before the choice, if the formula has one.
    pub fn spell(
        &self,
        occurrence: &Occurrence<'_>,
        formula: &Term,
        old: Option<&Symbol>,
    ) -> String {
        let vars = placeholders(occurrence);
        let (args, value) = occurrence.entry.split_at(vars.len());
        let mut speller = Speller::new(&occurrence.hole.scope, &occurrence.game.definitions);
        if let Some(value) = value.first() {
            speller.spell_as(value, self.target_text(occurrence));
        }
        if let Some(old) = old {
            speller.spell_as(old, name_of_old(old));
        }
        let terms: Vec<Term> = vars.iter().map(Var::term).collect();
        speller.strategy(&at(formula, args, &terms), &vars)
    }

    /// Writes a strategy, and gives its text.
    pub fn strategy(
        &mut self,
        occurrence: &Occurrence<'_>,
        strategy: &Strategy,
        form: Form,
    ) -> String {
        let (hole, formula) = (occurrence.hole, strategy.formula());
        if let Some(annotation) = hole.annotation {
            self.remove_annotation(annotation);
        }
        let needs_one_polarity = form == Form::Assumption && formula.has_quantifier();
        match &occurrence.input.role {
            Role::Guard => self.guard(hole, &self.spell(occurrence, &formula, None)),
            Role::Entries(target) if !target.symbol.is_relation() || needs_one_polarity => {
                self.assumption(occurrence, target, strategy)
            }
            Role::Entries(_) => {
                let start = hole.subject.start as usize;
                let written = start..start + self.written_target(hole).len();
                self.edits.replace(written, self.target_text(occurrence));
                self.replace_star(occurrence, &formula)
            }
            Role::Branch | Role::Local => self.replace_star(occurrence, &formula),
        }
    }

    /// Writes invariants at their site, and gives their texts.
    pub fn invariants(
        &mut self,
        game: &Game,
        site: &InvariantSite,
        lemmas: &[Term],
    ) -> Vec<String> {
        if lemmas.is_empty() {
            return Vec::new();
        }
        let speller = Speller::new(&site.scope, &game.definitions);
        let formulas: Vec<String> = lemmas.iter().map(|own| speller.invariant(own)).collect();
        let block = self.invariant_block(site, &formulas);
        let offset = site.span.start as usize;
        let line = self.edits.line(offset);
        if self.edits.original()[line.start..offset].trim().is_empty() {
            self.edits.insert(line.start, format!("\n{block}\n"));
        } else {
            self.edits.insert(offset, format!("\n\n{block}\n"));
        }
        formulas
    }

    /// Gives invariants to a temporal tactic. The reduction is one of the author's text.
    pub fn hints(&mut self, reduction: &Reduction, formulas: &[String]) {
        hints::add(&mut self.edits, reduction, formulas);
    }

    /// The declarations of the invariants, inside the objects that lead to their isolate.
    fn invariant_block(&self, site: &InvariantSite, formulas: &[String]) -> String {
        let keyword = self.version.invariant_keyword();
        let offset = site.span.start as usize;
        let outer = if offset == self.edits.original().len() {
            String::new()
        } else {
            format!("{}{INDENT}", self.edits.indent(offset))
        };
        let indent_at = |depth| format!("{outer}{}", INDENT.repeat(depth));

        let mut lines = vec![format!("{outer}# inferred")];
        for (depth, name) in site.objects.iter().enumerate() {
            lines.push(format!("{}object {name} = {{ ...", indent_at(depth)));
        }
        let indent = indent_at(site.objects.len());
        let lead = format!("{indent}{keyword} ");
        for formula in formulas {
            lines.push(format!("{lead}{}", wrapped(formula, lead.len(), &indent)));
        }
        for depth in (0..site.objects.len()).rev() {
            lines.push(format!("{}}}", indent_at(depth)));
        }
        lines.join("\n")
    }

    /// Whether the language has `require` and `invariant`, which came with Ivy 1.7.
    fn is_modern(&self) -> bool {
        self.version >= Version(7)
    }

    /// Removes the comment, and its line if nothing else is on it.
    fn remove_annotation(&mut self, annotation: Span) {
        let start = annotation.start as usize;
        let line = self.edits.line(start);
        let code = self.edits.original()[line.start..start].trim_end();
        let removed = if code.is_empty() {
            self.edits.whole_line(start)
        } else {
            line.start + code.len()..line.end
        };
        self.edits.replace(removed, String::new());
    }

    fn mark_line(&mut self, offset: usize) {
        let end = self.edits.line(offset).end;
        self.edits.insert(end, MARK.to_owned());
    }

    /// What the author wrote before the `:=`.
    fn written_target(&self, hole: &Hole) -> &'f str {
        let before_star = hole.subject.start as usize..hole.place.start as usize;
        let text = &self.edits.original()[before_star];
        text.trim_end().trim_end_matches(":=").trim_end()
    }

    /// The same, with a placeholder for each argument that the author left out.
    fn target_text(&self, occurrence: &Occurrence<'_>) -> String {
        let added: Vec<String> =
            std::iter::zip(placeholders(occurrence), occurrence.input.params())
                .filter(|(_, own)| is_left_out(own))
                .map(|(named, _)| named.name.to_string())
                .collect();
        let written = self.written_target(occurrence.hole);
        match written.strip_suffix(')') {
            Some(open) if !added.is_empty() => format!("{open}, {})", added.join(", ")),
            _ => format!("{written}{}", arguments(added)),
        }
    }

    fn replace_star(&mut self, occurrence: &Occurrence<'_>, formula: &Term) -> String {
        let hole = occurrence.hole;
        let star = hole.place.range();
        let column = star.start - self.edits.line(star.start).start;
        let indent = self.edits.indent(hole.subject.start as usize);
        let text = wrapped(&self.spell(occurrence, formula, None), column, indent);
        self.mark_line(star.end);
        self.edits.replace(star, text.clone());
        text
    }

    /// Writes a guard on a line of its own, or inline if code follows its place on the same line.
    fn guard(&mut self, hole: &Hole, formula: &str) -> String {
        let keyword = if self.is_modern() {
            "require"
        } else {
            "assume"
        };
        let offset = hole.place.start as usize;
        let (text, line) = (self.edits.original(), self.edits.line(offset));
        if !text[..offset].ends_with(['{', ';']) {
            self.edits.insert(offset, ";".to_owned());
        }
        let rest = text[offset..line.end].trim();
        if !rest.is_empty() && !rest.starts_with('#') {
            self.edits.insert(offset, format!(" {keyword} {formula};"));
            self.mark_line(offset);
            return formula.to_owned();
        }
        let next_line = text[line.end..].lines().find(|own| !own.trim().is_empty());
        let indent = match next_line {
            Some(next) if !next.trim_start().starts_with('}') => indent_of(next).to_owned(),
            _ => format!("{}{INDENT}", self.edits.indent(hole.subject.start as usize)),
        };
        let lead = format!("{indent}{keyword} ");
        let formula = wrapped(formula, lead.len(), &indent);
        self.edits
            .insert(line.end, format!("\n{lead}{formula};{MARK}"));
        formula
    }

    /// Keeps the `:= *`, and assumes after it what the strategy allows and what it requires.
    fn assumption(
        &mut self,
        occurrence: &Occurrence<'_>,
        target: &Target,
        strategy: &Strategy,
    ) -> String {
        // The strategy reads the target as it was before the `:= *`, which is gone by the `assume`.
        let (hole, symbol) = (occurrence.hole, &target.symbol);
        let copy = symbol.copy(Origin::Old);
        let over_copy = |term: &Term| term.rename(|own| (own == symbol).then(|| copy.clone()));
        let (allowed, required) = (
            over_copy(&strategy.formula()),
            over_copy(&strategy.required),
        );
        let old = (allowed.mentions(&copy) || required.mentions(&copy)).then_some(&copy);
        if old.is_some() {
            self.save_old_value(occurrence, symbol);
        }

        let indent = self.edits.indent(hole.subject.start as usize);
        let entry = self.target_text(occurrence);
        let (lead, close) = if symbol.is_relation() {
            (format!("{indent}assume {entry} -> ("), ")")
        } else {
            (format!("{indent}assume "), "")
        };
        let text = wrapped(&self.spell(occurrence, &allowed, old), lead.len(), indent);
        let mut added = format!(";\n{lead}{text}{close}");
        if symbol.is_relation() && !required.is_false() {
            let (input, chosen) = (occurrence.input, symbol.apply(target.args.iter().cloned()));
            let required = required.replace(&input.symbol, &input.params(), &chosen);
            let required = self.spell(occurrence, &required, old);
            added += &format!(";\n{indent}assume ({required}) -> {entry}");
        }
        self.edits.insert(hole.place.end as usize, added);
        self.mark_line(hole.place.end as usize);
        text
    }

    /// Writes `var old_r(X:t) := r(X);` before the choice.
    fn save_old_value(&mut self, occurrence: &Occurrence<'_>, symbol: &Symbol) {
        let (scope, vars) = (&occurrence.hole.scope, symbol.params());
        let sorted = |var: &Var| format!("{}:{}", var.name, sort_in(scope, &var.sort));
        let (name, params) = (name_of_old(symbol), arguments(vars.iter().map(sorted)));
        let value = Speller::new(scope, &occurrence.game.definitions).plain(&symbol.at(&vars), &[]);
        let start = occurrence.hole.subject.start as usize;
        let indent = self.edits.indent(start);
        self.edits
            .insert(start, format!("var {name}{params} := {value};\n{indent}"));
    }
}

/// The names that the author gave a choice's placeholders, or new ones where the target leaves them
/// out.
fn placeholders(occurrence: &Occurrence<'_>) -> Vec<Var> {
    let mut vars = occurrence.input.params();
    for position in 0..vars.len() {
        if is_left_out(&vars[position]) {
            let is_taken = |name: &str| vars.iter().any(|var| *var.name == *name);
            vars[position] = Var::named_for(&vars[position].sort).fresh(is_taken);
        }
    }
    vars
}

fn is_left_out(var: &Var) -> bool {
    var.origin() == VarOrigin::Implicit
}

fn name_of_old(symbol: &Symbol) -> String {
    let is_foreign = |c: char| !c.is_ascii_alphanumeric();
    format!("old_{}", symbol.base_name().replace(is_foreign, "_"))
}
