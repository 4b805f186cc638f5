#' Fit a model to a point pattern
#'
#' This function fits a model to a point pattern, by estimating the parameters that the model leaves
#' open (without a value). It needs no start values and works in any units.
#'
#' In a cluster model, the points are the offspring of unseen parents, and the kernel is the
#' distribution of offspring around their parent. In a Gibbs model, nearby points repel or attract
#' each other. A trend makes the intensity depend on covariates.
#'
#' @section Minimum contrast:
#' A contrast measures how far the model's summary function lies from the pattern's. The fit
#' minimises the mean, over an even grid of distances from `rmin` to `rmax`, of
#' \deqn{w(r) |\hat T(r)^q - T(r)^q|^p,}
#' where \eqn{T} is the model's K function or pair correlation and \eqn{\hat T} is the estimate from
#' [pp_summary()]. Distances where the estimate is undefined are left out. The defaults are those of
#' spatstat's `kppm()`.
#'
#' A contrast averages over directions. It cannot estimate `angle`, or which way a skew (a lopsided
#' kernel) points, so [coef()] gives `NA` for them. Simulations of such a fit use an angle of 0, and
#' a skew between the kernel's positive axes. To get the estimator of Dao and Genton (2021), set
#' `statistic = "pcf"`, `correction = "translation"`, `zerocor = "none"` and `approx = TRUE`.
#'
#' @section Composite and Palm likelihood:
#' These two likelihoods are built from pairs of points. The composite likelihood treats the pairs
#' as independent, and the Palm likelihood treats each point's neighbours as a Poisson process. Both
#' methods maximise a sum of `w(r) log g` over the pairs between `rmin` and `rmax` apart, less a
#' term for the number of pairs expected, as in `kppm()`'s methods `"clik2"` and `"palm"`. Here `g`
#' is the pair correlation. For an anisotropic model, `g` depends on each pair's direction, so both
#' methods estimate the orientation. Pairs are grouped into cells that span at most 4% of the pairs'
#' length and 3.75 degrees of direction.
#'
#' The contrast and these likelihoods are called second-order methods, as they use only pairs. None
#' of them can tell a skew from its opposite, so the skew's sign is taken from the third moments of
#' close triples of points.
#'
#' @section Simulated moments:
#' If a model's [moments] (its K function and pair correlation) have no formula, a contrast takes
#' them from simulations, always with the same random numbers. The last steps simulate
#' 40 times as many points as the pattern has, and at least 20,000, so the noise of the simulations
#' is small beside that of the data. The search is narrower and less sure than the usual search, and
#' takes from half a second to a minute.
#'
#' @section Gibbs models:
#' The default is the [Monte Carlo likelihood][simulation-fits], which starts from the
#' pseudolikelihood.
#'
#' The pseudolikelihood is built from the conditional intensity, which is the intensity at a place
#' given the other points. It uses the points at least `rbord` inside the window, and integrates
#' over a lattice of spacing `eps`. This fit is what `ppm()` approaches as its quadrature gets
#' finer. `"logistic"` is `ppm()`'s `"logi"`, with one fixed dummy point in each pixel. The `gamma`
#' of a Strauss or step interaction is at most 1 unless there is a hard core (a least distance
#' allowed between points). The interaction parameters `kappa` and `epsilon` are at most 20.
#'
#' An open hard core is estimated as the pattern's least distance times `n / (n + 1)`, for `n`
#' points. Other distances are profiled one at a time: several values are tried, with a common
#' border, and the best is kept. The model is then fitted with the border of its own range. Unless
#' `profile` says otherwise, a range takes the values that [interactions] lists, up to `rmax`.
#' Likewise `delta` takes 7 values up to that estimate of the hard core, `sat` takes 1, 2, 3, 4, 6
#' and 8, and a `duration` takes 24 values up to a twelfth of the period.
#'
#' `"huang-ogata"` adds one Newton step towards the maximum likelihood estimate, using 400
#' simulations of the interior points given the points in the border. This method is for models
#' whose pairs only repel. A long step is checked by
#' simulating the model where the step lands, and is halved if it overshoots. A stationary Strauss
#' model can also be fitted by the second-order methods.
#'
#' A pseudolikelihood does not make the model's number of points match the pattern's, so such a fit
#' is simulated to check that number. If the simulations have under a fifth or over five times the
#' pattern's points, the interactions are weakened in steps until the number is within these limits.
#' Every refit follows the same rule. Without a trend, a pattern of over 3000 points is checked in a
#' square that holds 3000 points.
#'
#' @section Trends:
#' With a formula, the log intensity is linear in the covariates, as in `ppm()`. For a Gibbs model
#' the formula describes the log activity, where the activity is the intensity that points would
#' have if they did not interact. The covariates are `x`, `y`, and the objects in `data` or the
#' formula's environment. They may be images, terra and stars rasters, functions of x and y,
#' windows, `sf` polygons and tessellations. Factors, `offset()`, `poly()`, `polynom()` and
#' `splines::ns()` all work.
#'
#' A covariate in `data` may have any name, and a covariate called `x` or `y` hides that coordinate.
#' Where a covariate is missing, the window is reduced, with a warning. The fit keeps copies of
#' the variables that a function reads, so the fit does not change when those variables do.
#'
#' Each point takes the covariates' values at its own location. The intensity is integrated on the
#' pixels of the finest image, refined to about 256 by 256 for functions and coordinates. Polygons
#' split those pixels exactly. Pixels in which any other covariate varies are sampled ever more
#' finely, until the fitted log intensity at every point settles to within 0.002. The fit warns if
#' it does not settle. A Gibbs fit splits the cells of its own lattice wherever the trend jumps, so
#' it sees narrow features too. Simulations follow the edges of
#' polygons exactly. Where a function changes within a pixel, they put the right number of points in
#' the pixel, but spread them across it. So give a narrow feature, such as a road, as polygons.
#'
#' A Cox model (a cluster or log-Gaussian model) is fitted in two steps (Waagepetersen 2007). First
#' the trend is fitted as if the pattern were Poisson, and then the clusters are fitted by the
#' inhomogeneous version of the method. `mu` is then the mean cluster size over the window.
#' [anova.pp_fit()] tests the trend's terms, allowing for the clustering.
#'
#' A trend is *steep* if its intensity varies by a factor of over 20. The usual inhomogeneous K,
#' which divides each pair by its points' intensities, is then decided by a few pairs in sparse
#' places. So the default method under a steep trend is `"palm"`. A contrast raises a steep
#' intensity to `lambda_floor`, and scales its curve to make up for that.
#'
#' @section The range:
#' A fit starts from the usual range of distances. While the fitted clusters or interaction reach
#' past its end, the range is doubled and the model is fitted again. Every refit in a test or a
#' bootstrap follows the same rule. The range stops at half the window's length (half its width with
#' the translation correction), or at 2e8 pairs. For a Gibbs model it stops at a sixth of the
#' window's width, or at 100 neighbours for each point. Independent [types] each have their own
#' range. A given `rmax` is never changed.
#'
#' The clusters' radius is taken as `2 * sigma` for a bell-shaped kernel, `3 * scale` for a
#' variance-gamma kernel and `4 * scale` for a Cauchy kernel.
#'
#' @section The intensity:
#' The mean cluster size `mu` enters no second-order criterion (the quantity that a method
#' minimises). It is set so that the model has the pattern's intensity. If `mu` is fixed, the
#' parents' intensity `kappa` is set in this way instead. A [Bayesian fit][bayes] estimates both, so
#' its intensity need not be the pattern's.
#'
#' @section The search:
#' The criterion is screened over the whole plausible range of the parameters and minimised from
#' several distant starts. Nothing in the search is random. Lengths stay between `1e-5` and `1e3`
#' times `rmax`, and the expected number of parents in the window is at least 0.1 in all and at most
#' a million for each point. The ratio of the kernel's axes is at most 100, the skew's length is at
#' most 50, `df` is between 0.25 and 200, and `tau` is between -3 and 10. The longer axis is
#' reported first, with `angle` in `[0, pi)`, unless fixed parameters prevent this order.
#'
#' With repelling parents, lengths and the range `r` are at most `rmax`, and there are at most 30
#' Gibbs parents for each point. For Strauss points, `intensity * pi * r^2 * (1 - gamma)` is kept at
#' most 1. Within this limit their approximate moments are valid and the intensity can be reached.
#' An indirect fit allows 1.5. It keeps lengths under twice `rmax`, and has at most 30 parents of
#' any kind for each point.
#'
#' @section Warnings:
#' A fit gives a warning in the following cases, and mentions the problem when printed. The fit can
#' still be simulated and tested, but its parameters may mean little.
#'
#' * The search fails to converge, or ends on one of the bounds above, or finds the criterion flat
#'   all the way to a bound. A fit by simulation does not settle among its simulations.
#' * The pattern cannot be told from a Poisson process. This means that its K function is nowhere
#'   three standard errors above the K function of independent points, which holds for about 98% of
#'   Poisson patterns.
#' * The clusters' radius exceeds a given `rmax`, or the longest range that the window allows.
#' * `rmax` exceeds the window's diameter or, with the translation correction, the window's width.
#' * Strauss parents have an `r` of at most twice the clusters' radius, which hides their repulsion.
#' * The number of points in a Gibbs model's simulations clearly differs from the pattern's `n`
#'   points by a factor of over 1.25 and over `exp(3 / sqrt(n))`, which is 1.6 for 40 points. The
#'   mean of four simulations is used, so a smaller difference can pass.
#' * The Markov chain that simulates a Gibbs model does not [settle][simulate.pp_model].
#' * A Bayesian fit, or any other model with fixed parameters, expects over twice or under half the
#'   pattern's number of points.
#' * The coordinates were [rounded][resolution] too coarsely for the method that was used.
#' * A level of a factor in the trend has no points.
#' * A Bayesian estimate is outside its prior's range, and the prior moves it by over a standard
#'   deviation. The priors of a trend with smooths are not checked.
#'
#' @param X A [point pattern][as_pattern], or a formula such as `bei ~ elev + grad`. The pattern's
#'   marks are ignored, unless the model or the formula has [types], or the model is in
#'   [space-time]. A list of patterns or a hyperframe gives one [pooled] fit.
#' @param model A model, or a string naming one of the models of [pp_model()].
#' @param method A string naming the fitting method. A Poisson model uses `"likelihood"`. A Gibbs
#'   model uses [`"likelihood"`][simulation-fits] (the default up to 1000 points),
#'   `"pseudolikelihood"`, `"logistic"` or `"huang-ogata"`. Other models use `"contrast"`, `"palm"`,
#'   `"composite"` or [`"bayes"`][bayes]. Their default is `"palm"` if the model is elongated or the
#'   trend is steep. Otherwise, or if a setting of the contrast is given, it is `"contrast"`.
#'   [`"indirect"`][simulation-fits] fits any model but a Poisson one, and is the default where
#'   those methods cannot find every parameter. `vignette("models")` says which to choose.
#' @param statistic A string naming the summary function that a contrast matches, `"K"` (the
#'   default) or `"pcf"`.
#' @param correction A string naming the edge correction, as in [pp_summary()]. The default is
#'   `"isotropic"` for a circular kernel and `"translation"` for other kernels.
#' @param rmin,rmax Numbers giving the range of distances that the fit uses. By default `rmin` is
#'   0, and `rmax` grows as needed from that of [pp_summary()]. The Palm and composite likelihoods
#'   start from half of that for a circular kernel. In a window over four times as long as it is
#'   wide, `rmax` starts from `(sqrt(area) - width) / 4`, but from at most four widths, or one with
#'   the translation correction.
#' @param q,p Positive numbers giving the exponents of the contrast. The defaults are 1/4 and 2.
#' @param approx A logical value. `TRUE` uses published approximate moments in place of the exact
#'   moments, for the models that have them. See [moments].
#' @param start A named numeric vector giving one more place for the search to start from.
#' @param data A named list of covariates, a raster whose layers have names, or a data frame whose
#'   coordinates fill a grid. They are brought to the pattern's [unit and system][projections]. For
#'   a [pooled] fit, it may be a hyperframe or a data frame with a row for each pattern.
#' @param ... Must be empty.
#' @param rbord,eps Numbers giving the width of the border and the spacing of the lattice for a
#'   pseudolikelihood. By default the border is the interaction's range, and the lattice has 128 by
#'   128 nodes or 25 nodes for each point, whichever is more. For a Bayesian fit of a
#'   [field][bayes-field], `eps` is the side of a cell.
#' @param weight A function that takes a numeric vector of distances and returns their weights
#'   \eqn{w}. The default is 1, or `1 - r / rmax` for the likelihoods of an anisotropic model.
#' @param bw,divisor,zerocor,normpower Settings for estimating the pair correlation, as in
#'   [pp_summary()].
#' @param lambda_floor A number giving the floor under a steep trend in a contrast, as a multiple of
#'   the median intensity at the points. The default is 1. With 0 the contrast is that of `kppm()`,
#'   and with `Inf` the reweighting is global (Shaw, Møller and Waagepetersen 2021). The corrections
#'   `"border"` and `"none"` have no floor, and nor does a fit that sets `normpower`.
#' @param profile A named list with a numeric vector for any of `df`, `nu`, `tau`, `sat` and the
#'   ranges. The model is fitted at each combination of values, and the best fit is kept.
#' @param window The pattern's [window][as_pattern], if it has none.
#' @param period Two times giving the start and the end of a [space-time] pattern's period. Several
#'   patterns may instead have a list, with two times for each.
#' @param prior A named list giving the 95% ranges of the priors, for [`"bayes"`][bayes].
#' @param chains,warmup,iterations,ess Numbers that control the sampler of `"bayes"`. `chains` is
#'   the number of chains (by default 4). Each chain runs `warmup` iterations before sampling (300,
#'   or 800 for over 1000 points) and at most `iterations` while sampling (5000, or 15,000).
#'   Sampling stops at an effective sample size of `ess` (400). A run with the default `iterations`
#'   goes on for up to ten times as long, if that is likely to be enough.
#' @param resolution One or two numbers giving the step to which the coordinates were
#'   [rounded][resolution], or 0 if they are exact. A third gives the angle of a rotated grid. By
#'   default the grid is detected.
#' @param penalty Either `NULL`, or `"lasso"` to select the pairs of [types] that interact.
#' @param group,subject For a [pooled] fit, vectors with a value for each pattern, or strings that
#'   name columns. Each group has its own parameters, and standard errors allow for the subjects.
#' @param varying A named list of one-sided formulas, for [`"bayes"`][bayes]. Each formula names the
#'   covariates, measured at the parent, on which `kappa`, `mu` or the kernel's scale depends.
#' @param tmax A number giving the longest time lag between the two events of any pair that a
#'   [space-time fit][space-time-clusters] uses.
#' @return The result is an object of class `pp_fit`, which has many [methods][pp_fit-methods]. Its
#'   fields include the following.
#'   * `model` is the fitted `pp_model`, without any trend, field or `varying`. To keep those, give
#'     the fit itself to `simulate()` and the tests.
#'   * `X` is the pattern, or the list of them.
#'   * `formula` and `coefficients` describe the trend, if there is one.
#'   * `method` names the method, and `criterion` is the least value of what the method minimised.
#'     It is `NA` for a Bayesian fit and a fit by simulation.
#'   * `discrepancy` is, for a contrast, the integral of the squared difference between the observed
#'     and fitted curves, which is equation (9) of Dao and Genton (2021).
#'   * `profile` is a data frame of the criterion at each profiled value.
#'   * `posterior` is described in [bayes] and [bayes-field]. `slopes` holds the coefficients of
#'     `varying`.
#'   * `resolution` is `NULL`, or holds the `step`, `origin` and any `angle` of the
#'     [grid][resolution] of the coordinates, and whether simulations keep their `duplicates`.
#'   * `unidentified` gives the reason for each `NA` in `coef()`.
#'   * `converged` says whether the search converged. `on_bound` names the parameters that ended on
#'     a bound, and `flat` names those in which the criterion is flat.
#'   * `clustering` is the largest number of standard errors by which the pattern's K function
#'     exceeds the K function of independent points. It has a value for each group and type.
#' @references Diggle, P. J. (2003) *Statistical Analysis of Spatial Point Patterns*, second
#'   edition. Arnold.
#'
#'   Dao, N. A. and Genton, M. G. (2021) Skew-elliptical cluster processes. In *Advances in
#'   Statistics - Theory and Applications*. Springer.
#'
#'   Shaw, T., Møller, J. and Waagepetersen, R. (2021) Globally intensity-reweighted estimators for
#'   K- and pair correlation functions. *Australian and New Zealand Journal of Statistics* 63.
#' @seealso [agof_test()] to test the fit, [confint.pp_fit()], [pp_compare()].
#' @examples
#' library(spatstat)
#' oaks <- unmark(split(lansing)$whiteoak)
#' fit <- pp_fit(oaks, "thomas")
#' fit
#' plot(fit)
#' pp_fit(oaks, "matern", statistic = "pcf", rmin = 0.01)
#' pp_fit(redwood_clustered(), "elliptical_normal")
#' pp_fit(swedishpines, "strauss")
#' summary(pp_fit(bei ~ elev + grad, "thomas", data = bei.extra))
#' @export
pp_fit <- function(X, model = "thomas", method = NULL, statistic = NULL, correction = NULL,
                   rmin = NULL, rmax = NULL, q = NULL, p = NULL, approx = FALSE, start = NULL,
                   data = NULL, ..., weight = NULL, bw = NULL, divisor = NULL, profile = NULL,
                   rbord = NULL, eps = NULL, window = NULL, period = NULL, prior = NULL,
                   chains = NULL, warmup = NULL, iterations = NULL, ess = NULL,
                   resolution = NULL, penalty = NULL, group = NULL, subject = NULL,
                   varying = NULL, tmax = NULL, zerocor = NULL, normpower = NULL,
                   lambda_floor = NULL) {
  check_arguments(...)
  model <- check_model(model)
  arguments <- list(
    statistic = statistic, correction = correction, rmin = rmin, rmax = rmax, q = q, p = p,
    approx = check_flag(approx, "approx"), start = start, weight = weight, bw = bw,
    divisor = divisor, profile = profile, rbord = rbord, eps = eps, period = period,
    prior = prior, chains = chains, warmup = warmup, iterations = iterations, ess = ess,
    resolution = resolution, penalty = penalty, varying = varying, tmax = tmax, zerocor = zerocor,
    normpower = normpower, lambda_floor = lambda_floor
  )
  if (length(varying) > 0 && !missing(X) && !inherits(X, "formula")) {
    # Only a formula takes `data`.
    X <- with_left_side(~1, X)
  }
  labels <- Filter(Negate(is.null), list(group = group, subject = subject))
  arguments <- c(arguments, labels)
  input <- read_formula(X, data, model, c(arguments, list(window = window)), method)
  fit <- run_fit(input, model, method, arguments)
  lapply(describe_small_patterns(fit$X), inform, cause = "small_patterns")
  warn_of_duplicates(fit)
  problems <- fit_problems(fit)
  for (index in seq_along(problems)) {
    warn(problems[[index]], cause = names(problems)[index])
  }
  fit
}

