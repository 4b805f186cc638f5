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
#' A contrast averages over directions. It cannot estimate `angle`, or which way a skew points, so
#' [coef()] gives `NA` for them. Simulations of such a fit use an angle of 0, and a skew between the
#' kernel's positive axes. The estimator of Dao and Genton (2021) is `statistic = "pcf"`,
#' `correction = "translation"`, `approx = TRUE`.
#'
#' @section Composite and Palm likelihood:
#' Both maximise a sum of `w(r) log g` over the pairs between `rmin` and `rmax` apart, less a term
#' for the number of pairs expected, as in `kppm()`'s methods `"clik2"` and `"palm"`. For an
#' anisotropic model, `g` depends on each pair's direction, so they estimate the orientation. Pairs
#' are grouped into cells at most 4% of their length deep and 3.75 degrees wide.
#'
#' No second-order method can tell a skew from its opposite. Its sign is taken from the third
#' moments of close triples of points.
#'
#' @section The intensity:
#' `mu` enters none of these criteria. It is set so that the model has the pattern's intensity; if
#' `mu` is fixed, `kappa` is set that way.
#'
#' @section The search:
#' The criterion is screened over the whole plausible range of the parameters and minimised from
#' several distant starts. Nothing is random. Lengths stay between `1e-5` and `1e3` times `rmax`,
#' and the expected number of parents in the window between `1e-6` and a million for each point.
#' The axes' ratio is at most 100, the skew's length at most 50, `df` is between 0.25 and 200, and
#' `tau` between -3 and 10. The longer axis is reported first, with `angle` in `[0, pi)`, unless
#' fixed parameters prevent that.
#'
#' With repelling parents, lengths and `r` are at most `rmax`. Strauss points keep
#' `intensity * pi * r^2 * (1 - gamma)` at most 1, where their approximate moments are valid and the
#' intensity can be reached.
#'
#' @section Warnings:
#' A fit warns, and says so when printed, if it ends on one of those bounds, fails to converge, or
#' cannot be told from a Poisson process. The last means that the pattern's K is nowhere three
#' standard errors above that of independent points, which holds for about 98% of Poisson patterns.
#' A fit with Strauss parents warns if `r` is at most twice the clusters' radius (taken as `2 *
#' sigma` for a bell), as the repulsion is then not identified. Such a fit can still be simulated
#' and tested, but its parameters mean little.
#'
#' @param X A point pattern (`ppp`). Marks are ignored.
#' @param model A model from [pp_model()] or [pp_cluster()], or the name of one.
#' @param method String: `"contrast"`, `"palm"` or `"composite"` for a cluster model, and
#'   `"likelihood"` for a Poisson model. The default is `"contrast"` for a circular kernel or if a
#'   setting of the contrast is given, and otherwise `"palm"`.
#' @param statistic String: `"K"` (the default) or `"pcf"`.
#' @param correction String: the edge correction, as in [pp_summary()]. The default is
#'   `"isotropic"` for a circular kernel and `"translation"` for others.
#' @param rmin,rmax Numbers: the range of distances. The defaults are 0 and that of [pp_summary()],
#'   which a likelihood halves for a circular kernel.
#' @param q,p Positive numbers: the exponents of the contrast. The defaults are 1/4 and 2.
#' @param approx `TRUE` or `FALSE`: whether to use published approximate moments in place of exact
#'   ones, for the models that have them. See [moments].
#' @param start Named numeric vector: one more place for the search to start from.
#' @param ... Must be empty.
#' @param weight Function of a numeric vector of distances that gives their weights \eqn{w}. The
#'   default is 1, or `1 - r / rmax` for the likelihoods of an anisotropic model.
#' @param bw,divisor The smoothing of the pair correlation, as in [pp_summary()].
#' @param profile Named list with a numeric vector for any of `df`, `tau` and `r`. The model is
#'   fitted at each combination, and the best is kept.
#' @return A `pp_fit`, with [methods][pp_fit-methods]. Its fields include
#'   * `model`: the fitted `pp_model`;
#'   * `X`: the pattern;
#'   * `method` and `criterion`: the method, and the least value of what it minimised;
#'   * `discrepancy`: for a contrast, the integral of the squared difference between the observed
#'     and fitted curves, which is equation (9) of Dao and Genton (2021);
#'   * `profile`: a data frame of the criterion at each profiled value;
#'   * `unidentified`: why each `NA` of `coef()` is one;
#'   * `converged`, `on_bound` (the names of parameters) and `clustering` (the most standard errors
#'     by which K exceeds that of independent points).
#' @references Diggle, P. J. (2003) *Statistical Analysis of Spatial Point Patterns*, second
#'   edition. Arnold.
#'
#'   Dao, N. A. and Genton, M. G. (2021) Skew-elliptical cluster processes. In *Advances in
#'   Statistics - Theory and Applications*. Springer.
#' @seealso [agof_test()] to test the fit, [confint.pp_fit()], [pp_compare()].
#' @examples
#' library(spatstat)
#' oaks <- unmark(split(lansing)$whiteoak)
#' fit <- pp_fit(oaks, "thomas")
#' fit
#' plot(fit)
#' pp_fit(oaks, "matern", statistic = "pcf", rmin = 0.01)
#' pp_fit(redwood_clustered(), "elliptical_normal")
#' @export
pp_fit <- function(X, model = "thomas", method = NULL, statistic = NULL, correction = NULL,
                   rmin = NULL, rmax = NULL, q = NULL, p = NULL, approx = FALSE, start = NULL, ...,
                   weight = NULL, bw = NULL, divisor = NULL, profile = NULL) {
  check_arguments(...)
  model <- check_model(model)
  X <- check_pattern(X, 2, "Fitting")
  arguments <- list(
    statistic = statistic, correction = correction, rmin = rmin, rmax = rmax, q = q, p = p,
    approx = check_flag(approx, "approx"), start = start, weight = weight, bw = bw,
    divisor = divisor, profile = profile
  )
  fit <- run_fit(X, model, method, arguments)
  warn_of_duplicates(fit$duplicates)
  problems <- fit_problems(fit)
  for (cause in names(problems)) {
    warn(problems[[cause]], cause = cause)
  }
  fit
}

