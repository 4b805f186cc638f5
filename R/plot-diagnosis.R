# The panels of a diagnosis.

diagnosis_panels <- function(x) {
  lapply(seq_len(nrow(x$aspects)), function(k) {
    aspect <- x$aspects$aspect[k]
    curve <- x$curves[[aspect]]
    part <- sub(", $", "", describe_part(aspect, curve$part[1]))
    title <- paste0(trimws(paste(aspect, part)), ", p = ", rounded(x$aspects$p.adjusted[k], 2))
    aspect_panel(
      curve, capitalised(title), aspect_words[[aspect]][3], x$X,
      has_legend = k == 1 || aspect == "direction"
    )
  })
}

#' One aspect's contrasts, in the band that holds them if it passes
#' @param curve Data frame: one of a diagnosis's `curves`.
#' @param title,label Strings.
#' @param X The data.
#' @param ... More fields of the panel.
#' @noRd
aspect_panel <- function(curve, title, label, X, ...) {
  is_trend <- anyNA(curve$r)
  at <- if (is_trend) seq_along(curve$z) else curve$r
  ends <- range(at) + if (is_trend) c(-0.5, 0.5) else 0
  limit <- if (is.finite(curve$limit[1])) curve$limit[1] else 3
  is_plain <- !is_trend && !anyDuplicated(at)
  # A direction has two components.
  components <- if (!is_trend && !is_plain) {
    several_lines(unique(at), matrix(curve$z, ncol = 2), c("0 or 90 degrees", "45 or 135 degrees"))
  }
  layers <- list(
    point_layer(at, curve$z, if (is.null(components)) "Data", cex = 0.7),
    if (is_plain) line_layer(at, curve$z, lwd = 1.5),
    band_layer(ends, -c(limit, limit), c(limit, limit), "Band"),
    outside_layer(at, curve$z, abs(curve$z) > limit, 1.3), zero_layer(ends)
  )
  span <- c(curve$z, -limit, limit)
  label <- paste(label, "(SE)")
  if (is_trend) {
    terms <- sub("(.)\\1", "\\1\u00b2", sub("(.)\\1\\1", "\\1\u00b3", curve$term))
    return(new_panel(layers, ends, span, title, "Term of the trend", label, xticks = terms, ...))
  }
  curve_panel(c(components, layers), at, span, title, label, X, ...)
}
