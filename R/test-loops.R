# The tests' loops for fits and statistics that only R can evaluate. Rust still does the ranking.

#' Simulating, refitting and summarising for one subject
#' @param subject List from `test_subject()`.
#' @param settings List from `several_settings()`.
#' @param steps Number of steps for the progress bar.
#' @return A list of functions that share a count of incidents.
#' @noRd
new_loop <- function(subject, settings, steps) {
  incidents <- c(redrawn = 0)
  bar <- if (!isFALSE(getOption("coppice.progress"))) {
    cli::cli_progress_bar("Testing", total = steps, .envir = parent.frame())
  }
  draw <- function(fit, count) {
    patterns <- list()
    for (attempt in 1:1000) {
      more <- simulate_any(fit, count - length(patterns))
      patterns <- c(patterns, Filter(function(X) X$n >= 2, more))
      incidents[["redrawn"]] <<- incidents[["redrawn"]] + count - length(patterns)
      if (length(patterns) == count) {
        return(patterns)
      }
    }
    abort("The model almost never gives two points in this window.")
  }
  curve <- function(X) {
    X <- spatstat.geom::unmark(X)
    unlist(
      lapply(
        settings,
        function(one) if (is.null(one$fun)) estimate_curve(X, one) else custom_curve(X, one)
      ), use.names = FALSE
    )
  }
  list(
    draw = draw,
    curves = function(X, patterns) {
      result <- list(
        observed = curve(X), simulated = unlist(lapply(patterns, curve), use.names = FALSE)
      )
      if (!is.null(bar)) cli::cli_progress_update(id = bar)
      result
    },
    refit = function(X) if (subject$is_native) refit(subject$fit, X) else update(subject$fit, X),
    incidents = function() incidents
  )
}

#' A list of simulations of any fit
#' @param fit A `pp_fit`, or one of spatstat's.
#' @param count Number.
#' @noRd
simulate_any <- function(fit, count) {
  patterns <- if (inherits(fit, "pp_fit")) {
    suppressMessages(simulate(fit, count), classes = "coppice_message")
  } else if (inherits(fit, "ppm")) {
    simulate(fit, nsim = count, progress = FALSE)
  } else if (inherits(fit, "kppm")) {
    simulate(fit, nsim = count, verbose = FALSE)
  } else {
    simulate(fit, nsim = count, W = fit$X$window)
  }
  patterns <- if (inherits(patterns, "ppp")) list(patterns) else unclass(patterns)[seq_len(count)]
  if (!all(vapply(patterns, inherits, NA, "ppp"))) {
    abort("The fit's own `simulate()` did not give a pattern each time.")
  }
  unname(patterns)
}

#' The loop of `agof_test()`
#' @param subject,settings As for `new_loop()`.
#' @param design Named list of the test's checked arguments.
#' @return A list like that of the operation "agof".
#' @noRd
agof_in_r <- function(subject, settings, design) {
  outer <- if (design$method == "plugin") 0 else design$nsim
  loop <- new_loop(subject, settings, outer + 1)
  parts <- lapply(settings, function(one) list(weights = curve_weights(one)))
  compare <- function(curves) run_job("deviations", c(curves, list(parts = parts), design))
  patterns <- loop$draw(subject$fit, design$nsim)
  result <- loop$curves(subject$X, patterns)
  result$deviations <- compare(result)
  plugin <- vapply(result$deviations, `[[`, 0, "p")
  if (design$method == "balanced") {
    patterns <- loop$draw(subject$fit, design$nsim)
  }
  nested <- numeric()
  for (X in patterns[seq_len(outer)]) {
    curves <- loop$curves(X, loop$draw(loop$refit(X), design$nsimsub))
    nested <- c(nested, vapply(compare(curves), `[[`, 0, "p"))
    so_far <- c(list(plugin = plugin, nested = nested), design)
    if (design$method == "sequential" && run_job("is_decided", so_far)) {
      break
    }
  }
  c(result, list(nested = nested, incidents = loop$incidents()))
}

#' The loop of `envelope_test()`
#' @inheritParams agof_in_r
#' @noRd
envelope_in_r <- function(subject, settings, design) {
  loop <- new_loop(subject, settings, design$nrefit + 1)
  rank <- function(X, fit, nested = numeric()) {
    run_job(
      "ranking", c(loop$curves(X, loop$draw(fit, design$nsim)), list(nested = nested), design)
    )
  }
  outer <- if (design$nrefit > 0) loop$draw(subject$fit, design$nrefit)
  nested <- vapply(outer, function(X) rank(X, loop$refit(X))$plugin, 0)
  list(band = rank(subject$X, subject$fit, nested), incidents = loop$incidents())
}

#' The weight of each of a curve's values in its integral
#' @param settings List from `summary_settings()`.
#' @noRd
curve_weights <- function(settings) {
  steps <- diff(settings$r)
  weights <- if (settings$statistic == "pcf2d") steps[1]^2 else (c(0, steps) + c(steps, 0)) / 2
  rep_len(if (length(steps) == 0) 1 else weights, curve_length(settings))
}
