# The size of the plug-in and adjusted tests of a Thomas model, beside Table 2.2 of Dao (2021).
# Takes about five minutes.
source("inst/studies/helpers.R")

model <- pp_model("thomas", kappa = 20, mu = 5, sigma = 0.05)
thesis <- list(G = c(0.008, 0.050), F = c(0.037, 0.055))
report(do.call(rbind, lapply(names(thesis), function(statistic) {
  results <- study(model, replicates(1000), function(X, truth) {
    test <- agof_test(pp_fit(X, "thomas"), statistic)
    c(plugin = test$p.plugin <= 0.05, adjusted = test$reject, level = test$alpha.adjusted)
  })
  data.frame(
    statistic,
    `plug-in` = with_error(results$plugin), `thesis plug-in` = thesis[[statistic]][1],
    adjusted = with_error(results$adjusted), `thesis adjusted` = thesis[[statistic]][2],
    `mean adjusted level` = round(mean(results$level), 3),
    check.names = FALSE
  )
})))
