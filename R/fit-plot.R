#' Plot a fitted model
#'
#' Draws the pattern's summary function, the fitted model's, and that of a Poisson process. K is
#' shown as `L(r) - r`, which is above zero where the pattern is clustered.
#'
#' @param x A fit from [pp_fit()].
#' @param ... Graphical parameters such as `main` or `xlim`.
#' @param statistic String: `"K"` or `"pcf"`. The default is the one that was fitted.
#' @return `x`, invisibly.
#' @examples
#' fit <- pp_fit(spatstat.data::redwood, "thomas")
#' plot(fit)
#' plot(fit, statistic = "pcf")
#' @export
plot.pp_fit <- function(x, ..., statistic = NULL) {
  restore <- start_panels()
  on.exit(graphics::par(restore))
  plot_fit_curves(list(check_format(x)), "Fitted", statistic, describe_model(x$model), ...)
  invisible(x)
}

#' Draw the curves of fits to one pattern
#' @param fits List of `pp_fit`.
#' @param labels Character vector, one for each fit.
#' @param statistic `NULL` or a string, unchecked.
#' @param title String.
#' @param ... Graphical parameters.
#' @noRd
plot_fit_curves <- function(fits, labels, statistic, title, ...) {
  X <- fits[[1]]$X
  settings <- fits[[1]]$estimator$summary
  statistic <- check_choice(statistic %||% settings$statistic %||% "K", "statistic", c("K", "pcf"))
  if (!identical(statistic, settings$statistic)) {
    settings <- summary_settings(X, statistic)
  }
  r <- settings$r
  fitted <- vapply(fits, function(fit) moment_function(fit, statistic)(r), r)
  curves <- cbind(estimate_curve(X, settings), poisson_curve(statistic, r, X), fitted)
  curves <- display_values(curves, statistic, r)
  # The estimated pair correlation has a pole at zero, which would flatten everything else.
  steady <- r >= min(settings$half_width %||% 0, max(r) / 2) / 2
  curve_panel(r, curves[steady, ], statistic, title, X, ...)
  palette <- c(colours[c("model", "alert")], "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
  style <- list(
    col = c(colours[c("data", "reference")], rep_len(palette, length(fits))),
    lty = c(1, 3, rep_len(c(2, 4, 5, 6, 1), length(fits))),
    lwd = c(1.5, 1.5, rep(2.5, length(fits)))
  )
  do.call(graphics::matlines, c(list(r, curves), style))
  do.call(top_legend, c(list(c("Data", "Poisson", labels)), style))
}
