# Predictions of the intensity or the trend, as images or at given places, with standard errors.

#' `predict()` of the intensity or the trend
#' @param object A `pp_fit` or a `pp_model`.
#' @param type String: "intensity" or "trend".
#' @param locations,data,se,eps,dimyx As in `predict()`, unchecked.
#' @noRd
predict_trend <- function(object, type, locations, data, se, eps, dimyx) {
  model <- object[["model"]] %||% object
  is_pointwise <- any(se, !is.null(locations), !is.null(data), !is.null(model[["known"]]))
  if (!inherits(object, "pp_fit") && (is_pointwise || !is.null(given_types(model)))) {
    abort("`locations`, `data`, `se`, types and known parents need a fit. Use `intensity()`.")
  }
  if (se) {
    check_standard_errors(model, type)
    is_sampled <- object$method == "bayes" && !is.null(object$formula)
    object <- if (is_sampled) object else trended_fit(object, "`se`")
  }
  predict_block <- function(block) {
    if (is_pointwise) {
      return(predict_places(object, block, type, locations, data, se, eps, dimyx))
    }
    value <- if (is_varying(object)) varying_intensity(object) else first_order(block, type)
    as_image(value, block$X$window %||% spatstat.geom::square(1), eps, dimyx)
  }
  join <- function(each, ...) {
    if (is.numeric(each[[1]])) do.call(cbind, each) else as_object_list(each)
  }
  join_both <- function(each, ...) {
    lapply(c(estimate = 1, se = 2), function(k) join(lapply(each, `[[`, k)))
  }
  over_blocks(object, predict_block, if (se) join_both else join, is_shared = TRUE)
}

#' Refuse standard errors that would leave out the uncertainty of the model's own parameters
#' @param model A `pp_model`.
#' @inheritParams predict_trend
#' @noRd
check_standard_errors <- function(model, type) {
  check_unused(list(se = if (!is.null(model[["known"]])) TRUE), "with known parents")
  if (type == "intensity" && (is_gibbs(model) || is_self_exciting(model))) {
    abort("This fit has standard errors for its trend or activity alone. Use `type = \"trend\"`.")
  }
}

