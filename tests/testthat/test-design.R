# The columns that `read_pattern(by =)` finds must stay with their patterns.

counts <- c(40, 10, 44, 12)
treatment <- c("no drug", "the drug", "no drug", "the drug")
read_images <- function(images = c(3, 1, 4, 2), labels = treatment, change = identity) {
  set.seed(1)
  table <- data.frame(image = rep(images, counts), trt = rep(labels, counts))
  table[c("x", "y", "kind")] <- list(runif(106), runif(106), "cell")
  file <- tempfile(fileext = ".csv")
  writeLines(enc2utf8(c("image,trt,x,y,kind", do.call(paste, c(change(table), sep = ",")))), file,
    useBytes = TRUE
  )
  read_pattern(file, window = square(1), by = "image", marks = "kind")
}
slope <- function(P) coef(suppressMessages(pp_fit(P ~ trt, "poisson")))[[2]]
truth <- log(22 / 84)

test_that("the design survives new names, a new order and other lists", {
  P <- read_images()
  swapped <- replace(P, 1:2, P[2:1])
  rebuilt <- mixed <- P
  rebuilt[[2]] <- ppp(P[[2]]$x, P[[2]]$y)
  others <- read_images(c(1, 3, 2, 4))
  mixed[[1]] <- others[[2]]
  mixed[[2]] <- others[[1]]
  lists <- list(
    setNames(P, 1:4), setNames(P, rep("a", 4)), unname(P)[4:1], rev(setNames(P, 1:4)), swapped,
    setNames(rebuilt, 1:4), c(P[3:4], P[1:2]), P[c(1:4, 1:4)], list(P[[2]], P[[1]], P[[4]], P[[3]]),
    c(P, read_images(1:4)), P[square(1)], hyperframe(X = P)$X, solapply(P, unmark),
    lapply(P, function(X) X[square(1)]), solapply(P, rescale, 10), solapply(P, shift, c(1, 1)),
    lapply(P, subset, marks == "cell"), lapply(P, rthin, 1), lapply(P, rotate),
    lapply(P, setmarks, 1), mixed
  )
  for (patterns in lists) {
    expect_equal(slope(patterns), truth, tolerance = 1e-6)
  }
  limit <- 0.5
  expect_identical(subset(P[[1]], x < limit)$n, sum(P[[1]]$x < limit))
  expect_identical(coords(shift(P[[1]], c(1, 2)))$y, P[[1]]$y + 2)
})

test_that("an edit of the design goes with the patterns too", {
  P <- read_images()
  attr(P, "design")$trt <- relevel(attr(P, "design")$trt, "the drug")
  for (patterns in list(P, setNames(P, 1:4), lapply(P, unmark), c(P, P), P[c(1:4, 1:4)])) {
    expect_equal(slope(patterns), -truth, tolerance = 1e-6)
  }
})

test_that("a non-breaking space splits neither a label nor an image", {
  P <- read_images(paste("image", 1:4), change = function(table) {
    table$trt[c(5, 45)] <- c("no\u00a0drug", "the drug\u00a0")
    table$image[7] <- "image\u00a01"
    table
  })
  expect_length(P, 4)
  expect_equal(slope(P), truth, tolerance = 1e-6)
})

test_that("groups and subjects may be columns of `data`, without a formula", {
  P <- lapply(counts, runifpoint)
  design <- data.frame(g = treatment, animal = 1:4)
  fit <- pp_fit(P, "poisson", group = "g", subject = "animal", data = design)
  expect_equal(unname(coef(fit)), c(42, 11))
  expect_equal(coef(update(fit, data = design[4:1, ])), setNames(c(11, 42), names(coef(fit))))
  expect_refusal(pp_fit(P, "poisson", data = design), "`data`")
})
