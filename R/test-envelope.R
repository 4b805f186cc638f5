#' Global envelope test
#'
#' Tests a fitted model and shows the distances at which it fails. The test ranks the data's summary
#' curve among the curves of simulations of the fit. It gives a *global envelope*, which is a band
#' that the data's curve leaves if the model is rejected. Unlike a pointwise band, a global envelope
#' allows for looking at all distances.
#'
#' @details
#' `type` sets what makes a curve extreme:
#'
#' * `"erl"`, the extreme rank length, gives the curve a two-sided rank at each distance, and
#'   compares these ranks from the most extreme onwards. Tied values share their mean rank.
#' * `"area"` uses the curve's most extreme rank, refined by how far and for how long the curve
#'   stays beyond the neighbouring curves.
#' * `"studentised"` uses the curve's largest departure from the mean, in pointwise standard
#'   deviations.
#'
#' Several statistics are joined into one curve, in which each statistic has the same number of
#' distances. Distances at which any curve is undefined are left out. The default ranges and the
#' rules for awkward replicates are those of [agof_test()].
#'
#' A fit with [types] is tested on every pair of them, by default with L up to twice the model's
#' range or the radius of its clusters. `i` and `j` choose one pair, and `i = NA` pools the points.
#'
#' @section Allowing for the fitting:
#' A fit resembles its own data more than it resembles its simulations. The plain (*plug-in*) test
#' ignores this, so it rejects a true model too seldom or, with few clusters, too often.
#'
#' * By default, `nrefit` simulations are each refitted, and each refit is simulated a few times.
#'   Every curve is then measured against what its own fit expects, and the data are ranked among
#'   the refitted simulations. With under 1000 simulations this test is a little cautious.
#'   `vignette("figures")` gives its size.
#' * `adjust = FALSE` is the plug-in test.
#' * `adjust = TRUE` is the two-stage test. It repeats the whole plug-in test for each of `nrefit`
#'   simulations, which gives the *nested* p-values, and draws the band at the adjusted level. It
#'   takes about `nrefit` times as long.
#'
#' The simulations of a Poisson fit have the data's number of points, in each pattern and of each
#' type. Without a trend the plug-in test is then exact, as it is for a model whose parameters were
#' given, and the default needs no refits.
#'
#' @param fit,X,window The fit and pattern to test, as in [agof_test()].
#' @param statistic One or more statistics, as in [agof_test()]. Directional statistics are not
#'   allowed.
#' @param nsim A whole number of simulations for each envelope. The default test shares them between
#'   the refits, and draws more if that would leave under four for each.
#' @param type One of the strings `"erl"`, `"area"` or `"studentised"`.
#' @param adjust `NULL` or a logical value, which says how to allow for the fitting.
#' @param ... This may hold `fun`, which is spatstat's name for `statistic`. For `plot()`, it sets
#'   the [style][plots].
#' @param alpha A number giving the significance level.
#' @param nrefit A whole number of refits. The default is a fifth of `nsim`, but at least 199, or
#'   `nsim` if that is fewer. It is 99 with `adjust = TRUE` and where refits are slow: for a
#'   Bayesian fit, a second-order fit with types or simulated moments, and a fit that only spatstat
#'   can refit.
#' @param r,rmin,rmax,correction,bw,divisor,zerocor,normpower,eps,lambda,sigma,durations,i,j The
#'   summary functions' settings, as in [agof_test()].
#' @param checkpoint A string naming a file in which to [save the refits][long-runs] as they are
#'   done.
#' @param resolution One or two numbers giving the step to which the coordinates were
#'   [rounded][resolution], or 0 if they are exact. The default is the resolution of the fit.
#' @param x,object A result of `envelope_test()`.
#' @return The result is an `htest` with `p.value`, `reject`, `p.plugin`, `p.nested`,
#'   `alpha.adjusted` and `incidents`, as for [agof_test()]. Its field `envelopes` is a list with an
#'   `fv` for each statistic, which holds the observed curve `obs`, the mean `mmean`, and the band
#'   from `lo` to `hi`. `as.fv()` gives the first envelope. `plot()` marks where the data leave the
#'   band, in the six curves that fit worst if there are more. `summary()` gives a data frame with a
#'   row for each stretch of distances in which the data are above or below the band, or one row if
#'   there is no such stretch.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017) Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79, 381-404.
#' @examples
#' set.seed(1)
#' test <- envelope_test(pp_fit(spatstat.data::redwood, "thomas"), c("J", "L"), nsim = 999)
#' test
#' plot(test)
#' @export
envelope_test <- function(fit, statistic = "J", nsim = 2499, type = "erl", adjust = NULL, ...,
                          alpha = 0.05, nrefit = NULL, r = NULL, rmin = NULL, rmax = NULL,
                          correction = NULL, bw = NULL, divisor = NULL, eps = NULL,
                          lambda = NULL, sigma = NULL, X = NULL, durations = NULL, window = NULL,
                          checkpoint = NULL, resolution = NULL, i = NULL, j = NULL, zerocor = NULL,
                          normpower = NULL) {
  borrowed <- check_arguments(..., .also = "fun")
  checkpoint <- open_checkpoint(checkpoint)
  null_model <- tested_null_model(fit, X, window, resolution, !is.null(i) && !identical(i, NA))
  design <- envelope_design(null_model, nsim, type, adjust, alpha, nrefit)
  if (design$nrefit == 0) {
    check_unused(list(checkpoint = checkpoint), "in a test without refits")
  }
  options <- list(
    r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, divisor = divisor, eps = eps,
    lambda = lambda, sigma = sigma, durations = durations, i = i, j = j, zerocor = zerocor,
    normpower = normpower
  )
  is_default <- missing(statistic) && is.null(borrowed$fun)
  settings <- envelope_settings(null_model, borrowed$fun %||% statistic, options, is_default)
  run <- if (is.null(design[["inner"]])) run_envelopes else run_recentred_envelope
  outcome <- run(null_model, settings, design, checkpoint)
  test <- new_envelope_test(
    outcome$band, null_model$X, settings, design,
    method = paste(if (design$nrefit > 0) "Adjusted global" else "Global", "envelope test"),
    data.name = null_model$name, incidents = outcome$incidents, resolution = null_model$resolution,
    restored = restored_summary(null_model), is_exact = is_exact_null(null_model)
  )
  test$patterns <- pattern_misfits(null_model, settings, min(design$nsim, 499), outcome$seed)
  test
}

