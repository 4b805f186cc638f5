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
#' @section Simulated moments:
#' A model whose [moments] have no formula is fitted by a contrast against simulations, always with
#' the same random numbers. The last steps simulate 40 times as many points as the pattern has, and
#' at least 20,000, so their noise is small beside the data's. The search is narrower and less sure
#' than the usual one, and takes from half a second to a minute.
#'
#' @section Gibbs models:
#' Pseudolikelihood uses the points at least `rbord` inside the window, and integrates over a
#' lattice of spacing `eps`. It is what `ppm()` approaches as its quadrature gets finer.
#' `"logistic"` is `ppm()`'s `"logi"`, with one fixed dummy point in each pixel. A Strauss or step
#' `gamma` is at most 1 unless there is a hard core, and `kappa` and `epsilon` are at most 20.
#'
#' An open hard core is the least distance times `n / (n + 1)`. Other distances are profiled one at
#' a time, with a common border; the model is then fitted with the border of its own range. Unless
#' `profile` says otherwise, a range takes the values that [interactions] lists, up to `rmax`.
#' `delta` takes 7 values up to that hard core, `sat` takes 1, 2, 3, 4, 6 and 8, and a `duration`
#' takes 24 values up to a twelfth of the period.
#'
#' `"huang-ogata"` adds one Newton step towards the maximum likelihood estimate, from 400
#' simulations of the interior points given the border ones. It is more precise for strong
#' repulsion, and is for pairs that only repel. A long step is checked by simulating where it lands,
#' and is halved if it overshoots. A stationary Strauss model can also be fitted by the second-order
#' methods.
#'
#' A pseudolikelihood does not make the model's count match the pattern's, so the fit is simulated
#' to check it. If the simulations have under a fifth or over five times the pattern's points, the
#' interactions are weakened in steps until they do not. Every refit follows the same rule.
#' Without a trend, a pattern of over 3000 points is checked in a square that holds that many.
#'
#' @section Trends:
#' With a formula, the log intensity is linear in the covariates, as in `ppm()`; for a Gibbs model
#' it is the log activity. The covariates are `x`, `y`, and those in `data` or the formula's
#' environment: images, terra and stars rasters, functions of x and y, windows, `sf` polygons and
#' tessellations. Factors, `offset()`, `poly()`, `polynom()` and `splines::ns()` work. A covariate
#' in `data` may have any name, and one called `x` or `y` hides that coordinate. Where one is
#' missing, the window is reduced, with a warning. Layers that know their reference systems must
#' share one. The fit keeps copies of the variables that a function reads, so it does not change
#' when they do.
#'
#' Each point takes the covariates' values at its own place. The integral is taken on the pixels of
#' the finest image, refined to about 256 by 256 for functions and coordinates. Polygons split those
#' pixels exactly. Pixels in which anything else varies are sampled ever more finely, until the
#' fitted log intensity at every point settles to 0.002; the fit warns if it does not. A Gibbs fit
#' meets the parts of a split pixel only at the nodes of its own lattice, so lower its `eps` for
#' narrow features. A simulation gives each part its right area, but not its place in the pixel.
#'
#' A Cox model is fitted in two steps (Waagepetersen 2007): the trend as if the pattern were
#' Poisson, and the clusters by the inhomogeneous version of the criterion. `mu` is then the mean
#' cluster size over the window. [anova.pp_fit()] tests terms, allowing for the clustering.
#'
#' @section The intensity:
#' `mu` enters no second-order criterion. It is set so that the model has the pattern's intensity;
#' if `mu` is fixed, `kappa` is set that way.
#'
#' @section The search:
#' The criterion is screened over the whole plausible range of the parameters and minimised from
#' several distant starts. Nothing is random. Lengths stay between `1e-5` and `1e3` times `rmax`,
#' and the expected number of parents in the window between 0.1 and a million for each point.
#' The axes' ratio is at most 100, the skew's length at most 50, `df` is between 0.25 and 200, and
#' `tau` between -3 and 10. The longer axis is reported first, with `angle` in `[0, pi)`, unless
#' fixed parameters prevent that.
#'
#' With repelling parents, lengths and `r` are at most `rmax`, and there are at most 30 Gibbs
#' parents for each point. Strauss points keep `intensity * pi * r^2 * (1 - gamma)` at most 1, where
#' their approximate moments are valid and the intensity can be reached.
#'
#' @section Warnings:
#' A fit warns, and says so when printed, in these cases. It can still be simulated and tested, but
#' its parameters may mean little.
#'
#' * The search fails to converge, or ends on one of those bounds, or finds the criterion flat all
#'   the way to one.
#' * The pattern cannot be told from a Poisson process. This means that its K is nowhere three
#'   standard errors above that of independent points, which holds for about 98% of Poisson
#'   patterns.
#' * The clusters' radius is over `rmax`. It is taken as `2 * sigma` for a bell, `3 * scale` for a
#'   variance-gamma kernel and `4 * scale` for a Cauchy one.
#' * `rmax` is over the window's diameter, or with the translation correction over its width.
#' * Strauss parents have an `r` of at most twice that radius, which hides their repulsion.
#' * A Gibbs model's simulations differ from the pattern's count by over a quarter and by more than
#'   chance, or its chain does not [settle][simulate.pp_model]. Fixed parameters hold another model
#'   to over twice or under half the count.
#' * The coordinates were [rounded][resolution] too coarsely for the model's shortest length.
#' * A level of a factor has no points.
#' * A trend in time is extrapolated into the [border in time][space-time].
#'
#' @param X A [point pattern][as_pattern], or a formula such as `bei ~ elev + grad`. Marks are
#'   ignored, unless the model or the formula has [types], or the model is in [space-time]. A list
#'   of patterns or a hyperframe gives one [pooled] fit.
#' @param model A model, or the name of one of [pp_model()].
#' @param method String: `"likelihood"` for a Poisson model; `"pseudolikelihood"` (the default),
#'   `"logistic"` or `"huang-ogata"` for a Gibbs model; and otherwise `"contrast"`, `"palm"`,
#'   `"composite"` or [`"bayes"`][bayes]. Of those, the default is `"palm"` for an anisotropic model
#'   with no setting of the contrast given, and else `"contrast"`. `vignette("multi-structure")` has
#'   a table of models and methods.
#' @param statistic String: `"K"` (the default) or `"pcf"`.
#' @param correction String: the edge correction, as in [pp_summary()]. The default is
#'   `"isotropic"` for a circular kernel and `"translation"` for others.
#' @param rmin,rmax Numbers: the range of distances. The defaults are 0 and that of [pp_summary()],
#'   which a likelihood halves for a circular kernel. In a window over four times as long as it is
#'   wide, `rmax` grows to `(sqrt(area) - width) / 4`, and at most four widths. The translation
#'   correction stops at one width, and the border correction keeps the usual range.
#' @param q,p Positive numbers: the exponents of the contrast. The defaults are 1/4 and 2.
#' @param approx `TRUE` or `FALSE`: whether to use published approximate moments in place of exact
#'   ones, for the models that have them. See [moments].
#' @param start Named numeric vector: one more place for the search to start from.
#' @param data Named list of covariates, or a raster whose layers have names. For a [pooled] fit,
#'   it may be a hyperframe or a data frame with a row for each pattern.
#' @param ... Must be empty.
#' @param rbord,eps Numbers: the border and the lattice's spacing of a pseudolikelihood. The
#'   defaults are the interaction's range, and the larger of 128 by 128 nodes and 25 for each point.
#' @param weight Function of a numeric vector of distances that gives their weights \eqn{w}. The
#'   default is 1, or `1 - r / rmax` for the likelihoods of an anisotropic model.
#' @param bw,divisor The smoothing of the pair correlation, as in [pp_summary()].
#' @param profile Named list with a numeric vector for any of `df`, `nu`, `tau`, `sat` and the
#'   ranges. The model is fitted at each combination, and the best is kept.
#' @param window The pattern's [window][as_pattern], if it has none.
#' @param period Two times: the first and the last of a [space-time] pattern's period.
#' @param prior Named list of 95% ranges, for [`"bayes"`][bayes].
#' @param chains,warmup,iterations,ess Numbers for `"bayes"`: the chains (4), the iterations of each
#'   before sampling (300) and at most while sampling (5000), and the effective sample size at which
#'   to stop (400).
#' @param resolution One or two numbers: the step to which the coordinates were
#'   [rounded][resolution], or 0 if they are exact. By default it is detected.
#' @param penalty `NULL`, or `"lasso"` to select the pairs of [types] that interact.
#' @param group,subject For a [pooled] fit: vectors with a value for each pattern, or strings that
#'   name columns. Each group has its own parameters, and standard errors allow for the subjects.
#' @return A `pp_fit`, with [methods][pp_fit-methods]. Its fields include
#'   * `model`: the fitted `pp_model`;
#'   * `X`: the pattern;
#'   * `formula` and `coefficients`: the trend, if any;
#'   * `method` and `criterion`: the method, and the least value of what it minimised;
#'   * `discrepancy`: for a contrast, the integral of the squared difference between the observed
#'     and fitted curves, which is equation (9) of Dao and Genton (2021);
#'   * `profile`: a data frame of the criterion at each profiled value;
#'   * `posterior`: see [bayes];
#'   * `resolution`: `NULL`, or the `step` and `origin` of the coordinates' [grid][resolution], and
#'     whether simulations keep their `duplicates`;
#'   * `unidentified`: why each `NA` of `coef()` is one;
#'   * `converged`, `on_bound` and `flat` (the names of parameters) and `clustering` (the most
#'     standard errors by which K exceeds that of independent points).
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
#' pp_fit(swedishpines, "strauss")
#' summary(pp_fit(bei ~ elev + grad, "thomas", data = bei.extra))
#' @export
pp_fit <- function(X, model = "thomas", method = NULL, statistic = NULL, correction = NULL,
                   rmin = NULL, rmax = NULL, q = NULL, p = NULL, approx = FALSE, start = NULL,
                   data = NULL, ..., weight = NULL, bw = NULL, divisor = NULL, profile = NULL,
                   rbord = NULL, eps = NULL, window = NULL, period = NULL, prior = NULL,
                   chains = NULL, warmup = NULL, iterations = NULL, ess = NULL,
                   resolution = NULL, penalty = NULL, group = NULL, subject = NULL) {
  check_arguments(...)
  model <- check_model(model)
  arguments <- list(
    statistic = statistic, correction = correction, rmin = rmin, rmax = rmax, q = q, p = p,
    approx = check_flag(approx, "approx"), start = start, weight = weight, bw = bw,
    divisor = divisor, profile = profile, rbord = rbord, eps = eps, period = period,
    prior = prior, chains = chains, warmup = warmup, iterations = iterations, ess = ess,
    resolution = resolution, penalty = penalty
  )
  input <- read_formula(X, data, window, period, model)
  labels <- list(group = group, subject = subject)
  if (is.null(input[["several"]])) {
    check_unused(labels, "on one pattern")
    run <- if (is.factor(input$X$marks)) run_typed_fit else run_fit
    fit <- run(input, model, method, arguments)
  } else {
    fit <- run_pooled_fit(input, model, method, c(arguments, labels))
    lapply(describe_small_patterns(fit$X), inform, cause = "small_patterns")
  }
  warn_of_duplicates(fit)
  problems <- if (is_pooled(fit)) pooled_problems(fit) else fit_problems(fit)
  for (index in seq_along(problems)) {
    warn(problems[[index]], cause = names(problems)[index])
  }
  fit
}

