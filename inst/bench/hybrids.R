# A hard-core and Geyer hybrid, beside rmh() and ppm(). Takes half a minute.
source("inst/bench/helpers.R")
start_ratios()
set.seed(1)

model <- pp_gibbs(interaction_hardcore(0.01), interaction_geyer(1.3, 0.04, 2), beta = 300)
theirs <- rmhmodel(
  cif = c("hardcore", "geyer"), w = square(1),
  par = list(list(beta = 300, hc = 0.01), list(beta = 1, gamma = 1.3, r = 0.04, sat = 2))
)
compare(
  "Hard-core + Geyer chain, 5e5 steps, against `rmh`",
  function() suppressMessages(simulate(model, steps = 5e5)),
  seconds(function() rmh(theirs, control = list(nrep = 5e5), verbose = FALSE), 3)
)

X <- suppressMessages(simulate(model))[[1]]
open <- pp_gibbs(interaction_hardcore(0.01), interaction_geyer(r = 0.04, sat = 2))
hybrid <- Hybrid(Hardcore(0.01), Geyer(0.04, 2))
by_pseudolikelihood <- function() pp_fit(X, open, "pseudolikelihood")
areas <- pp_gibbs(interaction_area(r = 0.01), interaction_area(r = 0.025))
reference <- function(...) seconds(function() ppm(X ~ 1, hybrid, ...), 15)
compare(
  "Hard-core + Geyer pseudolikelihood, against `ppm` with its coarser default quadrature",
  by_pseudolikelihood, reference(), 101
)
compare(
  "The same on equal quadratures, 128 x 128", by_pseudolikelihood, reference(nd = 128), 101
)
compare(
  "Hard-core + Geyer logistic fit, against `ppm`", function() pp_fit(X, open, "logistic"),
  reference(method = "logi"), 101
)
compare(
  "Two-scale area-interaction pseudolikelihood, against `ppm`",
  function() pp_fit(X, areas, "pseudolikelihood"),
  seconds(function() ppm(X ~ 1, Hybrid(AreaInter(0.01), AreaInter(0.025))), 5)
)
