# A trend's integral within pixels. Windows and tessellations split them exactly. Other covariates
# that vary within a pixel are sampled there, more finely until the coefficients settle.

# Nodes in a pixel are alike if they differ by under this much in the log intensity, and under this
# share of each column's standard deviation.
node_spacing <- c(predictor = 0.2, column = 0.25)
# The log intensity at every data point must settle to this.
settling_tolerance <- 0.002
max_nodes <- 3e6
max_regions <- 2000

#' The pixel of each place, as Rust finds it
#' @param trend List from `new_trend()`.
#' @param places List of `x` and `y`.
#' @noRd
pixel_of <- function(trend, places) {
  index <- function(x, range, count) {
    pmin(pmax(floor((x - range[1]) * (count / diff(range))), 0), count - 1)
  }
  index(places$x, trend$xrange, trend$dim[2]) * trend$dim[1] +
    index(places$y, trend$yrange, trend$dim[1]) + 1
}

pixel_rows <- function(trend, pixels) {
  cbind(trend$covariates[pixels, , drop = FALSE], offset = trend$offset[pixels])
}

#' The data points' own rows, or `NULL` if those are their pixels'
#' @param trend List from `new_trend()`.
#' @param X A `ppp`.
#' @param evaluate Function from places to rows.
#' @param split Numeric vector of the pixels that have parts.
#' @noRd
own_places <- function(trend, X, evaluate, split = NULL) {
  if (length(X$x) == 0) {
    return(NULL)
  }
  rows <- evaluate(X)
  pixels <- pixel_of(trend, X)
  differs <- rowSums(rows != pixel_rows(trend, pixels)) > 0 | pixels %in% split
  odd <- which(is.finite(rowSums(rows)) & differs)
  if (length(odd) > 0) c(list(x = X$x[odd], y = X$y[odd]), split_rows(rows[odd, , drop = FALSE]))
}

#' The polygons of a window or a tessellation, or `NULL` if it is made of pixels
#' @param regions An `owin` or a `tess`.
#' @param window An `owin` that they must cover.
#' @noRd
exact_tiles <- function(regions, window) {
  if (regions$type %in% c("mask", "image")) {
    return(NULL)
  }
  if (inherits(regions, "owin")) {
    frame <- spatstat.geom::boundingbox(regions, window)
    frame <- spatstat.geom::grow.rectangle(frame, fraction = 0.01)
    return(list(regions, spatstat.geom::complement.owin(regions, frame)))
  }
  tiles <- spatstat.geom::tiles(regions)
  if (!any(vapply(tiles, spatstat.geom::is.mask, NA))) tiles
}

#' The pieces of a window in which every window and tessellation among the covariates is constant
#' @param covariates Named list.
#' @param window An `owin`.
#' @return `NULL` if there are none, or too many. Otherwise a list of the `windows`, and of a place
#'   in the `interior` of each.
#' @noRd
overlay_regions <- function(covariates, window) {
  given <- Filter(Negate(is.null), lapply(covariates, attr, "regions"))
  layers <- lapply(given, exact_tiles, window)
  if (length(layers) == 0 || any(lengths(layers) == 0) || prod(lengths(layers)) > max_regions) {
    return(NULL)
  }
  cut_up <- function(pieces, tiles) {
    pieces <- lapply(pieces, function(piece) lapply(tiles, clip_polygon, piece))
    Filter(function(piece) spatstat.geom::area(piece) > 0, do.call(c, pieces))
  }
  windows <- Reduce(cut_up, layers, list(window))
  places <- vapply(windows, interior_point, c(0, 0))
  list(windows = windows, interior = list(x = places[1, ], y = places[2, ]))
}

clip_polygon <- function(polygon, window) {
  spatstat.geom::unitname(polygon) <- spatstat.geom::unitname(window)
  spatstat.geom::intersect.owin(
    spatstat.geom::as.polygonal(polygon), spatstat.geom::as.polygonal(window), fatal = FALSE
  )
}

#' A place well inside a polygon, however thin: the middle of the longest of some chords
#' @param polygon An `owin`.
#' @noRd
interior_point <- function(polygon) {
  ends <- spatstat.geom::edges(spatstat.geom::as.polygonal(polygon))$ends
  levels <- sort(unique(ends$y0))
  gaps <- utils::head(order(-diff(levels)), 8)
  chords <- do.call(rbind, lapply(gaps, function(gap) {
    y <- mean(levels[gap + 0:1])
    cut <- ends[(ends$y0 < y) != (ends$y1 < y), ]
    x <- matrix(sort(cut$x0 + (y - cut$y0) / (cut$y1 - cut$y0) * (cut$x1 - cut$x0)), 2)
    # Levels that differ only by rounding can have no chord between them.
    cbind(colMeans(x), rep(y, ncol(x)), (x[2, ] - x[1, ]) * diff(levels[gap + 0:1]))
  }))
  unname(chords[which.max(chords[, 3]), 1:2])
}

