# The result of a test between groups.

#' Build that result
#' @param result What Rust gives.
#' @param patterns List of `ppp`.
#' @param group A factor.
#' @param settings A `pp_statistic`.
#' @param design List from `group_design()`, with `nsim` and `alpha`.
#' @noRd
new_group_test <- function(result, patterns, group, settings, design) {
  r <- settings$r
  groups <- levels(group)
  as_matrix <- function(values) matrix(replace(values, is.nan(values), NA), length(r))
  as_curves <- function(values) {
    if (settings$statistic == "L") sqrt(as_matrix(values) / pi) else as_matrix(values)
  }
  deviates <- as_matrix(result$differences)
  if (all(is.na(deviates))) {
    abort("There is no distance at which two groups have curves. Use shorter distances.")
  }
  index <- type_pairs(groups, `<`)
  pairs <- data.frame(
    first = groups[index$from], second = groups[index$to], T = result$parts,
    p.adjusted = pmax(result$p_adjusted, design$least)
  )
  limit <- rep(result$limit, length(r))
  descriptions <- c("standardised difference %s", "lower limit of %s", "upper limit of %s")
  envelopes <- lapply(seq_len(nrow(pairs)), function(k) {
    columns <- list(obs = deviates[, k], lo = -limit, hi = limit)
    curve <- new_curve(patterns, "z", r, columns, descriptions, "obs")
    spatstat.explore::`fvnames<-`(curve, ".s", value = c("lo", "hi"))
  })
  # spatstat parses an `fv`'s names, so the groups go by number.
  means <- stats::setNames(asplit(as_curves(result$means), 2), paste0("group", seq_along(groups)))
  p_value <- max(result$p_value, design$least)
  test <- list(
    statistic = c(T = result$statistic), parameter = c(nsim = design$nsim), p.value = p_value,
    p.least = design$least, alpha = design$alpha, reject = p_value <= design$alpha * (1 + 1e-9),
    method = "Studentised permutation test", pairs = pairs,
    data.name = paste(counted(length(patterns), "pattern"), "in", counted(length(groups), "group")),
    distances = differing_distances(deviates, result$limit, r, pairs),
    envelopes = stats::setNames(envelopes, paste(pairs$first, "-", pairs$second)),
    means = new_curve(
      patterns, settings$statistic, r, lapply(means, c),
      paste("mean %s of group", seq_along(groups)), "group1", settings[["pairs"]]
    ),
    curves = list(values = as_curves(result$curves), group = factor(groups[result$groups], groups)),
    sizes = stats::setNames(design$sizes, groups), unit = design$unit,
    is_within = design$is_within, summary = settings
  )
  structure(test, class = c("pp_groups", "htest"))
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

#' @export
print.pp_groups <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  sizes <- vapply(x$sizes, counted, "", x$unit)
  say("Groups: ", paste0(names(sizes), " (", sizes, ")", collapse = ", "))
  say("Statistic: ", describe_summary(x$summary), ", ", describe_range(x$summary$r))
  say(
    "Permutations: ", x$parameter[["nsim"]], ", ",
    if (x$is_within) "within subjects" else paste0("of whole ", x$unit, "s")
  )
  say("T = ", rounded(x$statistic, 3), ", p-value: ", rounded(x$p.value, 3))
  if (nrow(x$pairs) > 1) {
    print(x$pairs, digits = 3, row.names = FALSE)
  }
  if (length(x$left_out) > 0) {
    say(describe_left_out(x))
  }
  for (problem in x$problems) {
    say("Warning: ", problem)
  }
  cat("\n")
  level <- paste0(" at the ", rounded(100 * x$alpha), "% level.")
  is_located <- nrow(x$distances) > 0
  if (x$reject) {
    say("The groups differ", level, if (is_located) " They leave the envelope here:" else
      " No distance stands out alone.")
  } else {
    say("The groups cannot be told apart", level, if (is_located) {
      " They do leave the envelope at a few distances, which is weak evidence by itself:"
    })
  }
  if (is_located) {
    print(x$distances, digits = 3, row.names = FALSE)
  }
  invisible(x)
}

#' @rdname group_test
#' @export
plot.pp_groups <- function(x, ...) {
  draw_panels(group_panels(x), list(...))
  invisible(x)
}

#' @rdname group_test
#' @export
as.fv.pp_groups <- function(x) { # nolint: object_name_linter. spatstat names the generic.
  x$means
}
