# The tests' loops for fits and statistics that only R can evaluate. Rust still does the ranking.

#' Draw patterns that have at least two points
#' @param fit A `pp_fit`, or one of spatstat's.
#' @param count Number.
#' @param seed `NULL`, or for a `pp_fit` the seed with which the loop in Rust draws the same ones.
#' @param resolution How to record the patterns of a fit of spatstat's. A `pp_fit` has its own.
#' @return A list of the `patterns` and their `incidents`.
#' @noRd
draw_replicates <- function(fit, count, seed = NULL, resolution = NULL) {
  is_native <- inherits(fit, "pp_fit")
  has_pairs <- function(X) min(sum(point_counts(X)), if (is_native) type_counts(X)) >= 2
  patterns <- list()
  incidents <- total_incidents()
  for (attempt in 1:1000) {
    lacking <- count - length(patterns)
    more <- if (is_native) {
      first_seed <- if (attempt == 1) seed
      draw_patterns(simulation_request(fit, lacking), seq_len(lacking), first_seed %||% draw_seed())
    } else {
      record_patterns(simulate_spatstat(fit, lacking), resolution)
    }
    is_kept <- vapply(more, has_pairs, NA)
    patterns <- c(patterns, unname(unclass(more)[is_kept]))
    incidents <- total_incidents(
      incidents, c(redrawn = sum(!is_kept)), route_counts(attr(more, "method")[is_kept])
    )
    if (length(patterns) == count) {
      return(list(patterns = patterns, incidents = incidents))
    }
  }
  abort("The model almost never gives two points in this window.")
}

#' A plain list of simulations of a fit of spatstat's
#' @inheritParams draw_replicates
#' @noRd
simulate_spatstat <- function(fit, count) {
  patterns <- if (inherits(fit, "ppm")) {
    # Left as `NA`, an aliased coefficient would make spatstat drop its whole term.
    known <- if (anyNA(coef(fit))) replace(coef(fit), is.na(coef(fit)), 0)
    simulate(fit, nsim = count, progress = FALSE, new.coef = known)
  } else if (inherits(fit, "kppm")) {
    simulate(fit, nsim = count, verbose = FALSE)
  } else {
    simulate(fit, nsim = count, W = fit$X$window)
  }
  patterns <- if (inherits(patterns, "ppp")) list(patterns) else unclass(patterns)[seq_len(count)]
  if (!all(vapply(patterns, inherits, NA, "ppp"))) {
    abort("The fit's own `simulate()` did not give a pattern each time.")
  }
  patterns
}

#' The joined curves of patterns, end to end
#' @param patterns List of `ppp` in one window.
#' @param null_model List from `as_null_model()`.
#' @param settings List from `several_settings()`.
#' @noRd
replicate_curves <- function(patterns, null_model, settings) {
  period <- period_of(null_model)
  parts <- lapply(settings, function(one) {
    if (is.function(one$fun)) {
      inputs <-
        if (is.null(null_model$X$marks)) lapply(patterns, spatstat.geom::unmark) else patterns
      unlist(lapply(inputs, custom_curve, one))
    } else if (length(null_model$constructed) > 0 && identical(one$lambda$source, "fit")) {
      unlist(lapply(patterns, function(X) {
        one$lambda$fit$trend <- spatial_trend(
          reconstruct(null_model$fit, X, null_model$constructed)
        )
        estimate_curve(X, one)
      }))
    } else {
      estimate_curves(patterns, list(one), period)[[1]]
    }
  })
  c(do.call(rbind, lapply(parts, matrix, ncol = length(patterns))))
}

#' Fit the null model's model to another pattern
#' @param null_model List from `as_null_model()`.
#' @param X A `ppp`.
#' @return A list of the `fit` and its `incidents`.
#' @noRd
refit_replicate <- function(null_model, X) {
  if (!null_model$is_native) {
    return(list(fit = null_model$refit(X)))
  }
  fit <- reconstruct(null_model$fit, X, null_model$constructed)
  if (isTRUE(null_model[["restores"]])) {
    X <- with_lost_duplicates(X, null_model$resolution)
  }
  fit <- refit(fit, X, is_replicate = TRUE)
  on_bound <- length(fit$on_bound) > 0 || isTRUE(fit[["weakened"]])
  list(fit = fit, incidents = c(on_bound = on_bound, unconverged = !fit$converged))
}

# More refusals than this in a row are a fault of the model, not bad luck.
max_refusals <- 20

#' Mark any error as a refusal, after which a replicate may be drawn again
#'
#' An error in the user's statistic is not one, and stops the test.
#' @param code An expression that fits or simulates.
#' @noRd
refusable <- function(code) {
  tryCatch(code, error = function(error) {
    stop(structure(error, class = append(class(error), "coppice_refusal", 1)))
  })
}

