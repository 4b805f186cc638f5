# The results of `association_test()`.

#' Build the result of a test of association
#' @param result List from the operation "association".
#' @param input List with the pattern `X`, and any `name` of the null's model.
#' @param settings A `pp_statistic`.
#' @param design List of `null`, `parameter`, `alpha` and `is_scaled`.
#' @param is_single `TRUE` if the user named the pair.
#' @noRd
new_association <- function(result, input, settings, design, is_single) {
  pairs <- settings$pairs
  column <- function(name) vapply(result$pairs, `[[`, 0, name)
  table <- data.frame(
    i = pairs$types[pairs$from], j = c(NA, pairs$types)[pairs$to + 1],
    # J falls where the others rise.
    effect = column("effect") * if (settings$statistic == "J") -1 else 1,
    p.value = column("p_value"), p.adjusted = column("p_adjusted")
  )
  summaries <- lapply(seq_along(pairs$from), function(k) {
    replace(settings, c("pairs", "lambda"), list(some_pairs(pairs, k), lean(settings$lambda)))
  })
  envelopes <- Map(result$pairs, summaries, f = function(own, summary) {
    new_envelope(input$X, summary, own[c("obs", "mmean", "lo", "hi")])
  })
  labels <- make.unique(describe_pairs(pairs))
  test <- c(design, list(
    p.value = min(table$p.adjusted), reject = min(table$p.adjusted) <= design$alpha, table = table,
    method = paste(association_nulls[[design$null]][2], "test of association"),
    data.name = paste(counted(input$X$n, "point"), "of", counted(length(pairs$types), "type")),
    model.name = input$name, types = pairs$types, incidents = total_incidents(result$incidents),
    envelopes = stats::setNames(envelopes, labels), summaries = stats::setNames(summaries, labels)
  ))
  if (is_single) {
    test$statistic <- c(effect = table$effect)
  }
  structure(test, class = c("pp_association", if (is_single) "htest"))
}

#' An intensity's source without its pixels, which a result does not need
#' @param lambda `NULL`, or a list from `typed_intensity()`.
#' @noRd
lean <- function(lambda) {
  if (!is.null(lambda)) {
    list(source = switch(describe_intensity(lambda), fitted = "fit", kernel = "kernel", "image"))
  }
}

# nolint start: object_name_linter. The generics name these.

#' @rdname association_test
#' @export
as.data.frame.pp_association <- function(x, row.names = NULL, optional = FALSE, ...) x$table

#' @exportS3Method generics::tidy
tidy.pp_association <- function(x, ...) x$table

#' @exportS3Method generics::glance
glance.pp_association <- test_row

#' @export
as.fv.pp_association <- function(x) {
  if (length(x$envelopes) > 1) {
    abort("The test has several pairs. Pick one of its `envelopes`.")
  }
  x$envelopes[[1]]
}

# nolint end

#' @export
print.pp_association <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say("Question: ", association_nulls[[x$null]][1])
  say("Data: ", x$data.name)
  if (!is.null(x$model.name)) {
    say("Null model: ", x$model.name)
  }
  is_single <- inherits(x, "htest")
  summary <- x$summaries[[1]]
  summary$pairs <- if (is_single) summary$pairs
  summary$correction <- if (x$null != "shift") summary$correction
  say(
    "Statistic: ", describe_summary(summary), ", ",
    if (x$is_scaled) "scaled by the trends' overlap, ", describe_range(summary$r)
  )
  say("Simulations: ", x$parameter[["nsim"]])
  print_incidents(x$incidents)
  cat("\n")
  if (is_single) print_pair(x) else print_pairs(x)
  invisible(x)
}

print_pair <- function(x) {
  say("Effect: ", rounded(x$statistic, 3), " standard deviations; p-value: ", rounded(x$p.value, 3))
  level <- paste0("At the ", 100 * x$alpha, "% level, ")
  if (!x$reject) {
    return(say(level, "there is no evidence against this null hypothesis."))
  }
  envelope <- x$envelopes[[1]]
  outside <- envelope$r[is_outside(envelope)]
  say(
    level, "the points are ", if (x$statistic > 0) "closer together" else "farther apart",
    " than this null hypothesis expects",
    if (length(outside) > 0) paste(", at some", describe_range(outside)), "."
  )
}

