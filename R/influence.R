#' Influential events
#'
#' This function finds the events (points) that most influence an analysis. It moves each event in
#' turn over a grid of directions and distances, and measures how much each move changes the
#' analysis. An event keeps its type and its time as it moves. In a [pooled] fit it stays in its own
#' pattern, which the column `pattern` names, and the statistic is the pooled one.
#'
#' @section Discrepancies:
#' A discrepancy measures the effect of one move. With `T` the statistic, each of the first three is
#' an integral over the distance `r` of a squared difference, times `weight(r)`.
#'
#' * `"nonparametric"` compares `T` of the moved pattern with `T` of the original.
#' * `"model"` compares `T` of the moved pattern with `T` of the fitted model, and is given as a
#'   relative change from its value for the original pattern. A model with no exact `T` is
#'   represented by the mean of 199 simulations.
#' * `"parametric"` compares `T` of the models fitted to the moved pattern and to the original. It
#'   needs K, L or the pair correlation, and a model that is not Poisson.
#' * `"coefficient"` is the sum of the parameters' squared changes, free of units. Positive
#'   parameters count by their logarithms, skews by their inverse hyperbolic sines, and the rest as
#'   they are. A trend (the effect of covariates) counts by the mean squared change of its logarithm
#'   over the window.
#'
#' @section Hairs:
#' A hair is a curve of discrepancy against the length of the move. An event's mean and maximum
#' hairs show the mean and the largest discrepancy over the moves of each length. Only moves that
#' stay in the window count, and where no move does, the hair is `NA`. The measure `sauc` is the
#' area under the squared hair, and `local` is the hair's slope over the first `step`.
#'
#' @section Flags:
#' By default, a pattern from the fitted model has any event flagged, by any of the four measures,
#' with probability `alpha`. Each measure is divided by its median size in the pattern, and an event
#' is flagged if it stands out more than the most extreme events of `nsim` simulations do. This
#' comparison uses at most 8 directions and 6 lengths, for the data and the simulations alike. For
#' `"model"`, events are flagged by how much they change the pattern's own `T`, as for
#' `"nonparametric"`. The simulations are random, so call [set.seed()] first to repeat a result.
#'
#' A pattern without a fit is compared with a Poisson process unless it is clearly clustered even
#' without its densest clump. It is then compared with the better fit of a Thomas and a log-Gaussian
#' process. Each follows `lambda`, if that is given. To choose the model, give a fit with
#' `discrepancy = "nonparametric"`.
#'
#' `threshold = "boxplot"` is the rule of Dao (2021), which flags a measure that is more than 1.5
#' box lengths above the box. For the local influence on a model, it also flags a measure as far
#' below the box. It picks out the top of the ranking in almost any pattern, and is not a test.
#'
#' @section Speed:
#' A move only updates the statistic's curve, and a minimum contrast fit restarts from the original
#' estimate. `"Kinhom"` with an estimated intensity reweighs every pair at each move, and keeps the
#' close pairs in memory. Fits by Palm likelihood, composite likelihood and pseudolikelihood (see
#' [pp_fit()]) take about a millisecond a move or more, and spatstat's own `update()` takes far
#' longer. Use fewer `angles` and `radii` for these fits. The simulations that set the flags take
#' about as long again as the default moves.
#'
#' @param window The [window][as_pattern] of a pattern that has none.
#' @param x A [point pattern][as_pattern], or a fit from [pp_fit()], `ppm()`, `kppm()` or `dppm()`.
#'   For a result of [group_test()] or [association_test()], see [test-influence].
#' @param i,j Strings naming the pair of types whose finding in a test is wanted.
#' @param discrepancy A string naming one of the discrepancies below. The default is
#'   `"nonparametric"` for a pattern and `"model"` for a fit.
#' @param statistic A string naming the summary function: `"K"`, `"L"`, `"pcf"`, `"Kinhom"`, `"F"`
#'   or `"G"`. For a fit with a trend, the default for `"model"` is `"Kinhom"`.
#' @param angles,radii Whole numbers giving how many directions and lengths of move to try. The
#'   lengths run from 0 to the window's diameter.
#' @param ... Must be empty.
#' @param weight A function of a numeric vector of distances. For `"coefficient"`, it is instead a
#'   numeric vector named by parameter or `trend`, and parameters left out have weight 1.
#' @param step A number giving the length of move over which local influence is measured. The
#'   default is the first length above 0.
#' @param threshold A string naming the rule that flags events, `"simulation"` or `"boxplot"`.
#' @param nsim,alpha Numbers giving how many patterns the `"simulation"` rule simulates, and its
#'   false-alarm rate.
#' @param r,rmin,rmax,correction,bw,divisor,eps,lambda,sigma The statistic's settings, as in
#'   [agof_test()].
#' @return The result is a `pp_influence`, with its own [methods][pp_influence-methods]. Its fields
#'   include the data frame `measures`, the lengths `radii`, and the matrices `hair_mean` and
#'   `hair_max`, which have a row for each event.
#' @references Dao, N. A. (2021) *Inference and visualization for spatial point processes*, chapter
#'   4. Doctoral thesis, Texas A&M University.
#' @examples
#' ores <- spatstat.data::copper$SouthPoints
#' pp_influence(ores)
#' # The analysis of Dao (2021).
#' influence <- pp_influence(
#'   ores, statistic = "Kinhom", lambda = "raw_kernel", threshold = "boxplot"
#' )
#' influence
#' plot(influence, measure = "sauc_max")
#' plot(influence, type = "disc", measure = "sauc_max")
#' @export
pp_influence <- function(x, discrepancy = NULL, statistic = "K", angles = 120, radii = 50, ...,
                         weight = NULL, step = NULL, threshold = "simulation", nsim = 39,
                         alpha = 0.05, r = NULL, rmin = NULL, rmax = NULL, correction = NULL,
                         bw = NULL, divisor = NULL, eps = NULL, lambda = NULL, sigma = NULL,
                         window = NULL, i = NULL, j = NULL) {
  check_arguments(...)
  if (!missing(x) && inherits(x, c("pp_groups", "pp_association"))) {
    check_unused(as.list(match.call())[setdiff(names(formals()), c("x", "i", "j"))], "on a test")
    return(test_influence(x, i, j))
  }
  check_unused(list(i = i, j = j), "except on a test")
  is_bare <- !missing(x) && is_pattern_like(x)
  if (missing(x) || !(is_bare || inherits(x, c("pp_fit", "ppm", "kppm", "dppm")))) {
    abort("`x` must be a point pattern, a fitted model, or a test of groups or of association.")
  }
  null_model <- as_null_model(x, window = window, converts_types = FALSE)
  discrepancy <- check_discrepancy(discrepancy, null_model, is_bare)
  rule <- outlier_rule(threshold, nsim, alpha)
  X <- null_model$X
  has_trend <- all(
    null_model$is_native, inherits(X, "ppp"), !is.null(trend_for_tests(null_model$fit))
  )
  if (all(missing(statistic), discrepancy == "model", has_trend)) {
    statistic <- "Kinhom"
  }
  options <- list(
    r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, divisor = divisor, eps = eps,
    lambda = lambda, sigma = sigma
  )
  plan <- c(
    influence_measure(null_model, discrepancy, statistic, options, weight),
    influence_grid(X, angles, radii, step)
  )
  inform_of_slow_refits(null_model, plan, rule)
  result <- measure_influence(discrepancies(null_model, plan), plan)
  outliers <- if (is.null(rule)) {
    boxplot_outliers(result$measures, discrepancy)
  } else {
    simulated <- if (is_bare) stand_in_model(null_model, lambda) else null_model
    rule$model <- simulated$name
    simulated_outliers(result$measures, simulated, plan, rule)
  }
  names(outliers) <- paste0(names(outliers), "_outlier")
  events <- joined_coordinates(X)[c("x", "y")]
  events$pattern <- rep(names(patterns_of(X)), point_counts(X))
  result$measures <- data.frame(events, result$measures, outliers)
  name <- if (is_bare) counted(X$n, "point") else null_model$name
  about <- list(
    X = X, name = name, threshold = threshold, rule = rule, format_version = format_version
  )
  structure(
    c(result, plan[c("discrepancy", "summary", "angles", "radii", "step")], about),
    class = "pp_influence"
  )
}

