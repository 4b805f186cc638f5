#' Settle the intensity of an inhomogeneous summary
#' @param X A `ppp`.
#' @param lambda,sigma As in [pp_summary()], unchecked.
#' @return A list that Rust can read.
#' @noRd
intensity_settings <- function(X, lambda, sigma) {
  if (wants_kernel(lambda)) {
    default <- min(frame_sides(X$window)) / 8
    sigma <- check_positive(sigma %||% default, "sigma")
    return(list(source = lambda %||% "kernel", sigma = sigma))
  }
  check_unused(list(sigma = sigma), "unless the intensity is a kernel estimate")
  if (is_typed_fit(lambda)) {
    return(image_intensity(X, summed_intensity(spatial_intensity(lambda), X)))
  }
  if (inherits(lambda, "pp_fit")) {
    trend <- spatial_trend(lambda, X)
    if (!is.null(trend)) {
      return(refitted_intensity(trend))
    }
    lambda <- spatial_intensity(lambda)
  }
  if (inherits(lambda, c("ppm", "kppm", "dppm"))) {
    # A fit's own window may leave boundary pixels without a value.
    lambda <- spatstat.geom::nearestValue(predict(lambda, type = "intensity", dimyx = 256))
  }
  lambda <- plain_covariate(lambda, "lambda")
  if (inherits(lambda, "im") || is.function(lambda)) {
    return(image_intensity(X, lambda))
  }
  given_intensity(X, lambda)
}

wants_kernel <- function(lambda) {
  is.null(lambda) || identical(lambda, "kernel") || identical(lambda, "raw_kernel")
}

given_intensity <- function(X, lambda) {
  if (!is.numeric(lambda) || length(lambda) != X$n || !all(is.finite(lambda) & lambda > 0)) {
    abort(
      "`lambda` must be a fit, an image, a function, \"kernel\", or positive values at the points."
    )
  }
  list(source = "values", values = as.double(lambda))
}

#' An intensity that is fitted again to each pattern
#' @param trend List from `new_trend()`.
#' @param floor `NULL`, or a number: the floor under it, as a multiple of its median at the points.
#' @noRd
refitted_intensity <- function(trend, floor = NULL) {
  list(source = "fit", fit = c(list(trend = trend), floor = floor))
}

#' A fit's trend in space alone, or `NULL` unless that is the shape of a pattern's intensity
#' @param fit A `pp_fit`.
#' @param X A `ppp`.
#' @noRd
spatial_trend <- function(fit, X = fit$X) {
  fit <- check_single(fit, "`lambda`")
  trend <- fit$estimator$trend
  times <- lapply(trend$designs, `[[`, "time")
  is_shape <- !is.null(trend) && !is_gibbs(fit$model) && is.null(fit$model[["known"]])
  if (!is_shape || !identical(fit$X$window, X$window) || length(times[[1]]$slices) > 0) {
    return(NULL)
  }
  if (!is.null(times[[1]])) {
    is_spatial <- colSums(abs(do.call(rbind, lapply(times, `[[`, "covariates")))) == 0
    in_space <- function(rows) {
      details <- intersect(c("parts", "places"), names(Filter(length, rows)))
      rows[details] <- lapply(rows[details], in_space)
      rows$covariates <- rows$covariates[, is_spatial, drop = FALSE]
      rows[names(rows) != "time"]
    }
    trend$designs <- lapply(trend$designs, in_space)
  }
  trend
}

#' A fit's intensity over any whole period, as an image, or as one for each type
#' @param fit A `pp_fit`, or a fit of spatstat's.
#' @noRd
spatial_intensity <- function(fit) {
  if (!inherits(fit, "pp_fit")) {
    return(predict(fit, type = "intensity"))
  }
  images <- marginal_intensity(check_single(fit, "`lambda`"))
  over_period <- function(image) image * (fit$estimator$period$length %||% 1)
  if (spatstat.geom::is.im(images)) over_period(images) else lapply(images, over_period)
}

#' An intensity in the frame of a pattern, as points per unit of its area
#' @param lambda An `im` or a function.
#' @param X A `ppp`.
#' @noRd
intensity_in_frame <- function(lambda, X) {
  area <- unit_factor(unit_of(lambda), unitname(X), "`lambda`")^2
  lambda <- in_frame_of(lambda, X, "`lambda`")
  check_shared_system(list(lambda = lambda), X)
  if (area == 1) {
    return(lambda)
  }
  if (is.function(lambda)) function(x, y) lambda(x, y) / area else lambda / area
}

image_intensity <- function(X, lambda) {
  lambda <- intensity_in_frame(lambda, X)
  formula <- ~ offset(lambda) - 1
  raster <- covariate_raster(X$window, list(lambda = lambda), formula)
  values <- pixel_basis(formula, list(lambda = lambda), raster, X$window)$rows
  whole <- window_areas(X$window, raster) > 0.999 * raster$xstep * raster$ystep
  if (!all(is.finite(values[whole]) & values[whole] > 0)) {
    abort("`lambda` must be positive all over the window.")
  }
  trend <- new_design(raster, log(pmax(values, 0)), X$window)
  if (is.function(lambda) && X$n > 0) {
    at_points <- in_formula(lambda(X$x, X$y))
    if (!all(is.finite(at_points) & at_points > 0)) {
      abort("`lambda` must be positive at every point.")
    }
    trend$places <- point_places(trend, X, function(places) cbind(log(rep_len(at_points, X$n))))
  }
  list(source = "image", trend = trend)
}
