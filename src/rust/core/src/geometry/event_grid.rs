//! Events in cells of space, each cell's in order of time.

use super::{Frame, Point, Raster};

#[derive(Clone, Copy)]
pub struct Event {
    pub location: Point,
    pub time: f64,
    /// Its index in the input, which also puts equal times in order.
    pub source: usize,
}

pub struct EventGrid {
    raster: Raster,
    reach: f64,
    pub events: Vec<Event>,
    starts: Vec<usize>,
}

impl EventGrid {
    /// For searches up to the distance `reach`.
    pub fn new(points: &[Point], times: &[f64], frame: Frame, reach: f64) -> Self {
        let size = frame.size();
        let most = points.len().max(1) as f64;
        let side = reach.max((frame.area() / most).sqrt()).max(size.x.max(size.y) / most);
        let raster = Raster::new(frame, (size.x / side) as usize, (size.y / side) as usize);
        let event = |(source, (&location, &time))| {
            (raster.pixel(location), Event { location, time, source })
        };
        let mut sorted: Vec<(usize, Event)> =
            points.iter().zip(times).enumerate().map(event).collect();
        sorted.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.time.total_cmp(&b.1.time)));
        let mut starts = vec![0; raster.count() + 1];
        sorted.iter().for_each(|(cell, _)| starts[cell + 1] += 1);
        (1..starts.len()).for_each(|cell| starts[cell] += starts[cell - 1]);
        Self { raster, reach, events: sorted.into_iter().map(|(_, event)| event).collect(), starts }
    }

    /// Visits the events that came at most `time_lag` before the one in `slot`, in the cells within
    /// reach.
    #[inline]
    pub fn for_each_earlier(&self, slot: usize, time_lag: f64, mut visit: impl FnMut(&Event)) {
        let event = self.events[slot];
        for cell in self.raster.runs_near(event.location, self.reach).flatten() {
            let events = &self.events[self.starts[cell]..self.starts[cell + 1]];
            let end = events
                .partition_point(|other| (other.time, other.source) < (event.time, event.source));
            events[..end]
                .iter()
                .rev()
                .take_while(|other| event.time - other.time <= time_lag)
                .for_each(&mut visit);
        }
    }
}
