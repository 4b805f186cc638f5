for (name in names(multi_structure)) {
  test_that(paste(name, "simulates with its moments, and is fitted, printed, plotted and tested"), {
    truth <- multi_structure[[name]][[1]]
    set.seed(1)
    patterns <- suppressMessages(simulate(truth, 150))
    lambda <- intensity(truth)
    expect_mean(vapply(patterns, npoints, 0), lambda)
    r <- c(0.025, 0.1)
    for (k in Map(c, r, Kmodel(truth)(r))) {
      expect_mean(vapply(patterns, pair_integral, 0, lambda, k[1]), k[2])
    }
    fit <- quiet_fit(patterns[[1]], multi_structure[[name]][[2]])
    expect_named(coef(fit), names(coef(truth)))
    expect_identical(
      is.na(coef(fit)), names(coef(fit)) %in% names(fit$unidentified), ignore_attr = TRUE
    )
    expect_output(print(fit), "fitted to")
    expect_draws(
      suppressMessages(plot(fit, if (fit$method == "contrast") "curve" else "simulation"))
    )
    # One of two dozen true models is rejected in a fifth of all runs, so a second pattern decides.
    passes <- function(fit, level) envelope_test(fit, "L", 99, adjust = FALSE)$p.value > level
    expect_true(passes(fit, 0.01) || passes(suppressWarnings(update(fit, patterns[[2]])), 0.05))
    expect_length(agof_test(fit, nsim = 3, nsimsub = 2, alpha = 0.25)$p.nested, 3)
  })
}

test_that("K is the integral of the pair correlation, which is the mean over directions", {
  exact <- Filter(Negate(has_simulated_moments), lapply(multi_structure, `[[`, 1))
  expect_gt(length(exact), 12)
  for (model in exact) {
    r <- seq(0, 0.12, length.out = 2401)[-1] - 0.000025
    expect_within(Kmodel(model)(0.12), sum(2 * pi * r * pcfmodel(model)(r)) * 0.00005, 5e-4)
    turns <- (1:200) / 200
    around <- pcfmodel(model, directional = TRUE)(0.017 * cospi(turns), 0.017 * sinpi(turns))
    expect_within(pcfmodel(model)(0.017), mean(around), 5e-4)
  }
})

test_that("nested moments equal their closed form and a numerical convolution", {
  r <- c(0, 0.01, 0.05, 0.2)
  bell <- function(variance) exp(-r^2 / (4 * variance)) / (4 * pi * variance)
  expected <- 1 + bell(0.008^2) / 75 + bell(0.008^2 + 0.06^2) / 15
  expect_equal(pcfmodel(multi_structure$double_thomas[[1]])(r), expected)
  for (covariance in c("exponential", "gaussian")) {
    parents <- pp_lgcp(80, 3, 0.1, covariance)
    blurred <- vapply(r, function(r) {
      ring <- function(s) s * exp(-(r - s)^2 / 4e-4) * besselI(r * s / 2e-4, 0, TRUE) / 2e-4
      integrate(function(s) ring(s) * pcfmodel(parents)(s), max(r - 0.1, 0), r + 0.1)$value
    }, 0)
    expect_within(
      pcfmodel(pp_cluster(parents, offspring_normal(0.01)))(r), blurred + bell(1e-4) / 80, 3e-4
    )
  }
})

test_that("simulated moments agree with exact ones, and a fit on them with the exact fit", {
  # Two kernels that are the same to five digits, of which only one has a formula.
  exact <- pp_hawkes(offspring_normal(0.015), 0.6, 120)
  twin <- pp_hawkes(offspring_t(0.015, df = 1e6), 0.6, 120)
  r <- c(0.01, 0.04, 0.15)
  expect_within(Kmodel(twin)(r), Kmodel(exact)(r), 0.04)
  expect_within(pcfmodel(twin)(r), pcfmodel(exact)(r), 0.06)
  X <- simulate(exact, seed = 1)[[1]]
  fit <- pp_fit(X, pp_hawkes(offspring_t(df = 1e6)), "contrast")
  expect_within(coef(fit)[1:3], coef(pp_fit(X, "hawkes")), 0.12)
  expect_output(print(fit), "simulated moments")
  expect_identical(with_options(list(coppice.threads = 1), update(fit)), fit)
  expect_refusal(pp_fit(X, pp_hawkes(offspring_disc()), "palm"), "\"contrast\"")
  expect_refusal(pcfmodel(twin, directional = TRUE)(0.1, 0), "averages over directions")
})

