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
  summaries <- Map(pairs$from, pairs$to, f = function(from, to) {
    pair <- list(from = from, to = to, types = pairs$types)
    replace(settings, c("pairs", "lambda"), list(pair, lean(settings$lambda)))
  })
  envelopes <- Map(result$pairs, summaries, f = function(pair, summary) {
    new_envelope(input$X, summary, pair[c("obs", "mmean", "lo", "hi")])
  })
  labels <- make.unique(describe_pairs(pairs))
  test <- c(design, list(
    p.value = min(table$p.adjusted), reject = min(table$p.adjusted) <= design$alpha, table = table,
    method = paste(association_nulls[[design$null]][2], "test of association"),
    data.name = paste(counted(input$X$n, "point"), "of", counted(length(pairs$types), "type")),
    model.name = input$name, types = input[["types"]] %||% pairs$types,
    incidents = total_incidents(result$incidents),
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
  draw_panels(association_panels(x, type, i, j), list(...))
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
