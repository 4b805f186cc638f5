# The panels of the tests.

#' @inheritParams plot.pp_agof
#' @noRd
agof_panels <- function(x, which) {
  if (!is.numeric(which) || length(which) == 0 || !all(which %in% 1:2)) {
    abort("`which` must be 1, 2 or both.")
  }
  tests <- if (1 %in% which) x$tests %||% list(x)
  panels <- lapply(unname(tests), function(test) {
    if (test$summary$statistic %in% directional_statistics) {
      return(directional_panel(test))
    }
    shown <- test$curves$r >= test$range[1] & test$curves$r <= test$range[2]
    curves <- cbind(test$curves$observed, test$curves$simulated)
    simulations_panel(curves, test$curves$r, test$summary, "Data among simulations", test$X, shown)
  })
  if (length(panels) + length(x$p.nested) == 0) {
    abort("A plug-in test has no refits to draw.")
  }
  c(panels, if (2 %in% which && length(x$p.nested) > 0) list(nested_panel(x)))
}

#' The data's curve among those of simulations
#' @param curves Matrix whose first column is the data's.
#' @param r Numeric vector.
#' @param settings A `pp_statistic`.
#' @param title String.
#' @param X A spatstat object that gives the units.
#' @param shown Logical vector: the distances to draw.
#' @noRd
simulations_panel <- function(curves, r, settings, title, X, shown = TRUE) {
  curves <- display_values(curves, settings, r)[shown, , drop = FALSE]
  simulated <- curves[, -1, drop = FALSE]
  r <- r[shown]
  layers <- list(
    line_layer(r, curves[, 1], "Data"),
    line_layer(r, rowMeans(simulated), "Mean", colours[["model"]], 2),
    line_layer(r, simulated, "Simulations", colours[["band"]], lwd = 1, takes = NULL)
  )
  curve_panel(layers, r, curves, title, display_label(settings), X)
}

nested_panel <- function(test) {
  sorted <- sort(test$p.nested)
  steps <- list(x = c(0, rep(sorted, each = 2), 1), y = rep(seq(0, length(sorted)), each = 2))
  level <- max(test$alpha.adjusted, 0)
  layers <- list(
    segment_layer(test$p.plugin, 0, test$p.plugin, 1, "Data"),
    line_layer(steps$x, steps$y / length(sorted), "Refits", colours[["model"]], 1, 1.2),
    segment_layer(level, 0, level, 1, "Adjusted level", colours[["alert"]], 2),
    line_layer(0:1, 0:1, "Uniform", colours[["reference"]], 3, 1, takes = NULL)
  )
  title <- paste("Adjusted p-value", rounded(test$p.value, 3))
  new_panel(layers, 0:1, 0:1, title, "Plug-in p-value", "Share of refits at or below it")
}

#' Where a directional statistic departs from its simulations
#' @param test A `pp_agof`.
#' @noRd
directional_panel <- function(test) {
  simulated <- test$curves$simulated
  excess <- (test$curves$observed - rowMeans(simulated)) / apply(simulated, 1, stats::sd)
  excess[!is.finite(excess)] <- NA
  r <- test$curves$r
  if (test$summary$statistic == "Ksector") {
    labels <- paste(sector_degrees(test$summary), "degrees")
    layers <- c(several_lines(r, matrix(excess, length(r)), labels), list(zero_layer(r)))
    title <- "Data minus simulations"
    return(curve_panel(layers, r, c(excess, -2, 2), title, "Standard deviations", test$X))
  }
  layer <- image_layer(lag_image(excess, r), c(-9, -3, -2, 2, 3, 9), signed_shades(5))
  title <- "Data minus simulations, in standard deviations"
  plane_panel(list(layer), max(r), title, "Lag in", test$X)
}

#' A layer for each column of a matrix, in styles that tell them apart
#' @param x Numeric vector.
#' @param curves Numeric matrix.
#' @param labels Character vector.
#' @noRd
several_lines <- function(x, curves, labels) {
  style <- line_styles(length(labels))
  lapply(seq_along(labels), function(k) {
    line_layer(x, curves[, k], labels[k], style$col[k], style$lty[k], 2.5)
  })
}

envelope_panels <- function(x) {
  title <- paste0(100 * (1 - x$alpha), "% global envelope, p = ", rounded(x$p.value, 3))
  shown <- worst_envelopes(x, 6)
  unname(Map(envelope_panel, x$envelopes[shown], x$summaries[shown], title))
}

#' @param envelope An `fv` from `new_envelope()`.
#' @param settings A `pp_statistic`.
#' @param title String.
#' @param ... More fields of the panel.
#' @noRd
envelope_panel <- function(envelope, settings, title, ...) {
  used <- !is.na(envelope$lo)
  r <- envelope$r[used]
  curves <- as.matrix(as.data.frame(envelope)[used, c("obs", "mmean", "lo", "hi")])
  curves <- display_values(curves, settings, r)
  layers <- list(
    line_layer(r, curves[, "obs"], "Data"),
    line_layer(r, curves[, "mmean"], "Mean", colours[["model"]], 2),
    band_layer(r, curves[, "lo"], curves[, "hi"], "Band"),
    outside_layer(r, curves[, "obs"], is_outside(envelope)[used])
  )
  curve_panel(layers, r, curves, title, display_label(settings), envelope, ...)
}

outside_layer <- function(r, values, is_outside, cex = 0.9) {
  points <- point_layer(
    r[is_outside], values[is_outside], "Outside", colours[["alert"]], cex = cex, takes = NULL
  )
  c(points, is_under = TRUE)
}
