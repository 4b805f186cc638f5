#' @export
print.pp_agof <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say("Model: ", x$data.name)
  for (test in x$tests %||% list(x)) {
    say(
      "Statistic: ", describe_summary(test$summary), ", ", describe_range(test$range),
      if (!is.null(x$tests)) paste0("; alone, p = ", rounded(test$p.value, 3))
    )
  }
  if (x$variant == "plugin") {
    say("Simulations: ", x$parameter[["nsim"]])
    say("p-value: ", rounded(x$p.value, 3), " (too large if the model was fitted to this pattern)")
  } else {
    say(
      "Simulations: ", x$parameter[["nsim"]], ", and ", x$parameter[["nsimsub"]], " from each of ",
      counted(length(x$p.nested), "refit")
    )
    print_adjusted(x)
  }
  print_resolution(x[["resolution"]])
  print_restored(x[["restored"]])
  print_incidents(x$incidents)
  print_misfits(x[["patterns"]])
  cat("\n")
  print_conclusion(x)
  invisible(x)
}

print_adjusted <- function(x) {
  say(
    "Adjusted p-value: ", rounded(x$p.value, 3), " (plug-in p-value ", rounded(x$p.plugin, 3),
    ", adjusted level ", rounded(max(x$alpha.adjusted, 0), 3), ")"
  )
}

#' State a test's conclusion
#' @param test A list with `alpha` and `reject`.
#' @noRd
print_conclusion <- function(test) {
  level <- paste0(" at the ", rounded(100 * test$alpha), "% level: ")
  if (test$reject) {
    say("The model is rejected", level, "the data differ from its simulations by more than chance.")
  } else if (length(test$p.nested) > 0 && test$p.plugin * (test$parameter[["nsim"]] + 1) < 1.5) {
    say(
      "The model is not rejected", level, "the data are more extreme than all its simulations, ",
      "but so are some simulations among those of their refits. Raise `nsim` to decide."
    )
  } else {
    say("The model is not rejected", level, "the data resemble its simulations in this statistic.")
  }
}

#' Plot or summarise an adjusted goodness-of-fit test
#'
#' The left panel shows the data's curve among those of the simulations; for a directional
#' statistic, it shows the data's difference from their mean, in standard deviations. The right one
#' shows the distribution of the nested p-values, which would follow the diagonal if the plug-in
#' test needed no adjustment. The model is rejected if the data's p-value is left of the adjusted
#' level.
#'
#' @param x,object A test from [agof_test()].
#' @param ... Graphical parameters for the panel of curves.
#' @param which Numeric vector: the panels to draw, of 1 and 2.
#' @return `plot()` returns `x`, invisibly. `summary()` returns a data frame with a row for each
#'   statistic: the p-values, the levels and the decision.
#' @inherit agof_test references
#' @examples
#' test <- agof_test(pp_fit(spatstat.data::redwood, "thomas"), "L", nsim = 39)
#' plot(test)
#' summary(test)
#' @export
plot.pp_agof <- function(x, ..., which = 1:2) {
  if (!is.numeric(which) || length(which) == 0 || !all(which %in% 1:2)) {
    abort("`which` must be 1, 2 or both.")
  }
  tests <- if (1 %in% which) x$tests %||% list(x)
  has_nested <- 2 %in% which && length(x$p.nested) > 0
  restore <- start_panels(length(tests) + has_nested)
  on.exit(graphics::par(restore))
  for (test in tests) {
    plot_among_simulations(test, ...)
  }
  if (has_nested) {
    plot_nested(x)
  }
  invisible(x)
}

#' @rdname plot.pp_agof
#' @export
summary.pp_agof <- function(object, ...) {
  check_arguments(...)
  fields <- c("p.value", "p.plugin", "alpha", "alpha.adjusted", "reject")
  row <- function(test, name) data.frame(statistic = name, unclass(test)[fields])
  if (is.null(object$tests)) {
    return(row(object, summary_name(object$summary)))
  }
  do.call(rbind, unname(Map(row, c(object$tests, list(object)), c(names(object$tests), "all"))))
}

plot_among_simulations <- function(test, ..., title = "Data among simulations") {
  statistic <- test$summary$statistic
  if (statistic %in% directional_statistics) {
    return(plot_directional_test(test, ...))
  }
  r <- test$curves$r
  shown <- r >= test$range[1] & r <= test$range[2]
  curves <- cbind(test$curves$observed, test$curves$simulated)
  curves <- display_values(curves, test$summary, r)[shown, , drop = FALSE]
  r <- r[shown]
  curve_panel(r, curves, title, test$X, ..., label = display_label(test$summary))
  graphics::matlines(r, curves[, -1], col = colours[["band"]], lty = 1)
  graphics::lines(r, rowMeans(curves[, -1]), col = colours[["model"]], lty = 2, lwd = 2.5)
  graphics::lines(r, curves[, 1], col = colours[["data"]], lwd = 2)
  top_legend(
    c("Data", "Simulations", "Their mean"),
    col = colours[c("data", "band", "model")], lty = c(1, 1, 2), lwd = 2
  )
}

plot_nested <- function(test) {
  sorted <- sort(test$p.nested)
  graphics::plot(
    c(0, sorted, 1), c(0, seq_along(sorted) / length(sorted), 1),
    type = "s", lwd = 2, col = colours[["model"]], las = 1, ylim = c(0, 1.25), yaxt = "n",
    xlab = "Plug-in p-value", ylab = "Share of refits at or below it",
    main = paste("Adjusted p-value", rounded(test$p.value, 3))
  )
  graphics::axis(2, at = seq(0, 1, 0.2), las = 1)
  graphics::segments(0, 0, 1, 1, col = colours[["reference"]], lty = 3)
  marks <- c(test$p.plugin, max(test$alpha.adjusted, 0))
  graphics::segments(marks, 0, marks, 1, col = colours[c("data", "alert")], lty = 1:2, lwd = 2)
  top_legend(
    c("Data", "Adjusted level", "Refits", "Uniform"),
    col = colours[c("data", "alert", "model", "reference")], lty = c(1, 2, 1, 3),
    lwd = c(2, 2, 2, 1)
  )
}
