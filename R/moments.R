#' Intensity, K function and pair correlation of a model
#'
#' Methods for spatstat's generics. The values are exact.
#'
#' @param X,model A model from [pp_model()] or [pp_cluster()], or a fit from [pp_fit()].
#' @param ... Must be empty.
#' @return `intensity()` gives a number. `Kmodel()` and `pcfmodel()` give a function of a numeric
#'   vector of distances `r`.
#' @examples
#' library(spatstat)
#' model <- pp_model("matern", kappa = 20, mu = 5, radius = 0.1)
#' intensity(model)
#' Kmodel(model)(c(0.05, 0.1))
#' curve(pcfmodel(model)(x), 0, 0.25)
#' @name moments
NULL

#' @rdname moments
#' @export
intensity.pp_model <- function(X, ...) {
  check_arguments(...)
  is_factor <- function(role) role %in% c("intensity", "size")
  model <- complete_model(X, "The intensity", is_factor)
  prod(flat_parameters(model)[is_factor(flat_roles(model))])
}

#' @rdname moments
#' @export
intensity.pp_fit <- intensity.pp_model

#' @rdname moments
#' @export
Kmodel.pp_model <- function(model, ...) { # nolint: object_name_linter. spatstat names the generic.
  check_arguments(...)
  moment_function(model, "K")
}

#' @rdname moments
#' @export
Kmodel.pp_fit <- Kmodel.pp_model # nolint: object_name_linter.

#' @rdname moments
#' @export
pcfmodel.pp_model <- function(model, ...) {
  check_arguments(...)
  moment_function(model, "pcf")
}

#' @rdname moments
#' @export
pcfmodel.pp_fit <- pcfmodel.pp_model

#' A second-order moment as a function of distance
#' @param object A `pp_model` or a `pp_fit`.
#' @param statistic String: "K" or "pcf".
#' @noRd
moment_function <- function(object, statistic) {
  # The number of points in a cluster does not enter, nor does a Poisson model's intensity.
  matters <- function(role) role != "size" & !identical(object$kind, "poisson")
  model <- model_request(complete_model(object, paste("The model's", statistic), matters))
  function(r) {
    run_job("moment", list(model = model, statistic = statistic, r = check_distances(r)))
  }
}
