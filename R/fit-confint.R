#' Confidence intervals and covariances
#'
#' `confint()` gives confidence intervals for a fit's parameters, and `vcov()` gives their
#' covariance. The usual method is the parametric bootstrap, which simulates the fit `nsim` times
#' and refits each pattern with the same estimator and settings.
#'
#' @details
#' A percentile interval runs between two quantiles of the refits, and a basic interval reflects
#' those quantiles about the estimate. Estimates from a few large clusters, or of a hard core (the
#' least distance allowed between points), are biased, and a percentile interval then misses too
#' often. For an intensity, a size, a length or another positive scale, the default is therefore the
#' shortest interval that holds both the percentile interval and the basic interval of the
#' logarithm, or of the square root if some refits reach zero. It errs on the long side. A trend's
#' coefficients get the same, on their own scale. A hard core's interval ends at the least distance
#' in the pattern, plus the diagonal of a grid cell if the coordinates are [rounded][resolution].
#' The interval of a `background` among known parents reaches at least as high as its score
#' interval. Other parameters get percentile intervals, extended if need be to hold the estimate.
#'
#' An angle is circular, so each refit's angle is taken within a quarter turn of the estimate, and
#' the refit's skew is expressed along the resulting axes. An angle's interval therefore holds the
#' estimate, and may reach below 0 or above `pi`. An interval nearly `pi` long means that the
#' direction is unknown.
#'
#' A fixed parameter has no uncertainty, and a parameter that the fit cannot identify has `NA`.
#' Refits that end on a bound or do not converge are kept, and a message counts them. A few such
#' refits can dominate a covariance, so prefer the intervals. A parameter also has `NA`, with a
#' warning, if a penalty left it out, or if nearly all its refits stay on a bound, as they do at
#' `gamma = 0`.
#'
#' @section Trends:
#' A trend makes the intensity depend on covariates. The calibrated method gives its coefficients
#' the covariance that `summary()` and [anova()][anova.pp_fit] use, and applies the parametric
#' bootstrap to the other parameters. The result's attribute `method` records this choice. Asking
#' only for the trend's coefficients skips the bootstrap, except in a space-time fit. A coefficient
#' has `NA` if a factor level with no points, or in a Hawkes fit with no immigrants, sends it to
#' infinity.
#'
#' @section The marked point bootstrap:
#' This method resamples the data, so it does not assume that the model is true. It needs a contrast
#' fit, which matches the model to a summary function such as K. The window is cut into blocks of
#' equal area. Each point is marked with its share of the summary function, blocks are drawn with
#' replacement, and the model is fitted to the sum of their marks. Parameters other than scales get
#' basic intervals, as all parameters do in Yau and Loh (2012), and a basic interval can pass the
#' ends of a parameter's range. With fewer than nine blocks, or blocks smaller than three times a
#' cluster's radius, the intervals are too short, and a warning says so.
#'
#' @param object A fit from [pp_fit()].
#' @param parm A character or numeric vector choosing the parameters. The default is all of them.
#' @param level A number giving the confidence level.
#' @param nsim A whole number giving how many patterns to simulate. A 95% interval needs at least
#'   39.
#' @param ... Must be empty.
#' @param method A string naming the method. The default is `"parametric"` without a trend,
#'   `"calibrated"` with a trend, and `"posterior"` for a [Bayesian fit][bayes]. `"marked"` is the
#'   marked point bootstrap. `"asymptotic"` covers only the trend of a Poisson or Cox model, and
#'   uses the plain sandwich formula of Waagepetersen (2007).
#' @param checkpoint A string naming a file in which to [save the refits][long-runs] as they are
#'   done.
#' @param blocks One or two whole numbers giving the columns and rows of blocks, for `"marked"`. The
#'   default is 4 by 4.
#' @param resolution One or two numbers giving the step to which the coordinates were
#'   [rounded][resolution], or 0 if they are exact. The default is the fit's resolution.
#' @param type A string naming the kind of bootstrap interval: `"combined"` (the default, described
#'   below), `"percentile"` or `"basic"`.
#' @return Both functions return a matrix with a row for each parameter.
#' @references Yau, C. Y. and Loh, J. M. (2012) A generalization of the Neyman-Scott process.
#' @seealso [repulsion_test()].
#' @examples
#' set.seed(1)
#' fit <- pp_fit(redwood_clustered(), "elliptical_normal")
#' confint(fit, nsim = 99)
#' sqrt(diag(vcov(fit, nsim = 99)))
#' @export
confint.pp_fit <- function(object, parm, level = 0.95, nsim = 399, ..., method = NULL,
                           blocks = NULL, checkpoint = NULL, resolution = NULL, type = NULL) {
  check_arguments(...)
  given <- list(blocks = blocks, checkpoint = checkpoint, resolution = resolution, type = type)
  method <- check_uncertainty(method, object, c(list(nsim = if (!missing(nsim)) nsim), given))
  object <- with_resolution(object, resolution)
  names <- names(if (method == "asymptotic") trend_coefficients(object) else coef(object))
  further <- if (method == "posterior") dimnames(object[["posterior"]]$draws)$variable
  parm <- check_parm(if (missing(parm)) names else parm, union(names, further))
  tails <- c(1 - check_fraction(level, "level"), 1 + level) / 2
  limits <- if (method == "calibrated") {
    calibrated_limits(object, parm, level, nsim, checkpoint)
  } else if (method == "asymptotic") {
    coef(object)[parm] + outer(sqrt(diag(vcov(object, method = method)))[parm], stats::qnorm(tails))
  } else if (method == "posterior") {
    draws <- cbind(posterior_matrix(object), apply(object$posterior$draws, 3, c))
    column_quantiles(draws[, parm, drop = FALSE], tails)
  } else {
    type <- check_choice(type %||% "combined", "type", c("combined", "percentile", "basic"))
    nsim <- check_count(nsim, "nsim", ceiling(1 / tails[1] - 1 - 1e-9))
    draws <- without_runaways(bootstrap_estimates(object, nsim, method, blocks, checkpoint), object)
    limits <- bootstrap_limits(draws, object, tails, type, method)
    without_stuck_limits(limits[parm, , drop = FALSE], object)
  }
  colnames(limits) <- paste(rounded(100 * tails, 3), "%")
  limits
}