# The fields of a fit that describe its data.
input_fields <- c(
  "X", "formula", "data", "spare_data", "covariates", "basis", "group", "subject", "source"
)

#' Build a fit, which has no estimates until `refit()` adds them
#' @param input List from `read_formula()`.
#' @param model A `pp_model`.
#' @param estimator A `pp_estimator`.
#' @param arguments Named list of the arguments of [pp_fit()], with the `model` as it was given.
#' @noRd
new_fit <- function(input, model, estimator, arguments) {
  stopifnot(
    inherits(model, "pp_model"), inherits(input$X, c("ppp", "ppplist")),
    inherits(estimator, "pp_estimator"), inherits(arguments$model, "pp_model")
  )
  resolution <- find_resolution(input$X, arguments[["resolution"]])
  if (isTRUE(resolution[["duplicates"]])) {
    estimator <- without_zero_lag(estimator, resolution)
  }
  fit <- list(
    model = model, method = estimator$method, estimator = estimator, arguments = arguments,
    resolution = resolution, unidentified = character(), converged = TRUE, on_bound = character(),
    format_version = format_version
  )
  # Every field is there, so that `$` never matches part of a name.
  fields <- sapply(input_fields, function(name) input[[name]], simplify = FALSE)
  structure(c(fit, fields), class = c(if (inherits(input$X, "ppplist")) "pp_pooled", "pp_fit"))
}

