causes <- function(code) {
  found <- character()
  withCallingHandlers(code, coppice_warning = function(warning) {
    found <<- c(found, sub("coppice_warning_", "", class(warning)[1]))
    invokeRestart("muffleWarning")
  })
  found
}

mean_count <- function(fit, nsim = 10) {
  mean(vapply(suppressMessages(simulate(fit, nsim, seed = 1)), npoints, 0))
}

test_that("every kind of hard core lets pairs attract", {
  truth <- pp_gibbs(
    interaction_diggle_gratton(0.03, 0.032, 1), interaction_strauss(1.6, 0.05), beta = 100
  )
  patterns <- suppressMessages(simulate(truth, 12, seed = 1, window = square(2)))
  cores <- list(
    interaction_diggle_gratton(0.03, 0.032, 1), interaction_diggle_gratton(0.03, 0.032),
    interaction_diggle_gratton(rho = 0.032, kappa = 1), interaction_step(0, 0.03)
  )
  pseudo <- function(X, model) quiet_fit(X, model, "pseudolikelihood")
  for (core in cores) {
    model <- pp_gibbs(core, interaction_strauss(r = 0.05))
    expect_mean(vapply(patterns, function(X) coef(pseudo(X, model))[["gamma"]], 0), 1.6)
    expect_s3_class(pp_gibbs(core, interaction_strauss(1.6)), "pp_model")
  }
  soft <- interaction_diggle_gratton(0, 0.032)
  expect_refusal(pp_gibbs(soft, interaction_strauss(1.6)), "not integrable")
  fit <- quiet_fit(patterns[[1]], pp_gibbs(soft, interaction_strauss(r = 0.05)))
  expect_identical(coef(fit)[["gamma"]], 1)
})

test_that("a criterion that is flat up to a bound gives a warning", {
  set.seed(1)
  X <- rSSI(0.03, 250, disc(0.5, c(0.5, 0.5)))
  Window(X) <- square(1)
  for (model in c("thomas", "matern", "lgcp")) {
    expect_true("on_bound" %in% causes(pp_fit(X, model)), label = model)
  }
  # A gradient looks like one cluster of any size.
  fits <- lapply(rpoispp(function(x, y) 150 * exp(2 * x), 1200, nsim = 60), quiet_fit, rmax = 0.25)
  costs <- vapply(fits, function(fit) {
    quiet_fit(fit$X, pp_model("thomas", kappa = 0.1), rmax = 0.25)$criterion / fit$criterion - 1
  }, 0)
  is_flat <- vapply(fits, function(fit) "kappa" %in% fit$flat, NA)
  expect_true(all(is_flat[costs < 0.001]) && !any(is_flat[costs > 0.004]))
  short_of_bound <- Filter(function(fit) length(fit$on_bound) == 0, fits[is_flat])
  expect_output(print(short_of_bound[[1]]), "flat up to a bound of\\s+`kappa`")
  patterns <- simulate(pp_model("thomas", kappa = 20, mu = 10, sigma = 0.03), 20, seed = 3)
  expect_length(unlist(lapply(patterns, function(X) causes(pp_fit(X)))), 0)
})

test_that("the Huang-Ogata step does not overshoot", {
  on <- unmark(split(amacrine)$on)
  expect_within(mean_count(quiet_fit(on, "diggle_gratton", "huang-ogata"), 4), on$n, 0.1)
})

test_that("a fit whose simulations are far from the pattern's count says so", {
  expect_warning(
    fit <- pp_fit(redwood, "geyer", "pseudolikelihood"), "pattern has 62",
    class = "coppice_warning_count"
  )
  expect_gt(mean_count(fit), 2 * 62)
  expect_identical(causes(pp_fit(redwood, pp_model("poisson", lambda = 500))), "count")
  expect_true("count" %in% causes(pp_fit(redwood, pp_model("thomas", kappa = 20, mu = 30))))
  expect_length(causes(pp_fit(oaks, "geyer")), 0)
  expect_length(causes(pp_fit(swedishpines, "strauss")), 0)
})

test_that("fits stay where they can be simulated", {
  set.seed(2)
  tight <- rThomas(4, 0.01, 30)
  for (model in c("geyer", "area_interaction")) {
    ratio <- mean_count(quiet_fit(tight, model)) / tight$n
    expect_true(ratio > 1 / 8 && ratio < 8, label = paste(model, ratio))
  }
  expect_gte(coef(quiet_fit(cells, "strauss_thomas", "palm"))[["mu"]], 0.999 / 30)
  patterns <- simulate(pp_fit(redwood, "thomas", "composite"), 20, seed = 1)
  for (model in c("thomas", "double_thomas")) {
    sizes <- vapply(patterns, function(X) coef(quiet_fit(X, model, "composite"))[["mu"]] / X$n, 0)
    expect_lte(max(sizes), 10.02)
  }
})

