# The panels of the tests of many pairs of types, and of what influences them.

effect_breaks <- c(0.5, 0.75, 1, 1, 1.33, 2)
effect_shades <- c("#2166AC", "#67A9CF", "#D1E5F0", "#F7F7F7", "#FDDBC7", "#EF8A62", "#B2182B")

#' A heat map of the effects, with like types together and a star on those that are significant
#'
#' A rare pair's effect is large by chance, so only those with some evidence are coloured.
#' @param test A test of many pairs.
#' @param table Data frame with `i`, `j`, `effect`, `p.value` and `p.adjusted`.
#' @param title String.
#' @noRd
effect_map_panel <- function(test, table, title) {
  types <- intersect(tested_types(test), c(table$i, table$j))
  cells <- cbind(match(table$j, types), match(table$i, types))
  if (!is_directed(test)) {
    is_mirrored <- table$i != table$j
    table <- rbind(table, table[is_mirrored, ])
    cells <- rbind(cells, cells[is_mirrored, 2:1])
  }
  count <- length(types)
  classes <- findInterval(table$effect, effect_breaks) + 1
  classes[which(table$p.value > test$alpha)] <- 4
  profiles <- replace(matrix(4, count, count), cells, replace(classes, is.na(classes), 4))
  order <- if (count > 2) stats::hclust(stats::dist(profiles), "average")$order else seq_len(count)
  # The first type is at the top.
  cells <- cbind(match(cells[, 1], order), count + 1 - match(cells[, 2], order))
  last <- length(effect_breaks)
  keys <- c(
    paste("under", effect_breaks[1]), paste(effect_breaks[-last], "to", effect_breaks[-1]),
    paste("over", effect_breaks[last]), if (anyNA(classes)) "not tested"
  )
  keys[4] <- "no evidence"
  is_found <- is_significant(table$p.adjusted, test$alpha)
  numbers <- if (count <= 10) ifelse(is.na(classes), "", rounded(table$effect, 2))
  ends <- c(0.5, count + 0.5)
  layers <- list(
    pixel_layer(
      seq_len(count), seq_len(count),
      replace(matrix(NA, count, count), cells, replace(classes, is.na(classes), last + 2)), keys,
      c(effect_shades, "#999999")[seq_along(keys)]
    ),
    line_layer(ends[c(1, 2, 2, 1, 1)], ends[c(1, 1, 2, 2, 1)], lwd = 1, takes = c("lty", "lwd")),
    text_layer(
      cells[, 1], cells[, 2], paste0(numbers, ifelse(is_found, "*", "")), font = 1 + is_found,
      col = ifelse(classes %in% c(1, last + 1), "white", "black"), cex = 0.9, width = 0.85
    )
  )
  title <- paste0(title, "\n* adjusted p at most ", test$alpha)
  new_panel(
    layers, ends, ends, title, "", "", xticks = types[order], yticks = rev(types[order]),
    is_map = TRUE
  )
}

#' Whether a test's plot is its map
#' @param type Any object.
#' @param chosen Result of `chosen_pairs()`.
#' @param other String: the other kind of plot.
#' @inheritParams effect_map_panel
#' @noRd
is_map_plot <- function(test, type, chosen, other) {
  usual <- if (NROW(test$table) > 1 && is.null(chosen)) "map" else other
  is_map <- check_choice(type %||% usual, "type", c("map", other)) == "map"
  check_unused(list(i = if (is_map) chosen), "on the map")
  if (is_map && (is.null(test$table[["j"]]) || anyNA(test$table$j))) {
    abort("A map needs a test of pairs of types.")
  }
  is_map
}

