arms <- gl(2, 6, labels = c("control", "treated"))

test_that("holes in one group pass for a difference only if the curves are plain", {
  set.seed(1)
  rejects <- replicate(30, {
    images <- c(tissue_images(6), tissue_images(6, holes = 6))
    run <- function(...) group_test(images, arms, nsim = 99, ...)$reject
    c(run(pairs = "all"), run(i = "a", j = "b"), run(i = "a", j = "b", relative = FALSE))
  })
  expect_rare(rejects[1, ])
  expect_rare(rejects[2, ])
  expect_gt(sum(rejects[3, ]), 15)
})

test_that("a common type that is merely rarer in one group makes no finding", {
  set.seed(1)
  image <- function(kept) {
    X <- tissue_cells()
    types <- ifelse(X$x < 14, "tumour", sample(c("a", "b"), X$n, TRUE))
    (X %mark% factor(types))[types != "tumour" | runif(X$n) < kept]
  }
  outcomes <- replicate(20, {
    test <- group_test(lapply(c(1, 0.25)[arms], image), arms, pairs = "all", nsim = 99)
    c(test$reject, test$table$effect[2])
  })
  expect_lt(mean(outcomes[2, ]), 0.7)
  expect_rare(outcomes[1, ])
})

test_that("all pairs find the ones that differ, and each row is that pair's own test", {
  set.seed(1)
  images <- c(tissue_images(6, holes = 3), tissue_images(6, gain = 6))
  images[[1]]$marks <- factor(replace(as.character(images[[1]]$marks), 1, "lone"))
  run <- function(threads = 2, ...) {
    set.seed(2)
    with_options(list(coppice.threads = threads), group_test(images, arms, ...))
  }
  test <- run(pairs = "all")
  expect_identical(run(1, pairs = "all"), test)
  table <- as.data.frame(test)
  row <- table[table$i == "a" & table$j == "b", ]
  expect_true(row$p.adjusted <= 0.05 && row$conf.low > 1 && row$r < 3)
  expect_equal(row$effect, row$second.value / row$first.value)
  single <- run(i = "a", j = "b")
  same <- c("r", "effect", "conf.low", "conf.high", "p.value")
  expect_equal(single$table[same], row[same], ignore_attr = TRUE)
  is_lone <- table$i == "lone" | table$j == "lone"
  expect_identical(is.na(table$p.value), is_lone)
  expect_match(table$reason[is_lone], "no pattern has a curve")
  tested <- table[!is_lone, ]
  expect_identical(table$n, c(12, 1, 0)[1 + (table$i == "lone") + (table$j == "lone")])
  expect_true(all(tested$p.adjusted >= tested$p.value))
  expect_identical(tested$conf.low > 1 | tested$conf.high < 1, tested$p.value <= 0.05)
  expect_output(print(test), "relative K.*Another 4 could not be tested")
  expect_refusal(plot(test, i = "lone", j = "a"), "not tested.*no pattern")
  expect_refusal(run(pairs = "all", i = "a"), "no effect")
  expect_refusal(run(pairs = "some"), "cannot be")
})

test_that("an effect's interval covers the ratio of the groups' curves", {
  set.seed(1)
  pool <- tissue_images(300, gain = 6, side = 15)
  rows <- pp_summary(pool, r = 1.5, i = "a", j = "b")
  truth <- weighted.mean(rows$value, sqrt(rows$expected))
  misses <- replicate(60, {
    images <- c(tissue_images(6, side = 15), sample(pool, 6))
    interval <- group_test(images, arms, i = "a", j = "b", r = 1.5, nsim = 199)$conf.int
    c(truth < interval[1] || truth > interval[2], interval[2] / interval[1])
  })
  expect_rare(misses[1, ])
  expect_lt(median(misses[2, ]), truth^2)
})

test_that("with covariates, the means and their errors are those of a weighted regression", {
  set.seed(1)
  age <- c(rnorm(6, 50, 8), rnorm(6, 60, 8))
  images <- lapply(exp(age / 30) * rexp(12), function(gain) tissue_image(gain = gain, side = 40))
  rows <- pp_summary(images, r = 2, i = "a", j = "b")
  weights <- sqrt(rows$expected)
  centred <- age - weighted.mean(age, weights)
  fit <- lm(rows$value ~ arms + centred, weights = weights)
  test <- group_test(images, ~ arms + age, i = "a", j = "b", r = 2)
  means <- unlist(test$table[c("first.value", "second.value")])
  expect_equal(means, cumsum(coef(fit)[1:2]), ignore_attr = TRUE)
  shares <- solve(
    crossprod(model.matrix(fit), weights * model.matrix(fit)), t(weights * model.matrix(fit))
  )[2, ]
  nested <- update(fit, ~centred)
  squares <- function(fit) resid(fit)^2 / (1 - hatvalues(fit))
  df <- sum(abs(shares))^2 / sum(shares^2) * 9 / 12
  variances <- (df * squares(fit) + 8 * mean(weights^2 * squares(nested)) / weights^2) / (df + 8)
  found <- with(test$contrasts, first_variance + second_variance - 2 * covariance)
  expect_equal(c(found), sum(shares^2 * variances))
  slope <- coef(lm(rows$value ~ age, weights = weights))[[2]]
  row <- group_test(images, ~age, i = "a", j = "b", r = 2)$table
  expect_equal(row$second.value - row$first.value, slope * sd(age) * sqrt(11 / 12))
})

