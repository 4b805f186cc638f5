cases <- plot_cases()

# The lines of an uncompressed PDF of a plot.
drawn <- function(case, ...) {
  file <- tempfile()
  pdf(file, compress = FALSE, useKerning = FALSE)
  set.seed(1)
  tryCatch(do.call(plot, c(case, list(...))), finally = dev.off())
  iconv(readLines(file, skipNul = TRUE), "latin1", "ASCII", "")
}
says <- function(lines, text) any(grepl(paste0("(", text, ")"), lines, fixed = TRUE))

test_that("every plot obeys its style", {
  for (name in names(cases)) {
    style <- list(main = "Heading", xlab = "Across", ylab = "Up", lwd = 8, lty = "81", col = "red")
    lines <- do.call(drawn, c(list(cases[[name]]), style))
    expect_true(says(lines, "Heading") && says(lines, "Across") && says(lines, "Up"), label = name)
    expect_true(any(grepl("^1.000 0.000 0.000 (scn|SCN)", lines)), label = name)
    if (!name %in% c("surface", "lags")) {
      expect_true("6.00 w" %in% lines, label = name)
      expect_true(name == "disc" || any(startsWith(lines, "[ 42.00 12.00]")), label = name)
    }
  }
})

test_that("limits and legends can be set", {
  pdf(NULL)
  on.exit(dev.off())
  plot(cases$envelope[[1]], xlim = c(0, 50), ylim = c(-1, 1), xaxs = "i", yaxs = "i")
  expect_equal(par("usr"), c(0, 50, -1, 1))
  expect_true(says(drawn(cases$envelope), "Band"))
  expect_false(says(drawn(cases$envelope, legend = FALSE), "Band"))
  expect_true(says(drawn(cases$envelope, legend = c(Band = "Envelope")), "Envelope"))
  expect_true("0.000 1.000 0.000 scn" %in% drawn(cases$envelope, col = c(Band = "green")))
  expect_refusal(plot(cases$envelope[[1]], legend = c(Bend = "a")), "Did you mean \"Band\"")
  expect_refusal(plot(cases$envelope[[1]], col = "reddish"), "`col` cannot be")
})

test_that("plots leave the graphical parameters as they were", {
  pdf(NULL)
  on.exit(dev.off())
  par(cex = 0.8, mar = c(4, 4, 2, 1), mex = 0.9)
  plot.new()
  kept <- setdiff(names(par(no.readonly = TRUE)), c("usr", "xaxp", "yaxp", "ylog", "xlog"))
  before <- par(kept)
  for (name in c("curve", "agof", "pairs", "trace", "field")) {
    do.call(plot, cases[[name]])
    expect_equal(par(kept), before, label = name)
  }
  par(mfrow = c(1, 2))
  plot(cases$curve[[1]])
  expect_identical(par("mfg"), c(1L, 1L, 1L, 2L))
})

test_that("every plot has a ggplot, and its result a data frame", {
  skip_if_not_installed("ggplot2")
  style <- list(col = c("red", "red"), xlab = "Across", ylab = "Up")
  for (name in names(cases)) {
    figure <- do.call(ggplot2::autoplot, c(cases[[name]], style))
    expect_silent(built <- ggplot2::ggplot_build(figure))
    colours <- unlist(lapply(built$data, function(layer) c(layer$colour, layer$fill)))
    expect_true(any(c("red", "#FF0000") %in% colours), label = name)
    expect_identical(figure$labels$x, "Across")
    expect_gt(nrow(as.data.frame(cases[[name]][[1]])), 0)
  }
  band <- as.fv(cases$envelope[[1]])
  lines <- ggplot2::ggplot_build(ggplot2::autoplot(cases$envelope[[1]]))$data
  expect_equal(
    Find(function(layer) identical(layer$colour[1], "#000000"), lines)$y, band$obs - band$r
  )
})

test_that("every fit and test is tidy", {
  skip_if_not_installed("generics")
  for (result in Filter(function(case) inherits(case, c("pp_fit", "htest", "pp_association")),
                        lapply(cases, `[[`, 1))) {
    expect_gt(nrow(suppressWarnings(generics::tidy(result))), 0)
    expect_identical(nrow(generics::glance(result)), 1L)
  }
})

test_that("influential events that lie together share one label", {
  labels <- event_labels(c(0.5, 0.51, 0.9, 0.52), rep(0.5, 4), c(7, 3, 9, 12), c(1, 1), 0)
  is_inked <- labels$col == "black"
  expect_identical(labels$labels[is_inked], c("7 +2", "9"))
  expect_equal(labels$x[is_inked], c(0.5, 0.9))
  expect_null(event_labels(numeric(), numeric(), integer(), c(1, 1), 0))
})

test_that("an axis leaves out the numbers that would be cut short or overprinted", {
  set.seed(1)
  fit <- pp_fit(runifpoint(80, owin(c(4580000, 4586000), c(674000, 677000))) ~ x, "poisson")
  file <- tempfile()
  pdf(file, 3.5, 2.8, compress = FALSE, useKerning = FALSE)
  par(mar = c(4, 3, 2, 0.3))
  tryCatch(plot(fit, "intensity"), finally = dev.off())
  lines <- iconv(readLines(file, skipNul = TRUE), "latin1", "ASCII", "")
  numbers <- c("4580000", "4586000", "674000", "675000")
  expect_identical(numbers[vapply(numbers, says, NA, lines = lines)], numbers[c(1, 4)])
})

test_that("a ggplot's panels and text suit the size of its figure", {
  skip_if_not_installed("ggplot2")
  columns <- function(figure) max(ggplot2::ggplot_build(figure)$layout$layout$COL)
  wide <- ggplot2::autoplot(cases$agof[[1]], inches = c(9, 4))
  narrow <- ggplot2::autoplot(cases$agof[[1]], inches = c(3.5, 4))
  expect_equal(c(columns(wide), columns(narrow)), c(2, 1))
  expect_lt(narrow$theme$text$size, 0.8 * wide$theme$text$size)
  pdf(NULL, 3.5, 4)
  on.exit(dev.off())
  expect_identical(ggplot2::autoplot(cases$agof[[1]])$theme, narrow$theme)
  expect_refusal(ggplot2::autoplot(cases$agof[[1]], inches = c(0, 4)), "`inches` cannot be")
})

test_that("a surface that is all but level has one shade", {
  shades <- function(slope) {
    image <- as.im(function(x, y) 1.26 + slope * x, Window(cells))
    length(legend_entries(quantile_panel(image, cells, ""))$key)
  }
  expect_equal(c(shades(0), shades(0.02), shades(1)), c(1, 1, 6))
})
