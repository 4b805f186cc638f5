#' Log-Gaussian Cox models
#'
#' Builds a model for points that are clustered by an unobserved, continuously varying environment.
#' The environment is a stationary Gaussian *field* `Y`, which is a random surface. Given `Y`, the
#' points are Poisson with intensity proportional to `exp(Y)`. The pair correlation is
#' `exp(var * rho)`, where `rho` is the field's correlation.
#'
#' A parameter that is left out is estimated by [pp_fit()], which also takes a trend. A
#' [Bayesian fit][bayes-field] also maps the field.
#'
#' @details
#' At a distance of `d` times the scale, the correlation `rho` is defined as in spatstat:
#'
#' * `"exponential"`: `exp(-d)`;
#' * `"gaussian"`: `exp(-d^2)`;
#' * `"matern"`: \eqn{2 (z/2)^\nu K_\nu(z) / \Gamma(\nu)} at \eqn{z = \sqrt{2 \nu} d}. The data say
#'   little about `nu`, so it is best fixed or profiled.
#'
#' A *nugget* adds independent noise in each square cell of a grid. The grid is placed at random, so
#' the model stays stationary.
#'
#' @section Several types:
#' With `fields`, the points have [types]. The log intensity of type `a` is a field of its own, with
#' `var[a]` and `scale[a]`, plus the *loading* `loading1[a]` times the first shared field, and so on
#' (Waagepetersen et al. 2016). The first shared field has variance 1 and the scale `field_scale1`.
#' Two types attract if their loadings have the same sign, and otherwise avoid each other. `lambda`,
#' `var` and `scale` may then be vectors named by type.
#'
#' A fit puts the shared fields in order of scale, and makes the largest loading of each field
#' positive. With fewer than three types, or with fields of similar scales, the data determine the
#' [pair correlations][moments] much better than the individual loadings.
#'
#' @param lambda A positive number giving the intensity.
#' @param var A positive number giving the variance of the field.
#' @param scale A positive number giving the range of a circular correlation.
#' @param covariance One of the strings `"exponential"`, `"gaussian"` or `"matern"`.
#' @param ... This must be empty.
#' @param nu A number from 0.1 to 1000, giving the smoothness of a Matern correlation.
#' @param scale1,scale2,angle Numbers giving the ranges along the axes of an elliptical correlation,
#'   and the direction of the first axis, in radians anticlockwise from the x axis.
#' @param elliptical A logical value. By default, the correlation is elliptical if any parameter of
#'   the ellipse is given.
#' @param nugget,cell Positive numbers giving the variance of the noise and the side of its cells.
#'   The model has a nugget if either is given, or is `NA`.
#' @param fields A whole number, at most 10, giving how many fields the types share.
#' @param loadings A matrix with a row for each type and a column for each shared field.
#' @param field_scale A numeric vector giving the ranges of the shared fields.
#' @return The result is a model of class `pp_model`.
#' @references Møller, J., Syversveen, A. R. and Waagepetersen, R. P. (1998) Log Gaussian Cox
#'   processes. *Scandinavian Journal of Statistics* 25, 451-482.
#'
#'   Waagepetersen, R., Guan, Y., Jalilian, A. and Mateu, J. (2016) Analysis of multispecies point
#'   patterns by using multivariate log-Gaussian Cox processes. *Applied Statistics* 65, 77-96.
#' @seealso [simulate.pp_model()] for the accuracy of simulations, [pp_constructed()].
#' @examples
#' plot(simulate(pp_lgcp(200, var = 1.5, scale1 = 0.15, scale2 = 0.03, angle = 1), seed = 1))
#' pp_fit(spatstat.data::redwood, pp_lgcp(covariance = "gaussian"))
#' @export
pp_lgcp <- function(lambda = NULL, var = NULL, scale = NULL, covariance = "exponential", ...,
                    nu = NULL, scale1 = NULL, scale2 = NULL, angle = NULL, elliptical = NULL,
                    nugget = NULL, cell = NULL, fields = NULL, loadings = NULL,
                    field_scale = NULL) {
  check_arguments(...)
  if (!is.null(fields)) {
    shapes <- list(
      scale1 = scale1, scale2 = scale2, angle = angle, elliptical = elliptical, nugget = nugget,
      cell = cell
    )
    check_unused(shapes, "with `fields`")
    by_type <- list(lambda = lambda, var = var, scale = scale)
    decay <- check_covariance(covariance, nu)
    return(multitype_lgcp_model(by_type, decay, fields, loadings, field_scale))
  }
  check_unused(list(loadings = loadings, field_scale = field_scale), "without `fields`")
  axes <- axis_parameters(
    list(scale = scale), list(scale1 = scale1, scale2 = scale2, angle = angle), elliptical
  )
  decay <- check_covariance(covariance, nu)
  noise <- shape_parameters(list(nugget = nugget, cell = cell), NULL, "nugget")
  parameters <- c(list(lambda = lambda, var = var), axes, decay$parameters, noise)
  new_part("lgcp", parameters, switches = decay$switch)
}

#' Check a correlation function
#' @param covariance,nu As in [pp_lgcp()], unchecked.
#' @return A list of its `switch` and its `parameters`.
#' @noRd
check_covariance <- function(covariance, nu) {
  covariance <- check_choice(covariance, "covariance", c("exponential", "gaussian", "matern"))
  if (covariance != "matern") {
    check_unused(list(nu = nu), "unless `covariance = \"matern\"`")
  }
  list(switch = covariance, parameters = if (covariance == "matern") list(nu = nu))
}
