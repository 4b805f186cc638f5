#' Fits by simulation
#'
#' Two methods of [pp_fit()] compare the data with simulations of the model. `"indirect"` fits any
#' model, and finds parameters that the K function cannot show. `"likelihood"` gives a Gibbs model
#' its Monte Carlo maximum likelihood estimate. Both use fixed random numbers, so a pattern always
#' gets the same fit. Another order of its types can change that fit by the error of the
#' simulations. `vignette("models")` says which method to choose.
#'
#' @section Indirect inference:
#' The fit starts from the model's second-order fit, or from its pseudolikelihood or likelihood. It
#' simulates the model at values around that estimate, and [rounds][resolution] each pattern as the
#' data were rounded. From these patterns it learns how about 70 summaries depend on the parameters.
#' They describe each point's neighbours at eight distances, and the counts in squares of several
#' sizes. The estimate is the value whose simulations have the data's summaries. The simulations
#' then move to that estimate, until it lies well inside them.
#'
#' It is the default in these cases.
#'
#' * The K function and the intensity leave a parameter undetermined, as they do for a background,
#'   a superposition of clusters or a `dispersion`.
#' * The kernel has an open skew.
#' * The model's [moments] are approximate or have no formula, as for Strauss parents or a thinning
#'   by a hard core.
#' * Rounding would [bias][resolution] a second-order fit.
#'
#' The default stays a second-order method if you give `rmin`, `weight`, `profile`, `approx = TRUE`
#' or a setting of the contrast. With `method = "indirect"`, such arguments set only the starting
#' fit. `rmax` also limits the distances of the summaries.
#'
#' The fitted model has the pattern's mean number of points. A trend keeps the shape that the
#' starting fit gives it, and a hard core comes from the closest pair. A weak penalty keeps an
#' estimate near plausible values if the data say little about it. The fit warns if they say almost
#' nothing. At most 24 parameters can be estimated together, for each group and independent type.
#'
#' A fit to a few hundred points takes under a second. It takes several seconds with a Gaussian
#' field, Strauss parents or a trend, and its time grows with the number of points.
#'
#' @section Monte Carlo likelihood:
#' A Gibbs model's likelihood depends on a few *sufficient statistics*, such as the numbers of
#' points and of close pairs. At its maximum, the model's simulations have the data's statistics on
#' average. The fit starts from the pseudolikelihood, and takes steps until this holds for at least
#' 200 simulations. Their error is about 7% of a standard error. The simulations have neighbours
#' beyond the window, so the fit uses every point and needs no border. A Strauss fit to a few
#' hundred points takes under a second, and a Geyer or area-interaction fit some seconds.
#'
#' Open ranges and hard cores are those of the [pseudolikelihood][pp_fit]. The likelihood's own
#' value is not found, so terms are tested as they are for a pseudolikelihood.
#'
#' It is the default for up to 1000 points in all, with types and replicates too. The default is the
#' pseudolikelihood for more points, for a model with times, and if you give `rbord`, `eps` or
#' `penalty`. It is also the default if the steps do not settle. That happens when points attract so
#' strongly that the model's simulations jump between nearly empty and crowded.
#'
#' @section Intervals and tests:
#' A fit keeps what it learned, and [confint()][confint.pp_fit], `vcov()` and the tests refit their
#' simulations with that. An indirect refit then costs little more than its summaries. A Gibbs refit
#' reweights the fit's simulations, and needs new ones only for each new range that it chooses.
#'
#' Neither method takes a covariate that was [constructed][pp_constructed] from the same points.
#' [pp_compare()], [isotropy_test()], [repulsion_test()] and the marked point bootstrap need a
#' second-order criterion, so they use a second-order fit.
#' @references Diggle, P. J. and Gratton, R. J. (1984) Monte Carlo methods of inference for implicit
#'   statistical models. *Journal of the Royal Statistical Society B* 46, 193-227.
#'
#'   Geyer, C. J. and Thompson, E. A. (1992) Constrained Monte Carlo maximum likelihood for
#'   dependent data. *Journal of the Royal Statistical Society B* 54, 657-699.
#'
#'   Gouriéroux, C., Monfort, A. and Renault, E. (1993) Indirect inference. *Journal of Applied
#'   Econometrics* 8, S85-S118.
#' @examples
#' truth <- pp_superpose(
#'   pp_model("thomas", kappa = 20, mu = 14, sigma = 0.025), pp_model("poisson", lambda = 30)
#' )
#' fit <- pp_fit(simulate(truth, seed = 1)[[1]], pp_superpose("thomas", "poisson"))
#' fit
#' confint(fit)
#' pp_fit(spatstat.data::cells, "strauss")
#' @name simulation-fits
#' @aliases indirect
NULL

# Fits by simulation. Each starts from a `pilot` that simulates nothing, learns from simulations
# once, and keeps what it `learned`, so that a refit needs no more of them.

# Up to this many points, a Gibbs model's default is its likelihood. Past it, the pseudolikelihood's
# count is about as close, as inst/studies/gibbs-likelihood.R shows.
most_likelihood_points <- 1000

#' Whether a method fits a model by simulation
#' @param method String.
#' @param model A `pp_model`.
#' @noRd
is_by_simulation <- function(method, model) {
  method == "indirect" || method == "likelihood" && is_gibbs(model)
}