test_that("hard-core thinning is spatstat's, and gamma weights give negative binomial sizes", {
  set.seed(1)
  ours <- simulate(pp_thin(random(400), hc = 0.04), 200)
  theirs <- rMaternII(400, 0.04, nsim = 200)
  for (measure in list(npoints, function(X) mean(nndist(X)))) {
    expect_mean(vapply(ours, measure, 0) - vapply(theirs, measure, 0), 0)
  }
  model <- pp_cluster(random(4000), offspring_normal(1e-8), 3, dispersion = 2)
  sizes <- table(marks(connected(simulate(model)[[1]], 1e-6)))
  for (size in c(1, 2, 6)) {
    expect_mean(sizes == size, dnbinom(size, 0.5, mu = 3) / (1 - dnbinom(0, 0.5, mu = 3)))
  }
})

test_that("a contrast names what it cannot identify, and has the data's K and intensity", {
  plain <- pp_fit(oaks, "thomas")
  cases <- list(
    list(pp_thin("thomas"), c("mu", "retention")),
    list(pp_cluster(dispersion = NA), c("kappa", "mu", "dispersion")),
    list(pp_superpose("thomas", "poisson"), c("kappa_1", "mu_1", "lambda_2"))
  )
  for (case in cases) {
    fit <- pp_fit(oaks, case[[1]], "contrast")
    expect_named(which(is.na(coef(fit))), case[[2]])
    expect_output(print(fit), "do not determine")
    expect_within(c(Kmodel(fit)(0.05), intensity(fit)), c(Kmodel(plain)(0.05), 448), 1e-5)
  }
  expect_false(anyNA(coef(pp_fit(oaks, pp_superpose("thomas", random(100))))))
  X <- simulate(multi_structure$discs[[1]], seed = 1)[[1]]
  expect_false(anyNA(coef(pp_fit(X, multi_structure$discs[[2]]))))
})

test_that("models are simulated in awkward windows, and at extreme scales", {
  models <- lapply(
    multi_structure[c("lgcp", "double_thomas", "hawkes", "thinned_thomas", "field", "step")], `[[`,
    1
  )
  for (model in c(models, list(pp_model("ginibre_thomas", kappa = 20, mu = 5, sigma = 0.03)))) {
    lambda <- intensity(model)
    for (window in awkward_windows[c("apart", "mask")]) {
      patterns <- suppressMessages(simulate(model, 30, seed = 1, window = window))
      expect_mean(vapply(patterns, npoints, 0), lambda * area(window))
    }
  }
  for (scale in c(1e-6, 100)) {
    models <- list(
      pp_lgcp(100, 1, scale), pp_hawkes(offspring_normal(scale), 0.5, 50),
      pp_cluster(clustered(5, 4, scale), offspring_normal(scale), 5),
      pp_thin(random(200), 0.5, by = "field", patch = scale),
      pp_thin(random(200), 0.5, by = "gaps", patch = scale)
    )
    for (model in models) {
      expect_mean(vapply(suppressMessages(simulate(model, 60, seed = 1)), npoints, 0), 100)
    }
  }
})

test_that("compositions refuse what makes no sense", {
  expect_refusal(pp_superpose("thomas"), "two or more")
  expect_refusal(pp_thin("thomas", patch = 1), "`patch` has no effect")
  expect_refusal(pp_thin("thomas", 1.2), "at most 1")
  expect_refusal(pp_hawkes(mu = 1), "at most 0.99")
  expect_refusal(pp_cluster("thomas", kappa = 3), "`kappa` has no effect")
  expect_refusal(pp_cluster(offspring = offspring_t(shared = TRUE), spread = 1), "shared already")
  expect_refusal(pp_fit(oaks ~ x, pp_thin("thomas", by = "hardcore")), "cannot have a trend")
  expect_refusal(pp_thin(pp_gibbs(interaction_geyer_time())), "space-time")
  expect_refusal(pp_fit(oaks[c(1, 1:50)], pp_thin("poisson", by = "hardcore")), "duplicated")
})
