#' Likelihoods and information criteria
#'
#' These functions compare fits with different trends (formulas of covariates), and let [step()]
#' choose among the trends.
#'
#' @details
#' For a Poisson fit, a fit with known parents (cluster centres) or a space-time
#' [Hawkes fit][space-time-clusters], `logLik()` gives the log-likelihood, on the scale of
#' spatstat's `ppm()`. That of a [pooled] fit takes the subjects to be alike. Differences
#' between nested pooled fits do not, as they come from the tests in the way described below.
#'
#' Cox and Gibbs fits, and fits with a [constructed covariate][pp_constructed], have no such
#' likelihood. Their criteria come from the [tests of terms][anova.pp_fit], which allow for the
#' dependence between points. A test counts as the likelihood ratio that has the same p-value, so a
#' difference in AIC has its usual scale.
#'
#' * `drop1()`, `add1()`, `step()`, and `AIC()` or `BIC()` of several fits, compare nested trends by
#'   the test between them. Their differences agree exactly with the p-values.
#' * The `logLik()` of one fit is that of a constant Poisson intensity, plus half the ratio from the
#'   test of all the fit's terms. The gain from an offset is divided by the factor by which the
#'   dependence multiplies variances. The `df` is the number of the trend's coefficients.
#'
#' Each fit estimates the dependence anew, so the two can give different values for one fit. Compare
#' nested trends in one call, as in `AIC(small, large)`. These criteria compare the trends of one
#' model. To compare cluster shapes, use [pp_compare()].
#'
#' `deviance()` is minus twice the log-likelihood, and `nobs()` is the number of points.
#'
#' @param object,fit,x A fit from [pp_fit()]. Only `nobs()`, `formula()` and `terms()` accept a
#'   Bayesian fit.
#' @param k A number giving the penalty for each parameter.
#' @param ... For `AIC()` and `BIC()`, more fits. A warning says if the fits are not comparable.
#' @param scale This is unused.
#' @return `logLik()` returns a `logLik` object, and `extractAIC()` returns the number of
#'   parameters and the criterion. `formula()` and `terms()` describe the trend, and have no left
#'   side.
#' @seealso [anova.pp_fit()].
#' @examples
#' fit <- pp_fit(spatstat.data::redwood ~ x + y, "thomas")
#' logLik(fit)
#' formula(step(fit, trace = 0))
#' @export
logLik.pp_fit <- function(object, ...) { # nolint: object_name_linter. stats names the generic.
  fit <- check_fit(object)
  if (has_likelihood(fit)) {
    df <- as.double(count_parameters(fit))
    return(structure(log_likelihood(fit), df = df, nobs = nobs(fit), class = "logLik"))
  }
  fit <- trended_fit(fit, "`logLik()`")
  structure(
    calibrated_log_likelihood(fit), df = as.double(length(fit$coefficients)), nobs = nobs(fit),
    class = c("pp_composite", "logLik")
  )
}

#' Whether a fit maximised its model's likelihood
#' @param fit A `pp_fit`.
#' @noRd
has_likelihood <- function(fit) {
  (maximises_likelihood(fit) || is_poisson(fit$model)) && length(constructed_terms(fit)) == 0
}

#' Whether a fit's criterion is its log-likelihood. That of a Gibbs model has no formula.
#' @inheritParams has_likelihood
#' @noRd
maximises_likelihood <- function(fit) fit$method == "likelihood" && !is_gibbs(fit$model)

#' Whether a fit's terms are tested by their likelihood ratio. Subjects may differ by more than any
#' likelihood allows.
#' @inheritParams has_likelihood
#' @noRd
is_tested_by_ratio <- function(fit) has_likelihood(fit) && max(subject_index(fit)) == 1

#' The maximum of the likelihood, or for any other fit the Poisson one of its trend
#' @inheritParams has_likelihood
#' @noRd
log_likelihood <- function(fit) {
  if (maximises_likelihood(fit)) -fit$criterion else
    trend_coordinates(trended_fit(fit, "`logLik()`"))$log_likelihood
}

