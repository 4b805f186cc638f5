#' What decides a finding?
#'
#' For a result of [group_test()] or [association_test()], [pp_influence()] says how a finding
#' changes when one subject, one pattern or one point is left out, and whether the test then still
#' rejects.
#'
#' @details
#' The findings are the pairs of types that the test rejects, up to the ten with most evidence, or
#' else the one pair with most evidence. `pp_influence(test, i = , j = )` chooses a pair.
#'
#' Every subject and every pattern is left out in turn. So are the 20 points whose numbers of
#' neighbours stand out most. Each time, the curves and their standard errors are found again, and
#' are held against the limits of the original test. Nothing is permuted or simulated again, so a
#' finding close to its limit may fall either way in a new test.
#' @param x The result of `pp_influence()` for a test.
#' @param ... For `plot()`, the [style][plots].
#' @param i,j Strings naming the pair of types to draw. The default is the first finding.
#' @param row.names,optional Not used.
#' @return `as.data.frame()` gives a row for each finding and each thing that is left out.
#'   * `i` and `j` are the finding's types, if it has any.
#'   * `level` is `"subject"`, `"pattern"` or `"point"`. The columns of those names say which, and
#'     `x` and `y` place a point.
#'   * `effect` is the effect without it, at the finding's own distance, and `change` is that over
#'     the original effect. They are `NA` if the test cannot be done without it.
#'   * `reject` says whether the test rejects without it, in the finding's own direction.
#' @examples
#' set.seed(1)
#' flu <- spatstat.data::flu
#' flu <- flu[flu$stain == "M2-M1", ]
#' influence <- pp_influence(group_test(flu, "virustype", i = "M1", j = "M2"))
#' influence
#' plot(influence)
#' @name test-influence
NULL

most_findings <- 10
influential_points <- 20

#' The influence of subjects, patterns and points on a test
#' @param test A `pp_groups` or a `pp_association`.
#' @param i,j Any objects.
#' @noRd
test_influence <- function(test, i, j) {
  if (is.null(test[["X"]])) {
    abort("This result was saved without its patterns. Run the test again.", cause = "format")
  }
  found <- sum(is_significant(test$table$p.adjusted, test$alpha))
  chosen <- chosen_pairs(test, i, j) %||%
    utils::head(pairs_by_evidence(test), min(max(found, 1), most_findings))
  findings <- test$table[chosen, ]
  findings$reject <- is_significant(findings$p.adjusted, test$alpha)
  tables <- lapply(chosen, finding_influence, test)
  for (k in seq_along(chosen)) {
    types <- findings[rep(k, nrow(tables[[k]])), names(findings) %in% c("i", "j")]
    tables[[k]] <- data.frame(types, tables[[k]], row.names = NULL)
  }
  influence <- list(
    findings = findings, tables = tables, X = test$X, alpha = test$alpha, method = test$method,
    types = tested_types(test), format_version = format_version
  )
  structure(influence, class = "pp_test_influence")
}

