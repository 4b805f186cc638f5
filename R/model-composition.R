#' Superpose models
#'
#' Combines the points of several independent models, for a pattern that has more than one source.
#' The pair correlation minus 1 is the sum of the same quantity for each model, multiplied by the
#' square of that model's share of the points.
#'
#' @details
#' Parameters are numbered by model, as in `sigma_1` and `sigma_2`. A fit puts models of the same
#' kind in order of scale.
#'
#' A few clusters with a small share of the points have the same pair correlation as many clusters
#' with a large share. Unless the shares are fixed, a second-order fit therefore cannot identify the
#' `lambda`, `kappa` and `mu` of Poisson and cluster models, and reports them as `NA`. So the
#' default fit is [indirect]. A [Bayesian fit][bayes] also finds clusters and a Poisson background.
#'
#' A superposition of Poisson, cluster and log-Gaussian models can have a trend. All its parts
#' follow that trend, and their `lambda` and `mu` are means over the window.
#'
#' @param ... Two or more models, or their names.
#' @return The result is a model of class `pp_model`.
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
#' Builds a model by *thinning*, which deletes some of the points of another model. Use it to add
#' spacing or patchiness. A parameter that is left out is estimated by [pp_fit()].
#'
#' @details
#' | `by` | a point stays | parameters |
#' |---|---|---|
#' | `"independent"` | with a fixed probability | `retention` |
#' | `"hardcore"` | if no point within `hc` is older, given random ages (Matern II) | `hc` |
#' | `"field"` | with chance `exp(-(Y^2 + Z^2) / 2)`, for Gaussian fields | `retention`, `patch` |
#' | `"discs"` | if it is inside some disc about a Poisson centre | `retention`, `patch` |
#' | `"gaps"` | if it is outside all such discs | `retention`, `patch` |
#'
#' A *hard core* is a distance within which no two points can lie. It makes a cluster model regular
#' at short range. The last three kinds of thinning make a regular model patchy at long range.
#'
#' A fit to `n` points estimates `hc` as the smallest distance between them times `n / (n + 1)`.
#' Independent thinning does not change the pair correlation, so a fit cannot distinguish
#' `retention` from an unknown intensity or cluster size. It reports both as `NA`. Any retention
#' gives the same process, and the fitted model has a half.
#'
#' A Poisson, cluster or log-Gaussian model keeps its trend under any thinning except a hard core.
#' The trend is the intensity of the points that stay.
#'
#' @param model The model to thin, or its name.
#' @param retention A number above 0 and at most 1, giving the mean share of the points that stay.
#' @param ... This must be empty.
#' @param by A string from the table. The default is `"hardcore"` if `hc` is given, and otherwise
#'   `"independent"`.
#' @param hc A positive number giving the hard-core distance.
#' @param patch A positive number giving the radius of the discs, or the scale of the fields.
#' @param covariance,nu The fields' correlation, as in [pp_lgcp()]. The default is `"gaussian"`.
#' @return The result is a model of class `pp_model`.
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
  accepted <- intersect(c("retention", "hc", "patch"), names(catalogue()[[kind]]$parameters))
  decay <- if (by == "field") check_covariance(covariance %||% "gaussian", nu)
  check_unused(
    given[!names(given) %in% c(accepted, if (by == "field") c("covariance", "nu"))],
    paste0("with `by = \"", by, "\"`")
  )
  new_part(
    kind, c(given[accepted], decay$parameters), list(base = base), as.character(decay$switch)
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
