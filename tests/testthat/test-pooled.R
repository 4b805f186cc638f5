small <- pp_model("thomas", kappa = 12, mu = 5, sigma = 0.03)
plots <- simulate(small, 8, seed = 1)
arms <- rep(c("a", "b"), 4)
empty <- ppp(numeric(), numeric())

test_that("Poisson fits agree with mppm(), names included", {
  agree <- function(formula, data, tolerance) {
    ours <- coef(suppressMessages(quiet_fit(formula, "poisson", data = data)))
    expect_equal(ours, coef(mppm(formula, data)), tolerance = tolerance)
  }
  agree(Neurons ~ group, pyramidal, 1e-6)
  agree(Neurons ~ 1, pyramidal[1:4, ], 1e-6)
  agree(Neurons ~ id, pyramidal[1:4, ], 1e-6)
  # Windows differ here, and mppm()'s quadrature is coarse.
  agree(Points ~ Group + Image, demohyper, 0.02)
  agree(Points ~ Group * x, demohyper, 0.02)
})

test_that("Gibbs fits agree with mppm() on a fine quadrature, names included", {
  data <- hyperframe(Y = waterstriders, arm = factor(c("a", "b", "b")))
  data$Q <- lapply(waterstriders, quadscheme, nd = 200)
  cases <- list(
    list(interaction_strauss(r = 4.55), Strauss(4.55), 0),
    list(interaction_geyer(r = 4.55, sat = 2), Geyer(4.55, 2), 9.1)
  )
  for (case in cases) {
    theirs <- coef(mppm(Q ~ arm, data, case[[2]], rbord = case[[3]]))
    for (method in c("pseudolikelihood", "logistic")) {
      rbord <- if (case[[3]] == 0) 0
      ours <- coef(quiet_fit(Y ~ arm, pp_gibbs(case[[1]]), method, data = data, rbord = rbord))
      expect_lt(max(abs(ours[names(theirs)] - theirs)), 0.05)
    }
  }
})

test_that("copies of one pattern give its own Gibbs fit, and groups give their own", {
  alone <- coef(pp_fit(swedishpines, "strauss", eps = 1))
  expect_equal(coef(pp_fit(rep(list(swedishpines), 3), "strauss", eps = 1)), alone)
  strauss <- pp_model("strauss", r = 4.55)
  joint <- coef(pp_fit(waterstriders, strauss, group = c("u", "v", "u"), eps = 0.5))
  apart <- coef(pp_fit(waterstriders[c(1, 3)], strauss, eps = 0.5))
  expect_within(joint[c("beta[u]", "gamma[u]", "r")], apart, 1e-5)
  joint <- coef(pp_fit(plots, group = arms, rmax = 0.2))
  apart <- coef(pp_fit(plots[arms == "b"], rmax = 0.2))
  expect_within(joint[paste0(names(apart), "[b]")], apart, 1e-5)
})

test_that("small patterns give the clusters' scale, whatever their windows and counts", {
  windows <- list(square(0.7), disc(0.45), owin(c(0, 1.5), c(0, 0.7)))
  patterns <- do.call(c, lapply(1:3, function(k) {
    model <- pp_model("thomas", kappa = 12, mu = c(8, 4, 6)[k], sigma = 0.04)
    unclass(simulate(model, 100, seed = k, window = windows[[k]]))
  }))
  for (method in c("contrast", "palm", "composite")) {
    found <- coef(suppressMessages(pp_fit(patterns, method = method)))
    # Over other seeds these have standard errors of under 5% and 2%.
    expect_within(found[["kappa"]], 12, 0.15)
    expect_within(found[["sigma"]], 0.04, 0.06)
  }
})

