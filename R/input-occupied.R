# A window that follows the points, and the sign that a hull needs one.

is_occupied <- function(window) identical(window, "occupied")

#' Patterns in the parts of their windows that they occupy
#' @param code An expression that gives a `ppp` or a list of them, and may estimate their windows.
#' @noRd
in_occupied_windows <- function(code) {
  X <- suppressMessages(code, classes = "coppice_message_window")
  with_patterns(X, lapply(patterns_of(X), function(pattern) {
    pattern$window <- occupied_window(pattern)
    pattern
  }))
}

#' A pattern's window less every empty disc that is too large to be chance
#'
#' The density is that of the sparser quarter of the points, so that loose tissue is not cut away.
#' Each disc is made smaller by a margin, as the tissue reaches beyond its outermost cells' centres.
#' @param X A `ppp`.
#' @noRd
occupied_window <- function(X) {
  neighbours <- 6
  reach <- if (X$n > 3 * neighbours) {
    stats::quantile(spatstat.geom::nndist(X, k = neighbours), 0.75, names = FALSE)
  }
  if (!isTRUE(reach > 0)) {
    return(X$window)
  }
  spacing <- reach * sqrt(pi / neighbours)
  radius <- spacing * sqrt((log(X$n) + 3) / pi)
  frame <- spatstat.geom::Frame(X)
  sides <- frame_sides(frame)
  counts <- pmin(ceiling(4 * sides / spacing), 2000)
  pixel <- sides / counts
  # The discs may lie partly beyond the frame, or its edge would never count as empty.
  margin <- ceiling(radius / pixel) + 1
  wider <- spatstat.geom::grow.rectangle(frame, margin[1] * pixel[1], margin[2] * pixel[2])
  places <- spatstat.geom::ppp(X$x, X$y, window = wider, check = FALSE)
  gaps <- spatstat.geom::distmap(places, dimyx = rev(counts + 2 * margin))
  depths <- spatstat.geom::distmap(spatstat.geom::levelset(gaps, radius, ">"))
  depths <- depths$v[margin[2] + seq_len(counts[2]), margin[1] + seq_len(counts[1])]
  window <- spatstat.geom::as.mask(X$window, dimyx = rev(counts))
  window$m <- window$m & depths > radius - occupied_margin * spacing
  window$m[do.call(cbind, spatstat.geom::nearest.raster.point(X$x, X$y, window))] <- TRUE
  with_system(window, system_of(X))
}

# In spacings of the points.
occupied_margin <- 0.35

#' The share of a window that lies in empty squares, each of which would hold eight points
#' @param x,y Numeric vectors.
#' @param window An `owin`.
#' @noRd
empty_share <- function(x, y, window) {
  side <- sqrt(spatstat.geom::area(window) / min(length(x) / 8, 4096))
  counts <- pmin(pmax(floor(frame_sides(window) / side), 1), 4096)
  breaks <- Map(list(window$xrange, window$yrange), counts + 1, f = function(ends, count) {
    seq(ends[1], ends[2], length.out = count)
  })
  cells <- findInterval(x, breaks[[1]], all.inside = TRUE) +
    counts[1] * (findInterval(y, breaks[[2]], all.inside = TRUE) - 1)
  centres <- expand.grid(lapply(breaks, function(ends) ends[-1] - diff(ends) / 2))
  is_inside <- spatstat.geom::inside.owin(centres[[1]], centres[[2]], window)
  mean(tabulate(cells, prod(counts))[is_inside] == 0)
}

#' Name both readings of hulls that are largely empty
#' @param shares Numeric vector from `empty_share()`, named if there are several patterns.
#' @noRd
describe_empty_hulls <- function(shares) {
  # The squares on a gap's edge are not empty, so a hull that is half gaps has about this share.
  empty <- which(shares > 1 / 3)
  if (length(empty) > 0) {
    paste0(
      " Much of the hull",
      if (!is.null(names(shares))) paste(" of", describe_patterns(names(empty))),
      " is empty. If the gaps are holes, where no point could be, use `window = \"occupied\"`. If ",
      "they are the space between clusters, keep them."
    )
  }
}
