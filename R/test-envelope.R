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
#' The plain (*plug-in*) test ignores that the model was fitted to the data, so it rejects too
#' seldom. With `adjust = TRUE`, `nrefit` simulations are each refitted and tested in the same way,
#' which gives the *nested* p-values, and the band is drawn at the adjusted level. The adjusted test
#' takes `nrefit` times as long.
#'
#' @param fit,X,window The fit and pattern to test, as in [agof_test()].
#' @param statistic One or more statistics, as in [agof_test()]. Directional statistics are not
#'   allowed.
#' @param nsim A whole number of simulations for each envelope.
#' @param type One of the strings `"erl"`, `"area"` or `"studentised"`.
#' @param adjust A logical value. If `TRUE`, the adjusted (two-stage) test is run.
#' @param ... This may hold `fun`, which is spatstat's name for `statistic`. For `plot()`, it sets
#'   the [style][plots].
#' @param alpha A number giving the significance level.
#' @param nrefit A whole number of refits, used if `adjust` is `TRUE`. The default is 99.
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
#'   band. `summary()` gives a data frame with a row for each stretch of distances in which the data
#'   are above or below the band, or one row if there is no such stretch.
#' @references Myllymäki, M., Mrkvička, T., Grabarnik, P., Seijo, H. and Hahn, U. (2017) Global
#'   envelope tests for spatial processes. *Journal of the Royal Statistical Society B* 79, 381-404.
#' @examples
#' set.seed(1)
#' test <- envelope_test(pp_fit(spatstat.data::redwood, "thomas"), c("J", "L"), nsim = 999)
#' test
#' plot(test)
#' @export
envelope_test <- function(fit, statistic = "J", nsim = 2499, type = "erl", adjust = FALSE, ...,
                          alpha = 0.05, nrefit = NULL, r = NULL, rmin = NULL, rmax = NULL,
                          correction = NULL, bw = NULL, divisor = NULL, eps = NULL,
                          lambda = NULL, sigma = NULL, X = NULL, durations = NULL, window = NULL,
                          checkpoint = NULL, resolution = NULL, i = NULL, j = NULL, zerocor = NULL,
                          normpower = NULL) {
  borrowed <- check_arguments(..., .also = "fun")
  checkpoint <- open_checkpoint(checkpoint)
  null_model <- with_restored_fit(as_null_model(fit, X, window, resolution, !is.null(i)))
  type <- check_choice(type, "type", c("erl", "area", "studentised"))
  nsim <- check_count(nsim, "nsim", 2)
  alpha <- check_level(alpha, nsim)
  if (check_flag(adjust, "adjust")) {
    check_unused(list(X = X), "with `adjust = TRUE`")
    check_fitted(null_model$fit, "`adjust = TRUE`")
    nrefit <- check_count(nrefit %||% 99, "nrefit", ceiling(1 / alpha - 1e-9) - 1)
  } else {
    check_unused(list(nrefit = nrefit, checkpoint = checkpoint), "unless `adjust = TRUE`")
    nrefit <- 0
  }
  check_limit((nsim + 1) * (nrefit + 1), "max_simulations", "simulations")
  options <- list(
    r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, divisor = divisor, eps = eps,
    lambda = lambda, sigma = sigma, durations = durations, i = i, j = j, zerocor = zerocor,
    normpower = normpower
  )
  statistic <- if (missing(statistic)) default_statistic(null_model, statistic) else statistic
  settings <- several_settings(
    null_model, borrowed$fun %||% statistic, options,
    setdiff(names(corrections), directional_statistics)
  )
  check_curve_memory(settings, nsim)
  design <- list(nsim = nsim, nrefit = nrefit, type = type, alpha = alpha)
  run <- open_run(
    checkpoint, c(fit_inputs(null_model), list(statistic = settings, test = design))
  )
  inform_of_cost(null_model$fit, nrefit, nsim * (nrefit + 1), settings)
  loop <- if (runs_in_rust(null_model, settings)) envelope_in_rust else envelope_in_r
  stages <- loop(with_refitter(null_model, nrefit), settings, design, run$seed)
  nested <- join_chunks(run_chunks(run, nrefit, stages$work, "Testing"))
  outcome <- stages$band(nested$rows)
  test <- new_envelope_test(
    outcome$band, null_model$X, settings, design,
    method = paste(if (adjust) "Adjusted global" else "Global", "envelope test"),
    data.name = null_model$name, incidents = total_incidents(outcome$incidents, nested$incidents),
    resolution = null_model$resolution, restored = restored_summary(null_model)
  )
  test$patterns <- pattern_misfits(null_model, settings, min(nsim, 499), run$seed)
  test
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

#' @export
print.pp_envelope <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say("Model: ", x$data.name)
  for (name in names(x$envelopes)) {
    envelope <- x$envelopes[[name]]
    outside <- envelope$r[is_outside(envelope)]
    say(
      "Statistic: ", describe_summary(x$summaries[[name]]), ", ",
      describe_range(envelope$r[!is.na(envelope$lo)]),
      if (length(outside) > 0) paste("; outside the band at some", describe_range(outside))
    )
  }
  order <- switch(x$type, erl = "extreme rank length", area = "area", "studentised deviation")
  say("Simulations: ", x$parameter[["nsim"]], ", ordered by ", order)
  if (length(x$p.nested) > 0) {
    print_adjusted(x)
  } else {
    caveat <- if (!isTRUE(x[["is_exact"]])) " (too large if parameters were fitted: see `adjust`)"
    say("p-value: ", rounded(x$p.value, 3), caveat)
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
