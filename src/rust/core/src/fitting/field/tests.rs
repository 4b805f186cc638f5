use std::f64::consts::TAU;

use nalgebra::DMatrix;

use super::vecchia::{CellCovariance, FieldPrior, Neighbourhoods};
use super::*;
use crate::fitting::default_priors;
use crate::fitting::mcmc::{MarkovChain, Schedule};
use crate::geometry::Raster;
use crate::models::description;
use crate::numerics::band::Band;
use crate::numerics::convergence::Convergence;
use crate::random::{Generator, exponential, poisson, uniform};
use crate::testing;

fn family(names: &[&str]) -> Family {
    Family::open(description("lgcp").unwrap(), names, Vec::new()).unwrap()
}

/// An intercept and a covariate that is rough, on pixels of the unit square.
fn design(columns: usize, rows: usize) -> Design {
    let raster = Raster::new(testing::unit_square().frame(), columns, rows);
    let count = raster.count();
    let rough = (0..count).map(|pixel| raster.centre(pixel).x + 0.3 * (pixel as f64 * 2.4).sin());
    let covariates: Vec<f64> = std::iter::repeat_n(1.0, count).chain(rough).collect();
    Design::new(raster, &covariates, &vec![0.0; count], &vec![1.0 / count as f64; count])
}

fn dense(covariance: &CellCovariance, cells: &Cells) -> DMatrix<f64> {
    let position = |cell: usize| cells.position(cells.blocks[cell]).map(|index| index as isize);
    DMatrix::from_fn(cells.count(), cells.count(), |i, j| {
        covariance.at([0, 1].map(|axis| position(i)[axis] - position(j)[axis]))
    })
}

#[test]
fn the_covariance_of_cells_is_that_of_random_places_in_them() {
    let cells = Cells::new(&design(20, 25), [1, 1]);
    let noisy = family(&["lambda", "var", "scale", "nugget", "cell"]);
    let rng = &mut Streams::new(25).get(0);
    for (family, values) in [
        (family(&["lambda", "var", "scale"]), vec![1.0, 1.0, 0.04]),
        (family(&["lambda", "var", "scale", "nu"]), vec![1.0, 1.0, 0.06, 1.0]),
        (noisy.clone(), vec![1.0, 0.01, 0.1, 1.0, 0.05]),
        (noisy, vec![1.0, 0.01, 0.1, 1.0, 0.09]),
    ] {
        let process = family.build(&values, Precision::Full).unwrap();
        let covariance = CellCovariance::new(&*process, &cells, [2; 2]);
        for steps in [[0, 0], [0, 1], [1, 0], [-1, 1], [2, 0]] {
            let mut lag = |_| cells.lag(steps.map(|k| k as f64 + uniform(rng) - uniform(rng)));
            let lags: Vec<Point> = (0..100_000).map(&mut lag).collect();
            let mut pcf = vec![0.0; lags.len()];
            process.pcf_at(&lags, &mut pcf);
            let mean = pcf.iter().map(|g| g.ln()).sum::<f64>() / lags.len() as f64;
            // The mean's standard error is under 0.0008.
            let found = covariance.at(steps);
            assert!((found - mean).abs() < 0.005, "{values:?} {steps:?}: {found} {mean}");
        }
    }
}

