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
#' only for the trend's coefficients skips the bootstrap. A Hawkes fit, or one with known parents,
#' uses the bootstrap for its trend too. A coefficient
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
#'   `"calibrated"` with a trend, `"posterior"` for a [Bayesian fit][bayes], and `"jackknife"` for a
#'   [pooled] fit. `"marked"` is the marked point bootstrap. `"asymptotic"` covers only the trend of
#'   a Poisson or Cox model, and uses the plain sandwich formula of Waagepetersen (2007).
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
  fit <- check_fit(object)
  settings <- list(
    nsim = if (!missing(nsim)) nsim, blocks = blocks, checkpoint = checkpoint,
    resolution = resolution, type = type
  )
  method <- check_uncertainty(method, fit, settings)
  fit <- if (method == "marked") criterion_fit(fit) else fit
  names <- names(if (method == "asymptotic") trend_coefficients(fit) else coef(fit))
  further <- if (method == "posterior") dimnames(fit[["posterior"]]$draws)$variable
  parm <- check_parm(if (missing(parm)) names else parm, union(names, further))
  tails <- c(1 - check_fraction(level, "level"), 1 + level) / 2
  type <- check_choice(type %||% "combined", "type", c("combined", "percentile", "basic"))
  settings$least <- ceiling(1 / tails[1] - 1 - 1e-9)
  fit <- with_resolution(fit, resolution)
  uncertainty <- fit_uncertainty(fit, method, settings, parm)
  warn_of_gaps(uncertainty, parm)
  limits <- uncertainty_limits(uncertainty, fit, tails, type)[parm, , drop = FALSE]
  is_refitted <- parm %in% colnames(uncertainty$refits) & !parm %in% uncertainty$normal
  if (method != "posterior") {
    limits[is_refitted, ] <- without_stuck_limits(limits[is_refitted, , drop = FALSE], fit)
  }
  colnames(limits) <- paste(rounded(100 * tails, 3), "%")
  structure(limits, method = describe_sources(uncertainty))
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

#' @rdname confint.pp_fit
#' @export
vcov.pp_fit <- function(object, nsim = 399, ..., method = NULL, blocks = NULL, checkpoint = NULL,
                        resolution = NULL) {
  check_arguments(...)
  fit <- check_fit(object)
  settings <- list(
    nsim = if (!missing(nsim)) nsim, blocks = blocks, checkpoint = checkpoint,
    resolution = resolution
  )
  method <- check_uncertainty(method, fit, settings)
  fit <- if (method == "marked") criterion_fit(fit) else fit
  fit <- with_resolution(fit, resolution)
  uncertainty <- fit_uncertainty(fit, method, settings)
  warn_of_gaps(uncertainty, names(coef(fit)))
  structure(uncertainty_covariance(uncertainty, fit), method = describe_sources(uncertainty))
}

#' The method asked for, or the one that suits the fit
#' @param method `NULL` or a string, unchecked.
#' @param fit A `pp_fit`.
#' @param settings Named list of the bootstrap's arguments, `NULL` for those not given.
#' @noRd
check_uncertainty <- function(method, fit, settings) {
  methods <- if (is_pooled(fit)) {
    c(if (max(subject_index(fit)) > 1) "jackknife", "parametric")
  } else {
    c(if (has_tested_trend(fit)) "calibrated", "parametric", "marked", "asymptotic", "posterior")
  }
  usual <- if (fit$method == "bayes") "posterior" else if (!is.null(settings$type)) "parametric"
  method <- check_choice(method %||% usual %||% methods[1], "method", methods, " for this fit")
  unused <- switch(method,
    calibrated = c("blocks", "type"),
    parametric = "blocks",
    marked = "resolution",
    asymptotic = c("checkpoint", "resolution", "type"),
    names(settings)
  )
  check_unused(
    settings[intersect(unused, names(settings))], paste0("with `method = \"", method, "\"`")
  )
  method
}

#' Where the parts of an uncertainty come from, in words, or `NULL` if that needs no saying
#' @param uncertainty List from `new_uncertainty()`.
#' @noRd
describe_sources <- function(uncertainty) {
  if (uncertainty$method != "calibrated") {
    return(uncertainty$description)
  }
  others <- if (!is.null(uncertainty$refits)) " Others: the parametric bootstrap."
  paste0("Trend: ", uncertainty$description, ".", others)
}