#' Whether a trend may vary within pixels in a way that their centres miss
#' @param formula One-sided formula.
#' @param covariates Named list.
#' @param raster A mask.
#' @noRd
is_rough <- function(formula, covariates, raster) {
  is_whole <- function(ratios) all(abs(ratios - round(ratios)) < 1e-4)
  is_exact <- function(covariate) {
    if (spatstat.geom::is.im(covariate)) {
      shifts <- c(covariate$xrange - raster$xrange[1], covariate$xstep) / raster$xstep
      is_whole(c(shifts, c(covariate$yrange - raster$yrange[1], covariate$ystep) / raster$ystep))
    } else {
      !is.function(covariate) || !is.null(attr(covariate, "regions"))
    }
  }
  smooth <- c("~", "+", "-", "*", ":", "^", "(", "I", "poly", "offset", "scale", "sin", "cos")
  has_coordinates <- any(setdiff(c("x", "y"), names(covariates)) %in% all.vars(formula))
  !all(vapply(covariates, is_exact, NA)) ||
    has_coordinates && !all(called_functions(formula) %in% smooth)
}

#' A trend with the `parts` of the pixels in which it varies
#' @param trend List from `new_trend()`.
#' @param raster A mask.
#' @param X A `ppp`.
#' @param regions `NULL`, or a list from `overlay_regions()`.
#' @param evaluate Function from places, and those for regions, to rows.
#' @param is_rough `TRUE` to sample within pixels.
#' @noRd
refine_trend <- function(trend, raster, X, regions, evaluate, is_rough) {
  grid <- list(
    trend = trend, centres = pixel_centres(raster), step = c(raster$xstep, raster$ystep),
    window = X$window, evaluate = evaluate, interior = regions$interior
  )
  grid <- c(grid, region_shares(regions, raster, trend$areas))
  with_parts <- function(parts) {
    trend$parts <- if (length(parts$pixel) > 0) {
      c(parts[c("pixel", "area")], split_rows(parts$rows), part_regions(parts$region, regions))
    }
    trend$places <- own_places(trend, X, evaluate, parts$pixel)
    trend
  }
  exact <- if (!is.null(regions)) pixel_nodes(grid, unique(grid$shares$pixel), 1)
  if (is_rough) sample_pixels(grid, X, exact, with_parts) else with_parts(exact)
}

#' The outlines by which a simulation finds the part that holds a point
#' @param region Numeric vector: each part's region, or 0 if it has its pixel to itself.
#' @inheritParams refine_trend
#' @return `NULL` if none is needed. Otherwise a list of the `regions` in use, as requests, and each
#'   part's `region` among them or 0.
#' @noRd
part_regions <- function(region, regions) {
  used <- unique(region[region > 0])
  areas <- vapply(regions$windows[used], spatstat.geom::area, 0)
  # Clipping can leave slivers that have no area but for rounding.
  used <- used[areas > 1e-12 * sum(areas)]
  if (length(used) > 0) {
    list(region = match(region, used, 0), regions = lapply(regions$windows[used], domain_request))
  }
}

#' The regions in each pixel
#' @inheritParams refine_trend
#' @param areas Numeric vector: the window's area in each pixel.
#' @return `NULL` without regions. Otherwise a list of each pixel's `owner`, and a data frame of the
#'   `shares` in the pixels that no region fills.
#' @noRd
region_shares <- function(regions, raster, areas) {
  if (is.null(regions)) {
    return(NULL)
  }
  pieces <- do.call(rbind, lapply(seq_along(regions$windows), function(region) {
    overlaps <- window_areas(regions$windows[[region]], raster)
    pixel <- which(overlaps > 0 & areas > 0)
    cbind(pixel, region = rep(region, length(pixel)), share = overlaps[pixel])
  }))
  owner <- replace(rep(1, length(areas)), pieces[, "pixel"], pieces[, "region"])
  is_part <- pieces[, "share"] < (1 - 1e-6) * raster$xstep * raster$ystep
  shares <- as.data.frame(pieces[is_part, , drop = FALSE])
  list(owner = owner, shares = shares[order(shares$pixel), ])
}

