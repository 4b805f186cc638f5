#' Run an operation in Rust
#'
#' R owns the wait, so that Ctrl-C and time limits work. Leaving by any route stops the threads.
#' @param operation String: a name in `src/rust/src/operations/mod.rs`.
#' @param request Named list of plain vectors and lists.
#' @param label String for the progress bar.
#' @noRd
run_job <- function(operation, request, label = "Computing") {
  resources <- list(
    threads = thread_count(), max_points = limit("max_points"),
    max_determinantal = limit("max_determinantal")
  )
  job <- rust_start(operation, request, resources)
  on.exit(rust_stop(job))
  bar <- NULL
  repeat {
    state <- rust_wait(job)
    if (is.null(state$done)) {
      break
    }
    # R looks for an interrupt whenever it sleeps.
    Sys.sleep(0)
    if (state$total > 0 && !isFALSE(getOption("coppice.progress"))) {
      bar <- bar %||% cli::cli_progress_bar(label, total = state$total, auto_terminate = FALSE)
      cli::cli_progress_update(id = bar, set = state$done, total = state$total)
    }
  }
  result_of(state)
}

#' Ask Rust a question that takes no time
#' @param question String: a name in `src/rust/src/operations/mod.rs`.
#' @param request Named list of plain vectors and lists.
#' @noRd
ask_core <- function(question, request = list()) {
  result_of(rust_ask(question, request))
}

result_of <- function(outcome) {
  if (!is.null(outcome$failure)) {
    abort(outcome$message, cause = outcome$failure)
  }
  outcome$result
}

#' Draw the seed of a job from R's generator
#' @param seed `NULL`, or a number to seed the generator with for this draw alone.
#' @noRd
draw_seed <- function(seed = NULL) {
  if (is.null(seed)) {
    return(floor(stats::runif(2) * 2^32))
  }
  is_seed <- function(x) x == round(x) && abs(x) <= .Machine$integer.max
  seed <- check_number(seed, "seed", is_seed, "an integer")
  keeping_generator({
    set.seed(seed)
    draw_seed()
  })
}

#' Evaluate code, and leave R's generator as it was
#' @param code An expression.
#' @noRd
keeping_generator <- function(code) {
  global <- globalenv()
  state <- global[[".Random.seed"]]
  on.exit(
    if (is.null(state)) rm(".Random.seed", envir = global) else global[[".Random.seed"]] <- state
  )
  code
}

#' A progress bar that ends with the calling function
#' @param label String.
#' @param total Number of steps.
#' @return A function of the number of steps just done.
#' @noRd
progress_bar <- function(label, total) {
  if (isFALSE(getOption("coppice.progress"))) {
    return(invisible)
  }
  bar <- cli::cli_progress_bar(
    label, total = total, auto_terminate = FALSE, .envir = parent.frame()
  )
  function(steps) cli::cli_progress_update(steps, id = bar)
}
