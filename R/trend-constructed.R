#' A covariate constructed from the pattern
#'
#' This function makes a covariate from the pattern itself: the distance from the centre of each
#' cell of a grid to the nearest point outside that cell. Use it in the trend (the formula) of a
#' log-Gaussian Cox model, to absorb attraction or repulsion at short range.
#'
#' @details
#' Put the image into a formula unchanged, and make any transformation in the formula, as in
#' `log(z)`. [agof_test()] and [envelope_test()] then compute the covariate again from each
#' simulated pattern, for that pattern's refit and its inhomogeneous statistics. This loop over the
#' simulations runs in R.
#'
#' A fit simulates with the covariate of its own data. As the covariate is made from the points
#' themselves, the model describes the pattern but is not a mechanism that could have produced it.
#'
#' @section Tests and intervals:
#' `summary()`, `confint()`, `tidy()` and the [tests of terms][anova.pp_fit] ask whether points
#' interact beyond what the model explains. They simulate the fit without its constructed terms 99
#' times, and construct the covariate again for each pattern.
#'
#' In a cluster or log-Gaussian model the covariate also follows the clusters, so its coefficient in
#' `coef()` is not zero even if points do not interact. These functions therefore report its
#' *excess*: the coefficient less its mean in such simulations. A positive excess of a distance
#' means repulsion. The covariate weakens the other terms too, so their estimates and errors are
#' those of the fit without it.
#'
#' @param X A [point pattern][as_pattern].
#' @param eps A positive number giving the longest side of a cell. The default gives about 32 by 32
#'   cells.
#' @param ... Must be empty.
#' @param window The pattern's [window][as_pattern], if it has none.
#' @return The result is a pixel image (`im`).
#' @references Illian, J. B., Sørbye, S. H. and Rue, H. (2012) A toolbox for fitting complex spatial
#'   point process models using integrated nested Laplace approximation (INLA). *Annals of Applied
#'   Statistics* 6, 1499-1530.
#' @examples
#' trees <- redwood_clustered()
#' nearest <- pp_constructed(trees)
#' plot(nearest)
#' pp_fit(trees ~ nearest, "poisson")
#' @export
pp_constructed <- function(X, eps = NULL, ..., window = NULL) {
  check_arguments(...)
  X <- check_pattern(X, 2, "The constructed covariate", window)
  sides <- frame_sides(X$window)
  counts <- ceiling(sides / check_positive(eps %||% (sqrt(prod(sides)) / 32), "eps") - 1e-9)
  check_limit(prod(counts), "max_points", "pixels")
  counts <- pmax(counts, 2)
  image <- spatstat.geom::im(
    matrix(0, counts[2], counts[1]),
    xrange = X$window$xrange, yrange = X$window$yrange, unitname = spatstat.geom::unitname(X)
  )
  construct(structure(image, class = c("pp_constructed", class(image))), X)
}

#' The constructed covariate of a pattern on the cells of an image
#' @param image An `im`.
#' @param X A `ppp`.
#' @noRd
construct <- function(image, X) {
  request <- list(raster = unclass(image)[c("dim", "xrange", "yrange")], pattern = coordinates(X))
  # If one cell holds every point, none is nearer to it than the frame is wide.
  image$v[] <- pmin(run_job("constructed", request), sqrt(sum(frame_sides(image)^2)))
  image
}

#' The names of a fit's covariates that were constructed from its own pattern
#' @param fit Any fit.
#' @noRd
constructed_names <- function(fit) {
  is_constructed <- function(covariate) {
    inherits(covariate, "pp_constructed") && identical(construct(covariate, fit$X)$v, covariate$v)
  }
  is_single <- inherits(fit, "pp_fit") && inherits(fit$X, "ppp") && !is_given(fit)
  if (is_single) names(Filter(is_constructed, fit[["data"]]))
}

#' A fit with its constructed covariates made from another pattern
#' @param fit A `pp_fit`.
#' @param X A `ppp` in its window.
#' @param names Character vector from `constructed_names()`.
#' @noRd
reconstruct <- function(fit, X, names) {
  if (length(names) > 0) {
    fit$data[names] <- lapply(fit$data[names], construct, X)
    period <- fit$estimator$period
    fit$estimator$trend <- build_trend(X, fit$formula, list(fit$data), period = period)$trend
  }
  fit
}
