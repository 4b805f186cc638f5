# Terms that change quickly in time, and terms that depend on both time and place.

thinned_events <- function(count, days, log_chance) {
  set.seed(1)
  all <- data.frame(x = runif(count), y = runif(count), t = runif(count, 0, days))
  kept <- all[runif(count) < exp(eval(substitute(log_chance), all)), ]
  ppp(kept$x, kept$y, marks = kept$t)
}

test_that("weekdays over ten years have the effects of a model of daily counts", {
  X <- setmarks(clmfires, clmfires$marks$date)
  period <- as.Date(c("1998-01-01", "2007-12-31"))
  fit <- quiet_fit(X ~ factor(floor(t) %% 7), "poisson", period = period)
  counts <- tabulate(as.numeric(X$marks - period[1]) + 1, 3652)
  reference <- glm(counts ~ factor(0:3651 %% 7), poisson)
  expect_equal(unname(coef(fit)[-1]), unname(coef(reference)[-1]), tolerance = 1e-4)
})

test_that("a daily cycle over years has the estimate of the exact likelihood", {
  X <- thinned_events(5000, 1024, cos(2 * pi * t) - 1)
  score <- function(b) mean(cospi(2 * X$marks)) - besselI(b, 1) / besselI(b, 0)
  fit <- pp_fit(X ~ cos(2 * pi * t), "poisson", period = c(0, 1024))
  expect_within(coef(fit)[[2]], uniroot(score, c(0.1, 3), tol = 1e-8)$root, 0.003)
})

test_that("a term that no spells can follow is refused", {
  X <- thinned_events(100, 1, 0)
  expect_error(
    pp_fit(X ~ cos(1e7 * t), "poisson", period = 0:1), "too fast", class = "coppice_error_limit"
  )
})

test_that("a covariate's origin does not change its interaction with time", {
  X <- thinned_events(4000, 1, 2 * x * t - 2)
  fits <- lapply(
    c(0, 500), function(by) pp_fit(shift(X, c(by, 0)) ~ x * t, "poisson", period = 0:1)
  )
  expect_equal(coef(fits[[2]])[["x:t"]], coef(fits[[1]])[["x:t"]], tolerance = 1e-4)
  expect_equal(c(logLik(fits[[2]])), c(logLik(fits[[1]])), tolerance = 1e-6)
})

test_that("a small region that moves has the ratio of its rates", {
  X <- thinned_events(8000, 1, 1.5 * (abs(x - 0.1 - 0.8 * t) < 0.1 & abs(y - 0.5) < 0.1) - 1.5)
  fit <- quiet_fit(
    X ~ I(abs(x - 0.1 - 0.8 * t) < 0.1 & abs(y - 0.5) < 0.1), "poisson", period = 0:1
  )
  inside <- mean(abs(X$x - 0.1 - 0.8 * X$marks) < 0.1 & abs(X$y - 0.5) < 0.1)
  expect_within(coef(fit)[[2]], qlogis(inside) - qlogis(0.04), 0.05)
})
