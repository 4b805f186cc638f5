# A default range grows until it holds the fitted clusters or interaction. An estimator's `ladder`
# has the settings of each range, and its other fields are those of the range that the data reached.

#' A method's settings, with a ladder if the range is a default that can grow
#' @param settle Function from `rmax`, or `NULL` for the default, to a list of settings.
#' @param rmax `NULL` or the user's number, unchecked.
#' @param longest Function from the first settings to the longest range that the window allows.
#' @noRd
with_ladder <- function(settle, rmax, longest) {
  first <- settle(rmax)
  if (!is.null(rmax)) {
    return(first)
  }
  shortest <- reach_of(first)
  most <- longest(first)
  # A step of under a quarter would cost a fit and show little more.
  steps <- ceiling(log2(most / shortest / 1.25))
  reaches <- pmin(shortest * 2^seq_len(max(steps, 0)), most)
  if (length(reaches) > 0) {
    first$ladder <- c(list(first), lapply(reaches, settle))
  }
  first
}

#' The longest distance that a method's settings use
#' @param settings List: an estimator or a rung of its ladder.
#' @noRd
reach_of <- function(settings) settings[["rmax"]] %||% settings$range[2]

#' The longest range of a second-order fit
#'
#' Edge corrections fail at about half the window's length.
#' @param X A `ppp`.
#' @param correction `NULL` or a string: the edge correction.
#' @noRd
widest_rmax <- function(X, correction) {
  length <- min(max(frame_sides(X$window)), spatstat.geom::area(X$window) / least_width(X$window))
  switch(correction %||% "isotropic",
    translation = min(length, least_width(X$window)) / 2,
    border = min(frame_sides(X$window)) / 3,
    length / 2
  )
}

#' An estimator with the settings of one rung of its ladder
#' @param estimator A `pp_estimator`.
#' @param widenings Whole number: how far up the ladder the rung is.
#' @noRd
on_rung <- function(estimator, widenings) {
  rung <- estimator[["ladder"]][[widenings + 1]]
  estimator[names(rung)] <- rung
  estimator
}

#' An estimator whose ladder starts from a longer range
#' @param estimator A `pp_estimator`.
#' @param reach Number: that range, which is on the ladder.
#' @noRd
from_reach <- function(estimator, reach) {
  estimator$ladder <- Filter(function(rung) reach_of(rung) >= reach, estimator[["ladder"]])
  on_rung(estimator, 0)
}

#' A fit whose estimator keeps to the range that the data reached
#' @param fit A `pp_fit`.
#' @noRd
at_fixed_range <- function(fit) {
  fit$estimator$ladder <- NULL
  fit
}
