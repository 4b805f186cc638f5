source(system.file("studies", "real-patterns-cases.R", package = "coppice"), local = TRUE)

test_that("fits to real patterns can be tested, or are refused for a true reason", {
  skip_unless_long()
  patterns <- real_patterns()
  cases <- real_cases(names(patterns))
  quick <- c("poisson", "thomas", "matern", "elliptical_normal", "ginibre_thomas", "diggle_gratton")
  cases <- cases[cases$model %in% quick & cases$method != "huang-ogata", ]
  set.seed(1)
  for (row in sample(nrow(cases), 20)) {
    X <- patterns[[cases$pattern[row]]]
    result <- fit_and_test(X, cases$model[row], cases$method[row])
    is_truly_refused <- anyDuplicated(X) > 0 && grepl("duplicated", result$reason)
    expect_identical(result$outcome, if (is_truly_refused) "refused" else "tested")
  }
})

test_that("fits with degenerate refits go through every test and the bootstrap", {
  set.seed(2)
  for (fit in list(pp_fit(oaks, "geyer"), pp_fit(redwood, "thomas", "composite"))) {
    test <- agof_test(fit, nsim = 19, nsimsub = 4)
    expect_true(all(is.finite(c(test$p.value, test$p.nested))))
    band <- envelope_test(fit, nsim = 4, adjust = TRUE, nrefit = 19, alpha = 0.2)
    expect_length(band$p.nested, 19)
    expect_true(all(is.finite(suppressMessages(confint(fit, nsim = 39)))))
  }
})