#' @inheritParams plot.pp_association
#' @noRd
association_panels <- function(x, type, i, j) {
  x <- upgrade_association(x)
  chosen <- chosen_pairs(x, i, j)
  if (is_map_plot(x, type, chosen, "envelopes")) {
    return(list(effect_map_panel(x, x$table, "Observed over expected pairs")))
  }
  chosen <- chosen %||% sort(pairs_by_evidence(x))
  check_panels(length(chosen))
  lapply(chosen, function(k) {
    summary <- x$summaries[[k]]
    title <- paste0(describe_pairs(summary$pairs), ", p = ", rounded(x$table$p.adjusted[k], 3))
    summary$pairs <- NULL
    envelope <- x$envelopes[[k]]
    envelope$lo <- pmax(envelope$lo, 0)
    panel <- envelope_panel(envelope, summary, title, has_legend = k == chosen[1])
    if (!is_relative(summary)) {
      return(panel)
    }
    curves <- pooled_values(unit_curves(x, study_rows(x, k)), summary)
    with_members(panel, summary$r, curves, x$design$names, colours[["data"]], "Subjects")
  })
}

#' @inheritParams plot.pp_groups
#' @noRd
group_panels <- function(x, type = NULL, i = NULL, j = NULL, groups = NULL) {
  chosen <- if (!is.null(x[["table"]])) chosen_pairs(x, i, j)
  if (is_map_plot(x, type, chosen, "curves")) {
    return(list(group_map_panel(x, groups)))
  }
  check_unused(list(groups = groups), "except on the map")
  if (inherits(x, "htest")) {
    return(c(list(group_means_panel(x, "Groups,", x$p.value)), difference_panels(x)))
  }
  chosen <- chosen %||% utils::head(pairs_by_evidence(x), 4)
  check_panels(length(chosen))
  lapply(chosen, function(k) {
    details <- pair_details(x, k)
    title <- paste0(describe_pairs(details$summary$pairs), ", adjusted")
    details$summary$pairs <- NULL
    group_means_panel(details, title, x$table$p.adjusted[k], has_legend = k == chosen[1])
  })
}

#' The heat map of one pair of groups
#' @inheritParams plot.pp_groups
#' @noRd
group_map_panel <- function(x, groups) {
  rows <- x$comparisons
  groups <- groups %||% unlist(rows[which.max(rows$T), c("first", "second")])
  groups <- vapply(as.list(as.character(groups)), check_choice, "", "groups", x$design$groups)
  if (length(unique(groups)) != 2) {
    abort("`groups` must name two groups.")
  }
  rows <- rows[rows$first %in% groups & rows$second %in% groups, ]
  rows$effect <- ifelse(rows$first == groups[1], rows$effect, 1 / rows$effect)
  title <- paste("Effect,", describe_contrast(x, groups))
  effect_map_panel(x, rows, title)
}

difference_panels <- function(x) {
  unname(Map(x$envelopes, names(x$envelopes), f = function(envelope, name) {
    r <- envelope$r
    layers <- list(
      line_layer(r, envelope$obs, "Difference"),
      band_layer(r, envelope$lo, envelope$hi, paste0(rounded(100 * (1 - x$alpha)), "% band")),
      outside_layer(r, envelope$obs, is_outside(envelope)), zero_layer(r)
    )
    span <- c(envelope$obs, envelope$lo, envelope$hi)
    curve_panel(layers, r, span, name, "Standard errors", envelope)
  }))
}

#' The groups' curves among those of their subjects
#' @param details List of the `summary`, `means` and `curves` of one pair of types.
#' @param title String.
#' @param p_value Number.
#' @param ... More fields of the panel.
#' @noRd
group_means_panel <- function(details, title, p_value, ...) {
  r <- details$summary$r
  means <- display_values(as.matrix(as.data.frame(details$means)[-1]), details$summary, r)
  group <- details$curves$group
  title <- paste(title, "p =", rounded(p_value, 3))
  panel <- curve_panel(
    several_lines(r, means, levels(group)), r, means, title, display_label(details$summary),
    details$means, ...
  )
  curves <- display_values(details$curves$values, details$summary, r)
  shades <- line_styles(nlevels(group))$col[group]
  with_members(panel, r, curves, details$curves[["names"]], shades, as.character(group))
}

