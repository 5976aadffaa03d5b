//! The names that an export may not give to a sort, a symbol, an element or an action.
//!
//! An exported name starts with a lowercase letter, and goes on with letters, digits and
//! underscores. So the lists leave out words such as `Int`, `check-sat` and `str.len`. Bars around
//! a name would not make it another.

/// The reserved words and commands of SMT-LIB 2.7.
const SMT_LIB: &str = "as assert echo exists exit forall lambda let match par pop push reset";

/// The symbols of the standard theories, all of which the logic `ALL` has. For most of bit vectors,
/// see [`is_bitwise`].
const THEORIES: &str = "\
    true false not and or xor ite distinct is div mod abs divisible to_real to_int is_int select \
    store concat extract repeat zero_extend sign_extend rotate_left rotate_right int_to_bv \
    ubv_to_int sbv_to_int nat2bv char fp to_fp to_fp_unsigned roundNearestTiesToEven \
    roundNearestTiesToAway roundTowardPositive roundTowardNegative roundTowardZero";

const Z3: &str = "\
    bool if if_then_else implies iff equals equiv choice rem div0 mod0 rem0 pi euler exp ln log \
    sin cos tan asin acos atan atan2 arctan2 sinh cosh tanh asinh acosh atanh const default map \
    union intersection complement setminus subset set seq re str nil insert head tail pble pbge \
    pbeq bit0 bit1 bit2bool mkbv int2bv ext_rotate_left ext_rotate_right bvsdiv_i bvudiv_i \
    bvsrem_i bvurem_i bvsmod_i bvumul_noovfl bvsmul_noovfl bvsmul_noudfl to_ieee_bv plusInfinity \
    minusInfinity";

/// With those of CVC4, which has no prefixes for its sets and relations.
const CVC5: &str = "\
    include simplify update witness eqrange div_total mod_total iand piand sqrt csc sec cot \
    arcsin arccos arctan arccsc arcsec arccot bag tuple sep pto wand emp member singleton \
    is_singleton emptyset univset card choose comprehension join product transpose tclosure \
    mkTuple tupSel";

const PYSMT: &str = "pow";

/// `.prop`, `.init` and `.axiom` are definitions of the export itself, and `.NAME` is that of each
/// symbol.
const VMT: &str = "prop init axiom";

/// IC3PO takes `le` for a total order whatever its axioms, and the next four for its ends. It takes
/// `member` for that of majorities, and adds an action `noop`.
const IC3PO: &str = "le zero negone firste max member noop en_noop";

/// The keywords of its present and past versions.
const MYPYVY: &str = "\
    modifies sort mutable immutable derived relation constant function init transition invariant \
    sketch axiom new old forall exists true false zerostate onestate twostate theorem definition \
    assume assert automaton global safety phase self any trace if then else let in sat unsat \
    distinct bool int fbii forward backward prophecy by proph_default proph_select";

fn is_in(lists: &[&str], name: &str) -> bool {
    lists
        .iter()
        .flat_map(|list| list.split(' '))
        .any(|word| word == name)
}

/// Solvers keep adding operators such as `bvadd` and `bvsdivo`, and `bv5` is a numeral.
fn is_bitwise(name: &str) -> bool {
    name.starts_with("bv") && !name.contains('_')
}

/// Whether the standard, Z3, cvc5 or pySMT has a meaning for the name.
pub fn in_smt_lib(name: &str) -> bool {
    is_bitwise(name) || is_in(&[SMT_LIB, THEORIES, Z3, CVC5, PYSMT], name)
}

/// Whether SMT-LIB, IC3PO or the export itself has a meaning for the name.
pub fn in_vmt(name: &str) -> bool {
    in_smt_lib(name) || is_in(&[VMT, IC3PO], name)
}

pub fn in_mypyvy(name: &str) -> bool {
    is_in(&[MYPYVY], name)
}
