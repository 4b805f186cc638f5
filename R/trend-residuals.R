#' Residuals and fitted values
#'
#' Use residuals to see where a fit expects too many or too few points. A residual measure has a
#' mass (an atom) at each point, and a negative density over the window. Its integral over any
#' region has a mean of zero if the fitted model is true (Baddeley and others 2005).
#'
#' @details
#' | `type` | atom | density |
#' |---|---|---|
#' | `"raw"` | 1 | `-lambda` |
#' | `"pearson"` | `1 / sqrt(lambda)` | `-sqrt(lambda)` |
#' | `"inverse"` | `1 / lambda` | -1 |
#'
#' `lambda` is the fitted intensity. For a Gibbs fit it is the conditional intensity given the other
#' points, which near the boundary misses the unseen neighbours outside the window. Clustering makes
#' residuals vary far more than they would for a Poisson process, so judge them with
#' `plot(fit, "residuals")`.
#'
#' @param object A fit from [pp_fit()] of a model without time.
#' @param type A string naming a type of residual in the table below.
#' @param ... Must be empty.
#' @return `residuals()` returns a spatstat measure (`msr`). `fitted()` returns `lambda` at each
#'   point.
#' @references Baddeley, A., Turner, R., Møller, J. and Hazelton, M. (2005) Residual analysis for
#'   spatial point processes. *Journal of the Royal Statistical Society B* 67, 617-666.
#' @examples
#' library(spatstat)
#' fit <- pp_fit(redwood ~ x, "thomas")
#' integral(residuals(fit), owin(c(0, 0.5), c(-1, 0)))
#' head(fitted(fit))
#' @export
residuals.pp_fit <- function(object, type = "raw", ...) {
  check_arguments(...)
  if (has_cox_types(object)) {
    return(spatstat.geom::as.anylist(lapply(first_order_views(object), residuals.pp_fit, type)))
  }
  type <- if (identical(type, "Pearson")) "pearson" else type
  power <- c(raw = 1, pearson = 0.5, inverse = 0)
  power <- power[[check_choice(type, "type", names(power))]]
  trend_fit <- with_constant_trend(object, "`residuals()`")
  X <- object$X
  nodes <- residual_nodes(trend_fit$trend, X)
  factors <- interaction_factors(object, nodes[c("x", "y")])
  at_data <- seq_len(X$n)
  lambda <- trend_at_data(trend_fit, X) * factors[at_data]
  density <- pixel_means(trend_fit$trend, trend_fit$coefficients, power)[nodes$pixel]
  if (any(nodes$part > 0)) {
    at_parts <- exp(power * linear_predictor(trend_fit$trend$parts, trend_fit$coefficients))
    density[nodes$part > 0] <- at_parts[nodes$part]
  }
  density <- density * factors[-at_data]^power
  dummy <- spatstat.geom::ppp(nodes$x, nodes$y, window = X$window, check = FALSE)
  # The nodes take the whole area, so the data's weights are nominal.
  weights <- c(rep(1e-12 * max(nodes$area), X$n), nodes$area)
  measure <- spatstat.model::msr(
    spatstat.geom::quad(X, dummy, weights), lambda^(power - 1),
    -c(lambda^power, density * (factors[-at_data] > 0))
  )
  structure(measure, type = type, typename = paste(type, "residuals"))
}

#' @rdname residuals.pp_fit
#' @export
fitted.pp_fit <- function(object, ...) {
  check_arguments(...)
  if (has_cox_types(object)) {
    return(unsplit(unname(lapply(first_order_views(object), fitted.pp_fit)), object$X$marks))
  }
  trend_at_data(with_constant_trend(object, "`fitted()`"), object$X) * interaction_factors(object)
}

has_cox_types <- function(fit) has_types(check_format(fit)$model) && !is_gibbs(fit$model)

#' Four nodes in each pixel, less those outside the window, which share its area
#'
#' The centres alone would often lie on the sides of the window, or of a user's quadrats. A pixel
#' that polygons split has instead a node for each `part`, which is 0 for the other nodes.
#' @param trend List from `new_trend()`.
#' @param X A `ppp`.
#' @noRd
residual_nodes <- function(trend, X) {
  step <- pixel_step(trend)
  centres <- lapply(window_nodes(trend, X), rep, each = 4)
  pixel <- rep(which(trend$areas > 0), each = 4)
  x <- centres$x + c(-1, -1, 1, 1) * step[1] / 4
  y <- centres$y + c(-1, 1, -1, 1) * step[2] / 4
  is_kept <- trend$areas[pixel] > (1 - 1e-6) * prod(step)
  is_kept[!is_kept] <- spatstat.geom::inside.owin(x[!is_kept], y[!is_kept], X$window)
  is_kept <- is_kept | !pixel %in% pixel[is_kept]
  parts <- part_nodes(trend, X)
  is_kept <- is_kept & !pixel %in% parts$pixel
  pixel <- pixel[is_kept]
  area <- trend$areas[pixel] / tabulate(pixel)[pixel]
  whole <- list(x = x[is_kept], y = y[is_kept], pixel = pixel, area = area, part = 0 * pixel)
  if (is.null(parts)) whole else Map(c, whole, parts)
}

