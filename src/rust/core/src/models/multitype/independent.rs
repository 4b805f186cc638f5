//! Types that are independent of each other, each a process of its own.

use std::sync::Arc;

use crate::data::Domain;
use crate::description::{
    Category, Description, Family, MultitypeDescription, MultitypeMethod, Part, Slots,
    unconstrained,
};
use crate::process::{
    AnyProcess, Moment, Multitype, Simulator, Source, Surface, by_type, drawing_order, peak_levels,
};
use crate::{Result, Task};

pub(super) static INDEPENDENT: Description = Description {
    kind: "independent_types",
    model_name: None,
    parameters: &[],
    switches: &[],
    adjective: |family| format!("Multitype {}", family.parts[0].adjective()),
    settle: unconstrained,
    category: Category::Multitype(MultitypeDescription {
        title: |family| match family.parts[0].is_poisson() {
            true => family.adjective() + " model",
            false => family.parts[0].title() + " for each type",
        },
        slots: Slots::ByType,
        level: None,
        method: MultitypeMethod::ByPart,
        build,
    }),
};

fn build(part: Part) -> Result<Arc<dyn Multitype>> {
    let component = |child: Part| {
        let process = child.family().build_any(child.values())?;
        Ok(Component { family: child.family().clone(), values: child.values().to_vec(), process })
    };
    Ok(Arc::new(Independent(part.parts().map(component).collect::<Result<_>>()?)))
}

struct Component {
    family: Family,
    values: Vec<f64>,
    process: Arc<dyn AnyProcess>,
}

struct Independent(Vec<Component>);

impl Multitype for Independent {
    fn levels(&self) -> Vec<f64> {
        self.0.iter().map(|component| component.process.intensity()).collect()
    }

    fn has_intensities_as_levels(&self) -> bool {
        true
    }

    fn cross_moment(
        &self,
        [a, b]: [usize; 2],
        moment: Moment,
        radii: &[f64],
        out: &mut [f64],
    ) -> bool {
        if a != b {
            out.iter_mut().zip(radii).for_each(|(value, &r)| *value = moment.poisson(r));
            return true;
        }
        let process = self.0[a].process.require_moments().ok();
        let exact = process.filter(|process| process.source() == Source::Exact);
        exact.inspect(|process| process.moment(moment, radii, out)).is_some()
    }

    fn range(&self) -> f64 {
        self.0.iter().map(|component| component.process.range()).fold(0.0, f64::max)
    }

    fn simulator(
        &self,
        domain: &Domain,
        surfaces: &[Arc<Surface>],
        task: &Task,
    ) -> Result<Box<dyn Simulator>> {
        // Either every type has times, or none has.
        let is_timed = self.0.iter().all(|component| component.process.space_time().is_some());
        let domain = &Domain { period: domain.period.filter(|_| is_timed), ..domain.in_space() };
        let simulator = |(index, component): (usize, &Component)| match surfaces.get(index) {
            Some(surface) => (component.family.clone().with_trend())
                .build_trended(&component.values, surface.clone())?
                .simulator(domain, task),
            None => component.process.simulator(domain, task),
        };
        let labelled = |index: usize| Ok((index as u32, simulator((index, &self.0[index]))?));
        let order = drawing_order(&peak_levels(self, surfaces));
        order.into_iter().map(labelled).collect::<Result<_>>().map(by_type)
    }
}
