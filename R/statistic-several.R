# The curves of each of several patterns.

#' Check several patterns, and any pairs of their types
#' @param patterns,window,i,j,pairs As in [group_test()], unchecked.
#' @param statistic String.
#' @return The list of `check_several()`, with any `pairs`.
#' @noRd
several_input <- function(patterns, window, statistic, i, j, pairs) {
  has_types <- !is.null(i) || !is.null(pairs)
  input <- check_several(patterns, window, keeps_marks = has_types)
  if (has_types) {
    input$patterns <- with_common_types(input$patterns)
  }
  keep <- if (statistic %in% c("G", "J")) function(from, to) from > 0 else `<=`
  c(input, list(pairs = check_pairs(i, j, pairs, type_names(input$patterns), keep)))
}

#' Patterns whose marks are factors with the same levels
#' @param patterns Named list of `ppp`.
#' @noRd
with_common_types <- function(patterns) {
  marks <- Map(unclass(patterns), names(patterns), f = function(X, name) {
    if (X$n == 0) {
      return(factor(character(), levels(X$marks)))
    }
    for_pattern(name, with_type_mark(X, 1, "A cross-type curve"))$marks
  })
  types <- unique(unlist(lapply(marks, levels)))
  common <- lapply(marks, function(labels) {
    structure(match(levels(labels), types)[labels], levels = types, class = "factor")
  })
  with_patterns(patterns, Map(with_marks, unclass(patterns), common))
}

#' The numbers of points at each end of some pairs of types, and whether those make a pair
#' @param patterns A data set.
#' @param pairs `NULL`, or a list from `check_pairs()`.
#' @return A list of the matrices `from`, `to` and `has_curve`, with a row for each pair and a
#'   column for each pattern.
#' @noRd
pair_counts <- function(patterns, pairs) {
  counts <- rbind(point_counts(patterns))
  if (!is.null(pairs)) {
    counts <- rbind(counts, do.call(cbind, lapply(patterns_of(patterns), type_counts)))
  }
  ends <- list(from = pairs$from %||% 0, to = pairs$to %||% 0)
  counts <- lapply(ends, function(types) counts[types + 1, , drop = FALSE])
  is_shared <- ends$to == 0 | ends$to == ends$from
  c(counts, list(has_curve = counts$from > 0 & counts$to > is_shared))
}

plain_steps <- 64

#' Settle the summary function of several patterns
#' @param input List from `several_input()`.
#' @param statistic String.
#' @param relative As in [group_test()], unchecked.
#' @param options Named list of the summary's settings, unchecked.
#' @noRd
settings_for_several <- function(input, statistic, relative, options) {
  choices <- setdiff(pooled_statistics, if (!is.null(input$pairs)) "F")
  statistic <- check_choice(statistic, "statistic", choices, " for several patterns")
  if (all(point_counts(input$patterns) < 2)) {
    abort("A curve needs a pattern with at least 2 points, but there is none.")
  }
  if (check_relative(relative, statistic, input$pairs, options$correction)) {
    typical <- middle_pattern(input$patterns)
    settings <- relative_settings(typical, statistic, options)
  } else {
    counts <- pair_counts(input$patterns, input$pairs)
    typical <- typical_pattern(input$patterns, pmax(colMeans(counts$to * counts$has_curve), 1e-3))
    settings <- do.call(test_settings, c(list(typical, statistic), options), quote = TRUE)
    if (is.null(options[["r"]])) {
      settings$r <- seq(min(settings$r), max(settings$r), length.out = plain_steps + 1)
    }
  }
  if (is.null(c(options[["r"]], options[["rmax"]]))) {
    inform_of_narrow_window(typical, max(settings$r))
  } else if (max(settings$r) > sqrt(sum(frame_sides(typical$window)^2))) {
    warn(
      "The distances are longer than a window, so its curve is biased. Check their units.",
      cause = "narrow_window"
    )
  }
  settings$pairs <- input$pairs
  settings
}