#' Fit a model, without warnings. A default that proves unable to fit it gives way to another.
#' @inheritParams fit_once
#' @noRd
run_fit <- function(input, model, method, arguments, general = NULL) {
  fit <- fit_once(input, model, method, arguments, general)
  other <- if (is.null(method) && may_simulate(fit$model, arguments, input)) better_method(fit)
  if (!is.null(other)) {
    if (is_gibbs(fit$model)) {
      inform(
        "The model's simulations do not lead to a maximum of the likelihood, so this is the fit ",
        "by `method = \"", other, "\"`.", cause = "method"
      )
    }
    fit <- fit_once(input, model, other, arguments, general)
    fit$arguments["method"] <- list(NULL)
  }
  fit
}

#' Fit a model by one method
#' @param input List from `read_formula()`.
#' @param model A `pp_model`.
#' @param method `NULL` or a string, unchecked.
#' @param arguments Named list of the other arguments of [pp_fit()].
#' @param general `NULL`, or another `pp_model` that the criterion's defaults should suit.
#' @noRd
fit_once <- function(input, model, method, arguments, general) {
  types <- type_names(input$X)
  template <- if (length(types) > 0) as_multitype(model)
  typed <- function(model) if (length(types) > 0) with_types(as_multitype(model), types) else model
  model <- with_known_parents(typed(model), input)
  if (length(arguments[["varying"]]) > 0 && inherits(input$X, "ppp")) {
    input$X <- within_covariates(input$X, arguments$varying, input$spare_data)
  }
  general <- if (is.null(general)) model else typed(general)
  settings <- arguments[!names(arguments) %in% c("resolution", "group", "subject")]
  estimator <- estimator_settings(input, model, method, settings, general)
  model <- with_nugget_cell(model, estimator)
  fit <- new_fit(input, model, estimator, c(list(model = model, method = method), arguments))
  fit$template <- template
  if (length(types) > 0 && length(constructed_names(fit)) > 0) {
    abort("A fit with types cannot have a covariate that was constructed from its own points.")
  }
  withCallingHandlers(
    refit(with_learning(fit), input$X),
    coppice_error_input = function(error) {
      if (!is.null(input$trend)) check_aliasing(input$trend$designs)
    }
  )
}