#' Check the arguments that shape the test
#' @param null_model List from `tested_null_model()`.
#' @param nsim,type,adjust,alpha,nrefit As in [envelope_test()], unchecked.
#' @return A named list. It has the `inner` number of simulations only for the default adjustment.
#' @noRd
envelope_design <- function(null_model, nsim, type, adjust, alpha, nrefit) {
  type <- check_choice(type, "type", c("erl", "area", "studentised"))
  nsim <- check_count(nsim, "nsim", 2)
  design <- list(nsim = nsim, nrefit = 0, type = type, alpha = check_level(alpha, nsim))
  if (is.null(adjust) && !is_exact_null(null_model)) {
    return(utils::modifyList(design, refit_design(null_model, nsim, nrefit, design$alpha)))
  }
  if (check_flag(adjust %||% FALSE, "adjust")) {
    check_fitted(null_model$fit, "`adjust = TRUE`")
    design$nrefit <- check_count(nrefit %||% 99, "nrefit", ceiling(1 / design$alpha - 1e-9) - 1)
  } else if (!is.null(adjust)) {
    check_unused(list(nrefit = nrefit), "with `adjust = FALSE`")
  }
  check_limit((nsim + 1) * (design$nrefit + 1), "max_simulations", "simulations")
  design
}

#' Run the plug-in test, and any nested ones
#' @inheritParams run_refits
#' @return A list of the `band`, the `incidents` and the run's `seed`.
#' @noRd
run_envelopes <- function(null_model, settings, design, checkpoint) {
  check_curve_memory(settings, design$nsim)
  run <- open_run(checkpoint, c(fit_inputs(null_model), list(statistic = settings, test = design)))
  inform_of_cost(null_model$fit, design$nrefit, design$nsim * (design$nrefit + 1), settings)
  loop <- if (runs_in_rust(null_model, settings)) envelope_in_rust else envelope_in_r
  stages <- loop(with_refitter(null_model, design$nrefit), settings, design, run$seed)
  nested <- join_chunks(run_chunks(run, design$nrefit, stages$work, "Testing"))
  outcome <- stages$band(nested$rows)
  incidents <- total_incidents(outcome$incidents, nested$incidents)
  list(band = outcome$band, incidents = incidents, seed = run$seed)
}

#' The same for the test in which each curve is measured against its own fit
#' @inheritParams run_refits
#' @noRd
run_recentred_envelope <- function(null_model, settings, design, checkpoint) {
  done <- run_refits(null_model, settings, design, checkpoint)
  rank <- function(curves) {
    is_data <- seq_along(curves) <= nrow(done$curves)
    run_job("ranking", list(
      observed = curves[is_data], simulated = curves[!is_data], measure = design$type,
      adjustment = adjustment(numeric(), list(nsim = design$nrefit, alpha = design$alpha))
    ))
  }
  band <- rank(run_job("recentred", done$refits))
  c(list(band = replace(band, "plugin", rank(done$curves)$plugin)), done[c("incidents", "seed")])
}

