//! `infer` on Paxos, whose proof needs the learner's larger languages and its quorum atoms.

use crate::golden::snapshot;
use crate::reference::{advised, assert_verifies, has_ivy_check};
use crate::run::{example, piped};

/// The engines give up by work, so a regression ends in `unknown`. The timeout only cuts that
/// short.
const INFER: &str = "infer - --jobs 1 --timeout 300";

#[test]
fn paxos_is_proved_from_agreement_alone() {
    let run = piped(INFER, example("inference/paxos"));
    run.says(0, "safe");
    snapshot("paxos.report", &run.err);
    if has_ivy_check() {
        assert_verifies(&run.out, advised(&run.err));
    }
}