#' A panel with the faint curves of some subjects, and with their names where there is room
#' @param panel List from `curve_panel()`.
#' @param r Numeric vector.
#' @param curves Matrix with a column for each.
#' @param names `NULL`, or a character vector.
#' @param shades,keys Character vectors: one colour and entry in the legend, or one for each.
#' @noRd
with_members <- function(panel, r, curves, names, shades, keys) {
  shades <- rep_len(shades, ncol(curves))
  lines <- Map(unique(shades), unique(keys), f = function(shade, key) {
    members <- curves[, shades == shade, drop = FALSE]
    c(line_layer(r, members, key, shade, lwd = 1, takes = "col"), alpha = 0.35)
  })
  ends <- curves[length(r), ]
  # A pattern of a few points has a wild curve at short range, which must not set the scale.
  usual <- stats::quantile(curves, c(0.02, 0.98), na.rm = TRUE)
  panel$ylim <- range(panel$ylim, usual, ends, finite = TRUE)
  # The outermost subjects are named first, and one that would touch a name is left without.
  shown <- integer()
  for (k in order(-abs(ends - stats::median(ends, na.rm = TRUE)))[seq_along(names)]) {
    is_clear <- all(abs(ends[k] - ends[shown]) > diff(panel$ylim) / 17)
    shown <- c(shown, if (!is.na(ends[k]) && is_clear) k)
  }
  room <- if (length(shown) > 0) diff(range(r)) * min(0.035 * (max(nchar(names[shown])) + 1), 0.4)
  panel$xlim <- range(panel$xlim, max(r) + room)
  labels <- text_layer(
    rep(max(r), length(shown)), ends[shown], paste0(" ", names[shown]), c(0, 0.5), shades[shown],
    cex = 0.7, width = room
  )
  panel$layers <- c(panel$layers, unname(lines), list(labels)[!is.null(labels)])
  panel
}

#' @inheritParams plot.pp_test_influence
#' @noRd
test_influence_panels <- function(x, i, j) {
  k <- chosen_pairs(list(types = x$types, table = x$findings), i, j)[1] %||% 1
  finding <- x$findings[k, ]
  table <- x$tables[[k]]
  points <- table[table$level == "point", ]
  top <- utils::head(table[table$level == table$level[1], ], 15)
  places <- rev(seq_len(nrow(top)))
  is_decisive <- top$reject != finding$reject
  layers <- list(
    point_layer(top$effect[!is_decisive], places[!is_decisive], "Same verdict", cex = 1),
    point_layer(
      top$effect[is_decisive], places[is_decisive], "Other verdict", colours[["alert"]], 17, 1.2
    ),
    segment_layer(
      finding$effect, 0.5, finding$effect, nrow(top) + 0.5, "With all", colours[["model"]], 2
    )
  )
  effects <- new_panel(
    layers, c(top$effect, finding$effect, 1), c(0.5, nrow(top) + 0.5), finding_title(finding),
    paste("Effect without that", top$level[1]), "", yticks = rev(as.character(top[[top$level[1]]]))
  )
  list(effects, influential_points_panel(x, finding, points))
}

#' The map of the pattern that has the most influential point
#' @param x A `pp_test_influence`.
#' @param finding Data frame with one row.
#' @param points Data frame: its rows for points.
#' @noRd
influential_points_panel <- function(x, finding, points) {
  name <- points$pattern[1]
  X <- patterns_of(x$X)[[if (is.na(name)) 1 else name]]
  points <- utils::head(points[points$pattern %in% name, ], 5)
  types <- stats::na.omit(unique(c(finding[["i"]], finding[["j"]])))
  of_type <- lapply(seq_along(types), function(k) {
    kept <- X$marks == types[k]
    point_layer(X$x[kept], X$y[kept], types[k], c("#0072B2", "#E69F00")[k], c(16, 17)[k], 0.4)
  })
  others <- if (is.null(X$marks)) TRUE else !X$marks %in% types
  layers <- c(
    list(point_layer(points$x, points$y, "Most influential", pch = 1, cex = 2)), of_type,
    list(point_layer(X$x[others], X$y[others], NULL, "#BBBBBB", cex = 0.4))
  )
  map_panel(layers, X, if (is.na(name)) "Points" else paste("Pattern", name))
}
