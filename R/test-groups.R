#' Do groups of patterns differ?
#'
#' Tests whether groups of patterns, such as treated and control samples, differ in a summary
#' function. With [types] of point, it tests one pair of types or every pair at once. It shuffles
#' the groups' labels among the subjects (Hahn 2012), and allows for looking at every distance and
#' pair.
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
#' @section Types:
#' Between types, the curve is by default *relative*. It is the number of pairs of the two types
#' within each distance, over the number expected if the labels were shuffled among the same points.
#' Holes in a tissue, its outline and the size of its cells then cancel, and the window does not
#' matter. Keep the points of all types in the patterns, as they show where the tissue is.
#' `relative = FALSE` compares with complete randomness in the window instead.
#'
#' A type that is merely rarer in one group makes no finding. A difference must also be there once
#' the groups are thinned to the same mixture of types. The lesser of the two deviates counts, or
#' zero if their signs differ, and the interval covers both comparisons.
#'
#' A pair of types cannot be tested unless two subjects of every group have both. Its row is then
#' `NA`, with the `reason`.
#'
#' @section Covariates, amounts and survival:
#' A formula such as `~ stage + age` tests its first term, at equal values of the others. The first
#' term may be a factor, a number or a `survival::Surv()`. Each subject must then have one value of
#' every variable. A survival time becomes a risk score, which is higher for an earlier event. For
#' hazard ratios, give the table of [pp_summary()] to `survival::coxph()`.
#'
#' @section Reading the result:
#' A subject's patterns are pooled into one curve, and a group's curve is a weighted mean over its
#' subjects. At each distance, the gap between two groups is divided by its standard error, which
#' gives a *deviate*. The statistic `T` is the largest deviate. The *envelope* holds all the
#' deviates of a permutation with probability `1 - alpha`, so the test rejects if they leave it.
#'
#' The `effect` is the second group's curve over the first's, at the distance `r` of the largest
#' deviate. An effect of 1.5 means 1.5 times as many neighbours within `r`, relative to those
#' expected. For a number or a risk score, it compares two values that are a standard deviation
#' apart. Its interval allows for the choice of distance and of groups, but not of types. To choose
#' the distance yourself, give one number as `r`.
#'
#' The groups may differ in their numbers of points. L is compared through K, whose estimate has the
#' same mean at any count. G and F depend on the intensity itself, so they differ between a dense
#' and a sparse group, and the test warns of this. `vignette("methods")` has the details.
#'
#' @param patterns A list of [point patterns][as_pattern], or a hyperframe with one column of
#'   patterns.
#' @param group,subject Vectors with a value for each pattern, or strings that name columns. The
#'   columns are those of the hyperframe, or those that [read_pattern()] found. There may be 2 to 50
#'   groups. `group` may also be a formula in such columns, or a `Surv`.
#' @param statistic One of the strings `"L"`, `"K"`, `"pcf"`, `"G"`, `"F"` or `"J"`.
#' @param i,j Strings naming two [types], for a cross-type statistic.
#' @param nsim A whole number giving how many permutations to use.
#' @param ... This must be empty, except in `plot()`, where it sets the [style][plots].
#' @param pairs The string `"all"`, to test every pair of types, and each type with itself.
#' @param relative `TRUE` or `FALSE`. It is `TRUE` by default for K, L and the pair correlation
#'   between types, unless `correction` is given.
#' @param alpha A number giving the significance level.
#' @param r,rmin,rmax,correction,bw,eps The summary function's settings, as in [agof_test()]. By
#'   default there are 64 steps of distance, over a range that suits the narrowest window. A
#'   relative curve has 16 distances, from under that of nearest neighbours until a disc holds at
#'   most 128 points on average.
#' @param window The common [window][as_pattern] of the patterns, if they do not include windows.
#' @param x A result of `group_test()`.
#' @param type A string, either `"map"` for a heat map of the effects, or `"curves"` for the
#'   subjects' curves of the pair `i` and `j`, or else of the four pairs with most evidence.
#' @param groups Two strings naming the groups that the map compares. By default they are the two
#'   with most evidence of a difference.
#' @return With `pairs = "all"`, `as.data.frame()` gives a row for each pair of types. It has these
#'   columns.
#'   * `i` and `j` are the types, and `first` and `second` are the two groups that differ most.
#'   * `effect`, `conf.low` and `conf.high` compare their curves at the distance `r`, where those
#'     have the values `first.value` and `second.value`. The effect is `Inf` if the first is zero.
#'   * `p.value` tests that pair alone. `p.adjusted` controls the chance of any false pair, and
#'     `q.value` the expected share of false pairs among those found.
#'   * `n` is the number of subjects that have the pair, counted once in each of their groups.
#'   * `reason` says why a pair was not tested.
#'
#'   Otherwise the result is an `htest`, with that one row as its `table` and with these fields.
#'   * `p.value` and `reject` give the outcome, and `p.least` is the smallest p-value that the
#'     design allows.
#'   * `pairs` is a data frame with the `T` of each pair of groups, and the pair's `p.adjusted`,
#'     which allows for the other pairs.
#'   * `distances` is a data frame of the ranges in which a pair leaves the envelope, and says which
#'     group's curve is `higher` there.
#'   * `envelopes` holds an `fv` for each pair, with the deviates `obs` and the band from `lo` to
#'     `hi`.
#'   * `means` is an `fv` of the groups' curves, which `as.fv()` also gives.
#'   * `left_out` holds the names of the patterns that have no curve.
#' @references Hahn, U. (2012) A studentized permutation test for the comparison of spatial point
#'   patterns. *Journal of the American Statistical Association* 107, 754-764.
#' @seealso [test-influence] for what decides a finding, [pooled] for fits,
#'   `vignette("replicates")` and `vignette("tissue")`.
#' @examples
#' set.seed(1)
#' test <- group_test(spatstat.data::pyramidal, "group")
#' test
#' plot(test)
#' @export
group_test <- function(patterns, group, subject = NULL, statistic = "L", i = NULL, j = NULL,
                       nsim = 999, ..., pairs = NULL, relative = NULL, alpha = 0.05, r = NULL,
                       rmin = NULL, rmax = NULL, correction = NULL, bw = NULL, eps = NULL,
                       window = NULL) {
  check_arguments(...)
  nsim <- check_count(nsim, "nsim", 2)
  alpha <- check_level(alpha, nsim)
  check_limit(nsim, "max_simulations", "permutations")
  statistic <- check_statistic(statistic, pooled_statistics)
  input <- several_input(if (!missing(patterns)) patterns, window, statistic, i, j, pairs)
  X <- input$patterns
  predictor <- check_predictor(if (!missing(group)) group, input)
  counts <- pair_counts(X, input$pairs)
  has_curve <- colSums(counts$has_curve) > 0
  design <- group_design(predictor, check_labels(subject, "subject", input), X, has_curve)
  options <- list(r = r, rmin = rmin, rmax = rmax, correction = correction, bw = bw, eps = eps)
  settings <- settings_for_several(input, statistic, relative, options)
  settings <- if (is_relative(settings)) as_k(settings) else settings
  check_curve_memory(list(settings), nrow(counts$to) * (4 * length(design$groups)^2 + nsim / 16))
  kept <- if (is_relative(settings)) balancing_shares(X, design)
  test <- list(
    X = X, counts = pattern_curves(X, settings, is_levelled = TRUE, kept), summary = settings,
    design = design, parameter = c(nsim = nsim), alpha = alpha, left_out = names(X)[!has_curve]
  )
  result <- compare_units(design, unit_curves(test), pair_clumps(settings), nsim)
  test <- new_group_test(test, result, is_single = is.null(pairs))
  if (length(test$left_out) > 0) {
    inform(describe_left_out(test), cause = "small_patterns")
  }
  test$problems <- c(
    few_permutations = describe_few_permutations(test),
    intensity = describe_unequal_intensity(statistic, X, counts$to, predictor$values)
  )
  for (cause in names(test$problems)) {
    warn(test$problems[[cause]], cause = cause)
  }
  test
}

