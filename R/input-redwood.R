#' The clustered redwoods
#'
#' This function returns the part of spatstat's `redwoodfull` that Dao and Genton (2021) analyse:
#' 122 seedlings and saplings of California redwood, mapped by Strauss (1975).
#'
#' Dao and Genton do not give their window. The window used here, the polygon (0, 0), (0.2, 0),
#' (0.9, 1), (0, 1), is a reconstruction that has their number of trees and their intensity.
#'
#' @return The result is a point pattern (`ppp`).
#' @references Strauss, D. J. (1975) A model for clustering. *Biometrika* 62, 467-475.
#' @examples
#' plot(redwood_clustered())
#' @export
redwood_clustered <- function() {
  trees <- spatstat.data::redwoodfull
  outline <- list(x = c(0, 0.2, 0.9, 0), y = c(0, 0, 1, 1))
  trees[spatstat.geom::owin(poly = outline, unitname = spatstat.geom::unitname(trees))]
}
