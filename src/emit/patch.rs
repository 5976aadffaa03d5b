//! The author's file, with strategies and invariants written into it.

use std::ops::Range;

use super::formula::{Speller, wrapped};
use crate::game::{Game, Role};
use crate::logic::{Origin, Symbol, Term, Var, VarOrigin};
use crate::model::{InvariantSite, Target};
use crate::solve::{Occurrence, Strategy, at};
use crate::source::{SourceFile, Span};
use crate::syntax::Version;

const STEP: &str = "    ";

pub struct Patch<'f> {
    file: &'f SourceFile,
    version: Version,
    /// In the order in which those at one place take effect.
    edits: Vec<(Range<usize>, String)>,
}

/// How a relation's strategy is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Assignment,
    /// `r(X) := *; assume r(X) -> (…)`, in which the formula has one polarity.
    Assumption,
}

/// The names that the author gave a choice's placeholders, or new ones where the target leaves them out.
pub fn placeholders(occurrence: &Occurrence<'_>) -> Vec<Var> {
    let mut vars = occurrence.input.params();
    for position in
        (0..vars.len()).filter(|&position| is_padding(&occurrence.input.params()[position]))
    {
        vars[position] = Var::named_for(&vars[position].sort)
            .fresh(|name| vars.iter().any(|var| *var.name == *name));
    }
    vars
}

fn is_padding(var: &Var) -> bool {
    var.origin() == VarOrigin::Implicit
}

impl<'f> Patch<'f> {
    pub fn new(file: &'f SourceFile, version: Version) -> Self {
        Self {
            file,
            version,
            edits: Vec::new(),
        }
    }

    /// The line around an offset, without its line end.
    fn line(&self, offset: usize) -> Range<usize> {
        let line = self.file.line_range(self.file.line(offset as u32));
        line.start..line.start + self.file.text[line].trim_end_matches(['\n', '\r']).len()
    }

