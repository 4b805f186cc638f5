# The kinds of covariate that users have, as images, functions and constants.

#' The spatial variables of a formula, as images and functions
#' @param formula One-sided formula.
#' @param data `NULL` or a named list.
#' @param X The `ppp` whose unit and reference system they are to have.
#' @param given Character vector: the names besides `x` and `y` that the points give values.
#' @noRd
find_covariates <- function(formula, data, X, given = NULL) {
  names <- setdiff(all.vars(formula), setdiff(c("x", "y", given), names(data)))
  covariates <- sapply(names, simplify = FALSE, function(name) {
    value <- plain_covariate(data[[name]] %||% users_variable(name, environment(formula)), name)
    value <- in_frame_of(value, X, paste0("The covariate `", name, "`"))
    if (inherits(value, c("tess", "owin"))) {
      value <- structure(as.function(value), regions = value, crs = system_of(value))
    }
    is_constant <- is.atomic(value) && length(value) == 1
    if (!(inherits(value, "im") || is.function(value) || is_constant)) {
      refuse_covariate(value, name, names(data))
    }
    with_current_variables(value)
  })
  check_shared_system(covariates, X)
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
  names <- if (is.function(x)) suppressWarnings(globals::findGlobals(x)) else called_functions(x)
  values <- list()
  for (name in Filter(function(name) !is.null(users_home(name, home)), names)) {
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

#' A function's value at each of some places
#' @param covariate Function of x and y.
#' @param x,y Numeric vectors.
#' @param name String.
#' @noRd
function_values <- function(covariate, x, y, name) {
  # Some functions are slow, and spatstat's warn of duplicates.
  key <- complex(real = x, imaginary = y)
  distinct <- unique(key)
  # A kernel estimate would drop the places that are outside its window.
  more <- if (inherits(covariate, "densityfun")) list(drop = FALSE)
  at <- function(places) {
    tryCatch(do.call(covariate, c(list(Re(places), Im(places)), more)), error = function(error) {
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
  data <- grid_covariates(data) %||% data
  is_named_list <- is.list(data) && !is.null(names(data)) &&
    !inherits(data, c("im", "data.frame", "hyperframe"))
  if (length(data) > 0 && !is_named_list) {
    abort(
      "`data` must be a named list of images and functions, or a table on a grid, not ",
      describe(data), "."
    )
  }
  # A raster of terra's would not survive being saved with the fit.
  for (name in names(Filter(function(value) inherits(value, "SpatRaster"), data))) {
    data[[name]] <- plain_covariate(data[[name]], name)
  }
  data
}

#' `check_data()` where a table that is not on a grid may describe several patterns
#' @inheritParams check_data
#' @noRd
data_columns <- function(data) check_data(grid_covariates(data) %||% table_columns(data))
