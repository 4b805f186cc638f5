hybrid <- multi_structure$geyer_hybrid[[1]]
X <- suppressMessages(simulate(hybrid, seed = 3))[[1]]

# The gaps between our log parameters and ppm's, in its standard errors for a Poisson model.
gaps <- function(fit, reference, names) {
  errors <- sqrt(diag(vcov(spatstat.model::getglmfit(reference), dispersion = 1)))
  max(abs(log(coef(fit)[names]) - coef(reference)) / errors)
}

test_that("hybrid fits equal ppm's on a fine quadrature", {
  cases <- list(
    list(
      pp_gibbs(
        interaction_hardcore(0.01), interaction_geyer(r = 0.04, sat = 2),
        interaction_strauss(r = 0.07)
      ),
      Hybrid(Hardcore(0.01), Geyer(0.04, 2), Strauss(0.07)), c("beta", "gamma", "gamma_2")
    ),
    list(
      pp_gibbs(interaction_geyer(r = 0.02, sat = 1), interaction_geyer(r = 0.05, sat = 2.5)),
      Hybrid(Geyer(0.02, 1), Geyer(0.05, 2.5)), c("beta", "gamma", "gamma_2")
    ),
    list(
      pp_gibbs(interaction_hardcore(0.01), interaction_step(r = c(0.04, 0.07))),
      Hybrid(Hardcore(0.01), PairPiece(c(0.04, 0.07))), c("beta", "gamma1", "gamma2")
    )
  )
  for (case in cases) {
    fit <- pp_fit(X, case[[1]], eps = 0.002)
    expect_lt(gaps(fit, ppm(X ~ 1, case[[2]], nd = 200), case[[3]]), 0.15)
  }
  expect_gt(coef(fit)[["gamma1"]], 1)
  fit <- pp_fit(X, pp_gibbs(interaction_area(r = 0.012), interaction_area(r = 0.03)), eps = 0.002)
  reference <- ppm(X ~ 1, Hybrid(AreaInter(0.012), AreaInter(0.03)), nd = 200)
  expect_lt(gaps(fit, reference, c("beta", "eta", "eta_2")), 0.3)
})

test_that("the logistic fit equals ppm's, with a trend", {
  set.seed(1)
  fit <- pp_fit(X ~ x, pp_gibbs(interaction_geyer(r = 0.04, sat = 2)), "logistic", eps = 0.004)
  reference <- ppm(X ~ x, Geyer(0.04, 2), method = "logi", nd = 150)
  ours <- c(coef(fit)[1:2], log(coef(fit)[["gamma"]]))
  expect_lt(max(abs(ours - coef(reference)) / sqrt(diag(vcov(reference)))), 0.15)
})

test_that("the Lennard-Jones fit maximises the pseudolikelihood, and ranges are found", {
  Y <- suppressMessages(simulate(multi_structure$lennard_jones[[1]], seed = 1))[[1]]
  inner <- erosion(Window(Y), 0.06)
  energy <- function(d) rowSums(ifelse(d > 0 & d < 0.06, 4 * ((0.02 / d)^12 - (0.02 / d)^6), 0))
  nodes <- energy(crossdist(as.ppp(gridcentres(inner, 200, 200), inner), Y))
  observed <- mean(energy(crossdist(Y[inner], Y)))
  best <- optimize(function(e) e * observed + log(mean(exp(-e * nodes))), c(0.1, 3))$minimum
  expect_within(
    coef(pp_fit(Y, pp_model("lennard_jones", sigma = 0.02), eps = 0.002))[[2]], best, 0.01
  )
  expect_within(coef(pp_fit(Y, "lennard_jones"))[["sigma"]], 0.02, 0.05)
  Z <- suppressMessages(
    simulate(pp_model("geyer", beta = 150, gamma = 2, r = 0.02, sat = 2), seed = 1)
  )[[1]]
  expect_within(coef(pp_fit(Z, "geyer"))[c("r", "sat")], c(0.02, 2), 0.1)
})

test_that("simulations equal rmh's", {
  cases <- list(
    list(hybrid, rmhmodel(
      cif = c("hardcore", "geyer", "strauss"), w = square(1),
      par = list(
        list(beta = 200, hc = 0.01), list(beta = 1, gamma = 1.5, r = 0.04, sat = 2),
        list(beta = 1, gamma = 0.85, r = 0.07)
      )
    )),
    list(
      pp_model("area_interaction", beta = 30, eta = 4, r = 0.04),
      rmhmodel(cif = "areaint", par = list(beta = 30, eta = 4, r = 0.04), w = square(1))
    ),
    list(
      pp_model("lennard_jones", beta = 80, epsilon = 0.7, sigma = 0.03),
      rmhmodel(cif = "lennard", par = list(beta = 80, sigma = 0.03, epsilon = 0.7), w = square(1))
    )
  )
  set.seed(1)
  for (case in cases) {
    ours <- suppressMessages(simulate(case[[1]], 50))
    control <- list(
      nrep = if (identical(case[[1]], hybrid)) 2e4 else 4e3, p = 0.1, periodic = TRUE, expand = 1
    )
    theirs <- rmh(
      case[[2]], start = list(n.start = 0), control = control, nsim = 50, verbose = FALSE
    )
    for (measure in list(npoints, function(X) sum(nndist(X) < 0.03))) {
      expect_mean(vapply(ours, measure, 0) - vapply(theirs, measure, 0), 0)
    }
  }
})

