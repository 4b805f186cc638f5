source(system.file("studies", "space-time-design.R", package = "coppice"), local = TRUE)
start <- as.Date("2021-01-01")
period <- start + c(0, 1460)
month_of <- function(dates, by = "month") as.Date(cut(dates, by))
fit_to <- function(X, times, model, ...) suppressMessages(quiet_fit(setmarks(X, times), model, ...))
set.seed(1)
clusters <- plain_simulators$st_thomas(list(kappa = 0.1, mu = 6, sigma = 0.02, delay = 60), 1461)
dates <- start + floor(clusters$marks)

test_that("dates that stand for weeks, months, quarters or years give the fit of the exact times", {
  exact <- coef(fit_to(clusters, clusters$marks, "st_thomas", period = c(0, 1461)))
  next_start <- function(by, days) month_of(month_of(dates, by) + days, by)
  day <- as.POSIXlt(dates)$mday
  recordings <- list(
    `7` = list(
      month_of(dates, "week"), month_of(dates, "week") + 6, dates - as.POSIXlt(dates)$yday %% 7
    ),
    `10` = list(month_of(dates) + 10 * pmin((day - 1) %/% 10, 2)),
    `30` = list(
      month_of(dates), month_of(dates) + 14, next_start("month", 31) - 1,
      as.POSIXct(format(month_of(dates)), "America/New_York"), as.double(month_of(dates)),
      replace(dates, c(TRUE, FALSE), month_of(dates)[c(TRUE, FALSE)])
    ),
    `91` = list(month_of(dates, "quarter"), next_start("quarter", 92) - 1),
    `365` = list(month_of(dates, "year"), as.Date(format(dates, "%Y-07-01")))
  )
  for (step in names(recordings)) {
    for (times in recordings[[step]]) {
      fit <- fit_to(clusters, times, "st_thomas")
      expect_within(attr(fit$X, "time_steps")[["step"]], as.double(step), 0.03)
      # The delay's own error is about 0.1, and a year is six delays long.
      expect_within(coef(fit), exact, if (step == "365") 0.5 else 0.15)
      expect_within(fit$estimator$period$length, 1461, 0.01)
    }
  }
  expect_identical(attr(fit_to(clusters, dates, "st_thomas")$X, "time_steps")[["step"]], 1)
})

test_that("the period takes in whole steps, and simulations and updates keep the calendar", {
  last_days <- month_of(month_of(dates) + 31) - 1
  fit <- fit_to(clusters, last_days, "st_thomas", period = period)
  expect_output(print(fit), "steps of 1 month")
  expect_true(all(as.POSIXlt(simulate(fit, seed = 1)[[1]]$marks + 1)$mday == 1))
  expect_equal(coef(update(fit)), coef(fit))
  for (times in list(last_days, month_of(dates))) {
    X <- setmarks(clusters, times)
    expect_message(widened <- pp_fit(X, "st_thomas", period = range(times)), "whole steps")
    expect_equal(coef(widened), coef(fit))
  }
  expect_refusal(fit_to(clusters, last_days, "st_thomas", period = period - 40), "outside `period`")
  yearly <- setmarks(clusters, month_of(dates, "year"))
  expect_refusal(pp_fit(yearly ~ cospi(t / 182.6), "st_thomas", period = period), "averages out")
})

test_that("a delay well under the step, and a season, are estimated without bias", {
  set.seed(2)
  for (name in c("st_thomas", "st_hawkes")) {
    # Rounding to whole numbers is 3 delays long.
    truth <- replace(true_values[[name]], c("delay", "sigma"), list(0.3, 0.02))
    errors <- replicate(10, {
      X <- plain_simulators[[name]](truth, 8)
      log(coef(fit_to(X, floor(X$marks), name, period = c(0, 8))) / unlist(truth))
    })
    apply(errors, 1, expect_mean, 0)
  }
  X <- runifpoint(8000)
  marks(X) <- runif(X$n, 0, 12)
  X <- X[runif(X$n) < exp(sinpi(X$marks / 2) - 1)]
  marks(X) <- floor(X$marks)
  none <- pp_model("st_thomas", kappa = 1e4, sigma = 0.01, delay = 1)
  fit <- quiet_fit(X ~ sinpi(t / 2), none, period = c(0, 12), rmax = 0.02)
  within <- function(slope, step) {
    integrate(function(t) exp(slope * sinpi(t / 2)), step, step + 1)$value
  }
  censored <- function(slope) {
    dmultinom(tabulate(X$marks + 1), prob = vapply(0:11, within, 0, slope = slope), log = TRUE)
  }
  expect_within(coef(fit)[[2]], optimize(censored, c(0, 2), maximum = TRUE)$maximum, 0.005)
})

test_that("no space-time fit or test depends on units, origins or the order of the rows", {
  set.seed(3)
  X <- plain_simulators$st_hawkes(list(kappa = 1.5, mu = 0.5, sigma = 0.02, delay = 0.7), 100)
  # Each gives its results in the first pattern's units.
  results <- function(X, period, length, time) {
    gibbs <- pp_gibbs(interaction_geyer_time(r = 0.04 * length, duration = 2 * time, sat = 2))
    models <- list("st_hawkes", "st_thomas", "st_lgcp", gibbs)
    fits <- lapply(models, function(model) quiet_fit(X, model, period = period))
    rate <- 1 / (length^2 * time)
    scales <- c(rep(list(c(rate, 1, length, time)), 3), list(c(rate, 1, length, time, 1)))
    set.seed(1)
    c(
      unlist(Map(`/`, lapply(fits, coef), scales)),
      K = pp_summary(X, "Kst", period = period, durations = 1.5 * time)$t1[100] * rate,
      permuted = space_time_test(X, period, 19)$p.value,
      simulated = envelope_test(fits[[1]], nsim = 19)$p.value
    )
  }
  shuffled <- sample(X$n)
  moved <- affine(X, diag(c(3281, 3281)), c(4e5, -7e6))[shuffled]
  days <- floor(X$marks)
  dated <- results(setmarks(X, start + days), start + c(0, 99), 1, 1)
  later <- results(setmarks(moved, start + 999 + days[shuffled]), start + 999 + c(0, 99), 3281, 1)
  expect_within(later, dated, 1e-3)
  hours <- results(setmarks(moved, 24 * days[shuffled] - 5), c(-5, 2395), 3281, 24)
  expect_within(hours, dated, 1e-3)
  exact <- results(setmarks(moved, moved$marks / 7 + 3), c(3, 3 + 100 / 7), 3281, 1 / 7)
  expect_within(exact, results(X, c(0, 100), 1, 1), 1e-3)
})
