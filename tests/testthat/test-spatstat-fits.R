converted <- function(fit) suppressWarnings(without_messages(convert_fit(fit)))
refit_of <- function(fit, X) suppressWarnings(spatstat_refitter(fit)(X))
turned <- ppp(1 - redwood$x[-1], redwood$y[-1], window = Window(redwood))

test_that("a fit made in a loop or in a function is refitted as the model that it is", {
  fits <- list()
  for (clusters in c("Cauchy", "Thomas")) {
    fits[[clusters]] <- kppm(redwood ~ 1, clusters, statargs = list(var.approx = FALSE))
  }
  expect_null(converted(fits$Cauchy))
  direct <- kppm(turned ~ 1, "Cauchy")
  expect_equal(refit_of(fits$Cauchy, turned)$clustpar, direct$clustpar, tolerance = 1e-6)

  make <- function(X, range, degree) {
    height <- as.im(function(x, y) x * y, Window(X))
    made <- ppm(X ~ height + I(x^degree), Softcore(range), nd = 20, correction = "translate")
    rm(range, degree, height)
    made
  }
  expect_equal(coef(refit_of(make(redwood, 0.5, 2), turned)), coef(make(turned, 0.5, 2)))
})

test_that("each of spatstat's estimators is kept in a refit", {
  power <- 0.4
  makers <- list(
    function(X) kppm(X ~ x, "MatClust", q = power, rmax = 0.2),
    function(X) kppm(X ~ 1, "VarGamma", nu = 1, method = "palm", rmax = 0.1),
    function(X) kppm(X ~ 1, "LGCP", statistic = "pcf", statargs = list(stoyan = 0.3)),
    function(X) kppm(X ~ x, improve.type = "wclik1", improve.args = list(rmax = 0.1, dimyx = 20)),
    function(X) dppm(X ~ 1, dppCauchy(nu = 1)),
    function(X) ppm(X ~ s(x), use.gam = TRUE, nd = 20),
    function(X) ppm(X ~ x, subset = y < -0.2),
    function(X) ppm(quadscheme(X, gridcentres(Window(X), 15, 15), method = "dirichlet") ~ y),
    function(X) ppm(X ~ x, Strauss(0.03), gcontrol = list(epsilon = power))
  )
  estimates <- function(fit) c(coef(fit), fit[["clustpar"]], unlist(fit[["fitted"]]$fixedpar))
  for (make in makers) {
    fits <- suppressWarnings(lapply(list(redwood, turned), make))
    expect_equal(
      estimates(refit_of(fits[[1]], turned)), estimates(fits[[2]]), tolerance = 1e-4,
      label = deparse1(body(make))
    )
  }
  changed <- make(redwood)
  power <- 1e-8
  expect_error(spatstat_refitter(changed), "`gcontrol` written out", class = "coppice_error_refit")
})

test_that("every model that coppice has is converted, however it was chosen", {
  gibbs <- list(
    ppm(redwood ~ 1, Geyer(0.05, 2), nd = 128), ppm(swedishpines ~ 1, AreaInter(4), nd = 64),
    ppm(swedishpines ~ 1, PairPiece(c(4.5, 8.5)), nd = 128)
  )
  for (fit in gibbs) {
    strengths <- coef(converted(fit))
    strengths <- strengths[grepl("^(gamma|eta)", names(strengths))]
    expect_equal(unname(strengths), unname(exp(coef(fit)[-1])), tolerance = 0.1)
  }
  cox <- kppm(redwood ~ 1, "LGCP")
  expect_equal(coef(converted(cox))[-1], spatstat_estimates(cox), tolerance = 0.02)
  chosen <- suppressWarnings(step(ppm(cells ~ x + y, Strauss(0.1)), trace = 0))
  expect_identical(names(coef(converted(chosen))), c("beta", "gamma", "r"))
})

test_that("logistic fits and aliased terms give a p-value", {
  fits <- list(
    ppm(cells ~ x, Strauss(0.1), method = "logi"), ppm(cells ~ x + I(2 * x)),
    ppm(cells ~ x, method = "logi", subset = x > 0.01),
    ppm(cells ~ x + I(2 * x), subset = x > 0.01, nd = 10)
  )
  set.seed(1)
  for (fit in fits) {
    test <- suppressWarnings(suppressMessages(agof_test(fit, nsim = 4, nsimsub = 2, alpha = 0.2)))
    expect_length(test$p.nested, 4)
    expect_true(test$p.value > 0 && test$p.value <= 1)
  }
})

