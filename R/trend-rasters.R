# Images from GIS rasters and from tables on a grid.

#' The layers of a raster, as a named list of rasters
#' @param raster A `SpatRaster` or a `stars` object.
#' @noRd
raster_layers <- function(raster) {
  is_stars <- inherits(raster, "stars")
  if (is_stars && length(raster) == 1 && isTRUE(dim(raster)[3] > 1)) {
    need_package("stars", "A stars raster")
    raster <- split(raster, 3)
  }
  layer <- function(name) if (is_stars) raster[name] else raster[[name]]
  sapply(names(raster), layer, simplify = FALSE)
}

#' A GIS raster as an image, or a layer of polygons as a window, with its reference system as `crs`
#' @param value Any object. Other kinds come back unchanged.
#' @param name String: the covariate's name.
#' @noRd
plain_covariate <- function(value, name) {
  if (inherits(value, "SpatRaster")) {
    terra_image(value, name)
  } else if (inherits(value, "stars")) {
    stars_image(value, name)
  } else if (inherits(value, c("sf", "sfc"))) {
    sf_window(value, name)
  } else {
    value
  }
}

terra_image <- function(raster, name) {
  if (terra::nlyr(raster) != 1) {
    abort("The covariate `", name, "` has ", terra::nlyr(raster), " layers. Give each a name.")
  }
  system <- terra::crs(raster)
  if (nzchar(system)) {
    need_package("sf", "A raster with a reference system")
  }
  check_limit(terra::ncell(raster), "max_points", "pixels")
  ends <- as.vector(terra::ext(raster))
  values <- terra::values(raster, dataframe = TRUE)[[1]]
  steps <- terra::res(raster) * c(1, -1)
  raster_image(values, dim(raster)[2:1], ends[c(1, 4)], steps, if (nzchar(system)) system)
}

stars_image <- function(raster, name) {
  need_package("stars", "A stars raster")
  if (inherits(raster, "stars_proxy")) {
    raster <- stars::st_as_stars(raster)
  }
  axes <- stars::st_dimensions(raster)
  layout <- attr(axes, "raster")
  is_plain <- length(raster) == 1 && identical(names(axes)[1:2], layout$dimensions) &&
    all(dim(raster)[-(1:2)] == 1) && identical(stars::st_raster_type(raster), "regular")
  if (!is_plain) {
    abort("The covariate `", name, "` must be one layer on a regular grid of x and then y.")
  }
  steps <- c(axes[[1]]$delta, axes[[2]]$delta)
  corner <- c(axes[[1]]$offset, axes[[2]]$offset) + steps * (c(axes[[1]]$from, axes[[2]]$from) - 1)
  values <- raster[[1]]
  values <- if (is.factor(values)) `dim<-`(values, NULL) else c(unclass(values))
  raster_image(values, dim(raster)[1:2], corner, steps, sf_system(raster))
}

#' An image from values that run along x first
#' @param values Numeric, logical, character or factor vector.
#' @param counts,corner,steps Two numbers each, for x and y: the pixels, where the first begins, and
#'   their signed size.
#' @param system `NULL` or a string.
#' @param unit `NULL`, or anything that spatstat takes for a unit.
#' @noRd
raster_image <- function(values, counts, corner, steps, system, unit = system_unit(system)) {
  order <- Map(function(count, step) if (step > 0) seq_len(count) else count:1, counts, steps)
  values <- values[t(matrix(seq_along(values), counts[1])[order[[1]], order[[2]], drop = FALSE])]
  values <- if (is.character(values)) factor(values) else values
  dim(values) <- unname(rev(counts))
  ends <- unname(cbind(corner, corner + steps * counts))
  image <- spatstat.geom::im(values, xrange = sort(ends[1, ]), yrange = sort(ends[2, ]))
  with_system(spatstat.geom::`unitname<-`(image, unit), system)
}

#' A table's columns as images, or `NULL` unless it is a data frame on a grid
#' @param data Any object.
#' @noRd
grid_covariates <- function(data) {
  if (is.data.frame(data) && any(lengths(coordinate_pairs(names(data))) > 0)) {
    table <- with_places(frame_table(data))
    grid_images(table, Filter(is.atomic, table$columns[-table$axes]))
  }
}

#' Images with a pixel for each of a table's rows, or `NULL` unless those fill much of a grid
#' @param table Result of `with_places()`.
#' @param columns List of vectors: the values in each image.
#' @noRd
grid_images <- function(table, columns) {
  if (length(table$x) < 9 || !all(is.finite(table$x + table$y))) {
    return(NULL)
  }
  axes <- lapply(table[c("x", "y")], function(places) {
    gaps <- diff(sort(unique(signif(places - min(places), 9))))
    # The span shows the step more exactly than rounded neighbours do.
    step <- sum(gaps) / sum(round(gaps / stats::quantile(gaps, 0.25, names = FALSE, type = 1)))
    list(index = (places - min(places)) / step, step = step, start = min(places) - step / 2)
  })
  errors <- unlist(lapply(axes, function(axis) abs(axis$index - round(axis$index))))
  counts <- vapply(axes, function(axis) round(max(axis$index)) + 1, 0)
  cells <- round(axes$x$index) + counts[1] * round(axes$y$index) + 1
  # The vertices of a polygon may be on a grid too, but seldom make squares of four.
  is_square <- Reduce(`&`, lapply(c(1, counts[1] + 0:1), function(step) (cells + step) %in% cells))
  if (!isTRUE(all(errors < 0.2)) || mean(is_square) < 0.4) {
    return(NULL)
  }
  if (anyDuplicated(cells) > 0) {
    abort("The table is on a grid, but row ", table$rows[anyDuplicated(cells)], " repeats a place.")
  }
  check_limit(prod(counts), "max_points", "pixels")
  lapply(columns, function(values) {
    raster_image(
      values[match(seq_len(prod(counts)), cells)], counts, vapply(axes, `[[`, 0, "start"),
      vapply(axes, `[[`, 0, "step"), degree_system(table), table$unit
    )
  })
}

#' An image over a pattern's frame, from one in other coordinates
#'
#' Its pixels are half as wide, so that the nearest values follow the original's edges.
#' @param image An `im`.
#' @inheritParams moved
#' @noRd
resampled <- function(image, back, X, what) {
  frame <- spatstat.geom::Frame(X)
  corners <- back(frame_corners(frame))
  spans <- sqrt(colSums(((t(corners[2:3, ]) - corners[1, ]) / c(image$xstep, image$ystep))^2))
  counts <- pmin(pmax(ceiling(2 * spans), 128, na.rm = TRUE), 2048)
  mask <- spatstat.geom::as.mask(frame, dimyx = rev(counts))
  places <- back(as.matrix(expand.grid(mask$xcol, mask$yrow)))
  values <- image[list(x = places[, 1], y = places[, 2]), drop = FALSE]
  if (all(is.na(values))) {
    abort(what, " is in ", system_name(system_of(image)), ", and has no value among the points.")
  }
  corner <- c(frame$xrange[1], frame$yrange[1])
  raster_image(values, counts, corner, frame_sides(frame) / counts, NULL, unitname(X))
}

frame_corners <- function(window) unname(as.matrix(expand.grid(window$xrange, window$yrange)))
