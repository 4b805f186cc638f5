bayes <- function(X, model = "thomas", ...) quiet_fit(X, model, "bayes", ...)
set.seed(1)
fit <- bayes(redwood_clustered(), "elliptical_normal", ess = 200)

test_that("true values have uniform ranks among the draws", {
  skip_unless_long()
  source(system.file("studies", "calibration-design.R", package = "coppice"), local = TRUE)
  set.seed(2)
  for (name in c("thomas", "elliptical_normal", "skew_normal")) {
    ranks <- calibration_ranks(
      name, 80, awkward_windows$hole, chains = 2, warmup = 60, iterations = 120
    )
    for (rank in ranks) {
      expect_mean(rank, 0.5)
      expect_mean(abs(rank - 0.5), 0.25)
    }
  }
})

test_that("large clusters get one parent each, and each point its own cluster", {
  set.seed(1)
  centres <- list(x = c(0.2, 0.5, 0.8, 0.3), y = c(0.3, 0.5, 0.25, 0.8))
  parent <- rep(1:4, c(75, 70, 65, 60))
  X <- ppp(centres$x[parent] + rnorm(270, 0, 0.025), centres$y[parent] + rnorm(270, 0, 0.025))
  fit <- pp_fit(X, method = "bayes")
  expect_within(coef(fit)[c("mu", "sigma")], c(67.5, 0.025), 0.08)
  expect_identical(median(fit$posterior$clusters), 4)
  members <- marks(predict(fit, "membership"))
  expect_identical(as.integer(members$cluster), parent)
  expect_gt(min(members$probability), 0.95)
  parents <- predict(fit, "parents")
  for (k in 1:4) {
    expect_within(integral(parents, disc(0.05, c(centres$x[k], centres$y[k]))), 1, 0.02)
  }
})

test_that("the warm-up reaches very thin clusters, and chains move under a prior that is off", {
  set.seed(1)
  thin <- pp_model("elliptical_normal", kappa = 30, mu = 5, sigma1 = 0.02, sigma2 = 2e-4, angle = 1)
  for (X in simulate(thin, 3)) {
    draws <- bayes(X, "elliptical_normal", iterations = 20)$posterior$draws
    # The posterior's standard deviation is about 6%.
    expect_lt(max(abs(log(draws[, , "sigma2"] / 2e-4))), 0.4)
  }
  X <- simulate(pp_model(
    "elliptical_normal", kappa = 50, mu = 5, sigma1 = 0.03, sigma2 = 0.008, angle = 0.6
  ))[[1]]
  held <- bayes(X, "elliptical_normal", prior = list(sigma1 = c(0.08, 0.1)), iterations = 200)
  expect_gt(mean(diff(held$posterior$draws[, , "angle"]) != 0), 0.15)
})

test_that("a point midway between two clusters belongs to either", {
  set.seed(1)
  left <- list(x = rnorm(30, 0.42, 0.03), y = rnorm(30, 0.5, 0.03))
  X <- ppp(c(0.5, left$x, 1 - left$x), c(0.5, left$y, left$y))
  expect_lt(abs(marks(predict(bayes(X), "membership"))$probability[1] - 0.5), 0.15)
})

test_that("the likelihood finds the direction of a skew, and a trend", {
  set.seed(1)
  truth <- pp_model("skew_normal", kappa = 20, mu = 15, sigma = 0.04, alpha1 = -10, alpha2 = 10)
  found <- coef(bayes(simulate(truth)[[1]], "skew_normal", iterations = 400))
  expect_lt(abs(atan2(found[["alpha2"]], found[["alpha1"]]) - 0.75 * pi), 0.3)
  truth <- c(`(Intercept)` = log(1000), x = -2, kappa = 40, mu = 25 * 0.4323, sigma = 0.03)
  scores <- replicate(4, {
    X <- rthin(simulate(clustered(40, 25, 0.03))[[1]], function(x, y) exp(-2 * x))
    trend <- bayes(X ~ x, iterations = 200, chains = 2)
    (coef(trend) - truth) / sqrt(diag(vcov(trend)))
  })
  expect_identical(rownames(scores), names(truth))
  expect_lt(max(abs(rowSums(scores) / sqrt(4))), 3)
})

