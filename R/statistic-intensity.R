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
    return(image_intensity(X, summed_intensity(predict(lambda, type = "intensity"), X)))
  }
  if (inherits(lambda, "pp_fit")) {
    return(fitted_intensity(X, lambda))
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

fitted_intensity <- function(X, fit) {
  is_own <- identical(fit$X$window, X$window) && !is_gibbs(fit$model)
  if (is_own && !is.null(fit$estimator$trend)) {
    return(list(source = "fit", trend = fit$estimator$trend))
  }
  image_intensity(X, marginal_intensity(fit))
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
  trend <- new_trend(raster, log(pmax(values, 0)), X$window)
  if (is.function(lambda) && X$n > 0) {
    at_points <- in_formula(lambda(X$x, X$y))
    if (!all(is.finite(at_points) & at_points > 0)) {
      abort("`lambda` must be positive at every point.")
    }
    trend$places <- own_places(trend, X, function(places) cbind(log(rep_len(at_points, X$n))))
  }
  list(source = "image", trend = trend)
}
