test_that("a relative curve is the pairs over their mean under every shuffle", {
  set.seed(1)
  X <- runifpoint(7) %mark% factor(c("a", "a", "b", "b", "b", "c", "c"))
  is_near <- pairdist(X) <= 0.5 & diag(7) == 0
  count <- function(types, i, j) sum(is_near[types == i, types == j])
  orders <- as.matrix(expand.grid(rep(list(c("a", "b", "c")), 7)))
  orders <- orders[rowSums(orders == "a") == 2 & rowSums(orders == "b") == 3, ]
  table <- pp_summary(X, r = 0.5, pairs = "all")
  pairs <- lapply(table[c("i", "j")], as.character)
  expect_equal(table$observed, unname(mapply(count, list(marks(X)), pairs$i, pairs$j)))
  means <- mapply(function(i, j) mean(apply(orders, 1, count, i, j)), pairs$i, pairs$j)
  expect_equal(table$expected, unname(means))
})

test_that("relative curves are ratios of spatstat's uncorrected ones, in any window", {
  r <- 0:20 / 100
  ratio <- Kcross(ants, "Cataglyphis", "Messor", r = 800 * r, correction = "none")$un /
    Kest(ants, r = 800 * r, correction = "none")$un
  relative <- function(X, statistic) {
    pp_summary(X, statistic, 800 * r, i = "Cataglyphis", j = "Messor", relative = TRUE)$rel
  }
  expect_equal(relative(ants, "K")[-1], ratio[-1])
  expect_equal(relative(ants, "L")[-1], sqrt(ratio[-1]))
  wider <- ppp(ants$x, ants$y, square(c(-500, 2000)), marks = marks(ants))
  expect_equal(relative(wider, "K"), relative(ants, "K"))
  pcf_of <- function(...) estimate_of(pp_summary(amacrine, "pcf", r, bw = 0.01, ...))[-(1:2)]
  expect_equal(
    pcf_of(i = "on", j = "off", relative = TRUE),
    pcf_of(i = "on", j = "off", correction = "none") / suppressMessages(pcf_of(correction = "none"))
  )
  expect_refusal(pp_summary(amacrine, relative = TRUE), "needs types")
  expect_refusal(pp_summary(amacrine, "G", i = "on", j = "off", relative = TRUE), "needs types")
  expect_refusal(
    pp_summary(amacrine, "K", r, NULL, "border", i = "on", relative = TRUE), "no effect"
  )
})

test_that("a list gives a long table, by pattern or by subject", {
  set.seed(1)
  images <- tissue_images(4, side = 8)
  cells <- do.call(rbind, Map(images, 4:1, f = function(X, k) {
    data.frame(as.data.frame(X), image = k, mouse = c("m", "n")[(k + 1) %/% 2], r = k)
  }))
  patterns <- as_pattern(cells, square(8), marks = "marks", by = "image")
  table <- pp_summary(patterns, r = 1:3, pairs = "all")
  expect_named(table, c(
    "pattern", "image", "mouse", "r.1", "i", "j", "r", "value", "observed", "expected", "n_i",
    "n_j", "n"
  ))
  row <- table[table$image == 3 & table$i == "a" & table$j == "c", ]
  expect_equal(row$value, pp_summary(images[[2]], r = 1:3, i = "a", j = "c", relative = TRUE)$rel)
  expect_equal(row$n_j, rep(sum(marks(images[[2]]) == "c"), 3))
  pooled <- pp_summary(patterns, r = 1:3, pairs = "all", subject = "mouse")
  expect_false("image" %in% names(pooled))
  sums <- aggregate(cbind(observed, expected) ~ r + j + i + mouse, table, sum)
  expect_equal(pooled$value[order(pooled$mouse)], sums$observed / sums$expected)
  plain <- pp_summary(pyramidal, "L", r = 0:2 / 10)
  expect_equal(plain$value[plain$pattern == "3"], Lest(pyramidal$Neurons[[3]], r = 0:2 / 10)$iso)
})

test_that("an occupied window leaves out holes, and no more", {
  set.seed(1)
  holes <- union.owin(disc(15, c(30, 30)), disc(20, c(70, 65)), disc(12, c(15, 100)))
  tissue <- setminus.owin(square(100), holes)
  X <- runifpoint(3000, tissue)
  found <- as_pattern(ppp(X$x, X$y, square(100)), "occupied")
  expect_identical(coords(found), coords(X))
  expect_true(all(inside.owin(found, w = Window(found))))
  expect_within(area(found), area(tissue), 0.03)
  excess <- function(X) estimate_of(pp_summary(X, "L", c(0, 8)))[2] - 8
  expect_gt(excess(ppp(X$x, X$y, square(100))), 0.4)
  expect_lt(abs(excess(found) - excess(X)), 0.12)
  expect_gt(area(as_pattern(runifpoint(3000), "occupied")), 0.98)
  table <- rbind(cbind(coords(X), image = 1, arm = "x"), cbind(coords(cells), image = 2, arm = "y"))
  both <- expect_silent(as_pattern(table, "occupied", by = "image"))
  expect_within(area(both[[1]]), area(tissue), 0.03)
  expect_identical(as.character(attr(both, "design")$arm), c("x", "y"))
})

test_that("a hull that is mostly empty is said to be, with both readings", {
  set.seed(1)
  ring <- coords(runifpoint(800, setminus.owin(disc(1), disc(0.8))))
  expect_message(as_pattern(ring), "If the gaps are holes.*\"occupied\".*between clusters")
  full <- coords(runifpoint(800))
  expect_no_match(attr(listening(as_pattern(full)), "heard"), "occupied")
  table <- rbind(cbind(full, image = "p"), cbind(ring, image = "q"))
  expect_message(as_pattern(table, by = "image"), "hull of pattern \"q\" is empty")
})

test_that("markers of 0 and 1 serve as types", {
  set.seed(1)
  table <- data.frame(coords(runifpoint(80)), cd8 = c(1, 0, 0, 1), cd4 = c(0, 0, 1, 1))
  counts <- function(marks) {
    rows <- pp_summary(as_pattern(table, square(1), marks = marks), r = 0.2, pairs = "all")
    with(rows[rows$i == rows$j, ], setNames(n_i, i))
  }
  expect_equal(counts(c("cd8", "cd4")), c(none = 20, `cd8+` = 20, `cd4+` = 20, `cd8+ cd4+` = 20))
  expect_equal(counts("cd8"), c(`0` = 40, `1` = 40))
  table$cd4[2] <- NA
  expect_refusal(counts(c("cd8", "cd4")), "type of 1 point is missing")
})

test_that("an experiment is read as its table of cells", {
  skip_if_not_installed("SingleCellExperiment")
  table <- data.frame(x = 1:6, y = c(2, 1, 5, 3, 6, 4), image = gl(2, 3), type = c("t", "b"))
  experiment <- function(columns) SingleCellExperiment::SingleCellExperiment(colData = columns)
  read <- function(X) as_pattern(X, square(7), marks = "type", by = "image")
  expect_equal(read(experiment(table)), read(table))
  # This is where a SpatialExperiment keeps its coordinates.
  spatial <- experiment(table[3:4])
  SingleCellExperiment::int_colData(spatial)$spatialCoords <- cbind(col = table$x, row = table$y)
  expect_equal(lapply(read(spatial), coords), lapply(read(table), coords))
})
