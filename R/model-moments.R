#' Intensity, K function and pair correlation of a model
#'
#' Methods for spatstat's generics. K and the pair correlation are averaged over directions.
#'
#' @details
#' The moments of circular normal, disc and Cauchy kernels are closed forms. The others are
#' quadratures of exact formulas, with errors of about `1e-6` of the peak (`2e-5` for an
#' elliptical disc).
#'
#' With determinantal parents, the term for their repulsion has errors of up to about `1e-4`.
#'
#' A Gibbs model has no formula for its moments. If only pairs interact and they repel, they come
#' from fixed long chains, which take up to a few seconds. K and the pair correlation then have
#' errors of about 1% and 3%, and the intensity 0.3%. The same chains give the term for Strauss
#' parents. If the chains do not [settle][simulate.pp_model], a warning says so.
#'
#' For these models, `approx = TRUE` gives the Poisson-saddlepoint approximation, as in spatstat,
#' and for Strauss parents the approximation described in [pp_cluster()]. Both fail under strong
#' repulsion. Where points exclude under a tenth of the plane they are as good as a simulation, and
#' are always used. Second-order fits and the `"parametric"` discrepancy of [pp_influence()] need a
#' smooth formula, so they use them too.
#'
#' For shaped clusters, `approx = TRUE` gives the formulas of Dao and Genton (2021). They take the
#' lag of two skew-normal siblings to be normal, and that of two t siblings to be a t with the same
#' degrees of freedom, which needs `alpha1^2 + alpha2^2 < 1`. Simulation is never approximate.
#'
#' @section Simulated moments:
#' These models have no formula, so their moments come from a fixed simulation of 100,000 points,
#' with errors of a few percent. The pair correlation is then smoothed over 1.2% of the largest `r`
#' to each side.
#'
#' * Other Gibbs models, and any composition of a Gibbs model but for Strauss parents.
#' * Hard-core thinnings of anything but a Poisson process.
#' * Hawkes models with any kernel but an unskewed normal one.
#' * Clusters with a `spread` whose parents are not Poisson.
#' * Clusters whose parents are none of these: Poisson, determinantal, Strauss, Thomas (however
#'   deeply nested), circular normal Hawkes, circular log-Gaussian without a nugget, and their
#'   superpositions and independent thinnings.
#' * Any composition of these.
#' * Gibbs models with types, and clusters around known parents, which both use 60,000 points.
#'
#' @param X,model A model, or a fit from [pp_fit()].
#' @param ... Must be empty.
#' @param approx `TRUE` or `FALSE`. The default is `FALSE` for a model, and as fitted for a fit.
#' @param directional `TRUE` for the pair correlation as a function of the lag's `x` and `y`. For an
#'   image of it, use [predict()][pp_fit-methods].
#' @param i,j Strings: two [types], for the cross-type moment. `i` alone is to any type, and neither
#'   pools them.
#' @return `intensity()` gives a number, or an `im` for a fit with a trend; with types, one for
#'   each. `Kmodel()` and `pcfmodel()` give a function of a numeric vector of distances `r`.
#' @inherit pp_model references
#' @examples
#' library(spatstat)
#' model <- pp_model("matern", kappa = 20, mu = 5, radius = 0.1)
#' intensity(model)
#' Kmodel(model)(c(0.05, 0.1))
#' curve(pcfmodel(model)(x), 0, 0.25)
#'
#' oval <- pp_model("elliptical_normal", kappa = 20, sigma1 = 0.08, sigma2 = 0.02, angle = 0)
#' pcfmodel(oval, directional = TRUE)(x = c(0.1, 0), y = c(0, 0.1))
#' @name moments
NULL

#' @rdname moments
#' @export
intensity.pp_model <- function(X, ..., approx = FALSE) {
  check_arguments(...)
  check_flag(approx, "approx")
  if (!is.null(X[["formula"]])) {
    return(predict(X))
  }
  model <- timeless(X)
  if (is_multitype(model)) {
    return(if (has_types(model) || inherits(X, "pp_model")) type_intensities(X) else predict(X))
  }
  if (is_product(model)) {
    return(rough_intensity(complete_model(X, "The intensity", is_factor)))
  }
  model <- complete_model(X, "The intensity")
  if (approx) rough_intensity(model) else run_job("intensity", model_request(model))
}

