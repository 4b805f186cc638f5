//! The posterior of a cluster model.

use coppice_core::data::Dataset;
use coppice_core::fitting::{Membership, Posterior};
use coppice_core::{Result, Task};

use super::models::fitted;
use crate::requests;
use crate::value::{Value, record};

pub fn posterior(request: &Value, task: &Task) -> Result<Value> {
    let domain = requests::domain(request)?;
    let points = requests::points(request, &domain)?;
    let bayes = requests::bayes(request.get("estimator")?, &domain, task)?;
    let Posterior { estimate, draws, convergence, snapshots } =
        bayes.sample(Dataset::one(&domain, &points), task)?;
    let Membership { labels, probabilities } = Membership::new(&snapshots, task)?;
    let (x, y): (Vec<f64>, Vec<f64>) =
        snapshots.iter().flat_map(|snapshot| &snapshot.parents).map(|p| (p.x, p.y)).unzip();
    let labels = labels.into_iter().map(|label| label.map_or(f64::NAN, f64::from));
    Ok(record! {
        fit: fitted(&bayes, Dataset::one(&domain, &points), estimate, task)?,
        draws: draws.concat(),
        rhat: convergence.iter().map(|own| own.rhat).collect::<Vec<_>>(),
        ess: convergence.iter().map(|own| own.ess).collect::<Vec<_>>(),
        parents: record! { x: x, y: y },
        clusters: snapshots.iter().map(|snapshot| snapshot.clusters() as f64).collect::<Vec<_>>(),
        labels: labels.collect::<Vec<_>>(),
        probabilities: probabilities,
    })
}
