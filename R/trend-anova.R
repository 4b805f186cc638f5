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
#' | cluster and Cox, also with [types] | the sandwich of Waagepetersen (2007), calibrated | Wald |
#' | Gibbs | 99 refits of simulations | Wald |
#' | any, with a [constructed covariate][pp_constructed] | refits that construct it again | Wald |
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
#' @param object A fit from [pp_fit()]. It cannot be a Bayesian fit or a space-time fit.
#' @param scope A formula or a character vector of terms, as for [stats::drop1()].
#' @param ... For `anova()`, larger fits of the same model to the same pattern.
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
anova.pp_fit <- function(object, ..., test = TRUE) {
  fits <- unname(lapply(list(object, ...), trended_fit, "`anova()`"))
  if (length(fits) == 1) {
    labels <- attr(terms(fits[[1]]), "term.labels")
    if (length(labels) == 0) {
      abort("The fit has no terms to test. Give it a trend, as in `update(fit, . ~ z)`.")
    }
    without <- function(count) with_terms(fits[[1]], "-", labels[seq_along(labels) > count])
    fits <- c(lapply(seq_along(labels) - 1, without), fits)
    heading <- "Terms added in order, each given those before it"
  } else {
    labels <- seq_along(fits)
    trends <- vapply(list(object, ...), function(fit) deparse1(formula(fit)), "")
    heading <- paste0("Model ", labels, ": ", trends)
  }
  tests <- Map(test_nested, fits[-length(fits)], fits[-1])
  rows <- c(if (...length() > 0) list(NA), tests)
  table <- as.data.frame(do.call(rbind, rows), row.names = labels)
  new_anova(table, fits[[length(fits)]], heading)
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
    tested <- if (sign == "-") test_nested(other, fit) else test_nested(fit, other)
    saving <- likelihood_ratio(tested) - k * tested[["Df"]]
    c(tested[1], AIC = criterion + if (sign == "-") saving else -saving, tested[-1])
  }
  first <- c(Df = NA, AIC = criterion, `Den Df` = NA, `F value` = NA, `Pr(>F)` = NA)
  table <- as.data.frame(do.call(rbind, c(list(first), lapply(labels, row))))
  rownames(table) <- c("<none>", labels)
  wants_tests <- !isFALSE(test) && !identical(test, "none")
  new_anova(if (wants_tests) table else table[c("Df", "AIC")], fit, heading)
}

