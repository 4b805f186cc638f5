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
#'   frame with `x` and `y`. Further columns of a data frame give the covariates' values there. A
#'   trend in time needs `t`, here or in `data`. Without either, the map is a mean over the period.
#' @param data A named list of covariates that replace the fit's own.
#' @param se A logical value. `TRUE` adds standard errors, which
#'   [allow for the clustering][anova.pp_fit].
#' @param level A number. `"exceedance"` gives the chance that the intensity exceeds it.
#' @param method,nsim For the summary of a [pooled] fit, these are as in [confint.pp_fit()].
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
  fit <- upgrade(fit)
  check_fields(fit, c("model", "X", "estimator", "arguments"), "fit")
  check_fitted(fit, "This")
}

describe_fit <- function(fit) {
  paste(collapse = " ", c(
    describe_model(fit$model), if (!is.null(fit$formula)) paste("and trend", deparse1(fit$formula)),
    if (is_given(fit)) "with given parameters, against" else "fitted to",
    counted(nobs(fit), "point"),
    if (inherits(fit$X, "ppplist")) paste("in", counted(length(fit$X), "pattern")),
    if (!is.null(fit[["subject"]])) paste("of", counted(nlevels(fit$subject), "subject"))
  ))
}

#' @export
print.pp_fit <- function(x, ...) {
  fit <- upgrade(x)
  print_heading(fit)
  values <- coef(fit)
  table <- parameter_table(fit)
  notes <- stats::setNames(ifelse(table$is_open, "", "fixed"), table$parameter)
  notes <- note_ties(notes, fit$model)
  notes[table$parameter %in% names(fit$estimator$grids)] <- "profiled"
  notes[table$name %in% unselected(fit)] <- "not selected"
  notes[table$is_log] <- paste0("log(", table$parameter[table$is_log], ")")
  is_angle <- table$role == "angle" & is.finite(values)
  notes[is_angle] <- paste0("(", round(values * 180 / pi, 1), " degrees) ", notes)[is_angle]
  is_smooth <- is_smooth_coefficient(table$name, fit)
  print_parameters(values[!is_smooth], notes[!is_smooth])
  print_remarks(fit, any(is_smooth))
  invisible(x)
}

print_heading <- function(fit) {
  say(describe_fit(fit), if (!is_given(fit)) paste(" by", describe_estimator(fit$estimator)))
}

#' Print what follows a fit's estimates
#' @param fit A `pp_fit`.
#' @param has_smooths `TRUE` if the estimates left out some coefficients of smooths.
#' @noRd
print_remarks <- function(fit, has_smooths = FALSE) {
  lapply(FUN = say, c(
    describe_point_estimate(fit),
    if (has_smooths) {
      "Only a smooth's straight part is listed. See its curve by `plot(fit, \"effects\")`."
    },
    summary(units_of(fit$X))$legend,
    if (!is.numeric(fit$estimator$period$like %||% 0)) "Unit of time: 1 day",
    if (is_varying(fit)) "A parameter that varies is shown at its covariates' means.",
    unique(fit$unidentified), describe_small_patterns(fit$X)
  ))
  print_resolution(fit$resolution)
  print_time_steps(patterns_of(fit$X)[[1]])
  if (fit$duplicates > 0) {
    holder <- if (inherits(fit$X, "ppp")) "The pattern has " else "The patterns have "
    say("Warning: ", holder, counted(fit$duplicates, "duplicated point"), ".")
  }
  for (problem in fit_problems(fit)) {
    say("Warning: ", problem)
  }
}

#' @rdname pp_fit-methods
#' @export
predict.pp_fit <- function(object, type = "intensity", ..., rmax = NULL, eps = NULL, dimyx = NULL,
                           locations = NULL, data = NULL, se = FALSE, level = NULL) {
  check_arguments(...)
  object <- upgrade(object)
  types <- c("intensity", "trend", "pcf", "parents", "membership", "field", "exceedance")
  type <- check_choice(type, "type", types)
  se <- check_flag(se, "se")
  check_unused(list(level = if (type != "exceedance") level), "unless `type = \"exceedance\"`")
  if (type %in% c("field", "exceedance", if (has_field(object)) "intensity")) {
    check_unused(list(rmax = rmax, data = data), "on a map that holds the field")
    return(predict_field(object, type, level, locations, se, eps, dimyx))
  }
  if (any(se, !is.null(locations), !is.null(data))) {
    type <- check_choice(type, "type", c("intensity", "trend"), " with `locations`, `data` or `se`")
  }
  if (type == "membership") {
    check_unused(list(rmax = rmax, eps = eps, dimyx = dimyx), "on the membership")
    return(membership_pattern(object))
  }
  if (type == "pcf") {
    return(pcf_image(object, rmax, eps, dimyx))
  }
  check_unused(list(rmax = rmax), "on the intensity")
  if (type == "parents") {
    window <- check_single(object, "A map of parents")[["X"]]$window %||% spatstat.geom::square(1)
    return(parent_image(object, pixel_mask(window, eps, dimyx)))
  }
  predict_trend(object, type, locations, data, se, eps, dimyx)
}

#' The pair correlation as an image of the lag
#' @inheritParams predict.pp_fit
#' @noRd
pcf_image <- function(object, rmax, eps, dimyx) {
  X <- if (inherits(object, "pp_fit")) typical_pattern(object$X)
  rmax <- check_positive(rmax %||% if (is.null(X)) 0.25 else default_rmax(X, "K"), "rmax")
  window <- spatstat.geom::owin(c(-rmax, rmax), c(-rmax, rmax), unitname = X$window$units)
  as_image(pcfmodel(object, directional = TRUE), window, eps, dimyx)
}

#' @rdname pp_fit-methods
#' @export
predict.pp_model <- predict.pp_fit

#' @rdname pp_fit-methods
#' @export
as.fv.pp_fit <- function(x) { # nolint: object_name_linter. spatstat names the generic.
  fit <- check_single(x, "`as.fv()`")
  check_untyped(fit$model, "`as.fv()`", "Use `pp_summary()` and `Kmodel()`.")
  fit_curves(fit, fit_settings(fit))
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
