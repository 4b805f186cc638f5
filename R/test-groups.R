#' Do groups of patterns differ?
#'
#' Tests whether two or more groups of patterns, such as treated and control samples, differ in a
#' summary function. It uses a studentised permutation test (Hahn 2012), which shuffles the group
#' labels. A *global envelope*, a band that allows for looking at all distances, shows where the
#' groups differ.
#'
#' @section Subjects:
#' Images from one animal are not independent, so give the animal as `subject`. If each subject is
#' in one group, whole subjects are permuted. If each subject is in two or more groups, the labels
#' are permuted within subjects. Without `subject`, each pattern counts as a subject.
#'
#' A small design has few permutations. Two groups of three subjects cannot give a p-value under
#' 0.1, and five subjects that are each in both of two groups cannot give a p-value under 0.0625.
#' The test warns if it cannot reach `alpha`.
#'
#' @section Method:
#' A subject's patterns in a group are pooled into one curve. A group's curve is the mean of its
#' subjects' curves, each weighted roughly by its number of points. At each distance, the difference
#' between two groups is divided by its standard error and converted to the standard normal scale,
#' which gives a *deviate*. The statistic `T` is the mean square of the deviates, added over the
#' pairs of groups. The envelope holds all the deviates of a permutation with probability
#' `1 - alpha`.
#'
#' The groups may therefore differ in their counts, and in the noise of their curves. L is compared
#' through K, whose estimate has the same mean at any count. Each group's variance is shrunk a
#' little towards the value that its counts predict. K and the pair correlation are adjusted for the
#' window's area, as a small window makes clustering look weaker.
#'
#' G and F depend on the intensity itself, so they differ between a dense and a sparse group, and
#' the test warns of this effect. A pattern without a pair of points has no curve, and a message
#' names it.
#'
#' @param patterns A list of [point patterns][as_pattern], or a hyperframe with one column of
#'   patterns.
#' @param group,subject Vectors with a value for each pattern, or strings that name columns. The
#'   columns are those of the hyperframe, or those that [read_pattern()] found. There may be 2 to 50
#'   groups.
#' @param statistic One of the strings `"L"`, `"K"`, `"pcf"`, `"G"`, `"F"` or `"J"`.
#' @param i,j Strings naming two [types], for a cross-type statistic.
#' @param nsim A whole number giving how many permutations to use.
#' @param ... This must be empty, except in `plot()`, where it sets the [style][plots].
#' @param alpha A number giving the significance level.
#' @param r,rmin,rmax,correction,bw,eps The summary function's settings, as in [agof_test()]. By
#'   default there are 64 steps of distance, over a range that suits the narrowest window.
#' @param window The common [window][as_pattern] of the patterns, if they do not include windows.
#' @param x A result of `group_test()`.
#' @return The result is an `htest`, whose fields include the following.
#'   * `p.value` and `reject` give the outcome, and `p.least` is the smallest p-value that the
#'     design allows.
#'   * `pairs` is a data frame with the part of `T` that is due to each pair of groups, and the
#'     pair's `p.adjusted`, which allows for the other pairs.
#'   * `distances` is a data frame of the ranges in which a pair leaves the envelope, and says which
#'     group's curve is `higher` there.
#'   * `envelopes` holds an `fv` for each pair, with the deviates `obs` and the band from `lo` to
#'     `hi`.
#'   * `means` is an `fv` of the groups' curves, which `as.fv()` also gives.
#'   * `left_out` holds the names of the patterns that have no curve.
#' @references Hahn, U. (2012) A studentized permutation test for the comparison of spatial point
#'   patterns. *Journal of the American Statistical Association* 107, 754-764.
#' @seealso [pooled] for fits, and `vignette("replicates")`.
#' @examples
#' set.seed(1)
#' test <- group_test(spatstat.data::pyramidal, "group")
#' test
#' plot(test)
#' @export
group_test <- function(patterns, group, subject = NULL, statistic = "L", i = NULL, j = NULL,
                       nsim = 999, ..., alpha = 0.05, r = NULL, rmin = NULL, rmax = NULL,
                       correction = NULL, bw = NULL, eps = NULL, window = NULL) {
  check_arguments(...)
  nsim <- check_count(nsim, "nsim", 2)
  alpha <- check_level(alpha, nsim)
  check_limit(nsim, "max_simulations", "permutations")
  input <- check_several(if (!missing(patterns)) patterns, window, keeps_marks = !is.null(i))
  group <- check_labels(if (!missing(group)) group, "group", input)
  if (!nlevels(group) %in% 2:50) {
    abort("`group` must put the patterns in two or more groups, and at most 50.")
  }
  X <- if (is.null(i)) input$patterns else with_common_types(input$patterns)
  pairs <- check_type_pair(i, j, levels(X[[1]]$marks))
  counts <- pair_counts(X, pairs)
  design <- group_design(group, check_labels(subject, "subject", input), counts$has_curve)
  options <- list(r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, eps = eps)
  typical <- typical_pattern(X, counts$to * counts$has_curve)
  settings <- group_settings(typical, statistic, pairs, options)
  check_curve_memory(list(settings), length(X) + nlevels(group)^2)
  compared <- replace(settings, "statistic", sub("L", "K", settings$statistic))
  result <- run_job("groups", label = "Permuting", list(
    domain = data_domain(X, types = pairs$types),
    patterns = lapply(unname(unclass(X)), coordinates),
    summary = summary_request(compared), groups = as.integer(group) - 1,
    subjects = subject_ranks(X, design$subjects)[design$subjects] - 1, nsim = nsim, alpha = alpha,
    seed = draw_seed()
  ))
  test <- new_group_test(result, X, group, settings, c(design, list(nsim = nsim, alpha = alpha)))
  test$left_out <- names(X)[!counts$has_curve]
  if (length(test$left_out) > 0) {
    inform(describe_left_out(test), cause = "small_patterns")
  }
  test$problems <- c(
    few_permutations = describe_few_permutations(test),
    intensity = describe_unequal_intensity(statistic, X, counts$to, group)
  )
  for (cause in names(test$problems)) {
    warn(test$problems[[cause]], cause = cause)
  }
  test
}

