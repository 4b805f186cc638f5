# Estimates of a kernel's angle, which is known only up to a turn.

#' Turn each row's axes to the side of a reference's, with its skews to match
#' @param draws Matrix with a row for each estimate.
#' @param reference Numeric vector with a value for each column.
#' @param roles Character vector: those of the first columns.
#' @param is_open Logical vector: whether each of those was estimated.
#' @noRd
aligned_axes <- function(draws, reference, roles, is_open) {
  for (angle in which(roles == "angle" & is.finite(reference[seq_along(roles)]))) {
    period <- axis_period(angle, reference, roles, is_open)
    turns <- round((draws[, angle] - reference[[angle]]) / period)
    skew <- skew_places(angle, roles)
    draws[, angle] <- draws[, angle] - period * turns
    draws[, skew] <- draws[, skew] * cos(period * turns)
  }
  draws
}

#' The turn that gives the same kernel. With a fixed skew, half a turn gives a different one.
#' @param angle Number: the angle's place.
#' @inheritParams aligned_axes
#' @noRd
axis_period <- function(angle, reference, roles, is_open) {
  skew <- skew_places(angle, roles)
  if (any(!is_open[skew] & reference[skew] != 0)) 2 * pi else pi
}

# A kernel's skew comes just after its angle.
skew_places <- function(angle, roles) intersect(angle + 1:2, which(roles == "skew"))