test_that("the draws and their diagnostics are those of the posterior package", {
  skip_if_not_installed("posterior")
  draws <- posterior::as_draws(fit)
  reference <- posterior::summarise_draws(draws, "median", "rhat", "ess_bulk", "ess_tail")
  expect_identical(reference$variable, c(names(coef(fit)), "parents"))
  expect_equal(as.double(reference$median[1:5]), unname(coef(fit)))
  expect_equal(as.double(reference$rhat), fit$posterior$diagnostics$rhat)
  expect_within(fit$posterior$diagnostics$ess, as.double(reference$ess_bulk), 0.01)
  expect_within(fit$posterior$diagnostics$ess_tail, as.double(reference$ess_tail), 0.01)
  expect_gte(min(reference$ess_bulk, reference$ess_tail), 0.99 * 200)
  expect_gte(min(fit$posterior$diagnostics$ess), 200)
  expect_lte(max(reference$rhat), 1.01)
  expect_equal(
    confint(fit)["mu", ], quantile(draws[, , "mu"], c(0.025, 0.975)), tolerance = 0.01,
    ignore_attr = TRUE
  )
})

test_that("axes are in order, and an angle near zero is not cut in two", {
  set.seed(1)
  truth <- pp_model(
    "elliptical_normal", kappa = 20, mu = 10, sigma1 = 0.01, sigma2 = 0.04, angle = pi / 2
  )
  found <- bayes(simulate(truth)[[1]], "elliptical_normal", ess = 100)
  draws <- found$posterior$draws
  expect_true(all(draws[, , "sigma1"] >= draws[, , "sigma2"]))
  expect_true(coef(found)[["angle"]] >= 0 && coef(found)[["angle"]] < pi)
  expect_lt(abs(sin(coef(found)[["angle"]])), 0.1)
  expect_lt(diff(range(draws[, , "angle"])), 0.5)
})

test_that("priors follow the window's scale, and can be replaced", {
  run <- function(X, ...) {
    set.seed(1)
    bayes(X, ess = 1000, ...)
  }
  plain <- run(redwood)
  moved <- run(scalardilate(shift(redwood, c(5e5, 5e6)), 1e3))
  expect_within(coef(moved), coef(plain) * c(1e-6, 1, 1e3), 0.04)
  expect_identical(with_options(list(coppice.threads = 1), run(redwood)), plain)
  expect_within(coef(run(redwood, prior = list(sigma = c(0.0199, 0.0201))))[["sigma"]], 0.02, 0.005)
  expect_identical(coef(bayes(redwood, pp_model("thomas", mu = 4)))[["mu"]], 4)
  expect_refusal(bayes(redwood, prior = list(sigam = 1:2)), "Did you mean \"sigma\"")
  expect_refusal(bayes(redwood, prior = list(mu = c(-1, 2))), "above 0")
  expect_refusal(bayes(redwood, "ginibre_thomas"), "cannot be \"bayes\"")
  expect_refusal(pp_fit(redwood, chains = 2), "`chains` has no effect")
})

test_that("it works in awkward windows", {
  for (window in awkward_windows) {
    set.seed(1)
    found <- bayes(
      simulate(clustered(25, 10, 0.02), window = window)[[1]], iterations = 100, warmup = 100
    )
    expect_lt(
      max(
        abs(log(coef(found) / c(25, 10, 0.02))) / apply(log(found$posterior$draws[, , 1:3]), 3, sd)
      ),
      3.5
    )
  }
})

