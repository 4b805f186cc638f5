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
#' The test is close to its nominal size, but not exact; `vignette("figures")` has the measurements.
#' Ties count against rejection, so with as few as 19 simulations it is cautious.
#'
#' @section Variants:
#' * `"plugin"` stops after the first stage. It is exact for a model that was not fitted to the
#'   pattern, and otherwise rejects too seldom.
#' * `"balanced"` refits new simulations, not those of the plug-in test (Baddeley et al. 2017).
#' * `"interpolated"` takes each plug-in p-value from a kernel estimate of the log deviations, so
#'   that a small `nsimsub`, such as 19, is enough.
#' * `"sequential"` stops refitting once `stop_after` nested p-values are at or below the data's
#'   (Besag and Clifford 1991). It decides as `"adjusted"` does, and is quicker when the model fits.
#'
#' With several statistics, each is tested on the same simulations. The overall test treats their
#' least plug-in p-value as one statistic, or for `"plugin"` multiplies it by their number.
#'
#' @section spatstat's fits:
#' These are fitted again by coppice with the same settings, and tested in Rust:
#'
#' * `ppm`: Poisson, hard-core, Strauss and Diggle-Gratton models and their hybrids, by
#'   pseudolikelihood with the border correction or none. Marked ones may also have `MultiHard()`,
#'   `MultiStrauss()` and `MultiStraussHard()`;
#' * `kppm`: Thomas, Matern, Cauchy and variance-gamma models, by contrast, `"clik2"` or
#'   `"palm"`;
#' * `dppm`: the stationary Gaussian model.
#'
#' Any other is tested through its own `simulate()` and `update()`, with a message. A bare pattern
#' is tested against a Poisson model. `dg.test()`'s arguments `fun`, `exponent` (2 or `Inf`),
#' `interpolate` and `verbose` are understood.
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
#' No replicate is dropped, and each is held to the same rules as the data. A pattern with fewer
#' than two points, or two of each type, could not have been tested, so it is drawn again. So is one
#' whose refit fails or cannot be simulated; twenty of those in a row are an error. A refit that
#' ends on a bound or does not converge is used as it stands. The result counts all four, and the
#' patterns that were not [simulated][simulate.pp_model] exactly.
#'
#' @param fit A fit from [pp_fit()], `ppm()`, `kppm()` or `dppm()`; or with `X`, a model that has
#'   all its parameters.
#' @param statistic One or more of the statistics of [pp_summary()], or a function from a `ppp` to
#'   an `fv` or a numeric vector. A list can mix them.
#' @param nsim Whole number of simulations from the fit. The least p-value is `1 / (nsim + 1)`.
#' @param nsimsub Whole number of simulations from each refit. With fewer than `nsim`, no refit can
#'   match the data's least p-values, and the test rejects a little too often.
#' @param alpha Number: the significance level.
#' @param method String: `"adjusted"`, `"plugin"`, `"balanced"`, `"interpolated"` or `"sequential"`.
#' @param ... Must be empty, but for `dg.test()`'s arguments.
#' @param X A second [pattern][as_pattern], to test the model against without refitting.
#' @param deviation String: `"integrated"` for the integral of the squared difference, or
#'   `"maximum"`.
#' @param stop_after Whole number for `"sequential"`. The default is 10, or as many as `alpha`
#'   needs.
#' @param lambda,sigma The intensity of `"Kinhom"` and `"pcfinhom"`, as in [pp_summary()]. The
#'   default is the fit's trend, or a kernel estimate if it has none. Either is estimated again for
#'   every simulation; an image or a function stays as it is.
#' @param rmin Number: the shortest distance to use.
#' @param r,rmax,correction,bw,divisor,eps,sectors,durations The summary function's settings, as in
#'   [pp_summary()]. Each duration of `"Kst"` counts as a statistic.
#' @param window The [window][as_pattern] of a bare pattern or of `X`, if it has none.
#' @param checkpoint String: a file in which to [save the refits][long-runs] as they are done.
#' @param resolution One or two numbers: the step to which the coordinates were
#'   [rounded][resolution], or 0 if they are exact. The default is the fit's.
#' @param i,j Strings: two [types] of a fit that has them, for a cross-type statistic. By default
#'   the points are pooled.
#' @return An `htest` that prints its conclusion and has a [plot][plot.pp_agof] method. Its fields
#'   include
#'   * `p.value`: the adjusted p-value;
#'   * `p.plugin` and `p.nested`: the plug-in p-values of the data and of the simulations;
#'   * `alpha.adjusted`: the level that `p.plugin` must be below. It is the `alpha` quantile of
#'     `p.nested`, lowered by half a step if `p.plugin` could tie with it;
#'   * `reject`: whether `p.value <= alpha`, which is the same as `p.plugin <= alpha.adjusted`;
#'   * `resolution` and `restored`: the [grid][resolution], and the `count` of duplicates that were
#'     put back with the `coefficients` that this gave;
#'   * `range`: the range of distances used;
#'   * `incidents`: the counts of awkward replicates;
#'   * `curves`: a list of `r`, the `observed` curve and a matrix of `simulated` ones.
#'     Sectors follow one another, and an image is given column by column;
#'   * `tests`: with several statistics, the test of each;
#'   * `patterns`: for a [pooled] fit, how each pattern fits, the worst first.
#' @references Dao, N. A. and Genton, M. G. (2014) A Monte Carlo-adjusted goodness-of-fit test for
#'   parametric models describing spatial point patterns. *Journal of Computational and Graphical
#'   Statistics* 23, 497-517.
#' @examples
#' set.seed(1)
#' test <- agof_test(pp_fit(spatstat.data::redwood, "thomas"), "G")
#' test
#' plot(test)
#'
#' summary(agof_test(spatstat.model::ppm(spatstat.data::swedishpines), c("G", "L")))
#' @export
agof_test <- function(fit, statistic = "G", nsim = 99, nsimsub = nsim, alpha = 0.05,
                      method = "adjusted", ..., X = NULL, deviation = "integrated",
                      stop_after = NULL, r = NULL, rmin = NULL, rmax = NULL, correction = NULL,
                      bw = NULL, divisor = NULL, eps = NULL, sectors = NULL, lambda = NULL,
                      sigma = NULL, durations = NULL, window = NULL, checkpoint = NULL,
                      resolution = NULL, i = NULL, j = NULL) {
  borrowed <- check_arguments(..., .also = c("fun", "exponent", "interpolate", "verbose"))
  checkpoint <- open_checkpoint(checkpoint)
  earlier <- checkpoint$earlier
  null_model <- as_null_model(fit, X, window, resolution, !is.null(i), is.null(earlier))
  null_model <- with_restored_fit(as_begun(null_model, earlier))
  if (missing(nsimsub) && isTRUE(earlier$test$nsimsub == earlier$test$nsim - 1)) {
    nsimsub <- earlier$test$nsimsub
  }
  if (is_given(null_model$fit)) {
    method <- check_choice(
      if (missing(method)) "plugin" else method, "method", "plugin", " with `X`"
    )
  }
  design <- agof_design(nsim, nsimsub, alpha, method, deviation, stop_after, borrowed)
  options <- list(
    r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, divisor = divisor, eps = eps,
    sectors = sectors, lambda = lambda, sigma = sigma, durations = durations, i = i, j = j
  )
  settings <- several_settings(null_model, borrowed$fun %||% statistic, options)
  check_curve_memory(settings, max(design$nsim, design$nsimsub))
  run <- open_run(
    checkpoint, c(fit_inputs(null_model), list(statistic = settings, test = design))
  )
  test <- new_agof(run_agof(null_model, settings, design, run), null_model, settings, design)
  test$patterns <- pattern_misfits(null_model, settings, design$nsim, run$seed)
  test
}