#' Build a fit, which has no estimates until `refit()` adds them
#' @param model A `pp_model`.
#' @param X A `ppp`.
#' @param estimator A `pp_estimator`.
#' @param arguments Named list of the arguments of [pp_fit()], with the `model` as it was given.
#' @param resolution Result of `find_resolution()`.
#' @param ... Further named fields.
#' @noRd
new_fit <- function(model, X, estimator, arguments, resolution, ...) {
  stopifnot(
    inherits(model, "pp_model"), inherits(X, "ppp"), inherits(estimator, "pp_estimator"),
    inherits(arguments$model, "pp_model")
  )
  fit <- list(
    model = model, X = X, method = estimator$method, estimator = estimator, arguments = arguments,
    resolution = resolution, unidentified = character(), converged = TRUE, on_bound = character(),
    format_version = format_version, ...
  )
  structure(fit, class = "pp_fit")
}

#' Fit a model, without warnings
#' @param input List from `read_formula()`.
#' @param model A `pp_model`.
#' @param method `NULL` or a string, unchecked.
#' @param arguments Named list of the other arguments of [pp_fit()].
#' @param general The `pp_model` that the criterion's defaults should suit.
#' @noRd
run_fit <- function(input, model, method, arguments, general = model) {
  check_known_parents(model[["known"]], input$X$window)
  estimator <- estimator_settings(
    input$X, model, method, arguments[names(arguments) != "resolution"], general, input$trend,
    input$season
  )
  fit <- new_fit(
    model, input$X, estimator, c(list(model = model, method = method), arguments),
    find_resolution(input$X, arguments[["resolution"]]),
    formula = input$formula, data = input$data, spare_data = input$spare_data
  )
  fit$basis <- input$basis
  withCallingHandlers(
    refit(fit, input$X),
    coppice_error_input = function(error) if (!is.null(input$trend)) check_aliasing(input)
  )
}

