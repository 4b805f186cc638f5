#' Methods for fitted models
#'
#' These methods summarise a fitted model, predict from it and refit it with changes.
#'
#' @param object,x A fit from [pp_fit()]. `predict()` also takes a model, and then uses the unit
#'   square.
#' @param ... For `update()`, the arguments of [pp_fit()] to change. A formula, a pattern or a model
#'   needs no name. In a formula, `.` stands for the old pattern or trend (the right side), as in
#'   `. ~ . + y`. A new pattern keeps the trend, `data` adds to the old covariates or replaces those
#'   of the same name, and a new `method` drops the settings that it does not use. A fit with
#'   [types] keeps its types.
#' @param type A string saying what to predict, such as `"intensity"` or `"trend"`. A Gibbs model's
#'   trend is its activity (the intensity before points interact), averaged over any period. Its
#'   intensity is found by simulation, which can take half a minute. `"pcf"` gives the pair
#'   correlation as an image of the lag, the vector between two points. A [Bayesian fit][bayes] also
#'   has `"parents"` (the cluster centres) and `"membership"`. A
#'   [Bayesian log-Gaussian fit][bayes-field] has `"field"` and `"exceedance"`, and its intensity
#'   includes its field.
#' @param rmax A number giving the largest coordinate of the lag. The default is the range of the
#'   data's K function, or 0.25 for a model.
#' @param eps,dimyx The size or the number of the pixels, as in `spatstat.geom::as.mask()`.
#' @param locations The places at which to predict: a pattern, `sf` points, a window, or a data
#'   frame with `x` and `y`. Further columns of a data frame give the covariates' values there.
#' @param data A named list of covariates that replace the fit's own.
#' @param se A logical value. `TRUE` adds standard errors, which
#'   [allow for the clustering][anova.pp_fit].
#' @param level A number. `"exceedance"` gives the chance that the intensity exceeds it.
#' @param evaluate A logical value. `FALSE` returns a call that gives the new fit, as [step()]
#'   needs.
#' @return
#' * `coef()` returns a named numeric vector of every parameter, fixed or estimated. A parameter
#'   that the method cannot identify is `NA`. A covariate that shares a parameter's name, such as
#'   `scale`, appears as `trend:scale`.
#' * `summary()` returns a list that prints the fit with its settings and what it implies.
#' * `predict()` returns an image (`im`), a vector at given points, or a marked `ppp` for the
#'   membership. Values are `NA` where a covariate is missing. With `se`, the result is a list of
#'   `estimate` and `se`. With [types], each prediction is a list of images or a matrix, with an
#'   entry or a column for each type.
#' * `update()` returns a new fit.
#' * `as.fv()` returns an `fv` table of the observed, fitted and Poisson curves.
#' @seealso [anova.pp_fit()], [residuals.pp_fit()], [plot.pp_fit()], [simulate.pp_fit()], [moments].
#' @inherit pp_fit references
#' @examples
#' fit <- pp_fit(spatstat.data::redwood, "thomas")
#' summary(fit)
#' coef(update(fit, model = "matern", rmax = 0.2))
#' @name pp_fit-methods
NULL

#' Check a fit
#' @param fit Any object.
#' @noRd
check_fit <- function(fit) {
  if (missing(fit) || !inherits(fit, "pp_fit")) {
    abort("`fit` must be a fitted model from `pp_fit()`.")
  }
  check_fields(check_format(fit), c("model", "X", "estimator", "arguments"), "fit")
  check_fitted(fit, "This")
}

#' @rdname pp_fit-methods
#' @export
coef.pp_fit <- function(object, ...) {
  c(trend_coefficients(check_format(object)), model_coefficients(object), object[["slopes"]])
}

#' The parameters of a fit's model that `coef()` shows
#' @param fit A `pp_fit`.
#' @noRd
model_coefficients <- function(fit) {
  values <- replace(coef(fit$model), names(fit$unidentified), NA)
  if (!is_replaced_by_trend(fit)) {
    values
  } else if (has_types(fit$model)) {
    values[!startsWith(names(values), if (is_gibbs(fit$model)) "beta[" else "lambda[")]
  } else {
    values[-1]
  }
}

#' Whether a fit's trend stands in for its first parameter, an intensity or an activity
#' @inheritParams model_coefficients
#' @noRd
is_replaced_by_trend <- function(fit) {
  !is.null(fit$formula) && !is_wrapper(fit$model) &&
    !"size" %in% flat_roles(fit$model)[seq_along(fit$model$parameters)]
}

