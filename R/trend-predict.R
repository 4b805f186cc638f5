# Predictions at given places and for new covariates, with standard errors.

#' `predict()` with any of `locations`, `data` and `se`
#' @param fit A `pp_fit`.
#' @param type String: "intensity" or "trend".
#' @param locations,data,se,eps,dimyx As in `predict()`, unchecked.
#' @noRd
predict_trend <- function(fit, type, locations, data, se, eps, dimyx) {
  if (!inherits(fit, "pp_fit") || has_time(fit$model)) {
    abort("`locations`, `data` and `se` are for a fit of a model without time.")
  }
  needs_chain <- is_gibbs(fit$model) && type == "intensity"
  if (all(se, needs_chain)) {
    abort("A Gibbs fit has standard errors for its activity alone. Use `type = \"trend\"`.")
  }
  is_sampled <- all(fit$method == "bayes", !is.null(fit$formula))
  fit <- if (se && !is_sampled) trended_fit(fit, "`se`") else fit
  target <- prediction_places(fit, locations, eps, dimyx)
  if (is.null(fit$formula)) {
    value <- first_order(fit, type)
    check_own_covariates(fit, c(target$table, data), "Clusters that vary")
    value <- covariate_values(list(value = value), target$places)$value
    return(target$shape(rep_len(value, length(target$places$x))))
  }
  rows <- split_rows(new_rows(fit, target$places, target$table, data))
  estimate <- exp(linear_predictor(rows, fit$coefficients))
  if (needs_chain) {
    estimate <- gibbs_intensity(fit$model, estimate)
  }
  if (!se) {
    return(target$shape(estimate))
  }
  list(
    estimate = target$shape(estimate),
    se = target$shape(estimate * standard_errors(fit, rows$covariates))
  )
}

#' Refuse new values of covariates, for a prediction that can only use the fit's own
#' @param fit A `pp_fit`.
#' @param given `NULL`, or a named list of values.
#' @param subject String, in the plural, that starts the error's sentence.
#' @noRd
check_own_covariates <- function(fit, given, subject) {
  fitted_names <- c(names(fit$data), unlist(lapply(fit$estimator[["varying"]], attr, "variables")))
  new <- intersect(setdiff(names(given), c("x", "y")), fitted_names)
  if (length(new) > 0) {
    abort(subject, " are predicted with the fit's own covariates. Leave out ", enumerate(new), ".")
  }
}

#' Where to predict
#' @inheritParams predict_trend
#' @return A list of `places`, any `table` of covariates there, and a function that gives values
#'   their `shape`.
#' @noRd
prediction_places <- function(fit, locations, eps, dimyx) {
  table <- if (is.data.frame(locations) && !inherits(locations, "sf")) locations
  locations <- in_frame_of(mapped_places(locations, fit$X), fit$X, "`locations`")
  if (is.null(locations) || inherits(locations, c("owin", "im"))) {
    return(prediction_pixels(fit, locations, eps, dimyx))
  }
  check_unused(list(eps = eps, dimyx = dimyx), "at given points")
  places <- if (is.list(locations)) list(x = locations[["x"]], y = locations[["y"]])
  if (!all(is.numeric(places$x), is.numeric(places$y), !anyNA(places, recursive = TRUE),
           length(places$x) == length(places$y))) {
    abort("`locations` must be a pattern, a window, or a data frame with numbers in `x` and `y`.")
  }
  list(places = lapply(places, as.double), table = table, shape = unname)
}

#' Places as a `ppp` if they could be in another system than a pattern, and otherwise as they are
#' @param locations Any object.
#' @param X A `ppp`.
#' @noRd
mapped_places <- function(locations, X) {
  is_layer <- inherits(locations, c("sf", "sfc"))
  if (!is_layer && (is.null(system_of(X)) || !is.data.frame(locations))) {
    return(locations)
  }
  table <- if (is_layer) points_table(locations, name = "locations") else frame_table(locations)
  table <- with_places(table)
  if (length(table$x) == 0 || !all(is.finite(table$x + table$y))) {
    abort("`locations` must have one or more places, with no coordinate missing.")
  }
  ends <- lapply(table[c("x", "y")], function(axis) range(axis) + c(-1e-3, 1e-3))
  frame <- spatstat.geom::owin(ends$x, ends$y, unitname = table$unit)
  places <- spatstat.geom::ppp(table$x, table$y, window = frame, check = FALSE)
  with_system(places, table[["system"]] %||% degree_system(table))
}