#' The settings of a simulated threshold, or `NULL` for the boxplot rule
#' @param threshold,nsim,alpha As in [pp_influence()], unchecked.
#' @noRd
outlier_rule <- function(threshold, nsim, alpha) {
  if (check_choice(threshold, "threshold", c("boxplot", "simulation")) == "simulation") {
    nsim <- check_count(nsim, "nsim")
    check_limit(nsim, "max_simulations", "simulations")
    list(nsim = nsim, alpha = check_level(alpha, nsim))
  }
}

#' Say how many refits spatstat may have to make, if it makes any
#' @inheritParams simulated_outliers
#' @noRd
inform_of_slow_refits <- function(null_model, plan, rule) {
  if (refits_with_spatstat(null_model, plan)) {
    moves <- function(plan) null_model$X$n * plan$angles * length(plan$radii)
    count <- moves(plan) + (rule$nsim %||% 0) * moves(screening_plan(null_model$X, plan))
    inform(
      "coppice does not have this model or estimator, so spatstat refits it for up to ",
      counted(count, "move"), ". Use few `angles` and `radii`.",
      cause = "slow"
    )
  }
}

#' The discrepancy asked for, if it applies
#' @param discrepancy Any object.
#' @param null_model List from `as_null_model()`.
#' @param is_bare `TRUE` if the user gave a pattern.
#' @noRd
check_discrepancy <- function(discrepancy, null_model, is_bare) {
  choices <- c("nonparametric", "model", "parametric", "coefficient")
  discrepancy <- check_choice(discrepancy %||% choices[2 - is_bare], "discrepancy", choices)
  if (is_bare && discrepancy != "nonparametric") {
    abort("The discrepancy \"", discrepancy, "\" needs a model. Give a fit from `pp_fit()` as `x`.")
  }
  if (null_model$is_native) {
    if (discrepancy %in% c("parametric", "coefficient")) {
      check_fitted(null_model$fit, "This discrepancy")
    }
    check_movable(null_model$fit, discrepancy)
  }
  discrepancy
}

