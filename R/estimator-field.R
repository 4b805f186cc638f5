#' Bayesian fits of a log-Gaussian field
#'
#' `pp_fit(X ~ z, "lgcp", method = "bayes")` gives the posterior distribution of a
#' [log-Gaussian Cox model][pp_lgcp]: its coefficients, its covariance and its field. Use it to map
#' the field, which is the part of the log intensity that the covariates do not explain. The
#' intensity is the trend (the part that the covariates do explain) times
#' `exp(field - (var + nugget) / 2)`. This factor has a prior mean of one, so the coefficients mean
#' what they do in other fits. If `var` is large, most of that mean comes from rare peaks. The trend
#' is then uncertain, and can be several times the pattern's intensity, in which case the fit warns.
#'
#' The model may have any covariance, an ellipse (a range that depends on direction) and a nugget
#' (independent noise in each cell of a grid). The trend must keep its intercept, and may use a
#' [constructed covariate][pp_constructed]. Each level of a factor must contain a point, and the fit
#' warns if a level has fewer than five.
#'
#' @section Smooths:
#' In the formula, `s(z)` is a smooth function of the covariate `z`. It is a natural cubic spline
#' with `k = 8` columns, and you can change that number as in `s(z, k = 12)`. A penalty on its
#' curvature draws the smooth towards a straight line, and the data decide how far. The coefficient
#' `s(z)` is that line's slope. The variable `sd:s(z)` is the typical size of the departure from the
#' line, in the log intensity. Read a smooth from `plot(fit, "effects")`, not from its coefficients.
#'
#' The smooths and the estimated parameters of the covariance can together number at most six. Each
#' one beyond the second roughly doubles the time that the fit takes.
#'
#' @section The grid:
#' The field is represented by its means in the cells of a grid. The first grid has about one cell
#' for each point, and from 1000 to 4000 cells in all. The cells are then halved until they are no
#' wider than the field's scale, and the last halving has moved no slope and no parameter of the
#' covariance by over 0.7 posterior standard deviations. Refits follow the same rule. Each halving
#' makes the fit take about ten times as long. The finest grid has the pixels of the covariates, or
#' about 20,000 cells, and the fit warns if the pattern has detail that is finer still.
#'
#' `eps` sets a cell's side instead, which is rounded to whole pixels of the covariates. Covariates
#' keep their own, finer pixels. The grid covers the window's bounding rectangle, in at most two
#' million cells. Small plots that lie far apart are therefore refused, and should be fitted one at
#' a time.
#'
#' A nugget is part of the field, and so appears in the field's map. If the nugget's `cell` is left
#' out, `cell` is fixed at the side of the first grid's cells. The field's cells are made a little
#' smaller if they would keep in step with the nugget's, whose position is unknown.
#'
#' @section Priors:
#' Each prior is normal on the log scale, except the prior of the trend. A prior is given by its
#' central 95% range. For example, `prior = list(scale = c(20, 200))` replaces the prior of `scale`.
#' With `L` the square root of the window's area, the defaults are:
#'
#' | name | quantity | range |
#' |---|---|---|
#' | `lambda` | the intensity, or a trend's geometric mean | 1 to 100,000, divided by `L^2` |
#' | `var`, `nugget` | the variances | 0.05 to 10 |
#' | `scale` | the range of the correlation | `0.01 * L` to `0.5 * L` |
#' | `nu` | the smoothness | 0.4 to 3 |
#' | `trend` | the coefficients of orthogonal covariates of unit variance | -3 to 3 |
#' | `smooth` | each smooth's `sd` | 0.15 to 10 |
#'
#' If an ellipse's angle is estimated, the prior of `scale1` applies to the geometric mean of the
#' two scales. The ratio of the scales is then under 7 with a chance of 95%, and the angle is
#' uniform.
#'
#' @section What the fit gives:
#' * `coef()` gives the posterior medians of the model's parameters, and the posterior means of a
#'   trend's coefficients. `confint()` and `summary()` give credible intervals, and `vcov()` gives
#'   the posterior covariance.
#' * `fit$posterior$draws` holds independent draws, which `posterior::as_draws()` also takes. There
#'   are `chains` times `iterations` of them, by default 4 times 1000. The fit runs no Markov chain,
#'   so `warmup` and `ess` do nothing. `vignette("methods")` describes the approximation that it
#'   uses.
#' * `predict(fit, "field")` gives the field's posterior mean, as a pixel image (`im`).
#' * `predict(fit, "intensity")` gives the posterior mean of the intensity, including the field.
#'   `predict(fit, "trend")` leaves the field out, as do `intensity()`, `fitted()` and
#'   `residuals()`. Only `"trend"` takes new values of the covariates.
#' * With `se = TRUE`, the field and the intensity come with their posterior standard deviations.
#'   The trend's `se` is the trend times the posterior standard deviation of its logarithm.
#' * `predict(fit, "exceedance", level =)` gives the chance that the intensity is above `level`,
#'   which by default is the pattern's mean intensity.
#' * `plot()` has the types `"field"`, `"intensity"`, `"exceedance"` and `"effects"`. The band
#'   around a covariate's effect leaves out the uncertainty of the overall level, which the field
#'   makes large. The band of a straight line therefore has no width at the covariate's mean over
#'   the window.
#'
#' Simulations draw a new field, with the values that `coef()` gives. [agof_test()] and
#' [envelope_test()] use these simulations, refit some of them, and first say how long they will
#' take.
#'
#' @references Flagg, K. and Hoegh, A. (2023) The integrated nested Laplace approximation applied to
#'   spatial log-Gaussian Cox process models. *Journal of Applied Statistics* 50, 1128-1151.
#'
#'   Illian, J. B., Sørbye, S. H. and Rue, H. (2012) A toolbox for fitting complex spatial point
#'   process models using integrated nested Laplace approximation (INLA). *Annals of Applied
#'   Statistics* 6, 1499-1530.
#' @seealso [bayes] for cluster models, and `vignette("field")`.
#' @examples
#' set.seed(1)
#' fit <- pp_fit(redwood_clustered(), "lgcp", method = "bayes", eps = 0.04)
#' summary(fit)
#' plot(fit, "field")
#' @name bayes-field
NULL

