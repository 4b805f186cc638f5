# The panels of Bayesian fits.

trace_panels <- function(fit) {
  draws <- parent_posterior(fit, "A trace plot")$draws
  steps <- seq_len(nrow(draws))
  shades <- line_styles(ncol(draws))$col
  Map(seq_len(dim(draws)[3]), dimnames(draws)$variable, f = function(index, name) {
    layers <- lapply(seq_along(shades), function(k) {
      c(line_layer(steps, draws[, k, index], paste("Chain", k), shades[k], lwd = 1), alpha = 0.7)
    })
    title <- paste0(name, ", R-hat ", rounded(fit$posterior$diagnostics$rhat[index], 3))
    new_panel(
      layers, steps, draws[, , index], title, "Iteration after warm-up", "Value",
      has_legend = index == 1
    )
  })
}

parents_panel <- function(fit) {
  image <- predict(fit, "parents")
  breaks <- c(0, signif(max(image) * c(0.02, 0.08, 0.2, 0.45, 1), 2))
  layer <- image_layer(image, breaks, grDevices::hcl.colors(6, "YlOrBr", rev = TRUE)[1:5])
  title <- paste("Probable parents per square", unit_word(fit$X))
  map_panel(list(layer, data_layer(fit$X, "Data")), fit$X, title)
}

membership_panel <- function(fit) {
  X <- membership_pattern(fit)
  cluster <- X$marks$cluster
  # Spokes show the clusters without relying on colour, which only tells neighbours apart.
  centres <- lapply(list(x = X$x, y = X$y), function(values) tapply(values, cluster, mean))
  turns <- rank(centres$x + centres$y / 3, ties.method = "first")
  shades <- line_styles(nlevels(cluster))$col[turns][cluster]
  spokes <- lapply(unique(shades[!is.na(shades)]), function(shade) {
    members <- which(shades == shade)
    ends <- lapply(centres, function(centre) centre[cluster[members]])
    segment_layer(X$x[members], X$y[members], ends$x, ends$y, col = shade, lwd = 1)
  })
  band <- replace(3 - findInterval(X$marks$probability, c(0.5, 0.9)), is.na(cluster), 4)
  labels <- c("Probability 0.9 or more", "0.5 to 0.9", "Under 0.5", "In no cluster")
  points <- lapply(seq_len(max(band, 3)), function(k) {
    point_layer(X$x[band == k], X$y[band == k], labels[k], pch = c(16, 1, 4, 2)[k], cex = 0.6)
  })
  map_panel(c(points, spokes), X, "The likeliest clusters")
}

field_panels <- function(fit) {
  maps <- predict(fit, "field", se = TRUE)
  reach <- signif(max(stats::quantile(abs(maps$estimate$v), 0.9, na.rm = TRUE), 1e-3) / 2, 1)
  panels <- list(
    image_panel(maps$estimate, fit$X, -3:3 * reach, signed_shades(6), "The field's posterior mean"),
    quantile_panel(maps$se, fit$X, "Its standard deviation")
  )
  Map(c, panels, short_name = c("Mean", "SD"))
}

exceedance_panel <- function(fit, level) {
  image <- predict(fit, "exceedance", level = level)
  level <- rounded(exceedance_level(fit, level), 3)
  title <- paste("Chance of over", level, "points per square", unit_word(fit$X))
  palette <- grDevices::hcl.colors(6, "YlGnBu", rev = TRUE)[c(1:3, 5:6)]
  image_panel(image, fit$X, c(0, 0.05, 0.25, 0.75, 0.95, 1), palette, title)
}
