# Plots of fits with types or known parents.

max_panels <- 36

check_panels <- function(count) {
  if (count > max_panels) {
    abort("There are too many panels for one page. Choose some types with `i`, or `i` and `j`.")
  }
  count
}

#' The views of a fit that a map or a plot of effects shows
#' @param fit A `pp_fit`.
#' @param type String: "intensity" or "effects".
#' @param i,j Any objects.
#' @noRd
chosen_views <- function(fit, type, i, j) {
  is_tested <- type == "effects" && (fit$method != "bayes" || is.null(fit$formula))
  fit <- if (is_tested) trended_fit(fit, "The plot of effects") else fit
  check_unused(list(i = if (!has_types(fit$model)) i, j = j), "on this plot")
  if (!has_types(fit$model)) {
    return(list(fit))
  }
  views <- first_order_views(fit, "trend")
  if (is.null(i)) views else views[check_type(i, "i", names(views))]
}

intensity_panels <- function(views) {
  check_panels(length(views))
  is_activity <- !is.null(names(views)) && is_gibbs(whole_fit(views[[1]])$model)
  name <- if (is_activity) "Fitted activity" else "Fitted intensity"
  lapply(seq_along(views), function(k) {
    intensity_panel(views[[k]], paste(c(name, names(views)[k]), collapse = " of "))
  })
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
      from <= to & (has_types(fit$model) | to == 2)
    } else {
      from == one$from & (to == one$to | one$to == 0)
    }
  })
  check_panels(length(pairs$from))
  settings <- cross_settings(X, pairs, statistic, rmax = if (!is.null(summary)) max(summary$r))
  designs <- fit$estimator$trend$by_type
  settings$lambda <- if (!is.null(designs)) {
    floored <- list(designs = designs, ratio = floor_of(fit$estimator))
    list(source = "floored_typed_fit", fit = floored)
  }
  r <- settings$r
  observed <- matrix(estimate_curve(X, settings), length(r))
  fitted <- matrix(cross_moment_function(fit, statistic, function(types) pairs)(r), length(r))
  settings$pairs <- NULL
  lapply(seq_along(pairs$from), function(k) {
    curves <- cbind(observed[, k], poisson_curve(statistic, r, X), fitted[, k])
    title <- describe_pairs(pairs)[k]
    fitted_curves_panel(curves, settings, "Fitted", title, X, has_legend = k == 1)
  })
}
