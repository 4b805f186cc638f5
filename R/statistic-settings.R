# The corrections of each statistic, the default first.
corrections <- list(
  K = c("isotropic", "translation", "border", "none"),
  L = c("isotropic", "translation", "border", "none"),
  pcf = c("isotropic", "translation", "none"),
  F = c("km", "border", "none"),
  G = c("km", "border", "none"),
  J = c("km", "border", "none"),
  Kinhom = c("isotropic", "translation", "border", "none"),
  pcfinhom = c("isotropic", "translation", "none"),
  Ksector = "translation",
  pcf2d = "translation",
  Kst = "translation"
)

inhomogeneous_statistics <- c("Kinhom", "pcfinhom")
directional_statistics <- c("Ksector", "pcf2d")

# spatstat's other names for them.
correction_aliases <- c(
  Ripley = "isotropic", iso = "isotropic", translate = "translation", trans = "translation",
  rs = "border", KM = "km", Kaplan = "km", raw = "none", un = "none"
)

grid_steps <- 512

#' Settle everything about a summary function
#' @param X A `ppp` with at least one point.
#' @param statistic,r,rmax,correction,bw,divisor,eps,sectors,lambda,sigma,zerocor,normpower As in
#'   [pp_summary()], unchecked.
#' @return A `pp_statistic`.
#' @noRd
summary_settings <- function(X, statistic, r = NULL, rmax = NULL, correction = NULL,
                             bw = NULL, divisor = NULL, eps = NULL, sectors = NULL,
                             lambda = NULL, sigma = NULL, zerocor = NULL, normpower = NULL) {
  statistic <- check_choice(statistic, "statistic", names(corrections))
  if (statistic %in% inhomogeneous_statistics) {
    plain <- summary_settings(
      X, sub("inhom", "", statistic), r, rmax, correction, bw, divisor, eps, sectors,
      zerocor = zerocor
    )
    plain$lambda <- intensity_settings(X, lambda, sigma)
    return(with_normpower(plain, normpower))
  }
  check_unused(list(lambda = lambda, sigma = sigma, normpower = normpower), paste("on", statistic))
  area <- spatstat.geom::area(X$window)
  settings <- list(
    statistic = statistic,
    correction = check_correction(correction, statistic),
    r = distance_grid(r, rmax, default_rmax(X, statistic, area))
  )
  if (statistic == "pcf") {
    # Stoyan's rule gives the half-width; `bw` is a standard deviation, as in spatstat.
    settings$half_width <-
      if (is.null(bw)) 0.15 * sqrt(area / X$n) else sqrt(5) * check_positive(bw, "bw")
    settings$divisor <- check_choice(divisor %||% "r", "divisor", c("r", "d"))
    settings$zerocor <- check_zerocor(zerocor, settings$divisor)
  } else {
    check_unused(list(bw = bw, divisor = divisor, zerocor = zerocor), paste("on", statistic))
  }
  if (statistic %in% c("F", "J")) {
    settings$eps <- pixel_size(X$window, eps, area)
  } else if (statistic == "pcf2d") {
    check_unused(list(r = r), "on pcf2d, which takes `rmax` and `eps`")
    settings$r <- lag_lattice(max(settings$r), eps)
  } else {
    check_unused(list(eps = eps), paste("on", statistic))
  }
  if (statistic == "Ksector") {
    is_few <- function(x) x %in% 2:36
    settings$sectors <- check_number(sectors %||% 4, "sectors", is_few, "a whole number, 2 to 36")
  } else {
    check_unused(list(sectors = sectors), paste("on", statistic))
  }
  as_statistic(settings)
}

# Those that spatstat has too.
zero_corrections <- c("none", "convolution", "bdrykern", "JonesFoster")