# Multiples of these, modulo one, fill a square evenly. They are powers of the plastic number.
lattice_steps <- c(0.7548776662, 0.5698402910)

#' Nodes in some pixels, once for each region there
#' @param grid List from `refine_trend()`.
#' @param pixels Numeric vector.
#' @param count Number of nodes in each. One is the centre, and more are a shifted lattice.
#' @return A list of `pixel`, `area`, `rows` and `region`, which is 0 in a pixel that is not split.
#' @noRd
pixel_nodes <- function(grid, pixels, count) {
  pixel <- rep(pixels, each = count)
  index <- seq_len(count) - 1
  across <- (index + (lattice_steps[1] * pixel) %% 1) / count - 0.5
  up <- (0.6180339887 * index + lattice_steps[2] * pixel) %% 1 - 0.5
  places <- list(
    x = grid$centres$x[pixel] + (count > 1) * across * grid$step[1],
    y = grid$centres$y[pixel] + (count > 1) * up * grid$step[2]
  )
  is_kept <- count == 1 | grid$trend$areas[pixel] > (1 - 1e-6) * prod(grid$step)
  is_kept[!is_kept] <- spatstat.geom::inside.owin(
    places$x[!is_kept], places$y[!is_kept], grid$window
  )
  copies <- pmax(tabulate(as.double(grid$shares$pixel), length(grid$trend$areas))[pixel], 1)
  node <- rep(which(is_kept), copies[is_kept])
  if (length(node) == 0) {
    return(NULL)
  }
  entry <- match(pixel[node], grid$shares$pixel) + sequence(copies[is_kept]) - 1
  from_shares <- function(name, plain) ifelse(is.na(entry), plain, grid$shares[[name]][entry])
  places <- lapply(places, `[`, node)
  region <- if (!is.null(grid$owner)) from_shares("region", grid$owner[pixel[node]])
  rows <- grid$evaluate(places, if (is.null(region)) places else lapply(grid$interior, `[`, region))
  known <- is.finite(rowSums(rows))
  pixel <- pixel[node][known]
  share <- from_shares("share", 1)[known]
  totals <- rowsum(share, pixel, reorder = FALSE)[match(pixel, unique(pixel))]
  list(
    pixel = pixel, area = grid$trend$areas[pixel] * share / totals,
    rows = rows[known, , drop = FALSE], region = from_shares("region", 0)[known]
  )
}

#' The trend after sampling ever more finely the pixels in which it varies
#' @param grid List from `refine_trend()`.
#' @param X A `ppp`.
#' @param exact `NULL`, or the nodes of the pixels that regions split.
#' @param with_parts Function from nodes to a trend.
#' @noRd
sample_pixels <- function(grid, X, exact, with_parts) {
  inside <- which(grid$trend$areas > 0)
  at_data <- list(pixel = pixel_of(grid$trend, X), rows = grid$evaluate(X))
  at_data <- some_nodes(at_data, is.finite(rowSums(at_data$rows)))
  # Where regions split a pixel, a difference from its centre says nothing of the rest.
  unsplit <- function(nodes) some_nodes(nodes, !nodes$pixel %in% grid$shares$pixel)
  nodes <- join_nodes(pixel_nodes(grid, inside, 2), at_data)
  spreads <- apply(nodes$rows, 2, stats::sd)
  scales <- ifelse(spreads > 0, node_spacing[["column"]] * spreads, 1)
  trend <- with_parts(exact)
  slopes <- trial_slopes(trend, X)
  varying <- function(nodes, slopes) {
    unique(nodes$pixel[node_cells(nodes, grid$trend, scales, slopes, at_data$rows) != 0])
  }
  probes <- unsplit(nodes)
  jumps <- varying(probes, NULL)
  count <- if (length(jumps) > 0) 16 else 4
  repeat {
    # The probes meet a narrow feature in only some of its pixels, and miss a kink.
    pixels <- intersect(with_neighbours(c(jumps, varying(probes, slopes)), grid$trend$dim), inside)
    if (length(pixels) == 0) {
      return(trend)
    }
    if (all(count > 16, count * length(pixels) > max_nodes)) {
      break
    }
    nodes <- pixel_nodes(grid, pixels, min(count, max(max_nodes %/% length(pixels), 2)))
    jumps <- union(jumps, varying(unsplit(nodes), NULL))
    merged <- merge_nodes(nodes, node_cells(nodes, grid$trend, scales, slopes, at_data$rows, 3))
    trend <- with_parts(join_nodes(merged, some_nodes(exact, !exact$pixel %in% nodes$pixel)))
    earlier <- slopes
    slopes <- trial_slopes(trend, X)
    if (any(count > 16, length(jumps) == 0) && has_settled(at_data$rows, earlier, slopes)) {
      return(trend)
    }
    count <- 4 * count
  }
  warn(
    "The coefficients did not settle as the trend's integral was refined, as a covariate varies ",
    "within too many pixels. Give it as an image, or its features as polygons.",
    cause = "coarse_trend"
  )
  trend
}

