#' Fits and tests as data frames
#'
#' These methods turn a fit or a test into a data frame. `tidy()` and `glance()` are the generic
#' functions of the generics and broom packages.
#'
#' @param x A fit from [pp_fit()], or the result of [agof_test()], [envelope_test()],
#'   [group_test()], [isotropy_test()] or [repulsion_test()].
#' @param conf.int A logical value. `TRUE` adds the intervals of [confint()][confint.pp_fit].
#' @param conf.level A number giving the confidence level.
#' @param row.names,optional,... These are unused.
#' @return Each function returns a data frame.
#' * For a fit, `tidy()` and `as.data.frame()` give a row for each parameter in `coef()`, with its
#'   `term` and `estimate`. The coefficients of the trend (the fit's formula) have the
#'   `estimate`, `std.error`, `statistic` and `p.value` of [summary()][pp_fit-methods]. A
#'   Bayesian fit has no tests, and the `std.error` of each of its parameters is the posterior
#'   standard deviation.
#' * For a fit, `glance()` gives one row, with the `logLik` and `AIC` of [logLik.pp_fit()] if the
#'   fit has them.
#' * For a test, all three functions give one row, with the test's `p.value`. Its `statistic` is
#'   the value of the test statistic, or `NA` if the test has no single one.
#' @examples
#' as.data.frame(pp_fit(spatstat.data::redwood ~ x, "thomas"))
#' @name pp_fit-tidy
NULL

# nolint start: object_name_linter. The generics name these arguments.

#' @rdname pp_fit-tidy
#' @exportS3Method generics::tidy
tidy.pp_fit <- function(x, conf.int = FALSE, conf.level = 0.95, ...) {
  fit <- upgrade(x)
  values <- coef(fit)
  table <- data.frame(
    term = names(values), estimate = unname(values), std.error = NA_real_, statistic = NA_real_,
    p.value = NA_real_
  )
  if (fit$method == "bayes") {
    errors <- apply(posterior_matrix(fit), 2, stats::sd)
    table$std.error[is_estimated(fit)] <- errors[is_estimated(fit)]
  } else if (is_pooled(fit) || has_tested_trend(fit)) {
    known <- uncertainty_table(chosen_uncertainty(fit), fit)
    table[seq_len(nrow(known)), ] <- known[names(table)]
  }
  if (check_flag(conf.int, "conf.int")) {
    limits <- unname(confint(fit, level = conf.level))
    table[c("conf.low", "conf.high")] <- list(limits[, 1], limits[, 2])
  }
  table
}

#' @rdname pp_fit-tidy
#' @export
as.data.frame.pp_fit <- function(x, row.names = NULL, optional = FALSE, ...) {
  tidy.pp_fit(x)
}

#' @rdname pp_fit-tidy
#' @exportS3Method generics::glance
glance.pp_fit <- function(x, ...) {
  value <- tryCatch(logLik(x), coppice_error_input = function(error) NULL)
  data.frame(
    model = describe_model(x$model), method = x$method, nobs = nobs(x),
    logLik = c(value %||% NA_real_), df = attr(value, "df") %||% NA_real_,
    AIC = if (is.null(value)) NA_real_ else stats::AIC(value),
    is.composite = if (is.null(value)) NA else inherits(value, "pp_composite"),
    converged = x$converged
  )
}

test_row <- function(x, ...) {
  data.frame(
    statistic = unname(x[["statistic"]] %||% NA_real_), p.value = x$p.value,
    nsim = x$parameter[["nsim"]], reject = x$reject, method = x$method
  )
}

test_frame <- function(x, row.names = NULL, optional = FALSE, ...) test_row(x)

#' @exportS3Method generics::tidy
tidy.pp_agof <- test_row

#' @exportS3Method generics::glance
glance.pp_agof <- test_row

#' @export
as.data.frame.pp_agof <- test_frame

#' @exportS3Method generics::tidy
tidy.pp_envelope <- test_row

#' @exportS3Method generics::glance
glance.pp_envelope <- test_row

#' @export
as.data.frame.pp_envelope <- test_frame

#' @exportS3Method generics::tidy
tidy.pp_diagnosis <- function(x, ...) x$aspects

#' @exportS3Method generics::glance
glance.pp_diagnosis <- test_row

#' @exportS3Method generics::tidy
tidy.pp_isotropy <- test_row

#' @exportS3Method generics::glance
glance.pp_isotropy <- test_row

#' @export
as.data.frame.pp_isotropy <- test_frame

#' @exportS3Method generics::tidy
tidy.pp_repulsion <- test_row

#' @exportS3Method generics::glance
glance.pp_repulsion <- test_row

#' @export
as.data.frame.pp_repulsion <- test_frame

# nolint end
