scales <- function(near = NULL, far = NULL, beta = NULL) {
  pp_gibbs(
    interaction_geyer_time(near, 0.02, 0.2, 1), interaction_geyer_time(far, 0.06, 0.3, 2),
    beta = beta
  )
}
events <- suppressMessages(simulate(scales(0.4, 1.8, 60), 30, seed = 1, period = c(10, 14)))
fit <- pp_fit(events[[1]], scales(), period = c(10, 14))

test_that("both fits recover the model", {
  expect_true(all(marks(events[[1]]) >= 10 & marks(events[[1]]) <= 14))
  for (method in c("pseudolikelihood", "logistic")) {
    estimates <- vapply(
      events, function(X) coef(quiet_fit(X, scales(), method, period = c(10, 14))), coef(fit)
    )
    for (name in c("beta", "gamma", "gamma_2")) {
      expect_mean(log(estimates[name, ]), log(coef(scales(0.4, 1.8, 60))[[name]]))
    }
  }
  open <- pp_fit(events[[1]], pp_gibbs(interaction_geyer_time(sat = 2)), period = c(10, 14))
  expect_within(coef(open)[c("r", "duration")], c(0.06, 0.3), 0.2)
})

test_that("without interaction, a trend in space and time is the Poisson fit", {
  set.seed(1)
  X <- rpoispp(function(x, y) 600 * exp(x))
  marks(X) <- 5 + 2 * rbeta(X$n, 2, 1)
  none <- pp_gibbs(interaction_geyer_time(1, 0.01, 0.01, 1))
  trend <- pp_fit(X ~ x + log(t), none, period = c(5, 7), rbord = 0, eps = 0.001)
  slope <- -1 / mean(log((marks(X) - 5) / 2)) - 1
  spatial <- coef(pp_fit(unmark(X) ~ x, "poisson"))
  expected <- c(spatial[1] + log((slope + 1) / 2^(slope + 1)), spatial[2], slope)
  expect_within(coef(trend)[1:3], expected, 0.003)
  patterns <- suppressMessages(simulate(trend, 20))
  expect_mean(
    vapply(patterns, function(Y) sum(Y$x * (marks(Y) - 5)), 0),
    mean(X$x) * 2 * (slope + 1) / (slope + 2) * X$n
  )
})

test_that("the space-time K is the sum over pairs", {
  X <- events[[1]]
  waits <- abs(outer(marks(X), marks(X), "-"))
  weights <- edge.Trans(unmark(X)) / (1 - waits / 4) * (1 - diag(X$n))
  expected <- 4 * sum(weights[pairdist(X) <= 0.1 & waits <= 0.5]) / (X$n * (X$n - 1))
  curve <- pp_summary(X, "Kst", r = c(0, 0.1), period = c(10, 14), durations = c(0.2, 0.5))
  expect_equal(curve$t2[2], expected)
  expect_equal(curve$theo2[2], pi * 0.01)
})

test_that("a fit prints, plots, and is tested with the space-time K", {
  expect_output(print(summary(fit)), "Space-time Geyer")
  expect_draws(plot(fit))
  expect_draws(suppressMessages(plot(fit, "simulation")))
  set.seed(1)
  test <- envelope_test(fit, "Kst", nsim = 39, rmax = 0.12, durations = c(0.3, 1))
  expect_false(test$reject)
  expect_draws(plot(test))
  wrong <- pp_fit(events[[1]], scales(1, 1), period = c(10, 14))
  expect_true(envelope_test(wrong, "Kst", nsim = 39, rmax = 0.12, durations = 0.3)$reject)
  test <- agof_test(fit, "Kst", nsim = 4, nsimsub = 3, alpha = 0.2, durations = 0.3)
  expect_length(test$p.nested, 4)
  expect_draws(plot(test))
  expect_identical(dim(suppressMessages(vcov(fit, nsim = 4))), c(9L, 9L))
})

test_that("times may be dates, and bad ones are refused", {
  X <- events[[1]]
  marks(X) <- as.POSIXct("2020-01-01", "UTC") + (marks(X) - 10) * 86400
  dated <- pp_fit(X, scales(), period = as.Date(c("2020-01-01", "2020-01-04")))
  expect_equal(coef(dated), coef(fit), tolerance = 1e-6)
  expect_s3_class(marks(suppressMessages(simulate(dated))[[1]]), "POSIXct")
  # Ties within a day are no attraction.
  set.seed(1)
  Y <- runifpoint(1500)
  marks(Y) <- as.Date("2020-01-01") + sample(0:9, 1500, TRUE)
  brief <- pp_gibbs(interaction_geyer_time(NULL, 0.05, 0.2, 2))
  expect_warning(expect_message(tied <- pp_fit(Y, brief), "No `period`"), "coarse beside")
  expect_within(coef(tied)[["gamma"]], 1, 0.1)
  expect_refusal(pp_fit(events[[1]], scales(), period = c(10, 12)), "outside `period`")
  expect_refusal(pp_fit(oaks, scales()), "must be times")
  expect_refusal(pp_fit(X, scales(), period = c(10, 14)), "both be dates")
  expect_refusal(agof_test(pp_fit(oaks), "Kst"), "space-time model")
  expect_refusal(Kmodel(fit), "no moments")
  expect_refusal(pp_gibbs(interaction_geyer_time(), interaction_hardcore()), "takes only")
})