#' The likelihood ratio statistic that has the p-value of a test
#' @param test Result of `test_nested()`.
#' @noRd
likelihood_ratio <- function(test) {
  log_p <- stats::pf(
    test[["F value"]], test[["Df"]], test[["Den Df"]], lower.tail = FALSE, log.p = TRUE
  )
  stats::qchisq(log_p, test[["Df"]], lower.tail = FALSE, log.p = TRUE)
}

#' What one fit's log-likelihood gains on another's by the test between them, or `NA` if none is
#' @param from,to `pp_fit`s with trends, of one model and data set.
#' @param test Their result of `test_nested()`, which is evaluated only if it is needed.
#' @noRd
tested_gain <- function(from, to, test = test_nested(from, to)) {
  if (length(from$coefficients) > length(to$coefficients)) {
    return(-tested_gain(to, from))
  }
  if (missing(test) && !isTRUE(nrow(restrictions(from, to)$rows) > 0)) {
    return(NA_real_)
  }
  if (is_tested_by_ratio(to)) max(log_likelihood(to) - log_likelihood(from), 0) else
    likelihood_ratio(test) / 2
}

#' The log-likelihood of a constant intensity, plus what a fit's trend gains on it
#' @param fit A `pp_fit` with a trend.
#' @noRd
calibrated_log_likelihood <- function(fit) {
  terms <- terms(fit)
  offsets <- as.list(attr(terms, "variables"))[attr(terms, "offset") + 1]
  constant <- Reduce(function(left, term) call("+", left, term), offsets, quote((1)))
  base <- quiet_update(fit, stats::as.formula(call("~", constant), environment(terms)))
  gain <- tested_gain(base, fit)
  if (length(offsets) == 0 && !is.na(gain)) {
    return(trend_coordinates(base)$log_likelihood + gain)
  }
  # An offset has no test against a constant, and nor has a trend that cannot be constant.
  volume <- sum(pattern_volumes(fit$X, fit$estimator$period)) * max(length(type_names(fit$X)), 1)
  level <- nobs(fit) * (log(nobs(fit) / volume) - 1)
  untested <- trend_coordinates(if (is.na(gain)) fit else base)$log_likelihood - level
  level + untested / variance_inflation(base) + if (is.na(gain)) 0 else gain
}

#' @export
print.pp_composite <- function(x, ...) {
  say(
    "Calibrated composite log-likelihood ", rounded(c(x), 7), ", with ",
    counted(attr(x, "df"), "parameter")
  )
  invisible(x)
}

#' @rdname logLik.pp_fit
#' @export
extractAIC.pp_fit <- function(fit, scale = 0, k = 2, ...) { # nolint: object_name_linter. As above.
  value <- logLik(fit)
  c(attr(value, "df"), -2 * path_value(fit, value) + check_non_negative(k, "k") * attr(value, "df"))
}

#' A fit's log-likelihood on the path that `step()` has taken
#' @param fit A `pp_fit`.
#' @param otherwise Its value if the path has not met its terms.
#' @noRd
path_value <- function(fit, otherwise = logLik(fit)) {
  fit[["path"]][[path_name(fit)]] %||% c(otherwise)
}

path_name <- function(fit) paste("~", toString(sort(attr(terms(fit), "term.labels"))))

#' The next fit of `step()`, whose criterion is the one that `drop1()` or `add1()` promised
#'
#' `step()` would otherwise stop early. Terms that it has met keep their value, so it cannot circle.
#' @param fit A `pp_fit`.
#' @param formula A formula that adds or drops a term.
#' @noRd
next_step <- function(fit, formula) {
  following <- update(fit, formula)
  is_tested <- has_tested_trend(following) || needs_tests(following)
  if (is_tested && is.null(describe_mismatch(fit, following))) {
    path <- replace(as.list(fit[["path"]]), path_name(fit), path_value(fit))
    value <- path_value(fit) + tested_gain(trended_fit(fit, "`step()`"), following)
    path[[path_name(following)]] <- path[[path_name(following)]] %||% if (!is.na(value)) value
    following$path <- path
  }
  following
}