test_that("a model that is not integrable is refused with the reason", {
  expect_refusal(pp_model("strauss", gamma = 1.2), "not integrable")
  expect_refusal(
    pp_gibbs(interaction_step(c(0.5, 1.1), c(1, 2)), interaction_geyer(2, 1, 1)), "not integrable"
  )
  expect_s3_class(pp_gibbs(interaction_strauss(1.5, 1), interaction_strauss(0.5, 2)), "pp_model")
  expect_s3_class(pp_gibbs(interaction_hardcore(), interaction_strauss(1.5)), "pp_model")
  expect_identical(
    coef(quiet_fit(redwood, pp_gibbs(interaction_step(r = c(0.03, 0.06)))))[["gamma2"]], 1
  )
  expect_refusal(interaction_step(r = c(2, 1)), "must increase")
  expect_refusal(interaction_step(1:2, 1:3), "one number for each step")
  expect_refusal(pp_fit(X, "geyer", "huang-ogata"), "cannot be \"huang-ogata\"")
})

test_that("`steps` sets the chain's length", {
  expect_lte(npoints(suppressMessages(simulate(hybrid, steps = 30))[[1]]), 30)
  parented <- pp_model("strauss_thomas", kappa = 200, mu = 2, sigma = 0.01, gamma = 0.5, r = 0.02)
  expect_lte(npoints(suppressMessages(simulate(parented, steps = 30))[[1]]), 100)
  expect_refusal(simulate(thomas, steps = 30), "no Gibbs part")
})

test_that("hybrids are fitted in a window whose pieces are far apart", {
  Y <- suppressMessages(simulate(hybrid, seed = 1, window = awkward_windows$apart))[[1]]
  near <- Y
  near$x <- Y$x - 498 * (Y$x > 2)
  near$y <- Y$y - 300 * (Y$x > 2)
  near$window <- owin(poly = list(box(0, 0), box(2, 0)))
  model <- multi_structure$geyer_hybrid[[2]]
  expect_within(coef(pp_fit(Y, model, eps = 0.005)), coef(pp_fit(near, model, eps = 0.005)), 1e-4)
})

test_that("a chain that is slow to form its first clump is run until it has", {
  model <- pp_model("geyer", beta = 0.551, gamma = 2.83, r = 0.07943, sat = 6)
  ours <- suppressMessages(simulate(model, 20, seed = 1))
  expect_identical(unique(attr(ours, "method")), "chain")
  set.seed(1)
  theirs <- rmh(
    rmhmodel(cif = "geyer", par = as.list(coef(model)), w = square(1)), list(n.start = 500),
    list(nrep = 4e4, p = 0.1, periodic = TRUE, expand = 1), nsim = 20, verbose = FALSE
  )
  expect_mean(vapply(ours, npoints, 0) - vapply(theirs, npoints, 0), 0)
})

test_that("a dense phase that evaporates from its edges is not taken for the process", {
  # From any start with a void, long runs of rmh() end with about 85 points. A full one has 2,700.
  model <- pp_model("geyer", beta = 30, gamma = 1.6, r = 0.03, sat = 8)
  expect_mean(vapply(suppressMessages(simulate(model, 12, seed = 1)), npoints, 0), 85)
})

test_that("a chain whose starts disagree is not called settled", {
  # A gas that lasts, beside a packed phase that lasts too.
  sticky <- pp_gibbs(interaction_hardcore(0.004), interaction_strauss(3, 0.02), beta = 30)
  jammed <- pp_gibbs(interaction_hardcore(0.15), beta = 1e9)
  for (model in list(sticky, jammed)) {
    expect_message(patterns <- simulate(model, seed = 1), "may not have settled")
    expect_identical(attr(patterns, "method"), "unsettled")
  }
})

test_that("a huge activity that repulsion holds down is no reason to refuse", {
  model <- pp_model("area_interaction", beta = 8e7, eta = 1e-8, r = 0.083)
  expect_lt(npoints(suppressMessages(simulate(model, seed = 1))[[1]]), 100)
  expect_refusal(
    simulate(pp_model("geyer", beta = 10, gamma = 1e3, r = 0.1, sat = 6)), "max_points"
  )
})
