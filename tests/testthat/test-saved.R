test_that("models and fits of every released format open and work", {
  paths <- list.files(test_path("saved"), full.names = TRUE)
  expect_length(paths, thomas$format_version)
  for (saved in unlist(lapply(paths, readRDS), recursive = FALSE)) {
    object <- saved$object
    expect_output(print(object))
    expect_identical(coef(object), saved$coef)
    expect_equal(Kmodel(object)(c(0.05, 0.2)), saved$k, tolerance = 1e-4)
    expect_gt(npoints(simulate(object, seed = 1)[[1]]), 0)
    if (inherits(object, "pp_fit")) {
      expect_equal(coef(suppressWarnings(update(object))), saved$coef, tolerance = 1e-3)
      expect_length(agof_test(object, nsim = 19, nsimsub = 4)$p.nested, 19)
    }
  }
})