#[test]
fn the_sparse_precision_has_the_variances_of_the_field_and_of_its_mean() {
    let circular = ["lambda", "var", "scale"];
    let mut gaussian = family(&circular);
    gaussian.switches.push("gaussian".into());
    // These are the bounds that the manual states. A smoother field's mean is overstated more.
    for (family, values, excess) in [
        (family(&circular), vec![1.0, 2.0, 0.05], 0.12),
        (family(&circular), vec![1.0, 2.0, 0.3], 0.12),
        (family(&["lambda", "var", "scale", "nu"]), vec![1.0, 2.0, 0.2, 1.0], 0.12),
        (family(&["lambda", "var", "scale", "nu"]), vec![1.0, 2.0, 0.2, 2.5], 0.2),
        (
            family(&["lambda", "var", "scale", "nugget", "cell"]),
            vec![1.0, 1.0, 0.15, 1.0, 0.04],
            0.1,
        ),
        (
            family(&["lambda", "var", "scale1", "scale2", "angle"]),
            vec![1.0, 1.0, 0.2, 0.05, 1.0],
            0.1,
        ),
        (gaussian.clone(), vec![1.0, 1.0, 0.07], 0.6),
        (gaussian, vec![1.0, 1.0, 0.25], 0.6),
    ] {
        let cells = Cells::new(&design(22, 26), [1, 1]);
        let process = family.build(&values, Precision::Full).unwrap();
        let exact = dense(&CellCovariance::new(&*process, &cells, [26; 2]), &cells);
        let prior = Neighbourhoods::new(&cells, &family).prior(&*process, 1.0, &cells);
        let factor = prior.unwrap().precision.factor().unwrap();
        let mut sums = vec![1.0; cells.count()];
        factor.solve(&mut sums);
        let variances = factor.inverse().diagonal().sum::<f64>() / exact.trace();
        let of_mean = sums.iter().sum::<f64>() / exact.sum();
        assert!((variances - 1.0).abs() < 0.07, "{values:?}: {variances}");
        assert!((0.97..1.0 + excess).contains(&of_mean), "{values:?}: {of_mean}");
    }
}

#[test]
fn a_wide_nugget_leaves_the_variance_of_the_mean_within_a_tenth() {
    let family = family(&["lambda", "var", "scale", "nugget", "cell"]);
    let cells = Cells::new(&design(22, 26), [1, 1]);
    let process = family.build(&[1.0, 0.9, 0.2, 0.5, 0.075], Precision::Full).unwrap();
    let exact = dense(&CellCovariance::new(&*process, &cells, [26; 2]), &cells);
    let prior = Neighbourhoods::new(&cells, &family).prior(&*process, 1.0, &cells).unwrap();
    let mut sums = vec![1.0; cells.count()];
    prior.precision.factor().unwrap().solve(&mut sums);
    let ratio = sums.iter().sum::<f64>() / exact.sum();
    assert!((ratio - 1.0).abs() < 0.1, "{ratio}");
}

/// In a row of cells whose field is a Markov chain, the evidence is a product of matrices.
#[test]
fn the_evidence_is_that_of_quadrature_along_a_row() {
    const CELLS: usize = 400;
    let rng = &mut Streams::new(26).get(0);
    for (variance, rho, level) in [(1.0, 0.7, -0.7), (2.5, 0.6, -0.5), (1.5, 0.9, -1.5_f64)] {
        let innovation: f64 = variance * (1.0 - rho * rho);
        let mut field = f64::sqrt(variance) * normal(rng);
        let mut count = |_| {
            field = rho * field + innovation.sqrt() * normal(rng);
            poisson(rng, (level + field - 0.5 * variance).exp()) as f64
        };
        let counts: Vec<f64> = (0..CELLS).map(&mut count).collect();

        let nodes = DVector::from_fn(240, |k, _| 0.1 * k as f64 - 12.0);
        let bell = |gap: f64, variance: f64| {
            0.1 * (-0.5 * gap * gap / variance).exp() / (TAU * variance).sqrt()
        };
        let step = DMatrix::from_fn(240, 240, |i, j| bell(nodes[i] - rho * nodes[j], innovation));
        let (mut weights, mut exact) = (nodes.map(|node| bell(node, variance)), 0.0);
        for count in &counts {
            let logs = nodes.add_scalar(level - 0.5 * variance);
            weights.component_mul_assign(&logs.map(|t| (count * t - t.exp()).exp()));
            exact += weights.sum().ln();
            weights = &step * &weights / weights.sum();
        }

        let mut precision = Band::new(CELLS, 12);
        precision.add(0, 0, variance.recip());
        for k in 1..CELLS {
            precision.add(k, k, innovation.recip());
            precision.add(k - 1, k - 1, rho * rho / innovation);
            precision.add(k, k - 1, -rho / innovation);
        }
        let ln_determinant = precision.clone().factor().unwrap().ln_determinant();
        let prior = FieldPrior { precision, ln_determinant, variance };
        let likelihood = Expansion {
            counts: &counts,
            rows: DMatrix::zeros(CELLS, 1),
            offsets: DVector::repeat(CELLS, level),
            score: DVector::zeros(1),
            information: DMatrix::zeros(1, 1),
        };
        let start: Vec<Site> =
            counts.iter().map(|&count| Site::about(count, count + 0.3)).collect();
        let (task, flat) = (&Task::default(), &DVector::repeat(1, 1.0));
        let found = propagate(&likelihood, &prior, flat, &start, task).unwrap().unwrap();
        // This is the tolerance of the sweeps.
        assert!((found.ln_evidence - exact).abs() < 0.03, "{} {exact}", found.ln_evidence);
    }
}

