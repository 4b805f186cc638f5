#' Summary functions of a point pattern
#'
#' Estimates a summary function, which shows how clustered or regular a pattern is at each distance.
#' The main choices are Ripley's K, its square-root form L, the pair correlation function, the
#' empty-space function F, the nearest-neighbour function G, and J = (1 - G) / (1 - F).
#'
#' @details
#' The estimators, the default distances and the cap of 100 on a pair's weight are the same as in
#' spatstat. The estimates differ from spatstat's in these ways:
#'
#' * Within a half-width of zero, the pair correlation has its own correction, which leaves no pole.
#'   To match spatstat 3.0, give `zerocor = "none"`. To match spatstat.explore 3.8 with
#'   `divisor = "r"`, give `normpower = 2`, with `zerocor = "JonesFoster"` for up to 300 points and
#'   `"convolution"` for more.
#' * A kernel estimate of the intensity has a floor, as described under "Uneven intensity".
#' * A distance within rounding error of `r` counts as at most `r`, on any grid. spatstat lets
#'   rounding decide, so the two can differ where rounded coordinates put a pair exactly at `r`.
#' * The pair correlation is smoothed by an exact sum of Epanechnikov kernels (weight functions),
#'   without binning. With `divisor = "r"` it is `NA` at zero; with `"d"`, pairs of duplicate points
#'   add nothing.
#' * Duplicate points count in G at distance zero, where spatstat's G is always zero. J is `NA` once
#'   F reaches 1.
#' * The border correction drops a point at its exact distance from the edge, whereas spatstat's
#'   cross-type functions keep the point to the end of that step of `r`.
#' * F uses the exact distance from each test location to the nearest point.
#' * A mask (a window made of pixels) is treated as the exact union of its pixels, and every edge
#'   correction can be used with it.
#' * Translation weights are exact on rectangles and on polygons with up to 16 edges that are not
#'   horizontal. On other windows they are interpolated, to a relative error of about 0.001 at most.
#' * The default `rmax` of K, L and the pair correlation is at most half the square root of the
#'   window's area. This matters only if the window fills less than a quarter of its frame.
#'
#' Kaplan-Meier estimates treat the distances within one step of `r` as tied, after subdividing any
#' step longer than `max(r) / 512`. Everything else is exact up to rounding.
#'
#' The translation correction is biased at distances that do not fit into the window in every
#' direction, as in a thin strip. Use the isotropic correction there.
#'
#' @section Uneven intensity:
#' `"Kinhom"` and `"pcfinhom"` allow for an intensity that varies over the window. They divide the
#' contribution of each pair by the intensity `lambda` at its two points, and are renormalised as
#' spatstat's versions are with `normpower = 1`. They take the same edge corrections as K and the
#' pair correlation.
#'
#' A kernel estimate of the intensity leaves out the point itself, so it is next to nothing at an
#' isolated point, which would then decide the whole curve. It is therefore raised to a floor, which
#' is a tenth of the mean intensity or half of the kernel's peak, whichever is less.
#' `lambda = "raw_kernel"` has no floor, as in spatstat.
#'
#' @section Types and marks:
#' With `i` and `j`, the statistic is measured from the points of type `i` to the points of type
#' `j`, as in spatstat's `Kcross()`. With `i` alone it is measured to all the points, as in
#' `Kdot()`. K, L, the pair correlation, G, J and the two inhomogeneous statistics have such forms.
#' The inhomogeneous statistics use each type's own intensity, and as in spatstat are not
#' renormalised. The default settings suit the points to which distances are measured.
#'
#' With `relative = TRUE`, K, L or the pair correlation between types is divided by the same curve
#' of all the points, which is what shuffled labels give. It is 1 if the types are mixed at random,
#' and holes and edges cancel, so it needs no correction. Use it for cells in tissue.
#'
#' The mark correlation `"markcorr"` is the mean product of the numeric marks of two points at a
#' given distance, divided by the squared mean mark. The mark variogram `"markvario"` is half the
#' mean squared difference of the two marks. Both are smoothed with a normal kernel, whose default
#' bandwidth `bw` is Silverman's rule for the distances of the close pairs. They take the same edge
#' corrections as the pair correlation.
#'
#' @section Several patterns:
#' A list of patterns gives a long data frame, for use in a mixed model or a survival model. It has
#' a row for each pattern, pair of types and distance, or for each `subject` in place of a pattern.
#' Its statistics, distances and relative curves have the defaults of [group_test()]. Its columns
#' are the design's, `i`, `j`, `r`, `value`, and the numbers of points `n_i`, `n_j` and `n`. A
#' relative curve also has its `observed` and `expected` pairs.
#'
#' @section Directions:
#' `"Ksector"` splits K among equal sectors of direction. The first sector is centred on the x axis,
#' each sector includes the opposite direction, and the sectors add up to K. `"pcf2d"` is the pair
#' correlation as an image over the displacement between two points, smoothed with a tent-shaped
#' kernel that reaches the neighbouring pixels. Both statistics use the translation correction,
#' because the isotropic correction assumes that direction does not matter.
#'
#' @section Space and time:
#' `"pcfst"` is the pair correlation in space and time, estimated in 16 by 16 cells up to `rmax` and
#' the longest of `durations`. It is an image (`im`) over the distance and the time between two
#' events, and is 1 for a Poisson process. Its `lambda` may be a space-time fit, in which case it
#' allows for the fitted trend.
#'
#' `"Kst"` is the space-time K function. It counts the pairs that are within `r` in space and within
#' each of the `durations` in time, with the translation correction in both. It is
#' `2 * pi * r^2 * duration` for a Poisson process, and does not allow for a trend. Its estimates
#' are in the columns `t1`, `t2` and so on, and the Poisson values are in `theo1`, `theo2` and so
#' on.
#'
#' @param X A [point pattern][as_pattern], or a list or a hyperframe of them. Marks are ignored,
#'   unless the statistic needs them.
#' @param statistic A string naming the summary function: `"K"`, `"L"`, `"pcf"`, `"F"`, `"G"`,
#'   `"J"`, `"Kinhom"`, `"pcfinhom"`, `"Ksector"`, `"pcf2d"`, `"Kst"`, `"pcfst"`, `"markcorr"` or
#'   `"markvario"`.
#' @param r A numeric vector of increasing distances. The default is 513 evenly spaced distances
#'   from 0 to `rmax`.
#' @param rmax A number giving the largest distance, if `r` is not given.
#' @param correction A character vector of edge corrections, of which the first is the preferred
#'   correction. K and L take `"isotropic"` (the default), `"translation"`, `"border"` and `"none"`.
#'   The pair correlation takes all of these except `"border"`. F, G and J take `"km"`
#'   (Kaplan-Meier, the default), `"border"` and `"none"`. spatstat's other names for the
#'   corrections work too.
#' @param ... This must be empty.
#' @param bw A number giving the bandwidth, which is the standard deviation of the kernel that
#'   smooths the pair correlation. The default is Stoyan's rule, a half-width of
#'   `0.15 / sqrt(intensity)`.
#' @param divisor A string. The default, `"r"`, divides the pair correlation's kernel sum by `r`,
#'   and `"d"` divides the contribution of each pair by its own distance.
#' @param zerocor A string saying how the pair correlation makes up for the part of its kernel that
#'   lies at negative distances, which matters only within a half-width of zero. The default,
#'   `"ratio"`, divides the kernel sum by its expected value for a Poisson process. The others are
#'   spatstat's `"none"`, `"convolution"`, `"bdrykern"` and `"JonesFoster"`, with which the estimate
#'   has a pole at zero unless `divisor = "d"`.
#' @param normpower A number, 1 (the default) or 2, giving the power of the factor that renormalises
#'   `"pcfinhom"`.
#' @param eps One or two numbers giving the spacing of the test locations from which F and J measure
#'   empty space. The default is a 128 by 128 grid, made finer if the window fills less than half of
#'   its frame. For `"pcf2d"`, it is one number giving the size of a pixel, by default `rmax / 12`.
#' @param sectors A whole number giving how many sectors `"Ksector"` has. The default is 4.
#' @param lambda The intensity for `"Kinhom"` and `"pcfinhom"`. The default, `"kernel"`, is a
#'   leave-one-out kernel estimate. It may also be a fit from [pp_fit()] or from spatstat, an `im`
#'   or a raster, a function of x and y, or a numeric vector of the intensities at the points. With
#'   `i`, give a fit with [types], or a list that has one of the other forms under each type's name.
#' @param sigma A number giving the standard deviation of the kernel that estimates the intensity.
#'   The default is an eighth of the frame's shorter side.
#' @param window The [window][as_pattern] of the pattern, if `X` does not include a window.
#' @param period Two times giving the start and the end of a [space-time] pattern's period.
#' @param durations A numeric vector of lengths of time. The default is 1/64, 1/16 and 1/4 of the
#'   period.
#' @param i,j Strings naming two [types] of point.
#' @param relative `TRUE` or `FALSE`. For one pattern the default is `FALSE`.
#' @param pairs The string `"all"`, for a data frame with every pair of types.
#' @param subject A vector with a value for each pattern, or a string that names a column. A
#'   subject's patterns are pooled.
#' @return The result is a function table (`fv`) with the distances `r`, the Poisson value `theo`,
#'   and a column for each correction under spatstat's name. An estimate is `NA` where it is
#'   undefined. For `"Ksector"`, the table has a column for each sector, named by its direction in
#'   degrees. For `"pcf2d"`, the result is an image (`im`).
#' @references Baddeley, A., Rubak, E. and Turner, R. (2015) *Spatial Point Patterns: Methodology
#'   and Applications with R*. Chapman and Hall/CRC.
#' @examples
#' redwood <- spatstat.data::redwood
#' plot(pp_summary(redwood, "L"))
#' pp_summary(redwood, "G", correction = c("km", "border"))
#' plot(pp_summary(spatstat.data::amacrine, "pcf", i = "on", j = "off"))
#' plot(pp_summary(spatstat.data::spruces, "markcorr"))
#' plot(pp_summary(redwood_clustered(), "pcf2d", rmax = 0.1))
#' @export
pp_summary <- function(X, statistic = "K", r = NULL, rmax = NULL, correction = NULL, ...,
                       bw = NULL, divisor = NULL, eps = NULL, sectors = NULL, lambda = NULL,
                       sigma = NULL, window = NULL, period = NULL, durations = NULL, i = NULL,
                       j = NULL, zerocor = NULL, normpower = NULL, relative = NULL, pairs = NULL,
                       subject = NULL) {
  check_arguments(...)
  statistic <- check_statistic(statistic, c(names(corrections), mark_statistics, "pcfst"))
  X <- if (!missing(X)) X
  options <- mget(c(
    "r", "rmax", "correction", "bw", "divisor", "eps", "sectors", "lambda", "sigma", "zerocor",
    "normpower"
  ))
  check_unused(mget(c("period", "durations"))[!endsWith(statistic, "st")], paste("on", statistic))
  if (any(is_several(X), !is.null(pairs))) {
    input <- several_input(if (is_several(X)) X else list(X), window, statistic, i, j, pairs)
    return(summary_table(input, statistic, subject, relative, options))
  }
  check_unused(list(subject = subject), "on one pattern")
  X <- summary_pattern(X, statistic, window, !is.null(c(i, j)))
  pairs <- check_type_pair(i, j, levels(X$marks))
  if (check_relative(relative %||% FALSE, statistic, pairs)) {
    return(relative_summary(X, statistic, pairs, options))
  }
  if (statistic == "pcfst") {
    check_unused(c(options[!names(options) %in% c("rmax", "lambda")], list(i = i)), "on pcfst")
    return(space_time_pcf(X, period, rmax, durations, lambda))
  }
  settings <- settings_by_correction(X, statistic, pairs, options)
  if (statistic == "Kst") {
    return(space_time_summary(X, period, durations, settings[[1]]))
  }
  if (statistic %in% directional_statistics) {
    return(directional_summary(X, settings[[1]]))
  }
  corrected_curves(X, settings, pairs)
}

