off <- split(amacrine)$off

test_that("pseudolikelihood equals ppm's on a fine quadrature", {
  fit <- pp_fit(swedishpines, pp_model("strauss", r = 9), eps = 0.25)
  expect_within(coef(fit)[1:2], exp(coef(ppm(swedishpines ~ 1, Strauss(9), nd = 700))), 0.03)
  fit <- pp_fit(off, pp_model("diggle_gratton", delta = 0.015, rho = 0.11), "pseudolikelihood")
  ours <- c(log(coef(fit)[["beta"]]), coef(fit)[["kappa"]])
  # ppm() has the data among its nodes, which biases it for strong repulsion. It nears our answer.
  gaps <- vapply(
    c(200, 400), function(nd) coef(ppm(off ~ 1, DiggleGratton(0.015, 0.11), nd = nd)) - ours, ours
  )
  expect_true(all(abs(gaps[, 2]) < 0.5 * abs(gaps[, 1])))
  inner <- erosion(Window(off), 0.11)
  statistic <- function(d) rowSums(log(pmin(pmax(replace(d, d == 0, 1) - 0.015, 0) / 0.095, 1)))
  nodes <- statistic(crossdist(as.ppp(gridcentres(inner, 250, 150), inner), off))
  observed <- mean(statistic(crossdist(off[inner], off)))
  kappa <- optimize(
    function(k) k * observed - log(mean(exp(k * nodes))), c(1, 9), maximum = TRUE
  )$maximum
  expect_within(ours, c(log(intensity(off[inner]) / mean(exp(kappa * nodes))), kappa), 0.005)
  hybrid <- pp_gibbs(
    interaction_hardcore(2), interaction_strauss(r = 6.5), interaction_strauss(r = 9.5)
  )
  fit <- pp_fit(swedishpines ~ x, hybrid, "pseudolikelihood")
  expect_named(coef(fit), c("(Intercept)", "x", "hc", "gamma", "r", "gamma_2", "r_2"))
  reference <- ppm(swedishpines ~ x, Hybrid(Hardcore(2), Strauss(6.5), Strauss(9.5)), nd = 400)
  ours <- c(coef(fit)[1:2], log(coef(fit)[c("gamma", "gamma_2")]))
  expect_lt(max(abs(ours - coef(reference)) / c(0.5, 0.007, 0.6, 0.3)), 0.15)
})

test_that("ranges are profiled as by profilepl, and a hard core is spatstat's", {
  grid <- seq(4.25, 12.25, 1)
  reference <- profilepl(data.frame(r = grid), Strauss, swedishpines, nd = 200, verbose = FALSE)
  expect_identical(
    coef(pp_fit(swedishpines, "strauss", profile = list(r = grid)))[["r"]], grid[reference$iopt]
  )
  expect_within(coef(pp_fit(swedishpines, "strauss"))[["r"]], 9.8, 0.05)
  expect_equal(
    coef(pp_fit(cells, pp_gibbs(interaction_hardcore())))[["hc"]], min(nndist(cells)) * 42 / 43
  )
  open <- pp_fit(off, "diggle_gratton", rbord = 1 / 6)
  expect_lte(
    open$criterion,
    update(open, model = pp_model("diggle_gratton", delta = 0.015, rho = 0.11))$criterion
  )
})

test_that("estimates follow the origin and the units", {
  # A far origin rounds differently, which gives a fit by simulation other random draws.
  origins <- list(pseudolikelihood = c(5e5, 5e6), likelihood = c(0, 0))
  for (method in names(origins)) {
    expected <- coef(pp_fit(swedishpines, pp_model("strauss", r = 10), method))
    moved <- scalardilate(shift(swedishpines, origins[[method]]), 1e-3)
    expect_within(
      coef(pp_fit(moved, pp_model("strauss", r = 0.01), method)), expected * c(1e6, 1, 1e-3), 0.01
    )
  }
})

test_that("gamma stays between 0 and 1, and says when it reaches an end", {
  expect_warning(fit <- pp_fit(redwood, pp_model("strauss", r = 0.05)), "bound of `gamma`")
  expect_identical(coef(fit)[["gamma"]], 1)
  expect_identical(coef(quiet_fit(cells, pp_model("strauss", r = 0.08)))[["gamma"]], 0)
  expect_refusal(pp_fit(cells, pp_gibbs(interaction_hardcore(0.1))), "within its hard core")
})

test_that("the Huang-Ogata step is nearer the truth than pseudolikelihood", {
  truth <- pp_model("strauss", beta = 400, gamma = 0.3, r = 0.07)
  errors <- vapply(suppressMessages(simulate(truth, 60, seed = 1)), function(X) {
    fits <- lapply(c("pseudolikelihood", "huang-ogata"), function(method) {
      quiet_fit(X, pp_model("strauss", r = 0.07), method)
    })
    vapply(fits, function(fit) log(coef(fit)[["beta"]] / 400), 0)
  }, numeric(2))
  expect_lt(mean(errors[2, ]^2), mean(errors[1, ]^2))
})

