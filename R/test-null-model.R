# The null model of a test: a pattern, and a fit that can be simulated and refitted.

#' Check what is to be tested
#' @param fit Any object.
#' @param X `NULL`, or a second pattern, unchecked.
#' @param window `NULL`, or the window of a pattern that has none, unchecked.
#' @param resolution `NULL`, or the user's steps, unchecked.
#' @param needs_types `TRUE` if the statistic is of a pair of types.
#' @param converts_types `FALSE` to leave a spatstat fit with types as it is.
#' @return A list of the pattern `X`, the `fit`, its `name`, whether it `is_native`, the names of
#'   its `constructed` covariates, and the `resolution` of its simulations.
#' @noRd
as_null_model <- function(fit, X = NULL, window = NULL, resolution = NULL, needs_types = FALSE,
                          converts_types = TRUE) {
  fit <- as_fit(if (!missing(fit)) fit, if (is.null(X)) window, resolution, needs_types)
  if (!inherits(fit, c("pp_fit", "pp_model"))) {
    check_stored_covariates(ppm_of(fit))
    fit <- convert_fit(fit, converts_types) %||% fit
  }
  if (!is.null(X) || inherits(fit, "pp_model")) {
    fit <- given_fit(fit, X, window)
  }
  if (inherits(fit, "pp_fit")) {
    fit <- with_resolution(determined_fit(upgrade(fit)), resolution)
    name <- paste0(describe_fit(fit), if (fit$method == "bayes") ", at its point estimates")
    return(list(
      X = fit$X, fit = fit, name = name, is_native = TRUE, constructed = constructed_names(fit),
      resolution = fit$resolution
    ))
  }
  foreign_null_model(fit, resolution, needs_types)
}

#' The null model of a test of fit, which allows for lost duplicates and holds a Poisson count
#' @param ... Arguments of `as_null_model()`.
#' @return That list. If its fit is not the user's, it keeps theirs as `original`.
#' @noRd
tested_null_model <- function(...) {
  null_model <- with_restored_fit(as_null_model(...))
  fit <- null_model$fit
  is_fitted <- null_model$is_native && !is_given(fit)
  if (is_fitted && is_poisson(fit$model) && count_parameters(fit) > 0) {
    counts <- function(X) as.double(if (is.null(type_names(X))) X$n else type_counts(X))
    null_model$original <- null_model[["original"]] %||% fit
    null_model$fit$held_counts <- lapply(unname(patterns_of(fit$X)), counts)
  }
  null_model
}

#' Whether a null model's simulations have the data's distribution, whatever its true parameters
#' @param null_model List from `tested_null_model()`.
#' @noRd
is_exact_null <- function(null_model) {
  fit <- null_model$fit
  is_random <- !is.null(fit[["held_counts"]]) && !has_covariates(fit)
  null_model$is_native && (is_random || is_given(fit) || count_parameters(fit) == 0)
}

#' Whether a fit's intensity depends on more than the types
#' @param fit Any fit.
#' @noRd
has_covariates <- function(fit) any(all.vars(formula(fit)) != "marks")

#' The same for a fit that only spatstat can simulate and refit
#' @inheritParams as_null_model
#' @noRd
foreign_null_model <- function(fit, resolution, needs_types) {
  if (is.data.frame(ppm_of(fit)$covariates)) {
    abort("This fit has its covariates only at its own points. Give them as images or functions.")
  }
  data <- spatstat.model::data.ppm(ppm_of(fit))
  X <- (if (needs_types) check_typed_pattern else check_pattern)(data, 2, "Testing")
  name <- paste0("spatstat's ", class(fit)[1], " fitted to ", counted(X$n, "point"))
  resolution <- find_resolution(X, resolution)
  # Simulated marks must stay with their points.
  if (spatstat.geom::is.marked(data) && !is.null(resolution)) {
    resolution$duplicates <- TRUE
  }
  list(X = X, fit = fit, name = name, is_native = FALSE, resolution = resolution)
}

#' The null model with the function that refits it, if only spatstat can
#' @param null_model List from `as_null_model()`.
#' @param count Number of refits.
#' @noRd
with_refitter <- function(null_model, count) {
  fit <- null_model$fit
  # To simulate an invalid `ppm`, spatstat refits it from its call.
  is_invalid <- inherits(fit, "ppm") && isFALSE(spatstat.model::valid.ppm(fit, warn = FALSE))
  if (!null_model$is_native && (count > 0 || is_invalid)) {
    null_model$refit <- spatstat_refitter(fit)
  }
  if (is_invalid) {
    null_model$fit <- keeping_generator(null_model$refit(spatstat.model::data.ppm(fit)))
  }
  null_model
}

