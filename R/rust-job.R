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
  announce <- duration_notice(label)
  repeat {
    state <- rust_wait(job)
    if (is.null(state$done)) {
      break
    }
    # R looks for an interrupt whenever it sleeps.
    Sys.sleep(0)
    if (!isFALSE(getOption("coppice.progress"))) {
      # Without steps to come, the bar is a spinner with the time so far.
      total <- if (state$total > state$done) state$total else NA
      bar <- bar %||% cli::cli_progress_bar(label, total = total, auto_terminate = FALSE)
      cli::cli_progress_update(id = bar, set = state$done, total = total)
      announce(state$done, state$total)
    }
  }
  result_of(state)
}

#' Ask Rust a question that is too quick to interrupt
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
    if (is.null(state)) {
      rm(list = intersect(".Random.seed", names(global)), envir = global)
    } else {
      global[[".Random.seed"]] <- state
    }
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
  announce <- duration_notice(label)
  done <- 0
  function(steps) {
    cli::cli_progress_update(steps, id = bar)
    done <<- done + steps
    announce(done, total)
  }
}

#' Say once, early in a long run, how long the rest should take
#'
#' A progress bar shows that only in an interactive terminal.
#' @param label String.
#' @param clock Function that gives the time in seconds.
#' @return A function of the numbers of steps done and planned. Steps that were done before its
#'   first call do not count.
#' @noRd
duration_notice <- function(label, clock = function() as.double(Sys.time())) {
  start <- clock()
  first <- NULL
  said <- "nothing"
  function(done, total) {
    now <- clock()
    first <<- first %||% if (total > 0) c(time = now, done = done)
    left <- seconds_left(first, now, done, total)
    if (said != "estimate" && now - start >= 2 && isTRUE(left > 6)) {
      said <<- "estimate"
      inform(label, " should take about ", describe_duration(left), " more.", cause = "cost")
    } else if (said == "nothing" && now - start >= 4 && !isTRUE(left > 0)) {
      said <<- "running"
      inform(label, " goes on, and cannot yet tell how long it needs.", cause = "running")
    }
  }
}

#' The time that a run still needs, or `NA` if it has made no step
#' @param first `NULL`, or a numeric vector of the `time` when so many steps were `done`.
#' @param now,done,total Numbers.
#' @noRd
seconds_left <- function(first, now, done, total) {
  steps <- done - first[["done"]]
  if (isTRUE(steps > 0)) (total - done) * (now - first[["time"]]) / steps else NA
}

#' Say how long a test's refits should take, if that is long
#' @param start The time at which its first stage began.
#' @param multiple Number: the refits' simulations over those of that stage.
#' @noRd
announce_refits <- function(start, multiple) {
  seconds <- multiple * as.double(Sys.time() - start, units = "secs") / max(worker_count(), 1)
  if (seconds > 8 && !isFALSE(getOption("coppice.progress"))) {
    inform("The refits should take roughly ", describe_duration(seconds), ".", cause = "cost")
  }
}

describe_duration <- function(seconds) {
  units <- c(second = 1, minute = 60, hour = 3600)
  unit <- max(which(seconds >= 2 * units), 1)
  counted(max(signif(round(seconds / units[[unit]]), 2), 1), names(units)[unit])
}
