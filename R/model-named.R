#' A function that builds a cluster model with its parameters open
#' @param offspring A `pp_offspring`. It is not evaluated until the model is first needed.
#' @param parents A `pp_model`, likewise.
#' @noRd
clusters <- function(offspring, parents = poisson_model()) {
  function() new_cluster(parents, offspring)
}

# The models that are named here. `.onLoad()` adds those that the core names.
named_models <- list(
  gauss_dpp = function() determinantal_model("gauss_dpp"),
  ginibre = function() determinantal_model("ginibre"),
  jinc = function() determinantal_model("jinc"),
  thomas = clusters(offspring_normal()),
  matern = clusters(offspring_disc()),
  elliptical_matern = clusters(offspring_disc(elliptical = TRUE)),
  skew_matern = clusters(offspring_disc(skewed = TRUE)),
  elliptical_normal = clusters(offspring_normal(elliptical = TRUE)),
  skew_normal = clusters(offspring_normal(skewed = TRUE)),
  skew_elliptical_normal = clusters(offspring_normal(elliptical = TRUE, skewed = TRUE)),
  circular_t = clusters(offspring_t()),
  elliptical_t = clusters(offspring_t(elliptical = TRUE)),
  skew_t = clusters(offspring_t(skewed = TRUE)),
  skew_elliptical_t = clusters(offspring_t(elliptical = TRUE, skewed = TRUE)),
  strauss_matern = clusters(offspring_disc(), as_parents(pp_gibbs(interaction_strauss()))),
  strauss_thomas = clusters(offspring_normal(), as_parents(pp_gibbs(interaction_strauss()))),
  gauss_dpp_thomas = clusters(offspring_normal(), determinantal_model("gauss_dpp")),
  ginibre_thomas = clusters(offspring_normal(), determinantal_model("ginibre")),
  double_thomas = clusters(offspring_normal(), named_models$thomas()),
  lgcp = function() pp_lgcp(),
  hawkes = function() pp_hawkes()
)

model_names <- function() c(names(named_models), "shared_thomas")

#' The simplest model that has a part of some kind, with its parameters open
#' @param kind String: a name of `catalogue()`.
#' @noRd
simplest_model <- function(kind) {
  needed <- Filter(function(parameter) !parameter$is_optional, catalogue()[[kind]]$parameters)
  part <- new_part(kind, lapply(needed, function(parameter) NULL))
  switch(class(part),
    pp_offspring = new_cluster(poisson_model(), part),
    pp_interaction = pp_gibbs(part),
    part
  )
}

.onLoad <- function(libname, pkgname) {
  kinds <- Filter(Negate(is.null), lapply(catalogue(), `[[`, "model_name"))
  builders <- lapply(names(kinds), function(kind) function() simplest_model(kind))
  named_models <<- c(stats::setNames(builders, unlist(kinds)), named_models)
}

