#' Clusters and fields in space and time
#'
#' Three named models describe events that cluster in both space and time. Each is fitted by
#' [pp_fit()] to a pattern whose marks are [times][space-time], and needs no start values. A parent
#' is an unseen cluster centre, and an immigrant is an event that no other event triggered.
#'
#' | name | parameters | the events |
#' |---|---|---|
#' | `st_thomas` | `kappa`, `mu`, `sigma`, `delay` | are the offspring of unseen parents |
#' | `st_hawkes` | `kappa`, `mu`, `sigma`, `delay` | are immigrants, or were triggered by others |
#' | `st_lgcp` | `lambda`, `var`, `scale`, `duration` | follow a random field that changes in time |
#'
#' @details
#' `kappa` is the rate of parents or immigrants, and `lambda` is the rate of events, per unit of
#' area and of time. A parent, or an event of the Hawkes model, has `mu` offspring on average. Each
#' offspring is displaced by a normal offset with standard deviation `sigma`, and comes after an
#' exponential wait with mean `delay`. The random field of `st_lgcp` has the covariance
#' `var * exp(-r / scale - t / duration)` at a distance `r` and a time lag `t`.
#'
#' All three models are stationary, so events near the edge of the window or the start of the period
#' may come from parents outside the window or before the period. A Hawkes model with `mu` of 1 or
#' more grows without limit. A fit can find such a value and warns of it, but that fit cannot be
#' simulated or tested.
#'
#' A formula gives a trend, which is a rate that varies in space and in time. For `st_hawkes` the
#' trend is the immigrants' rate, and in the other models the events are thinned by the trend.
#' `predict(fit, "trend")` maps the trend's mean over the period, and a Hawkes fit's `"intensity"`
#' is this mean divided by `1 - mu`. That intensity is only rough if the trend changes within the
#' reach of the offspring, but `simulate()` is exact. Without a trend, a place or a season that
#' simply has more events looks like a cluster.
#'
#' @section Fits:
#' `st_hawkes` is fitted by maximum likelihood, which allows for the offspring that leave the window
#' or the period, and for the unseen events that trigger some of the observed events. `logLik()` and
#' `AIC()` compare such fits. The time that a fit takes grows roughly in proportion to the number of
#' events. The fit warns if its model expects far more or fewer events than the data have.
#'
#' For a Hawkes fit, `predict(fit, "membership")` marks each event with its `time`, its chance of
#' being an `immigrant`, the index of its likeliest `parent` (the event that triggered it), and that
#' parent's `probability`. The two chances need not add up to one, as other events may be the
#' parent. `plot(fit, "membership")` draws the result.
#'
#' The other two models are fitted to the pairs of events within a distance `rmax` and a time lag
#' `tmax`, by `method = "composite"` or `"palm"`. Both are likelihoods built from pairs. By default
#' `rmax` starts at a quarter of the window's shorter side, and `tmax` at a quarter of the period.
#' Each grows, up to a half, if the fitted clustering reaches beyond it, and refits follow the same
#' rule. `tmax` can be at most half the period.
#' `var`, `scale` and `duration` are much less well determined than a cluster's `sigma` and `delay`.
#'
#' `confint()` gives bootstrap intervals. [agof_test()] and [envelope_test()] use the space-time K
#' function by default. [anova()][anova.pp_fit] tests the terms of a trend.
#'
#' @references Brix, A. and Diggle, P. J. (2001) Spatiotemporal prediction for log-Gaussian Cox
#'   processes. *Journal of the Royal Statistical Society B* 63, 823-841.
#'
#'   Reinhart, A. (2018) A review of self-exciting spatio-temporal point processes and their
#'   applications. *Statistical Science* 33, 299-318.
#' @seealso [space_time_test()], to ask first whether space and time interact.
#' @examples
#' set.seed(1)
#' model <- pp_model("st_hawkes", kappa = 2, mu = 0.5, sigma = 0.02, delay = 1.5)
#' events <- simulate(model, period = c(0, 100))[[1]]
#' fit <- pp_fit(events, "st_hawkes", period = c(0, 100))
#' fit
#' head(spatstat.geom::marks(predict(fit, "membership")))
#' plot(fit, "membership")
#' @name space-time-clusters
NULL

#' Whether a model is a cluster or Cox process with times
#' @param model A `pp_model`.
#' @noRd
is_event_model <- function(model) description_of(first_type_model(model))$has_time

is_self_exciting <- function(model) is_event_model(model) && "branching" %in% flat_roles(model)

#' Settle the fit of such a model
#' @param X A `ppp`, or a list from `typical_pattern()`.
#' @param method String.
#' @param arguments Named list of the other arguments of [pp_fit()], unchecked.
#' @param period List from `check_period()`.
#' @noRd
event_settings <- function(X, method, arguments, period) {
  settings <- list(in_time = TRUE)
  if (method != "likelihood") {
    is_short <- function(x) x > 0 && x <= period$length / 2
    settings <- c(settings, with_ladder(
      function(rmax) list(range = c(0, check_positive(rmax %||% default_rmax(X, "K"), "rmax"))),
      arguments$rmax, function(first) widest_rmax(X, "translation")
    ))
    settings$time_lags <- if (is.null(arguments$tmax)) period$length / c(4, 2)
    settings$tmax <- check_number(
      arguments$tmax %||% (period$length / 4), "tmax", is_short,
      "above 0 and at most half the period"
    )
  }
  settings
}

