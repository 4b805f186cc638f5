#' Global envelope test
#'
#' Ranks the data's curve among those of simulations of the fit, and gives a band that the curve
#' leaves if the model is rejected. Unlike a pointwise band, it allows for looking at all distances.
#'
#' @details
#' `type` sets what makes a curve extreme:
#'
#' * `"erl"`, the extreme rank length: its two-sided pointwise ranks, compared from the most extreme
#'   onwards. Tied values share their mean rank.
#' * `"area"`: its most extreme rank, refined by how far and how long it stays beyond its
#'   neighbours.
#' * `"studentised"`: its largest distance from the mean, in pointwise standard deviations.
#'
#' Several statistics are joined into one curve, in which each has the same number of distances.
#' Distances at which some curve is undefined are left out. The default ranges and the rules for
#' awkward replicates are those of [agof_test()].
#'
#' The plain test ignores that the model was fitted to the data, so it rejects too seldom. With
#' `adjust = TRUE`, `nrefit` simulations are each refitted and tested in the same way, and the band
#' is drawn at the adjusted level. That takes `nrefit` times as long.
#'
#' @param fit,X,window What to test, as in [agof_test()].
#' @param statistic One or more statistics, as in [agof_test()], but not the directional ones.
#' @param nsim Whole number of simulations for each envelope.
#' @param type String: `"erl"`, `"area"` or `"studentised"`.
#' @param adjust `TRUE` for the two-stage test.
#' @param ... Must be empty. For `plot()`, graphical parameters.
#' @param alpha Number: the significance level.
#' @param nrefit Whole number of refits, if `adjust` is `TRUE`. The default is 99.
#' @param r,rmin,rmax,correction,bw,divisor,eps,lambda,sigma,durations,i,j The summary functions'
#'   settings, as in [agof_test()].
#' @param checkpoint String: a file in which to [save the refits][long-runs] as they are done.
#' @param resolution One or two numbers: the step to which the coordinates were
#'   [rounded][resolution], or 0 if they are exact. The default is the fit's.
#' @param x A test.
#' @return An `htest` with `p.value`, `reject`, `p.plugin`, `p.nested`, `alpha.adjusted` and
#'   `incidents`, as for [agof_test()]. Its `envelopes` are a list with an `fv` for each statistic:
#'   the observed curve `obs`, the mean `mmean`, and the band from `lo` to `hi`. `as.fv()` gives the
#'   first. `plot()` marks where the data leave the band.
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
                          checkpoint = NULL, resolution = NULL, i = NULL, j = NULL) {
  check_arguments(...)
  checkpoint <- open_checkpoint(checkpoint)
  earlier <- checkpoint$earlier
  null_model <- as_null_model(fit, X, window, resolution, !is.null(i), is.null(earlier))
  null_model <- with_restored_fit(as_begun(null_model, earlier))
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
    lambda = lambda, sigma = sigma, durations = durations, i = i, j = j
  )
  settings <- several_settings(
    null_model, statistic, options, setdiff(names(corrections), directional_statistics)
  )
  check_curve_memory(settings, nsim)
  design <- list(nsim = nsim, nrefit = nrefit, type = type, alpha = alpha)
  run <- open_run(
    checkpoint, c(fit_inputs(null_model), list(statistic = settings, test = design))
  )
  inform_of_cost(null_model$fit, nrefit, nsim * (nrefit + 1), settings)
  loop <- if (runs_in_rust(null_model, settings)) envelope_in_rust else envelope_in_r
  stages <- loop(null_model, settings, design, run$seed)
  nested <- join_chunks(run_chunks(run, nrefit, stages$work, "Testing"))
  outcome <- stages$band(nested$rows)
  result <- outcome$band
  envelopes <- lapply(seq_along(settings), function(part) {
    columns <- lapply(
      result[c("obs", "mmean", "lo", "hi")], function(values) split_curves(values, settings)[[part]]
    )
    new_envelope(null_model$X, settings[[part]], columns)
  })
  test <- structure(
    list(
      parameter = c(nsim = nsim, nrefit = nrefit), p.value = result$p_value,
      p.plugin = result$plugin,
      p.nested = result$nested, alpha = alpha, alpha.adjusted = result$adjusted_level,
      reject = result$p_value <= alpha, type = type,
      method = paste(if (adjust) "Adjusted global" else "Global", "envelope test"),
      data.name = null_model$name, envelopes = stats::setNames(envelopes, names(settings)),
      incidents = total_incidents(outcome$incidents, nested$incidents), summaries = settings,
      resolution = null_model$resolution, restored = restored_summary(null_model)
    ),
    class = c("pp_envelope", "htest")
  )
  test$patterns <- pattern_misfits(null_model, settings, min(nsim, 499), run$seed)
  test
}

