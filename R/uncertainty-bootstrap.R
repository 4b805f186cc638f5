# The estimates from simulations of a fit, or from resamples of its points.

#' The estimates from simulations of a fit
#' @param fit A `pp_fit`.
#' @param nsim Number.
#' @param method String: "parametric" or "marked".
#' @param blocks,checkpoint As in [confint.pp_fit()], unchecked.
#' @return A matrix with a row for each simulation and the columns of `coef()`.
#' @noRd
bootstrap_estimates <- function(fit, nsim, method, blocks, checkpoint = NULL) {
  check_limit(nsim * length(patterns_of(fit$X)), "max_simulations", "simulations")
  blocks <- if (method == "marked") check_blocks(blocks, fit)
  # The marked bootstrap simulates nothing.
  fit <- with_resolution(fit, if (method == "marked") 0)
  null_model <- list(X = fit$X, fit = fit, is_native = TRUE, resolution = fit$resolution)
  design <- list(method, nsim, blocks)
  run <- open_run(open_checkpoint(checkpoint), c(fit_inputs(null_model), list(bootstrap = design)))
  inform_of_cost(fit, nsim, nsim)
  work <- if (method == "marked") {
    warn_of_blocks(fit, blocks)
    estimator <- recorded_estimator(fit)
    request <- pattern_request(fit$X, estimator = estimator, blocks = blocks, seed = run$seed)
    chunk_job("marked", request)
  } else {
    chunk_job("bootstrap", list(bootstrap = bootstrap_request(fit, run$seed)))
  }
  result <- join_chunks(run_chunks(run, nsim, work, "Refitting"))
  inform_of_incidents(result$incidents)
  aligned_estimates(matrix(result$rows, nsim, byrow = TRUE), fit)
}

#' Refits as `coef()` shows them, each in the form that is nearest to the estimate
#'
#' An angle is known only up to a turn, and a shared field's negative is as good as the field.
#' @param values Matrix with a row of `fit_values()` for each refit.
#' @param fit A `pp_fit`.
#' @noRd
aligned_estimates <- function(values, fit) {
  estimate <- fit_values(fit)
  names <- grouped_names(fit)
  roles <- rep(flat_roles(fit$model), ncol(names))
  is_open <- rep(is_open_parameter(fit), ncol(names))
  is_known <- !rownames(names) %in% names(fit$unidentified)
  reference <- ifelse(is_known[row(names)], estimate[seq_along(names)], NA)
  values <- aligned_axes(values, reference, roles, is_open)
  loadings <- which(roles == "loading")
  for (field in split(loadings, paste(sub("\\[.*", "", names), col(names))[loadings])) {
    if (all(is_open[field] | estimate[field] == 0)) {
      values[, field] <- values[, field] * c(ifelse(values[, field] %*% estimate[field] < 0, -1, 1))
    }
  }
  shown_values(values, fit)
}

check_blocks <- function(blocks, fit) {
  check_untyped(fit$model, "The marked point bootstrap", "Use the default.")
  if (fit$method != "contrast" || !is.null(fit$formula) || is_pooled(fit)) {
    abort("The marked point bootstrap needs a contrast fit to one pattern, without a trend.")
  }
  if (identical(fit$estimator$summary$zerocor, "JonesFoster")) {
    abort("The marked point bootstrap needs a sum over pairs, which \"JonesFoster\" is not.")
  }
  blocks <- blocks %||% 4
  is_shape <- is.numeric(blocks) && length(blocks) %in% 1:2 && all(blocks %in% 1:30)
  if (!is_shape || all(blocks == 1)) {
    abort("`blocks` must be one or two whole numbers up to 30, that make at least two blocks.")
  }
  rep_len(blocks, 2)
}