is_factor <- function(role) {
  role %in% c("intensity", "size")
}

#' The intensity, or a quick approximation where it has no formula
#' @param model A `pp_model` with every parameter.
#' @noRd
rough_intensity <- function(model) {
  if (is_product(model)) {
    prod(flat_parameters(model)[is_factor(flat_roles(model))])
  } else {
    ask_core("rough_intensity", model_request(model))
  }
}

#' The model of a model or a fit, which must not be in space and time
#' @param object A `pp_model` or a `pp_fit`.
#' @noRd
timeless <- function(object) {
  model <- check_format(object)[["model"]] %||% object
  if (has_time(model)) {
    abort("A space-time model has no moments in space alone. Use `simulate()` and `pp_summary()`.")
  }
  model
}

#' @rdname moments
#' @export
intensity.pp_fit <- intensity.pp_model

#' @rdname moments
#' @export
Kmodel.pp_model <- function(model, ..., approx = NULL, i = NULL, # nolint: object_name_linter.
                            j = NULL) {
  check_arguments(...)
  moment_function(model, "K", approx, i, j)
}

#' @rdname moments
#' @export
Kmodel.pp_fit <- Kmodel.pp_model # nolint: object_name_linter.

#' @rdname moments
#' @export
pcfmodel.pp_model <- function(model, ..., approx = NULL, directional = FALSE, i = NULL, j = NULL) {
  check_arguments(...)
  if (!check_flag(directional, "directional")) {
    return(moment_function(model, "pcf", approx, i, j))
  }
  check_untyped(timeless(model), "The directional pair correlation")
  check_unused(list(i = i, j = j), "on a model without types")
  model <- second_order_request(model, approx)
  function(x, y) {
    if (!is.numeric(x) || !is.numeric(y) || length(x) != length(y) || !all(is.finite(c(x, y)))) {
      abort("`x` and `y` must be finite numbers, equally many of each.")
    }
    moment_values(run_job("pcf_at", list(model = model, lags = list(x = x, y = y))))
  }
}

#' @rdname moments
#' @export
pcfmodel.pp_fit <- pcfmodel.pp_model

#' A second-order moment as a function of distance
#' @param object A `pp_model` or a `pp_fit`.
#' @param statistic String: "K" or "pcf".
#' @param approx `NULL`, `TRUE` or `FALSE`, unchecked.
#' @param i,j Any objects.
#' @noRd
moment_function <- function(object, statistic, approx = NULL, i = NULL, j = NULL) {
  if (is_multitype(timeless(object))) {
    check_unused(list(approx = if (!isFALSE(approx)) approx), "on a model with types")
    return(cross_moment_function(object, statistic, function(types) check_type_pair(i, j, types)))
  }
  check_unused(list(i = i, j = j), "on a model without types")
  model <- second_order_request(object, approx)
  function(r) {
    request <- list(model = model, statistic = statistic, r = check_distances(r))
    moment_values(run_job("moment", request))
  }
}

#' The values of a moment, with a warning if they are in doubt
#' @param result List from the operation "moment" or "pcf_at".
#' @noRd
moment_values <- function(result) {
  if (result$unsettled) {
    warn(
      "The model's moments come from a chain that may not have settled, as it is near jamming or ",
      "a phase transition. Treat them as rough.",
      cause = "unsettled"
    )
  }
  result$values
}

second_order_request <- function(object, approx) {
  model <- timeless(object)
  # The mean cluster size does not enter, nor does the intensity of a Poisson or Cox process.
  is_scalable <- description_of(model)$is_cox && is_product(model)
  model <- complete_model(object, "A second-order moment", function(role) {
    seq_along(role) > is_scalable
  })
  model_request(model, check_flag(approx %||% object$arguments$approx %||% FALSE, "approx"))
}