#' Each pattern's curves, in a form that can be pooled by adding
#' @param patterns A data set.
#' @param settings A `pp_statistic`.
#' @param is_levelled `TRUE` to allow for the windows' areas.
#' @param kept `NULL`, or a matrix with the share of each type that a thinning of each pattern
#'   keeps.
#' @return A list of the matrices `sums` and `weights`, whose ratio is the curves end to end, with a
#'   column for each pattern. For L it is K. For a relative curve they are the observed and the
#'   expected pairs. With `kept`, the `balanced` weights take their expectation from the thinned
#'   points.
#' @noRd
pattern_curves <- function(patterns, settings, is_levelled = FALSE, kept = NULL) {
  count <- length(patterns_of(patterns))
  check_curve_memory(list(settings), count * max(length(settings$pairs$from), 1))
  request <- data_request(
    patterns, summary = summary_request(as_k(settings)), is_relative = is_relative(settings),
    is_levelled = is_levelled,
    kept = if (is.null(kept)) list() else lapply(asplit(unname(kept), 2), c)
  )
  curves <- lapply(run_job("pattern_curves", request, "Summarising"), matrix, ncol = count)
  rows <- rep_len(seq_along(settings$r), nrow(curves$sums))
  if (settings$statistic == "pcf" && !is_relative(settings)) {
    # Times the area of its kernel's ring, the pair correlation is as noisy as a count of pairs.
    rings <- 2 * pi * pmax(settings$r, settings$half_width / 2) * settings$half_width / 0.6
    curves[1:2] <- lapply(curves[1:2], `*`, rings[rows])
  }
  curves$balanced <- if (!is.null(kept)) curves$weights * curves$thinning[rows, ]
  curves[names(curves) != "thinning"]
}

# A root is biased in a small pattern, so L is pooled and compared through K.
as_k <- function(settings) replace(settings, "statistic", sub("L", "K", settings$statistic))

#' Curves with the columns of each set added together
#' @param curves List from `pattern_curves()`.
#' @param sets A factor or whole numbers, with a value for each column.
#' @noRd
pooled_curves <- function(curves, sets) lapply(curves, function(values) t(rowsum(t(values), sets)))

#' The values of such curves, with `NA` where they are undefined
#' @inheritParams pooled_curves
#' @inheritParams pattern_curves
#' @noRd
pooled_values <- function(curves, settings) {
  from_k(curves$sums / replace(curves$weights, curves$weights == 0, NA), settings)
}

from_k <- function(values, settings) {
  if (settings$statistic != "L") {
    return(values)
  }
  sqrt(pmax(values, 0) / if (is_relative(settings)) 1 else pi)
}

to_k <- function(values, settings) if (settings$statistic == "L") pi * values^2 else values

#' The long table of [pp_summary()]
#' @param subject As in [pp_summary()], unchecked.
#' @inheritParams settings_for_several
#' @noRd
summary_table <- function(input, statistic, subject, relative, options) {
  X <- input$patterns
  subject <- check_labels(subject, "subject", input)
  settings <- settings_for_several(input, statistic, relative, options)
  sets <- subject %||% factor(names(X), names(X))
  curves <- pooled_curves(pattern_curves(X, settings), sets)
  counts <- c(pair_counts(X, input$pairs)[c("from", "to")], list(rbind(point_counts(X))))
  counts <- pooled_curves(counts, sets)
  rows <- expand.grid(r = settings$r, pair = seq_len(nrow(counts$from)), set = unique(sets))
  set <- as.integer(rows$set)
  at_sets <- function(values) c(values[, as.integer(unique(sets))])
  table <- list(r = rows$r, value = at_sets(pooled_values(curves, settings)))
  if (is_relative(settings)) {
    table[c("observed", "expected")] <- lapply(curves, at_sets)
  }
  if (!is.null(input$pairs)) {
    types <- lapply(pair_names(input$pairs), function(names) factor(names, input$pairs$types))
    table <- c(lapply(types, `[`, rows$pair), table)
    table[c("n_i", "n_j")] <- lapply(counts[1:2], `[`, cbind(rows$pair, set))
  }
  table$n <- counts[[3]][set]
  key <- stats::setNames(list(rows$set), if (is.null(subject)) "pattern" else "subject")
  design <- lapply(shared_columns(input$columns, sets), `[`, match(levels(sets), sets)[set])
  design <- design[!mapply(is_same_column, design, names(design), MoreArgs = list(key))]
  taken <- c(names(key), names(table))
  names(design) <- make.unique(c(taken, names(design)))[-seq_along(taken)]
  list2DF(c(key, design, table))
}

is_same_column <- function(values, name, key) {
  name == names(key) && identical(as.character(values), as.character(key[[1]]))
}

#' The columns of a design that have one value in each set of patterns
#' @param columns Named list.
#' @param sets A factor.
#' @noRd
shared_columns <- function(columns, sets) {
  columns <- lapply(
    Filter(function(values) is.atomic(values) && is.null(dim(values)), columns), unname
  )
  Filter(function(values) identical(values, values[match(sets, sets)]), columns)
}