#' Patterns whose marks are factors with the same levels
#' @param patterns Named list of `ppp`.
#' @noRd
with_common_types <- function(patterns) {
  marks <- Map(unclass(patterns), names(patterns), f = function(X, name) {
    if (X$n == 0) {
      return(factor(character(), levels(X$marks)))
    }
    for_pattern(name, with_type_mark(X, 1, "A cross-type test"))$marks
  })
  types <- unique(unlist(lapply(marks, levels)))
  common <- lapply(marks, function(labels) factor(as.character(labels), types))
  as_solist(Map(with_marks, unclass(patterns), common), names(patterns))
}

#' How many points are looked for in each pattern, and whether it `has_curve`
#' @param patterns List of `ppp`.
#' @param pairs Result of `check_type_pair()`.
#' @noRd
pair_counts <- function(patterns, pairs) {
  count <- function(type) {
    if (type == 0) point_counts(patterns) else vapply(patterns, function(X) type_counts(X)[type], 0)
  }
  from <- pairs$from %||% 0
  to <- pairs$to %||% 0
  list(to = count(to), has_curve = count(from) > 0 & count(to) > (to %in% c(0, from)))
}

#' What is permuted
#' @param group A factor.
#' @param subject `NULL` or a factor.
#' @param has_curve Logical vector.
#' @return A list of each pattern's `subjects`, whether the labels move `is_within` them, the
#'   groups' `sizes`, the `unit` that those count, and the `least` p-value.
#' @noRd
group_design <- function(group, subject, has_curve) {
  subjects <- as.integer(subject %||% seq_along(group))
  cells <- function(used) !duplicated(subjects + max(subjects) * as.double(group)) & used
  spans <- tabulate(subjects[cells(TRUE)])
  is_within <- any(spans > 1)
  if (is_within && any(spans == 1)) {
    abort(
      "The subject ", quoted(levels(subject)[which.min(spans)]), " is in one group, but ",
      quoted(levels(subject)[which.max(spans)]), " is in several. Each must be in one, or each in ",
      "several. If the groups reuse names, use `subject = paste(group, subject)`."
    )
  }
  kept <- unique(cbind(subjects, as.integer(group))[has_curve, , drop = FALSE])
  spans <- tabulate(kept[, 1])
  sizes <- tabulate(kept[spans[kept[, 1]] > is_within, 2], nlevels(group))
  unit <- if (is.null(subject)) "pattern" else "subject"
  if (any(sizes < 2)) {
    abort(
      "Each group needs at least two ", unit, "s with a pair of points to compare, but ",
      quoted(levels(group)[which.min(sizes)]), " has ", min(sizes), "."
    )
  }
  # Swapping whole groups of the same size leaves the statistic as it is.
  least <- if (is_within) {
    all(spans %in% c(0, 1, nlevels(group))) * lfactorial(nlevels(group)) - sum(lfactorial(spans))
  } else {
    sum(lfactorial(sizes)) + sum(lfactorial(tabulate(sizes))) - lfactorial(sum(sizes))
  }
  list(subjects = subjects, is_within = is_within, sizes = sizes, unit = unit, least = exp(least))
}

