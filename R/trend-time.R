# The terms of a trend that depend on time.

#' Split a trend into its terms in space and its terms in time
#' @param formula One-sided formula.
#' @param period `NULL` for a pattern without times.
#' @param covariates Character vector: the names of the spatial covariates.
#' @return A list of two one-sided formulas, `space` and `time`.
#' @noRd
split_trend <- function(formula, period, covariates) {
  if (is.null(period)) {
    return(list(space = formula))
  }
  summands <- function(term) {
    is_sum <- is.call(term) && deparse1(term[[1]]) %in% c("+", "(")
    if (is_sum) do.call(c, lapply(as.list(term)[-1], summands)) else list(term)
  }
  terms <- summands(formula[[2]])
  uses <- function(names) vapply(terms, function(term) any(all.vars(term) %in% names), NA)
  # A covariate called `t` hides the time.
  is_timed <- uses(setdiff("t", covariates))
  if (any(is_timed & uses(c("x", "y", covariates)))) {
    abort("A term of the trend may depend on the time `t` or on the place, but not on both.")
  }
  lapply(list(space = terms[!is_timed], time = terms[is_timed]), function(summands) {
    formula[[2]] <- Reduce(function(a, b) call("+", a, b), summands, 1)
    formula
  })
}

#' A trend in time that Rust can read, on 2048 equal spells
#' @param formula One-sided formula in `t`.
#' @param period List from `check_period()`.
#' @param steps `NULL`, or a list from `find_time_steps()`.
#' @noRd
new_season <- function(formula, period, steps = NULL) {
  count <- if (length(all.vars(formula)) > 0) 2048 else 1
  times <- data.frame(t = (seq_len(count) - 0.5) / count * period$length)
  frame <- in_formula(stats::model.frame(formula, times, na.action = stats::na.pass))
  covariates <- in_formula(stats::model.matrix(formula, frame))
  offset <- rep_len(stats::model.offset(frame) %||% 0, count)
  if (!all(is.finite(c(covariates, offset))) ||
        !identical(colnames(covariates)[1], "(Intercept)")) {
    abort("The trend in time must keep the intercept, and be finite all through the period.")
  }
  if (!is.null(steps) && ncol(covariates) > 1) {
    check_season_shows(covariates, step_about(period$start + times$t, steps)[, 1])
  }
  list(trend = list(
    dim = c(1, count), xrange = c(0, period$length), yrange = c(0, 1),
    covariates = covariates[, , drop = FALSE], offset = offset, areas = rep(1, count)
  ))
}

#' Refuse a trend in time of which some part averages out over every step of the times
#' @param covariates Matrix with a row for each spell.
#' @param step Numeric vector that tells the spells' steps apart.
#' @noRd
check_season_shows <- function(covariates, step) {
  decomposition <- qr(covariates)
  basis <- qr.Q(decomposition)[, seq_len(decomposition$rank), drop = FALSE]
  sums <- rowsum(basis, step) / sqrt(c(rowsum(rep(1, length(step)), step)))
  if (min(eigen(crossprod(sums), symmetric = TRUE)$values) < 0.02) {
    abort(
      "The times are rounded too coarsely to show the trend in time, part of which averages out ",
      "over every step. Drop the terms that change fastest."
    )
  }
}

#' The factor on a fit's activity in each spell
#' @param object A `pp_fit` or a `pp_model`.
#' @noRd
season_factors <- function(object) {
  trend <- object[["estimator"]]$season$trend
  if (is.null(trend) || is.null(object[["estimator"]]$trend)) {
    return(1)
  }
  slopes <- object$coefficients[-seq_len(ncol(object$estimator$trend$covariates))]
  c(exp(trend$covariates %*% c(0, slopes) + trend$offset))
}
