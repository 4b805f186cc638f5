matern <- pp_model("matern", kappa = 30, mu = 4, radius = 0.08)

test_that("named models are compositions", {
  composed <- pp_cluster(pp_model("poisson", lambda = 20), offspring_normal(0.05), mu = 5)
  expect_identical(composed, thomas)
  expect_identical(coef(pp_model("matern", mu = 2)), c(kappa = NA, mu = 2, radius = NA))
  expect_identical(unserialize(serialize(thomas, NULL)), thomas)
  expect_output(print(pp_model("thomas", mu = 2)), "sigma  NA +to be estimated")
})

test_that("moments equal spatstat's", {
  r <- c(0, 1e-4, 0.01, 0.07, 0.15, 0.3)
  for (clusters in c("Thomas", "MatClust")) {
    reference <- kppm(redwood, ~1, clusters)
    values <- as.list(c(reference$modelpar[1], reference$modelpar[2], mu = reference$mu))
    names(values) <- c("kappa", if (clusters == "Thomas") "sigma" else "radius", "mu")
    model <- do.call(pp_model, c(if (clusters == "Thomas") "thomas" else "matern", values))
    expect_equal(Kmodel(model)(r), Kmodel(reference)(r), tolerance = 1e-10)
    expect_equal(pcfmodel(model)(r[-1]), pcfmodel(reference)(r[-1]), tolerance = 1e-10)
    expect_equal(intensity(model), 62)
  }
  expect_equal(Kmodel(pp_model("poisson"))(2), 4 * pi)
})

test_that("K is the integral of the pair correlation, down to tiny distances", {
  for (model in list(thomas, matern)) {
    for (r in c(1e-7, 7e-4, 9e-4, 0.05, 0.16)) {
      ring <- function(s) 2 * pi * s * pcfmodel(model)(s)
      expect_within(Kmodel(model)(r), integrate(ring, 0, r, rel.tol = 1e-10)$value, 1e-8)
    }
  }
})

test_that("simulations have the model's intensity and K", {
  for (model in list(thomas, matern, pp_model("poisson", lambda = 70))) {
    expect_simulates(model)
  }
  expect_simulates(pp_model("thomas", kappa = 1e-4, mu = 3e5, sigma = 100))
  expect_simulates(pp_model("thomas", kappa = 10, mu = 3, sigma = 1e-6))
})

test_that("nearest-neighbour distances match those of spatstat's simulator", {
  set.seed(4)
  spacing <- function(patterns) vapply(patterns, function(X) median(nndist(X)), 0)
  ours <- spacing(simulate(thomas, 400))
  expect_gt(t.test(ours, spacing(rThomas(20, 0.05, 5, nsim = 400)))$p.value, 1e-3)
})

test_that("a fit keeps its intensity in any window", {
  fit <- pp_fit(redwood)
  for (window in c(awkward_windows, list(square(3)))) {
    patterns <- simulate(fit, 200, seed = 5, window = window)
    expect_mean(vapply(patterns, npoints, 0), 62 * area(window))
    expect_true(all(inside.owin(patterns[[1]], w = window)))
  }
  expect_identical(Window(simulate(fit)[[1]]), Window(redwood))
})

test_that("a seed gives different patterns, the same on every run, and leaves R's state", {
  set.seed(6)
  state <- .Random.seed
  patterns <- simulate(thomas, 19, seed = 1)
  expect_identical(.Random.seed, state)
  expect_s3_class(patterns, "solist")
  expect_length(unique(lapply(patterns, `[[`, "x")), 19)
  expect_identical(simulate(thomas, 19, seed = 1), patterns)
  X <- patterns[[1]]
  expect_identical(X, ppp(X$x, X$y, window = square(1)))
})

test_that("bad models and requests are refused with their cause", {
  expect_refusal(simulate(pp_model("thomas", kappa = 5)), "`mu` and `sigma`")
  expect_refusal(Kmodel(pp_model("thomas", kappa = 5)), "value for `sigma`")
  expect_refusal(pp_model("tomas"), "Did you mean \"thomas\"")
  expect_refusal(pp_model("thomas", sigm = 1), "Did you mean `sigma`")
  expect_refusal(pp_model("thomas", 20), "Name each parameter")
  expect_refusal(pp_model("thomas", kappa = -1), "`kappa` must be a positive number")
  expect_refusal(pp_model("thomas", kappa = NaN), "`kappa`")
  expect_refusal(pp_cluster(offspring = "normal"), "`offspring` must be a kernel")
  expect_refusal(simulate(thomas, 1e9), "coppice.max_simulations", "coppice_error_limit")
  huge <- pp_model("poisson", lambda = 1e12)
  expect_refusal(simulate(huge), "coppice.max_points", "coppice_error_limit")
  expect_refusal(simulate(replace(thomas, "format_version", 99)), "later version")
})