#' A trend's coefficients, under names that mean nothing else
#' @inheritParams model_coefficients
#' @noRd
trend_coefficients <- function(fit) {
  values <- fit[["coefficients"]]
  if (length(values) == 0) {
    return(NULL)
  }
  taken <- c(names(model_coefficients(fit)), if (fit$method == "bayes") "parents")
  labels <- paste0(ifelse(names(values) %in% taken, "trend:", ""), names(values))
  stats::setNames(values, utils::tail(make.unique(c(taken, labels)), length(labels)))
}

#' The role of each of a fit's `coef()`, which is "trend" for a coefficient of its trend
#' @inheritParams model_coefficients
#' @noRd
coefficient_roles <- function(fit) {
  trend <- vapply(trend_coefficients(fit), function(value) "trend", "")
  slopes <- vapply(fit[["slopes"]], function(value) "slope", "")
  c(trend, flat_roles(fit$model)[names(model_coefficients(fit))], slopes)
}

#' The index of each of `coef()` among the model's parameters and then the trend's, in Rust's order
#' @inheritParams model_coefficients
#' @noRd
coefficient_indices <- function(fit) {
  names <- names(flat_parameters(fit$model))
  c(
    length(names) + seq_along(fit$coefficients), match(names(model_coefficients(fit)), names),
    length(names) + seq_along(fit[["slopes"]])
  )
}

describe_fit <- function(fit) {
  trend <- if (!is.null(fit$formula)) paste("and trend", deparse1(fit$formula))
  link <- if (is_given(fit)) "with given parameters, against" else "fitted to"
  paste(c(describe_model(fit$model), trend, link, counted(fit$X$n, "point")), collapse = " ")
}

#' @export
print.pp_fit <- function(x, ...) {
  check_format(x)
  say(describe_fit(x), if (!is_given(x)) paste(" by", describe_estimator(x$estimator)))
  values <- coef(x)
  notes <- note_ties(ifelse(is_estimated(x), "", "fixed"), x$model)
  notes[names(values) %in% names(x$estimator$grids)] <- "profiled"
  notes[names(values) %in% unselected(x)] <- "not selected"
  is_angle <- coefficient_roles(x) == "angle" & is.finite(values)
  notes[is_angle] <- paste0("(", round(values * 180 / pi, 1), " degrees) ", notes)[is_angle]
  is_smooth <- is_smooth_coefficient(names(values), x)
  print_parameters(values[!is_smooth], notes[!is_smooth])
  units <- c(
    summary(spatstat.geom::unitname(x$X))$legend,
    if (!is.numeric(x$estimator$period$like %||% 0)) "Unit of time: 1 day"
  )
  centring <- if (is_varying(x)) "A parameter that varies is shown at its covariates' means."
  smooths <- if (any(is_smooth)) {
    "Only a smooth's straight part is listed. See its curve by `plot(fit, \"effects\")`."
  }
  remarks <- c(describe_point_estimate(x), smooths, units, centring, unique(x$unidentified))
  print_remarks(x, remarks, fit_problems(x))
  invisible(x)
}

#' Print what follows a fit's estimates
#' @param fit A `pp_fit`.
#' @param remarks,problems Character vectors of sentences.
#' @noRd
print_remarks <- function(fit, remarks, problems) {
  lapply(remarks, say)
  print_resolution(with_resolution(fit)$resolution)
  print_time_steps(fit$X)
  if (fit$duplicates > 0) {
    holder <- if (inherits(fit$X, "ppp")) "The pattern has " else "The patterns have "
    say("Warning: ", holder, counted(fit$duplicates, "duplicated point"), ".")
  }
  for (problem in problems) {
    say("Warning: ", problem)
  }
}

#' @rdname pp_fit-methods
#' @export
summary.pp_fit <- function(object, ...) {
  check_arguments(...)
  area <- spatstat.geom::area(check_format(object)$X$window)
  period <- object$estimator$period
  has_trend <- has_tested_trend(object)
  has_posterior <- object$method == "bayes"
  structure(
    list(
      fit = object, coefficients = coef(object), area = area,
      intensity = if (is.null(period)) {
        mean_intensity(object)
      } else {
        object$X$n / (area * period$length)
      },
      trend = if (has_trend) trend_table(object),
      trend_method = if (has_trend) describe_uncertainty(object),
      parents = if (!has_posterior) expected_parents(object, area),
      posterior = if (has_posterior) posterior_table(object)
    ),
    class = "summary.pp_fit"
  )
}

