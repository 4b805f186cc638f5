# The Cauchy and variance-gamma cluster models.

real <- list(
  redwood, unmark(split(lansing)$hickory), rescale(unique(unmark(gorillas)), 1000)
)

test_that("their fits agree with kppm()'s at its range", {
  for (k in seq_along(real)) {
    X <- real[[k]]
    theirs <- kppm(X, clusters = "Cauchy")
    rmax <- theirs$Fit$mcfit$ctrl$rmax
    ours <- quiet_fit(X, "cauchy", "contrast", rmax = rmax)
    expect_within(coef(ours)[c("kappa", "scale")], theirs$clustpar, 0.03)
    nu <- c(1.5, -0.25, 1.5)[k]
    theirs <- kppm(X, clusters = "VarGamma", nu = nu)
    ours <- quiet_fit(X, pp_model("vargamma", nu = nu), "contrast", rmax = rmax)
    expect_within(coef(ours)[c("kappa", "scale")], theirs$clustpar[1:2], 0.03)
  }
})

test_that("the variance-gamma pair correlation is a Matern function", {
  r <- c(1e-4, 0.01, 0.1)
  for (nu in c(-0.45, -0.25, 0.6, 20)) {
    order <- 2 * nu + 1
    z <- r / 0.02
    matern <- z^order * besselK(z, order) / (2^(order - 1) * gamma(order))
    model <- pp_model("vargamma", kappa = 10, scale = 0.02, nu = nu)
    expect_within(pcfmodel(model)(r) - 1, matern / (4 * pi * 0.02^2 * order * 10), 1e-4)
  }
  expect_refusal(offspring_vargamma(nu = -0.5), "above -1/2")
})

test_that("they simulate their moments, with any parents", {
  strauss <- pp_model("strauss", beta = 30, gamma = 0.3, r = 0.08)
  for (kernel in list(offspring_cauchy(0.01), offspring_vargamma(0.03, -0.4))) {
    for (parents in list("poisson", "ginibre", strauss, thomas)) {
      expect_simulates(pp_cluster(parents, kernel, 4, kappa = if (is.character(parents)) 25))
    }
  }
})

test_that("they fit by every moment method, with a trend, and go through both tests", {
  set.seed(1)
  for (model in list("cauchy", pp_model("vargamma", nu = 0.5))) {
    fits <- lapply(second_order_methods, function(method) quiet_fit(redwood ~ x, model, method))
    scales <- vapply(fits, function(fit) coef(fit)[["scale"]], 0)
    expect_within(scales, scales[1], 0.6)
    expect_length(agof_test(fits[[1]], nsim = 19)$p.nested, 19)
    expect_gt(envelope_test(fits[[2]], "Kinhom", 99)$p.value, 0.05)
  }
})

test_that("an open shape is estimated", {
  truth <- pp_model("vargamma", kappa = 400, mu = 20, scale = 0.005, nu = -0.25)
  shape <- function(X) coef(quiet_fit(X, "vargamma", "palm", rmax = 0.04))[["nu"]]
  expect_mean(vapply(simulate(truth, 10, seed = 1), shape, 0), -0.25)
})

test_that("spatstat's fits of them are tested as coppice's", {
  for (other in list(kppm(redwood, ~1, "Cauchy"), kppm(redwood, ~1, "VarGamma", nu = 0.5))) {
    converted <- suppressMessages(convert_fit(other))
    expect_within(coef(converted)[c("kappa", "scale")], other$clustpar[c("kappa", "scale")], 0.03)
  }
  expect_identical(coef(converted)[["nu"]], 0.5)
})
