//! The boundary between R and the core: it converts values and nothing else.
//!
//! R makes a request, a named list, and starts it as a job. It then polls the job, so that it can
//! show progress and hear Ctrl-C. Failures come back as data, and R raises them.

mod job;
mod operations;
mod reader;
mod requests;
mod value;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use extendr_api::prelude::*;
use job::{Job, Outcome};
use value::Value;

/// Keeps a panic from unwinding into R, where extendr would use its text as a format string.
fn guarded(body: impl FnOnce() -> Robj) -> Robj {
    catch_unwind(AssertUnwindSafe(body))
        .unwrap_or_else(|panic| Value::from(Outcome::from_panic(&*panic)).into_r())
}

fn with_job(handle: Robj, action: impl FnOnce(&mut Job) -> Value) -> Robj {
    guarded(|| action(&mut ExternalPtr::<Job>::try_from(handle).expect("not a job")).into_r())
}

/// Starts an operation on its own thread and returns a handle.
#[extendr]
fn rust_start(name: &str, request: Robj, limits: Robj) -> Robj {
    guarded(|| {
        ExternalPtr::new(Job::start(name, Value::from_r(&request), Value::from_r(&limits))).into()
    })
}

/// Answers a question that is too quick to need a thread.
#[extendr]
fn rust_ask(question: &str, request: Robj) -> Robj {
    guarded(|| {
        Value::from(Outcome::Ended(operations::answer(question, &Value::from_r(&request)))).into_r()
    })
}

/// Waits a moment for a job. Returns its outcome if it has ended, and otherwise its progress.
#[extendr]
fn rust_wait(handle: Robj) -> Robj {
    with_job(handle, |job| job.wait(Duration::from_millis(50)))
}

/// Cancels a job and waits for its threads to end.
#[extendr]
fn rust_stop(handle: Robj) -> Robj {
    with_job(handle, |job| {
        job.stop();
        Value::Null
    })
}

/// The cores that this process may use, after affinity masks and container quotas.
#[extendr]
fn rust_cores() -> i32 {
    std::thread::available_parallelism().map_or(1, |cores| cores.get() as i32)
}

extendr_module! {
    mod coppice;
    fn rust_start;
    fn rust_ask;
    fn rust_wait;
    fn rust_stop;
    fn rust_cores;
}
