# The kinds of covariate that users have, as images, functions and constants.

#' The spatial variables of a formula, as images and functions
#' @param formula One-sided formula.
#' @param data `NULL` or a named list.
#' @param crs `NULL` or a string: the pattern's reference system.
#' @noRd
find_covariates <- function(formula, data, crs = NULL) {
  names <- setdiff(all.vars(formula), setdiff(c("x", "y"), names(data)))
  covariates <- sapply(names, simplify = FALSE, function(name) {
    value <- plain_covariate(data[[name]] %||% users_variable(name, environment(formula)), name)
    if (inherits(value, c("tess", "owin"))) {
      value <- structure(as.function(value), regions = value, crs = attr(value, "crs"))
    }
    is_constant <- is.atomic(value) && length(value) == 1
    if (!(inherits(value, "im") || is.function(value) || is_constant)) {
      refuse_covariate(value, name, names(data))
    }
    with_current_variables(value)
  })
  check_reference_systems(lapply(covariates, attr, "crs"), crs)
  covariates
}

refuse_covariate <- function(value, name, known) {
  advice <- if (is.null(value)) {
    suggest(name, known)
  } else if (inherits(value, c("ppp", "psp"))) {
    " For the distance to it, use `distfun()`."
  } else if (is.list(value) && !is.data.frame(value)) {
    " Give a list of covariates as `data`."
  }
  abort(
    "The covariate `", name, "` must be an image, a raster, a function of x and y, a window ",
    "or a tessellation, ",
    if (is.null(value)) "but was not found" else paste("not", describe(value)), ".", advice
  )
}

#' A function or formula with its own copies of the user's variables that it reads
#'
#' A fit evaluates its covariates again for tests and predictions, when a loop may have moved on.
#' @param x Any object. Other kinds come back unchanged.
#' @param seen List of the functions that call it.
#' @noRd
with_current_variables <- function(x, seen = list()) {
  if (!has_shared_environment(x) || any(vapply(seen, identical, NA, x))) {
    return(x)
  }
  home <- environment(x)
  values <- list()
  for (name in users_globals(x)) {
    value <- tryCatch(get(name, home), error = function(error) NULL)
    values[[name]] <- if (is.function(value)) with_current_variables(value, c(seen, x)) else value
  }
  if (length(values) > 0) {
    environment(x) <- structure(list2env(values, parent = home), is_copy = TRUE)
  }
  x
}

#' Whether an object is a function or formula whose variables have not been copied yet
#' @param x Any object.
#' @noRd
has_shared_environment <- function(x) {
  home <- if (typeof(x) == "closure" || inherits(x, "formula")) environment(x)
  !is.null(home) && !isTRUE(attr(home, "is_copy"))
}

#' The names of the user's variables that a function reads, or that a formula calls
#' @param x A closure or a formula.
#' @noRd
users_globals <- function(x) {
  names <- if (is.function(x)) {
    suppressWarnings(globals::findGlobals(x))
  } else {
    setdiff(all.names(x), all.vars(x))
  }
  Filter(function(name) !is.null(users_home(name, environment(x))), names)
}

#' A function's value at each of some places
#' @param covariate Function of x and y.
#' @param x,y Numeric vectors.
#' @param name String.
#' @noRd
function_values <- function(covariate, x, y, name) {
  # Some functions are slow, and spatstat's warn of duplicates.
  key <- complex(real = x, imaginary = y)
  distinct <- unique(key)
  at <- function(places) {
    tryCatch(covariate(Re(places), Im(places)), error = function(error) {
      stop("`", name, "` must take vectors of x and y, but said: ", conditionMessage(error))
    })
  }
  found <- at(distinct)
  ends <- distinct[c(1, length(distinct))]
  if (length(found) == 1 && all(vapply(ends, function(end) identical(at(end), found), NA))) {
    return(rep(found, length(key)))
  }
  if (length(found) != length(distinct)) {
    stop("`", name, "` must give one value for each place. Use `pmax()` or `Vectorize()`, say.")
  }
  found[match(key, distinct)]
}