test_that("simulations match rmh", {
  set.seed(2)
  features <- function(patterns) vapply(patterns, function(X) c(X$n, mean(nndist(X))), numeric(2))
  cases <- list(
    list(
      pp_model("diggle_gratton", beta = 300, delta = 0.02, rho = 0.1, kappa = 1), "diggra",
      list(beta = 300, delta = 0.02, rho = 0.1, kappa = 1)
    ),
    list(
      pp_gibbs(interaction_hardcore(0.03), interaction_strauss(0.5, 0.08), beta = 150), "straush",
      list(beta = 150, gamma = 0.5, r = 0.08, hc = 0.03)
    )
  )
  for (case in cases) {
    ours <- features(suppressMessages(simulate(case[[1]], 400)))
    model <- rmhmodel(cif = case[[2]], par = case[[3]], w = square(1))
    control <- list(nrep = 3e4, expand = owin(c(-0.15, 1.15), c(-0.15, 1.15)), periodic = TRUE)
    theirs <- features(rmh(model, control = control, nsim = 80, verbose = FALSE))
    for (feature in 1:2) {
      expect_gt(t.test(ours[feature, ], theirs[feature, ])$p.value, 0.002)
    }
  }
})

test_that("a trended hybrid satisfies the Georgii-Nguyen-Zessin identity", {
  set.seed(3)
  model <- pp_gibbs(interaction_strauss(0.6, 0.09), interaction_diggle_gratton(0.01, 0.05, 1.5))
  X <- rthin(runifpoint(150), function(x, y) exp(-1.5 * x))
  fit <- pp_fit(X[nndist(X) > 0.011] ~ x, model)
  activity <- predict(fit, "trend")
  inner <- owin(c(0.09, 0.5), c(0.09, 0.91))
  residuals <- vapply(suppressMessages(simulate(fit, 400)), function(X) {
    places <- runifpoint(300, inner)
    d <- crossdist(places, X)
    factors <- ifelse(d <= 0.09, 0.6, 1) * pmin(pmax(d - 0.01, 0) / 0.04, 1)^1.5
    X[inner]$n - area(inner) * mean(activity[places] * apply(factors, 1, prod))
  }, 0)
  expect_mean(residuals, 0)
  expect_lt(max(predict(fit) / activity), 1)
})

test_that("approximate moments are spatstat's Poisson-saddlepoint ones", {
  reference <- ppm(swedishpines ~ 1, Strauss(9))
  model <- pp_model(
    "strauss", beta = exp(coef(reference)[[1]]), gamma = exp(coef(reference)[[2]]), r = 9
  )
  r <- c(1, 5, 8.9, 9.1, 12, 20)
  lambda <- intensity(model, approx = TRUE)
  expect_equal(
    lambda, coef(model)[["beta"]] * exp(-lambda * pi * 81 * (1 - coef(model)[["gamma"]]))
  )
  # spatstat solves that equation less exactly.
  expect_within(lambda, intensity(reference), 1e-4)
  expect_within(pcfmodel(model, approx = TRUE)(r), pcfmodel(reference)(r), 0.01)
  smooth <- pp_model("diggle_gratton", beta = 200, delta = 0.02, rho = 0.08, kappa = 2)
  for (one in list(list(model, 15), list(smooth, 0.2))) {
    ring <- function(r) 2 * pi * r * pcfmodel(one[[1]], approx = TRUE)(r)
    expect_within(
      Kmodel(one[[1]], approx = TRUE)(one[[2]]),
      integrate(ring, 0, one[[2]], rel.tol = 1e-7)$value, 1e-4
    )
  }
})

test_that("moments are the true ones, however strong the repulsion", {
  models <- list(
    pp_model("strauss", beta = 2000, gamma = 0, r = 0.1),
    pp_model("strauss", beta = 600, gamma = 0.25, r = 0.1),
    pp_model("diggle_gratton", beta = 3000, delta = 0.02, rho = 0.12, kappa = 2),
    pp_model("strauss_thomas", kappa = 40, mu = 3, sigma = 0.01, gamma = 0, r = 0.1)
  )
  for (model in models) {
    patterns <- suppressMessages(simulate(model, 300, seed = 1))
    lambda <- mean(vapply(patterns, npoints, 0))
    for (ring in list(c(0, 0.12), c(0.101, 0.11), c(0.15, 0.2))) {
      in_ring <- function(dx, dy) dx^2 + dy^2 > ring[1]^2
      draws <- vapply(patterns, pair_integral, 0, lambda, ring[2], in_ring)
      expect_mean(draws, diff(Kmodel(model)(ring)))
      r <- ring[1] + diff(ring) * (1:400 - 0.5) / 400
      expect_mean(draws, mean(2 * pi * r * pcfmodel(model)(r)) * diff(ring))
    }
  }
  expect_identical(pcfmodel(models[[1]])(0.0999), 0)
  expect_equal(pcfmodel(models[[1]], directional = TRUE)(0, 0.12), pcfmodel(models[[1]])(0.12))
})

test_that("a fit's curve is that of its own simulations", {
  fit <- pp_fit(swedishpines, "strauss")
  curve <- as.fv(fit)
  expect_lt(sqrt(curve$fit[which.min(abs(curve$r - 15))] / pi) - 15, -0.5)
  jammed <- quiet_fit(cells, "strauss", "pseudolikelihood")
  expect_warning(g <- pcfmodel(jammed)(0.13), "near jamming")
  expect_lt(g, 4)
})

test_that("constructors refuse what makes no model", {
  expect_refusal(pp_gibbs(), "takes interactions")
  expect_refusal(pp_gibbs(interaction_strauss(), bta = 2), "Argument 2")
  expect_refusal(interaction_strauss(gamma = -0.2), "at least 0")
  expect_refusal(pp_gibbs(interaction_strauss(gamma = 1.2)), "not integrable")
  expect_refusal(pp_model("diggle_gratton", delta = 2, rho = 1), "below `rho`")
  expect_refusal(pp_fit(off, "diggle_gratton", "palm"), "`method` cannot be")
})