#' A fit's intensity, averaged over its window
#' @param fit A `pp_fit` without time.
#' @noRd
mean_intensity <- function(fit) {
  # The medians of a posterior need not multiply to the mean of its trend.
  is_mapped <- !is.null(fit$model[["known"]]) || is_varying(fit) ||
    fit$method == "bayes" && !is.null(fit$formula)
  if (is_mapped) mean(marginal_intensity(fit)) else sum(intensity(fit$model))
}

#' The mean number of a fit's clusters that are centred in its window, or `NULL` if it has none
#' @param fit A `pp_fit`.
#' @param area Number: the window's area.
#' @noRd
expected_parents <- function(fit, area) {
  clusters <- Filter(is_cluster, components(fit$model))
  is_unknown <- any(flat_roles(fit$model)[names(fit$unidentified)] == "intensity")
  if (length(clusters) > 0 && !is_unknown) {
    area * sum(vapply(clusters, function(part) intensity(part$parts$parents), 0))
  }
}

#' @export
print.summary.pp_fit <- function(x, ...) {
  fit <- x$fit
  print(fit)
  cat("\n")
  if (!is.null(x$trend)) {
    say("Trend, with standard errors from ", x$trend_method, ":")
    stats::printCoefmat(x$trend, digits = 4, signif.stars = FALSE)
    cat("\n")
  }
  if (!is.null(x$posterior)) {
    print_posterior(fit, x$posterior)
  }
  say(
    if (is.null(fit$formula) && !is_varying(fit)) "Intensity " else "Mean intensity ",
    rounded(x$intensity),
    if (has_time(fit$model)) " per unit of time in the data,", " in a window of area ",
    rounded(x$area), "."
  )
  if (!is.null(x$parents)) {
    say(
      "About ", rounded(x$parents, 3), " parents are expected in the window.",
      if (!is.null(fit$clustering)) {
        paste(
          " K is up to", rounded(fit$clustering, 2),
          "standard errors above that of independent points."
        )
      }
    )
  }
  print_criterion(as_estimator(fit$estimator), fit)
  if (!is.null(fit$profile)) {
    print(fit$profile, digits = 4, row.names = FALSE)
  }
  invisible(x)
}

#' @rdname pp_fit-methods
#' @export
predict.pp_fit <- function(object, type = "intensity", ..., rmax = NULL, eps = NULL, dimyx = NULL,
                           locations = NULL, data = NULL, se = FALSE, level = NULL) {
  check_arguments(...)
  types <- c("intensity", "trend", "pcf", "parents", "membership", "field", "exceedance")
  type <- check_choice(type, "type", types)
  check_unused(list(level = if (type != "exceedance") level), "unless `type = \"exceedance\"`")
  warn_of_earlier_fit(object)
  if (type %in% c("field", "exceedance", if (has_field(check_format(object))) "intensity")) {
    check_unused(list(rmax = rmax, data = data), "on a map that holds the field")
    return(predict_field(object, type, level, locations, check_flag(se, "se"), eps, dimyx))
  }
  if (is_multitype(object[["model"]] %||% object)) {
    check_unused(list(rmax = rmax), "on the intensity")
    return(predict_types(object, type, locations, data, check_flag(se, "se"), eps, dimyx))
  }
  if (any(check_flag(se, "se"), !is.null(locations), !is.null(data))) {
    check_unused(list(rmax = rmax), "on the intensity")
    type <- check_choice(type, "type", c("intensity", "trend"), " with `locations`, `data` or `se`")
    return(predict_trend(object, type, locations, data, se, eps, dimyx))
  }
  if (type == "membership") {
    check_unused(list(rmax = rmax, eps = eps, dimyx = dimyx), "on the membership")
    return(membership_pattern(object))
  }
  predict_image(object, type, rmax, eps, dimyx)
}