#' Settle a pattern's summary function under each of the corrections that are asked for
#' @param statistic String.
#' @param options Named list of the summary's settings, unchecked.
#' @inheritParams corrected_curves
#' @noRd
settings_by_correction <- function(X, statistic, pairs, options) {
  settle <- function(correction) {
    options["correction"] <- list(correction)
    if (!is.null(pairs)) {
      do.call(cross_settings, c(list(X, pairs, statistic), options), quote = TRUE)
    } else if (statistic %in% mark_statistics) {
      is_used <- names(options) %in% names(formals(mark_settings))
      check_unused(options[!is_used], paste("on", statistic))
      do.call(mark_settings, c(list(X, statistic), options[is_used]), quote = TRUE)
    } else {
      do.call(summary_settings, c(list(X, statistic), options), quote = TRUE)
    }
  }
  correction <- options$correction
  unique(lapply(if (length(correction) > 1) as.list(correction) else list(correction), settle))
}

#' The `fv` of a pattern's curve under one or more corrections
#' @param X A `ppp`.
#' @param settings List with a `pp_statistic` for each correction.
#' @param pairs `NULL`, or one pair of types.
#' @noRd
corrected_curves <- function(X, settings, pairs) {
  estimates <- lapply(settings, function(one) estimate_curve(X, one))
  names(estimates) <- vapply(settings, correction_column, "")
  r <- settings[[1]]$r
  statistic <- settings[[1]]$statistic
  theo <- poisson_curve(statistic, r, if (is.null(pairs)) X else points_of(X, pairs$to))
  new_curve(
    X, statistic, r, c(list(theo = theo), estimates),
    descriptions = c(
      "Poisson %s", paste(vapply(settings, `[[`, "", "correction"), "estimate of %s")
    ),
    preferred = names(estimates)[1], pairs = pairs
  )
}