#' The curves of a pattern and of simulations of a fit
#' @param X A `ppp`.
#' @param fit Any fit.
#' @param count Number of simulations.
#' @param null_model,settings As for `replicate_curves()`.
#' @param seed As for `draw_replicates()`.
#' @noRd
curves_among <- function(X, fit, count, null_model, settings, seed) {
  drawn <- refusable(draw_replicates(fit, count, seed, null_model$resolution))
  settings <- lapply(settings, following_refit, fit, null_model$X)
  c(drawn, list(
    observed = replicate_curves(list(on_grid(X, null_model$resolution)), null_model, settings),
    simulated = replicate_curves(drawn$patterns, null_model, settings)
  ))
}

#' A statistic with a refit's distances and a spatstat refit's intensity, if it follows those
#' @param settings A `pp_statistic`.
#' @param fit Any fit.
#' @param X The `ppp` of the data.
#' @noRd
following_refit <- function(settings, fit, X) {
  if (!is.null(settings[["scale"]])) {
    settings$r[length(settings$r) - 7:0] <- cluster_radii(settings$scale, fit)
  }
  if (isTRUE(settings[["follows_refits"]])) {
    settings$lambda <- if (is.null(settings[["pairs"]])) {
      intensity_settings(X, fit, NULL)
    } else {
      typed_intensity(X, fit, NULL, any(settings$pairs$to == 0))
    }
  }
  settings
}

#' A function that refits some replicates, like an operation in Rust
#' @param null_model List from `as_null_model()`.
#' @param seed The run's seed.
#' @param measure Function from a pattern and its fit to a list of a `row` and its `incidents`.
#' @param patterns `NULL`, or the list of the patterns. By default each is drawn from the fit.
#' @param is_enough Function from the rows so far to whether to stop.
#' @noRd
refits_in_r <- function(null_model, seed, measure, patterns = NULL,
                        is_enough = function(rows) FALSE) {
  force(list(null_model, seed, measure, patterns, is_enough))
  treat <- function(X) {
    refitted <- refusable(refit_replicate(null_model, X))
    result <- measure(X, refitted$fit)
    list(row = result$row, incidents = total_incidents(refitted$incidents, result$incidents))
  }
  replicate <- function(index, refused = 0, earlier = NULL) {
    drawn <- if (is.null(patterns) || refused > 0) {
      draw_replicates(null_model$fit, 1, NULL, null_model$resolution)
    } else {
      list(patterns = patterns[index])
    }
    result <- tryCatch(treat(drawn$patterns[[1]]), coppice_refusal = function(error) {
      if (refused == max_refusals) stop(error)
    })
    if (is.null(result)) {
      return(replicate(index, refused + 1, total_incidents(earlier, drawn$incidents)))
    }
    incidents <- total_incidents(earlier, drawn$incidents, result$incidents, c(refused = refused))
    list(rows = result$row, incidents = as.list(incidents))
  }
  function(indices) {
    advance <- progress_bar("Refitting", length(indices))
    results <- list()
    for (index in indices) {
      quiet <- list(coppice.progress = FALSE)
      results <- c(
        results, list(with_replicate_seed(seed, index, with_options(quiet, replicate(index))))
      )
      advance(1)
      if (indices[1] == 1 && is_enough(unlist(lapply(results, `[[`, "rows")))) break
    }
    join_chunks(results)
  }
}

#' The two stages of `agof_test()`
#' @param null_model,settings As for `replicate_curves()`.
#' @param design Named list of the test's checked arguments.
#' @param seed The run's seed.
#' @return A list of the `first` stage's result, and the function `work` of the second.
#' @noRd
agof_in_r <- function(null_model, settings, design, seed) {
  rule <- list(quadratures = lapply(settings, curve_weights), rule = deviation_rule(design))
  test <- function(X, fit, count, seed = NULL) {
    result <- curves_among(X, fit, count, null_model, settings, seed)
    result$deviations <- run_job("deviations", c(result[c("observed", "simulated")], rule))
    c(result, list(row = plugin_p_values(result)))
  }
  first <- with_replicate_seed(seed, 0, test(null_model$X, null_model$fit, design$nsim, seed))
  list(first = first, work = refits_in_r(
    null_model, seed, function(X, fit) test(X, fit, design$nsimsub),
    if (design$method != "balanced") first$patterns,
    function(rows) !is.null(deciding_count(first$row, rows, design))
  ))
}

#' The two stages of `envelope_test()`
#' @inheritParams agof_in_r
#' @return A list of the function `work` of the refits, and the function `band` of their p-values.
#' @noRd
envelope_in_r <- function(null_model, settings, design, seed) {
  rank <- function(X, fit, nested = numeric(), seed = NULL) {
    result <- curves_among(X, fit, design$nsim, null_model, settings, seed)
    rule <- list(measure = design$type, adjustment = adjustment(nested, design))
    band <- run_job("ranking", c(result[c("observed", "simulated")], rule))
    list(band = band, row = band$plugin, incidents = result$incidents)
  }
  list(
    work = refits_in_r(null_model, seed, rank),
    band = function(nested) {
      with_replicate_seed(seed, 0, rank(null_model$X, null_model$fit, nested, seed))
    }
  )
}
