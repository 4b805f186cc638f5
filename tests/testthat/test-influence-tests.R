test_that("leaving out a subject, a pattern or a point gives the effect of a new test without it", {
  set.seed(1)
  images <- c(tissue_images(8, holes = 2, side = 15), tissue_images(8, gain = 5, side = 15))
  names(images) <- letters[1:16]
  mouse <- rep(1:8, each = 2)
  runs <- list(
    function(images, kept = TRUE, ...) {
      group_test(images[kept], (mouse > 4)[kept], mouse[kept], i = "a", j = "b", ...)
    },
    function(images, kept = TRUE, ...) {
      association_test(images[kept], "labels", i = "a", j = "b", subject = mouse[kept], ...)
    }
  )
  for (k in 1:2) {
    test <- runs[[k]](images)
    table <- as.data.frame(pp_influence(test))
    expect_identical(c(table(table$level)), c(pattern = 16L, point = 20L, subject = 8L))
    top <- split(table[!duplicated(table$level), ], ~level)
    fewer <- images
    fewer[[top$point$pattern]] <- images[[top$point$pattern]][-top$point$point]
    effect <- function(...) unname(runs[[k]](..., r = test$table$r)$estimate)
    effects <- c(
      effect(images, names(images) != top$pattern$pattern), effect(fewer),
      effect(images, mouse != top$subject$subject)
    )
    # The expectations of a test of association come from its shuffles.
    expect_within(vapply(top, `[[`, 0, "effect"), effects, c(1e-9, 0.01)[k])
  }
})

test_that("a finding that rests on one point is traced to it", {
  set.seed(1)
  clump <- rjitter(ppp(rep(0.5, 25), rep(0.5, 25), check = FALSE), 0.01)
  others <- runifpoint(29)
  X <- superimpose(
    a = superimpose(others[nncross(others, clump, what = "dist") > 0.1], ppp(0.5, 0.5)),
    b = superimpose(runifpoint(100), clump)
  )
  influence <- pp_influence(
    association_test(X ~ 1, "model", i = "a", j = "b", r = c(0.03, 0.04), model = "poisson")
  )
  table <- as.data.frame(influence)
  expect_true(influence$findings$reject)
  expect_equal(unlist(table[1, c("x", "y")]), c(x = 0.5, y = 0.5))
  expect_identical(which(!table$reject), 1L)
  expect_output(print(influence), "no longer rejects")
})

test_that("the influence on a test takes any statistic, and refuses what does not apply", {
  set.seed(1)
  test <- group_test(simba, "group", statistic = "pcf")
  table <- as.data.frame(pp_influence(test))
  row <- table[table$level == "pattern", ][1, ]
  r <- test$table$r
  again <- group_test(
    simba[rownames(simba) != row$pattern, ], "group", statistic = "pcf", r = c(r, 2 * r),
    bw = test$summary$half_width / sqrt(5)
  )
  expect_equal(row$effect, again$means$group2[1] / again$means$group1[1])
  expect_refusal(pp_influence(test, angles = 3), "no effect on a test")
  expect_refusal(pp_influence(test, i = "a"), "without types")
  expect_refusal(pp_influence(cells, i = "a"), "except on a test")
})
