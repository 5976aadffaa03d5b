//! The languages in which the learner seeks lemmas, from the smallest to the largest.

/// Which quantified formulas count as atoms.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Tier {
    /// None, so that the clause is universal.
    Universal,
    /// Those of the author's text.
    Mined,
    /// In place of those, what some member of a quorum satisfies.
    Members,
    /// The author's, and conjunctions of up to two literals under `exists`.
    Pairs,
    /// The same, with up to three literals.
    Triples,
}

/// The clauses with at most so many universal variables and literals, over the atoms of a tier.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub vars: usize,
    pub literals: usize,
    pub tier: Tier,
}

/// How many languages there are.
pub const COUNT: usize = LANGUAGES.len();

/// The shapes that each language adds to the one before: variables, literals and tier. A lemma is
/// taken from the first shape that has one.
#[rustfmt::skip]
const LANGUAGES: [&[(usize, usize, Tier)]; 7] = {
    use Tier::{Members, Mined, Pairs, Triples, Universal};
    [
        &[(1, 2, Universal), (2, 2, Universal), (2, 3, Universal), (3, 3, Universal),
          (4, 3, Universal), (6, 2, Universal), (3, 3, Mined)],
        &[(3, 4, Universal), (4, 4, Universal), (6, 3, Universal),
          (0, 3, Pairs), (1, 2, Pairs), (2, 3, Pairs)],
        &[(5, 4, Members), (6, 4, Members), (5, 4, Universal), (4, 4, Mined),
          (1, 4, Pairs), (3, 3, Pairs), (4, 5, Universal)],
        &[(6, 4, Universal), (5, 5, Universal), (2, 3, Triples), (4, 3, Pairs)],
        &[(6, 5, Universal), (5, 5, Mined), (3, 3, Triples)],
        &[(6, 6, Universal), (5, 4, Pairs), (5, 4, Triples)],
        &[(7, 7, Universal), (6, 6, Mined)],
    ]
};

/// From this language on, a lemma may leave the decidable fragment if no other will do.
const FIRST_UNSTRATIFIED: usize = 2;

/// Whether a lemma must keep the questions to the solver in the decidable fragment.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fragment {
    Stratified,
    Any,
}

/// The shapes of a language, in the order in which they are tried. From `FIRST_UNSTRATIFIED` on,
/// the quantified shapes of the language before it come once more at the end, without the
/// restriction.
pub fn shapes(language: usize) -> impl Iterator<Item = (Shape, Fragment)> {
    let of_first = |count: usize| {
        let rows = LANGUAGES[..count].iter().copied().flatten();
        rows.map(|&(vars, literals, tier)| Shape {
            vars,
            literals,
            tier,
        })
    };
    let stratified = of_first(language + 1).map(|shape| (shape, Fragment::Stratified));
    let unrestricted = of_first(language)
        .filter(move |shape| language >= FIRST_UNSTRATIFIED && shape.tier != Tier::Universal)
        .map(|shape| (shape, Fragment::Any));
    stratified.chain(unrestricted)
}