test_that("a trend in each pattern's own image is told from its clusters", {
  set.seed(1)
  images <- lapply(1:60, function(k) as.im(function(x, y) sin(4 * x + k), square(1), dimyx = 8))
  dense <- simulate(pp_model("thomas", kappa = 20, mu = 10, sigma = 0.03), 60)
  patterns <- Map(function(X, Z) rthin(X, exp(Z - 1)), dense, images)
  for (method in c("contrast", "palm")) {
    fit <- pp_fit(patterns ~ z, method = method, data = list(z = images), rmax = 0.15)
    expect_within(coef(fit)[c("z", "kappa", "sigma")], c(1, 20, 0.03), 0.15)
  }
  counts <- vapply(simulate(fit, 30), function(set) npoints(set[[7]][images[[7]] > 0]), 0)
  expect_mean(counts, integral(predict(fit)[[7]], levelset(images[[7]], 0, ">")))
})

test_that("simulations have each pattern's window and intensity, and the fitted K", {
  patterns <- c(unclass(plots), unclass(simulate(small, 2, seed = 2, window = disc(0.8))))
  dose <- 1:10
  fit <- pp_fit(patterns ~ dose)
  sets <- simulate(fit, 300, seed = 1)
  expect_identical(Window(sets[[1]][[10]]), Window(patterns[[10]]))
  level <- exp(coef(fit)[[1]] + coef(fit)[["dose"]] * dose)
  for (k in c(1, 10)) {
    expect_mean(vapply(sets, function(set) set[[k]]$n, 0), level[k] * area(patterns[[k]]))
  }
  pairs <- vapply(sets, function(set) pair_integral(set[[1]], level[1], 0.05), 0)
  expect_mean(pairs, Kmodel(fit$model)(0.05))
})

test_that("the jackknife leaves out whole subjects", {
  subject <- rep(1:4, each = 2)
  fit <- pp_fit(plots ~ arms, subject = subject, rmax = 0.2)
  refits <- t(vapply(1:4, FUN.VALUE = coef(fit), function(left) {
    arms <- arms[subject != left]
    coef(pp_fit(plots[subject != left] ~ arms, rmax = 0.2))
  }))
  refits[, 3:5] <- log(refits[, 3:5])
  errors <- sqrt(diag(cov(refits)) * 9 / 4) * c(1, 1, coef(fit)[3:5])
  expect_within(sqrt(diag(vcov(fit))), errors, 1e-3)
  expect_true(all(confint(fit)[, 1] < coef(fit) & coef(fit) < confint(fit)[, 2]))
  expect_equal(anova(fit)[["F value"]], (coef(fit)[[2]] / errors[[2]])^2, tolerance = 1e-3)
})

test_that("tests of terms keep their size when subjects differ", {
  set.seed(1)
  subject <- rep(1:10, each = 3)
  arm <- subject %% 2 == 0
  rejects <- replicate(60, {
    counts <- rpois(30, 40 * exp(rnorm(10, 0, 0.4))[subject])
    patterns <- lapply(counts, function(n) ppp(runif(n), runif(n), check = FALSE))
    p_value <- function(...) generics::tidy(pp_fit(patterns ~ arm, "poisson", ...))$p.value[2]
    c(p_value(subject = subject), p_value()) <= 0.05
  })
  expect_lte(sum(rejects[1, ]), qbinom(0.999, 60, 0.05))
  expect_gt(sum(rejects[2, ]), qbinom(0.999, 60, 0.05))
})

test_that("anova() finds groups whose clusters differ", {
  wide <- simulate(pp_model("thomas", kappa = 12, mu = 5, sigma = 0.06), 8, seed = 2)
  common <- pp_fit(c(unclass(plots), unclass(wide)))
  apart <- update(common, group = rep(c("tight", "wide"), each = 8))
  expect_lt(anova(common, apart)[2, "Pr(>F)"], 0.01)
  expect_equal(anova(apart)[["Pr(>F)"]], anova(common, apart)[2, "Pr(>F)"])
  expect_gt(anova(update(common, group = rep(arms, 2)))[["Pr(>F)"]], 0.05)
  expect_refusal(anova(apart, common), "adds terms or a `group`")
})

