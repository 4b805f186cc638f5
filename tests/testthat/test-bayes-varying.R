source(system.file("studies", "calibration-design.R", package = "coppice"), local = TRUE)
short <- function(X, model = "thomas", ...) {
  quiet_fit( # nolint: object_usage_linter. It is in helper-data.R.
    X, model, "bayes", chains = 2, warmup = 80, iterations = 150, ...
  )
}
with_strays <- pp_superpose("thomas", "poisson")
truth <- c(kappa = 50, mu = 6, sigma = 0.012, `kappa:x` = 1.5, `mu:y` = -1.5, `sigma:x` = 1.5)
set.seed(1)
fit <- short(plain_clusters(truth), varying = all_varying)

test_that("true values have uniform ranks with a background or a trend, and where clusters vary", {
  skip_unless_long()
  set.seed(2)
  for (ranks_of in further_ranks[c("background", "varying", "trend")]) {
    ranks <- replicate(40, suppressWarnings(ranks_of(chains = 2, warmup = 50, iterations = 80)))
    for (name in rownames(ranks)) {
      expect_mean(ranks[name, ], 0.5)
      expect_mean(abs(ranks[name, ] - 0.5), 0.25)
    }
  }
})

test_that("strays go to the background, whichever part comes first and whatever is fixed", {
  set.seed(1)
  centres <- list(x = c(0.2, 0.5, 0.8, 0.3), y = c(0.3, 0.5, 0.25, 0.8))
  parent <- rep(1:4, each = 30)
  X <- ppp(
    c(centres$x[parent] + rnorm(120, 0, 0.015), runif(50)),
    c(centres$y[parent] + rnorm(120, 0, 0.015), runif(50))
  )
  found <- short(X, with_strays)
  expect_within(coef(found)[-1], c(30, 0.015, 50), 0.15)
  expect_identical(median(found$posterior$clusters), 4)
  cluster <- marks(predict(found, "membership"))$cluster
  expect_lt(mean(is.na(cluster) != (seq_len(170) > 120)), 0.05)
  expect_draws(plot(found, "membership"))
  expect_draws(plot(found, "parents"))
  turned <- short(X, pp_superpose(pp_model("poisson", lambda = 50), "matern"))
  expect_within(coef(turned)[c("lambda_1", "mu_2")], c(50, 30), 0.15)
  sloped <- short(X ~ x, with_strays)
  found <- as.list(coef(sloped))
  expect_within(integral(predict(sloped)), found$kappa_1 * found$mu_1 + found$lambda_2, 0.15)
  expect_equal(summary(sloped)$intensity, mean(predict(sloped)))
})

test_that("slopes are named by their parameters, and are found", {
  expect_named(coef(fit), names(truth))
  errors <- sqrt(diag(vcov(fit)))
  expect_lt(max(abs(coef(fit) - truth) / errors), 3)
  expect_true(all(abs(coef(fit) / errors)[c("mu:y", "sigma:x")] > 3))
  expect_output(print(summary(fit)), "covariates' means")
})

test_that("clusters that vary simulate as in plain code, with the intensity that is mapped", {
  set.seed(1)
  measure <- function(X) {
    right <- X$x > 0.5
    c(sum(right), sum(!right), sum(X$y > 0.5), tapply(pmin(nndist(X), 0.05), right, mean),
      sum(closepaircounts(X, 0.04)))
  }
  ours <- vapply(simulate(fit, 600), measure, numeric(6))
  plain <- replicate(600, measure(plain_clusters(coef(fit))))
  for (row in 1:6) {
    expect_mean(ours[row, ] - plain[row, ], 0)
  }
  expect_mean(plain[1, ], integral(predict(fit), owin(c(0.5, 1), 0:1)))
  expect_mean(plain[3, ], integral(predict(fit), owin(0:1, c(0.5, 1))))
})

test_that("parents see a feature that is narrower than the usual pixels", {
  strips <- function(width) {
    do.call(union.owin, lapply(1:4 / 5 + 0.001, function(left) owin(left + c(0, width), 0:1)))
  }
  set.seed(1)
  road <- strips(0.008)
  parents <- superimpose(runifpoint(30), runifpoint(30, road))
  parent <- rep(seq_len(parents$n), rpois(parents$n, 6))
  X <- ppp(
    rnorm(parent, parents$x[parent], 0.002), rnorm(parent, parents$y[parent], 0.002), check = FALSE
  )
  X <- X[square(1)]
  known <- coef(pp_fit(parents ~ road, "poisson"))[[2]]
  for (z in list(road, function(x, y) inside.owin(x, y, road))) {
    fit <- short(X, data = list(z = z), varying = list(kappa = ~z))
    expect_lt(abs(fit$slopes - known), sd(fit$posterior$draws[, , "kappa:zTRUE"]))
    expect_mean(vapply(simulate(fit, 300), npoints, 0), integral(predict(fit)))
  }
  expect_warning(
    varying_designs(X, fit$model, list(kappa = ~z), list(z = strips(0.0006))),
    "narrower", class = "coppice_warning_coarse_trend"
  )
})

test_that("it goes through both tests, and refuses what needs a stationary model", {
  set.seed(1)
  expect_gt(suppressMessages(envelope_test(fit, nsim = 99, adjust = FALSE))$p.value, 0.05)
  small <- quiet_fit(
    redwood, "matern", "bayes", chains = 1, warmup = 10, iterations = 10,
    varying = list(radius = ~z),
    data = list(z = as.im(function(x, y) y, Window(redwood), dimyx = 16))
  )
  expect_gt(sd(suppressMessages(agof_test(small, nsim = 19))$p.nested), 0.1)
  expect_named(coef(suppressWarnings(update(small, iterations = 8))), names(coef(small)))
  expect_draws(plot(fit))
  for (undefined in list(Kmodel, pcfmodel, residuals)) {
    expect_refusal(undefined(fit), "clusters that vary")
  }
  expect_refusal(simulate(fit, window = square(2)), "only in the data's window")
})

test_that("`varying` is checked", {
  expect_refusal(short(redwood, varying = ~x), "list of formulas")
  expect_refusal(short(redwood, varying = list(sigam = ~x)), "Did you mean \"sigma\"")
  expect_refusal(short(redwood, varying = list(mu = ~1)), "needs a covariate")
  expect_refusal(short(redwood, varying = list(mu = ~ x + I(2 * x))), "determined by")
  expect_refusal(short(redwood, "cauchy", varying = list(mu = ~x)), "normal or Matern")
  expect_refusal(short(redwood ~ y, varying = list(mu = ~x)), "both a trend")
  expect_refusal(pp_fit(redwood, varying = list(mu = ~x)), "no effect")
})

test_that("a fit whose clusters vary has no one radius, and tidies to its posterior's spread", {
  expect_refusal(clusterradius(fit), "clusters that vary")
  expect_equal(as.data.frame(fit)$std.error, unname(sqrt(diag(vcov(fit)))))
})
