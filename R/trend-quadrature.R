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
#' @param trend List from `new_design()`.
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
#' @param trend List from `new_design()`.
#' @param X A `ppp`.
#' @param evaluate Function from places to rows.
#' @param split Numeric vector of the pixels that have parts.
#' @noRd
point_places <- function(trend, X, evaluate, split = NULL) {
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

#' What it takes to refine one design in space
#' @param columns Matrix with a row for each pixel.
#' @param evaluate Function from places, and those for regions, to rows.
#' @param stratum List from `new_stratum()`.
#' @noRd
new_grid <- function(columns, evaluate, stratum) {
  window <- stratum$patterns[[1]]$window
  raster <- stratum$raster
  c(stratum[c("raster", "covariates", "regions")], list(
    trend = new_design(raster, columns, window), centres = pixel_centres(raster),
    step = c(raster$xstep, raster$ystep), window = window, evaluate = evaluate,
    points = joined_coordinates(stratum$patterns)[c("x", "y")]
  ))
}

#' Designs with the `parts` of the pixels in which they vary
#' @param grids List of results of `new_grid()`.
#' @param formula One-sided formula.
#' @param is_pointwise `FALSE` if a term depends on all its values at once.
#' @param fit Function from designs to their Poisson coefficients, and then one for the offset.
#' @noRd
refine_designs <- function(grids, formula, is_pointwise, fit) {
  has_regions <- vapply(grids, FUN.VALUE = NA, function(grid) {
    any(lengths(lapply(grid$covariates, attr, "regions")) > 0)
  })
  is_sampled <- has_regions & vapply(grids, function(grid) is.null(grid$regions), NA) |
    vapply(grids, function(grid) is_rough(formula, grid$covariates, grid$raster), NA)
  if (!is_pointwise) {
    if (any(has_regions, is_sampled)) {
      warn(
        "A term of the formula, such as `z - mean(z)`, depends on all its values at once. So the ",
        "covariates are taken as constant on pixels. Give it fixed numbers, or use `scale()`.",
        cause = "coarse_trend"
      )
    }
    return(lapply(grids, `[[`, "trend"))
  }
  grids <- lapply(grids, function(grid) {
    grid <- c(grid, region_shares(grid$regions, grid$raster, grid$trend$areas))
    grid$exact <- if (!is.null(grid$regions)) pixel_nodes(grid, unique(grid$shares$pixel), 1)
    with_parts(grid, grid[["exact"]])
  })
  lapply(if (any(is_sampled)) sample_pixels(grids, is_sampled, fit) else grids, `[[`, "refined")
}

#' A grid whose `refined` design has some nodes as its parts
#' @param grid List from `new_grid()`.
#' @param parts `NULL`, or a list from `pixel_nodes()`.
#' @noRd
with_parts <- function(grid, parts) {
  design <- grid$trend
  design$parts <- if (length(parts$pixel) > 0) {
    c(parts[c("pixel", "area")], split_rows(parts$rows), part_regions(parts$region, grid$regions))
  }
  design$places <- point_places(design, grid$points, grid$evaluate, parts$pixel)
  replace(grid, "refined", list(design))
}

#' The outlines by which a simulation finds the part that holds a point
#' @param region Numeric vector: each part's region, or 0 if it has its pixel to itself.
#' @param regions `NULL`, or a list from `overlay_regions()`.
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
#' @inheritParams part_regions
#' @param raster A mask.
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
#' @param grid List from `new_grid()`.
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
  sites <- if (is.null(region)) places else lapply(grid$regions$interior, `[`, region)
  rows <- grid$evaluate(places, sites)
  known <- is.finite(rowSums(rows))
  pixel <- pixel[node][known]
  share <- from_shares("share", 1)[known]
  totals <- rowsum(share, pixel, reorder = FALSE)[match(pixel, unique(pixel))]
  list(
    pixel = pixel, area = grid$trend$areas[pixel] * share / totals,
    rows = rows[known, , drop = FALSE], region = from_shares("region", 0)[known]
  )
}