#' Apply a fit's estimator to a data set in the same windows
#' @param fit A `pp_fit`.
#' @param X A checked data set.
#' @param is_replicate `TRUE` if that is a simulation of the fit.
#' @noRd
refit <- function(fit, X, is_replicate = FALSE) {
  estimator <- fit$estimator
  period <- estimator$period
  operation <- if (has_field(fit)) "field" else if (fit$method == "bayes") "posterior" else "fit"
  whole <- run_job(operation, label = "Fitting", list(
    domain = data_domain(fit$X, period), pattern = joined_coordinates(X, period),
    estimator = recorded_estimator(fit, is_replicate)
  ))
  result <- whole[["fit"]] %||% whole
  fit <- with_estimates(fit, result$values)
  names <- grouped_names(fit)
  has_profile <- length(estimator$grids) > 0 && length(result$profile) > 0
  found <- list(
    X = X, estimator = at_time_lag(on_rung(estimator, result$widenings[1]), result$widenings[2]),
    criterion = if (fit$method == "bayes" || is.nan(result$loss)) NA_real_ else result$loss,
    discrepancy = result$discrepancy,
    profile = if (has_profile) data.frame(expand.grid(estimator$grids), criterion = result$profile),
    unidentified = unidentified_parameters(
      fit$arguments$model, group_models(fit)[[1]], estimator, fit$arguments$approx,
      result$confounded[seq_len(nrow(names))]
    ),
    converged = result$converged && !result$no_interior, no_interior = result$no_interior,
    on_bound = unique(names[result$on_bound[seq_along(names)]]),
    flat = unique(names[result$flat[seq_along(names)]]), weakened = result$weakened,
    unsettled = result$unsettled, clustering = if (length(result$clustering) > 0) result$clustering,
    duplicates = if (is.null(period)) sum(vapply(patterns_of(X), count_duplicates, 0L)) else 0
  )
  fit[names(found)] <- found
  fit$posterior <- switch(operation,
    field = new_field_posterior(whole, fit),
    posterior = new_posterior(whole, fit)
  )
  fit["far_count"] <- list(result$far_count %||% far_expected_count(fit))
  fit$conflicting_priors <- conflicting_priors(fit)
  fit
}
