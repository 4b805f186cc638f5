#' Bayesian fits of cluster models
#'
#' `pp_fit(method = "bayes")` samples the parents (the unseen cluster centres) and the parameters of
#' a cluster model from their posterior distribution. A Bayesian fit uses the whole pattern, so its
#' estimates are sharper than those of a second-order fit, which uses only pairs of points, and it
#' sees which way skewed clusters point. It also says where the parents stood, and which point
#' belongs to which cluster.
#'
#' The parents must form a Poisson process, and their offspring (the observed points) must be
#' independent, so the model cannot have `shared`, `spread` or `dispersion`. For a log-Gaussian
#' model, see [bayes-field].
#'
#' @section A trend:
#' A trend makes the intensity depend on covariates. It must have an intercept, and is sampled with
#' the other parameters. It thins the offspring and leaves the parents alone, so this fit judges a
#' covariate by how full the clusters are. A second-order fit judges it by the density of points
#' alone. If a covariate changes the number of clusters instead, the two can disagree. Use
#' `varying = list(kappa = ~ z)` for such a covariate. The trend sets `mu`, which cannot be fixed.
#'
#' @section A background:
#' Real patterns have stray points. Without a background, each stray point needs a parent, which
#' distorts the clusters and slows the sampler. `pp_superpose("thomas", "poisson")` adds a
#' background of Poisson points beside the clusters. The parameters are then named by part, as in
#' `kappa_1` and `lambda_2`. A trend multiplies both parts.
#'
#' @section Clusters that vary:
#' `varying = list(sigma = ~ elev)` makes the log of `sigma` linear in `elev` at each cluster's
#' parent. You can give a formula for the parents' intensity `kappa`, the cluster size `mu` and the
#' scale of a circular kernel (the distribution of offspring around their parent). The formula can
#' use the same covariates as a trend, and finds them in `data`.
#'
#' The slope is named `sigma:elev`, and `sigma` itself is the value where each covariate is at its
#' mean over the window. A parent outside the window has the covariates of the nearest pixel inside.
#' The slope of a factor's level that has no points rests largely on the prior, so merge such a
#' level with another. The prior of a parameter that varies is also for its value at the means, so
#' a steep effect may need both that prior and the prior `varying` to be widened.
#'
#' The covariates are put on 64 to 1024 pixels a side, as their features need, or on an image's own
#' pixels. More pixels make the fit slower. It warns if a feature is too narrow for the finest.
#'
#' The kernel must be normal or Matern, and the fit cannot also have a trend. Such a fit is not
#' stationary, so it has no `Kmodel()`, `residuals()` or plot of effects. It can be simulated, and
#' both tests described below accept it. `predict()` maps its intensity, using the fit's own
#' covariates and giving no standard error. With a background, name the parameters as `coef()` does,
#' for example `sigma_1`.
#'
#' @section Priors:
#' Each prior is given by its central 95% range. For example, `prior = list(sigma = c(1, 20))`
#' replaces the prior of `sigma`. With `L` the square root of the window's area, the defaults are:
#'
#' | parameter | range | normal on the scale of |
#' |---|---|---|
#' | `kappa` | 1 to 1000, divided by `L^2` | the logarithm |
#' | a background's `lambda` | 1 to 100,000, divided by `L^2` | the logarithm |
#' | `mu` | 1 to 100 | the logarithm |
#' | each scale or radius | `0.003 * L` to `0.3 * L` | the logarithm |
#' | `weight` | 0.05 to 0.95 | the log odds |
#' | `df` | 1.5 to 30 | the logarithm |
#' | `alpha1`, `alpha2` | -10 to 10 | the skew, with its length replaced by `asinh` of the length |
#' | `tau` | -2 to 2 | itself |
#' | `trend` | -3 to 3 | coefficients of orthogonal covariates of unit variance |
#' | `varying` | -1.5 to 1.5 | each slope times its covariate's standard deviation |
#'
#' The prior of the angle is uniform. Scales stay below half the window's length, `df` between 0.25
#' (or 1 under a skew) and 200, `tau` between -3 and 10, and each skew within 50. The fit warns if
#' an interval reaches one of these limits, as the data then do not bound that parameter. Where the
#' angle is estimated, the first scale's prior is for the longer axis. Two priors that are given in
#' the other order are swapped.
#'
#' If `alpha1` and `alpha2` have the same range about zero, the prior favours no direction, and the
#' range holds for each where the other is zero. Any other ranges give independent priors, each of
#' which is normal on the scale of `asinh`. An ellipse's skews are then for an angle in `[0, pi)`.
#'
#' The fit warns if the data pull an estimate outside its prior's range, as the steep effect of a
#' distance can. A very narrow prior acts as a fixed value does, and gives no warning.
#'
#' @section The sampler:
#' The sampler adds, removes and moves parents in a frame that reaches well beyond the window. Under
#' t kernels, the offspring of parents farther out count as independent points. Normal clusters of
#' under about 15 points are the quickest to fit. For them the sampler draws each point's parent,
#' and then moves all the parents and the kernel at once.
#'
#' Several chains (separate runs) start apart and tune their steps during the `warmup`. They then
#' run until every parameter has an effective sample size (the equivalent number of independent
#' draws) of `ess`, both in its bulk and in its 5% tails, and a rank-normalised R-hat of at most
#' 1.01. R-hat compares the chains, and is near 1 when they agree. If the chains reach `iterations`
#' first, the fit warns. Unless you set `iterations`, they go on for up to ten times as long if that
#' is likely to reach `ess`.
#'
#' The chains mix slowest for a few large clusters that overlap, as the data often allow several
#' numbers of parents. In that case, add a background, and raise `warmup` and `iterations`.
#'
#' A posterior can have several modes, as when tight pairs lie within wide clusters. The sampler
#' seeks them along the kernel's scale and the background's intensity, and starts one more chain at
#' the finest clusters. If another mode has weight, the chains are made to move between the modes,
#' with four iterations for each draw. The draws are then resampled to give each mode its share, so
#' some repeat.
#'
#' Every draw has its longer axis first, and its angle within a quarter turn of the estimate. The
#' draws of an angle may therefore be below 0 or above `pi`.
#'
#' @section What the fit gives:
#' * `coef()` gives the posterior medians of the model's parameters, and the posterior means of the
#'   coefficients of a trend or of `varying`. Simulations of the fit use these point estimates. The
#'   medians of correlated coefficients would not belong to one trend.
#' * `confint()` gives central credible intervals, and `vcov()` gives the posterior covariance.
#' * `summary()` shows the estimates and intervals with R-hat and the effective sample sizes, and
#'   the numbers of clusters.
#' * `fit$posterior$draws` is an array of iterations by chains by variables. The variables include
#'   `parents`, the number of parents in the window. `posterior::as_draws()` takes the fit itself.
#' * `predict(fit, "parents")` gives a pixel image (`im`) of the parents' posterior intensity.
#' * `predict(fit, "membership")` gives the pattern, marked with each point's likeliest `cluster`
#'   and its `probability`. The probability is the share of draws in which the point belongs to the
#'   cluster that best overlaps the named cluster. Clusters are numbered from the largest. A point
#'   that is likelier to belong to the background has the cluster `NA`.
#' * `plot()` has the types `"trace"`, `"parents"` and `"membership"`.
#'
#' @section Tests:
#' [agof_test()] and [envelope_test()] treat the point estimates as they do any others. They
#' simulate the model with those values, and each refit runs the same sampler with the same priors.
#' Their p-values are therefore frequentist, not posterior predictive. Both tests first say how long
#' they will take.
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
#' @param data Named list of covariates for `varying`.
#' @noRd
bayes_settings <- function(X, model, arguments, trend, data = NULL) {
  if (!is.null(trend) && !identical(coefficient_names(trend)[1], "(Intercept)")) {
    abort("With `method = \"bayes\"`, the trend must keep its intercept.")
  }
  if (wants_field(model, "bayes")) {
    return(field_settings(X, model, arguments, trend))
  }
  check_unused(arguments["eps"], "on a cluster model")
  varies <- length(arguments$varying) > 0
  if (varies && !is.null(trend)) {
    abort("A fit cannot have both a trend and `varying`. Let `kappa` or `mu` vary instead.")
  }
  is_large <- X$n > 1000
  sizes <- list(
    chains = check_count(arguments$chains %||% 4, "chains"),
    warmup = check_count(arguments$warmup %||% if (is_large) 800 else 300, "warmup"),
    ess = check_positive(arguments$ess %||% 400, "ess")
  )
  allowed <- max(limit("max_simulations") %/% sizes$chains - sizes$warmup, 8)
  usual <- if (is_large) 15000 else 5000
  sizes$iterations <- check_count(arguments$iterations %||% min(usual, allowed), "iterations", 8)
  check_limit(sizes$chains * (sizes$warmup + sizes$iterations), "max_simulations", "iterations")
  check_limit(sizes$chains * X$n * 40, "max_points", "points' worth of draws")
  if (is.null(arguments$iterations)) {
    sizes$most_iterations <- min(10 * usual, allowed)
  }
  thomas <- check_model("thomas")
  sizes$varying <- if (varies) varying_designs(X, model, arguments$varying, data)
  further <- c(trend = !is.null(trend), varying = varies)
  sent <- c("trend", if (varies) "varying")
  c(sizes, prior_settings(model, arguments$prior, X, further, sent), list(
    pilot = estimator_settings(
      list(X = X, trend = trend), thomas, "contrast", list(approx = FALSE)
    ),
    seed = draw_seed(), directional = TRUE
  ))
}