#' Run both stages
#' @param null_model,settings,design The test's checked arguments.
#' @param run List from `open_run()`.
#' @return The first stage's result, with the `nested` p-values and all the `incidents`.
#' @noRd
run_agof <- function(null_model, settings, design, run) {
  count <- if (design$method == "plugin") 0 else design$nsim
  inform_of_cost(null_model$fit, count, design$nsim * (design$nsimsub + 1), settings)
  loop <- if (runs_in_rust(null_model, settings)) agof_in_rust else agof_in_r
  start <- Sys.time()
  stages <- loop(null_model, settings, design, run$seed)
  announce_refits(start, design$nsimsub * (count - finished_count(run)) / design$nsim)
  plugin <- plugin_p_values(stages$first)
  # Chunks can run past the refit that decides a sequential test.
  needed <- NULL
  is_decided <- function(chunks) {
    needed <<- deciding_count(plugin, join_chunks(chunks)$rows, design)
    !is.null(needed)
  }
  nested <- join_chunks(run_chunks(run, count, stages$work, "Testing", is_decided))
  kept <- needed %||% count
  incidents <- total_incidents(stages$first$incidents, lapply(nested$incidents, utils::head, kept))
  replace(
    stages$first, c("nested", "incidents"),
    list(utils::head(nested$rows, kept * length(plugin)), incidents)
  )
}

plugin_p_values <- function(stage) {
  vapply(stage$deviations, `[[`, 0, "p")
}

deviation_rule <- function(design) {
  list(maximum = design$deviation == "maximum", interpolate = design$method == "interpolated")
}

#' As `agof_in_r()`
#' @inheritParams agof_in_r
#' @noRd
agof_in_rust <- function(null_model, settings, design, seed) {
  nesting <- switch(design$method,
    balanced = "independent", sequential = list(sequential = design$stop_after), "shared"
  )
  shared <- list(nsim = design$nsim, rule = deviation_rule(design))
  first <- run_job("plugin", c(ranking_request(null_model, settings, seed), shared), "Simulating")
  own <- list(nsimsub = design$nsimsub, nesting = nesting, plugin = plugin_p_values(first))
  request <- c(refits_request(null_model, settings, seed), shared, own)
  list(first = first, work = chunk_job("agof", request))
}

