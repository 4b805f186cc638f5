# How well each multi-structure family's parameters are recovered, from patterns of about 1000
# points. Takes about four minutes.
source("inst/studies/helpers.R")
source("inst/studies/multi-structure-models.R")

# The median and the quartiles of each estimated parameter over its true value.
recovery <- function(name, truth, open, estimates) {
  estimated <- names(which(is.na(coef(open)) & coef(truth) > 0))
  cells <- vapply(estimated, function(parameter) {
    ratios <- estimates[[parameter]] / coef(truth)[[parameter]]
    if (anyNA(ratios)) {
      return(paste(parameter, "not identified"))
    }
    quartiles <- sprintf("%.2f", quantile(ratios, 1:3 / 4))
    paste0(parameter, " ", quartiles[2], " (", quartiles[1], "-", quartiles[3], ")")
  }, "")
  data.frame(
    model = name, patterns = nrow(estimates), `estimate / truth` = toString(cells),
    check.names = FALSE
  )
}

rows <- Map(names(multi_structure), multi_structure, f = function(name, design) {
  open <- if (is.character(design[[2]])) pp_model(design[[2]]) else design[[2]]
  is_slow <- name %in% c("matern_parents", "hawkes_disc", "thinned_thomas")
  rmax <- if (!coppice:::is_gibbs(open)) 0.25
  method <- if (is.null(rmax)) "pseudolikelihood" else if (name == "lgcp_elliptical") "palm" else
    "contrast"
  estimates <- suppressMessages(study(
    design[[1]], replicates(100) * if (is_slow) 0.4 else 1,
    function(X, truth) coef(pp_fit(X, open, method, rmax = rmax)), square(2)
  ))
  recovery(name, design[[1]], open, estimates)
})

scales <- function(near = NULL, far = NULL, beta = NULL) {
  pp_gibbs(
    interaction_geyer_time(near, 0.02, 0.2, 1), interaction_geyer_time(far, 0.06, 0.3, 2),
    beta = beta
  )
}
set.seed(1)
estimates <- suppressMessages(pp_study(
  scales(0.4, 1.8, 60), function(X) coef(pp_fit(X, scales(), period = c(0, 6))), replicates(100),
  period = c(0, 6)
))
report(
  do.call(rbind, c(rows, list(recovery("space_time", scales(0.4, 1.8, 60), scales(), estimates))))
)
