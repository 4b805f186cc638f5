# Space-time fits to times that are rounded to whole numbers: the bias of their delay, and the size
# of their test. Takes about five minutes.
source("inst/studies/helpers.R")
source("inst/studies/space-time-design.R")

count <- replicates(200)

designs <- expand.grid(
  delay = c(0.2, 0.5, 1), model = c("st_thomas", "st_hawkes"), stringsAsFactors = FALSE
)
report(do.call(rbind, Map(designs$model, designs$delay, f = function(name, delay) {
  truth <- unlist(replace(true_values[[name]], "delay", delay))
  ratios <- seeded_rows(count / 5, function() coef(rounded_fit(name, delay, 12)) / truth)
  data.frame(model = name, `delay in steps` = delay, t(round(apply(ratios, 2, median), 2)))
})))

rejects <- seeded_rows(count, function() {
  agof_test(rounded_fit("st_thomas", 0.5, 8), nsim = 19)$reject
})
report(data.frame(test = "st_thomas, delay of half a step", size = with_error(rejects)))
