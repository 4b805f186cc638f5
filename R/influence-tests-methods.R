# Methods for the influence on a test.

#' @rdname test-influence
#' @export
as.data.frame.pp_test_influence <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  `rownames<-`(do.call(rbind, x$tables), NULL)
}

#' @export
print.pp_test_influence <- function(x, ...) {
  say("Influence on a test: ", x$method)
  for (k in seq_along(x$tables)) {
    finding <- x$findings[k, ]
    cat("\n")
    say(
      finding_title(finding), ": ", describe_effect(finding, x), ", ",
      if (!finding$reject) "not ", "significant."
    )
    table <- x$tables[[k]]
    for (rows in split(table, factor(table$level, unique(table$level)))) {
      say("- ", describe_removals(rows, finding$reject))
    }
  }
  invisible(x)
}

finding_title <- function(finding) {
  if (is.null(finding[["i"]])) "The effect" else
    paste(finding$i, "to", if (is.na(finding$j)) "any type" else finding$j)
}

#' Say what matters most at one level, and whether the verdict rests on it
#' @param rows Data frame: the rows of one level, the most influential first.
#' @param reject `TRUE` if the test rejects.
#' @noRd
describe_removals <- function(rows, reject) {
  level <- rows$level[1]
  name <- if (level == "point") rows$point[1] else quoted(rows[[level]][1])
  home <- if (level == "point" && !is.na(rows$pattern[1])) describe_patterns(rows$pattern[1])
  changes <- sum(rows$reject != reject)
  paste0(
    "Without ", paste(c(paste(level, name), home), collapse = " of "), ", ",
    if (is.na(rows$effect[1])) "it cannot be found" else paste("it is", rounded(rows$effect[1], 3)),
    ". ",
    if (changes == 0) {
      paste0("The verdict stands without any one ", level, ".")
    } else {
      paste0(
        "The test ", if (reject) "no longer rejects" else "rejects", " without that one",
        if (changes > 1) paste(", or without any of", counted(changes - 1, paste("other", level))),
        "."
      )
    }
  )
}

#' @rdname test-influence
#' @export
plot.pp_test_influence <- function(x, ..., i = NULL, j = NULL) {
  draw_panels(test_influence_panels(x, i, j), list(...))
  invisible(x)
}
