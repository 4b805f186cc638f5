#' Likelihoods and information criteria
#'
#' These functions compare fits with different trends (formulas of covariates), and let [step()]
#' choose among the trends.
#'
#' @details
#' For a Poisson fit, or a fit with known parents (cluster centres), `logLik()` gives the
#' log-likelihood, on the scale of spatstat's `ppm()`. For any other fit it gives the first-order
#' composite likelihood, which is the likelihood of a Poisson fit of the same trend. The `df` is
#' then the effective number of parameters of Choiruddin, Coeurjolly and Waagepetersen (2021), which
#' grows with the clustering, and `AIC()` is their composite information criterion. This criterion
#' compares the trends of one model. To compare cluster shapes, use [pp_compare()].
#'
#' `deviance()` is minus twice the log-likelihood, and `nobs()` is the number of points.
#'
#' @param object,fit,x A fit from [pp_fit()]. Only `nobs()`, `formula()` and `terms()` accept a
#'   Bayesian fit or a space-time fit. The exception is a [Hawkes fit][space-time-clusters], which
#'   has a full log-likelihood.
#' @param k A number giving the penalty for each parameter.
#' @param ... For `AIC()` and `BIC()`, more fits. A warning says if the fits are not comparable.
#' @param scale This is unused.
#' @return `logLik()` returns a `logLik` object, and `extractAIC()` returns the effective number of
#'   parameters and the criterion. `formula()` and `terms()` describe the trend, and have no left
#'   side.
#' @seealso [anova.pp_fit()].
#' @references Choiruddin, A., Coeurjolly, J.-F. and Waagepetersen, R. (2021) Information criteria
#'   for inhomogeneous spatial point processes. *Australian and New Zealand Journal of Statistics*
#'   63, 119-143.
#' @examples
#' fit <- pp_fit(spatstat.data::redwood ~ x + y, "thomas")
#' logLik(fit)
#' formula(step(fit, trace = 0))
#' @export
logLik.pp_fit <- function(object, ...) { # nolint: object_name_linter. stats names the generic.
  if (!is.null(check_fit(object)$model[["known"]]) || is_self_exciting(object$model)) {
    df <- sum(is_estimated(object))
    return(structure(-object$criterion, df = df, nobs = object$X$n, class = "logLik"))
  }
  fit <- trended_fit(object, "`logLik()`")
  own <- trend_coordinates(fit)
  df <- length(fit$coefficients)
  is_fixed <- is.null(object$formula) && is_poisson(object$model) && !is_estimated(object)[[1]]
  if (is_fixed) {
    own$log_likelihood <- -object$criterion
    df <- 0
  } else if (!is_poisson(fit$model) && df > 0) {
    df <- sum(diag(first_order_covariance(fit))) + ncol(own$unbounded)
  }
  structure(
    own$log_likelihood, df = df, nobs = fit$X$n,
    class = c(if (!is_poisson(fit$model)) "pp_composite", "logLik")
  )
}

#' The covariance of the Poisson fit of a fit's trend, if the fit is true
#' @param fit A `pp_fit` with a trend.
#' @noRd
first_order_covariance <- function(fit) {
  if (has_sandwich(fit)) {
    return(sandwich(fit))
  }
  model <- check_model("poisson")
  model <- if (has_types(fit$model)) with_types(as_multitype(model), fit$model$types) else model
  poisson <- new_estimator("likelihood", model_request(model), fit$estimator$trend)
  remembered(fit, "first order", refit_covariance(fit, estimator_request(poisson)))
}

#' @export
print.pp_composite <- function(x, ...) {
  say(
    "First-order composite log-likelihood ", rounded(c(x), 7), ", with ",
    rounded(attr(x, "df"), 3), " effective parameters"
  )
  invisible(x)
}

#' @rdname logLik.pp_fit
#' @export
extractAIC.pp_fit <- function(fit, scale = 0, k = 2, ...) { # nolint: object_name_linter. As above.
  value <- logLik(fit)
  c(attr(value, "df"), -2 * c(value) + check_non_negative(k, "k") * attr(value, "df"))
}

#' @rdname logLik.pp_fit
#' @export
AIC.pp_fit <- function(object, ..., k = 2) { # nolint: object_name_linter. As above.
  warn_of_mismatch(object, ...)
  NextMethod()
}

#' @rdname logLik.pp_fit
#' @export
BIC.pp_fit <- function(object, ...) { # nolint: object_name_linter. As above.
  warn_of_mismatch(object, ...)
  NextMethod()
}

warn_of_mismatch <- function(object, ...) {
  others <- Filter(function(fit) inherits(fit, "pp_fit"), list(...))
  lapply(c(list(object), others), check_format)
  mismatches <- unlist(lapply(others, describe_mismatch, object))
  if (length(mismatches) > 0) {
    warn("These criteria cannot be compared. ", mismatches[1], cause = "incomparable")
  }
}

#' @rdname logLik.pp_fit
#' @export
deviance.pp_fit <- function(object, ...) {
  -2 * c(logLik(object))
}

#' @rdname logLik.pp_fit
#' @export
nobs.pp_fit <- function(object, ...) {
  check_format(object)$X$n
}

#' @rdname logLik.pp_fit
#' @export
formula.pp_fit <- function(x, ...) {
  check_format(x)[["formula"]] %||% `environment<-`(~1, globalenv())
}

# `step()` writes terms over the formula, which would make a fit without a trend seem to have one.
#' @export
`$<-.pp_fit` <- function(x, name, value) { # nolint: object_name_linter.
  if (inherits(value, "terms") && name == "formula") x else NextMethod()
}

#' @rdname logLik.pp_fit
#' @export
terms.pp_fit <- function(x, ...) {
  terms(formula(x))
}
