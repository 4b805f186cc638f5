use super::*;
use crate::numerics::packs::Pack;
use crate::process::Interaction;
use crate::random::{Streams, uniform};

/// An interaction that gives only what the trait requires.
struct Plain<'a>(&'a dyn Interaction);

impl Interaction for Plain<'_> {
    fn breaks(&self) -> Vec<f64> {
        self.0.breaks()
    }

    fn factor(&self, squared: f64) -> f64 {
        self.0.factor(squared)
    }

    fn has_core(&self) -> bool {
        self.0.has_core()
    }

    fn is_stepped(&self) -> bool {
        self.0.is_stepped()
    }
}

#[test]
fn every_log_product_is_that_of_the_factors() {
    let band = |gamma, inner| StepBand { inner, outer: Strauss::new(gamma, 0.2).unwrap() };
    let interactions: [&dyn Interaction; 6] = [
        &Strauss::new(0.6, 0.2).unwrap(),
        &Strauss::new(0.0, 0.02).unwrap(),
        &band(0.3, 0.0),
        &band(1.7, 0.12),
        &DiggleGratton::new(0.02, 0.2, 1.5).unwrap(),
        &LennardJones::new(0.5, 0.025).unwrap(),
    ];
    let rng = &mut Streams::new(42).get(0);
    for (index, interaction) in interactions.into_iter().enumerate() {
        let unit = 0.3;
        for count in 1..=48 {
            let mut packs: [Pack; 3] = [[4.0; 16]; 3];
            let squares = &mut packs.as_flattened_mut()[..count];
            squares.fill_with(|| uniform(rng).powi(2) as f32 + 0.004);
            let factor = |&squared: &f32| interaction.factor(f64::from(squared) * unit * unit);
            let exact: f64 = squares.iter().map(factor).map(f64::ln).sum();
            let wide: Vec<f64> =
                squares.iter().map(|&squared| f64::from(squared) * unit * unit).collect();
            let mut products = vec![2.0; count];
            interaction.multiply(&wide, &mut products);
            for (product, squared) in products.iter().zip(squares.iter()) {
                assert!((product - 2.0 * factor(squared)).abs() < 1e-12);
            }
            for found in
                [interaction, &Plain(interaction)].map(|version| version.ln_product(&packs, unit))
            {
                let found = f64::from(found);
                let is_near =
                    (found - exact).abs() < 1e-4 * (1.0 + exact.abs()) && exact.is_finite();
                assert!(found == exact || is_near, "{index}, {count}: {found} {exact}");
            }
        }
    }
}
