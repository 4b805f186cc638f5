# The replicates of the tests that compare each pattern with its own refit. A replicate's row holds
# its estimates, its count, its curve, and the curves of a few simulations of its refit.

#' Share a test's simulations between the replicates and their refits
#' @param null_model List from `as_null_model()`.
#' @param nsim,alpha Numbers.
#' @param nrefit `NULL`, or the number of replicates, unchecked.
#' @return A list of `nrefit`, and the `inner` number of simulations of each refit.
#' @noRd
refit_design <- function(null_model, nsim, nrefit, alpha) {
  least <- ceiling(1 / alpha - 1e-9) - 1
  usual <- if (!null_model$is_native || is_slow_to_refit(null_model$fit)) min(nsim, 99) else
    max((nsim + 1) %/% 5 - 1, min(nsim, 199))
  nrefit <- check_count(nrefit %||% max(usual, least), "nrefit", least)
  inner <- max(4, (nsim + 1) %/% (nrefit + 1) - 1)
  check_limit((nrefit + 1) * (inner + 1), "max_simulations", "simulations")
  list(nrefit = nrefit, inner = inner)
}

#' Whether a refit takes as long as a hundred simulations or more
#' @param fit A `pp_fit`.
#' @noRd
is_slow_to_refit <- function(fit) {
  is_paired <- fit$method %in% second_order_methods
  fit$method == "bayes" || is_paired && (has_types(fit$model) || isTRUE(fit$estimator$is_simulated))
}

#' Simulate and refit a test's replicates
#' @inheritParams refit_design
#' @param settings List of statistics.
#' @param design List from `refit_design()`, with anything else that a checkpoint must match.
#' @param checkpoint Result of `open_checkpoint()`.
#' @return A list of the `refits` for Rust, the `curves` of the data and the replicates as columns,
#'   the `incidents` and the run's `seed`.
#' @noRd
run_refits <- function(null_model, settings, design, checkpoint) {
  count <- (design$nrefit + 1) * (design$inner + 1)
  check_curve_memory(settings, count)
  run <- open_run(checkpoint, c(fit_inputs(null_model), list(statistic = settings, test = design)))
  inform_of_cost(null_model$fit, design$nrefit, count, settings)
  loop <- if (runs_in_rust(null_model, settings)) refitted_in_rust else refitted_in_r
  stages <- loop(with_refitter(null_model, design$nrefit), settings, design, run$seed)
  done <- join_chunks(run_chunks(run, design$nrefit, stages$work, "Testing"))
  rows <- matrix(c(stages$data, done$rows), length(stages$data))
  length <- sum(vapply(settings, curve_length, 0))
  last <- nrow(rows) - length * (design$inner + 1)
  estimates <- t(rows[seq_len(last - 1), , drop = FALSE])
  estimates <- if (null_model$is_native) aligned_estimates(estimates, null_model$fit) else estimates
  refits <- list(
    estimates = c(lapply(unname(asplit(estimates, 2)), as.double), list(rows[last, ])),
    curves = c(rows[-seq_len(last), ]), inner = design$inner
  )
  list(
    refits = refits, curves = rows[last + seq_len(length), , drop = FALSE],
    incidents = total_incidents(done$incidents), seed = run$seed
  )
}

#' The `data`'s row, and the function `work` that gives the replicates'
#' @inheritParams run_refits
#' @param seed The run's seed.
#' @noRd
refitted_in_rust <- function(null_model, settings, design, seed) {
  request <- c(refits_request(null_model, settings, seed), design["inner"])
  of_data <- list(pattern = recorded_coordinates(null_model), indices = rep(design$nrefit, 2))
  list(data = run_job("refitted", c(request, of_data)), work = chunk_job("refitted", request))
}

#' The same for a fit or a statistic that only R can evaluate
#' @inheritParams refitted_in_rust
#' @noRd
refitted_in_r <- function(null_model, settings, design, seed) {
  measure <- function(X, fit) {
    found <- curves_among(X, fit, design$inner, null_model, settings, NULL)
    row <- c(refit_values(fit), sum(point_counts(X)), found$observed, found$simulated)
    list(row = unname(row), incidents = found$incidents)
  }
  list(
    data = with_replicate_seed(seed, 0, measure(null_model$X, null_model$fit))$row,
    work = refits_in_r(null_model, seed, measure)
  )
}

#' The estimates of any fit
#' @param fit A `pp_fit`, or a fit by spatstat.
#' @noRd
refit_values <- function(fit) {
  if (inherits(fit, "pp_fit")) fit_values(fit) else c(numeric(), coef(fit), fit[["clustpar"]])
}
