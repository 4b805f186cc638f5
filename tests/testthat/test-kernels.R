cluster <- function(offspring, kappa = 20, mu = 5) {
  pp_cluster(pp_model("poisson", lambda = kappa), offspring, mu)
}

ellipse <- list(sigma1 = 0.06, sigma2 = 0.025, angle = 0.5)
skew <- list(alpha1 = 3, alpha2 = -1.5)
kernels <- list(
  offspring_disc(radius1 = 0.12, radius2 = 0.04, angle = 0.5),
  do.call(offspring_normal, ellipse),
  do.call(offspring_normal, c(sigma = 0.05, skew)),
  do.call(offspring_normal, c(ellipse, skew)),
  offspring_t(0.03, df = 1),
  do.call(offspring_t, c(ellipse, df = 3)),
  do.call(offspring_t, c(ellipse, df = 1, shared = TRUE)),
  do.call(offspring_t, c(sigma = 0.04, skew, df = 4)),
  do.call(offspring_t, c(ellipse, skew, df = 2, shared = TRUE)),
  do.call(offspring_t, c(ellipse, skew, df = 5, tau = -1))
)

test_that("the skew-normal moments have their checked values", {
  model <- cluster(
    offspring_normal(sigma1 = 0.04, sigma2 = 0.07, angle = 0, alpha1 = 3, alpha2 = -1.5), 1
  )
  lag_density <- pcfmodel(model, directional = TRUE)(c(0, 0.03, 0.08), c(0, -0.05, 0.02)) - 1
  expect_within(lag_density, c(46.77046, 22.48965, 5.718664), 1e-6)
  model <- cluster(offspring_normal(0.04, alpha1 = 10, alpha2 = 10))
  r <- c(0, 0.02, 0.05, 0.1)
  expect_within(pcfmodel(model)(r), c(5.750629, 4.831759, 2.975168, 1.341050), 1e-6)
  expect_within(pcfmodel(model, approx = TRUE)(r), c(5.107476, 4.658425, 3.039968, 1.337063), 1e-6)
})

test_that("the t moments have their checked values", {
  paper <- vapply(c(1, 2, 4, 6), function(df) {
    pcfmodel(
      cluster(offspring_t(sigma1 = 0.04, sigma2 = 0.08, angle = 0, df = df)), approx = TRUE
    )(0.06)
  }, 0)
  expect_within(paper, c(1.593673, 1.706321, 1.783693, 1.814163), 1e-6)
  r <- c(0, 0.05, 0.1)
  independent <- cluster(offspring_t(0.04, 4))
  expect_equal(round(pcfmodel(independent)(r), 3), c(2.989, 2.336, 1.490))
  shared <- c(3.486796, 2.456115, 1.440013)
  expect_within(pcfmodel(cluster(offspring_t(0.04, 4, shared = TRUE)))(r), shared, 1e-6)
  expect_within(pcfmodel(independent, approx = TRUE)(r), shared, 1e-6)
  at_origin <- vapply(c(10, 1e4), function(alpha) {
    slant <- c(alpha, 1) / sqrt(1 + 2 * alpha^2)
    pcfmodel(
      cluster(offspring_t(0.04, 6, alpha1 = slant[1], alpha2 = slant[1], tau = slant[2])),
      approx = TRUE
    )(0)
  }, 0)
  expect_equal(round(at_origin, 4), c(3.5020, 3.4868))
  too_skewed <- cluster(offspring_t(0.04, 6, alpha1 = 1, alpha2 = 1))
  expect_refusal(pcfmodel(too_skewed, approx = TRUE)(0), "< 1")
})

test_that("densities equal those of the sn package, centred and turned", {
  skip_if_not_installed("sn")
  rotation <- matrix(c(cos(0.5), sin(0.5), -sin(0.5), cos(0.5)), 2)
  for (df in c(Inf, 5, 1)) {
    kernel <- if (is.finite(df)) do.call(offspring_t, c(ellipse, skew, df = df)) else kernels[[4]]
    outline <- kernel_outline(kernel, 0.5)
    places <- as.matrix(expand.grid(outline$x, outline$x)) %*% rotation
    alpha <- unlist(skew)
    hidden_mean <- if (df == Inf) sqrt(2 / pi) else sqrt(df / pi) * gamma(
      max(df - 1, 1) / 2
    ) / gamma(df / 2)
    centre <- if (df > 1) -c(0.06, 0.025) * alpha / sqrt(
      1 + sum(alpha^2)
    ) * hidden_mean else c(0, 0)
    expected <- sn::dmst(places, centre, diag(c(0.06, 0.025)^2), alpha, df)
    expect_equal(c(outline$z), expected, tolerance = 1e-8)
  }
})

