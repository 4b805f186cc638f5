#' Adjusted goodness-of-fit test
#'
#' Tests whether a fitted model could have produced its data, allowing for the fact that the model
#' was fitted to those same data. Use it to check a model before you interpret the estimates.
#'
#' @section Method:
#' The first stage, the *plug-in test*, treats the fitted parameters as true. It simulates `nsim`
#' patterns from the fit, and ranks the data among them by the integrated squared deviation of a
#' summary function from the simulations' mean. Because the fit was tuned to the data, the resulting
#' *plug-in p-value* is too large, often by far.
#'
#' In the second stage, each simulated pattern is therefore treated as data in turn. The model is
#' refitted to the pattern, with the same estimator and settings, and tested with `nsimsub` further
#' simulations, which gives a *nested p-value*. The *adjusted p-value* is the rank of the plug-in
#' p-value among the nested p-values, `(1 + sum(p.nested <= p.plugin)) / (nsim + 1)`.
#'
#' G and F are the most informative statistics for a model that was fitted with K. [pp_diagnose()]
#' finds more kinds of fault than any one statistic does.
#'
#' The simulations of a Poisson fit have the data's number of points, in each pattern and of each
#' type. Without a trend, the plug-in test is then exact.
#'
#' The test rejects a true model at close to its nominal rate, but is not exact;
#' `vignette("figures")` has the measurements. Ties count against rejection, so with as few as 19
#' simulations the test is cautious.
#'
#' @section Variants:
#' * `"plugin"` stops after the first stage. It is exact for a model that was not fitted to the
#'   pattern, and otherwise rejects too seldom.
#' * `"balanced"` refits the model to new simulations, instead of the simulations of the plug-in
#'   test (Baddeley et al. 2017).
#' * `"interpolated"` takes each plug-in p-value from a smooth (kernel) estimate of the distribution
#'   of the log deviations, so that a small `nsimsub`, such as 19, is enough.
#' * `"sequential"` stops refitting once `stop_after` nested p-values are at or below the data's
#'   plug-in p-value (Besag and Clifford 1991). It reaches the same decision as `"adjusted"`, and is
#'   quicker when the model fits.
#'
#' With several statistics, each statistic is tested on the same simulations. The overall test
#' treats the smallest of their plug-in p-values as a single statistic. For `"plugin"`, it instead
#' multiplies the smallest p-value by the number of statistics.
#'
#' @section spatstat's fits:
#' The following fits are fitted again by coppice with the same settings, and tested in Rust:
#'
#' * `ppm` fits of Poisson, hard-core, Strauss, Diggle-Gratton, Geyer, area-interaction, piecewise
#'   and Lennard-Jones models and their hybrids, by pseudolikelihood or logistic regression, with
#'   the border correction or no correction. Marked models may also have `MultiHard()`,
#'   `MultiStrauss()` and `MultiStraussHard()`;
#' * `kppm` fits of Thomas, Matern, Cauchy, variance-gamma and log-Gaussian models, by minimum
#'   contrast, `"clik2"` or `"palm"`;
#' * `dppm` fits of the stationary Gaussian model.
#'
#' spatstat simulates and refits any other fit, which is much slower, and a message says so. The
#' refits use the values that the fit stores, so it may have been made in a loop or a function. The
#' test stops if those values do not give the same fit again.
#'
#' A pattern given in place of a fit is tested against a Poisson model. `dg.test()`'s
#' arguments `fun`, `exponent` (2 or `Inf`), `interpolate` and `verbose` are understood.
#'
#' spatstat's `dg.test()` and `bits.test()` can refit only spatstat's own classes. Given a coppice
#' fit, they stop with an error. Use `agof_test()` instead.
#'
#' @section The range of distances:
#' The grid of distances, the bandwidth and the test locations are set once, from the data. The
#' default range is the same as in [pp_summary()], with two exceptions. The pair correlation starts
#' at the half-width of its smoothing kernel, below which it is too noisy. J ends at the distance
#' where a Poisson process has F = 0.9. Each plug-in test also leaves out the distances at which any
#' of its curves is undefined.
#'
#' @section Awkward replicates:
#' No replicate (simulated pattern) is dropped, and each is held to the same rules as the data. A
#' pattern with fewer than two points, or fewer than two of any type, could not have been tested, so
#' it is drawn again. A pattern is also drawn again if its refit fails or cannot be simulated, and
#' twenty such failures in a row are an error. A refit that ends on a bound or does not converge is
#' used as it stands. The result counts all four kinds of incident, and also the patterns that were
#' not [simulated][simulate.pp_model] exactly.
#'
#' @param fit A fit from [pp_fit()], `ppm()`, `kppm()` or `dppm()`. If `X` is given, it may also be
#'   a model with a value for every parameter.
#' @param statistic One or more of the statistics of [pp_summary()], or a function that takes a
#'   `ppp` and returns an `fv` or a numeric vector. A list can mix names and functions. For a
#'   space-time fit, the default is `"Kst"`.
#' @param nsim A whole number giving how many patterns to simulate from the fit. The smallest
#'   possible p-value is `1 / (nsim + 1)`.
#' @param nsimsub A whole number giving how many patterns to simulate from each refit. With fewer
#'   than `nsim`, no refit can match the smallest p-values that the data can have, and the test
#'   rejects a little too often.
#' @param alpha A number giving the significance level.
#' @param method A string naming the variant of the test: `"adjusted"`, `"plugin"`, `"balanced"`,
#'   `"interpolated"` or `"sequential"`.
#' @param ... This must be empty, except for the arguments of `dg.test()` named below.
#' @param X A second [pattern][as_pattern], against which the model is tested without refitting.
#' @param deviation A string, either `"integrated"` for the integral of the squared difference, or
#'   `"maximum"` for the largest difference.
#' @param stop_after A whole number that sets when `"sequential"` stops. The default is 10, or more
#'   if `alpha` needs more.
#' @param lambda,sigma The intensity of `"Kinhom"` and `"pcfinhom"`, as in [pp_summary()]. The
#'   default is the fit's trend. It is a kernel estimate if the fit has no trend, and for a Gibbs
#'   model, whose trend is not its intensity. Either default is estimated again for every
#'   simulation, whereas an image or a function stays as it is.
#' @param rmin A number giving the shortest distance to use.
#' @param r,rmax,correction,bw,divisor,zerocor,normpower,eps,sectors,durations The summary
#'   function's settings, as in [pp_summary()]. Each duration of `"Kst"` counts as a statistic.
#' @param window The [window][as_pattern] of a pattern given as `fit` or `X`, if the pattern has no
#'   window.
#' @param checkpoint A string naming a file in which to [save the refits][long-runs] as they are
#'   done.
#' @param resolution One or two numbers giving the step to which the coordinates were
#'   [rounded][resolution], or 0 if they are exact. The default is the resolution of the fit.
#' @param i,j Strings naming two [types] of a fit with types, for a cross-type statistic. By default
#'   the points are pooled.
#' @return The result is an `htest` that prints its conclusion and has a [plot][plot.pp_agof]
#'   method. Its fields include the following.
#'   * `p.value` is the adjusted p-value.
#'   * `p.plugin` and `p.nested` are the plug-in p-values of the data and of the simulations.
#'   * `alpha.adjusted` is the level that `p.plugin` must be below for rejection. It is the `alpha`
#'     quantile of `p.nested`, lowered by half a step if `p.plugin` could tie with it.
#'   * `reject` says whether `p.value <= alpha`, which is the same as `p.plugin <= alpha.adjusted`.
#'   * `resolution` is the rounding [grid][resolution]. `restored` holds the `count` of duplicate
#'     points that were put back, and the `coefficients` of the fit that includes them.
#'   * `range` is the range of distances used.
#'   * `incidents` holds the counts of awkward replicates.
#'   * `curves` is a list of `r`, the `observed` curve and a matrix of `simulated` curves. Sectors
#'     follow one another, and an image is given column by column.
#'   * `tests` holds the test of each statistic, if there are several.
#'   * `patterns` shows how well each pattern of a [pooled] fit is fitted, with the worst first.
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
                      resolution = NULL, i = NULL, j = NULL, zerocor = NULL, normpower = NULL) {
  borrowed <- check_arguments(..., .also = c("fun", "exponent", "interpolate", "verbose"))
  checkpoint <- open_checkpoint(checkpoint)
  null_model <- tested_null_model(fit, X, window, resolution, !is.null(i))
  if (is_given(null_model$fit)) {
    method <- check_choice(
      if (missing(method)) "plugin" else method, "method", "plugin", " with `X`"
    )
  }
  design <- agof_design(nsim, nsimsub, alpha, method, deviation, stop_after, borrowed)
  options <- list(
    r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, divisor = divisor, eps = eps,
    sectors = sectors, lambda = lambda, sigma = sigma, durations = durations, i = i, j = j,
    zerocor = zerocor, normpower = normpower
  )
  statistic <- if (missing(statistic)) default_statistic(null_model, statistic) else statistic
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
  stages <- loop(with_refitter(null_model, count), settings, design, run$seed)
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
  if (design$method == "plugin") {
    return(list(first = first))
  }
  refitting <- list(nsimsub = design$nsimsub, nesting = nesting, plugin = plugin_p_values(first))
  request <- c(refits_request(null_model, settings, seed), shared, refitting)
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
    ask_core(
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
  simulated <- result$simulated
  dim(simulated) <- c(length(result$observed), design$nsim)
  indices <- split_curves(seq_along(result$observed), settings)
  part <- function(rows) if (length(settings) > 1) simulated[rows, , drop = FALSE] else simulated
  build <- function(verdict, ...) {
    shared <- list(
      parameter = unlist(design[c("nsim", "nsimsub")]), variant = design$method,
      method = paste(agof_methods[[design$method]], "goodness-of-fit test"),
      data.name = null_model$name, incidents = result$incidents,
      fit = null_model[["original"]] %||% null_model$fit, X = null_model$X,
      resolution = null_model$resolution, restored = restored_summary(null_model),
      is_exact = is_exact_null(null_model)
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
        simulated = part(indices[[k]])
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