#' The names of the parameters that were asked for
#' @param parm Any object.
#' @param names Character vector.
#' @noRd
check_parm <- function(parm, names) {
  parm <- if (is.numeric(parm)) names[parm] else parm
  if (length(parm) == 0) {
    abort("`parm` picks no parameter. Give names or places from `coef()`.")
  }
  vapply(parm, check_choice, "", "parm", names, USE.NAMES = FALSE)
}

#' The intervals of a trend that agree with its tests, and the bootstrap's for other parameters
#' @inheritParams confint.pp_fit
#' @noRd
calibrated_limits <- function(object, parm, level, nsim, checkpoint) {
  table <- trend_table(object)
  reach <- stats::qt((1 + level) / 2, coefficient_df(object))
  limits <- table[, 1] + outer(table[, 2] * reach, c(-1, 1))
  rownames(limits) <- rownames(table)
  others <- setdiff(parm, rownames(table))
  if (length(others) > 0) {
    limits <- rbind(
      limits, confint(object, others, level, nsim, method = "parametric", checkpoint = checkpoint)
    )
  }
  structure(limits[parm, , drop = FALSE], method = describe_calibration(object, others))
}

describe_calibration <- function(fit, others) {
  paste0(
    "Trend: ", describe_uncertainty(fit), ".",
    if (length(others) > 0) " Others: the parametric bootstrap."
  )
}

#' The bootstrap's covariance, with the trend's block replaced by the one that its tests use
#' @inheritParams confint.pp_fit
#' @noRd
calibrated_covariance <- function(object, nsim, checkpoint) {
  in_trend <- seq_along(object$coefficients)
  others <- names(coef(object))[-in_trend]
  covariance <- coefficient_covariance(object)
  if (length(others) > 0 || !is.null(checkpoint)) {
    nsim <- check_count(nsim, "nsim", 2)
    draws <- bootstrap_estimates(object, nsim, "parametric", NULL, checkpoint)
    # The trend's draws are whitened and then given its covariance, which keeps the whole valid.
    axes <- trend_coordinates(object)
    trend <- t(axes$to %*% backsolve(axes$basis, t(draws[, in_trend, drop = FALSE])))
    whiten <- function(values) ifelse(values > 1e-12 * max(values), abs(values)^-0.5, 0)
    draws[, in_trend] <- trend %*% matrix_function(stats::cov(trend), whiten) %*%
      matrix_function(trend_uncertainty(object)$covariance, sqrt) %*% t(linear_functions(object))
    covariance <- `[<-`(stats::cov(draws), in_trend, in_trend, covariance)
  }
  structure(covariance, method = describe_calibration(object, others))
}

