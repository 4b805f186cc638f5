#' Confidence intervals and covariances by parametric bootstrap
#'
#' Simulates the fit `nsim` times and refits each pattern with the same estimator and settings.
#'
#' @details
#' The intervals are percentile intervals. An angle is circular: each refit's angle is taken within
#' a quarter turn of the estimate, and its skew is expressed along those axes. So an angle's
#' interval holds the estimate and may reach below 0 or above `pi`. An interval nearly `pi` long
#' means that the direction is unknown.
#'
#' A fixed parameter has no uncertainty, and one that is not identified has `NA`. Refits that end on
#' a bound or do not converge are kept, and a message counts them. A few such refits can dominate a
#' covariance, so prefer the intervals.
#'
#' @param object A fit from [pp_fit()].
#' @param parm Character or numeric vector: the parameters. The default is all.
#' @param level Number: the confidence level.
#' @param nsim Whole number of simulations.
#' @param ... Must be empty.
#' @return A matrix with a row for each parameter.
#' @examples
#' set.seed(1)
#' fit <- pp_fit(redwood_clustered(), "elliptical_normal")
#' confint(fit, nsim = 99)
#' sqrt(diag(vcov(fit, nsim = 99)))
#' @export
confint.pp_fit <- function(object, parm, level = 0.95, nsim = 399, ...) {
  check_arguments(...)
  names <- names(coef(object))
  parm <- if (missing(parm)) names else if (is.numeric(parm)) names[parm] else parm
  parm <- vapply(parm, check_choice, "", "parm", names, USE.NAMES = FALSE)
  tails <- c(1 - check_fraction(level, "level"), 1 + level) / 2
  nsim <- check_count(nsim, "nsim", ceiling(1 / tails[1] - 1 - 1e-9))
  draws <- bootstrap_estimates(object, nsim)
  limits <- t(apply(draws[, parm, drop = FALSE], 2, function(values) {
    if (anyNA(values)) c(NA, NA) else stats::quantile(values, tails, names = FALSE, type = 6)
  }))
  colnames(limits) <- paste(rounded(100 * tails, 3), "%")
  limits
}

#' @rdname confint.pp_fit
#' @export
vcov.pp_fit <- function(object, nsim = 399, ...) {
  check_arguments(...)
  stats::cov(bootstrap_estimates(check_fit(object), check_count(nsim, "nsim", 2)))
}

#' The estimates from simulations of a fit
#' @param fit A `pp_fit`.
#' @param nsim Number.
#' @return A matrix with a row for each simulation and the columns of `coef()`.
#' @noRd
bootstrap_estimates <- function(fit, nsim) {
  check_limit(nsim, "max_simulations", "simulations")
  result <- run_job("bootstrap", bootstrap_request(fit, nsim = nsim), "Refitting")
  inform_of_incidents(result$incidents)
  draws <- matrix(result$rows, nsim, byrow = TRUE)
  colnames(draws) <- names(flat_parameters(fit$model))
  estimate <- coef(fit)
  draws <- draws[, names(estimate), drop = FALSE]
  draws[, is.na(estimate)] <- NA
  if (isTRUE(is.finite(estimate["angle"]))) align_axes(draws, fit) else draws
}

#' Turn each refit's axes to the side of the estimate's
#' @param draws Matrix of estimates.
#' @param fit A `pp_fit`.
#' @noRd
align_axes <- function(draws, fit) {
  skew <- colnames(draws) %in% c("alpha1", "alpha2")
  # With a fixed skew, half a turn gives a different kernel.
  period <- if (any(skew & !is_estimated(fit) & coef(fit) != 0)) 2 * pi else pi
  turns <- round((draws[, "angle"] - coef(fit)[["angle"]]) / period)
  draws[, "angle"] <- draws[, "angle"] - period * turns
  draws[, skew] <- draws[, skew] * cos(period * turns)
  draws
}