#' A number, a function or an image, on pixels in a window
#' @param value Any of those.
#' @inheritParams pixel_mask
#' @noRd
as_image <- function(value, window, eps, dimyx) {
  if (spatstat.geom::is.im(value) && is.null(c(eps, dimyx))) {
    return(value[window, drop = FALSE])
  }
  mask <- pixel_mask(window, eps, dimyx)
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

#' One block's prediction at each of some places
#' @param fit A `pp_fit`.
#' @param block One of its `trend_blocks()`.
#' @inheritParams predict_trend
#' @noRd
predict_places <- function(fit, block, type, locations, data, se, eps, dimyx) {
  target <- prediction_places(block, locations, eps, dimyx)
  factors <- if (type == "intensity" || is.null(block$design)) parent_factors(block, target$places)
  if (is.null(block$design)) {
    value <- if (is_varying(fit)) varying_intensity(fit) else first_order(block, type)
    check_fixed_covariates(fit, c(target$table, data), "Clusters that vary")
    value <- covariate_values(list(value = value), target$places)$value
    return(target$shape(rep_len(value * factors, length(target$places$x))))
  }
  rows <- split_rows(new_rows(fit, block, target$places, target$table, data))
  estimate <- from_trend(exp(linear_predictor(rows, fit$coefficients)), block, type) *
    (factors %||% 1)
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
check_fixed_covariates <- function(fit, given, subject) {
  fitted_names <- c(names(fit$data), unlist(lapply(fit$estimator[["varying"]], attr, "variables")))
  new <- intersect(setdiff(names(given), c("x", "y")), fitted_names)
  if (length(new) > 0) {
    abort(subject, " are predicted with the fit's own covariates. Leave out ", enumerate(new), ".")
  }
}

#' Where to predict
#' @inheritParams predict_places
#' @return A list of `places`, any `table` of covariates there, and a function that gives values
#'   their `shape`.
#' @noRd
prediction_places <- function(block, locations, eps, dimyx) {
  table <- if (is.data.frame(locations) && !inherits(locations, "sf")) locations
  locations <- in_frame_of(mapped_places(locations, block$X), block$X, "`locations`")
  if (is.null(locations) || inherits(locations, c("owin", "im"))) {
    return(prediction_pixels(block, locations, eps, dimyx))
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
prediction_pixels <- function(block, locations, eps, dimyx) {
  X <- block$X
  design <- if (length(block$design$areas) > 1) block$design
  mask <- if (is.null(c(locations, eps, dimyx)) && !is.null(design)) {
    spatstat.geom::as.owin(pixel_image(0 * design$areas, design, X)[X$window, drop = FALSE])
  } else {
    pixel_mask(spatstat.geom::as.owin(locations %||% X), eps, dimyx)
  }
  mask <- if (mask$type == "mask") mask else spatstat.geom::as.mask(mask, dimyx = design$dim)
  shape <- function(values) pixel_image(replace(NA * mask$m, mask$m, values), mask, X)
  list(places = lapply(pixel_centres(mask), `[`, c(mask$m)), shape = shape)
}

#' A block's model matrix and offset for new places or covariates
#' @param places List of `x` and `y`.
#' @param table `NULL`, or a data frame with a row for each place, whose columns replace covariates.
#' @inheritParams predict_places
#' @noRd
new_rows <- function(fit, block, places, table = NULL, data = NULL) {
  basis <- fit$basis
  data <- check_data(data)
  if (!is.null(block$design[["time"]])) {
    places$t <- rep_len(
      prediction_times(table[["t"]] %||% data[["t"]], block$period), length(places$x)
    )
    data <- data[names(data) != "t"]
  }
  known <- names(block$data)
  if (length(data) > 0 && !any(names(data) %in% known)) {
    abort("`data` has none of the fit's covariates.", suggest(names(data)[1], known))
  }
  given <- intersect(setdiff(names(table), c("x", "y")), known)
  warn_of_misspelling(c(names(table), names(data)), known, c(names(places), names(fit$spare_data)))
  if (!basis$is_pointwise) {
    if (length(c(data, given)) > 0) {
      abort(basis[["refusal"]] %||% paste(
        "A term such as `z - mean(z)` has no meaning for new values. Give it fixed numbers."
      ))
    }
    is_inside <- spatstat.geom::inside.owin(places$x, places$y, block$X$window)
    return(design_rows(block, places) * ifelse(is_inside, 1, NA))
  }
  data <- c(unclass(data), block$data[!known %in% names(data)])
  values <- in_formula(covariate_values(find_covariates(basis$terms, data, block$X, "t"), places))
  values[given] <- as.list(table)[given]
  varied <- intersect(names(Filter(Negate(is_setting), block$data)), names(values))
  values[varied] <- lapply(values[varied], rep, length.out = length(places$x))
  checked_rows(basis, values)
}

#' Check the times of a prediction
#' @param times Any object.
#' @param period List from `check_period()`.
#' @return The times since its start.
#' @noRd
prediction_times <- function(times, period) {
  is_dated <- inherits(times, c("Date", "POSIXct"))
  times <- if (is_dated) as_days(times, "`t`") - period$start else times
  if (!is.numeric(times) || !isTRUE(all(times >= 0 & times <= period$length))) {
    abort(
      "The trend depends on time, so give `t` in `locations` or `data`: a date within the period ",
      "of every pattern, or a time from 0 to ", rounded(period$length), " since its start."
    )
  }
  times
}

#' `basis_rows()` for values that may be unknown, or of another kind or level than the fit's
#' @inheritParams basis_rows
#' @noRd
checked_rows <- function(basis, values) {
  if (any(vapply(values[all.vars(basis$terms)], function(column) all(is.na(column)), NA))) {
    # A spline fails where no value is known.
    return(matrix(NA_real_, length(values$x), length(basis$assign) + 1))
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
#' @param given,covariates,others Character vectors. The last has the other names that mean
#'   something.
#' @noRd
warn_of_misspelling <- function(given, covariates, others) {
  for (name in setdiff(given, c(covariates, others))) {
    advice <- suggest(name, setdiff(covariates, given))
    if (startsWith(advice, " Did you mean")) {
      warn("The fit has no covariate `", name, "`, so it is ignored.", advice, cause = "unused")
    }
  }
}