#' Check the pattern of `pp_summary()`, and keep the marks that the statistic needs
#' @param X,window Any objects.
#' @param statistic String.
#' @param needs_types `TRUE` or `FALSE`.
#' @noRd
summary_pattern <- function(X, statistic, window, needs_types) {
  purpose <- paste("Estimating", statistic)
  if (needs_types) {
    check_typed_pattern(X, 0, paste(purpose, "from `i`"), window)
  } else if (statistic %in% mark_statistics) {
    check_valued_pattern(X, purpose, window)
  } else {
    check_pattern(X, if (statistic == "F") 1 else 2, purpose, window, endsWith(statistic, "st"))
  }
}

#' Estimate one curve
#' @param X A `ppp`.
#' @param settings List from `summary_settings()`.
#' @noRd
estimate_curve <- function(X, settings) {
  request <- pattern_request(X, summary = summary_request(settings))
  if (inherits(settings, "pp_marks")) {
    request$pattern$values <- as.double(X$marks)
  }
  without_nan(run_job("summary", request, "Summarising"))
}

#' Estimate several curves of several patterns
#' @param patterns List of `ppp` in one window.
#' @param settings List of lists from `summary_settings()`.
#' @param period `NULL`, or for events a list from `check_period()`.
#' @return For each of the settings, the patterns' curves end to end.
#' @noRd
estimate_curves <- function(patterns, settings, period = NULL) {
  request <- list(
    domain = data_domain(patterns[[1]], period),
    patterns = lapply(patterns, joined_coordinates, period),
    summaries = lapply(settings, summary_request)
  )
  lapply(run_job("curves", request), without_nan)
}