#' A fit or a model of coppice's, or a fit of spatstat's
#' @param fit Any object. Bare patterns get a Poisson fit.
#' @param window,resolution `NULL`, or those of that pattern, unchecked.
#' @param needs_types `TRUE` to give each of its types its own intensity.
#' @noRd
as_fit <- function(fit, window, resolution, needs_types = FALSE) {
  if (is_pattern_like(fit) || is_several(fit)) {
    fit <- if (needs_types) with_left_side(~marks, fit) else fit
    return(pp_fit(fit, "poisson", window = window, resolution = resolution))
  }
  if (!inherits(fit, c("pp_fit", "pp_model", "ppm", "kppm", "dppm"))) {
    abort("`fit` must be a fitted model from `pp_fit()`, `ppm()`, `kppm()` or `dppm()`.")
  }
  check_unused(list(window = window), "on a fit, which has its own")
  fit
}

period_of <- function(null_model) {
  if (null_model$is_native) null_model$fit$estimator$period
}

#' A fit that holds a model with every parameter set, and a pattern that it was not fitted to
#' @param object A `pp_model` or a fit.
#' @param X,window Any objects.
#' @noRd
given_fit <- function(object, X, window) {
  if (!inherits(object, c("pp_fit", "pp_model"))) {
    abort("Only a model that coppice has can be tested against a second pattern `X`.")
  }
  object <- check_single(object, "A test against a second pattern `X`")
  if (has_types(object[["model"]] %||% object)) {
    X <- check_typed_pattern(X, 2, "Testing", window)
    X$marks <- factor(X$marks, in_order_of(levels(X$marks), object[["model"]] %||% object))
    object <- if (inherits(object, "pp_model")) with_types(object, levels(X$marks)) else object
  } else {
    X <- check_pattern(X, 2, "Testing", window)
  }
  # The model's lengths are in the unit of the pattern that it was fitted to.
  X <- in_frame_of(X, object[["X"]] %||% object[["known"]] %||% X, "`X`")
  check_unvarying(object, "A test against a second pattern")
  model <- complete_model(object, "Testing")
  if (has_time(model) || !is.null(object[["estimator"]]$period)) {
    abort(
      "To test a space-time model with given parameters, fit it to the events and test the fit."
    )
  }
  # The plug-in test never refits, so the estimator only has to carry the trend.
  trend <- object[["estimator"]]$trend
  check_covered(X$window, object)
  input <- c(list(X = X), unclass(object)[intersect(c("formula", "data", "basis"), names(object))])
  estimator <- new_estimator("likelihood", model_request(model), trend)
  fit <- new_fit(input, model, estimator, list(model = model, approx = FALSE))
  known <- list(
    coefficients = object[["coefficients"]], duplicates = count_duplicates(X), is_given = TRUE
  )
  replace(fit, names(known), known)
}

is_given <- function(fit) {
  inherits(fit, "pp_fit") && isTRUE(fit[["is_given"]])
}

#' Refuse a model that was never fitted
#' @param fit Any fit.
#' @param purpose String that starts the error's sentence.
#' @noRd
check_fitted <- function(fit, purpose) {
  if (is_given(fit)) {
    abort(purpose, " needs a fit, but this model's parameters were given. Use `pp_fit()`.")
  }
  fit
}

#' Whether a whole test can run in Rust, with a message if not
#' @param null_model List from `as_null_model()`.
#' @param settings List from `several_settings()`.
#' @noRd
runs_in_rust <- function(null_model, settings) {
  is_custom <- any(vapply(settings, function(one) is.function(one$fun), NA))
  if (!null_model$is_native) {
    inform(
      "coppice does not have this model or estimator, so spatstat simulates and refits it. The ",
      "test will be much slower.",
      cause = "slow"
    )
  } else if (is_custom) {
    inform(
      "The statistic is an R function, so the test runs in R and will be slower.", cause = "slow"
    )
  } else if (length(null_model$constructed) > 0) {
    inform(
      "The constructed covariate is made again for each pattern, so the test runs in R and will ",
      "be slower.",
      cause = "slow"
    )
  }
  null_model$is_native && !is_custom && length(null_model$constructed) == 0
}