#' Build the result of a global envelope test
#' @param band List from Rust.
#' @param X A `ppp`.
#' @param settings List of statistics.
#' @param design List of `nsim`, `nrefit`, `type` and `alpha`.
#' @param ... Further fields.
#' @noRd
new_envelope_test <- function(band, X, settings, design, ...) {
  envelopes <- lapply(seq_along(settings), function(part) {
    columns <- lapply(
      band[c("obs", "mmean", "lo", "hi")], function(values) split_curves(values, settings)[[part]]
    )
    new_envelope(X, settings[[part]], columns)
  })
  structure(
    list(
      parameter = c(nsim = design$nsim, nrefit = design$nrefit), p.value = band$p_value,
      p.plugin = band$plugin, p.nested = band$nested, alpha = design$alpha,
      alpha.adjusted = band$adjusted_level, reject = band$p_value <= design$alpha,
      type = design$type, envelopes = stats::setNames(envelopes, names(settings)),
      summaries = settings, ...
    ),
    class = c("pp_envelope", "htest")
  )
}

#' As `envelope_in_r()`
#' @inheritParams envelope_in_r
#' @noRd
envelope_in_rust <- function(null_model, settings, design, seed) {
  band <- function(nested) {
    ranking <- list(measure = design$type, adjustment = adjustment(nested, design))
    run_job("band", c(ranking_request(null_model, settings, seed), ranking), "Testing")
  }
  ranking <- list(measure = design$type, nsim = design$nsim)
  request <- c(refits_request(null_model, settings, seed), ranking)
  list(work = chunk_job("envelope", request), band = band)
}

new_envelope <- function(X, settings, columns) {
  columns <- lapply(columns, function(values) replace(values, !is.finite(values), NA))
  descriptions <- c("observed %s", "mean of simulated %s", "lower limit of %s", "upper limit of %s")
  pairs <- settings[["pairs"]]
  curve <- new_curve(X, settings$statistic, settings$r, columns, descriptions, "obs", pairs)
  spatstat.explore::`fvnames<-`(curve, ".s", value = c("lo", "hi"))
}

#' Where the data are outside a band
#' @param envelope An `fv` from `new_envelope()`.
#' @noRd
is_outside <- function(envelope) {
  (envelope$obs < envelope$lo | envelope$obs > envelope$hi) %in% TRUE
}

#' @rdname envelope_test
#' @export
as.fv.pp_envelope <- function(x) { # nolint: object_name_linter. spatstat names the generic.
  x$envelopes[[1]]
}

#' @rdname envelope_test
#' @export
summary.pp_envelope <- function(object, ...) {
  check_arguments(...)
  stretches <- Map(object$envelopes, names(object$envelopes), f = function(envelope, name) {
    sides <- rle(ifelse(is_outside(envelope), ifelse(envelope$obs > envelope$hi, 1, -1), 0))
    ends <- cumsum(sides$lengths)
    runs <- data.frame(
      statistic = name, side = c("below", "inside", "above")[sides$values + 2],
      from = envelope$r[ends - sides$lengths + 1], to = envelope$r[ends]
    )
    if (nrow(runs) > 1) runs[sides$values != 0, ] else runs
  })
  data.frame(
    do.call(rbind, stretches), p.value = object$p.value, reject = object$reject, row.names = NULL
  )
}

#' The names of a test's envelopes or, if they are too many, of those that the data leave farthest
#' @param test A `pp_envelope`.
#' @param most Number.
#' @noRd
worst_envelopes <- function(test, most) {
  if (length(test$envelopes) <= most) {
    return(names(test$envelopes))
  }
  departure <- function(envelope) {
    widths <- abs(envelope$obs - envelope$mmean) / (envelope$hi - envelope$lo)
    max(widths[is.finite(widths)], 0)
  }
  names(sort(-vapply(test$envelopes, departure, 0)))[seq_len(most)]
}

#' @export
print.pp_envelope <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say("Model: ", x$data.name)
  shown <- worst_envelopes(x, 6)
  for (name in shown) {
    envelope <- x$envelopes[[name]]
    outside <- envelope$r[is_outside(envelope)]
    say(
      "Statistic: ", describe_summary(x$summaries[[name]]), ", ",
      describe_range(envelope$r[!is.na(envelope$lo)]),
      if (length(outside) > 0) paste("; outside the band at some", describe_range(outside))
    )
  }
  if (length(shown) < length(x$envelopes)) {
    say("These fit worst of ", length(x$envelopes), " curves, which `summary()` lists.")
  }
  order <- switch(x$type, erl = "extreme rank length", area = "area", "studentised deviation")
  refits <- c(x$parameter, nrefit = 0)[["nrefit"]]
  if (refits > length(x$p.nested)) {
    say("Simulations: ", refits, ", each compared with its own refit and ordered by ", order)
    print_adjusted(x)
  } else {
    say("Simulations: ", x$parameter[["nsim"]], ", ordered by ", order)
    if (refits > 0) print_adjusted(x) else print_unadjusted(x)
  }
  print_conclusion(x)
  invisible(x)
}

#' @rdname envelope_test
#' @export
plot.pp_envelope <- function(x, ...) {
  draw_panels(envelope_panels(x), list(...))
  invisible(x)
}
