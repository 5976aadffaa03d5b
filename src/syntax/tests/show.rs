//! Writes terms and proofs as S-expressions, so that a test can state a whole tree in a line.
//! Lists stand in square brackets, and parts that are absent or empty are left out.

use itertools::Itertools;

use crate::syntax::ast::*;

pub trait Show {
    fn show(&self) -> String;
}

/// `(head parts…)`, or the head alone.
macro_rules! node {
    ($head:expr $(, $part:expr)*) => {{
        let parts = [$head.to_string() $(, $part.show())*];
        let shown: Vec<&String> = parts.iter().filter(|part| !part.is_empty()).collect();
        if shown.len() == 1 { shown[0].clone() } else { format!("({})", shown.iter().join(" ")) }
    }};
}

/// Implements [`Show`] for each type by an expression in the value.
macro_rules! show {
    ($($type:ty: |$it:ident| $text:expr;)*) => {
        $(impl Show for $type {
            fn show(&self) -> String {
                let $it = self;
                $text
            }
        })*
    };
}

impl<T: Show> Show for Vec<T> {
    fn show(&self) -> String {
        if self.is_empty() {
            return String::new();
        }
        format!("[{}]", self.iter().map(T::show).join(" "))
    }
}

impl<T: Show> Show for Option<T> {
    fn show(&self) -> String {
        self.as_ref().map(T::show).unwrap_or_default()
    }
}

impl<T: Show> Show for Box<T> {
    fn show(&self) -> String {
        T::show(self)
    }
}

impl<T: Show> Show for Deferred<T> {
    fn show(&self) -> String {
        match self {
            Ok(tree) => tree.show(),
            Err(errors) => format!("<{}>", errors[0].message),
        }
    }
}

fn word_if(is_there: bool, word: &str) -> String {
    if is_there { word } else { "" }.to_owned()
}

fn sorted(text: String, sort: &Option<Name>) -> String {
    [text]
        .into_iter()
        .chain(sort.as_ref().map(Name::show))
        .join(":")
}

show! {
    String: |text| text.clone();
    Name: |name| name.text.clone();
    Param: |param| sorted(param.name.show(), &param.sort);
    Path: |path| node!(path.name.text, path.args);
    Signature: |head| sorted(node!(head.name.text, head.params), &head.sort);
    DeclaredSymbol: |symbol| node!(symbol.0.show(), symbol.1);
    Value: |value| match value {
        Value::Term(term) => term.show(),
        other => format!("{other:?}"),
    };
    Expr: |expr| match &expr.kind {
        ExprKind::Variable(name) => name.clone(),
        ExprKind::Apply(path) => path.show(),
        ExprKind::Not(body) => node!("Not", body),
        ExprKind::Connective(connective, parts) => node!(format!("{connective:?}"), parts),
        ExprKind::Quantified(kind, params, body) => node!(format!("{kind:?}"), params, body),
        ExprKind::Temporal(term) => term.show(),
        other => format!("{other:?}"),
    };
    Temporal: |term| match term {
        Temporal::Globally(body) => node!("globally", body),
        Temporal::Eventually(body) => node!("eventually", body),
        Temporal::When { occurrence, value, condition } => {
            node!(format!("when{occurrence:?}"), value, condition)
        }
        Temporal::Binder { name, params, body, args } => node!("$", name, params, body, args),
    };
    Claim: |claim| node!(
        "claim",
        word_if(claim.explicit, "explicit"),
        word_if(claim.temporal, "temporal"),
        claim.label,
        claim.proposition,
        claim.witness,
        claim.proof
    );
    Definition: |it| node!("definition", it.head, it.value, it.proof);
    Proposition: |proposition| match proposition {
        Proposition::Formula(formula) => formula.show(),
        Proposition::Schema(schema) => schema.show(),
    };
    Schema: |schema| node!("rule", schema.premises, schema.conclusion);
    Premise: |premise| match &premise.kind {
        PremiseKind::Type(name) => node!("type", name),
        PremiseKind::Symbols { kind, fresh, symbols } => {
            node!(format!("{kind:?}"), word_if(*fresh, "fresh"), symbols)
        }
        PremiseKind::Claim(claim) => claim.show(),
    };
    Conclusion: |conclusion| match conclusion {
        Conclusion::Formula(formula) => formula.show(),
        Conclusion::Definition(definition) => definition.show(),
    };
    Tactic: |tactic| match &tactic.kind {
        TacticKind::Sequence(steps) => node!("sequence", steps),
        TacticKind::Apply(instance) => node!("apply", instance),
        TacticKind::Assume(instance) => node!("assume", instance),
        TacticKind::Instantiate(label, instance) => node!("instantiate", label, instance),
        TacticKind::Witness(bindings) => node!("witness", bindings),
        TacticKind::Let(bindings) => node!("let", bindings),
        TacticKind::Unfold(premise, definitions) => node!("unfold", premise, definitions),
        TacticKind::Forget(premises) => node!("forget", premises),
        TacticKind::If(condition, then, otherwise) => node!("if", condition, then, otherwise),
        TacticKind::Property(claim) => claim.show(),
        TacticKind::Function(symbols) => node!("function", symbols),
        TacticKind::Labelled(label, proof) => node!("proof", label, proof),
        TacticKind::ShowGoals => node!("showgoals"),
        TacticKind::DeferGoal => node!("defergoal"),
        TacticKind::Spoil(name) => node!("spoil", name),
        TacticKind::Named { name, hints, proof } => node!("tactic", name, hints, proof),
    };
    Instantiation: |it| node!(it.schema.text, it.renamings, it.matches);
    Renaming: |renaming| format!("{}=>{}", renaming.old.text, renaming.new.text);
    Binding: |binding| node!(":=", binding.head, binding.value);
    Unfolding: |it| node!(it.definition.show(), it.renamings);
    Hint: |hint| match &hint.kind {
        HintKind::Invariant(claim) => claim.show(),
        HintKind::Definition(binding) => node!("definition", binding),
        HintKind::Trigger(schema, terms) => node!("trigger", schema, terms),
        HintKind::Let(binding) => binding.show(),
    };
    DeclarationKind: |kind| match kind {
        DeclarationKind::Claim(_, claim) => claim.show(),
        DeclarationKind::Definitions(all) => all.show(),
        DeclarationKind::Schema(head, proposition) => node!("schema", head, proposition),
        DeclarationKind::Theorem(it) => node!("theorem", it.head, it.proposition, it.proof),
        DeclarationKind::Proof(label, tactic) => node!("proof", label, tactic),
        other => format!("{other:?}"),
    };
}