group_steps <- 64

#' The summary function of a test between groups
#' @param typical List from `typical_pattern()`.
#' @param statistic As in [group_test()], unchecked.
#' @param pairs Result of `check_type_pair()`.
#' @param options Named list of the summary's settings, unchecked.
#' @noRd
group_settings <- function(typical, statistic, pairs, options) {
  choices <- setdiff(pooled_statistics, if (!is.null(pairs)) "F")
  statistic <- check_statistic(statistic, choices)
  settings <- do.call(test_settings, c(list(typical, statistic), options), quote = TRUE)
  if (is.null(options[["r"]])) {
    settings$r <- seq(min(settings$r), max(settings$r), length.out = group_steps + 1)
  }
  if (is.null(c(options[["r"]], options[["rmax"]]))) {
    inform_of_narrow_window(typical, max(settings$r))
  } else if (max(settings$r) > sqrt(sum(frame_sides(typical$window)^2))) {
    warn(
      "The distances are longer than a window, so its curve is biased. Check their units.",
      cause = "narrow_window"
    )
  }
  settings$pairs <- pairs
  settings
}

describe_left_out <- function(test) {
  paste0(
    "There is no pair of points ", if (!is.null(test$summary[["pairs"]])) "of those types ", "in ",
    describe_patterns(test$left_out), ", so the test has no curve from there."
  )
}

describe_few_permutations <- function(test) {
  if (test$p.least > test$alpha * (1 + 1e-9)) {
    paste0(
      "The design has too few permutations: no p-value can be below ", rounded(test$p.least, 3),
      ", so the test cannot reject at the ", rounded(100 * test$alpha), "% level. It needs more ",
      test$unit, "s."
    )
  }
}

#' The warning that G or F will differ with the groups' intensities
#' @param statistic String.
#' @param patterns List of `ppp`.
#' @param counts Numeric vector.
#' @param group A factor.
#' @noRd
describe_unequal_intensity <- function(statistic, patterns, counts, group) {
  if (!statistic %in% c("G", "F")) {
    return(NULL)
  }
  intensities <- tapply(counts, group, sum) / tapply(pattern_areas(patterns), group, sum)
  ratio <- max(intensities) / min(intensities)
  if (ratio > 1.2) {
    paste0(
      "The groups' intensities differ by a factor of ", rounded(ratio, 2), ", which alone makes ",
      statistic, " differ. To compare the arrangement of their points, use \"L\" or \"pcf\"."
    )
  }
}