test_that("a group that differs only by age is not rejected once age is allowed for", {
  set.seed(1)
  pool <- lapply(1:6, function(gain) tissue_images(40, gain = gain, side = 18))
  group <- gl(2, 10)
  rejects <- replicate(50, {
    age <- c(sample(1:4, 10, TRUE), sample(3:6, 10, TRUE))
    images <- lapply(pool[age], function(images) sample(images, 1)[[1]])
    run <- function(formula) group_test(images, formula, i = "a", j = "b", nsim = 99)$reject
    c(run(~ group + age), run(~group), run(~age))
  })
  expect_rare(rejects[1, ])
  expect_gt(min(rowMeans(rejects[-1, ])), 0.4)
})

test_that("a survival time is tested through the martingale residuals of no effect", {
  skip_if_not_installed("survival")
  set.seed(1)
  times <- survival::Surv(
    c(3, 1, 4, 4, 9, 2, 6, 5, 3, 5, 8, 9), c(1, 1, 0, 1, 0, 1, 1, 0, 1, 1, 1, 0)
  )
  scores <- resid(survival::coxph(times ~ 1, ties = "breslow"))
  expect_equal(log_rank_scores(times), unname(scores))
  images <- lapply(
    rep(exp(1.5 * unname(scores) + 1.2), each = 2), function(gain) tissue_image(gain = gain)
  )
  patient <- rep(1:12, each = 2)
  outcome <- times[patient]
  test <- group_test(images, ~outcome, patient, i = "a", j = "b")
  expect_true(test$reject && test$estimate > 1)
  expect_output(print(test), "in 12 subjects.*per standard\\s+deviation of risk")
  expect_equal(group_test(images, outcome, patient, i = "a", j = "b")$estimate, test$estimate)
  refuses <- function(formula, words) {
    expect_refusal(group_test(images, formula, patient, pairs = "all"), words)
  }
  refuses(~ outcome + seq_along(patient), "one value of each")
  refuses(~ I(patient > 6) + I(patient <= 6), "does not vary")
  refuses(~ replace(patient, 3, NA), "is missing for pattern \"3\"")
  refuses(patient ~ outcome, "nothing on its left")
  refuses(~ patient * sqrt(patient), "interaction")
})

test_that("a difference at short range is seen", {
  set.seed(1)
  test <- group_test(simba, "group")
  expect_lt(test$p.value, 0.035)
  expect_lt(test$table$r, 0.1)
})

test_that("neither the size of cells nor holes pass for association", {
  set.seed(1)
  for (null in c("shift", "model")) {
    rejects <- replicate(20, {
      X <- tissue_image(holes = 6, side = 30)
      run <- function(...) association_test(X, null, i = "a", j = "b", nsim = 39, ...)$reject
      c(run(), run(relative = FALSE))
    })
    expect_rare(rejects[1, ])
    expect_gt(sum(rejects[2, ]), 6)
    X <- tissue_image(holes = 2, gain = 30, shares = c(0.1, 0.1), side = 54)
    test <- association_test(X, null, i = "a", j = "b", nsim = 199)
    expect_true(test$reject && test$estimate > 1.5)
    expect_output(print(test), "taken for cells")
  }
  for (X in list(amacrine, lansing, urkiola, runifpoint(2000))) {
    expect_false(has_hard_core(X, find_resolution(X)))
  }
  coarse <- unique(simulate(pp_model("poisson", lambda = 900), resolution = 0.02)[[1]])
  expect_false(has_hard_core(coarse, find_resolution(coarse)))
})

test_that("an association's effect is a ratio of pairs at a distance, and both sides are named", {
  set.seed(1)
  X <- tissue_image(gain = 8)
  test <- association_test(X, "labels", i = "a", j = "b", correction = "none")
  ratio <- pp_summary(list(X), r = test$table$r, i = "a", j = "b")$value
  expect_within(test$estimate, ratio, 0.02)
  expect_true(1 < test$conf.int[1] && test$conf.int[1] < ratio && ratio < test$conf.int[2])
  stripes <- tissue_cells(30)
  marks(stripes) <- factor(stripes$x %/% 3 %% 2)
  both <- association_test(stripes, "labels", "pcf", "0", "1", 99, rmax = 5)
  expect_output(print(both), "farther apart.*closer\\s+together")
})