#' A node for each part of the pixels that polygons split, or `NULL` if there are none
#'
#' A node is just within its region's outline. A part that is too small for one gets its pixel's
#' centre.
#' @inheritParams residual_nodes
#' @noRd
part_nodes <- function(trend, X) {
  parts <- trend[["parts"]]
  if (length(parts[["regions"]]) == 0) {
    return(NULL)
  }
  outlines <- lapply(parts$regions, function(region) {
    within_outline(region$window, min(pixel_step(trend)) / 8)
  })
  places <- unlist(outlines)
  key <- function(pixel, region) pixel * (length(outlines) + 1) + region
  keys <- key(
    pixel_of(trend, list(x = Re(places), y = Im(places))),
    rep(seq_along(outlines), lengths(outlines))
  )
  part <- which(parts$pixel %in% parts$pixel[parts$region > 0])
  pixel <- parts$pixel[part]
  centres <- pixel_centres(pixel_image(trend$areas, trend, X))
  places <- places[match(key(pixel, parts$region[part]), keys)]
  places <- ifelse(is.na(places), centres$x[pixel] + 1i * centres$y[pixel], places)
  list(x = Re(places), y = Im(places), pixel = pixel, area = parts$area[part], part = part)
}

#' Places along the inner side of a region's edges, as complex numbers
#' @param shape The `window` of a list from `domain_request()`.
#' @param spacing Number: the most that they are apart.
#' @noRd
within_outline <- function(shape, spacing) {
  box <- shape[["rectangle"]]
  rings <- shape[["polygonal"]] %||%
    list(list(x = box$xrange[c(1, 2, 2, 1)], y = box$yrange[c(1, 1, 2, 2)]))
  unlist(lapply(rings, function(ring) {
    corners <- complex(real = ring$x, imaginary = ring$y)
    edges <- c(corners[-1], corners[1]) - corners
    counts <- ceiling(Mod(edges) / spacing)
    edge <- rep(seq_along(edges), counts)
    along <- (sequence(counts) - 0.5) / counts[edge]
    # A region lies to the left of its edges.
    corners[edge] + edges[edge] * (along + 1e-3i * spacing / Mod(edges[edge]))
  }))
}

#' A fit's `trend` and `coefficients`, which are a constant's if it has none
#' @param fit Any object.
#' @param purpose String.
#' @noRd
with_constant_trend <- function(fit, purpose) {
  if (has_time(check_format(fit)$model)) {
    abort(purpose, " is not for a space-time fit. Use `envelope_test()`.")
  }
  check_untyped(fit$model, purpose, "Use `envelope_test()`.")
  check_unvarying(fit, purpose)
  warn_of_earlier_fit(fit)
  if (!is.null(fit$formula)) {
    return(list(trend = fit$estimator$trend, coefficients = fit$coefficients))
  }
  list(trend = build_trend(fit$X, ~1, list())$trend, coefficients = log(first_order(fit, "trend")))
}

#' The rows of a trend that the fit gave its points
#' @param trend List from `new_trend()`.
#' @param X A `ppp`.
#' @noRd
data_rows <- function(trend, X) {
  rows <- pixel_rows(trend, pixel_of(trend, X))
  places <- trend[["places"]]
  key <- function(points) complex(real = points$x, imaginary = points$y)
  matches <- if (!is.null(places)) match(key(X), key(places))
  if (any(!is.na(matches))) {
    rows[!is.na(matches), ] <- cbind(places$covariates, places$offset)[matches[!is.na(matches)], ]
  }
  split_rows(rows)
}

trend_at_data <- function(trend_fit, X) {
  exp(linear_predictor(data_rows(trend_fit$trend, X), trend_fit$coefficients))
}

#' The interactions' factors at a fit's points, and then at some places
#' @param fit A `pp_fit`.
#' @param places List of `x` and `y`.
#' @noRd
interaction_factors <- function(fit, places = list(x = numeric(), y = numeric())) {
  if (!is_gibbs(fit$model)) {
    return(rep(1, fit$X$n + length(places$x)))
  }
  request <- pattern_request(fit$X, model = model_request(fit$model), places = places)
  run_job("interaction_factors", request)
}
