test_that("the oaks give the checked determinantal fits", {
  expect_within(coef(pp_fit(oaks, "gauss_dpp_thomas")), c(105.38, 4.251, 0.03348, 0.05496), 0.005)
  fit <- pp_fit(oaks, "ginibre_thomas")
  expect_named(coef(fit), c("kappa", "mu", "sigma", "beta"))
  expect_within(coef(fit), c(35.31, 12.689, 0.05445, 0.09495), 0.005)
  expect_output(print(fit), "tied")
})

test_that("beta is tied, fixed or free, and never too large", {
  expect_equal(coef(pp_model("ginibre", lambda = 50))[["beta"]], 1 / sqrt(50 * pi))
  expect_equal(coef(pp_cluster("jinc", kappa = 50))[["beta"]], 1 / sqrt(50 * pi))
  expect_refusal(pp_model("gauss_dpp_thomas", kappa = 100, beta = 0.06), "at most 1 / sqrt")
  expect_refusal(pp_fit(oaks, pp_model("jinc", beta = 0.5)), "No determinantal process")
  tied <- pp_fit(oaks, "ginibre_thomas")$criterion
  expect_lte(quiet_fit(oaks, pp_model("ginibre_thomas", beta = NA))$criterion, tied * (1 + 1e-6))
  capped <- quiet_fit(oaks, pp_model("ginibre_thomas", beta = 0.2))
  expect_equal(coef(capped)[c("kappa", "beta")], c(kappa = 1 / (pi * 0.04), beta = 0.2))
  expect_true("kappa" %in% capped$on_bound)
})

test_that("determinantal moments equal spatstat's, and the published closed form", {
  r <- c(0.001, 0.02, 0.05, 0.2)
  same <- list(
    gauss_dpp = dppGauss(lambda = 100, alpha = 0.05, d = 2),
    jinc = dppBessel(lambda = 100, alpha = 0.05, sigma = 0, d = 2)
  )
  for (name in names(same)) {
    model <- pp_model(name, lambda = 100, beta = 0.05)
    expect_equal(pcfmodel(model)(r), pcfmodel(same[[name]])(r), tolerance = 1e-9)
    expect_equal(Kmodel(model)(r), Kmodel(same[[name]])(r), tolerance = 1e-6)
  }
  model <- pp_model("ginibre_thomas", kappa = 30, sigma = 0.04, beta = 0.1)
  expected <- pi * r^2 - expm1(-r^2 / 0.0064) / 30 + pi * 0.01 * expm1(-r^2 / 0.0164)
  expect_equal(Kmodel(model)(r), expected, tolerance = 1e-12)
})

test_that("determinantal simulations have their intensity and their pair correlation", {
  for (name in c("gauss_dpp", "ginibre", "jinc")) {
    model <- pp_model(name, lambda = 50)
    patterns <- simulate(model, 400, seed = 1)
    expect_within(mean(vapply(patterns, npoints, 0)), 50, 0.02)
    for (ring in list(c(0, 0.04), c(0.04, 0.08), c(0.08, 0.16))) {
      in_ring <- function(dx, dy) dx^2 + dy^2 > ring[1]^2
      expected <- integrate(function(r) 2 * pi * r * pcfmodel(model)(r), ring[1], ring[2])$value
      expect_mean(vapply(patterns, pair_integral, 0, 50, ring[2], in_ring), expected)
    }
    expect_mean(vapply(simulate(pp_model(name, lambda = 1), 1000, seed = 2), npoints, 0), 1)
  }
  expect_refusal(
    simulate(pp_model("ginibre", lambda = 1e4)), "max_determinantal", "coppice_error_limit"
  )
})

test_that("Strauss simulations match rStrauss", {
  set.seed(1)
  features <- function(patterns) {
    vapply(patterns, function(X) c(X$n, sum(pairdist(X) < 0.05) - X$n, mean(nndist(X))), numeric(3))
  }
  ours <- simulate(pp_model("strauss", beta = 200, gamma = 0.25, r = 0.05), 300)
  expect_true(all(attr(ours, "method") == "exact"))
  ours <- features(ours)
  theirs <- features(rStrauss(200, 0.25, 0.05, nsim = 300))
  for (feature in 1:3) {
    expect_gt(t.test(ours[feature, ], theirs[feature, ])$p.value, 0.002)
  }
})

test_that("strong repulsion falls back on a chain, and says so", {
  model <- pp_model("strauss", beta = 2000, gamma = 0, r = 0.08)
  expect_message(patterns <- simulate(model, 2), "Metropolis-Hastings", class = "coppice_message")
  expect_identical(attr(patterns, "method"), c("chain", "chain"))
  expect_gt(min(nndist(patterns[[1]])), 0.08)
})

