# The forms that a window may take.

#' Check a window that stands alone, or that must match a pattern
#' @param window Any object.
#' @param X `NULL`, or a `ppp` or an `owin` whose unit and reference system it is to have.
#' @noRd
check_window <- function(window, X = NULL) {
  window <- read_window(window)
  if (is.null(system_of(X)) && !is.null(system_of(window))) {
    window <- on_plane(list(system = system_of(window)), list(window))$windows[[1]]
  }
  if (is.null(X)) window else in_frame_of(window, X, "The window")
}

#' A window in its own coordinates, with any unit and reference system
#' @param window Any object.
#' @noRd
read_window <- function(window) {
  if (inherits(window, "owin")) {
    window
  } else if (is.character(window) && isTRUE(file.exists(window))) {
    for_pattern("window", file_window(check_file(window, "window")), "the argument")
  } else if (inherits(window, c("sf", "sfc", "sfg", "SpatVector"))) {
    sf_window(if (isS4(window)) sf::st_as_sf(window) else window)
  } else if (inherits(window, c("im", "SpatRaster", "stars"))) {
    image_window(plain_covariate(window, "window"))
  } else if (any(inherits(window, "SpatExtent"), all(is.numeric(window), length(window) == 4))) {
    rectangle_window(if (isS4(window)) as.vector(window) else window)
  } else if (all(is_pattern_like(window), !inherits(window, "ppp"))) {
    for_pattern("window", table_window(frame_table(window)), "the argument")
  } else {
    abort(
      "`window` must be a window, not ", describe(window), ". Give an `owin`, polygons, an ",
      "image, a table of vertices, a file that exists, or `c(xmin, xmax, ymin, ymax)`."
    )
  }
}

file_window <- function(file) {
  if (grepl("[.](tiff?|asc|grd)$", file, ignore.case = TRUE)) {
    need_package("terra", "A raster file")
    unreadable <- function(error) abort("The raster cannot be read.")
    return(read_window(tryCatch(terra::rast(file), error = unreadable)))
  }
  source <- layer_source(file)
  if (is.null(source)) {
    return(table_window(file_table(file, list())))
  }
  advice <- "Read one with `sf::st_read()`, and give that as `window`."
  sf_window(read_layer(source, "POLYGON", NULL, advice))
}

#' @param limits Four numbers: a vector or a matrix, whose names may say which are x.
#' @noRd
rectangle_window <- function(limits) {
  labels <- paste(rownames(limits), rep(colnames(limits), each = 2), names(limits), character(4))
  is_x <- grepl("(?i)(?<!ma)x|lon|lng|east|west|left|right", labels, perl = TRUE)
  orders <- list(1:4, if (is.matrix(limits)) c(1, 3, 2, 4))
  orders <- if (sum(is_x) == 2) list(order(!is_x)) else orders
  is_box <- function(ends) length(ends) == 4 && all(is.finite(ends), ends[c(1, 3)] < ends[c(2, 4)])
  boxes <- unique(Filter(is_box, lapply(orders, function(order) as.double(limits)[order])))
  if (length(boxes) != 1 || sum(is_x) == 1) {
    abort(
      "As numbers, `window` must be `c(xmin, xmax, ymin, ymax)`, with each pair increasing.",
      if (isTRUE(limits[1] > 90 & limits[2] < 0)) " Beyond 180 degrees east, write 190 for -170.",
      if (is.matrix(limits)) " A matrix needs names that say if x is in its rows or its columns."
    )
  }
  spatstat.geom::owin(boxes[[1]][1:2], boxes[[1]][3:4])
}

#' The pixels of an image that have a value, or that are not zero if it has only two
#' @param image An `im`.
#' @noRd
image_window <- function(image) {
  values <- stats::na.omit(unique(c(image$v)))
  inside <- matrix(image$v %in% setdiff(values, if (length(values) <= 2) 0), image$dim[1])
  if (!any(inside)) {
    abort("The image that is given as `window` has no pixel with a value, or has only zeros.")
  }
  window <- replace(spatstat.geom::as.owin(image), "m", list(inside))
  with_system(if (all(inside)) spatstat.geom::Frame(window) else window, system_of(image))
}