#' As `envelope_in_r()`
#' @inheritParams envelope_in_r
#' @noRd
envelope_in_rust <- function(null_model, settings, design, seed) {
  band <- function(nested) {
    own <- list(measure = design$type, adjustment = adjustment(nested, design))
    run_job("band", c(ranking_request(null_model, settings, seed), own), "Testing")
  }
  own <- list(measure = design$type, nsim = design$nsim)
  request <- c(refits_request(null_model, settings, seed), own)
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
    say("p-value: ", rounded(x$p.value, 3), " (too large if parameters were fitted: see `adjust`)")
  }
  print_resolution(x[["resolution"]])
  print_restored(x[["restored"]])
  print_incidents(x$incidents)
  print_misfits(x[["patterns"]])
  cat("\n")
  print_conclusion(x)
  invisible(x)
}

#' @rdname envelope_test
#' @export
plot.pp_envelope <- function(x, ...) {
  restore <- start_panels(length(x$envelopes))
  on.exit(graphics::par(restore))
  for (name in names(x$envelopes)) {
    title <- paste0(100 * (1 - x$alpha), "% global envelope, p = ", rounded(x$p.value, 3))
    draw_envelope(x$envelopes[[name]], x$summaries[[name]], title, ...)
  }
  invisible(x)
}

#' Draw one envelope in a panel of its own
#' @param envelope An `fv` from `new_envelope()`.
#' @param settings A `pp_statistic`.
#' @param title String.
#' @param ... Graphical parameters.
#' @param has_legend `TRUE` or `FALSE`.
#' @noRd
draw_envelope <- function(envelope, settings, title, ..., has_legend = TRUE) {
  used <- !is.na(envelope$lo)
  r <- envelope$r[used]
  curves <- as.matrix(as.data.frame(envelope)[used, c("obs", "mmean", "lo", "hi")])
  curves <- display_values(curves, settings, r)
  curve_panel(r, curves, title, envelope, ..., label = display_label(settings))
  graphics::polygon(
    c(r, rev(r)), c(curves[, "lo"], rev(curves[, "hi"])), col = colours[["band"]], border = NA
  )
  graphics::matlines(r, curves[, 2:1], col = colours[c("model", "data")], lty = 2:1, lwd = 2)
  outside <- is_outside(envelope)[used]
  graphics::points(r[outside], curves[outside, "obs"], col = colours[["alert"]], pch = 16)
  if (has_legend) {
    top_legend(
      c("Data", "Mean", "Band", "Outside"),
      col = colours[c("data", "model", "band", "alert")], lty = c(1, 2, NA, NA), lwd = 2,
      pch = c(NA, NA, 15, 16), pt.cex = c(1, 1, 2, 1)
    )
  }
}

#' spatstat's envelopes for a fit
#'
#' Runs [spatstat.explore::envelope()] with simulations of a coppice fit. With `savefuns = TRUE`,
#' the result can go on to the GET package. [envelope_test()] is much faster.
#'
#' @param Y A fit from [pp_fit()].
#' @param fun A summary function of spatstat's, such as `Kest`.
#' @param nsim Whole number of simulations.
#' @param ... Further arguments of spatstat's `envelope()` and of `fun`.
#' @return An `envelope`.
#' @inherit envelope_test references
#' @examples
#' library(spatstat)
#' plot(envelope(pp_fit(redwood, "thomas"), Lest, nsim = 19, savefuns = TRUE, verbose = FALSE))
#' @export
envelope.pp_fit <- function(Y, fun = spatstat.explore::Kest, nsim = 99, ...) {
  nsim <- check_count(nsim, "nsim")
  # spatstat decides how many patterns it needs, so they are drawn a batch at a time.
  batch <- list()
  next_pattern <- function(X) {
    if (length(batch) == 0) {
      batch <<- unclass(simulate(Y, min(nsim, 200)))
    }
    on.exit(batch <<- batch[-1])
    batch[[1]]
  }
  envelope(
    check_format(Y)$X, fun, nsim = nsim, ..., simulate = next_pattern, Yname = describe_fit(Y)
  )
}
