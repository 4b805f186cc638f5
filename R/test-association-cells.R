# What a test of association needs for cells: strata, given types, places and whole studies.

#' Take a pattern's strata out of its marks, or find them at its points
#' @param X,window As in [association_test()], unchecked.
#' @param within `NULL`, a column's name, a vector, a tessellation or an image, unchecked.
#' @return A list of the pattern `X`, and of `within` as whole numbers.
#' @noRd
split_strata <- function(X, within, window = NULL) {
  if (is.null(within)) {
    return(list(X = X, window = window))
  }
  if (inherits(X, "data.frame")) {
    columns <- union(mark_columns(X, is_type_column), if (is_column_name(within)) within)
    X <- as_pattern(X, window, marks = columns)
    window <- NULL
  }
  X <- check_pattern(X, 0, "A test of association", window, keeps_marks = TRUE)
  if (is_column_name(within)) {
    if (!is.data.frame(X$marks)) {
      abort(
        "`within` names a column, so the marks must have it beside the types. Keep both, as in ",
        "`as_pattern(marks = c(\"type\", ", quoted(within), "))`."
      )
    }
    name <- check_choice(within, "within", names(X$marks), ", which is no column of the marks")
    within <- X$marks[[name]]
    X$marks <- X$marks[names(X$marks) != name]
  } else if (inherits(within, c("tess", "im"))) {
    within <- regions_at(X, within)
  }
  if (!is.atomic(within) || length(within) != X$n || anyNA(within)) {
    abort("`within` must give a stratum to each of the ", counted(X$n, "point"), ".")
  }
  list(X = X, within = distinct_index(within) - 1)
}

#' The number of strata, or `NULL` if there are none. It refuses those that leave little to shuffle.
#' @param parts List with, for each pattern, the `ppp` of types `X` and any strata `within`.
#' @noRd
count_strata <- function(parts) {
  if (is.null(parts[[1]][["within"]])) {
    return(NULL)
  }
  counts <- rowSums(vapply(parts, FUN.VALUE = c(0, 0, 0), function(part) {
    types <- as.integer(part$X$marks)
    is_mixed <- part$within %in% part$within[types != types[match(part$within, part$within)]]
    c(length(unique(part$within)), sum(is_mixed), part$X$n)
  }))
  if (counts[2] == 0 || counts[1] > counts[3] / 2) {
    abort(
      "`within` puts the ", counted(counts[3], "point"), " in ", counts[1], " strata, where only ",
      counts[2], " could change their type. Give a few wide strata, as `cut()` makes from numbers."
    )
  }
  counts[1]
}

#' The region that each point is in, or `NA`
#' @param X A `ppp`.
#' @param regions A tessellation or an `im`.
#' @noRd
regions_at <- function(X, regions) {
  if (inherits(regions, "tess")) {
    return(spatstat.geom::tileindex(X$x, X$y, regions))
  }
  if (!regions$type %in% c("factor", "logical")) {
    abort("An image must have a factor's or logical values to be `within`. Use `cut()`.")
  }
  in_frame_of(regions, X, "`within`")[X, drop = FALSE]
}

#' The places of the types that a test allows for
#' @param given Any object.
#' @param types Character vector.
#' @noRd
check_given <- function(given, types) {
  unique(vapply(as.list(given), check_type, 0, "given", types, USE.NAMES = FALSE))
}

#' Whether points keep apart whatever their types, as cells do
#'
#' Without a hard core, the number of close pairs grows with the square of the distance.
#' @param X A `ppp`.
#' @param resolution `NULL`, or a list from `find_resolution()`. A grid keeps points apart too.
#' @noRd
has_hard_core <- function(X, resolution) {
  nearest <- spatstat.geom::nndist(X)
  shares <- c(0.1, 0.2, 0.4, 0.2, 0.4)
  factors <- c(2, 2, 2, 4, 4)
  radii <- stats::quantile(nearest, shares, names = FALSE)
  # Two points share each short distance.
  seen <- vapply(radii / sqrt(factors), function(r) sum(nearest <= r) / 2, 0)
  expected <- X$n * (1 - (1 - shares)^(1 / factors)) / 2
  is_lacking <- seen < expected / 2 & stats::ppois(seen, expected) < 0.003
  any(is_lacking & radii > 4 * max(resolution$step, 0))
}