test_that("what one subject alone determines has no jackknife error, and says so", {
  fit <- pp_fit(plots ~ id)
  expect_warning(limits <- confint(fit), "no standard error", class = "coppice_warning_coverage")
  expect_true(all(is.na(limits[1:8, ])) && !anyNA(limits[c("kappa", "sigma"), ]))
  expect_false(anyNA(confint(fit, nsim = 39, method = "parametric")))
})

test_that("the tests pool the curves, and show the pattern that fits worst", {
  patterns <- c(unclass(plots), list(odd = cells, none = empty))
  expect_message(fit <- pp_fit(patterns), "no point in pattern \"none\"")
  expect_equal(intensity(fit$model), sum(vapply(patterns, npoints, 0)) / 10)
  run <- function(threads) {
    set.seed(1)
    with_options(list(coppice.threads = threads), agof_test(fit, "G", nsim = 19))
  }
  test <- run(1)
  expect_identical(run(2), test)
  expect_setequal(test$patterns$pattern[1:2], c("odd", "none"))
  expect_output(print(test), "fit worst")
  expect_draws(plot(test))
  test <- envelope_test(pp_fit(plots, "poisson"), "K", 99)
  expect_true(test$reject)
  each <- lapply(plots, Kest, r = test$envelopes$K$r, correction = "isotropic", ratio = TRUE)
  expect_equal(test$envelopes$K$obs, do.call(pool, unname(each))$pooliso, tolerance = 1e-6)
})

test_that("a test of a pooled fit resumes from its checkpoint, and rounds as the data are", {
  rounded <- lapply(plots, function(X) ppp(round(X$x, 2), round(X$y, 2), check = FALSE))
  fit <- quiet_fit(rounded)
  expect_equal(fit$resolution$step, c(0.01, 0.01))
  drawn <- simulate(fit)[[1]][[5]]$x
  expect_equal(drawn, round(drawn, 2))
  file <- tempfile()
  first <- agof_test(fit, nsim = 19, nsimsub = 3, checkpoint = file)
  expect_identical(agof_test(fit, nsim = 19, nsimsub = 3, checkpoint = file), first)
})

test_that("bad sets of patterns are refused", {
  expect_refusal(pp_fit(list(swedishpines, `unitname<-`(cells, "pixel"))), "different units")
  expect_refusal(pp_fit(plots, group = 1:3), "one for each of the 8")
  expect_refusal(pp_fit(plots, subject = c(NA, 1:7)), "missing for pattern")
  expect_refusal(pp_fit(plots ~ z, data = list(z = 1:3)), "one for each of the 8")
  expect_refusal(pp_fit(plots ~ arms + I(arms == "a")), "determined")
  expect_refusal(pp_fit(list(cells, "cells")), "In pattern \"2\"")
  expect_refusal(pp_fit(list(cells, empty), group = 1:2), "none in the group \"2\"")
  expect_refusal(pp_fit(plots, method = "bayes"), "for several patterns")
  expect_refusal(pp_fit(cells, subject = 1), "on one pattern")
  expect_refusal(pp_summary(plots, "Ksector"), "for several patterns")
})

test_that("each method of a fit serves a pooled one or refuses it", {
  fit <- pp_fit(plots ~ arms, group = arms)
  expect_draws(plot(fit))
  expect_draws(plot(fit, "G"))
  table <- getNamespaceInfo("coppice", "S3methods")
  generics <- c(setdiff(table[table[, 2] == "pp_fit", 1], c("$<-", "plot")), "isotropy_test")
  refused <- Filter(x = generics, function(generic) {
    work <- get0(generic, ifnotfound = get0(paste0(generic, ".pp_fit"), asNamespace("coppice")))
    inherits(tryCatch(capture.output(work(fit)), coppice_error = identity), "coppice_error")
  })
  # These need one pattern, one model, a posterior, a scope or a direction.
  expect_setequal(refused, c(
    "as.fv", "as.ppm", "as.ppp", "Window", "envelope", "Kmodel", "pcfmodel", "as_draws", "add1",
    "df.residual", "isotropy_test"
  ))
})

