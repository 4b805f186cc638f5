# The rules that flag influential events.

# The simulations and the data are compared on at most this many directions and lengths of move.
screening_moves <- c(angles = 8, radii = 6)

#' Flag the outliers of each measure by the boxplot rule
#' @param measures Data frame.
#' @param discrepancy String.
#' @noRd
boxplot_outliers <- function(measures, discrepancy) {
  sapply(names(measures), simplify = FALSE, function(name) {
    values <- measures[[name]]
    whiskers <- grDevices::boxplot.stats(values)$stats[c(1, 5)]
    # Only a change in a model's misfit can be large and negative.
    is_signed <- discrepancy == "model" && startsWith(name, "local")
    (values > whiskers[2] | (is_signed & values < whiskers[1])) %in% TRUE
  })
}

#' Flag the events that stand out more than those of simulations do
#' @param measures Data frame.
#' @param null_model List from `as_null_model()`: the model that is simulated.
#' @param plan List from `influence_measure()` and `influence_grid()`.
#' @param rule List from `outlier_rule()`.
#' @noRd
simulated_outliers <- function(measures, null_model, plan, rule) {
  coarse <- screening_plan(null_model$X, plan)
  measure <- function(values) measure_influence(values, coarse)$measures
  observed <- if (identical(coarse, plan)) measures else measure(discrepancies(null_model, coarse))
  simulated <- lapply(simulated_discrepancies(null_model, coarse, rule$nsim), measure)
  ratios <- lapply(c(list(observed), simulated), lapply, log_ratio_to_median)
  extremes <- vapply(ratios, function(pattern) vapply(pattern, max, 0), numeric(4))
  # One critical value serves all four measures, so that `alpha` is the chance of any flag at all.
  # Their scales treat the data like a simulation, which keeps that chance exact.
  centres <- rowMeans(extremes)
  spreads <- pmax(apply(extremes, 1, stats::sd), 0.01)
  scores <- apply((extremes[, -1, drop = FALSE] - centres) / spreads, 2, max)
  critical <- sort(scores, decreasing = TRUE)[rejecting_ranks(rule$alpha, rule$nsim)] + 1e-6
  limits <- centres + critical * spreads
  counts <- Map(function(ratio, limit) sum(ratio > limit), ratios[[1]], limits)
  # The coarse moves say how many events stand out. The reported measures say which, if they are of
  # the same discrepancy.
  ranked <- if (plan$discrepancy == "model") observed else measures
  Map(ranked, counts, f = function(values, count) {
    rank(-abs(values), ties.method = "first") <= count
  })
}

#' A plan with few enough moves to repeat for every simulation
#' @param X A `ppp`.
#' @inheritParams simulated_outliers
#' @noRd
screening_plan <- function(X, plan) {
  counts <- pmin(screening_moves, c(plan$angles, length(plan$radii)))
  # A change in misfit depends on the pattern's own misfit, which no simulation shares.
  if (plan$discrepancy == "model") {
    plan[c("discrepancy", "misfit")] <- list("nonparametric", 0 * plan$summary$r)
  }
  utils::modifyList(plan, influence_grid(X, counts[["angles"]], counts[["radii"]], plan$step))
}

#' The log of each size over the median size, or zero if it is not above that
#' @param values Numeric vector. An event that could not be moved has zero or `NA`.
#' @noRd
log_ratio_to_median <- function(values) {
  sizes <- abs(values)
  pmax(log(sizes / stats::median(sizes[sizes > 0], na.rm = TRUE)), 0, na.rm = TRUE)
}

#' A list with the `discrepancies()` of each of some simulations
#' @param nsim Number of simulations.
#' @inheritParams simulated_outliers
#' @noRd
simulated_discrepancies <- function(null_model, plan, nsim) {
  fit <- null_model$fit
  if (null_model$is_native) {
    request <- list(
      simulation = replicates_request(fit, draw_seed()), nsim = nsim,
      moves = moves_request(fit, plan, is_replicate = TRUE)
    )
    found <- run_job("simulated_hairs", request, "Moving simulated events")
  } else {
    null_model <- with_refitter(null_model, if (is.null(plan$misfit)) nsim else 0)
    found <- draw_replicates(null_model$fit, nsim, NULL, null_model$resolution)
    found$hairs <- lapply(found$patterns, function(X) {
      fit <- if (is.null(plan$misfit)) refit_replicate(null_model, X)$fit else fit
      discrepancies(list(X = spatstat.geom::unmark(X), fit = fit, is_native = FALSE), plan)
    })
  }
  inform_of_incidents(found$incidents)
  found$hairs
}

#' The model whose simulations stand for a pattern that came without a fit
#' @param null_model List from `as_null_model()`, with the pattern's Poisson fit.
#' @param lambda As in [pp_influence()], checked.
#' @noRd
stand_in_model <- function(null_model, lambda) {
  X <- null_model$X
  has_trend <- !wants_kernel(lambda)
  data <- if (has_trend) {
    parts <- if (is_typed_fit(lambda)) spatial_intensity(lambda) else list(lambda)
    list(lambda = summed_intensity(parts, X))
  }
  trend <- if (has_trend) ~ offset(log(lambda)) else ~1
  # The user did not ask for these fits, and their parameters need not mean anything.
  fit_quietly <- function(X, ...) {
    formula <- with_left_side(trend, X, asNamespace("stats"))
    suppressWarnings(without_messages(pp_fit(formula, ..., data = data)), "coppice_warning")
  }
  fit_clusters <- function(X, model) {
    tryCatch(
      fit_quietly(X, model, "contrast", rmax = default_rmax(X, "K")),
      coppice_error = function(error) NULL
    )
  }
  # One clump is an outlier, which a model fitted to it would hide.
  rest <- fit_clusters(without_densest_clump(X), "thomas")
  # Clusters that differ in density have more extreme events than a Thomas process's do.
  fits <- if (isTRUE(rest$clustering >= clustering_threshold)) {
    Filter(Negate(is.null), list(fit_clusters(X, "thomas"), fit_clusters(X, "lgcp")))
  }
  best <- which.min(vapply(fits, `[[`, 0, "criterion"))
  as_null_model(if (length(best) > 0) fits[[best]] else fit_quietly(X, "poisson"))
}

#' A pattern whose most crowded point stands for all those close around it
#' @param X A `ppp`.
#' @noRd
without_densest_clump <- function(X) {
  # A Poisson process has on average half a point within this distance of any point.
  reach <- poisson_reach(X, 0.5)
  pairs <- spatstat.geom::closepairs(X, reach, what = "indices")
  centre <- which.max(tabulate(pairs$i, X$n))
  X[!seq_len(X$n) %in% pairs$j[pairs$i == centre]]
}