test_that("only the default number of iterations is extended, and only if that will be enough", {
  length_of <- function(...) {
    set.seed(1)
    found <- bayes(redwood[1:12], chains = 2, ...)
    c(nrow(found$posterior$draws) > 5000, found$converged)
  }
  expect_identical(length_of(ess = 4000), c(TRUE, TRUE))
  expect_identical(length_of(ess = 4000, iterations = 5000), c(FALSE, FALSE))
  expect_identical(length_of(ess = 1e6), c(FALSE, FALSE))
})

test_that("default numbers of iterations are cut to the limit", {
  set.seed(1)
  X <- simulate(clustered(110, 10, 0.005))[[1]]
  expect_gt(X$n, 1000)
  with_options(list(coppice.max_simulations = 60), {
    expect_identical(nrow(bayes(X, chains = 2, warmup = 10)$posterior$draws), 20L)
    expect_identical(nrow(bayes(redwood, "lgcp", eps = 0.2)$posterior$draws), 15L)
    expect_refusal(bayes(X, chains = 2, warmup = 10, iterations = 21), "over the limit")
  })
})

test_that("a pattern with types is refused for its method", {
  for (model in c("lgcp", "thomas", "shared_thomas")) {
    for (formula in c(amacrine ~ marks, amacrine ~ marks * x)) {
      expect_refusal(bayes(formula, model), "`method` cannot be \"bayes\"")
    }
  }
  expect_refusal(bayes(amacrine ~ marks + s(x), "lgcp"), "`method` cannot be \"bayes\"")
})

test_that("chains that start at wide clusters find the tight ones within them", {
  set.seed(1)
  centres <- simulate(clustered(6, 6, 0.04))[[1]]
  X <- rjitter(centres[rep(seq_len(centres$n), 2)], 0.001)
  found <- bayes(X, ess = 100)
  expect_true(found$converged)
  # A uniform law on a disc has half the radius as its standard deviation along an axis.
  expect_within(range(found$posterior$draws[, , "sigma"]), 0.0005, 0.6)
})

test_that("a scale may exceed a transect's width, and a limit that is met is named", {
  short <- function(X, model, ...) {
    set.seed(1)
    pp_fit(X, model, "bayes", chains = 2, warmup = 50, iterations = 100, ...)
  }
  set.seed(1)
  transect <- owin(c(0, 50), c(0, 0.02))
  X <- simulate(clustered(0.06, 1000, 0.8), window = transect)[[1]]
  model <- pp_model("thomas", kappa = 0.06, mu = 1000)
  found <- suppressWarnings(short(X, model, prior = list(sigma = c(0.2, 2))))
  logs <- log(found$posterior$draws[, , "sigma"])
  expect_lt(abs(mean(logs) - log(0.8)), 3.5 * sd(logs))
  held <- capture_warnings(short(redwood, "circular_t", prior = list(df = c(190, 400))))
  expect_match(held, "do not bound `df`", all = FALSE)
})

test_that("poor chains warn, and a fit prints and plots", {
  expect_warning(short <- pp_fit(redwood, method = "bayes", iterations = 10), "have not converged")
  expect_output(print(short), "R-hat")
  expect_output(print(summary(fit)), "points\\s+come\\s+from")
  for (type in c("curve", "trace", "parents", "membership")) {
    expect_draws(plot(fit, type))
  }
  expect_refusal(plot(pp_fit(redwood), "trace"), "method = \"bayes\"")
  expect_refusal(pp_influence(fit, "parametric"), "Monte Carlo error")
})

test_that("tests say what they mean and what they will cost, and refit with the sampler", {
  set.seed(1)
  small <- bayes(redwood, iterations = 50, warmup = 50)
  expect_message(
    test <- agof_test(small, nsim = 19), "point estimates.*19 patterns.*should take about"
  )
  expect_gt(test$incidents[["unconverged"]], 0)
  expect_message(envelope_test(small, nsim = 19), class = "coppice_message_cost")
})
