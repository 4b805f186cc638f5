//! Times the stages of a test's replicate on one thread, each beside the least that its work could
//! cost. `inst/bench/replicate.R` runs it.

use coppice_core::models::description;
use std::hint::black_box;
use std::sync::Arc;
use std::time::Instant;

use coppice_core::data::{Domain, Pattern};
use coppice_core::description::Family;
use coppice_core::fitting::{
    Contrast, ContrastSettings, Method, Minimiser, Posed, Sample, Strata, Trend,
};
use coppice_core::geometry::{Frame, Point, Window};
use coppice_core::numerics::{Precision, lanes};
use coppice_core::random::{Streams, uniform};
use coppice_core::summaries::{
    Censoring, NearestNeighbours, PairCorrection, Radii, Statistic, TestLocations,
};
use coppice_core::{Result, Task};

const PATTERNS: usize = 500;

/// The least of several timings of `work` on every index, in microseconds for one.
fn time<T>(mut work: impl FnMut(usize) -> Result<T>) -> Result<f64> {
    (0..7).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        (0..PATTERNS).try_for_each(|index| work(index).map(|value| drop(black_box(value))))?;
        Ok(least.min(start.elapsed().as_secs_f64() * 1e6 / PATTERNS as f64))
    })
}

fn thomas() -> Result<Family> {
    let part = |kind, name, parts| Family::open(description(kind)?, &[name], parts);
    part(
        "cluster",
        "mu",
        vec![part("poisson", "lambda", vec![])?, part("normal", "sigma", vec![])?],
    )
}

fn radii(end: f64) -> Vec<f64> {
    (0..=512).map(|k| end * f64::from(k) / 512.0).collect()
}

/// The microseconds of one random number, of one squared distance in a vector loop, and of one
/// increment of a histogram.
fn unit_costs() -> Result<[f64; 3]> {
    let rng = &mut Streams::new(1).get(0);
    let values = (0..1024).map(|_| uniform(rng)).collect::<Vec<_>>();
    let mut counts = [0_u32; 512];
    let bins: Vec<usize> = values.iter().map(|value| (value * 512.0) as usize).collect();
    let costs = [
        time(|_| Ok((0..1024).map(|_| uniform(rng)).sum::<f64>()))?,
        time(|_| Ok(lanes::sum(black_box(&values), &values, &values, |x, y, _| x * x + y * y)))?,
        time(|_| {
            black_box(&bins).iter().for_each(|&bin| counts[bin % 512] += 1);
            Ok(())
        })?,
    ];
    black_box(counts);
    Ok(costs.map(|cost| cost / 1024.0))
}

fn main() -> Result<()> {
    let task = &Task::default();
    let streams = Streams::new(1);
    let [random, distance, increment] = unit_costs()?;
    let window = &Arc::new(Window::rectangle(Frame::new([0.0, 1.0], [0.0, 1.0]))?);
    let domain = &Domain::from(window.clone());
    println!(
        "\n| pattern | stage | microseconds | floor | what the floor counts |\n|---|---|---|---|---|"
    );
    for (name, values, reach) in
        [("100 points", [5.0, 20.0, 0.05], 0.19), ("the oaks", [2.195, 204.1, 0.0302], 0.0405)]
    {
        let row = |stage: &str, time: f64, count: f64, unit: f64, what: &str| {
            println!("| {name} | {stage} | {time:.1} | {:.1} | {count:.0} {what} |", count * unit);
        };
        let simulator = thomas()?.build(&values, Precision::Full)?.simulator(domain, task)?;
        let mut patterns = vec![Pattern::default(); PATTERNS];
        let simulating =
            time(|index| simulator.simulate(&mut streams.get(index), task, &mut patterns[index]))?;
        let points: usize = patterns.iter().map(Pattern::len).sum();
        let draws = 3.0 * points as f64 / PATTERNS as f64;
        row("simulation", simulating, draws, random, "random numbers, three a point");

        let count = values[0] * values[1];
        let pixel = Point::new(1.0, 1.0) * (1.0 / 128.0);
        let radii = radii(reach);
        let whole = |statistic: Statistic| {
            let summary = statistic.prepare(domain, &radii, task)?;
            let mut estimate = summary.estimator();
            let mut curve = radii.clone();
            time(|index| estimate(&patterns[index], task, &mut curve))
        };
        let mut neighbours = NearestNeighbours::default();
        let searching = time(|index| {
            neighbours.find(&patterns[index].points, window, reach, task).map(|_| ())
        })?;
        row("G: neighbour search", searching, 9.0 * count, distance, "distances, nine a point");
        row(
            "G: curve",
            whole(Statistic::G(Censoring::KaplanMeier))? - searching,
            count + 513.0,
            increment,
            "increments",
        );

        let locations = TestLocations::new(window, pixel, &Radii::new(&radii, 0.0))?;
        let searching = time(|index| locations.search(&patterns[index].points, task))?;
        row(
            "F: neighbour search",
            searching,
            3.0 * 16384.0,
            distance,
            "distances, three a location",
        );
        row(
            "F: curve",
            whole(Statistic::F(Censoring::KaplanMeier, pixel))? - searching,
            16384.0 + 513.0,
            increment,
            "increments",
        );

        let statistic = Statistic::K(PairCorrection::Isotropic);
        let settings = ContrastSettings {
            statistic,
            radii: self::radii(0.25),
            weights: vec![1.0; 513],
            q: 0.25,
            p: 2.0,
            floor: 0.0,
        };
        let layout = &Arc::new(domain.clone().into());
        let trend = Arc::new(Trend::new(Strata::constant(layout, None, &thomas()?)?)?);
        let contrast = Arc::new(Contrast::new(&trend, 1, settings, task)?);
        let minimiser = Minimiser::new(thomas()?, domain.volume(), contrast.clone(), &[])?;
        let refitting = time(|index| {
            let sample = &Sample::one(domain, &patterns[index]);
            minimiser.minimise(Posed::new(sample, &contrast.criteria(sample, task)?), task)
        })?;
        row(
            "refit, over 99 replicates",
            refitting / 99.0,
            0.2 * count * count / 99.0,
            distance + increment,
            "pairs",
        );
    }
    Ok(())
}