/// Samples the same model with a dense covariance and the likelihood of every pixel, by elliptical
/// slices (Murray, Adams and MacKay 2010).
#[derive(Clone)]
struct ExactChain<'a> {
    bayes: &'a FieldBayes,
    points: &'a [Point],
    rng: Generator,
    /// The log variance and the log scale, the field's root and a cell's variance.
    x: Vec<f64>,
    root: (DMatrix<f64>, f64),
    /// The standardised field, and the coefficients.
    noise: DVector<f64>,
    coefficients: [f64; 2],
}

impl ExactChain<'_> {
    fn root(bayes: &FieldBayes, x: &[f64]) -> (DMatrix<f64>, f64) {
        // A rare proposal passes the model's limit, where the prior has no mass to speak of.
        let values = [1.0, x[0].exp().min(50.0), x[1].exp()];
        let process = bayes.family.build(&values, Precision::Full).unwrap();
        let covariance =
            dense(&CellCovariance::new(&*process, &bayes.grid.cells, [4; 2]), &bayes.grid.cells);
        (covariance.clone().cholesky().unwrap().l(), covariance[(0, 0)])
    }

    fn ln_posterior(&self) -> f64 {
        let FieldBayes { design, grid: Grid { cells, .. }, settings, .. } = self.bayes;
        let field = &self.root.0 * &self.noise;
        let [intercept, slope] = self.coefficients;
        let covariate = &design.columns[1];
        let log = |p: Point| {
            intercept + slope * covariate[design.row(p)] + field[cells.of(p)] - 0.5 * self.root.1
        };
        let pixels = (0..design.raster.count()).map(|pixel| log(design.raster.centre(pixel)).exp());
        let mean = design.mean_of(covariate);
        let spread =
            design.mean_of(&covariate.iter().map(|z| (z - mean).powi(2)).collect::<Vec<_>>());
        let coordinates = [intercept + slope * mean, self.x[0], self.x[1], slope * spread.sqrt()];
        self.points.iter().map(|&p| log(p)).sum::<f64>()
            - pixels.sum::<f64>() * design.pixel_areas[0]
            + settings
                .priors
                .iter()
                .zip(coordinates)
                .map(|(prior, x)| prior.ln_density(x))
                .sum::<f64>()
    }
}