#' Fit a model, without warnings
#' @param X A checked `ppp`.
#' @param model A `pp_model`.
#' @param method `NULL` or a string, unchecked.
#' @param arguments Named list of the other arguments of [pp_fit()].
#' @param general The `pp_model` that the criterion's defaults should suit.
#' @noRd
run_fit <- function(X, model, method, arguments, general = model) {
  estimator <- estimator_settings(X, model, method, arguments, general)
  result <- run_job("fit", pattern_request(X, estimator = estimator), "Fitting")
  fitted <- with_values(model, result$values)
  grids <- estimator$model$grids
  fit <- list(
    model = fitted, X = X, method = estimator$method, criterion = result$loss,
    discrepancy = result$discrepancy,
    profile = if (length(grids) > 0) data.frame(expand.grid(grids), criterion = result$profile),
    unidentified = unidentified_parameters(model, fitted, estimator, arguments$approx),
    converged = result$converged, on_bound = names(flat_parameters(model))[result$on_bound],
    clustering = result$clustering, duplicates = count_duplicates(X), estimator = estimator,
    arguments = c(list(model = model, method = method), arguments), format_version = format_version
  )
  class(fit) <- "pp_fit"
  fit
}

#' The parameters that a fit estimated, or tried to
#' @param fit A `pp_fit`.
#' @return A logical vector in the order of `coef()`.
#' @noRd
is_estimated <- function(fit) {
  given <- coef(fit$arguments$model)
  is.na(given) | names(given) %in% names(fit$profile)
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
    unidentified = if (range_is_hidden(fit$model) && any(is_estimated(fit)[c("gamma", "r")])) {
      paste(
        "The parents' range `r` is no more than the diameter of a cluster, which hides their",
        "repulsion: `gamma` and `r` are not identified. Try Poisson parents, or a larger `rmax`."
      )
    },
    unconverged = if (!fit$converged) {
      "The search did not converge. Fix a parameter, or give `start`."
    }
  )
}