test_that("a type with too few points leaves the other pairs to be tested", {
  set.seed(1)
  X <- tissue_image()
  marks(X) <- factor(
    replace(as.character(marks(X)), 1:4, c("lone", rep("few", 3))),
    c("lone", "few", "a", "b", "c", "none")
  )
  for (null in c("labels", "model")) {
    table <- as.data.frame(association_test(X, null, nsim = 19))
    rare <- c("lone", "none", if (null == "model") "few")
    expect_identical(is.na(table$p.value), table$i %in% rare | table$j %in% rare)
    expect_identical(table$reason[2], "The type \"lone\" has 1 point.")
  }
})

test_that("labels are shuffled within strata, or given a third type", {
  set.seed(1)
  halves <- tess(xgrid = c(0, 12, 24), ygrid = c(0, 24))
  draw <- function(X, chance, types = "c") {
    draws <- runif(X$n)
    types <- ifelse(
      types == "third", types, c("c", "a", "b")[1 + (draws < chance) + 2 * (draws > 1 - chance)]
    )
    X %mark% factor(types)
  }
  run <- function(X, ...) {
    set.seed(X$n + sum(X$x) %% 1 * 1e6)
    association_test(X, "labels", i = "a", j = "b", nsim = 39, ...)$p.value
  }
  sided <- lapply(
    1:30, function(k) draw(X <- tissue_cells(), ifelse(X$x < 12, 0.3, 0.05), rep("c", 576))
  )
  expect_gt(mean(vapply(sided, run, 0) <= 0.05), 0.8)
  expect_rare(vapply(sided, run, 0, within = halves) <= 0.05)
  X <- sided[[1]]
  framed <- X %mark% data.frame(type = marks(X), side = factor(X$x < 12))
  expect_identical(run(framed, within = "side"), run(X, within = X$x < 12))
  expect_refusal(run(X, within = marks(X)), "only 0 could change")
  expect_refusal(run(X, within = X$x), "576 strata")
  expect_refusal(run(X, within = 1:3), "each of the 576 points")
  followers <- lapply(1:30, function(k) {
    X <- tissue_cells(30)
    is_third <- runif(X$n) < 0.015
    draw(
      X, 0.03 + 0.4 * exp(-(nncross(X, X[is_third], what = "dist") / 2.5)^2),
      ifelse(is_third, "third", "c")
    )
  })
  expect_gt(mean(vapply(followers, run, 0) <= 0.05), 0.8)
  expect_rare(vapply(followers, run, 0, given = "third") <= 0.05)
  linked <- tissue_image(gain = 8, side = 30)
  marks(linked) <- factor(ifelse(runif(900) < 0.03, "third", as.character(marks(linked))))
  expect_lte(run(linked, given = "third"), 0.05)
  expect_refusal(run(linked, given = "a"), "both tested and `given`")
})

test_that("an association throughout a study needs its subjects to agree", {
  set.seed(1)
  run <- function(images, ...) association_test(images, "labels", i = "a", j = "b", nsim = 99, ...)
  pool <- tissue_images(120, holes = 3, shares = c(0.05, 0.05), side = 14)
  expect_rare(replicate(40, run(lapply(sample(pool, 6), rlabel))$reject))
  # Only one subject's types are associated, but it gives most of the images.
  linked <- tissue_images(10, gain = 8, side = 18)
  rejects <- replicate(12, {
    images <- c(linked, tissue_images(5, side = 18))
    c(run(images)$reject, run(images, subject = c(rep(0, 10), 1:5))$reject)
  })
  expect_gt(sum(rejects[1, ]), 9)
  expect_lt(sum(rejects[2, ]), 6)
  images <- c(linked, pool[1:3])
  seeded <- function(images) {
    set.seed(1)
    association_test(images, "labels", nsim = 199)
  }
  test <- seeded(images)
  expect_equal(seeded(rev(images))$table, test$table)
  rows <- pp_summary(images, r = test$table$r[1], i = "a", j = "b")
  expect_within(test$table$effect[1], weighted.mean(rows$value, sqrt(rows$expected)), 0.02)
  few <- do.call(rbind, lapply(1:10, function(k) seeded(pool[2 * k - 0:1])$table))
  expect_identical(few$conf.low > 1 | few$conf.high < 1, few$p.adjusted <= 0.05)
  expect_output(print(test), "in 13 patterns.*relative K")
  expect_refusal(association_test(images, "shift"), "needs `null = \"labels\"`")
})
