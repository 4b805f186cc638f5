#' Tests of a trend's terms
#'
#' These functions test whether the covariates in a fit's trend (its formula) matter, allowing for
#' the fitted clustering or interaction. `drop1()` tests each term that can be left out, and
#' `add1()` tests each term that could be added. `anova(fit)` tests the terms in order, each given
#' the terms before it. `anova(small, large)` tests what each fit adds to the previous fit.
#'
#' @details
#' The tests, [summary()][pp_fit-methods], [confint()][confint.pp_fit] and `vcov()` share one
#' covariance of the coefficients, so they agree. This covariance does not change from run to run.
#'
#' | model | covariance | test |
#' |---|---|---|
#' | Poisson | the inverse information | likelihood ratio |
#' | space-time Hawkes, and known parents | none is needed | likelihood ratio |
#' | cluster and Cox | the sandwich of Waagepetersen (2007), calibrated | Wald |
#' | Gibbs | 99 refits of simulations | Wald |
#' | any, with a [constructed covariate][pp_constructed] | refits that construct it again | Wald |
#' | any, [pooled] | a jackknife over the subjects | Wald |
#'
#' Each row holds with [types] and [times][space-time] too.
#'
#' A Wald test compares coefficients with their standard errors. The sandwich is a formula for the
#' covariance that allows for clustering. A fitted trend absorbs some of the clustering, so the
#' plain sandwich is too small in a window that holds few clusters. To calibrate it, coppice refits
#' 49 simulations, and scales the sandwich by the bias that they show. It then refits one simulation
#' of each refit, to see how closely a sandwich follows the truth. This closeness and the spread of
#' the sandwiches give the degrees of freedom of a t or F distribution.
#'
#' A Wald test has the columns `Df`, `Den Df`, `F value` and `Pr(>F)`. A likelihood ratio test has
#' `Df`, `Chisq` and `Pr(>Chi)`. Either table gives its p-values when asked for `Pr(>Chi)`, and `Df`
#' times F when asked for `Chisq`. The column `AIC` [follows from the tests][logLik.pp_fit], so it
#' favours a term of one coefficient just when its p-value is below 0.157.
#'
#' If a level of a factor has no points, a Wald test means nothing. The factor is then tested by the
#' Poisson likelihood ratio, scaled as the clustering scales the Wald statistic of the factor's
#' other levels.
#'
#' @param object A fit from [pp_fit()]. It cannot be a Bayesian fit.
#' @param scope A formula or a character vector of terms, as for [stats::drop1()].
#' @param ... For `anova()`, larger fits of the same model to the same data, which add terms or a
#'   `group`.
#' @param method,nsim These choose another covariance, as in [confint.pp_fit()].
#' @param test A logical value or a string. `FALSE` or `"none"` leaves out the tests, as [step()]
#'   does. `anova()` ignores this argument.
#' @param k A number giving the penalty for each coefficient in the column `AIC`.
#' @param scale,trace These are unused, but [step()] passes them.
#' @return The result is an `anova` table whose last column is the p-value.
#' @seealso [logLik.pp_fit()], `vignette("covariates")`.
#' @references Waagepetersen, R. P. (2007) An estimating function approach to inference for
#'   inhomogeneous Neyman-Scott processes. *Biometrics* 63, 252-258.
#' @examples
#' fit <- pp_fit(spatstat.data::redwood ~ x + y, "thomas")
#' drop1(fit)
#' anova(update(fit, . ~ x), fit)
#' @export
anova.pp_fit <- function(object, ..., test = TRUE, method = NULL, nsim = NULL) {
  # A trend would take over the intensities that groups have without one.
  fits <- lapply(unname(list(object, ...)), function(fit) {
    if (is.null(check_fit(fit)[["group"]])) trended_fit(fit, "`anova()`") else check_fit(fit)
  })
  last <- fits[[length(fits)]]
  test <- function(small, large) test_nested(small, large, method, nsim)
  if (length(fits) > 1) {
    trends <- vapply(list(object, ...), FUN.VALUE = "", function(fit) {
      paste0(deparse1(formula(fit)), if (!is.null(fit[["group"]])) ", with parameters by group")
    })
    tests <- stats::setNames(c(list(NA), Map(test, fits[-length(fits)], fits[-1])), seq_along(fits))
    return(new_anova(tests, last, paste0("Model ", seq_along(fits), ": ", trends)))
  }
  labels <- attr(terms(last), "term.labels")
  without <- function(count) with_terms(last, "-", labels[seq_along(labels) > count])
  steps <- c(lapply(seq_along(labels) - 1, without), fits)
  tests <- stats::setNames(Map(test, steps[-length(steps)], steps[-1]), labels)
  if (ncol(group_contrasts(last)) > 0) {
    tests[["(parameters by group)"]] <- test_restrictions(last, NULL, TRUE, method, nsim)
  }
  if (length(tests) == 0) {
    abort("The fit has no terms to test. Give it a trend, as in `update(fit, . ~ z)`.")
  }
  new_anova(tests, last, "Terms added in order, each given those before it")
}

