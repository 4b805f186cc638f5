# Plots of fits with types or known parents.

max_panels <- 36

check_panels <- function(count) {
  if (count > max_panels) {
    abort("There are too many panels for one page. Choose some types with `i`, or `i` and `j`.")
  }
  count
}

#' The observed and fitted curves of each pair of types
#' @param fit A `pp_fit`.
#' @param statistic,i,j As in [plot.pp_fit()], unchecked.
#' @noRd
cross_curve_panels <- function(fit, statistic, i, j) {
  summary <- fit$estimator$summary
  statistic <- check_choice(statistic %||% summary$statistic %||% "K", "statistic", c("K", "pcf"))
  X <- typed_pattern_of(list(X = fit$X, fit = fit, is_native = TRUE))
  one <- check_type_pair(i, j, levels(X$marks))
  pairs <- type_pairs(levels(X$marks), function(from, to) {
    if (is.null(one)) {
      from <= to & (is.null(fit$model[["known"]]) | to == 2)
    } else {
      from == one$from & (to == one$to | one$to == 0)
    }
  })
  check_panels(length(pairs$from))
  settings <- cross_settings(X, pairs, statistic, rmax = if (!is.null(summary)) max(summary$r))
  settings <- if (is.null(fit$model[["known"]])) contrast_summary(fit$estimator, settings) else
    settings
  r <- settings$r
  observed <- matrix(estimate_curve(X, settings), length(r))
  fitted <- if (is.null(fit$model[["known"]]) || is.null(fit$formula)) {
    cross_moment_function(fit, statistic, function(types) pairs)(r)
  } else {
    # The moments around known parents leave out the trend, which the data's curves have.
    rowMeans(vapply(draw_replicates(fit, 39)$patterns, FUN.VALUE = c(observed), function(Y) {
      c(estimate_curve(typed_pattern_of(list(X = Y, fit = fit, is_native = TRUE)), settings))
    }))
  }
  fitted <- matrix(fitted, length(r))
  settings$pairs <- NULL
  lapply(seq_along(pairs$from), function(k) {
    curves <- cbind(observed[, k], poisson_curve(statistic, r, X), fitted[, k])
    title <- describe_pairs(pairs)[k]
    fitted_curves_panel(curves, settings, "Fitted", title, X, has_legend = k == 1)
  })
}
