//! An operation running on its own thread, which never touches R.
use serde::Deserialize;

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use coppice_core::task::{Control, Limits};
use coppice_core::{Error, Result, Task};

use crate::operations;
use crate::value::{Value, record};

pub enum Outcome {
    Ended(Result<Value>),
    Panicked(String),
}

impl Outcome {
    pub fn from_panic(panic: &(dyn Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        Self::Panicked(text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("a panic").into())
    }
}

impl From<Outcome> for Value {
    fn from(outcome: Outcome) -> Self {
        match outcome {
            Outcome::Ended(Ok(value)) => record! { result: value },
            Outcome::Ended(Err(error)) => {
                record! { failure: error.kind(), message: &*error.to_string() }
            }
            Outcome::Panicked(text) => record! {
                failure: "internal",
                message: &*format!("coppice has a bug: {text}. Please report it."),
            },
        }
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Resources {
    threads: usize,
    max_points: f64,
    max_determinantal: f64,
}

#[derive(Debug)]
pub struct Job {
    control: Arc<Control>,
    outcome: Receiver<Outcome>,
    thread: Option<JoinHandle<()>>,
}

impl Job {
    pub fn start(operation: &str, request: Value, resources: Value) -> Self {
        let control = Arc::new(Control::default());
        let (sender, outcome) = channel();
        let operation = operation.to_owned();
        let shared = control.clone();
        let reporter = sender.clone();
        let work = move || {
            let Resources { threads, max_points, max_determinantal } = resources.read()?;
            let task = Task::new(
                shared,
                threads,
                Limits { points: max_points, determinantal: max_determinantal },
            );
            operations::run(&operation, &request, &task)
        };
        // A send fails only if the job was dropped, and then nobody wants the outcome.
        let thread = Builder::new().spawn(move || {
            let ended = catch_unwind(AssertUnwindSafe(work));
            let _ = reporter.send(ended.map_or_else(|p| Outcome::from_panic(&*p), Outcome::Ended));
        });
        if let Err(why) = &thread {
            let error = Error::Limit(format!("Could not start a thread: {why}."));
            let _ = sender.send(Outcome::Ended(Err(error)));
        }
        Self { control, outcome, thread: thread.ok() }
    }

    pub fn wait(&self, patience: Duration) -> Value {
        self.outcome.recv_timeout(patience).map_or_else(
            |_| {
                let (done, total) = self.control.progress();
                record! { done: done, total: total }
            },
            Value::from,
        )
    }

    pub fn stop(&mut self) {
        self.control.cancel();
        if let Some(thread) = self.thread.take() {
            // The thread catches its own panics.
            let _ = thread.join();
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.stop();
    }
}
