#' Residuals and fitted values
#'
#' Use residuals to see where a fit expects too many or too few points. A residual measure has a
#' mass (an atom) at each point, and a negative density over the window. Its integral over any
#' region has a mean of zero if the fitted model is true (Baddeley and others 2005).
#'
#' @details
#' | `type` | atom | density |
#' |---|---|---|
#' | `"raw"` | 1 | `-lambda` |
#' | `"pearson"` | `1 / sqrt(lambda)` | `-sqrt(lambda)` |
#' | `"inverse"` | `1 / lambda` | -1 |
#'
#' `lambda` is the fitted intensity. For a Gibbs fit it is the conditional intensity given the other
#' points, which near the boundary misses the unseen neighbours outside the window. Clustering makes
#' residuals vary far more than they would for a Poisson process, so judge them with
#' `plot(fit, "residuals")`.
#'
#' The density of a [space-time] fit is integrated over the period. For a Hawkes fit, `lambda` is
#' the mean intensity, which does not follow the events.
#'
#' @param object A fit from [pp_fit()].
#' @param type A string naming a type of residual in the table below.
#' @param ... Must be empty.
#' @return `residuals()` returns a spatstat measure (`msr`), or with [types] a list of one for each.
#'   `fitted()` returns `lambda` at each point. A [pooled] fit gives a list of those, by pattern.
#' @references Baddeley, A., Turner, R., Møller, J. and Hazelton, M. (2005) Residual analysis for
#'   spatial point processes. *Journal of the Royal Statistical Society B* 67, 617-666.
#' @examples
#' library(spatstat)
#' fit <- pp_fit(redwood ~ x, "thomas")
#' integral(residuals(fit), owin(c(0, 0.5), c(-1, 0)))
#' head(fitted(fit))
#' @export
residuals.pp_fit <- function(object, type = "raw", ...) {
  check_arguments(...)
  fit <- upgrade(object)
  type <- if (identical(type, "Pearson")) "pearson" else type
  powers <- c(raw = 1, pearson = 0.5, inverse = 0)
  power <- powers[[check_choice(type, "type", names(powers))]]
  over_blocks(fit, join = as_object_list, function(block) {
    measure <- block_residuals(on_pixels(block, fit, "`residuals()`"), power)
    structure(measure, type = type, typename = paste(type, "residuals"))
  })
}

#' A block's residual measure, integrated over any period
#' @param block Result of `on_pixels()`.
#' @param power Number: that of the intensity in the measure's density.
#' @noRd
block_residuals <- function(block, power) {
  X <- block$X
  design <- block$design
  nodes <- with_even_times(residual_nodes(design, X), block)
  factors <- local_factors(block, nodes)
  lambda <- trend_at(block, block_places(block)) * factors$points
  density <- pixel_means(design, block$coefficients, power)[nodes$pixel]
  if (!is.null(design[["time"]])) {
    # The factors are those at the nodes' own times.
    density <- if (is_gibbs(block$model)) trend_at(block, nodes)^power else density
  } else if (any(nodes$part > 0)) {
    at_parts <- exp(power * linear_predictor(design$parts, block$coefficients))
    density[nodes$part > 0] <- at_parts[nodes$part]
  }
  density <- c(lambda^power, density * factors$places^power * (factors$places > 0))
  dummy <- spatstat.geom::ppp(nodes$x, nodes$y, window = X$window, check = FALSE)
  # The nodes take the whole area, so the data's weights are nominal.
  quadrature <- spatstat.geom::quad(X, dummy, c(rep(1e-12 * max(nodes$area), X$n), nodes$area))
  spatstat.model::msr(quadrature, lambda^(power - 1), -density * (block$period$length %||% 1))
}

#' @rdname residuals.pp_fit
#' @export
fitted.pp_fit <- function(object, ...) {
  check_arguments(...)
  fit <- upgrade(object)
  at_points <- function(block) {
    block <- on_pixels(block, fit, "`fitted()`")
    trend_at(block, block_places(block)) * local_factors(block)$points
  }
  over_blocks(fit, at_points, function(each, X) unsplit(unname(each), types_of(X)))
}

