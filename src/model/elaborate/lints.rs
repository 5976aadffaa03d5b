//! Warnings for formulas that Ivy accepts, but that seldom mean what their author thinks.

use super::context::{Binding, Context};
use crate::logic::VarOrigin;
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Connective, Expr, ExprKind};
use crate::syntax::{Version, ivy_word};

impl Context<'_, '_> {
    pub fn lint_arrows(&mut self, connective: Connective, parts: &[Expr], span: Span) {
        let chained = |part: &Expr| match &part.kind {
            ExprKind::Connective(inner @ (Connective::Implies | Connective::Iff), _)
                if !part.parenthesized =>
            {
                *inner == Connective::Implies || connective == Connective::Implies
            }
            _ => false,
        };
        if matches!(connective, Connective::Implies | Connective::Iff) && parts.iter().any(chained)
        {
            let version = self.model.version;
            let reading = if version >= Version(7) {
                "(a -> b) -> c"
            } else {
                "a -> (b -> c)"
            };
            let warning = Diagnostic::warning("a chain of arrows without parentheses").at(span);
            self.warn(warning.help(format!("Ivy {version} reads `a -> b -> c` as `{reading}`")));
        }
    }

    /// A variable that occurs once is usually a wildcard. It is suspect only beside a name that it nearly spells.
    pub fn lint_variables(&mut self) {
        let (mut warnings, mut suspects) = (Vec::new(), Vec::new());
        for variable in &self.free {
            warnings.extend(ivy_word(&variable.name).map(|spelling| {
                let message = format!(
                    "`{}` is a variable, and so stands for every value",
                    variable.name
                );
                Diagnostic::warning(message)
                    .at(variable.span)
                    .help(spelling)
            }));
        }
        for variable in self
            .free
            .iter()
            .filter(|variable| variable.uses == 1 && variable.origin == VarOrigin::Plain)
        {
            let (name, sort) = (&variable.name, self.unifier.sort(variable.slot));
            let lower = name[..1].to_lowercase() + &name[1..];
            let constant = match self.lookup(&lower) {
                Some((Binding::Local(symbol, _), _)) => {
                    name.len() > 2 && Some(symbol.range()) == sort
                }
                Some((Binding::Global(full, _), _)) => {
                    let symbol = self
                        .model
                        .domain
                        .symbols
                        .get(&full)
                        .map(|declared| &declared.symbol);
                    let found = symbol
                        .filter(|symbol| symbol.domain().is_empty())
                        .map(|symbol| symbol.range());
                    name.len() > 1
                        && found.or(self.model.elements.get(&full).map(|element| element.sort()))
                            == sort
                }
                _ => false,
            };
            let stem = |name: &str| {
                name.trim_end_matches(|c: char| c.is_ascii_digit())
                    .to_owned()
            };
            let twin = self
                .free
                .iter()
                .filter(|other| self.unifier.sort(other.slot) == sort)
                .find(|other| {
                    let (own, theirs) = (stem(name), stem(&other.name));
                    own.len().min(theirs.len()) > 3
                        && strsim::osa_distance(&own, &theirs) == 1
                        && other.uses > 1
                });
            let warning = |meant: &str| {
                Diagnostic::warning(format!(
                    "the variable `{name}` occurs only once, and so stands for every value"
                ))
                .at(variable.span)
                .help(format!("did you mean `{meant}`?"))
            };
            if let Some(meant) = twin.map(|other| &other.name).or(constant.then_some(&lower)) {
                warnings.push(warning(meant));
            } else if let Some((Binding::Local(symbol, _), _)) = self.lookup(&lower)
                && Some(symbol.range()) == sort
            {
                suspects.push((symbol, warning(&lower)));
            }
        }
        self.model.suspects.extend(suspects);
        self.model.warnings.extend(warnings);
    }
}
