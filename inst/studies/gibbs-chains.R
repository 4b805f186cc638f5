# Clustered Gibbs models beside long runs of rmh() on a torus, from an empty and a dense start.
# Takes about two minutes.
source("inst/studies/helpers.R")

designs <- list(
  "Geyer(30, 1.6, 0.03, 8)" = list(
    model = pp_model("geyer", beta = 30, gamma = 1.6, r = 0.03, sat = 8), steps = 1e6,
    cif = "geyer", par = list(beta = 30, gamma = 1.6, r = 0.03, sat = 8)
  ),
  "Geyer(20, 2.5, 0.04, 2)" = list(
    model = pp_model("geyer", beta = 20, gamma = 2.5, r = 0.04, sat = 2), steps = 3e5,
    cif = "geyer", par = list(beta = 20, gamma = 2.5, r = 0.04, sat = 2)
  ),
  "area(15, 20, 0.03)" = list(
    model = pp_model("area_interaction", beta = 15, eta = 20, r = 0.03), steps = 5e4,
    cif = "areaint", par = list(beta = 15, eta = 20, r = 0.03)
  ),
  "hard core 0.008 and Geyer(30, 1.8, 0.04, 4)" = list(
    model = pp_gibbs(interaction_hardcore(0.008), interaction_geyer(1.8, 0.04, 4), beta = 30),
    steps = 5e5, cif = c("hardcore", "geyer"),
    par = list(list(beta = 30, hc = 0.008), list(beta = 1, gamma = 1.8, r = 0.04, sat = 4))
  )
)
measure <- function(X, truth) c(points = X$n, spacing = 1000 * median(nndist(X)))

for (name in names(designs)) {
  design <- designs[[name]]
  theirs <- function(start) {
    function(index) {
      rmh(
        rmhmodel(cif = design$cif, par = design$par, w = square(1)), list(n.start = start),
        list(nrep = design$steps, p = 0.2, periodic = TRUE, expand = 1), verbose = FALSE
      )
    }
  }
  results <- list(
    coppice = suppressMessages(study(design$model, replicates(8) * 5, measure)),
    "rmh, empty" = study(theirs(0), replicates(8), measure),
    "rmh, dense" = study(theirs(600), replicates(8), measure)
  )
  rows <- do.call(rbind, lapply(results, function(result) data.frame(lapply(result, with_error))))
  report(cbind(model = name, sampler = names(results), rows))
}