#' Whether the log intensity at the data has stopped changing, or still cannot be fitted
#' @param rows Matrix.
#' @param earlier,slopes From `trial_slopes()`.
#' @noRd
has_settled <- function(rows, earlier, slopes) {
  is.null(slopes) ||
    !is.null(earlier) && all(abs(rows %*% (slopes - earlier)) < settling_tolerance)
}

some_nodes <- function(nodes, kept) {
  list(
    pixel = nodes$pixel[kept], area = nodes$area[kept], rows = nodes$rows[kept, , drop = FALSE],
    region = nodes[["region"]][kept]
  )
}

join_nodes <- function(a, b) {
  list(
    pixel = c(a$pixel, b$pixel), area = c(a$area, b$area), rows = rbind(a$rows, b$rows),
    region = c(a[["region"]], b[["region"]])
  )
}

#' The Poisson coefficients and then one for the offset, or `NULL` if a term is not seen yet
#' @inheritParams refine_trend
#' @noRd
trial_slopes <- function(trend, X) {
  tryCatch(c(poisson_trend(trend, X)$coefficients, 1), coppice_error_input = function(error) NULL)
}

#' A number that nodes of one pixel share if they are alike, and that is zero beside its centre
#' @param nodes List of `pixel` and `rows`.
#' @param trend List from `new_trend()`.
#' @param scales Numeric vector: the differences in each column that matter.
#' @param slopes From `trial_slopes()`.
#' @param at_data Matrix: the data points' rows.
#' @param fineness Number by which to divide the spacing of the log intensity.
#' @noRd
node_cells <- function(nodes, trend, scales, slopes, at_data, fineness = 1) {
  gaps <- nodes$rows - pixel_rows(trend, nodes$pixel)
  steps <- round(gaps / rep(scales, each = nrow(gaps)))
  if (!is.null(slopes)) {
    # An error matters less where the intensity is low.
    weight <- pmin(exp(0.5 * (nodes$rows %*% slopes - mean(at_data %*% slopes))), 1)
    weight <- fineness * 2^round(log2(weight))
    steps <- cbind(steps, round(weight * (gaps %*% slopes) / node_spacing[["predictor"]]))
  }
  c(steps %*% exp(seq_len(ncol(steps)) / ncol(steps) / 1.7))
}

merge_nodes <- function(nodes, cell) {
  order <- order(nodes$pixel, nodes$region, cell)
  changes <- function(values) diff(values[order]) != 0
  is_first <- c(TRUE, changes(nodes$pixel) | changes(nodes$region) | changes(cell))
  group <- cumsum(is_first)
  first <- nodes$rows[order[is_first], , drop = FALSE]
  # Averaging differences keeps a constant column exactly so.
  gaps <- nodes$rows[order, , drop = FALSE] - first[group, , drop = FALSE]
  sums <- unname(rowsum(nodes$area[order] * cbind(1, gaps), group))
  rows <- first + sums[, -1] / sums[, 1]
  leaders <- order[is_first]
  list(pixel = nodes$pixel[leaders], area = sums[, 1], rows = rows, region = nodes$region[leaders])
}

with_neighbours <- function(pixels, dim) {
  unique(c(outer(pixels, c(outer(-2:2, -2:2 * dim[1], `+`)), `+`)))
}

#' The Poisson fit of a trend
#' @inheritParams refine_trend
#' @return A list of `coefficients` and `log_likelihood`; the `basis`, whose columns give
#'   orthonormal covariates; and the `information` in those.
#' @noRd
poisson_trend <- function(trend, X) {
  fit <- run_job("poisson_trend", c(trend_request(trend), list(pattern = coordinates(X))))
  count <- length(fit$coefficients)
  square <- c("basis", "information")
  replace(fit, square, lapply(fit[square], matrix, count, count))
}
