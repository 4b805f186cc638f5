#' Estimate a summary that keeps directions
#' @param X A `ppp`.
#' @param settings List from `summary_settings()`.
#' @noRd
directional_summary <- function(X, settings) {
  values <- estimate_curve(X, settings)
  r <- settings$r
  if (settings$statistic == "pcf2d") {
    return(lag_image(values, r, spatstat.geom::unitname(X)))
  }
  degrees <- sector_degrees(settings)
  columns <- stats::setNames(split(values, rep(degrees, each = length(r))), paste0("d", degrees))
  descriptions <- c("Poisson %s of one sector", paste("estimate of %s towards", degrees, "degrees"))
  new_curve(X, "K", r, c(list(theo = pi * r^2 / settings$sectors), columns), descriptions, "d0")
}

sector_degrees <- function(settings) {
  round(180 * (seq_len(settings$sectors) - 1) / settings$sectors)
}

#' Wrap values on a lattice of lags as an image
#' @param values Numeric vector, with y varying fastest.
#' @param r Numeric vector: the lattice's coordinates from zero up.
#' @param unitname A spatstat unit name, or `NULL`.
#' @noRd
lag_image <- function(values, r, unitname) {
  lags <- mirror(r)
  spatstat.geom::im(matrix(values, length(lags)), lags, lags, unitname = unitname)
}

mirror <- function(r) {
  c(-rev(r[-1]), r)
}

#' Show where a directional statistic departs from its simulations
#' @param test A `pp_agof`.
#' @param ... Graphical parameters.
#' @noRd
plot_directional_test <- function(test, ...) {
  simulated <- test$curves$simulated
  excess <- (test$curves$observed - rowMeans(simulated)) / apply(simulated, 1, stats::sd)
  excess[!is.finite(excess)] <- NA
  r <- test$curves$r
  title <- "Data minus simulations"
  if (test$summary$statistic == "Ksector") {
    excess <- matrix(excess, length(r))
    curve_panel(r, c(excess, -2, 2), title, test$X, ..., label = "Standard deviations")
    graphics::abline(h = 0, col = colours[["reference"]])
    style <- line_styles(ncol(excess))
    do.call(graphics::matlines, c(list(r, excess), style))
    do.call(top_legend, c(list(paste(sector_degrees(test$summary), "degrees")), style))
  } else {
    lags <- mirror(r)
    fill <- grDevices::hcl.colors(5, "Blue-Red 3")
    fill <- grDevices::colorRampPalette(fill)(9)[c(2, 4, 5, 6, 8)]
    plane_panel(max(r), title, "Lag in", test$X, ...)
    graphics::image(
      lags, lags, t(matrix(pmin(pmax(excess, -9), 9), length(lags))),
      breaks = c(-9, -3, -2, 2, 3, 9), col = fill, add = TRUE
    )
    top_legend(
      c("Below -3 sd", "Below -2 sd", "Above 3 sd", "Above 2 sd"), fill = fill[c(1, 2, 5, 4)]
    )
  }
}
