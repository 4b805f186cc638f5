# The results of `association_test()`.

#' Build the result of a test of association
#' @param result List from the operation "association" or "study_association".
#' @param X The data set.
#' @param settings A `pp_statistic` of the pairs that went to Rust.
#' @param wanted List from `wanted_pairs()`.
#' @param design List of `null`, `parameter`, `alpha` and what else describes the test.
#' @param is_single `TRUE` if the user named the pair.
#' @noRd
new_association <- function(result, X, settings, wanted, design, is_single) {
  # A model's null may number the types in its own way.
  renumbered <- function(ends) c(0, match(settings$pairs$types, wanted$types))[ends + 1]
  sent <- paste(renumbered(settings$pairs$from), renumbered(settings$pairs$to))
  places <- match(paste(wanted$from, wanted$to), sent)
  verdicts <- result$pairs[places]
  if (all(lengths(verdicts) == 0)) {
    abort("There is no distance at which every curve is defined. ", undefined_reason(design))
  }
  settings[c("pairs", "lambda")] <- list(wanted, lean(settings$lambda))
  summaries <- lapply(seq_along(places), function(k) if (!is.na(places[k])) one_pair(settings, k))
  envelopes <- Map(verdicts, summaries, f = function(pair, summary) {
    if (!is.null(pair)) {
      # A relative curve's mean is one, but for the error of its few subjects.
      pair$mmean <- if (is_relative(summary)) 1 + 0 * pair$mmean else pair$mmean
      new_envelope(X, summary, pair[c("obs", "mmean", "lo", "hi")])
    }
  })
  column <- function(name) vapply(verdicts, function(pair) pair[[name]] %||% NA_real_, 0)
  table <- data.frame(
    pair_names(wanted), pair_effects(envelopes, summaries),
    # J falls where the others rise.
    z = column("z") * if (settings$statistic == "J") -1 else 1, p.value = column("p_value"),
    p.adjusted = column("p_adjusted"), q.value = stats::p.adjust(column("p_value"), "BH"),
    reason = ifelse(lengths(verdicts) > 0, NA_character_, undefined_reason(design))
  )
  table$reason[is.na(places)] <- describe_rarer_types(X, wanted)[is.na(places)]
  table$n <- if (is_relative(settings)) rowSums(units_with_curves(X, wanted, design$design))
  labels <- make.unique(describe_pairs(wanted))
  p_value <- min(table$p.adjusted, na.rm = TRUE)
  test <- c(design, list(
    p.value = p_value, reject = p_value <= design$alpha, table = table, X = X,
    method = paste(association_nulls[[design$null]][2], "test of association"),
    data.name = describe_typed_data(X, design[["design"]]), types = wanted$types,
    incidents = if (!is.null(result[["incidents"]])) total_incidents(result$incidents),
    envelopes = stats::setNames(envelopes, labels), summaries = stats::setNames(summaries, labels),
    format_version = format_version
  ))
  if (is_single) {
    test <- c(test, list(statistic = c(z = table$z)), reported_effect(table, design$alpha))
  }
  structure(test, class = c("pp_association", if (is_single) "htest"))
}

undefined_reason <- function(design) {
  if (!is.null(design[["design"]])) {
    paste0("Under two ", design$design$unit, "s have both types.")
  } else if (design$is_centred) {
    "The types have too few pairs within the distances."
  } else {
    "Use shorter distances or another `correction`."
  }
}

describe_rarer_types <- function(X, pairs) {
  counts <- type_counts(X)
  rarer <- ifelse(counts[pairs$from] <= c(Inf, counts)[pairs$to + 1], pairs$from, pairs$to)
  sizes <- vapply(counts[rarer], counted, "", "point")
  paste0("The type ", quoted(pairs$types[rarer]), " has ", sizes, ".")
}

describe_typed_data <- function(X, design) {
  paste0(
    counted(sum(point_counts(X)), "point"), " of ", counted(sum(type_counts(X) > 0), "type"),
    if (!is.null(design)) paste(", in", counted(length(X), "pattern")),
    if (identical(design$unit, "subject")) paste(" of", counted(length(design$names), "subject"))
  )
}