    fn indent(&self, offset: usize) -> &'f str {
        let line = &self.file.text[self.line(offset)];
        &line[..line.len() - line.trim_start().len()]
    }

    fn insert(&mut self, offset: usize, text: String) {
        self.edits.push((offset..offset, text));
    }

    fn consume(&mut self, annotation: Span) {
        let line = self.line(annotation.start as usize);
        let before = self.file.text[line.start..annotation.start as usize]
            .trim_end()
            .len();
        let whole = self.file.line_range(self.file.line(annotation.start));
        self.edits.push((
            if before == 0 {
                whole
            } else {
                line.start + before..line.end
            },
            String::new(),
        ));
    }

    fn mark(&mut self, offset: usize) {
        self.insert(self.line(offset).end, "  # synthesized".to_owned());
    }

    /// The text of one conjunct of a strategy, or of all of it.
    pub fn spell(
        &self,
        occurrence: &Occurrence<'_>,
        formula: &Term,
        old: Option<&Symbol>,
    ) -> String {
        let (vars, scope) = (placeholders(occurrence), &occurrence.hole.scope);
        let mut speller = Speller {
            scope,
            definitions: &occurrence.game.definitions,
            extra: Vec::new(),
        };
        speller.extra.extend(
            occurrence
                .entry
                .get(vars.len())
                .map(|value| (value.clone(), self.target_text(occurrence))),
        );
        speller
            .extra
            .extend(old.map(|old| (old.clone(), copy_name(old))));
        speller.strategy(
            &at(
                formula,
                &occurrence.entry[..vars.len()],
                &vars.iter().map(Var::term).collect::<Vec<_>>(),
            ),
            &vars,
        )
    }

    fn written_target(&self, occurrence: &Occurrence<'_>) -> &'f str {
        let hole = occurrence.hole;
        self.file.text[hole.subject.start as usize..hole.place.start as usize]
            .trim_end()
            .trim_end_matches(":=")
            .trim_end()
    }

    fn target_text(&self, occurrence: &Occurrence<'_>) -> String {
        let named = placeholders(occurrence)
            .into_iter()
            .zip(occurrence.input.params())
            .filter(|(_, own)| is_padding(own));
        let added: Vec<String> = named.map(|(var, _)| var.name.to_string()).collect();
        let written = self.written_target(occurrence);
        match written.strip_suffix(')') {
            _ if added.is_empty() => written.to_owned(),
            Some(open) => format!("{open}, {})", added.join(", ")),
            None => format!("{written}({})", added.join(", ")),
        }
    }

    /// Writes a strategy, and gives its text.
    pub fn strategy(
        &mut self,
        occurrence: &Occurrence<'_>,
        strategy: &Strategy,
        form: Form,
    ) -> String {
        let (hole, formula) = (occurrence.hole, strategy.formula());
        hole.annotation
            .into_iter()
            .for_each(|annotation| self.consume(annotation));
        let (place, indent) = (hole.place.range(), self.indent(hole.subject.start as usize));
        let deeper = format!("{indent}{STEP}");
        let text = match &occurrence.input.role {
            Role::Guard => {
                return self.guard(
                    place.start,
                    hole.subject,
                    &self.spell(occurrence, &formula, None),
                );
            }
            Role::Entries(target)
                if !target.symbol.is_relation()
                    || (form == Form::Assumption && formula.has_quantifier()) =>
            {
                return self.assumption(occurrence, target, strategy);
            }
            _ => wrapped(
                &self.spell(occurrence, &formula, None),
                place.start - self.line(place.start).start,
                &deeper,
            ),
        };
        if let Role::Entries(_) = occurrence.input.role {
            let start = hole.subject.start as usize;
            self.edits.push((
                start..start + self.written_target(occurrence).len(),
                self.target_text(occurrence),
            ));
        }
        self.mark(place.end);
        self.edits.push((place, text.clone()));
        text
    }

    fn guard(&mut self, offset: usize, action: Span, formula: &str) -> String {
        let keyword = if self.version >= Version(7) {
            "require"
        } else {
            "assume"
        };
        let (text, line) = (&self.file.text, self.line(offset));
        let (first, rest) = (text[..offset].ends_with('{'), text[offset..line.end].trim());
        if !first && !text[..offset].ends_with(';') {
            self.insert(offset, ";".to_owned());
        }
        if !rest.is_empty() && !rest.starts_with('#') {
            self.insert(offset, format!(" {keyword} {formula};"));
            self.mark(offset);
            return formula.to_owned();
        }
        let next = text[line.end..]
            .lines()
            .find(|line| !line.trim().is_empty())
            .filter(|line| !line.trim_start().starts_with('}'));
        let indent = match next {
            Some(next) => next[..next.len() - next.trim_start().len()].to_owned(),
            None => format!("{}{STEP}", self.indent(action.start as usize)),
        };
        let formula = wrapped(
            formula,
            indent.len() + keyword.len() + 1,
            &format!("{indent}{STEP}"),
        );
        self.insert(
            line.end,
            format!("\n{indent}{keyword} {formula};  # synthesized"),
        );
        formula
    }

    fn assumption(
        &mut self,
        occurrence: &Occurrence<'_>,
        target: &Target,
        strategy: &Strategy,
    ) -> String {
        let (hole, symbol, copy) = (
            occurrence.hole,
            &target.symbol,
            target.symbol.copy(Origin::Old),
        );
        let [formula, required] = [strategy.formula(), strategy.required.clone()]
            .map(|term| term.rename(|own| (own == symbol).then(|| copy.clone())));
        let written = symbol.apply(target.args.iter().cloned());
        let (indent, entry) = (
            self.indent(hole.subject.start as usize),
            self.target_text(occurrence),
        );
        let old = (formula.mentions(&copy) || required.mentions(&copy)).then_some(&copy);
        if old.is_some() {
            let speller = Speller {
                scope: &hole.scope,
                definitions: &occurrence.game.definitions,
                extra: Vec::new(),
            };
            let sort = |var: &Var| {
                hole.scope
                    .sorts
                    .iter()
                    .find(|(sort, _)| *sort == var.sort)
                    .map_or(var.sort.name(), |(_, text)| text)
                    .to_owned()
            };
            let params: Vec<String> = symbol
                .params()
                .iter()
                .map(|var| format!("{}:{}", var.name, sort(var)))
                .collect();
            let params = if params.is_empty() {
                String::new()
            } else {
                format!("({})", params.join(", "))
            };
            let value = speller.plain(&symbol.at(&symbol.params()), &[]);
            self.insert(
                hole.subject.start as usize,
                format!("var {}{params} := {value};\n{indent}", copy_name(symbol)),
            );
        }
        let lead = if symbol.is_relation() {
            format!("assume {entry} -> (")
        } else {
            "assume ".to_owned()
        };
        let text = wrapped(
            &self.spell(occurrence, &formula, old),
            indent.len() + lead.len(),
            &format!("{indent}{STEP}"),
        );
        let mut added = format!(
            ";\n{indent}{lead}{text}{}",
            if symbol.is_relation() { ")" } else { "" }
        );
        if symbol.is_relation() && !required.is_false() {
            let required = required.replace(
                &occurrence.input.symbol,
                &occurrence.input.params(),
                &written,
            );
            added += &format!(
                ";\n{indent}assume ({}) -> {entry}",
                self.spell(occurrence, &required, old)
            );
        }
        self.insert(hole.place.end as usize, added);
        self.mark(hole.place.end as usize);
        text
    }

    /// Writes invariants at their site, and gives their texts.
    pub fn invariants(
        &mut self,
        game: &Game,
        site: &InvariantSite,
        lemmas: &[Term],
    ) -> Vec<String> {
        let speller = Speller {
            scope: &site.scope,
            definitions: &game.definitions,
            extra: Vec::new(),
        };
        let formulas: Vec<String> = lemmas
            .iter()
            .map(|lemma| speller.invariant(lemma))
            .collect();
        let keyword = if self.version >= Version(7) {
            "invariant"
        } else {
            "conjecture"
        };
        let (offset, line) = (
            site.span.start as usize,
            self.line(site.span.start as usize),
        );
        let outer = if offset == self.file.text.len() {
            String::new()
        } else {
            format!("{}{STEP}", self.indent(offset))
        };
        let indent = format!("{outer}{}", STEP.repeat(site.objects.len()));
        let mut lines = vec![format!("{outer}# inferred")];
        lines.extend(
            site.objects.iter().enumerate().map(|(depth, name)| {
                format!("{outer}{}object {name} = {{ ...", STEP.repeat(depth))
            }),
        );
        let declare = |formula: &String| {
            format!(
                "{indent}{keyword} {}",
                wrapped(
                    formula,
                    indent.len() + keyword.len() + 1,
                    &format!("{indent}{STEP}")
                )
            )
        };
        lines.extend(formulas.iter().map(declare));
        lines.extend(
            (0..site.objects.len())
                .rev()
                .map(|depth| format!("{outer}{}}}", STEP.repeat(depth))),
        );
        let alone = self.file.text[line.start..offset].trim().is_empty();
        if !lemmas.is_empty() {
            self.insert(
                if alone { line.start } else { offset },
                format!("{}\n{}\n", if alone { "" } else { "\n" }, lines.join("\n")),
            );
        }
        formulas
    }

    fn sorted(&self) -> Vec<(Range<usize>, String)> {
        let crlf = self
            .file
            .text
            .find('\n')
            .is_some_and(|end| self.file.text[..end].ends_with('\r'));
        let ended = |text: &String| {
            if crlf {
                text.replace('\n', "\r\n")
            } else {
                text.clone()
            }
        };
        let mut edits: Vec<_> = self
            .edits
            .iter()
            .map(|(range, text)| (range.clone(), ended(text)))
            .collect();
        edits.sort_by_key(|(range, _)| (range.start, range.end));
        edits
    }

    pub fn text(&self) -> String {
        let (mut text, mut copied) = (String::new(), 0);
        for (range, replacement) in self.sorted() {
            text += &self.file.text[copied..range.start.max(copied)];
            text += &replacement;
            copied = copied.max(range.end);
        }
        text + &self.file.text[copied..]
    }

    /// Whether an offset of the emitted text lies in what was added.
    pub fn is_new(&self, offset: u32) -> bool {
        self.origin(offset) == self.origin(offset + 1)
    }

    /// Where an offset of the emitted text was in the author's. What is new is where it was put.
    pub fn origin(&self, offset: u32) -> u32 {
        let mut growth = 0;
        for (range, replacement) in self.sorted() {
            let start = range.start as i64 + growth;
            if i64::from(offset) < start + replacement.len() as i64 {
                return (i64::from(offset).min(start) - growth) as u32;
            }
            growth += replacement.len() as i64 - range.len() as i64;
        }
        (i64::from(offset) - growth) as u32
    }
}

fn copy_name(symbol: &Symbol) -> String {
    format!(
        "old_{}",
        symbol
            .base_name()
            .replace(|c: char| !c.is_ascii_alphanumeric(), "_")
    )
}