test_that("a file gives one pattern for each image, with what is known of each", {
  file <- tempfile(fileext = ".csv")
  table <- do.call(rbind, Map(plots, c(11:17, 2), arms, f = function(X, image, arm) {
    data.frame(image, arm, coords(X))
  }))
  write.csv(table, file, row.names = FALSE)
  patterns <- read_pattern(file, window = square(1), by = "image")
  expect_s3_class(patterns, "solist")
  expect_named(patterns, as.character(c(11:17, 2)))
  expect_equal(patterns[["2"]]$x, plots[[8]]$x)
  expect_equal(unname(coef(pp_fit(patterns ~ arm))), unname(coef(pp_fit(plots ~ arms))))
  windows <- setNames(lapply(c(2, 3, rep(1, 7)), square), c(2, 99, 11:17))
  patterns <- read_pattern(file, window = windows, by = "image")
  expect_equal(c(area(patterns[["2"]]), area(patterns[["99"]]), patterns[["99"]]$n), c(4, 9, 0))
  expect_refusal(read_pattern(file, window = windows[-1], by = "image"), "none for pattern \"2\"")
  expect_message(read_pattern(file, by = "image"), "each is estimated")
})

test_that("a file's labels and decimal commas survive, in subsets too", {
  file <- tempfile(fileext = ".csv")
  table <- data.frame(
    image = rep(1:4, each = 3), animal = rep(c("1.1", "1.10", "01", "1"), each = 3),
    dose = rep(1:4 / 2, each = 3), x = 1:12 / 13, y = 0.5
  )
  table[12, c("image", "x", "y")] <- list(5, NA, NA)
  write.csv2(table, file, row.names = FALSE)
  expect_warning(patterns <- read_pattern(file, window = square(1), by = "image"), "pattern \"5\"")
  expect_identical(attr(patterns, "design")$dose, c(1:4, 4) / 2)
  fit <- suppressMessages(pp_fit(rev(patterns[-1]), "poisson", subject = "animal"))
  expect_identical(as.character(fit$subject), c("1", "1", "01", "1.10"))
  write.csv(replace(table, "image", list(c(NA, 2:12))), file, row.names = FALSE)
  expect_refusal(read_pattern(file, by = "image"), "Row 2 has no value")
})

test_that("values go with their patterns' names, and update() takes new patterns from its data", {
  fit <- pp_fit(Points ~ group, "poisson", data = simba, subject = 1:10)
  rows <- data.frame(group = simba$group, row.names = letters[1:10])[10:1, , drop = FALSE]
  named <- setNames(simba$Points, letters[1:10])
  expect_equal(coef(pp_fit(named ~ group, "poisson", data = rows)), coef(fit))
  fewer <- simba[c(1:3, 6:8), ]
  expected <- coef(pp_fit(Points ~ group, "poisson", data = fewer))
  expect_equal(coef(update(update(fit, . ~ .), data = fewer, subject = NULL)), expected)
  grouped <- pp_fit(simba, "poisson", group = "group")
  expect_equal(log(coef(update(grouped, data = fewer))[[1]]), expected[[1]])
  expect_equal(coef(update(grouped, fewer)), coef(update(grouped, data = fewer)))
  expect_equal(coef(pp_fit(split(amacrine), "poisson"))[[1]], intensity(unmark(amacrine)) / 2)
})

test_that("few alike patterns keep their degrees of freedom, and empty levels have no test", {
  fit <- pp_fit(Points ~ 1, pp_model("strauss", r = 0.07), data = simba[6:10, ])
  expect_identical(summary(fit)$table$df[1:3], c(4, 4, 4))
  patterns <- c(unclass(plots), list(empty, empty))
  level <- c(arms, "c", "c")
  expect_warning(
    fit <- suppressMessages(pp_fit(patterns ~ level, "poisson")), "intensity there is zero"
  )
  expect_identical(is.na(summary(fit)$table$p.value), c(FALSE, FALSE, TRUE))
})
