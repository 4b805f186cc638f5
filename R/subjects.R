# The subject of a test: a pattern, and a fit that can be simulated and refitted.

#' Check what is to be tested
#' @param fit Any object.
#' @param X `NULL`, or a second pattern, unchecked.
#' @param window `NULL`, or the window of a pattern that has none, unchecked.
#' @return A list of the pattern `X`, the `fit`, its `name`, whether it `is_native`, and the names
#'   of its `constructed` covariates.
#' @noRd
test_subject <- function(fit, X = NULL, window = NULL) {
  fit <- as_fit(if (!missing(fit)) fit, if (is.null(X)) window)
  if (!is.null(X) || inherits(fit, "pp_model")) {
    return(second_subject(fit, X, window))
  }
  if (inherits(fit, "pp_fit")) {
    name <- paste0(
      describe_fit(check_format(fit)), if (fit$method == "bayes") ", at its posterior medians"
    )
    return(list(
      X = fit$X, fit = fit, name = name, is_native = TRUE, constructed = constructed_names(fit)
    ))
  }
  X <- spatstat.model::data.ppm(ppm_of(fit))
  name <- paste0("spatstat's ", class(fit)[1], " fitted to ", counted(X$n, "point"))
  list(X = check_pattern(X, 2, "Testing"), fit = fit, name = name, is_native = FALSE)
}

#' A fit or a model of coppice's, or a fit that only spatstat has
#' @param fit Any object. A bare pattern gets a Poisson fit.
#' @param window `NULL`, or that pattern's window, unchecked.
#' @noRd
as_fit <- function(fit, window) {
  if (is_pattern_like(fit)) {
    return(pp_fit(fit, "poisson", window = window))
  }
  if (!inherits(fit, c("pp_fit", "pp_model", "ppm", "kppm", "dppm"))) {
    abort("`fit` must be a fitted model from `pp_fit()`, `ppm()`, `kppm()` or `dppm()`.")
  }
  check_unused(list(window = window), "on a fit, which has its own")
  if (inherits(fit, c("pp_fit", "pp_model"))) fit else convert_fit(fit) %||% fit
}

period_of <- function(subject) {
  if (subject$is_native) subject$fit$estimator$period
}

#' A model with every parameter set, against a pattern that it was not fitted to
#' @param object A `pp_model` or a fit.
#' @param X,window Any objects.
#' @noRd
second_subject <- function(object, X, window) {
  if (!inherits(object, c("pp_fit", "pp_model"))) {
    abort("Only a model that coppice has can be tested against a second pattern `X`.")
  }
  X <- check_pattern(X, 2, "Testing", window)
  model <- complete_model(object, "Testing")
  if (has_time(model)) {
    abort(
      "To test a space-time model with given parameters, fit it to the events and test the fit."
    )
  }
  # The plug-in test never refits, so the estimator only has to carry the trend.
  trend <- object[["estimator"]]$trend
  check_covered(X$window, object)
  fit <- list(
    model = model, X = X, method = "likelihood", coefficients = object[["coefficients"]],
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
  } else if (length(subject$constructed) > 0) {
    inform(
      "The constructed covariate is made again for each pattern, so the test runs in R and will ",
      "be slower.",
      cause = "slow"
    )
  }
  subject$is_native && !is_custom && length(subject$constructed) == 0 && is.null(period_of(subject))
}
