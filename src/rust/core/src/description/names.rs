//! The words for a model and its parameters.

use super::family::Family;
use super::located::Located;
use super::role::Role;
use super::rules::{Association, BASE, PARENTS, Slots};

/// Joins words as in a sentence.
pub fn enumerate(words: &[String]) -> String {
    match words {
        [most @ .., last] if !most.is_empty() => format!("{} and {last}", most.join(", ")),
        _ => words.concat(),
    }
}

impl Family {
    pub fn adjective(&self) -> String {
        (self.description.adjective)(self)
    }

    /// A model's full name.
    pub fn title(&self) -> String {
        let typed = self.as_multitype().map(|multitype| multitype.title);
        let write_title = self.as_process().and_then(|process| process.title).or(typed);
        write_title.map_or_else(|| self.adjective() + " model", |title| title(self))
    }

    /// The distinct names under which users know [`Family::parameters`].
    pub fn public_names(&self) -> Vec<String> {
        let mut names: Vec<String> =
            self.own_parameters.iter().map(|parameter| parameter.name.clone()).collect();
        for (index, part) in self.parts.iter().enumerate() {
            if self.slots().position(PARENTS) == Some(index) {
                names.extend(part.names_as_parents());
            } else if self.slots() == Slots::Numbered {
                names
                    .extend(part.public_names().iter().map(|name| format!("{name}_{}", index + 1)));
            } else if self.slots() == Slots::ByType {
                names.extend(
                    part.public_names().iter().map(|name| format!("{name}[{}]", index + 1)),
                );
            } else {
                names.extend(part.public_names());
            }
        }
        let numbered = |(index, name): (usize, &String)| match names[..index]
            .iter()
            .filter(|&earlier| earlier == name)
            .count()
        {
            0 => name.clone(),
            copies => {
                let (base, types) = name.split_at(name.find('[').unwrap_or(name.len()));
                format!("{base}_{}{types}", copies + 1)
            }
        };
        names.iter().enumerate().map(numbered).collect()
    }

    fn names_as_parents(&self) -> Vec<String> {
        let mut names = self.public_names();
        if names.iter().any(|name| name == "mu") {
            names
                .iter_mut()
                .filter(|name| *name != "kappa")
                .for_each(|name| name.push_str("_outer"));
        } else if let Some(intensity) = self.root().find(Role::Intensity) {
            names[intensity] = "kappa".into();
        }
        names
    }
}

impl Located<'_> {
    /// The parameters' indices in the order that users see: that in which the pattern comes about.
    pub fn public_order(self) -> Vec<usize> {
        let mut lists: Vec<Vec<usize>> = self.children().map(Self::public_order).collect();
        let slots = self.family.slots();
        let source = slots.position(PARENTS).or(slots.position(BASE));
        let mut early = source.map(|index| lists.remove(index)).unwrap_or_default();
        // The parents' repulsion comes last.
        let repels = |parents: &Family| {
            parents.association() == Association::Interacting && !parents.slots().is_wrapper()
        };
        let late = if self.family.part(PARENTS).is_some_and(repels) {
            early.split_off(1)
        } else {
            Vec::new()
        };
        [early, self.own_indices().collect(), lists.concat(), late].concat()
    }
}