#' The name of spatstat's column for a correction
#' @param settings List from `summary_settings()`.
#' @noRd
correction_column <- function(settings) {
  spacing <- settings$statistic %in% c("F", "G", "J")
  switch(settings$correction,
    isotropic = "iso",
    translation = "trans",
    border = if (spacing) "rs" else "border",
    none = if (settings$statistic %in% c("F", "G")) "raw" else "un",
    km = "km"
  )
}

#' A statistic's value for a Poisson process as dense as a pattern
#' @param statistic String.
#' @param r Numeric vector.
#' @param X A `ppp`.
#' @noRd
poisson_curve <- function(statistic, r, X) {
  switch(statistic,
    K = pi * r^2,
    L = r,
    pcf = ,
    markcorr = ,
    J = rep(1, length(r)),
    markvario = rep(stats::var(X$marks), length(r)),
    -expm1(-X$n / spatstat.geom::area(X$window) * pi * r^2)
  )
}

statistic_symbol <- function(statistic) {
  switch(statistic, pcf = "g", markcorr = "k", markvario = "gamma", statistic)
}

#' Wrap curves as an `fv`
#' @param X A `ppp` that gives the units.
#' @param statistic String.
#' @param r Numeric vector.
#' @param columns Named list of numeric vectors.
#' @param descriptions Character vector, one for each column.
#' @param preferred String: a name of `columns`.
#' @param pairs `NULL`, or one pair of types.
#' @noRd
new_curve <- function(X, statistic, r, columns, descriptions, preferred, pairs = NULL) {
  symbol <- statistic_symbol(statistic)
  label <- call(symbol, quote(r))
  if (!is.null(pairs)) {
    # spatstat parses and formats an `fv`'s other labels, so the types go only here, as a string.
    label[[1]] <- call("[", label[[1]], describe_pairs(pairs))
  }
  curve <- spatstat.explore::fv(
    list2DF(c(list(r = r), columns)),
    argu = "r", ylab = label, valu = preferred, fmla = ". ~ r", alim = range(r),
    labl = c("r", paste0("%s[", names(columns), "](r)")),
    desc = c("distance argument r", descriptions),
    unitname = units_of(X), fname = symbol
  )
  spatstat.explore::`fvnames<-`(curve, ".", value = union(preferred, rev(names(columns))))
}