impl MarkovChain for ExactChain<'_> {
    fn anneal(&mut self, _: f64, _: &Task) -> Result<()> {
        Ok(())
    }

    fn iterate(&mut self, _: f64, _: &Task) -> Result<()> {
        for round in 0..8 {
            let level = self.ln_posterior() - exponential(&mut self.rng);
            let start = self.noise.clone();
            let other = start.map(|_| normal(&mut self.rng));
            let mut bracket = [-1.0, 0.0].map({
                let angle = uniform(&mut self.rng);
                move |end| std::f64::consts::TAU * (end + angle)
            });
            loop {
                let angle = bracket[0] + uniform(&mut self.rng) * (bracket[1] - bracket[0]);
                self.noise = &start * angle.cos() + &other * angle.sin();
                if self.ln_posterior() > level {
                    break;
                }
                bracket[usize::from(angle > 0.0)] = angle;
            }
            let mut level = self.ln_posterior() - exponential(&mut self.rng);
            let old = (self.x.clone(), self.root.clone(), self.coefficients, self.noise.clone());
            let step = 0.5 * normal(&mut self.rng);
            match round % 4 {
                3 => self.coefficients = [old.2[0] - step, old.2[1] + 2.0 * step],
                // The intercept trades with the field's level.
                2 => {
                    let ones = DVector::repeat(old.3.len(), step);
                    self.noise -= self.root.0.solve_lower_triangular(&ones).unwrap();
                    self.coefficients[0] += step;
                    level += 0.5 * (self.noise.norm_squared() - old.3.norm_squared());
                }
                axis => {
                    self.x[axis] += step;
                    self.root = Self::root(self.bayes, &self.x);
                }
            }
            if self.ln_posterior() < level {
                (self.x, self.root, self.coefficients, self.noise) = old;
            }
        }
        Ok(())
    }

    fn record(&mut self) -> Vec<f64> {
        let field = &self.root.0 * &self.noise;
        [&self.x[..], &self.coefficients, &[field[0], field[7], field[15]]].concat()
    }
}

fn mean_and_sd(values: &[f64]) -> [f64; 2] {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    [mean, (values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / values.len() as f64).sqrt()]
}

#[test]
fn the_posterior_is_that_of_a_long_exact_chain() {
    let task = &Task::default();
    let family = family(&["lambda", "var", "scale"]);
    let window = testing::unit_square();
    let truth = family.build(&[30.0, 1.5, 0.25], Precision::Full).unwrap();
    let points = testing::draw(&*truth, &window, &mut Streams::new(4).get(0)).points;
    let trend = Arc::new(Trend::one(&window.clone().into(), vec![design(8, 8)]).unwrap());
    let spanning = |&(role, range): &(_, _)| Prior::spanning(role, range);
    let mut priors: Vec<Prior> = default_priors(&family, 1.0)[..4].iter().map(spanning).collect();
    priors[1] = Prior { mean: 0.0, sd: 0.7 };
    let settings = FieldSettings {
        block: [2, 2],
        refines: false,
        smooths: vec![None; 2],
        priors,
        draws: 20_000,
        streams: Streams::new(1),
    };
    let bayes =
        &FieldBayes::new(family, &window.into(), trend.design().clone(), Some(trend), settings)
            .unwrap();
    let found = bayes.sample(&points, task).unwrap();
    let logs = |draws: &[f64]| draws.iter().map(|draw| draw.ln()).collect::<Vec<_>>();
    let draws = [
        logs(&found.draws[1]),
        logs(&found.draws[2]),
        found.draws[3].clone(),
        found.draws[4].clone(),
    ];
    let fields =
        [0, 7, 15].map(|cell| [found.cells[cell].field[0], found.cells[cell].field[1].sqrt()]);
    let ours = draws.iter().map(|column| mean_and_sd(column)).chain(fields);

    let start = |index, _: &Task| {
        let x = vec![0.0, -2.0];
        let root = ExactChain::root(bayes, &x);
        let rng = Streams::new(2).get(index);
        Ok(ExactChain {
            bayes,
            points: &points,
            rng,
            x,
            root,
            noise: DVector::zeros(16),
            coefficients: [3.0, 0.0],
        })
    };
    let run = Schedule {
        chains: 2,
        warmup: 500,
        iterations: 30_000,
        most_iterations: 30_000,
        ess: 1500.0,
    }
    .run(start, |_| (), task)
    .unwrap();
    assert!(run.converged && found.estimate.converged);
    for ((exact, Convergence { ess, .. }), [mean, sd]) in
        run.draws.iter().zip(run.convergence).zip(ours)
    {
        let [centre, spread] = mean_and_sd(exact);
        assert!((mean - centre).abs() < 4.0 * spread / ess.sqrt(), "{mean} {centre}");
        assert!((sd / spread - 1.0).abs() < 4.0 / (2.0 * ess).sqrt(), "{sd} {spread}");
    }
}