#' Keep what the sampler found
#' @param result List from the operation "posterior".
#' @param fit The `pp_fit` with its estimates.
#' @noRd
new_posterior <- function(result, fit) {
  found <- posterior_draws(result$draws, fit, "parents")
  # A variable that never changes has no diagnostics.
  known <- function(values) replace(values, !is.finite(values), NA)
  sizes <- table(result$labels)
  cluster <- factor(match(result$labels, as.double(names(sizes)[order(-sizes)])), seq_along(sizes))
  list(
    draws = found$draws,
    diagnostics = data.frame(
      rhat = known(result$rhat[found$kept]), ess = known(result$ess[found$kept]),
      ess_tail = known(result$ess_tail[found$kept]), row.names = dimnames(found$draws)$variable
    ),
    parents = result$parents, clusters = result$clusters,
    membership = data.frame(cluster, probability = result$probabilities)
  )
}

#' The draws of what was estimated, as an array
#' @param values Numeric vector of all the draws, by variable in Rust's order.
#' @param fit The `pp_fit` with its estimates.
#' @param further Character vector: the variables that come after those of `coef()`.
#' @return A list of the `draws`, and the indices in Rust's order of the variables that are `kept`.
#' @noRd
posterior_draws <- function(values, fit, further) {
  count <- length(c(flat_parameters(fit$model), fit$coefficients, fit[["slopes"]]))
  is_open <- is_estimated(fit)
  kept <- c(parameter_table(fit)$place[is_open], count + seq_along(further))
  shape <- c(fit$estimator$chains, count + length(further))
  draws <- array(values, c(length(values) / prod(shape), shape))[, , kept, drop = FALSE]
  names <- c(names(which(is_open)), further)
  dimnames(draws) <- list(iteration = NULL, chain = NULL, variable = names)
  list(draws = draws, kept = kept)
}

#' Say how long a run on a Bayesian fit will take, from a short trial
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
    trial <- fit$estimator
    if (!has_field(fit)) {
      trial[c("chains", "warmup", "iterations")] <- list(thread_count(), 30, 30)
      iterations <- fit$estimator$chains * (fit$estimator$warmup + nrow(fit$posterior$draws))
    }
    seconds <- seconds + refits * (if (has_field(fit)) 1 else iterations / (60 * trial$chains)) *
      time(run_job("fit", pattern_request(fit$X, estimator = estimator_request(trial))))
  }
  inform(
    "This simulates the model at its point estimates",
    if (refits > 0) paste(", and finds the posterior again for up to", counted(refits, "pattern")),
    ". It should take about ", describe_duration(seconds), " on ",
    counted(thread_count(), "thread"), ".",
    cause = "cost"
  )
}
