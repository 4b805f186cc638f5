#' Cluster models
#'
#' Each unseen parent has a Poisson number of offspring, scattered around it by a kernel. The
#' offspring are the pattern. Its pair correlation is `1 + f / kappa - f * (1 - g)`, where `kappa`
#' and `g` are the parents' intensity and pair correlation, `f` is the density of the lag between
#' two siblings, and `*` is convolution. (If siblings share a scale, the second `f` is that of two
#' offspring that do not.)
#'
#' Strauss parents are described by their intensity, and the activity that gives it is found by
#' simulation, to within 1%. That needs `kappa * pi * r^2 * (1 - gamma)` to be at most 1.6. Their
#' `g` is taken to be `gamma` up to `r` and 1 beyond, which is Isham's (1984) approximation.
#'
#' @param parents A model from [pp_model()], or its name: `"poisson"`, `"gauss_dpp"`, `"ginibre"`,
#'   `"jinc"` or `"strauss"`. The parents' intensity is called `kappa` in the cluster model.
#' @param offspring An [offspring] kernel.
#' @param mu Number: the mean number of offspring of a parent. Leave it out to estimate it.
#' @param ... Must be empty.
#' @param kappa Number: the parents' intensity, if `parents` does not set it.
#' @return A `pp_model`.
#' @references Yau, C. Y. and Loh, J. M. (2012) A generalization of the Neyman-Scott process.
#'
#'   Møller, J. and Vihrs, N. (2022) Determinantal shot noise Cox processes.
#' @seealso [pp_model()] for the named models, [simulate.pp_model()], [moments], [pp_fit()].
#' @examples
#' pp_cluster(pp_model("poisson", lambda = 20), offspring_normal(sigma = 0.05), mu = 5)
#' pp_cluster("ginibre", offspring_t(df = 4, elliptical = TRUE), kappa = 30)
#' @export
pp_cluster <- function(parents = "poisson", offspring = offspring_normal(), mu = NULL, ...,
                       kappa = NULL) {
  check_arguments(...)
  parents <- as_parents(check_model(parents, "parents"), kappa)
  if (!inherits(offspring, "pp_offspring")) {
    abort(
      "`offspring` must be a kernel such as `offspring_normal()`, not ", describe(offspring), "."
    )
  }
  new_cluster(parents, check_format(offspring), mu)
}

#' Check a model for use as parents, and describe it by its intensity
#' @param model A `pp_model`.
#' @param kappa `NULL`, or its intensity, unchecked.
#' @noRd
as_parents <- function(model, kappa = NULL) {
  if (!model$kind %in% c("poisson", determinantal_kinds) && !is_strauss(model)) {
    abort("`parents` must be Poisson, determinantal or Strauss, not a ", describe_model(model), ".")
  }
  if (is_strauss(model) && !is.na(model$parameters[[1]])) {
    model$parameters <- c(lambda = intensity(model))
  }
  names(model$parameters)[1] <- "lambda"
  if (is.na(model$parameters[["lambda"]])) {
    model$parameters[["lambda"]] <- check_parameter(kappa, "kappa", "intensity")
  } else {
    check_unused(list(kappa = kappa), "when `parents` has an intensity")
  }
  settle_spacing(model)
}

new_cluster <- function(parents, offspring, mu = NULL) {
  new_part("cluster", list(mu = mu), "pp_model", list(parents = parents, offspring = offspring))
}

poisson_model <- function() {
  new_part("poisson", list(lambda = NULL), "pp_model")
}

#' A function that builds a cluster model with its parameters open
#' @param offspring A `pp_offspring`. It is not evaluated until the model is first needed.
#' @param parents A `pp_model`, likewise.
#' @noRd
clusters <- function(offspring, parents = poisson_model()) {
  function() new_cluster(parents, offspring)
}

named_models <- list(
  poisson = poisson_model,
  gauss_dpp = function() determinantal_model("gauss_dpp"),
  ginibre = function() determinantal_model("ginibre"),
  jinc = function() determinantal_model("jinc"),
  strauss = function() pp_gibbs(interaction_strauss()),
  diggle_gratton = function() pp_gibbs(interaction_diggle_gratton()),
  thomas = clusters(offspring_normal()),
  matern = clusters(offspring_disc()),
  elliptical_matern = clusters(offspring_disc(elliptical = TRUE)),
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
  ginibre_thomas = clusters(offspring_normal(), determinantal_model("ginibre"))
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
#' | `strauss_matern`, `strauss_thomas` | those of `matern`, `thomas`, and `gamma`, `r` |
#' | `gauss_dpp_thomas`, `ginibre_thomas` | those of `thomas`, and `beta` |
#' | `gauss_dpp`, `ginibre`, `jinc` | `lambda`, `beta` |
#' | `strauss` | `beta`, `gamma`, `r` |
#' | `diggle_gratton` | `beta`, `delta`, `rho`, `kappa` |
#'
#' `lambda` is the intensity of points, `kappa` the intensity of parents and `mu` the mean cluster
#' size. See [offspring] and [pp_gibbs()] for the rest. `tau` is 0 if left out; `tau = NA` has it
#' estimated. The t models have independent offspring; for a shared scale, use [pp_cluster()] and
#' [offspring_t()].
#'
#' @section Determinantal processes:
#' The pair correlation is `1 - exp(-2 r^2 / beta^2)` for `gauss_dpp`, `1 - exp(-r^2 / beta^2)` for
#' `ginibre`, and `1 - (2 J1(x) / x)^2` at `x = 2 r / beta` for `jinc`. Each exists only if `beta`
#' is at most `1 / sqrt(pi * intensity)`. If left out, `beta` is tied to that, the most repulsive
#' value; `beta = NA` has it estimated.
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
  given <- list(...)
  model <- with_values(model, overlay_values(model, given, paste0("The model \"", name, "\"")))
  settle_spacing(check_cores(model), untie = !is.null(given[["beta"]]))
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
  if (model$kind != "cluster") {
    return(paste(describe_process(model), "model"))
  }
  kernel <- describe_kernel(model$parts$offspring)
  name <- switch(kernel,
    normal = "Thomas model",
    uniform = "Matern cluster model",
    t = "Circular t cluster model",
    paste0(toupper(substr(kernel, 1, 1)), substring(kernel, 2), " cluster model")
  )
  parents <- model$parts$parents
  if (parents$kind == "poisson") name else paste(name, "with", describe_process(parents), "parents")
}

describe_process <- function(model) {
  switch(model$kind,
    poisson = "Poisson",
    gauss_dpp = "Gaussian determinantal",
    ginibre = "Ginibre",
    jinc = "Jinc determinantal",
    gibbs = paste(vapply(model$parts, describe_interaction, ""), collapse = " + ")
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
  values <- coef(x)
  print_parameters(values, note_ties(ifelse(is.na(values), "to be estimated", ""), x))
  invisible(x)
}