#' The curves of a test's units, as `pattern_curves()` gives those of patterns
#' @param test List with the patterns' `counts` and the `design`.
#' @param rows Index of the rows that are wanted.
#' @noRd
unit_curves <- function(test, rows = TRUE) {
  is_used <- !is.na(test$design$units)
  used <- lapply(test$counts, function(values) values[rows, is_used, drop = FALSE])
  pooled_curves(used, test$design$units[is_used])
}

#' How much one pair of points adds to each curve's sums, or zero if those are no counts
#' @param settings A `pp_statistic`.
#' @noRd
pair_clumps <- function(settings) {
  pairs <- settings[["pairs"]] %||% list(from = 0, to = 0)
  (settings$statistic %in% relative_statistics) * (1 + (pairs$from == pairs$to))
}

#' Compare curves between the groups
#'
#' If a common type is rarer because its cells are missing, the other cells lie less evenly, and
#' every relative curve moves. With balanced weights they would not, but they would if its cells had
#' given way to others. So the data's deviate is the lesser of the two.
#' @param design List from `group_design()`.
#' @param curves List from `unit_curves()`.
#' @param clumps Numeric vector from `pair_clumps()`.
#' @param nsim Number of permutations.
#' @return A list of `contrasts` and `maxima`. The first holds arrays by distance, pair of groups
#'   and curve. The second is a matrix of each curve's largest deviate in each permutation.
#'   Balanced weights add their own contrasts, as `balanced`. `unbalanced` then holds the
#'   deviates without them.
#' @noRd
compare_units <- function(design, curves, clumps, nsim = 0) {
  seed <- if (nsim > 0) draw_seed() else c(0, 0)
  request <- list(
    design = design$request, sums = curves$sums, weights = curves$weights, clumps = clumps,
    nsim = nsim, seed = seed
  )
  result <- run_job("groups", request, "Permuting")
  shape <- c(nrow(curves$sums) / length(clumps), choose(length(design$groups), 2), length(clumps))
  result <- list(
    contrasts = lapply(result$contrasts, function(values) array(without_nan(values), shape)),
    maxima = matrix(result$maxima, length(clumps))
  )
  if (!is.null(curves$balanced)) {
    balanced <- list(sums = curves$sums, weights = curves$balanced)
    result$balanced <- compare_units(design, balanced, clumps)$contrasts
    result$unbalanced <- result$contrasts$z
    both <- list(result$contrasts$z, result$balanced$z)
    result$contrasts$z <- pmax(do.call(pmin, both), 0) + pmin(do.call(pmax, both), 0)
  }
  result
}

describe_left_out <- function(test) {
  paste0(
    "There is no pair of points ", if (length(test$summary$pairs$from) == 1) "of those types ",
    "in ", describe_patterns(test$left_out), ", so the test has no curve from there."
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
#' @param counts Matrix of the points that are looked for, with a column for each pattern.
#' @param group A factor, or else nothing is said.
#' @noRd
describe_unequal_intensity <- function(statistic, patterns, counts, group) {
  if (!statistic %in% c("G", "F") || !is.factor(group)) {
    return(NULL)
  }
  intensities <- rowsum(t(counts), group) / c(rowsum(pattern_areas(patterns), group))
  ratio <- max(apply(intensities, 2, max) / apply(intensities, 2, min), na.rm = TRUE)
  if (ratio > 1.2) {
    paste0(
      "The groups' intensities differ by a factor of ", rounded(ratio, 2), ", which alone makes ",
      statistic, " differ. To compare the arrangement of their points, use \"L\" or \"pcf\"."
    )
  }
}
