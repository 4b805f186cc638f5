#' Superpose models
#'
#' The points of several independent models, together. The pair correlation less 1 is the sum of
#' theirs, each times its squared share of the points.
#'
#' @details
#' Parameters are numbered by model, as in `sigma_1` and `sigma_2`. A fit puts equal models in order
#' of scale.
#'
#' Few clusters with a small share of the points have the same pair correlation as many with a large
#' share. So unless the shares are fixed, a fit cannot identify the `lambda`, `kappa` and `mu` of
#' Poisson and cluster models. It gives them as `NA`, and simulates with equal shares.
#'
#' A superposition of Poisson, cluster and log-Gaussian models can have a trend. All its parts
#' follow that trend, and their `lambda` and `mu` are means over the window.
#'
#' @param ... Two or more models, or their names.
#' @return A `pp_model`.
#' @references Wiegand, T., Gunatilleke, S., Gunatilleke, N. and Okuda, T. (2007) Analyzing the
#'   spatial structure of a Sri Lankan tree species with multiple scales of clustering. *Ecology*
#'   88, 3088-3102.
#' @examples
#' tight <- pp_model("thomas", kappa = 30, mu = 5, sigma = 0.01)
#' X <- simulate(pp_superpose(tight, pp_model("poisson", lambda = 100)), seed = 1)[[1]]
#' pp_fit(X, pp_superpose("thomas", pp_model("poisson", lambda = 100)))
#' @export
pp_superpose <- function(...) {
  models <- list(...)
  if (length(models) < 2 || !is.null(names(models))) {
    abort("`pp_superpose()` takes two or more models, without names.")
  }
  parts <- do.call(c, lapply(models, function(model) {
    model <- check_component(model, "...")
    if (description_of(model)$is_superposition) model$parts else list(model)
  }))
  new_part("superposition", list(), stats::setNames(parts, seq_along(parts)))
}

#' Thin a model
#'
#' Deletes some of a model's points. A parameter that is left out is estimated by [pp_fit()].
#'
#' @details
#' | `by` | a point stays | parameters |
#' |---|---|---|
#' | `"independent"` | with a fixed probability | `retention` |
#' | `"hardcore"` | if none within `hc` is older, for random ages (Matern II) | `hc` |
#' | `"field"` | with chance `exp(-(Y^2 + Z^2) / 2)`, for Gaussian fields | `retention`, `patch` |
#' | `"discs"` | if it is inside some disc about a Poisson centre | `retention`, `patch` |
#' | `"gaps"` | if it is outside all such discs | `retention`, `patch` |
#'
#' A hard core makes a cluster model regular at short range. The last three make a regular model
#' patchy at long range.
#'
#' A fit estimates `hc` as the least distance times `n / (n + 1)`. Independent thinning leaves the
#' pair correlation as it is, so a fit cannot tell `retention` from a free intensity or cluster
#' size. It gives both as `NA`, and simulates with a retention of a half.
#'
#' A Poisson, cluster or log-Gaussian model keeps its trend under any thinning but a hard core. The
#' trend is the intensity of the points that stay.
#'
#' @param model A model, or its name.
#' @param retention Number above 0 and at most 1: the mean share of the points that stay.
#' @param ... Must be empty.
#' @param by String from the table. The default is `"hardcore"` if `hc` is given, and otherwise
#'   `"independent"`.
#' @param hc Positive number: the hard core.
#' @param patch Positive number: the discs' radius, or the fields' scale.
#' @param covariance,nu The fields' correlation, as in [pp_lgcp()]. The default is `"gaussian"`.
#' @return A `pp_model`.
#' @references Andersen, I. T. and Hahn, U. (2016) Matérn thinned Cox processes. *Spatial
#'   Statistics* 15, 1-21.
#'
#'   Lavancier, F. and Møller, J. (2016) Modelling aggregation on the large scale and regularity on
#'   the small scale in spatial point pattern datasets. *Scandinavian Journal of Statistics* 43,
#'   587-609.
#' @examples
#' regular <- pp_thin(pp_model("poisson", lambda = 1500), hc = 0.02)
#' plot(simulate(pp_thin(regular, 0.6, by = "gaps", patch = 0.1), seed = 1))
#' pp_fit(redwood_clustered(), pp_thin("thomas", by = "hardcore"))
#' @export
pp_thin <- function(model, retention = NULL, ..., by = NULL, hc = NULL, patch = NULL,
                    covariance = NULL, nu = NULL) {
  check_arguments(...)
  base <- check_component(if (!missing(model)) model, "model")
  rules <- sub("thin_", "", grep("^thin_", names(catalogue()), value = TRUE))
  by <- check_choice(by %||% if (is.null(hc)) "independent" else "hardcore", "by", rules)
  kind <- paste0("thin_", by)
  given <- list(retention = retention, hc = hc, patch = patch, covariance = covariance, nu = nu)
  own <- intersect(c("retention", "hc", "patch"), names(catalogue()[[kind]]$parameters))
  decay <- if (by == "field") check_covariance(covariance %||% "gaussian", nu)
  check_unused(
    given[!names(given) %in% c(own, if (by == "field") c("covariance", "nu"))],
    paste0("with `by = \"", by, "\"`")
  )
  new_part(
    kind, c(given[own], decay$parameters), list(base = base), as.character(decay$switch)
  )
}

#' The models that a model thins or superposes, or else the model itself
#' @param model A `pp_model`.
#' @return A list of `pp_model`.
#' @noRd
components <- function(model) {
  if (is_wrapper(model)) do.call(c, lapply(unname(model$parts), components)) else list(model)
}

#' A model with each of its `components()` changed
#' @param model A `pp_model`.
#' @param change Function from a `pp_model` to another.
#' @noRd
map_components <- function(model, change) {
  if (!is_wrapper(model)) {
    return(change(model))
  }
  model$parts[] <- lapply(model$parts, map_components, change)
  model
}

#' Check a model that is to be part of another
#' @param model Any object.
#' @param name String: the argument's name.
#' @noRd
check_component <- function(model, name) {
  model <- check_model(model, name)
  if (has_time(model)) {
    abort("A space-time model cannot be part of another model.")
  }
  if (is_multitype(model)) {
    abort("A model with types or known parents cannot be part of another model.")
  }
  model
}
