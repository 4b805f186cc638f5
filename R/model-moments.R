#' Intensity, K function and pair correlation of a model
#'
#' These methods for spatstat's generics compute the *moments* of a model: its intensity, K function
#' and pair correlation. Use them to see what a model or a fit predicts. K and the pair correlation
#' are averaged over directions.
#'
#' @details
#' In a cluster model, a *kernel* scatters the points around unseen centres, the *parents*. The
#' moments of circular normal, disc and Cauchy kernels have closed forms. For other kernels, exact
#' formulas are integrated numerically, with errors of about `1e-6` of the peak (`2e-5` for an
#' elliptical disc).
#'
#' With determinantal parents, which repel each other, the term for the repulsion has errors of up
#' to about `1e-4`.
#'
#' A Gibbs model has no formula for its moments. If only pairs of points interact and they repel,
#' the moments come from fixed, long Markov chains, which take up to a few seconds. K and the pair
#' correlation then have errors of about 1% and 3%, and the intensity has an error of 0.3%. The same
#' chains give the term for Strauss parents. If the chains do not [settle][simulate.pp_model], a
#' warning says so.
#'
#' For these Gibbs models, `approx = TRUE` gives the Poisson-saddlepoint approximation, as in
#' spatstat. For Strauss parents it gives the approximation described in [pp_cluster()]. Both
#' approximations fail under strong repulsion. Where the points exclude less than a tenth of the
#' plane, the approximations are as good as a simulation, and are always used. Second-order fits and
#' the `"parametric"` discrepancy of [pp_influence()] need a smooth formula, so they also use the
#' approximations.
#'
#' For elliptical or skewed clusters, `approx = TRUE` gives the formulas of Dao and Genton (2021).
#' These take the displacement between two points of a cluster to be normal for a skew-normal
#' kernel, and to be a t with the same degrees of freedom for a t kernel, which needs
#' `alpha1^2 + alpha2^2 < 1`. Simulation is never approximate.
#'
#' @section Simulated moments:
#' The following models have no formula, so their moments come from a fixed simulation of 100,000
#' points, with errors of a few percent. The pair correlation is then smoothed over 1.2% of the
#' largest `r` to each side.
#'
#' * Other Gibbs models, and any model built from a Gibbs model, except clusters with Strauss
#'   parents.
#' * Hard-core thinnings (which impose a minimum spacing) of any model except a Poisson process.
#' * Hawkes models with any kernel except an unskewed normal kernel.
#' * Clusters with a `spread` whose parents are not Poisson.
#' * Clusters whose parents are none of these: Poisson, determinantal, Strauss, Thomas (however
#'   deeply nested), circular normal Hawkes, circular log-Gaussian without a nugget, and their
#'   superpositions and independent thinnings.
#' * Any model built from the models above.
#' * Gibbs models with types, and clusters around known parents, which both use 60,000 points.
#'
#' @param X,model A model, or a fit from [pp_fit()].
#' @param ... This must be empty.
#' @param approx A logical value saying whether to use the approximations. The default is `FALSE`
#'   for a model, and a fit keeps the value with which it was fitted.
#' @param directional A logical value. If `TRUE`, the pair correlation is a function of the
#'   displacements `x` and `y`. For an image of it, use [predict()][pp_fit-methods].
#' @param i,j Strings naming two [types], for the cross-type moment. With `i` alone, the moment is
#'   from type `i` to any type. With neither, the types are pooled.
#' @return `intensity()` returns a number, or an image (`im`) for a fit with a trend. With types, it
#'   returns a value for each type. `Kmodel()` and `pcfmodel()` return a function of a numeric
#'   vector of distances `r`.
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
  object <- upgrade(X)
  model <- object[["model"]] %||% object
  is_mapped <- !is.null(object[["X"]]) && !is.null(model[["known"]])
  if (any(is_mapped, !is.null(object[["formula"]]), is_varying(object))) {
    return(marginal_intensity(object))
  }
  if (is_event_model(model)) {
    return(stationary_level(
      list(model = complete_model(object, "The intensity"), type = 0), "intensity"
    ))
  }
  if (is_multitype(timeless(object))) {
    return(type_intensities(object))
  }
  if (is_product(model)) {
    return(rough_intensity(complete_model(object, "The intensity", is_factor)))
  }
  model <- complete_model(object, "The intensity")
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
  model <- upgrade(object)[["model"]] %||% object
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
  check_unvarying(object, "A second-order moment")
  model <- timeless(object)
  # The mean cluster size does not enter, nor does the intensity of a Poisson or Cox process.
  is_scalable <- description_of(model)$is_cox && is_product(model)
  model <- complete_model(object, "A second-order moment", function(role) {
    seq_along(role) > is_scalable
  })
  model_request(model, check_flag(approx %||% object$arguments$approx %||% FALSE, "approx"))
}
