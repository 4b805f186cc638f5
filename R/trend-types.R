# Trends by type. Each type has a design of its own, in which `marks` is a constant, and all share
# one set of coefficients.

is_typed_trend <- function(trend) !is.null(trend[["by_type"]])

#' The designs of a trend, one for each type or one for all
#' @param trend `NULL`, or a list from `new_trend()` or `build_typed_trend()`.
#' @noRd
designs_of <- function(trend) trend[["by_type"]] %||% list(trend)

#' Whether a formula has `marks`, and that is no covariate of the user's
#' @param formula `NULL` or a formula.
#' @param data Named list.
#' @noRd
mentions_types <- function(formula, data) {
  if (!"marks" %in% setdiff(all.vars(formula), names(data))) {
    return(FALSE)
  }
  value <- users_variable("marks", environment(formula))
  is.null(value) || is.atomic(value) || is.data.frame(value)
}

#' Refuse a formula that names a column of the marks, and no covariate
#' @param parts List from `formula_parts()`.
#' @param data Named list.
#' @noRd
check_mark_names <- function(parts, data) {
  columns <- if (inherits(parts$pattern, "ppp")) colnames(parts$pattern$marks)
  for (name in intersect(setdiff(all.vars(parts$formula), c("x", "y", names(data))), columns)) {
    if (is.null(users_variable(name, environment(parts$formula)))) {
      abort("`", name, "` is a column of the marks. In a formula, the type is called `marks`.")
    }
  }
}

needs_types <- function(formula, data, model) {
  mentions_types(formula, data) || !is.null(model) && has_types(model)
}

#' `read_formula()` for a pattern with types
#' @param parts List from `formula_parts()`.
#' @inheritParams read_formula
#' @noRd
read_typed_formula <- function(parts, data, window, model) {
  X <- in_order_of(check_typed_pattern(parts$pattern, 2, "Fitting", window), model)
  if (nlevels(X$marks) < 2) {
    abort("The pattern has only one type. Use a model without types, and leave out `marks`.")
  }
  # Only a trend gives independent types their levels.
  formula <- parts$formula %||% if (is_by_part(model)) `environment<-`(~marks, baseenv())
  input <- list(X = X, spare_data = spare_covariates(data, formula))
  if (is.null(formula)) {
    return(input)
  }
  type_covariate <- if (mentions_types(formula, data)) list(marks = X$marks[1])
  covariates <- find_covariates(formula, c(unclass(data), type_covariate), X)
  covariates[names(type_covariate)] <- NULL
  built <- build_typed_trend(X, formula, covariates)
  c(input[-1], built, list(formula = formula, data = covariates))
}

#' The covariates as one type sees them
#' @param covariates Named list.
#' @param types Character vector.
#' @param index Number: the type's place.
#' @noRd
with_type <- function(covariates, types, index) {
  c(covariates, if (!"marks" %in% names(covariates)) list(marks = factor(types[index], types)))
}

#' `build_trend()` for each type. The designs grow with the square of the types, so are coarser.
#' @inheritParams build_trend
#' @noRd
build_typed_trend <- function(X, formula, covariates) {
  types <- levels(X$marks)
  across <- if (length(types) > 3 || all(all.vars(formula) == "marks")) 64 else 128
  first <- build_trend(X, formula, with_type(covariates, types, 1), across)
  X <- check_typed_pattern(first$X, 2, "Fitting")
  size <- length(types) * length(first$trend$covariates) / 2
  check_limit(size, "max_points", "points' worth of covariates")
  others <- lapply(seq_along(types)[-1], function(index) {
    type_covariates <- with_type(covariates, types, index)
    suppressWarnings(build_trend(X, formula, type_covariates, across), classes = "coppice_warning")
  })
  if (!all(vapply(others, function(other) identical(other$X$window, X$window), NA))) {
    abort("The trend is missing or infinite in different places for different types.")
  }
  designs <- lapply(c(list(first), others), `[[`, "trend")
  list(X = X, basis = first$basis, trend = list(by_type = designs))
}

#' Each type as a Poisson fit with its intensity or activity, whose errors are the `whole` fit's
#' @param fit A `pp_fit`. One without types is its own only view.
#' @param levels Numeric vector: each type's level, if there is no trend.
#' @return A list of `pp_fit`, named by type.
#' @noRd
type_views <- function(fit, levels = rep(1, length(fit$model$types))) {
  if (!has_types(fit$model)) {
    return(list(fit))
  }
  types <- fit$model$types
  views <- lapply(seq_along(types), function(index) {
    view <- fit
    view[c("X", "model", "data", "whole")] <- list(
      points_of(fit$X, index), pp_model("poisson", lambda = levels[[index]]),
      with_type(fit[["data"]], types, index), fit
    )
    view$estimator$trend <- fit$estimator$trend$by_type[[index]]
    view
  })
  stats::setNames(views, types)
}

whole_fit <- function(fit) fit[["whole"]] %||% fit

#' Each type's intensity in a fit without a trend, or for "trend" a Gibbs activity
#' @param fit A `pp_fit` with types.
#' @param type String: "intensity" or "trend".
#' @noRd
type_levels <- function(fit, type) {
  if (is_gibbs(fit$model) && type == "trend") {
    return(stats::setNames(fit$model$parameters, fit$model$types))
  }
  type_intensities(fit)
}

#' The views that give a fit's first-order moments
#' @inheritParams type_levels
#' @noRd
first_order_views <- function(fit, type = "intensity") {
  if (is.null(fit$formula)) {
    return(type_views(fit, type_levels(fit, type)))
  }
  if (is_gibbs(fit$model) && type == "intensity") {
    abort("A Gibbs fit with types and a trend has only its activity. Use `type = \"trend\"`.")
  }
  type_views(fit)
}

#' `predict()` for a fit with types or known parents
#' @inheritParams predict_trend
#' @noRd
predict_types <- function(fit, type, locations, data, se, eps, dimyx) {
  if (!inherits(fit, "pp_fit")) {
    abort("With types or known parents, `predict()` needs a fit. Use `intensity()`.")
  }
  type <- check_choice(type, "type", c("intensity", "trend"), " for this model")
  if (!has_types(fit$model)) {
    check_unused(list(data = data, se = if (se) se), "with known parents")
    target <- prediction_places(fit, locations, eps, dimyx)
    return(target$shape(offspring_intensity(fit$model, target$places)))
  }
  views <- first_order_views(if (se) trended_fit(fit, "`se`") else fit, type)
  each <- lapply(
    views, predict, "trend", locations = locations, data = data, se = se, eps = eps, dimyx = dimyx
  )
  join <- function(each) {
    if (spatstat.geom::is.im(each[[1]])) spatstat.geom::as.solist(each) else do.call(cbind, each)
  }
  if (se) lapply(c(estimate = 1, se = 2), function(k) join(lapply(each, `[[`, k))) else join(each)
}

#' The warning of a coefficient that some type's points leave unbounded
#' @param fit A `pp_fit` with types.
#' @noRd
describe_empty_types <- function(fit) {
  is_numeric <- startsWith(as.character(attr(fit[["basis"]]$terms, "dataClasses")), "n")
  if (sum(!is_numeric) > "marks" %in% all.vars(fit$formula)) {
    unbounded <- names(fit$coefficients)[is.na(linear_functions(fit)[, 1])]
    if (length(unbounded) > 0) {
      paste0(
        "Some type has no point in some level of a factor. Its fitted intensity there is zero, ",
        "and there is no interval for ", enumerate(unbounded), ". Merge that level with another."
      )
    }
  }
}
