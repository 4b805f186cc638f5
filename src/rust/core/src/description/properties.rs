//! What follows for a whole model from the descriptions of its parts.

use super::family::{Family, InteractionDescription};
use super::located::Located;
use super::role::Role;
use super::rules::{Association, BASE, IntensityRule, PARENTS, Slots};

impl Family {
    /// Kernels and interactions have no points of their own, and count as interacting.
    pub fn association(&self) -> Association {
        self.as_process().map_or(Association::Interacting, |process| process.association)
    }

    pub fn is_poisson(&self) -> bool {
        self.association() == Association::Independent
    }

    pub fn is_gibbs(&self) -> bool {
        self.slots() == Slots::Interactions
    }

    /// The parents, if the model's points are their offspring.
    pub fn cluster_parents(&self) -> Option<&Self> {
        self.part(PARENTS).filter(|_| self.root().find(Role::Size).is_some())
    }

    /// Whether the log of its intensity is one Gaussian field.
    pub fn is_log_gaussian(&self) -> bool {
        self.as_process().is_some()
            && !self.has_time()
            && self.root().find(Role::Variance).is_some()
    }

    /// If the model is clusters round Poisson parents, perhaps with Poisson points beside them: those
    /// clusters, and the index of those points' intensity.
    pub fn clusters_and_background(&self) -> Option<(Located<'_>, Option<usize>)> {
        let is_cluster =
            |part: &Located| part.family.cluster_parents().is_some_and(Self::is_poisson);
        if self.slots() != Slots::Numbered || self.parts.len() != 2 {
            return Some(self.root()).filter(is_cluster).map(|part| (part, None));
        }
        let background = self.root().children().find(|part| part.family.is_poisson())?;
        Some((self.root().children().find(is_cluster)?, background.level()))
    }

    pub fn interactions(&self) -> impl Iterator<Item = &'static InteractionDescription> {
        self.parts.iter().filter_map(Self::as_interaction)
    }

    pub fn has_time(&self) -> bool {
        self.parameters().iter().any(|parameter| parameter.role == Role::Duration)
    }

    /// Whether the points cluster, or `None` if some of them may repel.
    pub fn is_clustered(&self) -> Option<bool> {
        let any_part =
            || self.parts.iter().try_fold(false, |any, part| Some(any | part.is_clustered()?));
        match self.association() {
            Association::Independent => Some(false),
            Association::Clustered => Some(true),
            Association::Interacting => None,
            Association::AsParts => any_part(),
            Association::Patchy => any_part().map(|_| true),
        }
    }

    /// Whether the intensity is the product of an intensity and some cluster sizes.
    pub fn has_product_intensity(&self) -> bool {
        match self.as_process().map(|process| process.intensity) {
            Some(IntensityRule::Parameter) => {
                self.root().find(Role::Intensity).is_some()
                    && self.root().find(Role::Branching).is_none()
            }
            _ => self.cluster_parents().is_some_and(Self::has_product_intensity),
        }
    }
}

impl Located<'_> {
    /// The hard cores that no two of the model's points are within.
    pub fn outer_cores(self) -> Vec<usize> {
        let cores = self.with_role(|role| matches!(role, Role::Core | Role::SoftCore));
        let keeps_cores = self.family.is_gibbs() || self.child(BASE).is_some();
        cores.chain(self.children().filter(|_| keeps_cores).flat_map(Self::outer_cores)).collect()
    }
}