#' `inside.owin()`, without its pass over every edge for every place
#' @param x,y Numeric vectors.
#' @param window An `owin`.
#' @noRd
in_region <- function(x, y, window) {
  edges <- sum(vapply(window$bdry, function(ring) length(ring$x), 0))
  inside <- rep(NA, length(x))
  if (length(x) > 1000 && length(x) * edges > 1e7 && all(is.finite(c(x, y)))) {
    request <- list(domain = domain_request(window), places = list(x = x, y = y))
    inside <- run_job("sides", request)
    # spatstat decides on the boundary, as it does for a few places.
    inside <- replace(inside > 0, inside == 0, NA)
  }
  unsure <- is.na(inside)
  replace(inside, unsure, spatstat.geom::inside.owin(x[unsure], y[unsure], window))
}

#' The value of a name, or `NULL` if it only names a package's function, such as `beta`
#' @param name String.
#' @param environment An environment.
#' @noRd
users_variable <- function(name, environment) {
  value <- get0(name, environment)
  is_packaged <- is.function(value) && !is.object(value) &&
    (is.primitive(value) || isNamespace(environment(value))) &&
    identical(value, get0(name, parent.env(globalenv())))
  if (!is_packaged) value
}

#' A list of covariates, from a list or from the layers of a raster
#' @param data As in [pp_fit()], unchecked.
#' @noRd
check_data <- function(data) {
  if (inherits(data, c("SpatRaster", "stars"))) {
    data <- raster_layers(data)
  }
  is_named_list <- is.list(data) && !inherits(data, c("im", "data.frame")) && !is.null(names(data))
  if (length(data) > 0 && !is_named_list) {
    abort("`data` must be a named list of images and functions, not ", describe(data), ".")
  }
  # A raster of terra's would not survive being saved with the fit.
  for (name in names(Filter(function(value) inherits(value, "SpatRaster"), data))) {
    data[[name]] <- plain_covariate(data[[name]], name)
  }
  data
}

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
    structure(sf_window(value, name), crs = sf_system(value))
  } else {
    value
  }
}

terra_image <- function(raster, name) {
  if (terra::nlyr(raster) != 1) {
    abort("The covariate `", name, "` has ", terra::nlyr(raster), " layers. Give each a name.")
  }
  system <- terra::crs(raster)
  if (nzchar(system) && isTRUE(terra::is.lonlat(raster))) {
    refuse_degrees(paste0("The pixels of `", name, "` are"))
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
  if (isTRUE(sf::st_is_longlat(raster))) {
    refuse_degrees(paste0("The pixels of `", name, "` are"))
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
#' @noRd
raster_image <- function(values, counts, corner, steps, system) {
  order <- Map(function(count, step) if (step > 0) seq_len(count) else count:1, counts, steps)
  values <- values[t(matrix(seq_along(values), counts[1])[order[[1]], order[[2]], drop = FALSE])]
  values <- if (is.character(values)) factor(values) else values
  dim(values) <- unname(rev(counts))
  ends <- unname(cbind(corner, corner + steps * counts))
  image <- spatstat.geom::im(values, xrange = sort(ends[1, ]), yrange = sort(ends[2, ]))
  structure(image, crs = system)
}

#' Refuse covariates whose coordinates mean something else than the pattern's, or each other's
#' @param systems Named list of `NULL` or strings.
#' @param pattern `NULL` or a string.
#' @noRd
check_reference_systems <- function(systems, pattern) {
  labels <- c("the pattern", paste0("`", names(systems), "`"))
  systems <- c(list(pattern), systems)
  known <- which(lengths(systems) > 0)
  for (other in known[-1]) {
    pair <- systems[c(known[1], other)]
    if (!identical(pair[[1]], pair[[2]])) {
      need_package("sf", "Comparing reference systems")
      pair <- lapply(pair, sf::st_crs)
      if (pair[[1]] != pair[[2]]) {
        abort(
          "The covariate ", labels[other], " is in the reference system ", describe(pair[[2]]$Name),
          ", but ", labels[known[1]], " is in ", describe(pair[[1]]$Name), ". Project one of them."
        )
      }
    }
  }
}