#' The cells among which a null of independence finds its centre, or `NULL` if it needs none
#' @param X The `ppp` of all the types.
#' @param input List with the pattern `X` of the tested types, and its `resolution`.
#' @param relative As in [association_test()], unchecked.
#' @noRd
cell_places <- function(X, input, relative) {
  if (check_flag(relative %||% has_hard_core(X, input$resolution), "relative")) {
    types <- levels(input$X$marks)
    places <- on_grid(X[spatial_order(X)][input$X$window], input$resolution)
    codes <- match(levels(X$marks), types, length(types) + 1)[places$marks]
    list(x = places$x, y = places$y, types = codes - 1)
  }
}

#' Test random labelling in every pattern of a study
#' @param patterns,subject,window,within,given,i,j As in [association_test()], unchecked.
#' @param statistic String.
#' @param options Named list of the summary's settings, unchecked.
#' @param design List of `null`, `parameter` and `alpha`.
#' @noRd
study_association <- function(patterns, subject, window, within, given, i, j, statistic, options,
                              design) {
  if (design$null != "labels") {
    abort("A test of several patterns needs `null = \"labels\"`.")
  }
  check_choice(statistic, "statistic", relative_statistics, " for several patterns")
  input <- check_several(patterns, window, keeps_marks = TRUE)
  X <- input$patterns
  within <- if (is.null(within) || is_column_name(within)) list(within) else
    by_pattern(within, X, "`within`")
  parts <- Map(unclass(X), within, names(X), f = function(pattern, strata, name) {
    for_pattern(name, split_strata(pattern, strata))
  })
  X <- with_common_types(with_patterns(X, lapply(parts, `[[`, "X")))
  strata_count <- count_strata(Map(replace, parts, "X", lapply(unclass(X), list)))
  unit <- if (is.null(subject)) "pattern" else "subject"
  subject <- check_labels(subject, "subject", input) %||% factor(names(X), names(X))
  if (nlevels(subject) < 2) {
    abort("A test throughout a study needs at least two ", unit, "s.")
  }
  given <- check_given(given, type_names(X))
  wanted <- wanted_pairs(X, "labels", statistic, i, j, given)
  input <- list(patterns = X, pairs = testable_pairs(X, wanted, 2))
  settings <- as_k(settings_for_several(input, statistic, TRUE, options))
  nsim <- design$parameter[["nsim"]]
  check_curve_memory(list(settings), 3 * nsim * length(input$pairs$from))
  # Neither the order of the patterns nor that of their rows may change the shuffles.
  ranks <- subject_ranks(X, as.integer(subject))[subject]
  sorted <- order(ranks, subject_ranks(X, seq_along(X)))
  rows <- lapply(unclass(X)[sorted], spatial_order)
  strata <- unlist(Map(function(part, rows) part[["within"]][rows], parts[sorted], rows))
  null <- list(within = unname(strata), given = given - 1, subjects = ranks[sorted])
  result <- run_job("study_association", label = "Testing", data_request(
    as_solist(Map(`[`, unclass(X)[sorted], rows), names(rows)), summary = summary_request(settings),
    null = list(labels = null), nsim = nsim, alpha = design$alpha, seed = draw_seed()
  ))
  counts <- lapply(result[c("sums", "weights")], function(values) {
    matrix(values, ncol = length(X))[, order(sorted), drop = FALSE]
  })
  units <- list(
    subject = subject, units = as.integer(subject), names = levels(subject), unit = unit
  )
  design <- c(design, list(
    design = units, counts = counts, noise = result$noise, strata = strata_count,
    given = type_names(X)[given]
  ))
  new_association(result, X, settings, wanted, design, !is.null(i))
}
