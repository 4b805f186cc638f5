# The result of a test between groups.

#' Build that result
#' @param test List of what `group_test()` knew before it permuted.
#' @param result List from `compare_units()`.
#' @param is_single `TRUE` unless every pair of types was tested.
#' @noRd
new_group_test <- function(test, result, is_single) {
  design <- test$design
  test$contrasts <- result$contrasts
  maxima <- result$maxima
  largest <- apply(maxima, 2, max, 0, na.rm = TRUE)
  largest <- if (is_single) c(maxima[!is.na(maxima)]) else largest
  test$limit <- permutation_limit(largest, test$alpha)
  rows <- group_effects(test, result, apply(maxima, 1, permutation_limit, test$alpha))
  rank_among <- function(value, others) {
    others <- others[!is.na(others)]
    max((1 + sum(others >= value * (1 - 1e-9))) / (1 + length(others)), design$least)
  }
  is_tested <- !is.na(rows$T)
  rows$p.value <- mapply(function(value, k) rank_among(value, maxima[k, ]), rows$T, rows$curve)
  rows$p.adjusted <- pmax(vapply(rows$T, rank_among, 0, largest), rows$p.value)
  rows[!is_tested, c("p.value", "p.adjusted")] <- NA
  strongest <- rows[order(rows$curve, -rows$T), ]
  table <- strongest[!duplicated(strongest$curve), ]
  table$q.value <- stats::p.adjust(table$p.value, "BH")
  table$n <- rowSums(units_with_curves(test$X, test$summary[["pairs"]], design))
  table$reason <- NA_character_
  untested <- which(is.na(table$T))
  table$reason[untested] <- vapply(untested, untested_reason, "", test)
  table[untested, c("first", "second")] <- NA
  if (!any(is_tested)) {
    abort("Nothing can be tested. ", table$reason[1])
  }
  p_value <- min(table$p.adjusted, na.rm = TRUE)
  beyond <- slice.index(test$contrasts$z, 3)[which(abs(result$unbalanced %||% 0) > test$limit)]
  test <- c(test, design[c("sizes", "unit", "is_within")], list(
    statistic = c(T = max(rows$T, na.rm = TRUE)), p.value = p_value, p.least = design$least,
    reject = is_significant(p_value, test$alpha), method = "Studentised permutation test",
    data.name = counted(length(test$X), "pattern"), comparisons = rows,
    table = `rownames<-`(table[!names(table) %in% c("curve", "T")], NULL),
    by_mixture = sum(table$T[unique(beyond)] <= test$limit),
    format_version = format_version
  ))
  if (is_single) {
    details <- c(pair_details(test, 1), reported_effect(table, test$alpha))
    test[names(details)] <- details
  }
  structure(test, class = c("pp_groups", if (is_single) "htest"))
}

is_significant <- function(p_values, alpha) (p_values <= alpha * (1 + 1e-9)) %in% TRUE

#' The fields in which an `htest` keeps an effect and its interval
#' @param row Data frame with one row.
#' @param alpha Number.
#' @noRd
reported_effect <- function(row, alpha) {
  interval <- structure(c(row$conf.low, row$conf.high), conf.level = 1 - alpha)
  list(estimate = c(effect = row$effect), conf.int = interval)
}

#' The deviate that a permutation exceeds with the chance `alpha`
#' @param maxima Numeric vector, with `NA` for the permutations that cannot be tested.
#' @param alpha Number.
#' @noRd
permutation_limit <- function(maxima, alpha) {
  maxima <- sort(maxima, decreasing = TRUE)
  c(Inf, maxima)[rejecting_ranks(alpha, length(maxima)) + 1] * (1 + 1e-9)
}

#' A row for each curve and pair of groups, at the distance of their largest deviate `T`
#' @param test List with the `contrasts`, `design` and `summary`.
#' @param result List from `compare_units()`.
#' @param limits Numeric vector: each curve's own limit.
#' @noRd
group_effects <- function(test, result, limits) {
  sizes <- abs(test$contrasts$z)
  # Where there is no pair of points at all, there is nothing to compare.
  sizes[test$contrasts$first == 0 & test$contrasts$second == 0] <- NA
  # Of deviates that are all zero, those without the balancing choose the distance.
  best <- apply(sizes + 1e-12 * abs(result$unbalanced %||% 0), 2:3, function(each) {
    c(which.max(each), NA)[1]
  })
  places <- cbind(c(best), c(row(best)), c(col(best)))
  both <- list(test$contrasts, result$balanced %||% test$contrasts)
  intervals <- lapply(both, function(contrasts) {
    ratio_interval(lapply(contrasts, `[`, places), limits[places[, 3]])
  })
  groups <- type_pairs(test$design$groups, `<`)
  values <- lapply(test$contrasts[c("first", "second")], function(all) pmax(all[places], 0))
  rows <- data.frame(
    first = groups$types[groups$from[places[, 2]]], second = groups$types[groups$to[places[, 2]]],
    r = test$summary$r[best], effect = without_nan(values$second / values$first),
    conf.low = pmin(intervals[[1]]$low, intervals[[2]]$low),
    conf.high = pmax(intervals[[1]]$high, intervals[[2]]$high),
    first.value = from_k(values$first, test$summary),
    second.value = from_k(values$second, test$summary), T = sizes[places], curve = places[, 3]
  )
  pairs <- test$summary[["pairs"]]
  if (is.null(pairs)) rows else cbind(lapply(pair_names(pairs), `[`, rows$curve), rows)
}