#' The polygon through a table's rows, or their pixels if they fill a grid
#' @inheritParams without_remarks
#' @noRd
table_window <- function(table) {
  table <- with_places(table)
  image <- grid_images(table, list(rep(TRUE, length(table$x))))[[1]]
  if (!is.null(image)) {
    return(image_window(image))
  }
  if (length(table$x) == 2) {
    return(rectangle_window(c(sort(table$x), sort(table$y))))
  }
  id <- grep("^(id|ring|part|piece|group|polygon|l1)(id)?$", bare_names(names(table$columns)))
  labels <- c(Filter(anyDuplicated, table$columns[id]), 1)[[1]]
  rings <- lapply(split(seq_along(table$x), labels), function(rows) {
    cbind(table$x, table$y)[c(rows, rows[1]), ]
  })
  # A hole starts inside an odd number of the other rings.
  polygon <- function(check) {
    outlines <- lapply(rings, function(ring) spatstat.geom::owin(poly = wound_ring(ring, TRUE)))
    starts <- vapply(rings, function(ring) ring[1, ], c(0, 0))
    holds <- lapply(outlines, spatstat.geom::inside.owin, x = starts[1, ], y = starts[2, ])
    depths <- Reduce(`+`, Map(replace, holds, seq_along(holds), FALSE))
    wound <- unname(Map(wound_ring, rings, depths %% 2 == 0))
    spatstat.geom::owin(poly = wound, unitname = table$unit, check = check)
  }
  # spatstat mends a ring that crosses itself, which changes its area.
  change <- function() spatstat.geom::area(polygon(TRUE)) / spatstat.geom::area(polygon(FALSE)) - 1
  if (!isTRUE(abs(tryCatch(change(), error = function(error) NA)) < 1e-3)) {
    abort(
      "A table must fill a grid, or list all the vertices of one polygon in order. With pieces or ",
      "holes, it must be a shapefile, or number them in a column `id`."
    )
  }
  with_system(polygon(TRUE), degree_system(table))
}

#' The union of a layer's polygons
#' @param layer An `sf`, `sfc` or `sfg`.
#' @param name String: the argument's name.
#' @noRd
sf_window <- function(layer, name = "window") {
  geometry <- sf::st_set_crs(layer_geometry(layer, "POLYGON", name), NA)
  if (!isTRUE(all(sf::st_is_valid(geometry))) || all(sf::st_is_empty(geometry))) {
    abort("The polygons of `", name, "` are empty or cross themselves. Try `sf::st_make_valid()`.")
  }
  polygons <- sf::st_cast(sf::st_union(geometry), "MULTIPOLYGON")[[1]]
  rings <- do.call(
    c, lapply(polygons, function(polygon) Map(wound_ring, polygon, seq_along(polygon) == 1))
  )
  system <- sf_system(layer)
  window <- spatstat.geom::owin(poly = rings, unitname = system_unit(system), check = FALSE)
  with_system(spatstat.geom::rescue.rectangle(window), system)
}

#' A ring as spatstat wants it: open, and clockwise only if it is a hole
#' @param ring Matrix of vertices, whose last repeats the first.
#' @param is_outer `TRUE` or `FALSE`.
#' @noRd
wound_ring <- function(ring, is_outer) {
  x <- ring[, 1] - ring[1, 1]
  y <- ring[, 2] - ring[1, 2]
  order <- seq_len(nrow(ring) - 1)
  if ((sum(x[order] * y[order + 1] - x[order + 1] * y[order]) > 0) != is_outer) {
    order <- rev(order)
  }
  list(x = unname(ring[order, 1]), y = unname(ring[order, 2]))
}

estimate_window <- function(x, y) {
  is_flat <- length(x) < 3 || qr(cbind(x - x[1], y - y[1]), tol = 1e-9)$rank < 2
  if (is_flat) {
    abort(
      "A window cannot be estimated from under three points, or from points on a line. Give ",
      "`window`."
    )
  }
  window <- spatstat.geom::ripras(x, y)
  # With few points the formula's enlargement can be nil or undefined.
  if (is.null(window) || !all(spatstat.geom::inside.owin(x, y, window))) {
    window <- spatstat.geom::ripras(x, y, f = 1.5)
  }
  window
}

#' The same, with a message
#' @param x,y Numeric vectors.
#' @noRd
announced_window <- function(x, y) {
  window <- estimate_window(x, y)
  inform(
    "No window was given, so it is estimated from the points: their convex hull, a little ",
    "enlarged, with area ", rounded(spatstat.geom::area(window)),
    ". Give `window` if you know the plot's outline.",
    describe_empty_hulls(empty_share(x, y, window)),
    cause = "window"
  )
  window
}
