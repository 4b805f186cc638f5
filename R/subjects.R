# The subject of a test: a pattern, and a fit that can be simulated and refitted.

#' Check what is to be tested
#' @param fit Any object.
#' @param X `NULL`, or a second pattern, unchecked.
#' @return A list of the pattern `X`, the `fit`, its `name`, and whether it `is_native`.
#' @noRd
test_subject <- function(fit, X = NULL) {
  if (missing(fit) || !inherits(fit, c("pp_fit", "pp_model", "ppp", "ppm", "kppm", "dppm"))) {
    abort("`fit` must be a fitted model from `pp_fit()`, `ppm()`, `kppm()` or `dppm()`.")
  }
  if (inherits(fit, "ppp")) {
    fit <- pp_fit(fit, "poisson")
  } else if (!inherits(fit, c("pp_fit", "pp_model"))) {
    fit <- convert_fit(fit) %||% fit
  }
  if (!is.null(X) || inherits(fit, "pp_model")) {
    return(second_subject(fit, X))
  }
  if (inherits(fit, "pp_fit")) {
    return(list(X = check_format(fit)$X, fit = fit, name = describe_fit(fit), is_native = TRUE))
  }
  X <- spatstat.model::data.ppm(ppm_of(fit))
  name <- paste0("spatstat's ", class(fit)[1], " fitted to ", counted(X$n, "point"))
  list(X = check_pattern(X, 2, "Testing"), fit = fit, name = name, is_native = FALSE)
}

#' A model with every parameter set, against a pattern that it was not fitted to
#' @param object A `pp_model` or a fit.
#' @param X Any object.
#' @noRd
second_subject <- function(object, X) {
  if (!inherits(object, c("pp_fit", "pp_model"))) {
    abort("Only a model that coppice has can be tested against a second pattern `X`.")
  }
  X <- check_pattern(X, 2, "Testing")
  model <- complete_model(object, "Testing")
  # The plug-in test never refits, so the estimator only has to carry the trend.
  trend <- object[["estimator"]]$trend
  check_covered(X$window, object)
  fit <- list(
    model = model, X = X, coefficients = object[["coefficients"]],
    estimator = list(method = "likelihood", model = model_request(model), trend = trend),
    format_version = format_version
  )
  name <- paste(describe_model(model), "with given parameters, against", counted(X$n, "point"))
  list(
    X = X, fit = structure(fit, class = "pp_fit"), name = name, is_native = TRUE, is_given = TRUE
  )
}

#' Whether a whole test can run in Rust, with a message if not
#' @param subject List from `test_subject()`.
#' @param settings List from `several_settings()`.
#' @noRd
runs_in_rust <- function(subject, settings) {
  is_custom <- any(vapply(settings, function(one) is.function(one$fun), NA))
  if (!subject$is_native) {
    inform(
      "coppice does not have this model or estimator, so the test uses the fit's own `simulate()` ",
      "and `update()`. It will be much slower.",
      cause = "slow"
    )
  } else if (is_custom) {
    inform(
      "The statistic is an R function, so the test runs in R and will be slower.", cause = "slow"
    )
  }
  subject$is_native && !is_custom
}
