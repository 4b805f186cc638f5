#' Adjusted goodness-of-fit test
#'
#' Tests whether a fitted model could have produced its data, allowing for the fact that it was
#' fitted to them.
#'
#' @section Method:
#' The plug-in test simulates `nsim` patterns from the fit, and ranks the data among them by the
#' integrated squared deviation of a summary function from the simulations' mean. Because the fit
#' was tuned to the data, that p-value is too large, often by far. So each simulated pattern is
#' treated as data in turn: the model is refitted to it, with the same estimator and settings, and
#' tested with `nsimsub` further simulations. The adjusted p-value is the rank of the plug-in
#' p-value among these nested ones, `(1 + sum(p.nested <= p.plugin)) / (nsim + 1)`.
#'
#' G and F are the most informative statistics for a model that was fitted with K.
#'
#' spatstat's `dg.test()` and `bits.test()` can refit only spatstat's own classes. Given a coppice
#' fit, they do not test it, and may test complete randomness without saying so. Use `agof_test()`.
#'
#' @section The range of distances:
#' The grid, the bandwidth and the test locations are set once, from the data. The default range is
#' that of [pp_summary()], with two exceptions. The pair correlation starts at its kernel's
#' half-width, below which it is too noisy. J ends where a Poisson process has F = 0.9. Each
#' plug-in test also leaves out the distances at which one of its curves is undefined.
#'
#' @section Awkward replicates:
#' No replicate is dropped. A pattern with fewer than two points could not have been fitted, so it
#' is drawn again. A refit that ends on a bound or does not converge is used as it stands, just as
#' the fit to the data is. The result counts all three, and the patterns that were not
#' [simulated][simulate.pp_model] exactly.
#'
#' @param fit A fit from [pp_fit()].
#' @param statistic String: `"G"`, `"F"`, `"J"`, `"K"`, `"L"`, `"pcf"`, or one that sees
#'   directions: `"Ksector"` or `"pcf2d"`.
#' @param nsim Whole number of simulations from the fit. The least p-value is `1 / (nsim + 1)`.
#' @param nsimsub Whole number of simulations from each refit.
#' @param alpha Number: the significance level.
#' @param method String: `"adjusted"`.
#' @param ... Must be empty.
#' @param rmin Number: the shortest distance to use.
#' @param r,rmax,correction,bw,divisor,eps,sectors The summary function's settings, as in
#'   [pp_summary()].
#' @return An `htest` that prints its conclusion and has a [plot][plot.pp_agof] method. Its fields
#'   include
#'   * `p.value`: the adjusted p-value;
#'   * `p.plugin` and `p.nested`: the plug-in p-values of the data and of the simulations;
#'   * `alpha.adjusted`: the level that `p.plugin` must be below. It is the `alpha` quantile of
#'     `p.nested`, lowered by half a step if `p.plugin` could tie with it;
#'   * `reject`: whether `p.value <= alpha`, which is the same as `p.plugin <= alpha.adjusted`;
#'   * `range`: the range of distances used;
#'   * `incidents`: the counts of awkward replicates;
#'   * `curves`: a list of `r`, the `observed` curve and a matrix of `simulated` ones.
#'     Sectors follow one another, and an image is given column by column.
#' @references Dao, N. A. and Genton, M. G. (2014) A Monte Carlo-adjusted goodness-of-fit test for
#'   parametric models describing spatial point patterns. *Journal of Computational and Graphical
#'   Statistics* 23, 497-517.
#' @examples
#' set.seed(1)
#' test <- agof_test(pp_fit(spatstat.data::redwood, "thomas"), "G")
#' test
#' plot(test)
#' @export
agof_test <- function(fit, statistic = "G", nsim = 99, nsimsub = nsim - 1, alpha = 0.05,
                      method = "adjusted", ..., r = NULL, rmin = NULL, rmax = NULL,
                      correction = NULL, bw = NULL, divisor = NULL, eps = NULL, sectors = NULL) {
  check_arguments(...)
  fit <- check_fit(fit)
  check_choice(method, "method", "adjusted")
  nsim <- check_count(nsim, "nsim", 2)
  alpha <- check_level(alpha, nsim)
  nsimsub <- check_count(nsimsub, "nsimsub", 2)
  check_limit(nsim * (nsimsub + 1), "max_simulations", "simulations")
  settings <- test_settings(fit$X, statistic, r, rmin, rmax, correction, bw, divisor, eps, sectors)
  check_limit(
    max(nsim, nsimsub) * curve_length(settings) / 2, "max_points", "points' worth of curves"
  )
  request <- bootstrap_request(
    fit, summary = settings, nsim = nsim, nsimsub = nsimsub, alpha = alpha
  )
  result <- run_job("agof", request, "Testing")
  structure(
    list(
      statistic = c(u = result$deviation), parameter = c(nsim = nsim, nsimsub = nsimsub),
      p.value = result$p_value, p.plugin = result$plugin, p.nested = result$nested,
      alpha = alpha, alpha.adjusted = result$adjusted_level, reject = result$p_value <= alpha,
      method = "Adjusted goodness-of-fit test",
      data.name = describe_fit(fit),
      range = used_range(settings, result$used), incidents = unlist(result$incidents),
      curves = list(
        r = settings$r, observed = result$observed,
        simulated = matrix(result$simulated, ncol = nsim)
      ),
      summary = settings, fit = fit
    ),
    class = c("pp_agof", "htest")
  )
}
