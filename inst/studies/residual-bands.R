# How often any curve of `plot(fit, "residuals")` leaves its band under a true model.
source("inst/studies/helpers.R")
count <- replicates(100)

east <- as.im(function(x, y) x, square(1), dimyx = 8)
truths <- list(
  poisson = pp_model("poisson", lambda = 200),
  thomas = pp_model("thomas", kappa = 40, mu = 5, sigma = 0.02)
)
rows <- lapply(names(truths), function(model) {
  leaves <- seeded_rows(count, function() {
    X <- rthin(simulate(truths[[model]])[[1]], exp(-east))
    fit <- pp_fit(X ~ east, model)
    # Few pixels hold this image exactly, and make the study quick.
    coarse <- coppice:::build_trend(X, ~east, list(list(east = east)), across = 64)
    fit$estimator$trend <- coarse$trend
    panels <- coppice:::residual_panels(fit)[-1]
    layers <- do.call(c, lapply(panels, `[[`, "layers"))
    any(vapply(layers, function(layer) identical(layer$key, "Outside") && length(layer$x) > 0, NA))
  })
  data.frame(model, leaves = with_error(leaves))
})
report(do.call(rbind, rows))