#' The pair correlation's correction at zero, or `NULL` for none
#' @param zerocor Any object.
#' @param divisor String.
#' @noRd
check_zerocor <- function(zerocor, divisor) {
  zerocor <- check_choice(zerocor %||% "ratio", "zerocor", c("ratio", zero_corrections))
  # Once each pair is divided by its distance, the Poisson sum is just the kernel's mass.
  if (zerocor == "ratio" && divisor == "d") "convolution" else if (zerocor != "none") zerocor
}

#' A reweighted summary with the power of its renormalisation
#' @param settings A `pp_statistic`.
#' @param normpower As in [pp_summary()], unchecked.
#' @noRd
with_normpower <- function(settings, normpower) {
  if (settings$statistic != "pcf") {
    check_unused(list(normpower = normpower), paste("on", settings$statistic))
  }
  normpower <- check_number(normpower %||% 1, "normpower", function(x) x %in% 1:2, "1 or 2")
  settings$normpower <- if (normpower == 2) normpower
  settings
}

#' The coordinates of an image of lags, from zero up
#' @param rmax Number.
#' @param eps `NULL`, or the longest step, unchecked.
#' @noRd
lag_lattice <- function(rmax, eps) {
  steps <- ceiling(rmax / check_positive(eps %||% (rmax / 12), "eps") - 1e-9)
  check_limit(64 * (2 * steps + 1)^2, "max_points", "points' worth of pixels")
  rmax * (0:steps) / steps
}

#' The full name of a correction
#' @param correction Any object; `NULL` or "best" gives the default.
#' @param statistic String.
#' @param choices Character vector: its corrections.
#' @noRd
check_correction <- function(correction, statistic, choices = corrections[[statistic]]) {
  if (is.null(correction) || identical(correction, "best")) {
    return(choices[1])
  }
  if (is.character(correction) && isTRUE(correction %in% names(correction_aliases))) {
    correction <- correction_aliases[[correction]]
  }
  check_choice(correction, "correction", choices, paste(" for", statistic))
}

frame_sides <- function(window) {
  c(window$xrange[2] - window$xrange[1], window$yrange[2] - window$yrange[1])
}

#' spatstat's default range, shortened in a window that fills little of its frame
#' @param X A `ppp`.
#' @param statistic String.
#' @param area Number: the window's area.
#' @noRd
default_rmax <- function(X, statistic, area = spatstat.geom::area(X$window)) {
  sides <- frame_sides(X$window)
  if (statistic %in% c("F", "G", "J")) {
    min(sqrt(sum(sides^2)) / 2, poisson_reach(X, log(1e5), area))
  } else {
    min(sides / 4, sqrt(area) / 2, poisson_reach(X, 1000, area))
  }
}

#' The radius of a disc that holds `count` points on average
#' @param X A `ppp`.
#' @param count,area Numbers.
#' @noRd
poisson_reach <- function(X, count, area = spatstat.geom::area(X$window)) {
  sqrt(count * area / (pi * X$n))
}

#' The distances of a curve
#' @param r,rmax As in [pp_summary()], unchecked.
#' @param default Number: `rmax` if neither is given.
#' @noRd
distance_grid <- function(r, rmax, default) {
  if (is.null(r)) {
    return(check_positive(rmax %||% default, "rmax") * (0:grid_steps) / grid_steps)
  }
  check_unused(list(rmax = rmax), "when `r` is given")
  r <- check_distances(r)
  if (length(r) < 2 || is.unsorted(r, strictly = TRUE)) {
    abort("`r` must be two or more distances in increasing order.")
  }
  r
}

#' The pixels whose centres are F's test locations
#' @param window An `owin`.
#' @param eps `NULL`, or the width and height of a pixel, unchecked.
#' @param area Number: the window's area.
#' @noRd
pixel_size <- function(window, eps, area) {
  sides <- frame_sides(window)
  if (is.null(eps)) {
    return(sides / ceiling(128 * sqrt(max(1, prod(sides) / (2 * area)))))
  }
  pixel <- sides / ceiling(sides / check_pair(eps, "eps", check_positive) - 1e-9)
  check_limit(max(area / prod(pixel), sides / pixel), "max_points", "test locations")
  pixel
}