#' Grids after sampling ever more finely the pixels in which they vary, until their joint fit
#' settles
#' @param is_sampled Logical vector: whether each needs that.
#' @inheritParams refine_designs
#' @noRd
sample_pixels <- function(grids, is_sampled, fit) {
  # There are none while some term is not seen yet.
  slopes_of <- function(grids) {
    tryCatch(fit(lapply(grids, `[[`, "refined")), coppice_error_input = function(error) NULL)
  }
  slopes <- slopes_of(grids)
  grids[is_sampled] <- lapply(grids[is_sampled], probed)
  most <- max_nodes * min(4 / sum(is_sampled), 1)
  at_data <- do.call(rbind, lapply(grids[is_sampled], `[[`, "at_data"))
  repeat {
    grids[is_sampled] <- lapply(grids[is_sampled], sampled_again, slopes, most)
    states <- unlist(lapply(grids, `[[`, "state"))
    if (!any(states %in% c("coarse", "fine"))) {
      break
    }
    earlier <- slopes
    slopes <- slopes_of(grids)
    if (!"coarse" %in% states && has_settled(at_data, earlier, slopes)) {
      break
    }
  }
  if ("spent" %in% states) {
    warn(
      "The coefficients did not settle as the trend's integral was refined, as a covariate varies ",
      "within too many pixels. Give it as an image, or its features as polygons.",
      cause = "coarse_trend"
    )
  }
  grids
}

#' A grid with two `probes` in each pixel and one at each point, and the pixels with `jumps` there
#' @inheritParams with_parts
#' @noRd
probed <- function(grid) {
  at_data <- if (length(grid$points$x) > 0) {
    nodes <- list(pixel = pixel_of(grid$trend, grid$points), rows = grid$evaluate(grid$points))
    some_nodes(nodes, is.finite(rowSums(nodes$rows)))
  }
  nodes <- join_nodes(pixel_nodes(grid, which(grid$trend$areas > 0), 2), at_data)
  spreads <- apply(nodes$rows, 2, stats::sd)
  grid$scales <- ifelse(spreads > 0, node_spacing[["column"]] * spreads, 1)
  grid[c("probes", "at_data")] <- list(nodes, at_data$rows %||% nodes$rows)
  grid$jumps <- varying_pixels(grid, nodes, NULL)
  replace(grid, "count", if (length(grid$jumps) > 0) 16 else 4)
}

#' The pixels in which some nodes differ from the centre
#' @param grid List from `probed()`.
#' @inheritParams node_cells
#' @noRd
varying_pixels <- function(grid, nodes, slopes) {
  # Where regions split a pixel, a difference from its centre says nothing of the rest.
  nodes <- some_nodes(nodes, !nodes$pixel %in% grid$shares$pixel)
  unique(nodes$pixel[node_cells(nodes, grid, slopes) != 0])
}

#' A grid after one more round of sampling, whose `state` says how far that has come
#' @inheritParams varying_pixels
#' @param most Number of nodes allowed.
#' @noRd
sampled_again <- function(grid, slopes, most) {
  count <- grid$count
  # The probes meet a narrow feature in only some of its pixels, and miss a kink.
  pixels <- with_neighbours(
    c(grid$jumps, varying_pixels(grid, grid$probes, slopes)), grid$trend$dim
  )
  pixels <- intersect(pixels, which(grid$trend$areas > 0))
  if (length(pixels) == 0 || count > 16 && count * length(pixels) > most) {
    return(replace(grid, "state", if (length(pixels) == 0) "level" else "spent"))
  }
  nodes <- pixel_nodes(grid, pixels, min(count, max(most %/% length(pixels), 2)))
  grid$jumps <- union(grid$jumps, varying_pixels(grid, nodes, NULL))
  exact <- some_nodes(grid[["exact"]], !grid[["exact"]]$pixel %in% nodes$pixel)
  grid <- with_parts(
    grid, join_nodes(merge_nodes(nodes, node_cells(nodes, grid, slopes, 3)), exact)
  )
  state <- if (count > 16 || length(grid$jumps) == 0) "fine" else "coarse"
  replace(grid, c("state", "count"), list(state, 4 * count))
}

#' Whether the log intensity at the data has stopped changing, or still cannot be fitted
#' @param rows Matrix.
#' @param earlier,slopes `NULL`, or the coefficients and then one for the offset.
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

#' A number that nodes of one pixel share if they are alike, and that is zero beside its centre
#' @param nodes List of `pixel` and `rows`.
#' @param grid List from `probed()`.
#' @param slopes `NULL`, or the coefficients and then one for the offset.
#' @param fineness Number by which to divide the spacing of the log intensity.
#' @noRd
node_cells <- function(nodes, grid, slopes, fineness = 1) {
  gaps <- nodes$rows - pixel_rows(grid$trend, nodes$pixel)
  steps <- round(gaps / rep(grid$scales, each = nrow(gaps)))
  if (!is.null(slopes)) {
    # An error matters less where the intensity is low.
    weight <- pmin(exp(0.5 * (nodes$rows %*% slopes - mean(grid$at_data %*% slopes))), 1)
    weight <- fineness * 2^round(log2(weight))
    steps <- cbind(steps, round(weight * (gaps %*% slopes) / node_spacing[["predictor"]]))
  }
  # No whole multiples of these weights cancel, so the sum is a hash of the row of steps.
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
