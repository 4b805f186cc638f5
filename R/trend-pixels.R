# The pixels on which a design is integrated, and the windows that they cover.

#' A mask whose pixels cover a window's frame
#'
#' It lines up with the finest image.
#' @param window An `owin`.
#' @param covariates Named list.
#' @param formula One-sided formula.
#' @param across Number: anything that varies smoothly gets at least its square of pixels.
#' @noRd
covariate_raster <- function(window, covariates, formula, across = 256) {
  images <- Filter(spatstat.geom::is.im, covariates)
  sides <- frame_sides(window)
  # A window that fills little of its frame still gets some thousands of pixels, if that is
  # affordable.
  across <- min(max(across, 64 * sqrt(prod(sides) / spatstat.geom::area(window))), 1024)
  step <- sides / ceiling(sides / sqrt(prod(sides)) * across)
  origin <- c(window$xrange[1], window$yrange[1])
  if (length(images) > 0) {
    finest <- images[[which.min(vapply(images, function(Z) Z$xstep * Z$ystep, 0))]]
    image_step <- c(finest$xstep, finest$ystep)
    is_smooth <- any(c("x", "y") %in% all.vars(formula)) || any(vapply(covariates, is.function, NA))
    step <- image_step / pmax(ceiling(image_step / (if (is_smooth) step else 2 * step) - 0.05), 1)
    origin <- c(finest$xrange[1], finest$yrange[1])
  }
  ends <- (cbind(window$xrange, window$yrange) - rep(origin, each = 2)) / rep(step, each = 2)
  ends <- rbind(floor(ends[1, ] + 1e-6), ceiling(ends[2, ] - 1e-6))
  counts <- ends[2, ] - ends[1, ]
  check_limit(prod(counts), "max_points", "pixels")
  if (spatstat.geom::area(window) < 200 * prod(step)) {
    warn(
      "The window fills so little of its frame that the covariates have under 200 pixels in it, ",
      "and the trend is coarse. Fit its pieces one at a time.",
      cause = "coarse_trend"
    )
  }
  frame <- spatstat.geom::owin(origin[1] + step[1] * ends[, 1], origin[2] + step[2] * ends[, 2])
  spatstat.geom::as.mask(frame, dimyx = rev(counts))
}

pixel_centres <- function(raster) {
  list(x = rep(raster$xcol, each = raster$dim[1]), y = rep(raster$yrow, raster$dim[2]))
}

#' A formula's basis, and its model matrix on pixels
#' @param formula One-sided formula.
#' @param covariates Named list.
#' @inheritParams window_areas
#' @param further `NULL`, or a list of `x` and `y` that can only add levels to a factor.
#' @return The list of `new_basis()`. Its `rows` are one for each pixel, and are `NA` outside the
#'   window.
#' @noRd
pixel_basis <- function(formula, covariates, raster, window, further = NULL) {
  inside <- window_areas(window, raster) > 0
  found <- in_formula(new_basis(
    formula, covariate_values(covariates, lapply(pixel_centres(raster), `[`, inside)),
    if (!is.null(further)) covariate_values(covariates, further)
  ))
  replace(found, "rows", list(spread_rows(found$rows, inside)))
}

#' A window's frame as one pixel, with the fields of a mask
#' @param window An `owin`.
#' @noRd
frame_pixel <- function(window) {
  sides <- frame_sides(window)
  list(
    dim = c(1, 1), xrange = window$xrange, yrange = window$yrange, xcol = mean(window$xrange),
    yrow = mean(window$yrange), xstep = sides[1], ystep = sides[2]
  )
}

spread_rows <- function(rows, inside) {
  columns <- matrix(NA_real_, length(inside), ncol(rows), dimnames = list(NULL, colnames(rows)))
  columns[inside, ] <- rows
  columns
}

#' The mean over the window of each column
#' @param values Matrix with a row for each of a trend's areas.
#' @param trend List from `new_design()`.
#' @noRd
window_means <- function(values, trend) colSums(values * trend$areas) / sum(trend$areas)

#' The area of a window in each pixel
#' @param window An `owin`.
#' @param raster A mask.
#' @noRd
window_areas <- function(window, raster) {
  if (all(raster$dim == 1)) {
    return(spatstat.geom::area(window))
  }
  significant <- function(areas) {
    c(replace(areas, is.na(areas) | areas < 1e-6 * raster$xstep * raster$ystep, 0))
  }
  if (window$type == "mask") {
    grid <- c("dim", "xrange", "yrange")
    if (identical(unlist(unclass(window)[grid]), unlist(unclass(raster)[grid]))) {
      return(c(window$m) * (raster$xstep * raster$ystep))
    }
    strips <- spread_over(window$m, window$yrange, raster$yrange, raster$dim[1])
    return(significant(t(spread_over(t(strips), window$xrange, raster$xrange, raster$dim[2]))))
  }
  if (window$type == "polygonal") {
    # Clipping can leave a polygon a rounding error beyond the pixels, which spatstat refuses.
    within <- function(values, ends) pmin(pmax(values, ends[1]), ends[2])
    rings <- lapply(window$bdry, function(ring) {
      list(x = within(ring$x, raster$xrange), y = within(ring$y, raster$yrange))
    })
    polygon <- spatstat.geom::owin(raster$xrange, raster$yrange, poly = rings, check = FALSE)
    return(significant(spatstat.geom::pixellate(polygon, W = raster)$v))
  }
  overlap <- function(centres, step, range) {
    pmax(pmin(centres + step / 2, range[2]) - pmax(centres - step / 2, range[1]), 0)
  }
  c(
    outer(
      overlap(raster$yrow, raster$ystep, window$yrange),
      overlap(raster$xcol, raster$xstep, window$xrange)
    )
  )
}