#' Refuse a discrepancy that means nothing for a fit
#' @param fit A `pp_fit`.
#' @param discrepancy String.
#' @noRd
check_movable <- function(fit, discrepancy) {
  model <- fit$model
  is_noisy <- fit$method == "bayes" || isTRUE(fit$estimator$is_simulated)
  if (is_noisy && discrepancy %in% c("parametric", "coefficient")) {
    abort(
      "This fit's Monte Carlo error would swamp the effect of one move. Use the discrepancy ",
      "\"model\"."
    )
  }
  if (discrepancy == "parametric") {
    check_parametric_k(model)
  }
  if (discrepancy == "coefficient" && is_poisson(model) && is.null(fit$formula)) {
    abort("\"coefficient\" does not apply to a Poisson fit without a trend: no move changes it.")
  }
}

check_parametric_k <- function(model) {
  if (is_poisson(model)) {
    abort(
      "\"parametric\" does not apply to a Poisson fit, whose K has no parameters. Use \"model\"."
    )
  }
  if (has_simulated_moments(model)) {
    abort("\"parametric\" needs a formula for the model's K. Use \"model\" or \"coefficient\".")
  }
}

#' What is compared after each move, and with what weights
#' @param null_model List from `as_null_model()`.
#' @param discrepancy String.
#' @param statistic,weight As in [pp_influence()], unchecked.
#' @param options Named list of the statistic's settings.
#' @noRd
influence_measure <- function(null_model, discrepancy, statistic, options, weight) {
  if (discrepancy == "coefficient") {
    check_unused(options, "on the discrepancy \"coefficient\"")
    return(
      list(
        discrepancy = discrepancy, summary = NULL, weights = coefficient_weights(null_model, weight)
      )
    )
  }
  choices <- c("K", "L", "pcf", "Kinhom", if (discrepancy != "parametric") c("F", "G"))
  statistic <- check_statistic(statistic, choices, paste0(" for \"", discrepancy, "\""))
  settings <- several_settings(null_model, statistic, options)[[1]]
  emphasis <- if (is.null(weight)) 1 else evaluate_weight(weight, settings$r)
  # How far the pattern's curve is from the one that it is compared with. Refits need none.
  misfit <- switch(discrepancy,
    nonparametric = 0 * settings$r,
    model = estimate_curves(list(null_model$X), list(settings), period_of(null_model))[[1]] -
      model_curve(null_model, settings)
  )
  list(
    discrepancy = discrepancy, summary = settings, weights = curve_weights(settings) * emphasis,
    misfit = misfit
  )
}

coefficient_weights <- function(null_model, weight) {
  fit <- null_model$fit
  if (!null_model$is_native) {
    check_unused(list(weight = weight), "on the coefficients of a model that coppice does not have")
    return(NULL)
  }
  names <- c(names(flat_parameters(fit$model)), if (!is.null(fit$formula)) "trend")
  ignored <- c(names(fit$unidentified), if (!is_wrapper(fit$model)) set_by_trend(fit))
  weights <- stats::setNames(as.double(!names %in% ignored), names)
  if (!is.null(weight) && (!is.numeric(weight) || is.null(names(weight)))) {
    abort("For \"coefficient\", `weight` must be numbers named by parameter, as in `c(mu = 0)`.")
  }
  for (name in names(weight)) {
    weights[[check_choice(name, "names(weight)", names)]] <- check_non_negative(
      weight[[name]], "weight"
    )
  }
  weights
}

influence_grid <- function(X, angles, radii, step) {
  angles <- check_count(angles, "angles")
  count <- check_count(radii, "radii", 2)
  check_limit(sum(point_counts(X)) * count, "max_points", "points on hairs")
  check_limit(angles * count, "max_simulations", "moves of each event")
  diameters <- vapply(patterns_of(X), function(pattern) spatstat.geom::diameter(pattern$window), 0)
  radii <- max(diameters) * (seq_len(count) - 1) / (count - 1)
  list(angles = angles, radii = radii, step = check_positive(step %||% radii[2], "step"))
}