test_that("the intensities are those of Yau and Loh's Table 5", {
  table5 <- data.frame(
    beta = c(3, 3, 3, 3, 3, 9e-5), gamma = c(0.1, 0.5, 0.9, 0.5, 0.5, 0.7576),
    r = c(0.5, 0.5, 0.5, 0.2, 0.8, 75.64), lambda = c(1.12, 1.56, 2.47, 2.55, 0.993, 6.69e-5)
  )
  for (row in split(table5, 1:6)) {
    model <- pp_model("strauss", beta = row$beta, gamma = row$gamma, r = row$r)
    patterns <- suppressMessages(
      simulate(model, 40, seed = 1, window = square(sqrt(400 / row$lambda)))
    )
    expect_within(c(intensity(model), mean(vapply(patterns, intensity, 0))), row$lambda, 0.02)
  }
})

test_that("Strauss parents have the checked K, and their true intensity", {
  model <- pp_model("strauss_matern", kappa = 1.982, mu = 5, radius = 0.1, gamma = 0.6, r = 0.4)
  expect_named(coef(model), c("kappa", "mu", "radius", "gamma", "r"))
  checked <- c(0.3147645, 0.5799391, 0.8350031, 1.4344523, 3.4450716)
  r <- c(0.1, 0.2, 0.4, 0.6, 1)
  expect_within(Kmodel(model, approx = TRUE)(r), checked, 1e-6)
  patterns <- simulate(model, 200, seed = 1, window = square(10))
  expect_within(mean(vapply(patterns, intensity, 0)), 9.91, 0.02)
  k <- vapply(patterns, function(X) pp_summary(X, "K", r)$iso, checked)
  expect_within(rowMeans(k), Kmodel(model)(r), 0.02)
  crowded <- pp_model("strauss_matern", kappa = 100, mu = 5, radius = 0.01, gamma = 0, r = 0.1)
  expect_refusal(simulate(crowded), "cannot reach this intensity")
})

test_that("every kind of parent combines with shaped offspring", {
  kernel <- offspring_t(sigma1 = 0.04, sigma2 = 0.015, angle = 1, alpha1 = 2, alpha2 = 0, df = 2)
  strauss <- pp_model("strauss", gamma = 0.8, r = 0.12)
  for (parents in list("gauss_dpp", "ginibre", "jinc", strauss)) {
    expect_simulates(pp_cluster(parents, kernel, mu = 4, kappa = 20), c(0.05, 0.2), nsim = 300)
  }
})

test_that("every repelling model fits by every method, and can be tested", {
  set.seed(1)
  shaped <- lapply(c("ginibre", "jinc", "strauss"), pp_cluster, offspring_normal(elliptical = TRUE))
  cases <- list(
    list(swedishpines, list("gauss_dpp", pp_model("ginibre", beta = NA), "jinc", "strauss")),
    list(redwood, c(list("gauss_dpp_thomas", "strauss_matern", "strauss_thomas"), shaped))
  )
  for (case in cases) {
    for (model in case[[2]]) {
      for (method in c("palm", "composite", "contrast")) {
        fit <- quiet_fit(case[[1]], model, method)
        expect_within(intensity(fit), intensity(case[[1]]), 0.02)
      }
      expect_draws(plot(fit))
      if (!is_anisotropic(fit$model)) {
        expect_false(is.na(agof_test(fit, nsim = 19, nsimsub = 4)$p.value))
      }
    }
  }
})

test_that("fits that drift to the Poisson limit still simulate and test", {
  set.seed(2)
  for (model in c("gauss_dpp_thomas", "ginibre_thomas", "strauss_thomas")) {
    fit <- quiet_fit(cells, model)
    expect_mean(vapply(suppressMessages(simulate(fit, 200)), npoints, 0), 42)
    # With so few simulations, one nested tie would lift the adjusted p-value.
    expect_identical(agof_test(fit, nsim = 19)$p.plugin, 0.05)
  }
  swarm <- pp_model("ginibre_thomas", kappa = 1e6, mu = 5e-5, sigma = 1e-4)
  expect_simulates(swarm, 0.05, nsim = 200)
  haze <- pp_model("gauss_dpp_thomas", kappa = 1e4, mu = 0.05, sigma = 0.3)
  expect_message(simulate(haze), "Poisson parents")
})

test_that("the Strauss-parent fit is the global minimum, and warns when unidentified", {
  set.seed(3)
  model <- pp_model("strauss_matern", kappa = 1.731, mu = 5, radius = 0.05, gamma = 0.4, r = 0.4)
  for (X in simulate(model, 6, window = square(10))) {
    fit <- quiet_fit(X, "strauss_matern", rmax = 1.2, q = 0.5)
    profiled <- update(fit, profile = list(r = seq(0.05, 1.2, 0.025))) |> suppressWarnings()
    expect_lte(fit$criterion, profiled$criterion * (1 + 1e-3))
  }
  hidden <- pp_model("strauss_matern", r = 0.05)
  expect_match(capture_warnings(pp_fit(redwood, hidden)), "not identified", all = FALSE)
})
