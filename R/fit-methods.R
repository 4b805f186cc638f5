#' Methods for fitted models
#'
#' @param object,x A fit from [pp_fit()].
#' @param ... For `update()`, named arguments of [pp_fit()] to change, including `X`. For
#'   `predict()`, arguments of `spatstat.geom::as.mask()` such as `dimyx`.
#' @return
#' * `coef()`: a named numeric vector of every parameter, fixed ones too.
#' * `summary()`: a list that prints the fit with its settings and what it implies.
#' * `predict()`: the fitted intensity, as an `im`.
#' * `update()`: a new fit.
#' * `as.fv()`: an `fv` with the observed, fitted and Poisson curves.
#' @seealso [plot.pp_fit()], [simulate.pp_fit()], [moments].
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
  check_format(fit)
}

#' @rdname pp_fit-methods
#' @export
coef.pp_fit <- function(object, ...) {
  coef(check_format(object)$model)
}

#' @export
print.pp_fit <- function(x, ...) {
  check_format(x)
  say(
    describe_model(x$model), " fitted to ", counted(x$X$n, "point"), " by ",
    describe_estimator(x$estimator)
  )
  print_parameters(coef(x), ifelse(is.na(coef(x$arguments$model)), "", "fixed"))
  unit <- summary(spatstat.geom::unitname(x$X))$legend
  if (!is.null(unit)) {
    say(unit)
  }
  if (x$duplicates > 0) {
    say("Warning: The pattern has ", counted(x$duplicates, "duplicated point"), ".")
  }
  for (problem in fit_problems(x)) {
    say("Warning: ", problem)
  }
  invisible(x)
}

#' @rdname pp_fit-methods
#' @export
summary.pp_fit <- function(object, ...) {
  check_arguments(...)
  area <- spatstat.geom::area(check_format(object)$X$window)
  clustered <- object$model$kind == "cluster"
  structure(
    list(
      fit = object, coefficients = coef(object), intensity = intensity(object), area = area,
      parents = if (clustered) coef(object)[["kappa"]] * area
    ),
    class = "summary.pp_fit"
  )
}

#' @export
print.summary.pp_fit <- function(x, ...) {
  fit <- x$fit
  print(fit)
  cat("\n")
  say("Intensity ", rounded(x$intensity), " in a window of area ", rounded(x$area), ".")
  if (!is.null(x$parents)) {
    say(
      "About ", rounded(x$parents, 3), " parents are expected in the window. K is up to ",
      rounded(fit$clustering, 2), " standard errors above that of independent points."
    )
  }
  if (fit$method == "contrast") {
    range <- rounded(fitted_range(fit$estimator))
    say(
      "Contrast ", rounded(fit$criterion), " for r from ", range[1], " to ", range[2],
      ", with q = ",
      fit$estimator$q, " and p = ", fit$estimator$p, "."
    )
  }
  invisible(x)
}

#' @rdname pp_fit-methods
#' @export
update.pp_fit <- function(object, ...) {
  changes <- list(...)
  if (sum(nzchar(names(changes))) < length(changes)) {
    abort("Name each argument of `pp_fit()` that is to change, as in `model = \"matern\"`.")
  }
  arguments <- c(list(X = check_format(object)$X), object$arguments)
  arguments[names(changes)] <- changes
  do.call(pp_fit, arguments, quote = TRUE)
}

#' @rdname pp_fit-methods
#' @export
predict.pp_fit <- function(object, ...) {
  known <- c("eps", "dimyx", "xy")
  if (sum(names(list(...)) %in% known) < ...length()) {
    abort("`predict()` takes only ", enumerate(known, last = "or"), ", by name.")
  }
  spatstat.geom::as.im(intensity(object), spatstat.geom::as.mask(object$X$window, ...))
}

#' @rdname pp_fit-methods
#' @exportS3Method spatstat.explore::as.fv
as.fv.pp_fit <- function(x) { # nolint: object_name_linter. spatstat names the generic.
  settings <- check_format(x)$estimator$summary %||% summary_settings(x$X, "K")
  fit_curves(x, settings)
}

#' The observed, fitted and Poisson curves of a fit
#' @param fit A `pp_fit`.
#' @param settings List from `summary_settings()`, for K or the pair correlation.
#' @noRd
fit_curves <- function(fit, settings) {
  statistic <- settings$statistic
  columns <- list(
    theo = poisson_curve(statistic, settings$r, fit$X),
    fit = moment_function(fit, statistic)(settings$r),
    obs = estimate_curve(fit$X, settings)
  )
  descriptions <- c("Poisson %s", "fitted %s", "observed %s")
  new_curve(fit$X, statistic, settings$r, columns, descriptions, "fit")
}