#' Named models
#'
#' Builds a standard model from its name, ready to be simulated or fitted. **A parameter that is
#' given is fixed; a parameter that is left out is estimated by [pp_fit()].**
#'
#' | name | parameters |
#' |---|---|
#' | `poisson` | `lambda` |
#' | `thomas` | `kappa`, `mu`, `sigma` |
#' | `matern` | `kappa`, `mu`, `radius` |
#' | `cauchy` | `kappa`, `mu`, `scale` |
#' | `vargamma` | `kappa`, `mu`, `scale`, `nu` |
#' | `elliptical_matern` | `kappa`, `mu`, `radius1`, `radius2`, `angle` |
#' | `skew_matern` | `kappa`, `mu`, `radius`, `alpha1`, `alpha2` |
#' | `mixture_thomas` | `kappa`, `mu`, `sigma_inner`, `sigma_outer`, `weight` |
#' | `elliptical_normal` | `kappa`, `mu`, `sigma1`, `sigma2`, `angle` |
#' | `skew_normal` | `kappa`, `mu`, `sigma`, `alpha1`, `alpha2` |
#' | `skew_elliptical_normal` | those of `elliptical_normal`, and `alpha1`, `alpha2` |
#' | `circular_t`, `elliptical_t` | those of `thomas`, `elliptical_normal`, and `df` |
#' | `skew_t` | those of `skew_normal`, and `df`, `tau` |
#' | `skew_elliptical_t` | those of `skew_elliptical_normal`, and `df`, `tau` |
#' | `strauss_matern`, `strauss_thomas` | those of `matern`, `thomas`, and `gamma`, `r` |
#' | `gauss_dpp_thomas`, `ginibre_thomas` | those of `thomas`, and `beta` |
#' | `gauss_dpp`, `ginibre`, `jinc` | `lambda`, `beta` |
#' | `strauss` | `beta`, `gamma`, `r` |
#' | `diggle_gratton` | `beta`, `delta`, `rho`, `kappa` |
#' | `geyer` | `beta`, `gamma`, `r`, `sat` |
#' | `area_interaction` | `beta`, `eta`, `r` |
#' | `lennard_jones` | `beta`, `epsilon`, `sigma` |
#' | `lgcp` | `lambda`, `var`, `scale` |
#' | `double_thomas` | `kappa`, `mu_outer`, `sigma_outer`, `mu`, `sigma` |
#' | `hawkes` | `kappa`, `mu`, `sigma` |
#' | `st_thomas`, `st_hawkes` | `kappa`, `mu`, `sigma`, `delay`; see [space-time-clusters] |
#' | `st_lgcp` | `lambda`, `var`, `scale`, `duration` |
#' | `shared_thomas` | `kappa`, and for each of the [types] `kappa[a]`, `mu[a]`, `sigma[a]` |
#'
#' In a cluster model, the points are *offspring* scattered around unseen *parents*. `lambda` is the
#' intensity of points, `kappa` is the intensity of parents and `mu` is the mean cluster size. See
#' [offspring], [interactions], [pp_lgcp()] and [pp_hawkes()] for the other parameters.
#'
#' `tau` is 0 if it is left out; give `tau = NA` to estimate it. The t models have independent
#' offspring. For offspring that share a scale, use [pp_cluster()] and [offspring_t()]. In
#' `double_thomas`, the parents are a Thomas process with `kappa`, `mu_outer` and `sigma_outer`.
#'
#' @section Determinantal processes:
#' A determinantal process is a model for points that repel each other, here over a distance set by
#' `beta`. The pair correlation is `1 - exp(-2 r^2 / beta^2)` for `gauss_dpp`,
#' `1 - exp(-r^2 / beta^2)` for `ginibre`, and `1 - (2 J1(x) / x)^2` at `x = 2 r / beta` for `jinc`.
#' Each process exists only if `beta` is at most `1 / sqrt(pi * intensity)`. If `beta` is left out,
#' it is tied to this limit, which is the most repulsive value. Give `beta = NA` to estimate it.
#'
#' @param name A string giving a model name from the table.
#' @param ... Numbers giving the values of the fixed parameters, each named by its parameter.
#' @return The result is a `pp_model`, which is a plain list that prints and can be saved. [coef()]
#'   gives its parameters.
#' @seealso [pp_cluster()], [pp_gibbs()], [pp_superpose()] and [pp_thin()] to compose models;
#'   [simulate.pp_model()], [moments].
#' @references Baddeley, A., Rubak, E. and Turner, R. (2015) *Spatial Point Patterns: Methodology
#'   and Applications with R*. Chapman and Hall/CRC.
#'
#'   Dao, N. A. and Genton, M. G. (2021) Skew-elliptical cluster processes. In *Advances in
#'   Statistics - Theory and Applications*. Springer.
#' @examples
#' pp_model("thomas", kappa = 20, mu = 5, sigma = 0.05)
#'
#' # Fix the radius and estimate the rest.
#' pp_fit(spatstat.data::redwood, pp_model("matern", radius = 0.08))
#' @export
pp_model <- function(name, ...) {
  name <- check_choice(if (!missing(name)) name, "name", model_names())
  given <- list(...)
  if (name == "shared_thomas") {
    return(shared_thomas_model(given))
  }
  model <- check_model(name)
  model <- with_values(model, overlay_values(model, given, paste0("The model \"", name, "\"")))
  settled(if (is.null(given[["beta"]])) model else untied(model))
}

#' A model's parameters, with some replaced
#' @param model A `pp_model`.
#' @param given List of unchecked values, which should be named by parameter.
#' @param owner String that names the model at the start of a sentence.
#' @noRd
overlay_values <- function(model, given, owner) {
  values <- flat_parameters(model)
  declared <- flat_declared(model)
  if (!are_named_once(given)) {
    abort("Name each parameter, once: ", enumerate(names(public_order(values, model))), ".")
  }
  for (name in names(given)) {
    if (!name %in% names(values)) {
      abort(
        owner, " has no parameter `", name, "`.", suggest(name, names(public_order(values, model)))
      )
    }
    values[[name]] <- check_parameter(given[[name]], name, declared[[name]])
  }
  values
}

#' Check a model, or make one from its name
#' @param model Any object.
#' @param name String: the argument's name.
#' @noRd
check_model <- function(model, name = "model") {
  if (inherits(model, "pp_model")) {
    return(upgrade(model))
  }
  if (inherits(model, "pp_offspring")) {
    abort("`", name, "` is only a kernel. Make a model of it with `pp_cluster(offspring = )`.")
  }
  model <- check_choice(model, name, model_names())
  build <- named_models[[model]] %||% shared_thomas_model
  core$models[[model]] <- core$models[[model]] %||% build()
  core$models[[model]]
}

#' @export
coef.pp_model <- function(object, ...) {
  model <- with_types(upgrade(object))
  public_order(flat_parameters(model), model)
}