#' `predict()` of an image, with no more than its pixels given
#' @inheritParams predict.pp_fit
#' @noRd
predict_image <- function(object, type, rmax, eps, dimyx) {
  X <- object[["X"]]
  window <- X$window %||% spatstat.geom::square(1)
  if (type == "pcf") {
    rmax <- check_positive(rmax %||% if (is.null(X)) 0.25 else default_rmax(X, "K"), "rmax")
    window <- spatstat.geom::owin(c(-rmax, rmax), c(-rmax, rmax), unitname = window$units)
    value <- pcfmodel(object, directional = TRUE)
  } else {
    check_unused(list(rmax = rmax), "on the intensity")
    value <- if (type != "parents") first_order(object, type)
  }
  if (spatstat.geom::is.im(value) && is.null(c(eps, dimyx))) {
    return(value[window, drop = FALSE])
  }
  mask <- pixel_mask(window, eps, dimyx)
  if (type == "parents") {
    return(parent_image(object, mask))
  }
  # as.im() takes the mask's pixels, but keeps an image's values outside it.
  spatstat.geom::as.im(value, mask)[mask, drop = FALSE]
}

#' A window as pixels
#' @param window An `owin`.
#' @param eps,dimyx As in `predict()`, unchecked.
#' @noRd
pixel_mask <- function(window, eps, dimyx) {
  eps <- if (!is.null(eps)) pmin(check_pair(eps, "eps", check_positive), frame_sides(window))
  dimyx <- if (!is.null(dimyx)) check_pair(dimyx, "dimyx", check_count)
  check_limit(max(prod(frame_sides(window) / eps), prod(dimyx)), "max_points", "pixels")
  spatstat.geom::as.mask(window, eps = eps, dimyx = dimyx)
}

#' A number, or an image if there is a trend
#' @param object A `pp_fit` or a `pp_model`.
#' @param type String: "intensity" or "trend".
#' @noRd
first_order <- function(object, type) {
  model <- object[["model"]] %||% object
  if (is_varying(object)) {
    return(varying_intensity(object))
  }
  if (is_event_model(model)) {
    return(event_rate(object, type))
  }
  if (is.null(object[["formula"]])) {
    wants_activity <- is_gibbs(model) && type == "trend"
    return(
      if (wants_activity) complete_model(model, "The trend")$parameters[[1]] else intensity(model)
    )
  }
  image <- trend_image(object)
  if (is_gibbs(model) && type == "intensity") {
    image$v[] <- gibbs_intensity(model, c(image$v))
  }
  image
}

#' @rdname pp_fit-methods
#' @export
predict.pp_model <- predict.pp_fit

#' @rdname pp_fit-methods
#' @export
as.fv.pp_fit <- function(x) { # nolint: object_name_linter. spatstat names the generic.
  check_untyped(check_format(x)$model, "`as.fv()`", "Use `pp_summary()` and `Kmodel()`.")
  fit_curves(x, fit_settings(x))
}

#' The summary function with which to show a fit
#' @param fit A `pp_fit`.
#' @param statistic `NULL` for the one that was fitted, or a string, unchecked.
#' @noRd
fit_settings <- function(fit, statistic = NULL) {
  settings <- fit$estimator$summary
  timeless(fit)
  statistic <- check_choice(statistic %||% settings$statistic %||% "K", "statistic", c("K", "pcf"))
  if (!identical(statistic, settings$statistic)) {
    settings <- summary_settings(fit$X, statistic, correction = default_correction(fit$model))
  }
  contrast_summary(fit$estimator, settings)
}

#' The observed, fitted and Poisson curves of a fit
#' @param fit A `pp_fit`.
#' @param settings List from `summary_settings()`, for K or the pair correlation.
#' @noRd
fit_curves <- function(fit, settings) {
  statistic <- settings$statistic
  columns <- list(
    theo = poisson_curve(statistic, settings$r, fit$X),
    fit = drawn_curve(fit, settings),
    obs = estimate_curve(fit$X, settings)
  )
  descriptions <- c("Poisson %s", "fitted %s", "observed %s")
  new_curve(fit$X, statistic, settings$r, columns, descriptions, "fit")
}

#' A fit's K or pair correlation
#'
#' Clusters that vary have none. A field's likelihood also sees variation as wide as the window,
#' which no estimate of K does. So those fits give the median estimate of their simulations.
#' @inheritParams fit_curves
#' @noRd
drawn_curve <- function(fit, settings) {
  if (!is_varying(fit) && !has_field(fit)) {
    return(moment_function(fit, settings$statistic)(settings$r))
  }
  patterns <- Filter(function(X) X$n >= 2, without_messages(simulate(fit, 39, seed = 1)))
  apply(vapply(patterns, estimate_curve, settings$r, settings), 1, stats::median, na.rm = TRUE)
}