test_that("simulated offspring are distributed as the sn package's", {
  skip_if_not_installed("sn")
  set.seed(1)
  for (df in c(Inf, 3)) {
    shape <- c(list(sigma1 = 2e-6, sigma2 = 1e-6, angle = 0), skew)
    kernel <- if (is.finite(df)) do.call(
      offspring_t, c(shape, df = df)
    ) else do.call(offspring_normal, shape)
    X <- simulate(cluster(kernel, kappa = 8, mu = 4000), seed = 1)[[1]]
    siblings <- cbind(X$x, X$y)[abs(X$x - X$x[1]) + abs(X$y - X$y[1]) < 1e-3, ] * 1e6
    reference <- sn::rmst(1e5, c(0, 0), diag(c(4, 1)), unlist(skew), df)
    for (direction in list(c(1, 0), c(0, 1), c(1, -1))) {
      centred <- lapply(
        list(siblings, reference), function(z) z %*% direction - median(z %*% direction)
      )
      expect_gt(ks.test(centred[[1]], centred[[2]])$p.value, 0.01)
    }
  }
})

test_that("every kernel's simulations have its intensity, and its K in each direction", {
  nodes <- expand.grid(r = (1:30 - 0.5) / 300, angle = (1:10 - 0.5) * pi / 30)
  for (kernel in kernels) {
    model <- cluster(kernel)
    expect_simulates(model, 0.06, nsim = 300)
    patterns <- simulate(model, 300, seed = 2)
    for (start in c(0, 1, 2) * pi / 3) {
      g <- pcfmodel(model, directional = TRUE)(
        nodes$r * cos(start + nodes$angle), nodes$r * sin(start + nodes$angle)
      )
      in_sector <- function(dx, dy) (atan2(dy, dx) - start) %% pi < pi / 3
      expect_mean(
        vapply(patterns, pair_integral, 0, 100, 0.1, in_sector), 2 * sum(g * nodes$r) * pi / 9000
      )
    }
  }
})

test_that("heavy tails leave no edge effect", {
  patterns <- simulate(cluster(offspring_t(0.05, 1), mu = 10), 1000, seed = 3)
  in_corner <- vapply(patterns, function(X) sum(X$x < 0.15 & X$y < 0.15), 0)
  expect_mean(in_corner, 200 * 0.15^2)
})

test_that("shapes reduce to their special cases", {
  r <- seq(0, 0.3, length.out = 200)
  expected <- Kmodel(thomas)(r)
  round <- offspring_normal(sigma1 = 0.05, sigma2 = 0.05, angle = 1, alpha1 = 0, alpha2 = 0)
  expect_equal(Kmodel(cluster(round))(r), expected)
  expect_equal(Kmodel(cluster(offspring_t(0.05, 1e9)))(r), expected, tolerance = 1e-5)
  nearly_zero <- do.call(offspring_t, c(sigma = 0.04, skew, df = 4, tau = 1e-9))
  expect_equal(Kmodel(cluster(nearly_zero))(r), Kmodel(cluster(kernels[[8]]))(r), tolerance = 1e-6)
})

test_that("the pair correlation comes as an image", {
  model <- cluster(kernels[[2]])
  image <- predict(model, "pcf", rmax = 0.2, dimyx = 41)
  expect_equal(
    image[41, 30][[1]], pcfmodel(model, directional = TRUE)(image$xcol[30], image$yrow[41])
  )
})

test_that("constructors name their parameters and refuse contradictions", {
  expect_named(
    coef(pp_model("skew_elliptical_t")),
    c("kappa", "mu", "sigma1", "sigma2", "angle", "alpha1", "alpha2", "df", "tau")
  )
  expect_identical(coef(pp_model("skew_t"))[["tau"]], 0)
  expect_identical(coef(pp_model("skew_t", tau = NA))[["tau"]], NA_real_)
  expect_output(print(kernels[[9]]), "shared-scale skew-elliptical-t")
  expect_refusal(offspring_normal(0.1, sigma1 = 0.2), "`sigma` has no effect")
  expect_refusal(offspring_t(alpha1 = 1, skewed = FALSE), "`alpha1` has no effect")
  expect_refusal(offspring_t(tau = -4), "at least -3")
})

test_that("the contours of a disc hold their shares of the offspring", {
  outline <- kernel_outline(offspring_disc(radius1 = 2, radius2 = 1, angle = 0.5), c(0.25, 0.9))
  areas <- vapply(outline$levels, function(level) sum(outline$z > level), 0) * diff(outline$x)[1]^2
  expect_within(areas, 2 * pi * c(0.25, 0.9), 0.02)
  inside <- which(outline$z > outline$levels[2], arr.ind = TRUE)
  axis <- prcomp(inside)$rotation[, 1]
  expect_within(atan(axis[2] / axis[1]), 0.5, 0.02)
})