#' The rows of one finding
#' @param row Number: its place in the test's table.
#' @inheritParams test_influence
#' @noRd
finding_influence <- function(row, test) {
  finding <- if (inherits(test, "pp_groups")) group_finding(test, row) else pair_finding(test, row)
  X <- patterns_of(test$X)
  units <- test$design$units %||% 1
  subject <- test$design$subject
  used <- which(colSums(finding$counts$weights) > 0)
  sets <- list(
    subject = if (identical(test$design$unit, "subject")) split(used, subject[used], drop = TRUE),
    pattern = if (length(X) > 1) as.list(used)
  )
  totals <- pooled_curves(lapply(finding$counts, `[`, , used, drop = FALSE), units[used])
  unit_weights <- totals$weights[finding$place, match(units, sort(unique(units[used])))]
  points <- candidate_points(X, finding$settings, test$table$r[row], unit_weights)
  removals <- c(
    lapply(do.call(c, unname(sets)), function(set) list(patterns = set, sums = 0, weights = 0)),
    point_removals(X, points, finding$settings)
  )
  is_used <- !is.na(units)
  curves <- sapply(names(finding$counts), simplify = FALSE, function(part) {
    do.call(rbind, lapply(removals, function(removal) {
      values <- finding$counts[[part]]
      factors <- removal[[part]] %||% removal$weights
      values[, removal$patterns] <- values[, removal$patterns] * factors
      values[, is_used, drop = FALSE]
    }))
  })
  outcome <- finding$judge(pooled_curves(curves, units[is_used]))
  level <- rep(c(names(sets), "point"), c(lengths(sets), nrow(points)))
  pattern <- vapply(removals, function(removal) as.double(removal$patterns[1]), 0)
  point <- c(rep(NA, sum(lengths(sets))), seq_len(nrow(points)))
  table <- data.frame(
    level = level, subject = as.character(subject %||% NA)[pattern],
    pattern = replace((names(X) %||% NA)[pattern], level == "subject", NA),
    points[point, c("point", "x", "y")], effect = outcome$effect,
    change = without_nan(outcome$effect / test$table$effect[row]), reject = outcome$reject
  )
  has_changed <- table$reject != is_significant(test$table$p.adjusted[row], test$alpha)
  table[order(match(level, level), !has_changed, -abs(log(table$change)), na.last = FALSE), ]
}

#' What is needed to judge a finding of a test between groups again
#' @inheritParams finding_influence
#' @return A list of its `settings`, the patterns' `counts`, the `place` of its distance, and a
#'   function that can `judge` it. That takes the units' curves in several versions, one below
#'   another, and gives each version's `effect` and whether to `reject`.
#' @noRd
group_finding <- function(test, row) {
  settings <- one_pair(test$summary, row)
  place <- match(test$table$r[row], settings$r)
  groups <- type_pairs(test$design$groups, `<`)
  names <- pair_names(groups)
  pair <- which(names$i == test$table$first[row] & names$j == test$table$second[row])
  side <- sign(test$contrasts$z[place, pair, row])
  judge <- function(curves) {
    clumps <- rep(pair_clumps(settings), nrow(curves$sums) / length(settings$r))
    contrasts <- compare_units(test$design, curves, clumps)$contrasts
    means <- lapply(contrasts[c("first", "second")], function(all) pmax(all[place, pair, ], 0))
    list(
      effect = without_nan(means$second / means$first),
      reject = apply(side * contrasts$z[, pair, , drop = FALSE] > test$limit, 3, any, na.rm = TRUE)
    )
  }
  counts <- lapply(test$counts, `[`, curve_rows(test, row), , drop = FALSE)
  list(settings = settings, counts = counts, place = place, judge = judge)
}

#' The same for a test of association
#' @inheritParams finding_influence
#' @noRd
pair_finding <- function(test, row) {
  settings <- test$summaries[[row]]
  settings$lambda <- NULL
  envelope <- as.list(test$envelopes[[row]])
  place <- match(test$table$r[row], settings$r)
  if (is_relative(settings)) {
    rows <- study_rows(test, row)
    counts <- lapply(test$counts, `[`, rows, , drop = FALSE)
    estimate <- function(curves) subject_means(curves, test$noise[rows])
  } else {
    counts <- list(sums = cbind(to_k(envelope$obs, settings)), weights = cbind(1 + 0 * envelope$r))
    estimate <- function(curves) list(means = c(pooled_values(curves, settings)), errors = 1)
  }
  before <- estimate(pooled_curves(counts, test$design$units %||% 1))
  side <- sign(envelope$obs - envelope$mmean)[place]
  judge <- function(curves) {
    after <- estimate(curves)
    gaps <- (after$means - envelope$mmean) * before$errors / after$errors
    is_out <- side * (gaps + envelope$mmean - if (side > 0) envelope$hi else envelope$lo) > 0
    means <- matrix(after$means, length(settings$r))
    list(
      effect = observed_ratio(means[place, ], envelope$mmean[place], settings),
      reject = colSums(matrix(is_out, nrow(means)), na.rm = TRUE) > 0
    )
  }
  list(settings = settings, counts = counts, place = place, judge = judge)
}