#' Four nodes in each pixel, less those outside the window, which share its area
#'
#' The centres alone would often lie on the sides of the window, or of a user's quadrats. A pixel
#' that polygons split has instead a node for each `part`, which is 0 for the other nodes.
#' @param trend List from `new_design()`.
#' @param X A `ppp`.
#' @noRd
residual_nodes <- function(trend, X) {
  step <- pixel_step(trend)
  centres <- lapply(window_nodes(trend, X), rep, each = 4)
  pixel <- rep(which(trend$areas > 0), each = 4)
  x <- centres$x + c(-1, -1, 1, 1) * step[1] / 4
  y <- centres$y + c(-1, 1, -1, 1) * step[2] / 4
  is_kept <- trend$areas[pixel] > (1 - 1e-6) * prod(step)
  is_kept[!is_kept] <- spatstat.geom::inside.owin(x[!is_kept], y[!is_kept], X$window)
  is_kept <- is_kept | !pixel %in% pixel[is_kept]
  parts <- part_nodes(trend, X)
  is_kept <- is_kept & !pixel %in% parts$pixel
  pixel <- pixel[is_kept]
  area <- trend$areas[pixel] / tabulate(pixel)[pixel]
  whole <- list(x = x[is_kept], y = y[is_kept], pixel = pixel, area = area, part = 0 * pixel)
  if (is.null(parts)) whole else Map(c, whole, parts)
}

#' A node for each part of the pixels that polygons split, or `NULL` if there are none
#'
#' A node is just within its region's outline. A part that is too small for one gets its pixel's
#' centre.
#' @inheritParams residual_nodes
#' @noRd
part_nodes <- function(trend, X) {
  parts <- trend[["parts"]]
  if (length(parts[["regions"]]) == 0) {
    return(NULL)
  }
  outlines <- lapply(parts$regions, function(region) {
    within_outline(region$window, min(pixel_step(trend)) / 8)
  })
  places <- unlist(outlines)
  key <- function(pixel, region) pixel * (length(outlines) + 1) + region
  keys <- key(
    pixel_of(trend, list(x = Re(places), y = Im(places))),
    rep(seq_along(outlines), lengths(outlines))
  )
  part <- which(parts$pixel %in% parts$pixel[parts$region > 0])
  pixel <- parts$pixel[part]
  centres <- pixel_centres(pixel_image(trend$areas, trend, X))
  places <- places[match(key(pixel, parts$region[part]), keys)]
  places <- ifelse(is.na(places), centres$x[pixel] + 1i * centres$y[pixel], places)
  list(x = Re(places), y = Im(places), pixel = pixel, area = parts$area[part], part = part)
}

#' Places along the inner side of a region's edges, as complex numbers
#' @param shape The `window` of a list from `domain_request()`.
#' @param spacing Number: the most that they are apart.
#' @noRd
within_outline <- function(shape, spacing) {
  box <- shape[["rectangle"]]
  rings <- shape[["polygonal"]] %||%
    list(list(x = box$xrange[c(1, 2, 2, 1)], y = box$yrange[c(1, 1, 2, 2)]))
  unlist(lapply(rings, function(ring) {
    corners <- complex(real = ring$x, imaginary = ring$y)
    edges <- c(corners[-1], corners[1]) - corners
    counts <- ceiling(Mod(edges) / spacing)
    edge <- rep(seq_along(edges), counts)
    along <- (sequence(counts) - 0.5) / counts[edge]
    # A region lies to the left of its edges.
    corners[edge] + edges[edge] * (along + 1e-3i * spacing / Mod(edges[edge]))
  }))
}

#' A block whose design has pixels, even if its trend is constant in space or it has none
#' @param block One of `trend_blocks()`.
#' @param fit Its `pp_fit`.
#' @param purpose String.
#' @noRd
on_pixels <- function(block, fit, purpose) {
  check_unvarying(fit, purpose)
  design <- block$design
  if (length(design$areas) > 1) {
    return(block)
  }
  if (is.null(design)) {
    block$coefficients <- log(first_order(block, "trend"))
  }
  window <- block$X$window
  raster <- covariate_raster(window, list(), ~1, if (length(point_counts(fit$X)) > 1) 64 else 256)
  row <- if (is.null(design)) cbind(`(Intercept)` = 1, offset = 0) else pixel_rows(design, 1)
  block$design <- new_design(raster, row[rep(1, prod(raster$dim)), , drop = FALSE], window)
  block$design$time <- design[["time"]]
  block
}

#' What a block's trend is multiplied by at its `points`, and at some `places`
#' @inheritParams on_pixels
#' @param places List of `x`, `y` and any `t`.
#' @noRd
local_factors <- function(block, places = lapply(block_places(block), `[`, 0)) {
  if (!is_gibbs(block$model)) {
    factor_at <- function(places) from_trend(parent_factors(block, places), block, "intensity")
    return(list(points = factor_at(block$X), places = factor_at(places)))
  }
  request <- data_request(block$pattern, block$period, model = model_request(block$model))
  request$places <- list(
    x = places$x, y = places$y, times = places[["t"]],
    types = if (block$type > 0) rep(block$type - 1, length(places$x))
  )
  factors <- run_job("interaction_factors", request)
  is_point <- seq_along(factors) <= block$pattern$n
  list(points = factors[is_point][block$is_member], places = factors[!is_point])
}
