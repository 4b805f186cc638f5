# The axes of a panel in base graphics.

#' Draw an axis, with level labels if the margin has room
#' @inheritParams draw_panel
#' @param side Number: 1 or 2.
#' @param gap Number of lines to move it in by.
#' @return The number of lines that its labels take.
#' @noRd
draw_axis <- function(panel, side, gap, others) {
  names <- if (side == 1) panel$xticks else panel$yticks
  ends <- range(if (side == 1) panel$xlim else panel$ylim)
  at <- if (is.null(names)) numeric_ticks(panel, side, ends) else seq_along(names)
  labels <- names %||% format(at, trim = TRUE, scientific = 2, drop0trailing = panel$is_log)
  width <- max(text_width(labels)) / line_height()
  is_listed <- !is.null(panel$yticks) && !is.null(names)
  room <- graphics::par("mar")[side] + gap - if (is_listed) 0.9 else 2.45
  is_across <- any(is_listed, side == 2 & 0.7 * width <= room)
  along <- room_along(side, at, width, is_named = !is.null(names))
  size <- min(1, (if (is_across) room else along) / width)
  if (all(is.null(names), !is_across, side == 1 | panel$is_map)) {
    labels[is_obscured(side, at, size * text_width(labels), ends[1])] <- ""
  }
  defaults <- list(
    side = side, at = at, labels = labels, line = -gap, las = 2 * is_across, tcl = -0.35,
    cex.axis = size * graphics::par("cex.axis"), mgp = c(3, 0.6, 0),
    gap.axis = if (is.null(names)) NA else -1
  )
  do.call(graphics::axis, utils::modifyList(defaults, others))
  if (is_across) width * size else 1
}

#' Where an axis of numbers has its ticks
#' @inheritParams draw_axis
#' @param ends Two numbers: the panel's limits.
#' @noRd
numeric_ticks <- function(panel, side, ends) {
  at <- graphics::axTicks(side)
  if (length(panel$given) > 0) {
    return(at)
  }
  # A narrow map in a wide panel would get one tick, or none.
  if (panel$is_map && sum(at >= ends[1] & at <= ends[2]) < 2) {
    at <- pretty(ends, 3)
  }
  # The room for the legend needs no ticks.
  is_within <- abs(at - mean(ends)) <= (if (panel$is_map) 0.501 else 0.56) * diff(ends)
  if (sum(is_within) > 1) at[is_within] else at
}

#' The lines that a label may take along its axis. Every name must fit, but of numbers only two.
#' @inheritParams is_obscured
#' @param width Number: the widest label's, in lines.
#' @param is_named `TRUE` if the labels are names.
#' @noRd
room_along <- function(side, at, width, is_named) {
  if (is_named) {
    return(0.9 * graphics::par("pin")[1] / line_height() / length(at))
  }
  convert <- if (side == 1) graphics::grconvertX else graphics::grconvertY
  max(diff(range(convert(at, "user", "inches"))) / line_height() - 0.9, 0.6 * width)
}

#' Whether each number along an axis would be cut by the figure's edge, or run into the other axis
#' @inheritParams draw_axis
#' @param at Numeric vector: the ticks.
#' @param widths Numeric vector: their labels' widths in inches.
#' @param foot Number: where the axis starts.
#' @noRd
is_obscured <- function(side, at, widths, foot) {
  halves <- 0.5 * widths * graphics::par("cex.axis")
  if (side == 1) {
    abs(graphics::grconvertX(at, "user", "nfc") - 0.5) + halves / graphics::par("fin")[1] > 0.5
  } else {
    heights <- graphics::grconvertY(c(foot, at), "user", "inches")
    abs(heights[-1] - heights[1]) < halves - line_height()
  }
}
