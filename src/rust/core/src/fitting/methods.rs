//! Which methods can fit a model.

use crate::Result;
use crate::description::{Family, MultitypeMethod, OFFSPRING, Role};
use crate::process::Source;

const SECOND_ORDER: [&str; 3] = ["contrast", "palm", "composite"];

/// Their names. The first that needs no simulation is the usual one, and a fit by simulation starts
/// from it.
pub fn methods_for(family: &Family, has_trend: bool) -> Result<Vec<&'static str>> {
    let mut methods = Vec::new();
    if let Some(multitype) = family.as_multitype() {
        methods = match multitype.method {
            MultitypeMethod::ByPart => methods_for(&family.parts[0], true)?,
            MultitypeMethod::Pseudolikelihood => vec!["pseudolikelihood", "logistic", "likelihood"],
            MultitypeMethod::Likelihood => vec!["likelihood"],
            MultitypeMethod::Contrast(_) => vec!["contrast"],
        };
        methods.retain(|&name| name != "bayes" && name != "indirect");
    } else if family.is_poisson() {
        methods.push("likelihood");
    } else if family.is_gibbs() {
        methods.extend(["pseudolikelihood", "logistic"]);
        methods.extend((!family.has_time()).then_some("likelihood"));
        if family.interactions().all(|interaction| interaction.can_only_repel) {
            methods.push("huang-ogata");
        }
        if !has_trend
            && family.parts.len() == 1
            && family.interactions().all(|interaction| interaction.has_second_order_fit)
        {
            methods.extend(SECOND_ORDER);
        }
    } else if family.has_time() {
        let is_hawkes = family.root().find(Role::Branching).is_some();
        methods = if is_hawkes { vec!["likelihood"] } else { vec!["composite", "palm"] };
    } else if family.source()? == Source::Simulated {
        methods.push("contrast");
    } else {
        methods.extend(SECOND_ORDER);
        methods.extend((has_likelihood(family) || family.is_log_gaussian()).then_some("bayes"));
    }
    let first_type = if family.is_by_part() { &family.parts[0] } else { family };
    methods.extend((!first_type.is_poisson()).then_some("indirect"));
    Ok(methods)
}

/// Whether the parents are Poisson, and all their offspring independent draws from one law.
fn has_likelihood(family: &Family) -> bool {
    let has_law = |kernel: &Family| {
        kernel.with(&kernel.ordinary_values()).kernel().is_ok_and(|built| built.law().is_some())
    };
    family.clusters_and_background().is_some_and(|(cluster, _)| {
        cluster.family.own_parameters.len() == 1
            && cluster.family.part(OFFSPRING).is_some_and(has_law)
    })
}
