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
lag_image <- function(values, r, unitname = NULL) {
  lags <- c(-rev(r[-1]), r)
  spatstat.geom::im(matrix(values, length(lags)), lags, lags, unitname = unitname)
}