#' A table of tests, whose columns name the distribution that they use
#' @param table Data frame with a row for each result of `test_nested()`.
#' @param fit The `pp_fit` that the heading describes.
#' @param heading Character vector.
#' @noRd
new_anova <- function(table, fit, heading) {
  method <- if (any(is.finite(table[["Den Df"]]))) {
    source <- if (has_likelihood(fit)) "each larger fit" else trend_uncertainty(fit)$method
    paste0("Wald tests, with the covariance from ", source, ".")
  } else if ("Den Df" %in% names(table)) {
    table <- with_chi_squared(table)
    table[c("Den Df", "F value", "Pr(>F)")] <- NULL
    "Likelihood ratio tests."
  }
  criterion <- if ("AIC" %in% names(table) && !has_likelihood(fit)) {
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

#' Why two fits' trends cannot be compared, or `NULL` if they can
#' @param first,second `pp_fit`s.
#' @noRd
describe_mismatch <- function(first, second) {
  parts <- function(fit) list(fit$X$x, fit$X$y, spatstat.geom::area(fit$X))
  form <- function(model) {
    # Known parents give a Poisson likelihood, whatever the kernel.
    model <- if (is.null(model[["known"]])) model else check_model("poisson")
    c(describe_model(model), if (has_types(model)) facts_of(model)$names)
  }
  if (!isTRUE(all.equal(parts(first), parts(second)))) {
    paste(
      "The fits are to different patterns or windows, perhaps as a covariate has missing values.",
      "Fit the trend with every covariate, and then each other one to that fit's pattern, `fit$X`."
    )
  } else if (!identical(form(first$model), form(second$model))) {
    "The fits must be of one model, and differ only in their trends. See `pp_compare()`."
  }
}

check_same_data <- function(small, large) {
  mismatch <- describe_mismatch(small, large)
  if (!is.null(mismatch)) abort(mismatch)
}

#' What the smaller trend says of the larger one's coefficients, for its orthonormal covariates
#' @param small,large `pp_fit`s with trends.
#' @return A list of `rows` and `centre`: the rows times the coefficients less the centre are zero.
#'   It is `NULL` unless the smaller trend is a special case of the larger.
#' @noRd
restrictions <- function(small, large) {
  nodes <- window_nodes(large$estimator$trend, large$X)
  chosen <- unique(ceiling(length(nodes$x) * (seq_len(3000) * 0.618034) %% 1))
  places <- Map(c, lapply(nodes, `[`, chosen), coordinates(large$X)[c("x", "y")])
  rows <- lapply(list(small, large), function(fit) rows_at(fit, places))
  known <- is.finite(rowSums(rows[[1]]) + rowSums(rows[[2]]))
  rows <- lapply(rows, function(design) split_rows(design[known, , drop = FALSE]))
  basis <- trend_coordinates(large)$basis
  given <- cbind(
    rows[[1]]$covariates %*% trend_coordinates(small)$basis, rows[[1]]$offset - rows[[2]]$offset
  )
  decomposition <- qr(rows[[2]]$covariates %*% basis)
  count <- ncol(given) - 1
  if (count >= ncol(basis) || max(abs(qr.resid(decomposition, given))) > 1e-4) {
    return(NULL)
  }
  if (decomposition$rank < ncol(basis)) {
    # A level that has neither a point nor one of those pixels is known by its name alone.
    dropped <- !names(large$coefficients) %in% names(small$coefficients)
    return(list(rows = basis[dropped, , drop = FALSE], centre = numeric(ncol(basis))))
  }
  spanned <- qr.coef(decomposition, given)
  complete <- qr.Q(qr(spanned[, seq_len(count), drop = FALSE]), complete = TRUE)
  rows <- t(complete[, seq_len(ncol(basis)) > count, drop = FALSE])
  list(rows = rows, centre = spanned[, count + 1])
}

#' A fit's model matrix and offset at some places
#' @param fit A `pp_fit` with a trend.
#' @param places List of `x` and `y`.
#' @noRd
rows_at <- function(fit, places) {
  if (has_types(fit$model)) {
    return(do.call(rbind, lapply(unname(type_views(fit)), rows_at, places)))
  }
  basis <- basis_of(fit)
  trend <- fit$estimator$trend
  if (!basis$is_pointwise) {
    return(pixel_rows(trend, pixel_of(trend, places)))
  }
  in_formula(trend_rows(basis, fit$data, places))
}

#' The test of a smaller trend within a larger
#' @inheritParams restrictions
#' @return A named numeric vector: the degrees of freedom of F, its value and the p-value.
#' @noRd
test_nested <- function(small, large) {
  check_same_data(small, large)
  null <- restrictions(small, large)
  if (is.null(null)) {
    abort("Each fit's trend must be a special case of the next one's. Give the smaller first.")
  }
  axes <- trend_coordinates(large)
  uncertainty <- trend_uncertainty(large)
  count <- nrow(null$rows)
  # Only the restrictions that leave out the unbounded directions have a Wald statistic.
  rows <- qr.Q(qr(t(null$rows)))
  overlap <- crossprod(rows, axes$unbounded)
  spectrum <- eigen(tcrossprod(overlap), symmetric = TRUE)
  rows <- t(rows %*% spectrum$vectors[, spectrum$values < 1e-8, drop = FALSE])
  gaps <- rows %*% (backsolve(axes$basis, tested_coefficients(large)) - null$centre)
  rows <- rows %*% axes$from
  wald <- function(covariance) c(crossprod(gaps, solve(rows %*% covariance %*% t(rows), gaps)))
  ratio <- max(2 * (axes$log_likelihood - trend_coordinates(small)$log_likelihood), 0)
  statistic <- if (has_likelihood(large)) {
    ratio
  } else if (nrow(rows) == count) {
    wald(uncertainty$covariance)
  } else if (nrow(rows) > 0) {
    ratio * wald(uncertainty$covariance) / wald(diag(ncol(rows)))
  } else {
    ratio / max(eigen(uncertainty$covariance, symmetric = TRUE)$values)
  }
  df <- directed_df(uncertainty, rows) %||%
    min(coefficient_df(large)[!names(large$coefficients) %in% names(small$coefficients)])
  p_value <- stats::pf(statistic / count, count, df, lower.tail = FALSE)
  c(Df = count, `Den Df` = df, `F value` = statistic / count, `Pr(>F)` = p_value)
}