# The fewest and the most cells of the first grid that is tried.
field_cells <- c(1000, 4000)

#' Settle the posterior of a field
#' @inheritParams bayes_settings
#' @noRd
field_settings <- function(X, model, arguments, trend) {
  check_unused(arguments["varying"], "on a log-Gaussian model")
  chains <- check_count(arguments$chains %||% 4, "chains")
  usual <- min(1000, max(limit("max_simulations") %/% chains, 8))
  iterations <- check_count(arguments$iterations %||% usual, "iterations", 8)
  check_limit(chains * iterations, "max_simulations", "draws")
  cells <- min(max(X$n, field_cells[1]), field_cells[2])
  side <- check_positive(arguments$eps %||% sqrt(spatstat.geom::area(X$window) / cells), "eps")
  refines <- is.null(arguments$eps)
  has_nugget <- "cell" %in% names(model$parameters)
  # Cells are made of whole pixels, and a nugget may need them to be just a little smaller.
  parts <- if (has_nugget) 8 else if (refines) 4 else 1
  pixels <- if (is.null(trend)) field_pixels(X$window, side, parts)
  design <- trend$designs[[1]] %||% pixels
  step <- pixel_step(design)
  block <- attr(pixels, "block") %||% pmin(pmax(round(side / step), 1), rev(design$dim))
  smooths <- attr(trend, "smooths")
  further <- c(trend = !is.null(trend), smooth = !is.null(smooths))
  priors <- prior_settings(
    model, arguments$prior, X, further, c("trend", rep("smooth", nlevels(smooths)))
  )
  c(priors, list(
    chains = chains, draws = chains * iterations, pixels = pixels, block = block, refines = refines,
    cell = if ("cell" %in% names(which(is.na(model$parameters)))) sqrt(prod(block * step)),
    smooths = match(smooths %||% rep(NA, ncol(design$covariates)), levels(smooths), 0),
    smooth_names = levels(smooths), seed = draw_seed(), directional = TRUE
  ))
}

#' An intercept on pixels that cover a window
#' @param window An `owin`.
#' @param side Number: about the side of a cell.
#' @param parts Number of pixels along a cell's side, if the limits allow them.
#' @return A trend, whose attribute `block` has the columns and rows of pixels in a cell.
#' @noRd
field_pixels <- function(window, side, parts) {
  counts <- pmax(round(frame_sides(window) / side), 1)
  check_limit(10 * prod(counts), "max_points", "points' worth of cells")
  parts <- min(parts, floor(sqrt(limit("max_points") / (10 * prod(counts)))))
  raster <- spatstat.geom::as.mask(spatstat.geom::Frame(window), dimyx = parts * rev(counts))
  columns <- cbind(`(Intercept)` = rep(1, prod(raster$dim)), offset = 0)
  structure(new_design(raster, columns, window), block = c(parts, parts))
}

#' The sides of the pixels of a trend or a grid
#' @param trend List of `dim`, `xrange` and `yrange`.
#' @noRd
pixel_step <- function(trend) {
  c(diff(trend$xrange), diff(trend$yrange)) / rev(trend$dim)
}

#' A model whose nugget has the cells that an estimator chose, if it chose any
#' @param model A `pp_model`.
#' @param settings A `pp_estimator`, or its settings.
#' @noRd
with_nugget_cell <- function(model, settings) {
  if (!is.null(settings[["cell"]])) {
    model$parameters[["cell"]] <- settings$cell
  }
  model
}

#' Whether a method fits a model's field
#' @param model `NULL` or a `pp_model`.
#' @param method Any object.
#' @noRd
wants_field <- function(model, method) {
  identical(method, "bayes") && facts_of(model)$process$is_log_gaussian
}

has_field <- function(fit) inherits(fit[["estimator"]], "pp_field")

#' Keep the posterior of a field
#' @param result List from the operation "field".
#' @param fit The `pp_fit` with its estimates.
#' @noRd
new_field_posterior <- function(result, fit) {
  further <- paste0("sd:", fit$estimator$smooth_names, recycle0 = TRUE)
  moments <- matrix(result$moments, ncol = 6, byrow = TRUE)
  colnames(moments) <- paste0(rep(c("field", "log_factor", "factor"), each = 2), c("", "_variance"))
  list(
    draws = posterior_draws(result$draws, fit, further)$draws,
    field = c(result$grid, list(cells = result$cells, moments = moments, drift = result$drift))
  )
}