test_that("a converted fit keeps its estimator of the pair correlation", {
  for (trend in list(redwood ~ 1, redwood ~ x)) {
    fit <- suppressWarnings(kppm(trend, statistic = "pcf"))
    expect_equal(coef(converted(fit))[["sigma"]], fit$modelpar[["sigma"]], tolerance = 0.02)
  }
})

test_that("the corrections at zero are their kernel sums", {
  width <- 0.06
  r <- c(0.01, 0.03, 0.055, 0.08)
  distances <- c(dist(coords(redwood)))
  kernel <- function(u) 0.75 * pmax(1 - u^2, 0)
  expected <- vapply(r, FUN.VALUE = numeric(3), function(r) {
    a <- vapply(0:2, function(k) integrate(\(u) u^k * kernel(u), -1, min(r / width, 1))$value, 0)
    u <- (r - distances) / width
    plain <- sum(kernel(u)) / a[1]
    linear <- sum((a[3] - a[2] * u) * kernel(u)) / (a[1] * a[3] - a[2]^2)
    c(plain, linear, plain * exp(linear / plain - 1)) / (width * pi * r * 62 * 61)
  })
  estimate <- function(zerocor, statistic = "pcf", ...) {
    settings <- list(r = r, correction = "none", bw = width / sqrt(5), zerocor = zerocor)
    do.call(pp_summary, c(list(redwood, statistic, ...), settings))$un
  }
  expect_equal(unname(t(sapply(zero_corrections[-1], estimate))), expected, tolerance = 1e-9)
  doubled <- function(power) estimate("none", "pcfinhom", lambda = rep(124, 62), normpower = power)
  expect_equal(doubled(2), 2 * doubled(1))
  expect_refusal(pp_summary(redwood, "K", zerocor = "convolution"), "no effect on K")
})

test_that("spatstat's tests take a fit, unless they would refit it", {
  fit <- pp_fit(redwood, "thomas")
  set.seed(1)
  for (test in list(dclf.test, mad.test)) {
    expect_gt(test(fit, Lest, nsim = 19, verbose = FALSE)$p.value, 0.05)
    expect_equal(test(pp_fit(redwood, "poisson"), Lest, nsim = 19, verbose = FALSE)$p.value, 0.05)
  }
  for (test in list(dg.test, bits.test, dg.envelope)) {
    expect_refusal(test(fit, nsim = 3, verbose = FALSE), "cannot refit")
  }
})

test_that("Kinhom of a fit that is not converted divides by its trend", {
  fit <- ppm(japanesepines ~ polynom(x, y, 3), subset = x > 0)
  test <- without_messages(envelope_test(fit, "Kinhom", nsim = 19))
  expect_equal(as.fv(test)$obs, pp_summary(japanesepines, "Kinhom", lambda = fit)$iso)
})

test_that("spatstat's habits work", {
  fit <- pp_fit(redwood, "poisson")
  seeded <- function(...) c(set.seed(1), list(envelope_test(fit, ..., nsim = 99)))[[1]]
  test <- seeded("G")
  expect_identical(seeded("Gest"), test)
  expect_identical(seeded(fun = Gest), test)
  expect_identical(pp_summary(redwood, "Lest"), pp_summary(redwood, "L"))
  expect_identical(simulate(fit, seed = 1, drop = TRUE), simulate(fit, seed = 1)[[1]])
  stretches <- summary(test)
  band <- as.fv(test)
  above <- stretches[stretches$side == "above", ]
  expect_gt(nrow(above), 0)
  expect_equal(range(above$from, above$to), range(band$r[band$obs > band$hi]))
  ranking <- pp_compare(redwood, c("thomas", "matern"), nsim = 10)
  written <- read.csv(text = capture.output(write.csv(ranking)))
  expect_equal(written$score, ranking$score)
  expect_match(written$fit[written$model == "thomas"], "^kappa = .*sigma = ")
})

test_that("a fit whose covariate has changed since is refused", {
  fits <- list()
  for (centre in c(0.3, 0.8)) {
    gap <- function(x, y) abs(x - centre)
    fits <- c(fits, list(ppm(redwood ~ gap), kppm(redwood ~ gap), ppm(cells ~ gap, Strauss(0.1))))
  }
  test <- function(fit) suppressMessages(envelope_test(fit, "L", nsim = 19))
  for (fit in fits[1:3]) expect_refusal(test(fit), "`gap` no longer has the values")
  for (fit in fits[4:6]) expect_s3_class(test(fit), "pp_envelope")
})
