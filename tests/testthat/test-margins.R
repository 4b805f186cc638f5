test_that("axes and titles get room within small margins, which are then restored", {
  pdf(NULL)
  on.exit(dev.off())
  par(mar = c(1, 1, 1, 0))
  used <- NULL
  setHook("plot.new", function() used <<- par("mar"))
  on.exit(setHook("plot.new", NULL, "replace"), add = TRUE)
  plot(pp_fit(redwood))
  # A title lies beyond a line of numbers, and each takes a line and a gap.
  expect_true(all(used[1:2] > 3))
  expect_identical(par("mar"), c(1, 1, 1, 0))
})
