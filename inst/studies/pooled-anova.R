# The size of a pooled fit's anova() between groups of unequal sizes. Takes about two minutes.
source("inst/studies/helpers.R")

designs <- data.frame(
  patterns = c("3, 4, 8", "3, 4, 8", "2, 10", "3, 3, 20", "5, 15, 40"),
  `sd of log intensity` = c(0, 0.4, 0.4, 0, 0.4), check.names = FALSE
)
designs$size <- mapply(designs[[1]], designs[[2]], FUN = function(sizes, spread) {
  sizes <- as.numeric(strsplit(sizes, ", ")[[1]])
  group <- rep(seq_along(sizes), sizes)
  with_error(seeded_rows(replicates(500), function() {
    counts <- rpois(length(group), 80 * exp(rnorm(length(group), 0, spread)))
    patterns <- lapply(counts, function(n) ppp(runif(n), runif(n), check = FALSE))
    anova(pp_fit(patterns, "poisson", group = group, resolution = 0))[["Pr(>F)"]] <= 0.05
  }))
})
report(designs)
