# From Okabe and Ito's palette for colour-blind readers. Lines also differ in type.
colours <- c(
  data = "#000000", model = "#0072B2", alert = "#D55E00", reference = "#666666", band = "#CCCCCC"
)

#' The label of a curve's vertical axis
#' @param settings List from `summary_settings()`.
#' @noRd
display_label <- function(settings) {
  statistic <- settings$statistic
  if (statistic == "Kst") {
    return(paste("L(r) - r within a time of", rounded(settings$duration, 3)))
  }
  label <- if (statistic %in% c("K", "L")) "L(r) - r" else paste0(
    statistic_symbol(statistic), "(r)"
  )
  label <- if (is.null(settings$lambda)) label else paste("Inhomogeneous", label)
  if (length(settings[["pairs"]]$from) == 1) {
    label <- paste0(label, ", ", describe_pairs(settings$pairs))
  }
  label
}

#' Open a panel for curves, with room for a legend at the top
#' @param r Numeric vector.
#' @param values Numeric vector or matrix that the panel must hold.
#' @param title String.
#' @param X A `ppp` that gives the units.
#' @param ... Graphical parameters, which override the defaults.
#' @param label String for the vertical axis.
#' @noRd
curve_panel <- function(r, values, title, X, ..., label) {
  span <- range(values, finite = TRUE)
  open_panel(
    list(
      x = range(r), y = span + c(0, 0.3 * diff(span)), main = title,
      xlab = with_unit("Distance r", X), ylab = label
    ),
    ...
  )
}

#' Open a panel for a picture centred on the origin, with room for a legend at the top
#' @param reach Number: the largest coordinate.
#' @param title,label Strings.
#' @param X A `ppp` that gives the units.
#' @param ... Graphical parameters, which override the defaults.
#' @noRd
plane_panel <- function(reach, title, label, X, ...) {
  defaults <- list(
    x = reach * c(-1, 1), y = reach * c(-1, 1.5), asp = 1, main = title,
    xlab = with_unit(paste(label, "x"), X), ylab = with_unit(paste(label, "y"), X)
  )
  open_panel(defaults, ...)
}

#' Open a panel for a map of a pattern's window, with room for a legend at the top
#' @param X A `ppp`.
#' @param title String.
#' @param ... Graphical parameters, which override the defaults.
#' @param margin Number: the room to leave all round.
#' @noRd
map_panel <- function(X, title, ..., margin = 0) {
  above <- c(0, 0.25 * max(frame_sides(X$window)))
  defaults <- list(
    x = X$window$xrange + c(-margin, margin), y = X$window$yrange + c(-margin, margin) + above,
    asp = 1, main = title, xlab = with_unit("x", X), ylab = with_unit("y", X)
  )
  open_panel(defaults, ...)
}

open_panel <- function(defaults, ...) {
  arguments <- utils::modifyList(c(defaults, type = "n", las = 1), list(...))
  room <- graphics::par("pin")[1] + 1.8 * graphics::par("mai")[4]
  if (identical(arguments$main, defaults$main)) {
    arguments$main <- wrapped(defaults$main, room / graphics::par("cex.main"))
  }
  # An axis has no room for a second line, so its label shrinks instead.
  arguments$cex.lab <- arguments$cex.lab %||%
    min(1, room / max(graphics::strwidth(arguments$xlab, "inches"), 1e-9))
  do.call(graphics::plot.default, replace(arguments, "ylab", ""), quote = TRUE)
  # Level tick labels need more room than the usual place leaves.
  graphics::title(ylab = arguments$ylab, line = 4.4, cex.lab = arguments$cex.lab)
}

#' A title broken into lines that fit
#' @param title String.
#' @param room Number: the width in inches.
#' @noRd
wrapped <- function(title, room) {
  fits <- function(lines) max(graphics::strwidth(lines, "inches", font = 2)) <= room
  breaks <- lapply(rev(seq_len(nchar(title) + 1)), strwrap, x = title)
  paste(Find(fits, breaks) %||% breaks[[length(breaks)]], collapse = "\n")
}

#' Colours and types that keep several lines apart
#' @param count Number of lines.
#' @noRd
line_styles <- function(count) {
  palette <- c(colours[c("model", "alert")], "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
  list(col = rep_len(palette, count), lty = rep_len(c(2, 4, 5, 6, 1), count), lwd = rep(2.5, count))
}

#' Lay out panels side by side
#' @param count Number of panels. One leaves the user's own layout alone.
#' @return The graphical parameters to restore.
#' @noRd
start_panels <- function(count = 1) {
  margins <- list(mar = c(4.5, 5.5, 3, 1))
  graphics::par(if (count > 1) c(list(mfrow = c(1, count)), margins) else margins)
}

#' Lay out a panel for each of some pairs of types
#' @inherit start_panels
#' @noRd
start_pair_grid <- function(count) {
  if (count == 1) {
    return(start_panels())
  }
  restore <- graphics::par(c("mfrow", "mar", "cex"))
  start_grid(count)
  graphics::par(mar = c(4, 5.5, 2, 0.5), cex = min(graphics::par("cex"), 2.2 / sqrt(count)))
  restore
}

#' A legend across the top of a panel, shrunk if the panel is too narrow for it
#' @param labels Strings.
#' @param ... Passed to `legend()`.
#' @param columns Number.
#' @noRd
top_legend <- function(labels, ..., columns = min(length(labels), 2)) {
  legend <- function(...) graphics::legend("top", labels, bty = "n", ncol = columns, ...)
  excess <- legend(..., cex = 0.9, plot = FALSE)$rect$w / diff(graphics::par("usr")[1:2])
  legend(..., cex = 0.9 / max(excess, 1))
}