#' The same for a pattern with types
#' @inheritParams run_fit
#' @noRd
run_typed_fit <- function(input, model, method, arguments) {
  template <- as_multitype(model)
  model <- if (has_types(template)) with_types(template, levels(input$X$marks)) else template
  fit <- run_fit(input, model, method, arguments)
  if (length(constructed_names(fit)) > 0) {
    abort("A fit with types cannot have a covariate that was constructed from its own points.")
  }
  fit$template <- template
  fit
}

#' Apply a fit's estimator to a pattern in the same window
#' @param fit A `pp_fit`.
#' @param X A checked `ppp`.
#' @param is_replicate `TRUE` if the pattern is a simulation of the fit.
#' @noRd
refit <- function(fit, X, is_replicate = FALSE) {
  estimator <- fit$estimator
  model <- fit$arguments$model
  period <- estimator$period
  operation <- if (fit$method == "bayes") "posterior" else "fit"
  request <- pattern_request(X, estimator = recorded_estimator(fit, is_replicate), period = period)
  whole <- run_job(operation, request, "Fitting")
  result <- whole[["fit"]] %||% whole
  names <- names(flat_parameters(model))
  own <- seq_along(names)
  fitted <- with_values(model, result$values[own])
  has_profile <- length(estimator$grids) > 0 && length(result$profile) > 0
  found <- list(
    model = fitted, X = X, criterion = if (fit$method == "bayes") NA_real_ else result$loss,
    discrepancy = result$discrepancy,
    coefficients = named_coefficients(result$values[-own], estimator),
    profile = if (has_profile) data.frame(expand.grid(estimator$grids), criterion = result$profile),
    unidentified = unidentified_parameters(
      model, fitted, estimator, fit$arguments$approx, result$confounded[own]
    ),
    converged = result$converged && !result$no_interior, no_interior = result$no_interior,
    on_bound = names[result$on_bound[own]],
    flat = names[result$flat[own]], weakened = result$weakened, unsettled = result$unsettled,
    clustering = result$clustering, duplicates = if (is.null(period)) count_duplicates(X) else 0
  )
  fit[names(found)] <- found
  if (length(result$clustering_by_type) > 0) {
    fit$clustering_by_type <- stats::setNames(result$clustering_by_type, model$types)
  }
  fit["far_count"] <- list(result$far_count %||% far_fixed_count(fit))
  if (fit$method == "bayes") {
    fit$posterior <- new_posterior(whole, fit)
  }
  fit
}

#' A trend's coefficients, under the names of its model matrix
#' @param values Numeric vector: those in space, and then any in time.
#' @param estimator List from `estimator_settings()`.
#' @noRd
named_coefficients <- function(values, estimator) {
  in_time <- colnames(estimator$season$trend$covariates)[-1]
  stats::setNames(values, c(colnames(designs_of(estimator$trend)[[1]]$covariates), in_time))
}

#' The parameters that a fit estimated, or tried to
#' @param fit A `pp_fit`.
#' @return A logical vector in the order of `coef()`.
#' @noRd
is_estimated <- function(fit) {
  names <- names(coef(fit))
  fixed <- setdiff(names(which(!is.na(coef(fit$arguments$model)))), names(fit$estimator$grids))
  stats::setNames(!is_given(fit) & (coefficient_roles(fit) == "trend" | !names %in% fixed), names)
}