#' @rdname anova.pp_fit
#' @export
drop1.pp_fit <- function(object, scope, ..., test = missing(trace), k = 2, scale = 0, trace = 0) {
  check_arguments(...)
  fit <- trended_fit(object, "`drop1()`")
  labels <- if (missing(scope)) stats::drop.scope(terms(fit)) else scope_labels(scope, fit)
  for (label in labels) {
    check_choice(label, "scope", attr(terms(fit), "term.labels"))
  }
  single_changes(fit, "-", labels, test, k, "Single term deletions")
}

#' @rdname anova.pp_fit
#' @export
add1.pp_fit <- function(object, scope, ..., test = missing(trace), k = 2, scale = 0, trace = 0) {
  check_arguments(...)
  fit <- trended_fit(object, "`add1()`")
  labels <- if (!missing(scope)) scope_labels(scope, fit)
  if (length(labels) > 0 && !is.character(scope)) {
    labels <- stats::add.scope(terms(fit), stats::update.formula(terms(fit), scope))
  }
  if (length(labels) == 0) {
    abort("`scope` has no term to add. Give a formula such as `~ . + z`.")
  }
  single_changes(fit, "+", labels, test, k, "Single term additions")
}

scope_labels <- function(scope, fit) {
  if (is.character(scope)) {
    return(scope)
  }
  attr(in_formula(terms(stats::update.formula(terms(fit), scope))), "term.labels")
}

#' A fit with some terms added or taken out
#' @param fit A `pp_fit` with a trend.
#' @param sign String: "+" or "-".
#' @param labels Character vector of terms.
#' @noRd
with_terms <- function(fit, sign, labels) {
  terms <- in_formula(lapply(labels, str2lang))
  change <- Reduce(function(left, term) call(sign, left, term), terms, quote(.))
  formula <- stats::update.formula(formula(fit), call("~", change))
  # Brackets keep an intercept alone as a trend.
  formula[[2]] <- if (identical(formula[[2]], 1)) quote((1)) else formula[[2]]
  quiet_update(fit, formula)
}

single_changes <- function(fit, sign, labels, test, k, heading) {
  criterion <- extractAIC(fit, k = k)[2]
  row <- function(label) {
    other <- with_terms(fit, sign, label)
    pair <- if (sign == "-") list(other, fit) else list(fit, other)
    tested <- test_nested(pair[[1]], pair[[2]])
    saving <- 2 * tested_gain(pair[[1]], pair[[2]], tested) - k * tested[["Df"]]
    row <- c(tested[1], AIC = criterion + if (sign == "-") saving else -saving, tested[-1])
    structure(row, source = attr(tested, "source"))
  }
  first <- c(Df = NA, AIC = criterion, `Den Df` = NA, `F value` = NA, `Pr(>F)` = NA)
  tests <- c(list(`<none>` = first), sapply(labels, row, simplify = FALSE))
  wants_tests <- !isFALSE(test) && !identical(test, "none")
  new_anova(if (wants_tests) tests else lapply(tests, `[`, c("Df", "AIC")), fit, heading)
}

#' A table of tests, whose columns name the distribution that they use
#' @param tests Named list of rows such as `f_test()` gives.
#' @param fit The `pp_fit` that the heading describes.
#' @param heading Character vector.
#' @noRd
new_anova <- function(tests, fit, heading) {
  table <- as.data.frame(do.call(rbind, unname(tests)), row.names = names(tests))
  source <- utils::tail(unlist(lapply(tests, attr, "source")), 1)
  method <- if (!is.null(source)) {
    paste0("Wald tests, with the covariance from ", source, ".")
  } else if ("Den Df" %in% names(table)) {
    table <- with_chi_squared(table)
    table[c("Den Df", "F value", "Pr(>F)")] <- NULL
    "Likelihood ratio tests."
  }
  criterion <- if ("AIC" %in% names(table) && !is_tested_by_ratio(fit)) {
    "Differences in AIC follow from the tests of the terms."
  }
  lines <- strwrap(c(heading, describe_fit(fit), method, criterion), 80, exdent = 2)
  structure(table, heading = c(lines, ""), class = c("pp_anova", "anova", "data.frame"))
}

#' A table of F tests with the columns of a likelihood ratio test too
#' @param table Data frame.
#' @noRd
with_chi_squared <- function(table) {
  table[c("Chisq", "Pr(>Chi)")] <- list(table[["Df"]] * table[["F value"]], table[["Pr(>F)"]])
  table
}

#' A table that has the columns asked for, so that one script reads the tests of any model
#' @param table A `pp_anova`.
#' @param names Any object.
#' @noRd
with_columns <- function(table, names) {
  is_asked <- is.character(names) && any(c("Chisq", "Pr(>Chi)") %in% names)
  if (is_asked && "F value" %in% names(table)) with_chi_squared(as.data.frame(table)) else table
}

#' @export
`[.pp_anova` <- function(x, i, j, ...) {
  x <- with_columns(x, if (!missing(j)) j else if (!missing(i)) i)
  NextMethod()
}

#' @export
`[[.pp_anova` <- function(x, i, j, ...) {
  x <- with_columns(x, if (missing(j)) i else j)
  NextMethod()
}

#' @export
`$.pp_anova` <- function(x, name) { # nolint: object_name_linter. It is an operator.
  as.list(with_columns(x, name))[[name, exact = FALSE]]
}
