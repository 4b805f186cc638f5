#' Fit a model to a point pattern
#'
#' Estimates the parameters that the model leaves open. It needs no start values and works in any
#' units.
#'
#' @section Minimum contrast:
#' The fit minimises the mean, over an even grid of distances from `rmin` to `rmax`, of
#' \deqn{w(r) |\hat T(r)^q - T(r)^q|^p,}
#' where \eqn{T} is the model's K or pair correlation and \eqn{\hat T} is the estimate from
#' [pp_summary()]. Distances where the estimate is undefined are left out. The defaults are those
#' of spatstat's `kppm()`.
#'
#' `mu` does not enter the criterion. It is set so that the model has the pattern's intensity; if
#' `mu` is fixed, `kappa` is set that way.
#'
#' @section The search:
#' The criterion is screened over the whole plausible range of the parameters and minimised from
#' several distant starts. Nothing is random. Lengths stay between `1e-5` and `1e3` times `rmax`,
#' and the expected number of parents in the window between `1e-6` and a million for each point.
#'
#' @section Warnings:
#' A fit warns, and says so when printed, if it ends on one of those bounds, fails to converge, or
#' cannot be told from a Poisson process. The last means that the pattern's K is nowhere three
#' standard errors above that of independent points, which holds for about 98% of Poisson patterns.
#' Such a fit can still be simulated and tested, but its parameters mean little.
#'
#' @param X A point pattern (`ppp`). Marks are ignored.
#' @param model A model from [pp_model()] or [pp_cluster()], or the name of one.
#' @param method String: `"contrast"` for a cluster model, or `"likelihood"` for a Poisson model.
#' @param statistic String: `"K"` (the default) or `"pcf"`.
#' @param correction String: the edge correction, as in [pp_summary()].
#' @param rmin,rmax Numbers: the range of distances. The defaults are 0 and that of [pp_summary()].
#' @param q,p Positive numbers: the exponents of the contrast. The defaults are 1/4 and 2.
#' @param approx `TRUE` or `FALSE`: whether to use published approximate moments in place of exact
#'   ones, for the models that have them.
#' @param start Named numeric vector: one more place for the search to start from.
#' @param ... Must be empty.
#' @param weight Function of a numeric vector of distances that gives their weights \eqn{w}.
#' @param bw,divisor The smoothing of the pair correlation, as in [pp_summary()].
#' @return A `pp_fit`, with [methods][pp_fit-methods]. Its fields include
#'   * `model`: the fitted `pp_model`;
#'   * `X`: the pattern;
#'   * `method` and `criterion`: the method, and the least value of what it minimised;
#'   * `converged`, `on_bound` (the names of parameters) and `clustering` (the most standard errors
#'     by which K exceeds that of independent points).
#' @references Diggle, P. J. (2003) *Statistical Analysis of Spatial Point Patterns*, second
#'   edition. Arnold.
#' @seealso [agof_test()] to test the fit.
#' @examples
#' library(spatstat)
#' oaks <- unmark(split(lansing)$whiteoak)
#' fit <- pp_fit(oaks, "thomas")
#' fit
#' plot(fit)
#' pp_fit(oaks, "matern", statistic = "pcf", rmin = 0.01)
#' @export
pp_fit <- function(X, model = "thomas", method = NULL, statistic = NULL, correction = NULL,
                   rmin = NULL, rmax = NULL, q = NULL, p = NULL, approx = FALSE, start = NULL, ...,
                   weight = NULL, bw = NULL, divisor = NULL) {
  check_arguments(...)
  model <- check_model(model)
  check_flag(approx, "approx")
  X <- check_pattern(X, 2, "Fitting")
  arguments <- list(
    statistic = statistic, correction = correction, rmin = rmin, rmax = rmax, q = q, p = p,
    start = start, weight = weight, bw = bw, divisor = divisor
  )
  estimator <- estimator_settings(X, model, method, arguments)
  result <- run_job("fit", pattern_request(X, estimator = estimator), "Fitting")
  fitted <- with_values(model, result$values)
  fit <- list(
    model = fitted, X = X, method = estimator$method, criterion = result$loss,
    converged = result$converged, on_bound = names(flat_parameters(model))[result$on_bound],
    clustering = result$clustering, duplicates = warn_of_duplicates(X),
    estimator = estimator,
    arguments = c(list(model = model, method = method, approx = approx), arguments),
    format_version = format_version
  )
  class(fit) <- "pp_fit"
  problems <- fit_problems(fit)
  for (cause in names(problems)) {
    warn(problems[[cause]], cause = cause)
  }
  fit
}

# Standard errors of K above Poisson that count as evidence of clustering.
clustering_threshold <- 3

#' What is wrong with a fit
#' @param fit A `pp_fit`.
#' @return A character vector of sentences, named by cause.
#' @noRd
fit_problems <- function(fit) {
  if (isTRUE(fit$clustering < clustering_threshold)) {
    # Bounds and flat criteria follow from this, so they need no warning of their own.
    return(c(no_clustering = paste(
      "There is no evidence of clustering: the pattern cannot be told from a Poisson process, or",
      "is more regular than one. The cluster parameters mean little; try the model \"poisson\"."
    )))
  }
  c(
    on_bound = if (length(fit$on_bound) > 0) {
      paste0(
        "The fit ended on a bound of ", enumerate(fit$on_bound), ", so the data do not determine ",
        "all the parameters. Fix one, change `rmax`, or try another model."
      )
    },
    unconverged = if (!fit$converged) {
      "The search did not converge. Fix a parameter, or give `start`."
    }
  )
}