#' The rows of a study's `counts` that hold one pair. Pairs without an envelope may have none.
#' @inheritParams finding_influence
#' @noRd
study_rows <- function(test, row) {
  count <- length(test$summaries[[row]]$r)
  (sum(lengths(test$summaries[seq_len(row)]) > 0) - 1) * count + seq_len(count)
}

#' The subjects' mean ratios and their errors, as the test of a study finds them
#' @param curves List of `sums` and `weights`, with a column for each subject.
#' @param noise Numeric vector: what the test adds to their spread, at each distance.
#' @noRd
subject_means <- function(curves, noise) {
  weights <- sqrt(curves$weights)
  terms <- without_nan(curves$sums / weights)
  totals <- ifelse(rowSums(weights > 0) > 1, rowSums(weights), NA)
  means <- rowSums(terms, na.rm = TRUE) / totals
  spreads <- rowSums((terms - weights * means)^2, na.rm = TRUE)
  list(means = means, errors = sqrt(spreads + noise) / totals)
}

#' The points that may matter most, by their excess of neighbours over the root of their unit's
#' weight
#' @param patterns List of `ppp`.
#' @param settings A `pp_statistic` of at most one pair of types.
#' @param r Number.
#' @param unit_weights Numeric vector, with a value for each pattern.
#' @return A data frame of each one's `pattern`, its place there as `point`, and `x` and `y`.
#' @noRd
candidate_points <- function(patterns, settings, r, unit_weights) {
  ends <- c(settings$pairs$from %||% 0, settings$pairs$to %||% 0)
  sides <- lapply(unique(list(ends, rev(ends))), function(ends) {
    used <- which(unit_weights > 0)
    points <- Map(neighbours_of_type, patterns[used], used, MoreArgs = list(ends, r))
    points <- as.data.frame(do.call(rbind, points))
    excess <- points$count - points$density * sum(points$count) / sum(points$density)
    cbind(points[1:4], score = abs(excess) / sqrt(unit_weights[points$pattern]))
  })
  points <- do.call(rbind, sides)
  points <- points[order(-points$score), ]
  utils::head(
    points[!duplicated(points$point * length(patterns) + points$pattern), ], influential_points
  )
}

#' A matrix with a row for each point of one type: its `count` of another's points within a
#' distance, and their `density`
#' @param X A `ppp`.
#' @param index Number: its place among the patterns.
#' @param ends Two numbers: the types, where 0 is any.
#' @param r Number.
#' @noRd
neighbours_of_type <- function(X, index, ends, r) {
  members <- lapply(
    ends, function(type) if (type == 0) seq_len(X$n) else which(unclass(X$marks) == type)
  )
  if (all(lengths(members) > 0)) {
    places <- lapply(members, function(rows) list(x = X$x[rows], y = X$y[rows]))
    counts <- run_job("neighbours", list(
      domain = domain_request(spatstat.geom::Frame(X)), places = places[[1]], sources = places[[2]],
      r = r
    ))
    cbind(
      pattern = index, point = members[[1]], x = places[[1]]$x, y = places[[1]]$y,
      count = counts - members[[1]] %in% members[[2]],
      density = length(members[[2]]) / spatstat.geom::area(X$window)
    )
  }
}

#' The factors by which leaving out each of some points changes its pattern's sums and weights
#' @param points Data frame from `candidate_points()`.
#' @inheritParams candidate_points
#' @noRd
point_removals <- function(patterns, points, settings) {
  used <- unique(points$pattern)
  without <- Map(function(X, point) X[-point], patterns[points$pattern], points$point)
  versions <- c(patterns[used], without)
  curves <- pattern_curves(as_solist(versions, seq_along(versions)), settings)
  lapply(seq_len(nrow(points)), function(k) {
    factors <- lapply(curves, function(values) {
      before <- values[, match(points$pattern[k], used)]
      ifelse(before == 0, 1, values[, length(used) + k] / before)
    })
    c(list(patterns = points$pattern[k]), factors)
  })
}
