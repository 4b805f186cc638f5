# Several models on one criterion.

#' Fit a simpler model by the criterion of a fit
#' @param fit A `pp_fit`.
#' @param model A `pp_model`.
#' @noRd
fit_special_case <- function(fit, model) {
  arguments <- fit$arguments[!names(fit$arguments) %in% c("model", "method", "start")]
  arguments$profile <- arguments$profile[names(arguments$profile) %in% names(coef(model))]
  input <- c(
    unclass(fit)[input_fields], list(trend = fit$estimator$trend, period = fit$estimator$period)
  )
  special <- run_fit(input, model, fit$method, arguments, general = fit$model)
  if (reach_of(special$estimator) == reach_of(fit$estimator)) {
    return(special)
  }
  special$estimator <- from_reach(special$estimator, reach_of(fit$estimator))
  refit(at_fixed_range(special), special$X)
}

#' Fits to one pattern, all at the longest range that any of them needs
#' @param fits List of `pp_fit` whose estimators have the same ladder.
#' @noRd
at_common_range <- function(fits) {
  reaches <- vapply(fits, function(fit) reach_of(fit$estimator), 0)
  if (min(reaches) == max(reaches)) {
    return(fits)
  }
  at_common_range(lapply(fits, function(fit) {
    is_short <- reach_of(fit$estimator) < max(reaches)
    fit$estimator <- from_reach(fit$estimator, max(reaches))
    if (is_short) refit(fit, fit$X) else fit
  }))
}

#' Fit several models to the simulations of one
#' @param measure String: "losses" or "optimism".
#' @param source The `pp_fit` to simulate.
#' @param fits List of `pp_fit` that share its criterion. The last one's ladder sets the range.
#' @param nsim Number.
#' @return A list with `incidents`, and `rows`: a matrix with a column for each fit.
#' @noRd
run_candidate_models <- function(measure, source, fits, nsim) {
  request <- list(
    simulation = replicates_request(source, draw_seed()),
    candidates = lapply(fits, recorded_estimator), measure = measure, nsim = nsim
  )
  result <- run_job("candidate_models", request, "Refitting")
  list(
    rows = matrix(result$rows, nsim, byrow = TRUE), incidents = total_incidents(result$incidents)
  )
}

#' How much better than its special case a model fits simulations of that case
#' @param special,general Two `pp_fit` that share a criterion.
#' @param nsim Number.
#' @return A list of the `gains` and the `incidents`.
#' @noRd
simulate_gains <- function(special, general, nsim) {
  losses <- run_candidate_models("losses", special, list(special, general), nsim)
  # A gain can be negative only by the search's error.
  list(gains = pmax(losses$rows[, 1] - losses$rows[, 2], 0), incidents = losses$incidents)
}

#' Each of some fits' loss on the data, by the criterion of the last
#' @inheritParams run_candidate_models
#' @noRd
common_criteria <- function(fits) {
  last <- fits[[length(fits)]]
  request <- list(
    simulation = replicates_request(last, c(0, 0)), measure = "losses", nsim = 0,
    candidates = lapply(unname(fits), recorded_estimator),
    pattern = joined_coordinates(last$X, last$estimator$period)
  )
  stats::setNames(run_job("candidate_models", request, "Fitting")$observed, names(fits))
}
