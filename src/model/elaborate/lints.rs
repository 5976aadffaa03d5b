//! Warnings for formulas that Ivy accepts, but that seldom mean what their author thinks.

use super::context::{Binding, Context, Variable};
use crate::logic::{Sort, Symbol, Term, VarOrigin};
use crate::source::{Diagnostic, Span};
use crate::syntax::ast::{Connective, Expr, ExprKind};
use crate::syntax::{Version, ivy_word};

/// How long a variable's name must be for a likeness to be taken as a slip, and not as a habit.
struct Limits {
    /// A shorter one may be the capitalized name of a global constant without a warning.
    like_global: usize,
    /// A shorter one that is the capitalized name of a local is warned of only if that is a
    /// parameter which is never used.
    like_local: usize,
    /// Two that are one letter apart pass if either is shorter, without its final digits.
    like_variable: usize,
}

const LIMITS: Limits = Limits {
    like_global: 2,
    like_local: 3,
    like_variable: 4,
};

impl Context<'_, '_> {
    /// Versions of Ivy differ on how `a -> b -> c` groups.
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

    /// Looks at the free variables of the formula at hand. One that occurs once is usually a
    /// wildcard, and is suspect only beside a name that it nearly spells.
    pub fn lint_variables(&mut self) {
        let mut warnings: Vec<Diagnostic> = self.free.iter().filter_map(foreign_word).collect();
        let mut suspects = Vec::new();
        for variable in &self.free {
            if variable.uses != 1 || variable.origin != VarOrigin::Plain {
                continue;
            }
            let name = &variable.name;
            let lower = name[..1].to_lowercase() + &name[1..];
            if let Some(other) = self.similar_variable(variable) {
                warnings.push(occurs_once(variable, &other.name));
                continue;
            }
            let sort = self.unifier.sort(variable.slot);
            match self.lookup(&lower) {
                Some((Binding::Local(symbol, _), _)) if Some(symbol.range()) == sort => {
                    if name.len() >= LIMITS.like_local {
                        warnings.push(occurs_once(variable, &lower));
                    } else {
                        suspects.push((symbol, occurs_once(variable, &lower)));
                    }
                }
                Some((Binding::Global(full, _), _))
                    if name.len() >= LIMITS.like_global && self.sort_of_constant(&full) == sort =>
                {
                    warnings.push(occurs_once(variable, &lower));
                }
                _ => {}
            }
        }
        self.model.suspects.extend(suspects);
        self.model.warnings.extend(warnings);
    }

    /// A free variable of the same sort that occurs more often, and is one slip away.
    fn similar_variable(&self, variable: &Variable) -> Option<&Variable> {
        fn stem(variable: &Variable) -> &str {
            variable.name.trim_end_matches(|c: char| c.is_ascii_digit())
        }
        let (own, sort) = (stem(variable), self.unifier.sort(variable.slot));
        self.free.iter().find(|other| {
            other.uses > 1
                && self.unifier.sort(other.slot) == sort
                && own.len().min(stem(other).len()) >= LIMITS.like_variable
                && strsim::osa_distance(own, stem(other)) == 1
        })
    }

    /// The sort of an individual or of an enumerated element.
    fn sort_of_constant(&self, full: &str) -> Option<&Sort> {
        let symbol = self.model.domain.symbols.get(full).map(|one| &one.symbol);
        let individual = symbol.filter(|symbol| symbol.domain().is_empty());
        let element = self.model.elements.get(full);
        individual.map(Symbol::range).or(element.map(Term::sort))
    }
}

/// Warns of a variable such as `True`, which is a word of some other language.
fn foreign_word(variable: &Variable) -> Option<Diagnostic> {
    let (name, spelling) = (&variable.name, ivy_word(&variable.name)?);
    let message = format!("`{name}` is a variable, and so stands for every value");
    Some(
        Diagnostic::warning(message)
            .at(variable.span)
            .help(spelling),
    )
}

fn occurs_once(variable: &Variable, meant: &str) -> Diagnostic {
    let name = &variable.name;
    let message = format!("the variable `{name}` occurs only once, and so stands for every value");
    super::suggest(Diagnostic::warning(message).at(variable.span), Some(meant))
}
