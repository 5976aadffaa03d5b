//! The program whose runs are those of the model itself.
//!
//! An isolate has runs that the model lacks: it does not see the code of others, the sorts that
//! they interpret, or what is `explicit`. A run that refutes a temporal property must respect all
//! that.

use super::index::Index;
use super::view::View;
use super::{is_checked, position_of, whole_program};
use crate::model::flat::Flat;
use crate::model::{Gap, Program};
use crate::source::Diagnostic;

/// Its temporal claims are those of the checked isolates, or of `only` that one. All other temporal
/// properties, such as those of a trusted isolate, are granted.
pub fn runs(mut flat: Flat, only: Option<&str>) -> Result<Program, Diagnostic> {
    let are_claimed = claimed(&flat, only)?;
    let domain = &mut flat.domain;
    for (property, is_claimed) in domain.properties.iter_mut().zip(are_claimed) {
        property.it.derived |= !is_claimed;
    }
    let claims = domain.properties.iter_mut().chain(&mut domain.invariants);
    for stated in claims.chain(&mut domain.axioms) {
        // No view answers for what an isolate inside it owns.
        stated.owner = None;
        (stated.it.explicit, stated.it.proof) = (false, None);
    }
    for definition in &mut domain.definitions {
        definition.it.explicit = false;
    }
    domain.isolate_proofs.clear();
    domain.schemata.clear();

    let index = Index::new(&flat);
    let mut program = whole_program(&View::new(&index, None), &[])?;
    let doubt = doubt(&flat, &program);
    program.proofs.doubt = program.proofs.doubt.or(doubt);
    Ok(program)
}

/// For each property, whether an isolate that is checked answers for it.
fn claimed(flat: &Flat, only: Option<&str>) -> Result<Vec<bool>, Diagnostic> {
    let (index, isolates) = (Index::new(flat), &flat.behaviour.isolates);
    let only = only.map(|name| position_of(isolates, name)).transpose()?;
    let views = isolates.iter().map(|own| View::new(&index, Some(own)));
    let checked = views
        .enumerate()
        .filter(|(position, view)| is_checked(view, *position, only));
    let provers: Vec<View<'_>> = checked.map(|(_, view)| view.for_properties()).collect();
    let is_claimed = |owner: &Option<String>| {
        isolates.is_empty() || provers.iter().any(|view| view.verifies_owner(owner))
    };
    let properties = flat.domain.properties.iter();
    Ok(properties.map(|own| is_claimed(&own.owner)).collect())
}

/// What the program leaves out, although it bears on the runs.
fn doubt(flat: &Flat, program: &Program) -> Option<Gap> {
    let is_used = |name| program.symbols.iter().any(|own| own.symbol.name() == name);
    let mut definitions = flat.domain.definitions.iter();
    if definitions.any(|own| own.it.is_pending && is_used(own.it.symbol.name())) {
        return Some(Gap::RecursiveDefinition);
    }
    if !flat.domain.cited_schemata.is_empty() {
        return Some(Gap::Schema);
    }
    let has_thunk = program
        .omitted
        .iter()
        .any(|own| own.reason == Gap::ThunkBody);
    has_thunk.then_some(Gap::Thunk)
}