test_that("the border in time is dropped if the trend would be extrapolated into it", {
  set.seed(3)
  events <- setmarks(runifpoint(600), runif(600, 0, 10))
  model <- pp_gibbs(interaction_geyer_time(1, r = 0.02, duration = 1.5, sat = 1))
  fit <- function(formula) pp_fit(formula, model, period = c(0, 10))
  inside <- events$marks[bdist.points(events) >= 0.04]
  # Without interaction, a fit is the ratio of the rates among the events that it uses.
  expect_no_warning(late <- fit(events ~ I(t > 8)))
  expect_lt(abs(coef(late)[[2]] - log(4 * sum(inside > 8) / sum(inside <= 8))), 0.02)
  # Both levels are seen inside the border, so the border stays.
  middle <- inside[abs(inside - 5) <= 2]
  expect_lt(abs(coef(fit(events ~ I(t > 5)))[[2]] - log(sum(middle > 5) / sum(middle <= 5))), 0.02)
})

test_that("a phase of a million points is reported, and no fit has one", {
  metastable <- pp_model("geyer", beta = 100, gamma = 4, r = 0.0013, sat = 6)
  expect_message(simulate(metastable, seed = 1), "may not have settled")
  set.seed(4)
  X <- rMatClust(80, 0.0005, 1.5)
  fit <- quiet_fit(X, pp_model("geyer", r = 0.0013, sat = 6))
  expect_false(any(attr(suppressMessages(simulate(fit, 3)), "method") == "unsettled"))
})

test_that("the intensity is found where it is far above the activity", {
  model <- pp_model("geyer", beta = 0.05, gamma = 40, r = 0.05, sat = 2)
  expect_within(intensity(model), mean_count(model, 40), 0.25)
})

test_that("a large Gibbs fit's count is checked in part of its window, and scaled up", {
  X <- simulate(pp_model("thomas", kappa = 100, mu = 10, sigma = 0.01), 1, 1, square(2.5))[[1]]
  expect_warning(fit <- pp_fit(X, pp_model("geyer", r = 0.02, sat = 2)), "does not describe")
  drawn <- suppressMessages(simulate(fit, seed = 1, window = square(1)))[[1]]
  expect_within(fit$far_count, 6.25 * drawn$n, 0.15)
})

test_that("a Bayesian fit warns if it expects far more points than it has", {
  X <- unmark(subset(longleaf, marks < 15))
  warnings_of <- function(formula, ...) {
    set.seed(1)
    paste(capture_warnings(pp_fit(formula, method = "bayes", ...)), collapse = " ")
  }
  expect_match(warnings_of(X ~ s(x), "lgcp", eps = 10), "pattern has 203. A large `var`")
  narrow <- warnings_of(X ~ s(x), "lgcp", eps = 10, prior = list(var = c(1.9, 2)))
  expect_no_match(narrow, "pattern has")
  crowded <- pp_model("thomas", kappa = 0.02, mu = 3)
  expect_match(
    warnings_of(X, crowded, chains = 1, warmup = 20, iterations = 20), "pattern has 203.*trace"
  )
})

test_that("a Bayesian fit warns if a prior holds an estimate back", {
  set.seed(1)
  z <- function(x, y) abs(x - 0.5)
  steep <- function(X) X[runif(X$n) < exp(-100 * z(X$x, X$y))]
  thinned <- steep(rThomas(100, 0.02, 100))
  parents <- steep(rpoispp(2000))
  parent <- rep(seq_len(parents$n), rpois(parents$n, 6))
  lined <- ppp(
    rnorm(parent, parents$x[parent], 0.002), rnorm(parent, parents$y[parent], 0.002), check = FALSE
  )
  held <- function(X, model, ...) {
    fit <- quiet_fit(X, model, "bayes", data = list(z = z), ...)
    problems <- fit_problems(fit)
    paste(problems[names(problems) == "prior"], "")
  }
  sampled <- function(X, ...) held(X, "thomas", chains = 1, warmup = 100, iterations = 100, ...)
  expect_match(sampled(thinned ~ z), "`trend`")
  expect_no_match(sampled(thinned ~ z, prior = list(trend = c(-50, 50))), "`trend`")
  expect_match(held(thinned ~ z, "lgcp", eps = 0.1), "`trend`")
  expect_match(sampled(lined[square(1)], varying = list(kappa = ~z)), "`varying`")
  expect_match(sampled(redwood ~ 1, prior = list(mu = c(20, 40))), "`mu`")
  expect_no_match(sampled(redwood ~ z), "prior")
  skewed <- simulate(
    pp_model("skew_normal", kappa = 20, mu = 30, sigma = 0.04, alpha1 = -5, alpha2 = 0)
  )
  skew_held <- function(...) {
    model <- pp_model("skew_normal", alpha2 = 0)
    held(skewed[[1]] ~ 1, model, chains = 1, warmup = 100, iterations = 100, ...)
  }
  expect_match(skew_held(prior = list(alpha1 = c(-1, -0.3))), "`alpha1`")
  expect_no_match(skew_held(), "prior")
})
