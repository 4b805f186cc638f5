# The coefficients of a trend that the data, or some of their refits, do not bound. A factor level
# with no points sends its coefficient towards minus infinity, and the search stops where it tires.

#' The names of the coefficients that a fit's data do not bound
#' @param fit A `pp_fit`.
#' @noRd
unbounded_coefficients <- function(fit) {
  coefficients <- trend_coefficients(fit)
  if (!has_time(fit$model) || length(coefficients) == 0) {
    return(if (has_tested_trend(fit)) names(coefficients)[is.na(linear_functions(fit)[, 1])])
  }
  in_space <- seq_len(ncol(fit$estimator$trend$covariates))
  space <- is_unbounded(fit$estimator$trend, coefficients[in_space], fit$X$n)
  time <- is_unbounded(fit$estimator$season$trend, c(0, coefficients[-in_space]), fit$X$n)
  names(coefficients)[c(space[1] || time[1], space[-1], time[-1])]
}

#' Whether each coefficient can change while the rate changes only where it is all but zero
#'
#' This goes by the fitted rate, not the counts, as a Hawkes model may take all the events of a
#' level for offspring.
#' @param trend List from `new_trend()`.
#' @param coefficients Numeric vector.
#' @param count Number of events.
#' @noRd
is_unbounded <- function(trend, coefficients, count) {
  is_used <- trend$areas > 0
  rows <- rbind(trend$covariates[is_used, , drop = FALSE], trend[["parts"]]$covariates)
  logs <- c(rows %*% coefficients) + c(trend$offset[is_used], trend[["parts"]]$offset)
  rates <- exp(logs - max(logs))
  is_live <- count * rates / mean(rates) > 0.1
  if (all(is_live)) {
    return(logical(ncol(rows)))
  }
  basis <- backsolve(qr.R(qr(rows, tol = 0)), diag(ncol(rows)))
  spectrum <- eigen(crossprod(rows[is_live, , drop = FALSE] %*% basis), symmetric = TRUE)
  free <- spectrum$vectors[, spectrum$values < 1e-11, drop = FALSE]
  rowSums((basis %*% free)^2) > 1e-10 * rowSums(basis^2)
}

#' Refits with `NA` for the unbounded coefficients, and the others' runaway values drawn in
#'
#' A level with few points has none in some simulations. Such a refit says only that it is extreme,
#' so it is put as far out as the farthest of the rest.
#' @param draws Matrix of refits, with the columns of `coef()`.
#' @inheritParams unbounded_coefficients
#' @noRd
without_runaways <- function(draws, fit) {
  draws[, unbounded_coefficients(fit)] <- NA
  estimate <- trend_coefficients(fit)
  for (name in names(estimate)[is_of_levels(fit)]) {
    errors <- draws[, name] - estimate[[name]]
    sizes <- sort(abs(errors))
    # Runaways lie beyond a wide gap, at a rate that is smaller by a factor of 1000 or more.
    is_gap <- sizes[-1] > pmax(2.5 * utils::head(sizes, -1), log(1000))
    last <- which(is_gap & seq_along(is_gap) >= max(length(sizes) / 3, 10))[1]
    if (!is.na(last)) {
      draws[, name] <- estimate[[name]] + sign(errors) * pmin(abs(errors), sizes[last])
    }
  }
  draws
}

#' Whether each of a trend's coefficients is a contrast of levels, or the intercept beside such
#' @inheritParams unbounded_coefficients
#' @noRd
is_of_levels <- function(fit) {
  if (is.null(fit$estimator$trend)) {
    return(logical())
  }
  distinct <- function(rows) vapply(asplit(rows, 2), function(column) length(unique(column)), 0)
  counts <- distinct(designs_of(fit$estimator$trend)[[1]]$covariates)
  if (has_time(fit$model)) {
    counts <- c(counts, distinct(fit$estimator$season$trend$covariates)[-1])
  }
  counts <= 20 & any(counts %in% 2:20)
}