#' What turns a plug-in p-value into a decision
#' @param nested Numeric vector: the nested p-values.
#' @param design List with `nsim` and `alpha`.
#' @noRd
adjustment <- function(nested, design) {
  c(list(nested = nested), design[c("nsim", "alpha")])
}

#' How many refits decide a sequential test, or `NULL`
#' @param plugin,nested Numeric vectors of p-values.
#' @param design List from `agof_design()`.
#' @noRd
deciding_count <- function(plugin, nested, design) {
  if (design$method == "sequential") {
    run_job(
      "deciding_count", list(plugin = plugin, nested = nested, stop_after = design$stop_after)
    )
  }
}

agof_methods <- c(
  adjusted = "Adjusted", plugin = "Plug-in", balanced = "Balanced two-stage",
  interpolated = "Interpolated adjusted", sequential = "Sequential adjusted"
)

#' Check the arguments that shape the test
#' @param nsim,nsimsub,alpha,method,deviation,stop_after As in [agof_test()], unchecked.
#' @param borrowed Named list of `dg.test()`'s arguments.
#' @noRd
agof_design <- function(nsim, nsimsub, alpha, method, deviation, stop_after, borrowed) {
  if (check_flag(borrowed$interpolate %||% FALSE, "interpolate")) {
    method <- "interpolated"
  }
  if (identical(borrowed$exponent, Inf)) {
    deviation <- "maximum"
  } else {
    check_number(borrowed$exponent %||% 2, "exponent", function(x) x == 2, "2 or Inf")
  }
  nsim <- check_count(nsim, "nsim", 2)
  design <- list(
    nsim = nsim, alpha = check_level(alpha, nsim),
    method = check_choice(method, "method", names(agof_methods)),
    nsimsub = if (identical(method, "plugin")) 0 else check_count(nsimsub, "nsimsub", 2),
    deviation = check_choice(deviation, "deviation", c("integrated", "maximum"))
  )
  check_limit(nsim * (design$nsimsub + 1), "max_simulations", "simulations")
  if (design$method != "sequential") {
    check_unused(list(stop_after = stop_after), "unless `method = \"sequential\"`")
    return(design)
  }
  # Stopping sooner could turn a rejection into an acceptance.
  least <- rejecting_ranks(alpha, nsim) + 1
  c(design, stop_after = check_count(stop_after %||% max(10, least), "stop_after", least))
}

#' The p-value and the decision
#' @param plugin Number.
#' @param nested Numeric vector.
#' @param design List from `agof_design()`.
#' @noRd
agof_verdict <- function(plugin, nested, design) {
  stop <- which(nested <= plugin)[design$stop_after %||% NA_integer_]
  counted <- if (is.na(stop)) nested else nested[seq_len(stop)]
  verdict <- ask_core("verdict", list(plugin = plugin, adjustment = adjustment(counted, design)))
  p_value <- if (is.na(stop)) verdict$p_value else design$stop_after / stop
  list(
    p.value = p_value, p.plugin = plugin, p.nested = counted, alpha = design$alpha,
    alpha.adjusted = verdict$adjusted_level, reject = p_value <= design$alpha
  )
}

new_agof <- function(result, null_model, settings, design) {
  nested <- matrix(result$nested, ncol = length(settings), byrow = TRUE)
  plugin <- plugin_p_values(result)
  simulated <- matrix(result$simulated, ncol = design$nsim)
  indices <- split_curves(seq_along(result$observed), settings)
  build <- function(verdict, ...) {
    shared <- list(
      parameter = unlist(design[c("nsim", "nsimsub")]), variant = design$method,
      method = paste(agof_methods[[design$method]], "goodness-of-fit test"),
      data.name = null_model$name, incidents = result$incidents,
      fit = null_model[["original"]] %||% null_model$fit, X = null_model$X,
      resolution = null_model$resolution, restored = restored_summary(null_model)
    )
    structure(c(verdict, shared, list(...)), class = c("pp_agof", "htest"))
  }
  tests <- lapply(seq_along(settings), function(k) {
    build(
      agof_verdict(plugin[k], nested[, k], design),
      statistic = c(u = result$deviations[[k]]$u), summary = settings[[k]],
      range = used_range(settings[[k]], result$deviations[[k]]$used),
      curves = list(
        r = settings[[k]]$r, observed = result$observed[indices[[k]]],
        simulated = simulated[indices[[k]], , drop = FALSE]
      )
    )
  })
  if (length(tests) == 1) {
    return(tests[[1]])
  }
  least <- if (nrow(nested) > 0) min(plugin) else min(length(plugin) * plugin, 1)
  build(
    agof_verdict(least, as.double(apply(nested, 1, min)), design),
    tests = stats::setNames(tests, names(settings))
  )
}
