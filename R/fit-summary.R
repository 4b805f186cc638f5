# `summary()` of a fit.

#' @rdname pp_fit-methods
#' @export
summary.pp_fit <- function(object, ..., method = NULL, nsim = NULL) {
  check_arguments(...)
  fit <- upgrade(object)
  about <- list(fit = fit, coefficients = coef(fit))
  # Several patterns show the spread of every estimate at little cost.
  if (is_pooled(fit)) {
    uncertainty <- chosen_uncertainty(fit, method, nsim)
    details <- list(table = uncertainty_table(uncertainty, fit), method = uncertainty$description)
    return(structure(c(about, details), class = "summary.pp_fit"))
  }
  check_unused(list(method = method, nsim = nsim), "on a fit to one pattern")
  area <- spatstat.geom::area(fit$X$window)
  period <- fit$estimator$period
  has_trend <- has_tested_trend(fit)
  has_posterior <- fit$method == "bayes"
  details <- list(
    area = area,
    intensity = if (is.null(period)) mean_intensity(fit) else fit$X$n / (area * period$length),
    trend = if (has_trend) trend_table(fit),
    trend_method = if (has_trend) usual_uncertainty(fit)$description,
    parents = if (!has_posterior) expected_parents(fit, area),
    posterior = if (has_posterior) posterior_table(fit)
  )
  structure(c(about, details), class = "summary.pp_fit")
}

trend_table <- function(fit) {
  table <- uncertainty_table(usual_uncertainty(fit), fit)
  tests <- if (all(is.finite(table$df) | is.na(table$df))) c("t value", "Pr(>|t|)") else
    c("z value", "Pr(>|z|)")
  `dimnames<-`(as.matrix(table[2:5]), list(table$term, c("Estimate", "Std. Error", tests)))
}

#' Print a table of every estimate
#' @param x A result of `summary()` that has one.
#' @noRd
print_estimates <- function(x) {
  print_heading(x$fit)
  shown <- vapply(x$table[c(2:3, 6:8, 5)], function(column) {
    ifelse(is.na(column), "", rounded(column, 3))
  }, x$table$term)
  columns <- c("Estimate", "Std. Error", "2.5 %", "97.5 %", "df", "p-value")
  shown <- matrix(shown, ncol = 6, dimnames = list(x$table$term, columns))
  shown[!is_estimated(x$fit), -1] <- ""
  shown[!is_estimated(x$fit), 2] <- "fixed"
  print(shown, quote = FALSE, right = TRUE)
  say("Standard errors are from ", x$method, ".", if (anyNA(x$table$std.error)) {
    " `?pooled` says why some estimates have none."
  })
  print_remarks(x$fit)
  invisible(x)
}

#' A fit's intensity, averaged over its window
#' @param fit A `pp_fit` without time.
#' @noRd
mean_intensity <- function(fit) {
  # The medians of a posterior need not multiply to the mean of its trend.
  is_mapped <- !is.null(fit$model[["known"]]) || is_varying(fit) ||
    fit$method == "bayes" && !is.null(fit$formula)
  if (is_mapped) mean(marginal_intensity(fit)) else sum(intensity(fit$model))
}

#' The mean number of a fit's clusters that are centred in its window, or `NULL` if it has none
#' @param fit A `pp_fit`.
#' @param area Number: the window's area.
#' @noRd
expected_parents <- function(fit, area) {
  clusters <- Filter(is_cluster, components(fit$model))
  is_unknown <- any(flat_roles(fit$model)[names(fit$unidentified)] == "intensity")
  if (length(clusters) > 0 && !is_unknown) {
    area * sum(vapply(clusters, function(part) intensity(part$parts$parents), 0))
  }
}

#' @export
print.summary.pp_fit <- function(x, ...) {
  if (!is.null(x[["table"]])) {
    return(print_estimates(x))
  }
  fit <- x$fit
  print(fit)
  cat("\n")
  if (!is.null(x$trend)) {
    say("Trend, with standard errors from ", x$trend_method, ":")
    stats::printCoefmat(x$trend, digits = 4, signif.stars = FALSE)
    cat("\n")
  }
  if (!is.null(x$posterior)) {
    print_posterior(fit, x$posterior)
  }
  say(
    if (is.null(fit$formula) && !is_varying(fit)) "Intensity " else "Mean intensity ",
    rounded(x$intensity),
    if (!is.null(fit$estimator$period)) " per unit of time in the data,", " in a window of area ",
    rounded(x$area), "."
  )
  if (!is.null(x$parents)) {
    say(
      "About ", rounded(x$parents, 3), " parents are expected in the window.",
      if (length(fit$clustering) == 1) {
        paste(
          " K is up to", rounded(fit$clustering, 2),
          "standard errors above that of independent points."
        )
      }
    )
  }
  print_criterion(fit$estimator, fit)
  if (!is.null(fit$profile)) {
    print(fit$profile, digits = 4, row.names = FALSE)
  }
  invisible(x)
}
