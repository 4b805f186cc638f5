poisson_sets <- function(lambda, count, window = square(1)) {
  unclass(simulate(pp_model("poisson", lambda = lambda), count, window = window))
}

test_that("with equal counts, the deviates are those of a moderated t test of spatstat's K", {
  set.seed(1)
  patterns <- runifpoint(50, nsim = 12)
  group <- rep(c("a", "b"), c(5, 7))
  r <- c(0.05, 0.1, 0.2)
  curves <- vapply(patterns, function(X) Kest(X, r = 0:4 / 20)$iso[c(2, 3, 5)], r)
  expected <- apply(curves, 1, function(k) {
    sizes <- c(5, 7)
    blends <- ((sizes - 1) * tapply(k, group, var) + 4 * var(k)) / (sizes + 3)
    # No variance is under that of a Poisson count of pairs.
    parts <- pmax(blends, mean(k) / choose(50, 2)) / sizes
    df <- sum(parts)^2 / sum(parts^2 / (sizes + 3))
    qnorm(pt(-diff(tapply(k, group, mean)) / sqrt(sum(parts)), df))
  })
  test <- group_test(patterns, group, r = r)
  expect_equal(test$envelopes[[1]]$obs, unname(expected), tolerance = 0.005)
  expect_equal(test$means$group1, sqrt(rowMeans(curves[, 1:5]) / pi))
})

test_that("unequal counts do not cause rejection, and clustering does, at its own distances", {
  set.seed(1)
  group <- rep(c("sparse", "dense"), each = 8)
  rejects <- replicate(80, {
    group_test(c(poisson_sets(20, 8), poisson_sets(100, 8)), group, nsim = 39)$reject
  })
  expect_lte(sum(rejects), qbinom(0.999, 80, 0.05))
  tight <- simulate(pp_model("matern", kappa = 50, mu = 1.5, radius = 0.02), 8)
  test <- group_test(c(poisson_sets(75, 8), tight), group, statistic = "pcf")
  expect_true(test$reject)
  expect_identical(test$distances$higher[1], "dense")
  expect_lt(test$distances$to[1], 0.07)
  expect_output(print(test), "The groups differ")
  expect_draws(plot(test))
  expect_warning(
    group_test(c(poisson_sets(20, 8), tight), group, statistic = "G"), "intensities differ"
  )
})

test_that("whole subjects are permuted, or labels within them", {
  set.seed(1)
  images <- function(sigma, count) {
    unclass(simulate(pp_model("thomas", kappa = 20, mu = 4, sigma = sigma), count))
  }
  # The groups differ only through one subject.
  patterns <- do.call(c, lapply(c(0.01, rep(0.1, 7)), images, 8))
  subject <- rep(1:8, each = 8)
  expect_true(group_test(patterns, subject > 4)$reject)
  expect_false(group_test(patterns, subject > 4, subject)$reject)
  # A small change in every subject hides among their own differences.
  patterns <- do.call(c, lapply(outer(c(0.01, 0.013), 1.4^(0:7)), images, 6))
  after <- rep(1:12 > 6, 8)
  test <- group_test(patterns, after, rep(1:8, each = 12), rmax = 0.1)
  expect_true(test$is_within && test$reject)
  expect_equal(test$p.least, 2 / 2^8)
  expect_false(group_test(patterns, after, rep(1:16, each = 6), rmax = 0.1)$reject)
  expect_refusal(group_test(patterns[1:18], after[1:18], rep(1:2, c(12, 6))), "is in one group")
})

test_that("a design with too few permutations says so, and never rejects", {
  set.seed(1)
  patterns <- c(poisson_sets(60, 3), simulate(thomas, 3))
  expect_warning(test <- group_test(patterns, 1:6 > 3, nsim = 19), "below 0.1,")
  expect_gte(test$p.value, 0.1 - 1e-12)
  expect_silent(group_test(c(patterns, patterns[6]), 1:7 > 3))
})

test_that("cross-type statistics see association, whatever the order of the levels", {
  set.seed(1)
  draw <- function(is_linked) {
    first <- runifpoint(40)
    second <- if (is_linked) rjitter(first, 0.03) else runifpoint(40)
    if (runif(1) < 0.5) superimpose(a = first, b = second) else superimpose(b = second, a = first)
  }
  linked <- rep(c(FALSE, TRUE), 6)
  patterns <- lapply(linked, draw)
  test <- group_test(patterns, linked, statistic = "K", i = "a", j = "b", relative = FALSE)
  expect_true(test$reject)
  r <- test$means$r
  curves <- vapply(patterns[linked], function(X) Kcross(X, "a", "b", r = r)$iso, r)
  expect_equal(test$means$group2, rowMeans(curves))
  expect_false(group_test(patterns, linked, i = "a", j = "a", relative = FALSE)$reject)
})

test_that("patterns without a curve are named, and bad designs are refused", {
  neurons <- replace(unclass(pyramidal$Neurons), 2, list(pyramidal$Neurons[[2]][1]))
  expect_message(test <- group_test(neurons, pyramidal$group), "pattern \"2\"")
  expect_identical(unname(test$sizes), c(11L, 9L, 10L))
  expect_refusal(group_test(neurons, 1:3), "one for each of the 31")
  expect_refusal(group_test(neurons, rep(1, 31)), "two or more groups")
  expect_refusal(group_test(neurons, 1:31 > 1), "at least two patterns")
  expect_refusal(group_test(pyramidal, "grup"), "Did you mean")
  mixed <- c(neurons, list(`unitname<-`(cells, "px")), waterstriders)
  expect_refusal(group_test(mixed, 1:35 %% 2), "units")
})

test_that("the result does not depend on the threads, the units or the patterns' order", {
  run <- function(patterns, group, threads = 1) {
    set.seed(1)
    with_options(list(coppice.threads = threads), group_test(patterns, group))
  }
  test <- run(pyramidal, "group")
  expect_identical(run(pyramidal, "group", 2), test)
  scaled <- rev(lapply(pyramidal$Neurons, scalardilate, 1024))
  expect_equal(run(scaled, rev(pyramidal$group))$statistic, test$statistic)
})
