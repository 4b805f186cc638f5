# From Okabe and Ito's palette for colour-blind readers. Lines also differ in type.
colours <- c(
  data = "#000000", model = "#0072B2", alert = "#D55E00", reference = "#666666", band = "#CCCCCC"
)

#' A curve on the scale that is easiest to read
#'
#' K and L grow steadily, which hides differences, so both are shown as `L(r) - r`.
#' @param values Numeric vector, or a matrix with a row for each distance.
#' @param statistic String.
#' @param r Numeric vector.
#' @noRd
display_values <- function(values, statistic, r) {
  switch(statistic, K = sqrt(values / pi) - r, L = values - r, values)
}

display_label <- function(statistic) {
  if (statistic %in% c("K", "L")) "L(r) - r" else paste0(statistic_symbol(statistic), "(r)")
}

#' Open a panel for curves, with room for a legend at the top
#' @param r Numeric vector.
#' @param values Numeric vector or matrix that the panel must hold.
#' @param statistic,title Strings.
#' @param X A `ppp` that gives the units.
#' @param ... Graphical parameters, which override the defaults.
#' @noRd
curve_panel <- function(r, values, statistic, title, X, ...) {
  span <- range(values, finite = TRUE)
  defaults <- list(
    x = range(r), y = span + c(0, 0.25 * diff(span)), type = "n", main = title, las = 1,
    xlab = with_unit("Distance r", X), ylab = ""
  )
  arguments <- utils::modifyList(defaults, list(...))
  do.call(graphics::plot.default, arguments, quote = TRUE)
  if (identical(arguments$ylab, "")) {
    graphics::title(ylab = display_label(statistic), line = 4)
  }
}

#' Lay out panels side by side
#' @param count Number of panels. One leaves the user's own layout alone.
#' @return The graphical parameters to restore.
#' @noRd
start_panels <- function(count = 1) {
  margins <- list(mar = c(4.5, 5.5, 3, 1))
  graphics::par(if (count > 1) c(list(mfrow = c(1, count)), margins) else margins)
}

top_legend <- function(labels, ...) {
  graphics::legend("top", labels, bty = "n", ncol = min(length(labels), 2), cex = 0.9, ...)
}