#' The integrals of a matrix's columns over equal steps
#' @param values Matrix whose rows are equal steps of the range `from`.
#' @param from,to Two numbers each.
#' @param count Number of steps of the range `to`.
#' @noRd
spread_over <- function(values, from, to, count) {
  given <- seq(from[1], from[2], length.out = nrow(values) + 1)
  wanted <- seq(to[1], to[2], length.out = count + 1)
  cuts <- sort(unique(c(given, wanted)))
  row <- findInterval(cuts[-length(cuts)], given)
  step <- findInterval(cuts[-length(cuts)], wanted)
  is_shared <- row >= 1 & row <= nrow(values) & step >= 1 & step <= count
  sums <- matrix(0, count, ncol(values))
  pieces <- values[row[is_shared], , drop = FALSE] * diff(cuts)[is_shared]
  sums[unique(step[is_shared]), ] <- rowsum(pieces, step[is_shared])
  sums
}

#' The pixels that lack a value and have their centres in a window, as a mask of all the others
#' @param raster A mask.
#' @param lacking Logical vector, one for each pixel.
#' @param window An `owin`.
#' @return `NULL` if there are none.
#' @noRd
without_gaps <- function(raster, lacking, window) {
  centres <- lapply(pixel_centres(raster), `[`, lacking)
  lacking[lacking] <- spatstat.geom::inside.owin(centres$x, centres$y, window) &
    window_areas(window, raster)[lacking] > 0
  raster$m[] <- !lacking
  if (any(lacking)) raster
}

#' Cut a pattern down to where its covariates are known
#'
#' A pixel whose centre is outside the window may lack a value without harm: it borrows one.
#' @param X A `ppp`.
#' @param raster A mask.
#' @param known Logical vector, one for each pixel.
#' @param covariates Named list.
#' @param incomplete Character vector: the variables that lack values somewhere.
#' @param least Number of points that must be left.
#' @noRd
drop_uncovered <- function(X, raster, known, covariates, incomplete, least = 2) {
  if (all(known | window_areas(X$window, raster) == 0)) {
    return(X)
  }
  if (identical(known, FALSE)) {
    abort("The trend is missing or infinite, through ", enumerate(incomplete, last = "or"), ".")
  }
  if (!any(known)) {
    abort(
      "The covariates have no values in the window. Check the coordinates and units of ",
      enumerate(incomplete), "."
    )
  }
  lacking <- !known
  masks <- list()
  # An image's gaps are found on its own pixels, so that every trend in it has one window.
  for (image in Filter(spatstat.geom::is.im, covariates)) {
    gaps <- is.na(image_values(image, pixel_centres(raster)))
    if (any(gaps) && !any(gaps & known)) {
      image_grid <- suppressWarnings(covariate_raster(X$window, list(image), ~1), "coppice_warning")
      image_gaps <- is.na(image_values(image, pixel_centres(image_grid)))
      masks <- c(masks, list(without_gaps(image_grid, image_gaps, X$window)))
      lacking <- lacking & !gaps
    }
  }
  masks <- unique(Filter(Negate(is.null), c(masks, list(without_gaps(raster, lacking, X$window)))))
  if (length(masks) == 0) {
    return(X)
  }
  window <- Reduce(function(window, mask) clip_polygon(mask, window), masks, X$window)
  kept <- some_points(X, window)
  warn(
    "Values of ", enumerate(incomplete, last = "or"), " are missing or infinite over ",
    rounded(100 - 100 * spatstat.geom::area(window) / spatstat.geom::area(X), 2),
    "% of the window, which holds ", counted(X$n - kept$n, "point"),
    ". The window is reduced to the rest.",
    cause = "missing_covariate"
  )
  check_pattern(kept, least, "Fitting", keeps_marks = TRUE)
}

#' A design in space that Rust can read
#' @param raster A mask.
#' @param columns Matrix from `pixel_basis()`. Rows that are not finite take the nearest that is.
#' @param window An `owin`.
#' @noRd
new_design <- function(raster, columns, window) {
  known <- is.finite(rowSums(columns))
  if (!all(known)) {
    indices <- matrix(replace(seq_along(known), !known, NA), raster$dim[1])
    indices <- spatstat.geom::im(
      indices, raster$xcol, raster$yrow, xrange = raster$xrange, yrange = raster$yrange
    )
    columns <- columns[c(spatstat.geom::nearestValue(indices)$v), , drop = FALSE]
  }
  list(
    dim = raster$dim, xrange = raster$xrange, yrange = raster$yrange,
    covariates = columns[, -ncol(columns), drop = FALSE], offset = columns[, ncol(columns)],
    areas = window_areas(window, raster)
  )
}

#' The centres of a trend's pixels that meet the window
#' @param trend List from `new_design()`.
#' @param X A `ppp`.
#' @noRd
window_nodes <- function(trend, X) {
  inside <- trend$areas > 0
  lapply(pixel_centres(pixel_image(0 * inside, trend, X)), `[`, inside)
}

pixel_image <- function(values, trend, X) {
  image <- spatstat.geom::im(
    matrix(values, trend$dim[1]),
    xrange = trend$xrange, yrange = trend$yrange, unitname = spatstat.geom::unitname(X)
  )
  with_system(image, system_of(X))
}
