#' Cluster models
#'
#' Builds a model for points that occur in clusters. Each cluster has an unseen centre, its
#' *parent*, with a Poisson number of *offspring*. A *kernel* is the distribution that scatters the
#' offspring around their parent. Only the offspring form the pattern.
#'
#' The pair correlation is `1 + f / kappa + f * (g - 1)`, where `kappa` and `g` are the intensity
#' and pair correlation of the parents, `f` is the density of the displacement between two siblings,
#' and `*` is convolution. (If siblings share a scale, the second `f` is the density for two
#' offspring that do not.)
#'
#' @section Parents:
#' Any model can supply the parents. If the parents form clusters themselves, their parameters other
#' than `kappa` end in `_outer`. See [moments] for which parents give exact moments.
#'
#' Strauss parents repel each other, and are described by their intensity. The activity (the rate of
#' points before repulsion) that gives this intensity is found by simulation, to within 1%. This
#' requires `kappa * pi * r^2 * (1 - gamma)` to be at most 1.6. A fit takes their `g` to be `gamma`
#' up to `r` and 1 beyond, which is Isham's (1984) approximation; plots and [moments] show the true
#' function. Other Gibbs parents keep their activity `beta`.
#'
#' @section Clusters that differ:
#' With `dispersion`, each cluster has a gamma-distributed weight, so its size is negative binomial
#' with variance `mu + dispersion * mu^2`. The weights multiply `f / kappa` by `1 + dispersion`.
#' With Poisson parents, the K function therefore cannot show `dispersion` unless `kappa` or `mu` is
#' fixed. With other parents it hardly can. So the default fit is [indirect].
#'
#' With `spread`, each cluster stretches the kernel by its own log-normal factor, with median 1.
#'
#' @section Known parents:
#' If `parents` is a pattern, such as a map of the adult trees, its points are the parents. The
#' offspring are then a Poisson process, and are fitted by maximum likelihood, which allows for
#' offspring that land outside the window. Map the parents beyond the window too if you can, because
#' offspring of unmapped parents widen the fitted kernel unless a `background` accounts for them. In
#' tests and moments, `i` and `j` can be `"parents"` and `"offspring"`; these calculations use the
#' parents inside the window.
#'
#' A trend then stands for `mu`. It gives the number of offspring that a parent would leave if all
#' fell at a place, as where survival depends on a covariate. `mu` is its mean over the window, and
#' any background follows it in proportion.
#'
#' @param parents A model for the parents, the name of a model, or a pattern of known parents. The
#'   intensity of a parent model is called `kappa` in the cluster model.
#' @param background A number giving the intensity of further, evenly spread points, for use with
#'   known parents. Give `NA` to estimate it. By default there are no such points.
#' @param offspring An [offspring] kernel.
#' @param mu A number giving the mean number of offspring of a parent. Leave it out to estimate it.
#' @param ... This must be empty.
#' @param kappa A number giving the parents' intensity, if `parents` does not fix its `lambda`.
#' @param dispersion,spread Numbers giving the squared coefficient of variation of the weights, and
#'   the standard deviation of the logarithm of the stretching factors. Give `NA` to estimate
#'   either. By default clusters do not differ.
#' @return The result is a model of class `pp_model`.
#' @references Yau, C. Y. and Loh, J. M. (2012) A generalization of the Neyman-Scott process.
#'
#'   Møller, J. and Vihrs, N. (2022) Determinantal shot noise Cox processes.
#'
#'   Møller, J. and Torrisi, G. L. (2005) Generalised shot noise Cox processes. *Advances in Applied
#'   Probability* 37, 48-74.
#' @seealso [pp_model()] for the named models, [simulate.pp_model()], [moments], [pp_fit()].
#' @examples
#' pp_cluster(pp_model("poisson", lambda = 20), offspring_normal(sigma = 0.05), mu = 5)
#' pp_cluster("ginibre", offspring_t(df = 4, elliptical = TRUE), kappa = 30)
#' pp_cluster("lgcp", offspring_disc(), dispersion = 0.5)
#' @export
pp_cluster <- function(parents = "poisson", offspring = offspring_normal(), mu = NULL, ...,
                       kappa = NULL, dispersion = NULL, spread = NULL, background = NULL) {
  check_arguments(...)
  if (is_pattern_like(parents)) {
    check_unused(list(kappa = kappa, dispersion = dispersion, spread = spread), "on known parents")
    return(known_parents_model(parents, offspring, mu, background))
  }
  check_unused(list(background = background), "unless `parents` is a pattern")
  parents <- as_parents(check_component(parents, "parents"), kappa)
  if ("shared" %in% check_offspring(offspring)$switches) {
    check_unused(list(spread = spread), "on a kernel whose scale is shared already")
  }
  variation <- Filter(Negate(is.null), list(dispersion = dispersion, spread = spread))
  new_cluster(parents, offspring, c(list(mu = mu), variation))
}

#' Spatial Hawkes models
#'
#' Builds a model for clusters that grow over generations. Poisson points, the *immigrants*, give
#' rise to nearby *offspring*, which have offspring in turn. The pattern is all the generations
#' together, and has intensity `kappa / (1 - mu)`.
#'
#' @param offspring An [offspring] kernel, which scatters the offspring. The moments are exact if it
#'   is normal and not skewed.
#' @param mu A number above 0 and at most 0.99, giving the mean number of offspring of each point.
#' @param kappa A positive number giving the immigrants' intensity.
#' @param ... This must be empty.
#' @return The result is a `pp_model`.
#' @references Møller, J. and Torrisi, G. L. (2005) Generalised shot noise Cox processes. *Advances
#'   in Applied Probability* 37, 48-74.
#' @examples
#' plot(simulate(pp_hawkes(offspring_normal(0.01), mu = 0.8, kappa = 50), seed = 1))
#' pp_fit(spatstat.data::redwood, "hawkes")
#' @export
pp_hawkes <- function(offspring = offspring_normal(), mu = NULL, kappa = NULL, ...) {
  check_arguments(...)
  parts <- list(
    parents = as_parents(poisson_model(), kappa), offspring = check_offspring(offspring)
  )
  new_part("hawkes", list(mu = mu), parts)
}

check_offspring <- function(offspring) {
  if (!inherits(offspring, "pp_offspring")) {
    abort(
      "`offspring` must be a kernel such as `offspring_normal()`, not ", describe(offspring), "."
    )
  }
  upgrade(offspring)
}

#' A model for use as parents, described by its intensity where it can be
#' @param model A `pp_model`.
#' @param kappa `NULL`, or its intensity, unchecked.
#' @noRd
as_parents <- function(model, kappa = NULL) {
  if (is_strauss(model)) {
    model$parameters <- c(lambda = if (is.na(model$parameters[[1]])) NA_real_ else intensity(model))
  }
  if (!"lambda" %in% names(model$parameters)) {
    check_unused(list(kappa = kappa), "on these parents, whose own parameters set their intensity")
  } else if (is.na(model$parameters[["lambda"]])) {
    model$parameters[["lambda"]] <- check_parameter(kappa, "kappa", flat_declared(model)$lambda)
  } else {
    check_unused(list(kappa = kappa), "when `parents` has an intensity")
  }
  settled(model)
}

new_cluster <- function(parents, offspring, parameters = list(mu = NULL)) {
  new_part("cluster", parameters, list(parents = parents, offspring = offspring))
}

poisson_model <- function() {
  new_part("poisson", list(lambda = NULL))
}