#' @inherit prediction_places
#' @noRd
prediction_pixels <- function(fit, locations, eps, dimyx) {
  trend <- fit$estimator$trend
  mask <- if (is.null(c(locations, eps, dimyx)) && !is.null(trend)) {
    spatstat.geom::as.owin(pixel_image(0 * trend$areas, trend, fit$X)[fit$X$window, drop = FALSE])
  } else {
    pixel_mask(spatstat.geom::as.owin(locations %||% fit$X), eps, dimyx)
  }
  mask <- if (mask$type == "mask") mask else spatstat.geom::as.mask(mask, dimyx = trend$dim)
  shape <- function(values) pixel_image(replace(NA * mask$m, mask$m, values), mask, fit$X)
  list(places = lapply(pixel_centres(mask), `[`, c(mask$m)), shape = shape)
}

#' A fit's model matrix and offset for new places or covariates
#' @param fit A `pp_fit` with a trend.
#' @param places List of `x` and `y`.
#' @param table `NULL`, or a data frame with a row for each place, whose columns replace covariates.
#' @param data As in `predict()`, unchecked.
#' @noRd
new_rows <- function(fit, places, table = NULL, data = NULL) {
  basis <- basis_of(fit)
  data <- check_data(data)
  if (length(data) > 0 && !any(names(data) %in% names(fit$data))) {
    abort("`data` has none of the fit's covariates.", suggest(names(data)[1], names(fit$data)))
  }
  given <- intersect(setdiff(names(table), c("x", "y")), names(fit$data))
  warn_of_misspelling(c(names(table), names(data)), fit)
  if (length(c(data, given)) > 0 && !basis$is_pointwise) {
    abort("A term such as `z - mean(z)` has no meaning for new values. Give it fixed numbers.")
  }
  if (!basis$is_pointwise) {
    is_inside <- spatstat.geom::inside.owin(places$x, places$y, fit$X$window)
    return(rows_at(fit, places) * ifelse(is_inside, 1, NA))
  }
  data <- c(unclass(data), fit$data[!names(fit$data) %in% names(data)])
  covariates <- find_covariates(basis$terms, data, fit$X)
  values <- in_formula(covariate_values(covariates, places))
  values[given] <- as.list(table)[given]
  varied <- names(Filter(Negate(is.atomic), fit$data))
  values[varied] <- lapply(values[varied], rep, length.out = length(places$x))
  if (any(vapply(values[all.vars(basis$terms)], function(column) all(is.na(column)), NA))) {
    # A spline fails where no value is known.
    return(matrix(NA_real_, length(places$x), length(fit$coefficients) + 1))
  }
  frame <- in_formula(trend_frame(basis$terms, values))
  for (name in names(basis$levels)) {
    unknown <- setdiff(as.character(frame[[name]]), c(basis$levels[[name]], NA))
    if (length(unknown) > 0) {
      abort("`", name, "` has the level ", describe(unknown[1]), ", which the fit never met.")
    }
  }
  in_formula(stats::.checkMFClasses(attr(basis$terms, "dataClasses")[
    !names(frame) %in% names(basis$levels)
  ], frame))
  in_formula(basis_rows(basis, values))
}

#' Warn of a name that is unused, and close to that of a covariate that was not given
#' @param given Character vector.
#' @param fit A `pp_fit`.
#' @noRd
warn_of_misspelling <- function(given, fit) {
  absent <- setdiff(names(fit$data), given)
  for (name in setdiff(given, c("x", "y", names(fit$data), names(fit[["spare_data"]])))) {
    advice <- suggest(name, absent)
    if (startsWith(advice, " Did you mean")) {
      warn("The fit has no covariate `", name, "`, so it is ignored.", advice, cause = "unused")
    }
  }
}

#' The intensity of the stationary Gibbs model with each of some activities
#' @param model A `pp_model`.
#' @param activities Numeric vector.
#' @noRd
gibbs_intensity <- function(model, activities) {
  known <- which(activities > 0 & is.finite(activities))
  if (length(known) > 0) {
    logs <- log(activities[known])
    levels <- seq(min(logs) - 0.01, max(logs) + 0.01, length.out = 8)
    reached <- vapply(
      exp(levels), function(beta) intensity(replace(model, "parameters", list(c(beta = beta)))), 0
    )
    activities[known] <- exp(stats::spline(levels, log(reached), xout = logs)$y)
  }
  activities
}