#' Fieller's interval for the ratio of two means, which leaves out one if the test rejects
#' @param contrasts List of numeric vectors, as Rust names them.
#' @param limits Numeric vector of normal deviates.
#' @noRd
ratio_interval <- function(contrasts, limits) {
  df <- contrasts$df
  squared <- ifelse(is.finite(df), df * expm1(limits^2 / (df - 0.5)), limits^2)
  below <- pmax(contrasts$first, 0)^2 - squared * contrasts$first_variance
  above <- pmax(contrasts$second, 0)^2 - squared * contrasts$second_variance
  both <- contrasts$first * contrasts$second - squared * contrasts$covariance
  root <- both + sqrt(pmax(both^2 - below * above, 0))
  list(low = ifelse(above > 0, above / root, 0), high = ifelse(below > 0, root / below, Inf))
}

#' The rows of a test's `counts` that hold one curve
#' @param test A test between groups.
#' @param curve Number.
#' @noRd
curve_rows <- function(test, curve) {
  count <- length(test$summary$r)
  (curve - 1) * count + seq_len(count)
}

#' Why a curve could not be tested
#' @inheritParams curve_rows
#' @noRd
untested_reason <- function(curve, test) {
  design <- test$design
  curves <- unit_curves(test, curve_rows(test, curve))
  has_curve <- colSums(curves$weights) > 0
  sizes <- tabulate(design$request$labels[has_curve] + 1, design$request$groups %||% 0)
  if (any(sizes < 2)) {
    paste0(
      "In ", quoted(design$groups[which.min(sizes)]), ", ", c("no", "only one")[min(sizes) + 1],
      " ", design$unit, " has a curve."
    )
  } else if (sum(curves$sums) == 0) {
    "No such points are within the distances of each other."
  } else {
    paste0("Too few ", design$unit, "s have a curve.")
  }
}

#' The fields of a test that describe one of its curves
#' @inheritParams curve_rows
#' @noRd
pair_details <- function(test, curve) {
  settings <- one_pair(test$summary, curve)
  r <- settings$r
  groups <- test$design$groups
  contrasts <- lapply(test$contrasts, function(values) matrix(values[, , curve], length(r)))
  rows <- test$comparisons
  pairs <- rows[rows$curve == curve, c("first", "second", "T", "p.adjusted")]
  limit <- rep(test$limit, length(r))
  descriptions <- c("standardised difference %s", "lower limit of %s", "upper limit of %s")
  envelopes <- lapply(seq_len(nrow(pairs)), function(k) {
    columns <- list(obs = contrasts$z[, k], lo = -limit, hi = limit)
    envelope <- new_curve(test$X, "z", r, columns, descriptions, "obs")
    spatstat.explore::`fvnames<-`(envelope, ".s", value = c("lo", "hi"))
  })
  # The first pairs of groups set the first group beside each of the others.
  means <- cbind(contrasts$first[, 1], contrasts$second[, seq_along(groups[-1]), drop = FALSE])
  # spatstat parses an `fv`'s names, so the groups go by number.
  means <- stats::setNames(asplit(from_k(means, settings), 2), paste0("group", seq_along(groups)))
  labels <- test$design$request$labels
  labels <- if (is.null(test$design$request$groups)) labels > stats::median(labels) else labels
  list(
    summary = settings, pairs = `rownames<-`(pairs, NULL),
    distances = differing_distances(contrasts$z, test$limit, r, pairs),
    envelopes = stats::setNames(envelopes, paste(pairs$first, "-", pairs$second)),
    means = new_curve(
      test$X, settings$statistic, r, lapply(means, c),
      paste("mean %s of group", seq_along(groups)), "group1", settings[["pairs"]]
    ),
    curves = list(
      values = pooled_values(unit_curves(test, curve_rows(test, curve)), settings),
      group = factor(groups[labels + 1], groups), names = test$design$names
    )
  )
}

#' The runs of distances at which some pair's deviates are beyond a limit
#' @param deviates Matrix with a column for each pair.
#' @param limit Number.
#' @param r Numeric vector.
#' @param pairs Data frame with `first` and `second`.
#' @noRd
differing_distances <- function(deviates, limit, r, pairs) {
  # A row of zeros keeps one pair's run from the next.
  sides <- rbind(ifelse(abs(deviates) > limit & !is.na(deviates), sign(deviates), 0), 0)
  runs <- rle(c(sides))
  kept <- runs$values != 0
  ends <- cumsum(runs$lengths)[kept]
  pair <- col(sides)[ends]
  data.frame(
    first = pairs$first[pair], second = pairs$second[pair],
    from = r[row(sides)[ends - runs$lengths[kept] + 1]], to = r[row(sides)[ends]],
    higher = as.character(ifelse(runs$values[kept] > 0, pairs$first[pair], pairs$second[pair]))
  )
}
