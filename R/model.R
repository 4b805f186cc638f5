#' Cluster models
#'
#' Each unseen parent has a Poisson number of offspring, scattered around it by a kernel. The
#' offspring are the pattern. Its pair correlation is `1 + f(h) / kappa`, where `kappa` is the
#' parents' intensity and `f` the density of the lag between two siblings.
#'
#' @param parents A model from [pp_model()], or its name. Only `"poisson"` is supported. The
#'   parents' intensity is called `kappa` in the cluster model.
#' @param offspring An [offspring] kernel.
#' @param mu Number: the mean number of offspring of a parent. Leave it out to estimate it.
#' @param ... Must be empty.
#' @return A `pp_model`.
#' @seealso [pp_model()] for the named models, [simulate.pp_model()], [moments], [pp_fit()].
#' @examples
#' pp_cluster(pp_model("poisson", lambda = 20), offspring_normal(sigma = 0.05), mu = 5)
#' @export
pp_cluster <- function(parents = "poisson", offspring = offspring_normal(), mu = NULL, ...) {
  check_arguments(...)
  parents <- check_model(parents, "parents")
  if (parents$kind != "poisson") {
    abort("`parents` must be a Poisson model, not \"", describe_model(parents), "\".")
  }
  if (!inherits(offspring, "pp_offspring")) {
    abort(
      "`offspring` must be a kernel such as `offspring_normal()`, not ", describe(offspring), "."
    )
  }
  new_cluster(parents, check_format(offspring), mu)
}

new_cluster <- function(parents, offspring, mu = NULL) {
  new_part("cluster", list(mu = mu), "pp_model", list(parents = parents, offspring = offspring))
}

poisson_model <- function() {
  new_part("poisson", list(lambda = NULL), "pp_model")
}

#' A function that builds a cluster model with its parameters open
#' @param offspring A `pp_offspring`. It is not evaluated until the model is first needed.
#' @noRd
poisson_clusters <- function(offspring) {
  function() new_cluster(poisson_model(), offspring)
}

named_models <- list(
  poisson = poisson_model,
  thomas = poisson_clusters(offspring_normal()),
  matern = poisson_clusters(offspring_disc()),
  elliptical_matern = poisson_clusters(offspring_disc(elliptical = TRUE)),
  elliptical_normal = poisson_clusters(offspring_normal(elliptical = TRUE)),
  skew_normal = poisson_clusters(offspring_normal(skewed = TRUE)),
  skew_elliptical_normal = poisson_clusters(offspring_normal(elliptical = TRUE, skewed = TRUE)),
  circular_t = poisson_clusters(offspring_t()),
  elliptical_t = poisson_clusters(offspring_t(elliptical = TRUE)),
  skew_t = poisson_clusters(offspring_t(skewed = TRUE)),
  skew_elliptical_t = poisson_clusters(offspring_t(elliptical = TRUE, skewed = TRUE))
)

#' Named models
#'
#' Builds a model by its name. **A parameter that is given is fixed; one that is left out is
#' estimated by [pp_fit()].**
#'
#' | name | parameters |
#' |---|---|
#' | `poisson` | `lambda` |
#' | `thomas` | `kappa`, `mu`, `sigma` |
#' | `matern` | `kappa`, `mu`, `radius` |
#' | `elliptical_matern` | `kappa`, `mu`, `radius1`, `radius2`, `angle` |
#' | `elliptical_normal` | `kappa`, `mu`, `sigma1`, `sigma2`, `angle` |
#' | `skew_normal` | `kappa`, `mu`, `sigma`, `alpha1`, `alpha2` |
#' | `skew_elliptical_normal` | those of `elliptical_normal`, and `alpha1`, `alpha2` |
#' | `circular_t`, `elliptical_t` | those of `thomas`, `elliptical_normal`, and `df` |
#' | `skew_t` | those of `skew_normal`, and `df`, `tau` |
#' | `skew_elliptical_t` | those of `skew_elliptical_normal`, and `df`, `tau` |
#'
#' `lambda` is the intensity of points, `kappa` the intensity of parents and `mu` the mean cluster
#' size. See [offspring] for the rest. `tau` is 0 if left out; `tau = NA` has it estimated. The t
#' models have independent offspring; for a shared scale, use [pp_cluster()] and [offspring_t()].
#'
#' @param name String: a name from the table.
#' @param ... Numbers, named by their parameters.
#' @return A `pp_model`: a plain list that prints and can be saved. [coef()] gives its parameters.
#' @seealso [pp_cluster()], [simulate.pp_model()], [moments].
#' @examples
#' pp_model("thomas", kappa = 20, mu = 5, sigma = 0.05)
#'
#' # Fix the radius and estimate the rest.
#' pp_fit(spatstat.data::redwood, pp_model("matern", radius = 0.08))
#' @export
pp_model <- function(name, ...) {
  name <- check_choice(if (!missing(name)) name, "name", names(named_models))
  model <- named_models[[name]]()
  with_values(model, overlay_values(model, list(...), paste0("The model \"", name, "\"")))
}

#' A model's parameters, with some replaced
#' @param model A `pp_model`.
#' @param given List of unchecked values, which should be named by parameter.
#' @param owner String that names the model at the start of a sentence.
#' @noRd
overlay_values <- function(model, given, owner) {
  values <- flat_parameters(model)
  roles <- flat_roles(model)
  if (sum(nzchar(unique(names(given)))) < length(given)) {
    abort("Name each parameter, once: ", enumerate(names(public_order(values))), ".")
  }
  for (name in names(given)) {
    if (!name %in% names(values)) {
      abort(owner, " has no parameter `", name, "`.", suggest(name, names(public_order(values))))
    }
    values[[name]] <- check_parameter(given[[name]], name, roles[[name]])
  }
  values
}

#' Check a model, or make one from its name
#' @param model Any object.
#' @param name String: the argument's name.
#' @noRd
check_model <- function(model, name = "model") {
  if (inherits(model, "pp_model")) {
    check_format(model)
  } else {
    named_models[[check_choice(model, name, names(named_models))]]()
  }
}

#' Name a model in a sentence
#' @param model A `pp_model`.
#' @noRd
describe_model <- function(model) {
  if (model$kind == "poisson") {
    return("Poisson model")
  }
  kernel <- describe_kernel(model$parts$offspring)
  switch(kernel,
    normal = "Thomas model",
    uniform = "Matern cluster model",
    t = "Circular t cluster model",
    paste0(toupper(substr(kernel, 1, 1)), substring(kernel, 2), " cluster model")
  )
}

#' Print parameters, one to a line
#' @param values Named numeric vector.
#' @param notes Character vector to print after them.
#' @noRd
print_parameters <- function(values, notes = ifelse(is.na(values), "to be estimated", "")) {
  lines <- paste("", format(names(values)), format(rounded(values)), notes, sep = "  ")
  writeLines(trimws(lines, "right"))
}

#' @export
coef.pp_model <- function(object, ...) {
  public_order(flat_parameters(check_format(object)))
}

#' @export
print.pp_model <- function(x, ...) {
  say(describe_model(check_format(x)))
  print_parameters(coef(x))
  invisible(x)
}