#' @rdname confint.pp_fit
#' @export
vcov.pp_fit <- function(object, nsim = 399, ..., method = NULL, blocks = NULL, checkpoint = NULL,
                        resolution = NULL) {
  check_arguments(...)
  given <- list(blocks = blocks, checkpoint = checkpoint, resolution = resolution)
  method <- check_uncertainty(method, object, c(list(nsim = if (!missing(nsim)) nsim), given))
  object <- with_resolution(object, resolution)
  switch(method,
    calibrated = calibrated_covariance(object, nsim, checkpoint),
    asymptotic = asymptotic_covariance(object),
    posterior = stats::cov(posterior_matrix(object)),
    stats::cov(without_runaways(
      bootstrap_estimates(object, check_count(nsim, "nsim", 2), method, blocks, checkpoint), object
    ))
  )
}

#' The method asked for, or the one that suits the fit
#' @param method `NULL` or a string, unchecked.
#' @param fit Any object.
#' @param given Named list of the bootstrap's arguments, `NULL` for those not given.
#' @noRd
check_uncertainty <- function(method, fit, given) {
  usual <- if (check_fit(fit)$method == "bayes") {
    "posterior"
  } else if (has_tested_trend(fit) && is.null(given$type)) {
    "calibrated"
  } else {
    "parametric"
  }
  methods <- c("parametric", "marked", "asymptotic", "posterior")
  method <- check_choice(
    method %||% usual, "method", c(methods, if (has_tested_trend(fit)) "calibrated")
  )
  unused <- switch(method,
    calibrated = c("blocks", "type"),
    parametric = "blocks",
    marked = "resolution",
    asymptotic = c("checkpoint", "resolution", "type"),
    posterior = names(given)
  )
  check_unused(given[unused], paste0("with `method = \"", method, "\"`"))
  method
}

asymptotic_covariance <- function(fit) {
  names <- names(trend_coefficients(fit))
  check_untyped(fit$model, "`method = \"asymptotic\"`", "Use the default.")
  if (length(names) == 0 || is_gibbs(fit$model) || has_time(fit$model)) {
    abort(
      "`method = \"asymptotic\"` is for the trend of a Poisson, log-Gaussian or cluster model",
      if (has_time(fit$model)) " without time", "."
    )
  }
  coefficient_covariance(fit, sandwich(fit))
}

#' The estimates from simulations of a fit
#' @param fit A `pp_fit`.
#' @param nsim Number.
#' @param method String: "parametric" or "marked".
#' @param blocks,checkpoint As in [confint.pp_fit()], unchecked.
#' @return A matrix with a row for each simulation and the columns of `coef()`.
#' @noRd
bootstrap_estimates <- function(fit, nsim, method, blocks, checkpoint = NULL) {
  check_limit(nsim, "max_simulations", "simulations")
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
  draws <- matrix(result$rows, nsim, byrow = TRUE)
  estimate <- coef(fit)
  draws <- draws[, coefficient_indices(fit), drop = FALSE]
  colnames(draws) <- names(estimate)
  draws[, is.na(estimate)] <- NA
  draws <- aligned_axes(draws, estimate, coefficient_roles(fit), is_estimated(fit))
  align_loadings(draws, fit)
}

#' Give each refit's shared fields the signs of the estimate's, as a field's negative is as good
#' @param draws Matrix of estimates.
#' @param fit A `pp_fit`.
#' @noRd
align_loadings <- function(draws, fit) {
  estimate <- coef(fit)
  loadings <- which(coefficient_roles(fit) == "loading")
  for (field in split(loadings, sub("\\[.*", "", names(loadings)))) {
    if (all(is_estimated(fit)[field] | estimate[field] == 0)) {
      draws[, field] <- draws[, field] * c(ifelse(draws[, field] %*% estimate[field] < 0, -1, 1))
    }
  }
  draws
}

check_blocks <- function(blocks, fit) {
  check_untyped(fit$model, "The marked point bootstrap", "Use the default.")
  if (fit$method != "contrast" || !is.null(fit$formula)) {
    abort("The marked point bootstrap needs a contrast fit without a trend.")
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
