#' Draw the space-time K function of the data and of a fit's simulations
#' @param fit A `pp_fit` with times.
#' @param ... Graphical parameters.
#' @noRd
plot_space_time_curves <- function(fit, ...) {
  period <- fit$estimator$period
  values <- flat_parameters(fit$model)
  roles <- flat_roles(fit$model)
  plain <- summary_settings(
    fit$X, "K", rmax = 3 * max(values[roles == "range"]), correction = "translation"
  )
  durations <- c(values[roles == "duration"], 4 * max(values[roles == "duration"]))
  settings <- space_time_settings(period, sort(pmin(durations, period$length / 2)), plain)
  displayed <- function(patterns) {
    mapply(estimate_curves(patterns, settings, period), settings, FUN = function(curves, own) {
      display_values(rowMeans(matrix(curves, length(own$r)), na.rm = TRUE), own, own$r)
    })
  }
  data <- displayed(list(fit$X))
  fitted <- displayed(without_messages(simulate(fit, 19, seed = 1)))
  curve_panel(
    plain$r, c(data, fitted), "Data (solid) and fit (dashed)", fit$X, ...,
    label = "Space-time L(r) - r"
  )
  graphics::abline(h = 0, col = colours[["reference"]], lty = 3)
  shades <- line_styles(length(settings))$col
  graphics::matlines(
    plain$r, cbind(data, fitted), col = shades, lty = rep(1:2, each = length(settings)), lwd = 2
  )
  top_legend(
    describe_durations(vapply(settings, `[[`, 0, "duration"), period), col = shades, lwd = 2
  )
}

describe_durations <- function(durations, period) {
  paste0("Within ", rounded(durations, 3), if (!is.numeric(period$like)) " days")
}

#' Draw events, shaded by their time
#' @param X A `ppp` of events.
#' @param period List from `check_period()`.
#' @param arguments Named list of graphical parameters.
#' @noRd
plot_events <- function(X, period, arguments) {
  shades <- grDevices::hcl.colors(36, "viridis")[1:32]
  spell <- pmin(pmax(ceiling(32 * event_times(X, period) / period$length), 1), 32)
  do.call(plot, c(list(x = X$window), arguments["main"]), quote = TRUE)
  graphics::points(X$x, X$y, col = shades[spell], pch = arguments$pch, cex = arguments$cex)
  labels <- format(as_marks(c(0, 0.5, 1 - 1e-9) * period$length, period), digits = 4)
  corner <- graphics::par("usr")
  graphics::legend(
    mean(corner[1:2]), corner[3], labels, col = shades[c(1, 16, 32)], pch = 16, horiz = TRUE,
    bty = "n", xjust = 0.5, yjust = 0.8, xpd = NA, cex = 0.75
  )
}