#' @rdname logLik.pp_fit
#' @export
AIC.pp_fit <- function(object, ..., k = 2) { # nolint: object_name_linter. As above.
  compared(list(object, ...), NextMethod())
}

#' @rdname logLik.pp_fit
#' @export
BIC.pp_fit <- function(object, ...) { # nolint: object_name_linter. As above.
  compared(list(object, ...), NextMethod())
}

#' Criteria whose differences between nested trends are those of their tests
#' @param objects List of fits of any class, the first a `pp_fit`.
#' @param criteria The number or the data frame that stats gives for them.
#' @noRd
compared <- function(objects, criteria) {
  is_fit <- vapply(objects, inherits, NA, "pp_fit")
  fits <- lapply(objects[is_fit], upgrade)
  needs_one_model <- !all(vapply(fits, has_likelihood, NA))
  mismatches <- unlist(lapply(fits[-1], describe_mismatch, fits[[1]], needs_one_model))
  if (length(mismatches) > 0) {
    warn("These criteria cannot be compared. ", mismatches[1], cause = "incomparable")
  } else if (length(fits) > 1 && any(vapply(fits, needs_tests, NA))) {
    alone <- vapply(fits, function(fit) c(logLik(fit)), 0)
    joined <- joined_log_likelihoods(lapply(fits, trended_fit, "`AIC()`"), alone)
    criteria[is_fit, 2] <- criteria[is_fit, 2] - 2 * (joined - alone)
  }
  criteria
}

needs_tests <- function(fit) {
  (has_tested_trend(fit) || has_likelihood(fit) && !is.null(fit$formula)) &&
    !is_tested_by_ratio(fit)
}

#' Log-likelihoods that link each fit to the nearest in size of those nested with it
#' @param fits List of `pp_fit`s with trends, of one model and pattern.
#' @param alone Numeric vector: their own log-likelihoods. The largest of linked fits keeps its own.
#' @noRd
joined_log_likelihoods <- function(fits, alone) {
  sizes <- lengths(lapply(fits, `[[`, "coefficients"))
  ranked <- order(-sizes, -alone)
  links <- expand.grid(from = ranked, to = ranked)
  links <- links[order(abs(sizes[links$from] - sizes[links$to])), ]
  links <- links[sizes[links$from] != sizes[links$to], ]
  values <- rep(NA_real_, length(fits))
  while (anyNA(values)) {
    open <- which(!is.na(values[links$from]) & is.na(values[links$to]))
    if (length(open) == 0) {
      largest <- ranked[is.na(values[ranked])][1]
      values[largest] <- alone[largest]
    } else {
      link <- links[open[1], ]
      values[link$to] <- values[link$from] + tested_gain(fits[[link$from]], fits[[link$to]])
      links <- links[-open[1], ]
    }
  }
  values
}

#' @rdname logLik.pp_fit
#' @export
deviance.pp_fit <- function(object, ...) {
  -2 * c(logLik(object))
}

#' @rdname logLik.pp_fit
#' @export
nobs.pp_fit <- function(object, ...) {
  sum(point_counts(upgrade(object)$X))
}

#' @rdname logLik.pp_fit
#' @export
formula.pp_fit <- function(x, ...) {
  upgrade(x)[["formula"]] %||% `environment<-`(~1, globalenv())
}

# `step()` writes terms over the formula, which would make a fit without a trend seem to have one.
# It ends by adding `anova`, and its path is then needless.
#' @export
`$<-.pp_fit` <- function(x, name, value) { # nolint: object_name_linter.
  if (name == "anova") {
    x[["path"]] <- NULL
  }
  if (inherits(value, "terms") && name == "formula") x else NextMethod()
}

#' @rdname logLik.pp_fit
#' @export
terms.pp_fit <- function(x, ...) {
  terms(formula(x))
}
