#' spatstat's generics for fits
#'
#' These methods let you use spatstat's functions to extract parts of a fit.
#'
#' @param object,X,model A fit from [pp_fit()].
#' @param fatal,... These are unused, except that `clusterradius()` passes `thresh` and `precision`
#'   on.
#' @return
#' * `as.ppp()` returns the pattern, and `Window()` its window.
#' * `parameters()` returns a list of the `trend`, which is the covariates' coefficients or a
#'   constant, and the other parameters.
#' * `as.ppm()` returns spatstat's own fit of the trend, on a 128 by 128 quadrature (integration
#'   grid). It has the interactions of a Gibbs fit, with their ranges fixed, and is otherwise
#'   Poisson.
#' * `clusterradius()` returns the distance from a cluster's centre that holds nearly all its
#'   points. This is spatstat's value for the circular cluster shapes that spatstat has. For other
#'   shapes it is half the side of a square that holds 99% of the points.
#' @examples
#' fit <- pp_fit(spatstat.data::redwood ~ x, "thomas")
#' spatstat.model::parameters(fit)
#' coef(spatstat.model::as.ppm(fit))
#' @name pp_fit-spatstat
NULL

# nolint start: object_name_linter. spatstat names the generics.

#' @rdname pp_fit-spatstat
#' @method as.ppp pp_fit
#' @export
as.ppp.pp_fit <- function(X, ..., fatal = TRUE) {
  check_single(X, "`as.ppp()`")$X
}

#' @rdname pp_fit-spatstat
#' @method Window pp_fit
#' @export
Window.pp_fit <- function(X, ...) {
  check_single(X, "`Window()`")$X$window
}

#' @rdname pp_fit-spatstat
#' @method parameters pp_fit
#' @export
parameters.pp_fit <- function(model, ...) {
  fit <- upgrade(model)
  level <- function(block) {
    if (is_varying(fit)) varying_intensity(fit) else first_order(block, "trend")
  }
  trend <- trend_coefficients(fit) %||%
    over_blocks(fit, level, function(each, X) unlist(each), TRUE)
  c(list(trend = trend), as.list(coef(fit)[coefficient_roles(fit) != "trend"]))
}

#' @rdname pp_fit-spatstat
#' @method as.ppm pp_fit
#' @export
as.ppm.pp_fit <- function(object) {
  object <- check_single(object, "`as.ppm()`")
  if (!is.null(object$estimator$period)) {
    abort("spatstat has no space-time `ppm`.")
  }
  check_untyped(object$model, "`as.ppm()`", "Call `ppm()` itself.")
  parts <- if (is_gibbs(object$model)) unname(lapply(object$model$parts, spatstat_interaction))
  interaction <- if (length(parts) > 1) do.call(spatstat.model::Hybrid, parts) else parts[[1]]
  arguments <- list(
    Q = object$X, trend = formula(object), interaction = interaction,
    covariates = if (length(object$data) > 0) object$data, nd = 128
  )
  # The call holds names, so that it prints briefly and can be updated.
  home <- list2env(arguments, parent = asNamespace("spatstat.model"))
  eval(as.call(c(quote(ppm), sapply(names(arguments), as.name))), home)
}

#' @rdname pp_fit-spatstat
#' @exportS3Method spatstat.random::clusterradius
clusterradius.pp_fit <- function(model, ...) {
  radius <- function(kernel) {
    values <- as.list(kernel$parameters)
    name <- c(normal = "Thomas", disc = "MatClust", cauchy = "Cauchy", vargamma = "VarGamma")
    name <- name[kernel$kind]
    if (is.na(name) || is_anisotropic(kernel) || length(values) > 2) {
      return(max(kernel_outline(kernel, 0.99)$x) / 1.1)
    }
    given <- c(list(unname(name), scale = values[[1]]), values[names(values) == "nu"], list(...))
    do.call(spatstat.random::clusterradius, given)
  }
  check_unvarying(upgrade(model), "`clusterradius()`")
  max(vapply(cluster_kernels(model), radius, 0))
}

# nolint end

spatstat_interaction <- function(part) {
  values <- as.list(part$parameters)
  switch(part$kind,
    hardcore = spatstat.model::Hardcore(values$hc),
    strauss = spatstat.model::Strauss(values$r),
    geyer = spatstat.model::Geyer(values$r, values$sat),
    area = spatstat.model::AreaInter(values$r),
    diggle_gratton = spatstat.model::DiggleGratton(values$delta, values$rho),
    step = spatstat.model::PairPiece(unname(part$parameters[flat_roles(part) == "range"])),
    abort("spatstat has no interaction with the same parameters as this one.")
  )
}
