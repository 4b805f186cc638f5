#' Likelihood fits over the unseen parents
#'
#' `pp_fit(method = "bayes")` samples the parents and the parameters of a cluster model from their
#' posterior. It uses the whole pattern, not only its pairs, so its estimates are sharper than a
#' second-order fit's and it sees which way a skew points. It also says where the parents stood, and
#' which point belongs to which cluster.
#'
#' It needs Poisson parents, and offspring that are independent: no `shared`, `spread` or
#' `dispersion`. A trend must have an intercept, and is sampled with the rest.
#'
#' @section Priors:
#' Each prior is given by its central 95% range, and `prior = list(sigma = c(1, 20))` replaces one.
#' With `L` the square root of the window's area, the defaults are:
#'
#' | parameter | range | normal on the scale of |
#' |---|---|---|
#' | `kappa` | 1 to 1000, over `L^2` | the logarithm |
#' | `mu` | 1 to 100 | the logarithm |
#' | each scale or radius | `0.003 * L` to `0.3 * L` | the logarithm |
#' | `df` | 1.5 to 30 | the logarithm |
#' | `alpha1`, `alpha2` | -10 to 10 | the skew, with its length replaced by `asinh` of that |
#' | `tau` | -2 to 2 | itself |
#' | `trend` | -3 to 3 | coefficients of orthogonal covariates of unit variance |
#'
#' The angle is uniform. Scales stay below `L / 2`, `df` between 1 and 200, `tau` between -3 and 10,
#' and each skew within 50.
#'
#' @section The sampler:
#' Parents are born, die and move in a frame that reaches well beyond the window. Under t kernels,
#' the offspring of parents farther out count as independent points. The chains start apart, tune
#' their steps during the `warmup`, and then run until every parameter has an effective sample size
#' of `ess` and a rank-normalised R-hat of at most 1.05. If `iterations` ends them first, the fit
#' warns.
#'
#' Every draw has its longer axis first, and its angle within a quarter turn of the estimate. So an
#' angle's draws may be below 0 or above `pi`.
#'
#' @section What the fit gives:
#' * `coef()`: the posterior medians. The fit simulates with these.
#' * `confint()` and `vcov()`: central credible intervals, and the posterior covariance.
#' * `summary()`: those with R-hat and effective sample sizes, and the numbers of clusters.
#' * `fit$posterior$draws`: an array of iterations by chains by variables, which include `parents`,
#'   the number in the window. `posterior::as_draws()` takes the fit itself.
#' * `predict(fit, "parents")`: an `im` of the parents' posterior intensity.
#' * `predict(fit, "membership")`: the pattern, marked with each point's likeliest `cluster` and
#'   its `probability`. That is the share of draws in which the point's cluster is the one that best
#'   overlaps the named one. Clusters are numbered from the largest.
#' * `plot()`, of type `"trace"`, `"parents"` and `"membership"`.
#'
#' @section Tests:
#' [agof_test()] and [envelope_test()] treat the posterior medians as they do any estimate. They
#' simulate the model with those values, and each refit runs the same sampler with the same priors.
#' So their p-values are frequentist, not posterior predictive. Both first say how long they will
#' take.
#'
#' @references Møller, J. and Waagepetersen, R. P. (2004) *Statistical Inference and Simulation for
#'   Spatial Point Processes*. Chapman and Hall/CRC.
#'
#'   Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021)
#'   Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of
#'   MCMC. *Bayesian Analysis* 16, 667-718.
#' @examples
#' set.seed(1)
#' fit <- pp_fit(redwood_clustered(), "elliptical_normal", method = "bayes", ess = 200)
#' summary(fit)
#' plot(fit, "trace")
#' plot(fit, "membership")
#' @name bayes
NULL

#' Settle the sampler
#' @param X A `ppp`.
#' @param model A `pp_model`.
#' @param arguments Named list of the other arguments of [pp_fit()], unchecked.
#' @param trend `NULL` or a trend.
#' @noRd
bayes_settings <- function(X, model, arguments, trend) {
  if (!is.null(trend) && !identical(colnames(trend$covariates)[1], "(Intercept)")) {
    abort("With `method = \"bayes\"`, the trend must keep its intercept.")
  }
  sizes <- list(
    chains = check_count(arguments$chains %||% 4, "chains"),
    warmup = check_count(arguments$warmup %||% 300, "warmup"),
    iterations = check_count(arguments$iterations %||% 5000, "iterations", 8),
    ess = check_positive(arguments$ess %||% 400, "ess")
  )
  check_limit(sizes$chains * (sizes$warmup + sizes$iterations), "max_simulations", "iterations")
  check_limit(sizes$chains * X$n * 40, "max_points", "points' worth of draws")
  thomas <- check_model("thomas")
  c(sizes, prior_settings(model, arguments$prior, X, !is.null(trend)), list(
    pilot = estimator_settings(X, thomas, "contrast", list(approx = FALSE), thomas, trend),
    seed = draw_seed(), directional = TRUE
  ))
}