print_pairs <- function(x) {
  table <- x$table
  is_found <- table$p.adjusted <= x$alpha
  table$finding <- ifelse(is_found, ifelse(table$effect > 0, "closer", "farther"), "")
  table$effect <- round(table$effect, 1)
  shown <- utils::head(order(table$p.adjusted, -abs(table$effect)), 30)
  print(table[shown, ], digits = 3, row.names = FALSE)
  cat("\n")
  say(
    if (nrow(table) > 30) "These are the 30 most extreme; `as.data.frame()` has them all. ",
    "At the ", 100 * x$alpha, "% level, allowing for every distance and pair, the null hypothesis ",
    "is rejected for ", sum(is_found), " of ", counted(nrow(table), "pair"), "."
  )
}

#' @rdname association_test
#' @export
plot.pp_association <- function(x, type = NULL, ..., i = NULL, j = NULL) {
  pair <- check_type_pair(i, j, x$types)
  usual <- if (length(x$envelopes) > 1 && is.null(pair)) "map" else "envelopes"
  if (check_choice(type %||% usual, "type", c("map", "envelopes")) == "map") {
    check_unused(list(i = i), "on the map")
    plot_effect_map(x, ...)
    return(invisible(x))
  }
  chosen <- if (is.null(pair)) seq_along(x$envelopes) else chosen_pairs(x, pair)
  restore <- start_pair_grid(check_panels(length(chosen)))
  on.exit(graphics::par(restore))
  for (k in chosen) {
    summary <- x$summaries[[k]]
    title <- paste0(describe_pairs(summary$pairs), ", p = ", rounded(x$table$p.adjusted[k], 3))
    summary$pairs <- NULL
    draw_envelope(x$envelopes[[k]], summary, title, ..., has_legend = k == chosen[1])
  }
  invisible(x)
}

#' The rows of a test that a user's pair picks, in either direction if only one was tested
#' @param x A `pp_association`.
#' @param pair List from `check_type_pair()`.
#' @noRd
chosen_pairs <- function(x, pair) {
  ends <- lapply(x$table[c("i", "j")], match, x$types)
  picks <- function(from, to) from %in% pair$from & (pair$to == 0 | to %in% pair$to)
  is_directed <- inherits(x$summaries[[1]], "pp_spacing")
  chosen <- which(picks(ends$i, ends$j) | !is_directed & picks(ends$j, ends$i))
  if (length(chosen) == 0) {
    abort("That pair of types was not tested.")
  }
  chosen
}

#' A heat map of the effects, with those that are significant in bold
#' @param x A `pp_association`.
#' @param ... Graphical parameters.
#' @noRd
plot_effect_map <- function(x, ...) {
  table <- x$table
  count <- length(x$types)
  row <- match(table$i, x$types)
  column <- match(table$j, x$types)
  if (!inherits(x$summaries[[1]], "pp_spacing")) {
    table <- rbind(table, table)
    row <- c(row, column)
    column <- c(column, row[seq_along(column)])
  }
  size <- min(1, 14 / count)
  room <- min(max(graphics::strwidth(x$types, "inches", cex = size)), 1.8) + 0.4
  restore <- graphics::par(mai = c(room, room, 0.7, 0.2))
  on.exit(graphics::par(restore))
  defaults <- list(
    x = c(0.5, 1.45 * count + 0.5), y = c(count + 0.5, 0.5), ylim = c(count + 0.5, 0.5), xlab = "",
    ylab = "", main = x$method, axes = FALSE, xaxs = "i", yaxs = "i"
  )
  open_panel(defaults, ...)
  palette <- c("#2166AC", "#92C5DE", "#F0F0F0", "#F4A582", "#B2182B")
  is_found <- table$p.adjusted <= x$alpha
  shade <- 3 + sign(table$effect) * ((table$p.value <= x$alpha) + is_found)
  graphics::rect(
    column - 0.5, row - 0.5, column + 0.5, row + 0.5, col = palette[shade], border = "white"
  )
  graphics::text(
    column, row, formatC(table$effect, format = "f", digits = as.integer(count <= 12)),
    col = ifelse(is_found, "white", "black"), font = 1 + is_found, cex = min(0.9, 8 / count + 0.15)
  )
  for (side in 1:2) {
    graphics::axis(
      side, seq_len(count), x$types, las = 2, tick = FALSE, cex.axis = size, gap.axis = -1
    )
  }
  labels <- c("Closer", "Closer, unadjusted", "No evidence", "Farther, unadjusted", "Farther")
  title <- paste0("Effect in s.d., and\nfinding at ", 100 * x$alpha, "%")
  key <- function(...) {
    graphics::legend("right", labels, fill = rev(palette), bty = "n", title = title, ...)
  }
  key(cex = 0.85 / max(key(cex = 0.85, plot = FALSE)$rect$w / (0.44 * count), 1))
}
