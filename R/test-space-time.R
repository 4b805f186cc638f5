#' Do space and time interact?
#'
#' Tests whether events that are close in space also tend to be close in time. The locations stay as
#' they are, and the times are shuffled among them at random. A place that always has many events,
#' or a season that has many events everywhere, therefore does not count as an interaction.
#'
#' @details
#' The statistic is the space-time K function at each of the `durations`, as in [pp_summary()]. All
#' its values are compared with one *global envelope*, a band that allows for looking at every
#' value, and the test's significance level is exact. A curve above the band means that more pairs
#' are close in both space and time than chance allows.
#'
#' Contagion gives such pairs, but so does a trend that moves. The test does not tell these causes
#' apart.
#'
#' @param X A [point pattern][as_pattern] whose marks are [times][space-time].
#' @param period Two times giving the start and the end of observation.
#' @param nsim A whole number of permutations.
#' @param ... This must be empty.
#' @param rmax A number giving the longest distance. The default is the same as for K. Above about
#'   10,000 events it is shorter, so that there are about 10 million pairs within it.
#' @param durations A numeric vector of lengths of time. The default is 1/64, 1/16 and 1/4 of the
#'   period.
#' @param alpha A number giving the significance level.
#' @param window The [window][as_pattern] of the pattern, if `X` does not include a window.
#' @return The result is an `htest` with the same fields and methods as a result of
#'   [envelope_test()].
#' @references Diggle, P. J., Chetwynd, A. G., Häggkvist, R. and Morris, S. E. (1995) Second-order
#'   analysis of space-time clustering. *Statistical Methods in Medical Research* 4, 124-136.
#' @examples
#' set.seed(1)
#' model <- pp_model("st_thomas", kappa = 30, mu = 4, sigma = 0.03, delay = 0.02)
#' events <- simulate(model)[[1]]
#' space_time_test(events, period = c(0, 1), nsim = 199)
#' plot(pp_summary(events, "pcfst", period = c(0, 1), rmax = 0.15, durations = 0.1))
#' @export
space_time_test <- function(X, period = NULL, nsim = 999, ..., rmax = NULL, durations = NULL,
                            alpha = 0.05, window = NULL) {
  check_arguments(...)
  events <- check_events(check_pattern(X, 3, "Testing", window, keeps_marks = TRUE), period)
  # A seed then gives the same permutations whatever the order of the rows.
  X <- events$X[order(events$X$marks, events$X$x, events$X$y)]
  nsim <- check_count(nsim, "nsim", 2)
  check_limit(nsim, "max_simulations", "permutations")
  design <- list(nsim = nsim, nrefit = 0, type = "erl", alpha = check_level(alpha, nsim))
  rmax <- rmax %||% min(default_rmax(X, "Kst"), poisson_reach(X, shuffled_neighbours(X)))
  settings <- space_time_settings(events$period, durations, summary_settings(X, "Kst", NULL, rmax))
  check_curve_memory(settings, nsim)
  request <- pattern_request(
    X, radii = settings[[1]]$r, durations = unname(vapply(settings, `[[`, 0, "duration")),
    measure = design$type, adjustment = adjustment(numeric(), design), seed = draw_seed(),
    period = events$period
  )
  new_envelope_test(
    run_job("permuted_times", request, "Testing"), X, settings, design,
    method = "Permutation test of space-time interaction",
    data.name = paste("no interaction between the places and times of", counted(X$n, "event")),
    is_exact = TRUE, incidents = total_incidents()
  )
}

#' The most neighbours that a test by shuffles looks at by default. Their pairs then stay in memory.
#' @param X A `ppp`.
#' @noRd
shuffled_neighbours <- function(X) max(2e7 / X$n, 50)