#' Settle a fit by simulation
#' @inheritParams estimator_settings
#' @noRd
simulated_estimator <- function(input, model, method, arguments) {
  unused <- list(approx = if (arguments$approx) TRUE, penalty = arguments$penalty)
  check_unused(unused, paste0("with `method = \"", method, "\"`"))
  if (has_constructed_data(input)) {
    abort("`method = \"", method, "\"` cannot take a covariate constructed from the same points.")
  }
  pilot <- direct_estimator(input, model, direct_method(model, arguments, input), arguments)
  is_indirect <- method == "indirect"
  settings <- list(
    method = method, pilot = pilot, directional = TRUE,
    reach = if (is_indirect) {
      c(fitting_rmax(typical_pattern(input$X), "isotropic"), arguments$rmax %||% Inf)
    }
  )
  shared <- intersect(c("model", "grids", "start", "trend", "period", "groups"), names(pilot))
  structure(
    c(settings, pilot[shared]),
    class = c(if (is_indirect) "pp_indirect" else "pp_monte_carlo", "pp_simulated", "pp_estimator")
  )
}

has_constructed_data <- function(input) {
  length(constructed_names(structure(input, class = "pp_fit"))) > 0
}

#' A fit whose estimator has learned from simulations of its data, if it needs to
#' @param fit A `pp_fit`, which has no estimates yet.
#' @noRd
with_learning <- function(fit) {
  if (inherits(fit$estimator, "pp_simulated")) {
    fit$estimator["resolution"] <- list(fit$resolution)
    request <- data_request(fit$X, fit$estimator$period, estimator = recorded_estimator(fit))
    fit$estimator$learned <- run_job("learn", request, "Simulating")
  }
  fit
}

#' Whether the arguments leave the default free to be a fit by simulation
#' @inheritParams estimator_settings
#' @noRd
may_simulate <- function(model, arguments, input) {
  # These ask for something that only a criterion can do.
  direct <- c(contrast_arguments, "rmin", "weight", "rbord", "eps", "penalty")
  is_free <- all(lengths(arguments[c(direct, if (!is_gibbs(model)) "profile")]) == 0)
  is_free && !arguments$approx && !has_constructed_data(input)
}

#' The fit by simulation that is a model's default, or `NULL`
#' @inheritParams estimator_settings
#' @noRd
simulated_default <- function(model, arguments, input) {
  if (any(has_time(model), !is.null(model[["known"]]), !may_simulate(model, arguments, input))) {
    return(NULL)
  }
  if (is_gibbs(model)) {
    return(if (sum(point_counts(input$X)) <= most_likelihood_points) "likelihood")
  }
  is_approximate <- function(part) facts_of(part)$process$is_approximate
  open <- flat_roles(model)[is.na(flat_parameters(model))]
  # Whatever the parents, pairs can hardly tell uneven clusters from more of them.
  is_hidden <- "skew" %in% open || all(c("dispersion", "size", "intensity") %in% open)
  parts <- if (is_by_part(model)) model$parts else list(model)
  if (is_hidden || any(vapply(parts, is_approximate, NA))) "indirect"
}

#' The method that should replace a default one, or `NULL`
#' @param fit A `pp_fit`.
#' @noRd
better_method <- function(fit) {
  if (inherits(fit$estimator, "pp_monte_carlo") && !fit$converged) {
    fit$estimator$pilot$method
  } else if (has_conventions(fit) || is_blurred(fit)) {
    "indirect"
  }
}

#' Whether a second-order fit holds a value by convention that its simulations would show
#'
#' A thinning's `retention` is not such a value, as any other gives the same process.
#' @param fit A `pp_fit`.
#' @noRd
has_conventions <- function(fit) {
  if (length(fit[["unidentified"]]) == 0 || !fit$method %in% second_order_methods) {
    return(FALSE)
  }
  model <- fit$arguments$model
  roles <- flat_roles(model)[names(fit$unidentified)]
  is_mixed <- function(part) length(components(part)) > 1 && facts_of(part)$is_clustered
  "dispersion" %in% roles || "intensity" %in% roles && any(vapply(all_parts(model), is_mixed, NA))
}

#' Whether a second-order fit is biased by the rounding of its coordinates
#' @inheritParams has_conventions
#' @noRd
is_blurred <- function(fit) {
  is_affected <- function(group) {
    !isTRUE(group$clustering < clustering_threshold) && length(coarse_parameters(fit, group)) > 0
  }
  !is.null(fit$resolution) && fit$method %in% second_order_methods &&
    any(vapply(fit_groups(fit), is_affected, NA))
}

#' A fit that can be simulated without any value that was only a convention
#' @param fit Any fit or model.
#' @noRd
determined_fit <- function(fit) {
  if (!inherits(fit, "pp_fit") || !has_conventions(fit) || length(constructed_names(fit)) > 0) {
    return(fit)
  }
  inform(
    "The fit does not determine ", enumerate(paste0("`", names(fit$unidentified), "`")),
    ", so this uses the fit by `method = \"indirect\"`.", cause = "method"
  )
  remembered(fit, "determined", quiet_update(fit, method = "indirect", approx = FALSE))
}

#' The second-order fit that an indirect one started from, for a method that needs its criterion
#' @inheritParams has_conventions
#' @noRd
criterion_fit <- function(fit) {
  if (fit$method != "indirect") {
    return(fit)
  }
  remembered(fit, "criterion", quiet_update(fit, method = fit$estimator$pilot$method))
}

#' The method that fits a fit's trend
#' @inheritParams has_conventions
#' @noRd
trend_method <- function(fit) {
  if (inherits(fit$estimator, "pp_simulated")) fit$estimator$pilot$method else fit$method
}