#' Settle the priors
#' @param model A `pp_model`.
#' @param prior As in [pp_fit()], unchecked.
#' @param X A `ppp`.
#' @param has_trend `TRUE` or `FALSE`.
#' @return A list of the central 95% range of each `prior` in use, and the means and standard
#'   deviations in the order of `flat_parameters()` and then `trend`.
#' @noRd
prior_settings <- function(model, prior, X, has_trend) {
  if (length(prior) > 0 && (!is.list(prior) || sum(nzchar(unique(names(prior)))) < length(prior))) {
    abort("`prior` must be a list of ranges, named by parameter, as in `list(mu = c(2, 20))`.")
  }
  is_open <- c(is.na(flat_parameters(model)) & flat_roles(model) != "angle", trend = has_trend)
  ranges <- matrix(NA_real_, 2, length(is_open), dimnames = list(NULL, names(is_open)))
  for (name in names(prior)) {
    check_choice(name, "names(prior)", names(which(is_open)), ", as that is not estimated")
    is_positive <- identical(flat_declared(model)[[name]]$least, 0)
    ranges[, name] <- check_prior(prior[[name]], name, is_positive)
  }
  request <- list(model = model_request(model), area = spatstat.geom::area(X), ranges = ranges)
  priors <- stats::setNames(ask_core("priors", request), names(is_open))
  list(
    prior = lapply(priors[is_open], `[[`, "range"), prior_means = vapply(priors, `[[`, 0, "mean"),
    prior_sds = vapply(priors, `[[`, 0, "sd")
  )
}

check_prior <- function(range, name, is_positive) {
  is_range <- is.numeric(range) && length(range) == 2 && all(abs(range) <= 1e30) %in% TRUE
  if (!is_range || range[1] >= range[2] || (is_positive && range[1] < 1e-30)) {
    abort(
      "The prior of `", name, "` must be two increasing numbers", if (is_positive) " above 0", "."
    )
  }
  as.double(range)
}

#' Keep what the sampler found
#' @param result List from the operation "posterior".
#' @param fit The `pp_fit` with its estimates.
#' @noRd
new_posterior <- function(result, fit) {
  names <- c(names(flat_parameters(fit$model)), names(trend_coefficients(fit)), "parents")
  kept <- c(coefficient_indices(fit)[is_estimated(fit)], length(names))
  chains <- fit$estimator$chains
  draws <- array(
    result$draws, c(length(result$draws) / (chains * length(names)), chains, length(names))
  )
  dimnames(draws) <- list(iteration = NULL, chain = NULL, variable = names)
  # A variable that never changes has no diagnostics.
  known <- function(values) replace(values, !is.finite(values), NA)
  sizes <- table(result$labels)
  cluster <- factor(match(result$labels, as.double(names(sizes)[order(-sizes)])), seq_along(sizes))
  list(
    draws = draws[, , kept, drop = FALSE],
    diagnostics = data.frame(
      rhat = known(result$rhat), ess = known(result$ess), row.names = names
    )[kept, ],
    parents = result$parents, clusters = result$clusters,
    membership = data.frame(cluster, probability = result$probabilities)
  )
}

#' Say how long a run on a likelihood fit will take, from a short trial
#' @param fit Any fit.
#' @param refits,simulations Numbers of each.
#' @param settings List from `several_settings()`.
#' @noRd
inform_of_cost <- function(fit, refits, simulations, settings = list()) {
  if (!inherits(fit, "pp_fit") || is.null(fit$posterior)) {
    return(invisible())
  }
  time <- function(code) {
    start <- Sys.time()
    force(code)
    as.double(Sys.time() - start, units = "secs")
  }
  built_in <- Filter(function(one) is.null(one$fun), settings)
  seconds <- simulations / 40 * time(estimate_curves(simulate(fit, 40, seed = 1), built_in))
  if (refits > 0) {
    trial <- utils::modifyList(
      fit$estimator, list(chains = thread_count(), warmup = 30, iterations = 30)
    )
    iterations <- fit$estimator$chains * (fit$estimator$warmup + nrow(fit$posterior$draws))
    seconds <- seconds + refits * iterations / (60 * trial$chains) *
      time(run_job("fit", pattern_request(fit$X, estimator = estimator_request(trial))))
  }
  inform(
    "This simulates the model at its posterior medians",
    if (refits > 0) paste(", and runs the sampler again on up to", counted(refits, "pattern")),
    ". It should take about ", describe_duration(seconds), " on ",
    counted(thread_count(), "thread"), ".",
    cause = "cost"
  )
}
