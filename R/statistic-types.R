# Summary functions between types of point, and of numeric marks.

cross_statistics <- c("K", "L", "pcf", "G", "J", "Kinhom", "pcfinhom")
mark_statistics <- c("markcorr", "markvario")

#' Settle a summary function of one or more pairs of types
#' @param X A data set with types.
#' @param pairs List from `check_type_pair()` or `type_pairs()`.
#' @param statistic,lambda,sigma As in [pp_summary()], unchecked.
#' @param ... More arguments of `settle`.
#' @param settle `summary_settings()` or `test_settings()`.
#' @noRd
cross_settings <- function(X, pairs, statistic, ..., lambda = NULL, sigma = NULL,
                           settle = summary_settings) {
  statistic <- check_choice(statistic, "statistic", cross_statistics, " for a pair of types")
  used <- pairs$types[setdiff(c(pairs$from, pairs$to), 0)]
  check_type_counts(X, used, 1 + any(pairs$from == pairs$to), paste("Estimating", statistic))
  # As in spatstat, the defaults suit the points that are looked for. Of several, the middle ones.
  sought <- unique(c(pairs$to, if (length(pairs$to) > 1) pairs$from))
  counts <- c(sum(point_counts(X)), type_counts(X))[sought + 1]
  target <- sought[order(counts)[ceiling(length(counts) / 2)]]
  points <- lapply(patterns_of(X), points_of, if (statistic == "pcfinhom") 0 else target)
  settings <- settle(typical_pattern(with_patterns(X, points)), sub("inhom", "", statistic), ...)
  if (statistic %in% inhomogeneous_statistics) {
    settings$lambda <- typed_intensity(X, lambda, sigma, any(pairs$to == 0))
  } else {
    check_unused(list(lambda = lambda, sigma = sigma), paste("on", statistic))
  }
  settings$pairs <- pairs
  settings
}

#' Settle the intensity of each type
#' @inheritParams cross_settings
#' @param needs_merged `TRUE` if that of all the points is needed too.
#' @return A list like that of `intensity_settings()`.
#' @noRd
typed_intensity <- function(X, lambda, sigma, needs_merged) {
  is_kernel <- wants_kernel(lambda)
  check_unused(list(sigma = if (!is_kernel) sigma), "unless the intensity is a kernel estimate")
  typed <- if (is_kernel) {
    intensity_settings(X, lambda, sigma)
  } else if (is.numeric(lambda) && !needs_merged) {
    given_intensity(X, lambda)
  } else {
    each_type_intensity(X, lambda)
  }
  if (!needs_merged) {
    return(typed)
  }
  merged <- if (is_kernel) typed else
    image_intensity(points_of(X, 0), summed_intensity(intensities_by_type(lambda, X), X))
  list(source = "with_merged", both = list(typed, merged))
}

#' The intensities of the types, from a fit to them all or else from one source for each
#' @inheritParams cross_settings
#' @noRd
each_type_intensity <- function(X, lambda) {
  is_joint <- inherits(lambda, "pp_fit") && identical(type_names(lambda$X), type_names(X))
  trend <- if (is_joint) spatial_trend(lambda, X)
  if (!is.null(trend)) {
    return(refitted_intensity(trend))
  }
  by_type <- intensities_by_type(lambda, X)
  each <- Map(by_type, seq_along(by_type), f = function(intensity, k) {
    intensity_settings(points_of(X, k), intensity, NULL)
  })
  list(source = "by_type", each = unname(each))
}

#' The sum of some intensities, as a function of x and y
#' @param each List of fits, images, rasters and functions.
#' @param X The `ppp` in whose frame they are wanted.
#' @noRd
summed_intensity <- function(each, X) {
  each <- lapply(each, function(lambda) {
    lambda <- if (inherits(lambda, c("pp_fit", "ppm", "kppm", "dppm"))) predict(lambda) else lambda
    lambda <- intensity_in_frame(plain_covariate(lambda, "lambda"), X)
    if (is.function(lambda)) lambda else spatstat.geom::nearestValue(lambda)
  })
  names(each) <- seq_along(each)
  function(x, y) Reduce(`+`, covariate_values(each, list(x = x, y = y))[names(each)])
}

is_typed_fit <- function(fit) {
  inherits(fit, "pp_fit") && !is.null(fit$model[["types"]]) ||
    inherits(fit, "ppm") && spatstat.geom::is.multitype(fit)
}

#' A list with an intensity for each of a pattern's types, in their order
#' @inheritParams cross_settings
#' @noRd
intensities_by_type <- function(lambda, X) {
  types <- type_names(X)
  if (is_typed_fit(lambda)) {
    lambda <- lapply(spatial_intensity(lambda), spatstat.geom::nearestValue)
  }
  if (!is_plain_list(lambda) || !all(types %in% names(lambda)) ||
        any(vapply(lambda, is.numeric, NA))) {
    abort(
      "For a pair of types, `lambda` must be \"kernel\", a fit with types, or a list of images, ",
      "functions or fits with the name of every type. With `j`, it can also be each point's own ",
      "type's intensity there."
    )
  }
  unclass(lambda)[match(types, names(lambda))]
}

#' Settle the mark correlation function or the mark variogram
#' @param X A `ppp` with numeric marks.
#' @param statistic String.
#' @param r,rmax,correction,bw As in [pp_summary()], unchecked.
#' @noRd
mark_settings <- function(X, statistic, r, rmax, correction, bw) {
  if (statistic == "markcorr" && (any(X$marks < 0) || all(X$marks == 0))) {
    abort("The mark correlation needs marks of at least 0, and some above. Use \"markvario\".")
  }
  as_statistic(list(
    statistic = statistic, correction = check_correction(correction, statistic, corrections$pcf),
    r = distance_grid(r, rmax, default_rmax(X, "K")),
    bw = if (!is.null(bw)) check_positive(bw, "bw")
  ))
}

#' The pattern of a test, with any known parents inside its window as a type of their own
#' @param null_model List from `as_null_model()`.
#' @noRd
typed_pattern_of <- function(null_model) {
  X <- null_model$X
  parents <- if (null_model$is_native) visible_parents(null_model$fit$model, X$window)
  if (!is.null(parents)) {
    types <- factor(rep(generations, c(parents$n, X$n)), generations)
    places <- list(x = c(parents$x, X$x), y = c(parents$y, X$y))
    return(spatstat.geom::ppp(places$x, places$y, window = X$window, marks = types, check = FALSE))
  }
  if (is.null(type_names(X))) {
    abort("`i` and `j` need a fit with types, such as `pp_fit(X ~ marks, \"thomas\")`.")
  }
  X
}

#' Settle a test's summary function of a pair of types
#' @inheritParams typed_pattern_of
#' @param statistic,i,j,... As in [agof_test()], unchecked.
#' @noRd
cross_test_settings <- function(null_model, statistic, i, j, ...) {
  X <- typed_pattern_of(null_model)
  pairs <- check_type_pair(i, j, type_names(X))
  if (is.null(type_names(null_model$X))) {
    pairs$parents <- coordinates(points_of(X, 1))
  }
  cross_settings(X, pairs, statistic, ..., settle = test_settings)
}