#' Each pair's observed curve over its expected one, where it is farthest beyond its envelope
#'
#' The interval holds the expected curves for which the envelope, moved with them, would hold the
#' data there.
#' @param envelopes,summaries Lists, with `NULL` for a pair that was not tested.
#' @noRd
pair_effects <- function(envelopes, summaries) {
  effects <- mapply(envelopes, summaries, FUN = function(envelope, settings) {
    if (is.null(envelope)) {
      return(rep(NA_real_, 4))
    }
    curves <- as.list(envelope)
    gaps <- curves$obs - curves$mmean
    reach <- gaps / (ifelse(gaps > 0, curves$hi, curves$lo) - curves$mmean)
    # Where few simulations have a pair, a ratio says little.
    place <- order(!is_outside(envelope), !curves$lo > 0, -reach)[1]
    at <- lapply(curves, `[`, place)
    values <- pmax(c(at$obs, at$mmean + (at$obs - c(at$hi, at$lo))), 0)
    ratios <- observed_ratio(values, at$mmean, settings)
    c(at$r, ratios[1], range(ratios[-1]))
  })
  stats::setNames(as.data.frame(t(unname(effects))), c("r", "effect", "conf.low", "conf.high"))
}

#' A curve over its expectation, as a ratio of pairs that is above one if the types are close
#' @param values,expected Numeric vectors.
#' @param settings A `pp_statistic`.
#' @noRd
observed_ratio <- function(values, expected, settings) {
  without_nan(values / expected)^switch(settings$statistic, L = 2, J = -1, 1)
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
as.data.frame.pp_association <- function(x, row.names = NULL, optional = FALSE, ...) {
  upgrade_association(x)$table
}

#' @exportS3Method generics::tidy
tidy.pp_association <- function(x, ...) as.data.frame(x)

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
  test <- upgrade_association(x)
  cat("\n\t", test$method, "\n\n", sep = "")
  say("Question: ", association_nulls[[test$null]][1])
  say("Data: ", test$data.name)
  for (line in describe_conditions(test)) {
    say(line)
  }
  is_single <- inherits(test, "htest")
  summary <- Find(length, test$summaries)
  summary$pairs <- if (is_single) summary$pairs
  summary$correction <- if (test$null != "shift") summary$correction
  say(
    "Statistic: ", describe_summary(summary), ", ",
    if (isTRUE(test$is_scaled)) "scaled by the trends' overlap, ", describe_range(summary$r)
  )
  say("Simulations: ", test$parameter[["nsim"]])
  if (!is.null(test$incidents)) {
    print_incidents(test$incidents)
  }
  cat("\n")
  if (is_single) print_pair(test) else print_pairs(test)
  invisible(x)
}

describe_conditions <- function(test) {
  c(
    if (!is.null(test$model.name)) paste("Null model:", test$model.name),
    if (!is.null(test[["strata"]])) paste("Strata, within which labels move:", test$strata),
    if (length(test[["given"]]) > 0) paste("Given:", enumerate(test$given, "")),
    if (isTRUE(test[["is_centred"]])) {
      paste(
        "Places: the points are taken for cells, so the null is centred on labels shuffled among",
        "them, and gaps count as holes. With `relative = FALSE`, shared gaps count as attraction."
      )
    }
  )
}

print_pair <- function(x) {
  say(
    "Observed over expected: ", describe_effect(x$table, x), "; p-value: ", rounded(x$p.value, 3)
  )
  level <- paste0("At the ", 100 * x$alpha, "% level, ")
  if (!x$reject) {
    return(say(level, "there is no evidence against this null hypothesis."))
  }
  sides <- departing_sides(x$envelopes[[1]], x$summaries[[1]])
  words <- c(closer = "closer together", farther = "farther apart")[names(sides)]
  places <- paste0(
    words, " than this null hypothesis expects at some ", sapply(sides, describe_range)
  )
  say(level, "the points are ", paste(places, collapse = ", and "), ".")
}

#' The distances at which a curve shows the types `closer` or `farther` than its envelope
#' @param envelope `NULL` or an `fv`.
#' @param settings A `pp_statistic`.
#' @noRd
departing_sides <- function(envelope, settings) {
  is_closer <- (envelope$obs > envelope$hi) != identical(settings$statistic, "J")
  sides <- c("farther", "closer")[is_closer + 1][is_outside(envelope)]
  split(envelope$r[is_outside(envelope)] %||% numeric(), factor(sides, unique(sides)))
}

print_pairs <- function(x) {
  sides <- Map(departing_sides, x$envelopes, x$summaries)
  finding <- vapply(sides, function(found) paste(names(found), collapse = ", then "), "")
  print_pair_table(x, cbind(x$table[c("i", "j", setdiff(effect_columns, "p.value"))], finding), 20)
  say("The effect is the observed pairs over those expected, at `r`.")
}

#' @rdname association_test
#' @export
plot.pp_association <- function(x, type = NULL, ..., i = NULL, j = NULL) {
  draw_panels(association_panels(x, type, i, j), list(...))
  invisible(x)
}