#' An estimator whose `tmax` is one of its `time_lags`, if it has any
#' @param estimator A `pp_estimator`.
#' @param widenings Whole number: how many times the first was widened.
#' @noRd
at_time_lag <- function(estimator, widenings) {
  if (!is.null(estimator[["time_lags"]]) && !is.null(estimator[["tmax"]])) {
    estimator$tmax <- estimator$time_lags[widenings + 1]
  }
  estimator
}

#' The statistic that a test of a fit uses unless it is told another
#' @param null_model List from `as_null_model()`.
#' @param usual String: the one for other models.
#' @noRd
default_statistic <- function(null_model, usual) {
  if (is.null(period_of(null_model))) usual else "Kst"
}

#' The warnings that only a fit with times can give
#' @inheritParams group_problems
#' @noRd
event_problems <- function(fit, group) {
  period <- fit$estimator$period
  if (is.null(period)) {
    return(NULL)
  }
  values <- flat_parameters(group$model)
  delays <- values[flat_roles(fit$model) == "duration" & is_open_parameter(fit)]
  shares_place <- function(X) anyDuplicated(cbind(X$x, X$y)) > 0
  is_point <- any(flat_roles(fit$model)[group$on_bound] == "length")
  c(
    explosive = if (any(values[flat_roles(fit$model) == "branching"] >= 1)) {
      paste(
        "`mu` is 1 or more, so the fitted events would multiply without limit. The fit cannot be",
        "simulated or tested. A trend that the model lacks, such as a rise in time, can cause this."
      )
    },
    duplicates = if (is_point && any(vapply(patterns_of(fit$X), shares_place, NA))) {
      paste(
        "Some events share a place, which can draw `sigma` towards zero. If the places are only",
        "approximate, move each within its uncertainty with `rjitter()`."
      )
    },
    short_range = if (any(2 * delays > fit$estimator[["tmax"]])) {
      paste0(
        "`", names(which.max(delays)), "` is long beside the time lags that the fit used, which ",
        "end at ", rounded(fit$estimator$tmax, 3), ", so it is poorly determined. ",
        if (fit$estimator$tmax < 0.4 * period$length) {
          "Without `tmax`, the time lags grow to hold it."
        } else {
          "The period is too short to show it. If some places always have more events, add a trend."
        }
      )
    },
    coarse_grid = describe_coarse_times(fit, group$model)
  )
}

describe_coarse_times <- function(fit, model) {
  X <- patterns_of(fit$X)[[1]]
  is_gibbs <- is_gibbs(model)
  is_duration <- flat_roles(model) == "duration" & (is_gibbs | is_open_parameter(fit))
  steps <- flat_parameters(model)[is_duration] / attr(X, "time_steps")[["step"]]
  if (any(steps < if (is_gibbs) 1 else 0.1)) {
    paste0(
      "The times are rounded to ", describe_time_step(X), ", which is coarse beside `",
      names(which.min(steps)), "`. ", if (is_gibbs) {
        "They cannot show which events are that close, so the interaction seems weaker than it is."
      } else {
        "Few related events fall in different steps, so the data say only that it is short."
      }, " Use finer times if you have them."
    )
  }
}

#' A sentence if a Hawkes fit expects far more or fewer events than it was fitted to
#'
#' Its likelihood takes the events seen as given, so nothing makes the two agree.
#' @param fit A `pp_fit`.
#' @noRd
describe_hawkes_count <- function(fit) {
  if (!is_self_exciting(fit$model) || any(coef(fit)[coefficient_roles(fit) == "branching"] >= 1)) {
    return(NULL)
  }
  expected <- sum(vapply(trend_blocks(fit), FUN.VALUE = 0, function(block) {
    mean(first_order(block, "intensity")) * pattern_volumes(block$X, block$period)
  }))
  if (abs(log(expected / nobs(fit))) > max(log(1.25), 3 / sqrt(nobs(fit)))) {
    paste0(
      "The fitted model expects ", rounded(expected, 2), " events, and the data have ", nobs(fit),
      ". So its predictions and simulations do not describe them. Check `period`, and add a ",
      "trend for the places and seasons that have more events."
    )
  }
}

#' A Hawkes fit's events, marked with what they probably came from
#' @param fit A `pp_fit`.
#' @noRd
ancestry_pattern <- function(fit) {
  found <- run_job("ancestry", data_request(
    fit$X, fit$estimator$period, estimator = estimator_request(fit$estimator),
    values = fit_values(fit)
  ))
  found$parent <- replace(as.integer(found$parent), found$parent == 0, NA)
  patterns <- patterns_of(fit$X)
  owners <- factor(rep(seq_along(patterns), point_counts(fit$X)), seq_along(patterns))
  with_patterns(fit$X, Map(patterns, split(list2DF(found), owners), f = function(X, marks) {
    known <- list(type = types_of(X), time = recorded_times(times_of(X), attr(X, "time_steps")))
    spatstat.geom::setmarks(X, list2DF(c(Filter(Negate(is.null), known), marks)))
  }))
}
